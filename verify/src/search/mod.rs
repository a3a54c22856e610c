//! The breadth-first search. Every core expands states, and one then numbers what they found, in
//! order, so the graph is the same however many cores there are.

mod records;
mod worker;

use std::fmt;
use std::sync::atomic::AtomicUsize;

use exec_core::codec::Reader;
use exec_core::{Diagnostic, NodeId};

use crate::Bounds;
use crate::graph::{Edge, Graph, Label};
use crate::limits::{MAX_FORMULA_BRANCHES, MAX_INPUTS};
use crate::model::Model;
use crate::store::{Store, hash};
use records::{Sequels, Step};
use worker::{Batch, Chunk, Worker};

/// The states that each core expands between two rounds of numbering.
const BATCH: usize = 8192;
/// Fewer states than this are not worth the start of a thread.
const LEAST_SHARE: usize = 128;
/// What the checks keep for each state, at the least.
const CHECK_BYTES: usize = 56;

/// Why a search ended before it had seen every state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It reached [`Bounds::states`].
    States,
    /// It reached [`Bounds::memory`].
    Memory,
    /// At some point the world had more than [`MAX_INPUTS`] inputs to choose from.
    Inputs,
    /// A formula had more than [`MAX_FORMULA_BRANCHES`] ways to go on.
    Formula,
    /// Another property was violated.
    Violation,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::States => f.write_str("the search reached its limit of states"),
            Self::Memory => f.write_str("the search reached its limit of memory"),
            Self::Inputs => write!(
                f,
                "the world has more than {MAX_INPUTS} inputs to choose from at once"
            ),
            Self::Formula => write!(
                f,
                "the formula has more than {MAX_FORMULA_BRANCHES} ways to go on from one state"
            ),
            Self::Violation => f.write_str("the search ended at a violation"),
        }
    }
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The distinct states that it has met.
    pub states: u64,
    /// The steps between them.
    pub steps: u64,
    /// It has seen every run for this many steps.
    pub depth: u64,
    /// The bytes that count towards [`Bounds::memory`].
    pub memory: u64,
}

pub(crate) struct Search<'a> {
    pub graph: Graph,
    pub states: Store,
    sequels: Sequels,
    labels: Store,
    label_bytes: usize,
    workers: Vec<Worker<'a>>,
    bounds: Bounds,
    depth: u64,
    /// The first state that lies deeper than `depth`.
    level_end: usize,
    pub stop: Option<Stop>,
}

impl<'a> Search<'a> {
    pub fn new(model: &'a Model<'a>, bounds: Bounds) -> Self {
        let (mut states, first) = (Store::default(), model.first_state());
        states.add(hash(&first), &first);
        Self {
            graph: Graph {
                states: 1,
                ..Graph::default()
            },
            states,
            sequels: Sequels::default(),
            labels: Store::default(),
            label_bytes: 0,
            workers: (0..bounds.threads.max(1))
                .map(|_| Worker::new(model))
                .collect(),
            bounds,
            depth: 0,
            level_end: 1,
            stop: None,
        }
    }

    pub fn is_over(&self) -> bool {
        self.stop.is_some() || self.graph.is_complete()
    }

    pub fn progress(&self) -> Progress {
        Progress {
            states: self.graph.states as u64,
            steps: self.graph.edges.len() as u64,
            depth: self.depth,
            memory: self.memory() as u64,
        }
    }

    fn graph_memory(&self) -> usize {
        let edges = size_of_val(&self.graph.edges[..]) + size_of_val(&self.graph.ends[..]);
        self.states.memory() + self.labels.memory() + self.label_bytes + edges
    }

    fn memory(&self) -> usize {
        self.graph_memory() + self.graph.states * CHECK_BYTES
    }

    /// What is left for a check.
    pub fn spare_memory(&self) -> usize {
        usize::try_from(self.bounds.memory)
            .unwrap_or(usize::MAX)
            .saturating_sub(self.graph_memory())
    }

    pub fn never_run(&self) -> Vec<NodeId> {
        let mut lists = self.workers.iter().map(|worker| &worker.stepper.never_run);
        let mut nodes = lists.next().cloned().unwrap_or_default();
        lists.for_each(|other| nodes.retain(|node| other.binary_search(node).is_ok()));
        nodes
    }

    /// Expands some more states, but none from `limit` on.
    pub fn advance(&mut self, limit: usize) -> Result<(), Diagnostic> {
        let first = self.graph.expanded();
        let end = self
            .graph
            .states
            .min(limit)
            .min(first + BATCH * self.workers.len());
        let batch = Batch {
            states: &self.states,
            sequels: &self.sequels,
            next: AtomicUsize::new(first),
            end,
            room: self.spare_memory(),
            bytes: AtomicUsize::new(0),
        };
        let count = ((end - first) / LEAST_SHARE).clamp(1, self.workers.len());
        let (own, others) = self.workers[..count].split_at_mut(1);
        std::thread::scope(|scope| {
            for worker in others {
                // The rest do the share of one that cannot start.
                drop(std::thread::Builder::new().spawn_scoped(scope, || worker.work(&batch)));
            }
            own[0].work(&batch);
        });
        let mut chunks: Vec<Chunk> = self
            .workers
            .iter_mut()
            .flat_map(|worker| worker.chunks.drain(..))
            .collect();
        chunks.sort_unstable_by_key(|chunk| chunk.first);
        for chunk in chunks {
            // After one that was cut short, the others are done again in the next batch.
            if chunk.first == self.graph.expanded() && self.stop.is_none() {
                self.stop = self.number(&chunk.records).err().or(chunk.stop);
                chunk.error.map_or(Ok(()), Err)?;
            }
        }
        Ok(())
    }

    fn number(&mut self, records: &[u8]) -> Result<(), Stop> {
        let mut input = Reader(records);
        while !input.0.is_empty() {
            let Some((Step { label, hash, state }, sequel)) = records::read(&mut input) else {
                self.close_state()?;
                continue;
            };
            let to = match self.states.find(hash, state) {
                Some(known) => known,
                None if self.graph.states as u64 >= self.bounds.states => return Err(Stop::States),
                None => {
                    self.sequels.push(sequel);
                    self.states.add(hash, state)
                }
            };
            self.graph.states = self.states.len();
            let (number, is_new) = self.labels.intern(label);
            if is_new {
                let label = Label::read(label).unwrap_or_default();
                self.label_bytes += size_of::<Label>() + size_of_val(&label.neglected[..]);
                self.graph.labels.push(label);
            }
            self.graph.edges.push(Edge { to, label: number });
        }
        Ok(())
    }

    fn close_state(&mut self) -> Result<(), Stop> {
        self.graph.ends.push(self.graph.edges.len() as u32);
        self.sequels.pop();
        if self.graph.expanded() == self.level_end {
            (self.depth, self.level_end) = (self.depth + 1, self.graph.states);
        }
        // Edges, and so states, are numbered in 32 bits.
        let is_full = self.memory() as u64 > self.bounds.memory
            || self.graph.edges.len() > u32::MAX as usize - 4 * MAX_INPUTS;
        if is_full && !self.graph.is_complete() {
            Err(Stop::Memory)
        } else {
            Ok(())
        }
    }
}
