//! Adapters that exit, hang, babble or flood.

use super::Bench;

/// Notices both signs of a lost adapter, and then recovers.
const RECOVERING: &str = "Root: {
    pprint(Lookup(Level));
    Task: Go();
    Recover: { StartCondition !isKnown(Lookup(Level)); pprint(Task.command_handle); } }";

const RECOVERED: [&str; 2] = ["5", "COMMAND_INTERFACE_ERROR"];

fn misbehaving(misdeed: &str) -> Bench {
    Bench::new(
        RECOVERING,
        &format!("state Level 5; ready; hear; {misdeed}"),
    )
}

#[test]
fn the_plan_recovers_from_a_process_that_breaks_down() {
    for (misdeed, cause) in [
        ("exit 7", "it exited with status 7"),
        ("kill -9 $$", "it was ended by signal"),
        ("sleep 600 & exit 0", "it exited with status 0"),
        ("exec >&-; sleep 600", "it closed its output"),
        (
            "say 'hello'; sleep 600",
            "line 3 of its output is no message, as it is not JSON: hello",
        ),
        (r"printf '\377\033[2J\n'; linger", r"\u{1b}[2J"),
        ("say '[1]'; linger", "it has no text for \"type\""),
        ("handle SUCESS; linger", "not one such as COMMAND_SUCCESS"),
        ("handle SUCCESS null; linger", "no whole number for \"id\""),
        ("yes | tr -d '\\n'", "longer than 16 MiB"),
    ] {
        let bench = misbehaving(misdeed);
        bench.run().has(0, &RECOVERED).says(&[cause]);
        assert_eq!(bench.count("failures"), 1);
    }
}

#[test]
fn the_plan_recovers_from_a_process_that_hangs() {
    let bench = misbehaving("linger");
    let ended = bench.start_robot(&["--adapter-timeout", "0.05"]).end();
    ended
        .has(0, &RECOVERED)
        .says(&["said nothing for 50ms (`timeout`)"]);
}

#[test]
fn a_hung_command_is_aborted_in_case_it_wakes() {
    let bench = misbehaving("linger");
    bench.run_configured("timeout = '50ms'").has(0, &RECOVERED);
    assert!(bench.heard()[1].contains("abort"));
}

#[test]
fn a_missed_heartbeat_ends_an_acknowledged_command() {
    let plan = "Root: { EndCondition Self.command_handle == COMMAND_SUCCESS;
        PostCondition Self.command_handle == COMMAND_INTERFACE_ERROR; Go(); }";
    let bench = Bench::new(plan, "ready; hear; handle ACCEPTED; linger");
    bench
        .run_configured("heartbeat = 0.3")
        .has(0, &[])
        .says(&["`heartbeat`"]);
}

#[test]
fn a_process_that_never_reads_holds_up_no_other() {
    let plan = "Root: Concurrence { Real big[50000]; ExitCondition Fine.state == FINISHED;
        Stuck: Go(big); Fine: { Rescue(); pprint(\"rescued\"); } }";
    let bench = Bench::new(plan, "ready; sleep 600");
    bench.robot("other.sh", "ready; hear; handle SUCCESS; linger");
    let other = "abort_timeout = 0.01\n[adapters.other]\ntype = 'process'\ncommand = 'sh other.sh'\ncommands = 'Rescue'";
    bench
        .start_configured("stop_timeout = 0.3", other)
        .end()
        .has(1, &["rescued"]);
}

#[test]
fn commands_to_a_dead_process_end_at_once_and_the_run_then_stalls() {
    let plan = "Root: { A: Go(); B: Go(); pprint(B.command_handle); Never: { StartCondition Lookup(Done); } }";
    let ended = Bench::new(plan, "ready; hear").run();
    ended.has(3, &["COMMAND_INTERFACE_ERROR"]).says(&["Never"]);
}

#[test]
fn what_a_process_says_before_it_exits_counts() {
    let plan =
        "Root: { StartCondition Lookup(Done); Real seen; seen = Lookup(Level); pprint(seen); }";
    Bench::new(plan, "ready; state Level 4; state Done true")
        .run()
        .has(0, &["4"]);
}

#[test]
fn an_adapter_that_does_not_start_is_bad_input() {
    let bench = Bench::new("Root: pprint(1);", "exit 4");
    bench
        .run()
        .has(2, &[])
        .says(&["did not start: it exited with status 4"]);
    let ended = bench.start_plan(&["--adapter", "./no-such-robot"]).end();
    ended.has(2, &[]).says(&["cannot run `./no-such-robot`"]);
    bench.robot("robot.sh", "state Level 1; linger");
    bench
        .run_configured("start_timeout = 0.05")
        .has(2, &[])
        .says(&["did not say `ready`"]);
}

#[test]
fn a_flood_is_bounded_and_loses_no_reply() {
    let plan = "Root: { for (Integer i = 0; i < 5; i + 1) SynchronousCommand Go() Checked; pprint(Lookup(Level)); }";
    let robot = r#"ready; for round in 1 2 3 4 5; do
        hear; yes '{"type":"state","name":"Level","value":0}' | head -n 5000
        state Level $round; handle SUCCESS; done; linger"#;
    for policy in ["wait", "latest"] {
        let bench = Bench::new(plan, robot);
        bench
            .run_configured(&format!("queue = 2\nwhen_full = '{policy}'"))
            .has(0, &["5"]);
        assert!(bench.count("max_queue_in") <= 4);
        let (dropped, waits) = (bench.count("dropped_states"), bench.count("waits"));
        assert!(if policy == "wait" {
            dropped == 0 && waits > 0
        } else {
            dropped > 0
        });
        assert_eq!(bench.count("dropped_replies"), 0);
    }
}

#[test]
fn a_wait_ends_under_an_endless_flood() {
    let robot = r#"ready; exec yes '{"type":"state","name":"Level","value":0}'"#;
    let bench = Bench::new("Root: { Wait 0.05; pprint(1); }", robot);
    bench
        .start_configured("stop_timeout = 0.2", "")
        .end()
        .has(0, &["1"]);
}

#[test]
fn the_executive_sleeps_once_its_adapter_has_gone() {
    let bench = Bench::new("Root: { Go(); Wait 0.5; }", "ready; hear");
    bench.run_configured("heartbeat = 0.2").has(0, &[]);
    assert!(bench.stats()["wakes"].as_u64().unwrap() < 10);
}
