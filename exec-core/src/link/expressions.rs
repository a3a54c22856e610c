//! Typing expressions and turning them into code, for a plan or for a query.

use alloc::format;
use alloc::string::String;
use core::fmt;

use crate::limits::MAX_EXPRESSION_DEPTH;
use crate::model::{Expr, ExprKind, Lookup, NodeProperty, NodeRef, Symbol};
use crate::plan::code::{Code, ExprId, Op};
use crate::plan::{Slot, TimepointSpec};
use crate::{Diagnostic, NodeId, NodeKind, Span, Type, Value};

/// What an expression gives: a value, or one of the language's own names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sort {
    Value(Type),
    State,
    Outcome,
    Failure,
    Handle,
}

impl Sort {
    /// Whether it may stand where a value of this type is needed. A name counts as its text only
    /// where anything serves.
    pub fn serves_as(self, needed: Type) -> bool {
        match self {
            Self::Value(ty) => needed.accepts(ty),
            _ => needed == Type::ANY,
        }
    }
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Value(ty) => ty.fmt(f),
            Self::State => f.write_str("a node state"),
            Self::Outcome => f.write_str("an outcome"),
            Self::Failure => f.write_str("a failure type"),
            Self::Handle => f.write_str("a command handle"),
        }
    }
}

/// A linked expression.
#[derive(Clone, Copy, Debug)]
pub(super) struct Typed {
    pub id: ExprId,
    pub sort: Sort,
    pub shape: Shape,
}

impl Typed {
    pub fn is(&self, ty: Type) -> bool {
        self.sort == Sort::Value(ty)
    }

    pub fn ty(&self) -> Type {
        match self.sort {
            Sort::Value(ty) => ty,
            _ => Type::STRING,
        }
    }
}

/// The size of an expression with its aliases written out, and what it needs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub parts: u32,
    pub depth: u16,
    /// Whether it holds a lookup that needs a tracker in a condition.
    pub is_trackable: bool,
}

impl Shape {
    pub const LEAF: Self = Self {
        parts: 1,
        depth: 1,
        is_trackable: false,
    };

    pub fn over<'t>(operands: impl IntoIterator<Item = &'t Typed>) -> Self {
        operands
            .into_iter()
            .fold(Self::LEAF, |total, Typed { shape, .. }| Self {
                parts: total.parts.saturating_add(shape.parts),
                depth: total.depth.max(shape.depth.saturating_add(1)),
                is_trackable: total.is_trackable || shape.is_trackable,
            })
    }
}

/// Where an expression stands: what its names mean, and where its code and its errors go.
pub(super) trait Context {
    fn code(&mut self) -> &mut Code;
    fn report(&mut self, diagnostic: Diagnostic);
    fn variable(&mut self, name: &str, span: Span) -> Option<Typed>;
    fn node(&mut self, reference: &NodeRef, span: Span) -> Option<(NodeId, NodeKind)>;
    fn timepoint(&mut self, timepoint: TimepointSpec, span: Span) -> Option<Slot>;
    /// `wanted` is the type of an undeclared lookup in this place.
    fn lookup(&mut self, lookup: &Lookup, wanted: Type, span: Span, depth: usize) -> Typed;

    fn is_query(&self) -> bool {
        false
    }
}

pub(super) struct Typer<'c> {
    pub context: &'c mut dyn Context,
    depth: usize,
}

impl<'c> Typer<'c> {
    pub fn new(context: &'c mut dyn Context) -> Self {
        Self::at_depth(context, 0)
    }

    pub fn at_depth(context: &'c mut dyn Context, depth: usize) -> Self {
        Self { context, depth }
    }

    /// Links an expression that must serve as `needed`. `place` names what it is.
    pub fn expect(&mut self, expr: &Expr, needed: Type, place: impl fmt::Display) -> Typed {
        let typed = self.link(expr, needed);
        self.require(typed, needed, expr.span, &place)
    }

    #[inline]
    pub fn require(
        &mut self,
        typed: Typed,
        needed: Type,
        span: Span,
        place: &dyn fmt::Display,
    ) -> Typed {
        if typed.is(needed) || typed.sort.serves_as(needed) {
            typed
        } else {
            self.refuse(typed, needed, span, place)
        }
    }

    #[cold]
    fn refuse(
        &mut self,
        typed: Typed,
        needed: Type,
        span: Span,
        place: &dyn fmt::Display,
    ) -> Typed {
        let message = format!("{place} must be {needed}, but this is {}", typed.sort);
        let mut error = Diagnostic::error(span, message);
        if needed == Type::INTEGER && typed.is(Type::REAL) {
            error = error.with_help("convert it with round, floor, ceil, trunc or real_to_int");
        }
        self.context.report(error);
        self.mistake()
    }

    /// Links any expression. `wanted` is only a hint, for a lookup with no declaration.
    pub fn link(&mut self, expr: &Expr, wanted: Type) -> Typed {
        self.nested(expr.span, |typer| match &expr.kind {
            ExprKind::Literal(value, ty) => typer.literal(value, *ty, expr.span),
            ExprKind::Symbol(symbol) => typer.leaf(Op::Symbol(*symbol), sort_of(*symbol)),
            ExprKind::Variable(name, claimed) => typer.variable(name, *claimed, expr.span),
            ExprKind::Operation(operator, operands) => {
                typer.operation(*operator, operands, None, expr.span)
            }
            ExprKind::Lookup(lookup) => {
                typer.context.lookup(lookup, wanted, expr.span, typer.depth)
            }
            ExprKind::Node(property, node) => typer.node_property(*property, node, expr.span),
        })
    }

    /// Links what is assigned to a variable. Its outermost operator takes the variable's type.
    pub fn assigned(&mut self, expr: &Expr, ty: Type, place: impl fmt::Display) -> Typed {
        let typed = match &expr.kind {
            ExprKind::Operation(operator, operands) => self.nested(expr.span, |typer| {
                typer.operation(*operator, operands, Some(ty), expr.span)
            }),
            _ => self.link(expr, ty),
        };
        self.require(typed, ty, expr.span, &place)
    }

    fn nested(&mut self, span: Span, link: impl FnOnce(&mut Self) -> Typed) -> Typed {
        self.depth += 1;
        let typed = (self.depth <= MAX_EXPRESSION_DEPTH).then(|| link(self));
        self.depth -= 1;
        typed
            .filter(|typed| usize::from(typed.shape.depth) <= MAX_EXPRESSION_DEPTH)
            .unwrap_or_else(|| {
                let message =
                    format!("the expression is nested more than {MAX_EXPRESSION_DEPTH} deep");
                let error = Diagnostic::error(span, message);
                self.context
                    .report(error.with_help("keep intermediate results in variables"));
                self.mistake()
            })
    }

    pub fn leaf(&mut self, op: Op, sort: Sort) -> Typed {
        Typed {
            id: self.context.code().push(op, Span::default()),
            sort,
            shape: Shape::LEAF,
        }
    }

    /// Stands for an expression with an error. It serves as anything, so no further error follows.
    pub fn mistake(&mut self) -> Typed {
        let op = self.context.code().constant_op(&Value::Unknown);
        self.leaf(op, Sort::Value(Type::ANY))
    }

    pub fn fail(&mut self, span: Span, message: String) -> Typed {
        self.context.report(Diagnostic::error(span, message));
        self.mistake()
    }

    fn literal(&mut self, value: &Value, ty: Type, span: Span) -> Typed {
        let Some(value) = value.convert(ty) else {
            return self.fail(span, format!("{} is not {ty}", value.literal()));
        };
        let op = self.context.code().constant_op(&value);
        self.leaf(op, Sort::Value(ty))
    }

    fn variable(&mut self, name: &str, claimed: Type, span: Span) -> Typed {
        match self.context.variable(name, span) {
            Some(typed) if typed.sort.serves_as(claimed) => typed,
            Some(Typed { sort, .. }) => self.fail(
                span,
                format!("`{name}` is {sort}, but is used as {claimed}"),
            ),
            None => self.mistake(),
        }
    }

    fn node_property(&mut self, property: NodeProperty, node: &NodeRef, span: Span) -> Typed {
        let Some((node, kind)) = self.context.node(node, span) else {
            return self.mistake();
        };
        let sort = match property {
            NodeProperty::IsIn(state) => {
                return self.leaf(Op::NodeIn(node, state), Sort::Value(Type::BOOLEAN));
            }
            NodeProperty::Timepoint(state, point) => {
                return match self
                    .context
                    .timepoint(TimepointSpec { node, state, point }, span)
                {
                    Some(slot) => self.leaf(Op::Read(slot), Sort::Value(Type::REAL)),
                    None => self.mistake(),
                };
            }
            NodeProperty::CommandHandle if kind != NodeKind::Command => {
                let message =
                    format!("only a Command node has a command handle, and this is {kind}");
                return self.fail(span, message);
            }
            NodeProperty::CommandHandle => Sort::Handle,
            NodeProperty::State => Sort::State,
            NodeProperty::Outcome => Sort::Outcome,
            NodeProperty::Failure => Sort::Failure,
            NodeProperty::Succeeded
            | NodeProperty::Failed
            | NodeProperty::Skipped
            | NodeProperty::PostconditionFailed
            | NodeProperty::NoChildFailed => Sort::Value(Type::BOOLEAN),
        };
        self.leaf(Op::Node(node, property), sort)
    }
}

fn sort_of(symbol: Symbol) -> Sort {
    match symbol {
        Symbol::State(_) => Sort::State,
        Symbol::Outcome(_) => Sort::Outcome,
        Symbol::Failure(_) => Sort::Failure,
        Symbol::Handle(_) => Sort::Handle,
    }
}
