//! What some runs have shown of their plans, and what they have not.

mod lcov;
mod text;

use std::path::Path;

use exec_core::{Condition, NodeState, Outcome};
use plexec_formats::trace::{ConditionOutline, Kind, Line};

use crate::tree::Tree;

/// Counts over any number of traces. It displays as a report that is safe for a terminal.
#[derive(Default)]
pub struct Coverage {
    tree: Tree,
    /// By node.
    seen: Vec<Seen>,
    /// The root and the file of each plan. Traces of one plan add up, wherever they were run.
    plans: Vec<(String, Option<String>)>,
    has_reasons: bool,
    lacks_reasons: bool,
}

#[derive(Clone, Default)]
struct Seen {
    runs: u64,
    /// By outcome.
    outcomes: [u64; 4],
    /// By condition: how often it was not true, and true.
    conditions: [[u64; 2]; 8],
}

/// One value of one condition, which some run should show.
struct Branch<'a> {
    condition: &'a ConditionOutline,
    truth: bool,
    count: u64,
}

impl Coverage {
    /// Makes ready for another trace.
    pub fn next_trace(&mut self) {
        self.tree.next_trace();
    }

    /// Counts one line.
    pub fn add(&mut self, line: &Line<'_>) {
        match (line.kind, line.from, line.to) {
            (Kind::Plan, ..) => {
                let root = line.nodes.first().map_or("", |root| &root.name);
                let file = line.files.first().map(Path::new).and_then(Path::file_name);
                let group = self.group(root, file.map(|it| it.to_string_lossy().into()));
                self.tree.add_plan(line, group);
                self.seen.resize(self.tree.nodes.len(), Seen::default());
            }
            (Kind::Transition, Some(from), Some(to)) => self.add_transition(line, from, to),
            _ => {}
        }
    }

    fn add_transition(&mut self, line: &Line<'_>, from: NodeState, to: NodeState) {
        if !line.node.contains('.') && from == NodeState::Inactive {
            let group = self.group(&line.node, None);
            self.tree.place_plan(line.plan, group);
        }
        let node = self.tree.node(line.plan, &line.node);
        self.seen.resize(self.tree.nodes.len(), Seen::default());
        let seen = &mut self.seen[node];
        seen.runs += u64::from(to == NodeState::Executing);
        // An outcome lasts through several states, and is counted in the one that ends its round.
        let ends = to == NodeState::IterationEnded
            || (to == NodeState::Finished && from != NodeState::IterationEnded);
        if let Some(outcome) = line.outcome.filter(|_| ends) {
            seen.outcomes[outcome as usize] += 1;
        }
        self.has_reasons |= line.reason.is_some();
        self.lacks_reasons |= line.reason.is_none();
        for &(condition, truth) in line.reason.map_or(&[][..], |it| it.evidence(from)) {
            seen.conditions[condition as usize][usize::from(truth)] += 1;
        }
    }

    /// A trace that does not name its plan's file belongs with the first plan of that root.
    fn group(&mut self, root: &str, file: Option<String>) -> usize {
        let is_it = |(other_root, other_file): &(String, Option<String>)| {
            other_root == root && (file.is_none() || other_file.is_none() || *other_file == file)
        };
        let group = self.plans.iter().position(is_it).unwrap_or_else(|| {
            self.plans.push((root.to_owned(), None));
            self.plans.len() - 1
        });
        self.plans[group].1 = self.plans[group].1.take().or(file);
        group
    }

    /// The source files that the traces name. With none, lcov has nothing to say.
    pub fn files(&self) -> &[String] {
        &self.tree.files
    }

    /// The outcomes that a node can come to of its own accord.
    fn outcomes(&self, node: usize) -> impl Iterator<Item = Outcome> {
        let conditions = &self.tree.nodes[node].conditions;
        let has = |any: &[Condition]| conditions.iter().any(|it| any.contains(&it.name));
        Outcome::ALL.iter().copied().filter(move |it| match it {
            Outcome::Success => true,
            Outcome::Failure => has(&[Condition::Pre, Condition::Invariant, Condition::Post]),
            Outcome::Skipped => has(&[Condition::Skip]),
            Outcome::Interrupted => has(&[Condition::Exit]),
        })
    }

    /// A Start or an End that is not true moves nothing, so no trace can show it. Nor can any show
    /// a constant with another value.
    fn branches(&self, node: usize) -> impl Iterator<Item = Branch<'_>> {
        let conditions = self.tree.nodes[node].conditions.iter();
        let both = conditions.flat_map(|condition| [(condition, true), (condition, false)]);
        both.filter(|&(condition, truth)| {
            let only_waits = matches!(condition.name, Condition::Start | Condition::End);
            self.has_reasons && (truth || !only_waits) && condition.text.parse() != Ok(!truth)
        })
        .map(move |(condition, truth)| Branch {
            condition,
            truth,
            count: self.seen[node].conditions[condition.name as usize][usize::from(truth)],
        })
    }
}
