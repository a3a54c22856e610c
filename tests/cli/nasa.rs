//! The flags and the names of NASA's programs.

use std::process::Command;

use crate::support::{Folder, Ran};

const PLAN: &str = "Command pprint(...); Integer Lookup Level; LibraryAction Leg;
    Root: { LibraryCall Leg; pprint(Lookup(Level)); }";

const GREEDY: &str = r#"Command pprint(...);
    Root: { Use: { Resource Name = "arm", UpperBound = 2, Priority = 1; pprint("granted"); } }"#;

fn folder() -> Folder {
    Folder::with(&[
        ("plans/Root.ple", PLAN),
        ("libs/Leg.ple", "Leg: { }"),
        (
            "world.pst",
            "initial-state { state Level() = 4 : int; } script { }",
        ),
        ("Greedy.ple", GREEDY),
        ("Fails.ple", "Fails: { Post false; }"),
        ("Waits.ple", "Waits: { End false; }"),
    ])
}

/// Runs plexec through a link of this name.
fn link(folder: &Folder, line: &str) -> Ran {
    let mut words = line.split_whitespace();
    let path = folder.path(words.next().unwrap());
    if !path.exists() {
        std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_plexec"), &path).unwrap();
    }
    let mut command = Command::new(path);
    command
        .args(words)
        .current_dir(folder.path(""))
        .output()
        .unwrap()
        .into()
}

#[test]
fn run_takes_their_flags() {
    let folder = folder();
    for libraries in [
        "-L libs",
        "-l libs/Leg.ple",
        "-l libs/Leg",
        "-l Leg -L libs",
        "-l Leg.ple -L libs",
    ] {
        let line = format!("run -p plans/Root.ple -s world.pst {libraries} +r +d");
        folder.plexec(&line).exits(0).prints("4 \n");
    }
    folder.plexec("run -p Fails.ple").exits(1);
    folder.plexec("run -p").exits(2).says(&["-p needs a value"]);
    folder
        .plexec("run -p Fails.ple -r a +r")
        .exits(2)
        .says(&["-r or +r"]);
    folder
        .plexec("run -p Fails.ple -r absent")
        .exits(2)
        .says(&["absent"]);
    assert!(folder.plexec("run -h").exits(0).stdout.contains("+d"));
}

#[test]
fn a_flag_with_no_meaning_gets_one_note() {
    let ran = link(
        &folder(),
        "TestExec -p Fails.ple -s world.pst -v -h host -n 9 -b -v -log file",
    );
    ran.exits(0).prints("").says(&[
        "note: -v has no effect",
        "note: -h",
        "note: -n",
        "note: -b",
        "note: -log",
    ]);
    assert_eq!(ran.stderr.matches("note:").count(), 5);
    folder()
        .plexec("run -p Fails.ple -v")
        .says(&["note: -v only logs more"]);
    assert!(!folder().plexec("run Fails.ple -v").stderr.contains("note:"));
}

#[test]
fn only_a_link_reads_the_usual_files_unasked() {
    let folder = folder();
    folder.write("resource.data", "arm 2");
    for (line, printed) in [
        ("universalExec -p Greedy.ple", "granted \n"),
        ("universalExec -p Greedy.ple +r", ""),
        ("TestExec -p Greedy.ple -s world.pst", "granted \n"),
        ("plexec run -p Greedy.ple", ""),
        ("plexec run -p Greedy.ple -r resource.data", "granted \n"),
    ] {
        link(&folder, line).exits(0).prints(printed);
    }
    let states =
        r#"<ExternalLookups><Lookup name="Level" type="Integer" value="9"/></ExternalLookups>"#;
    let config =
        format!(r#"<Interfaces><Adapter AdapterType="Messages">{states}</Adapter></Interfaces>"#);
    folder.write("interface-config.xml", config);
    folder.write("Leg.ple", "Leg: { }");
    link(&folder, "universalExec -p plans/Root.ple")
        .exits(0)
        .prints("9 \n");
    link(&folder, "plexilexec -plan plans/Root.ple")
        .exits(0)
        .prints("9 \n");
    link(&folder, "plexec run -p plans/Root.ple -L .").exits(2);
}

#[test]
fn plexiltest_finds_the_script_or_uses_an_empty_one() {
    let folder = folder();
    let line = "plexiltest -p plans/Root.ple -libraryPath libs";
    link(&folder, line)
        .exits(0)
        .prints("UNKNOWN \n")
        .says(&["an empty one"]);
    folder.write("scripts/Root.pst", folder.read("world.pst"));
    link(&folder, line).exits(0).prints("4 \n");
    link(&folder, "TestExec -p plans/Root.ple")
        .exits(2)
        .says(&["-s SCRIPT"]);
}

#[test]
fn a_links_status_does_not_depend_on_the_plans_outcome() {
    let folder = folder();
    link(&folder, "universalExec -p Fails.ple")
        .exits(0)
        .says(&["FAILURE"]);
    link(&folder, "TestExec -p Waits.ple -s world.pst").exits(0);
    link(&folder, "universalExec -p Waits.ple").exits(3);
    link(&folder, "universalExec -p Absent.plx").exits(2);
}

#[test]
fn debug_markers_log_nodes_and_the_others_get_one_note() {
    let folder = folder();
    folder.write(
        "Debug.cfg",
        "#:Node:transition\n:Node:outcome # why\n Node:fail\n:Luv\n:Luv\n:Timebase\n",
    );
    let line = "TestExec -p Fails.ple -s world.pst";
    let ran = link(&folder, line);
    ran.exits(0).prints("").says(&[
        "[Node:outcome]Outcome of Fails 0x",
        " is POST_CONDITION_FAILED\n",
        "no effect here: Luv, Timebase;",
    ]);
    assert!(!ran.stderr.contains("Transitioning"));
    assert!(
        !link(&folder, &format!("{line} +d"))
            .stderr
            .contains("[Node")
    );
    folder.write("all.cfg", ":Node");
    let said = [
        "from INACTIVE to WAITING at 0",
        "[Node:clock]Node 'Fails' finished at 0 (FAILURE)",
    ];
    folder
        .plexec("run -p Fails.ple -s world.pst -d all.cfg")
        .says(&said);
}

#[test]
fn plexilc_compiles_each_file() {
    let folder = folder();
    folder.write("Broken.ple", "Broken: {");
    link(&folder, "plexilc -e Broken.ple Waits.ple").exits(2);
    assert!(!folder.path("Waits.plx").exists());
    link(&folder, "plexilc Broken.ple Waits.ple")
        .exits(2)
        .says(&["Broken.ple:1"]);
    assert!(folder.path("Waits.plx").exists());
    link(&folder, "plexilc -q -O libs plans/Root.ple world.pst").exits(0);
    link(&folder, "plexilc -k -o libs/Leg.plx libs/Leg.ple")
        .exits(0)
        .says(&["note: -k"]);
    link(&folder, "TestExec -p libs/Root.plx -s libs/world.psx")
        .exits(0)
        .prints("4 \n");
    link(&folder, "plexilc -o x Waits.ple Fails.ple")
        .exits(2)
        .says(&["-O"]);
    link(&folder, "plexilc old.epx")
        .exits(2)
        .says(&["Extended PLEXIL"]);
}
