//! The properties, and their verdicts as the graph grows.

use exec_core::{Diagnostic, Executive, NodeId, Span};

use crate::graph::{Graph, Label, Shown};
use crate::ltl::{Formula, refute};
use crate::model::{Clock, Model};
use crate::paths::{Arc, Component, Forever, Lasso, components, fair_cycle, run_to};
use crate::search::Search;
use crate::{Counterexample, Formulas, Progress, Stop, World};

/// The properties are checked once this many states are expanded, and whenever there are `GROWTH`
/// times as many. So a violation ends a search that has no end, at a third more work for the checks.
const FIRST_CHECK: usize = 1 << 16;
const GROWTH: usize = 4;

/// What a search may take.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bounds {
    /// The most states.
    pub states: u64,
    /// The most bytes, for the graph and the checks on it.
    pub memory: u64,
    /// The threads. The result does not depend on them.
    pub threads: usize,
}

impl Default for Bounds {
    /// Any number of states, in 2 GiB, on every core.
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            states: u64::MAX,
            memory: 2 << 30,
            threads,
        }
    }
}

/// What became of a property.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// It is true of every run.
    Holds,
    /// It is false of this run.
    Violated(Counterexample),
    /// No run so far violates it, but there are more.
    Unknown(Stop),
}

/// A property with its verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// A formula's text, or the name of a standard check.
    pub property: String,
    /// What became of it.
    pub verdict: Verdict,
}

/// What [`verify`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// One for each formula in turn or, with none, for each standard check.
    pub findings: Vec<Finding>,
    /// The nodes that execute in no run, if every run was seen.
    pub never_run: Option<Vec<NodeId>>,
    /// How far the search came.
    pub progress: Progress,
}

#[derive(Clone, Copy)]
pub(crate) enum Property<'a> {
    NoDeadlock,
    NoLivelock,
    NoTie,
    NoFault,
    Formula(&'a Formula),
}

impl Property<'_> {
    fn name(self) -> String {
        match self {
            Self::NoDeadlock => "no deadlock",
            Self::NoLivelock => "every macro step ends",
            Self::NoTie => "no assignment tie",
            Self::NoFault => "no run-time fault",
            Self::Formula(formula) => &formula.text,
        }
        .to_owned()
    }

    fn refute(self, search: &Search<'_>) -> Result<Option<Lasso>, Stop> {
        let graph = &search.graph;
        let first_step_with = |has: fn(&Label) -> bool| {
            graph
                .labels
                .iter()
                .any(has)
                .then(|| run_to(graph, |_, arc| has(graph.label_of(arc.edge))))?
        };
        Ok(match self {
            Self::NoDeadlock => deadlock(graph),
            Self::NoLivelock => fair_cycle(graph, Forever::WithinOneStep),
            Self::NoTie => first_step_with(|label| label.has_tie),
            Self::NoFault => first_step_with(|label| label.has_fault),
            Self::Formula(formula) => refute(&formula.ltl, graph, search.spare_memory())?,
        })
    }
}

/// A run that stalls where nothing that the world could still do would move a node.
fn deadlock(graph: &Graph) -> Option<Lasso> {
    graph.labels.iter().find(|label| label.is_stall)?;
    let mut can_move = vec![false; graph.states];
    let is_silent = |arc: Arc| graph.label_of(arc.edge).shown == Shown::Nothing;
    components(graph, is_silent, |Component { members, .. }| {
        let leads_on = |edge| {
            matches!(graph.label_of(edge).shown, Shown::Move(_)) || {
                graph.label_of(edge).shown == Shown::Nothing
                    && can_move[graph.target_of(edge) as usize]
            }
        };
        if members
            .iter()
            .any(|&state| state as usize >= graph.expanded() || graph.edges_of(state).any(leads_on))
        {
            members
                .iter()
                .for_each(|&state| can_move[state as usize] = true);
        }
    });
    // A rest leads only to itself, whatever else the world could have done instead.
    let begins_stall = |from, arc: Arc| graph.label_of(arc.edge).is_stall && arc.to != from;
    run_to(graph, |from, arc| {
        begins_stall(from, arc) && !can_move[from as usize]
    })
}

/// Explores every run of an executive's one plan in a world. `progress` is called often.
///
/// With no formula it checks for deadlock, macro steps that never end, assignment ties and run-time
/// faults. The error is for a lookup that has no values.
pub fn verify(
    executive: &Executive,
    world: &World,
    formulas: &Formulas,
    bounds: Bounds,
    progress: &mut dyn FnMut(Progress),
) -> Result<Report, Diagnostic> {
    let view = executive
        .plans()
        .next()
        .filter(|_| executive.plans().len() == 1);
    let view =
        view.ok_or_else(|| Diagnostic::error(Span::default(), "exactly one plan can be verified"))?;
    let mut model = Model::new(executive, view.plan(), world, formulas)?;
    loop {
        match explore(&model, bounds, progress)? {
            Some(report) => return Ok(report),
            None => model.clock = Clock::default(),
        }
    }
}

/// There is no report if the model's clock proves inexact.
fn explore(
    model: &Model<'_>,
    bounds: Bounds,
    progress: &mut dyn FnMut(Progress),
) -> Result<Option<Report>, Diagnostic> {
    let formulas = model.formulas;
    let properties: Vec<_> = match &formulas.list[..] {
        [] => vec![
            Property::NoDeadlock,
            Property::NoLivelock,
            Property::NoTie,
            Property::NoFault,
        ],
        list => list.iter().map(Property::Formula).collect(),
    };
    let mut verdicts: Vec<Option<Verdict>> = vec![None; properties.len()];
    let (mut search, mut next_check) = (Search::new(model, bounds), FIRST_CHECK);
    while verdicts.iter().any(Option::is_none) {
        while !search.is_over() && search.graph.expanded() < next_check {
            search.advance(next_check)?;
            if !model.clock.is_exact() {
                return Ok(None);
            }
            progress(search.progress());
        }
        next_check = next_check.saturating_mul(GROWTH);
        for (&property, verdict) in properties
            .iter()
            .zip(&mut verdicts)
            .filter(|(_, verdict)| verdict.is_none())
        {
            *verdict = decide(property, model, &search);
        }
        // One fault of a plan is enough to act on.
        if formulas.list.is_empty()
            && verdicts
                .iter()
                .flatten()
                .any(|verdict| matches!(verdict, Verdict::Violated(_)))
        {
            break;
        }
    }
    let finding = |(property, verdict): (&Property<'_>, Option<Verdict>)| Finding {
        property: property.name(),
        verdict: verdict.unwrap_or(Verdict::Unknown(Stop::Violation)),
    };
    Ok(Some(Report {
        findings: properties.iter().zip(verdicts).map(finding).collect(),
        never_run: search.graph.is_complete().then(|| search.never_run()),
        progress: search.progress(),
    }))
}

/// A property's verdict, unless more states could still change it.
fn decide(property: Property<'_>, model: &Model<'_>, search: &Search<'_>) -> Option<Verdict> {
    match property.refute(search) {
        Ok(Some(lasso)) => {
            let is_shortest = lasso.stem.len() as u64 <= search.progress().depth + 1;
            let is_final = is_shortest || !lasso.cycle.is_empty() || search.is_over();
            is_final
                .then(|| Verdict::Violated(Counterexample::new(&lasso, property, model, search)))
        }
        Ok(None) if search.graph.is_complete() => Some(Verdict::Holds),
        Ok(None) => search.stop.map(Verdict::Unknown),
        Err(stop) => Some(Verdict::Unknown(stop)),
    }
}
