//! The execution relation in virtual time: no thread, no sleep, and the same steps on every run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use exec_core::{Action, Diagnostic, Host, Input, Livelock, StateId, Value};
use plexec_formats::explain::busy_nodes;

use crate::{Session, mock};

/// The macro steps after which a busy plan gets its next input anyway.
pub(crate) const STEPS_BEFORE_INPUT: u64 = 1_000;
/// The macro steps after the last input, after which a run that is still busy ends.
pub(crate) const FINAL_STEPS: u64 = 10_000_000;

/// A source of inputs in virtual time, such as a script or a log. As a [`Host`] it gets the
/// actions that it [serves](Timeline::serves).
pub trait Timeline: Host {
    /// Gives the session its next input, and says whether there was one. A macro step follows.
    ///
    /// `wake` is the next time that a plan waits for, if the timeline [keeps
    /// time](Timeline::keeps_time). A log stops there on its way.
    fn advance(&mut self, session: &mut Session, wake: Option<f64>) -> Result<bool, Diagnostic>;

    /// Whether the plans do all that they can before each input, and time stops at each deadline.
    /// So it is under a log. Under a script, each input gets one macro step.
    fn keeps_time(&self) -> bool {
        false
    }

    /// Whether it answers an action itself, so that a mock must not.
    fn serves(&self, action: &Action<'_>) -> bool {
        let _ = action;
        false
    }
}

/// Why a run ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ending {
    /// Every plan finished by itself.
    Finished,
    /// A plan is unfinished, and no more input can come.
    Stalled,
    /// A plan was still busy long after the last input.
    Restless,
    /// It was told to stop, or one of its [outputs failed](Session::failure).
    Stopped,
    /// A macro step never quiesced.
    Livelock(Livelock),
    /// The timeline has an error.
    BadInput(Diagnostic),
}

/// Runs a session against a timeline, a mock or both, one macro step at a time.
pub struct Playback {
    world: VirtualWorld,
    has_ended: bool,
    keeps_time: bool,
    /// Whether time may jump to the next deadline once the timeline has ended.
    skips_waits: bool,
    max_steps: Option<u64>,
    /// Macro steps since the timeline's last input.
    streak: u64,
    has_begun: bool,
    has_warned: bool,
    stop: Option<Arc<AtomicBool>>,
}

struct VirtualWorld {
    timeline: Option<Box<dyn Timeline + Send>>,
    mocks: bool,
    /// The mock's answers, which open the next macro step.
    answers: Vec<Input>,
}

impl Host for VirtualWorld {
    fn perform(&mut self, action: Action<'_>) {
        if self.mocks
            && !self
                .timeline
                .as_ref()
                .is_some_and(|timeline| timeline.serves(&action))
        {
            self.answers.extend(mock::answers(action));
        } else if let Some(timeline) = &mut self.timeline {
            timeline.perform(action);
        }
    }
}

impl Playback {
    /// With `mock`, each command and update that the timeline does not serve succeeds at once.
    /// Unless the timeline keeps time, a `Wait` that outlasts it then takes no real time either.
    pub fn new(timeline: Option<Box<dyn Timeline + Send>>, mock: bool) -> Self {
        let keeps_time = timeline
            .as_ref()
            .is_some_and(|timeline| timeline.keeps_time());
        Self {
            has_ended: timeline.is_none(),
            world: VirtualWorld {
                timeline,
                mocks: mock,
                answers: Vec::new(),
            },
            keeps_time,
            skips_waits: mock && !keeps_time,
            max_steps: None,
            streak: 0,
            has_begun: false,
            has_warned: false,
            stop: None,
        }
    }

    /// Sets the most macro steps between two inputs, and after the last.
    #[must_use]
    pub fn with_max_steps(mut self, max_steps: Option<u64>) -> Self {
        self.max_steps = max_steps;
        self
    }

    /// Makes the run end as [`Ending::Stopped`] once `stop` is set.
    #[must_use]
    pub fn stopping_on(mut self, stop: Arc<AtomicBool>) -> Self {
        self.stop = Some(stop);
        self
    }

    /// Takes macro steps to the end, and flushes the session.
    pub fn run(&mut self, session: &mut Session) -> Ending {
        loop {
            if let Err(ending) = self.step(session) {
                session.flush();
                return ending;
            }
        }
    }

    /// Takes the next macro step with its input, or else says why there is none.
    #[inline]
    pub fn step(&mut self, session: &mut Session) -> Result<(), Ending> {
        if session.failure().is_some()
            || self
                .stop
                .as_ref()
                .is_some_and(|stop| stop.load(Ordering::Relaxed))
        {
            return Err(Ending::Stopped);
        }
        if !self.world.answers.is_empty() {
            self.give_answers(session);
        }
        if self.has_ended || !self.follow_timeline(session).map_err(Ending::BadInput)? {
            self.go_on_alone(session)?;
        }
        self.streak += 1;
        session
            .macro_step(&mut self.world)
            .map_err(Ending::Livelock)
    }

    fn give_answers(&mut self, session: &mut Session) {
        for answer in self.world.answers.drain(..) {
            session.apply(answer);
        }
    }

    /// Says whether the timeline calls for another macro step.
    fn follow_timeline(&mut self, session: &mut Session) -> Result<bool, Diagnostic> {
        let is_unsettled = self.keeps_time && self.has_begun && session.is_busy();
        let limit = self.max_steps.unwrap_or(STEPS_BEFORE_INPUT);
        if is_unsettled && self.streak < limit {
            return Ok(true);
        }
        let busy = (is_unsettled && !self.has_warned).then(|| busy_nodes(session.executive()));
        let wake = if self.keeps_time {
            session.executive().next_deadline()
        } else {
            None
        };
        let Some(timeline) = &mut self.world.timeline else {
            return Ok(false);
        };
        self.has_ended = !timeline.advance(session, wake)?;
        if self.has_ended {
            return Ok(false);
        }
        if let Some(busy) = busy {
            self.has_warned = true;
            warn_of_busy_nodes(limit, &busy);
        }
        (self.has_begun, self.streak) = (true, 0);
        Ok(true)
    }

    /// After the last input, macro steps follow until nothing moves.
    #[inline]
    fn go_on_alone(&mut self, session: &mut Session) -> Result<(), Ending> {
        if !session.is_busy() && !self.skip_wait(session) {
            let is_finished = session.executive().is_finished();
            return Err(if is_finished {
                Ending::Finished
            } else {
                Ending::Stalled
            });
        }
        let default = if self.keeps_time {
            STEPS_BEFORE_INPUT
        } else {
            FINAL_STEPS
        };
        if self.streak >= self.max_steps.unwrap_or(default).max(1) {
            let is_finished = session.executive().is_finished();
            return Err(if is_finished {
                Ending::Finished
            } else {
                Ending::Restless
            });
        }
        Ok(())
    }

    fn skip_wait(&mut self, session: &mut Session) -> bool {
        let deadline = self
            .skips_waits
            .then(|| session.executive().next_deadline())
            .flatten();
        deadline
            .map(|time| session.apply(Input::State(StateId::TIME, Value::Real(time))))
            .is_some()
    }
}

pub(crate) fn warn_of_busy_nodes(limit: u64, busy: &str) {
    tracing::warn!(
        "still busy after {limit} macro steps (--max-steps), so the next input is taken anyway: {busy}"
    );
}
