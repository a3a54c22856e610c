//! A run that violates a property, as a story for people and as a script for the executive.

mod story;
mod witness;

use std::collections::{HashMap, HashSet};

use exec_core::{Span, Value};
use plexec_formats::script::{EventKind, Script, ScriptEvent};

pub(crate) use witness::Witness;

use crate::checks::Property;
use crate::graph::{Label, Shown};
use crate::model::{Model, Stepper};
use crate::paths::Lasso;
use crate::search::Search;
use crate::world::TIME;

/// How often a script goes round a cycle.
const ROUNDS: usize = 3;

/// A run that violates a property.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// What happens, a line at a time. It holds the plan's own text, as it is.
    pub story: Vec<String>,
    /// The world's part in it. A cycle is gone round three times.
    pub script: Script,
}

/// One step of the run.
struct Scene<'a> {
    label: &'a Label,
    seen: Witness,
}

impl Counterexample {
    pub(crate) fn new(
        lasso: &Lasso,
        property: Property<'_>,
        model: &Model<'_>,
        search: &Search<'_>,
    ) -> Self {
        let (mut stepper, mut at_rest) = (Stepper::new(model), None);
        let mut scene = |&edge: &u32| {
            let scene = retake(edge, &mut stepper, search);
            // Only the step that comes to rest still has the values that keep the plan there.
            if matches!(scene.label.shown, Shown::Rest(_)) {
                at_rest.get_or_insert_with(|| stepper.executive().clone());
            }
            scene
        };
        let stem: Vec<_> = lasso.stem.iter().map(&mut scene).collect();
        let cycle: Vec<_> = lasso.cycle.iter().map(&mut scene).collect();
        let last = at_rest.as_ref().unwrap_or(stepper.executive());
        let rounds = std::iter::repeat_n(&cycle, ROUNDS).flatten();
        Self {
            story: story::tell(&stem, &cycle, property, model, last),
            script: script(stem.iter().chain(rounds), model),
        }
    }
}

/// The graph keeps no choices, so this tries them again until one takes the edge.
fn retake<'a>(edge: u32, stepper: &mut Stepper<'_>, search: &'a Search<'_>) -> Scene<'a> {
    let (graph, mut buffer) = (&search.graph, Vec::new());
    let (from, to) = (
        search.states.get(graph.source_of(edge)),
        search.states.get(graph.target_of(edge)),
    );
    let (label, mut is_taken) = (graph.label_of(edge), false);
    stepper.turn.choices = Default::default();
    loop {
        stepper.turn.witness = Some(Witness::default());
        stepper.step(from, &mut buffer, |turn, state| {
            let is_only_step = !label.is_input && !turn.choices.were_made();
            is_taken |= is_only_step || (turn.label == *label && state == to);
        });
        if is_taken {
            return Scene {
                label,
                seen: stepper.turn.witness.take().unwrap_or_default(),
            };
        }
        assert!(
            stepper.turn.choices.turn(),
            "a step that was taken once can be taken again"
        );
    }
}

/// The world as the inputs so far have left it.
#[derive(Default)]
struct Known {
    /// By their names and arguments as text.
    states: HashMap<String, Value>,
    time: f64,
}

impl Known {
    /// A scene's inputs, with the real time and without the states that keep their values.
    fn news(&mut self, scene: &Scene<'_>, model: &Model<'_>) -> Vec<EventKind> {
        let mut inputs = scene.seen.inputs.clone();
        inputs.retain_mut(|input| match input {
            EventKind::State {
                name,
                value: Value::Real(time),
                ..
            } if model.clock.is_relative && **name == *TIME => {
                self.time += *time;
                *time = self.time;
                true
            }
            EventKind::State { name, args, value } => self
                .states
                .insert(key(name, args), value.clone())
                .is_none_or(|old| old != *value),
            _ => true,
        });
        inputs
    }
}

/// 1 and 1.0 are the same argument.
fn key(name: &str, arguments: &[Value]) -> String {
    let real = |argument: &Value| argument.as_real().map_or(argument.clone(), Value::Real);
    format!("{name}{:?}", arguments.iter().map(real).collect::<Vec<_>>())
}

/// A value that was chosen in the middle of a macro step goes in the input that opened it.
fn script<'a>(scenes: impl Iterator<Item = &'a Scene<'a>>, model: &Model<'_>) -> Script {
    let (mut steps, mut known): (Vec<Vec<ScriptEvent>>, _) = (Vec::new(), Known::default());
    for scene in scenes {
        steps.extend(scene.label.is_input.then(Vec::new));
        if let Some(step) = steps.last_mut() {
            step.extend(known.news(scene, model).into_iter().map(event));
        }
    }
    // A plan that is busy goes on by itself after the last input.
    while steps.pop_if(|step| step.is_empty()).is_some() {}
    let mut steps = steps.into_iter();
    let initial = with_every_state(steps.next().unwrap_or_default(), model);
    Script::new(initial, steps.collect())
}

/// What the run has not read yet must still have a value of its world, should the plan go on.
fn with_every_state(mut initial: Vec<ScriptEvent>, model: &Model<'_>) -> Vec<ScriptEvent> {
    let states = initial.iter().filter_map(|event| match &event.kind {
        EventKind::State { name, args, .. } => Some(key(name, args)),
        _ => None,
    });
    let mut given: HashSet<_> = states.chain([key(TIME, &[])]).collect();
    for (name, arguments) in model.plan.lookups().iter().filter_map(|used| used.key()) {
        if let Some([value, ..]) = model.world.values(name, arguments)
            && given.insert(key(name, arguments))
        {
            initial.push(event(EventKind::State {
                name: name.into(),
                args: arguments.to_vec(),
                value: value.clone(),
            }));
        }
    }
    initial
}

fn event(kind: EventKind) -> ScriptEvent {
    ScriptEvent {
        span: Span::default(),
        kind,
    }
}
