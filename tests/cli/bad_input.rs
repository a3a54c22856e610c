//! What `plexec run` and `plexec check` say of plans, scripts and outputs that cannot be used.

use crate::support::Folder;

#[test]
fn all_of_a_plans_errors_come_in_one_go() {
    let plan = "Command go(Real m);
P: {
  Integer count;
  cuont = 1;
  count = 1.5;
  go(\"far\");
  Late: { StartCondition Erly.state == FINISHED; }
  Early: {}
}";
    Folder::with(&[("p.ple", plan)])
        .plexec("check p.ple")
        .exits(2)
        .says(&[
            "p.ple:4",
            "did you mean `count`?",
            "p.ple:5",
            "p.ple:6",
            "p.ple:7",
            "did you mean `Early`?",
            "4 errors",
        ]);
}

#[test]
fn a_missing_or_cyclic_library_is_named_with_its_call() {
    let calls =
        |own: &str, other: &str| format!("LibraryAction {other};\n{own}: LibraryCall {other};");
    let folder = Folder::with(&[("A.ple", &calls("A", "B")), ("B.ple", &calls("B", "C"))]);
    folder
        .plexec("run A.ple --mock")
        .exits(2)
        .says(&["B.ple:2", "cannot find the library `C`"]);
    folder.write("C.ple", calls("C", "B"));
    folder
        .plexec("run A.ple --mock")
        .exits(2)
        .says(&["C.ple:2", "B -> C -> B"]);
}

#[test]
fn a_runaway_expansion_of_libraries_is_refused_before_it_is_made() {
    let folder = Folder::with(&[("L64.ple", "L64: {}")]);
    for level in 0..64 {
        let next = format!("L{}", level + 1);
        let text = format!(
            "LibraryAction {next};\nL{level}: {{ LibraryCall {next}; LibraryCall {next}; }}"
        );
        folder.write(&format!("L{level}.ple"), text);
    }
    folder
        .plexec("run L0.ple --mock")
        .exits(2)
        .says(&["L0.ple:2", "more than 2000000 nodes"]);
}

#[test]
fn a_runaway_expansion_of_aliases_is_refused() {
    let folder = Folder::with(&[("L60.ple", "L60: { In Integer x; StartCondition x > 0; }")]);
    for level in 0..60 {
        let next = format!("L{}", level + 1);
        let own = if level == 0 {
            "Integer x = 1;"
        } else {
            "In Integer x;"
        };
        let text = format!(
            "LibraryAction {next}(In Integer x);\nL{level}: {{ {own} LibraryCall {next}(x = x + x); }}"
        );
        folder.write(&format!("L{level}.ple"), text);
    }
    folder
        .plexec("run L0.ple --mock")
        .exits(2)
        .says(&["L60.ple:1", "operators and operands"]);
}

#[test]
fn an_array_past_the_limit_is_refused() {
    let folder = Folder::with(&[("p.ple", "P: { Real a[2000000000]; }")]);
    folder
        .plexec("run p.ple --mock")
        .exits(2)
        .says(&["p.ple:1", "1000000"]);
}

#[test]
fn a_reply_that_matches_no_command_says_which_do_wait() {
    let script = r#"<PLEXILScript><Script>
<CommandAck name="go" type="string"><Param type="int">3</Param><Result>COMMAND_SUCCESS</Result></CommandAck>
</Script></PLEXILScript>"#;
    let folder = Folder::with(&[
        ("p.ple", "Command go(Integer n);\nP: go(2);"),
        ("s.psx", script),
    ]);
    folder.plexec("run p.ple --script s.psx").exits(2).says(&[
        "s.psx:2",
        "`go(3)` was never sent",
        "`go(2)`",
    ]);
}

#[test]
fn print_declared_without_parameters_is_only_a_warning() {
    let folder = Folder::with(&[("p.ple", "Command print();\nP: print(1, true);")]);
    folder
        .plexec("run p.ple --mock")
        .exits(0)
        .prints("11")
        .says(&["warning", "p.ple:1"]);
}

#[test]
fn a_trace_never_replaces_an_input() {
    let folder = Folder::with(&[("p.ple", "P: {}")]);
    folder
        .plexec("run p.ple --mock --trace ./p.ple")
        .exits(2)
        .says(&["would overwrite"]);
    assert_eq!(folder.read("p.ple"), "P: {}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_trace_that_cannot_be_written_is_an_error() {
    let folder = Folder::with(&[("p.ple", "P: {}")]);
    folder
        .plexec("run p.ple --mock --trace /dev/full")
        .exits(2)
        .says(&["cannot write the trace /dev/full"]);
    folder
        .plexec("run p.ple --mock --trace no/such/t")
        .exits(2)
        .says(&["cannot write no/such/t"]);
}

#[test]
fn a_dash_is_not_taken_for_the_name_of_a_file() {
    let folder = Folder::with(&[("p.ple", "P: {}")]);
    for flag in ["--trace", "--stats", "--record"] {
        folder
            .plexec(&format!("run p.ple {flag} -"))
            .exits(2)
            .says(&[flag, "needs a file"]);
    }
    assert!(!folder.path("-").exists());
}

#[test]
fn a_script_that_plexec_writes_is_read_back_under_any_name() {
    let folder = Folder::with(&[("p.ple", "Boolean Lookup ok; P: { Post Lookup(ok); }")]);
    folder
        .plexec("verify p.ple --ltl G!{P.outcome==FAILURE} --counterexample c.pst")
        .exits(1);
    folder
        .plexec("run p.ple --script c.pst")
        .exits(1)
        .says(&["P: FAILURE"]);
}

#[test]
fn another_letter_case_is_met_with_the_right_spelling() {
    let folder = Folder::with(&[
        ("a.ple", "A: { Boolean b = TRUE; }"),
        ("b.plp", "#include \"inc/defs.h\"\nB: {}"),
        ("inc/Defs.h", ""),
    ]);
    folder
        .plexec("check a.ple")
        .exits(2)
        .says(&["did you mean `true`?"]);
    folder
        .plexec("check b.plp")
        .exits(2)
        .says(&["did you mean `Defs.h`?"]);
}
