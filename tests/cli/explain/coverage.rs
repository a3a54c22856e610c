use super::bare;
use crate::support::Folder;

const PLAN: &str = "Boolean Lookup Wet; Boolean Lookup Dark;
Trip: Concurrence {
  Dry: { Skip Lookup(Wet); }
  Light: {
    Pre !Lookup(Dark);
  }
  Never: { Skip true; }
}
";

/// Traces of a dry day and a wet night.
fn trips() -> Folder {
    let folder = Folder::with(&[("trip.ple", PLAN)]);
    for (name, truth) in [("day", false), ("night", true)] {
        let states = format!("state Wet () = {truth} : bool; state Dark () = {truth} : bool;");
        folder.write(
            "world.pst",
            format!("initial-state {{ {states} }} script {{}}"),
        );
        folder
            .plexec(&format!("run trip.ple --script world.pst --trace {name}"))
            .exits(0);
    }
    folder
}

#[test]
fn traces_add_up() {
    let folder = trips();
    folder.plexec("coverage day").exits(0).prints(
        "trip.ple:3: Trip.Dry
  never ended with SKIPPED
  its Skip condition `Lookup(Wet)` was never seen true
trip.ple:4: Trip.Light
  never ended with FAILURE
  its Pre condition `!Lookup(Dark)` was never seen false or unknown
trip.ple:7: Trip.Never
  never ran
nodes that ran: 3 of 4 (75%)
outcomes seen: 4 of 7 (57%)
values of conditions seen: 3 of 5 (60%)
",
    );
    folder.plexec("coverage day night").exits(0).prints(
        "trip.ple:7: Trip.Never
  never ran
nodes that ran: 3 of 4 (75%)
outcomes seen: 6 of 7 (85%)
values of conditions seen: 5 of 5 (100%)
",
    );
}

#[test]
fn lcov_has_lines_functions_and_branches() {
    let folder = trips();
    folder
        .plexec("coverage day day --lcov out.info")
        .exits(0)
        .shows(&["nodes that ran"]);
    let expected = "TN: SF:trip.ple FN:2,Trip FN:3,Trip.Dry FN:4,Trip.Light FN:7,Trip.Never \
        FNDA:2,Trip FNDA:2,Trip.Dry FNDA:2,Trip.Light FNDA:0,Trip.Never FNF:4 FNH:3 \
        BRDA:3,1,2,0 BRDA:3,1,3,2 BRDA:5,2,4,2 BRDA:5,2,5,0 BRDA:7,3,2,2 BRF:5 BRH:3 \
        DA:2,2 DA:3,2 DA:4,2 DA:5,2 DA:7,0 LF:5 LH:4 end_of_record ";
    assert_eq!(folder.read("out.info"), expected.replace(' ', "\n"));
    for input in ["day", "trip.ple"] {
        folder
            .plexec(&format!("coverage day --lcov {input}"))
            .exits(2)
            .says(&["would overwrite"]);
    }
}

#[test]
fn a_bare_trace_shows_nodes_and_outcomes_and_takes_its_lines_from_a_plan() {
    let folder = trips();
    folder.write("bare", bare(&folder.read("night")));
    let ran = folder.plexec("coverage bare");
    ran.exits(0)
        .shows(&["Trip.Dry\n  never ran", "1 of 4", "nothing of conditions"]);
    folder
        .plexec("coverage bare --lcov -")
        .exits(2)
        .says(&["--plan"]);
    folder
        .plexec("coverage bare --plan trip.ple --lcov -")
        .exits(0)
        .shows(&["DA:2,1\nDA:3,0\n"]);
    folder
        .plexec("coverage bare day")
        .exits(0)
        .shows(&["3 of 4", "6 of 7", "3 of 5"]);
}

#[test]
fn plans_with_one_root_name_stay_apart() {
    let folder = trips();
    folder.write("other.ple", "Trip: { Solo: {} }");
    folder.plexec("run other.ple --mock --trace other").exits(0);
    folder
        .plexec("coverage day other")
        .shows(&["nodes that ran: 5 of 6"]);
}
