//! Giving a session what a recording holds.

use std::sync::Arc;

use exec_core::codec::Writer;
use exec_core::{Action, Event, Host, Input, Plan, PlanId, Receipt, StateId, Value};
use foldhash::HashMap;

use super::RecordingError;
use super::digest::Digest;
use super::reader::{Entry, Step};
use crate::Session;

#[derive(Default)]
pub(super) struct Player {
    /// By their numbers in the recording.
    states: Vec<Option<StateId>>,
    /// What was pulled and has not been asked for again, by name and arguments.
    pulled: HashMap<Vec<u8>, Value>,
}

impl Player {
    pub fn state(&self, number: usize) -> Option<StateId> {
        *self.states.get(number)?
    }

    /// Does what the host did. What cannot be done again shows in the next step's digest.
    pub fn give(&mut self, entry: &Entry, session: &mut Session) -> Receipt {
        match entry {
            Entry::Name(name, arguments) => self.states.push(session.state_id(name, arguments)),
            Entry::ForgetNames => self.states.clear(),
            Entry::State(number, value) => {
                let input = self
                    .state(*number)
                    .map(|state| Input::State(state, value.clone()));
                return input.map_or(Receipt::Stale, |input| session.apply(input));
            }
            Entry::Input(input) => return session.apply(input.clone()),
            Entry::Add(added) => _ = add(session, &added.plan, &added.arguments),
            Entry::Remove(id) => _ = session.remove_plan(*id),
        }
        Receipt::Accepted
    }

    /// Takes a macro step, of which `watcher` gets the actions and the events. Says whether it did
    /// what was recorded.
    pub fn step(&mut self, step: &Step, session: &mut Session, watcher: &mut dyn Host) -> bool {
        for (name, arguments, value) in &step.pulled {
            self.pulled.insert(key(name, arguments), value.clone());
        }
        let mut digest = Digest::default();
        // A step that never quiesced is ended at the same point as it was then.
        let _ = session.macro_step_with(&mut (), |executive, session| {
            executive.macro_step(&mut Stage {
                session,
                watcher,
                pulled: step.pulls.then_some(&mut self.pulled),
                digest: &mut digest,
            })
        });
        step.digest
            .is_none_or(|recorded| recorded == digest.stored())
    }

    /// As [`step`](Self::step), where any difference is an error.
    pub fn same_step(
        &mut self,
        step: &Step,
        session: &mut Session,
        watcher: &mut dyn Host,
    ) -> Result<(), RecordingError> {
        let is_same = self.step(step, session, watcher);
        let number = session.executive().counters().macro_steps;
        is_same
            .then_some(())
            .ok_or(RecordingError::Diverged(number))
    }
}

/// Adds a plan with those of the arguments that it takes.
pub(super) fn add(
    session: &mut Session,
    plan: &Arc<Plan>,
    arguments: &[(String, Value)],
) -> Result<PlanId, exec_core::StartError> {
    let is_taken = |name: &str| plan.parameters().any(|(_, info)| *info.name == *name);
    let taken = arguments.iter().filter(|(name, _)| is_taken(name));
    let arguments: Vec<_> = taken
        .map(|(name, value)| (&**name, value.clone()))
        .collect();
    session.add_plan(plan.clone(), &arguments)
}

fn key(name: &str, arguments: &[Value]) -> Vec<u8> {
    let mut key = name.as_bytes().to_vec();
    Writer(&mut key).values(arguments);
    key
}

/// The executive's host in a replay.
struct Stage<'a> {
    /// The session's outputs.
    session: &'a mut dyn Host,
    watcher: &'a mut dyn Host,
    pulled: Option<&'a mut HashMap<Vec<u8>, Value>>,
    digest: &'a mut Digest,
}

impl Host for Stage<'_> {
    fn perform(&mut self, action: Action<'_>) {
        self.session.perform(action);
        self.watcher.perform(action);
    }

    fn observe(&mut self, event: &Event<'_>) {
        self.digest.add(event);
        self.watcher.observe(event);
        self.session.observe(event);
    }

    fn wants_events(&self) -> bool {
        true
    }

    fn pulls(&self) -> bool {
        self.pulled.is_some()
    }

    fn pull(&mut self, name: &str, arguments: &[Value]) -> Option<Value> {
        self.pulled.as_mut()?.remove(&key(name, arguments))
    }
}
