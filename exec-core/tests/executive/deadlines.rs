//! The next time that a plan waits for.

use exec_core::NodeState::{Finished, Waiting};

use crate::support::Bench;

fn waiting_for(condition: &str, now: f64) -> Bench {
    let mut bench = Bench::default();
    bench.set("time", &[], now);
    bench.add(&format!(
        "Real Lookup time;\nP: {{ StartCondition {condition}; }}"
    ));
    bench
}

#[test]
fn a_deadline_is_the_first_time_at_which_the_condition_holds() {
    let cases = [
        ("Lookup(time) >= 5.0", 0.0, 5.0),
        ("Lookup(time) > 5.0", 0.0, 5f64.next_up()),
        ("Lookup(time) > 5.0", 5.0, 5f64.next_up()),
        ("5.0 == Lookup(time)", 1.0, 5.0),
        ("Lookup(time) - 1700000000.0 >= 0.25", 1.7e9, 1.7e9 + 0.25),
        ("4.0 - Lookup(time) / 2.0 <= 0.0", 0.0, 8.0),
        ("floor(Lookup(time)) >= 7", 0.0, 7.0),
        ("Lookup(time) * Lookup(time) >= 16.0", 0.0, 4.0),
        ("Lookup(time) >= 9.0 || Lookup(time) >= 3.0", 0.0, 3.0),
    ];
    for (condition, now, deadline) in cases {
        let mut bench = waiting_for(condition, now);
        assert_eq!(
            bench.executive.next_deadline(),
            Some(deadline),
            "{condition}"
        );
        bench.set("time", &[], deadline.next_down());
        assert_eq!(bench.state("P"), Waiting, "{condition}");
        bench.set("time", &[], deadline);
        assert_eq!(bench.state("P"), Finished, "{condition}");
        assert_eq!(bench.executive.next_deadline(), None, "{condition}");
    }
}

#[test]
fn a_time_that_has_passed_is_no_deadline() {
    assert_eq!(
        waiting_for("Lookup(time) < 5.0", 6.0)
            .executive
            .next_deadline(),
        None
    );
}

#[test]
fn a_tolerance_holds_a_deadline_back() {
    let mut bench = waiting_for("Lookup(time, 4.0) >= 5.0", 0.0);
    assert_eq!(bench.executive.next_deadline(), Some(5.0));
    bench.set("time", &[], 4.5);
    assert_eq!(bench.executive.next_deadline(), Some(8.5));
    bench.set("time", &[], 8.5);
    assert_eq!(bench.state("P"), Finished);
}

#[test]
fn following_the_deadlines_ends_every_wait_at_any_epoch() {
    for start in [0.0, 0.1, 1.7e9 + 0.123] {
        let mut bench = Bench::default();
        bench.set("time", &[], start);
        bench.add("P: for (Integer i = 0; i < 100; i + 1) { Wait 0.1; }");
        let mut wakes = 0;
        while let Some(deadline) = bench.executive.next_deadline() {
            bench.set("time", &[], deadline);
            wakes += 1;
        }
        assert_eq!((bench.state("P"), wakes), (Finished, 100));
        assert!((bench.executive.time() - start - 10.0).abs() < 1e-4);
    }
}
