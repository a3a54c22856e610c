//! What Standard PLEXIL does when it runs, what `compile` writes, and where PLEXIL 6 differs.

use crate::support::Folder;

const NO_EVENTS: &str = "script { }";

/// What a plan prints under a script. It must do the same once it is compiled.
#[track_caller]
fn printed(plan: &str, script: &str, status: i32) -> String {
    let folder = Folder::with(&[("p.ple", plan), ("s.pst", script)]);
    folder.plexec("compile p.ple").exits(0);
    folder.plexec("compile s.pst").exits(0);
    let source = folder.plexec("run p.ple --script s.pst --trace a");
    source.exits(status);
    folder
        .plexec("run p.plx --script s.psx --trace b")
        .exits(status)
        .prints(&source.stdout);
    // A trace also describes its plan's files and blames their lines, and those differ.
    let steps = |trace| {
        let mut lines: Vec<_> = folder.read(trace).lines().map(str::to_owned).collect();
        lines.retain(|line| line.contains("\"macro\":") && !line.contains("\"blame\""));
        lines
    };
    assert!(!steps("a").is_empty());
    assert_eq!(steps("a"), steps("b"));
    source.stdout
}

#[test]
fn each_statement_does_what_it_says() {
    let cases = [
        (
            "{ Integer i = 0; while (i < 3) { print(i); i = i + 1; } }",
            "012",
            0,
        ),
        (
            "{ Integer i = 5; do { print(i); i = i + 1; } while (i < 3); }",
            "5",
            0,
        ),
        ("for (Real r = 1; r < 5; r * 2) print(r);", "124", 0),
        (
            "{ Boolean b; if (b) print(1); elseif (!b) print(2); else print(3); }",
            "3",
            0,
        ),
        ("{ Boolean b; if (b) print(1); else print(2); }", "", 3),
        ("{ print(1); { Post false; } print(2); }", "1", 1),
        (
            "UncheckedSequence { print(1); { Post false; } print(2); }",
            "12",
            0,
        ),
        ("Try { { Post false; } print(1); print(2); }", "1", 0),
        ("Try { { Post false; } { Pre false; } }", "", 1),
        ("{ if (true) { Post false; } print(1); }", "1", 0),
        (
            "{ Real r; r = 7 / 2; print(r); r = 7 / 2 + 1; print(\" \", r); }",
            "3.5 4",
            0,
        ),
    ];
    for (plan, output, status) in cases {
        assert_eq!(printed(plan, NO_EVENTS, status), output, "{plan}");
    }
}

#[test]
fn what_nasas_compiler_gets_wrong_is_right() {
    let cases = [
        ("{ Integer i = 7; print(i * 1.0 / 2); }", "3.5", 0),
        ("{ Integer a[1] = #(4); print(-a[0]); }", "-4", 0),
        ("Try { Post false; print(1); print(2); }", "1", 1),
        (
            "{ Boolean b = false; Try { End b; { Post false; b = true; } print(1); } }",
            "",
            1,
        ),
        ("if (true) { Skip true; print(1); } else print(2);", "", 0),
        (
            "if (false) { Skip false; print(1); } else print(2);",
            "2",
            0,
        ),
        (
            "{ Integer i = 0; do { Repeat i < 2; i = i + 1; } while (false); print(i); }",
            "2",
            0,
        ),
        (
            "{ { Skip true; OnMessage \"m\" print(1); } print(2); }",
            "2",
            0,
        ),
        (
            "Integer Lookup step; for (Integer i = 0; i < 5; i + Lookup(step)) print(i);",
            "024",
            0,
        ),
    ];
    for (plan, output, status) in cases {
        let script = "initial-state { state step () = 2 : int; } script { }";
        assert_eq!(printed(plan, script, status), output, "{plan}");
    }
}

#[test]
fn a_handler_serves_its_request() {
    let script = "script {
        simultaneous { command ReceiveCommand (\"Add\" : string) = \"h\" : string; command-success ReceiveCommand (\"Add\" : string); }
        simultaneous { command GetParameter (\"h\" : string, 0 : int) = 4 : int; command-success GetParameter (\"h\" : string, 0 : int); }
        delay;
        command-success SendReturnValue (\"h\" : string, true : bool);
    }";
    assert_eq!(
        printed("OnCommand \"Add\" (Integer n) print(n + 1);", script, 0),
        "5"
    );
}

#[test]
fn a_fault_names_the_users_line_and_statement() {
    let plan = "#include \"h.h\"\nMain: {\n  Integer a[2];\n  a[LAST] = 1;\n  print(1);\n}";
    let folder = Folder::with(&[
        ("p.plp", plan),
        ("h.h", "\n\n\n#define LAST 2\n"),
        ("s.pst", NO_EVENTS),
    ]);
    folder
        .plexec("run p.plp --script s.pst")
        .exits(1)
        .says(&["p.plp:4", "a[2] = 1"]);
    // Here the block and its statement are one node.
    folder.write("p.plp", plan.replace("print(1);", ""));
    folder
        .plexec("run p.plp --script s.pst")
        .exits(1)
        .says(&["p.plp:4: fault in Main"]);
}

#[test]
fn compile_checks_calls_without_their_libraries() {
    let with_call = |call: &str| {
        let plan = format!(
            "LibraryAction Dig(InOut Real depth);\nMain: {{ Real d = 1; Post NodeSucceeded(Dig);\nLibraryCall Dig({call}); }}"
        );
        Folder::with(&[("p.ple", &plan)]).plexec("compile p.ple -o -")
    };
    assert!(
        with_call("depth = d")
            .exits(0)
            .stdout
            .contains("<LibraryNodeCall>")
    );
    with_call("")
        .exits(0)
        .says(&["warning[missing-argument]", "p.ple:3"]);
    with_call("depth = d + 1")
        .exits(2)
        .prints("")
        .says(&["`depth` is InOut", "p.ple:3"]);
    with_call("depth = \"deep\"")
        .exits(2)
        .says(&["must be Real"]);
}

#[test]
fn compile_loses_nothing() {
    let folder = Folder::with(&[
        ("p.plp", "#include \"h.h\"\nf();"),
        ("h.h", "Command f;"),
        ("bad.ple", "{ Integer i; i = \"a\"; }"),
        ("old.plx", "old"),
    ]);
    folder
        .plexec("compile p.plp -o ./p.plp")
        .exits(2)
        .says(&["would overwrite"]);
    folder
        .plexec("compile p.plp -o h.h")
        .exits(2)
        .says(&["would overwrite"]);
    folder
        .plexec("compile bad.ple -o old.plx")
        .exits(2)
        .says(&["bad.ple:1"]);
    folder
        .plexec("compile p.plp -o nowhere/p.plx")
        .exits(2)
        .says(&["cannot write nowhere/p.plx"]);
    assert_eq!(
        [folder.read("h.h"), folder.read("old.plx")],
        ["Command f;", "old"]
    );
    folder.plexec("compile p.plp -o old.plx").exits(0);
    assert!(folder.read("old.plx").contains("<PlexilPlan>"));
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[test]
fn warnings_can_be_allowed_and_are_limited() {
    let many: String = (0..250).map(|n| format!("Integer v{n};\n")).collect();
    let folder = Folder::with(&[("p.ple", &format!("{{ {many} }}"))]);
    folder
        .plexec("check p.ple")
        .exits(0)
        .says(&["warning[unused]", "and 50 more", "250 warnings"]);
    folder
        .plexec("check p.ple --allow unused")
        .exits(0)
        .says(&[" 0 warnings"]);
    folder
        .plexec("check p.ple --allow unsed")
        .exits(2)
        .says(&["unused"]);
}

/// The `key` of each event of one kind, under PLEXIL 4.6 and under PLEXIL 6.
fn under_both(plan: &str, script: &str, kind: &str, key: &str) -> [String; 2] {
    let folder = Folder::with(&[("p.ple", plan), ("s.pst", script)]);
    ["plexil4", "plexil6"].map(|semantics| {
        folder
            .plexec(&format!(
                "run p.ple --script s.pst --trace t --semantics {semantics}"
            ))
            .exits(3);
        folder
            .events("t", kind)
            .iter()
            .map(|event| event[key].to_string())
            .collect()
    })
}

#[test]
fn in_plexil_6_an_update_does_not_end_the_macro_step() {
    let plan = "Command f; Concurrence { U: Update; { Start NodeExecuting(U); f(); } }";
    assert_eq!(under_both(plan, NO_EVENTS, "command", "macro"), ["2", "1"]);
}

#[test]
fn in_plexil_6_an_abort_ends_the_macro_step() {
    let plan = "Command f; Command g; Concurrence { F: { Exit Lookup(time) > 0; f(); } { Start F.state == FAILING; g(); } }";
    assert_eq!(
        under_both(
            plan,
            "script { state time () = 1 : real; }",
            "command",
            "macro"
        ),
        ["12", "13"]
    );
}

#[test]
fn in_plexil_6_a_nodes_priority_ranks_its_command() {
    let plan = "Command f; C: Concurrence {
        A: { Priority 2; Resource Name = \"arm\", Priority = 1; f(); }
        B: { Priority 1; Resource Name = \"arm\", Priority = 2; f(); } }";
    assert_eq!(
        under_both(plan, NO_EVENTS, "deny", "node"),
        ["\"C.B\"", "\"C.A\""]
    );
}
