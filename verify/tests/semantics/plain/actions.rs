//! Assignments, commands and updates: fixing them, carrying them out, and their replies.

use exec_core::NodeState::{Executing, Failing};
use exec_core::model::{Body, Expr, ExprKind};
use exec_core::{CommandHandle, Semantics, Value};

use super::Plain;
use super::tree::Meaning;
use crate::Reply;

/// What a node's action has come to since the node last started.
#[derive(Clone, Default)]
pub struct Work {
    pub is_pending: bool,
    pub is_acknowledged: bool,
    pub has_faulted: bool,
    /// The right-hand side, the arguments or the pairs.
    values: Vec<Value>,
    /// The variable that it writes and, for an element, the index.
    target: Option<(usize, Option<Value>)>,
    overwritten: Option<Value>,
    /// The priority and the amount of its resource, and whether it gives that back.
    need: Option<(i32, f64, bool)>,
}

impl Plain<'_> {
    fn target(&self, scope: usize, expr: &Expr) -> (usize, Option<Value>) {
        match &expr.kind {
            ExprKind::Variable(name, _) => match self.tree.variable(scope, name) {
                Meaning::Variable(index) => (index, None),
                Meaning::Alias(scope, expr) => self.target(scope, expr),
            },
            ExprKind::Operation(_, parts) => (
                self.target(scope, &parts[0]).0,
                Some(self.value(scope, &parts[1])),
            ),
            other => panic!("{other:?} cannot be written"),
        }
    }

    pub(super) fn assigned_variable(&self, node: usize) -> Option<usize> {
        match self.body(node) {
            Body::Assignment(assignment) => Some(self.target(node, &assignment.target).0),
            _ => None,
        }
    }

    /// Does what a node's new state asks of its action, and says whether the executive must act.
    pub(super) fn begin_work(&mut self, node: usize) -> bool {
        let value = |expr: &Expr| self.value(node, expr);
        let is_plexil6 = self.semantics == Semantics::Plexil6;
        let mut work = Work {
            is_pending: true,
            ..Work::default()
        };
        match (self.body(node), self.nodes[node].state) {
            (Body::Assignment(assignment), Executing) => {
                work.values.push(value(&assignment.value));
                work.target = Some(self.target(node, &assignment.target));
            }
            (Body::Command(command), Executing) => {
                work.values.extend(command.arguments.iter().map(value));
                work.target = command
                    .result
                    .as_ref()
                    .map(|result| self.target(node, result));
                work.need = command.resources.first().and_then(|resource| {
                    let amount = value(resource.upper_bound.as_ref()?).as_real()?;
                    let releases = value(resource.release_at_termination.as_ref()?).as_bool()?;
                    let own = self.tree.sites[node].node.priority.filter(|_| is_plexil6);
                    let rank = own
                        .map(u32::cast_signed)
                        .or(value(&resource.priority).as_integer())?;
                    Some((rank, amount, releases))
                });
            }
            (Body::Update(pairs), Executing) => work
                .values
                .extend(pairs.iter().map(|pair| value(&pair.value))),
            (Body::Command(_), Failing) if !self.nodes[node].work.is_pending => {
                self.log("abort", node, "");
                return is_plexil6;
            }
            (body, state) => return matches!((body, state), (Body::Assignment(_), Failing)),
        }
        self.nodes[node].work = work;
        !(is_plexil6 && matches!(self.body(node), Body::Update(_)))
    }

    /// Makes the pending writes, and then the retractions.
    pub(super) fn write_variables(&mut self) {
        let assignments: Vec<_> = self
            .all()
            .filter(|&node| self.assigned_variable(node).is_some())
            .collect();
        let writers: Vec<_> = assignments
            .iter()
            .copied()
            .filter(|&node| self.nodes[node].work.is_pending)
            .collect();
        for &node in &writers {
            self.nodes[node].work.is_pending = false;
            let is_cancelled = self.rivals(node).any(|rival| writers.contains(&rival));
            let value = self.nodes[node].work.values[0].clone();
            if !is_cancelled {
                self.nodes[node].work.overwritten = self.store(node, value.clone());
            }
            if !is_cancelled && !self.nodes[node].work.has_faulted {
                self.log("assign", node, &value.to_string());
            }
        }
        for node in assignments {
            let status = &mut self.nodes[node];
            if status.state == Failing && !std::mem::replace(&mut status.work.is_acknowledged, true)
            {
                if let Some(old) = status.work.overwritten.take() {
                    self.store(node, old);
                }
                self.log("retract", node, "");
            }
        }
    }

    /// Writes a node's target, and gives the value that it had.
    fn store(&mut self, node: usize, value: Value) -> Option<Value> {
        let (variable, index) = self.nodes[node].work.target.clone()?;
        let Some(index) = index else {
            return Some(std::mem::replace(&mut self.variables[variable], value));
        };
        let mut elements = self.variables[variable].as_array()?.to_vec();
        let Some(element) = elements.get_mut(index.as_integer()? as usize) else {
            self.nodes[node].work.has_faulted = true;
            return None;
        };
        let old = std::mem::replace(element, value);
        self.variables[variable] = Value::Array(elements.into());
        Some(old)
    }

    /// Sends commands without resources, then the others that fit, then updates.
    pub(super) fn send(&mut self) {
        let mut senders: Vec<_> = self
            .all()
            .filter(|&node| self.nodes[node].work.is_pending)
            .collect();
        senders.sort_by_key(|&node| self.nodes[node].work.need.map(|(priority, ..)| priority));
        // Amounts of the two signs are tallied apart.
        let mut tallies = [self.power; 2];
        for node in senders {
            self.nodes[node].work.is_pending = false;
            let Work { values, need, .. } = self.nodes[node].work.clone();
            let Body::Command(command) = self.body(node) else {
                self.log("update", node, &format!("{values:?}"));
                continue;
            };
            let amount = need.map_or(0.0, |(_, amount, _)| amount);
            let mut after = tallies;
            after[usize::from(amount < 0.0)] += amount;
            if need.is_none() || after.iter().all(|tally| (0.0..=1.0).contains(tally)) {
                (tallies, self.power) = (after, self.power + amount);
                self.log(
                    "command",
                    node,
                    &format!("{} {values:?}", command.name.as_text().unwrap()),
                );
            } else {
                self.nodes[node].work.need = None;
                self.nodes[node].handle = Some(CommandHandle::Denied);
                self.log("deny", node, "");
            }
            if self.nodes[node].state == Failing {
                self.log("abort", node, "");
            }
        }
    }

    pub(super) fn release(&mut self, node: usize) {
        if let Some((_, amount, true)) = self.nodes[node].work.need.take() {
            self.power -= amount;
        }
    }

    /// Says whether the node was waiting for the reply.
    pub(super) fn take_reply(&mut self, node: usize, reply: &Reply) -> bool {
        if !self.is_running(node) || self.nodes[node].work.is_acknowledged {
            return false;
        }
        match (self.body(node), reply, self.nodes[node].state) {
            (Body::Command(_), Reply::Handle(handle), _) => self.nodes[node].handle = Some(*handle),
            (Body::Command(_), Reply::Return(value), _) => drop(self.store(node, value.clone())),
            (Body::Command(_), Reply::Acknowledge, Failing)
            | (Body::Update(_), Reply::Acknowledge, _) => {
                self.nodes[node].work.is_acknowledged = true;
            }
            _ => return false,
        }
        true
    }
}
