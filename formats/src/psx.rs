//! The reader of XML scripts (.psx). It holds one step at a time.

use std::fs::File;
use std::io::Read;

use exec_core::limits::MAX_ARRAY_SIZE;
use exec_core::model::Name;
use exec_core::{CommandHandle, Diagnostic, FileId, Scalar, Span, Type, Value};

use crate::literal::{self, is_not};
use crate::names::Names;
use crate::script::{EventKind, ScriptEvent, ScriptSource};
use crate::text::TextReader;
use crate::xml::{Cursor, Vocabulary, elements};

type Element = crate::xml::Element<Tag>;

#[derive(Clone, Copy, PartialEq)]
enum Tag {
    State,
    Command,
    CommandAck,
    CommandAbort,
    UpdateAck,
    SendPlan,
    Param,
    Value,
    Simultaneous,
    Delay,
    InitialState,
    Script,
    Root,
}

elements! {
    Tag: State Command CommandAck CommandAbort UpdateAck SendPlan Param Value Simultaneous Delay
    InitialState Script;
    "Result" => Tag::Value,
    "PLEXILScript" => Tag::Root,
}

impl Vocabulary for Tag {
    #[inline]
    fn find(name: &str) -> Option<(&'static str, Self)> {
        find_listed(name)
    }

    #[cold]
    fn unknown(name: &str, span: Span) -> Diagnostic {
        Diagnostic::error(span, format!("a script has no element <{name}>"))
            .suggesting(name, NAMES.iter().copied())
    }
}

const ROOT_HOLDS: &str = "one <InitialState>, and after it one <Script>";

/// A .psx file that is read as its steps are asked for, so an error shows when it is reached.
pub struct ScriptReader<R = File> {
    xml: Cursor<R>,
    names: Names,
    place: Place,
    /// The emptied argument lists of the last step, to be filled again.
    spare: Vec<Vec<Value>>,
}

#[derive(Clone, Copy)]
enum Place {
    Start,
    InScript { root: Element, script: Element },
    End,
}

impl<R: Read> ScriptSource for ScriptReader<R> {
    fn next_step(&mut self, events: &mut Vec<ScriptEvent>) -> Result<bool, Diagnostic> {
        self.recycle(events);
        let found = match self.place {
            Place::Start => {
                self.place = self.initial_state(events).unwrap_or(Place::End);
                true
            }
            Place::InScript { root, script } => self.step(&root, &script, events),
            Place::End => false,
        };
        match self.xml.errors().first() {
            Some(error) => Err(error.clone()),
            None => Ok(found),
        }
    }
}

impl<R: Read> ScriptReader<R> {
    /// Reads the script in `input`, whose spans will name `file`.
    pub fn new(file: FileId, input: TextReader<R>) -> Self {
        Self {
            xml: Cursor::new(file, input),
            names: Names::default(),
            place: Place::Start,
            spare: Vec::new(),
        }
    }

    fn recycle(&mut self, events: &mut Vec<ScriptEvent>) {
        while let Some(event) = events.pop() {
            if let EventKind::State { mut args, .. }
            | EventKind::Return { mut args, .. }
            | EventKind::Handle { mut args, .. }
            | EventKind::AbortAck { mut args, .. } = event.kind
            {
                args.clear();
                self.spare.push(args);
            }
        }
    }

    /// Reads up to the start of `<Script>`.
    fn initial_state(&mut self, events: &mut Vec<ScriptEvent>) -> Option<Place> {
        let root = self.xml.root("PLEXILScript", "a PLEXIL script")?;
        while let Some(part) = self.xml.child() {
            match part.tag {
                Tag::Script => return Some(Place::InScript { root, script: part }),
                Tag::InitialState => {
                    while let Some(child) = self.xml.child() {
                        match child.tag {
                            Tag::State => self.event(&child, &part, events),
                            _ => self.xml.unexpected(&child, &part, "<State>"),
                        }
                    }
                }
                _ => self.xml.unexpected(&part, &root, ROOT_HOLDS),
            }
        }
        self.xml.finish::<Tag>();
        None
    }

    fn step(&mut self, root: &Element, script: &Element, events: &mut Vec<ScriptEvent>) -> bool {
        let Some(element) = self.xml.child() else {
            if let Some(extra) = self.xml.child() {
                self.xml.unexpected(&extra, root, ROOT_HOLDS);
            }
            self.xml.finish::<Tag>();
            self.place = Place::End;
            return false;
        };
        match element.tag {
            Tag::Delay => self.xml.skip::<Tag>(),
            Tag::Simultaneous => {
                while let Some(child) = self.xml.child() {
                    self.event(&child, &element, events);
                }
            }
            _ => self.event(&element, script, events),
        }
        true
    }

    fn event(&mut self, element: &Element, parent: &Element, events: &mut Vec<ScriptEvent>) {
        const HOLDS: &str = "events: <State>, <Command>, <CommandAck>, <CommandAbort>, \
            <UpdateAck> and <SendPlan>";
        let kind = match element.tag {
            Tag::State | Tag::Command | Tag::CommandAck | Tag::CommandAbort => self.call(element),
            Tag::UpdateAck => self
                .only_attribute(element, "name")
                .map(|node| EventKind::UpdateAck { node }),
            Tag::SendPlan => self
                .only_attribute(element, "file")
                .map(|file| EventKind::SendPlan { file }),
            _ => return self.xml.unexpected(element, parent, HOLDS),
        };
        let span = element.span;
        match kind {
            Ok(kind) => events.push(ScriptEvent { span, kind }),
            Err(error) => self.xml.stop(*error),
        }
    }

    fn only_attribute(&mut self, element: &Element, key: &str) -> Fallible<Name> {
        let value = self.xml.attribute(key);
        let value = value.ok_or_else(|| needs(element, &format!("a {key} attribute")))?;
        let value = self.names.get(value);
        self.xml.skip::<Tag>();
        Ok(value)
    }

    /// Reads an event that has a name, arguments and a value.
    fn call(&mut self, element: &Element) -> Fallible<EventKind> {
        let name = self.xml.attribute("name");
        let name = name.ok_or_else(|| needs(element, "a name attribute"))?;
        let name = self.names.get(name);
        let node = self.xml.attribute("node").map(|node| self.names.get(node));
        let ty = match (element.tag, self.xml.attribute("type")) {
            (Tag::CommandAck, _) => Type::STRING,
            (_, Some(ty)) => parse_type(ty, element.span)?,
            (_, None) => return Err(needs(element, "a type attribute")),
        };
        let mut args = self.spare.pop().unwrap_or_default();
        let value = self.contents(element, ty, &mut args)?;
        Ok(match element.tag {
            Tag::State => EventKind::State { name, args, value },
            Tag::Command => EventKind::Return {
                name,
                args,
                node,
                value,
            },
            Tag::CommandAck => EventKind::Handle {
                name,
                args,
                node,
                handle: parse_handle(&value, element.span)?,
            },
            _ => EventKind::AbortAck {
                name,
                args,
                node,
                result: value,
            },
        })
    }

    /// Adds an event's parameters to `args`, and gives its value.
    fn contents(&mut self, element: &Element, ty: Type, args: &mut Vec<Value>) -> Fallible<Value> {
        let (mut scalar, mut elements) = (None, Vec::new());
        while let Some(child) = self.xml.child() {
            match child.tag {
                Tag::Param => args.push(self.parameter(&child)?),
                Tag::Value if elements.len() == MAX_ARRAY_SIZE => {
                    return Err(Box::new(literal::array_too_large(element.span)));
                }
                Tag::Value if ty.array => elements.push(self.value(&child, ty.scalar)?),
                Tag::Value if scalar.is_none() => scalar = Some(self.value(&child, ty.scalar)?),
                Tag::Value => return Err(needs(element, "an array type to hold several values")),
                _ => self
                    .xml
                    .unexpected(&child, element, "<Param>, and <Value> or <Result>"),
            }
        }
        match (scalar, element.tag) {
            (Some(value), _) => Ok(value),
            _ if ty.array => Ok(Value::Array(elements.into())),
            (None, Tag::State) => Err(needs(element, "a <Value>")),
            (None, _) => Err(needs(element, "a <Result>")),
        }
    }

    fn parameter(&mut self, element: &Element) -> Fallible<Value> {
        let ty = self.xml.attribute("type");
        let ty = ty.map(|ty| parse_type(ty, element.span)).transpose()?;
        let Some(Type {
            scalar,
            array: true,
        }) = ty
        else {
            return self.value(element, ty.map_or(Scalar::String, |ty| ty.scalar));
        };
        // PLEXIL takes any array parameter for a string. `#(1 2)` is our own extension.
        let text = self.xml.text(element);
        let parsed = match text
            .strip_prefix("#(")
            .and_then(|rest| rest.strip_suffix(')'))
        {
            Some(elements) => parse_elements(elements, scalar, &mut self.names),
            None => parse_scalar(text, Scalar::String, true, &mut self.names),
        };
        parsed.map_err(|message| Box::new(Diagnostic::error(element.span, message)))
    }

    fn value(&mut self, element: &Element, scalar: Scalar) -> Fallible<Value> {
        let text = self.xml.text(element);
        let parsed = parse_scalar(text, scalar, element.tag == Tag::Param, &mut self.names);
        parsed.map_err(|message| Box::new(Diagnostic::error(element.span, message)))
    }
}

/// The error is boxed so that the results on the path of every event stay small.
type Fallible<T> = Result<T, Box<Diagnostic>>;

#[cold]
fn needs(element: &Element, what: &str) -> Box<Diagnostic> {
    let message = format!("<{}> needs {what}", element.name);
    Box::new(Diagnostic::error(element.span, message))
}

/// A value of a script. An unknown parameter is spelt differently from other unknown values.
#[inline]
pub(crate) fn parse_scalar(
    text: &str,
    scalar: Scalar,
    is_parameter: bool,
    names: &mut Names,
) -> Result<Value, String> {
    let word = text.trim_ascii();
    match scalar {
        Scalar::String if is_parameter && text == "UNKNOWN" => Ok(Value::Unknown),
        Scalar::String if !is_parameter && is_unknown(text) => Ok(Value::Unknown),
        Scalar::String | Scalar::Any => Ok(Value::String(names.get(text))),
        _ if word == "UNKNOWN" || is_unknown(word) => Ok(Value::Unknown),
        Scalar::Boolean => literal::boolean(word).map(Value::Boolean),
        Scalar::Integer => parse_integer(word).map(Value::Integer),
        Scalar::Real => literal::real(word).map(Value::Real),
    }
}

/// The elements of an array parameter: words, or strings in quotes with `\` before a `"` or `\`.
fn parse_elements(text: &str, scalar: Scalar, names: &mut Names) -> Result<Value, String> {
    let (mut chars, mut elements) = (text.chars(), Vec::new());
    while let Some(first) = chars.find(|c| !c.is_whitespace()) {
        let mut word = String::new();
        elements.push(if first == '"' {
            while let Some(c) = chars.next().filter(|&c| c != '"') {
                word.extend(if c == '\\' { chars.next() } else { Some(c) });
            }
            word.into()
        } else {
            word.push(first);
            word.extend(chars.by_ref().take_while(|c| !c.is_whitespace()));
            parse_scalar(&word, scalar, true, names)?
        });
        if elements.len() > MAX_ARRAY_SIZE {
            return Err(literal::array_too_large(Span::default()).message);
        }
    }
    let array = Value::from(elements).convert(Type::array_of(scalar));
    array.ok_or_else(|| is_not(text, &format!("a list of {scalar} values")))
}

fn is_unknown(text: &str) -> bool {
    text.eq_ignore_ascii_case("Plexil_Unknown")
}

/// Unlike a plan's, a script's Integer is decimal even after a 0. A whole Real serves as one.
fn parse_integer(text: &str) -> Result<i32, String> {
    text.parse().or_else(|_| {
        let real = literal::real(text).ok().map(Value::Real);
        real.and_then(|real| real.as_integer())
            .ok_or_else(|| is_not(text, "an Integer of 32 bits"))
    })
}

/// PLEXIL looks only at how a type starts, so `integer` and `boolean` serve too.
pub(crate) fn parse_type(text: &str, span: Span) -> Fallible<Type> {
    let starts = |start: &str| {
        let head = text.as_bytes().get(..start.len());
        head.is_some_and(|head| head.eq_ignore_ascii_case(start.as_bytes()))
    };
    let scalar = match () {
        () if starts("real") => Scalar::Real,
        () if starts("int") => Scalar::Integer,
        () if starts("string") => Scalar::String,
        () if starts("bool") => Scalar::Boolean,
        () => {
            let error = Diagnostic::error(span, is_not(text, "a type"))
                .with_help("write bool, int, real or string, with -array after it for an array");
            return Err(Box::new(error));
        }
    };
    let array = text.ends_with("array") || text.ends_with("Array");
    Ok(Type { scalar, array })
}

pub(crate) fn parse_handle(value: &Value, span: Span) -> Fallible<CommandHandle> {
    let text = match value.as_str() {
        Some(text) => text.trim_ascii(),
        None => &value.to_string(),
    };
    CommandHandle::from_name(text).ok_or_else(|| {
        let error = Diagnostic::error(span, is_not(text, "a command handle"))
            .with_help("write one such as COMMAND_SUCCESS or COMMAND_FAILED")
            .suggesting(text, CommandHandle::ALL.iter().map(|handle| handle.name()));
        Box::new(error)
    })
}
