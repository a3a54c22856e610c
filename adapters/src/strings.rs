//! PLEXIL's string operations, each both a command and a lookup. Positions count bytes, as
//! `strlen` does.

use std::fmt::Write;
use std::path::Path;

use exec_core::Value;
use exec_core::limits::MAX_STRING_BYTES;
use plexec_formats::settings::Table;

use crate::adapter::{
    Adapter, AdapterError, Command, CommandAdapter, LookupAdapter, Offer, Port, Query, Startup,
};

/// `None` means that the arguments are wrong.
type Operation = fn(&[Value]) -> Option<Value>;

/// Each name, what it takes, and what it does.
const OPERATIONS: [(&str, &str, Operation); 10] = [
    ("ToString", "values that come to at most 16 MiB", to_string),
    ("StringToInteger", "the text of an Integer", to_integer),
    ("StringToReal", "the text of a Real", to_real),
    ("StringToBoolean", "true, false, 1 or 0", to_boolean),
    ("substr", "a text, a position in it and a length", substring),
    ("strlwr", "one text", |it| {
        Some(only_text(it)?.to_ascii_lowercase().as_str().into())
    }),
    ("strupr", "one text", |it| {
        Some(only_text(it)?.to_ascii_uppercase().as_str().into())
    }),
    (
        "strindex",
        "a text, a position in it and a replacement",
        at_index,
    ),
    ("find_first_of", "two texts and a position", first_of),
    ("find_last_of", "two texts and a position", last_of),
];

#[derive(Default)]
struct Strings {
    port: Option<Port>,
}

pub(crate) fn from_settings(_: &mut Table<'_>, _: &Path) -> Option<Box<dyn Adapter>> {
    Some(Box::new(Strings::default()))
}

impl Strings {
    fn evaluate(&self, name: &str, arguments: &[Value]) -> Option<Value> {
        let port = self.port.as_ref()?;
        let Some((_, usage, operation)) = OPERATIONS.iter().find(|(it, ..)| *it == name) else {
            port.reject(name, format_args!("`{name}` is no string operation"));
            return None;
        };
        let result = operation(arguments);
        if result.is_none() {
            port.reject(
                name,
                format_args!("`{name}` has no result: it takes {usage}"),
            );
        }
        result
    }
}

impl Adapter for Strings {
    fn start(&mut self, port: Port) -> Result<Startup, AdapterError> {
        self.port = Some(port);
        Ok(Startup::Ready)
    }

    fn offer(&self) -> Offer {
        let names = OPERATIONS.map(|(name, ..)| name.to_owned()).to_vec();
        Offer {
            commands: names.clone(),
            pulled: names,
            is_passive: true,
            ..Offer::default()
        }
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }

    fn as_lookups(&mut self) -> Option<&mut dyn LookupAdapter> {
        Some(self)
    }

    fn is_quick(&self, _: usize) -> bool {
        true
    }
}

impl CommandAdapter for Strings {
    fn execute(&mut self, command: Command) {
        match self.evaluate(command.name(), command.arguments()) {
            Some(result) => command.succeed_with(result),
            None => command.fail(),
        }
    }
}

impl LookupAdapter for Strings {
    fn read(&mut self, query: Query) {
        if let Some(result) = self.evaluate(query.name(), query.arguments()) {
            query.answer(result);
        }
    }
}

/// Any value serves as a text, in the form that `print` gives it.
fn only_text(arguments: &[Value]) -> Option<String> {
    match arguments {
        [only] => Some(only.to_string()),
        _ => None,
    }
}

fn position(value: &Value) -> Option<usize> {
    value.as_integer()?.try_into().ok()
}

/// Bytes as a String. A character that was cut in two becomes U+FFFD.
fn from_bytes(bytes: &[u8]) -> Option<Value> {
    (bytes.len() <= MAX_STRING_BYTES).then(|| String::from_utf8_lossy(bytes).as_ref().into())
}

fn to_string(arguments: &[Value]) -> Option<Value> {
    let mut text = String::new();
    for argument in arguments {
        write!(text, "{argument}").ok()?;
        (text.len() <= MAX_STRING_BYTES).then_some(())?;
    }
    Some(text.as_str().into())
}

fn to_integer(arguments: &[Value]) -> Option<Value> {
    let number: i32 = only_text(arguments)?.trim().parse().ok()?;
    Some(number.into())
}

fn to_real(arguments: &[Value]) -> Option<Value> {
    if let [real @ Value::Real(_)] = arguments {
        return Some(real.clone());
    }
    let number: f64 = only_text(arguments)?.trim().parse().ok()?;
    number.is_finite().then(|| number.into())
}

fn to_boolean(arguments: &[Value]) -> Option<Value> {
    match only_text(arguments)?.to_ascii_lowercase().as_str() {
        "true" | "1" => Some(true.into()),
        "false" | "0" => Some(false.into()),
        _ => None,
    }
}

fn substring(arguments: &[Value]) -> Option<Value> {
    let (text, start, length) = match arguments {
        [text] => (text, 0, usize::MAX),
        [text, start] => (text, position(start)?, usize::MAX),
        [text, start, length] => (text, position(start)?, position(length)?),
        _ => return None,
    };
    let text = text.to_string();
    let rest = text.as_bytes().get(start..)?;
    from_bytes(&rest[..rest.len().min(length)])
}

fn at_index(arguments: &[Value]) -> Option<Value> {
    let text = arguments.first()?.to_string();
    let (before, rest) = text
        .as_bytes()
        .split_at_checked(position(arguments.get(1)?)?)?;
    let (found, after) = rest.split_at(rest.len().min(1));
    match &arguments[2..] {
        [] => from_bytes(found),
        [replacement] => from_bytes(&[before, replacement.to_string().as_bytes(), after].concat()),
        _ => None,
    }
}

/// The positions in a text of any of some bytes, and where the search is to begin.
fn matches(arguments: &[Value]) -> Option<(impl DoubleEndedIterator<Item = usize>, Option<usize>)> {
    let (text, sought, start) = match arguments {
        [text, sought] => (text, sought, None),
        [text, sought, start] => (text, sought, Some(position(start)?)),
        _ => return None,
    };
    let mut is_sought = [false; 256];
    for byte in sought.to_string().bytes() {
        is_sought[usize::from(byte)] = true;
    }
    let bytes = text.to_string().into_bytes().into_iter().enumerate();
    let found = bytes.filter(move |(_, byte)| is_sought[usize::from(*byte)]);
    Some((found.map(|(index, _)| index), start))
}

fn index_or_minus_one(index: Option<usize>) -> Option<Value> {
    Some(index.map_or(Ok(-1), i32::try_from).ok()?.into())
}

fn first_of(arguments: &[Value]) -> Option<Value> {
    let (mut found, start) = matches(arguments)?;
    index_or_minus_one(found.find(|&index| start.is_none_or(|start| index >= start)))
}

fn last_of(arguments: &[Value]) -> Option<Value> {
    let (mut found, start) = matches(arguments)?;
    index_or_minus_one(found.rfind(|&index| start.is_none_or(|start| index <= start)))
}
