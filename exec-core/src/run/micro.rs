//! The micro step: every node that can move does so at once.
//!
//! Deciding only reads the old state and committing only applies what was decided, so no order of
//! evaluation can show. Each half is a tight loop over the nodes, and then whatever that left to do.

use core::mem::take;

use super::{Marks, RunState, Shared, Step, Tally};
use crate::evaluate::Evaluator;
use crate::plan::States;
use crate::rules::{Atom, waits_for_children};
use crate::{EventKind, Plan, Verdict};

/// Where a series of plain micro steps stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Halt {
    /// The nodes are checked; [`Step::finish_deciding`] comes next.
    Checked,
    /// The nodes have moved; [`Step::finish_committing`] comes next.
    Moved,
}

impl RunState {
    /// Applies the atomic relation to every node that may have a new verdict.
    #[inline(always)]
    fn check_nodes(&mut self, plan: &Plan, shared: &Shared) {
        let Self {
            nodes,
            slots,
            agenda,
            contests,
            ..
        } = self;
        let evaluator = Evaluator::new(&plan.code, nodes, slots, &shared.world);
        let (specs, nodes) = (&plan.nodes[..], &nodes[..]);
        agenda.queue.sift(
            #[inline(always)]
            |node| {
                let spec = &specs[node.index()];
                let verdict =
                    Atom::among(nodes, node, spec, &evaluator, shared.semantics).verdict();
                if evaluator.has_fault() {
                    agenda
                        .faults
                        .extend(evaluator.take_fault().map(|fault| (node, fault)));
                }
                let next = match verdict {
                    Verdict::Move(next) => Some(next),
                    Verdict::Stay(_) => None,
                };
                let is_held = spec.contends
                    && contests.holds_back(plan, node, next.is_some_and(|next| next.is_start()));
                if is_held { None } else { next }
            },
        );
    }

    /// Makes the decided moves, and says how many there were.
    ///
    /// A neighbour's state may still be the old one here. That is harmless: if it moves in this
    /// step, it is checked again, and wakes its children, because of its own move.
    #[inline(always)]
    fn move_nodes(&mut self, plan: &Plan, effects: States) -> u64 {
        let Self {
            nodes,
            agenda,
            has_strays,
            ..
        } = self;
        let (specs, nodes) = (&plan.nodes[..], &mut nodes[..]);
        let count = agenda.queue.retire_moves();
        for place in 0..count {
            let (node, next) = agenda.queue.retired(place);
            let (spec, record) = (&specs[node.index()], &mut nodes[node.index()]);
            let (from, before) = (record.state, Tally::of(record));
            (record.state, record.outcome, record.failure) = (next.to, next.outcome, next.failure);
            record.marks.remove(Marks::FAULTED);
            let after = Tally::of(record);
            if before != after {
                let parent = &mut nodes[spec.parent.index()];
                parent.tally.replace(before, after);
                if parent.tally.settled() && !waits_for_children(parent.state, parent.tally) {
                    agenda.queue.wake(spec.parent);
                }
                if before.any_failed() != after.any_failed()
                    && let Some(parent) = specs.get(spec.parent.index())
                {
                    agenda.tell(
                        (plan, parent.dependents),
                        States::STATUS,
                        nodes,
                        *has_strays,
                    );
                }
            }
            let (left, entered) = (States::only(from), States::only(next.to));
            if spec.effects.with(effects).meets(entered) {
                agenda.entering.push((node, from));
            }
            if spec.watched.meets(left.with(entered)) {
                agenda.tell(
                    (plan, spec.dependents),
                    left.with(entered),
                    nodes,
                    *has_strays,
                );
            }
        }
        count as u64
    }

    /// Takes micro steps for as long as they only change the states of nodes, which most do, and
    /// until they have made `transitions` moves. Nothing outside the run can be touched by them.
    #[inline(never)]
    pub fn coast(
        &mut self,
        plan: &Plan,
        shared: &mut Shared,
        mut is_decided: bool,
        transitions: u64,
    ) -> Halt {
        let last_transition = shared.counters.transitions + transitions;
        loop {
            if !take(&mut is_decided) {
                self.check_nodes(plan, shared);
                if !self.agenda.queue.has_moves()
                    || self.contests.are_open()
                    || !self.agenda.faults.is_empty()
                {
                    return Halt::Checked;
                }
            }
            shared.counters.transitions += self.move_nodes(plan, shared.effects);
            if self.agenda.has_effects() || shared.counters.transitions >= last_transition {
                return Halt::Moved;
            }
            shared.micro_step += 1;
        }
    }

    #[inline(never)]
    fn check_once(&mut self, plan: &Plan, shared: &Shared) {
        self.check_nodes(plan, shared);
    }
}

impl Step<'_> {
    /// Works out this plan's part of the next micro step.
    #[inline(always)]
    pub fn decide(&mut self) {
        self.begin_deciding();
        if !self.run.agenda.queue.is_empty() {
            self.run.check_once(self.plan, self.shared);
        }
        self.finish_deciding();
    }

    #[inline(always)]
    pub fn begin_deciding(&mut self) {
        if self.run.contests.has_blocked() {
            self.retry_blocked();
        }
    }

    #[inline(always)]
    pub fn finish_deciding(&mut self) {
        if self.run.contests.are_open() {
            self.settle_contests();
        }
        if !self.run.agenda.faults.is_empty() {
            self.report_condition_faults();
        }
    }

    #[cold]
    fn report_condition_faults(&mut self) {
        let mut faults = take(&mut self.run.agenda.faults);
        faults.sort_by_key(|&(node, _)| node);
        for (node, fault) in faults.drain(..) {
            self.report_condition_fault(node, fault);
        }
        self.run.agenda.faults = faults;
    }

    /// Makes the decided moves, and then does what entering each new state asks for.
    #[inline(always)]
    pub fn commit(&mut self) {
        if !self.run.agenda.queue.has_moves() {
            return;
        }
        if self.shared.host_listens {
            self.announce_moves();
        }
        self.run.coast(self.plan, self.shared, true, 1);
        self.finish_committing();
    }

    #[inline(always)]
    pub fn finish_committing(&mut self) {
        if !self.run.agenda.entering.is_empty() {
            self.enter_states();
        }
        self.refresh();
    }

    #[inline(never)]
    fn announce_moves(&mut self) {
        self.run.agenda.queue.sort_moves();
        let mut event = self.shared.event(None, EventKind::Retract);
        for &(node, next) in self.run.agenda.queue.moves() {
            event.node = Some(self.at(node));
            event.kind = EventKind::Transition {
                micro_step: self.shared.micro_step,
                from: self.run.state(node),
                to: next.to,
                outcome: next.outcome,
                failure: next.failure,
                reason: next.reason,
            };
            self.host.observe(&event);
        }
    }
}
