//! The PLEXIL executive as a pure function from a state and inputs to a state and outputs.
//!
//! It has no I/O, clock, thread or global.

#![no_std]

extern crate alloc;

mod diagnostic;
pub mod limits;
pub mod model;
mod resources;
mod status;
mod value;

pub use diagnostic::{Diagnostic, FileId, Severity, Span, nearest_name};
pub use resources::{ResourceCycle, ResourceHierarchy};
pub use status::{CommandHandle, Condition, FailureType, NodeKind, NodeState, Outcome};
pub use value::{Scalar, Type, Value};
