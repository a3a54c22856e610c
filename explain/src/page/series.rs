//! The variables and lookups that the page plots.

use std::collections::BTreeMap;

use foldhash::HashMap;
use plexec_formats::trace::Line;
use serde_json::{Value as Json, json};

use super::batch::{Batch, Track};
use crate::words;

/// The most characters of one value that the page holds.
pub(super) const LONGEST_TEXT: usize = 300;
/// Each element of an array this short has a plot. Of a longer one, those assigned singly do.
const SHORT_ARRAY: usize = 16;

#[derive(Default)]
pub(super) struct Series {
    known: HashMap<Key, Parts>,
    count: usize,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    /// By plan and id.
    Variable(u32, usize),
    /// What a node assigns, in a trace that does not name variables.
    AssignedBy(usize),
    State(String),
}

struct Parts {
    name: String,
    /// The node that a variable belongs to. A lookup has none.
    owner: Option<usize>,
    /// The series of the whole, under `None`, and of the elements.
    series: BTreeMap<Option<usize>, usize>,
}

impl Series {
    pub fn set_state(&mut self, batch: &mut Batch, tick: u64, line: &Line<'_>) {
        // Time is an axis, and its plot would say nothing.
        if line.name != "time" || !line.args.is_empty() {
            let name = words::call(line);
            self.set(batch, tick, line, Key::State(name.clone()), (&name, None));
        }
    }

    pub fn set_variable(
        &mut self,
        batch: &mut Batch,
        tick: u64,
        line: &Line<'_>,
        (node, owner): (usize, Option<usize>),
    ) {
        let (key, name) = match line.id {
            Some(id) => (Key::Variable(line.plan, id), &*line.variable),
            None => (Key::AssignedBy(node), "assigned"),
        };
        self.set(batch, tick, line, key, (name, owner.or(Some(node))));
    }

    fn set(
        &mut self,
        batch: &mut Batch,
        tick: u64,
        line: &Line<'_>,
        key: Key,
        (name, owner): (&str, Option<usize>),
    ) {
        let parts = self.known.entry(key).or_insert_with(|| Parts {
            name: words::clipped(name.to_owned(), LONGEST_TEXT),
            owner,
            series: BTreeMap::new(),
        });
        let value = &line.value;
        let mut open = |index| parts.open(index, &mut self.count, batch);
        match value.as_array().map(Vec::len) {
            _ if line.index.is_some() => {
                let series = open(line.index);
                return batch.push(tick, Track::Series(series), shown(value));
            }
            Some(length @ 1..=SHORT_ARRAY) => (0..length).for_each(|index| _ = open(Some(index))),
            None if value.is_null() => {}
            _ => _ = open(None),
        }
        for (&index, &series) in &parts.series {
            let part = index.map_or(value, |index| &value[index]);
            batch.push(tick, Track::Series(series), shown(part));
        }
    }
}

impl Parts {
    fn open(&mut self, index: Option<usize>, count: &mut usize, batch: &mut Batch) -> usize {
        *self.series.entry(index).or_insert_with(|| {
            let suffix = index.map_or(String::new(), |index| format!("[{index}]"));
            batch.series.push(json!([format!("{}{suffix}", self.name), self.owner]));
            *count += 1;
            *count - 1
        })
    }
}

/// A number, a Boolean or null as it is; anything else as the text that the page shows.
fn shown(value: &Json) -> Json {
    match value {
        Json::Null | Json::Bool(_) | Json::Number(_) => value.clone(),
        _ => words::clipped(words::value(value), LONGEST_TEXT).into(),
    }
}
