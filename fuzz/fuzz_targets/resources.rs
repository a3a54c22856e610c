//! Resource files.

#![no_main]

use plexec_formats::resources;
use plexec_fuzz::{report, source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((sources, file, text)) = source(bytes) else {
        return;
    };
    if let Err(errors) = resources::read(file, &text) {
        report(&errors, &sources);
    }
});
