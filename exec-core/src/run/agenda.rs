//! The work that a run has before it. All of it can be worked out again from the run's state.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::{NodeRecord, RunState};
use crate::{Fault, Move, NodeId, NodeState};

#[derive(Clone, Debug)]
pub(crate) struct Agenda {
    /// The nodes that the next round of checks looks at. No other can move.
    pub candidates: Vec<NodeId>,
    round: u32,
    /// What the next micro step does.
    pub moves: Vec<(NodeId, Move)>,
    /// Moved nodes with more to do than change state, each with the state that it left.
    pub entering: Vec<(NodeId, NodeState)>,
    pub stale_guards: Vec<NodeId>,
    /// The lowest comes first, since a tracker may read those before it.
    pub stale_trackers: BinaryHeap<Reverse<u32>>,
    pub faults: Vec<(NodeId, Fault)>,
    pub writes: Vec<NodeId>,
    pub retractions: Vec<NodeId>,
    /// Commands and updates to send.
    pub invocations: Vec<NodeId>,
}

impl Default for Agenda {
    fn default() -> Self {
        Self {
            candidates: Vec::new(),
            round: 1,
            moves: Vec::new(),
            entering: Vec::new(),
            stale_guards: Vec::new(),
            stale_trackers: BinaryHeap::new(),
            faults: Vec::new(),
            writes: Vec::new(),
            retractions: Vec::new(),
            invocations: Vec::new(),
        }
    }
}

impl Agenda {
    #[inline(always)]
    pub fn wake(&mut self, node: NodeId, record: &mut NodeRecord) {
        if record.round != self.round {
            record.round = self.round;
            self.candidates.push(node);
        }
    }

    /// Forgets the candidates, so that each can be woken anew.
    #[inline]
    pub fn next_round(&mut self, nodes: &mut [NodeRecord]) {
        self.candidates.clear();
        self.round = self.round.wrapping_add(1);
        if self.round == 0 {
            nodes.iter_mut().for_each(|record| record.round = 0);
            self.round = 1;
        }
    }

    #[inline]
    pub fn has_actions(&self) -> bool {
        !(self.writes.is_empty() && self.retractions.is_empty() && self.invocations.is_empty())
    }

    pub fn clear(&mut self) {
        self.candidates.clear();
        self.moves.clear();
        self.stale_guards.clear();
        self.stale_trackers.clear();
        self.writes.clear();
        self.retractions.clear();
        self.invocations.clear();
    }
}

impl RunState {
    /// Has a node checked before the next micro step.
    #[inline]
    pub fn wake(&mut self, node: NodeId) {
        self.agenda.wake(node, &mut self.nodes[node.index()]);
    }

    /// Takes back the moves that were decided, since an input may change them.
    pub fn reconsider(&mut self) {
        while let Some((node, _)) = self.agenda.moves.pop() {
            self.wake(node);
        }
    }
}
