//! What a world gave the executive, one macro step at a time.

use std::sync::Arc;

use exec_core::{Event, Executive, Host, Input, Plan, PlanId, PlanView, Receipt, Value};
use parking_lot::Mutex;
use plexec_adapters::recording::{RecordingError, Replay};
use plexec_adapters::{Ending, Given, Observer, Playback, Session};

use crate::recorded::cut_notice;

/// One macro step's worth.
#[derive(Default)]
pub(super) struct Turn {
    pub entries: Box<[Entry]>,
    /// Its micro steps, once they are known.
    pub micro_steps: Option<u32>,
    /// Whether its world is asked for states.
    pub pulls: bool,
}

/// All but inputs are rare, and boxed so that an input takes no more room than it needs.
pub(super) enum Entry {
    Input(Input),
    Name(Box<(Arc<str>, Vec<Value>)>),
    /// A state that is pulled within the step, with its arguments and its value.
    Pulled(Box<(Arc<str>, Vec<Value>, Value)>),
    Plan(Box<AddedPlan>),
    Removal(PlanId),
}

pub(super) struct AddedPlan {
    plan: Arc<Plan>,
    arguments: Vec<(String, Value)>,
}

impl Entry {
    /// Does again what the world did.
    pub fn give(&self, executive: &mut Executive, host: &mut dyn Host) -> Receipt {
        match self {
            Self::Input(input) => return executive.apply(input.clone(), host),
            Self::Name(state) => _ = executive.state_id(&state.0, &state.1),
            Self::Pulled(_) => {}
            Self::Plan(added) => {
                let arguments = added.arguments.iter();
                let arguments: Vec<_> = arguments.map(|(name, it)| (&**name, it.clone())).collect();
                _ = executive.add_plan(added.plan.clone(), &arguments);
            }
            Self::Removal(plan) => _ = executive.remove_plan(*plan),
        }
        Receipt::Accepted
    }
}

/// Why a run goes no further.
#[derive(Clone, Debug)]
pub enum End {
    /// As a run in virtual time ends.
    Run(Ending),
    /// The recording has no more. If it is cut short, this says so.
    Recording(Option<String>),
    /// The recording is damaged, or the run has diverged from it.
    BadRecording(String),
    /// The trace cannot be written.
    BadOutput(String),
    /// The user plays the world, and nothing moves without an input.
    Idle,
}

/// A run that goes ahead of the debugger by at most one macro step, so it may be endless.
pub struct World {
    session: Session,
    driver: Driver,
    entries: Arc<Mutex<Vec<Entry>>>,
    end: Option<End>,
}

enum Driver {
    Playback(Playback),
    Replay(Box<Replay>),
}

impl World {
    /// A run in virtual time. The session has its plans, and has taken no step.
    pub fn of_playback(session: Session, playback: Playback) -> Self {
        Self::new(session, Driver::Playback(playback))
    }

    /// A recorded run. The session is one of the recording's own executive.
    pub fn of_recording(mut session: Session, mut replay: Replay) -> Result<Self, RecordingError> {
        // The plans must be there to be named before the first step.
        replay.prepare(&mut session)?;
        Ok(Self::new(session, Driver::Replay(Box::new(replay))))
    }

    fn new(mut session: Session, driver: Driver) -> Self {
        let entries = Arc::<Mutex<Vec<Entry>>>::default();
        session.add_observer(Box::new(Tap {
            entries: entries.clone(),
            is_named: Vec::new(),
        }));
        // The plans that it starts with are in the first checkpoint.
        entries.lock().clear();
        Self {
            session,
            driver,
            entries,
            end: None,
        }
    }

    pub(super) fn executive(&self) -> &Executive {
        self.session.executive()
    }

    /// Takes the next macro step.
    pub(super) fn next_turn(&mut self) -> Result<Turn, End> {
        if let Some(end) = &self.end {
            return Err(end.clone());
        }
        let before = *self.executive().counters();
        let mut pulls = false;
        self.end = match &mut self.driver {
            Driver::Playback(playback) => playback.step(&mut self.session).err().map(End::Run),
            Driver::Replay(replay) => {
                let stepped = replay.step(&mut self.session);
                if let Some(pulled) = replay.pulled() {
                    pulls = true;
                    let pulled = pulled.map(|it| Entry::Pulled(Box::new(it.clone())));
                    self.entries.lock().extend(pulled);
                }
                match stepped {
                    Ok(true) => None,
                    Ok(false) => Some(End::Recording(cut_notice(replay))),
                    Err(error) => Some(End::BadRecording(error.to_string())),
                }
            }
        };
        if self.end.is_some() {
            self.session.flush();
        }
        if let Some(error) = self.session.failure() {
            self.end = Some(End::BadOutput(error.to_string()));
        }
        let after = *self.executive().counters();
        match &self.end {
            // A step that never quiesced, or that diverged, is still one to look into.
            Some(end) if after.macro_steps == before.macro_steps => Err(end.clone()),
            _ => Ok(Turn {
                entries: self.entries.lock().drain(..).collect(),
                micro_steps: u32::try_from(after.micro_steps - before.micro_steps).ok(),
                pulls,
            }),
        }
    }
}

/// Notes all that a session is given.
struct Tap {
    entries: Arc<Mutex<Vec<Entry>>>,
    /// By a state's id. A script names its state at every input.
    is_named: Vec<bool>,
}

impl Observer for Tap {
    fn observe(&mut self, _: &Event<'_>) {}

    fn plan_added(&mut self, view: PlanView<'_>) {
        let arguments = view
            .arguments()
            .map(|(name, it)| (name.to_owned(), it.clone()));
        self.entries.lock().push(Entry::Plan(Box::new(AddedPlan {
            plan: view.plan().clone(),
            arguments: arguments.collect(),
        })));
    }

    fn given(&mut self, given: Given<'_>) {
        let entry = match given {
            Given::Input(input) => Entry::Input(input.clone()),
            Given::Removal(plan) => Entry::Removal(plan),
            Given::Name(state, name, arguments) => {
                self.is_named
                    .resize(self.is_named.len().max(state.index() + 1), false);
                if std::mem::replace(&mut self.is_named[state.index()], true) {
                    return;
                }
                Entry::Name(Box::new((name.into(), arguments.to_vec())))
            }
            _ => return,
        };
        self.entries.lock().push(entry);
    }
}
