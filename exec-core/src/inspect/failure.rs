//! From a root that did not succeed down to the node at fault.

use alloc::vec::Vec;

use super::PlanView;
use crate::model::NodeProperty;
use crate::plan::code::Op;
use crate::run::Flags;
use crate::{Condition, FailureType, NodeId};

/// One link in the chain of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Blame {
    /// A node that did not succeed.
    pub node: NodeId,
    /// Its own condition that ended it, unless a fault or an ancestor did.
    pub condition: Option<Condition>,
}

impl PlanView<'_> {
    /// A node that failed, then the child whose failure its condition passed on, and so on down.
    pub fn failure_chain(&self, node: NodeId) -> Vec<Blame> {
        let first = Blame {
            node,
            condition: self.ending_condition(node),
        };
        core::iter::successors(Some(first), |&blame| self.culprit(blame)).collect()
    }

    fn ending_condition(&self, node: NodeId) -> Option<Condition> {
        let condition = match self.failure(node)? {
            FailureType::PreConditionFailed => Condition::Pre,
            FailureType::PostConditionFailed => Condition::Post,
            FailureType::InvariantConditionFailed => Condition::Invariant,
            FailureType::Exited => Condition::Exit,
            FailureType::ParentFailed | FailureType::ParentExited => return None,
        };
        let is_fault = self.record(node).flags.has(Flags::WRITE_FAILED);
        Some(condition).filter(|&condition| !(is_fault && condition == Condition::Invariant))
    }

    /// The first child that a node's failed condition reads and that failed of its own accord.
    fn culprit(&self, Blame { node, condition }: Blame) -> Option<Blame> {
        let plan = &self.run.plan;
        let mut read = Vec::new();
        plan.code.walk(
            plan.nodes[node.index()].condition(condition?)?,
            &mut |_, op| match op {
                Op::Node(list, NodeProperty::NoChildFailed) if list == node => {
                    read.extend(
                        plan.children(list)
                            .iter()
                            .filter(|&&child| self.record(child).has_failed()),
                    );
                }
                Op::Node(child, _) if plan.parent(child) == Some(node) => read.push(child),
                _ => {}
            },
        );
        let by_ancestor = [
            Some(FailureType::ParentFailed),
            Some(FailureType::ParentExited),
            None,
        ];
        let node = read
            .into_iter()
            .find(|&child| !by_ancestor.contains(&self.failure(child)))?;
        Some(Blame {
            node,
            condition: self.ending_condition(node),
        })
    }
}
