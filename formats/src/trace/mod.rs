//! The trace: JSON Lines, one event a line. docs/formats.md lists the kinds and their keys.

mod annotate;
mod line;
mod read;
mod write;

pub use line::{ConditionOutline, Kind, Line, NodeOutline, VariableOutline};
pub use read::{TraceError, TraceReader};
pub use write::TraceWriter;

/// The version that the header line states.
pub const VERSION: u32 = 1;
