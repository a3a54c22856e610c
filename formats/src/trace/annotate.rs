//! The lines by which a trace explains itself: its plans, their source, and why one failed.

use exec_core::{Condition, FileId, NodeId, Plan, PlanId, PlanView, Span, Value, VariableId};

use super::write::{field, key, number, write_node};
use crate::explain;
use crate::json::{write_text, write_value};

/// The first value of a longer array is left out: one line of a plan can declare a million elements.
const LONGEST_ARRAY: usize = 100;

/// A `plan` line, and a `source` line for each file whose text the plan has.
pub(super) fn write_plan<'v>(
    out: &mut Vec<u8>,
    id: PlanId,
    plan: &Plan,
    value: &dyn Fn(VariableId) -> &'v Value,
) {
    out.extend_from_slice(br#"{"event":"plan""#);
    number(out, "plan", id.0);
    list(out, "files", plan.files(), |out, name| {
        write_text(out, name)
    });
    list(out, "nodes", plan.nodes(), |out, node| {
        write_outline(out, plan, node);
    });
    list(out, "variables", plan.variables(), |out, (id, variable)| {
        open(out, &variable.name);
        number(out, "owner", variable.node.index());
        let value = value(id);
        if value.is_known() && value.as_array().is_none_or(|it| it.len() <= LONGEST_ARRAY) {
            key(out, "value");
            write_value(out, value);
        }
        out.push(b'}');
    });
    out.extend_from_slice(b"}\n");
    for file in (0..plan.files().len() as u32).map(FileId) {
        if let Some(text) = plan.text(file) {
            out.extend_from_slice(br#"{"event":"source""#);
            number(out, "plan", id.0);
            number(out, "file", file.0);
            field(out, "text", text);
            out.extend_from_slice(b"}\n");
        }
    }
}

/// A `blame` line for each link of a failed root's chain. `stamp` is the macro step and its time.
#[cold]
pub(super) fn write_blame(out: &mut Vec<u8>, stamp: &[u8], view: PlanView<'_>) {
    for blame in view.failure_chain(NodeId::ROOT) {
        out.extend_from_slice(br#"{"event":"blame","macro":"#);
        out.extend_from_slice(stamp);
        write_node(out, view.node(blame.node));
        field(out, "text", &explain::blame(view, blame));
        out.extend_from_slice(b"}\n");
    }
}

fn write_outline(out: &mut Vec<u8>, plan: &Plan, node: NodeId) {
    open(out, plan.name(node));
    if let Some(parent) = plan.parent(node) {
        number(out, "parent", parent.index());
    }
    field(out, "kind", plan.kind(node).name());
    write_place(out, plan.span(node));
    if let Some(statement) = plan.statement(node) {
        field(out, "statement", statement);
    }
    let written = Condition::ALL.iter().filter_map(|&condition| {
        let span = plan.condition_span(node, condition)?;
        Some((condition, span, plan.condition_text(node, condition)?))
    });
    let mut written = written.peekable();
    if written.peek().is_some() {
        list(out, "conditions", written, |out, (which, span, text)| {
            open(out, which.name());
            write_place(out, span);
            field(out, "text", &text);
            out.push(b'}');
        });
    }
    out.push(b'}');
}

fn write_place(out: &mut Vec<u8>, span: Span) {
    if span.file != FileId(0) {
        number(out, "file", span.file.0);
    }
    number(out, "line", span.line);
}

/// Begins an object with its name.
fn open(out: &mut Vec<u8>, name: &str) {
    out.extend_from_slice(br#"{"name":"#);
    write_text(out, name);
}

fn list<T>(
    out: &mut Vec<u8>,
    name: &str,
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut Vec<u8>, T),
) {
    key(out, name);
    out.push(b'[');
    for (position, item) in items.into_iter().enumerate() {
        if position > 0 {
            out.push(b',');
        }
        write(out, item);
    }
    out.push(b']');
}
