//! The variables, aliases and mutexes that a node can name.

use alloc::vec::Vec;

use super::expressions::Typed;
use crate::plan::Target;
use crate::{Map, NodeId, Span};

/// What a name stands for.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub read: Typed,
    /// Where a write to it goes, unless it is read-only.
    pub target: Option<Target>,
    pub span: Span,
}

/// Names in nested blocks, of which an inner one hides an outer one.
struct Nested<'a, T> {
    entries: Vec<(&'a str, T, Option<usize>)>,
    innermost: Map<&'a str, usize>,
}

impl<T> Default for Nested<'_, T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            innermost: Map::default(),
        }
    }
}

impl<'a, T: Copy> Nested<'a, T> {
    fn bind(&mut self, name: &'a str, item: T) {
        let hidden = self.innermost.insert(name, self.entries.len());
        self.entries.push((name, item, hidden));
    }

    /// What a name means, among the entries from `first` on.
    fn find(&self, name: &str, first: usize) -> Option<T> {
        let place = *self.innermost.get(name).filter(|&&place| place >= first)?;
        Some(self.entries[place].1)
    }

    fn truncate(&mut self, length: usize) {
        while self.entries.len() > length
            && let Some((name, _, hidden)) = self.entries.pop()
        {
            match hidden {
                Some(place) => self.innermost.insert(name, place),
                None => self.innermost.remove(name),
            };
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Frame {
    values: usize,
    mutexes: usize,
    /// The first value that can be seen. A library sees nothing of its caller's but the aliases.
    horizon: usize,
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    values: Nested<'a, Binding>,
    mutexes: Nested<'a, NodeId>,
    /// One for the node that is being linked, and one for each of its ancestors.
    frames: Vec<Frame>,
    /// The aliases of the library call that was linked last, which its library's root takes.
    pub aliases: Map<&'a str, Binding>,
}

impl<'a> Scope<'a> {
    /// Leaves the nodes that are not ancestors of the next one, which is at this depth from 1.
    pub fn enter(&mut self, depth: usize, is_library: bool) {
        if let Some(left) = self.frames.get(depth - 1).copied() {
            self.values.truncate(left.values);
            self.mutexes.truncate(left.mutexes);
            self.frames.truncate(depth - 1);
        }
        let values = self.values.entries.len();
        let horizon = if is_library { values } else { self.horizon() };
        self.frames.push(Frame {
            values,
            mutexes: self.mutexes.entries.len(),
            horizon,
        });
    }

    fn horizon(&self) -> usize {
        self.frames.last().map_or(0, |frame| frame.horizon)
    }

    pub fn bind(&mut self, name: &'a str, binding: Binding) {
        self.values.bind(name, binding);
    }

    pub fn find(&self, name: &str) -> Option<Binding> {
        self.values.find(name, self.horizon())
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.values.entries[self.horizon()..]
            .iter()
            .map(|&(name, ..)| name)
    }

    pub fn declare_mutex(&mut self, name: &'a str, owner: NodeId) {
        self.mutexes.bind(name, owner);
    }

    pub fn mutex_owner(&self, name: &str) -> Option<NodeId> {
        self.mutexes.find(name, 0)
    }

    pub fn mutex_names(&self) -> impl Iterator<Item = &'a str> {
        self.mutexes.entries.iter().map(|&(name, ..)| name)
    }
}
