//! A log that gives the states and the time, with a script that answers the commands.

use exec_core::model::Name;
use exec_core::{Action, CommandHandle, Diagnostic, Executive, Host};
use plexec_formats::script::{EventKind, ScriptEvent, ScriptSource};

use super::Telemetry;
use crate::{Session, Timeline};

/// Takes a script's next element as soon as what it answers has been sent, and else the next row.
pub struct Scripted {
    telemetry: Telemetry,
    script: Box<dyn Timeline + Send>,
    /// The same script, one element ahead.
    preview: Box<dyn ScriptSource + Send>,
    next: Option<Vec<ScriptEvent>>,
    /// The command that the last element gave a handle. Its result may follow, though it has ended.
    handled: Option<Name>,
    has_begun: bool,
}

impl Scripted {
    /// `preview` must read the same script as `script` does.
    pub fn new(
        telemetry: Telemetry,
        script: Box<dyn Timeline + Send>,
        preview: Box<dyn ScriptSource + Send>,
    ) -> Self {
        Self {
            telemetry,
            script,
            preview,
            next: None,
            handled: None,
            has_begun: false,
        }
    }

    fn look_ahead(&mut self) -> Result<(), Diagnostic> {
        let mut events = self.next.take().unwrap_or_default();
        self.handled = events.iter().find_map(|event| match &event.kind {
            EventKind::Handle { name, .. } => Some(name.clone()),
            _ => None,
        });
        self.next = self.preview.next_step(&mut events)?.then_some(events);
        Ok(())
    }

    fn is_due(&self, event: &EventKind, executive: &Executive) -> bool {
        let mut in_flight = executive.in_flight();
        match event {
            EventKind::Return { name, .. } if self.handled.as_ref() == Some(name) => true,
            EventKind::Return { name, .. } | EventKind::Handle { name, .. } => in_flight.any(|action| {
                let (Action::Command(call) | Action::Abort(call)) = action else { return false };
                let handle = executive.plan(call.node.plan_id).and_then(|view| view.handle(call.node.id));
                call.name == name && !handle.is_some_and(CommandHandle::is_final)
            }),
            EventKind::AbortAck { name, .. } => in_flight.any(|it| matches!(it, Action::Abort(call) if call.name == name)),
            EventKind::UpdateAck { node } => in_flight.any(|it| {
                matches!(it, Action::Update(update) if update.node.plan.match_path(update.node.id, node).is_some())
            }),
            EventKind::State { .. } | EventKind::SendPlan { .. } => true,
        }
    }
}

impl Host for Scripted {
    fn perform(&mut self, action: Action<'_>) {
        self.script.perform(action);
    }
}

impl Timeline for Scripted {
    fn advance(&mut self, session: &mut Session, wake: Option<f64>) -> Result<bool, Diagnostic> {
        // The script's initial state and the log's first row are one input.
        if !std::mem::replace(&mut self.has_begun, true) {
            self.look_ahead()?;
            self.script.advance(session, None)?;
            self.look_ahead()?;
        } else if let Some(events) = &self.next
            && events
                .iter()
                .all(|event| self.is_due(&event.kind, session.executive()))
        {
            self.script.advance(session, None)?;
            return self.look_ahead().map(|()| true);
        }
        self.telemetry.advance(session, wake)
    }

    fn keeps_time(&self) -> bool {
        true
    }

    fn serves(&self, action: &Action<'_>) -> bool {
        self.script.serves(action)
    }
}
