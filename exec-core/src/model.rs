//! A Core PLEXIL plan as it was written: what the readers build and the linker takes.
//!
//! Nothing here is resolved or checked. Any tree within [`crate::limits`] is safe to link.

#![allow(
    missing_docs,
    reason = "the fields are the elements of the Core PLEXIL schema"
)]

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::status::named;
use crate::{
    CommandHandle, Condition, FailureType, NodeKind, NodeState, Outcome, Scalar, Span, Type, Value,
};

/// A name. It is shared, so a reader may keep one copy of each.
pub type Name = Arc<str>;

/// One file's plan or library.
#[derive(Clone, Debug, PartialEq)]
pub struct Document {
    pub declarations: Declarations,
    pub root: Node,
}

/// What a document says of the names that it uses but does not define.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Declarations {
    pub commands: Vec<Signature>,
    pub lookups: Vec<Signature>,
    pub libraries: Vec<LibrarySignature>,
    /// Mutexes that every plan of an executive shares by name.
    pub mutexes: Vec<Identifier>,
}

/// A name with its place.
#[derive(Clone, Debug, PartialEq)]
pub struct Identifier {
    pub name: Name,
    pub span: Span,
}

/// A type as declared, with an array's MaxSize if it states one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DeclaredType {
    pub ty: Type,
    pub size: Option<u32>,
}

/// The declaration of a command or a lookup.
#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub name: Name,
    pub span: Span,
    pub returns: Option<DeclaredType>,
    pub parameters: Vec<(Option<Name>, DeclaredType)>,
    /// Whether any further arguments are allowed (`...`).
    pub variadic: bool,
}

/// The declaration of a library.
#[derive(Clone, Debug, PartialEq)]
pub struct LibrarySignature {
    pub name: Name,
    pub span: Span,
    pub interface: Vec<Variable>,
}

/// A node, with everything inside it.
#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    /// Its NodeId.
    pub name: Name,
    pub span: Span,
    /// For a node that its author gave no label, the statement that messages name it by.
    pub statement: Option<Name>,
    pub comment: Option<Name>,
    pub priority: Option<u32>,
    /// Its interface and its own variables. An initial value may read the ones before it.
    pub variables: Vec<Variable>,
    /// The mutexes that it declares or uses; few nodes have any.
    pub mutexes: Option<Box<Mutexes>>,
    /// Each condition at most once.
    pub conditions: Vec<(Condition, Expr)>,
    pub body: Body,
}

impl Node {
    /// A node with only a name and a body.
    pub fn new(name: Name, span: Span, body: Body) -> Self {
        Self {
            name,
            span,
            statement: None,
            comment: None,
            priority: None,
            variables: Vec::new(),
            mutexes: None,
            conditions: Vec::new(),
            body,
        }
    }

    /// The nodes written directly inside it.
    pub fn children(&self) -> &[Node] {
        match &self.body {
            Body::List(children) => children,
            _ => &[],
        }
    }

    /// The node and all that are written inside it, in document order.
    pub fn descendants(&self) -> impl Iterator<Item = &Node> {
        let mut pending = alloc::vec![self];
        core::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children().iter().rev());
            Some(node)
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mutexes {
    pub declared: Vec<Identifier>,
    pub used: Vec<Identifier>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: Name,
    pub span: Span,
    pub role: Role,
    pub declared: DeclaredType,
    pub initial: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Local,
    In,
    InOut,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    Empty,
    Assignment(Box<Assignment>),
    Command(Box<Command>),
    Update(Vec<Pair>),
    List(Vec<Node>),
    LibraryCall(Box<LibraryCall>),
}

impl Body {
    pub fn kind(&self) -> NodeKind {
        match self {
            Self::Empty => NodeKind::Empty,
            Self::Assignment(_) => NodeKind::Assignment,
            Self::Command(_) => NodeKind::Command,
            Self::Update(_) => NodeKind::Update,
            Self::List(_) => NodeKind::List,
            Self::LibraryCall(_) => NodeKind::LibraryCall,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    /// A variable, or an [`Operator::ArrayElement`] of one.
    pub target: Expr,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    pub name: Expr,
    pub arguments: Vec<Expr>,
    /// Where its result goes: a variable, or an [`Operator::ArrayElement`] of one.
    pub result: Option<Expr>,
    pub resources: Vec<Resource>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Resource {
    pub name: Expr,
    pub priority: Expr,
    pub lower_bound: Option<Expr>,
    pub upper_bound: Option<Expr>,
    pub release_at_termination: Option<Expr>,
}

/// A pair of an update, or an alias of a library call.
#[derive(Clone, Debug, PartialEq)]
pub struct Pair {
    pub name: Name,
    pub span: Span,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LibraryCall {
    pub library: Identifier,
    pub aliases: Vec<Pair>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// A constant. The type is stated because an unknown value or an empty array has none.
    Literal(Value, Type),
    /// A state, outcome, failure type or command handle by name.
    Symbol(Symbol),
    /// A variable, with the type that the reference claims (`<IntegerVariable>`) or [`Type::ANY`].
    Variable(Name, Type),
    Operation(Operator, Box<[Expr]>),
    Lookup(Box<Lookup>),
    /// Something about a node.
    Node(NodeProperty, NodeRef),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    State(NodeState),
    Outcome(Outcome),
    Failure(FailureType),
    Handle(CommandHandle),
}

impl Symbol {
    pub fn name(self) -> &'static str {
        match self {
            Self::State(state) => state.name(),
            Self::Outcome(outcome) => outcome.name(),
            Self::Failure(failure) => failure.name(),
            Self::Handle(handle) => handle.name(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Lookup {
    pub name: Expr,
    pub arguments: Vec<Expr>,
    /// LookupOnChange rather than LookupNow.
    pub on_change: bool,
    pub tolerance: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeProperty {
    State,
    Outcome,
    Failure,
    CommandHandle,
    Timepoint(NodeState, Timepoint),
    /// `<Finished>`, `<Executing>` and the like.
    IsIn(NodeState),
    Succeeded,
    Failed,
    Skipped,
    PostconditionFailed,
    NoChildFailed,
}

named! {
    /// Either end of a node's stay in a state.
    Timepoint {
        Start = "START",
        End = "END",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum NodeRef {
    /// Sought in the node itself, its children, then each ancestor and that ancestor's children.
    Named(Name),
    Own,
    Parent,
    Child(Name),
    Sibling(Name),
}

named! {
    /// An operator, spelt as its element in .plx. The linker checks the number of operands.
    Operator {
        And = "AND",
        Or = "OR",
        Xor = "XOR",
        Not = "NOT",
        Less = "LT",
        LessOrEqual = "LE",
        Greater = "GT",
        GreaterOrEqual = "GE",
        EqualBoolean = "EQBoolean",
        EqualNumeric = "EQNumeric",
        EqualString = "EQString",
        EqualArray = "EQArray",
        EqualInternal = "EQInternal",
        NotEqualBoolean = "NEBoolean",
        NotEqualNumeric = "NENumeric",
        NotEqualString = "NEString",
        NotEqualArray = "NEArray",
        NotEqualInternal = "NEInternal",
        /// Equality of any two values of one type; not in the 4.6 schema.
        Equal = "EQ",
        /// The opposite of [`Operator::Equal`]; not in the 4.6 schema.
        NotEqual = "NE",
        IsKnown = "IsKnown",
        AllKnown = "ALL_KNOWN",
        AnyKnown = "ANY_KNOWN",
        Add = "ADD",
        /// With one operand, its negative.
        Subtract = "SUB",
        Multiply = "MUL",
        Divide = "DIV",
        Modulo = "MOD",
        Max = "MAX",
        Min = "MIN",
        SquareRoot = "SQRT",
        Absolute = "ABS",
        Ceiling = "CEIL",
        Floor = "FLOOR",
        Round = "ROUND",
        Truncate = "TRUNC",
        RealToInteger = "REAL_TO_INT",
        Concat = "Concat",
        StringLength = "STRLEN",
        ArraySize = "ArraySize",
        ArrayMaxSize = "ArrayMaxSize",
        /// The operands are the array and the index.
        ArrayElement = "ArrayElement",
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, span }
    }

    /// A constant of the value's own type.
    pub fn literal(value: impl Into<Value>, span: Span) -> Self {
        let value = value.into();
        let ty = value.type_of();
        Self::new(ExprKind::Literal(value, ty), span)
    }

    pub fn operation(operator: Operator, operands: impl Into<Box<[Expr]>>, span: Span) -> Self {
        Self::new(ExprKind::Operation(operator, operands.into()), span)
    }

    /// The text, if it is a String constant, as most names of commands and lookups are.
    pub fn as_text(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Literal(Value::String(text), _) => Some(text),
            _ => None,
        }
    }
}

impl From<Scalar> for DeclaredType {
    fn from(scalar: Scalar) -> Self {
        Self {
            ty: Type::of(scalar),
            size: None,
        }
    }
}
