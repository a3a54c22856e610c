//! However it is driven, the executive does what the plain interpreter does.

use std::collections::BTreeSet;

use crate::fast::{Drive, Fast};
use crate::plain::Plain;
use crate::random::{Case, Features};
use crate::{Machine, assert_same, seeds, semantics};

const SEMANTICS: [&str; 10] = [
    "plexil4",
    "plexil4",
    "plexil4",
    "plexil4",
    "plexil6",
    "run-to-completion",
    "updated-step-by-step",
    // Under these a plan may not yet see a state, and so could tell a pull from an input.
    "step-by-step",
    "broken-quiescence",
    "broken-quiescence=3",
];

fn cases(names: &[&str], count: u64) -> impl Iterator<Item = Case> {
    let name = |seed| names[seed as usize % names.len()];
    seeds(count).map(move |seed| Case::new(seed, semantics(name(seed)), Features::ALL))
}

fn assert_no_difference(drive: Drive, names: &[&str]) {
    for case in cases(names, 400) {
        let expected = Fast::new(&case, Drive::Whole).run(&case.inputs);
        assert_same(&expected, &Fast::new(&case, drive).run(&case.inputs), &case);
    }
}

#[test]
fn the_executive_agrees_with_the_plain_interpreter() {
    let mut seen = BTreeSet::new();
    for case in cases(&SEMANTICS, 1000) {
        let mut expected = Plain::new(&case).run(&case.inputs);
        assert_same(
            &expected,
            &Fast::new(&case, Drive::Whole).run(&case.inputs),
            &case,
        );
        for event in expected.iter_mut().flat_map(|step| step.events.drain(..)) {
            let words: Vec<&str> = event.split(' ').collect();
            let is_transition = words[0] == "transition";
            seen.insert(if is_transition {
                words[2..4].join(" ")
            } else {
                words[0].to_owned()
            });
        }
        assert_same(
            &expected,
            &Fast::new(&case, Drive::Deaf).run(&case.inputs),
            &case,
        );
    }
    // The 16 transitions that the rules allow, and the 6 other kinds of event.
    assert_eq!(seen.len(), 22, "the random plans miss something: {seen:#?}");
}

#[test]
fn saving_and_loading_at_every_micro_step_changes_nothing() {
    assert_no_difference(Drive::Reloading, &SEMANTICS);
}

#[test]
fn restoring_a_snapshot_at_every_micro_step_changes_nothing() {
    assert_no_difference(Drive::Restoring, &SEMANTICS);
}

#[test]
fn pulling_states_only_when_they_are_read_changes_nothing() {
    assert_no_difference(Drive::Pulling, &SEMANTICS[..7]);
}
