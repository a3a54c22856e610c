//! Passing a change on to what reads it, so that a step costs what changed and not what exists.

use core::cmp::Reverse;

use super::{Marks, RunState, Step};
use crate::plan::{Dependent, Reader, Slot, States, Stretch};
use crate::rules::{Atom, may_move};
use crate::{NodeId, Value};

impl Step<'_> {
    /// Stores a value, and says whether it differs from the old one.
    #[inline(always)]
    pub(super) fn set_slot(&mut self, slot: Slot, value: Value) -> bool {
        let changed = self.run.slots[slot.index()].change_to(value);
        if changed {
            self.slot_changed(slot);
        }
        changed
    }

    #[inline(always)]
    pub(super) fn slot_changed(&mut self, slot: Slot) {
        self.tell_dependents(self.plan.slot_dependents[slot.index()], States::ALL);
    }

    #[inline]
    pub(super) fn node_changed(&mut self, node: NodeId, change: States) {
        self.tell_dependents(self.plan.nodes[node.index()].dependents, change);
    }

    #[inline(always)]
    fn tell_dependents(&mut self, dependents: Stretch, change: States) {
        for dependent in &self.plan.dependents[dependents.range()] {
            if dependent.changes.meets(change) {
                self.run.tell(dependent);
            }
        }
    }

    /// Brings up to date what the rules read but no move sets: trackers, then guards.
    #[inline(always)]
    pub fn refresh(&mut self) {
        if !self.run.agenda.stale_trackers.is_empty() {
            self.refresh_trackers();
        }
        if !self.run.agenda.stale_guards.is_empty() {
            self.refresh_guards();
        }
    }

    #[inline(never)]
    fn refresh_guards(&mut self) {
        let mut next = 0;
        while let Some(&list) = self.run.agenda.stale_guards.get(next) {
            self.refresh_guard(list);
            next += 1;
        }
        self.run.agenda.stale_guards.clear();
    }

    /// Evaluates a list's inherited conditions once, on behalf of all its descendants.
    #[inline(always)]
    fn refresh_guard(&mut self, list: NodeId) {
        let evaluator = self.evaluator();
        let atom = Atom::new(self.plan, list, &evaluator, self.shared.semantics);
        let guards = atom.guards();
        let passed_down = guards | self.run.nodes[atom.spec.parent.index()].passed_down;
        // The list's own verdict meets the same fault and reports it.
        let faulted = evaluator.has_fault();

        let record = &mut self.run.nodes[list.index()];
        record.marks.remove(Marks::GUARDS_STALE);
        if record.guards != guards || faulted {
            record.guards = guards;
            self.run.agenda.wake(list, record);
        }
        if record.passed_down != passed_down {
            record.passed_down = passed_down;
            for &child in self.plan.children(list) {
                self.inheritance_changed(child);
            }
        }
    }

    pub(crate) fn inheritance_changed(&mut self, node: NodeId) {
        let spec = &self.plan.nodes[node.index()];
        if may_move(self.run.state(node), self.run.state(spec.parent)) {
            self.run.wake(node);
        }
        if spec.kind.has_children() {
            self.run.guards_changed(node);
        }
    }
}

impl RunState {
    #[inline(always)]
    fn tell(&mut self, dependent: &Dependent) {
        let node = NodeId::new(dependent.index as usize);
        match dependent.reader {
            Reader::Node => {
                let record = &mut self.nodes[dependent.index as usize];
                if dependent.listening.has(record.state) {
                    self.agenda.wake(node, record);
                }
            }
            Reader::Guard => self.guards_changed(node),
            Reader::Tracker => self.tracker_changed(dependent.index),
        }
    }

    #[inline(always)]
    pub fn guards_changed(&mut self, list: NodeId) {
        let record = &mut self.nodes[list.index()];
        let is_read = States::RUNNING.has(record.state) || self.has_strays;
        if is_read && record.marks.insert(Marks::GUARDS_STALE) {
            self.agenda.stale_guards.push(list);
        }
    }

    #[inline]
    pub fn tracker_changed(&mut self, tracker: u32) {
        let stale = &mut self.trackers[tracker as usize].stale;
        if !core::mem::replace(stale, true) {
            self.agenda.stale_trackers.push(Reverse(tracker));
        }
    }
}
