//! Going on from where a recording ends.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use exec_core::codec::Reader;
use exec_core::{Action, Call, CommandHandle, Executive, Host, Input, PlanId};
use plexec_formats::explain::call_text;

use super::frame::HEAD_BYTES;
use super::reader::{AddedPlan, Entry, Turns};
use super::recorder::open_locked;
use super::{Durability, Recorder, RecordingError, Replay, SNAPSHOT_MARK, Tail, kind};
use crate::Session;

/// A run as its recording left it. No other process can write the file meanwhile.
pub struct Recovery {
    executive: Executive,
    tail: Tail,
    replayed: u64,
    file: File,
    path: PathBuf,
    /// That of the whole records.
    length: u64,
    plans: BTreeMap<PlanId, u64>,
}

/// An executive, and the offset of each of its plans' records.
type Restored = (Executive, BTreeMap<PlanId, u64>);

impl Recovery {
    /// Restores the last snapshot that can be restored, and replays in silence what follows it.
    pub fn open(path: &Path) -> Result<Self, RecordingError> {
        let file = open_locked(path, OpenOptions::new().read(true))?;
        let mut replay = Replay::of(file.try_clone()?)?;
        let (executive, mut plans) = restore(&mut replay.turns, file.metadata()?.len())?;
        let restored = executive.counters().macro_steps;
        let mut session = Session::silent(executive);
        loop {
            let has_step = replay.step(&mut session)?;
            for entry in &replay.turn.entries {
                match entry {
                    Entry::Add(added) => _ = plans.insert(added.id, added.offset),
                    Entry::Remove(id) => _ = plans.remove(id),
                    _ => {}
                }
            }
            if !has_step {
                break;
            }
        }
        Ok(Self {
            replayed: session.executive().counters().macro_steps - restored,
            executive: session.executive().clone(),
            tail: replay.tail(),
            file,
            path: path.to_owned(),
            length: replay.turns.frames.end,
            plans,
        })
    }

    /// The executive after the last input that was recorded.
    pub fn executive(&self) -> &Executive {
        &self.executive
    }

    /// How the file ends.
    pub fn tail(&self) -> Tail {
        self.tail
    }

    /// How many macro steps had to be taken again.
    pub fn replayed(&self) -> u64 {
        self.replayed
    }

    /// Drops a last record that is not whole, and gives the means to go on in the same file.
    pub fn resume(self, durability: Durability) -> Result<Recorder, RecordingError> {
        self.file.set_len(self.length)?;
        Ok(Recorder::appending(
            self.file,
            &self.path,
            durability,
            self.length,
            self.plans,
        ))
    }

    /// Copies the whole records to a new file, and gives the means to go on there.
    pub fn resume_in(
        mut self,
        path: &Path,
        durability: Durability,
    ) -> Result<Recorder, RecordingError> {
        let mut copy = Recorder::create_file(path, durability, false)?;
        self.file.rewind()?;
        io::copy(&mut self.file.take(self.length), &mut copy)?;
        Ok(Recorder::appending(
            copy,
            path,
            durability,
            self.length,
            self.plans,
        ))
    }
}

/// Leaves `turns` after the snapshot that it gives or, with none, after the header.
fn restore(turns: &mut Turns, length: u64) -> Result<Restored, RecordingError> {
    let (start, mut before) = (turns.frames.end, length);
    while let Some(mark) = turns.frames.find_last(SNAPSHOT_MARK, before)? {
        before = mark;
        // One that is cut, damaged or of another release is passed over. If it is damaged, the
        // replay that goes through it says so.
        if let Some((restored, end)) = snapshot_at(turns, mark.saturating_sub(HEAD_BYTES as u64)) {
            turns.seek(end)?;
            return Ok(restored);
        }
    }
    turns.seek(start)?;
    Ok((turns.header.executive(), BTreeMap::new()))
}

/// With the offset of its end.
fn snapshot_at(turns: &mut Turns, offset: u64) -> Option<(Restored, u64)> {
    read_record(turns, offset, kind::SNAPSHOT)?;
    let (content, end) = (std::mem::take(&mut turns.frames.content), turns.frames.end);
    let mut input = Reader(content.strip_prefix(SNAPSHOT_MARK)?);
    input.number().filter(|&stated| stated == offset)?;
    let plans = (0..input.count()?).map(|_| {
        read_record(turns, input.number()?, kind::PLAN)?;
        turns.plan().ok().map(|added| (added.id, added))
    });
    let plans: BTreeMap<PlanId, AddedPlan> = plans.collect::<Option<_>>()?;
    let executive =
        Executive::restore(input.bytes()?, |id| Some(plans.get(&id)?.plan.clone())).ok()?;
    let offsets = plans.values().map(|added| (added.id, added.offset));
    Some(((executive, offsets.collect()), end))
}

fn read_record(turns: &mut Turns, offset: u64, kind: u8) -> Option<()> {
    turns.seek(offset).ok()?;
    (turns.frames.next().ok()?? == kind).then_some(())
}

/// Ends what was in flight when a resumed session's last process died. A command with no final
/// handle gets COMMAND_INTERFACE_ERROR, and an abort or an update is acknowledged.
///
/// The commands for which `may_resend` holds are left, and the live runtime sends them again.
pub fn write_off(session: &mut Session, may_resend: impl Fn(&str) -> bool) {
    let (executive, mut inputs) = (session.executive(), Vec::new());
    for action in executive.in_flight() {
        let (call, acknowledgement) = match action {
            Action::Command(call) if !may_resend(call.name) => (Some(call), None),
            Action::Abort(call) => (Some(call), Some(Input::Aborted(call.token))),
            Action::Update(update) => (None, Some(Input::Acknowledged(update.token))),
            _ => (None, None),
        };
        if let Some(call) = call.filter(|call| is_unended(executive, call)) {
            let text = call_text(call.name, call.arguments);
            tracing::warn!("`{text}` was in flight, so it ends with COMMAND_INTERFACE_ERROR");
            inputs.push(Input::Handle(call.token, CommandHandle::InterfaceError));
        }
        inputs.extend(acknowledgement);
    }
    for input in inputs {
        session.apply(input);
    }
}

/// Sends again the commands that [`write_off`] has left. A new run has none.
pub(crate) fn resend(executive: &Executive, world: &mut dyn Host) {
    for action in executive.in_flight() {
        if matches!(action, Action::Command(call) if is_unended(executive, &call)) {
            world.perform(action);
        }
    }
}

fn is_unended(executive: &Executive, call: &Call<'_>) -> bool {
    let view = executive.plan(call.node.plan_id);
    !view
        .and_then(|view| view.handle(call.node.id))
        .is_some_and(CommandHandle::is_final)
}
