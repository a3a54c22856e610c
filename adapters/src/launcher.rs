//! Plans that start and exit other plans.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use exec_core::model::{
    Body, Declarations, Document, Expr, ExprKind, Identifier, LibraryCall, Node, Pair,
};
use exec_core::{FailureType, Plan, Span, Value};
use parking_lot::Mutex;
use plexec_formats::load::{SearchPaths, load_libraries};
use plexec_formats::settings::Table;
use plexec_formats::source::SourceMap;

use crate::adapter::{
    Adapter, AdapterError, Command, CommandAdapter, Offer, Port, Reading, Startup,
};
use crate::live::{PlanHandle, PlanStatus};

/// What stands for the file of the root under which a plan is started.
pub(crate) const CALLER_FILE: &str = "StartPlan";
const LOOKUPS: [&str; 3] = ["PlanState", "PlanOutcome", "PlanFailureType"];

#[derive(Default)]
struct Launcher {
    search: SearchPaths,
    port: Option<Port>,
    /// The plans that have not ended, by the names that `StartPlan` gave.
    running: Arc<Mutex<HashMap<String, Option<PlanHandle>>>>,
    started: u64,
}

pub(crate) fn from_settings(_: &mut Table<'_>, _: &Path) -> Option<Box<dyn Adapter>> {
    Some(Box::new(Launcher::default()))
}

impl Adapter for Launcher {
    fn start(&mut self, port: Port) -> Result<Startup, AdapterError> {
        self.port = Some(port);
        Ok(Startup::Ready)
    }

    fn use_search_paths(&mut self, search: &SearchPaths) {
        self.search = search.clone();
    }

    fn offer(&self) -> Offer {
        Offer {
            commands: vec!["StartPlan".into(), "ExitPlan".into()],
            pushed: LOOKUPS.map(String::from).into(),
            is_passive: true,
            ..Offer::default()
        }
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }
}

impl CommandAdapter for Launcher {
    fn execute(&mut self, command: Command) {
        let Some(port) = self.port.clone() else {
            return;
        };
        match command.name() {
            "StartPlan" => match self.load(command.arguments()) {
                Ok((name, plan)) => self.launch(name, &plan, command, port),
                Err(cause) => port.refuse(command, cause),
            },
            "ExitPlan" => match self.exit(command.arguments()) {
                Ok(()) => command.succeed(),
                Err(cause) => port.refuse(command, cause),
            },
            _ => port.refuse(command, "the launcher has no such command"),
        }
    }
}

impl Launcher {
    /// As in PLEXIL, the plan runs as a library under a new root, whose name is its own with a
    /// number.
    fn load(&mut self, arguments: &[Value]) -> Result<(String, Arc<Plan>), String> {
        let library = arguments.first().and_then(Value::as_str);
        let library = library.ok_or("its first argument must be a plan's name")?;
        let mut sources = SourceMap::new();
        let span = Span {
            file: sources.add(CALLER_FILE, "").0,
            ..Span::default()
        };
        let aliases = arguments[1..].chunks(2).map(|pair| alias(pair, span));
        let call = LibraryCall {
            library: Identifier {
                name: library.into(),
                span,
            },
            aliases: aliases.collect::<Result<_, _>>()?,
        };
        self.started += 1;
        let name = format!("{library}_{}", self.started);
        let caller = Document {
            declarations: Declarations::default(),
            root: Node::new(name.as_str().into(), span, Body::LibraryCall(call.into())),
        };
        let here = Some(Path::new(""));
        let mut loaded = load_libraries(&mut sources, Some(caller), here, &self.search);
        // With its image, a plan can go into a recording.
        match (loaded.link(&sources), loaded.image(&sources)) {
            (Some(plan), Some(image)) => Ok((name, Arc::new(plan.with_image(image)))),
            _ => Err(first_error(&loaded.diagnostics, &sources)),
        }
    }

    /// The command is answered once the executive has taken or refused the plan.
    fn launch(&self, name: String, plan: &Arc<Plan>, command: Command, port: Port) {
        let (control, running, key) = (port.control(), self.running.clone(), name.clone());
        running.lock().insert(name.clone(), None);
        let mut unanswered = Some(command);
        let watcher = move |status: &PlanStatus| {
            if status.result().is_some() {
                running.lock().remove(&name);
            }
            if status.error.is_none() {
                port.push_all(readings(&name, status));
            }
            match (unanswered.take(), &status.error) {
                (Some(command), None) => command.succeed_with(name.as_str()),
                (Some(command), Some(error)) => port.refuse(command, error),
                (None, _) => {}
            }
        };
        let handle = control.start_watched(plan, &[], watcher);
        // The plan may have ended already, and then the watcher has removed its place.
        if let Some(place) = self.running.lock().get_mut(&key) {
            *place = Some(handle);
        }
    }

    fn exit(&self, arguments: &[Value]) -> Result<(), String> {
        let [Value::String(name)] = arguments else {
            return Err("it takes the name that StartPlan returned".into());
        };
        let handle = self.running.lock().get(&**name).cloned().flatten();
        let handle = handle.ok_or_else(|| format!("no plan named `{name}` is running"))?;
        handle.cancel();
        Ok(())
    }
}

fn alias(pair: &[Value], span: Span) -> Result<Pair, String> {
    match pair {
        [Value::String(name), Value::Unknown] => Err(format!("the value for `{name}` is unknown")),
        [Value::String(name), value] => Ok(Pair {
            name: name.clone(),
            span,
            value: Expr {
                kind: ExprKind::Literal(value.clone(), value.type_of()),
                span,
            },
        }),
        _ => Err("after the plan's name, it takes pairs of a variable's name and a value".into()),
    }
}

fn first_error(diagnostics: &[exec_core::Diagnostic], sources: &SourceMap) -> String {
    let Some(error) = diagnostics.iter().find(|it| it.is_error()) else {
        return "the plan cannot be read".into();
    };
    let place = match error.span.line {
        0 => String::new(),
        line => format!("{}:{line}: ", sources.name(error.span.file)),
    };
    let help = error.help.as_ref().map(|help| format!("; {help}"));
    format!("{place}{}{}", error.message, help.unwrap_or_default())
}

fn readings(plan: &str, status: &PlanStatus) -> impl Iterator<Item = Reading> {
    // The executive exits a root as a parent would. In PLEXIL it is the root's own condition.
    let failure = status.failure.map(|failure| match failure {
        FailureType::ParentExited => FailureType::Exited,
        other => other,
    });
    let values = [
        Some(status.state.name()),
        status.outcome.map(|it| it.name()),
        failure.map(|it| it.name()),
    ];
    let reading = move |(name, value)| Reading::new(name, value).with_arguments([plan.into()]);
    LOOKUPS.into_iter().zip(values).map(reading)
}
