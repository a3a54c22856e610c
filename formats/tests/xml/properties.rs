//! Files with random edits. The seed is fixed, so every run tries the same ones.
//!
//! The short cut for plain tags takes only a tag that has wholly arrived. A file that comes byte by
//! byte is therefore read by quick-xml alone, and must give the same result, errors and all.

use exec_core::{Diagnostic, FileId};
use plexec_formats::render::{Colour, render_all};
use plexec_formats::resources;
use plexec_formats::source::SourceMap;
use plexec_formats::text::TextReader;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::{InPieces, PLAN, SCRIPT, read_plan, read_script};

const INSERTIONS: &[&str] = &[
    "<",
    ">",
    "/",
    "</",
    "/>",
    "&",
    "&amp;",
    "&#x41;",
    "\"",
    "'",
    "=",
    " ",
    "\t",
    "\n",
    "\r",
    "\x0c",
    "\x01",
    "é",
    "\u{feff}",
    "_",
    "[",
    ":",
    "7",
    "-",
    "%",
    "<!-- c -->",
    "<![CDATA[<]]>",
    "<?p?>",
    "<Name/>",
    "<Other>",
    "</>",
    " name=\"n\"",
    " dir=\"\"",
    " type='int'",
    " x=\"<>\"",
    " NodeType=\"a\tb\"",
];

/// `text` with a few edits, most of them beside markup, where a parser has choices to make.
fn edited(text: &'static str) -> impl Strategy<Value = Vec<u8>> {
    let places: Vec<_> = text
        .match_indices(['<', '>', '"', '\n'])
        .map(|(at, _)| at)
        .collect();
    let insertion = prop_oneof![
        6 => select(INSERTIONS).prop_map(|text| text.as_bytes().to_vec()),
        1 => (1..=u8::MAX).prop_map(|byte| vec![byte]),
        1 => (any::<Index>(), 0..200usize).prop_map(|(start, length)| {
            text.bytes().skip(start.index(text.len())).take(length).collect()
        }),
    ];
    let removed = prop_oneof![4 => Just(0), 2 => 1..3usize, 1 => 3..100usize];
    let edit = (select(places), 0..3usize, removed, insertion);
    prop::collection::vec(edit, 1..4).prop_map(move |edits| {
        let mut bytes = text.as_bytes().to_vec();
        for (place, shift, removed, inserted) in edits {
            let start = (place + shift).min(bytes.len());
            bytes.splice(start..(start + removed).min(bytes.len()), inserted);
        }
        bytes
    })
}

fn decoded(bytes: &[u8]) -> String {
    TextReader::new(bytes).into_string().unwrap()
}

fn assert_located(diagnostics: &[Diagnostic], bytes: &[u8]) {
    let mut sources = SourceMap::new();
    let (_, text) = sources.add("edited", decoded(bytes));
    let shown = render_all(diagnostics, &sources, Colour::Off);
    for line in diagnostics.iter().map(|diagnostic| diagnostic.span.line) {
        assert!(
            (1..=text.split('\n').count()).contains(&(line as usize)),
            "{shown}"
        );
        assert!(shown.contains(&format!("edited:{line}")), "{shown}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(46),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_plan_reads_as_quick_xml_reads_it(bytes in edited(PLAN), size in 2..100usize) {
        let of_record = read_plan(InPieces(&bytes, 1));
        prop_assert_eq!(&read_plan(&bytes[..]), &of_record);
        prop_assert_eq!(&read_plan(InPieces(&bytes, size)), &of_record);
        let (document, diagnostics) = of_record;
        prop_assert!(document.is_some() || diagnostics.iter().any(Diagnostic::is_error));
        assert_located(&diagnostics, &bytes);
    }

    #[test]
    fn a_script_reads_as_quick_xml_reads_it(bytes in edited(SCRIPT), size in 2..100usize) {
        let of_record = read_script(InPieces(&bytes, 1));
        prop_assert_eq!(&read_script(&bytes[..]), &of_record);
        prop_assert_eq!(&read_script(InPieces(&bytes, size)), &of_record);
        assert_located(of_record.err().as_slice(), &bytes);
    }

    #[test]
    fn a_plan_that_is_cut_short_is_refused(length in 0..PLAN.trim_end().len()) {
        let bytes = &PLAN.as_bytes()[..length];
        let (document, diagnostics) = read_plan(bytes);
        prop_assert!(document.is_none() && !diagnostics.is_empty());
        assert_located(&diagnostics, bytes);
    }

    #[test]
    fn a_resource_file_reads_or_names_a_line(bytes in edited("a 1 2 b\nb 3 % c\nc 1 1 a 1 b\n")) {
        if let Err(errors) = resources::read(FileId(0), &decoded(&bytes)) {
            prop_assert!(!errors.is_empty());
            assert_located(&errors, &bytes);
        }
    }
}
