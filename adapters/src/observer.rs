//! What watches a run without taking part in it.

use std::io::{self, Write};
use std::sync::Arc;

use exec_core::{Event, Executive, Plan, PlanId};
use plexec_formats::trace::TraceWriter;

/// Sees every event of a [`Session`](crate::Session). It is called within the step, so it must be
/// quick. An error that it gives ends the run, and should name the file at fault.
pub trait Observer: Send {
    /// Something happened.
    fn observe(&mut self, event: &Event<'_>);

    /// A plan was added. It comes before any of that plan's events.
    fn plan_added(&mut self, id: PlanId, plan: &Arc<Plan>) {
        let _ = (id, plan);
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

    fn plan_added(&mut self, id: PlanId, plan: &Arc<Plan>) {
        self.write_plan(id, plan);
    }

    fn step_ended(&mut self, executive: &Executive) -> io::Result<()> {
        self.end_step(executive);
        self.check()
    }

    fn flush(&mut self) -> io::Result<()> {
        TraceWriter::flush(self)
    }
}
