//! The micro, quiescence and macro relations, over all of an executive's plans.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::fmt;

use super::{Executive, place_of};
use crate::run::Halt;
use crate::{Host, NodeAt, NodeId, NodeKind, PlanId};

/// What [`Executive::advance`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// It took a micro step, and the macro step goes on.
    MicroStep,
    /// It acted, which ended the macro step.
    MacroStep,
}

/// A macro step used up its budget and was ended by force. The executive can go on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Livelock {
    /// The micro steps that it took.
    pub micro_steps: u64,
    /// The nodes that were still moving near its end, in document order.
    pub nodes: Vec<(PlanId, NodeId)>,
}

impl fmt::Display for Livelock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "a macro step did not quiesce in {} micro steps",
            self.micro_steps
        )
    }
}

impl core::error::Error for Livelock {}

/// When in a macro step something is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Turn {
    PlainCommand,
    /// With the priority of its first resource.
    ArbitratedCommand(i32),
    Update,
}

/// The work that one macro step may do.
#[derive(Clone, Copy)]
struct Budget {
    micro_steps: u64,
    transitions: u64,
}

impl Budget {
    /// No plan is smaller than this, so a step need not work out its budget before it is spent.
    const LEAST: Self = Self {
        micro_steps: 100_000,
        transitions: 2_000_000,
    };
    /// In the papers' semantics a whole counting loop runs within one macro step.
    const PAPERS_FACTOR: u64 = 100;
}

impl Executive {
    /// The macro relation: runs to quiescence on the inputs given since the last one, then acts.
    pub fn macro_step(&mut self, host: &mut dyn Host) -> Result<(), Livelock> {
        self.open(host);
        let result = self.quiescence(host);
        self.act(host);
        result
    }

    /// A part of [`macro_step`](Self::macro_step): the next micro step, or else the step's end.
    /// It has no budget, so the caller must bound its own calls.
    pub fn advance(&mut self, host: &mut dyn Host) -> Progress {
        self.open(host);
        if self.micro_step(host) {
            return Progress::MicroStep;
        }
        self.act(host);
        Progress::MacroStep
    }

    /// Ends the macro step here, as its budget does when that runs out.
    pub fn cut_short(&mut self, host: &mut dyn Host) {
        self.open(host);
        if !self.shared.must_act {
            self.decide(host);
        }
        self.act(host);
    }

    /// Whether there is an input to act on, or a node that would move without one.
    #[inline]
    pub fn is_busy(&self) -> bool {
        !self.is_decided
            || self.is_mid_step
            || self.has_moves()
            || (!self.unseen.is_empty() && self.has_unseen_event())
    }

    /// The nodes that would move at once in another macro step with no input.
    pub fn busy_nodes(&self) -> impl Iterator<Item = NodeAt<'_>> {
        self.runs.iter().flat_map(|run| {
            let moves = run.state.agenda.queue.moves().iter();
            moves.map(|&(id, _)| NodeAt {
                plan_id: run.id,
                plan: &run.plan,
                id,
            })
        })
    }

    #[inline(always)]
    fn open(&mut self, host: &mut dyn Host) {
        self.shared.serve(host);
        if self.is_mid_step {
            return;
        }
        if !self.unseen.is_empty() {
            self.see_world_at_event(host);
        }
        (self.is_mid_step, self.has_event) = (true, false);
        if !self.is_decided {
            self.refresh(host);
        }
    }

    /// The quiescence relation: micro steps until none is possible, or one calls for action.
    #[inline(always)]
    fn quiescence(&mut self, host: &mut dyn Host) -> Result<(), Livelock> {
        let first_transition = self.shared.counters.transitions;
        let micro_steps = self
            .micro_step_budget
            .map_or(Budget::LEAST.micro_steps, |own| own / 2);
        loop {
            let transitions = self.shared.counters.transitions - first_transition;
            if self.shared.micro_step >= micro_steps || transitions >= Budget::LEAST.transitions {
                return self.long_quiescence(first_transition, host);
            }
            let room =
                (micro_steps - self.shared.micro_step).min(Budget::LEAST.transitions - transitions);
            if !self.micro_steps(room, host) {
                return Ok(());
            }
        }
    }

    /// Goes on to the end of the budget, and notes who moves in its last part.
    #[cold]
    fn long_quiescence(
        &mut self,
        first_transition: u64,
        host: &mut dyn Host,
    ) -> Result<(), Livelock> {
        let budget = self.budget();
        let mut nodes = BTreeSet::new();
        while !self.shared.must_act && self.decide(host) {
            let transitions = self.shared.counters.transitions - first_transition;
            let micro_steps = self.shared.micro_step;
            if micro_steps >= budget.micro_steps || transitions >= budget.transitions {
                nodes.extend(self.busy_nodes().map(|node| (node.plan_id, node.id)));
                return Err(Livelock {
                    micro_steps,
                    nodes: nodes.into_iter().collect(),
                });
            }
            if micro_steps >= budget.micro_steps / 4 * 3
                || transitions >= budget.transitions / 4 * 3
            {
                nodes.extend(self.busy_nodes().map(|node| (node.plan_id, node.id)));
            }
            self.commit(host);
        }
        Ok(())
    }

    fn budget(&self) -> Budget {
        if let Some(micro_steps) = self.micro_step_budget {
            return Budget {
                micro_steps,
                transitions: u64::MAX,
            };
        }
        let nodes: u64 = self
            .runs
            .iter()
            .map(|run| run.plan.nodes.len() as u64)
            .sum();
        let factor = if self.shared.semantics.follows_papers() {
            Budget::PAPERS_FACTOR
        } else {
            1
        };
        Budget {
            micro_steps: 2 * factor * Budget::LEAST.micro_steps + 16 * nodes,
            transitions: 2 * factor * Budget::LEAST.transitions + 64 * nodes,
        }
    }

    /// One micro step or more, of at most about `room` transitions. The commonest run, one plan
    /// that nobody listens to, need not come back here after each.
    #[inline(always)]
    fn micro_steps(&mut self, room: u64, host: &mut dyn Host) -> bool {
        let shared = &mut self.shared;
        let ([run], true) = (&mut self.runs[..], shared.may_coast && !shared.must_act) else {
            return self.micro_step(host);
        };
        let mut step = run.step(shared, host);
        if !self.is_decided {
            step.begin_deciding();
        } else if !step.run.agenda.queue.has_moves() {
            return false;
        }
        match step
            .run
            .coast(step.plan, step.shared, self.is_decided, room)
        {
            Halt::Checked => {
                step.finish_deciding();
                self.end_decision(host);
                self.has_moves()
            }
            Halt::Moved => {
                step.finish_committing();
                self.end_micro_step(host);
                !self.shared.must_act
            }
        }
    }

    /// The micro relation. False means that the macro step has no further one.
    #[inline(never)]
    fn micro_step(&mut self, host: &mut dyn Host) -> bool {
        let moves = !self.shared.must_act && self.decide(host);
        if moves {
            self.commit(host);
        }
        moves
    }

    /// Works out the next micro step, and says whether anything moves in it.
    #[inline(always)]
    pub(crate) fn decide(&mut self, host: &mut dyn Host) -> bool {
        if !self.is_decided {
            for run in &mut self.runs {
                run.step(&mut self.shared, host).decide();
            }
            self.end_decision(host);
        }
        self.has_moves()
    }

    #[inline(always)]
    fn end_decision(&mut self, host: &mut dyn Host) {
        self.is_decided = true;
        if !self.shared.mutexes.bids.is_empty() {
            self.award_mutexes(host);
        }
    }

    #[inline(always)]
    fn has_moves(&self) -> bool {
        self.runs
            .iter()
            .any(|run| run.state.agenda.queue.has_moves())
    }

    #[inline(never)]
    fn award_mutexes(&mut self, host: &mut dyn Host) {
        self.shared.mutexes.open_bidding();
        while let Some(bid) = self.shared.mutexes.bids.pop() {
            if let Some(place) = place_of(&self.runs, bid.plan) {
                self.runs[place]
                    .step(&mut self.shared, host)
                    .bid_for_mutexes(bid.node);
            }
        }
    }

    #[inline(always)]
    fn commit(&mut self, host: &mut dyn Host) {
        for run in &mut self.runs {
            run.step(&mut self.shared, host).commit();
        }
        self.end_micro_step(host);
    }

    #[inline(always)]
    fn end_micro_step(&mut self, host: &mut dyn Host) {
        self.is_decided = false;
        self.shared.micro_step += 1;
        self.shared.must_act |= self.shared.semantics.has_single_micro_steps();
        if !self.shared.pulled.is_empty() {
            self.refresh(host);
        }
    }

    /// Brings every plan's derived values up to date, with the states that any of them pulled.
    #[inline(always)]
    pub(crate) fn refresh(&mut self, host: &mut dyn Host) {
        loop {
            for run in &mut self.runs {
                run.step(&mut self.shared, host).refresh();
            }
            let Some(state) = self.shared.pulled.pop() else {
                return;
            };
            for run in &mut self.runs {
                run.step(&mut self.shared, host).receive_state(state);
            }
        }
    }

    /// Ends a macro step: assignments, retractions, commands, then updates.
    #[inline(always)]
    fn act(&mut self, host: &mut dyn Host) {
        let has_actions = self.runs.iter().any(|run| run.state.agenda.has_actions());
        if has_actions {
            self.reconsider();
            let mut sends = false;
            for run in &mut self.runs {
                run.step(&mut self.shared, host).perform_assignments();
                sends |= !run.state.agenda.invocations.is_empty();
            }
            if sends {
                self.send(host);
            }
            self.refresh(host);
        }
        // Looking ahead tells whether the plans are busy. It is always done, so that asking is free
        // of effects.
        self.decide(host);
        self.close();
    }

    #[inline(never)]
    fn send(&mut self, host: &mut dyn Host) {
        for run in &mut self.runs {
            for node in run.state.agenda.invocations.drain(..) {
                let invocation = &run.state.invocations[run.plan.nodes[node.index()].body as usize];
                self.shared.arbiter.open(&invocation.needs);
                let turn = match run.plan.kind(node) {
                    NodeKind::Update => Turn::Update,
                    _ if invocation.needs.is_empty() => Turn::PlainCommand,
                    _ => Turn::ArbitratedCommand(invocation.priority),
                };
                self.sending.push((turn, run.id, node));
            }
        }
        self.sending.sort_unstable();
        for (_, plan, node) in self.sending.drain(..) {
            if let Some(place) = place_of(&self.runs, plan) {
                self.runs[place].step(&mut self.shared, host).send(node);
            }
        }
    }

    #[inline(always)]
    fn close(&mut self) {
        let shared = &mut self.shared;
        shared.counters.macro_steps += 1;
        shared.counters.micro_steps += shared.micro_step;
        shared.macro_step += 1;
        (shared.micro_step, shared.must_act, self.is_mid_step) = (0, false, false);
        if shared.semantics.repeats_per_macro_step().is_some() {
            self.runs
                .iter_mut()
                .for_each(|run| run.state.repeats.clear());
        }
        if shared.world.needs_sweep() {
            shared.world.sweep();
        }
    }
}
