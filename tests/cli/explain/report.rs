use std::fs;

use super::{HOSTILE, TRAVERSE, VERSION_1, traverse};
use crate::support::Folder;

fn data(page: &str) -> Vec<&str> {
    page.lines()
        .filter(|line| line.contains(r#"class="batch""#))
        .collect()
}

#[test]
fn a_page_needs_no_other_file() {
    let folder = Folder::with(&[("t.jsonl", VERSION_1)]);
    folder.plexec("report t.jsonl").exits(0).prints("");
    let page = folder.read("t.html");
    assert!(page.contains("Real Command Measure(Integer)"));
    for outside in ["http:", "https:", "src=", "@import", "url("] {
        assert!(!page.contains(outside), "{outside}");
    }
}

#[test]
fn a_recording_gives_the_page_of_its_trace() {
    let folder = traverse();
    folder
        .plexec(&format!("run {TRAVERSE} --record run.rec"))
        .exits(1);
    fs::remove_file(folder.path("plan.ple")).unwrap();
    let (traced, recorded) = (
        folder.plexec("report a.jsonl -o -"),
        folder.plexec("report run.rec -o -"),
    );
    assert_eq!(data(&traced.stdout).len(), 1);
    assert_eq!(data(&traced.stdout), data(&recorded.exits(0).stdout));

    let bytes = fs::read(folder.path("run.rec")).unwrap();
    folder.write("cut.rec", &bytes[..bytes.len() - 30]);
    folder
        .plexec("report cut.rec -o -")
        .exits(0)
        .says(&["cut short"])
        .shows(&["drive_to(2)", "cut short"]);
}

#[test]
fn a_trace_cut_anywhere_gives_a_page() {
    let folder = Folder::with(&[]);
    for length in (1..VERSION_1.len()).step_by(397) {
        let cut = &VERSION_1[..length];
        folder.write("cut.jsonl", cut);
        let ran = folder.plexec("report cut.jsonl -o -");
        let is_whole = cut.ends_with('\n') || VERSION_1[length..].starts_with('\n');
        assert_eq!(
            ran.exits(0).stderr.contains("cut short"),
            !is_whole,
            "{length}"
        );
        assert_eq!(
            data(&ran.stdout)[0].contains("cut short"),
            !is_whole,
            "{length}"
        );
    }
}

#[test]
fn a_plans_text_cannot_end_its_element() {
    let folder = Folder::with(&[("p.plx", HOSTILE)]);
    folder.plexec("run p.plx --mock --trace t.jsonl").exits(0);
    let ran = folder.plexec("report t.jsonl -o -");
    assert_eq!(data(&ran.stdout)[0].matches('<').count(), 2);
}

#[test]
fn nothing_is_lost_to_a_bad_trace_or_a_wrong_name() {
    let folder = Folder::with(&[("t.jsonl", VERSION_1), ("old.html", "good")]);
    folder
        .plexec("report t.jsonl -o t.jsonl")
        .exits(2)
        .says(&["would overwrite"]);
    folder.write("bad.jsonl", format!("{VERSION_1}oops\n"));
    folder
        .plexec("report bad.jsonl -o old.html")
        .exits(2)
        .says(&["error: bad.jsonl:"]);
    assert_eq!(
        (
            folder.read("t.jsonl").as_str(),
            folder.read("old.html").as_str()
        ),
        (VERSION_1, "good")
    );
}
