//! From the model to an image's bytes.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::SourceFile;
use super::tags::{self, body, expr, part, property, reference};
use crate::codec::Writer;
use crate::model::{
    Body, Command, DeclaredType, Document, Expr, ExprKind, Identifier, Name, Node, NodeProperty,
    NodeRef, Pair, Signature, Variable,
};
use crate::{Map, Span, Type, Value};

pub(super) fn image(
    bytes: &mut Vec<u8>,
    root: &Document,
    libraries: &BTreeMap<Name, Document>,
    files: &[SourceFile],
) {
    let mut encoder = Encoder {
        out: Writer(bytes),
        names: Map::default(),
        is_stripped: files.is_empty(),
        line: 0,
    };
    encoder.list(files, |this, file| {
        this.out.text(&file.name);
        this.optional(&file.text, |this, text| this.out.text(text));
    });
    encoder.document(root);
    encoder.out.count(libraries.len());
    for (name, library) in libraries {
        encoder.name(name);
        encoder.document(library);
    }
}

struct Encoder<'a, 'm> {
    out: Writer<'a>,
    /// Each name so far, with its number from 1.
    names: Map<&'m str, usize>,
    is_stripped: bool,
    /// That of the last span.
    line: u32,
}

impl<'m> Encoder<'_, 'm> {
    fn list<T>(&mut self, items: &'m [T], mut write: impl FnMut(&mut Self, &'m T)) {
        self.out.count(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    fn optional<T>(&mut self, item: &'m Option<T>, write: impl FnMut(&mut Self, &'m T)) {
        self.list(item.as_slice(), write);
    }

    fn place_in<T: PartialEq>(&mut self, all: &[T], first: u8, item: &T) {
        let place = all.iter().take_while(|other| *other != item).count();
        self.out.byte(first + place as u8);
    }

    /// A name is spelt once, after a zero. From then on its number stands for it.
    fn name(&mut self, name: &'m str) {
        if let Some(&number) = self.names.get(name) {
            return self.out.count(number);
        }
        self.names.insert(name, self.names.len() + 1);
        self.out.count(0);
        self.out.text(name);
    }

    fn span(&mut self, span: Span) {
        if !self.is_stripped {
            self.out.number(span.file.0.into());
            self.out.integer(span.line.wrapping_sub(self.line) as i32);
            self.out.number(span.column.into());
            self.out.number(span.length.into());
            self.line = span.line;
        }
    }

    fn identifier(&mut self, identifier: &'m Identifier) {
        self.name(&identifier.name);
        self.span(identifier.span);
    }

    fn ty(&mut self, ty: Type) {
        self.out.byte((ty.scalar as u8) << 1 | u8::from(ty.array));
    }

    fn declared(&mut self, declared: &'m DeclaredType) {
        self.ty(declared.ty);
        self.optional(&declared.size, |this, &size| this.out.number(size.into()));
    }

    fn signature(&mut self, signature: &'m Signature) {
        self.name(&signature.name);
        self.span(signature.span);
        self.optional(&signature.returns, Self::declared);
        self.list(&signature.parameters, |this, (name, declared)| {
            this.optional(name, |this, name| this.name(name));
            this.declared(declared);
        });
        self.out.byte(signature.variadic.into());
    }

    fn document(&mut self, document: &'m Document) {
        let declarations = &document.declarations;
        self.list(&declarations.commands, Self::signature);
        self.list(&declarations.lookups, Self::signature);
        self.list(&declarations.libraries, |this, library| {
            this.name(&library.name);
            this.span(library.span);
            this.list(&library.interface, Self::variable);
        });
        self.list(&declarations.mutexes, Self::identifier);
        document.root.descendants().for_each(|node| self.node(node));
    }

    /// A node without its children, which follow it.
    fn node(&mut self, node: &'m Node) {
        let statement = node.statement.as_ref().filter(|_| !self.is_stripped);
        let comment = node.comment.as_ref().filter(|_| !self.is_stripped);
        let parts = [
            (part::CONDITIONS, !node.conditions.is_empty()),
            (part::VARIABLES, !node.variables.is_empty()),
            (part::STATEMENT, statement.is_some()),
            (part::COMMENT, comment.is_some()),
            (part::PRIORITY, node.priority.is_some()),
            (part::MUTEXES, node.mutexes.is_some()),
        ];
        self.name(&node.name);
        self.span(node.span);
        self.out
            .byte(parts.iter().map(|&(bit, has)| bit * u8::from(has)).sum());
        if !node.conditions.is_empty() {
            self.list(&node.conditions, |this, (condition, expr)| {
                this.name(condition.name());
                this.expr(expr);
            });
        }
        if !node.variables.is_empty() {
            self.list(&node.variables, Self::variable);
        }
        statement
            .into_iter()
            .chain(comment)
            .for_each(|text| self.name(text));
        if let Some(priority) = node.priority {
            self.out.number(priority.into());
        }
        if let Some(mutexes) = &node.mutexes {
            self.list(&mutexes.declared, Self::identifier);
            self.list(&mutexes.used, Self::identifier);
        }
        self.body(&node.body);
    }

    fn variable(&mut self, variable: &'m Variable) {
        self.name(&variable.name);
        self.span(variable.span);
        self.place_in(tags::ROLES, 0, &variable.role);
        self.declared(&variable.declared);
        self.optional(&variable.initial, Self::expr);
    }

    fn body(&mut self, body: &'m Body) {
        match body {
            Body::Empty => self.out.byte(body::EMPTY),
            Body::Assignment(assignment) => {
                self.out.byte(body::ASSIGNMENT);
                self.expr(&assignment.target);
                self.expr(&assignment.value);
            }
            Body::Command(command) => {
                self.out.byte(body::COMMAND);
                self.command(command);
            }
            Body::Update(pairs) => {
                self.out.byte(body::UPDATE);
                self.list(pairs, Self::pair);
            }
            Body::List(children) => {
                self.out.byte(body::LIST);
                self.out.count(children.len());
            }
            Body::LibraryCall(call) => {
                self.out.byte(body::LIBRARY_CALL);
                self.identifier(&call.library);
                self.list(&call.aliases, Self::pair);
            }
        }
    }

    fn command(&mut self, command: &'m Command) {
        self.expr(&command.name);
        self.list(&command.arguments, Self::expr);
        self.optional(&command.result, Self::expr);
        self.list(&command.resources, |this, resource| {
            this.expr(&resource.name);
            this.expr(&resource.priority);
            this.optional(&resource.lower_bound, Self::expr);
            this.optional(&resource.upper_bound, Self::expr);
            this.optional(&resource.release_at_termination, Self::expr);
        });
    }

    fn pair(&mut self, pair: &'m Pair) {
        self.name(&pair.name);
        self.span(pair.span);
        self.expr(&pair.value);
    }

    fn expr(&mut self, Expr { kind, span }: &'m Expr) {
        self.span(*span);
        match kind {
            ExprKind::Literal(Value::String(text), Type::STRING) => self.named(expr::TEXT, text),
            ExprKind::Literal(value, ty) => {
                self.out.byte(expr::LITERAL);
                self.out.value(value);
                self.ty(*ty);
            }
            ExprKind::Symbol(symbol) => self.named(expr::SYMBOL, symbol.name()),
            ExprKind::Variable(name, ty) => {
                self.named(expr::VARIABLE, name);
                self.ty(*ty);
            }
            ExprKind::Operation(operator, operands) => {
                self.named(expr::OPERATION, operator.name());
                self.list(operands, Self::expr);
            }
            ExprKind::Lookup(lookup) => {
                self.out.byte(expr::LOOKUP);
                self.expr(&lookup.name);
                self.list(&lookup.arguments, Self::expr);
                self.out.byte(lookup.on_change.into());
                self.optional(&lookup.tolerance, Self::expr);
            }
            ExprKind::Node(property, node) => {
                self.out.byte(expr::NODE);
                self.property(*property);
                self.reference(node);
            }
        }
    }

    fn named(&mut self, tag: u8, name: &'m str) {
        self.out.byte(tag);
        self.name(name);
    }

    fn property(&mut self, property: NodeProperty) {
        match property {
            NodeProperty::Timepoint(state, point) => {
                self.named(property::TIMEPOINT, state.name());
                self.name(point.name());
            }
            NodeProperty::IsIn(state) => self.named(property::IS_IN, state.name()),
            plain => self.place_in(tags::PLAIN_PROPERTIES, property::PLAIN, &plain),
        }
    }

    fn reference(&mut self, node: &'m NodeRef) {
        match node {
            NodeRef::Named(name) => self.named(reference::NAMED, name),
            NodeRef::Own => self.out.byte(reference::OWN),
            NodeRef::Parent => self.out.byte(reference::PARENT),
            NodeRef::Child(name) => self.named(reference::CHILD, name),
            NodeRef::Sibling(name) => self.named(reference::SIBLING, name),
        }
    }
}
