//! From an image's bytes to the model. Damage gives `None`.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::tags::{self, body, expr, part, property, reference};
use super::{Image, SourceFile};
use crate::codec::Reader;
use crate::limits::{MAX_EXPRESSION_DEPTH, MAX_NODE_DEPTH};
use crate::model::{
    Assignment, Body, Command, Declarations, DeclaredType, Document, Expr, ExprKind, Identifier,
    LibraryCall, LibrarySignature, Lookup, Mutexes, Name, Node, NodeProperty, NodeRef, Operator,
    Pair, Resource, Signature, Symbol, Timepoint, Variable,
};
use crate::{
    CommandHandle, Condition, FailureType, FileId, NodeState, Outcome, Scalar, Span, Type, Value,
};

/// The linker has the exact limit. This one only bounds the stack.
const DEEPEST_EXPRESSION: usize = MAX_EXPRESSION_DEPTH + 8;

pub(super) fn image(bytes: &[u8], first_file: FileId) -> Option<Image> {
    let mut decoder = Decoder {
        input: Reader(bytes),
        names: Vec::new(),
        first_file,
        is_stripped: false,
        line: 0,
        depth: 0,
    };
    let files = decoder.list(|this| {
        Some(SourceFile {
            name: this.input.text()?.into(),
            text: this.optional(|this| Some(Arc::new(this.input.text()?.into())))?,
        })
    })?;
    decoder.is_stripped = files.is_empty();
    let root = decoder.document()?;
    let libraries = decoder.list(|this| Some((this.name()?, this.document()?)))?;
    decoder.input.0.is_empty().then(|| Image {
        root,
        libraries: libraries.into_iter().collect(),
        files,
    })
}

struct Decoder<'a> {
    input: Reader<'a>,
    names: Vec<Name>,
    first_file: FileId,
    is_stripped: bool,
    /// That of the last span.
    line: u32,
    /// Of the expression that is being read.
    depth: usize,
}

impl Decoder<'_> {
    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        // A count may be a lie, so room is taken on trust only for a short list.
        let count = self.input.count()?;
        let mut items = Vec::with_capacity(count.min(8));
        for _ in 0..count {
            items.push(read(self)?);
        }
        Some(items)
    }

    fn optional<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<Option<T>> {
        let is_there = self.flag()?;
        self.when(is_there, read)
    }

    fn when<T>(
        &mut self,
        is_there: bool,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<Option<T>> {
        if is_there {
            read(self).map(Some)
        } else {
            Some(None)
        }
    }

    fn flag(&mut self) -> Option<bool> {
        self.one_of(&[false, true])
    }

    fn one_of<T: Copy>(&mut self, all: &[T]) -> Option<T> {
        all.get(usize::from(self.input.byte()?)).copied()
    }

    fn small(&mut self) -> Option<u32> {
        self.input.number()?.try_into().ok()
    }

    fn name(&mut self) -> Option<Name> {
        if let Some(place) = self.input.index()?.checked_sub(1) {
            return self.names.get(place).cloned();
        }
        self.names.push(self.input.text()?.into());
        self.names.last().cloned()
    }

    fn span(&mut self) -> Option<Span> {
        let mut span = Span {
            file: self.first_file,
            ..Span::default()
        };
        if !self.is_stripped {
            span.file.0 = span.file.0.checked_add(self.small()?)?;
            self.line = self.line.wrapping_add_signed(self.input.integer()?);
            (span.line, span.column, span.length) = (self.line, self.small()?, self.small()?);
        }
        Some(span)
    }

    fn identifier(&mut self) -> Option<Identifier> {
        Some(Identifier {
            name: self.name()?,
            span: self.span()?,
        })
    }

    fn ty(&mut self) -> Option<Type> {
        let byte = self.input.byte()?;
        Some(Type {
            scalar: *Scalar::ALL.get(usize::from(byte >> 1))?,
            array: byte & 1 == 1,
        })
    }

    fn declared(&mut self) -> Option<DeclaredType> {
        Some(DeclaredType {
            ty: self.ty()?,
            size: self.optional(Self::small)?,
        })
    }

    fn signature(&mut self) -> Option<Signature> {
        Some(Signature {
            name: self.name()?,
            span: self.span()?,
            returns: self.optional(Self::declared)?,
            parameters: self.list(|this| Some((this.optional(Self::name)?, this.declared()?)))?,
            variadic: self.flag()?,
        })
    }

    fn document(&mut self) -> Option<Document> {
        let declarations = Declarations {
            commands: self.list(Self::signature)?,
            lookups: self.list(Self::signature)?,
            libraries: self.list(|this| {
                Some(LibrarySignature {
                    name: this.name()?,
                    span: this.span()?,
                    interface: this.list(Self::variable)?,
                })
            })?,
            mutexes: self.list(Self::identifier)?,
        };
        let root = self.tree()?;
        Some(Document { declarations, root })
    }

    fn tree(&mut self) -> Option<Node> {
        // Each list that is open, with the number of its children that are still to come.
        let mut open: Vec<(Node, usize)> = Vec::new();
        while open.len() <= MAX_NODE_DEPTH {
            open.push(self.node()?);
            while let Some((node, _)) = open.pop_if(|(_, missing)| *missing == 0) {
                let Some((parent, missing)) = open.last_mut() else {
                    return Some(node);
                };
                if let Body::List(children) = &mut parent.body {
                    children.push(node);
                }
                *missing -= 1;
            }
        }
        None
    }

    /// A node, and the number of its children, which follow it.
    fn node(&mut self) -> Option<(Node, usize)> {
        let mut node = Node::new(self.name()?, self.span()?, Body::Empty);
        let parts = self.input.byte()?;
        let has = |part: u8| parts & part != 0;
        if has(part::CONDITIONS) {
            node.conditions =
                self.list(|this| Some((Condition::from_name(&this.name()?)?, this.expr()?)))?;
        }
        if has(part::VARIABLES) {
            node.variables = self.list(Self::variable)?;
        }
        node.statement = self.when(has(part::STATEMENT), Self::name)?;
        node.comment = self.when(has(part::COMMENT), Self::name)?;
        node.priority = self.when(has(part::PRIORITY), Self::small)?;
        node.mutexes = self.when(has(part::MUTEXES), |this| {
            Some(Box::new(Mutexes {
                declared: this.list(Self::identifier)?,
                used: this.list(Self::identifier)?,
            }))
        })?;
        node.body = self.body()?;
        let children = self.when(matches!(node.body, Body::List(_)), |this| {
            this.input.count()
        })?;
        Some((node, children.unwrap_or(0)))
    }

    fn variable(&mut self) -> Option<Variable> {
        Some(Variable {
            name: self.name()?,
            span: self.span()?,
            role: self.one_of(tags::ROLES)?,
            declared: self.declared()?,
            initial: self.optional(Self::expr)?,
        })
    }

    fn body(&mut self) -> Option<Body> {
        Some(match self.input.byte()? {
            body::EMPTY => Body::Empty,
            body::ASSIGNMENT => Body::Assignment(Box::new(Assignment {
                target: self.expr()?,
                value: self.expr()?,
            })),
            body::COMMAND => Body::Command(Box::new(Command {
                name: self.expr()?,
                arguments: self.list(Self::expr)?,
                result: self.optional(Self::expr)?,
                resources: self.list(Self::resource)?,
            })),
            body::UPDATE => Body::Update(self.list(Self::pair)?),
            body::LIST => Body::List(Vec::new()),
            body::LIBRARY_CALL => Body::LibraryCall(Box::new(LibraryCall {
                library: self.identifier()?,
                aliases: self.list(Self::pair)?,
            })),
            _ => return None,
        })
    }

    fn resource(&mut self) -> Option<Resource> {
        Some(Resource {
            name: self.expr()?,
            priority: self.expr()?,
            lower_bound: self.optional(Self::expr)?,
            upper_bound: self.optional(Self::expr)?,
            release_at_termination: self.optional(Self::expr)?,
        })
    }

    fn pair(&mut self) -> Option<Pair> {
        Some(Pair {
            name: self.name()?,
            span: self.span()?,
            value: self.expr()?,
        })
    }

    fn expr(&mut self) -> Option<Expr> {
        self.depth = Some(self.depth + 1).filter(|&depth| depth <= DEEPEST_EXPRESSION)?;
        let span = self.span()?;
        let kind = match self.input.byte()? {
            expr::OPERATION => {
                let operator = Operator::from_name(&self.name()?)?;
                ExprKind::Operation(operator, self.list(Self::expr)?.into())
            }
            expr::LOOKUP => ExprKind::Lookup(self.lookup()?),
            tag => self.leaf(tag)?,
        };
        self.depth -= 1;
        Some(Expr::new(kind, span))
    }

    fn lookup(&mut self) -> Option<Box<Lookup>> {
        Some(Box::new(Lookup {
            name: self.expr()?,
            arguments: self.list(Self::expr)?,
            on_change: self.flag()?,
            tolerance: self.optional(Self::expr)?,
        }))
    }

    fn leaf(&mut self, tag: u8) -> Option<ExprKind> {
        Some(match tag {
            expr::LITERAL => ExprKind::Literal(self.input.value()?, self.ty()?),
            expr::TEXT => ExprKind::Literal(Value::String(self.name()?), Type::STRING),
            expr::SYMBOL => ExprKind::Symbol(symbol(&self.name()?)?),
            expr::VARIABLE => ExprKind::Variable(self.name()?, self.ty()?),
            expr::NODE => ExprKind::Node(self.property()?, self.reference()?),
            _ => return None,
        })
    }

    fn property(&mut self) -> Option<NodeProperty> {
        Some(match self.input.byte()? {
            property::TIMEPOINT => NodeProperty::Timepoint(
                NodeState::from_name(&self.name()?)?,
                Timepoint::from_name(&self.name()?)?,
            ),
            property::IS_IN => NodeProperty::IsIn(NodeState::from_name(&self.name()?)?),
            tag => *tags::PLAIN_PROPERTIES.get(usize::from(tag - property::PLAIN))?,
        })
    }

    fn reference(&mut self) -> Option<NodeRef> {
        Some(match self.input.byte()? {
            reference::NAMED => NodeRef::Named(self.name()?),
            reference::OWN => NodeRef::Own,
            reference::PARENT => NodeRef::Parent,
            reference::CHILD => NodeRef::Child(self.name()?),
            reference::SIBLING => NodeRef::Sibling(self.name()?),
            _ => return None,
        })
    }
}

fn symbol(name: &str) -> Option<Symbol> {
    (NodeState::from_name(name).map(Symbol::State))
        .or_else(|| Outcome::from_name(name).map(Symbol::Outcome))
        .or_else(|| FailureType::from_name(name).map(Symbol::Failure))
        .or_else(|| CommandHandle::from_name(name).map(Symbol::Handle))
}
