//! The limits of the readers. Those of a plan's shape are in [`exec_core::limits`].

/// Bytes in a file that is held in memory, such as a plan. A streamed file has no limit.
pub const MAX_FILE_BYTES: u64 = 1 << 30;
