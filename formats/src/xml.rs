//! A cursor over the elements of a streamed XML file, which collects the file's errors.
//!
//! After an error that reading cannot go on from, every element seems to end at once and later
//! errors are dropped, so that a reader needs no error path of its own.

use std::borrow::Cow;
use std::io::{BufRead, Read};

use exec_core::limits::MAX_DIAGNOSTICS;
use exec_core::{Diagnostic, FileId, Span};
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesRef, Event};
use quick_xml::{Reader, XmlVersion};

use crate::literal::shortened;
use crate::source::unreadable;
use crate::text::TextReader;

/// The elements of one format.
pub(crate) trait Vocabulary: Copy + PartialEq {
    /// The element of this name, with the name.
    fn find(name: &str) -> Option<(&'static str, Self)>;
    /// The error for an element that the format does not have.
    fn unknown(name: &str, span: Span) -> Diagnostic;
}

/// Defines `NAMES` and `find_listed` for the elements that a tag stands for: first those that are
/// spelt as their tag, then the others.
macro_rules! elements {
    ($tag:ident: $($plain:ident)*; $($name:literal => $value:expr,)*) => {
        const NAMES: &[&str] = &[$(stringify!($plain),)* $($name,)*];

        #[inline]
        fn find_listed(name: &str) -> Option<(&'static str, $tag)> {
            match name {
                $(stringify!($plain) => Some((stringify!($plain), $tag::$plain)),)*
                $($name => Some(($name, $value)),)*
                _ => None,
            }
        }
    };
}
pub(crate) use elements;

/// A start tag. Whoever is given one must read on to its end.
#[derive(Clone, Copy)]
pub(crate) struct Element<T> {
    pub tag: T,
    pub name: &'static str,
    pub span: Span,
}

enum Token<T> {
    Start(Element<T>),
    Unknown(Box<Diagnostic>),
    /// Character data, which has been added to `Cursor::text`.
    Text,
    End,
}

pub(crate) struct Cursor<R> {
    reader: Reader<TextReader<R>>,
    file: FileId,
    buffer: Vec<u8>,
    attributes: String,
    text: String,
    /// Where each open element starts.
    open: Vec<Span>,
    /// Whether the last start tag was also its element's end.
    ends_at_once: bool,
    stopped: bool,
    last_refused: Span,
    errors: Vec<Diagnostic>,
}

impl<R: Read> Cursor<R> {
    pub fn new(file: FileId, input: TextReader<R>) -> Self {
        Self {
            reader: Reader::from_reader(input),
            file,
            buffer: Vec::new(),
            attributes: String::new(),
            text: String::new(),
            open: Vec::new(),
            ends_at_once: false,
            stopped: false,
            last_refused: Span::default(),
            errors: Vec::new(),
        }
    }

    /// The document's element, if it is the one expected. `kind` says what such a file is.
    pub fn root<T: Vocabulary>(&mut self, expected: &str, kind: &str) -> Option<Element<T>> {
        self.skip_blanks();
        let mut span = self.here();
        match self.token_after_blanks::<T>() {
            Token::Start(root) if root.name == expected => return Some(root),
            Token::Start(_) | Token::Unknown(_) => span = self.open[0],
            Token::Text | Token::End => {}
        }
        let message = format!("this is not {kind}: it does not start with <{expected}>");
        self.stop(Diagnostic::error(span, message));
        None
    }

    /// Checks that nothing follows the document's element.
    pub fn finish<T: Vocabulary>(&mut self) {
        if !matches!(self.token_after_blanks::<T>(), Token::End) {
            let span = self.open.first().copied().unwrap_or_else(|| self.here());
            self.stop(Diagnostic::error(
                span,
                "the file goes on after its outermost element has ended",
            ));
        }
    }

    /// The next element inside the current one, or `None` at its end.
    #[inline]
    pub fn child<T: Vocabulary>(&mut self) -> Option<Element<T>> {
        loop {
            match self.token_after_blanks() {
                Token::Start(element) => return Some(element),
                Token::End => return None,
                Token::Unknown(error) => self.refuse::<T>(*error),
                Token::Text => self.stray_text(),
            }
        }
    }

    /// The text of `element`, which is the current one, up to its end.
    pub fn text<T: Vocabulary>(&mut self, element: &Element<T>) -> &str {
        self.text.clear();
        loop {
            match self.token() {
                Token::Text => {}
                Token::End => return &self.text,
                Token::Start(child) => self.unexpected(&child, element, "only text"),
                Token::Unknown(error) => self.refuse::<T>(*error),
            }
        }
    }

    /// Passes over the rest of the current element.
    pub fn skip<T: Vocabulary>(&mut self) {
        let depth = self.open.len();
        while self.open.len() >= depth && !self.stopped {
            self.text.clear();
            self.token::<T>();
        }
    }

    /// The values of these attributes in the last start tag.
    pub fn attributes<const N: usize>(&mut self, keys: [&str; N]) -> [Option<Cow<'_, str>>; N] {
        let mut values = [const { None }; N];
        if self.attributes.is_empty() {
            return values;
        }
        if let Err(cause) = read_attributes(&self.attributes, &keys, &mut values) {
            let span = self.open.last().copied().unwrap_or_default();
            let message = format!("malformed XML in an attribute: {cause}");
            self.errors.push(Diagnostic::error(span, message));
            self.stopped = true;
        }
        values
    }

    #[inline]
    fn token_after_blanks<T: Vocabulary>(&mut self) -> Token<T> {
        loop {
            self.skip_blanks();
            self.text.clear();
            match self.token() {
                Token::Text if self.text.trim_ascii().is_empty() => {}
                token => return token,
            }
        }
    }

    /// Spares the parser an event for each indentation.
    #[inline]
    fn skip_blanks(&mut self) {
        let input = self.reader.get_mut();
        let blanks = input.buffered().len() - input.buffered().trim_ascii_start().len();
        if !self.ends_at_once {
            input.consume(blanks);
        }
    }

    /// A comment or a processing instruction counts as empty text.
    fn token<T: Vocabulary>(&mut self) -> Token<T> {
        if self.stopped {
            return Token::End;
        }
        if std::mem::take(&mut self.ends_at_once) {
            self.open.pop();
            return Token::End;
        }
        let mut span = self.here();
        self.buffer.clear();
        let event = self.reader.read_event_into(&mut self.buffer);
        let error = match &event {
            Ok(Event::Start(start) | Event::Empty(start)) => {
                let name = start.name().0;
                span.length = name.len() as u32 + 1;
                self.open.push(span);
                self.ends_at_once = matches!(event, Ok(Event::Empty(_)));
                self.attributes.clear();
                self.attributes.push_str(start.attributes_raw());
                return match T::find(name) {
                    Some((name, tag)) => Token::Start(Element { tag, name, span }),
                    None => Token::Unknown(Box::new(T::unknown(&shortened(name), span))),
                };
            }
            Ok(Event::End(_)) => {
                self.open.pop();
                return Token::End;
            }
            Ok(Event::Text(text)) => {
                self.text.push_str(text);
                return Token::Text;
            }
            Ok(Event::CData(text)) => {
                self.text.push_str(text);
                return Token::Text;
            }
            Ok(Event::GeneralRef(reference)) => match resolve(reference, &mut self.text) {
                Some(()) => return Token::Text,
                None => {
                    let message = format!("unknown entity `&{};`", shortened(reference));
                    Diagnostic::error(span, message).with_help(AMPERSAND_HELP)
                }
            },
            Ok(Event::Eof) => match self.open.last() {
                None => return Token::End,
                Some(&start) => Diagnostic::error(start, "this element is never closed")
                    .with_help(format!("the file ends at line {}", span.line)),
            },
            Ok(_) => return Token::Text,
            Err(error) => malformed(error, span, self.open.last().copied()),
        };
        self.stop(error);
        Token::End
    }

    #[inline]
    fn here(&mut self) -> Span {
        let (line, column) = self.reader.get_mut().position();
        Span {
            file: self.file,
            line,
            column,
            length: 1,
        }
    }

    #[cold]
    pub fn report(&mut self, error: Diagnostic) {
        if !self.stopped {
            self.errors.push(error);
            self.stopped = self.errors.len() >= MAX_DIAGNOSTICS;
        }
    }

    /// Reports an error that reading cannot go on from.
    #[cold]
    pub fn stop(&mut self, error: Diagnostic) {
        self.report(error);
        self.stopped = true;
    }

    /// Reports the current element and passes over it.
    #[cold]
    pub fn refuse<T: Vocabulary>(&mut self, error: Diagnostic) {
        self.last_refused = error.span;
        self.report(error);
        self.skip::<T>();
    }

    /// Refuses `child`, since `parent` holds only what `holds` says.
    #[cold]
    pub fn unexpected<T: Vocabulary>(
        &mut self,
        child: &Element<T>,
        parent: &Element<T>,
        holds: &str,
    ) {
        let message = format!("<{}> cannot stand here in <{}>", child.name, parent.name);
        let help = format!("<{}> holds {holds}", parent.name);
        self.refuse::<T>(Diagnostic::error(child.span, message).with_help(help));
    }

    /// Reports that `parent` lacks something, unless a refused element was probably meant as it.
    #[cold]
    pub fn missing<T>(&mut self, parent: &Element<T>, what: &str) {
        if self.last_refused < parent.span {
            let message = format!("<{}> needs {what}", parent.name);
            self.report(Diagnostic::error(parent.span, message));
        }
    }

    #[cold]
    fn stray_text(&mut self) {
        let text = shortened(self.text.trim_ascii());
        let span = self.open.last().copied().unwrap_or_default();
        if std::mem::replace(&mut self.last_refused, span) != span {
            let message = format!("this element holds other elements, not the text `{text}`");
            self.report(Diagnostic::error(span, message));
        }
    }

    /// Whether no error has cut the reading short.
    pub fn is_whole(&self) -> bool {
        !self.stopped
    }

    pub fn errors(&self) -> &[Diagnostic] {
        &self.errors
    }

    pub fn into_errors(self) -> Vec<Diagnostic> {
        self.errors
    }
}

const AMPERSAND_HELP: &str = "write `&amp;` for `&`, and `&lt;` for `<`";

fn read_attributes<'a>(
    raw: &'a str,
    keys: &[&str],
    values: &mut [Option<Cow<'a, str>>],
) -> Result<(), Error> {
    for attribute in Attributes::new(raw, 0).with_checks(false) {
        let attribute = attribute?;
        if let Some(index) = keys.iter().position(|key| *key == attribute.key.0) {
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            values[index].get_or_insert(value);
        }
    }
    Ok(())
}

/// Entities that a DOCTYPE defines are not expanded, so a small file cannot become a huge text.
fn resolve(reference: &BytesRef<'_>, text: &mut String) -> Option<()> {
    match reference.resolve_char_ref().ok()? {
        Some(character) => text.push(character),
        None => text.push_str(quick_xml::escape::resolve_xml_entity(reference)?),
    }
    Some(())
}

#[cold]
fn malformed(error: &Error, span: Span, open: Option<Span>) -> Diagnostic {
    match (error, open) {
        (Error::Io(error), _) => unreadable(span.file, error),
        (Error::IllFormed(IllFormedError::MismatchedEndTag { expected, found }), Some(open)) => {
            let (expected, found) = (shortened(expected), shortened(found));
            Diagnostic::error(span, format!("expected </{expected}>, found </{found}>"))
                .with_note(open, format!("<{expected}> starts here"))
        }
        (Error::IllFormed(IllFormedError::UnclosedReference), _) => {
            Diagnostic::error(span, "this `&` starts no entity").with_help(AMPERSAND_HELP)
        }
        (Error::IllFormed(cause), _) => Diagnostic::error(span, format!("malformed XML: {cause}")),
        (Error::Syntax(cause), _) => Diagnostic::error(span, format!("malformed XML: {cause}")),
        _ => Diagnostic::error(span, format!("malformed XML: {error}")),
    }
}
