//! Snapshots. The first byte picks a real one, and each pair that follows changes one of its bytes.

#![no_main]

use exec_core::Executive;
use plexec_fuzz::{sample_executive, sample_plan, take_steps};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&steps, changes)) = bytes.split_first() else {
        return;
    };
    let mut executive = sample_executive();
    take_steps(&mut executive, u32::from(steps % 16));
    let mut snapshot = executive.snapshot();
    for &[from_end, byte] in changes.as_chunks().0 {
        let place = snapshot.len().saturating_sub(1 + usize::from(from_end));
        snapshot[place] = byte;
    }
    if let Ok(mut restored) = Executive::restore(&snapshot, |_| Some(sample_plan())) {
        take_steps(&mut restored, 10);
        restored.snapshot();
    }
});
