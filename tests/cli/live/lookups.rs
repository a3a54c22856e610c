//! The clock, and lookups that are pulled or grow old.

use super::Bench;

#[test]
fn time_is_seconds_since_the_epoch_and_an_idle_executive_wakes_only_at_its_deadline() {
    let plan = "Root: { Pause: Wait 0.2;
        pprint(Lookup(time) > 1.7e9, Pause.EXECUTING.END >= Pause.EXECUTING.START + 0.2); }";
    let bench = Bench::new(plan, "");
    bench.start_plan(&[]).end().has(0, &["1 1"]);
    assert!(bench.stats()["wakes"].as_u64().unwrap() <= 1);
}

#[test]
fn a_pulled_lookup_is_asked_for_at_each_reading() {
    let plan = "Root: { pprint(Lookup(Level)); pprint(Lookup(Level)); }";
    let bench = Bench::new(
        plan,
        "ready; hear; state Level 1; hear; state Level 2; linger",
    );
    bench
        .run_configured("read_timeout = 60\n[lookups.Level]\npull = true")
        .has(0, &["1", "2"]);
    assert_eq!(
        bench.heard(),
        [r#"{"type":"lookup","name":"Level","args":[]}"#; 2]
    );
}

#[test]
fn a_periodic_lookup_is_read_only_while_it_is_watched() {
    let plan = "Root: { Watch: { EndCondition Lookup(Level) >= 4; } Wait 0.3; }";
    let bench = Bench::new(
        plan,
        "ready; n=0; while :; do hear; n=$((n + 1)); state Level $n; done",
    );
    bench
        .run_configured("[lookups.'Lev*']\nperiod = '10ms'")
        .has(0, &[]);
    assert_eq!(bench.heard().len(), 4);
}

#[test]
fn a_slow_pulled_lookup_holds_up_nothing_and_its_answer_still_comes() {
    let plan = "Root: Concurrence { Watch: { EndCondition Lookup(Level) == 9; } Go(); }";
    let bench = Bench::new(
        plan,
        "ready; hear; hear; handle SUCCESS; state Level 9; linger",
    );
    let ended = bench.run_configured("read_timeout = '1ms'\n[lookups.Level]\npull = true");
    ended.has(0, &[]).says(&["`read_timeout`"]);
}

#[test]
fn a_pulled_value_of_the_wrong_type_is_unknown_with_a_warning() {
    let bench = Bench::new(
        "Root: pprint(Lookup(Level));",
        "ready; hear; state Level true; linger",
    );
    let ended = bench.run_configured("read_timeout = 60\n[lookups.Level]\npull = true");
    ended
        .has(0, &["UNKNOWN"])
        .says(&["adapter `robot`: `Level` is the Boolean true"]);
}

#[test]
fn a_state_that_is_too_old_is_unknown() {
    let plan = "Root: { StartCondition !isKnown(Lookup(Level)); pprint(Lookup(Done)); }";
    let bench = Bench::new(plan, "state Level 1; state Done true; ready; linger");
    bench
        .run_configured("[lookups.Level]\nmax_age = '20ms'")
        .has(0, &["1"]);
}

#[test]
fn states_with_arguments_are_apart() {
    let plan = "Real Lookup Joint(Integer); Root: pprint(Lookup(Joint(1)), Lookup(Joint(2)));";
    let robot = r#"say '{"type":"state","name":"Joint","args":[2.0],"value":0.5}'; ready; linger"#;
    Bench::new(plan, robot).run().has(0, &["UNKNOWN 0.5"]);
}

#[test]
fn a_period_leaves_alone_an_adapter_that_only_pushes() {
    let bench = Bench::new("Real Lookup Battery; Root: pprint(Lookup(Battery));", "");
    bench.write(
        "config.toml",
        "[adapters.rover]\ntype = 'rover'\n[lookups.'*']\nperiod = 1",
    );
    bench
        .start_plan(&["--config", "config.toml"])
        .end()
        .has(0, &["1"]);
}
