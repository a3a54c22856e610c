//! Standard PLEXIL, with its preprocessor. A text in memory has no folder, so it includes no file.

#![no_main]

use plexec_formats::standard::compile_plan;
use plexec_fuzz::{exercise_plan, report, source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((mut sources, file, _)) = source(bytes) else {
        return;
    };
    let mut diagnostics = Vec::new();
    let document = compile_plan(&mut sources, file, &[], &mut diagnostics);
    assert!(document.is_some() || !diagnostics.is_empty());
    report(&diagnostics, &sources);
    if let Some(document) = document {
        exercise_plan(&document, &sources);
    }
});
