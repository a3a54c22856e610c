//! The micro step: every node that can move does so at once.
//!
//! [`Step::decide`] only reads the old state and [`Step::commit`] only applies what was decided,
//! so no order of evaluation can show.

use core::mem::take;

use super::{Marks, RunState, Step, Tally};
use crate::evaluate::Evaluator;
use crate::plan::States;
use crate::rules::{Atom, may_move, waits_for_children};
use crate::{EventKind, Move, NodeId, Verdict};

impl Step<'_> {
    /// Applies the atomic relation to every node that may have a new verdict.
    #[inline(always)]
    pub fn decide(&mut self) {
        if self.run.contests.has_blocked() {
            self.retry_blocked();
        }
        let RunState {
            nodes,
            slots,
            agenda,
            contests,
            ..
        } = &mut *self.run;
        let evaluator = Evaluator::new(&self.plan.code, nodes, slots, &self.shared.world);
        for &node in &agenda.candidates {
            let atom = Atom::new(self.plan, node, &evaluator, self.shared.semantics);
            let contends = atom.spec.contends;
            match atom.verdict() {
                Verdict::Move(start) if contends && start.is_start() => contests.enter(node),
                Verdict::Move(next) => agenda.moves.push((node, next)),
                Verdict::Stay(_) => {}
            }
            if contends && contests.has_bidders() {
                contests.reopen_for(self.plan, node);
            }
            if evaluator.has_fault() {
                agenda
                    .faults
                    .extend(evaluator.take_fault().map(|fault| (node, fault)));
            }
        }
        agenda.next_round(nodes);
        if contests.are_open() {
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
        if self.shared.host_listens {
            self.announce_moves();
        }
        let moves = self.run.agenda.moves.len();
        self.shared.counters.transitions += moves as u64;
        for index in 0..moves {
            let (node, next) = self.run.agenda.moves[index];
            self.change_state(node, next);
        }
        self.run.agenda.moves.clear();
        if !self.run.agenda.entering.is_empty() {
            self.enter_states();
        }
        self.refresh();
    }

    #[inline(never)]
    fn announce_moves(&mut self) {
        self.run
            .agenda
            .moves
            .sort_unstable_by_key(|&(node, _)| node);
        let mut event = self.shared.event(None, EventKind::Retract);
        for &(node, next) in &self.run.agenda.moves {
            let record = &self.run.nodes[node.index()];
            let (outcome, failure) = next.leaves(record.outcome, record.failure);
            event.node = Some(self.at(node));
            event.kind = EventKind::Transition {
                micro_step: self.shared.micro_step,
                from: record.state,
                to: next.to,
                outcome,
                failure,
                reason: next.reason,
            };
            self.host.observe(&event);
        }
    }

    /// A neighbour's state may still be the old one here. That is harmless: if it moves in this
    /// step, it is woken, and wakes its children, by its own move.
    #[inline(always)]
    fn change_state(&mut self, node: NodeId, next: Move) {
        let spec = &self.plan.nodes[node.index()];
        let RunState { nodes, agenda, .. } = &mut *self.run;
        let parent_state = nodes[spec.parent.index()].state;

        let record = &mut nodes[node.index()];
        let (from, before) = (record.state, Tally::of(record));
        record.state = next.to;
        (record.outcome, record.failure) = next.leaves(record.outcome, record.failure);
        record.marks.remove(Marks::FAULTED);
        let after = Tally::of(record);
        if may_move(next.to, parent_state) {
            agenda.wake(node, record);
        }
        if spec.effects.with(self.shared.effects).has(next.to) {
            agenda.entering.push((node, from));
        }

        if before != after {
            let parent = &mut nodes[spec.parent.index()];
            parent.tally.replace(before, after);
            if !waits_for_children(parent_state, parent.tally) {
                agenda.wake(spec.parent, parent);
            }
            if before.any_failed() != after.any_failed() && node != NodeId::ROOT {
                self.node_changed(spec.parent, States::STATUS);
            }
        }
        let change = States::only(from).with(States::only(next.to));
        if spec.watched.meets(change) {
            self.node_changed(node, change);
        }
    }
}
