//! The search for a run on which a formula fails: in the product of the graph and its automaton.

use std::cell::Cell;

use foldhash::HashMap;

use super::Ltl;
use super::automaton::{Automaton, Duties, Move};
use crate::Stop;
use crate::graph::{Graph, Letter};
use crate::paths::{Arc, Forever, Lasso, Network, fair_cycle, run_to};

/// A node, with what the searches for paths and cycles keep of it at the most.
const NODE_BYTES: usize = size_of::<Node>() + 32;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    duties: Duties,
    state: u32,
    /// The one before it with the same state.
    sibling: u32,
}

/// The automaton's moves from each of its states on each letter, as far as they have been needed.
#[derive(Default)]
struct Moves {
    lists: Vec<Vec<Move>>,
    places: HashMap<(Duties, Letter), usize>,
    /// The last that was found, since most steps change no proposition.
    recent: Cell<Option<((Duties, Letter), usize)>>,
}

impl Moves {
    #[inline]
    fn get(&self, key: (Duties, Letter)) -> Option<&[Move]> {
        let place = match self.recent.get() {
            Some((recent, place)) if recent == key => place,
            _ => {
                let place = *self.places.get(&key)?;
                self.recent.set(Some((key, place)));
                place
            }
        };
        Some(&self.lists[place])
    }

    fn insert(&mut self, key: (Duties, Letter), moves: Vec<Move>) {
        self.places.insert(key, self.lists.len());
        self.lists.push(moves);
    }
}

struct Product<'a> {
    graph: &'a Graph,
    automaton: Automaton,
    moves: Moves,
    nodes: Vec<Node>,
    /// The last node of each state.
    newest: Vec<u32>,
}

/// A fair run on which a formula fails, if the graph has one so far. If a beginning of some run is
/// enough to refute it, the shortest such. The search may take `memory` bytes.
pub fn refute(formula: &Ltl, graph: &Graph, memory: usize) -> Result<Option<Lasso>, Stop> {
    let (automaton, duties) = Automaton::against(formula);
    let mut product = Product {
        graph,
        automaton,
        moves: Moves::default(),
        nodes: Vec::new(),
        newest: vec![NONE; graph.states],
    };
    product.add(0, duties);
    if let Some(refuted) = product.build(memory)? {
        return Ok(run_to(&product, |_, arc| arc.to == refuted));
    }
    let kinds = [Forever::AcrossSteps, Forever::WithinOneStep];
    Ok(kinds
        .into_iter()
        .filter(|_| product.automaton.needs_cycles)
        .find_map(|kind| fair_cycle(&product, kind)))
}

impl Product<'_> {
    fn find(&self, state: u32, duties: Duties) -> Option<u32> {
        let mut id = self.newest[state as usize];
        while self.nodes.get(id as usize)?.duties != duties {
            id = self.nodes[id as usize].sibling;
        }
        Some(id)
    }

    fn add(&mut self, state: u32, duties: Duties) -> u32 {
        let id = self.nodes.len() as u32;
        let sibling = std::mem::replace(&mut self.newest[state as usize], id);
        self.nodes.push(Node {
            duties,
            state,
            sibling,
        });
        id
    }

    /// Adds every node that can be reached, or stops at the first that has no duties left.
    fn build(&mut self, memory: usize) -> Result<Option<u32>, Stop> {
        let (mut next, mut targets, mut remembered) = (0, Vec::new(), 0);
        while let Some(&Node { duties, state, .. }) = self.nodes.get(next) {
            for edge in self.graph.edges_of(state) {
                if let Some(key) = self.key(duties, edge)
                    && self.moves.get(key).is_none()
                {
                    let moves = self.automaton.moves(duties, key.1).ok_or(Stop::Formula)?;
                    remembered += 160 + size_of_val(&moves[..]);
                    self.moves.insert(key, moves);
                }
                self.follow(duties, edge, |found| targets.push(found.next));
                let to = self.graph.target_of(edge);
                for duties in targets.drain(..) {
                    let id = self
                        .find(to, duties)
                        .unwrap_or_else(|| self.add(to, duties));
                    if duties == 0 {
                        return Ok(Some(id));
                    }
                }
            }
            if self.nodes.len() * NODE_BYTES + remembered > memory
                || self.nodes.len() > NONE as usize / 2
            {
                return Err(Stop::Memory);
            }
            next += 1;
        }
        Ok(None)
    }

    fn key(&self, duties: Duties, edge: u32) -> Option<(Duties, Letter)> {
        Some((
            duties,
            self.graph.label_of(edge).shown.letter()? & self.automaton.mask,
        ))
    }

    /// A step that shows nothing leaves the automaton where it is, and keeps no promise.
    fn follow(&self, duties: Duties, edge: u32, mut visit: impl FnMut(Move)) {
        match self.key(duties, edge) {
            Some(key) => self
                .moves
                .get(key)
                .into_iter()
                .flatten()
                .copied()
                .for_each(visit),
            None => visit(Move {
                next: duties,
                promises: Duties::MAX,
            }),
        }
    }
}

impl Network for Product<'_> {
    fn graph(&self) -> &Graph {
        self.graph
    }

    fn size(&self) -> usize {
        self.nodes.len()
    }

    fn arcs(&self, node: u32, mut visit: impl FnMut(Arc)) {
        let Node { duties, state, .. } = self.nodes[node as usize];
        for edge in self.graph.edges_of(state) {
            self.follow(duties, edge, |Move { next, promises }| {
                if let Some(to) = self.find(self.graph.target_of(edge), next) {
                    visit(Arc { to, edge, promises });
                }
            });
        }
    }
}
