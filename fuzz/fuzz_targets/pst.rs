//! Scripts in the script language.

#![no_main]

use plexec_formats::standard::compile_script;
use plexec_fuzz::{exercise_script, report, source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((sources, file, text)) = source(bytes) else {
        return;
    };
    match compile_script(&text, file) {
        Ok(script) => exercise_script(&script),
        Err(errors) => report(&errors, &sources),
    }
});
