//! The debugger's commands, in a world that is played. Nothing is saved.

#![no_main]

use std::io::sink;

use plexec_explain::debugger::Debugger;
use plexec_fuzz::sample_executive;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut debugger = Debugger::playing(sample_executive(), Some(50));
    for line in String::from_utf8_lossy(bytes).lines() {
        debugger.complete(line);
        drop(debugger.execute(line, &mut sink()));
    }
});
