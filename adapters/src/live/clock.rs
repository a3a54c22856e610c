//! Seconds since the epoch, from a clock that never jumps.

use std::time::{Duration, Instant, SystemTime};

/// The wall clock is read once. From then on only the monotonic clock counts, so setting the
/// system's time moves no deadline.
pub(super) struct Clock {
    origin: Instant,
    at_origin: f64,
}

impl Clock {
    /// A clock that starts at the present, or at `earliest` if a resumed run has seen a later time.
    pub fn start(earliest: f64) -> Self {
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self {
            origin: Instant::now(),
            at_origin: since_epoch.as_secs_f64().max(earliest),
        }
    }

    pub fn now(&self) -> f64 {
        self.at(Instant::now())
    }

    fn at(&self, instant: Instant) -> f64 {
        self.at_origin + (instant - self.origin).as_secs_f64()
    }

    /// The instant from which the clock reads `time` or more, unless that is out of all reach.
    pub fn instant_of(&self, time: f64) -> Option<Instant> {
        let seconds = Duration::try_from_secs_f64((time - self.at_origin).max(0.0)).ok()?;
        self.origin.checked_add(seconds)
    }
}

/// The earlier of two deadlines, either of which may be absent.
pub(super) fn earlier(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waking_at_a_deadline_never_reads_an_earlier_time() {
        let clock = Clock::start(0.0);
        for step in 0..10_000 {
            let deadline = clock.at_origin + f64::from(step) * 0.012_345_7;
            assert_eq!(clock.at(clock.instant_of(deadline).unwrap()), deadline);
        }
        assert_eq!(clock.instant_of(f64::INFINITY), None);
        assert_eq!(clock.instant_of(0.0), Some(clock.origin));
    }

    #[test]
    fn time_never_starts_before_what_a_run_has_seen() {
        assert!(Clock::start(0.0).now() > 1.7e9);
        assert!(Clock::start(4e10).now() >= 4e10);
    }
}
