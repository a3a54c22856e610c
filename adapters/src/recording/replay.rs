//! Running a recording again.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use exec_core::{Host, Value};

use super::player::Player;
use super::reader::{Turn, Turns};
use super::{Header, RecordingError, Tail};
use crate::Session;

/// A recording that is being played, in constant memory.
///
/// Make a [`Session`] of its header's [executive](Header::executive), and [step](Self::step) it.
/// The plans are added as the recording says, each with its image and its source text.
pub struct Replay {
    pub(super) turns: Turns,
    pub(super) turn: Turn,
    pub(super) player: Player,
    /// Whether `turn` has been read, and its inputs given.
    is_prepared: bool,
}

impl Replay {
    /// Opens a recording at its start.
    pub fn open(path: &Path) -> Result<Self, RecordingError> {
        Self::of(File::open(path)?)
    }

    pub(super) fn of(file: File) -> Result<Self, RecordingError> {
        Ok(Self {
            turns: Turns::new(file)?,
            turn: Turn::default(),
            player: Player::default(),
            is_prepared: false,
        })
    }

    /// What it says of its run.
    pub fn header(&self) -> &Header {
        &self.turns.header
    }

    /// Gives the session the plans and the inputs that come before the next macro step, unless
    /// that has been done, and says whether there is such a step.
    pub fn prepare(&mut self, session: &mut Session) -> Result<bool, RecordingError> {
        if !self.is_prepared {
            self.turns.read(&mut self.turn)?;
            for entry in &self.turn.entries {
                self.player.give(entry, session);
            }
            self.is_prepared = true;
        }
        Ok(self.turn.step.is_some())
    }

    /// Takes the next macro step with its inputs, and checks it. False means that none is left.
    pub fn step(&mut self, session: &mut Session) -> Result<bool, RecordingError> {
        self.step_watched(session, &mut ())
    }

    /// As [`step`](Self::step), and `watcher` gets the step's actions and all of its events.
    pub fn step_watched(
        &mut self,
        session: &mut Session,
        watcher: &mut dyn Host,
    ) -> Result<bool, RecordingError> {
        self.prepare(session)?;
        let Some(step) = &self.turn.step else {
            return Ok(false);
        };
        self.is_prepared = false;
        self.player.same_step(step, session, watcher).map(|()| true)
    }

    /// Each state that the latest step pulled, with its arguments and its value, if its world was
    /// one that is [asked](Host::pulls).
    pub fn pulled(&self) -> Option<impl Iterator<Item = &(Arc<str>, Vec<Value>, Value)>> {
        let step = self.turn.step.as_ref()?;
        step.pulls.then(|| step.pulled.iter())
    }

    /// How the file ends. It has meaning once there is no step left.
    pub fn tail(&self) -> Tail {
        self.turns.tail()
    }
}
