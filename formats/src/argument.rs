//! A value as it is typed on a command line, read as the type that its variable has.

use exec_core::{Scalar, Type, Value};

use crate::{iso8601, literal};

/// Reads `text` as a value of type `ty`, or says why it is not one.
///
/// A String needs no quotes. A Real may be an ISO 8601 date or duration. An array is written
/// `#(1 2 3)`, `[1, 2, 3]` or `1,2,3`. `UNKNOWN` is the unknown value of any type but String.
pub fn parse(text: &str, ty: Type) -> Result<Value, String> {
    if ty == Type::STRING {
        return Ok(unquoted(text).unwrap_or(text).into());
    }
    let text = text.trim();
    if text.eq_ignore_ascii_case("unknown") {
        return Ok(Value::Unknown);
    }
    let bracketed = between(text, "#(", ")").or_else(|| between(text, "[", "]"));
    match bracketed
        .filter(|_| ty.array || ty == Type::ANY)
        .or(ty.array.then_some(text))
    {
        Some(list) => elements(list)
            .map(|text| scalar(text, ty.scalar))
            .collect::<Result<_, _>>()
            .map(Value::Array),
        None => scalar(text, ty.scalar),
    }
}

fn scalar(text: &str, scalar: Scalar) -> Result<Value, String> {
    let time = || iso8601::parse_date(text).or_else(|| iso8601::parse_duration(text));
    // People who type 010 mean ten.
    let integer = || text.parse().or_else(|_| literal::integer(text));
    match scalar {
        _ if text.eq_ignore_ascii_case("unknown") => Ok(Value::Unknown),
        Scalar::Boolean => literal::boolean(text).map(Value::from),
        Scalar::Integer => integer().map(Value::from),
        Scalar::Real => literal::real(text)
            .or_else(|cause| time().ok_or(cause))
            .map(Value::from),
        Scalar::String => Ok(unquoted(text).unwrap_or(text).into()),
        Scalar::Any => {
            let number = integer()
                .map(Value::from)
                .or_else(|_| literal::real(text).map(Value::from));
            let value = number.or_else(|_| literal::boolean(text).map(Value::from));
            Ok(value.unwrap_or_else(|_| unquoted(text).unwrap_or(text).into()))
        }
    }
}

fn between<'a>(text: &'a str, open: &str, close: &str) -> Option<&'a str> {
    text.strip_prefix(open)?.strip_suffix(close)
}

fn unquoted(text: &str) -> Option<&str> {
    between(text, "\"", "\"").filter(|inner| !inner.contains('"'))
}

/// Splits at commas and spaces that are not inside quotes.
fn elements(list: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let separates = move |character: char| {
        is_quoted ^= character == '"';
        !is_quoted && (character == ',' || character.is_whitespace())
    };
    list.split(separates).filter(|element| !element.is_empty())
}

/// The array of these elements, if they are scalars of one type. Integers among Reals become Reals.
pub fn array(elements: Vec<Value>) -> Option<Value> {
    let has_real = elements.iter().any(|it| matches!(it, Value::Real(_)));
    if elements.iter().any(|it| it.as_array().is_some()) {
        return None;
    }
    let array = Value::Array(elements.into());
    array.convert(match has_real {
        true => Type::array_of(Scalar::Real),
        false => array.type_of(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_as_its_variables_type() {
        let strings = Type::array_of(Scalar::String);
        let cases = [
            ("010", Type::INTEGER, Value::Integer(10)),
            ("2", Type::REAL, Value::Real(2.0)),
            ("PT1M", Type::REAL, Value::Real(60.0)),
            ("TRUE", Type::BOOLEAN, true.into()),
            ("12", Type::STRING, "12".into()),
            ("\"a b\"", Type::STRING, "a b".into()),
            ("unknown", Type::REAL, Value::Unknown),
            (
                "#(1 2)",
                Type::array_of(Scalar::Real),
                vec![1.0, 2.0].into(),
            ),
            ("1,2", Type::array_of(Scalar::Integer), vec![1, 2].into()),
            ("[\"a, b\", c]", strings, vec!["a, b", "c"].into()),
        ];
        for (text, ty, value) in cases {
            assert_eq!(parse(text, ty), Ok(value), "{text}");
        }
        assert_eq!(
            parse("1.5", Type::INTEGER),
            Err("`1.5` is not an Integer".into())
        );
    }
}
