//! The subcommands that explain a run. The page itself is tested in a browser, by tests/page/.

mod coverage;
mod debug;
mod diff;
mod manual;
mod report;
#[cfg(unix)]
mod watch;
mod why;

use std::fs::{self, File};

use serde_json::Value as Json;

use crate::support::{Folder, Ran, repository};

const TRAVERSE: &str = "plan.ple --script script.pst";

/// A trace as version 1 of the format has it, with every kind of line.
const VERSION_1: &str = include_str!("trace-1.jsonl");

/// A folder with examples/traverse in it, and its trace as `a.jsonl`.
fn traverse() -> Folder {
    let folder = Folder::with(&[]);
    for name in ["plan.ple", "script.pst"] {
        folder.write(
            name,
            fs::read(repository("examples/traverse").join(name)).unwrap(),
        );
    }
    folder
        .plexec(&format!("run {TRAVERSE} --trace a.jsonl"))
        .exits(1);
    folder
}

fn lines_of(trace: &str) -> Vec<Json> {
    trace
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn trace_of(lines: &[Json]) -> String {
    lines.iter().map(|line| format!("{line}\n")).collect()
}

/// A trace with only the kinds and keys that another executive's would have.
fn bare(trace: &str) -> String {
    let kinds = [
        "transition",
        "assign",
        "retract",
        "command",
        "deny",
        "abort",
        "update",
    ];
    let extras = ["time", "reason", "variable", "id", "index"];
    let mut lines = lines_of(trace);
    lines.retain(|line| kinds.iter().any(|kind| line["event"] == *kind));
    for line in &mut lines {
        line.as_object_mut()
            .unwrap()
            .retain(|key, _| !extras.contains(&key.as_str()));
    }
    trace_of(&lines)
}

/// Runs the debugger on commands that are separated by semicolons.
fn debug(folder: &Folder, arguments: &str, commands: &str) -> Ran {
    folder.write("commands", commands.replace(';', "\n"));
    let mut command = folder.command();
    command.arg("debug").args(arguments.split_whitespace());
    command.stdin(File::open(folder.path("commands")).unwrap());
    command.output().unwrap().into()
}

impl Ran {
    /// Checks that standard output holds the texts, in this order.
    #[track_caller]
    fn shows(&self, texts: &[&str]) -> &Self {
        let mut rest = self.stdout.as_str();
        for text in texts {
            let Some((_, after)) = rest.split_once(text) else {
                panic!(
                    "`{text}` is not in its place in:\n{}{}",
                    self.stdout, self.stderr
                );
            };
            rest = after;
        }
        self
    }
}

/// A plan whose names and strings would be markup in a page, and escape codes in a terminal.
const HOSTILE: &str = r#"<PlexilPlan><Node NodeType="Command">
<NodeId>&lt;/script&gt;&#x9b;2J&lt;img src=x&gt;</NodeId>
<NodeBody><Command><Name><StringValue>&#x9b;31m&lt;!--</StringValue></Name>
<Arguments><StringValue>&#x202e;&lt;b&gt;</StringValue></Arguments></Command></NodeBody>
</Node></PlexilPlan>"#;

#[test]
fn no_text_of_a_plan_controls_the_terminal() {
    let folder = Folder::with(&[("p.plx", HOSTILE), ("none.pst", "script {}")]);
    folder.write("other.jsonl", VERSION_1);
    folder
        .plexec("run p.plx --script none.pst --trace t.jsonl")
        .exits(3);
    let runs = [
        debug(
            &folder,
            "p.plx",
            "step;tree;why;status;list 1;break command;answer x",
        ),
        folder.plexec("diff t.jsonl other.jsonl"),
        folder.plexec("coverage t.jsonl"),
        folder.plexec("coverage t.jsonl --lcov -"),
    ];
    for ran in runs {
        ran.shows(&["\\u{9b}2J"]);
        assert!(!(ran.stdout + &ran.stderr).contains(['\u{9b}', '\u{202e}']));
    }
}

#[test]
fn a_trace_is_written_as_version_1_was() {
    let folder = Folder::with(&[]);
    let lines = lines_of(VERSION_1);
    let source = lines.iter().find(|line| line["event"] == "source").unwrap();
    folder.write("all.ple", source["text"].as_str().unwrap());
    folder.write("all.pst", include_str!("all.pst"));
    folder
        .plexec("run all.ple --script all.pst --trace t.jsonl")
        .exits(1);
    // Sentences are for people, and may be reworded.
    let unworded = |mut lines: Vec<Json>| {
        for line in lines
            .iter_mut()
            .filter(|it| it["event"] == "blame" || it["event"] == "fault")
        {
            (line["text"], line["cause"]) = (Json::Null, Json::Null);
        }
        lines
    };
    assert_eq!(
        unworded(lines_of(&folder.read("t.jsonl"))),
        unworded(lines.clone())
    );
    let kinds = "header plan source transition assign retract command deny abort update variable \
                 state handle return ack fault tie blame";
    for kind in kinds.split(' ') {
        assert!(lines.iter().any(|line| line["event"] == kind), "{kind}");
    }
}
