//! The values of number and string tokens.

use std::iter::Peekable;
use std::str::Chars;

use exec_core::{Diagnostic, Scalar, Type, Value};

use super::token::Token;

/// The digits of a whole number, in any of the four radixes.
pub(super) fn whole_number(text: &str) -> Option<i64> {
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &text[2..]),
        [b'0', b'o' | b'O', ..] => (8, &text[2..]),
        [b'0', b'b' | b'B', ..] => (2, &text[2..]),
        _ => (10, text),
    };
    i64::from_str_radix(digits, radix).ok()
}

/// The sign is applied here because -2147483648 is an Integer and 2147483648 is not.
pub(super) fn number(token: &Token, negative: bool) -> Result<Value, Diagnostic> {
    let text = &*token.text;
    let sign = if negative { -1 } else { 1 };
    let refuse =
        |cause: &str| Diagnostic::error(token.span(), format!("{} {cause}", token.described()));
    let whole = whole_number(text);
    if whole.is_some() || text.bytes().all(|byte| byte.is_ascii_digit()) {
        let fitting = whole.and_then(|whole| i32::try_from(whole * i64::from(sign)).ok());
        return fitting.map(Value::Integer).ok_or_else(|| {
            refuse("does not fit an Integer, which has 32 bits")
                .with_help("write it as a Real, with a decimal point")
        });
    }
    match text.parse::<f64>() {
        Ok(real) if real.is_finite() => Ok(Value::Real(real * f64::from(sign))),
        Ok(_) => Err(refuse("is too large for a Real")),
        Err(_) => Err(refuse("is not a number")),
    }
}

/// The text between a string's quotes, with its escapes read.
pub(super) fn string(token: &Token) -> Result<String, Diagnostic> {
    let written = &token.text[1..token.text.len() - 1];
    let mut chars = written.chars().peekable();
    let mut text = String::with_capacity(written.len());
    while let Some(c) = chars.next() {
        if c != '\\' {
            text.push(c);
        } else {
            let letter = chars.peek().copied().unwrap_or_default();
            text.push(escape(&mut chars).ok_or_else(|| {
                let message = format!("this string has a bad escape at `\\{letter}`");
                Diagnostic::error(token.span(), message).with_help("write a backslash as `\\\\`")
            })?);
        }
    }
    Ok(text)
}

fn escape(chars: &mut Peekable<Chars>) -> Option<char> {
    match *chars.peek()? {
        '0'..='3' => return character_code(chars, 8, 1, 3),
        '4'..='7' => return character_code(chars, 8, 1, 2),
        _ => {}
    }
    match chars.next()? {
        'b' => Some('\u{8}'),
        'f' => Some('\u{c}'),
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        'x' => character_code(chars, 16, 1, 8),
        'u' => character_code(chars, 16, 4, 4),
        'U' => character_code(chars, 16, 8, 8),
        c @ ('"' | '\'' | '\\' | '\n') => Some(c),
        _ => None,
    }
}

fn character_code(chars: &mut Peekable<Chars>, radix: u32, least: u32, most: u32) -> Option<char> {
    let (mut code, mut digits) = (0, 0);
    while digits < most
        && let Some(digit) = chars.next_if(|c| c.is_digit(radix))
    {
        code = code * radix + digit.to_digit(radix)?;
        digits += 1;
    }
    char::from_u32(code).filter(|_| digits >= least)
}

/// A constant as one of type `ty`: an Integer serves as a Real, and 0 and 1 as Booleans.
pub(super) fn converted(value: &Value, ty: Type) -> Option<Value> {
    match (value, ty.scalar) {
        (Value::Array(elements), scalar) if ty.array => {
            let elements = elements
                .iter()
                .map(|element| converted(element, Type::of(scalar)));
            elements.collect::<Option<_>>().map(Value::Array)
        }
        (Value::Integer(bit @ (0 | 1)), Scalar::Boolean) if !ty.array => Some((*bit == 1).into()),
        _ if ty.accepts(value.type_of()) => value.convert(ty),
        _ => None,
    }
}
