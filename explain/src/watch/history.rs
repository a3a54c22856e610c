//! The latest batches of a watched run, and how things stood before them.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::limits::MAX_WATCHED_EVENTS;
use crate::page::Batch;

#[derive(Default)]
pub(super) struct History {
    /// All the batches that are no longer kept, folded into one.
    base: Batch,
    /// The number of the first of `recent`.
    first: u64,
    /// Each with its JSON, so that a request holds the lock only for a moment.
    recent: VecDeque<(Batch, Arc<str>)>,
    weight: usize,
    pub has_ended: bool,
}

/// What a page needs to catch up.
pub(super) struct News {
    /// Whether the page must forget what it has.
    pub is_fresh: bool,
    pub batches: Vec<Arc<str>>,
    /// The number to ask for next.
    pub next: u64,
    pub has_ended: bool,
}

/// A batch takes room even if it has one event.
fn weight(batch: &Batch) -> usize {
    batch.len() + 10
}

impl History {
    pub fn push(&mut self, batch: Batch) {
        if batch.is_empty() {
            return;
        }
        self.weight += weight(&batch);
        let json = batch.to_json().into();
        self.recent.push_back((batch, json));
        while self.weight > MAX_WATCHED_EVENTS
            && let Some((oldest, _)) = self.recent.pop_front()
        {
            self.weight -= weight(&oldest);
            self.first += 1;
            self.base.fold(oldest);
        }
    }

    /// The batches from a number on, or all there is if those are not at hand.
    pub fn since(&self, number: Option<u64>) -> News {
        let next = self.first + self.recent.len() as u64;
        let number = number.filter(|number| (self.first..=next).contains(number));
        let base = number.is_none().then(|| self.base.to_json().into());
        let known = number.map_or(0, |number| (number - self.first) as usize);
        let recent = self.recent.range(known..).map(|(_, json)| json.clone());
        News {
            is_fresh: number.is_none(),
            batches: base.into_iter().chain(recent).collect(),
            next,
            has_ended: self.has_ended,
        }
    }
}

#[cfg(test)]
mod tests {
    use plexec_formats::trace::TraceReader;
    use serde_json::{Value as Json, json};

    use super::*;
    use crate::page::Builder;

    #[test]
    fn a_late_page_starts_from_how_things_stood() {
        let (mut history, mut builder) = (History::default(), Builder::default());
        let rounds = MAX_WATCHED_EVENTS as u64 / 11 + 3;
        for step in 1..=rounds {
            let name = if step == 1 { "early" } else { "busy" };
            let text =
                json!({"event": "state", "macro": step, "name": name, "value": step}).to_string();
            let mut reader = TraceReader::new(text.as_bytes(), "test");
            builder.add(&reader.next_line().unwrap().unwrap());
            history.push(builder.take());
        }
        let news = history.since(Some(1));
        assert!(news.is_fresh);
        assert_eq!((news.next, news.batches.len() as u64), (rounds, rounds - 2));
        let base: Json = serde_json::from_str(&news.batches[0]).unwrap();
        assert_eq!(base["series"], json!([["early", null], ["busy", null]]));
        assert_eq!((&base["first"], &base["gaps"]), (&json!(2), &json!([2, 0])));
        let mut values: Vec<u64> = serde_json::from_value(base["values"].clone()).unwrap();
        values.sort_unstable();
        assert_eq!(values, [1, 3]);

        let news = history.since(Some(rounds - 1));
        assert_eq!((news.is_fresh, news.batches.len()), (false, 1));
    }
}
