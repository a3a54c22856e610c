//! A hash of what one macro step did. It is stored, so it must never change.

use std::hash::Hasher;

use exec_core::{Call, Event, EventKind, Value};

#[derive(Clone, Copy, Default)]
pub(super) struct Digest(u64);

impl Digest {
    /// Counts what the plans do. What the world says is in the recording itself.
    #[inline]
    pub fn add(&mut self, event: &Event<'_>) {
        let Some(node) = event.node else { return };
        let node = u64::from(node.plan_id.0) << 53 | (node.id.index() as u64) << 32;
        match event.kind {
            EventKind::Transition {
                micro_step,
                to,
                outcome,
                failure,
                ..
            } => {
                let outcome = outcome.map_or(0, |it| it as u64 + 1);
                let failure = failure.map_or(0, |it| it as u64 + 1);
                self.write_u64(
                    node ^ micro_step << 16 ^ failure << 12 ^ outcome << 8 ^ (to as u64) << 4,
                );
            }
            _ => self.add_action(node, &event.kind),
        }
    }

    #[inline(never)]
    fn add_action(&mut self, node: u64, kind: &EventKind<'_>) {
        match *kind {
            EventKind::Assign { index, value, .. } => {
                self.write_u64(node | 1);
                Value::from(index).hash_into(self);
                value.hash_into(self);
            }
            EventKind::Retract => self.write_u64(node | 2),
            EventKind::Command(call) => {
                self.write_u64(node | 3);
                self.add_call(&call);
            }
            EventKind::Deny(_) => self.write_u64(node | 4),
            EventKind::Abort(_) => self.write_u64(node | 5),
            EventKind::Update(update) => {
                self.write_u64(node | 6);
                update.pairs().for_each(|(_, value)| value.hash_into(self));
            }
            _ => {}
        }
    }

    pub fn add_call(&mut self, call: &Call<'_>) {
        self.write(call.name.as_bytes());
        call.arguments
            .iter()
            .for_each(|value| value.hash_into(self));
    }

    /// The part that is stored.
    pub fn stored(self) -> [u8; 4] {
        ((self.0 >> 32) as u32).to_le_bytes()
    }
}

impl Hasher for Digest {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        let mixed = self.0.rotate_left(27).wrapping_add(1) ^ word;
        self.0 = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        words
            .iter()
            .for_each(|word| self.write_u64(u64::from_le_bytes(*word)));
        self.write_u64(
            rest.iter()
                .fold(1, |word, &byte| word << 8 | u64::from(byte)),
        );
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
