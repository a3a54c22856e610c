//! Which column is the time, and in what unit.

use std::fmt;
use std::str::FromStr;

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

#[cfg(test)]
mod tests {
    use super::TimeUnit::*;
    use super::*;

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
