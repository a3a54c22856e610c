//! What can go wrong inside a running plan.

use core::fmt;

use crate::limits::MAX_STRING_BYTES;
use crate::{Span, Type};

/// A run-time fault. A read gives unknown and a write fails its node; the run goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Fault {
    /// What went wrong.
    pub kind: FaultKind,
    /// Where in the source.
    pub span: Span,
}

/// The kinds of [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FaultKind {
    /// An index lies outside its array.
    IndexOutOfRange {
        /// The index.
        index: i32,
        /// The array's length.
        length: u32,
    },
    /// An Integer result does not fit in 32 bits.
    Overflow,
    /// An array has more elements than its variable holds.
    ArrayTooLarge {
        /// The array's length.
        length: u32,
        /// The variable's size.
        size: u32,
    },
    /// A string would be longer than the limit.
    StringTooLong,
    /// A value cannot serve as its variable's type, which is given.
    WrongType(Type),
    /// A command's computed name is unknown.
    UnknownCommandName,
    /// A resource's name, priority or bound is unknown.
    UnknownResource,
}

impl fmt::Display for FaultKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::IndexOutOfRange { index, length } => {
                write!(f, "index {index} is out of range for an array of {length}")
            }
            Self::Overflow => f.write_str("Integer overflow: the result does not fit in 32 bits"),
            Self::ArrayTooLarge { length, size } => {
                write!(
                    f,
                    "an array of {length} does not fit in a variable of {size}"
                )
            }
            Self::StringTooLong => {
                write!(
                    f,
                    "a string would be longer than the limit of {MAX_STRING_BYTES} bytes"
                )
            }
            Self::WrongType(ty) => write!(f, "the value cannot serve as {ty}"),
            Self::UnknownCommandName => f.write_str("the command's name is unknown"),
            Self::UnknownResource => f.write_str("a resource's name, priority or bound is unknown"),
        }
    }
}
