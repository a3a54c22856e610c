//! The language's closed sets of names: states, outcomes, failure types, handles and so on.

/// Declares an enum whose members have fixed spellings.
macro_rules! named {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $member:ident = $text:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u8)]
        pub enum $name {
            $(#[doc = concat!("`", $text, "`.")] $(#[$doc])* $member,)*
        }

        impl $name {
            /// Every member, in order.
            pub const ALL: &'static [Self] = &[$(Self::$member,)*];

            /// How it is spelt.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$member => $text,)*
                }
            }

            /// The member that is spelt so.
            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($text => Some(Self::$member),)*
                    _ => None,
                }
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}
pub(crate) use named;

named! {
    /// Where a node is in its life.
    NodeState {
        Inactive = "INACTIVE",
        Waiting = "WAITING",
        Executing = "EXECUTING",
        Finishing = "FINISHING",
        Failing = "FAILING",
        IterationEnded = "ITERATION_ENDED",
        Finished = "FINISHED",
    }
}

named! {
    /// How a node ended.
    Outcome {
        Success = "SUCCESS",
        Failure = "FAILURE",
        Skipped = "SKIPPED",
        Interrupted = "INTERRUPTED",
    }
}

named! {
    /// Why a node failed or was interrupted.
    FailureType {
        PreConditionFailed = "PRE_CONDITION_FAILED",
        PostConditionFailed = "POST_CONDITION_FAILED",
        InvariantConditionFailed = "INVARIANT_CONDITION_FAILED",
        ParentFailed = "PARENT_FAILED",
        Exited = "EXITED",
        ParentExited = "PARENT_EXITED",
    }
}

named! {
    /// What the world has said about a command.
    CommandHandle {
        SentToSystem = "COMMAND_SENT_TO_SYSTEM",
        Accepted = "COMMAND_ACCEPTED",
        ReceivedBySystem = "COMMAND_RCVD_BY_SYSTEM",
        Success = "COMMAND_SUCCESS",
        Failed = "COMMAND_FAILED",
        Denied = "COMMAND_DENIED",
        InterfaceError = "COMMAND_INTERFACE_ERROR",
        Aborted = "COMMAND_ABORTED",
        AbortFailed = "COMMAND_ABORT_FAILED",
    }
}

impl CommandHandle {
    /// Whether it reports the command's end rather than its progress.
    pub const fn is_final(self) -> bool {
        !matches!(
            self,
            Self::SentToSystem | Self::Accepted | Self::ReceivedBySystem
        )
    }
}

named! {
    /// One of a node's eight conditions.
    Condition {
        Start = "Start",
        Skip = "Skip",
        Pre = "Pre",
        Exit = "Exit",
        Invariant = "Invariant",
        End = "End",
        Post = "Post",
        Repeat = "Repeat",
    }
}

named! {
    /// What a node does.
    NodeKind {
        Empty = "Empty",
        Assignment = "Assignment",
        Command = "Command",
        Update = "Update",
        List = "NodeList",
        LibraryCall = "LibraryNodeCall",
    }
}
