//! Sources that are long or deep either compile or are refused by name.

use exec_core::limits::MAX_DIAGNOSTICS;
use plexec_formats::lint;

use crate::{errors, plan, written};

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    let errors = errors(text);
    assert!(errors.len() == 1 && errors[0].contains(cause), "{errors:?}");
}

#[test]
fn runaway_expansion_stops_at_the_use() {
    let doublings: String = (1..60)
        .map(|n| format!("#define M{n} M{0} M{0}\n", n - 1))
        .collect();
    assert_refused(
        &format!("#define M0\n{doublings}M59"),
        "61: runaway expansion",
    );
    let pasted = format!(
        "#define J(a) a##a\n#define K(a) J(a)\n{}x{}",
        "K(".repeat(50),
        ")".repeat(50)
    );
    assert_refused(&pasted, "3: runaway expansion");
}

#[test]
fn nesting_has_limits() {
    let deep = |open: &str, middle: &str, close: &str| {
        format!("{}{middle}{}", open.repeat(20_000), close.repeat(20_000))
    };
    assert_refused(&deep("{", "", "}"), "nested more than");
    assert_refused(&deep("if (true) ", "print(1);", ""), "nested more than");
    assert_refused(
        &format!("print({});", deep("(", "1", ")")),
        "nested more than",
    );
    assert_refused(
        &format!("print({});", deep("!", "true", "")),
        "nested more than",
    );
    assert_refused(
        &format!("print({});", deep("", "1", " / 2")),
        "nested more than",
    );
    assert_refused(
        &format!("#if {}\n#endif", deep("(", "1", ")")),
        "nested more than",
    );
}

#[test]
fn the_deepest_plan_can_be_checked_and_written() {
    let text = format!(
        "{}print(1);{}",
        "Concurrence {".repeat(1_990),
        "}".repeat(1_990)
    );
    let document = plan(&text);
    assert_eq!(lint::warnings(&document), []);
    assert_eq!(written(&document).matches("<NodeList>").count(), 1_990);
}

#[test]
fn long_chains_are_not_nesting() {
    plan(&format!(
        "print(1{}, true{});",
        " + 2 - 1".repeat(5_000),
        " && true".repeat(5_000)
    ));
    plan(&format!(
        "if (false) print(1);{}",
        " elseif (false) print(1);".repeat(3_000)
    ));
}

#[test]
fn errors_stop_at_a_limit() {
    assert_eq!(
        errors(&format!("{{{}}}", "print(;\n".repeat(1_000))).len(),
        MAX_DIAGNOSTICS
    );
}
