//! A run that violates a property, as a story for people and as a script for the executive.

mod story;
mod witness;

use exec_core::model::Name;
use exec_core::{Span, Value};
use plexec_formats::script::{EventKind, Script, ScriptEvent};

pub(crate) use witness::Witness;

use crate::checks::Property;
use crate::graph::Label;
use crate::model::{Model, Stepper};
use crate::paths::Lasso;
use crate::search::Search;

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
        let mut stepper = Stepper::new(model);
        let mut scenes = |edges: &[u32]| -> Vec<_> {
            edges
                .iter()
                .map(|&edge| retake(edge, &mut stepper, search))
                .collect()
        };
        let (stem, cycle) = (scenes(&lasso.stem), scenes(&lasso.cycle));
        let rounds = std::iter::repeat_n(&cycle, ROUNDS).flatten();
        Self {
            story: story::tell(&stem, &cycle, property, model, stepper.executive()),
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
            is_taken |= turn.label == *label && state == to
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

/// The value that each state was last given.
#[derive(Default)]
struct Known(Vec<(Name, Vec<Value>, Value)>);

impl Known {
    /// Takes note of an input, and says whether it is more than a state's old value again.
    fn is_news(&mut self, input: &EventKind) -> bool {
        let EventKind::State { name, args, value } = input else {
            return true;
        };
        match self
            .0
            .iter_mut()
            .find(|state| state.0 == *name && Value::all_same(&state.1, args))
        {
            Some(state) => !std::mem::replace(&mut state.2, value.clone()).same_as(value),
            None => {
                self.0.push((name.clone(), args.clone(), value.clone()));
                true
            }
        }
    }
}

/// A value that was chosen in the middle of a macro step goes in the input that opened it.
fn script<'a>(scenes: impl Iterator<Item = &'a Scene<'a>>, model: &Model<'_>) -> Script {
    let (mut steps, mut known): (Vec<Vec<ScriptEvent>>, _) = (Vec::new(), Known::default());
    let event = |kind| ScriptEvent {
        span: Span::default(),
        kind,
    };
    for scene in scenes {
        steps.extend(scene.label.is_input.then(Vec::new));
        if let Some(step) = steps.last_mut() {
            step.extend(
                scene
                    .seen
                    .inputs
                    .iter()
                    .filter(|input| known.is_news(input))
                    .cloned()
                    .map(event),
            );
        }
    }
    // A plan that is busy goes on by itself after the last input.
    while steps.pop_if(|step| step.is_empty()).is_some() {}
    let mut steps = steps.into_iter();
    let mut initial = steps.next().unwrap_or_default();
    // What the run has not read yet must still be a value of its world, should the plan go on.
    let mut given = Known::default();
    initial
        .iter()
        .for_each(|event| _ = given.is_news(&event.kind));
    for (name, arguments) in model.plan.lookups().iter().filter_map(|used| used.key()) {
        let is_given = given
            .0
            .iter()
            .any(|state| *state.0 == *name && Value::all_same(&state.1, arguments));
        if let Some([value, ..]) = model
            .world
            .values(name, arguments)
            .filter(|_| !is_given && name != crate::world::TIME)
        {
            let state = EventKind::State {
                name: name.into(),
                args: arguments.to_vec(),
                value: value.clone(),
            };
            given.is_news(&state);
            initial.push(event(state));
        }
    }
    Script::new(initial, steps.collect())
}
