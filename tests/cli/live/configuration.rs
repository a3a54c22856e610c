//! Routing, and the errors of a configuration.

use super::Bench;
use crate::support::{Ran, repository};

fn check(bench: &Bench, config: &str) -> Ran {
    bench.write("config.toml", config);
    bench
        .start(&["check", "plan.ple", "--config", "config.toml"])
        .end()
}

#[test]
fn an_error_has_its_line_and_the_nearest_valid_name() {
    let bench = Bench::new("Root: {}", "");
    for (config, line, text) in [
        ("\n[adaptors.a]", 2, "did you mean `adapters`?"),
        (
            "[adapters.a]\ntype = 'proces'",
            2,
            "did you mean `process`?",
        ),
        (
            "[adapters.a]\ntype = 'rover'\n\nsped = 1",
            4,
            "did you mean `speed`?",
        ),
        (
            "[adapters.a]\ntype = 'rover'\ncomands = []",
            3,
            "did you mean `commands`?",
        ),
        (
            "[adapters.a]\ntype = 'rover'\nwhen_full = 'lastest'",
            3,
            "did you mean `latest`?",
        ),
        (
            "[adapters.a]\ntype = 'rover'\nqueue = 0",
            3,
            "a whole number from 1",
        ),
        (
            "[adapters.a]\nspeed = 1\ntpye = 'rover'",
            3,
            "did you mean `type`?",
        ),
        ("[adapters.a]\nspeed = 1", 1, "has no `type`"),
        ("[adapters.a]\ntype = 'process'", 1, "has no `command`"),
        (
            "[adapters.a]\ntype = 'process'\ncommand = []",
            3,
            "must be a program",
        ),
        ("[[adapters]]\ntype = 'rover'", 1, "must be a table"),
        (
            "[lookups.x]\nperiod = -1",
            2,
            "a positive number of seconds",
        ),
        ("version = 2", 1, "reads version 1"),
        ("a = \n", 1, "not TOML"),
        (
            "[adapters]\na = { type = 'rover', commands = 'X' }\nb = { type = 'rover', commands = 'X' }",
            3,
            "two adapters list `X`",
        ),
        (
            "[adapters]\na = { type = 'rover', default = true }\nb = { type = 'rover', default = true }",
            3,
            "two adapters are the default",
        ),
    ] {
        check(&bench, config)
            .has(2, &[])
            .says(&[&format!("config.toml:{line}"), text]);
        bench
            .start_plan(&["--config", "config.toml"])
            .end()
            .has(2, &[])
            .says(&[text]);
    }
}

#[test]
fn every_unserved_name_is_reported_before_anything_moves() {
    let bench = Bench::new(
        "Root: {\npprint(Lookup(time));\nGo(Lookup(Level));\nRescue(); Go(); }",
        "touch started",
    );
    let config = "[adapters.a]\ntype = 'process'\ncommand = 'sh robot.sh'\ncommands = ['Rescew']";
    for ended in [
        check(&bench, config),
        bench.start_plan(&["--config", "config.toml"]).end(),
    ] {
        ended
            .has(2, &[])
            .says(&["the command `Go`", "plan.ple:4", "the lookup `Level`"]);
        ended.says(&["the command `Rescue`", "did you mean `Rescew`?"]);
        assert_eq!(ended.stderr.matches("nothing serves the").count(), 3);
    }
    assert!(!bench.path("started").exists());
}

#[test]
fn names_go_to_the_most_specific_adapter() {
    let plan = "Root: { Integer n; Go(); Rescue(); n = Count(); Report: Update x = 1; pprint(Lookup(Level)); }";
    let bench = Bench::new(plan, "");
    let serve = "ready; while :; do hear; say \"$0\" >> served; case $line in *update*) ack;; *) handle SUCCESS;; esac; done";
    let mut config = String::new();
    for (level, routes) in [
        (1, "commands = '*e'\nupdates = 'Rep*'"),
        (2, "commands = 'Go'\nlookups = 'L?vel'"),
    ] {
        bench.robot(
            &format!("{level}.sh"),
            &format!("state Level {level}; {serve}"),
        );
        config += &format!(
            "[adapters.a{level}]\ntype = 'process'\ncommand = ['sh', '{level}.sh']\n{routes}\n"
        );
    }
    bench.robot("robot.sh", serve);
    bench.write("config.toml", &config);
    let ended = bench.start_robot(&["--config", "config.toml"]).end();
    ended
        .has(0, &["2"])
        .says(&["adapter `a1`: its `Level` is ignored, as `a2` serves that"]);
    assert_eq!(bench.read("served"), "2.sh\n1.sh\nrobot.sh\n1.sh\n");
}

#[test]
fn mock_serves_what_is_left_and_arguments_reach_the_root() {
    let plan = "Command Drive(Real); Real Lookup X;
        Root: { In Real metres; Task: Go(); Drive(metres); pprint(Task.command_handle, Lookup(X), Lookup(Level)); }";
    let bench = Bench::new(plan, "");
    bench.write(
        "config.toml",
        "[adapters.rover]\ntype = 'rover'\nspeed = 1000",
    );
    let ended = bench
        .start_plan(&["--config", "config.toml", "--mock", "--arg", "metres=2.5"])
        .end();
    ended
        .has(0, &["COMMAND_SUCCESS 2.5 UNKNOWN"])
        .says(&["nothing serves the lookup `Level`"]);
}

#[test]
fn a_computed_name_that_nothing_serves_is_an_interface_error() {
    let plan = "Root: { String name = \"Fly\"; Task: { (name)(); } pprint(Task.command_handle); }";
    let ended = Bench::new(plan, "").start_plan(&[]).end();
    ended
        .has(0, &["COMMAND_INTERFACE_ERROR"])
        .says(&["nothing serves the command `Fly`"]);
}

#[test]
fn a_configuration_reads_the_same_as_people_type_and_save_it() {
    let bench = Bench::new("Real Lookup Battery; Root: pprint(Lookup(Battery));", "");
    let text = "\u{feff}[adapters.rover]\r\ntype = \"Rover\"\r\nbattery = '0.5'\r\nqueue = '8'\r\n";
    let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes().to_vec(), utf16] {
        bench.write("config.toml", bytes);
        bench
            .start_plan(&["--config", "config.toml"])
            .end()
            .has(0, &["0.5"]);
    }
}

#[test]
fn the_samples_serve_safedrive() {
    let plan = repository("examples/safedrive/SafeDrive.ple");
    let bench = Bench::new("", "");
    for sample in ["rover", "process"]
        .into_iter()
        .chain(cfg!(feature = "mqtt").then_some("mqtt"))
    {
        let config = repository(&format!("config/{sample}.toml"));
        let ended = bench
            .start(&[
                "check",
                plan.to_str().unwrap(),
                "--config",
                config.to_str().unwrap(),
            ])
            .end();
        ended.exits(0);
    }
}

#[test]
fn the_rover_turns_sticks_recovers_and_runs_flat() {
    let plan = "Command Drive(Real); Command Turn(Real); Command FreeWheel; Command Charge;
        Real Lookup Y; Real Lookup Battery; Boolean Lookup WheelStuck;
        Root: { Turn(90); A: Drive(5); pprint(A.command_handle, Lookup(Y), Lookup(WheelStuck));
          FreeWheel(); B: Drive(-1); pprint(B.command_handle, Lookup(Y), Lookup(WheelStuck));
          C: Drive(500); pprint(C.command_handle); Charge(); pprint(Lookup(Battery)); }";
    let bench = Bench::new(plan, "");
    bench.write(
        "config.toml",
        "[adapters.rover]\ntype = 'rover'\nspeed = 10000\nstick_after = 2",
    );
    let ended = bench.start_plan(&["--config", "config.toml"]).end();
    ended.has(
        0,
        &[
            "COMMAND_FAILED 2 1",
            "COMMAND_SUCCESS 1 0",
            "COMMAND_FAILED",
            "1",
        ],
    );
}
