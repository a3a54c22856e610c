//! What goes to a process and comes back, and which replies count.

use super::Bench;

#[test]
fn the_demo_drives_the_rover_to_success_from_any_folder() {
    let ended = Bench::new("", "").start(&["demo"]).end();
    ended
        .has(0, &[])
        .says(&["at (10.0, 0.0)", "pictures 10", "SUCCESS"]);
}

#[test]
fn the_demo_stops_early_when_a_wheel_sticks() {
    let ended = Bench::new("", "")
        .start(&["demo", "--stick-after", "1.5"])
        .end();
    ended.has(0, &[]).says(&["at (1.5, 0.0)", "wheel stuck"]);
    assert!(!ended.stderr.contains("pictures 3"));
}

#[test]
fn commands_and_updates_have_the_documented_shape() {
    let plan = r#"Root: { Integer n; Real none; Real pair[2] = #(1.0 2.5);
        Go(1.5, 2, true, "a \"b\"", none, pair);
        n = Count();
        Report: Update x = n, y = "z"; }"#;
    let bench = Bench::new(
        plan,
        "ready; hear; handle SUCCESS; hear; give 3; handle SUCCESS; hear; ack; linger",
    );
    bench.run().has(0, &[]);
    let expected = [
        r#"{"type":"command","id":1,"name":"Go","args":[1.5,2,true,"a \"b\"",null,[1.0,2.5]]}"#,
        r#"{"type":"command","id":2,"name":"Count","args":[]}"#,
        r#"{"type":"update","id":3,"node":"Root.Report","pairs":{"x":3,"y":"z"}}"#,
    ];
    assert_eq!(bench.heard(), expected);
}

#[test]
fn a_command_larger_than_the_pipe_arrives_whole_and_in_order() {
    let plan = "Root: Concurrence { Real big[20000]; A: Go(big); B: Go(1); }";
    let bench = Bench::new(
        plan,
        "ready; head -n 2 > heard; handle SUCCESS 1; handle SUCCESS 2; linger",
    );
    bench.run().has(0, &[]);
    let heard = bench.heard();
    assert_eq!(heard[0].matches("null").count(), 20_000);
    assert!(heard[1].ends_with("[1]}"));
}

#[test]
fn lines_may_have_a_bom_crlf_blanks_and_more_keys() {
    let robot = r#"printf '\357\273\277{"type":"state","name":"Level","value":2,"unit":"m"}\r\n\r\n'; ready; linger"#;
    Bench::new("Root: pprint(Lookup(Level));", robot)
        .run()
        .has(0, &["2"]);
}

#[test]
fn a_final_handle_stands() {
    let plan = "Root: { Task: { EndCondition Lookup(Done); Go(); } pprint(Task.command_handle); }";
    let robot = "ready; hear; handle SUCCESS; handle SENT_TO_SYSTEM; handle FAILED; state Done true; linger";
    let bench = Bench::new(plan, robot);
    bench.run().has(0, &["COMMAND_SUCCESS"]);
    assert_eq!(bench.count("dropped_replies"), 2);
}

#[test]
fn replies_that_come_twice_or_unasked_are_dropped_and_counted() {
    let plan = "Root: { Integer n; Task: { EndCondition Lookup(Done); n = Count(); } pprint(n); }";
    let robot = "ready; hear; give 1; give 2; handle SUCCESS; handle SUCCESS; handle SUCCESS 99; aborted; ack
        state Done true; linger";
    let bench = Bench::new(plan, robot);
    bench.run().has(0, &["1"]);
    assert_eq!(bench.count("dropped_replies"), 5);
    assert_eq!(bench.stats()["counters"]["dropped_replies"], 5);
}

#[test]
fn a_late_reply_does_not_reach_the_next_iteration() {
    let plan =
        "Root: for (Integer i = 0; i < 2; i + 1) { Task: Go(); pprint(Task.command_handle); }";
    let robot = "ready; hear; first=$id; handle ACCEPTED; hear; handle FAILED $first; handle SUCCESS; linger";
    let bench = Bench::new(plan, robot);
    bench.run().has(0, &["COMMAND_ACCEPTED", "COMMAND_SUCCESS"]);
    assert_eq!(bench.count("dropped_replies"), 1);
}

#[test]
fn an_abort_goes_out_before_its_command_is_acknowledged() {
    let plan = "Root: Concurrence { Task: { ExitCondition Lookup(Done); Go(); } }";
    let bench = Bench::new(plan, "ready; hear; state Done true; hear; aborted; linger");
    bench.run().has(0, &[]);
    assert_eq!(bench.heard()[1], r#"{"type":"abort","id":1}"#);
    assert_eq!(bench.count("abort_timeouts"), 0);
}

#[test]
fn an_abort_that_is_never_acknowledged_times_out() {
    let plan = "Root: { Task: { ExitCondition Lookup(Done); Go(); } pprint(Task.command_handle); }";
    let bench = Bench::new(plan, "ready; hear; state Done true; linger");
    let ended = bench.run_configured("abort_timeout = '20ms'");
    ended
        .has(0, &["COMMAND_ABORT_FAILED"])
        .says(&["the abort of `Go` timed out"]);
    assert_eq!(bench.count("abort_timeouts"), 1);
}

#[test]
fn a_value_of_the_wrong_type_is_unknown_with_one_warning() {
    let plan = "Root: { Integer n = 7; n = Count(); pprint(n, Lookup(Level)); }";
    let robot = r#"state Level 1; state Level '"high"'; state Level true; ready
        hear; give 2.5; handle SUCCESS; linger"#;
    let ended = Bench::new(plan, robot).run_configured("");
    ended.has(0, &["UNKNOWN UNKNOWN"]);
    for subject in ["`Level`", "the result of `Count`"] {
        let warning = format!("adapter `robot`: {subject} is the");
        assert_eq!(
            ended.stderr.matches(&warning).count(),
            1,
            "{}",
            ended.stderr
        );
    }
}

#[test]
fn an_object_is_unknown_and_nan_is_a_real() {
    let plan = "Root: pprint(Lookup(Done), Lookup(Level));";
    let ended = Bench::new(
        plan,
        "state Done '{}'; state Level -Infinity; ready; linger",
    )
    .run();
    ended
        .has(0, &["UNKNOWN -inf"])
        .says(&["the value of `Done` is an object"]);
}

#[test]
fn the_log_follows_verbosity() {
    let bench = Bench::new("Root: Go();", "ready; hear; handle SUCCESS; linger");
    let mentions = |flags: &[&str]| {
        bench
            .start_robot(flags)
            .end()
            .stderr
            .contains("`Go` goes to")
    };
    assert_eq!(
        [mentions(&[]), mentions(&["-v"]), mentions(&["-vv"])],
        [false, false, true]
    );
}

#[test]
fn statistics_give_steps_queues_and_latencies() {
    let bench = Bench::new(
        "Root: { Go(); Go(); }",
        "ready; while :; do hear; handle SUCCESS; done",
    );
    bench.run().has(0, &[]);
    let stats = bench.stats();
    assert_eq!(stats["counters"]["commands"], 2);
    assert_eq!(
        stats["step_latency_us"]["count"],
        stats["counters"]["macro_steps"]
    );
    assert_eq!(stats["reaction_latency_us"]["count"], 2);
    let [p50, p99, max] =
        ["p50", "p99", "max"].map(|key| stats["step_latency_us"][key].as_f64().unwrap());
    assert!(0.0 < p50 && p50 <= p99 && p99 <= max);
    assert!(bench.count("max_queue_in") >= 1);
}
