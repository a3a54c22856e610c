//! The live runtime: one loop that owns the executive, and sleeps until news or a deadline.

mod clock;
mod control;
mod driver;
mod freshness;
pub(crate) mod inbox;
mod intake;
mod ledger;
mod link;
mod pacing;
mod plans;
mod switchboard;
mod waiting;
mod worker;

use std::fmt;
use std::sync::Arc;

use crossbeam_channel::Receiver;
use plexec_formats::render::escape_for_terminal;

pub use control::{Control, PlanError, PlanHandle, PlanStatus};
pub use link::AdapterCounters;

use crate::config::Config;
use crate::{Ending, Session, Timeline};
use driver::Driver;
use inbox::{Hub, Message};

/// A run with live adapters, ready to begin.
pub struct Live {
    config: Config,
    hub: Arc<Hub>,
    inbox: Receiver<Message>,
    on_ready: Option<Box<dyn FnOnce() + Send>>,
    outlasts_plans: bool,
    max_steps: Option<u64>,
}

/// Where the plans' time comes from.
#[non_exhaustive]
pub enum Pace {
    /// The monotonic clock.
    Clock,
    /// The first adapter that can give it.
    Lockstep,
    /// A script or a log, which also gets what no live adapter serves. It moves on only when
    /// every live adapter has answered.
    Timeline(Box<dyn Timeline + Send>),
}

/// How a run went.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why it ended.
    pub ending: Ending,
    /// If it was told to stop, what the plans were waiting for at that moment.
    pub holdups: Vec<String>,
    /// How often the loop went to wait for news or a deadline, and so how often it woke.
    pub wakes: u64,
    /// For each adapter, in the configuration's order.
    pub adapters: Vec<AdapterCounters>,
}

/// Why a run could not begin.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StartupError {
    /// An adapter failed before it was ready.
    Adapter {
        /// Its name.
        name: String,
        /// What happened.
        cause: String,
    },
    /// Lock-step was asked for, and no adapter can give the time.
    NoPacer,
}

impl fmt::Display for StartupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Adapter { name, cause } => {
                let text = format!("adapter `{name}` did not start: {cause}");
                f.write_str(&escape_for_terminal(&text))
            }
            Self::NoPacer => f.write_str("lock-step needs a process adapter to give the time"),
        }
    }
}

impl std::error::Error for StartupError {}

impl Live {
    /// Prepares a run. Nothing starts yet.
    pub fn new(mut config: Config) -> Self {
        for service in &mut config.services {
            service.adapter.use_search_paths(&config.search);
        }
        let (hub, inbox) = Hub::new();
        Self {
            config,
            hub,
            inbox,
            on_ready: None,
            outlasts_plans: false,
            max_steps: None,
        }
    }

    /// The means to steer the run from other threads, before it begins too.
    pub fn control(&self) -> Control {
        Control::new(self.hub.clone())
    }

    /// The longest that a stop waits: for the plans, and then for the adapters.
    pub fn longest_stop(&self) -> std::time::Duration {
        self.config.stop_timeout.saturating_mul(2)
    }

    /// Makes the run go on until [`Control::stop`], even with no plan or no prospect of input.
    #[must_use]
    pub fn until_stopped(mut self) -> Self {
        self.outlasts_plans = true;
        self
    }

    /// Sets the most macro steps between two inputs in virtual time, and after the last.
    #[must_use]
    pub fn with_max_steps(mut self, max_steps: Option<u64>) -> Self {
        self.max_steps = max_steps;
        self
    }

    /// Calls `notify` once every adapter has given its initial state.
    #[must_use]
    pub fn on_ready(mut self, notify: impl FnOnce() + Send + 'static) -> Self {
        self.on_ready = Some(Box::new(notify));
        self
    }

    /// Starts the adapters, runs the session's plans on this thread, and stops the adapters.
    pub fn run(self, session: &mut Session, pace: Pace) -> Result<Report, StartupError> {
        Driver::run(self, session, pace)
    }
}
