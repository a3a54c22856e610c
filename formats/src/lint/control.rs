//! Branches that may wait for ever, and loops that never wait.

use exec_core::model::{Body, Expr, ExprKind, NodeProperty, Operator, Role};
use exec_core::{Condition, Diagnostic, Value};
use foldhash::HashSet;

use super::outline::{Outline, Usage, condition, if_test, operand_of};
use super::{BUSY_LOOP, UNKNOWN_IF};
use crate::walk::{expressions, parts};

/// Something whose value may be unknown.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Doubt<'a> {
    Variable(&'a str),
    State(&'a str),
    Failure,
}

pub(super) fn unknown_tests(outline: &Outline, found: &mut Vec<Diagnostic>) {
    // What the plan has so far asked `isKnown` of, or waited for.
    let mut settled = HashSet::default();
    let is_if: Vec<_> = outline.all_nodes().map(if_test).collect();
    for (index, place) in outline.nodes.iter().enumerate() {
        let is_branch = index > 0 && is_if[place.parent].is_some();
        let gates = [Condition::Start, Condition::Pre]
            .map(|gate| condition(place.node, gate).filter(|_| !is_branch));
        let read = expressions(place.node).chain(is_if[index]).flat_map(parts);
        let asked = read.filter_map(|part| operand_of(&[Operator::IsKnown], part));
        let trusted = asked.chain(gates.into_iter().flatten()).flat_map(parts);
        settled.extend(trusted.filter_map(|part| doubt(outline, part, index)));

        let mut read = is_if[index].into_iter().flat_map(parts);
        let doubtful = read.find_map(|part| {
            Some((
                part,
                doubt(outline, part, index).filter(|doubt| !settled.contains(doubt))?,
            ))
        });
        found.extend(doubtful.map(|(part, doubt)| {
            let cause = match doubt {
                Doubt::Variable(name) => format!("`{name}` may have no value yet"),
                Doubt::State(name) => format!("the state `{name}` may be unknown"),
                Doubt::Failure => "a node's failure type is unknown unless it failed".into(),
            };
            Diagnostic::warning(
                UNKNOWN_IF,
                part.span,
                format!("this `if` may wait for ever: {cause}"),
            )
            .with_help("neither branch starts while the test is unknown; write `isKnown(x) && ...`")
        }));
    }
}

fn doubt<'a>(outline: &Outline, part: &'a Expr, node: usize) -> Option<Doubt<'a>> {
    match &part.kind {
        ExprKind::Lookup(lookup) => {
            let name = lookup.name.as_text().map_or("(...)", |name| name);
            (name != "time").then_some(Doubt::State(name))
        }
        ExprKind::Variable(name, _) => {
            (!has_value(outline, outline.usage(part)?, node)).then_some(Doubt::Variable(name))
        }
        ExprKind::Node(NodeProperty::Failure, _) => Some(Doubt::Failure),
        _ => None,
    }
}

/// Whether a variable is likely to have been given a value before `node` starts.
fn has_value(outline: &Outline, usage: &Usage, node: usize) -> bool {
    let waits = |writer: usize| {
        let writer = outline.nodes[writer].node;
        !matches!(writer.body, Body::Command(_)) || condition(writer, Condition::End).is_some()
    };
    usage.variable.initial.is_some()
        || usage.variable.role != Role::Local
        || usage
            .writers
            .first()
            .is_some_and(|&writer| writer < node && waits(writer))
}

/// A loop with two waits on values may be waiting for a change and then for the change back.
const ENOUGH_PAUSES: usize = 2;

pub(super) fn busy_loops(outline: &Outline, found: &mut Vec<Diagnostic>) {
    let mut pauses_before = vec![0];
    for index in 0..outline.nodes.len() {
        pauses_before.push(pauses_before[index] + pauses(outline, index));
    }
    for (index, place) in outline.nodes.iter().enumerate() {
        let repeat = condition(place.node, Condition::Repeat);
        let repeats = repeat
            .is_some_and(|test| !matches!(test.kind, ExprKind::Literal(Value::Boolean(false), _)));
        if repeats && pauses_before[place.end] - pauses_before[index] < ENOUGH_PAUSES {
            let message = "nothing in this loop can end the macro step, so it spins without seeing any change";
            let help = "put a `Wait` or a command in it; to wait for a value, use a Start or End condition and no loop";
            found.push(Diagnostic::warning(BUSY_LOOP, place.node.span, message).with_help(help));
        }
    }
}

/// How far one node goes towards letting a loop around it wait.
fn pauses(outline: &Outline, index: usize) -> usize {
    let place = &outline.nodes[index];
    if !matches!(place.node.body, Body::Empty | Body::List(_)) {
        return ENOUGH_PAUSES;
    }
    let weight = |part: &Expr| match part.kind {
        ExprKind::Node(NodeProperty::Timepoint(..), _) => ENOUGH_PAUSES,
        ExprKind::Lookup(_) | ExprKind::Variable(..) => 1,
        _ => 0,
    };
    // A node with a Skip is a branch, which goes one way or the other without waiting.
    let start = condition(place.node, Condition::Start)
        .filter(|_| condition(place.node, Condition::Skip).is_none());
    let waits = start
        .into_iter()
        .chain(condition(place.node, Condition::End));
    waits.filter_map(|test| parts(test).map(weight).max()).sum()
}
