//! All that the world may do to a plan.

mod proposal;
mod read;

use std::path::Path;

use exec_core::model::Name;
use exec_core::{CommandHandle, Diagnostic, LookupUse, Plan, Type, Value};
use foldhash::HashMap;
use plexec_formats::source::SourceMap;

pub(crate) use proposal::no_values;

/// The state that moves by itself, to each deadline in turn.
pub(crate) const TIME: &str = "time";

const BOOLEANS: &[Value] = &[Value::Boolean(false), Value::Boolean(true)];

/// The values that lookups may take, and the answers that commands may get.
#[derive(Clone, Debug, Default)]
pub struct World {
    lookups: HashMap<Name, Vec<Domain>>,
    /// Whether each lookup that is not listed is known to be a Boolean.
    has_computed_booleans: bool,
    commands: HashMap<Name, Answers>,
    /// Whether one input may hold several replies, and time may move with them.
    pub(crate) is_simultaneous: bool,
    /// Whether a command, an abort or an update may go unanswered for ever.
    pub(crate) is_unfair: bool,
}

#[derive(Clone, Debug)]
struct Domain {
    /// None stands for all the arguments that have no domain of their own.
    arguments: Option<Vec<Value>>,
    values: Vec<Value>,
}

#[derive(Clone, Debug, Default)]
struct Answers {
    handles: Option<Vec<CommandHandle>>,
    returns: Option<Vec<Value>>,
    returns_late: bool,
}

/// What one invocation of a command may be told.
#[derive(Clone, Copy)]
pub(crate) struct Replies<'a> {
    pub handles: &'a [CommandHandle],
    pub returns: &'a [Value],
    /// Whether the result may come after the handle that ends the command.
    pub returns_late: bool,
}

impl World {
    /// The world that a file describes for a plan, or without one the world in which each Boolean
    /// lookup takes both values and each command succeeds. Errors and warnings go to `diagnostics`.
    pub fn load(
        path: Option<&Path>,
        plan: &Plan,
        sources: &mut SourceMap,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let mut world = match path {
            Some(path) => read::world(path, plan, sources)
                .map_err(|errors| diagnostics.extend(errors))
                .ok()?,
            None => Self::default(),
        };
        let mut computed = plan
            .lookups()
            .iter()
            .filter(|used| used.name.is_none())
            .peekable();
        world.has_computed_booleans =
            computed.peek().is_some() && computed.all(|used| used.ty == Type::BOOLEAN);
        let missing = world.complete(plan);
        diagnostics.extend(world.missing_results(plan));
        let is_complete = missing.is_empty();
        diagnostics.extend(missing);
        is_complete.then_some(world)
    }

    /// The same world, in which a command, an abort or an update may go unanswered for ever.
    #[must_use]
    pub fn without_fairness(self) -> Self {
        Self {
            is_unfair: true,
            ..self
        }
    }

    /// Gives each Boolean lookup its values, and reports each other one that has none.
    fn complete(&mut self, plan: &Plan) -> Vec<Diagnostic> {
        let (mut reported, mut errors) = (Vec::new(), Vec::new());
        for LookupUse {
            name,
            arguments,
            ty,
            span,
            ..
        } in plan.lookups()
        {
            let Some(name) = name
                .as_ref()
                .filter(|&name| &**name != TIME || arguments.as_deref() != Some(&[]))
            else {
                continue;
            };
            let domains = self.lookups.entry(name.clone()).or_default();
            let is_listed = match arguments {
                Some(arguments) => find(domains, arguments).is_some(),
                None => !domains.is_empty(),
            };
            if *ty == Type::BOOLEAN && domains.iter().all(|domain| domain.arguments.is_some()) {
                domains.push(Domain {
                    arguments: None,
                    values: BOOLEANS.to_vec(),
                });
            } else if !is_listed
                && errors.len() < exec_core::limits::MAX_DIAGNOSTICS
                && !reported.contains(&name)
            {
                reported.push(name);
                errors.push(no_values(plan, name, *span));
            }
        }
        errors
    }

    fn missing_results(&self, plan: &Plan) -> impl Iterator<Item = Diagnostic> {
        let takers = plan
            .commands()
            .filter(|used| used.result.is_some() && !used.is_built_in());
        takers.filter_map(|used| {
            let name = used
                .name
                .as_ref()
                .filter(|name| self.replies(name, used.result).returns.is_empty())?;
            let is_meant = self
                .commands
                .get(name)
                .is_some_and(|answers| answers.returns.is_some());
            let message =
                format!("the world gives `{name}` no result, so this variable never gets one");
            let help =
                format!("list some in the world file: `returns = [...]` under `[commands.{name}]`");
            (!is_meant).then(|| {
                Diagnostic::warning("no-result", plan.span(used.node), message).with_help(help)
            })
        })
    }

    pub(crate) fn values(&self, name: &str, arguments: &[Value]) -> Option<&[Value]> {
        let listed = self
            .lookups
            .get(name)
            .and_then(|domains| find(domains, arguments));
        listed.or(self.has_computed_booleans.then_some(BOOLEANS))
    }

    /// `result` is the type of the variable that takes the result, if one does.
    pub(crate) fn replies(&self, name: &str, result: Option<Type>) -> Replies<'_> {
        let answers = self.commands.get(name);
        let returns = match (
            result,
            answers.and_then(|answers| answers.returns.as_deref()),
        ) {
            (Some(_), Some(listed)) => listed,
            (Some(Type::BOOLEAN), None) => BOOLEANS,
            _ => &[],
        };
        Replies {
            handles: answers
                .and_then(|answers| answers.handles.as_deref())
                .unwrap_or(&[CommandHandle::Success]),
            returns,
            returns_late: answers.is_some_and(|answers| answers.returns_late),
        }
    }
}

fn find<'a>(domains: &'a [Domain], arguments: &[Value]) -> Option<&'a [Value]> {
    let is_own = |domain: &&Domain| {
        domain
            .arguments
            .as_ref()
            .is_some_and(|own| Value::all_same(own, arguments))
    };
    let general = || domains.iter().find(|domain| domain.arguments.is_none());
    domains
        .iter()
        .find(is_own)
        .or_else(general)
        .map(|domain| &domain.values[..])
}
