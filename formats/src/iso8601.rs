//! ISO 8601 dates and durations, as seconds.

use jiff::fmt::temporal::{Pieces, SpanParser};
use jiff::tz::Offset;

/// Seconds since 1970 for a date such as `2012-05-26T20:42:00.5Z`.
///
/// A date with no zone is in UTC, so that a run is the same everywhere. One with no time is at
/// midnight, and a space may stand for the `T`.
pub fn parse_date(text: &str) -> Option<f64> {
    let pieces = Pieces::parse(text.trim()).ok()?;
    let civil = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    let offset = pieces.to_numeric_offset().unwrap_or(Offset::UTC);
    let instant = offset.to_timestamp(civil).ok()?;
    Some(instant.as_second() as f64 + f64::from(instant.subsec_nanosecond()) / 1e9)
}

/// Seconds for a duration such as `P1DT2H3.5S`. Years and months have no one length, so a
/// duration that counts any has no value.
pub fn parse_duration(text: &str) -> Option<f64> {
    let span = SpanParser::new().parse_span(text.trim()).ok()?;
    if span.get_years() != 0 || span.get_months() != 0 {
        return None;
    }
    let days = f64::from(span.get_weeks()) * 7.0 + f64::from(span.get_days());
    let minutes = (days * 24.0 + f64::from(span.get_hours())) * 60.0 + span.get_minutes() as f64;
    let nanoseconds = span.get_milliseconds() as f64 * 1e6
        + span.get_microseconds() as f64 * 1e3
        + span.get_nanoseconds() as f64;
    Some(minutes * 60.0 + span.get_seconds() as f64 + nanoseconds / 1e9)
}
