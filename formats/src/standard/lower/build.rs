//! The small expressions and nodes that expansions are made of.

use exec_core::model::{
    Body, DeclaredType, Expr, ExprKind, Name, Node, NodeProperty, NodeRef, Operator, Role, Symbol,
    Variable,
};
use exec_core::{CommandHandle, Condition, NodeState, Span};

pub(super) const FINISHED: NodeProperty = NodeProperty::IsIn(NodeState::Finished);

/// A node that stands for a part of a statement. Its name is the one that NASA's compiler uses.
pub(super) fn helper(role: &str, span: Span, statement: &Name, body: Body) -> Node {
    let mut node = Node::new(format!("ep2cp_{role}").into(), span, body);
    node.statement = Some(statement.clone());
    node
}

/// A variable that an expansion needs, and a reference to it.
pub(super) fn temporary(role: &str, declared: DeclaredType, span: Span) -> (Variable, Expr) {
    let variable = Variable {
        name: format!("ep2cp_{role}").into(),
        span,
        role: Role::Local,
        declared,
        initial: None,
    };
    let reference = reference(&variable);
    (variable, reference)
}

pub(super) fn reference(variable: &Variable) -> Expr {
    Expr::new(
        ExprKind::Variable(variable.name.clone(), variable.declared.ty),
        variable.span,
    )
}

pub(super) fn own(property: NodeProperty, span: Span) -> Expr {
    Expr::new(ExprKind::Node(property, NodeRef::Own), span)
}

pub(super) fn sibling(property: NodeProperty, node: &Node) -> Expr {
    Expr::new(
        ExprKind::Node(property, NodeRef::Sibling(node.name.clone())),
        node.span,
    )
}

pub(super) fn child(property: NodeProperty, node: &Node) -> Expr {
    Expr::new(
        ExprKind::Node(property, NodeRef::Child(node.name.clone())),
        node.span,
    )
}

pub(super) fn unary(operator: Operator, operand: Expr) -> Expr {
    let span = operand.span;
    Expr::operation(operator, [operand], span)
}

/// The operation, or its operand if there is only one.
pub(super) fn joined(operator: Operator, mut operands: Vec<Expr>, span: Span) -> Expr {
    match operands.len() {
        1 => operands.swap_remove(0),
        _ => Expr::operation(operator, operands, span),
    }
}

/// Compares the node's own command handle with `handle`.
pub(super) fn handle_test(comparison: Operator, handle: CommandHandle, span: Span) -> Expr {
    let handle = Expr::new(ExprKind::Symbol(Symbol::Handle(handle)), span);
    Expr::operation(
        comparison,
        [own(NodeProperty::CommandHandle, span), handle],
        span,
    )
}

pub(super) fn has(node: &Node, condition: Condition) -> bool {
    node.conditions
        .iter()
        .any(|(written, _)| *written == condition)
}

/// Gives the node a condition that must hold as well as any that it has.
pub(super) fn require(node: &mut Node, condition: Condition, test: Expr) {
    combine(node, condition, Operator::And, test);
}

/// Gives the node a condition that serves as well as any that it has.
pub(super) fn allow(node: &mut Node, condition: Condition, test: Expr) {
    combine(node, condition, Operator::Or, test);
}

fn combine(node: &mut Node, condition: Condition, operator: Operator, test: Expr) {
    let written = node
        .conditions
        .iter()
        .position(|(written, _)| *written == condition);
    let test = match written.map(|index| node.conditions.remove(index).1) {
        Some(written) => {
            let span = written.span;
            Expr::operation(operator, [test, written], span)
        }
        None => test,
    };
    node.conditions.push((condition, test));
}

/// Makes each node wait for the one before it, whether to start or to be skipped.
pub(super) fn in_order(mut nodes: Vec<Node>) -> Body {
    for next in 1..nodes.len() {
        let turn = sibling(FINISHED, &nodes[next - 1]);
        let node = &mut nodes[next];
        if has(node, Condition::Skip) {
            require(node, Condition::Skip, turn.clone());
        }
        require(node, Condition::Start, turn);
    }
    Body::List(nodes)
}

/// Makes a list fail when one of its children does.
pub(super) fn fail_with_children(node: &mut Node) {
    require(
        node,
        Condition::Invariant,
        own(NodeProperty::NoChildFailed, node.span),
    );
}
