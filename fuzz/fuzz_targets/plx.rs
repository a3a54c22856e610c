//! Core PLEXIL in XML.

#![no_main]

use plexec_formats::plx;
use plexec_formats::text::TextReader;
use plexec_fuzz::{exercise_plan, report, source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (sources, file, _) = source(bytes).unwrap_or_default();
    let mut diagnostics = Vec::new();
    let document = plx::read(file, TextReader::new(bytes), &mut diagnostics);
    assert!(document.is_some() || !diagnostics.is_empty());
    report(&diagnostics, &sources);
    if let Some(document) = document {
        exercise_plan(&document, &sources);
    }
});
