//! `plexec coverage`.

use std::path::PathBuf;

use clap::Args;

use super::files::{FilesInUse, write_output};
use super::status::{Refused, Status};
use super::terminal::refuse;
use super::traces::{GivenPlan, open, print_result, warn_if_cut};

#[derive(Args)]
pub struct Coverage {
    /// Traces or recordings
    #[arg(value_name = "TRACE", required = true)]
    traces: Vec<PathBuf>,
    /// Write an lcov tracefile too; with -, write only that, to standard output
    #[arg(long, value_name = "FILE")]
    lcov: Option<PathBuf>,
    #[command(flatten)]
    plan: GivenPlan,
}

impl Coverage {
    pub fn execute(self) -> Result<Status, Refused> {
        let mut files = FilesInUse::default();
        self.traces.iter().for_each(|path| files.add(path));
        let mut coverage = plexec_explain::coverage::Coverage::default();
        let given = self.plan.lines(&mut files)?.map(Ok);
        for reader in given
            .into_iter()
            .chain(self.traces.iter().map(|it| open(it)))
        {
            let mut reader = reader?;
            coverage.next_trace();
            while let Some(line) = reader.next_line().map_err(refuse)? {
                coverage.add(&line);
            }
            warn_if_cut(&reader);
        }
        if let Some(path) = &self.lcov {
            if coverage.files().is_empty() {
                return Err(refuse(
                    "lcov needs source lines, and no trace describes its plan; give it with --plan",
                ));
            }
            coverage
                .files()
                .iter()
                .for_each(|file| files.add(file.as_ref()));
            let status = write_output(path, "--lcov", &mut files, |out| coverage.write_lcov(out))?;
            if path.as_os_str() == "-" {
                return Ok(status);
            }
        }
        print_result(coverage, Status::Success)
    }
}
