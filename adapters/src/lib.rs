//! What drives an executive: a [`Session`] around it, and the worlds that it can run in.
//!
//! This crate is internal to plexec, and any release may change it. Depend on `plexec` instead.

pub mod adapter;
mod checkpoint;
pub mod config;
mod dummy;
mod launcher;
pub mod limits;
pub mod live;
mod messages;
pub mod mock;
#[cfg(feature = "mqtt")]
mod mqtt;
mod notices;
mod observer;
mod playback;
#[cfg(unix)]
pub mod process;
pub mod recording;
mod routes;
pub mod rover;
pub mod script;
mod session;
mod stopwatch;
mod strings;
pub mod telemetry;
mod udp;
mod wire;

pub use observer::{Given, Observer};
pub use playback::{Ending, Playback, Timeline};
pub use session::Session;
pub use stopwatch::{Latency, Stopwatch};
