//! Steps as bytes, on their way from the workers to the graph.
//!
//! A state's records are its steps and then an end. Each step has a *sequel*: the steps that must
//! follow it in its macro step, which are far cheaper to take at once than after a load each.

use std::collections::VecDeque;

use exec_core::codec::{Reader, Writer};

use crate::graph::Label;
use crate::store::hash;

/// Sequels may take this much memory, and a little more for each state.
const LEAST_ROOM: usize = 4 << 20;
const ROOM_PER_STATE: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Step<'a> {
    pub label: &'a [u8],
    pub hash: u32,
    pub state: &'a [u8],
}

impl<'a> Step<'a> {
    pub fn new(label: &Label, state: &'a [u8], buffer: &'a mut Vec<u8>) -> Self {
        buffer.clear();
        label.write(&mut Writer(buffer));
        Self {
            label: buffer,
            hash: hash(state),
            state,
        }
    }

    pub fn write(self, out: &mut Vec<u8>) {
        Writer(out).bytes(self.label);
        out.extend_from_slice(&self.hash.to_le_bytes());
        Writer(out).bytes(self.state);
    }

    pub fn read(input: &mut Reader<'a>) -> Option<Self> {
        let label = input.bytes().filter(|label| !label.is_empty())?;
        let hash = u32::from_le_bytes(input.0.split_off(..4)?.try_into().ok()?);
        Some(Self {
            label,
            hash,
            state: input.bytes()?,
        })
    }
}

pub fn end_step(sequel: &[u8], out: &mut Vec<u8>) {
    Writer(out).bytes(sequel);
}

/// No label is empty, so an empty one marks the end.
pub fn end_state(out: &mut Vec<u8>) {
    Writer(out).bytes(&[]);
}

/// A step with its sequel, or none at the end of a state.
pub fn read<'a>(input: &mut Reader<'a>) -> Option<(Step<'a>, &'a [u8])> {
    Some((Step::read(input)?, input.bytes()?))
}

/// The sequel of each state that waits to be expanded. It begins with state 0, which has none.
pub struct Sequels {
    first: usize,
    /// Where the first begins and each ends, counting the bytes that were dropped.
    bounds: VecDeque<usize>,
    dropped: usize,
    bytes: Vec<u8>,
}

impl Default for Sequels {
    fn default() -> Self {
        Self {
            first: 0,
            bounds: [0, 0].into(),
            dropped: 0,
            bytes: Vec::new(),
        }
    }
}

impl Sequels {
    pub fn get(&self, state: usize) -> &[u8] {
        let [start, end] = [0, 1].map(|side| self.bounds[state - self.first + side] - self.dropped);
        &self.bytes[start..end]
    }

    /// One for which there is no room is left out, and its steps are taken again.
    pub fn push(&mut self, sequel: &[u8]) {
        let held = self.dropped + self.bytes.len() - self.bounds[0];
        if held < LEAST_ROOM + ROOM_PER_STATE * (self.first + self.bounds.len()) {
            self.bytes.extend_from_slice(sequel);
        }
        self.bounds.push_back(self.dropped + self.bytes.len());
    }

    pub fn pop(&mut self) {
        self.first += 1;
        self.bounds.pop_front();
        let spent = self.bounds[0] - self.dropped;
        if spent > self.bytes.len() / 2 {
            self.bytes.drain(..spent);
            self.dropped += spent;
        }
    }
}
