//! Scripts in XML.

#![no_main]

use plexec_formats::psx::ScriptReader;
use plexec_formats::script::Script;
use plexec_formats::text::TextReader;
use plexec_fuzz::{exercise_script, report, source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (sources, file, _) = source(bytes).unwrap_or_default();
    match Script::collect(ScriptReader::new(file, TextReader::new(bytes))) {
        Ok(script) => exercise_script(&script),
        Err(error) => report(&[error], &sources),
    }
});
