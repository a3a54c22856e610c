//! Traces, as `report`, `coverage` and `diff` read them.

#![no_main]

use std::io::sink;

use plexec_explain::coverage::Coverage;
use plexec_explain::diff::{Comparison, compare};
use plexec_explain::page::Report;
use plexec_formats::trace::TraceReader;

const SAMPLE: &[u8] = include_bytes!("../../tests/cli/explain/trace-1.jsonl");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let reader = |bytes| TraceReader::new(bytes, "input");
    let (mut trace, mut coverage) = (reader(bytes), Coverage::default());
    let mut page = Report::new(sink(), "").unwrap();
    while let Ok(Some(line)) = trace.next_line() {
        coverage.add(&line);
        page.add(&line).unwrap();
    }
    page.finish().unwrap();
    coverage.write_lcov(&mut sink()).unwrap();
    drop(coverage.to_string());
    if let Ok(Comparison::Differs(found)) = compare(&mut reader(bytes), &mut reader(SAMPLE), 2) {
        drop(found.to_string());
    }
});
