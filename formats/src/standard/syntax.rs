//! A Standard PLEXIL file as it was written. Its expressions are the model's, not yet typed.

use exec_core::model::{
    Assignment, Command, Declarations, Expr, LibraryCall, Mutexes, Name, Pair, Resource, Variable,
};
use exec_core::{Condition, Span};
use std::collections::HashSet;

pub(super) struct Plan {
    pub declarations: Declarations,
    pub root: Statement,
    /// Every label that some expression names.
    pub named_nodes: HashSet<Name>,
}

pub(super) struct Statement {
    pub heading: Heading,
    pub action: Action,
}

/// What a statement's node is called.
#[derive(Clone)]
pub(super) struct Heading {
    /// Its label, or else a name made from its keyword and its number.
    pub name: Name,
    pub labelled: bool,
    pub span: Span,
    /// Its start, such as `drive(3)` or `while (x > 1)`.
    pub text: Name,
}

pub(super) enum Action {
    Block(Box<Block>),
    Assignment(Box<Assignment>),
    Command(Box<Command>),
    SynchronousCommand(Box<SynchronousCommand>),
    Update(Vec<Pair>),
    LibraryCall(Box<LibraryCall>),
    Wait(Box<Delay>),
    If(Vec<Guarded>, Option<Box<Statement>>),
    While(Box<Guarded>),
    Do(Box<Guarded>),
    For(Box<For>),
    OnCommand(Vec<Variable>, Box<Handler>),
    OnMessage(Box<Handler>),
}

pub(super) struct Block {
    pub order: Order,
    pub attributes: Attributes,
    pub statements: Vec<Statement>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Sequence,
    UncheckedSequence,
    Concurrence,
    Try,
}

/// What stands in a block before its statements.
#[derive(Default, PartialEq)]
pub(super) struct Attributes {
    pub comment: Option<Name>,
    pub priority: Option<u32>,
    /// An interface variable that repeats no type has the type Any.
    pub variables: Vec<Variable>,
    pub mutexes: Mutexes,
    pub conditions: Vec<(Condition, Expr)>,
    pub resources: Vec<Resource>,
}

pub(super) struct SynchronousCommand {
    pub command: Command,
    pub checked: bool,
    pub timeout: Option<Delay>,
}

pub(super) struct Delay {
    pub seconds: Expr,
    pub tolerance: Option<Expr>,
}

/// A branch of an `if`, or a loop.
pub(super) struct Guarded {
    pub test: Expr,
    /// The test with its keyword, as written.
    pub text: Name,
    pub body: Statement,
}

pub(super) struct For {
    pub variable: Variable,
    pub next: Expr,
    pub guarded: Guarded,
}

pub(super) struct Handler {
    /// The name of the command or message.
    pub name: Expr,
    pub body: Statement,
}
