//! Recording live runs, and resuming them after a kill.

use std::collections::BTreeSet;
use std::fs;

use super::{Bench, Json};
use crate::support::Ran;

const ERRAND: &str = "Main: for (Integer i = 0; i < 50; i + 1) {
    End Self.command_handle == COMMAND_SUCCESS || Self.command_handle == COMMAND_INTERFACE_ERROR;
    Go(i); }";

const ONE_COMMAND: &str = "Main: { Call: SynchronousCommand Go(1); pprint(\"done\"); }";

/// Kills the executive at the point whose number is in the file `point`, if there is that file.
const ASSASSIN: &str = r#"
left=-1; if [ -e point ]; then read -r left < point; rm point; fi
point() { if [ "$left" = 0 ]; then kill -KILL $PPID; fi; left=$((left - 1)); }
point; ready
while :; do hear; point; handle ACCEPTED; point; state Level $id; point; handle SUCCESS; point; done"#;

impl Bench {
    fn run_until_killed(&self, point: usize, flags: &[&str]) {
        self.write("point", format!("{point}\n"));
        let mut plexec = self.command();
        let output = plexec
            .args(["run", "plan.ple", "--adapter", "sh robot.sh"])
            .args(flags)
            .output();
        assert_eq!(output.unwrap().status.code(), None, "at point {point}");
    }

    fn resume(&self) -> Ran {
        self.start_robot(&["--resume", "run.rec"]).end()
    }

    fn commands_heard(&self) -> Vec<Json> {
        let heard = self
            .heard()
            .into_iter()
            .map(|line| serde_json::from_str::<Json>(&line).unwrap());
        heard
            .filter(|message| message["type"] == "command")
            .collect()
    }
}

#[test]
fn a_run_killed_at_any_of_200_points_finishes_and_sends_nothing_twice() {
    let bench = Bench::new(ERRAND, ASSASSIN);
    for point in 0..200 {
        // Both must survive a kill, and the second is much quicker.
        let durability = if point % 10 == 0 { "sync" } else { "write" };
        bench.run_until_killed(point, &["--record", "run.rec", "--durability", durability]);
        bench
            .start_robot(&["--resume", "run.rec", "--durability", durability])
            .end()
            .exits(0);
        let heard = bench.commands_heard();
        let distinct = |key| {
            heard
                .iter()
                .map(|it| it[key].to_string())
                .collect::<BTreeSet<_>>()
                .len()
        };
        assert_eq!(
            [distinct("args"), distinct("id")],
            [heard.len(); 2],
            "at point {point}"
        );
        // The kill may fall between a command's record and its sending.
        assert!(heard.len() >= 49, "at point {point}");
        bench
            .plexec("replay run.rec")
            .exits(0)
            .says(&["Main: SUCCESS"]);
        for name in ["run.rec", "heard"] {
            fs::remove_file(bench.path(name)).unwrap();
        }
    }
}

#[test]
fn a_command_in_flight_ends_with_an_interface_error() {
    let bench = Bench::new(ONE_COMMAND, ASSASSIN);
    bench.run_until_killed(1, &["--record", "run.rec"]);
    bench.resume().says(&["`Go(1)` was in flight"]);
    assert_eq!(
        bench.events("trace.jsonl", "handle")[0]["handle"],
        "COMMAND_INTERFACE_ERROR"
    );
    assert_eq!(bench.commands_heard().len(), 1);
}

#[test]
fn the_configuration_may_have_it_sent_again() {
    let bench = Bench::new(ONE_COMMAND, ASSASSIN);
    bench.run_until_killed(1, &["--record", "run.rec"]);
    bench.write("config.toml", "[resume]\nresend = ['G*']");
    let before = fs::read(bench.path("run.rec")).unwrap();
    let flags = [
        "--resume",
        "run.rec",
        "--record",
        "new.rec",
        "--config",
        "config.toml",
    ];
    bench.start_robot(&flags).end().exits(0).prints("done \n");
    let heard = bench.commands_heard();
    assert_eq!(heard, [heard[0].clone(), heard[0].clone()]);
    assert_eq!(fs::read(bench.path("run.rec")).unwrap(), before);
    bench.plexec("replay new.rec").exits(0).prints("done \n");
}

#[test]
fn only_the_recorded_plan_resumes_and_only_once_at_a_time() {
    let bench = Bench::new(
        "Main: { pprint(\"up\"); { Start Lookup(Done); } }",
        "ready; linger",
    );
    let mut running = bench.start_robot(&["--record", "run.rec"]);
    running.expect("up");
    bench.resume().exits(2).says(&["still going"]);
    running.child.kill().unwrap();
    running.child.wait().unwrap();

    bench.write("plan.ple", "Other: {}");
    bench.resume().exits(2).says(&["different plan"]);
    bench.robot("robot.sh", "state Done true; ready; linger");
    bench
        .start(&["run", "--resume", "run.rec", "--adapter", "sh robot.sh"])
        .end()
        .exits(0)
        .prints("");
}

#[test]
fn nothing_is_sent_once_the_recording_cannot_be_written() {
    let bench = Bench::new(
        &ERRAND.replace("50", "5000"),
        "ready; while :; do hear; handle SUCCESS; done",
    );
    // The robot's own file is not to be limited.
    let script = "ulimit -S -f 8; exec \"$0\" run plan.ple --record run.rec \
        --adapter 'sh -c \"ulimit -S -f unlimited; exec sh robot.sh\"'";
    let mut shell = std::process::Command::new("sh");
    shell
        .current_dir(bench.path(""))
        .args(["-c", script, env!("CARGO_BIN_EXE_plexec")]);
    Ran::from(shell.output().unwrap())
        .exits(2)
        .says(&["cannot write the recording run.rec"]);
    bench
        .plexec("replay run.rec --trace again.jsonl")
        .exits(0)
        .says(&["cut short"]);
    let heard = bench.commands_heard().len();
    assert!(heard > 0 && heard <= bench.events("again.jsonl", "command").len());
}

#[test]
fn a_run_whose_adapter_never_started_leaves_no_recording() {
    let bench = Bench::new(ONE_COMMAND, "exit 1");
    bench.start_robot(&["--record", "run.rec"]).end().exits(2);
    assert!(!bench.path("run.rec").exists());
}

#[test]
fn a_run_with_racing_adapters_replays_to_an_identical_trace() {
    let plan = "Integer Lookup Noise; Main: Concurrence {
        for (Integer i = 0; i < 40; i + 1) SynchronousCommand Go(Lookup(Noise));
        for (Integer i = 0; i < 40; i + 1) { Integer n; SynchronousCommand n = Count(); pprint(n, Lookup(Level)); }
        Wait 0.01; }";
    let bench = Bench::new(
        plan,
        "ready; while :; do hear; state Level $id; handle SUCCESS; done",
    );
    bench.robot(
        "counter.sh",
        "ready; while :; do hear; give $id; handle SUCCESS; done",
    );
    bench.robot(
        "noise.sh",
        "ready; n=0; while [ $n -lt 2000 ]; do n=$((n + 1)); state Noise $n; done; linger",
    );
    let adapter = |name, serves| {
        format!("[adapters.{name}]\ntype = 'process'\ncommand = 'sh {name}.sh'\n{serves}\n")
    };
    bench.write(
        "config.toml",
        adapter("counter", "commands = ['Count']") + &adapter("noise", "lookups = ['Noise']"),
    );
    let ran = bench
        .start_robot(&["--config", "config.toml", "--record", "run.rec"])
        .end();
    bench
        .plexec("replay run.rec --trace again.jsonl")
        .exits(0)
        .prints(&ran.exits(0).stdout);
    assert_eq!(bench.read("again.jsonl"), bench.read("trace.jsonl"));
}
