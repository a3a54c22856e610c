//! Plan images. The checksum is put right, so that the fuzzer gets past it.

#![no_main]

use exec_core::Plan;
use exec_core::codec::checksum;
use plexec_fuzz::run_briefly;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let body = &bytes[..bytes.len().saturating_sub(8)];
    if let Ok(plan) = Plan::from_image(&[body, &checksum(body).to_le_bytes()].concat()) {
        run_briefly(&plan.into());
    }
});
