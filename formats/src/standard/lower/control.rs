//! `if` and the three loops.

use std::collections::HashSet;

use exec_core::Condition;
use exec_core::model::{Assignment, Body, Expr, Name, Node, NodeProperty, Operator, Role};

use super::Lowering;
use super::build::{
    FINISHED, allow, child, has, helper, joined, reference, require, sibling, unary,
};
use crate::standard::syntax::{For, Guarded, Statement};
use crate::walk::variables;

const PASSED: NodeProperty = NodeProperty::Succeeded;
const REFUSED: NodeProperty = NodeProperty::PostconditionFailed;

impl Lowering<'_> {
    /// The typed test, its text, and the body's node.
    fn guarded(
        &mut self,
        Guarded {
            mut test,
            text,
            body,
        }: Guarded,
    ) -> (Expr, Name, Node) {
        self.infer_test(&mut test);
        (test, text, self.body(body))
    }

    pub(super) fn conditional(
        &mut self,
        node: &mut Node,
        branches: Vec<Guarded>,
        otherwise: Option<Box<Statement>>,
    ) {
        let mut branches: Vec<_> = branches
            .into_iter()
            .map(|branch| self.guarded(branch))
            .collect();
        let otherwise = otherwise.map(|statement| self.body(*statement));
        node.body = Body::List(if branches.len() == 1 {
            let (test, text, then) = branches.swap_remove(0);
            two_way(test, &text, then, otherwise)
        } else {
            many_way(branches, otherwise)
        });
    }

    pub(super) fn while_loop(&mut self, node: &mut Node, guarded: Guarded) {
        let (test, text, body) = self.guarded(guarded);
        let test = test_node("WhileTest", test, &text);
        let body = after_test(
            body,
            "WhileAction",
            &text,
            sibling(PASSED, &test),
            sibling(REFUSED, &test),
        );
        let again = (Condition::Repeat, child(PASSED, &test));
        let children = Body::List(vec![test, body]);
        // What the block around the loop declares or waits for must not be renewed at each turn.
        let has_own_life = has(node, Condition::Start)
            || has(node, Condition::Repeat)
            || node.mutexes.is_some()
            || node
                .variables
                .iter()
                .any(|variable| variable.role == Role::Local);
        if has_own_life {
            let mut inner = helper("WhileBody", node.span, &text, children);
            inner.conditions.push(again);
            node.body = Body::List(vec![inner]);
        } else {
            node.conditions.push(again);
            node.body = children;
        }
    }

    pub(super) fn do_loop(&mut self, node: &mut Node, guarded: Guarded) {
        let (test, text, body) = self.guarded(guarded);
        let (labelled, body_labelled) = (node.statement.is_none(), body.statement.is_none());
        let loses_used_label = labelled && self.named_nodes.contains(&body.name);
        if has(&body, Condition::Repeat) || hides_variable_of(&test, &body) || loses_used_label {
            node.body = Body::List(vec![body]);
        } else if body_labelled && !labelled {
            *node = body;
        } else {
            *node = Node {
                name: node.name.clone(),
                span: node.span,
                statement: node.statement.take(),
                ..body
            };
        }
        node.statement = node.statement.take().and(Some(text));
        node.conditions.push((Condition::Repeat, test));
    }

    pub(super) fn for_loop(
        &mut self,
        node: &mut Node,
        For {
            mut variable,
            mut next,
            guarded,
        }: For,
    ) {
        self.declare(&mut variable);
        self.infer(&mut next, variable.declared.ty);
        let (test, text, body) = self.guarded(guarded);
        let span = next.span;
        let assignment = Assignment {
            target: reference(&variable),
            value: next,
        };
        let mut step = helper(
            "ForLoopUpdater",
            span,
            &text,
            Body::Assignment(assignment.into()),
        );
        require(&mut step, Condition::Start, sibling(FINISHED, &body));
        let mut turn = helper("ForLoop", node.span, &text, Body::List(vec![body, step]));
        turn.conditions = vec![
            (Condition::Repeat, Expr::literal(true, test.span)),
            (Condition::Skip, unary(Operator::Not, test)),
        ];
        node.variables.push(variable);
        node.body = Body::List(vec![turn]);
    }
}

/// Whether the test, if it stood in `node`, would read that node's variable instead of its own.
fn hides_variable_of(test: &Expr, node: &Node) -> bool {
    let own = node
        .variables
        .iter()
        .filter(|variable| variable.role == Role::Local);
    let own: HashSet<_> = own.map(|variable| &variable.name).collect();
    !own.is_empty() && variables(test).any(|name| own.contains(name))
}

fn wrapped(node: Node, role: &str, text: &Name) -> Node {
    helper(role, node.span, text, Body::List(vec![node]))
}

/// An `if` with no `elseif`: each branch reads the test for itself.
fn two_way(test: Expr, text: &Name, then: Node, otherwise: Option<Node>) -> Vec<Node> {
    let opposite = unary(Operator::Not, test.clone());
    let branch = |mut node: Node, role, start: &Expr, skip: &Expr| {
        if hides_variable_of(&test, &node) {
            node = wrapped(node, role, text);
        }
        require(&mut node, Condition::Start, start.clone());
        allow(&mut node, Condition::Skip, skip.clone());
        node
    };
    let mut nodes = vec![branch(then, "Then", &test, &opposite)];
    nodes.extend(otherwise.map(|node| branch(node, "Else", &opposite, &test)));
    nodes
}

/// An `if` with `elseif`: a node for each test, tried in order, and then its branch.
fn many_way(branches: Vec<(Expr, Name, Node)>, otherwise: Option<Node>) -> Vec<Node> {
    let mut nodes = Vec::new();
    // The Start and Skip of whatever follows the last test.
    let mut fallback: Option<(Expr, Expr)> = None;
    for (number, (test, text, body)) in branches.into_iter().enumerate() {
        let role = if number == 0 {
            "IfTest".into()
        } else {
            format!("ElseIf-{number}")
        };
        let mut test = test_node(&role, test, &text);
        let unless = |outcome| {
            let skipped = (number > 0).then(|| sibling(NodeProperty::Skipped, &test));
            joined(
                Operator::Or,
                skipped
                    .into_iter()
                    .chain([sibling(outcome, &test)])
                    .collect(),
                test.span,
            )
        };
        let body = after_test(
            body,
            &format!("Then-{number}"),
            &text,
            sibling(PASSED, &test),
            unless(REFUSED),
        );
        if let Some((start, skip)) = fallback.replace((sibling(REFUSED, &test), unless(PASSED))) {
            test.conditions
                .extend([(Condition::Start, start), (Condition::Skip, skip)]);
        }
        nodes.extend([test, body]);
    }
    if let Some((body, (start, skip))) = otherwise.zip(fallback) {
        nodes.push(after_test(body, "Else", &"else".into(), start, skip));
    }
    nodes
}

/// A node that succeeds if the test is true, and otherwise fails its Post.
fn test_node(role: &str, test: Expr, text: &Name) -> Node {
    let mut node = helper(role, test.span, text, Body::Empty);
    node.conditions.push((Condition::Post, test));
    node
}

/// Gives a body the Start and Skip that follow from a test node, around it if it has its own.
fn after_test(mut body: Node, role: &str, text: &Name, start: Expr, skip: Expr) -> Node {
    if has(&body, Condition::Start) || has(&body, Condition::Skip) {
        body = wrapped(body, role, text);
    }
    body.conditions
        .extend([(Condition::Start, start), (Condition::Skip, skip)]);
    body
}
