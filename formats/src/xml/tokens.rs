//! Tags and text, with each end tag matched to its start.

use std::io::{BufRead, Read};

use exec_core::{Diagnostic, Span};
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Cursor, Element, Key, Vocabulary, plain};
use crate::limits::MAX_XML_TEXT_BYTES;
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
    pub name: &'static str,
    pub span: Span,
}

impl<R: Read> Cursor<R> {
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
        let span = self.here(1);
        let result = match self.fill() {
            [b'<' | b'&', ..] => self.markup(span),
            [] => self.end_of_file(span),
            _ => {
                self.characters();
                Ok(Token::Text)
            }
        };
        if self.text.len() > MAX_XML_TEXT_BYTES {
            self.stop(too_long(span));
        }
        match result {
            Ok(token) if self.is_whole() => return token,
            Ok(_) => {}
            Err(error) => self.stop(error),
        }
        Token::End
    }

    /// The next bytes, waited for if need be. There are none at the file's end or after an error.
    pub(super) fn fill(&mut self) -> &[u8] {
        if let Err(error) = self.input.fill_buf() {
            self.stop(unreadable(self.file, &error));
        }
        self.input.unread()
    }

    /// Adds to `self.text` what comes before the next markup or reference.
    fn characters(&mut self) {
        while self.text.len() <= MAX_XML_TEXT_BYTES {
            let length = plain::text_length(self.fill());
            if length == 0 {
                return;
            }
            let (buffer, start) = self.input.buffer();
            self.text.push_str(&buffer[start..start + length]);
            self.input.consume(length);
        }
    }

    fn markup<T: Vocabulary>(&mut self, span: Span) -> Result<Token<T>, Diagnostic> {
        // The reader lives for one event, since it does not see the tags that are plain.
        let mut reader = Reader::from_reader((&mut self.input).take(MAX_XML_TEXT_BYTES as u64));
        reader.config_mut().allow_unmatched_ends = true;
        let mut buffer = Vec::new();
        let event = reader.read_event_into(&mut buffer);
        if reader.get_ref().limit() == 0 {
            return Err(too_long(span));
        }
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
        self.read_attributes(start, span)?;
        let found = T::find(name.as_bytes());
        self.enter(found.map_or("", |(name, _)| name), span, empty);
        Ok(match found {
            Some((name, tag)) => Token::Start(Element { tag, name, span }),
            None => {
                self.unknown.push(name.to_owned());
                Token::Unknown(span)
            }
        })
    }

    fn read_attributes(&mut self, start: &BytesStart<'_>, span: Span) -> Result<(), Diagnostic> {
        self.attributes.clear();
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| malformed(&error.into(), span))?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.map_err(|error| malformed(&error, span))?;
            let name = attribute.key.0;
            if let Some(all) = &mut self.every_attribute {
                all.push((name.to_owned(), value.to_string()));
            }
            if Key::find(name.as_bytes()).is_some_and(|key| !self.attributes.keep(key, &value)) {
                let message = format!("the attribute `{name}` is given twice");
                return Err(Diagnostic::error(span, message));
            }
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
    pub(super) fn enter(&mut self, name: &'static str, span: Span, empty: bool) {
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

fn too_long(span: Span) -> Diagnostic {
    let limit = MAX_XML_TEXT_BYTES >> 20;
    Diagnostic::error(
        span,
        format!("this text or tag is longer than the limit of {limit} MiB"),
    )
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
