//! Taking what the world says, between two macro steps.

use alloc::sync::Arc;
use core::mem::take;

use super::{Executive, place_of};
use crate::run::{Inherited, Run, Step};
use crate::world::KeyRef;
use crate::{Host, Input, NodeId, NodeKind, NodeState, PlanId, Receipt, StateId, Token, Value};

impl Executive {
    /// The id by which [`Input::State`] names a state. It is good for this executive's life.
    /// There is none past [`MAX_STATES`](crate::limits::MAX_STATES).
    pub fn state_id(&mut self, name: &str, arguments: &[Value]) -> Option<StateId> {
        let state = self.shared.world.intern(KeyRef(name, arguments))?;
        self.shared.world.pin_id(state);
        Some(state)
    }

    /// A state's name, its arguments, and the value that the plans see.
    pub fn state(&self, id: StateId) -> Option<(&Arc<str>, &[Value], &Value)> {
        let entry = self.shared.world.entry(id)?;
        Some((&entry.key.name, &entry.key.arguments, &entry.value))
    }

    /// Every state that was given or that a plan has read.
    pub fn states(&self) -> impl Iterator<Item = StateId> {
        let entries = (0..).map(StateId).zip(self.shared.world.entries());
        entries.filter_map(|(id, entry)| entry.as_ref().map(|_| id))
    }

    /// Takes an input. The plans act on it in the next macro step.
    #[inline(always)]
    pub fn apply(&mut self, input: Input, host: &mut dyn Host) -> Receipt {
        if self.is_mid_step {
            return Receipt::MidStep;
        }
        match input {
            Input::State(state, Value::Real(number)) => self.take_real(state, number, host),
            input => self.take_input(input, host),
        }
    }

    /// Most inputs are these. On this way the number stays in a register.
    fn take_real(&mut self, state: StateId, number: f64, host: &mut dyn Host) -> Receipt {
        self.shared.serve(host);
        self.reconsider();
        self.take_state(state, Value::Real(number), host)
    }

    fn take_input(&mut self, input: Input, host: &mut dyn Host) -> Receipt {
        self.shared.serve(host);
        self.reconsider();
        match input {
            Input::State(state, value) => self.take_state(state, value, host),
            Input::Handle(token, handle) => {
                self.take_reply(token, host, |step, node| step.take_handle(node, handle))
            }
            Input::Return(token, value) => {
                self.take_reply(token, host, |step, node| step.take_result(node, &value))
            }
            Input::Aborted(token) => self.take_reply(token, host, |step, node| {
                step.take_acknowledgement(node, NodeKind::Command)
            }),
            Input::Acknowledged(token) => self.take_reply(token, host, |step, node| {
                step.take_acknowledgement(node, NodeKind::Update)
            }),
            Input::Exit(plan) => self.take_exit(plan, host),
        }
    }

    /// Takes back the look ahead at the next micro step.
    #[inline]
    pub(super) fn reconsider(&mut self) {
        if take(&mut self.shared.is_decided) {
            for run in &mut self.runs {
                run.state.agenda.queue.forget_moves();
            }
        }
    }

    #[inline(never)]
    fn take_reply(
        &mut self,
        token: Token,
        host: &mut dyn Host,
        take: impl FnOnce(&mut Step<'_>, NodeId) -> Receipt,
    ) -> Receipt {
        let waiting = self.shared.in_flight.get(&token);
        let receipt = match waiting.and_then(|&(plan, node)| Some((self.place_of(plan)?, node))) {
            Some((place, node)) => take(&mut self.runs[place].step(&mut self.shared, host), node),
            None => Receipt::Stale,
        };
        match receipt {
            Receipt::Stale => self.shared.counters.stale_replies += 1,
            _ => self.has_event = true,
        }
        receipt
    }

    #[cold]
    fn take_exit(&mut self, plan: PlanId, host: &mut dyn Host) -> Receipt {
        let Some(run) = self.place_of(plan).map(|place| &mut self.runs[place]) else {
            return Receipt::Stale;
        };
        if run.state.state(NodeId::ROOT) == NodeState::Finished {
            return Receipt::Stale;
        }
        run.state.nodes[run.plan.nodes.len()].passed_down = Inherited::EXIT;
        run.step(&mut self.shared, host)
            .inheritance_changed(NodeId::ROOT);
        self.has_event = true;
        Receipt::Accepted
    }

    #[inline(always)]
    fn take_state(&mut self, state: StateId, value: Value, host: &mut dyn Host) -> Receipt {
        if self.shared.semantics.reads_world_only_at_events() {
            return self.put_state_by(state, value, host);
        }
        self.see_state(state, value, host)
    }

    /// Keeps a state for the next event. Timepoints need `time`, so that is seen at once.
    #[cold]
    fn put_state_by(&mut self, state: StateId, value: Value, host: &mut dyn Host) -> Receipt {
        let Some(entry) = self.shared.world.entry(state) else {
            return Receipt::Stale;
        };
        let differs = entry.value.differs_from(&value);
        if state == StateId::TIME {
            self.has_event |= differs && self.is_watched(state);
            return self.see_state(state, value, host);
        }
        self.unseen.retain(|&(other, _)| other != state);
        if differs {
            let place = self.unseen.partition_point(|&(other, _)| other < state);
            self.unseen.insert(place, (state, value));
        }
        Receipt::Accepted
    }

    #[inline(always)]
    fn see_state(&mut self, state: StateId, value: Value, host: &mut dyn Host) -> Receipt {
        let Some(entry) = self.shared.world.entry_mut(state) else {
            return Receipt::Stale;
        };
        if !entry.value.change_to(value) {
            return Receipt::Accepted;
        }
        let mut misfit = None;
        for &(plan, slot) in &entry.readers {
            if let Some(place) = place_of(&self.runs, plan) {
                let Run { plan, state, .. } = &mut self.runs[place];
                misfit = misfit.or(state.receive(plan, slot, &entry.value));
            }
        }
        self.shared.mention_state(state, host);
        if misfit.is_none()
            && self
                .runs
                .iter()
                .any(|run| !run.plan.roaming_types.is_empty())
        {
            misfit = self.misfit_elsewhere(state);
        }
        misfit.map_or(Receipt::Accepted, Receipt::WrongType)
    }

    #[inline(never)]
    fn misfit_elsewhere(&self, state: StateId) -> Option<crate::Type> {
        let entry = self.shared.world.entry(state)?;
        let mut plans = self.runs.iter().map(|run| &run.plan);
        plans.find_map(|plan| plan.roaming_misfit(&entry.key.name, &entry.value))
    }

    /// Whether a state that the plans have not yet seen is one that some node waits on.
    pub(super) fn has_unseen_event(&self) -> bool {
        self.unseen.iter().any(|&(state, _)| self.is_watched(state))
    }

    fn is_watched(&self, state: StateId) -> bool {
        (self.shared.world.entry(state).into_iter())
            .flat_map(|entry| &entry.readers)
            .any(|&(plan, slot)| {
                self.place_of(plan)
                    .is_some_and(|place| self.runs[place].is_listening_to(slot))
            })
    }

    /// At an event the plans see the whole world as it now is.
    #[cold]
    pub(super) fn see_world_at_event(&mut self, host: &mut dyn Host) {
        if self.has_event || self.has_unseen_event() {
            self.reconsider();
            for (state, value) in take(&mut self.unseen) {
                self.see_state(state, value, host);
            }
        }
    }
}
