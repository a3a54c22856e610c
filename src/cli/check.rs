//! `plexec check`.

use std::path::PathBuf;

use clap::Args;
use plexec_formats::lint;
use plexec_formats::source::SourceMap;

use super::live::{read_config, share_folders};
use super::plans::PlanOptions;
use super::status::{Refused, Status};
use super::terminal::{counted, say};

#[derive(Args)]
pub struct Check {
    /// The plans: .plx, .ple or .plp
    #[arg(value_name = "PLAN", required = true)]
    plans: Vec<PathBuf>,
    /// Check this configuration too, and that it serves every command and lookup
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    options: PlanOptions,
}

impl Check {
    pub fn execute(mut self) -> Result<Status, Refused> {
        let (mut errors, mut warnings) = (0, 0);
        let mut config = self
            .config
            .as_ref()
            .map(|path| read_config(path, false, &mut SourceMap::new()));
        if let Some(Ok(config)) = &mut config {
            share_folders(config, &mut self.options, &mut self.plans);
            // One plan may serve another's commands.
            let plans = self
                .plans
                .iter()
                .filter_map(|it| self.options.read(it).plan);
            plans.for_each(|plan| config.prepare_for(&plan));
        }
        for path in &self.plans {
            let mut reading = self.options.read(path);
            // After an error, a warning is as likely to be its echo.
            if let Some(plan) = &reading.plan {
                let loaded = &mut reading.loaded;
                let documents = loaded.root.iter().chain(loaded.libraries.values());
                loaded
                    .diagnostics
                    .extend(documents.flat_map(lint::warnings));
                if let Some(Ok(config)) = &config {
                    loaded.diagnostics.extend(config.unserved(plan));
                }
            }
            for diagnostic in self.options.report(&mut reading) {
                *(if diagnostic.is_error() {
                    &mut errors
                } else {
                    &mut warnings
                }) += 1;
            }
        }
        config.transpose()?;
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
