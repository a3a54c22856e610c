//! Explains runs: a debugger, a comparison of traces, coverage, and a timeline page.
//!
//! All but the debugger work from the lines of a trace, so they serve a file, a recording and a
//! live run alike. This crate is the `plexec` command's own, and makes no promise to other users.
//!
//! This crate is internal to plexec, and any release may change it. Depend on `plexec` instead.

pub mod coverage;
pub mod debugger;
pub mod diff;
pub mod limits;
pub mod page;
mod recorded;
mod tree;
pub mod watch;
mod words;

pub use recorded::RecordedTrace;
