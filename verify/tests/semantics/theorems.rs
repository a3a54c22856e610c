//! The theorems of the semantic framework. Each holds for the variants for which the paper claims
//! it, and the same test finds a case against it where the paper says that it fails.

use fastrand::Rng;

use crate::fast::{Drive, Fast};
use crate::random::{self, Case, Features, Source};
use crate::{Machine, Step, Stimulus, seeds, semantics};

const RUN_TO_COMPLETION: &str = "run-to-completion";
const STEP_BY_STEP: &str = "step-by-step";
const UPDATED: &str = "updated-step-by-step";
const BROKEN: &str = "broken-quiescence=2";

/// A denial by the arbiter would be an event, and a mutex would make two plans overlap.
const APART: Features = Features {
    sharing: false,
    ..Features::ALL
};

struct Theorem(Features, fn(&Case) -> bool);

impl Theorem {
    fn counterexample(&self, name: &str, seeds: std::ops::Range<u64>) -> Option<Case> {
        seeds
            .map(|seed| Case::new(seed, semantics(name), self.0))
            .find(|case| !self.1(case))
    }

    #[track_caller]
    fn holds_for(&self, names: &[&str]) {
        for name in names {
            if let Some(case) = self.counterexample(name, seeds(60)) {
                panic!("the theorem fails for {case}");
            }
        }
    }

    #[track_caller]
    fn fails_for(&self, names: &[&str]) {
        for name in names {
            assert!(
                self.counterexample(name, 0..2000).is_some(),
                "nothing shows it failing for {name}"
            );
        }
    }
}

fn run(case: &Case) -> Vec<Step> {
    Fast::new(case, Drive::Whole).run(&case.inputs)
}

fn run_with(case: &Case, inputs: Vec<Vec<Stimulus>>) -> Vec<Step> {
    run(&Case {
        inputs,
        ..case.clone()
    })
}

/// The same worlds give the same run, in whatever order each of them is told.
#[test]
fn determinism() {
    let theorem = Theorem(Features::ALL, |case| {
        let mut inputs = case.inputs.clone();
        for input in &mut inputs {
            Rng::with_seed(case.seed).shuffle(input);
            // The later of two results for one variable stands, so their order is a part of the world.
            input.sort_by_key(|stimulus| match stimulus {
                Stimulus::Reply(plan, node, crate::Reply::Return(_)) => Some((*plan, *node)),
                _ => None,
            });
        }
        run(case) == run_with(case, inputs)
    });
    theorem.holds_for(&["plexil4", RUN_TO_COMPLETION, STEP_BY_STEP, UPDATED, BROKEN]);
}

/// Two worlds that begin alike and make no event give the same run, however they change.
#[test]
fn operational_determinism() {
    let theorem = Theorem(
        Features {
            actions: false,
            watching: false,
            time: false,
            ..APART
        },
        |case| {
            let [one, other] = [1, 2].map(|seed| {
                let rng = &mut Rng::with_seed(seed);
                let later = (0..20).map(|_| random::states(rng, 1));
                run_with(
                    case,
                    [case.inputs[0].clone()].into_iter().chain(later).collect(),
                )
            });
            one == other
        },
    );
    theorem.holds_for(&[RUN_TO_COMPLETION, STEP_BY_STEP, BROKEN]);
    theorem.fails_for(&[UPDATED]);
}

/// After any macro step, another with no event changes nothing.
#[test]
fn run_to_completion() {
    let theorem = Theorem(APART, |case| {
        let inputs = case
            .inputs
            .iter()
            .flat_map(|input| [input.clone(), Vec::new()]);
        let steps = run_with(case, inputs.collect());
        steps
            .chunks(2)
            .all(|pair| matches!(pair, [a, b] if b.events.is_empty() && a.state == b.state))
    });
    theorem.holds_for(&[RUN_TO_COMPLETION]);
    theorem.fails_for(&[STEP_BY_STEP, UPDATED, BROKEN, "plexil4"]);
}

/// In a world that never changes, all is done by the end of the first macro step.
#[test]
fn stuttering() {
    let theorem = Theorem(APART, |case| {
        let steps = run_with(case, vec![case.inputs[0].clone(); 10]);
        steps.iter().all(|step| step.state == steps[0].state)
    });
    theorem.holds_for(&[RUN_TO_COMPLETION]);
    theorem.fails_for(&[STEP_BY_STEP, UPDATED, BROKEN, "plexil4"]);
}

/// Whether each plan does among the others just what it does alone, or beside `companion` alone.
fn composes(case: &Case, companion: Option<&Source>) -> bool {
    let with_companion = |mut case: Case| {
        case.sources.extend(companion.cloned());
        run(&case)
    };
    let together = with_companion(case.clone());
    case.sources.iter().enumerate().all(|(index, source)| {
        let own = |stimulus: &Stimulus| match *stimulus {
            Stimulus::Reply(plan, node, ref reply) => {
                (plan == index).then(|| Stimulus::Reply(0, node, reply.clone()))
            }
            Stimulus::Exit(plan) => (plan == index).then_some(Stimulus::Exit(0)),
            Stimulus::State(..) => Some(stimulus.clone()),
        };
        let inputs = case
            .inputs
            .iter()
            .map(|input| input.iter().filter_map(own).collect())
            .collect();
        let alone = with_companion(Case {
            sources: vec![source.clone()],
            inputs,
            ..case.clone()
        });
        let mut steps = alone.iter().zip(&together);
        steps.all(|(alone, together)| alone.state.iter().all(|line| together.state.contains(line)))
    })
}

/// The paper proves it only where no plan bears on what counts as an event. Step by step, one does.
#[test]
fn compositionality() {
    let theorem = Theorem(APART, |case| composes(case, None));
    theorem.holds_for(&[RUN_TO_COMPLETION, UPDATED]);
    theorem.fails_for(&[STEP_BY_STEP, BROKEN, "plexil4"]);
}

/// Beside a plan that waits on every state, any change is an event, whichever the other plans are.
#[test]
fn compositionality_when_every_change_is_an_event() {
    const WATCHER: &str = "Boolean Lookup flag; Integer Lookup level; Integer Lookup depth(Integer);
        Watcher: { Start Lookup(flag) && Lookup(level) + Lookup(depth(0)) + Lookup(depth(1)) + Lookup(depth(2)) < 0; }";
    let theorem = Theorem(APART, |case| {
        composes(case, Some(&Source::new(WATCHER, None)))
    });
    theorem.holds_for(&[STEP_BY_STEP]);
}

#[test]
fn termination_of_macro_steps() {
    let theorem = Theorem(Features::ALL, |case| run(case).len() == case.inputs.len());
    theorem.holds_for(&[STEP_BY_STEP, UPDATED, BROKEN]);
    theorem.fails_for(&[RUN_TO_COMPLETION, "plexil4"]);
}
