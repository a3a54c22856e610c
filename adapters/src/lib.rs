//! What drives an executive: a [`Session`] around it, and the worlds that it can run in.

pub mod mock;
mod notices;
mod observer;
mod playback;
pub mod script;
mod session;

pub use observer::Observer;
pub use playback::{Ending, Playback, Timeline};
pub use session::Session;
