//! `plexec check`.

use std::path::PathBuf;

use clap::Args;
use plexec_formats::lint;

use super::plans::PlanOptions;
use super::status::{Refused, Status};
use super::terminal::{counted, say};

#[derive(Args)]
pub struct Check {
    /// The plans: .plx, .ple or .plp
    #[arg(value_name = "PLAN", required = true)]
    plans: Vec<PathBuf>,
    #[command(flatten)]
    options: PlanOptions,
}

impl Check {
    pub fn execute(self) -> Result<Status, Refused> {
        let (mut errors, mut warnings) = (0, 0);
        for path in &self.plans {
            let mut reading = self.options.read(path);
            // After an error, a warning is as likely to be its echo.
            if reading.plan.is_some() {
                let loaded = &mut reading.loaded;
                let documents = loaded.root.iter().chain(loaded.libraries.values());
                loaded
                    .diagnostics
                    .extend(documents.flat_map(lint::warnings));
            }
            for diagnostic in self.options.report(&mut reading) {
                *(if diagnostic.is_error() {
                    &mut errors
                } else {
                    &mut warnings
                }) += 1;
            }
        }
        let plans = counted(self.plans.len() as u64, "plan");
        say(format_args!(
            "checked {plans}: {}, {}",
            counted(errors, "error"),
            counted(warnings, "warning")
        ));
        Ok(if errors == 0 {
            Status::Success
        } else {
            Status::BadInput
        })
    }
}
