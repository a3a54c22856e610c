//! The PLEXIL executive as a pure function from a state and inputs to a state and outputs.
//!
//! It has no I/O, clock, thread or global. [`link`] turns documents into an immutable [`Plan`].
//! An [`Executive`] runs plans: give it [`Input`]s, take a macro step, and it tells its [`Host`]
//! what to do and what happened.

#![no_std]

extern crate alloc;

mod arbiter;
#[doc(hidden)]
pub mod codec;
mod diagnostic;
mod evaluate;
mod executive;
mod fault;
mod host;
pub mod image;
mod input;
mod inspect;
pub mod limits;
mod link;
pub mod model;
mod mutexes;
mod plan;
mod resources;
mod rules;
mod run;
mod semantics;
mod snapshot;
mod status;
mod value;
mod world;

pub use diagnostic::{Diagnostic, FileId, Severity, Span, nearest_name};
pub use executive::{Counters, Executive, Livelock, Progress, StartError};
pub use fault::{Fault, FaultKind};
pub use host::{Action, Call, Event, EventKind, Host, NodeAt, Update};
pub use input::{Input, PlanId, Receipt, StateId, Token};
pub use inspect::{Blame, Part, PlanView, Subject, Why};
pub use link::{Linked, Query, check_document, check_plan, link};
pub use plan::{CommandUse, LookupUse, NodeId, Plan, VariableId, VariableInfo};
pub use resources::{ResourceCycle, ResourceHierarchy};
pub use rules::{Move, Reason, Verdict, Wait};
pub use semantics::{Semantics, UnknownSemantics};
pub use snapshot::SnapshotError;
pub use status::{CommandHandle, Condition, FailureType, NodeKind, NodeState, Outcome};
pub use value::{Scalar, Type, Value};

// A fixed seed keeps the core free of globals. No result depends on the order of a table.
type Map<K, V> = hashbrown::HashMap<K, V, foldhash::fast::FixedState>;
type Set<K> = hashbrown::HashSet<K, foldhash::fast::FixedState>;
