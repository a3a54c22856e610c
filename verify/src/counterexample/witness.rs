//! What one step of a counterexample did, in the plan's own terms.

use exec_core::{Event, EventKind, NodeAt, NodeId, Outcome, Reason};
use plexec_formats::explain::{
    call_text, node_name, node_with_place, reason_text, target_text, value_text,
};
use plexec_formats::script;

#[derive(Default)]
pub struct Witness {
    /// What the world did.
    pub inputs: Vec<script::EventKind>,
    /// What the plan did that is worth the telling.
    pub deeds: Vec<String>,
    /// The nodes that went back to WAITING.
    pub repeated: Vec<NodeId>,
}

impl Witness {
    pub fn observe(&mut self, event: &Event<'_>) {
        let Some(node) = event.node else { return };
        if matches!(
            event.kind,
            EventKind::Transition {
                reason: Reason::Repeat,
                ..
            }
        ) {
            self.repeated.push(node.id);
        }
        self.deeds.extend(deed(node, event.kind));
    }
}

fn deed(NodeAt { plan, id, .. }: NodeAt<'_>, kind: EventKind<'_>) -> Option<String> {
    let rest = match kind {
        EventKind::Command(call) => format!("sends {}", call_text(call.name, call.arguments)),
        EventKind::Deny(call) => format!(
            "is denied the resources for {}",
            call_text(call.name, call.arguments)
        ),
        EventKind::Abort(call) => format!("aborts {}", call_text(call.name, call.arguments)),
        EventKind::Update(_) => "sends its update".to_owned(),
        EventKind::Assign {
            variable,
            index,
            value,
            ..
        } => {
            let target = target_text(plan, variable, index);
            format!("sets {target} to {}", value_text(value))
        }
        EventKind::Retract => "takes its assignment back".to_owned(),
        EventKind::Finished(outcome) => format!("finishes with {outcome}"),
        EventKind::Fault(fault) => format!(
            "meets a fault at {}: {}",
            plan.place(fault.span),
            fault.kind
        ),
        EventKind::Tie {
            variable, rival, ..
        } => {
            let (own, other) = (node_with_place(plan, id), node_with_place(plan, rival));
            return Some(format!(
                "{own} ties with {other} for `{}`, at equal priority",
                plan.variable(variable).name
            ));
        }
        // The parts that a statement expands to fail and are skipped as a matter of course.
        EventKind::Transition {
            outcome: Some(outcome),
            reason,
            ..
        } if plan.statement(id).is_none() => {
            let is_own_cause = matches!(
                reason,
                Reason::Skip
                    | Reason::Exit
                    | Reason::PreFailed
                    | Reason::PostFailed
                    | Reason::InvariantFailed
            );
            let verb = match outcome {
                _ if !is_own_cause => return None,
                Outcome::Skipped => "is skipped",
                Outcome::Interrupted => "is interrupted",
                _ => "fails",
            };
            format!("{verb}: {}", reason_text(reason))
        }
        _ => return None,
    };
    Some(format!("{} {rest}", node_name(plan, id)))
}
