//! The reader of Core PLEXIL XML (.plx), as PLEXIL 4.6 and 6 write it.
//!
//! It checks form alone; names, types and operand counts are the linker's. A part that is at fault
//! is reported and replaced by a stand-in, so that one pass finds all of a file's errors.

mod bodies;
mod declarations;
mod expressions;
mod nodes;
mod tags;
mod values;

use std::io::Read;

use exec_core::model::{Declarations, Document, Expr, Identifier, Name};
use exec_core::{Diagnostic, FileId, Span};

use crate::literal::is_not;
use crate::names::Names;
use crate::text::TextReader;
use crate::xml::Cursor;
use tags::Tag;

type Element = crate::xml::Element<Tag>;

/// Reads a plan or a library, and adds its errors and warnings to `diagnostics`.
///
/// There is still a document if the only errors are misspelt constants, which become unknown, so
/// that the linker can add its own errors to them.
pub fn read(
    file: FileId,
    input: TextReader<impl Read>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Document> {
    let mut parser = Parser {
        xml: Cursor::new(file, input),
        names: Names::default(),
        operands: Vec::new(),
        nodes: 0,
        node_depth: 0,
        expression_depth: 0,
        bad_constants: 0,
        warnings: Vec::new(),
    };
    let document = parser.document();
    let usable = parser.xml.is_whole() && parser.xml.errors().len() == parser.bad_constants;
    let mut found = parser.xml.into_errors();
    found.append(&mut parser.warnings);
    found.sort_by_key(|diagnostic| diagnostic.span);
    diagnostics.append(&mut found);
    document.filter(|_| usable)
}

struct Parser<R> {
    xml: Cursor<R>,
    names: Names,
    /// The operands of every open operator, so that each list is allocated once, at its own size.
    operands: Vec<Expr>,
    nodes: usize,
    node_depth: usize,
    expression_depth: usize,
    bad_constants: usize,
    warnings: Vec<Diagnostic>,
}

impl<R: Read> Parser<R> {
    fn document(&mut self) -> Option<Document> {
        let plan = self.xml.root("PlexilPlan", "a Core PLEXIL plan")?;
        let mut declarations = Declarations::default();
        let mut root = None;
        while let Some(child) = self.child() {
            match child.tag {
                Tag::GlobalDeclarations => self.global_declarations(&child, &mut declarations),
                Tag::Node => self.once(&mut root, &child, Self::node),
                _ => self.unexpected(&child, &plan, "<GlobalDeclarations> and one <Node>"),
            }
        }
        let root = self.required(root, &plan, "a <Node>");
        self.xml.finish::<Tag>();
        root.map(|root| Document { declarations, root })
    }

    #[inline]
    fn child(&mut self) -> Option<Element> {
        self.xml.child()
    }

    fn unexpected(&mut self, child: &Element, parent: &Element, holds: &str) {
        self.xml.unexpected(child, parent, holds);
    }

    #[cold]
    fn error(&mut self, span: Span, message: String) {
        self.xml.report(Diagnostic::error(span, message));
    }

    /// Reads an element that may stand only once in its parent.
    #[inline]
    fn once<T>(
        &mut self,
        slot: &mut Option<T>,
        element: &Element,
        read: impl FnOnce(&mut Self, &Element) -> T,
    ) {
        match slot {
            None => *slot = Some(read(self, element)),
            Some(_) => self.repeated(element),
        }
    }

    #[cold]
    fn repeated(&mut self, element: &Element) {
        let message = format!("this <{}> is one too many", element.name);
        let error = Diagnostic::error(element.span, message).with_help("only one may stand here");
        self.xml.refuse::<Tag>(error);
    }

    #[inline]
    fn required<T>(&mut self, slot: Option<T>, parent: &Element, what: &str) -> Option<T> {
        if slot.is_none() {
            self.xml.missing(parent, what);
        }
        slot
    }

    /// Reads an element that holds any number of one kind of element.
    fn list<T>(
        &mut self,
        parent: &Element,
        (tag, holds): (Tag, &str),
        mut read: impl FnMut(&mut Self, &Element) -> Option<T>,
    ) -> Vec<T> {
        let mut items = Vec::new();
        while let Some(child) = self.child() {
            if child.tag == tag {
                items.extend(read(self, &child));
            } else {
                self.unexpected(&child, parent, holds);
            }
        }
        items.shrink_to_fit();
        items
    }

    #[inline]
    fn name(&mut self, element: &Element) -> Name {
        let name = self.names.get(self.xml.text(element).trim_ascii());
        if name.is_empty() {
            self.xml.missing(element, "a name as its text");
        }
        name
    }

    fn identifier(&mut self, element: &Element) -> Identifier {
        Identifier {
            name: self.name(element),
            span: element.span,
        }
    }

    /// Reads a text that must be one of a closed set.
    fn one_of<T: Copy>(
        &mut self,
        element: &Element,
        members: &[T],
        name: fn(T) -> &'static str,
    ) -> T {
        let text = self.xml.text(element).trim_ascii();
        if let Some(&member) = members.iter().find(|&&member| name(member) == text) {
            return member;
        }
        let names: Vec<_> = members.iter().map(|&member| name(member)).collect();
        let what = format!("a value of <{}>", element.name);
        let error = Diagnostic::error(element.span, is_not(text, &what))
            .with_help(format!("write one of {}", names.join(", ")))
            .suggesting(text, names);
        self.xml.report(error);
        members[0]
    }
}

/// Runs one level of a recursion, on a new stack if this one is nearly used up.
#[inline(always)]
fn with_stack<T>(depth: usize, level: impl FnOnce() -> T) -> T {
    const LEVELS_BETWEEN_CHECKS: usize = 8;
    match depth % LEVELS_BETWEEN_CHECKS {
        0 => stacker::maybe_grow(256 << 10, 2 << 20, level),
        _ => level(),
    }
}
