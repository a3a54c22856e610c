//! Expressions on their own, as the debugger and formulas have them.

#![no_main]

use plexec_formats::standard::parse_expression;
use plexec_fuzz::{report, source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((sources, file, text)) = source(bytes) else {
        return;
    };
    if let Err(error) = parse_expression(&text, file) {
        report(&[error], &sources);
    }
});
