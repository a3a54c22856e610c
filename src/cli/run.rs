//! `plexec run`.

use std::io::{BufWriter, IsTerminal, Write, stdout};
use std::path::{Path, PathBuf};

use clap::Args;
use exec_core::{Executive, Semantics};
use plexec_adapters::config::Config;
use plexec_adapters::live::Live;
use plexec_adapters::recording::write_off;
use plexec_adapters::script::{Answered, PlanLoader, ScriptAdapter};
use plexec_adapters::telemetry::Scripted;
use plexec_adapters::{Playback, Session, Timeline};
use plexec_formats::script::Script;
use plexec_formats::source::SourceMap;
use plexec_formats::trace::TraceWriter;
use plexec_formats::{load, resources};

use super::arguments::{self, Argument};
use super::files::FilesInUse;
use super::live::{LiveOptions, drive, require_served, share_folders};
use super::nasa::{self, markers::Markers};
use super::plans::{PlanOptions, ReadyPlan};
use super::progress::AboveBar;
use super::record::RecordOptions;
use super::signals::Signals;
use super::stats::StatsFile;
use super::status::{Refused, Status};
use super::summary::conclude_unless_stopped;
use super::telemetry::TelemetryOptions;
use super::terminal::{refuse, refuse_with};
use super::watch;

#[derive(Args)]
#[command(mut_arg("plans", |plans| plans.required(false).required_unless_present("resume")))]
#[command(after_help = nasa::HELP)]
pub struct Run {
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    world: World,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    recording: RecordOptions,
}

/// The plans, and the executive that is to run them.
#[derive(Args)]
pub struct Setup {
    /// The plans: .plx, .ple or .plp
    #[arg(value_name = "PLAN", required = true)]
    pub plans: Vec<PathBuf>,
    /// A value for the root node's In variable
    #[arg(long = "arg", value_name = "NAME=VALUE", value_parser = arguments::split)]
    pub arguments: Vec<Argument>,
    /// The resource hierarchy
    #[arg(long, value_name = "FILE")]
    pub resources: Option<PathBuf>,
    /// plexil4, plexil6, run-to-completion, step-by-step, updated-step-by-step or
    /// broken-quiescence[=N]
    #[arg(long, value_name = "NAME", default_value_t)]
    pub semantics: Semantics,
    #[command(flatten)]
    pub reading: PlanOptions,
}

/// What the plans run against.
#[derive(Args)]
#[command(next_help_heading = "The world")]
pub struct World {
    /// A scripted world (.psx or .pst), in virtual time
    #[arg(long, value_name = "FILE")]
    pub script: Option<PathBuf>,
    /// What plexiltest runs with when it finds no script.
    #[arg(long, hide = true)]
    empty_script: bool,
    #[command(flatten)]
    pub telemetry: TelemetryOptions,
    #[command(flatten)]
    pub live: LiveOptions,
    /// Let every command and update that nothing serves succeed at once
    #[arg(long)]
    pub mock: bool,
    /// The most macro steps between two inputs, in virtual time
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub max_steps: Option<u64>,
}

#[derive(Args)]
#[command(next_help_heading = "Outputs")]
pub struct Outputs {
    /// Write the trace
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Write counters and latency percentiles as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Serve the run's timeline page, live and read-only [default: a free port on loopback]
    #[arg(long, value_name = "ADDR", num_args = 0..=1, default_missing_value = "0", value_parser = watch::address)]
    watch: Option<std::net::SocketAddr>,
    /// Log the nodes' transitions and outcomes that this Debug.cfg asks for
    #[arg(long, value_name = "FILE")]
    debug_markers: Option<PathBuf>,
}

impl Run {
    pub fn execute(mut self) -> Result<Status, Refused> {
        self.setup.reading.keeps_images = self.recording.is_on();
        let mut sources = SourceMap::new();
        let config = self.world.configure(&mut self.setup, &mut sources);
        let markers = self.outputs.markers(&mut sources);
        let plans = self.setup.reading.prepare_all(&self.setup.plans);
        let executive = self.setup.executive(&mut sources);
        let signals = Signals::default();
        let ready = plans.as_deref().unwrap_or_default();
        let world = self.world.open(
            config,
            &self.setup.reading,
            ready,
            Some(&signals),
            &mut sources,
        );
        let (mut plans, executive) = (plans?, executive?);
        let OpenWorld {
            timeline,
            mut config,
            is_live,
        } = world?;
        let mut files = FilesInUse::default();
        plans
            .iter()
            .map(|ready| &ready.sources)
            .chain([&sources])
            .for_each(|read| files.add_sources(read));

        let recovery = self.recording.recover(&plans)?;
        let resumed = recovery.as_ref().map(|it| it.executive().clone());
        let mut session = Session::new(resumed.unwrap_or(executive), printed_output());
        if recovery.is_some() {
            let recorded = session.executive().plans();
            plans = recorded
                .map(|view| ReadyPlan::stored(view.plan()))
                .collect();
        } else {
            self.setup.start(&plans, &mut session)?;
        }
        // A script may answer any name.
        if is_live && timeline.is_none() && !session.executive().is_finished() {
            require_served(&mut config, &plans)?;
        }
        if let Some(markers) = markers? {
            session.add_observer(Box::new(markers));
        }
        let recorder = self.recording.recorder(recovery, is_live, &mut files)?;
        let stats = self.outputs.attach(&mut session, &mut files)?;
        if let Some(recorder) = recorder {
            let options = super::entry::command_line()
                .skip(1)
                .map(|word| word.to_string_lossy().into_owned());
            session.record(recorder, &options.collect::<Vec<_>>());
            write_off(&mut session, |command| {
                is_live && config.may_resend(command)
            });
        }

        let max_steps = self.world.max_steps;
        let (ending, report) = if is_live {
            let (live, pace) = (
                Live::new(config).with_max_steps(max_steps),
                self.world.live.pace(timeline)?,
            );
            let report = drive(live, pace, &mut session, &signals);
            let report = report.inspect_err(|_| self.recording.discard())?;
            (report.ending.clone(), Some(report))
        } else {
            let playback = Playback::new(timeline, config.mock).with_max_steps(max_steps);
            (
                playback.stopping_on(signals.flag()?).run(&mut session),
                None,
            )
        };
        session.end_recording();
        let status = conclude_unless_stopped(&session, &ending, &sources, &signals);
        stats.map_or(Ok(()), |stats| stats.write(&session, report.as_ref()))?;
        Ok(status)
    }
}

/// A person at a terminal sees each line as it comes; a file or a pipe takes blocks.
pub fn printed_output() -> Box<dyn Write + Send> {
    if stdout().is_terminal() {
        Box::new(AboveBar(stdout()))
    } else {
        Box::new(BufWriter::new(stdout()))
    }
}

impl Setup {
    /// An executive with no plans yet.
    pub fn executive(&self, sources: &mut SourceMap) -> Result<Executive, Refused> {
        let mut executive = Executive::new(self.semantics);
        if let Some(path) = &self.resources {
            let hierarchy = resources::load(sources, path);
            executive.set_resources(hierarchy.map_err(|errors| refuse_with(&errors, sources))?);
        }
        Ok(executive)
    }

    /// Adds the plans to a session, with their arguments.
    pub fn start(&self, plans: &[ReadyPlan], session: &mut Session) -> Result<(), Refused> {
        for (ready, values) in plans
            .iter()
            .zip(arguments::for_plans(&self.arguments, plans)?)
        {
            session
                .add_plan(ready.plan.clone(), &values)
                .map_err(refuse)?;
        }
        Ok(())
    }
}

/// A world whose files are open, and none of whose adapters has started.
pub struct OpenWorld {
    /// The source of inputs in virtual time, if there is one.
    pub timeline: Option<Box<dyn Timeline + Send>>,
    /// It also says whether commands are mocked.
    pub config: Config,
    /// Whether it needs the live runtime, rather than a [`Playback`].
    pub is_live: bool,
}

impl World {
    /// Reads the configuration, which comes first as it may say where the plans are.
    pub fn configure(&self, setup: &mut Setup, sources: &mut SourceMap) -> Result<Config, Refused> {
        let mut config = self.live.configuration(self.mocks(), sources)?;
        share_folders(&mut config, &mut setup.reading, &mut setup.plans);
        Ok(config)
    }

    /// Reports the errors of all its files. A log serves the lookups of `plans`. Only a run that
    /// `signals` can stop has a speed and shows its progress.
    pub fn open(
        &self,
        config: Result<Config, Refused>,
        reading: &PlanOptions,
        plans: &[ReadyPlan],
        signals: Option<&Signals>,
        sources: &mut SourceMap,
    ) -> Result<OpenWorld, Refused> {
        let script = self.script(reading, sources);
        let (mut timeline, config) = (script?, config?);
        if self.telemetry.has_logs() {
            let is_lenient = self.mock || timeline.is_some();
            let mut logs = self.telemetry.open(plans, &config, is_lenient, sources)?;
            if let Some(signals) = signals {
                logs = self.telemetry.paced(logs, signals);
            }
            timeline = Some(match timeline.zip(self.script.as_ref()) {
                Some((_, path)) if !path.is_file() => {
                    return Err(refuse(
                        "beside a log, a script is read twice, so it cannot be a pipe",
                    ));
                }
                Some((script, path)) => {
                    Box::new(Scripted::new(logs, script, open_script(path, sources)?))
                }
                None => Box::new(logs),
            });
        }
        let is_live =
            self.live.lockstep || !config.services.is_empty() || (timeline.is_none() && !self.mock);
        Ok(OpenWorld {
            timeline,
            config,
            is_live,
        })
    }

    /// A log answers no command, so it comes with the mock.
    fn mocks(&self) -> bool {
        self.mock || self.telemetry.has_logs()
    }

    fn script(
        &self,
        reading: &PlanOptions,
        sources: &mut SourceMap,
    ) -> Result<Option<Box<dyn Timeline + Send>>, Refused> {
        let Some(path) = &self.script else {
            let empty = || ScriptAdapter::new(Box::new(Script::default()), String::new());
            return Ok(self.empty_script.then(|| Box::new(empty()) as _));
        };
        let mut script =
            ScriptAdapter::new(open_script(path, sources)?, path.display().to_string());
        // What the script leaves unserved is known only by reading it through, and a pipe can be
        // read only once.
        if (self.mocks() || self.live.has_adapters()) && path.is_file() {
            let answered = Answered::by(open_script(path, sources)?);
            script = script.serving_only(answered.map_err(|error| refuse_with(&[error], sources))?);
        }
        Ok(Some(Box::new(
            script.loading_with(plan_loader(reading.clone(), path)),
        )))
    }
}

fn open_script(
    path: &Path,
    sources: &mut SourceMap,
) -> Result<Box<dyn plexec_formats::script::ScriptSource + Send>, Refused> {
    load::open_script(sources, path).map_err(|errors| refuse_with(&errors, sources))
}

/// A plan that a script sends is sought in the current folder, and then beside the script.
fn plan_loader(reading: PlanOptions, script: &Path) -> PlanLoader {
    let script = script.to_owned();
    Box::new(move |file| {
        let beside = Some(script.with_file_name(file)).filter(|beside| beside.is_file());
        let path = beside
            .filter(|_| !Path::new(file).is_file())
            .unwrap_or_else(|| file.into());
        reading
            .prepare(&path)
            .map(|ready| ready.plan)
            .map_err(|Refused| "see the errors above".to_owned())
    })
}

impl Outputs {
    fn markers(&self, sources: &mut SourceMap) -> Result<Option<Markers>, Refused> {
        let path = self.debug_markers.as_ref();
        path.map_or(Ok(None), |path| Markers::read(path, sources))
    }

    /// Gives the file for `--stats`, which is written once the run has ended.
    pub fn attach(
        &self,
        session: &mut Session,
        files: &mut FilesInUse,
    ) -> Result<Option<StatsFile>, Refused> {
        if let Some(address) = self.watch {
            watch::start(address, session)?;
        }
        if let Some(path) = &self.trace {
            write_trace(path, session, files)?;
        }
        self.stats
            .as_ref()
            .map(|path| StatsFile::create(path, files, session))
            .transpose()
    }
}

/// Has a session write its trace to the file of `--trace`.
pub fn write_trace(
    path: &Path,
    session: &mut Session,
    files: &mut FilesInUse,
) -> Result<(), Refused> {
    let (file, name) = (files.create(path, "--trace")?, path.display().to_string());
    let semantics = session.executive().semantics();
    session.add_observer(Box::new(TraceWriter::new(file, name, semantics)));
    Ok(())
}
