//! `plexec completions`.

use std::path::Path;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::Cli;
use super::files::{FilesInUse, write_output};
use super::status::{Refused, Status};

#[derive(Args)]
pub struct Completions {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Completions {
    pub fn execute(self) -> Result<Status, Refused> {
        // The generator would panic at a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "plexec", &mut script);
        write_output(Path::new("-"), "", &mut FilesInUse::default(), |out| {
            out.write_all(&script)
        })
    }
}
