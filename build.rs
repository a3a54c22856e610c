//! Has the linker keep together the code that every run calls, which nearly halves the resident
//! memory of a small run. `benches/order.py` writes the list.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=src/first.ld");
    let is = |name: &str, value: &str| var(name).is_ok_and(|found| found == value);
    // Rust's own linker for this target takes the script. Some others do not.
    let flags = var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let has_other_linker = var("RUSTC_LINKER").is_ok() || flags.contains("link");
    if is("TARGET", "x86_64-unknown-linux-gnu")
        && is("PROFILE", "release")
        && !has_other_linker
        && let Ok(folder) = var("CARGO_MANIFEST_DIR")
    {
        println!("cargo::rustc-link-arg-bins=-T{folder}/src/first.ld");
    }
}
