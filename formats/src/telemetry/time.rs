//! Which column is the time, and in what unit.

use std::fmt;
use std::str::FromStr;

use crate::iso8601::parse_date;

/// The unit of a time column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// `s`.
    Seconds,
    /// `ms`.
    Milliseconds,
    /// `us`.
    Microseconds,
    /// `ns`.
    Nanoseconds,
}

/// The first spelling of each is the usual one.
const SPELLINGS: [(TimeUnit, &[&str]); 4] = [
    (
        TimeUnit::Seconds,
        &["s", "sec", "secs", "second", "seconds"],
    ),
    (
        TimeUnit::Milliseconds,
        &["ms", "msec", "millis", "milliseconds"],
    ),
    (
        TimeUnit::Microseconds,
        &["us", "µs", "μs", "usec", "micros", "microseconds"],
    ),
    (
        TimeUnit::Nanoseconds,
        &["ns", "nsec", "nanos", "nanoseconds"],
    ),
];

/// What a time column is called, without its unit and its punctuation.
const NAMES: &[&str] = &[
    "time",
    "t",
    "timestamp",
    "stamp",
    "datetime",
    "date",
    "elapsed",
    "elapsedtime",
    "timeboot",
];

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];

impl TimeUnit {
    /// Dividing by it gives the nearest number of seconds, as multiplying would not.
    pub(super) fn per_second(self) -> f64 {
        match self {
            Self::Seconds => 1.0,
            Self::Milliseconds => 1e3,
            Self::Microseconds => 1e6,
            Self::Nanoseconds => 1e9,
        }
    }
}

impl FromStr for TimeUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.to_lowercase();
        let found = SPELLINGS
            .iter()
            .find(|(_, spellings)| spellings.contains(&&*text));
        found
            .map(|&(unit, _)| unit)
            .ok_or("expected s, ms, us or ns")
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = SPELLINGS.iter().find(|(unit, _)| unit == self);
        f.write_str(found.map_or("", |(_, spellings)| spellings[0]))
    }
}

/// Whether a header is that of a time column, and then the unit that it states, if it states one.
pub(super) fn as_time_header(header: &str) -> Option<Option<TimeUnit>> {
    let letters: String = header
        .to_lowercase()
        .chars()
        .filter(|it| it.is_alphanumeric())
        .collect();
    NAMES
        .iter()
        .find_map(|name| match letters.strip_prefix(name)? {
            "" => Some(None),
            // `ts` is a timestamp in any unit, and `dates` and `times` state none.
            "s" if header.chars().all(char::is_alphabetic) => Some(None),
            unit => unit.parse().ok().map(Some),
        })
}

/// The unit with which any header ends, as in `uptime_ms`.
pub(super) fn stated_unit(header: &str) -> Option<TimeUnit> {
    as_time_header(header).unwrap_or_else(|| {
        let words = header.split(|it: char| !it.is_alphanumeric());
        words
            .filter(|word| !word.is_empty())
            .skip(1)
            .last()?
            .parse()
            .ok()
    })
}

/// Seconds since 1970 for a date in ISO 8601, or in another spelling that has only one meaning.
pub(super) fn date(text: &str) -> Option<f64> {
    parse_date(text).or_else(|| {
        let text = text.trim();
        let (day, clock) = match text.find(':') {
            Some(colon) => text.split_at(text[..colon].rfind(' ')?),
            None => (text, "0:00"),
        };
        let [year, month, day] = calendar_day(day)?;
        let (hour, rest) = hour_and_rest(clock)?;
        parse_date(&format!("{year:04}-{month:02}-{day:02}T{hour:02}:{rest}"))
    })
}

/// Seconds for `h:mm:ss`, or for `mm:ss.f` as spreadsheets show it. `10:30` could be either.
pub(super) fn clock(text: &str) -> Option<f64> {
    let (first, rest) = hour_and_rest(text)?;
    let sexagesimal = |text: &str| {
        let is_plain = text.bytes().all(|it| matches!(it, b'0'..=b'9' | b'.'));
        text.parse().ok().filter(|&it: &f64| is_plain && it < 60.0)
    };
    match rest.split_once(':') {
        Some((minutes, seconds)) => {
            let minutes = 60.0 * f64::from(first) + sexagesimal(minutes)?;
            Some(60.0 * minutes + sexagesimal(seconds)?)
        }
        None if rest.contains('.') => Some(60.0 * f64::from(first) + sexagesimal(&rest)?),
        None => None,
    }
}

/// Whether a cell is a time of day, or a span of time, with no date.
pub(super) fn is_clock(text: &str) -> bool {
    hour_and_rest(text).is_some_and(|(_, rest)| rest.starts_with(|it: char| it.is_ascii_digit()))
}

/// The number before a clock's first colon, with AM or PM taken into it, and what follows the colon.
fn hour_and_rest(clock: &str) -> Option<(u32, String)> {
    let (hour, rest) = clock.trim().split_once(':')?;
    let hour: u32 = hour.parse().ok()?;
    let rest = rest.replace(',', ".").to_ascii_uppercase();
    for (suffix, start) in [("AM", 0), ("PM", 12)] {
        if let Some(rest) = rest.strip_suffix(suffix) {
            return (hour <= 12).then(|| (hour % 12 + start, rest.trim_end().to_owned()));
        }
    }
    Some((hour, rest))
}

fn calendar_day(text: &str) -> Option<[u32; 3]> {
    let parts: Vec<_> = text
        .split(['/', '.', '-', ',', ' '])
        .filter(|it| !it.is_empty())
        .collect();
    let &[first, second, third] = &parts[..] else {
        return None;
    };
    let named = |word: &str| {
        (1..)
            .zip(MONTHS)
            .find(|(_, month)| word.to_lowercase().starts_with(month))
            .map(|it| it.0)
    };
    let number = |word: &str| word.parse::<u32>().ok().or_else(|| named(word));
    let (a, b, c) = (number(first)?, number(second)?, number(third)?);
    match () {
        _ if a >= 1000 => Some([a, b, c]),
        _ if c < 1000 => None,
        _ if named(first).is_some() => Some([c, a, b]),
        _ if named(second).is_some() || text.contains('.') || a > 12 || a == b => Some([c, b, a]),
        _ => (b > 12).then_some([c, a, b]),
    }
}

#[cfg(test)]
mod tests {
    use super::TimeUnit::*;
    use super::*;

    #[test]
    fn a_date_is_read_only_if_it_has_one_meaning() {
        let days = [
            "2031/04/19",
            "19.04.2031",
            "19/04/2031",
            "4/19/2031",
            "19-Apr-2031",
            "April 19, 2031",
        ];
        for day in days {
            assert_eq!(
                date(&format!("{day} 9:30:00.5")),
                date("2031-04-19T09:30:00.5Z"),
                "{day}"
            );
        }
        assert_eq!(date("1970/01/02"), Some(86_400.0));
        assert_eq!(date("04/05/2031 9:30"), None);
        assert_eq!(date("4/19/2031 12:30:00 am"), date("2031-04-19T00:30:00Z"));
        assert_eq!(date("4/19/2031 1:30 PM"), date("2031-04-19T13:30:00Z"));
    }

    #[test]
    fn a_clock_is_read_only_if_it_has_one_meaning() {
        let cases = [
            ("1:02:03", Some(3723.0)),
            ("25:00:00,5", Some(90_000.5)),
            ("12:00:01 PM", Some(43_201.0)),
            ("02:03.5", Some(123.5)),
            ("10:30", None),
            ("1:60:00", None),
            ("1:-2:03", None),
            ("13:00:00 PM", None),
        ];
        for (text, expected) in cases {
            assert_eq!(clock(text), expected, "{text}");
        }
    }

    #[test]
    fn headers_name_the_time_and_its_unit() {
        let cases = [
            ("time_ms", Some(Some(Milliseconds))),
            ("t [us]", Some(Some(Microseconds))),
            ("Time (µs)", Some(Some(Microseconds))),
            ("TimeUS", Some(Some(Microseconds))),
            ("t/s", Some(Some(Seconds))),
            ("time_boot_ms", Some(Some(Milliseconds))),
            ("timestamp", Some(None)),
            ("ts", Some(None)),
            ("ref_timestamp", None),
            ("temperature", None),
        ];
        for (header, expected) in cases {
            assert_eq!(as_time_header(header), expected, "{header}");
        }
        assert_eq!(stated_unit("uptime_ms"), Some(Milliseconds));
    }
}
