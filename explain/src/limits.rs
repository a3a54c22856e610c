//! The limits of the page and the debugger.

/// Events in one page. A browser needs about 50 bytes for each.
pub const MAX_PAGE_EVENTS: u64 = 10_000_000;

/// The latest events that a watched run keeps for a browser that comes late.
pub const MAX_WATCHED_EVENTS: usize = 1_000_000;

/// Bytes of trace that may wait for the live page. The executive drops more, and never waits.
pub const MAX_WATCH_BACKLOG_BYTES: usize = 128 << 20;

/// Browsers' connections that a watched run serves at once.
pub const MAX_WATCH_CONNECTIONS: usize = 64;

/// Roughly the bytes of inputs and checkpoints that the debugger keeps. It forgets the oldest.
pub const MAX_DEBUG_HISTORY_BYTES: usize = 512 << 20;
