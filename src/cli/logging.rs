//! The log, on standard error.

use std::fmt;

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use super::terminal::{Tone, paint};

pub fn start() {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(Level::WARN)
        .log_internal_errors(false)
        .event_format(LikeDiagnostics)
        .init();
}

/// Writes a line as a diagnostic begins: its level in words, and then its message.
struct LikeDiagnostics;

impl<S, N> FormatEvent<S, N> for LikeDiagnostics
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let level = match *event.metadata().level() {
            Level::ERROR => paint(Tone::Bad, "error"),
            Level::WARN => paint(Tone::Warning, "warning"),
            level => level.as_str().to_lowercase(),
        };
        write!(out, "{level}: ")?;
        context.format_fields(out.by_ref(), event)?;
        writeln!(out)
    }
}
