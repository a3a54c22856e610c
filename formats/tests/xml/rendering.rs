//! Errors as a user sees them.

use plexec_formats::load::{SearchPaths, load_plan};
use plexec_formats::render::{Colour, render_all};
use plexec_formats::source::SourceMap;

use crate::in_condition;

fn rendered(text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.plx");
    std::fs::write(&path, text).unwrap();
    let mut sources = SourceMap::new();
    let loaded = load_plan(&mut sources, &path, &SearchPaths::default());
    render_all(&loaded.diagnostics, &sources, Colour::Off)
}

#[test]
fn an_error_names_its_file_and_quotes_its_line() {
    let text = rendered(&in_condition("\r\n  <RealValue>fast</RealValue>\r\n"));
    assert!(text.starts_with("error: `fast` is not a Real"), "{text}");
    assert!(text.contains("plan.plx:3:3"), "{text}");
    assert!(
        text.contains("3 |   <RealValue>fast</RealValue>\n"),
        "{text}"
    );
}

#[test]
fn a_long_line_is_quoted_only_around_the_error() {
    let padding = " ".repeat(100_000);
    let text = rendered(&in_condition(&format!("{padding}<Nonsense/>{padding}")));
    assert!(
        text.contains("plan.plx:2:100017") && text.len() < 1000,
        "{text}"
    );
}

#[test]
fn a_files_text_cannot_steer_the_terminal() {
    let text = rendered(&in_condition("<RealValue>\x1b[2J</RealValue>"));
    assert!(
        text.contains(r"\u{1b}[2J") && !text.contains('\x1b'),
        "{text}"
    );
}
