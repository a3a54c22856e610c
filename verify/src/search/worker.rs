//! One core's share of a batch: it writes down the steps from each of its states.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use exec_core::Diagnostic;
use exec_core::codec::{Reader, Writer};

use super::Stop;
use crate::limits::MAX_INPUTS;
use crate::model::{Model, Stepper};
use crate::store::{Store, hash};

/// The states that a worker takes at a time.
const CHUNK: usize = 64;
/// A batch ends early once its records take this many bytes.
const BATCH_BYTES: usize = 8 << 20;

pub struct Batch<'a> {
    pub states: &'a Store,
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

pub enum Record<'a> {
    Step {
        label: &'a [u8],
        hash: u32,
        state: &'a [u8],
    },
    /// The state has no more steps.
    End,
}

impl<'a> Record<'a> {
    fn write(&self, out: &mut Writer<'_>) {
        let Self::Step { label, hash, state } = *self else {
            return out.bytes(&[]);
        };
        out.bytes(label);
        out.0.extend_from_slice(&hash.to_le_bytes());
        out.bytes(state);
    }

    pub fn read(input: &mut Reader<'a>) -> Option<Self> {
        let label = input.bytes()?;
        if label.is_empty() {
            return Some(Self::End);
        }
        let hash = u32::from_le_bytes(input.0.split_off(..4)?.try_into().ok()?);
        Some(Self::Step {
            label,
            hash,
            state: input.bytes()?,
        })
    }
}

/// Each is written all the time by its own core, so no two may share a cache line.
#[repr(align(128))]
pub struct Worker<'a> {
    pub stepper: Stepper<'a>,
    pub chunks: Vec<Chunk>,
    /// The records of the state in hand, since many choices lead to the same one.
    seen: Store,
    label: Vec<u8>,
    state: Vec<u8>,
}

impl<'a> Worker<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        Self {
            stepper: Stepper::new(model),
            chunks: Vec::new(),
            seen: Store::default(),
            label: Vec::new(),
            state: Vec::new(),
        }
    }

    pub fn work(&mut self, batch: &Batch<'_>) {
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
                chunk.stop = self
                    .expand(batch.states.get(id as u32), batch.room, &mut chunk.records)
                    .err();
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

    fn expand(&mut self, from: &[u8], room: usize, records: &mut Vec<u8>) -> Result<(), Stop> {
        self.seen.clear();
        for _ in 0..MAX_INPUTS {
            self.stepper.step(from, &mut self.state, |turn, state| {
                self.label.clear();
                turn.label.write(&mut Writer(&mut self.label));
                let start = records.len();
                Record::Step {
                    label: &self.label,
                    hash: hash(state),
                    state,
                }
                .write(&mut Writer(records));
                if turn.choices.were_made() && !self.seen.intern(&records[start..]).1 {
                    records.truncate(start);
                }
            });
            if !self.stepper.turn.choices.turn() {
                Record::End.write(&mut Writer(records));
                return Ok(());
            }
            // They are held three times over until they are numbered.
            if self.seen.memory() > room / 3 {
                return Err(Stop::Memory);
            }
        }
        Err(Stop::Inputs)
    }
}
