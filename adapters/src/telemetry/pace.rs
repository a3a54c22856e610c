//! A log against the wall clock: how fast it passes, and how far it has got.

use std::time::{Duration, Instant};

use plexec_formats::telemetry::Log;

use crate::Session;

/// Inputs between two reports, when nothing waits.
const REPORT_PERIOD: u32 = 1024;
/// A wait looks up this often, to report and to notice a stop.
const NAP: Duration = Duration::from_millis(50);

/// Takes the bytes read, the bytes in all, and the time.
type Report = Box<dyn FnMut(u64, u64, f64) + Send>;

#[derive(Default)]
pub(super) struct Pace {
    pub report: Option<Report>,
    inputs: u32,
    throttle: Option<Throttle>,
}

struct Throttle {
    speed: f64,
    is_stopped: Box<dyn Fn() -> bool + Send>,
    /// When the first row was given, and its time.
    origin: Option<(Instant, f64)>,
}

impl Throttle {
    fn remaining(&mut self, time: f64) -> Duration {
        let (began, first) = *self.origin.get_or_insert_with(|| (Instant::now(), time));
        let due = Duration::try_from_secs_f64((time - first).max(0.0) / self.speed);
        due.unwrap_or(Duration::MAX).saturating_sub(began.elapsed())
    }
}

impl Pace {
    pub fn set_speed(&mut self, speed: f64, is_stopped: Box<dyn Fn() -> bool + Send>) {
        self.throttle = Some(Throttle {
            speed,
            is_stopped,
            origin: None,
        });
    }

    /// Waits until `time` is due. False means that the run is to stop instead.
    #[inline]
    pub fn reach<'a>(
        &mut self,
        time: f64,
        session: &mut Session,
        logs: impl Iterator<Item = &'a Log> + Clone,
    ) -> bool {
        self.inputs = (self.inputs + 1) % REPORT_PERIOD;
        if self.inputs == 0 {
            self.tell(time, logs.clone());
        }
        while let Some(throttle) = &mut self.throttle
            && let wait = throttle.remaining(time)
            && !wait.is_zero()
        {
            session.flush();
            if (throttle.is_stopped)() || session.failure().is_some() {
                return false;
            }
            std::thread::sleep(wait.min(NAP));
            self.tell(session.executive().time(), logs.clone());
        }
        true
    }

    fn tell<'a>(&mut self, time: f64, logs: impl Iterator<Item = &'a Log>) {
        if let Some(report) = &mut self.report {
            let sum = |(a, b), (c, d)| (a + c, b + d);
            let (read, all) = logs.map(Log::progress).fold((0, 0), sum);
            report(read, all, time);
        }
    }
}
