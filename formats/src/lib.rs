//! Text to model and back: plans, scripts, resource files, traces and diagnostics.

pub mod iso8601;
pub mod limits;
pub mod script;
pub mod source;
pub mod text;
