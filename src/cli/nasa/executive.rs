//! The flags and default files of universalExec, TestExec and the scripts around them.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::{Program, joined, value_of};
use crate::cli::status::Refused;
use crate::cli::terminal::{note, refuse};

/// The scripts' long spellings.
const LONG: [(&str, &str); 15] = [
    ("-plan", "-p"),
    ("-script", "-s"),
    ("-config", "-c"),
    ("-debug", "-d"),
    ("-resource", "-r"),
    ("-library", "-l"),
    ("-libraryPath", "-L"),
    ("-viewer", "-v"),
    ("-blocking", "-b"),
    ("-hostname", "-h"),
    ("-port", "-n"),
    ("-autorun", "-a"),
    ("-check", "-ch"),
    ("-quiet", "-q"),
    ("-help", "--help"),
];

const NO_VIEWER: &str = "plexec has no viewer; see `plexec debug` and `plexec report`";

/// The flags that have no effect: whether each takes a value, and why it has none.
const IDLE: [(&str, bool, &str); 11] = [
    ("-v", false, NO_VIEWER),
    ("-h", true, NO_VIEWER),
    ("-n", true, NO_VIEWER),
    ("-b", false, NO_VIEWER),
    ("-a", false, NO_VIEWER),
    ("--for-viewer", false, NO_VIEWER),
    ("-ch", false, "every plan is checked before it runs"),
    (
        "-q",
        false,
        "standard output carries only what the plan prints",
    ),
    ("-log", true, "errors and warnings go to standard error"),
    ("-eprompt", false, "plexec never prompts"),
    ("-wprompt", false, "plexec never prompts"),
];

/// A file that `-x` names and `+x` turns off.
#[derive(Default)]
struct OptionalFile {
    given: Option<PathBuf>,
    is_off: bool,
}

struct Flags {
    program: Program,
    plans: Vec<PathBuf>,
    script: OptionalFile,
    config: OptionalFile,
    resources: OptionalFile,
    markers: OptionalFile,
    noted: BTreeSet<&'static str>,
    /// The words for `plexec run` so far.
    ours: Vec<OsString>,
}

/// Gives the words that follow `plexec run`. Those that are not NASA's pass through.
pub(super) fn translate(
    program: Program,
    mut words: Vec<OsString>,
) -> Result<Vec<OsString>, Refused> {
    let end = words.iter().position(|word| word == "--");
    let literal = words.split_off(end.unwrap_or(words.len()));
    let mut flags = Flags {
        program,
        plans: Vec::new(),
        script: OptionalFile::default(),
        config: OptionalFile::default(),
        resources: OptionalFile::default(),
        markers: OptionalFile::default(),
        noted: BTreeSet::new(),
        ours: Vec::new(),
    };
    flags.read(words)?;
    flags.add_files()?;
    Ok([flags.ours, literal].concat())
}

impl Flags {
    fn read(&mut self, words: Vec<OsString>) -> Result<(), Refused> {
        // Without -p, the -v and -h of `plexec run` are its own.
        let is_nasas = self.program != Program::Plexec || words.iter().any(|it| it == "-p");
        let mut words = words.into_iter().peekable();
        while let Some(word) = words.next() {
            let written = word.to_str().unwrap_or_default();
            let long = LONG.iter().find(|(long, _)| *long == written);
            let flag = long.map_or(written, |(_, short)| short);
            let has_value = words
                .peek()
                .is_some_and(|it| !it.as_encoded_bytes().starts_with(b"-"));
            let mut value = || value_of(written, &mut words).map(PathBuf::from);
            match flag {
                "-p" => {
                    // Joined to the current folder, a name cannot be taken for a flag.
                    let plan = value()?;
                    let is_dashed = plan.as_os_str().as_encoded_bytes().starts_with(b"-");
                    self.plans.push(if is_dashed {
                        Path::new(".").join(plan)
                    } else {
                        plan
                    });
                    self.ours.extend(self.plans.last().map(OsString::from));
                }
                "-s" => self.script.given = Some(value()?),
                "-c" => self.config.given = Some(value()?),
                "-r" => self.resources.given = Some(value()?),
                "-d" => self.markers.given = Some(value()?),
                "+r" => self.resources.is_off = true,
                "+d" => self.markers.is_off = true,
                "-l" | "-L" => self.ours.push(joined(flag, value()?)),
                "-h" if !(is_nasas && has_value) => self.ours.push("-h".into()),
                "--help" => self.ours.push("--help".into()),
                _ => match IDLE.iter().find(|(idle, ..)| is_nasas && *idle == flag) {
                    Some(&(flag, takes_value, cause)) => {
                        takes_value.then(value).transpose()?;
                        self.pass_over(flag, cause);
                    }
                    None => self.ours.push(word),
                },
            }
        }
        Ok(())
    }

    fn pass_over(&mut self, flag: &'static str, cause: &str) {
        let is_ours_too = flag == "-v" && self.program == Program::Plexec;
        self.ours.extend(is_ours_too.then(|| flag.into()));
        if self.noted.insert(flag) {
            let effect = if is_ours_too {
                "only logs more"
            } else {
                "has no effect"
            };
            note(format_args!("{flag} {effect} here: {cause}"));
        }
    }

    fn add_files(&mut self) -> Result<(), Refused> {
        use Program::{Plexec, PlexilExec, PlexilTest, TestExec, UniversalExec};
        let is_link = self.program != Plexec;
        let has = |ours: &str| {
            self.ours
                .iter()
                .any(|it| it.as_encoded_bytes().starts_with(ours.as_bytes()))
        };
        let is_live = matches!(self.program, UniversalExec | PlexilExec);
        let mut added = Vec::new();
        for (file, letter, ours, usual) in [
            (
                &self.config,
                'c',
                "--config",
                is_live.then_some("interface-config.xml"),
            ),
            (
                &self.resources,
                'r',
                "--resources",
                is_link.then_some("resource.data"),
            ),
            (
                &self.markers,
                'd',
                "--debug-markers",
                is_link.then_some("Debug.cfg"),
            ),
        ] {
            // NASA's programs go on without a file that is missing.
            let path = file.choose(
                letter,
                usual.filter(|_| !has(ours)),
                is_link || letter == 'd',
            )?;
            added.extend(path.map(|path| joined(ours, path)));
        }
        let script = match self.program {
            PlexilTest => self
                .script
                .given
                .take()
                .or_else(|| usual_script(self.plans.first()?)),
            _ => self.script.given.take(),
        };
        match (script, self.program) {
            (Some(script), _) => added.push(joined("--script", script)),
            (None, _) if has("--script") || has("-h") || has("--help") => {}
            (None, TestExec) => return Err(refuse("TestExec needs -p PLAN and -s SCRIPT")),
            (None, PlexilTest) => {
                note("no script is given or found, so an empty one is used");
                added.push("--empty-script".into());
            }
            (None, _) => {}
        }
        added.extend(is_link.then(|| joined("-L", ".")));
        self.ours.extend(added);
        Ok(())
    }
}

impl OptionalFile {
    fn choose(
        &self,
        letter: char,
        usual: Option<&str>,
        may_lack: bool,
    ) -> Result<Option<PathBuf>, Refused> {
        match (&self.given, self.is_off) {
            (Some(_), true) => Err(refuse(format_args!(
                "give -{letter} or +{letter}, not both"
            ))),
            (None, true) => Ok(None),
            (None, false) => Ok(usual.map(PathBuf::from).filter(|path| path.is_file())),
            (Some(path), false) if may_lack && !path.exists() => {
                note(format_args!(
                    "-{letter} is ignored: there is no {}",
                    path.display()
                ));
                Ok(None)
            }
            (Some(path), false) => Ok(Some(path.clone())),
        }
    }
}

/// The script that is named as the plan is, where plexiltest looks for it.
fn usual_script(plan: &Path) -> Option<PathBuf> {
    let name = Path::new(plan.file_name()?);
    let in_folders = |extension| {
        let folders = ["", "scripts", "../scripts"];
        folders.map(|folder| Path::new(folder).join(name.with_extension(extension)))
    };
    ["psx", "pst"]
        .into_iter()
        .flat_map(in_folders)
        .find(|path| path.is_file())
}
