//! Statements and blocks.

use exec_core::limits::MAX_NODE_DEPTH;
use exec_core::model::{
    Assignment, Command, Expr, Identifier, LibraryCall, Name, Pair, Role, Variable,
};
use exec_core::{Condition, Diagnostic, Scalar, Span};

use super::attributes::Draft;
use super::declarations::{TYPE_NAMES, scalar_named};
use super::{Parsed, Parser, Reported};
use crate::stack::with_room;
use crate::standard::syntax::{
    Action, Block, Delay, For, Guarded, Handler, Heading, Order, Statement, SynchronousCommand,
};
use crate::standard::token::{Kind, quoted};

const KEYWORDS: [&str; 23] = [
    "Sequence",
    "CheckedSequence",
    "UncheckedSequence",
    "Concurrence",
    "Try",
    "if",
    "while",
    "do",
    "for",
    "OnCommand",
    "OnMessage",
    "Wait",
    "Update",
    "LibraryCall",
    "SynchronousCommand",
    "Comment",
    "Priority",
    "Resource",
    "InOut",
    "Mutex",
    "Using",
    "Command",
    "LibraryAction",
];

/// A statement's action, with the index of the token after the part that names it in messages.
type Headed = (Action, usize);

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Parsed<Statement> {
        if self.statement_depth == MAX_NODE_DEPTH {
            let message = format!("statements are nested more than {MAX_NODE_DEPTH} deep");
            let error = Diagnostic::error(self.peek().span(), message);
            self.report(
                error.with_help("for a long chain of tests, write `elseif` and not `else if`"),
            );
            self.give_up();
            return Err(Reported);
        }
        self.statement_depth += 1;
        let statement = with_room(|| self.labelled_action());
        self.statement_depth -= 1;
        statement
    }

    fn labelled_action(&mut self) -> Parsed<Statement> {
        let labelled = self.peek().kind == Kind::Word && self.ahead(1).is(":");
        let label = labelled.then(|| self.next());
        self.at += usize::from(labelled);
        let name = label.map_or_else(|| self.generated_name(), |label| label.text.clone());
        let start = self.at;
        let (action, end) = self.action()?;
        let head = &self.tokens[start..end];
        let whole = head[0].place.through(head[head.len() - 1].place).span;
        let heading = Heading {
            name,
            labelled,
            span: label.map_or(whole, |label| label.span()),
            text: match action {
                Action::Block(_) => format!("{} ... }}", quoted(head)).into(),
                _ => quoted(head),
            },
        };
        Ok(Statement { heading, action })
    }

    /// The name that NASA's compiler gives the statement, since scripts name Update nodes by it.
    fn generated_name(&mut self) -> Name {
        let stem = match &*self.peek().text {
            "{" => "BLOCK",
            _ if self.at_assignment() => "ASSIGNMENT",
            keyword if KEYWORDS.contains(&keyword) => keyword,
            _ => "COMMAND",
        };
        let mut name = format!("{stem}__{}", self.unlabelled_statements);
        self.unlabelled_statements += 1;
        while self.taken_names.contains(name.as_str()) {
            name.push('_');
        }
        name.into()
    }

    fn at_assignment(&self) -> bool {
        self.peek().kind == Kind::Word && (self.ahead(1).is("=") || self.ahead(1).is("["))
    }

    fn action(&mut self) -> Parsed<Headed> {
        match &*self.peek().text {
            _ if self.at_assignment() => self.simple_action(),
            "{" | "Sequence" | "CheckedSequence" => self.block(Order::Sequence),
            "UncheckedSequence" => self.block(Order::UncheckedSequence),
            "Concurrence" => self.block(Order::Concurrence),
            "Try" => self.block(Order::Try),
            "if" => self.conditional(),
            "while" => self
                .guarded()
                .map(|(guarded, end)| (Action::While(guarded.into()), end)),
            "do" => self.do_loop(),
            "for" => self.for_loop(),
            "OnCommand" | "OnMessage" => self.handler(),
            _ => self.simple_action(),
        }
    }

    fn block(&mut self, order: Order) -> Parsed<Headed> {
        if !self.next().is("{") {
            self.expect("{")?;
        }
        let (opening, end) = (self.previous().span(), self.at);
        let mut draft = Draft::default();
        let mut statements: Vec<Statement> = Vec::new();
        while !self.eat("}") {
            if self.peek().kind == Kind::End {
                return Err(self.report(Diagnostic::error(opening, "this `{` is never closed")));
            } else if self.at_attribute() {
                if let Some(first) = statements.first() {
                    self.report_late_attribute(first.heading.span);
                }
                self.recovering(|parser| parser.attribute(&mut draft));
            } else if !self.eat(";") {
                statements.extend(self.recovering(Self::statement));
            }
        }
        self.eat(";");
        let attributes = self.finish_attributes(draft);
        let block = Block {
            order,
            attributes,
            statements,
        };
        Ok((Action::Block(block.into()), end))
    }

    fn report_late_attribute(&mut self, first_statement: Span) {
        let message = format!(
            "{} must come before the block's statements",
            self.peek().described()
        );
        let error = Diagnostic::error(self.peek().span(), message)
            .with_note(first_statement, "the first statement is here")
            .with_help("move it up, or open a new block for it");
        self.report(error);
    }

    /// A keyword, a test and a statement.
    fn guarded(&mut self) -> Parsed<(Guarded, usize)> {
        let start = self.at;
        self.next();
        let test = self.expression()?;
        let (text, end) = (self.text_from(start), self.at);
        let body = self.statement()?;
        Ok((Guarded { test, text, body }, end))
    }

    fn conditional(&mut self) -> Parsed<Headed> {
        let (first, end) = self.guarded()?;
        let mut branches = vec![first];
        while self.peek().is("elseif") {
            branches.push(self.guarded()?.0);
        }
        let otherwise = self.eat("else").then(|| self.statement()).transpose()?;
        if self.eat("endif") {
            self.eat(";");
        }
        Ok((Action::If(branches, otherwise.map(Box::new)), end))
    }

    fn do_loop(&mut self) -> Parsed<Headed> {
        self.next();
        let end = self.at;
        let body = self.statement()?;
        let start = self.at;
        self.expect("while")?;
        let test = self.expression()?;
        let text = format!("do ... {}", self.text_from(start)).into();
        self.semicolon()?;
        Ok((Action::Do(Guarded { test, text, body }.into()), end))
    }

    fn for_loop(&mut self) -> Parsed<Headed> {
        let start = self.at;
        self.next();
        let (variable, test, next) = self.for_clauses().inspect_err(|_| self.skip_clauses())?;
        let (text, end) = (self.text_from(start), self.at);
        let body = self.statement()?;
        let guarded = Guarded { test, text, body };
        Ok((
            Action::For(
                For {
                    variable,
                    next,
                    guarded,
                }
                .into(),
            ),
            end,
        ))
    }

    fn for_clauses(&mut self) -> Parsed<(Variable, Expr, Expr)> {
        self.expect("(")?;
        let scalar = self.scalar()?;
        if !matches!(scalar, Scalar::Integer | Scalar::Real) {
            let message = "the variable of a `for` must be an Integer or a Real";
            self.report(Diagnostic::error(self.previous().span(), message));
        }
        let Identifier { name, span } = self.variable_name()?;
        self.expect("=")?;
        let initial = Some(self.expression()?);
        self.expect(";")?;
        let test = self.expression()?;
        self.expect(";")?;
        // The clause is the variable's next value, but C's `i = i + 1` can mean nothing else.
        if self.peek().text == name && self.ahead(1).is("=") {
            self.at += 2;
        }
        let next = self.expression()?;
        self.expect(")")?;
        let (role, declared) = (Role::Local, scalar.into());
        Ok((
            Variable {
                name,
                span,
                role,
                declared,
                initial,
            },
            test,
            next,
        ))
    }

    /// Skips the rest of a bad `for (...)`, whose semicolons end no statement.
    fn skip_clauses(&mut self) {
        while !(self.peek().starts_line || self.peek().is("{") || self.peek().kind == Kind::End) {
            self.next();
        }
    }

    fn handler(&mut self) -> Parsed<Headed> {
        let is_command = self.next().is("OnCommand");
        let name = self.expression()?;
        // A `(` may also open the body, as a command with a computed name.
        let first = self.ahead(1);
        let has_list = first.is(")")
            || scalar_named(&first.text).is_some()
            || self.ahead(2).kind == Kind::Word;
        let parameters = match is_command && has_list {
            true => self.optional_list(|parser| {
                let scalar = parser.variable_type()?;
                parser.variable(Role::Local, scalar)
            })?,
            false => Vec::new(),
        };
        let end = self.at;
        let handler = Box::new(Handler {
            name,
            body: self.statement()?,
        });
        Ok(match is_command {
            true => (Action::OnCommand(parameters, handler), end),
            false => (Action::OnMessage(handler), end),
        })
    }

    /// An action that ends with a semicolon.
    fn simple_action(&mut self) -> Parsed<Headed> {
        let action = if self.at_assignment() {
            self.assignment()?
        } else if self.eat("Wait") {
            Action::Wait(self.delay()?.into())
        } else if self.eat("Update") {
            Action::Update(match self.peek().is(";") {
                true => Vec::new(),
                false => self.separated(|parser| parser.pair(Self::expression))?,
            })
        } else if self.eat("LibraryCall") {
            let library = self.word("the library's name")?;
            let aliases = self.optional_list(|parser| parser.pair(Self::watched_expression))?;
            Action::LibraryCall(LibraryCall { library, aliases }.into())
        } else if self.eat("SynchronousCommand") {
            Action::SynchronousCommand(self.synchronous_command()?.into())
        } else if self.at_command() {
            Action::Command(self.command(None)?.into())
        } else {
            return Err(self.not_a_statement());
        };
        let end = self.at;
        self.semicolon()?;
        Ok((action, end))
    }

    fn not_a_statement(&mut self) -> Reported {
        let (word, next) = (&*self.peek().text, &*self.ahead(1).text);
        let error = self.mismatch("a statement");
        let error = match (word, next) {
            ("else" | "elseif" | "endif", _) => {
                error.with_help("it follows no `if`; a branch of several statements needs braces")
            }
            ("Command" | "LibraryAction" | "LibraryNode", _) => {
                error.with_help("declarations stand at the top of the file")
            }
            _ if self.at_attribute() => error.with_help("it belongs at the start of a block"),
            _ if self.peek().kind != Kind::Word => error,
            (_, ";") => {
                error.with_help(format!("a command is called with parentheses: `{word}();`"))
            }
            (_, "+" | "-" | "*" | "/") => error.with_help(format!(
                "write an assignment in full: `{word} = {word} {next} 1;`"
            )),
            _ => {
                let long: Vec<_> = Condition::ALL
                    .iter()
                    .map(|name| format!("{name}Condition"))
                    .collect();
                let conditions = Condition::ALL.iter().map(|condition| condition.name());
                let words = KEYWORDS.into_iter().chain(TYPE_NAMES).chain(conditions);
                error.suggesting(word, words.chain(long.iter().map(String::as_str)))
            }
        };
        self.report(error)
    }

    fn pair(&mut self, value: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Pair> {
        let Identifier { name, span } = self.word("`NAME = VALUE`")?;
        self.expect("=")?;
        Ok(Pair {
            name,
            span,
            value: value(self)?,
        })
    }

    fn delay(&mut self) -> Parsed<Delay> {
        let seconds = self.watched_expression()?;
        let tolerance = self
            .eat(",")
            .then(|| self.watched_expression())
            .transpose()?;
        Ok(Delay { seconds, tolerance })
    }

    fn assignment(&mut self) -> Parsed<Action> {
        let target = self.target()?;
        if self.at_command() && !self.at_function() {
            return Ok(Action::Command(self.command(Some(target))?.into()));
        }
        let value = self.expression()?;
        Ok(Action::Assignment(Assignment { target, value }.into()))
    }

    /// Whether `name(` or `(name)(` comes next.
    fn at_command(&self) -> bool {
        if !self.peek().is("(") {
            return self.peek().kind == Kind::Word && self.ahead(1).is("(");
        }
        let mut open = 0_usize;
        let rest = &self.tokens[self.at..];
        let closing = rest.iter().position(|token| {
            open += usize::from(token.is("(") || token.is("#("));
            open -= usize::from(token.is(")"));
            open == 0 || token.is(";")
        });
        closing.is_some_and(|closing| rest[closing].is(")") && self.ahead(closing + 1).is("("))
    }

    fn command(&mut self, result: Option<Expr>) -> Parsed<Command> {
        let name = self.called_name("a command")?;
        if !self.peek().is("(") {
            return Err(self.unexpected("`(` and the command's arguments"));
        }
        Ok(Command {
            name,
            arguments: self.optional_list(Self::expression)?,
            result,
            resources: Vec::new(),
        })
    }

    fn synchronous_command(&mut self) -> Parsed<SynchronousCommand> {
        let result = self.at_assignment().then(|| self.target()).transpose()?;
        let command = self.command(result)?;
        let checked_first = self.eat("Checked");
        let timeout = self.eat("Timeout").then(|| self.delay()).transpose()?;
        let checked = checked_first || self.eat("Checked");
        Ok(SynchronousCommand {
            command,
            checked,
            timeout,
        })
    }
}
