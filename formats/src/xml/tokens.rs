//! Tags and text, with each end tag matched to its start.

use std::io::{BufRead, Read};

use exec_core::{Diagnostic, Span};
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Cursor, Element, Vocabulary, plain};
use crate::literal::shortened;
use crate::source::unreadable;

const AMPERSAND_HELP: &str = "write `&amp;` for `&`, and `&lt;` for `<`";

pub(super) enum Token<T> {
    Start(Element<T>),
    /// The start of an element that the format does not have; its name is `Cursor::unknown`'s last.
    Unknown(Span),
    /// Character data, which has been added to `Cursor::text`.
    Text,
    End,
}

/// An element whose end has not been read.
#[derive(Clone, Copy)]
pub(super) struct Open {
    /// Empty for an unknown element.
    name: &'static str,
    pub span: Span,
}

impl<R: Read> Cursor<R> {
    /// Reads the current element's end tag, if that comes next and is plain.
    #[inline(always)]
    pub(super) fn plain_end(&mut self) -> bool {
        let Some(open) = self.open.last().filter(|open| !open.name.is_empty()) else {
            return false;
        };
        let Some(length) = plain::end_tag(self.input.buffered().as_bytes(), open.name) else {
            return false;
        };
        self.input.consume(length);
        self.open.pop();
        true
    }

    /// Reads a start tag, if one comes next, is plain and is known.
    #[inline(always)]
    pub(super) fn plain_start<T: Vocabulary>(&mut self) -> Option<Element<T>> {
        let text = self.input.buffered();
        if !text.starts_with('<') {
            return None;
        }
        let start = plain::start_tag(text, &mut self.attributes)?;
        let (name, tag) = T::find(start.name)?;
        let (length, empty) = (start.length, start.empty);
        let span = self.here(name.len() + 1);
        self.input.consume(length);
        self.enter(name, span, empty);
        Some(Element { tag, name, span })
    }

    /// Adds to `self.text` what comes before the next markup, as far as it has been decoded.
    #[inline(always)]
    pub(super) fn plain_text(&mut self) -> bool {
        let text = self.input.buffered();
        let length = plain::text_length(text.as_bytes());
        self.text.push_str(&text[..length]);
        self.input.consume(length);
        length > 0
    }

    /// The next token, however it is spelt. A comment or the like counts as empty text.
    pub(super) fn token<T: Vocabulary>(&mut self) -> Token<T> {
        match self.state {
            State::Reading => {}
            State::InEmptyElement => {
                self.state = State::Reading;
                return self.leave();
            }
            State::Stopped => return Token::End,
        }
        let result = match self.input.fill_buf() {
            Err(error) => Err(unreadable(self.file, &error)),
            Ok([b'<' | b'&', ..] | []) => self.markup(),
            Ok(_) => {
                self.plain_text();
                Ok(Token::Text)
            }
        };
        result.unwrap_or_else(|error| {
            self.stop(error);
            Token::End
        })
    }

    fn markup<T: Vocabulary>(&mut self) -> Result<Token<T>, Diagnostic> {
        let span = self.here(1);
        // The reader lives for one event, since it does not see the tags that are plain.
        let mut reader = Reader::from_reader(&mut self.input);
        reader.config_mut().allow_unmatched_ends = true;
        let mut buffer = Vec::new();
        let event = reader.read_event_into(&mut buffer);
        match event.map_err(|error| malformed(&error, span))? {
            Event::Start(start) => return self.start(&start, span, false),
            Event::Empty(start) => return self.start(&start, span, true),
            Event::End(end) => return self.end(end.name().0, span),
            Event::Eof => return self.end_of_file(span),
            Event::Text(text) => self.text.push_str(&text),
            Event::CData(text) => self.text.push_str(&text),
            Event::GeneralRef(reference) => {
                resolve(&reference, &mut self.text).ok_or_else(|| {
                    let message = format!("unknown entity `&{};`", shortened(&reference));
                    Diagnostic::error(span, message).with_help(AMPERSAND_HELP)
                })?;
            }
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) | Event::DocType(_) => {}
        }
        Ok(Token::Text)
    }

    fn start<T: Vocabulary>(
        &mut self,
        start: &BytesStart<'_>,
        mut span: Span,
        empty: bool,
    ) -> Result<Token<T>, Diagnostic> {
        let name = start.name().0;
        if name.is_empty() {
            return Err(Diagnostic::error(span, "this `<` starts no tag").with_help(AMPERSAND_HELP));
        }
        span.length += name.len() as u32;
        self.read_attributes(start)
            .map_err(|error| malformed(&error, span))?;
        let found = T::find(name);
        self.enter(found.map_or("", |(name, _)| name), span, empty);
        Ok(match found {
            Some((name, tag)) => Token::Start(Element { tag, name, span }),
            None => {
                self.unknown.push(name.to_owned());
                Token::Unknown(span)
            }
        })
    }

    fn read_attributes(&mut self, start: &BytesStart<'_>) -> Result<(), Error> {
        self.attributes.clear();
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            self.attributes.push(attribute.key.0, &value);
        }
        Ok(())
    }

    fn end<T>(&mut self, found: &str, mut span: Span) -> Result<Token<T>, Diagnostic> {
        span.length += found.len() as u32 + 2;
        let Some((expected, start)) = self.current() else {
            let message = format!("</{}> closes nothing", shortened(found));
            return Err(Diagnostic::error(span, message));
        };
        if expected == found {
            return Ok(self.leave());
        }
        let (expected, found) = (shortened(expected), shortened(found));
        let error = Diagnostic::error(span, format!("expected </{expected}>, found </{found}>"));
        Err(error.with_note(start, format!("<{expected}> starts here")))
    }

    fn end_of_file<T>(&self, span: Span) -> Result<Token<T>, Diagnostic> {
        let Some((name, start)) = self.current() else {
            return Ok(Token::End);
        };
        let error = Diagnostic::error(start, format!("<{}> is never closed", shortened(name)));
        Err(error.with_help(format!("the file ends at line {}", span.line)))
    }

    /// The name and the start of the innermost open element.
    pub(super) fn current(&self) -> Option<(&str, Span)> {
        let open = self.open.last()?;
        match open.name {
            "" => Some((self.unknown.last()?, open.span)),
            name => Some((name, open.span)),
        }
    }

    #[inline(always)]
    fn enter(&mut self, name: &'static str, span: Span, empty: bool) {
        self.open.push(Open { name, span });
        if empty {
            self.state = State::InEmptyElement;
        }
    }

    fn leave<T>(&mut self) -> Token<T> {
        if self.open.pop().is_some_and(|open| open.name.is_empty()) {
            self.unknown.pop();
        }
        Token::End
    }

    #[inline(always)]
    pub(super) fn here(&mut self, length: usize) -> Span {
        let (line, column) = self.input.position();
        Span {
            file: self.file,
            line,
            column,
            length: length as u32,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Reading,
    /// The last start tag was also its element's end.
    InEmptyElement,
    Stopped,
}

/// Entities that a DOCTYPE defines are not expanded, so a small file cannot become a huge text.
fn resolve(reference: &BytesRef<'_>, text: &mut String) -> Option<()> {
    match reference.resolve_char_ref().ok()? {
        Some(character) => text.push(character),
        None => text.push_str(quick_xml::escape::resolve_xml_entity(reference)?),
    }
    Some(())
}

fn malformed(error: &Error, span: Span) -> Diagnostic {
    let cause: &dyn std::fmt::Display = match error {
        Error::Io(error) => return unreadable(span.file, error),
        Error::IllFormed(IllFormedError::UnclosedReference) => {
            return Diagnostic::error(span, "this `&` starts no entity").with_help(AMPERSAND_HELP);
        }
        Error::IllFormed(cause) => cause,
        Error::Syntax(cause) => cause,
        _ => error,
    };
    Diagnostic::error(span, format!("malformed XML: {cause}"))
}
