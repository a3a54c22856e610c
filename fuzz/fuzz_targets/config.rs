//! Configurations, in TOML or interface XML. No adapter is started.

#![no_main]

use plexec_adapters::config::Config;
use plexec_formats::source::SourceMap;
use plexec_fuzz::{report, scratch_file};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (file, mut sources) = (scratch_file(bytes), SourceMap::new());
    if let Err(errors) = Config::read(&mut sources, file.path()) {
        report(&errors, &sources);
    }
});
