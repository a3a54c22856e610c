//! Recordings: all that crossed a [`Session`](crate::Session)'s boundary, in one append-only file.
//!
//! A [`Recorder`] writes one. A [`Replay`] runs it again with no adapter, and a [`Recovery`] goes
//! on from its end. docs/formats.md describes the bytes.

mod compare;
mod digest;
mod error;
mod export;
mod frame;
mod player;
mod reader;
mod recorder;
mod recovery;
mod replay;

pub use compare::Difference;
pub use error::RecordingError;
pub use frame::is_recording;
pub use reader::{Header, Tail};
pub use recorder::{Durability, Recorder};
pub(crate) use recovery::resend;
pub use recovery::{Recovery, write_off};
pub use replay::Replay;

/// The kinds of record.
mod kind {
    /// The first: the options, and the executive before any plan.
    pub const HEADER: u8 = 1;
    /// A plan was added.
    pub const PLAN: u8 = 2;
    /// Any number of whole [entries](super::tag).
    pub const ENTRIES: u8 = 3;
    /// The executive between two macro steps. States are named anew after it.
    pub const SNAPSHOT: u8 = 4;
}

/// The kinds of entry.
mod tag {
    /// The next number, from 0, stands for this state.
    pub const NAME: u8 = 1;
    pub const STATE: u8 = 2;
    pub const HANDLE: u8 = 3;
    pub const RETURN: u8 = 4;
    pub const ABORTED: u8 = 5;
    pub const ACKNOWLEDGED: u8 = 6;
    pub const EXIT: u8 = 7;
    pub const REMOVE: u8 = 8;
    /// A macro step begins.
    pub const STEP: u8 = 9;
    /// A macro step begins, in a world that is asked for states.
    pub const PULLING_STEP: u8 = 10;
    pub const PULLED: u8 = 11;
    /// The macro step has ended, with this digest.
    pub const DONE: u8 = 12;
    /// Another process goes on from here.
    pub const RESUMED: u8 = 13;
    /// The run ended in good order.
    pub const END: u8 = 14;
}

/// What a snapshot's record begins with, so that the last one can be found from the file's end.
const SNAPSHOT_MARK: &[u8] = b"\xf5SNAP\xc0\xfe\x01";
