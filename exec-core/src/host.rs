//! What an executive tells the world: actions to perform, and events that record the run.

use alloc::sync::Arc;
use core::fmt;

use crate::{
    CommandHandle, FailureType, Fault, NodeId, NodeState, Outcome, Plan, PlanId, Reason, Span,
    Token, Value, VariableId,
};

/// Whatever drives an executive. No method may block for long, since the step waits for it.
pub trait Host {
    /// Something must be done. The answer comes later, as an [`Input`](crate::Input).
    fn perform(&mut self, action: Action<'_>);

    /// Something happened. Faults, ties and a plan's end always come; the rest only on request.
    fn observe(&mut self, event: &Event<'_>) {
        let _ = event;
    }

    /// Whether [`Host::observe`] is to get every event. It changes nothing that a plan does.
    fn wants_events(&self) -> bool {
        false
    }

    /// Whether [`Host::pull`] is to be called.
    fn pulls(&self) -> bool {
        false
    }

    /// A plan begins to read this state: give its value now, or `None` to keep the cached one.
    ///
    /// A state is asked for at most once in a macro step: when a condition that reads it comes
    /// into use or its arguments change, or when a node that starts needs it. Equal runs ask the
    /// same questions in the same order.
    fn pull(&mut self, name: &str, arguments: &[Value]) -> Option<Value> {
        let _ = (name, arguments);
        None
    }

    /// Says that a new value from [`pull`](Self::pull) cannot serve as the type that a plan needs,
    /// and so reads as unknown.
    fn pulled_wrong_type(&mut self, name: &str, arguments: &[Value], needed: crate::Type) {
        let _ = (name, arguments, needed);
    }
}

/// The host that ignores everything.
impl Host for () {
    fn perform(&mut self, _: Action<'_>) {}
}

/// One node of one running plan. It displays as its path.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct NodeAt<'a> {
    /// Which of the executive's plans.
    pub plan_id: PlanId,
    /// That plan.
    pub plan: &'a Plan,
    /// The node in it.
    pub id: NodeId,
}

impl NodeAt<'_> {
    /// Where the node is written.
    pub fn span(&self) -> Span {
        self.plan.span(self.id)
    }
}

impl fmt::Display for NodeAt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plan.path(self.id))
    }
}

impl fmt::Debug for NodeAt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// One invocation of a command.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Call<'a> {
    /// What replies must name.
    pub token: Token,
    /// The Command node.
    pub node: NodeAt<'a>,
    /// The command's name.
    pub name: &'a Arc<str>,
    /// Its arguments.
    pub arguments: &'a [Value],
}

/// One invocation of an update.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Update<'a> {
    /// What the acknowledgement must name.
    pub token: Token,
    /// The Update node.
    pub node: NodeAt<'a>,
    pub(crate) names: &'a [Arc<str>],
    pub(crate) values: &'a [Value],
}

impl<'a> Update<'a> {
    /// Its names and values, in the order that they are written.
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = (&'a Arc<str>, &'a Value)> + use<'a> {
        self.names.iter().zip(self.values)
    }
}

/// Something that the host must do.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Action<'a> {
    /// Carry out a command, then give it a handle.
    Command(Call<'a>),
    /// Abort a command, then say so. It may be one that has ended, or was denied and never sent.
    Abort(Call<'a>),
    /// Pass on an update, then acknowledge it.
    Update(Update<'a>),
    /// Show text from `print` or `pprint`. It needs no answer.
    Print(&'a str),
}

/// Something that happened.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// The macro step, from 1. An input belongs to the step that follows it.
    pub macro_step: u64,
    /// The value of `time`, or 0 if that is unknown.
    pub time: f64,
    /// The node that it happened to. Only a [`EventKind::State`] has none.
    pub node: Option<NodeAt<'a>>,
    /// What happened.
    pub kind: EventKind<'a>,
}

/// The kinds of [`Event`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum EventKind<'a> {
    /// A node changed state. Within a micro step these come in document order.
    #[non_exhaustive]
    Transition {
        /// The micro step, from 0 in each macro step.
        micro_step: u64,
        /// The old state.
        from: NodeState,
        /// The new state.
        to: NodeState,
        /// The outcome that the node now has.
        outcome: Option<Outcome>,
        /// The failure type that the node now has.
        failure: Option<FailureType>,
        /// The rule that moved it.
        reason: Reason,
    },
    /// An Assignment wrote its value.
    #[non_exhaustive]
    Assign {
        /// The variable; for an alias, the original.
        variable: VariableId,
        /// The element, if it wrote one.
        index: Option<i32>,
        /// The right-hand side.
        value: &'a Value,
    },
    /// An Assignment took its write back.
    Retract,
    /// A variable changed by other means: its initial value, a command's result or a retraction.
    #[non_exhaustive]
    Variable {
        /// The variable.
        variable: VariableId,
        /// Its whole new value.
        value: &'a Value,
    },
    /// A command went out, or a built-in one ran.
    Command(Call<'a>),
    /// The resource arbiter refused a command.
    Deny(Call<'a>),
    /// A command's abort went out.
    Abort(Call<'a>),
    /// An update went out.
    Update(Update<'a>),
    /// A state of the world changed.
    #[non_exhaustive]
    State {
        /// Its name.
        name: &'a str,
        /// Its arguments.
        arguments: &'a [Value],
        /// Its new value.
        value: &'a Value,
    },
    /// A command got a handle.
    Handle(CommandHandle),
    /// A command returned a value.
    Return(&'a Value),
    /// A command's abort, or an update, was acknowledged.
    Acknowledged,
    /// A run-time fault. A condition reports one for each stay of its node in a state.
    Fault(Fault),
    /// This node wants a variable that another of the same priority has won.
    #[non_exhaustive]
    Tie {
        /// The variable.
        variable: VariableId,
        /// The other node.
        rival: NodeId,
    },
    /// The node is a root, and has finished with this outcome.
    Finished(Outcome),
}
