//! `why`, on a stall of each kind.

use super::{TRAVERSE, debug, traverse};
use crate::support::{Folder, Ran};

/// `plan` starts at line 2.
fn why(plan: &str, commands: &str) -> Ran {
    let declarations =
        "Command go(...); Integer Command count(); Real Lookup level; Boolean Lookup again;";
    let folder = Folder::with(&[("p.ple", &format!("{declarations}\n{plan}"))]);
    let ran = debug(&folder, "p.ple", commands);
    assert_eq!(
        ran.exits(0).stderr.matches("error").count(),
        0,
        "{}",
        ran.stderr
    );
    ran
}

#[test]
fn a_false_start() {
    let plan = "Root: { Integer n = 1;\n A: {\n Start n > 0 && Lookup(level) > 5; } }";
    why(plan, "set level = 3;continue;why A").shows(&[
        "Root.A (p.ple:3) is WAITING and waits for its Start condition",
        "(p.ple:4), which is false",
        "    4 |  Start n > 0 && Lookup(level) > 5; } }\n",
        "      * n > 0 && Lookup(level) > 5  is false\n",
        "          n > 0  is true\n            n  is 1\n",
        "      *   Lookup(level) > 5  is false\n      *     Lookup(level)  is 3.0\n",
        "root cause: the lookup `level` is 3.0\n",
    ]);
}

#[test]
fn an_unknown_repeat() {
    why("Root: { A: { Repeat Lookup(again); } }", "continue;why").shows(&[
        "is ITERATION_ENDED and waits for its Repeat condition `Lookup(again)` (p.ple:2), which is unknown",
        "root cause: the lookup `again` is unknown",
    ]);
}

#[test]
fn an_unanswered_command_behind_a_sibling() {
    why("Root: {\n A: go(1);\n B: {}\n C: {} }", "continue;why C").shows(&[
        "Root.C (p.ple:5) is WAITING",
        "because Root.B (p.ple:4) is WAITING",
        "because Root.A (p.ple:3) is FINISHING and waits for a handle",
        "root cause: the command `go(1)` from Root.A (p.ple:3) has no answer\n",
    ]);
}

#[test]
fn a_sequence_is_held_by_its_present_step_alone() {
    let ran = why(
        "Root: {\n A: go(1);\n B: { Start Lookup(again); }\n C: {} }",
        "continue;why",
    );
    ran.shows(&["waits for its children: Root.A (p.ple:3)\n"]);
    assert_eq!(
        ran.stdout.matches("root cause").count(),
        1,
        "{}",
        ran.stdout
    );
}

#[test]
fn a_missing_abort_acknowledgement() {
    let plan = "Root: { A: { Exit Lookup(again); go(); }\n B: {} }";
    why(plan, "continue;set again = true;continue;why B").shows(&[
        "because Root.A (p.ple:2) is FAILING and waits for the abort of `go` to be acknowledged",
        "its Exit condition `Lookup(again)` (p.ple:2) was true",
        "root cause: the abort of `go` from Root.A (p.ple:2) is not acknowledged\n",
    ]);
}

#[test]
fn a_lost_assignment_conflict() {
    let plan = "Root: Concurrence { Integer n;
        Winner: { Priority 1; End Lookup(again); n = 1; }
        Loser: { Priority 2; n = 2; } }";
    why(plan, "continue;why Loser").shows(&[
        "Root.Loser (p.ple:4) is WAITING and has lost the assignment conflict for `n` to Root.Winner",
        "because Root.Winner (p.ple:3) is EXECUTING and waits for its End condition",
        "root cause: the lookup `again` is unknown",
    ]);
}

#[test]
fn a_variable_leads_to_the_node_that_is_to_write_it() {
    let plan = "Root: Concurrence { Integer n = 0, m = 0;
        A: { Start n > 0 || m > 0; }
        B: n = count(); }";
    why(plan, "continue;why A").shows(&[
        "because Root.B",
        "root cause: the variable `m` is 0, and no unfinished node writes it",
        "root cause: the command `count` from Root.B",
    ]);
}

#[test]
fn nodes_that_wait_for_each_other() {
    let plan =
        "Root: Concurrence { A: { Start B.state == FINISHED; } B: { Start A.state == FINISHED; } }";
    why(plan, "continue;why A").shows(&["root cause: Root.A and Root.B wait for each other\n"]);
}

#[test]
fn a_sibling_that_has_ended_the_wrong_way() {
    let plan = "Root: Concurrence { A: { Skip true; } B: { Start A.outcome == SUCCESS; } }";
    why(plan, "continue;why B").shows(&[
        "because Root.A (p.ple:2) is FINISHED SKIPPED since macro step 1, as its Skip condition `true`",
        "root cause: Root.A is FINISHED SKIPPED already\n",
    ]);
}

#[test]
fn a_constant_and_an_update() {
    let plan = "Root: Concurrence { A: { Start false; } B: Update n = 1; }";
    why(plan, "continue;why").shows(&[
        "root cause: `false` is false, and nothing outside the node can change that",
        "root cause: the update from Root.B (p.ple:2) is not acknowledged",
    ]);
}

#[test]
fn a_long_chain_is_told_by_its_ends() {
    let steps: String = (0..3_000).map(|n| format!("S{n}: go({n});\n")).collect();
    let ran = why(&format!("Root: {{ {steps} }}"), "continue;why S2999");
    ran.shows(&["through 2988 more nodes", "root cause: the command `go(0)`"]);
    assert!(ran.stdout.lines().count() < 60);
}

#[test]
fn a_failure_and_a_node_that_it_kept_from_running() {
    debug(&traverse(), TRAVERSE, "continue;why Weigh").shows(&[
        "Weigh (plan.ple:25) is FINISHED SKIPPED since macro step 23, as an ancestor's Invariant",
        "because Traverse.Survey (plan.ple:13) is FINISHED FAILURE",
        "its Invariant condition `Lookup(battery) > 0.25` (plan.ple:18) was false",
    ]);
}
