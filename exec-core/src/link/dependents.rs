//! The tables that let a step cost what changed: who reads what, who contends, who has effects.

use alloc::vec::Vec;

use super::conditions::find_timed;
use crate::model::NodeProperty;
use crate::plan::code::{ExprId, Op};
use crate::plan::{Dependent, Reader, States, Stretch, Thresholds, TrackerSpec};
use crate::{Condition, NodeId, NodeKind, NodeState, Plan};
use NodeState::{Executing, Failing, Finished, Waiting};

/// Fills in all that needs the whole plan to be known.
pub(super) fn complete(plan: &mut Plan) {
    find_contests(plan);
    for (place, &(at, _)) in plan.timepoints.iter().enumerate() {
        let own = &mut plan.info[at.node.index()].timepoints;
        *own = Stretch::new(
            if own.is_empty() {
                place
            } else {
                own.range().start
            }..place + 1,
        );
    }
    for node in plan.nodes() {
        set_effects(plan, node);
    }
    let mut timed = Vec::new();
    if plan.code.ops.iter().any(|op| matches!(op, Op::Time(_))) {
        for node in plan.nodes() {
            for (condition, expr) in gates(plan, node) {
                find_timed(plan, node, condition, expr, &mut timed);
            }
        }
    }
    plan.timed = timed;
    let readings = Readings::of(plan).all;
    index(plan, &readings);
    plan.thresholds = Thresholds::find(plan, watched(plan));
}

/// The expressions whose sources have dependents.
fn watched(plan: &Plan) -> impl Iterator<Item = ExprId> {
    let conditions = plan.nodes().flat_map(|node| gates(plan, node));
    let tracked = plan.trackers.iter().flat_map(TrackerSpec::expressions);
    conditions.map(|(_, expr)| expr).chain(tracked)
}

/// A variable with one writer needs no arbitration.
fn find_contests(plan: &mut Plan) {
    let mut writers = alloc::vec![0u32; plan.variables.len()];
    for assignment in &plan.assignments {
        writers[assignment.target.variable.index()] += 1;
    }
    let mut contests = alloc::vec![None; writers.len()];
    for assignment in &mut plan.assignments {
        let variable = assignment.target.variable.index();
        if writers[variable] > 1 {
            assignment.contest = Some(*contests[variable].get_or_insert_with(|| {
                plan.contests += 1;
                plan.contests as u32 - 1
            }));
            plan.nodes[assignment.node.index()].contends = true;
        }
    }
}

fn set_effects(plan: &mut Plan, node: NodeId) {
    let (spec, info) = (&mut plan.nodes[node.index()], &plan.info[node.index()]);
    let mut effects = match spec.kind {
        NodeKind::Empty | NodeKind::Assignment => States::NONE,
        NodeKind::Command | NodeKind::Update => States::RUNNING_BEGINS_OR_ENDS,
        NodeKind::List | NodeKind::LibraryCall => {
            States::RUNNING_BEGINS_OR_ENDS.with(States::only(Waiting))
        }
    };
    let extras = [
        (
            !info.timepoints.is_empty() || !info.trackers.is_empty(),
            States::ALL,
        ),
        (!info.variables.is_empty(), States::INITIALISING),
        (!info.mutexes.is_empty(), States::RUNNING_BEGINS_OR_ENDS),
        (node == NodeId::ROOT, States::only(Finished)),
    ];
    for (_, states) in extras.into_iter().filter(|&(applies, _)| applies) {
        effects = effects.with(states);
    }
    spec.is_elaborate = effects != States::NONE;
    if matches!(spec.kind, NodeKind::Assignment | NodeKind::Command) {
        effects = effects.with(States::of(&[Executing, Failing]));
    }
    spec.effects = effects;
}

/// The conditions whose change can move a node. A contender may be kept WAITING although its
/// Start is true, and then Pre is one of them.
fn gates(plan: &Plan, node: NodeId) -> impl Iterator<Item = (Condition, ExprId)> {
    let spec = &plan.nodes[node.index()];
    let written = Condition::ALL
        .iter()
        .filter_map(|&which| Some((which, spec.condition(which)?)));
    written.filter(|&(which, _)| which.is_gate() || (which == Condition::Pre && spec.contends))
}

/// Each reading of a source by a dependent. The sources are the slots and then the nodes.
struct Readings<'a> {
    plan: &'a Plan,
    all: Vec<(u32, Dependent)>,
    /// Those of one node or tracker, before they are merged.
    own: Vec<(u32, Dependent)>,
}

impl<'a> Readings<'a> {
    fn of(plan: &'a Plan) -> Self {
        let mut readings = Self {
            plan,
            all: Vec::new(),
            own: Vec::new(),
        };
        for node in plan.nodes() {
            for (condition, expr) in gates(plan, node) {
                readings.add_condition(node, condition, expr);
            }
            readings.merge_own();
        }
        for (index, tracker) in plan.trackers.iter().enumerate() {
            let listening = tracker.condition.read_in(plan.kind(tracker.node));
            for expr in tracker.expressions() {
                readings.add(expr, index, Reader::Tracker, listening);
            }
            readings.merge_own();
        }
        readings
    }

    fn add_condition(&mut self, node: NodeId, condition: Condition, expr: ExprId) {
        if !condition.is_guard(self.plan.kind(node)) {
            return self.add(expr, node.index(), Reader::Node, condition.in_use());
        }
        self.add(expr, node.index(), Reader::Guard, States::RUNNING);
        if condition.in_use().has(Waiting) {
            self.add(expr, node.index(), Reader::Node, States::only(Waiting));
        }
    }

    fn add(&mut self, expr: ExprId, index: usize, reader: Reader, listening: States) {
        let of_node = |node: NodeId| self.plan.slots.len() + node.index();
        self.plan.code.walk(expr, &mut |_, op| {
            let (source, changes) = match op {
                Op::Read(slot) | Op::Time(slot) => (slot.index(), States::ALL),
                Op::NodeIn(node, state) => (of_node(node), States::only(state)),
                Op::Node(node, property) => (of_node(node), changes_of(property)),
                _ => return,
            };
            self.own.push((
                source as u32,
                Dependent {
                    index: index as u32,
                    reader,
                    listening,
                    changes,
                },
            ));
        });
    }

    fn merge_own(&mut self) {
        self.own
            .sort_unstable_by_key(|&(source, dependent)| (source, dependent.reader as u8));
        self.own.dedup_by(|(source, next), (kept_source, kept)| {
            let is_same = source == kept_source && next.reader == kept.reader;
            if is_same {
                kept.listening = kept.listening.with(next.listening);
                kept.changes = kept.changes.with(next.changes);
            }
            is_same
        });
        self.all.append(&mut self.own);
    }
}

/// The changes of a node that can change one of its properties.
fn changes_of(property: NodeProperty) -> States {
    match property {
        NodeProperty::CommandHandle | NodeProperty::NoChildFailed => States::STATUS,
        NodeProperty::Succeeded | NodeProperty::Failed => States::only(Finished),
        _ => States::ALL,
    }
}

/// Groups the dependents by source, each group in document order.
fn index(plan: &mut Plan, readings: &[(u32, Dependent)]) {
    let mut groups = alloc::vec![Stretch::default(); plan.slots.len() + plan.nodes.len()];
    for &(source, _) in readings {
        groups[source as usize].end += 1;
    }
    let mut start = 0;
    for group in &mut groups {
        let length = core::mem::replace(group, Stretch { start, end: start }).end;
        start += length;
    }
    plan.dependents = readings.iter().map(|&(_, dependent)| dependent).collect();
    for &(source, dependent) in readings {
        let group = &mut groups[source as usize];
        plan.dependents[group.end as usize] = dependent;
        group.end += 1;
    }
    for (spec, &group) in plan.nodes.iter_mut().zip(&groups[plan.slots.len()..]) {
        let changes = plan.dependents[group.range()]
            .iter()
            .map(|dependent| dependent.changes);
        spec.watched = changes.fold(States::NONE, States::with);
        spec.dependents = group;
        spec.notable = spec
            .effects
            .with(spec.watched)
            .with(spec.watched.successors());
    }
    groups.truncate(plan.slots.len());
    groups.shrink_to_fit();
    plan.slot_dependents = groups;
}
