//! A set of byte strings, numbered in the order of their coming.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

#[derive(Default)]
pub struct Store {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Each number with its string's hash, so that growing the table reads no string.
    table: HashTable<(u32, u32)>,
}

#[inline]
pub fn hash(bytes: &[u8]) -> u32 {
    (FixedState::default().hash_one(bytes) >> 32) as u32
}

/// The table reads both ends of a hash.
fn widened(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Store {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, id: u32) -> &[u8] {
        let start = id
            .checked_sub(1)
            .map_or(0, |before| self.ends[before as usize]);
        &self.bytes[start..self.ends[id as usize]]
    }

    #[inline]
    pub fn find(&self, hash: u32, bytes: &[u8]) -> Option<u32> {
        let is_same = |&(id, other): &(u32, u32)| other == hash && self.get(id) == bytes;
        self.table.find(widened(hash), is_same).map(|&(id, _)| id)
    }

    /// Adds a string that is not there yet.
    #[inline]
    pub fn add(&mut self, hash: u32, bytes: &[u8]) -> u32 {
        let id = self.ends.len() as u32;
        self.bytes.extend_from_slice(bytes);
        self.ends.push(self.bytes.len());
        self.table
            .insert_unique(widened(hash), (id, hash), |&(_, hash)| widened(hash));
        id
    }

    /// A string's number, and whether the string is new.
    #[inline]
    pub fn intern(&mut self, bytes: &[u8]) -> (u32, bool) {
        let hash = hash(bytes);
        self.find(hash, bytes)
            .map_or_else(|| (self.add(hash, bytes), true), |id| (id, false))
    }

    pub fn clear(&mut self) {
        // Clearing a table costs its capacity, so one large use must not slow all the later ones.
        if self.table.capacity() > 64 + 8 * self.len() {
            self.table = HashTable::new();
        }
        self.table.clear();
        self.bytes.clear();
        self.ends.clear();
    }

    pub fn memory(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..]) + self.table.allocation_size()
    }
}
