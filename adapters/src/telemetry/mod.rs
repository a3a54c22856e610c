//! The telemetry adapter: a world that says what some logs say, in their own time.

mod binding;
mod catalogue;
mod pace;
mod scripted;

use exec_core::{Action, Diagnostic, Executive, Host, Input, Plan, StateId, Value};
use plexec_formats::telemetry::{Log, TimeOptions};

pub use scripted::Scripted;

use crate::{Session, Timeline};
use binding::Feed;
use pace::Pace;

/// What a configuration says of telemetry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// How a CSV file's time is found.
    pub time: TimeOptions,
    /// Lookups, each with the column that serves it.
    pub lookups: Vec<(String, String)>,
}

/// Logs that are merged by time. It holds one row of each.
pub struct Telemetry {
    tracks: Vec<Track>,
    has_begun: bool,
    pace: Pace,
    /// Inputs in a row for which a plan wanted the time moved by the least that it can be.
    creeps: u8,
}

struct Track {
    log: Log,
    feeds: Vec<Feed>,
    /// That of the row which has been read and not yet given.
    time: Option<f64>,
}

impl Telemetry {
    /// A world of these logs, which serves no lookup until it is told of a plan.
    pub fn new(logs: Vec<Log>) -> Self {
        let track = |log| Track {
            log,
            feeds: Vec::new(),
            time: None,
        };
        Self {
            tracks: logs.into_iter().map(track).collect(),
            has_begun: false,
            pace: Pace::default(),
            creeps: 0,
        }
    }

    /// Finds the columns for the plans' lookups. For each plan it gives an error for each lookup
    /// that neither a column nor `is_served` serves, and a warning for each that is ambiguous.
    pub fn serve(
        &mut self,
        plans: &[&Plan],
        settings: &Settings,
        is_served: impl Fn(&str) -> bool,
    ) -> Vec<Vec<Diagnostic>> {
        let logs: Vec<_> = self.tracks.iter().map(|track| &track.log).collect();
        let (feeds, diagnostics) = binding::bind(&logs, plans, settings, is_served);
        for (log, feed) in feeds {
            let track = &mut self.tracks[log];
            feed.columns().for_each(|column| track.log.want(column));
            track.feeds.push(feed);
        }
        diagnostics
    }

    /// Makes the logs pass at `speed` times their own rate, unless `is_stopped` cuts a wait short.
    #[must_use]
    pub fn at_speed(mut self, speed: f64, is_stopped: impl Fn() -> bool + Send + 'static) -> Self {
        self.pace.set_speed(speed, Box::new(is_stopped));
        self
    }

    /// Tells `report` now and then of the bytes read, the bytes in all, and the time.
    #[must_use]
    pub fn reporting(mut self, report: impl FnMut(u64, u64, f64) + Send + 'static) -> Self {
        self.pace.report = Some(Box::new(report));
        self
    }

    #[cold]
    fn begin(&mut self, session: &mut Session) -> Result<(), Diagnostic> {
        self.has_begun = true;
        for track in &mut self.tracks {
            track
                .feeds
                .iter_mut()
                .for_each(|feed| feed.connect(session));
            track.time = track.log.next_row()?;
        }
        match (self.next_time(), self.tracks.first()) {
            (None, Some(track)) => {
                let span = exec_core::Span {
                    file: track.log.file(),
                    ..Default::default()
                };
                Err(Diagnostic::error(span, "the log has no rows"))
            }
            _ => Ok(()),
        }
    }

    /// A plan that waits again and again for `time` to pass its present value would never let the
    /// next row come. Once one has shown itself, only rows end such a wait.
    fn without_creep(&mut self, wake: Option<f64>, executive: &Executive) -> Option<f64> {
        const RELENTLESS: u8 = 2;
        let least = executive.time().next_up();
        let is_creep = wake == Some(least);
        if self.creeps < RELENTLESS {
            self.creeps = if is_creep { self.creeps + 1 } else { 0 };
            if self.creeps == RELENTLESS {
                tracing::warn!(
                    "a plan keeps waiting for `time` to pass its present value, so from now on that takes the next row"
                );
            }
        }
        if is_creep && self.creeps == RELENTLESS {
            executive.next_deadline_after(least)
        } else {
            wake
        }
    }

    fn next_time(&self) -> Option<f64> {
        self.tracks
            .iter()
            .filter_map(|track| track.time)
            .reduce(f64::min)
    }
}

impl Host for Telemetry {
    fn perform(&mut self, _: Action<'_>) {}
}

impl Timeline for Telemetry {
    fn advance(
        &mut self,
        session: &mut Session,
        mut wake: Option<f64>,
    ) -> Result<bool, Diagnostic> {
        if !self.has_begun {
            self.begin(session)?;
            wake = None;
        }
        let Some(next) = self
            .next_time()
            .filter(|_| !session.executive().is_finished())
        else {
            return Ok(false);
        };
        let wake = self.without_creep(wake, session.executive());
        let time = wake.map_or(next, |wake| wake.min(next));
        if !self
            .pace
            .reach(time, session, self.tracks.iter().map(|track| &track.log))
        {
            return Ok(true);
        }
        session.apply(Input::State(StateId::TIME, Value::Real(time)));
        for track in &mut self.tracks {
            while track.time == Some(time) {
                for feed in &mut track.feeds {
                    feed.give(&track.log, session)?;
                }
                track.time = track.log.next_row()?;
            }
        }
        Ok(true)
    }

    fn keeps_time(&self) -> bool {
        true
    }
}
