//! Handles are numbers that are never used twice, so a stale one is known without being followed.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::error::{Error, PLEXEC_BAD_HANDLE, PLEXEC_IN_USE, PLEXEC_LIMIT, PLEXEC_PANIC, Result};

/// A table is static, so that finding a slot needs no lock. Unused slots take no memory.
const SLOTS: u64 = 1 << 14;

// A slot's state is VACANT, or its handle with at most one of the two marks.
const VACANT: u64 = 0;
const IN_USE: u64 = 1 << 63;
const BROKEN: u64 = 1 << 62;
const MARKS: u64 = IN_USE | BROKEN;

/// A number that no handle of any kind has had. Its low bits are left for a slot's index.
pub fn fresh_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed) * SLOTS
}

#[cold]
pub fn bad_handle(kind: &str) -> Error {
    let message = format_args!("the handle is not that of {kind}, or it has been freed");
    Error::new(PLEXEC_BAD_HANDLE, message)
}

/// Executives, each lent to one call at a time. That costs one atomic exchange, where a mutex
/// costs two, and a step is short enough for the difference to show.
pub struct Table<T>([Slot<T>; SLOTS as usize]);

struct Slot<T> {
    state: AtomicU64,
    content: UnsafeCell<Option<Box<T>>>,
}

// SAFETY: only the thread that has marked a slot IN_USE touches its content.
unsafe impl<T: Send> Sync for Table<T> {}

/// A slot that this thread has marked IN_USE. Dropping it leaves the slot in the state `after`.
struct Claim<'a, T> {
    slot: &'a Slot<T>,
    after: u64,
}

impl<T> Slot<T> {
    #[inline]
    fn claim(&self, state: u64, id: u64) -> Option<Claim<'_, T>> {
        let claimed = (self.state).compare_exchange(state, id | IN_USE, Acquire, Relaxed);
        claimed.is_ok().then(|| Claim {
            slot: self,
            after: id | BROKEN,
        })
    }

    #[cold]
    fn refusal(&self, id: u64) -> Error {
        let state = self.state.load(Relaxed);
        if id == VACANT || state & !MARKS != id {
            bad_handle("an executive")
        } else if state & BROKEN != 0 {
            let message = "the executive has met a bug in plexec, and can only be freed";
            Error::new(PLEXEC_PANIC, message)
        } else {
            let message = "the executive is within another call, on this thread or another";
            Error::new(PLEXEC_IN_USE, message)
        }
    }
}

impl<T> Claim<'_, T> {
    #[inline]
    fn content(&mut self) -> &mut Option<Box<T>> {
        // SAFETY: a slot has one claim at a time, and this borrows it.
        unsafe { &mut *self.slot.content.get() }
    }
}

impl<T> Drop for Claim<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.slot.state.store(self.after, Release);
    }
}

#[inline]
fn is_well_formed(id: u64) -> bool {
    (1..BROKEN).contains(&id)
}

impl<T> Table<T> {
    pub const fn new() -> Self {
        Self(
            [const {
                Slot {
                    state: AtomicU64::new(VACANT),
                    content: UnsafeCell::new(None),
                }
            }; SLOTS as usize],
        )
    }

    pub fn insert(&self, item: T) -> Result<u64> {
        let mut slots = (fresh_id()..).zip(&self.0);
        let found = slots.find_map(|(id, slot)| {
            let is_vacant = slot.state.load(Relaxed) == VACANT;
            Some((id, is_vacant.then(|| slot.claim(VACANT, id))??))
        });
        let (id, mut claim) = found.ok_or_else(|| {
            let message = format_args!("there are {SLOTS} executives already; free one");
            Error::new(PLEXEC_LIMIT, message)
        })?;
        *claim.content() = Some(Box::new(item));
        claim.after = id;
        Ok(id)
    }

    /// Lends an item. If `work` panics, the item is never lent again.
    #[inline(always)]
    pub fn with(&self, id: u64, work: impl FnOnce(&mut T) -> Result) -> Result {
        let slot = &self.0[(id % SLOTS) as usize];
        let claim = is_well_formed(id).then(|| slot.claim(id, id)).flatten();
        let mut claim = claim.ok_or_else(|| slot.refusal(id))?;
        let result = match claim.content() {
            Some(item) => work(item),
            None => Err(slot.refusal(id)),
        };
        claim.after = id;
        result
    }

    pub fn remove(&self, id: u64) -> Result {
        let slot = &self.0[(id % SLOTS) as usize];
        let claim = || slot.claim(id, id).or_else(|| slot.claim(id | BROKEN, id));
        let claim = is_well_formed(id).then(claim).flatten();
        let mut claim = claim.ok_or_else(|| slot.refusal(id))?;
        claim.after = VACANT;
        *claim.content() = None;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;
    use crate::error::{PLEXEC_OK, boundary, plexec_error_message};

    #[test]
    fn a_panic_is_a_status_and_breaks_only_its_own_item() {
        static TABLE: Table<u8> = Table::new();
        let [first, second] = [1, 2].map(|item| TABLE.insert(item).ok().unwrap());
        let touch = |id| boundary(|| TABLE.with(id, |_| Ok(())));

        let status = boundary(|| TABLE.with(first, |item| panic!("item {item}")));
        // SAFETY: the message ends with a NUL, and no call fails while it is read.
        let message = unsafe { CStr::from_ptr(plexec_error_message()) };
        assert_eq!(
            (status, message),
            (PLEXEC_PANIC, c"a bug in plexec: item 1")
        );
        assert_eq!([touch(first), touch(second)], [PLEXEC_PANIC, PLEXEC_OK]);
        assert_eq!(touch(first | BROKEN), PLEXEC_BAD_HANDLE);
        assert_eq!(boundary(|| TABLE.remove(first)), PLEXEC_OK);
        assert_eq!(touch(first), PLEXEC_BAD_HANDLE);
    }

    #[test]
    fn a_full_table_refuses_and_a_freed_slot_gets_a_new_handle() {
        static TABLE: Table<()> = Table::new();
        let first = TABLE.insert(()).ok().unwrap();
        TABLE.0[1..]
            .iter()
            .for_each(|slot| slot.state.store(1, Relaxed));
        assert_eq!(boundary(|| TABLE.insert(()).map(drop)), PLEXEC_LIMIT);
        assert_eq!(boundary(|| TABLE.remove(first)), PLEXEC_OK);
        assert_ne!(TABLE.insert(()).ok().unwrap(), first);
        assert_eq!(boundary(|| TABLE.remove(first)), PLEXEC_BAD_HANDLE);
    }
}
