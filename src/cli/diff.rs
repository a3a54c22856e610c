//! `plexec diff`.

use std::path::PathBuf;

use clap::Args;
use plexec_explain::diff::{Comparison, compare};

use super::status::{Refused, Status};
use super::terminal::{counted, refuse};
use super::traces::{open, print_result, warn_if_cut};

#[derive(Args)]
pub struct Diff {
    /// A trace or a recording
    #[arg(value_name = "TRACE")]
    first: PathBuf,
    /// Another
    #[arg(value_name = "TRACE")]
    second: PathBuf,
    /// How many events before the difference to show
    #[arg(short = 'C', long, value_name = "N", default_value_t = 5)]
    context: usize,
}

impl Diff {
    pub fn execute(self) -> Result<Status, Refused> {
        let (first, second) = (open(&self.first), open(&self.second));
        let (mut first, mut second) = (first?, second?);
        let comparison = compare(&mut first, &mut second, self.context).map_err(refuse)?;
        warn_if_cut(&first);
        warn_if_cut(&second);
        match comparison {
            Comparison::Same(events) => print_result(
                format_args!("the traces are the same: {}\n", counted(events, "event")),
                Status::Success,
            ),
            Comparison::Differs(difference) => print_result(difference, Status::Failure),
        }
    }
}
