//! The `plexec` command.

fn main() -> std::process::ExitCode {
    plexec::cli::enter(std::env::args_os().collect()).into()
}
