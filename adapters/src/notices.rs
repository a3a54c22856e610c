//! Warnings about faults and ties, each given once however often it recurs.

use std::collections::HashSet;

use exec_core::{Event, EventKind, NodeId, PlanId, Span};
use plexec_formats::explain::node_name;
use plexec_formats::render::escape_for_terminal;

/// Past this many, a run that goes on adding plans would only fill its log and its memory.
const MOST_NOTICES: usize = 10_000;

#[derive(Default)]
pub(crate) struct Notices {
    given: HashSet<(PlanId, Notice)>,
    is_muted: bool,
}

#[derive(PartialEq, Eq, Hash)]
enum Notice {
    Fault(NodeId, Span),
    /// With the variable's index.
    Tie(usize),
}

impl Notices {
    pub fn mute(&mut self) {
        self.is_muted = true;
    }

    #[cold]
    pub fn give(&mut self, event: &Event<'_>) {
        let Some(node) = event.node.filter(|_| !self.is_muted) else {
            return;
        };
        let notice = match event.kind {
            EventKind::Fault(fault) => Notice::Fault(node.id, fault.span),
            EventKind::Tie { variable, .. } => Notice::Tie(variable.index()),
            _ => return,
        };
        if self.given.len() >= MOST_NOTICES || !self.given.insert((node.plan_id, notice)) {
            return;
        }
        let (plan, name) = (node.plan, node_name(node.plan, node.id));
        let text = match event.kind {
            EventKind::Fault(fault) => format!(
                "{}: fault in {name}: {}",
                plan.place(fault.span),
                fault.kind
            ),
            EventKind::Tie {
                variable, rival, ..
            } => format!(
                "{}: assignment tie: {name} and {} both write `{}` at the same priority; give one \
                 of them a Priority",
                plan.place(node.span()),
                node_name(plan, rival),
                plan.variable(variable).name,
            ),
            _ => return,
        };
        tracing::warn!("{}", escape_for_terminal(&text));
    }
}
