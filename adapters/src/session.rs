//! The boundary between the executive and whatever drives it.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Instant;

use exec_core::{
    Action, Event, EventKind, Executive, Host, Input, Livelock, Plan, PlanId, Receipt, StartError,
    StateId, Value,
};

use crate::notices::Notices;
use crate::recording::Recorder;
use crate::{Given, Observer, Stopwatch};

/// An executive with its outputs. Every driver talks to one of these and to nothing else, so a
/// trace or a recording sees the same things in every mode.
pub struct Session {
    executive: Executive,
    outputs: Outputs,
    recorder: Option<Box<Recorder>>,
}

struct Outputs {
    observers: Vec<Box<dyn Observer>>,
    printed: Box<dyn Write + Send>,
    notices: Notices,
    failure: Option<io::Error>,
    stopwatch: Option<Box<Stopwatch>>,
}

impl Session {
    /// What the plans print goes to `printed`.
    pub fn new(executive: Executive, printed: Box<dyn Write + Send>) -> Self {
        let outputs = Outputs {
            observers: Vec::new(),
            printed,
            notices: Notices::default(),
            failure: None,
            stopwatch: None,
        };
        Self {
            executive,
            outputs,
            recorder: None,
        }
    }

    /// One that prints nothing and warns of nothing, for steps that have been seen before.
    pub fn silent(executive: Executive) -> Self {
        let mut session = Self::new(executive, Box::new(io::sink()));
        session.outputs.notices.mute();
        session
    }

    /// Records all that happens from now on. `options` says how the run was asked for.
    ///
    /// A new recording must begin before the first input, and each plan must have its
    /// [image](Plan::with_image). An error is a [failure](Self::failure), and from then on no
    /// command or update is sent.
    pub fn record(&mut self, mut recorder: Recorder, options: &[String]) {
        recorder.begin(&self.executive, options);
        keep_first(&mut self.outputs.failure, recorder.check());
        self.recorder = Some(Box::new(recorder));
    }

    /// Marks the recording, if there is one, as that of a run which has ended in good order.
    pub fn end_recording(&mut self) {
        if let Some(mut recorder) = self.recorder.take() {
            recorder.end();
            keep_first(&mut self.outputs.failure, recorder.check());
        }
    }

    /// Has an observer see all that happens from now on.
    pub fn add_observer(&mut self, mut observer: Box<dyn Observer>) {
        self.executive
            .plans()
            .for_each(|view| observer.plan_added(view));
        self.outputs.observers.push(observer);
    }

    /// Measures latencies from now on.
    pub fn start_stopwatch(&mut self) {
        self.outputs.stopwatch.get_or_insert_default();
    }

    /// The latencies, if they are measured.
    pub fn stopwatch(&self) -> Option<&Stopwatch> {
        self.outputs.stopwatch.as_deref()
    }

    /// Says when the next input arrived, which may be well before it is applied.
    pub(crate) fn note_arrival(&mut self, at: Instant) {
        self.outputs
            .stopwatch
            .iter_mut()
            .for_each(|it| it.arrived(at));
    }

    /// The executive, to be read.
    #[inline]
    pub fn executive(&self) -> &Executive {
        &self.executive
    }

    /// See [`Executive::add_plan`].
    pub fn add_plan(
        &mut self,
        plan: Arc<Plan>,
        arguments: &[(&str, Value)],
    ) -> Result<PlanId, StartError> {
        let id = self.executive.add_plan(plan, arguments)?;
        if let Some(view) = self.executive.plan(id) {
            self.recorder.iter_mut().for_each(|it| it.plan_added(view));
            let observers = self.outputs.observers.iter_mut();
            observers.for_each(|observer| observer.plan_added(view));
        }
        Ok(id)
    }

    /// See [`Executive::remove_plan`].
    pub fn remove_plan(&mut self, id: PlanId) -> bool {
        if let Some(recorder) = &mut self.recorder {
            recorder.plan_removed(id);
        }
        self.outputs.tell(Given::Removal(id));
        self.executive.remove_plan(id)
    }

    /// See [`Executive::state_id`].
    #[inline]
    pub fn state_id(&mut self, name: &str, arguments: &[Value]) -> Option<StateId> {
        let state = self.executive.state_id(name, arguments)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.name(state, &self.executive);
        }
        self.outputs.tell(Given::Name(state, name, arguments));
        Some(state)
    }

    /// See [`Executive::apply`].
    #[inline(always)]
    pub fn apply(&mut self, input: Input) -> Receipt {
        let outputs = &self.outputs;
        // An input that nothing else sees need never be laid out in memory.
        if outputs.stopwatch.is_none() && self.recorder.is_none() && outputs.observers.is_empty() {
            self.give(input)
        } else {
            self.note_and_give(input)
        }
    }

    #[inline(never)]
    fn note_and_give(&mut self, input: Input) -> Receipt {
        if let Some(stopwatch) = &mut self.outputs.stopwatch {
            stopwatch.applied();
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.input(&input, &self.executive);
        }
        self.outputs.tell(Given::Input(&input));
        self.give(input)
    }

    #[inline(always)]
    fn give(&mut self, input: Input) -> Receipt {
        let (world, outputs) = (&mut (), &mut self.outputs);
        self.executive.apply(input, &mut Relay { world, outputs })
    }

    /// Takes a macro step. `world` gets its commands, aborts and updates, and is asked for pulled
    /// states; events and printed text stay with the session.
    #[inline]
    pub fn macro_step(&mut self, world: &mut dyn Host) -> Result<(), Livelock> {
        match self.recorder {
            None => self.macro_step_with(world, Executive::macro_step),
            Some(_) => self.recorded_step(world),
        }
    }

    #[inline(never)]
    fn recorded_step(&mut self, world: &mut dyn Host) -> Result<(), Livelock> {
        let Some(mut recorder) = self.recorder.take() else {
            return Ok(());
        };
        let result = self.macro_step_with(world, |executive, host| {
            recorder.macro_step(executive, host)
        });
        keep_first(&mut self.outputs.failure, recorder.check());
        self.recorder = Some(recorder);
        result
    }

    /// Has `step` take the macro step, so that it can stand between the executive and its host.
    #[inline]
    pub(crate) fn macro_step_with(
        &mut self,
        world: &mut dyn Host,
        step: impl FnOnce(&mut Executive, &mut dyn Host) -> Result<(), Livelock>,
    ) -> Result<(), Livelock> {
        let began = self.outputs.stopwatch.is_some().then(Instant::now);
        let outputs = &mut self.outputs;
        let result = step(&mut self.executive, &mut Relay { world, outputs });
        for observer in &mut self.outputs.observers {
            keep_first(
                &mut self.outputs.failure,
                observer.step_ended(&self.executive),
            );
        }
        if let (Some(stopwatch), Some(began)) = (&mut self.outputs.stopwatch, began) {
            stopwatch.stepped(began, self.executive.is_busy());
        }
        result
    }

    /// See [`Executive::is_busy`].
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.executive.is_busy()
    }

    /// Empties the buffers of all outputs. A driver calls it before it waits, and at its end.
    pub fn flush(&mut self) {
        let Outputs {
            observers,
            printed,
            failure,
            ..
        } = &mut self.outputs;
        if let Some(recorder) = &mut self.recorder {
            recorder.flush();
            keep_first(failure, recorder.check());
        }
        keep_first(failure, printed.flush().map_err(unprintable));
        observers
            .iter_mut()
            .for_each(|observer| keep_first(failure, observer.flush()));
    }

    /// The first error of any output. The run should end once there is one.
    #[inline]
    pub fn failure(&self) -> Option<&io::Error> {
        self.outputs.failure.as_ref()
    }
}

impl Outputs {
    #[inline]
    fn tell(&mut self, given: Given<'_>) {
        self.observers.iter_mut().for_each(|it| it.given(given));
    }
}

#[inline]
fn keep_first(failure: &mut Option<io::Error>, result: io::Result<()>) {
    if let Err(error) = result {
        failure.get_or_insert(error);
    }
}

fn unprintable(error: io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("cannot write what the plan prints: {error}"),
    )
}

/// The executive's host: the driver's world for actions, and the session's outputs for the rest.
struct Relay<'a> {
    world: &'a mut dyn Host,
    outputs: &'a mut Outputs,
}

impl Host for Relay<'_> {
    fn perform(&mut self, action: Action<'_>) {
        match action {
            Action::Print(text) => {
                let written = self.outputs.printed.write_all(text.as_bytes());
                keep_first(&mut self.outputs.failure, written.map_err(unprintable));
            }
            _ => {
                if let Some(stopwatch) = &mut self.outputs.stopwatch {
                    stopwatch.acted();
                }
                self.world.perform(action);
            }
        }
    }

    fn observe(&mut self, event: &Event<'_>) {
        if matches!(event.kind, EventKind::Fault(_) | EventKind::Tie { .. }) {
            self.outputs.notices.give(event);
        }
        self.outputs
            .observers
            .iter_mut()
            .for_each(|observer| observer.observe(event));
    }

    fn wants_events(&self) -> bool {
        !self.outputs.observers.is_empty()
    }

    fn pulls(&self) -> bool {
        self.world.pulls()
    }

    fn pull(&mut self, name: &str, arguments: &[Value]) -> Option<Value> {
        self.world.pull(name, arguments)
    }
}
