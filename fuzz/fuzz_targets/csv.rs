//! Telemetry in CSV.

#![no_main]

use plexec_fuzz::exercise_log;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise_log(bytes);
});
