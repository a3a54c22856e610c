//! The graph of a plan's states, as far as it has been explored. State 0 is the first.

use std::ops::Range;

use exec_core::codec::{Reader, Writer};

/// The truth of each proposition, by its number.
pub type Letter = u128;

/// What a step shows to a formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shown {
    /// Nothing, since no node moved.
    #[default]
    Nothing,
    /// The state after a micro step.
    Move(Letter),
    /// The last state of a run that has finished or stalled, once more.
    Rest(Letter),
}

impl Shown {
    pub fn letter(self) -> Option<Letter> {
        match self {
            Self::Nothing => None,
            Self::Move(letter) | Self::Rest(letter) => Some(letter),
        }
    }
}

/// All that a check needs to know of a step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Label {
    pub shown: Shown,
    /// Whether the world had its turn: the step opens a macro step.
    pub is_input: bool,
    /// The answers that the world owed and did not give. A fair run puts none off for ever.
    pub neglected: Vec<u32>,
    pub has_tie: bool,
    pub has_fault: bool,
    /// Whether it rests although the root is unfinished.
    pub is_stall: bool,
}

impl Label {
    /// Makes it that of a new step, and keeps its memory.
    pub fn reset(&mut self, is_input: bool) {
        let mut neglected = std::mem::take(&mut self.neglected);
        neglected.clear();
        *self = Self {
            is_input,
            neglected,
            ..Self::default()
        };
    }

    pub fn write(&self, out: &mut Writer<'_>) {
        let (moves, rests) = (
            matches!(self.shown, Shown::Move(_)),
            matches!(self.shown, Shown::Rest(_)),
        );
        let bits = [
            moves,
            rests,
            self.is_input,
            self.has_tie,
            self.has_fault,
            self.is_stall,
        ];
        out.byte(
            bits.iter()
                .rev()
                .fold(0, |byte, &bit| byte << 1 | u8::from(bit)),
        );
        let letter = self.shown.letter().unwrap_or(0);
        out.number(letter as u64);
        out.number((letter >> 64) as u64);
        self.neglected
            .iter()
            .for_each(|&debt| out.number(debt.into()));
    }

    pub fn read(bytes: &[u8]) -> Option<Self> {
        let mut input = Reader(bytes);
        let byte = input.byte()?;
        let [moves, rests, is_input, has_tie, has_fault, is_stall] =
            std::array::from_fn(|bit| byte >> bit & 1 != 0);
        let letter = Letter::from(input.number()?) | Letter::from(input.number()?) << 64;
        let shown = match (moves, rests) {
            (true, _) => Shown::Move(letter),
            (_, true) => Shown::Rest(letter),
            _ => Shown::Nothing,
        };
        let neglected = std::iter::from_fn(|| input.number())
            .map(|debt| debt as u32)
            .collect();
        Some(Self {
            shown,
            is_input,
            neglected,
            has_tie,
            has_fault,
            is_stall,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub to: u32,
    pub label: u32,
}

#[derive(Debug, Default)]
pub struct Graph {
    pub states: usize,
    pub labels: Vec<Label>,
    /// Those of each state in turn.
    pub edges: Vec<Edge>,
    /// Where the edges end of each state whose successors are all known. Any further edges are
    /// some of the next state's.
    pub ends: Vec<u32>,
}

impl Graph {
    pub fn expanded(&self) -> usize {
        self.ends.len()
    }

    pub fn is_complete(&self) -> bool {
        self.expanded() == self.states
    }

    #[inline]
    pub fn edges_of(&self, state: u32) -> Range<u32> {
        let end = |state: u32| {
            self.ends
                .get(state as usize)
                .copied()
                .unwrap_or(self.edges.len() as u32)
        };
        state.checked_sub(1).map_or(0, end)..end(state)
    }

    pub fn source_of(&self, edge: u32) -> u32 {
        self.ends.partition_point(|&end| end <= edge) as u32
    }

    #[inline]
    pub fn target_of(&self, edge: u32) -> u32 {
        self.edges[edge as usize].to
    }

    #[inline]
    pub fn label_of(&self, edge: u32) -> &Label {
        &self.labels[self.edges[edge as usize].label as usize]
    }
}
