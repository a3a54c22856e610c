# A crate that brings its own panic handler cannot be compiled if anything that it uses links std.
scratch=target/no-std
cargo build --locked -p exec-core --target-dir "$scratch"
cat >"$scratch/probe.rs" <<'RUST'
#![no_std]
pub use exec_core::Executive;

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}
RUST
rustc --edition 2024 --crate-type lib -C panic=abort --out-dir "$scratch" \
    --extern "exec_core=$scratch/debug/libexec_core.rlib" -L "$scratch/debug/deps" "$scratch/probe.rs"
