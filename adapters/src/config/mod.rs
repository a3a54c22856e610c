//! Which adapters there are, what each serves, and how long each may take.
//!
//! [`Config`] is the model. TOML is one way to write it; a program can also build it directly.

mod toml;

use std::time::Duration;

use crate::adapter::Adapter;

/// The live world of a run. Making one starts nothing.
#[non_exhaustive]
pub struct Config {
    /// The adapters. Between equal claims to a name, the first wins.
    pub services: Vec<Service>,
    /// How the lookups that match each pattern are read.
    pub lookup_rules: Vec<(String, LookupRule)>,
    /// Whether a command that nothing serves succeeds at once.
    pub mock: bool,
    /// How long a stop waits for the plans to end, and then again for the adapters.
    pub stop_timeout: Duration,
    /// The commands that a resumed run sends again if they were in flight.
    pub resend: Vec<String>,
    /// How logs are read.
    pub telemetry: crate::telemetry::Settings,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            services: Vec::new(),
            lookup_rules: Vec::new(),
            mock: false,
            stop_timeout: Duration::from_secs(3),
            resend: Vec::new(),
            telemetry: Default::default(),
        }
    }
}

impl Config {
    /// Whether a command matches one of the patterns in [`resend`](Self::resend).
    pub fn may_resend(&self, command: &str) -> bool {
        let mut patterns = self.resend.iter();
        patterns.any(|pattern| wildmatch::WildMatch::new(pattern).matches(command))
    }
}

/// An adapter with the names that are routed to it. In a name, `*` and `?` are wildcards.
#[non_exhaustive]
pub struct Service {
    /// What messages call it.
    pub name: String,
    /// The adapter.
    pub adapter: Box<dyn Adapter>,
    /// Its commands, or `None` for those of its [offer](Adapter::offer).
    pub commands: Option<Vec<String>>,
    /// Its lookups, or `None` for those of its offer.
    pub lookups: Option<Vec<String>>,
    /// Its Update nodes, by NodeId or path, or `None` for those of its offer.
    pub updates: Option<Vec<String>>,
    /// Whether it gets the commands that nothing else serves.
    pub default_commands: bool,
    /// Whether it gives the lookups that nothing else serves.
    pub default_lookups: bool,
    /// Whether it gets the updates that nothing else serves.
    pub default_updates: bool,
    /// Its queue and time limits.
    pub limits: Limits,
}

impl Service {
    /// An adapter that serves what it offers, within the default limits.
    pub fn new(name: impl Into<String>, adapter: Box<dyn Adapter>) -> Self {
        Self {
            name: name.into(),
            adapter,
            commands: None,
            lookups: None,
            updates: None,
            default_commands: false,
            default_lookups: false,
            default_updates: false,
            limits: Limits::default(),
        }
    }

    /// Makes it serve every name that nothing else serves.
    #[must_use]
    pub fn by_default(mut self) -> Self {
        self.default_commands = true;
        self.default_lookups = true;
        self.default_updates = true;
        self
    }
}

/// How much an adapter may queue, and how long it may take. `None` is no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Messages from it that may wait for the executive.
    pub queue: usize,
    /// What becomes of a state that finds the queue full.
    pub when_full: WhenFull,
    /// How long it may take to give its initial state.
    pub start_timeout: Option<Duration>,
    /// How long it may say nothing at all while a call waits for its first answer.
    pub timeout: Option<Duration>,
    /// How long it may say nothing at all at any time.
    pub heartbeat: Option<Duration>,
    /// How long it may take to acknowledge an abort.
    pub abort_timeout: Option<Duration>,
    /// How long a macro step waits for it to answer a pulled lookup.
    pub read_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            queue: 1024,
            when_full: WhenFull::Wait,
            start_timeout: Some(Duration::from_secs(15)),
            timeout: Some(Duration::from_secs(30)),
            heartbeat: None,
            abort_timeout: Some(Duration::from_secs(5)),
            read_timeout: Duration::from_millis(100),
        }
    }
}

/// What becomes of a state that finds its adapter's queue full. Replies always wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WhenFull {
    /// The sender waits for room, so plans see every value.
    Wait,
    /// It replaces the state's last value that is still unread, so plans see fresh values.
    Latest,
}

/// How a lookup is read. By default its adapter pushes it, and a value lasts for ever.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LookupRule {
    /// Whether its adapter is asked each time that a plan begins to read it.
    pub pull: bool,
    /// How often it is asked for again while a condition watches it. It implies `pull`.
    pub period: Option<Duration>,
    /// The age at which a value turns unknown.
    pub max_age: Option<Duration>,
}
