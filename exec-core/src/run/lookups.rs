//! How a plan sees the world: its copies of states, its trackers, and states pulled from the host.

use alloc::vec::Vec;
use core::mem::replace;

use super::{RunState, Step};
use crate::plan::code::{ExprId, Op};
use crate::plan::{Slot, SlotUse, Stretch, TrackerSpec};
use crate::world::{Entry, KeyRef, StateKey};
use crate::{Condition, EventKind, NodeId, NodeState, Plan, StateId, Type, Value};

/// A change this much smaller than the tolerance, relative to the value, still counts. Without
/// it, rounding would hide a change of exactly the tolerance.
const ROUNDING: f64 = 1e-13;

/// The most that this allowance can be for `time`. In seconds since the epoch it would be 0.2 ms,
/// and a time that far short of a `Wait`'s end would make the `Wait` last twice as long.
const TIME_ROUNDING: f64 = 1e-9;

/// What a tracker remembers, beside the value in its slot.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tracker {
    /// The state that its computed name and arguments now stand for.
    pub state: Option<StateId>,

    /// Whether its condition has just come into use, so that it takes the value as it is.
    pub is_new: bool,
}

impl RunState {
    /// Takes a state's value from the cache into one slot. Gives the type that it cannot serve as.
    #[inline(always)]
    pub fn receive(&mut self, plan: &Plan, slot: Slot, value: &Value) -> Option<Type> {
        let mut misfit = None;
        let matters = match (
            plan.slots[slot.index()],
            &mut self.slots[slot.index()],
            value,
        ) {
            // Most readings are one number after another.
            (SlotUse::State(_), Value::Real(held), &Value::Real(new)) => {
                let old = replace(held, new);
                old.to_bits() != new.to_bits() && plan.thresholds.can_tell_apart(slot, old, new)
            }
            (SlotUse::State(lookup), held, _) => {
                let ty = plan.lookups[lookup as usize].ty;
                let converted = value.convert(ty);
                misfit = converted.is_none().then_some(ty);
                let old = held.as_real();
                held.change_to(converted.unwrap_or_default())
                    && (old.zip(held.as_real()))
                        .is_none_or(|(old, new)| plan.thresholds.can_tell_apart(slot, old, new))
            }
            (SlotUse::Tracker(tracker), ..) => {
                self.agenda.tracker_changed(tracker);
                false
            }
            (SlotUse::Variable(_) | SlotUse::Timepoint(_), ..) => false,
        };
        if matters {
            self.slot_changed(plan, slot);
        }
        misfit
    }

    /// Whether a node's condition is read in the state that the node is in.
    pub fn uses(&self, plan: &Plan, node: NodeId, condition: Condition) -> bool {
        let kind = plan.kind(node);
        condition.read_in(kind).has(self.state(node))
            || (self.has_strays && condition.is_guard(kind))
    }

    /// Whether some child is still active under a list that has ended.
    pub fn has_strays_now(&self, plan: &Plan) -> bool {
        plan.nodes.iter().zip(&self.nodes).any(|(spec, record)| {
            !matches!(record.state, NodeState::Inactive | NodeState::Finished)
                && !self.is_running(spec.parent)
        })
    }
}

fn exceeds_tolerance(held: &Value, now: &Value, tolerance: f64, is_time: bool) -> bool {
    match (held.as_real(), now.as_real()) {
        (Some(held), Some(now)) if held.is_finite() && now.is_finite() => {
            let most = if is_time {
                TIME_ROUNDING
            } else {
                f64::INFINITY
            };
            let allowance = most.min(ROUNDING * now.abs());
            // The sum is rounded as a `Wait`'s own end is.
            (now - held).abs() >= tolerance.abs() - allowance || now >= held + tolerance.abs()
        }
        _ => true,
    }
}

impl Step<'_> {
    /// Has the cache keep the plan's copies of the states with constant names up to date.
    pub fn subscribe(&mut self) {
        for lookup in &self.plan.lookups {
            if let (Some((name, arguments)), Some(slot)) = (lookup.key(), lookup.slot) {
                let state = self.shared.world.pin(KeyRef(name, arguments));
                if let Some(entry) = self.shared.world.entry_mut(state) {
                    entry.readers.push((self.id, slot));
                }
                self.run.states.push((state, slot, lookup.ty));
            }
        }
        self.copy_states();
    }

    /// Fills those copies from the cache, and wakes nothing.
    pub fn copy_states(&mut self) {
        for &(state, slot, ty) in &self.run.states {
            let value = self
                .shared
                .world
                .entry(state)
                .and_then(|entry| entry.value.convert(ty));
            self.run.slots[slot.index()] = value.unwrap_or_default();
        }
    }

    /// Takes a state's value from the cache into all of this plan's slots for it. Gives the first
    /// type that it cannot serve as.
    pub fn receive_state(&mut self, state: StateId) -> Option<Type> {
        let (entry, mut misfit) = (self.shared.world.entry(state)?, None);
        for &(_, slot) in entry.readers.iter().filter(|&&(plan, _)| plan == self.id) {
            misfit = misfit.or(self.run.receive(self.plan, slot, &entry.value));
        }
        misfit
    }

    /// Starts the lookups of the conditions that come into use in this state.
    pub(super) fn begin_lookups(&mut self, node: NodeId, state: NodeState) {
        let spec = &self.plan.nodes[node.index()];
        let begins = |condition: Condition| condition.first_used(spec.kind) == state;
        for index in self.plan.info[node.index()].trackers.range() {
            if begins(self.plan.trackers[index].condition) {
                self.run.trackers[index].is_new = true;
                self.run.agenda.tracker_changed(index as u32);
            }
        }
        if self.shared.host_pulls {
            let conditions = Condition::ALL
                .iter()
                .filter(|&&condition| begins(condition));
            for expr in conditions.filter_map(|&condition| spec.condition(condition)) {
                self.pull_for(expr);
            }
        }
    }

    #[inline(never)]
    pub(super) fn refresh_trackers(&mut self) {
        while let Some(index) = self.run.agenda.next_stale_tracker() {
            let spec = &self.plan.trackers[index];
            if self.run.uses(self.plan, spec.node, spec.condition) {
                self.refresh_tracker(index, spec);
            }
            self.run.trackers[index].is_new = false;
        }
    }

    fn refresh_tracker(&mut self, index: usize, spec: &TrackerSpec) {
        let mut is_new = self.run.trackers[index].is_new;
        if let Op::Lookup(key, _) = self.plan.code.op(spec.source) {
            let state = self.state_named_by(key);
            is_new |= self.follow(index, state);
            if let Some(state) = state.filter(|_| is_new && self.shared.host_pulls) {
                self.pull(state);
            }
        }
        let evaluator = self.evaluator();
        let value = evaluator.value(spec.source);
        let tolerance = spec
            .tolerance
            .and_then(|tolerance| evaluator.number(tolerance));
        let held = &self.run.slots[spec.slot.index()];
        let is_time = matches!(self.plan.code.op(spec.source), Op::Time(_));
        let moves = is_new || exceeds_tolerance(held, &value, tolerance.unwrap_or(0.0), is_time);
        if let Some(fault) = evaluator.take_fault() {
            self.report_condition_fault(spec.node, fault);
        }
        if moves {
            self.set_slot(spec.slot, value);
        }
    }

    /// Has a tracker told of another state's changes, and says whether it is another.
    pub fn follow(&mut self, index: usize, state: Option<StateId>) -> bool {
        let reader = (self.id, self.plan.trackers[index].slot);
        let old = replace(&mut self.run.trackers[index].state, state);
        if old == state {
            return false;
        }
        if let Some(entry) = old.and_then(|old| self.shared.world.entry_mut(old)) {
            entry.readers.retain(|&other| other != reader);
        }
        if let Some(entry) = state.and_then(|state| self.shared.world.entry_mut(state)) {
            entry.readers.push(reader);
        }
        true
    }

    fn state_named_by(&mut self, key: Stretch) -> Option<StateId> {
        let world = &self.shared.world;
        let find = |key: KeyRef<'_>| world.find(key).ok_or_else(|| StateKey::from(key));
        match self.evaluator().with_key(key, find)? {
            Ok(state) => Some(state),
            Err(key) => self.shared.world.intern(key.borrowed()),
        }
    }

    #[inline(never)]
    pub(super) fn pull_for_body(&mut self, node: NodeId) {
        let plan = self.plan;
        plan.body_expressions(node)
            .for_each(|expr| self.pull_for(expr));
    }

    /// Pulls the states that a condition reads, as its trackers last named them.
    pub fn pull_condition(&mut self, node: NodeId, condition: Condition) {
        if let Some(expr) = self.plan.nodes[node.index()].condition(condition) {
            self.pull_for(expr);
        }
        for index in self.plan.info[node.index()].trackers.range() {
            if self.plan.trackers[index].condition == condition
                && let Some(state) = self.run.trackers[index].state
            {
                self.pull(state);
            }
        }
    }

    /// Pulls the states that an expression reads, inner ones first. A tracker with a computed
    /// name or argument pulls its own when it is refreshed.
    pub(super) fn pull_for(&mut self, expr: ExprId) {
        let plan = self.plan;
        plan.walk_through_trackers(expr, &mut |op, is_tracked| {
            let state = match op {
                Op::Lookup(key, _) if !is_tracked => self.state_named_by(key),
                Op::Read(slot) => plan
                    .state_key(slot)
                    .and_then(|key| self.shared.world.find(key)),
                _ => None,
            };
            state.into_iter().for_each(|state| self.pull(state));
        });
    }

    fn pull(&mut self, state: StateId) {
        let step = self.shared.macro_step;
        let Some(entry) = self.shared.world.entry_mut(state) else {
            return;
        };
        let is_new = state != StateId::TIME
            && replace(&mut entry.pulled_in, step) != step
            && (self.host.pull(&entry.key.name, &entry.key.arguments))
                .is_some_and(|value| entry.value.change_to(value));
        let misfit = self.receive_state(state);
        if is_new {
            self.shared.pulled.push(state);
            self.shared.mention_state(state, self.host);
            // A pulled value has no receipt, so the host is told if this plan cannot use it.
            if let Some(Entry { key, value, .. }) = self.shared.world.entry(state)
                && let Some(needed) = misfit.or_else(|| self.plan.roaming_misfit(&key.name, value))
            {
                self.host
                    .pulled_wrong_type(&key.name, &key.arguments, needed);
            }
        }
    }
}

impl super::Shared {
    /// Tells the host, if it listens, of a state's new value.
    #[inline]
    pub fn mention_state(&self, state: StateId, host: &mut dyn crate::Host) {
        if self.host_listens
            && let Some(entry) = self.world.entry(state)
        {
            let (name, arguments) = (&*entry.key.name, &*entry.key.arguments);
            let kind = EventKind::State {
                name,
                arguments,
                value: &entry.value,
            };
            host.observe(&self.event(None, kind));
        }
    }
}

impl super::Run {
    /// Adds the states that a condition in use reads.
    pub fn watched_states(&self, states: &mut Vec<StateId>) {
        let copies = self
            .state
            .states
            .iter()
            .filter(|&&(_, slot, _)| self.is_listening_to(slot));
        states.extend(copies.map(|&(state, ..)| state));
        for (spec, tracker) in self.plan.trackers.iter().zip(&self.state.trackers) {
            states.extend(tracker.state.filter(|_| self.is_listening_to(spec.slot)));
        }
    }

    /// Whether a change of a slot could move a node.
    pub fn is_listening_to(&self, slot: Slot) -> bool {
        use crate::plan::Reader;
        let dependents = self.plan.slot_dependents[slot.index()];
        self.plan.dependents[dependents.range()]
            .iter()
            .any(|dependent| {
                let index = dependent.index as usize;
                match dependent.reader {
                    Reader::Tracker => self.is_listening_to(self.plan.trackers[index].slot),
                    Reader::Guard
                        if self.state.has_strays && self.state.has_strays_now(&self.plan) =>
                    {
                        true
                    }
                    _ => dependent.listening.has(self.state.nodes[index].state),
                }
            })
    }
}
