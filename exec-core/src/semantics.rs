//! The variants of the semantics, and each point on which they differ.

use core::fmt;
use core::num::NonZeroU32;
use core::str::FromStr;

use crate::NodeKind;

/// Which rules an executive follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// PLEXIL 4.6.
    #[default]
    Plexil4,
    /// PLEXIL 6.
    Plexil6,
    /// The papers' PLEXIL: a macro step runs until no node can move.
    RunToCompletion,
    /// A macro step is one micro step; the world is read again only at an event.
    StepByStep,
    /// A macro step is one micro step; the world is read again before each.
    UpdatedStepByStep,
    /// A macro step also ends once some node has repeated this many times in it.
    BrokenQuiescence(NonZeroU32),
}

impl Semantics {
    /// The names that [`str::parse`] takes. The last may be followed by `=N`.
    pub const NAMES: &'static [&'static str] = &[
        "plexil4",
        "plexil6",
        "run-to-completion",
        "step-by-step",
        "updated-step-by-step",
        "broken-quiescence",
    ];

    /// In the papers an assignment takes effect within its micro step, writers of equal priority
    /// cancel out, and an action does not end the macro step.
    pub(crate) fn follows_papers(self) -> bool {
        !matches!(self, Self::Plexil4 | Self::Plexil6)
    }

    /// Whether a WAITING node is skipped by its own Exit, rather than held back.
    pub(crate) fn exit_skips(self) -> bool {
        self != Self::Plexil6
    }

    /// Whether a running Assignment keeps out every other writer, whatever its priority.
    pub(crate) fn locks_variables(self) -> bool {
        self == Self::Plexil6
    }

    /// Whether a node of this kind, by starting, makes its micro step the last of the macro step.
    pub(crate) fn start_ends_quiescence(self, kind: NodeKind) -> bool {
        match self {
            Self::Plexil4 => true,
            Self::Plexil6 => kind != NodeKind::Update,
            _ => false,
        }
    }

    /// Whether an abort waits for the end of the macro step, and so brings that end about.
    pub(crate) fn abort_ends_quiescence(self) -> bool {
        self == Self::Plexil6
    }

    /// Whether a node's Priority, if it has one, ranks its command for resources.
    pub(crate) fn ranks_commands_by_node(self) -> bool {
        self == Self::Plexil6
    }

    pub(crate) fn has_single_micro_steps(self) -> bool {
        matches!(self, Self::StepByStep | Self::UpdatedStepByStep)
    }

    /// Whether plans go on seeing the old world until something happens that they wait for.
    pub(crate) fn reads_world_only_at_events(self) -> bool {
        // One that runs to completion is at rest until then, so it could not tell.
        matches!(self, Self::StepByStep | Self::BrokenQuiescence(_))
    }

    pub(crate) fn repeats_per_macro_step(self) -> Option<u32> {
        match self {
            Self::BrokenQuiescence(repeats) => Some(repeats.get()),
            _ => None,
        }
    }
}

impl fmt::Display for Semantics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plexil4 => f.write_str("plexil4"),
            Self::Plexil6 => f.write_str("plexil6"),
            Self::RunToCompletion => f.write_str("run-to-completion"),
            Self::StepByStep => f.write_str("step-by-step"),
            Self::UpdatedStepByStep => f.write_str("updated-step-by-step"),
            Self::BrokenQuiescence(repeats) => write!(f, "broken-quiescence={repeats}"),
        }
    }
}

impl FromStr for Semantics {
    type Err = UnknownSemantics;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Ok(match name {
            "plexil4" => Self::Plexil4,
            "plexil6" => Self::Plexil6,
            "run-to-completion" => Self::RunToCompletion,
            "step-by-step" => Self::StepByStep,
            "updated-step-by-step" => Self::UpdatedStepByStep,
            "broken-quiescence" => Self::BrokenQuiescence(NonZeroU32::MIN),
            _ => {
                let repeats = name
                    .strip_prefix("broken-quiescence=")
                    .and_then(|n| n.parse().ok());
                Self::BrokenQuiescence(repeats.ok_or(UnknownSemantics)?)
            }
        })
    }
}

/// A name that is not one of [`Semantics::NAMES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownSemantics;

impl fmt::Display for UnknownSemantics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "expected one of {}[=N], with N at least 1",
            Semantics::NAMES.join(", ")
        )
    }
}

impl core::error::Error for UnknownSemantics {}
