//! The limits of the readers. Those of a plan's shape are in [`exec_core::limits`].

/// Bytes in a file that is held in memory, such as a plan. A streamed file has no limit.
pub const MAX_FILE_BYTES: u64 = 1 << 30;

/// XML elements inside one another within one that is passed over, such as an annotation.
pub const MAX_SKIPPED_DEPTH: usize = 10_000;
