//! The newest token for each name and arguments, in a few bytes each, since a long script sends
//! millions of different commands.

use std::hash::BuildHasher;

use exec_core::codec::{Reader, Writer};
use exec_core::{Token, Value};
use foldhash::fast::RandomState;
use hashbrown::HashTable;

const TOKEN_BYTES: usize = size_of::<u64>();

#[derive(Default)]
pub(super) struct Newest {
    /// One after another: a token, and then its key after that one's length.
    entries: Vec<u8>,
    /// Where each entry starts.
    index: HashTable<usize>,
    hasher: RandomState,
    key: Vec<u8>,
}

impl Newest {
    pub fn insert(&mut self, name: &str, arguments: &[Value], token: Token) {
        let (hash, found) = self.find(name, arguments);
        let token = token.0.to_le_bytes();
        if let Some(start) = found {
            return self.entries[start..start + TOKEN_BYTES].copy_from_slice(&token);
        }
        let start = self.entries.len();
        self.entries.extend_from_slice(&token);
        Writer(&mut self.entries).bytes(&self.key);
        let rehash = |&start: &usize| self.hasher.hash_one(key_at(&self.entries, start));
        self.index.insert_unique(hash, start, rehash);
    }

    pub fn get(&mut self, name: &str, arguments: &[Value]) -> Option<Token> {
        let start = self.find(name, arguments).1?;
        Some(Token(u64::from_le_bytes(
            *self.entries[start..].first_chunk()?,
        )))
    }

    /// Spells a key, and gives its hash and its entry.
    #[inline]
    fn find(&mut self, name: &str, arguments: &[Value]) -> (u64, Option<usize>) {
        self.key.clear();
        let mut out = Writer(&mut self.key);
        out.text(name);
        arguments
            .iter()
            .for_each(|argument| spell(&mut out, argument));
        let hash = self.hasher.hash_one(&self.key[..]);
        (
            hash,
            self.index
                .find(hash, |&start| key_at(&self.entries, start) == self.key)
                .copied(),
        )
    }
}

#[inline]
fn key_at(entries: &[u8], start: usize) -> &[u8] {
    Reader(&entries[start + TOKEN_BYTES..])
        .bytes()
        .unwrap_or_default()
}

/// Writes an argument so that 1 and 1.0 are the same.
fn spell(out: &mut Writer<'_>, value: &Value) {
    match (value, value.as_integer()) {
        (_, Some(whole)) => out.value(&Value::Integer(whole)),
        (Value::Real(number), _) if number.is_nan() => out.value(&Value::Real(f64::NAN)),
        (Value::Array(elements), _) => {
            out.value(&Value::Array([].into()));
            out.count(elements.len());
            elements.iter().for_each(|element| spell(out, element));
        }
        _ => out.value(value),
    }
}
