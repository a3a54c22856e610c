//! Types, and the declarations that stand before a file's plan.

use exec_core::limits::MAX_ARRAY_SIZE;
use exec_core::model::{
    Declarations, DeclaredType, Identifier, LibrarySignature, Name, Role, Signature, Variable,
};
use exec_core::{Diagnostic, Scalar, Type, Value};

use super::{Parsed, Parser};
use crate::standard::literal;
use crate::standard::token::Kind;

pub(super) const TYPE_NAMES: [&str; 6] =
    ["Boolean", "Integer", "Real", "String", "Date", "Duration"];

pub(super) fn scalar_named(word: &str) -> Option<Scalar> {
    match word {
        "Date" | "Duration" => Some(Scalar::Real),
        _ => Scalar::from_name(word),
    }
}

impl Parser<'_> {
    /// Takes two words in a row as one too, so that a misspelt type is reported as such.
    pub(super) fn at_declaration(&self) -> bool {
        let (first, second) = (self.peek(), self.ahead(1));
        let keyword = matches!(
            &*first.text,
            "Command" | "Lookup" | "LibraryAction" | "LibraryNode" | "Mutex"
        );
        let declares =
            (second.is("Command") || second.is("Lookup")) && self.ahead(2).kind == Kind::Word;
        first.kind == Kind::Word
            && !second.is(":")
            && (keyword || declares || scalar_named(&first.text).is_some())
    }

    pub(super) fn declaration(&mut self, declarations: &mut Declarations) -> Parsed<()> {
        if self.eat("LibraryAction") || self.eat("LibraryNode") {
            let Identifier { name, span } = self.word("the library's name")?;
            let interface = self.optional_list(Self::library_parameter)?;
            declarations.libraries.push(LibrarySignature {
                name,
                span,
                interface,
            });
        } else if self.eat("Mutex") {
            declarations.mutexes.extend(self.mutex_names()?);
        } else if self.eat("Command") {
            declarations.commands.push(self.signature(None)?);
        } else {
            self.typed_declaration(declarations)?;
        }
        self.semicolon()
    }

    fn typed_declaration(&mut self, declarations: &mut Declarations) -> Parsed<()> {
        let scalar = self.scalar()?;
        let returns = Some(self.sized(scalar)?);
        if self.eat("Command") {
            declarations.commands.push(self.signature(returns)?);
        } else if self.eat("Lookup") {
            declarations.lookups.push(self.signature(returns)?);
        } else {
            let error = self.mismatch("`Command` or `Lookup`");
            let error = error.with_help("a variable is declared inside a block");
            return Err(self.report(error.suggesting(&self.peek().text, ["Command", "Lookup"])));
        }
        Ok(())
    }

    pub(super) fn mutex_names(&mut self) -> Parsed<Vec<Identifier>> {
        self.separated(|parser| parser.word("a mutex's name"))
    }

    fn signature(&mut self, returns: Option<DeclaredType>) -> Parsed<Signature> {
        let Identifier { name, span } = self.word("a name")?;
        let mut variadic = false;
        let parameters = self.optional_list(|parser| {
            if !parser.eat("...") {
                return parser.parameter().map(Some);
            }
            variadic = true;
            match parser.peek().is(")") {
                true => Ok(None),
                false => Err(parser.unexpected("`)` after `...`")),
            }
        })?;
        Ok(Signature {
            name,
            span,
            returns,
            parameters: parameters.into_iter().flatten().collect(),
            variadic,
        })
    }

    fn parameter(&mut self) -> Parsed<(Option<Name>, DeclaredType)> {
        let scalar = self.scalar()?;
        let name = (self.peek().kind == Kind::Word).then(|| self.next().text.clone());
        Ok((name, self.sized(scalar)?))
    }

    fn library_parameter(&mut self) -> Parsed<Variable> {
        let role = self
            .role()
            .ok_or_else(|| self.unexpected("`In` or `InOut`"))?;
        let scalar = self.scalar()?;
        self.variable(role, scalar)
    }

    pub(super) fn role(&mut self) -> Option<Role> {
        let role = match &*self.peek().text {
            "In" => Role::In,
            "InOut" => Role::InOut,
            _ => return None,
        };
        self.next();
        Some(role)
    }

    pub(super) fn scalar(&mut self) -> Parsed<Scalar> {
        let word = &*self.peek().text;
        let Some(scalar) = scalar_named(word) else {
            let error = self
                .mismatch("a type")
                .with_help(format!("the types are {}", TYPE_NAMES.join(", ")));
            return Err(self.report(error.suggesting(word, TYPE_NAMES)));
        };
        self.next();
        Ok(scalar)
    }

    /// The scalar's type, or an array's if `[SIZE]` follows.
    pub(super) fn sized(&mut self, scalar: Scalar) -> Parsed<DeclaredType> {
        if !self.eat("[") {
            return Ok(scalar.into());
        }
        let size = self.count("the array's size")?;
        if size as usize > MAX_ARRAY_SIZE {
            let message = format!("an array may have at most {MAX_ARRAY_SIZE} elements");
            self.report(Diagnostic::error(self.previous().span(), message));
        }
        self.expect("]")?;
        Ok(DeclaredType {
            ty: Type::array_of(scalar),
            size: Some(size),
        })
    }

    /// A whole number that is not negative. It may stand in parentheses, as macros leave it.
    pub(super) fn count(&mut self, what: &str) -> Parsed<u32> {
        let enclosed = self.eat("(");
        let token = self.peek();
        let Ok(Value::Integer(count @ 0..)) = literal::number(token, false) else {
            return Err(self.unexpected(&format!("{what}, a whole number")));
        };
        self.next();
        if enclosed {
            self.expect(")")?;
        }
        Ok(count.unsigned_abs())
    }
}
