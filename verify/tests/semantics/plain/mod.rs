//! A plain interpreter, which checks every node at every micro step and remembers nothing that it
//! can work out. It reads documents as they are written, and shares no code with the executive's
//! linker, rules or evaluator. It knows the part of the language that the random plans use.

mod actions;
mod expressions;
mod rules;
mod tree;

use std::collections::BTreeMap;

use exec_core::model::{Body, Timepoint};
use exec_core::{CommandHandle, Condition, FailureType, NodeState, Outcome, Semantics, Value};

use crate::random::Case;
use crate::{BUDGET, Machine, Step, Stimulus};
use NodeState::{Executing, Failing, Finished, Finishing, Inactive, IterationEnded, Waiting};
use actions::Work;
use rules::Next;
use tree::Tree;

/// The value of each state, by its name and arguments as text.
type World = BTreeMap<String, Value>;

pub struct Plain<'a> {
    semantics: Semantics,
    tree: Tree<'a>,
    nodes: Vec<Status>,
    variables: Vec<Value>,
    /// The world as it is, and as the plans see it: the papers' Σ and Γ.
    world: World,
    seen: World,
    has_event: bool,
    /// The plans that were told to exit.
    exited: Vec<usize>,
    /// The state that each lookup in a condition last named, and the value that it holds.
    held: BTreeMap<(usize, Condition, usize), (Option<String>, Value)>,
    /// How much is in use of the one resource.
    power: f64,
    events: Vec<String>,
}

#[derive(Clone)]
struct Status {
    state: NodeState,
    outcome: Option<Outcome>,
    failure: Option<FailureType>,
    handle: Option<CommandHandle>,
    timepoints: BTreeMap<(NodeState, Timepoint), Value>,
    /// In this macro step.
    repeats: u32,
    work: Work,
}

fn state_name(name: &str, arguments: &[Value]) -> String {
    format!("{name}{arguments:?}")
}

impl<'a> Plain<'a> {
    pub fn new(case: &'a Case) -> Self {
        let tree = Tree::new(&case.sources);
        let inactive = Status {
            state: Inactive,
            outcome: None,
            failure: None,
            handle: None,
            timepoints: BTreeMap::new(),
            repeats: 0,
            work: Work::default(),
        };
        let world = World::from([(state_name("time", &[]), Value::Real(0.0))]);
        Self {
            semantics: case.semantics,
            nodes: vec![inactive; tree.sites.len()],
            variables: (0..tree.variables.len())
                .map(|index| tree.constant(index))
                .collect(),
            tree,
            seen: world.clone(),
            world,
            has_event: true,
            exited: Vec::new(),
            held: BTreeMap::new(),
            power: 0.0,
            events: Vec::new(),
        }
    }

    fn all(&self) -> std::ops::Range<usize> {
        0..self.nodes.len()
    }

    fn body(&self, node: usize) -> &'a Body {
        &self.tree.sites[node].node.body
    }

    fn is_running(&self, node: usize) -> bool {
        matches!(self.nodes[node].state, Executing | Finishing | Failing)
    }

    fn follows_papers(&self) -> bool {
        !matches!(self.semantics, Semantics::Plexil4 | Semantics::Plexil6)
    }

    fn log(&mut self, kind: &str, node: usize, rest: &str) {
        let line = format!("{kind} {} {rest}", self.tree.sites[node].path);
        self.events.push(line.trim_end().to_owned());
    }

    fn take(&mut self, stimulus: &Stimulus) {
        match *stimulus {
            Stimulus::State(name, ref arguments, ref value) => {
                self.world
                    .insert(state_name(name, arguments), value.clone());
            }
            Stimulus::Reply(plan, node, ref reply) => {
                self.has_event |= self.take_reply(self.tree.roots[plan] + node, reply);
            }
            Stimulus::Exit(plan) if self.nodes[self.tree.roots[plan]].state != Finished => {
                self.exited.push(plan);
                self.has_event = true;
            }
            Stimulus::Exit(_) => {}
        }
    }

    /// Whether the world differs from what the plans see in a state that some gate reads.
    fn has_unseen_event(&self) -> bool {
        let value = |world: &World, state: &str| world.get(state).cloned().unwrap_or_default();
        self.watched()
            .iter()
            .any(|state| value(&self.world, state) != value(&self.seen, state))
    }

    fn see_world(&mut self) {
        let waits = matches!(
            self.semantics,
            Semantics::StepByStep | Semantics::BrokenQuiescence(_)
        );
        if !waits || self.has_event || self.has_unseen_event() {
            self.seen = self.world.clone();
        }
        let time = state_name("time", &[]);
        self.seen.insert(time.clone(), self.world[&time].clone());
        self.has_event = false;
        self.follow_lookups();
    }

    /// Makes the moves of one micro step, and says whether they end the macro step.
    fn micro_step(&mut self, moves: &[(usize, Next)]) -> bool {
        let left: Vec<_> = moves
            .iter()
            .map(|&(node, next)| self.change_state(node, next))
            .collect();
        for (&(node, _), from) in moves.iter().zip(left) {
            self.enter(node, from);
        }
        let acts = moves
            .iter()
            .fold(false, |acts, &(node, _)| self.begin_work(node) | acts);
        if self.follows_papers() {
            self.write_variables();
        }
        self.follow_lookups();
        match self.semantics {
            Semantics::StepByStep | Semantics::UpdatedStepByStep => true,
            Semantics::RunToCompletion => false,
            Semantics::BrokenQuiescence(most) => {
                self.nodes.iter().any(|node| node.repeats >= most.get())
            }
            _ => acts,
        }
    }

    fn change_state(&mut self, node: usize, Next(to, outcome, failure): Next) -> NodeState {
        let status = &mut self.nodes[node];
        let from = std::mem::replace(&mut status.state, to);
        (status.outcome, status.failure) = match to {
            Inactive | Waiting => (None, None),
            _ => (outcome.or(status.outcome), failure.or(status.failure)),
        };
        status.repeats += u32::from((from, to) == (IterationEnded, Waiting));
        let rest = format!("{from} {to} {:?}", (status.outcome, status.failure));
        self.log("transition", node, &rest);
        from
    }

    fn enter(&mut self, node: usize, from: NodeState) {
        let (to, now) = (self.nodes[node].state, &self.seen[&state_name("time", &[])]);
        let timepoints = &mut self.nodes[node].timepoints;
        if to == Inactive {
            timepoints.clear();
        }
        timepoints.insert((from, Timepoint::End), now.clone());
        timepoints.insert((to, Timepoint::Start), now.clone());
        if matches!(to, Waiting | Executing | IterationEnded) {
            self.initialise_variables(node);
        }
        let has_finishing = !matches!(
            self.body(node),
            Body::Empty | Body::Assignment(_) | Body::Update(_)
        );
        self.held.retain(|&(owner, condition, _), _| {
            let comes_into_use = match condition {
                Condition::Post if has_finishing => Finishing,
                Condition::Invariant | Condition::End | Condition::Post => Executing,
                Condition::Repeat => IterationEnded,
                _ => Waiting,
            };
            (owner, comes_into_use) != (node, to)
        });
        if matches!(to, IterationEnded | Finished) {
            self.release(node);
        } else if to == Executing {
            self.nodes[node].handle = None;
        }
    }

    fn initialise_variables(&mut self, node: usize) {
        for (index, &(owner, variable)) in self.tree.variables.iter().enumerate() {
            if owner == node {
                let computed = variable
                    .initial
                    .as_ref()
                    .filter(|_| !variable.declared.ty.array);
                self.variables[index] = match computed {
                    Some(expr) => self.value(node, expr),
                    None => self.tree.constant(index),
                };
            }
        }
    }

    fn state(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for plan in 0..self.tree.roots.len() {
            let sites = self.tree.sites.iter().zip(&self.nodes);
            lines.extend(
                sites
                    .filter(|(site, _)| site.plan == plan)
                    .map(|(site, node)| {
                        format!(
                            "node {} {} {:?}",
                            site.path,
                            node.state,
                            (node.outcome, node.failure, node.handle)
                        )
                    }),
            );
            for (&(owner, variable), value) in self.tree.variables.iter().zip(&self.variables) {
                let site = &self.tree.sites[owner];
                if site.plan == plan {
                    lines.push(format!("variable {} {} {value}", site.path, variable.name));
                }
            }
        }
        lines
    }
}

impl Machine for Plain<'_> {
    fn step(&mut self, input: &[Stimulus]) -> Option<Step> {
        input.iter().for_each(|stimulus| self.take(stimulus));
        self.see_world();
        for taken in 1.. {
            let moves = self.moves();
            if moves.is_empty() {
                break;
            }
            (taken < BUDGET).then_some(())?;
            if self.micro_step(&moves) {
                break;
            }
        }
        self.write_variables();
        self.send();
        self.follow_lookups();
        self.nodes.iter_mut().for_each(|node| node.repeats = 0);
        let is_busy = !self.moves().is_empty() || self.has_unseen_event();
        Some(Step::new(
            std::mem::take(&mut self.events),
            self.state(),
            is_busy,
        ))
    }
}
