//! The boundary between the executive and whatever drives it.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Instant;

use exec_core::{
    Action, Event, EventKind, Executive, Host, Input, Livelock, Plan, PlanId, Receipt, StartError,
    StateId, Value,
};

use crate::notices::Notices;
use crate::{Observer, Stopwatch};

/// An executive with its outputs. Every driver talks to one of these and to nothing else, so a
/// trace or a recording sees the same things in every mode.
pub struct Session {
    executive: Executive,
    outputs: Outputs,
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
        Self { executive, outputs }
    }

    /// Has an observer see all that happens from now on.
    pub fn add_observer(&mut self, mut observer: Box<dyn Observer>) {
        self.executive
            .plans()
            .for_each(|view| observer.plan_added(view.id(), view.plan()));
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
        let id = self.executive.add_plan(plan.clone(), arguments)?;
        self.outputs
            .observers
            .iter_mut()
            .for_each(|observer| observer.plan_added(id, &plan));
        Ok(id)
    }

    /// See [`Executive::remove_plan`].
    pub fn remove_plan(&mut self, id: PlanId) -> bool {
        self.executive.remove_plan(id)
    }

    /// See [`Executive::state_id`].
    #[inline]
    pub fn state_id(&mut self, name: &str, arguments: &[Value]) -> Option<StateId> {
        self.executive.state_id(name, arguments)
    }

    /// See [`Executive::apply`].
    #[inline]
    pub fn apply(&mut self, input: Input) -> Receipt {
        if let Some(stopwatch) = &mut self.outputs.stopwatch {
            stopwatch.applied();
        }
        self.executive.apply(
            input,
            &mut Relay {
                world: &mut (),
                outputs: &mut self.outputs,
            },
        )
    }

    /// Takes a macro step. `world` gets its commands, aborts and updates, and is asked for pulled
    /// states; events and printed text stay with the session.
    #[inline]
    pub fn macro_step(&mut self, world: &mut dyn Host) -> Result<(), Livelock> {
        let began = self.outputs.stopwatch.is_some().then(Instant::now);
        let result = self.executive.macro_step(&mut Relay {
            world,
            outputs: &mut self.outputs,
        });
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
