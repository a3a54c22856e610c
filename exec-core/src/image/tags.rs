//! The numbers that stand for the model's kinds. They are stored, so each list only grows.
//!
//! The language's own names, such as operators and states, are stored as they are spelt.

use crate::model::{NodeProperty, Role};

/// Which parts of a node follow its name, as bits. Most nodes have few.
pub mod part {
    pub const CONDITIONS: u8 = 1;
    pub const VARIABLES: u8 = 2;
    pub const STATEMENT: u8 = 4;
    pub const COMMENT: u8 = 8;
    pub const PRIORITY: u8 = 16;
    pub const MUTEXES: u8 = 32;
}

pub mod body {
    pub const EMPTY: u8 = 0;
    pub const ASSIGNMENT: u8 = 1;
    pub const COMMAND: u8 = 2;
    pub const UPDATE: u8 = 3;
    pub const LIST: u8 = 4;
    pub const LIBRARY_CALL: u8 = 5;
}

pub mod expr {
    pub const LITERAL: u8 = 0;
    /// A String literal, which is among the names since most are those of commands and lookups.
    pub const TEXT: u8 = 1;
    pub const SYMBOL: u8 = 2;
    pub const VARIABLE: u8 = 3;
    pub const OPERATION: u8 = 4;
    pub const LOOKUP: u8 = 5;
    pub const NODE: u8 = 6;
}

pub mod reference {
    pub const NAMED: u8 = 0;
    pub const OWN: u8 = 1;
    pub const PARENT: u8 = 2;
    pub const CHILD: u8 = 3;
    pub const SIBLING: u8 = 4;
}

pub mod property {
    pub const TIMEPOINT: u8 = 0;
    pub const IS_IN: u8 = 1;
    /// This and those above it are the [`PLAIN_PROPERTIES`](super::PLAIN_PROPERTIES).
    pub const PLAIN: u8 = 2;
}

pub const PLAIN_PROPERTIES: &[NodeProperty] = &[
    NodeProperty::State,
    NodeProperty::Outcome,
    NodeProperty::Failure,
    NodeProperty::CommandHandle,
    NodeProperty::Succeeded,
    NodeProperty::Failed,
    NodeProperty::Skipped,
    NodeProperty::PostconditionFailed,
    NodeProperty::NoChildFailed,
];

pub const ROLES: &[Role] = &[Role::Local, Role::In, Role::InOut];
