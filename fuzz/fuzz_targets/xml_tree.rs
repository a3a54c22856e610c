//! XML that is read as a tree: interface configurations and PLEXIL's saved checkpoints.

#![no_main]

use plexec_formats::XmlElement;
use plexec_fuzz::{report, source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((sources, file, text)) = source(bytes) else {
        return;
    };
    if let Err(error) = XmlElement::parse(file, &text, "Interfaces") {
        report(&[error], &sources);
    }
});
