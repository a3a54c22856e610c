//! A small XML file as a tree, for formats whose elements and attributes are open-ended.

use exec_core::{Diagnostic, FileId, Span};

use super::tokens::Token;
use super::{Cursor, Vocabulary};
use crate::limits::MAX_TREE_DEPTH;
use crate::literal::shortened;
use crate::text::TextReader;

/// An element with all that is in it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct XmlElement {
    /// Its name.
    pub name: String,
    /// Where its start tag is.
    pub span: Span,
    /// Its attributes' names and values, in the order of the file.
    pub attributes: Vec<(String, String)>,
    /// The text that stands directly in it.
    pub text: String,
    /// The elements that stand directly in it.
    pub children: Vec<XmlElement>,
}

impl XmlElement {
    /// Reads a document whose outermost element must be `root`.
    pub fn parse(file: FileId, text: &str, root: &str) -> Result<Self, Diagnostic> {
        let mut cursor = Cursor::new(file, TextReader::new(text.as_bytes()));
        cursor.every_attribute = Some(Vec::new());
        let mut document = Self::default();
        read_content(&mut cursor, &mut document, 0);
        let end = cursor.here(0);
        if let Some(error) = cursor.into_errors().into_iter().next() {
            return Err(error);
        }
        let mut elements = document.children.into_iter();
        match (elements.next(), elements.next()) {
            (Some(first), None) if first.name == root => Ok(first),
            (_, Some(second)) => Err(Diagnostic::error(
                second.span,
                "the file goes on after its outermost element has ended",
            )),
            (Some(first), _) => Err(Diagnostic::error(
                first.span,
                format!("expected <{root}>, found <{}>", shortened(&first.name)),
            )),
            (None, _) => Err(Diagnostic::error(end, format!("the file has no <{root}>"))),
        }
    }

    /// The value of an attribute.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| value.as_str())
    }

    /// The children of one name.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }
}

/// The vocabulary with no words, so that every element comes with its name.
#[derive(Clone, Copy, PartialEq)]
enum Unlisted {}

impl Vocabulary for Unlisted {
    fn find(_: &[u8]) -> Option<(&'static str, Self)> {
        None
    }

    fn unknown(name: &str, span: Span) -> Diagnostic {
        Diagnostic::error(span, format!("unexpected <{}>", shortened(name)))
    }
}

fn read_content(cursor: &mut Cursor<&[u8]>, parent: &mut XmlElement, depth: usize) {
    loop {
        match cursor.token::<Unlisted>() {
            Token::End => return,
            Token::Text => parent.text.extend(cursor.text.drain(..)),
            Token::Unknown(span) if depth == MAX_TREE_DEPTH => {
                let message =
                    format!("elements are nested deeper than the limit of {MAX_TREE_DEPTH}");
                cursor.stop(Diagnostic::error(span, message));
            }
            Token::Unknown(span) => {
                let attributes = cursor.every_attribute.replace(Vec::new());
                let mut child = XmlElement {
                    name: cursor.unknown.last().cloned().unwrap_or_default(),
                    span,
                    attributes: attributes.unwrap_or_default(),
                    ..XmlElement::default()
                };
                read_content(cursor, &mut child, depth + 1);
                parent.children.push(child);
            }
        }
    }
}
