//! Exit statuses.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Every root finished with SUCCESS; or fine, same, holds.
    Success = 0,
    /// Every root finished, one not with SUCCESS; or differs, diverged, violated.
    Failure = 1,
    /// Bad input or usage.
    BadInput = 2,
    /// A root is unfinished and no more input can come, or a plan never quiesces.
    Unfinished = 3,
    /// `verify` reached a bound before it could decide.
    NoVerdict = 4,
    /// Stopped by SIGINT.
    Interrupted = 130,
    /// The reader of an output has gone. A shell gives the same for a death by SIGPIPE.
    ClosedPipe = 141,
    /// Stopped by SIGTERM.
    Terminated = 143,
}

/// Bad input, of which the user has been told already.
#[derive(Debug)]
pub struct Refused;
