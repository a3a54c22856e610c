//! One core's share of a batch: it writes down the steps from each of its states.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use exec_core::Diagnostic;
use exec_core::codec::Reader;

use super::Stop;
use super::records::{self, Sequels, Step};
use crate::limits::MAX_INPUTS;
use crate::model::{Model, Stepper};
use crate::store::{Store, hash};
use foldhash::HashSet;

/// The states that a worker takes at a time.
const CHUNK: usize = 64;
/// A batch ends early once its records take this many bytes.
const BATCH_BYTES: usize = 8 << 20;
/// The most steps that are taken ahead of the search.
const SEQUEL_STEPS: usize = 12;

pub struct Batch<'a> {
    pub states: &'a Store,
    pub sequels: &'a Sequels,
    pub next: AtomicUsize,
    pub end: usize,
    /// The bytes that the steps from one state may take.
    pub room: usize,
    pub bytes: AtomicUsize,
}

/// The steps from some states in a row.
#[derive(Default)]
pub struct Chunk {
    pub first: usize,
    pub records: Vec<u8>,
    /// Why the last of its states has only some of its steps.
    pub stop: Option<Stop>,
    pub error: Option<Diagnostic>,
}

/// Each is written all the time by its own core, so no two may share a cache line.
#[repr(align(128))]
pub struct Worker<'a> {
    pub stepper: Stepper<'a>,
    pub chunks: Vec<Chunk>,
    /// The records of the state in hand, since many choices lead to the same one.
    seen: Store,
    /// The hashes of the states that it has gone on from in this batch.
    followed: HashSet<u32>,
    sequel: Vec<u8>,
    label: Vec<u8>,
    state: Vec<u8>,
}

impl<'a> Worker<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        Self {
            stepper: Stepper::new(model),
            chunks: Vec::new(),
            seen: Store::default(),
            followed: HashSet::default(),
            sequel: Vec::new(),
            label: Vec::new(),
            state: Vec::new(),
        }
    }

    pub fn work(&mut self, batch: &Batch<'_>) {
        self.followed = HashSet::default();
        while batch.bytes.load(Relaxed) < BATCH_BYTES {
            let first = batch.next.fetch_add(CHUNK, Relaxed);
            if first >= batch.end {
                return;
            }
            let mut chunk = Chunk {
                first,
                ..Chunk::default()
            };
            for id in first..batch.end.min(first + CHUNK) {
                chunk.stop = self.expand(id, batch, &mut chunk.records).err();
                if chunk.stop.is_some() || chunk.records.len() >= BATCH_BYTES {
                    break;
                }
            }
            chunk.error = self.stepper.turn.error.take();
            batch.bytes.fetch_add(
                if chunk.stop.is_some() {
                    BATCH_BYTES
                } else {
                    chunk.records.len()
                },
                Relaxed,
            );
            self.chunks.push(chunk);
        }
    }

    fn expand(&mut self, id: usize, batch: &Batch<'_>, out: &mut Vec<u8>) -> Result<(), Stop> {
        let (from, mut known) = (batch.states.get(id as u32), Reader(batch.sequels.get(id)));
        if let Some(step) = Step::read(&mut known) {
            debug_assert!(
                self.is_only_step(from, step),
                "a step taken ahead came out otherwise"
            );
            step.write(out);
            records::end_step(known.0, out);
            records::end_state(out);
            return Ok(());
        }
        self.seen.clear();
        for _ in 0..MAX_INPUTS {
            self.take_step(from, batch, out);
            if !self.stepper.turn.choices.turn() {
                records::end_state(out);
                return Ok(());
            }
            // They are held three times over until they are numbered.
            if self.seen.memory() > batch.room / 3 {
                return Err(Stop::Memory);
            }
        }
        Err(Stop::Inputs)
    }

    fn take_step(&mut self, from: &[u8], batch: &Batch<'_>, out: &mut Vec<u8>) {
        let mut is_open = false;
        self.stepper.step(from, &mut self.state, |turn, state| {
            if is_open {
                records::end_step(&[], out);
            }
            let start = out.len();
            Step::new(&turn.label, state, &mut self.label).write(out);
            is_open = !turn.choices.were_made() || self.seen.intern(&out[start..]).1;
            if !is_open {
                out.truncate(start);
            }
        });
        if is_open {
            self.go_ahead(batch);
            records::end_step(&self.sequel, out);
        }
    }

    /// Follows the rest of a macro step from the state just reached, as far as its states are new.
    fn go_ahead(&mut self, batch: &Batch<'_>) {
        self.sequel.clear();
        let mut hash = hash(&self.state);
        for _ in 0..SEQUEL_STEPS {
            let is_new = self.stepper.executive().is_mid_step()
                && self.followed.insert(hash)
                && batch.states.find(hash, &self.state).is_none();
            let Some(label) = is_new
                .then(|| self.stepper.go_on(&mut self.state))
                .flatten()
            else {
                return;
            };
            let step = Step::new(label, &self.state, &mut self.label);
            step.write(&mut self.sequel);
            hash = step.hash;
        }
    }

    fn is_only_step(&mut self, from: &[u8], step: Step<'_>) -> bool {
        let mut is_same = false;
        self.stepper.step(from, &mut self.state, |turn, state| {
            is_same = Step::new(&turn.label, state, &mut self.label) == step
        });
        is_same && !self.stepper.turn.choices.turn()
    }
}
