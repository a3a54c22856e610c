//! Events in words, as they happen.

use exec_core::{Action, Event, EventKind, Host, NodeAt};
use plexec_formats::explain::{call_text, node_name, reason_text, target_text, value_text};

use super::Out;

/// How many events one command tells of.
const MOST_TOLD: u64 = 100;

pub(super) struct Narrator<'a, 'o> {
    out: &'a mut Out<'o>,
    events: u64,
}

impl<'a, 'o> Narrator<'a, 'o> {
    pub fn new(out: &'a mut Out<'o>) -> Self {
        Self { out, events: 0 }
    }

    pub fn finish(self) {
        if self.events > MOST_TOLD {
            self.out.line(format_args!(
                "  and {} more events",
                self.events - MOST_TOLD
            ));
        }
    }
}

impl Host for Narrator<'_, '_> {
    fn perform(&mut self, action: Action<'_>) {
        show_printed(action, self.out);
    }

    fn observe(&mut self, event: &Event<'_>) {
        if matches!(event.kind, EventKind::Finished(_)) {
            return;
        }
        self.events += 1;
        if let Some(text) = (self.events <= MOST_TOLD)
            .then(|| event_text(event))
            .flatten()
        {
            self.out.line(format_args!("  {text}"));
        }
    }

    fn wants_events(&self) -> bool {
        true
    }
}

pub(super) fn show_printed(action: Action<'_>, out: &mut Out<'_>) {
    if let Action::Print(text) = action {
        text.lines()
            .for_each(|line| out.line(format_args!("  | {line}")));
    }
}

pub(super) fn event_text(event: &Event<'_>) -> Option<String> {
    match (event.kind, event.node) {
        (
            EventKind::State {
                name,
                arguments,
                value,
                ..
            },
            _,
        ) => Some(format!(
            "{} = {}",
            call_text(name, arguments),
            value_text(value)
        )),
        (kind, Some(node)) => Some(format!(
            "{}: {}",
            node_name(node.plan, node.id),
            deed(kind, node)?
        )),
        _ => None,
    }
}

fn deed(kind: EventKind<'_>, node: NodeAt<'_>) -> Option<String> {
    let name = |variable| &node.plan.variable(variable).name;
    Some(match kind {
        EventKind::Transition {
            from,
            to,
            outcome,
            failure,
            reason,
            ..
        } => {
            let ending = crate::words::ending(outcome, failure);
            format!("{from} -> {to}{ending}, as {}", reason_text(reason))
        }
        EventKind::Assign {
            variable,
            index,
            value,
            ..
        } => {
            let target = target_text(node.plan, variable, index);
            format!("assigns {target} = {}", value_text(value))
        }
        EventKind::Variable {
            variable, value, ..
        } => {
            format!("{} is now {}", name(variable), value_text(value))
        }
        EventKind::Retract => "takes its write back".to_owned(),
        EventKind::Command(call) => format!("sends {}", call_text(call.name, call.arguments)),
        EventKind::Deny(call) => format!("is denied {}", call_text(call.name, call.arguments)),
        EventKind::Abort(call) => format!("aborts {}", call_text(call.name, call.arguments)),
        EventKind::Update(update) => {
            let pairs = update
                .pairs()
                .map(|(name, it)| format!("{name} = {}", value_text(it)));
            format!("updates {}", pairs.collect::<Vec<_>>().join(", "))
        }
        EventKind::Handle(handle) => format!("gets {handle}"),
        EventKind::Return(value) => format!("gets the result {}", value_text(value)),
        EventKind::Acknowledged => "gets its acknowledgement".to_owned(),
        EventKind::Fault(fault) => {
            format!("fault at {}: {}", node.plan.place(fault.span), fault.kind)
        }
        EventKind::Tie {
            variable, rival, ..
        } => {
            format!(
                "ties with {} for {}",
                node_name(node.plan, rival),
                name(variable)
            )
        }
        _ => return None,
    })
}
