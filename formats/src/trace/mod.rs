//! The trace: JSON Lines, one event a line. docs/formats.md lists the kinds and their keys.

mod write;

pub use write::TraceWriter;

/// The version that the header line states.
pub const VERSION: u32 = 1;
