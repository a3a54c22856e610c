//! Expressions.

use std::io::Read;

use exec_core::limits::MAX_EXPRESSION_DEPTH;
use exec_core::model::{
    Expr, ExprKind, Lookup, NodeProperty, NodeRef, Operator, Symbol, Timepoint,
};
use exec_core::{
    CommandHandle, Diagnostic, FailureType, NodeState, Outcome, Scalar, Span, Type, Value,
};

use super::{Element, Parser, Tag, with_stack};
use crate::xml::Key;

const REFERENCE: &str = "a <NodeId> or a <NodeRef>";

/// The stand-in for an expression that is at fault.
pub(super) fn unknown(span: Span) -> Expr {
    Expr::literal(Value::Unknown, span)
}

impl<R: Read> Parser<R> {
    /// Reads an element that wraps one expression, such as a condition.
    pub(super) fn only_expression(&mut self, parent: &Element) -> Expr {
        let Some(child) = self.child() else {
            self.xml.missing(parent, "an expression");
            return unknown(parent.span);
        };
        self.last_expression(&child, parent)
    }

    /// Reads an expression and then the end of its parent.
    #[inline]
    pub(super) fn last_expression(&mut self, element: &Element, parent: &Element) -> Expr {
        let expression = self.expression(element);
        while let Some(extra) = self.child() {
            self.unexpected(&extra, parent, "one expression");
        }
        expression
    }

    /// Reads an element that holds any number of expressions.
    pub(super) fn expressions(&mut self) -> Vec<Expr> {
        let first = self.operands.len();
        while let Some(child) = self.child() {
            let operand = self.expression(&child);
            self.operands.push(operand);
        }
        self.operands.split_off(first)
    }

    pub(super) fn expression(&mut self, element: &Element) -> Expr {
        let kind = match element.tag {
            Tag::Variable(ty) => ExprKind::Variable(self.name(element), ty),
            Tag::Constant(constant) => {
                let (value, ty) = self.constant(element, constant);
                ExprKind::Literal(value, ty)
            }
            Tag::ArrayValue => self.array_value(element),
            Tag::Operator(Operator::ArrayElement) => self.nested(element, Self::array_element),
            Tag::Operator(operator) => self.nested(element, |parser, _| {
                let operands = parser.expressions();
                Some(ExprKind::Operation(operator, operands.into()))
            }),
            Tag::LookupNow | Tag::LookupOnChange => self.nested(element, Self::lookup),
            Tag::Property(property) => ExprKind::Node(property, self.only_reference(element)),
            Tag::NodeTimepointValue => self.timepoint(element),
            _ => match self.symbol(element) {
                Some(symbol) => ExprKind::Symbol(symbol),
                None => {
                    let message = format!("<{}> is not an expression", element.name);
                    self.xml
                        .refuse::<Tag>(Diagnostic::error(element.span, message));
                    return unknown(element.span);
                }
            },
        };
        Expr::new(kind, element.span)
    }

    /// Reads an expression that holds others.
    #[inline]
    fn nested(
        &mut self,
        element: &Element,
        read: impl FnOnce(&mut Self, &Element) -> Option<ExprKind>,
    ) -> ExprKind {
        self.expression_depth += 1;
        if self.expression_depth > MAX_EXPRESSION_DEPTH {
            let message =
                format!("operators are nested deeper than the limit of {MAX_EXPRESSION_DEPTH}");
            self.xml.stop(Diagnostic::error(element.span, message));
        }
        let kind = with_stack(self.expression_depth, || read(self, element));
        self.expression_depth -= 1;
        kind.unwrap_or_else(|| unknown(element.span).kind)
    }

    fn array_element(&mut self, element: &Element) -> Option<ExprKind> {
        let (mut array, mut index) = (None, None);
        while let Some(child) = self.child() {
            match child.tag {
                Tag::Index => self.once(&mut index, &child, Self::only_expression),
                Tag::Name => self.once(&mut array, &child, |parser, name| {
                    let kind = ExprKind::Variable(parser.name(name), Type::array_of(Scalar::Any));
                    Expr::new(kind, name.span)
                }),
                _ => self.once(&mut array, &child, Self::expression),
            }
        }
        let array = self.required(array, element, "an array or its <Name>");
        let index = self.required(index, element, "an <Index>");
        let operands = Box::new([array?, index?]);
        Some(ExprKind::Operation(Operator::ArrayElement, operands))
    }

    fn lookup(&mut self, element: &Element) -> Option<ExprKind> {
        const HOLDS: &str = "<Name>, <Arguments> and, for <LookupOnChange>, <Tolerance>";
        let on_change = element.tag == Tag::LookupOnChange;
        let (mut name, mut arguments, mut tolerance) = (None, None, None);
        while let Some(child) = self.child() {
            match child.tag {
                Tag::Name => self.once(&mut name, &child, Self::only_expression),
                Tag::Arguments => {
                    self.once(&mut arguments, &child, |parser, _| parser.expressions())
                }
                Tag::Tolerance if on_change => {
                    self.once(&mut tolerance, &child, Self::only_expression);
                }
                _ => self.unexpected(&child, element, HOLDS),
            }
        }
        Some(ExprKind::Lookup(Box::new(Lookup {
            name: self.required(name, element, "a <Name>")?,
            arguments: arguments.unwrap_or_default(),
            on_change,
            tolerance,
        })))
    }

    fn symbol(&mut self, element: &Element) -> Option<Symbol> {
        Some(match element.tag {
            Tag::NodeStateValue => Symbol::State(self.state(element)),
            Tag::NodeOutcomeValue => {
                Symbol::Outcome(self.one_of(element, Outcome::ALL, Outcome::name))
            }
            Tag::NodeFailureValue => {
                Symbol::Failure(self.one_of(element, FailureType::ALL, FailureType::name))
            }
            Tag::NodeCommandHandleValue => {
                Symbol::Handle(self.one_of(element, CommandHandle::ALL, CommandHandle::name))
            }
            _ => return None,
        })
    }

    fn state(&mut self, element: &Element) -> NodeState {
        self.one_of(element, NodeState::ALL, NodeState::name)
    }

    fn timepoint(&mut self, element: &Element) -> ExprKind {
        const HOLDS: &str = "a <NodeId> or a <NodeRef>, <NodeStateValue> and <Timepoint>";
        let (mut node, mut state, mut end) = (None, None, None);
        while let Some(child) = self.child() {
            match child.tag {
                Tag::NodeId | Tag::NodeRef => self.once(&mut node, &child, Self::reference),
                Tag::NodeStateValue => self.once(&mut state, &child, Self::state),
                Tag::Timepoint => self.once(&mut end, &child, |parser, end| {
                    parser.one_of(end, Timepoint::ALL, Timepoint::name)
                }),
                _ => self.unexpected(&child, element, HOLDS),
            }
        }
        match (node, state, end) {
            (Some(node), Some(state), Some(end)) => {
                ExprKind::Node(NodeProperty::Timepoint(state, end), node)
            }
            _ => {
                self.xml.missing(element, HOLDS);
                unknown(element.span).kind
            }
        }
    }

    fn only_reference(&mut self, parent: &Element) -> NodeRef {
        let mut node = None;
        while let Some(child) = self.child() {
            match child.tag {
                Tag::NodeId | Tag::NodeRef => self.once(&mut node, &child, Self::reference),
                _ => self.unexpected(&child, parent, REFERENCE),
            }
        }
        self.required(node, parent, REFERENCE)
            .unwrap_or(NodeRef::Own)
    }

    fn reference(&mut self, element: &Element) -> NodeRef {
        if element.tag == Tag::NodeId {
            return NodeRef::Named(self.name(element));
        }
        let nameless = match self.xml.attribute(Key::Direction) {
            Some("sibling") => return NodeRef::Sibling(self.name(element)),
            Some("child") => return NodeRef::Child(self.name(element)),
            Some("parent") => NodeRef::Parent,
            Some("self") => NodeRef::Own,
            _ => {
                let what = "a dir attribute: self, parent, child or sibling";
                self.xml.missing(element, what);
                NodeRef::Own
            }
        };
        self.xml.text(element);
        nameless
    }
}
