//! An embeddable, deterministic executive for PLEXIL plans.
//!
//! [`load`] a plan, give a [`Runtime`] closures or [adapters](adapter) for the names that the plan
//! uses, and start it:
//!
//! ```
#![doc = include_str!("../examples/embed.rs")]
//! ```

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
mod loading;
mod runtime;

pub use error::Error;
pub use exec_core::{
    CommandHandle, Event, EventKind, FailureType, NodeState, Outcome, Plan, PlanId, Semantics,
    Token, Value,
};
pub use loading::{Loader, load};
pub use plexec_adapters::live::{AdapterCounters, Control, PlanError, PlanHandle, PlanStatus};
pub use runtime::{Builder, Runtime, Summary};

/// Adapters of your own, and their configuration.
pub mod adapter {
    pub use plexec_adapters::adapter::{
        Abort, Adapter, AdapterError, Command, CommandAdapter, LookupAdapter, Offer, Port, Query,
        Reading, Reply, Startup, Update, UpdateAdapter,
    };
    pub use plexec_adapters::config::{Limits, LookupRule, Service, WhenFull};
    #[cfg(unix)]
    pub use plexec_adapters::process::Process;
    pub use plexec_adapters::rover::Rover;
}
