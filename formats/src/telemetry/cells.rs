//! A cell's text as a value, however its program or its country spells it.

use exec_core::{Scalar, Type, Value};

use crate::iso8601;
use crate::literal::{boolean, is_not, shortened};

/// What spreadsheets and data frames write for a cell with no value.
const MISSING: &[&str] = &["na", "n/a", "#n/a", "<na>", "null", "none"];

const TRUTHS: [(&str, bool); 4] = [("yes", true), ("no", false), ("on", true), ("off", false)];

/// Which mark a file puts before its decimals. It matters only for such a number as `1,234`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
    /// Either, as in a file of semicolons that has shown neither.
    Either,
    /// A point for sure, and there is no telling what a comma would be.
    Unproven,
}

impl DecimalMark {
    /// The mark that a cell proves, if it proves one.
    pub fn shown_by(text: &str) -> Option<Self> {
        let place = text.rfind([',', '.'])?;
        let mark = if text[place..].starts_with(',') {
            Self::Comma
        } else {
            Self::Point
        };
        let (as_point, as_comma) = (
            number(text, Self::Point).ok()?,
            number(text, Self::Comma).ok()?,
        );
        let is_only_grouped = text.matches(&text[place..=place]).count() > 1;
        (as_point == as_comma && !is_only_grouped).then_some(mark)
    }
}

/// A cell as a value of type `ty`, unless it is empty.
pub(super) fn value(text: &str, ty: Type, mark: DecimalMark) -> Result<Option<Value>, String> {
    let text = text.trim();
    let is_missing = || MISSING.iter().any(|it| it.eq_ignore_ascii_case(text));
    let value = match ty.scalar {
        _ if text.is_empty() => return Ok(None),
        _ if ty.array => {
            return Err(is_not(
                text,
                "an array: give each element a column, as in `q[0]`",
            ));
        }
        Scalar::String => Ok(text.into()),
        Scalar::Real => number(text, mark)
            .or_else(|cause| iso8601::parse_date(text).ok_or(cause))
            .map(Value::Real),
        // Neither has a NaN, so there it stands for no value.
        Scalar::Integer | Scalar::Boolean if text.eq_ignore_ascii_case("nan") => return Ok(None),
        Scalar::Integer => integer(text, mark),
        Scalar::Boolean => boolean(text).map(Value::Boolean).or_else(|_| {
            let word = TRUTHS
                .iter()
                .find(|(word, _)| word.eq_ignore_ascii_case(text));
            let truth = word.map(|&(_, truth)| truth.into());
            let truth = truth.or_else(|| as_truth(number(text, mark).ok()?));
            truth.ok_or_else(|| is_not(text, "a Boolean: write true, false, 1 or 0"))
        }),
        Scalar::Any if is_missing() => return Ok(None),
        Scalar::Any => Ok(by_its_look(text, mark)),
    };
    match value {
        Err(_) if is_missing() => Ok(None),
        value => value.map(Some),
    }
}

pub(super) fn as_truth(number: f64) -> Option<Value> {
    (number == 0.0 || number == 1.0).then_some(Value::Boolean(number == 1.0))
}

fn integer(text: &str, mark: DecimalMark) -> Result<Value, String> {
    let whole = text
        .parse()
        .ok()
        .or_else(|| Value::Real(number(text, mark).ok()?).as_integer());
    let whole = whole.ok_or_else(|| is_not(text, "an Integer, which is a whole number of 32 bits"));
    whole.map(Value::Integer)
}

fn by_its_look(text: &str, mark: DecimalMark) -> Value {
    (text.parse().map(Value::Integer).ok())
        .or_else(|| number(text, mark).map(Value::Real).ok())
        .or_else(|| boolean(text).map(Value::Boolean).ok())
        .unwrap_or_else(|| text.into())
}

/// A number with a decimal point or comma, and perhaps with its thousands set apart.
#[inline]
pub(super) fn number(text: &str, mark: DecimalMark) -> Result<f64, String> {
    plain_number(text, mark).map_or_else(|| local_number(text.trim(), mark), Ok)
}

/// A number as programs write it.
#[inline]
pub(super) fn plain_number(text: &str, mark: DecimalMark) -> Option<f64> {
    let number = text.parse().ok()?;
    (mark != DecimalMark::Comma || !text.contains('.')).then_some(number)
}

fn local_number(text: &str, mark: DecimalMark) -> Result<f64, String> {
    use DecimalMark::{Comma, Point, Unproven};
    let not_a_number = || is_not(text, "a number");
    let unsigned = text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text);
    let (whole, decimals) = match unsigned
        .rfind([',', '.'])
        .map(|place| unsigned.split_at(place))
    {
        Some((whole, rest)) if whole.contains(&rest[..1]) => (unsigned, ""),
        Some((whole, rest)) if could_be_thousands(whole, &rest[1..]) => match (&rest[..1], mark) {
            (",", Point) | (".", Comma) => (unsigned, ""),
            (",", Unproven) => {
                return Err(format!(
                    "`{}` is ambiguous: its comma may set off decimals or thousands; write a decimal point",
                    shortened(text)
                ));
            }
            _ => (whole, rest),
        },
        Some(parts) => parts,
        None => (unsigned, ""),
    };
    let mut groups = whole.split([',', '.', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}']);
    let first = groups.next().unwrap_or_default();
    let is_grouped = first.len() < whole.len();
    let is_well_grouped = (1..=3).contains(&first.len()) && groups.clone().all(|it| it.len() == 3);
    if first.starts_with(['-', '+']) || (is_grouped && !is_well_grouped) {
        return Err(not_a_number());
    }
    let sign = if unsigned.len() == text.len() || text.starts_with('+') {
        ""
    } else {
        "-"
    };
    let mut plain: String = [sign, first].into_iter().chain(groups).collect();
    if let Some(decimals) = decimals.get(1..) {
        plain.extend([".", decimals]);
    }
    plain.parse().map_err(|_| not_a_number())
}

fn could_be_thousands(before: &str, after: &str) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&before.len())
        && !before.starts_with('0')
        && after.len() == 3
        && is_digits(before)
        && is_digits(after)
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::*;
    use super::*;

    #[test]
    fn numbers_read_as_their_country_means_them() {
        let cases = [
            ("1,5", Unproven, Some(1.5)),
            ("-0,125", Point, Some(-0.125)),
            ("2,5E-3", Comma, Some(0.0025)),
            ("1,234", Comma, Some(1.234)),
            ("1,234", Either, Some(1.234)),
            ("1,234", Point, Some(1234.0)),
            ("1,234", Unproven, None),
            ("1.234", Comma, Some(1234.0)),
            ("1.5", Comma, Some(1.5)),
            ("1,234,567", Unproven, Some(1_234_567.0)),
            ("1.234,5", Unproven, Some(1234.5)),
            ("\u{2212}1\u{a0}234.5", Point, Some(-1234.5)),
            (" 7 ", Point, Some(7.0)),
            ("1,2,3", Point, None),
            ("12 m", Point, None),
            ("--1", Point, None),
            (",", Comma, None),
        ];
        for (text, mark, expected) in cases {
            assert_eq!(number(text, mark).ok(), expected, "{text} with {mark:?}");
        }
        let shown = [
            "1,5",
            "1.5",
            "1,234",
            "1.234",
            "1,234,567",
            "1.234,5",
            "a,b",
        ]
        .map(DecimalMark::shown_by);
        assert_eq!(
            shown,
            [
                Some(Comma),
                Some(Point),
                None,
                None,
                None,
                Some(Comma),
                None
            ]
        );
    }
}
