use serde_json::json;

use super::{TRAVERSE, VERSION_1, bare, lines_of, trace_of, traverse};
use crate::support::Folder;

#[test]
fn the_first_difference_comes_with_its_input_and_its_context() {
    let folder = traverse();
    folder.write(
        "script.pst",
        folder.read("script.pst").replace("= 4.2", "= 5.0"),
    );
    folder.plexec(&format!("run {TRAVERSE} --trace b.jsonl"));
    folder.plexec("diff a.jsonl b.jsonl").exits(1).shows(&[
        "first differ in macro step 6\n--- a.jsonl\n+++ b.jsonl\n",
        "WAITING -> EXECUTING\n- input: ",
        "return 4.2 (a.jsonl:",
        "assign 4.2 (a.jsonl:",
        "\n+ input: ",
        "assign 5 (b.jsonl:",
    ]);
    let ran = folder.plexec("diff a.jsonl b.jsonl --context 0");
    assert!(!ran.stdout.contains("\n  "), "{}", ran.stdout);
}

#[test]
fn one_run_is_the_same_in_every_form() {
    let folder = traverse();
    folder.plexec("compile plan.ple").exits(0);
    folder
        .plexec("run plan.plx --script script.pst --trace compiled.jsonl --record run.rec")
        .exits(1);
    let text = folder.read("a.jsonl");
    folder.write("bare.jsonl", bare(&text).replace("[1]", "[1.0]"));
    folder.write(
        "windows.jsonl",
        format!("\u{feff}{}\r\n", text.replace('\n', "\r\n")),
    );
    let utf16 = format!("\u{feff}{text}");
    folder.write(
        "utf16.jsonl",
        Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)),
    );
    for other in [
        "compiled.jsonl",
        "run.rec",
        "bare.jsonl",
        "windows.jsonl",
        "utf16.jsonl",
    ] {
        folder
            .plexec(&format!("diff a.jsonl {other}"))
            .exits(0)
            .shows(&["the same: 116 events"]);
    }
}

#[test]
fn order_within_a_micro_step_does_not_count_but_the_micro_step_does() {
    let folder = traverse();
    let mut lines = lines_of(&folder.read("a.jsonl"));
    let same_step = |a: &serde_json::Value, b: &serde_json::Value| {
        a["micro"].is_number() && (&a["macro"], &a["micro"]) == (&b["macro"], &b["micro"])
    };
    lines.chunk_by_mut(same_step).for_each(<[_]>::reverse);
    assert_ne!(lines, lines_of(&folder.read("a.jsonl")));
    folder.write("b.jsonl", trace_of(&lines));
    folder.plexec("diff a.jsonl b.jsonl").exits(0);

    let place = lines
        .iter()
        .position(|it| it["macro"] == 4 && it["micro"] == 1)
        .unwrap();
    lines[place]["micro"] = json!(2);
    folder.write("b.jsonl", trace_of(&lines));
    folder.plexec("diff a.jsonl b.jsonl").exits(1).shows(&[
        "macro step 4\n",
        "- micro 1:",
        "+ micro 2:",
    ]);
}

#[test]
fn an_event_that_comes_twice_or_not_at_all_is_a_difference() {
    let event = r#"{"event":"retract","macro":3,"node":"A"}"#;
    let folder = Folder::with(&[
        ("once", event),
        ("twice", &format!("{event}\n{event}")),
        ("later", &event.replace('3', "5")),
    ]);
    folder
        .plexec("diff once twice")
        .exits(1)
        .shows(&["macro step 3\n", "+ A retract (twice:2)"]);
    folder
        .plexec("diff later once")
        .exits(1)
        .shows(&["macro step 3\n", "+ A retract (once:1)"]);
}

#[test]
fn unknown_kinds_and_keys_are_passed_over() {
    let mut lines = lines_of(&bare(VERSION_1));
    for line in &mut lines {
        (line["time"], line["plan"], line["reason"]) = (json!("noon"), json!("p"), json!({}));
    }
    lines.insert(0, json!({"format": 7}));
    lines.insert(4, json!({"event": "weather", "macro": "soon", "node": 5}));
    let folder = Folder::with(&[("a", VERSION_1), ("b", &trace_of(&lines))]);
    folder.plexec("diff a b").exits(0);
}

#[test]
fn a_cut_trace_is_compared_as_far_as_it_goes() {
    let folder = traverse();
    let text = folder.read("a.jsonl");
    folder.write("cut.jsonl", &text[..text.find(r#""macro":9,"#).unwrap()]);
    let ran = folder.plexec("diff a.jsonl cut.jsonl");
    ran.exits(1).says(&["cut.jsonl:", "cut short"]);
    ran.shows(&["macro step 9\n", "+ nothing: cut.jsonl is cut short here"]);
    folder
        .plexec("diff cut.jsonl cut.jsonl")
        .exits(0)
        .says(&["cut short"]);
}

#[test]
fn what_is_no_trace_is_refused_with_its_line() {
    let good = r#"{"event":"transition","macro":2,"node":"A","micro":0,"from":"WAITING","to":"EXECUTING"}"#;
    let cases = [
        (String::new(), "bad:1: it holds no event"),
        ("Root: {}".to_owned(), "bad:1: this is not a trace"),
        (
            format!("{good}\n{{\"event\n{good}\n"),
            "bad:2: the line is not a whole JSON object",
        ),
        (
            format!("{good}\n{}", good.replace("WAITING", "IDLE")),
            "bad:2: `IDLE` is not a node's state",
        ),
        (
            good.replace(r#""macro":2,"#, ""),
            "bad:1: the event has no `macro`",
        ),
        (
            format!("{good}\n{}", good.replace('2', "1")),
            "bad:2: macro step 1 comes after 2",
        ),
        (
            VERSION_1.replace(r#""version":1"#, r#""version":2"#),
            "bad:1: the trace has version 2",
        ),
        (
            format!("{good}\n{}", "[".repeat(100_000)),
            "bad:2: the line is not",
        ),
    ];
    for (text, message) in cases {
        Folder::with(&[("bad", &text)])
            .plexec("diff bad bad")
            .exits(2)
            .says(&[message]);
    }
    Folder::with(&[("a", good)])
        .plexec("diff a gone")
        .exits(2)
        .says(&["gone: ", "no such file"]);
}
