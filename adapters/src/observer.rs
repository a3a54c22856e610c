//! What watches a run without taking part in it.

use std::io::{self, Write};

use exec_core::{Event, Executive, Input, PlanId, PlanView, StateId, Value};
use plexec_formats::trace::TraceWriter;

/// Something that a driver gives a session between two macro steps, other than a plan.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Given<'a> {
    /// A state's name and arguments, and the id that stands for them.
    Name(StateId, &'a str, &'a [Value]),
    /// An input.
    Input(&'a Input),
    /// The removal of a plan.
    Removal(PlanId),
}

/// Sees every event of a [`Session`](crate::Session). It is called within the step, so it must be
/// quick. An error that it gives ends the run, and should name the file at fault.
pub trait Observer: Send {
    /// Something happened.
    fn observe(&mut self, event: &Event<'_>);

    /// A plan was added. It comes before any of that plan's events.
    fn plan_added(&mut self, plan: PlanView<'_>) {
        let _ = plan;
    }

    /// The executive is given something.
    fn given(&mut self, given: Given<'_>) {
        let _ = given;
    }

    /// A macro step has ended.
    fn step_ended(&mut self, executive: &Executive) -> io::Result<()> {
        let _ = executive;
        Ok(())
    }

    /// The run is about to wait or to end, so nothing should stay in a buffer.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Write + Send> Observer for TraceWriter<W> {
    fn observe(&mut self, event: &Event<'_>) {
        self.write(event);
    }

    fn plan_added(&mut self, view: PlanView<'_>) {
        self.write_plan(view.id(), view.plan(), |variable| view.value(variable));
    }

    fn step_ended(&mut self, executive: &Executive) -> io::Result<()> {
        self.end_step(executive);
        self.check()
    }

    fn flush(&mut self) -> io::Result<()> {
        TraceWriter::flush(self)
    }
}
