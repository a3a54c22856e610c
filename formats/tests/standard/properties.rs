//! Seeded random tests. fuzz/ has the long ones.

use exec_core::{FileId, Value};
use plexec_formats::lint;
use plexec_formats::render::{Colour, render_all};
use plexec_formats::script::EventKind;
use plexec_formats::standard::{compile_script, parse_expression};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

use crate::writers::{read_back, streamed};
use crate::{PLAN, SCRIPT, compile, plan, written};

/// The sample with a few stretches cut out, or replaced by others of its own.
fn damaged(sample: &'static str) -> impl Strategy<Value = String> {
    prop::collection::vec(
        (any::<Index>(), 0..4_usize, any::<Index>(), 0..4_usize),
        1..3,
    )
    .prop_map(move |edits| {
        let words: Vec<_> = sample
            .split_inclusive(|c: char| !c.is_alphanumeric())
            .collect();
        let mut damaged = words.clone();
        for (at, cut, from, copied) in edits {
            let at = at.index(damaged.len());
            let copy = words[from.index(words.len())..].iter().take(copied);
            damaged.splice(at..damaged.len().min(at + cut), copy.copied());
        }
        damaged.concat()
    })
}

fn value() -> impl Strategy<Value = Value> {
    let text = || "[ -~\t\n\r\u{e9}\u{1f680}]{0,8}";
    prop_oneof![
        any::<Option<bool>>().prop_map(Value::from),
        any::<i32>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        text().prop_map(Value::from),
        prop::collection::vec(any::<Option<f64>>(), 0..4).prop_map(Value::from),
        prop::collection::vec(text(), 0..4).prop_map(Value::from),
    ]
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(3), failure_persistence: None, cases: 400, ..Config::default() })]

    #[test]
    fn a_damaged_plan_is_refused_with_a_place_or_can_be_written(text in damaged(PLAN)) {
        let (document, mut found, sources) = compile(&text);
        if !found.iter().any(|found| found.is_error()) {
            let document = document.unwrap();
            found.extend(lint::warnings(&document));
            read_back(&written(&document));
        }
        let lines = 1..=text.lines().count() as u32 + 1;
        prop_assert!(found.iter().all(|found| lines.contains(&found.span.line)));
        let rendered = render_all(&found, &sources, Colour::Off);
        prop_assert!(rendered.matches("plan.ple:").count() >= found.len());
    }

    #[test]
    fn a_damaged_script_is_read_or_refused_with_a_place(text in damaged(SCRIPT)) {
        if let Err(errors) = compile_script(&text, FileId(0)) {
            prop_assert!(!errors.is_empty() && errors.iter().all(|error| error.span.line > 0));
        }
    }

    #[test]
    fn any_text_is_an_expression_or_has_an_error_inside_it(text in "[a-cA()|!.,\"#0-9 +*=<\\[\\]\u{e9}-]{0,16}") {
        if let Err(error) = parse_expression(&text, FileId(0)) {
            prop_assert!(error.span.column as usize <= text.len() + 1);
        }
    }

    #[test]
    fn comments_between_tokens_change_nothing(at: Index) {
        let gaps: Vec<_> = PLAN.match_indices("; ").map(|(gap, _)| gap + 1).collect();
        let (before, after) = PLAN.split_at(*at.get(&gaps));
        prop_assert_eq!(written(&plan(&format!("{before} /* \" }} */ // ;\n{after}"))), written(&plan(PLAN)));
    }

    #[test]
    fn any_value_survives_a_script(args in prop::collection::vec(value(), 0..3), value in value()) {
        let steps = [vec![EventKind::State { name: "x".into(), args, value }]];
        prop_assert_eq!(streamed(&steps), steps);
    }
}
