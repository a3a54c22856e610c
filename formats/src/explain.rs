//! The core's verdicts in words: why a node waits, and why a plan failed.
//!
//! All text from here is safe for a terminal.

use std::fmt::Write;

use exec_core::{
    Action, Blame, Condition, Event, EventKind, Executive, Livelock, NodeId, NodeState, Plan,
    PlanId, PlanView, Reason, Value, Verdict, Wait, Why,
};

use crate::literal::shortened;
use crate::render::escape_for_terminal;

/// How many nodes a list in a sentence names.
const LISTED: usize = 8;
/// How many obstacles of one condition a sentence names.
const OBSTACLES: usize = 4;

/// Whether a variable is one that the expansion of a statement has declared.
pub fn is_temporary(name: &str) -> bool {
    name.starts_with("ep2cp_")
}

/// A node as a message names it: by its path or, with no label of its own, by its statement.
pub fn node_name(plan: &Plan, node: NodeId) -> String {
    name_by_lineage(
        plan.lineage(node)
            .map(|step| (plan.name(step), plan.statement(step))),
    )
}

/// As [`node_name`], from the NodeId and the statement of a node and then of each ancestor.
pub fn name_by_lineage<'a>(lineage: impl Iterator<Item = (&'a str, Option<&'a str>)>) -> String {
    let mut lineage = lineage.peekable();
    let statement = lineage.peek().and_then(|&(_, statement)| statement);
    let labelled = lineage.filter(|(_, statement)| statement.is_none());
    let mut labels: Vec<&str> = labelled.map(|(name, _)| name).collect();
    labels.reverse();
    let text = match (statement, labels.join(".")) {
        (None, path) => path,
        (Some(statement), path) if path.is_empty() => format!("`{statement}`"),
        (Some(statement), path) => format!("`{statement}` in {path}"),
    };
    escape_for_terminal(&text).into_owned()
}

/// A node's name with its `FILE:LINE`.
pub fn node_with_place(plan: &Plan, node: NodeId) -> String {
    format!(
        "{} ({})",
        node_name(plan, node),
        escape_for_terminal(&plan.place(plan.span(node)))
    )
}

/// A command or a state with its arguments, as a plan would write it.
pub fn call_text(name: &str, arguments: &[Value]) -> String {
    let arguments: Vec<String> = arguments.iter().map(value_text).collect();
    match arguments.is_empty() {
        true => escape_for_terminal(name).into_owned(),
        false => format!("{}({})", escape_for_terminal(name), arguments.join(", ")),
    }
}

/// What an assignment writes: a variable, or one element of it.
pub fn target_text(plan: &Plan, variable: exec_core::VariableId, index: Option<i32>) -> String {
    let name = escape_for_terminal(&plan.variable(variable).name);
    index.map_or_else(|| name.to_string(), |index| format!("{name}[{index}]"))
}

/// A value as a plan would write it, cut if it is long.
pub fn value_text(value: &Value) -> String {
    escape_for_terminal(&shortened(&value.literal().to_string())).into_owned()
}

/// A node's condition with its text and its `FILE:LINE`.
pub fn condition_text(plan: &Plan, node: NodeId, condition: Condition) -> String {
    let text = match (
        plan.condition_text(node, condition),
        plan.condition_span(node, condition),
    ) {
        (Some(text), Some(span)) => {
            format!("{condition} condition `{text}` ({})", plan.place(span))
        }
        _ => format!("{condition} condition"),
    };
    escape_for_terminal(&text).into_owned()
}

/// Some nodes by name and place, and how many more there are.
pub fn node_list(
    executive: &Executive,
    nodes: impl IntoIterator<Item = (PlanId, NodeId)>,
) -> String {
    let mut nodes = nodes
        .into_iter()
        .filter_map(|(plan, node)| Some((executive.plan(plan)?.plan(), node)));
    let names: Vec<String> = nodes
        .by_ref()
        .take(LISTED)
        .map(|(plan, node)| node_with_place(plan, node))
        .collect();
    match nodes.count() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

/// The nodes that keep an executive busy.
pub fn busy_nodes(executive: &Executive) -> String {
    let mut nodes: Vec<_> = executive
        .busy_nodes()
        .map(|node| (node.plan_id, node.id))
        .collect();
    if nodes.is_empty() {
        // What has just been answered will move, but only once the answer has been looked at.
        nodes.extend(executive.plans().flat_map(|view| {
            let moves = move |&node: &NodeId| matches!(view.verdict(node), Verdict::Move(_));
            view.plan()
                .nodes()
                .filter(moves)
                .map(move |node| (view.id(), node))
        }));
    }
    nodes.sort_unstable();
    node_list(executive, nodes)
}

/// The nodes in the cycle of a macro step that never ends, the repeating ones first.
pub fn livelock(executive: &Executive, livelock: &Livelock) -> String {
    let mut nodes = livelock.nodes.clone();
    nodes.sort_by_key(|&(plan, node)| {
        executive
            .plan(plan)
            .and_then(|view| view.plan().condition_span(node, Condition::Repeat))
            .is_none()
    });
    format!(
        "{livelock}; these nodes go round and round: {}",
        node_list(executive, nodes)
    )
}

/// The warning that an event calls for, if it is a fault or a tie.
pub fn notice(event: &Event<'_>) -> Option<String> {
    let node = event.node?;
    let (plan, name) = (node.plan, node_name(node.plan, node.id));
    let text = match event.kind {
        EventKind::Fault(fault) => format!(
            "{}: fault in {name}: {}",
            plan.place(fault.span),
            fault.kind
        ),
        EventKind::Tie {
            variable, rival, ..
        } => format!(
            "{}: assignment tie: {name} and {} both write `{}` at the same priority; give one \
             of them a Priority",
            plan.place(node.span()),
            node_name(plan, rival),
            plan.variable(variable).name,
        ),
        _ => return None,
    };
    Some(escape_for_terminal(&text).to_string())
}

/// Why a node moved, as a clause.
pub fn reason_text(reason: Reason) -> &'static str {
    match reason {
        Reason::ParentExecuting => "its parent was executing",
        Reason::ParentFinished => "its parent had finished",
        Reason::ParentWaiting => "its parent was to run again",
        Reason::AncestorExit => "an ancestor's Exit condition was true",
        Reason::AncestorInvariant => "an ancestor's Invariant condition was false",
        Reason::AncestorEnd => "an ancestor's End condition was true",
        Reason::Exit => "its Exit condition was true",
        Reason::Skip => "its Skip condition was true",
        Reason::Start => "its Start and Pre conditions were true",
        Reason::PreFailed => "its Pre condition was not true",
        Reason::InvariantFailed => "its Invariant condition was false",
        Reason::End => "its End condition was true",
        Reason::CommandFailed => "its command had failed",
        Reason::Succeeded => "it had ended and its Post condition was true",
        Reason::PostFailed => "its Post condition was not true",
        Reason::WriteFailed => "a fault kept it from writing its variable",
        Reason::CleanedUp => "all that it had begun was stopped",
        Reason::Repeat => "its Repeat condition was true",
        Reason::NoRepeat => "it was not to repeat",
        _ => reason.name(),
    }
}

/// What a node waits for, or where it is about to go: the rest of a sentence that it begins.
pub fn verdict_text(executive: &Executive, view: PlanView<'_>, node: NodeId, why: &Why) -> String {
    let plan = view.plan();
    let blockers = || node_list(executive, why.blockers.iter().copied());
    let call = || match view.in_flight(node) {
        Some(Action::Command(call) | Action::Abort(call)) => {
            format!("`{}`", call_text(call.name, call.arguments))
        }
        _ => "its command".to_owned(),
    };
    let wait = match why.verdict {
        Verdict::Move(next) => return format!("is about to go to {} ({})", next.to, next.reason),
        Verdict::Stay(wait) => wait,
    };
    match wait {
        Wait::Condition(condition) => {
            let mut text = format!("waits for its {}", condition_text(plan, node, condition));
            text += &obstacles(why);
            if view.in_flight(node).is_some() && view.handle(node).is_none() {
                let _ = write!(text, "; {} has no answer", call());
            }
            text
        }
        Wait::Parent if why.blockers.is_empty() => "has finished".to_owned(),
        Wait::Parent => format!("waits for its parent, {}", blockers()),
        Wait::Children => format!("waits for its children: {}", blockers()),
        Wait::Write => "waits for its write, at the end of this macro step".to_owned(),
        Wait::Handle => format!("waits for a handle: {} has no answer", call()),
        Wait::AbortAcknowledgement => {
            format!("waits for the abort of {} to be acknowledged", call())
        }
        Wait::UpdateAcknowledgement => "waits for its update to be acknowledged".to_owned(),
        Wait::Variable => {
            let name = plan
                .assigned_variable(node)
                .map_or("", |variable| &plan.variable(variable).name);
            format!(
                "has lost the assignment conflict for `{}` to {}",
                escape_for_terminal(name),
                blockers()
            )
        }
        Wait::Mutex => format!("waits for a mutex that is held by {}", blockers()),
        _ => "waits".to_owned(),
    }
}

/// A condition's value, and those of the names in it that stand in the way.
fn obstacles(why: &Why) -> String {
    let Some(whole) = why.parts.first() else {
        return String::new();
    };
    let named = why.parts[1..]
        .iter()
        .filter(|part| part.is_obstacle && part.subject.is_some());
    let mut texts: Vec<String> = named
        .map(|part| {
            format!(
                "`{}` is {}",
                escape_for_terminal(&part.text),
                part_value(&part.value, &part.subject)
            )
        })
        .collect();
    texts.dedup();
    texts.truncate(OBSTACLES);
    let lead = if texts.is_empty() { "" } else { ": " };
    format!(
        ", which is {}{lead}{}",
        part_value(&whole.value, &None),
        texts.join(", ")
    )
}

/// A node's state and the like come as Strings, but are not written as such.
pub fn part_value(value: &Value, subject: &Option<exec_core::Subject>) -> String {
    match (value, subject) {
        (Value::Unknown, _) => "unknown".to_owned(),
        (Value::String(name), Some(exec_core::Subject::Node(_))) => name.to_string(),
        _ => value_text(value),
    }
}

/// The live nodes with no live child, those that wait on the world before those that wait on them.
pub fn deepest_live_nodes(view: PlanView<'_>) -> Vec<NodeId> {
    let plan = view.plan();
    let is_live =
        |&node: &NodeId| !matches!(view.state(node), NodeState::Inactive | NodeState::Finished);
    let is_deepest = |&node: &NodeId| !plan.children(node).iter().any(is_live);
    let mut nodes: Vec<NodeId> = plan.nodes().filter(is_live).filter(is_deepest).collect();
    nodes.sort_by_key(|&node| {
        (
            view.state(node) == NodeState::Waiting,
            view.awaits_its_turn(node),
        )
    });
    nodes
}

/// Of a state whose value reads as unknown.
pub fn wrong_type(name: &str, arguments: &[Value], needed: exec_core::Type) -> String {
    format!(
        "the value of {} cannot serve as {needed}",
        call_text(name, arguments)
    )
}

/// What the plans wait for now: a sentence for each of the first few nodes that hold them up.
pub fn holdups(executive: &Executive) -> Vec<String> {
    const MOST: usize = 10;
    let nodes = executive.plans().flat_map(|view| {
        let nodes = deepest_live_nodes(view).into_iter();
        nodes
            .filter(move |&node| !view.awaits_its_turn(node))
            .map(move |node| (view, node))
    });
    waiting_lines(executive, nodes, MOST)
}

/// What each of the first `most` nodes waits for, and then how many more there are.
pub fn waiting_lines<'a>(
    executive: &Executive,
    mut nodes: impl Iterator<Item = (PlanView<'a>, NodeId)>,
    most: usize,
) -> Vec<String> {
    let first = nodes.by_ref().take(most);
    let mut lines: Vec<_> = first
        .map(|(view, node)| waiting(executive, view, node))
        .collect();
    if let more @ 1.. = nodes.count() {
        lines.push(format!("and {more} more wait"));
    }
    lines
}

/// A node, its state and what it waits for, in one sentence.
pub fn waiting(executive: &Executive, view: PlanView<'_>, node: NodeId) -> String {
    let text = verdict_text(executive, view, node, &view.why(node));
    format!(
        "{} is {} and {text}",
        node_with_place(view.plan(), node),
        view.state(node)
    )
}

/// The chain of a node's failure, a sentence for each link. Of the nodes into which one statement
/// was expanded, only the innermost is told of.
pub fn failure_lines(view: PlanView<'_>, node: NodeId) -> Vec<String> {
    let (plan, chain) = (view.plan(), view.failure_chain(node));
    let statement = |link: &Blame| Some((plan.statement(link.node)?, plan.span(link.node).line));
    let told = chain.iter().enumerate().filter(|&(place, link)| {
        statement(link).is_none() || chain.get(place + 1).and_then(statement) != statement(link)
    });
    let lead = |depth| if depth == 0 { "" } else { "because " };
    let lines = told.map(|(_, &link)| blame(view, link)).enumerate();
    lines
        .map(|(depth, line)| format!("{}{line}", lead(depth)))
        .collect()
}

/// One link of a failure's chain: the node, how it ended, and by which condition.
pub fn blame(
    view: PlanView<'_>,
    Blame {
        node, condition, ..
    }: Blame,
) -> String {
    let plan = view.plan();
    let mut text = node_with_place(plan, node);
    let ending = [
        view.outcome(node).map(|it| it.name()),
        view.failure(node).map(|it| it.name()),
    ];
    let _ = write!(
        text,
        ": {}",
        ending.into_iter().flatten().collect::<Vec<_>>().join(", ")
    );
    let _ = match (condition, view.failure(node)) {
        (Some(condition), _) => {
            let value = match condition {
                Condition::Exit => "true",
                Condition::Invariant => "false",
                _ => "not true",
            };
            write!(
                text,
                ": its {} was {value}",
                condition_text(plan, node, condition)
            )
        }
        (None, Some(exec_core::FailureType::InvariantConditionFailed)) => {
            write!(text, ": a fault kept it from writing its variable")
        }
        _ => Ok(()),
    };
    if let Some(handle) = view.handle(node) {
        let _ = write!(text, "; its command ended with {handle}");
    }
    text
}
