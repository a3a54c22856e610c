//! The script language (.pst). Its words may hold `-` and `.`, and its strings have no escapes, so
//! it is scanned apart from plans.

use std::collections::BTreeMap;

use exec_core::limits::{MAX_ARRAY_SIZE, MAX_DIAGNOSTICS};
use exec_core::model::Name;
use exec_core::{CommandHandle, Diagnostic, FileId, Scalar, Span, Type, Value};

use super::token::{Cursor, shortened};
use crate::literal::array_too_large;
use crate::names::Names;
use crate::psx;
use crate::script::{EventKind, Script, ScriptEvent};

const HANDLES: [(&str, CommandHandle); 7] = [
    ("command-success", CommandHandle::Success),
    ("command-failed", CommandHandle::Failed),
    ("command-accepted", CommandHandle::Accepted),
    ("command-denied", CommandHandle::Denied),
    ("command-sent-to-system", CommandHandle::SentToSystem),
    ("command-rcvd-by-system", CommandHandle::ReceivedBySystem),
    ("command-interface-error", CommandHandle::InterfaceError),
];

const KEYWORDS: [&str; 7] = [
    "state",
    "command",
    "command-ack",
    "command-abort",
    "update-ack",
    "simultaneous",
    "delay",
];

type Parsed<T> = Result<T, Diagnostic>;

/// Compiles the script `text`, whose spans will name `file`.
pub fn compile_script(text: &str, file: FileId) -> Result<Script, Vec<Diagnostic>> {
    let cursor = Cursor::new(text, file);
    let word = Word {
        text: "",
        span: cursor.span,
    };
    let mut parser = Parser {
        cursor,
        next: word,
        previous: word,
        names: Names::default(),
        argument_types: BTreeMap::new(),
        errors: Vec::new(),
    };
    parser.take();
    let script = parser.script().map_err(|error| parser.errors.push(error));
    match script {
        Ok(script) if parser.errors.is_empty() => Ok(script),
        _ => Err(parser.errors),
    }
}

/// A token. Its text is empty at the end of the file.
#[derive(Clone, Copy)]
struct Word<'a> {
    text: &'a str,
    span: Span,
}

impl<'a> Word<'a> {
    fn quoted(&self) -> Option<&'a str> {
        self.text.strip_prefix('"')?.strip_suffix('"')
    }

    /// A string without its quotes, or a bare word or number.
    fn content(&self) -> Option<&'a str> {
        self.quoted().or(self
            .text
            .starts_with(is_word_character)
            .then_some(self.text))
    }
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-' | '+' | '.' | '<' | '>')
}

/// One value or a list of them, with the type after it.
struct Typed<'a> {
    words: Vec<Word<'a>>,
    ty: Type,
    span: Span,
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    next: Word<'a>,
    previous: Word<'a>,
    names: Names,
    argument_types: BTreeMap<Span, Vec<Scalar>>,
    errors: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    fn take(&mut self) -> Word<'a> {
        self.cursor.skip_space();
        let rest = self.cursor.rest();
        let length = match rest.chars().next() {
            Some('"') => rest[1..].find('"').map_or(1, |end| end + 2),
            Some(c) if is_word_character(c) => {
                rest.find(|c| !is_word_character(c)).unwrap_or(rest.len())
            }
            other => other.map_or(0, char::len_utf8),
        };
        let span = Span {
            length: length as u32,
            ..self.cursor.span
        };
        self.cursor.advance(length);
        self.previous = std::mem::replace(
            &mut self.next,
            Word {
                text: &rest[..length],
                span,
            },
        );
        self.previous
    }

    fn eat(&mut self, text: &str) -> bool {
        self.next.text == text && !self.take().text.is_empty()
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        self.eat(text)
            .then_some(())
            .ok_or_else(|| self.expected(&format!("`{text}`")))
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let (span, message) = match self.next.text {
            "" => (
                self.previous.span,
                format!("expected {what}, found the end of the text"),
            ),
            "\"" => (self.next.span, "this string has no closing quote".into()),
            found => (
                self.next.span,
                format!("expected {what}, found `{}`", shortened(found)),
            ),
        };
        Diagnostic::error(span, message)
    }

    fn script(&mut self) -> Parsed<Script> {
        let (mut initial, mut steps) = (None, None);
        while !self.next.text.is_empty() || (initial.is_none() && steps.is_none()) {
            if initial.is_none() && self.eat("initial-state") {
                initial = Some(self.block(Self::initial_event)?);
            } else if steps.is_none() && self.eat("script") {
                steps = Some(self.block(Self::step)?);
            } else {
                let error = self.expected("one `initial-state { ... }` and one `script { ... }`");
                return Err(error.suggesting(
                    self.next.text,
                    ["initial-state", "script"]
                        .into_iter()
                        .filter(|word| *word != self.next.text),
                ));
            }
        }
        let mut script = Script::new(initial.unwrap_or_default(), steps.unwrap_or_default());
        script.argument_types = std::mem::take(&mut self.argument_types);
        Ok(script)
    }

    /// Items in braces. After an error it goes on at the next one.
    fn block<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("{")?;
        let (opening, mut items) = (self.previous.span, Vec::new());
        while !self.eat("}") {
            if self.next.text.is_empty() {
                return Err(Diagnostic::error(opening, "this `{` is never closed"));
            }
            match item(self) {
                Ok(item) => items.push(item),
                Err(error)
                    if self.next.text.is_empty() || self.errors.len() + 1 >= MAX_DIAGNOSTICS =>
                {
                    return Err(error);
                }
                Err(error) => {
                    self.errors.push(error);
                    self.skip_item();
                }
            }
        }
        self.eat(";");
        Ok(items)
    }

    fn skip_item(&mut self) {
        let mut open = 0_usize;
        while !self.next.text.is_empty() && (open > 0 || self.next.text != "}") {
            let word = self.take().text;
            open = open + usize::from(word == "{") - usize::from(word == "}");
            if open == 0 && matches!(word, ";" | "}") {
                return;
            }
        }
    }

    /// A `;` that is missing at the end of a line is reported there, and taken as read.
    fn semicolon(&mut self) -> Parsed<()> {
        let last = self.previous.span;
        if self.next.text == ";" || self.next.span.line == last.line {
            return self.expect(";");
        }
        let column = last.column.saturating_add(last.length);
        self.errors.push(Diagnostic::error(
            Span {
                column,
                length: 1,
                ..last
            },
            "expected `;`",
        ));
        Ok(())
    }

    fn initial_event(&mut self) -> Parsed<ScriptEvent> {
        match self.next.text {
            "state" => self.event(),
            _ => Err(self
                .expected("`state`")
                .with_help("the initial state holds only states")),
        }
    }

    fn step(&mut self) -> Parsed<Vec<ScriptEvent>> {
        if self.eat("delay") {
            self.semicolon().map(|()| Vec::new())
        } else if self.eat("simultaneous") {
            self.block(Self::event)
        } else {
            Ok(vec![self.event()?])
        }
    }

    fn event(&mut self) -> Parsed<ScriptEvent> {
        let Word {
            text: keyword,
            span,
        } = self.next;
        let kind = if self.eat("update-ack") {
            EventKind::UpdateAck { node: self.name()? }
        } else if self.eat("state") {
            let (name, args) = (self.name()?, self.arguments(span)?);
            EventKind::State {
                name,
                args,
                value: self.result()?,
            }
        } else if let Some(&(_, handle)) = HANDLES.iter().find(|(word, _)| self.eat(word)) {
            let (name, args) = (self.name()?, self.arguments(span)?);
            EventKind::Handle {
                name,
                args,
                node: None,
                handle,
            }
        } else if matches!(keyword, "command" | "command-ack" | "command-abort") {
            self.reply()?
        } else {
            let keywords = KEYWORDS.into_iter().chain(HANDLES.map(|(word, _)| word));
            let error = self.expected("an event, such as `state` or `command-success`");
            return Err(error.suggesting(keyword, keywords.filter(|word| *word != keyword)));
        };
        self.semicolon()?;
        Ok(ScriptEvent { span, kind })
    }

    fn reply(&mut self) -> Parsed<EventKind> {
        let keyword = self.take();
        let (name, args, node) = (self.name()?, self.arguments(keyword.span)?, None);
        let value = self.result()?;
        Ok(match keyword.text {
            "command" => EventKind::Return {
                name,
                args,
                node,
                value,
            },
            "command-abort" => EventKind::AbortAck {
                name,
                args,
                node,
                result: value,
            },
            _ => {
                let handle = psx::parse_handle(&value, keyword.span).map_err(|error| *error)?;
                EventKind::Handle {
                    name,
                    args,
                    node,
                    handle,
                }
            }
        })
    }

    fn word(&mut self, what: &str) -> Parsed<Word<'a>> {
        self.next.content().ok_or_else(|| self.expected(what))?;
        Ok(self.take())
    }

    fn name(&mut self) -> Parsed<Name> {
        let word = self.word("a name")?;
        Ok(self.names.get(word.quoted().unwrap_or(word.text)))
    }

    /// A list in parentheses, or `None` if none comes next.
    fn list<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Option<Vec<T>>> {
        if !self.eat("(") {
            return Ok(None);
        }
        let mut items = Vec::new();
        while !self.eat(")") {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            items.push(item(self)?);
        }
        Ok(Some(items))
    }

    fn arguments(&mut self, event: Span) -> Parsed<Vec<Value>> {
        let arguments = self.list(|parser| {
            let typed = parser.typed()?;
            Ok((parser.value(&typed, true)?, typed.ty.scalar))
        })?;
        let (values, types): (Vec<_>, _) = arguments.into_iter().flatten().unzip();
        if values.contains(&Value::Unknown) {
            self.argument_types.insert(event, types);
        }
        Ok(values)
    }

    fn result(&mut self) -> Parsed<Value> {
        self.expect("=")?;
        self.typed().and_then(|typed| self.value(&typed, false))
    }

    fn typed(&mut self) -> Parsed<Typed<'a>> {
        let span = self.next.span;
        let words = match self.list(|parser| parser.word("a value"))? {
            Some(words) => words,
            None => vec![self.word("a value")?],
        };
        self.expect(":").map_err(|error| {
            error.with_help("each value has its type after it, as in `1.5 : real`")
        })?;
        let ty = self.word("a type")?;
        let ty = psx::parse_type(ty.text, ty.span).map_err(|error| *error)?;
        Ok(Typed { words, ty, span })
    }

    fn value(&mut self, Typed { words, ty, span }: &Typed, is_parameter: bool) -> Parsed<Value> {
        match &words[..] {
            [word] if !ty.array => self.scalar(word, ty.scalar, is_parameter),
            _ if !ty.array => Err(Diagnostic::error(
                *span,
                "a list of values needs an array type, such as `real-array`",
            )),
            _ if words.len() > MAX_ARRAY_SIZE => Err(array_too_large(*span)),
            _ => words
                .iter()
                .map(|word| self.scalar(word, ty.scalar, false))
                .collect::<Parsed<_>>()
                .map(Value::Array),
        }
    }

    fn scalar(&mut self, word: &Word, scalar: Scalar, is_parameter: bool) -> Parsed<Value> {
        if word.text == "<unknown>" {
            return Ok(Value::Unknown);
        }
        let text = word.quoted().unwrap_or(word.text);
        psx::parse_scalar(text, scalar, is_parameter, &mut self.names)
            .map_err(|message| Diagnostic::error(word.span, message))
    }
}
