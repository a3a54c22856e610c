//! The way in, for the binary and for the Python package's `plexec` command.

use std::ffi::OsString;
use std::io::{Write, stdout};
use std::sync::OnceLock;

/// Under Python the process's own arguments are the interpreter's.
static COMMAND_LINE: OnceLock<Vec<OsString>> = OnceLock::new();

/// Runs a command line, which begins with the program's name, and gives its exit status.
///
/// It takes over the process's signals and log, and may exit it, so a process calls it once.
pub fn enter(command_line: Vec<OsString>) -> u8 {
    COMMAND_LINE.get_or_init(|| command_line);
    let status = super::main();
    // Only a program that began in Rust does this by itself.
    let _ = stdout().flush();
    status as u8
}

pub(super) fn command_line() -> impl Iterator<Item = OsString> {
    COMMAND_LINE.get().into_iter().flatten().cloned()
}
