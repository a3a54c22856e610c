//! The live runtime's latency, idleness and memory, each beside its baseline. Linux only.
//!
//! `cargo bench --bench live` prints a table, and exits with 1 if a target is missed.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, ExitCode, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use crossbeam_channel::bounded;
use plexec::adapter::{Process, Service};
use plexec::{Loader, Plan, Runtime};
use plexec_adapters::Latency;

const REACTIONS: usize = 10_000;
/// Long enough for every thread to fall asleep, as it does between a sensor's readings.
const PAUSE: Duration = Duration::from_micros(300);
const COMMANDS: u32 = 500;
const ROUNDS: usize = 101;
const IDLE: Duration = Duration::from_secs(2);
const EVENTS: i32 = 10_000_000;

const PYTHON_CHILD: &str = r#"
import json, sys
print('{"type":"ready"}', flush=True)
for line in sys.stdin:
    id = json.loads(line)["id"]
    handle = "COMMAND_SUCCESS" if id % int(sys.argv[1]) else "COMMAND_FAILED"
    print(json.dumps({"type": "handle", "id": id, "handle": handle}), flush=True)
"#;

fn main() -> ExitCode {
    if env::args().any(|argument| argument == "--child") {
        serve_as_child();
        return ExitCode::SUCCESS;
    }
    let sections = [
        ("reaction", report_reaction as fn() -> bool),
        ("process", report_process),
        ("idle", report_idle),
        ("memory", report_memory),
    ];
    let wanted: Vec<String> = env::args()
        .skip(1)
        .filter(|it| !it.starts_with('-'))
        .collect();
    println!("| Measure | plexec | Baseline | Ratio | Target |\n|---|--:|--:|--:|---|");
    let mut held = true;
    for (name, report) in sections {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            held &= report();
        }
    }
    ExitCode::from(u8::from(!held))
}

fn report_reaction() -> bool {
    let (ours, bare) = reaction();
    let held = [("p50", 0.5), ("p99", 0.99)].map(|(name, share)| {
        let name = format!("State to command, {name}, beside a crossbeam round trip");
        compare(&name, ours.quantile(share), bare.quantile(share))
    });
    held == [true; 2]
}

fn report_process() -> bool {
    let children = [
        ("Rust", rust_child as fn() -> Command),
        ("Python", python_child),
    ];
    let held = children.map(|(language, child)| {
        let (ours, bare) = process_round_trip(child);
        compare(
            &format!("Command to a {language} child, beside a pipe echo"),
            ours,
            bare,
        )
    });
    held == [true; 2]
}

fn report_idle() -> bool {
    let wakes = idle_wakes();
    let figures = [wakes.to_string(), "0".into(), String::new()];
    row(
        &format!("Wakes of any thread in {IDLE:?} of idling"),
        figures,
        wakes == 0,
    )
}

fn report_memory() -> bool {
    let (early, late) = memory();
    let ratio = late as f64 / early as f64;
    let figures = [
        format!("{late} KiB"),
        format!("{early} KiB"),
        format!("{ratio:.2}"),
    ];
    row(
        "Resident after ten million events, beside one million",
        figures,
        ratio <= 1.05,
    )
}

fn row(name: &str, figures: [String; 3], holds: bool) -> bool {
    println!(
        "| {name} | {} | {} |",
        figures.join(" | "),
        if holds { "met" } else { "MISSED" }
    );
    holds
}

fn compare(name: &str, ours: Duration, bare: Duration) -> bool {
    let micros = |time: Duration| format!("{:.1} µs", time.as_secs_f64() * 1e6);
    let ratio = ours.div_duration_f64(bare);
    row(
        name,
        [micros(ours), micros(bare), format!("{ratio:.2}")],
        ratio <= 2.0,
    )
}

fn plan(text: &str) -> Arc<Plan> {
    Loader::default().parse("bench", text).unwrap()
}

/// Both make two hops between sleeping threads. They take turns, so noise falls on both alike.
fn reaction() -> (Latency, Latency) {
    let (fired, firings) = bounded(1);
    let fire = move |command: plexec::adapter::Command| {
        fired.send(Instant::now()).unwrap();
        command.succeed();
    };
    let runtime = Runtime::builder()
        .pushed("Go")
        .command("Fire", fire)
        .build()
        .unwrap();
    let text = "Command Fire; Boolean Lookup Go;
        React: { RepeatCondition true; StartCondition Lookup(Go); EndCondition !Lookup(Go); Fire(); }";
    runtime.start(&plan(text), &[]);

    let ((ping, pings), (pong, pongs)) = (bounded(1), bounded(1));
    thread::spawn(move || pings.iter().try_for_each(|sent: Instant| pong.send(sent)));

    let (mut ours, mut bare) = (Latency::default(), Latency::default());
    for _ in 0..REACTIONS {
        thread::sleep(PAUSE);
        let sent = Instant::now();
        runtime.set("Go", true);
        ours.record(firings.recv().unwrap() - sent);
        runtime.set("Go", false);

        thread::sleep(PAUSE);
        ping.send(Instant::now()).unwrap();
        bare.record(pongs.recv().unwrap().elapsed());
    }
    (ours, bare)
}

fn rust_child() -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.arg("--child");
    command
}

fn python_child() -> Command {
    let mut command = Command::new("python3");
    command.args(["-c", PYTHON_CHILD, &COMMANDS.to_string()]);
    command
}

/// Answers each command at once, and fails the last of each round so that the plan ends.
fn serve_as_child() {
    println!(r#"{{"type":"ready"}}"#);
    for line in std::io::stdin().lines() {
        let message: serde_json::Value = serde_json::from_str(&line.unwrap()).unwrap();
        let id = message["id"].as_u64().unwrap();
        let handle = if id.is_multiple_of(COMMANDS.into()) {
            "FAILED"
        } else {
            "SUCCESS"
        };
        let reply =
            format!("{{\"type\":\"handle\",\"id\":{id},\"handle\":\"COMMAND_{handle}\"}}\n");
        std::io::stdout().write_all(reply.as_bytes()).unwrap();
    }
}

fn runtime_with(child: Command) -> Runtime {
    let service = Service::new("child", Box::new(Process::new(child))).by_default();
    Runtime::builder().service(service).build().unwrap()
}

/// The time for each command, one after another: the median of the rounds' means.
fn process_round_trip(child: fn() -> Command) -> (Duration, Duration) {
    let runtime = runtime_with(child());
    let pinging = plan(
        "Command Ping; Root: { RepeatCondition Self.command_handle == COMMAND_SUCCESS; Ping(); }",
    );

    let mut echo = child()
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, output) = (echo.stdin.take().unwrap(), echo.stdout.take().unwrap());
    let mut lines = BufReader::new(output).lines();
    lines.next();

    let (mut ours, mut bare) = (Latency::default(), Latency::default());
    for _ in 0..ROUNDS {
        let began = Instant::now();
        runtime.start(&pinging, &[]).wait().unwrap();
        ours.record(began.elapsed() / COMMANDS);

        let began = Instant::now();
        for _ in 0..COMMANDS {
            input
                .write_all(b"{\"type\":\"command\",\"id\":12345,\"name\":\"Ping\",\"args\":[]}\n")
                .unwrap();
            lines.next().unwrap().unwrap();
        }
        bare.record(began.elapsed() / COMMANDS);
    }
    drop(input);
    echo.wait().unwrap();
    let answers = runtime.stop().unwrap().adapters[0].messages;
    assert!(answers >= ROUNDS as u64 * u64::from(COMMANDS));
    (ours.quantile(0.5), bare.quantile(0.5))
}

fn status_field(path: &std::path::Path, key: &str) -> u64 {
    let status = fs::read_to_string(path.join("status")).unwrap();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(key))
        .unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// By the kernel's count, with a child attached and a plan that waits for a state and for a time.
fn idle_wakes() -> u64 {
    let switches = || -> u64 {
        let tasks = fs::read_dir("/proc/self/task")
            .unwrap()
            .map(|task| task.unwrap().path());
        let others = tasks.filter(|task| !task.ends_with(std::process::id().to_string()));
        others
            .map(|task| status_field(&task, "voluntary_ctxt_switches:"))
            .sum()
    };
    let runtime = runtime_with(rust_child());
    let text = "Boolean Lookup Go; Root: Concurrence { Wait 3600.0; Later: { StartCondition Lookup(Go); } }";
    runtime.start(&plan(text), &[]);
    thread::sleep(IDLE / 4);
    let before = switches();
    thread::sleep(IDLE);
    switches() - before
}

/// KiB resident after a tenth of the states and after all, while the plan sends commands.
fn memory() -> (u64, u64) {
    let builder = Runtime::builder()
        .pushed("Count")
        .command("Note", |command| command.succeed());
    let runtime = builder.build().unwrap();
    let text = "Command Note(Integer); Integer Lookup Count;
        Root: { RepeatCondition true; StartCondition Lookup(Count) mod 10 == 0; Note(Lookup(Count)); }";
    runtime.start(&plan(text), &[]);
    let resident_after = |counts: std::ops::Range<i32>| {
        counts.for_each(|count| runtime.set("Count", count));
        status_field("/proc/self".as_ref(), "VmRSS:")
    };
    (
        resident_after(0..EVENTS / 10),
        resident_after(EVENTS / 10..EVENTS),
    )
}
