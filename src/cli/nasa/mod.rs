//! The command lines of NASA's programs, translated into plexec's own.

mod compiler;
mod executive;
pub mod markers;

use std::ffi::OsString;
use std::path::Path;

use super::status::{Refused, Status};
use super::terminal::refuse;

/// What `plexec run --help` says of the flags that are translated.
pub const HELP: &str = "\
PLEXIL's own flags:
  -p PLAN, -s SCRIPT, -c CONFIG  As PLAN, --script and --config
  -r FILE, +r                    As --resources; or none
  -d FILE, +d                    As --debug-markers; or none";

/// The program that plexec is acting as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Program {
    Plexec,
    UniversalExec,
    /// The script around universalExec.
    PlexilExec,
    TestExec,
    /// The script around TestExec.
    PlexilTest,
    PlexilC,
}

const NAMES: [(&str, Program); 5] = [
    ("universalExec", Program::UniversalExec),
    ("plexilexec", Program::PlexilExec),
    ("TestExec", Program::TestExec),
    ("plexiltest", Program::PlexilTest),
    ("plexilc", Program::PlexilC),
];

/// The plexec command lines that do what was asked, each without the program's name.
pub struct Translation {
    pub program: Program,
    pub lines: Vec<Vec<OsString>>,
    /// Whether the lines after one that fails are left out.
    pub stops_at_failure: bool,
}

pub fn translate(mut words: impl Iterator<Item = OsString>) -> Result<Translation, Refused> {
    let path = words.next().unwrap_or_default();
    let name = Path::new(&path).file_stem().unwrap_or_default();
    let found = NAMES.iter().find(|(it, _)| name.eq_ignore_ascii_case(it));
    let program = found.map_or(Program::Plexec, |(_, program)| *program);
    let mut words: Vec<OsString> = words.collect();
    let line = match program {
        Program::PlexilC => return compiler::translate(words),
        Program::Plexec => {
            let is_flag = |word: &OsString| word.as_encoded_bytes().starts_with(b"-");
            match words.iter().position(|word| !is_flag(word)) {
                Some(at) if words[at] == "run" => {
                    let rest = words.split_off(at + 1);
                    [words, executive::translate(program, rest)?].concat()
                }
                _ => words,
            }
        }
        _ => [vec!["run".into()], executive::translate(program, words)?].concat(),
    };
    Ok(Translation {
        program,
        lines: vec![line],
        stops_at_failure: true,
    })
}

impl Program {
    /// NASA's executives give 0 whatever a plan's outcome, and TestExec even if its script ends
    /// before the plan does.
    pub fn status(self, status: Status) -> Status {
        match (self, status) {
            (Self::Plexec | Self::PlexilC, _) => status,
            (_, Status::Failure) => Status::Success,
            (Self::TestExec | Self::PlexilTest, Status::Unfinished) => Status::Success,
            _ => status,
        }
    }
}

fn value_of(flag: &str, words: &mut impl Iterator<Item = OsString>) -> Result<OsString, Refused> {
    let missing = || refuse(format_args!("{flag} needs a value after it"));
    words.next().ok_or_else(missing)
}

/// One word, so that a value which starts with a dash is not taken for a flag.
fn joined(flag: &str, value: impl Into<OsString>) -> OsString {
    let mut word = OsString::from(format!("{flag}="));
    word.push(value.into());
    word
}
