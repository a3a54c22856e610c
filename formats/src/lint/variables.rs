//! Variables that are not used, not assigned, reset before they are read, or fought over.

use exec_core::model::{Body, ExprKind, NodeRef, Role};
use exec_core::{Condition, Diagnostic};

use super::outline::{Outline, condition, if_test};
use super::{ASSIGNMENT_TIE, NEVER_ASSIGNED, REPEAT_OWN_VARIABLE, UNUSED};
use crate::walk::parts;

pub(super) fn unused_and_unassigned(outline: &Outline, found: &mut Vec<Diagnostic>) {
    for usage in &outline.variables {
        let (variable, name) = (usage.variable, &usage.variable.name);
        if !usage.mentioned {
            found.push(Diagnostic::warning(
                UNUSED,
                variable.span,
                format!("the variable `{name}` is never used"),
            ));
        } else if let Some(read) = usage.first_read
            && usage.writers.is_empty()
            && variable.initial.is_none()
            && variable.role == Role::Local
        {
            let message =
                format!("`{name}` is read but never given a value, so it is always unknown");
            found.push(
                Diagnostic::warning(NEVER_ASSIGNED, variable.span, message)
                    .with_note(read, "it is read here"),
            );
        }
    }
}

pub(super) fn repeats_on_own_variables(outline: &Outline, found: &mut Vec<Diagnostic>) {
    for (index, node) in outline.all_nodes().enumerate() {
        let read = condition(node, Condition::Repeat)
            .into_iter()
            .flat_map(parts);
        let mut read = read.filter_map(|part| Some((part, outline.usage(part)?)));
        let own = read.find(|(_, usage)| {
            usage.owner == index && usage.variable.role == Role::Local && !usage.writers.is_empty()
        });
        found.extend(own.map(|(part, usage)| {
            let message = format!(
                "this Repeat sees only the initial value of `{}`",
                usage.variable.name
            );
            Diagnostic::warning(REPEAT_OWN_VARIABLE, part.span, message)
                .with_note(
                    usage.variable.span,
                    "the node's own variables are reset before its Repeat is read",
                )
                .with_help("declare the variable in an enclosing block")
        }));
    }
}

pub(super) fn ties(outline: &Outline, found: &mut Vec<Diagnostic>) {
    let order = Order::of(outline);
    for usage in &outline.variables {
        let node = |index: usize| outline.nodes[index].node;
        let writers = usage.writers.iter().copied();
        let mut writers: Vec<_> = writers
            .filter(|&writer| matches!(node(writer).body, Body::Assignment(_)))
            .collect();
        writers.sort_by_key(|&writer| node(writer).priority);
        // Where any two assignments part ways, two neighbours in this order do.
        let mut rivals = writers
            .windows(2)
            .filter(|pair| node(pair[0]).priority == node(pair[1]).priority);
        found.extend(
            rivals
                .find(|pair| order.may_coincide(pair[0], pair[1]))
                .map(|pair| {
                    let message = format!(
                        "two assignments to `{}` with equal priority may start together",
                        usage.variable.name
                    );
                    Diagnostic::warning(ASSIGNMENT_TIE, node(pair[1]).span, message)
                        .with_note(
                            node(pair[0]).span,
                            "this one would go first; PLEXIL 4.6 would abort",
                        )
                        .with_help("give each a different `Priority`, or put them in sequence")
                }),
        );
    }
}

/// What the conditions of a plan show about which of its nodes take turns.
struct Order<'a> {
    outline: &'a Outline<'a>,
    waits: Vec<Wait>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wait {
    ForNoNode,
    /// It is in a sequence, or is a branch.
    AmongSiblings,
    ForAnyNode,
}

impl<'a> Order<'a> {
    fn of(outline: &'a Outline) -> Self {
        let is_if: Vec<_> = outline
            .all_nodes()
            .map(|node| if_test(node).is_some())
            .collect();
        let waits = outline.nodes.iter().map(|place| {
            let start = condition(place.node, Condition::Start)
                .into_iter()
                .flat_map(parts);
            let waits = start.map(|part| match part.kind {
                ExprKind::Node(_, NodeRef::Named(_)) => Wait::ForAnyNode,
                ExprKind::Node(_, NodeRef::Sibling(_)) => Wait::AmongSiblings,
                _ if is_if[place.parent] => Wait::AmongSiblings,
                _ => Wait::ForNoNode,
            });
            let takes_turns = place
                .node
                .mutexes
                .as_ref()
                .is_some_and(|mutexes| !mutexes.used.is_empty());
            waits
                .chain(takes_turns.then_some(Wait::ForAnyNode))
                .max()
                .unwrap_or(Wait::ForNoNode)
        });
        Self {
            outline,
            waits: waits.collect(),
        }
    }

    /// Whether nothing keeps two leaves, the first before the second, from starting together.
    fn may_coincide(&self, first: usize, second: usize) -> bool {
        let nodes = &self.outline.nodes;
        [(first, second), (second, first)]
            .into_iter()
            .all(|(mut node, other)| {
                let holds_other = |list: usize| (list..nodes[list].end).contains(&other);
                while self.waits[node] != Wait::ForAnyNode && !holds_other(nodes[node].parent) {
                    node = nodes[node].parent;
                }
                self.waits[node] == Wait::ForNoNode
            })
    }
}
