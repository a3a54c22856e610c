//! Tolerances, computed arguments and pulled states.

use exec_core::NodeState::{Finished, Waiting};
use exec_core::{Receipt, Type, Value};

use crate::support::Bench;

#[test]
fn a_tolerance_is_measured_from_the_held_value() {
    let mut bench = Bench::default();
    bench.set("level", &[], 0.0);
    bench.add("Real Lookup level;\nP: { StartCondition Lookup(level, 1.0) > 1.2; }");
    for (level, state) in [
        (0.9, Waiting),
        (1.0, Waiting),
        (1.9, Waiting),
        (2.0, Finished),
    ] {
        bench.set("level", &[], level);
        assert_eq!(bench.state("P"), state, "at {level}");
    }
}

#[test]
fn a_computed_argument_is_followed() {
    let mut bench = Bench::running(
        "Integer Lookup which;\nBoolean Lookup open(Integer door);\nP: { StartCondition Lookup(open(Lookup(which))); }",
    );
    bench.set("which", &[], 1);
    bench.set("open", &[2.into()], true);
    assert_eq!(bench.state("P"), Waiting);
    let watched = bench.executive.watched_states();
    let arguments: Vec<_> = watched
        .iter()
        .map(|&id| bench.executive.state(id).unwrap().1)
        .collect();
    assert_eq!(arguments, [&[][..], &[Value::Integer(1)]]);
    bench.set("which", &[], 2.0);
    assert_eq!(bench.state("P"), Finished);
    assert_eq!(bench.executive.watched_states(), []);
}

#[test]
fn a_value_of_the_wrong_type_is_unknown() {
    let mut bench = Bench::running("Integer Lookup n;\nP: { StartCondition isKnown(Lookup(n)); }");
    assert_eq!(bench.set("n", &[], 1.5), Receipt::WrongType(Type::INTEGER));
    assert_eq!(bench.set("n", &[], "2"), Receipt::WrongType(Type::INTEGER));
    assert_eq!(bench.state("P"), Waiting);
    assert_eq!(bench.set("n", &[], 2.0), Receipt::Accepted);
    assert_eq!(bench.state("P"), Finished);
}

#[test]
fn a_state_is_pulled_once_in_each_macro_step_that_needs_it() {
    let mut bench = Bench::default();
    bench.host.pulled.extend([("a", 2.into()), ("b", 5.into())]);
    bench.add(
        "Integer Lookup a;\nInteger Lookup b(Integer n);
         P: { Integer x, y; EndCondition false;
           Both: Concurrence { x = Lookup(a); y = Lookup(b(Lookup(a))); }
           x = x + Lookup(a);
         }",
    );
    assert_eq!(bench.host.pulls, ["a", "b 2", "a"]);
    assert_eq!((bench.value("x"), bench.value("y")), (4.into(), 5.into()));
}

#[test]
fn states_that_were_only_pulled_do_not_pile_up() {
    let mut bench = Bench::default();
    bench.host.pulled.insert("cell", 1.into());
    bench.add(
        "Integer Lookup cell(Integer n);
         P: { Integer n = 0; Scan: { RepeatCondition n < 50000; n = n + Lookup(cell(n)); } }",
    );
    assert_eq!(bench.host.pulls.len(), 50_000);
    assert!(bench.executive.states().count() < 5_000);
}

#[test]
fn every_change_of_side_of_a_constant_is_seen() {
    let readings = [
        -1.0,
        -0.0,
        0.0,
        0.5,
        1.0,
        1.5,
        2.0,
        3.0,
        f64::INFINITY,
        f64::NAN,
    ];
    let conditions = [
        "Lookup(x) > 1",
        "Lookup(x) >= 1",
        "1 == Lookup(x)",
        "Lookup(x) != 0",
        "Lookup(x) < 2 && Lookup(x) > 0",
        "Lookup(x) > 5 || Lookup(x) * 2 == 3",
        "Lookup(x) > 5 || Lookup(x, 0.1) == 3",
    ];
    for ty in ["Real", "Integer"] {
        for condition in conditions {
            for (old, new) in readings
                .iter()
                .flat_map(|&old| readings.map(|new| (old, new)))
            {
                let mut bench = Bench::default();
                bench.set("x", &[], old);
                bench.add(&format!(
                    "{ty} Lookup x;\nP: Concurrence {{ Leaf: {{ Start {condition}; }}
                       Guarded: {{ Exit {condition}; Inner: {{ Start false; }} }} }}"
                ));
                let mut has_held = bench.value(condition) == true.into();
                bench.set("x", &[], new);
                has_held |= bench.value(condition) == true.into();
                for node in ["Leaf", "Guarded"] {
                    let is_finished = bench.state(node) == Finished;
                    assert_eq!(
                        is_finished, has_held,
                        "{node}: {ty} {condition}, {old} to {new}"
                    );
                }
            }
        }
    }
}
