//! A cursor over the elements of a streamed XML file, which collects the file's errors.
//!
//! After an error that reading cannot go on from, every element seems to end at once and later
//! errors are dropped, so that a reader needs no error path of its own.

mod attributes;
mod plain;
mod tokens;
pub(crate) mod tree;

use std::io::{BufRead, Read};

use exec_core::limits::MAX_DIAGNOSTICS;
use exec_core::{Diagnostic, FileId, Span};

use crate::limits::MAX_SKIPPED_DEPTH;
use crate::literal::shortened;
use crate::text::TextReader;
use attributes::Attributes;
pub(crate) use attributes::Key;
use tokens::{Open, State, Token};

/// The elements of one format.
pub(crate) trait Vocabulary: Copy + PartialEq {
    /// The element of this name, with the name.
    fn find(name: &[u8]) -> Option<(&'static str, Self)>;
    /// The error for an element that the format does not have.
    fn unknown(name: &str, span: Span) -> Diagnostic;
}

/// Defines `NAMES` and `find_listed` for the elements that a tag stands for: first those that are
/// spelt as their tag, then the others.
macro_rules! elements {
    ($tag:ident: $($plain:ident)*; $($name:literal => $value:expr,)*) => {
        const NAMES: &[&str] = &[$(stringify!($plain),)* $($name,)*];

        #[inline(always)]
        fn find_listed(name: &[u8]) -> Option<(&'static str, $tag)> {
            $(if name == stringify!($plain).as_bytes() {
                return Some((stringify!($plain), $tag::$plain));
            })*
            $(if name == $name.as_bytes() {
                return Some(($name, $value));
            })*
            None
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

pub(crate) struct Cursor<R> {
    input: TextReader<R>,
    file: FileId,
    state: State,
    open: Vec<Open>,
    /// The names of the open elements that the format does not have.
    unknown: Vec<String>,
    attributes: Attributes,
    /// The last start tag's attributes whatever their names, if a tree is being read.
    every_attribute: Option<Vec<(String, String)>>,
    text: String,
    last_refused: Span,
    errors: Vec<Diagnostic>,
}

impl<R: Read> Cursor<R> {
    pub fn new(file: FileId, input: TextReader<R>) -> Self {
        Self {
            input,
            file,
            state: State::Reading,
            open: Vec::new(),
            unknown: Vec::new(),
            attributes: Attributes::default(),
            every_attribute: None,
            text: String::new(),
            last_refused: Span::default(),
            errors: Vec::new(),
        }
    }

    /// The document's element, if it is the one expected. `kind` says what such a file is.
    pub fn root<T: Vocabulary>(&mut self, expected: &str, kind: &str) -> Option<Element<T>> {
        let (token, span) = self.token_after_blanks();
        let cause = match (token, self.current()) {
            (Token::Start(root), _) if root.name == expected => return Some(root),
            (Token::End, _) => "it is empty".to_owned(),
            (_, Some((name, _))) => format!("it starts with <{}>", shortened(name)),
            (_, None) => "it is not XML".to_owned(),
        };
        let error = Diagnostic::error(span, format!("the file is not {kind}: {cause}"));
        self.stop(error.with_help(format!("{kind} starts with <{expected}>")));
        None
    }

    /// Checks that nothing follows the document's element.
    pub fn finish<T: Vocabulary>(&mut self) {
        if let (Token::Start(_) | Token::Unknown(_) | Token::Text, span) =
            self.token_after_blanks::<T>()
        {
            let message = "the file goes on after its outermost element has ended";
            self.stop(Diagnostic::error(span, message));
        }
    }

    /// The next element inside the current one, or `None` at its end.
    #[inline(always)]
    pub fn child<T: Vocabulary>(&mut self) -> Option<Element<T>> {
        match self.state == State::Reading && self.ends_at_once() {
            true => None,
            false => self.child_after_blanks(),
        }
    }

    #[inline(always)]
    fn ends_at_once(&mut self) -> bool {
        self.input.unread().starts_with(b"</") && self.end_tag()
    }

    #[inline(never)]
    fn end_tag(&mut self) -> bool {
        self.plain_end(0).is_some()
    }

    #[inline(never)]
    fn child_after_blanks<T: Vocabulary>(&mut self) -> Option<Element<T>> {
        while self.state == State::Reading {
            match self.input.unread() {
                [b'<', b'A'..=b'z', ..] => return self.plain_start().or_else(|| self.any_child()),
                [b' ' | b'\t' | b'\n', ..] => self.skip_buffered_blanks(),
                _ => {
                    return if self.ends_at_once() {
                        None
                    } else {
                        self.any_child()
                    };
                }
            }
        }
        self.any_child()
    }

    #[inline(never)]
    fn any_child<T: Vocabulary>(&mut self) -> Option<Element<T>> {
        loop {
            match self.token_after_blanks() {
                (Token::Start(element), _) => return Some(element),
                (Token::End, _) => return None,
                (Token::Unknown(span), _) => self.refuse_unknown::<T>(span),
                (Token::Text, span) => self.stray_text(span),
            }
        }
    }

    /// The text of `element`, which is the current one, up to its end.
    pub fn text<T: Vocabulary>(&mut self, element: &Element<T>) -> &str {
        if self.state == State::Reading
            && let Some(place) = self.plain_content()
        {
            return &self.input.buffer().0[place];
        }
        self.any_text(element)
    }

    #[inline(never)]
    fn any_text<T: Vocabulary>(&mut self, element: &Element<T>) -> &str {
        self.text.clear();
        loop {
            match self.token() {
                Token::Text => {}
                Token::End => return &self.text,
                Token::Start(child) => self.unexpected(&child, element, "only text"),
                Token::Unknown(span) => self.refuse_unknown::<T>(span),
            }
        }
    }

    /// Passes over the rest of the current element.
    pub fn skip<T: Vocabulary>(&mut self) {
        let depth = self.open.len();
        while self.open.len() >= depth && self.is_whole() {
            self.text.clear();
            self.token::<T>();
            if let Some(open) = self.open.get(depth + MAX_SKIPPED_DEPTH) {
                let message =
                    format!("elements are nested deeper than the limit of {MAX_SKIPPED_DEPTH}");
                self.stop(Diagnostic::error(open.span, message));
            }
        }
    }

    /// The value of an attribute in the start tag that has just been read.
    #[inline(always)]
    pub fn attribute(&self, key: Key) -> Option<&str> {
        self.attributes.get(key, self.input.buffer().0)
    }

    /// The next token that is not blank text, and where it starts.
    fn token_after_blanks<T: Vocabulary>(&mut self) -> (Token<T>, Span) {
        loop {
            self.skip_blanks();
            self.text.clear();
            let span = self.here(1);
            match self.token() {
                Token::Text if self.text.trim_ascii().is_empty() => {}
                token => return (token, span),
            }
        }
    }

    fn skip_blanks(&mut self) {
        while self.state == State::Reading
            && self.fill().first().is_some_and(u8::is_ascii_whitespace)
        {
            self.skip_buffered_blanks();
        }
    }

    #[inline(always)]
    fn skip_buffered_blanks(&mut self) {
        let bytes = self.input.unread();
        self.input
            .consume(bytes.len() - bytes.trim_ascii_start().len());
    }

    #[cold]
    pub fn report(&mut self, error: Diagnostic) {
        if self.is_whole() {
            self.errors.push(error);
        }
        if self.errors.len() >= MAX_DIAGNOSTICS {
            self.state = State::Stopped;
        }
    }

    /// Reports an error that reading cannot go on from.
    #[cold]
    pub fn stop(&mut self, error: Diagnostic) {
        self.report(error);
        self.state = State::Stopped;
    }

    #[cold]
    fn refuse_unknown<T: Vocabulary>(&mut self, span: Span) {
        let name = self.unknown.last().map_or("", String::as_str);
        self.refuse::<T>(T::unknown(&shortened(name), span));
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
    fn stray_text(&mut self, span: Span) {
        let Some((name, start)) = self.current() else {
            return;
        };
        // A reference or a comment splits one text into several.
        if self.last_refused != start {
            let text = shortened(self.text.trim_ascii());
            let message = format!("<{name}> holds elements, not the text `{text}`");
            self.report(Diagnostic::error(span, message));
            self.last_refused = start;
        }
    }

    /// Whether no error has cut the reading short.
    pub fn is_whole(&self) -> bool {
        self.state != State::Stopped
    }

    pub fn errors(&self) -> &[Diagnostic] {
        &self.errors
    }

    pub fn into_errors(self) -> Vec<Diagnostic> {
        self.errors
    }
}
