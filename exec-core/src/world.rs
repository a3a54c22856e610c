//! The lookup cache: the one value that each state of the world has during a macro step.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::hash::{Hash, Hasher};

use hashbrown::Equivalent;

use crate::limits::MAX_STATES;
use crate::plan::Slot;
use crate::{Map, PlanId, StateId, Value};

pub(crate) const TIME: &str = "time";

/// States that were only ever pulled or watched are forgotten once there are this many.
const FIRST_SWEEP: usize = 4096;

/// A state's name and arguments, among which 1 and 1.0 are the same.
#[derive(Clone, Debug)]
pub(crate) struct StateKey {
    pub name: Arc<str>,
    pub arguments: Box<[Value]>,
}

#[derive(Clone, Copy)]
pub(crate) struct KeyRef<'a>(pub &'a str, pub &'a [Value]);

impl StateKey {
    pub fn borrowed(&self) -> KeyRef<'_> {
        KeyRef(&self.name, &self.arguments)
    }
}

impl From<KeyRef<'_>> for StateKey {
    fn from(KeyRef(name, arguments): KeyRef<'_>) -> Self {
        Self {
            name: name.into(),
            arguments: arguments.into(),
        }
    }
}

impl Hash for KeyRef<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write(self.0.as_bytes());
        self.1
            .iter()
            .for_each(|argument| argument.hash_into(hasher));
    }
}

impl Hash for StateKey {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.borrowed().hash(hasher);
    }
}

impl Equivalent<StateKey> for KeyRef<'_> {
    fn equivalent(&self, key: &StateKey) -> bool {
        self.0 == &*key.name && Value::all_same(self.1, &key.arguments)
    }
}

impl PartialEq for StateKey {
    fn eq(&self, other: &Self) -> bool {
        self.borrowed().equivalent(other)
    }
}

impl Eq for StateKey {}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: StateKey,
    pub value: Value,
    /// The slots in which plans keep it as the type that they need, and those of the trackers
    /// whose arguments now name it.
    pub readers: Vec<(PlanId, Slot)>,
    /// The macro step in which the host was last asked for it.
    pub pulled_in: u64,
    /// Whether the host or a plan holds its id, so that it cannot be forgotten.
    pub pinned: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct World {
    entries: Vec<Option<Entry>>,
    ids: Map<StateKey, StateId>,
    vacant: Vec<StateId>,
    unpinned: usize,
    next_sweep: usize,
}

impl World {
    pub fn new() -> Self {
        let mut world = Self::from_entries(Vec::new());
        world.pin(KeyRef(TIME, &[]));
        world.set(StateId::TIME, Value::Real(0.0));
        world
    }

    pub fn from_entries(entries: Vec<Option<Entry>>) -> Self {
        let (mut ids, mut vacant, mut unpinned) = (Map::default(), Vec::new(), 0);
        for (id, entry) in (0..).map(StateId).zip(&entries) {
            match entry {
                Some(entry) => {
                    ids.insert(entry.key.clone(), id);
                    unpinned += usize::from(!entry.pinned);
                }
                None => vacant.push(id),
            }
        }
        Self {
            entries,
            ids,
            vacant,
            unpinned,
            next_sweep: FIRST_SWEEP,
        }
    }

    pub fn entries(&self) -> &[Option<Entry>] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.entries.iter_mut().flatten()
    }

    #[inline]
    pub fn entry(&self, id: StateId) -> Option<&Entry> {
        self.entries.get(id.index())?.as_ref()
    }

    #[inline]
    pub fn entry_mut(&mut self, id: StateId) -> Option<&mut Entry> {
        self.entries.get_mut(id.index())?.as_mut()
    }

    pub fn find(&self, key: KeyRef<'_>) -> Option<StateId> {
        self.ids.get(&key).copied()
    }

    pub fn read(&self, key: KeyRef<'_>) -> &Value {
        let entry = self.find(key).and_then(|id| self.entry(id));
        entry.map_or(&Value::Unknown, |entry| &entry.value)
    }

    /// The time that timepoints take.
    #[inline]
    pub fn time(&self) -> f64 {
        self.entry(StateId::TIME)
            .and_then(|entry| entry.value.as_real())
            .unwrap_or(0.0)
    }

    /// Stores a value, and says whether it differs from the old one.
    #[inline]
    pub fn set(&mut self, id: StateId, value: Value) -> bool {
        self.entry_mut(id)
            .is_some_and(|entry| entry.value.change_to(value))
    }

    /// The id of a state, which is added as unknown if it is new and there is room.
    pub fn intern(&mut self, key: KeyRef<'_>) -> Option<StateId> {
        self.find(key)
            .or_else(|| (self.ids.len() < MAX_STATES).then(|| self.insert(key)))
    }

    /// The id of a state, for good. Plans have limits of their own, so there is always room.
    pub fn pin(&mut self, key: KeyRef<'_>) -> StateId {
        let id = self.find(key).unwrap_or_else(|| self.insert(key));
        self.pin_id(id);
        id
    }

    pub fn pin_id(&mut self, id: StateId) {
        if let Some(entry) = self.entry_mut(id).filter(|entry| !entry.pinned) {
            entry.pinned = true;
            self.unpinned -= 1;
        }
    }

    fn insert(&mut self, key: KeyRef<'_>) -> StateId {
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.entries.push(None);
            StateId(self.entries.len() as u32 - 1)
        });
        self.ids.insert(key.into(), id);
        self.entries[id.index()] = Some(Entry {
            key: key.into(),
            value: Value::Unknown,
            readers: Vec::new(),
            pulled_in: 0,
            pinned: false,
        });
        self.unpinned += 1;
        id
    }

    pub fn needs_sweep(&self) -> bool {
        self.unpinned >= self.next_sweep
    }

    /// Forgets the states that no one gave and nothing watches; they are pulled again when read.
    pub fn sweep(&mut self) {
        for (id, place) in (0..).map(StateId).zip(&mut self.entries) {
            if let Some(entry) = place.take_if(|entry| !entry.pinned && entry.readers.is_empty()) {
                self.ids.remove(&entry.key);
                self.vacant.push(id);
                self.unpinned -= 1;
            }
        }
        self.next_sweep = FIRST_SWEEP.max(2 * self.unpinned);
    }
}
