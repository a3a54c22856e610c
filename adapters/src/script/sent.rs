//! Which command or update a script's reply means.

use exec_core::codec::Writer;
use exec_core::{Action, Diagnostic, Executive, NodeAt, Span, Token, Value};
use foldhash::HashMap;
use plexec_formats::explain::call_text;

/// How many of the things that do wait for a reply an error lists.
const LISTED: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reply {
    /// A handle or a result.
    Answer,
    Abort,
}

/// All that the plans have sent. What has ended is kept too, since a late reply to it does
/// nothing, while a reply to what was never sent is an error.
#[derive(Default)]
pub(super) struct Sent {
    /// The newest of each name and arguments.
    commands: HashMap<Box<[u8]>, Token>,
    aborts: HashMap<Box<[u8]>, Token>,
    /// The newest of each NodeId.
    updates: HashMap<Box<[u8]>, Token>,
    key: Vec<u8>,
}

impl Sent {
    pub fn note(&mut self, action: Action<'_>) {
        let (table, token, (name, arguments)) = match action {
            Action::Command(call) => (
                &mut self.commands,
                call.token,
                (&**call.name, call.arguments),
            ),
            Action::Abort(call) => (&mut self.aborts, call.token, (&**call.name, call.arguments)),
            Action::Update(update) => (
                &mut self.updates,
                update.token,
                (update.node.plan.name(update.node.id), &[][..]),
            ),
            _ => return,
        };
        let key = spell(&mut self.key, name, arguments);
        match table.get_mut(key) {
            Some(newest) => *newest = token,
            None => drop(table.insert(key.into(), token)),
        }
    }

    /// The command that a reply reaches, if it is one that may still wait for it.
    #[inline]
    pub fn command(
        &mut self,
        reply: Reply,
        (name, arguments): (&str, &[Value]),
        node: Option<&str>,
        executive: &Executive,
        span: Span,
    ) -> Result<Option<Token>, Diagnostic> {
        let key = spell(&mut self.key, name, arguments);
        let aborted = || self.aborts.get(key).copied();
        let newest = match reply {
            Reply::Answer => self.commands.get(key).copied().or_else(aborted),
            Reply::Abort => aborted().or_else(|| self.commands.get(key).copied()),
        };
        let Some(newest) = newest else {
            let message = format!(
                "this reply matches no command: `{}` was never sent",
                call_text(name, arguments)
            );
            return Err(unmatched(span, message, executive));
        };
        let Some(path) = node else {
            return Ok(Some(newest));
        };
        newest_at(path, executive, span, |action| match action {
            Action::Command(call) | Action::Abort(call) => {
                let is_same = &**call.name == name && Value::all_same(call.arguments, arguments);
                is_same.then_some((call.node, call.token))
            }
            _ => None,
        })
    }

    /// The update that an acknowledgement reaches. `node` is a NodeId or a path.
    pub fn update(
        &mut self,
        node: &str,
        executive: &Executive,
        span: Span,
    ) -> Result<Option<Token>, Diagnostic> {
        let mut newest = |name| self.updates.get(spell(&mut self.key, name, &[])).copied();
        if let Some(token) = newest(node) {
            return Ok(Some(token));
        }
        if node
            .rsplit_once('.')
            .and_then(|(_, last)| newest(last))
            .is_none()
        {
            let message = format!("this acknowledgement matches no update: `{node}` has sent none");
            return Err(unmatched(span, message, executive));
        }
        newest_at(node, executive, span, |action| match action {
            Action::Update(update) => Some((update.node, update.token)),
            _ => None,
        })
    }
}

/// A name and its arguments as bytes, in which 1 and 1.0 are the same.
#[inline]
fn spell<'k>(key: &'k mut Vec<u8>, name: &str, arguments: &[Value]) -> &'k [u8] {
    fn write(out: &mut Writer<'_>, value: &Value) {
        match (value, value.as_integer()) {
            (_, Some(whole)) => out.value(&Value::Integer(whole)),
            (Value::Real(number), _) if number.is_nan() => out.value(&Value::Real(f64::NAN)),
            (Value::Array(elements), _) => {
                out.value(&Value::Array([].into()));
                out.count(elements.len());
                elements.iter().for_each(|element| write(out, element));
            }
            _ => out.value(value),
        }
    }
    key.clear();
    let mut out = Writer(key);
    out.text(name);
    arguments
        .iter()
        .for_each(|argument| write(&mut out, argument));
    key
}

/// The newest of the actions in flight that `select` takes and that come from the node at `path`.
fn newest_at<'e>(
    path: &str,
    executive: &'e Executive,
    span: Span,
    select: impl Fn(Action<'e>) -> Option<(NodeAt<'e>, Token)>,
) -> Result<Option<Token>, Diagnostic> {
    let candidates = executive.in_flight().filter_map(select);
    let matches =
        candidates.filter_map(|(node, token)| Some((node.plan.match_path(node.id, path)?, token)));
    let newest = matches.max().map(|(_, token)| token);
    if newest.is_none()
        && executive
            .plans()
            .all(|view| view.plan().find_nodes(path).is_empty())
    {
        return Err(Diagnostic::error(
            span,
            format!("no plan has a node `{path}`"),
        ));
    }
    Ok(newest)
}

#[cold]
fn unmatched(span: Span, message: String, executive: &Executive) -> Diagnostic {
    let waiting = executive.in_flight().filter_map(|action| match action {
        Action::Command(call) => Some(format!("`{}`", call_text(call.name, call.arguments))),
        Action::Abort(call) => Some(format!(
            "the abort of `{}`",
            call_text(call.name, call.arguments)
        )),
        Action::Update(update) => Some(format!("the update `{}`", update.node)),
        _ => None,
    });
    let waiting: Vec<String> = waiting.take(LISTED).collect();
    let step = executive.position().0;
    let state = match waiting.is_empty() {
        true => "nothing waits for a reply".to_owned(),
        false => format!("these wait for a reply: {}", waiting.join(", ")),
    };
    Diagnostic::error(span, message).with_help(format!(
        "before macro step {step}, {state}; check the name and the arguments, or add a Delay if the \
         plan needs more steps first"
    ))
}
