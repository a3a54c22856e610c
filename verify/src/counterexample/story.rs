//! A counterexample as a short story: for each macro step, what the world did and then the plan.

use std::collections::BTreeSet;

use exec_core::Executive;
use plexec_formats::explain::{call_text, deepest_live_nodes, node_list, value_text, waiting};
use plexec_formats::script::EventKind;

use super::{Known, Scene};
use crate::checks::Property;
use crate::graph::{Letter, Shown};
use crate::model::{Model, only_plan};

/// A longer story keeps this many lines from its beginning and from its end.
const HEAD: usize = 20;
const TAIL: usize = 60;
/// The waiting nodes that a stall's ending explains.
const EXPLAINED: usize = 5;

#[derive(Default)]
struct Step {
    world: Vec<String>,
    plan: Vec<String>,
}

/// `last` is the executive as the run left it.
pub fn tell(
    stem: &[Scene<'_>],
    cycle: &[Scene<'_>],
    property: Property<'_>,
    model: &Model<'_>,
    last: &Executive,
) -> Vec<String> {
    let mask = if let Property::Formula(formula) = property {
        formula.mask
    } else {
        0
    };
    let (mut steps, mut known, mut letter) = (Vec::<Step>::new(), Known::default(), None);
    for scene in stem.iter().chain(cycle) {
        steps.extend(scene.label.is_input.then(Step::default));
        let Some(step) = steps.last_mut() else {
            continue;
        };
        step.world
            .extend(known.news(scene, model).iter().filter_map(input_text));
        for deed in &scene.seen.deeds {
            // A tie or a fault is met again for as long as it lasts.
            if step.plan.last() != Some(deed) {
                step.plan.push(deed.clone());
            }
        }
        if let Some(new) = scene.label.shown.letter() {
            let changed = letter
                .replace(new)
                .map_or(mask, |old: Letter| (old ^ new) & mask);
            let propositions = model
                .formulas
                .propositions
                .iter()
                .enumerate()
                .filter(|(bit, _)| changed >> bit & 1 != 0);
            step.plan.extend(propositions.map(|(bit, proposition)| {
                format!("{{{}}} is {}", proposition.text, new >> bit & 1 != 0)
            }));
        }
    }
    let mut lines = lines(&steps);
    if lines.len() > HEAD + TAIL + 1 {
        let gap = format!("... {} more lines ...", lines.len() - HEAD - TAIL);
        lines.splice(HEAD..lines.len() - TAIL, [gap]);
    }
    lines.extend(ending(stem, cycle, last));
    lines
}

fn input_text(input: &EventKind) -> Option<String> {
    Some(match input {
        EventKind::State { name, args, value } if args.is_empty() => {
            format!("{name} is {}", value_text(value))
        }
        EventKind::State { name, args, value } => {
            format!("{} is {}", call_text(name, args), value_text(value))
        }
        EventKind::Return {
            name, args, value, ..
        } => format!("{} returns {}", call_text(name, args), value_text(value)),
        EventKind::Handle {
            name, args, handle, ..
        } => format!("{} gets {handle}", call_text(name, args)),
        EventKind::AbortAck { name, args, .. } => {
            format!("the abort of {} is acknowledged", call_text(name, args))
        }
        EventKind::UpdateAck { node } => format!("the update of {node} is acknowledged"),
        _ => return None,
    })
}

fn lines(steps: &[Step]) -> Vec<String> {
    let width = steps.len().to_string().len();
    let lines = steps.iter().enumerate().flat_map(|(index, step)| {
        let world = step.world.iter().map(|line| format!("world: {line}"));
        let all = world.chain(step.plan.iter().map(|line| format!("plan:  {line}")));
        all.enumerate().map(move |(place, line)| match place {
            0 => format!("step {:<width$}  {line}", index + 1),
            _ => format!("     {:width$}  {line}", ""),
        })
    });
    lines.collect()
}

fn ending(stem: &[Scene<'_>], cycle: &[Scene<'_>], last: &Executive) -> Vec<String> {
    let view = only_plan(last);
    let inputs = |scenes: &[Scene<'_>]| scenes.iter().filter(|scene| scene.label.is_input).count();
    let repeated: BTreeSet<_> = cycle
        .iter()
        .flat_map(|scene| &scene.seen.repeated)
        .map(|&node| (view.id(), node))
        .collect();
    let repeated = node_list(last, repeated);
    let rests = cycle
        .last()
        .or(stem.last())
        .is_some_and(|scene| matches!(scene.label.shown, Shown::Rest(_)));
    let (before, round) = (inputs(stem), inputs(cycle));
    match (rests, round) {
        (true, _) if last.is_finished() => {
            vec!["The plan has finished, and nothing more happens.".to_owned()]
        }
        (true, _) => {
            let waits = deepest_live_nodes(view)
                .into_iter()
                .take(EXPLAINED)
                .map(|node| format!("  {}", waiting(last, view, node)));
            ["Nothing more happens, and the plan is unfinished:".to_owned()]
                .into_iter()
                .chain(waits)
                .collect()
        }
        _ if cycle.is_empty() => Vec::new(),
        (_, 0) => vec![format!(
            "Step {before} never ends. These repeat in it for ever: {repeated}"
        )],
        (_, 1) => vec![format!(
            "Step {} then comes again and again, for ever. These repeat: {repeated}",
            before + 1
        )],
        _ => vec![format!(
            "Steps {} to {} then come again and again, for ever. These repeat: {repeated}",
            before + 1,
            before + round
        )],
    }
}
