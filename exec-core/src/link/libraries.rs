//! A survey of the library calls, which refuses a cycle or a runaway expansion before it is made.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::vec::Vec;

use super::Report;
use crate::limits::MAX_NODES;
use crate::model::{Body, Document, Identifier, Name};
use crate::{Diagnostic, Map};

/// A document whose calls are being followed.
struct Visit<'a> {
    name: Option<&'a str>,
    /// Those still to follow, last first.
    calls: Vec<&'a Identifier>,
    nodes: usize,
}

impl<'a> Visit<'a> {
    fn new(name: Option<&'a str>, document: &'a Document) -> Self {
        let mut visit = Self {
            name,
            calls: Vec::new(),
            nodes: 0,
        };
        for node in document.root.descendants() {
            visit.nodes += 1;
            if let Body::LibraryCall(call) = &node.body {
                visit.calls.push(&call.library);
            }
        }
        visit.calls.reverse();
        visit
    }
}

/// The number of nodes in the expanded plan, unless it cannot be expanded.
pub(super) fn survey(
    root: &Document,
    libraries: &BTreeMap<Name, Document>,
    needs_all: bool,
    report: &mut Report,
) -> Option<usize> {
    // A library that is still being visited has no size yet.
    let mut sizes: Map<&str, Option<usize>> = Map::default();
    let mut callers = Vec::new();
    let mut visit = Visit::new(None, root);
    loop {
        let Some(call) = visit.calls.pop() else {
            let Some(caller) = callers.pop() else { break };
            let done = core::mem::replace(&mut visit, caller);
            sizes.extend(done.name.map(|name| (name, Some(done.nodes))));
            visit.nodes = visit.nodes.saturating_add(done.nodes);
            continue;
        };
        match (sizes.get(&*call.name), libraries.get(&call.name)) {
            (Some(Some(size)), _) => visit.nodes = visit.nodes.saturating_add(*size),
            (Some(None), _) => {
                callers.push(visit);
                report.add(cycle(call, &callers));
                return None;
            }
            (None, Some(library)) => {
                sizes.insert(&call.name, None);
                callers.push(core::mem::replace(
                    &mut visit,
                    Visit::new(Some(&call.name), library),
                ));
            }
            (None, None) if needs_all => {
                let error =
                    Diagnostic::error(call.span, format!("there is no library `{}`", call.name));
                report.add(error.suggesting(&call.name, libraries.keys().map(|name| &**name)));
            }
            (None, None) => {}
        }
    }
    if visit.nodes > MAX_NODES {
        let message =
            format!("with its libraries expanded, the plan has more than {MAX_NODES} nodes");
        let error = Diagnostic::error(root.root.span, message);
        report.add(error.with_help("call a library in a loop rather than many times over"));
        return None;
    }
    Some(visit.nodes)
}

fn cycle(call: &Identifier, visits: &[Visit<'_>]) -> Diagnostic {
    let names = visits.iter().filter_map(|visit| visit.name);
    let mut circle: Vec<&str> = names.skip_while(|&name| name != &*call.name).collect();
    circle.push(&call.name);
    let message = format!(
        "the library `{}` calls itself: {}",
        call.name,
        circle.join(" -> ")
    );
    Diagnostic::error(call.span, message).with_help(
        "libraries are expanded when the plan is loaded, so a cycle would never end; use a loop",
    )
}
