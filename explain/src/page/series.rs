//! The variables and lookups that the page plots.

use std::collections::BTreeMap;

use foldhash::HashMap;
use plexec_formats::explain::is_temporary;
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
pub(super) enum Key {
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
            let parts = self.known.entry(Key::State(name.clone()));
            let parts = parts.or_insert_with(|| Parts::new(name, None));
            parts.set(&mut self.count, batch, tick, (None, &line.value));
        }
    }

    /// Sets a variable, or an element. `owner` and `name` count only the first time.
    pub fn set_variable(
        &mut self,
        batch: &mut Batch,
        tick: u64,
        (key, name, owner): (Key, &str, usize),
        change: (Option<usize>, &Json),
    ) {
        if !is_temporary(name) {
            let parts = self.known.entry(key);
            let parts = parts.or_insert_with(|| Parts::new(name.to_owned(), Some(owner)));
            parts.set(&mut self.count, batch, tick, change);
        }
    }
}

impl Parts {
    fn new(name: String, owner: Option<usize>) -> Self {
        Self {
            name: words::clipped(name, LONGEST_TEXT),
            owner,
            series: BTreeMap::new(),
        }
    }

    /// `count` is how many series there are in all.
    fn set(
        &mut self,
        count: &mut usize,
        batch: &mut Batch,
        tick: u64,
        (index, value): (Option<usize>, &Json),
    ) {
        let mut open = |index| self.open(index, count, batch);
        match value.as_array().map(Vec::len) {
            _ if index.is_some() => {
                let series = open(index);
                return batch.push(tick, Track::Series(series), shown(value));
            }
            Some(length @ 1..=SHORT_ARRAY) => (0..length).for_each(|index| _ = open(Some(index))),
            None if value.is_null() => {}
            _ => _ = open(None),
        }
        for (&index, &series) in &self.series {
            let part = index.map_or(value, |index| &value[index]);
            batch.push(tick, Track::Series(series), shown(part));
        }
    }

    fn open(&mut self, index: Option<usize>, count: &mut usize, batch: &mut Batch) -> usize {
        *self.series.entry(index).or_insert_with(|| {
            let suffix = index.map_or(String::new(), |index| format!("[{index}]"));
            batch
                .series
                .push(json!([format!("{}{suffix}", self.name), self.owner]));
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
