//! Types, values and handles as scripts spell them.

use exec_core::limits::MAX_ARRAY_SIZE;
use exec_core::{CommandHandle, Diagnostic, Scalar, Span, Type, Value};

use super::Fallible;
use crate::literal::{self, is_not};
use crate::names::Names;

/// A value of a script. An unknown parameter is spelt differently from other unknown values.
#[inline(always)]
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

/// PLEXIL takes any array parameter for a string. `#(1 2)` is our own extension.
pub(super) fn parse_array_parameter(
    text: &str,
    scalar: Scalar,
    names: &mut Names,
) -> Result<Value, String> {
    match text
        .strip_prefix("#(")
        .and_then(|rest| rest.strip_suffix(')'))
    {
        Some(elements) => parse_elements(elements, scalar, names),
        None => parse_scalar(text, Scalar::String, true, names),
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

#[inline]
fn is_unknown(text: &str) -> bool {
    text.eq_ignore_ascii_case("Plexil_Unknown")
}

/// Unlike a plan's, a script's Integer is decimal even after a 0. A whole Real serves as one.
#[inline]
fn parse_integer(text: &str) -> Result<i32, String> {
    text.parse().or_else(|_| {
        let real = literal::real(text).ok().map(Value::Real);
        real.and_then(|real| real.as_integer())
            .ok_or_else(|| is_not(text, "an Integer of 32 bits"))
    })
}

#[inline(always)]
pub(crate) fn parse_type(text: &str, span: Span) -> Fallible<Type> {
    match text {
        "bool" => Ok(Type::BOOLEAN),
        "int" => Ok(Type::INTEGER),
        "real" => Ok(Type::REAL),
        "string" => Ok(Type::STRING),
        _ => parse_longer_type(text, span),
    }
}

/// PLEXIL looks only at how a type starts, so `integer` and `boolean` serve too.
fn parse_longer_type(text: &str, span: Span) -> Fallible<Type> {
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
    match value.as_str() {
        Some(text) => handle_named(text, span),
        None => handle_named(&value.to_string(), span),
    }
}

/// Older scripts acknowledge a command with true or false.
pub(super) fn handle_named(text: &str, span: Span) -> Fallible<CommandHandle> {
    let text = text.trim_ascii();
    let handle = CommandHandle::from_name(text).or_else(|| match literal::boolean(text).ok()? {
        true => Some(CommandHandle::Success),
        false => Some(CommandHandle::Failed),
    });
    handle.ok_or_else(|| {
        let error = Diagnostic::error(span, is_not(text, "a command handle"))
            .with_help("write one such as COMMAND_SUCCESS or COMMAND_FAILED")
            .suggesting(text, CommandHandle::ALL.iter().map(|handle| handle.name()));
        Box::new(error)
    })
}
