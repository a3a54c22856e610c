//! The fields of every topic as columns, and the values that one message gives them.

use std::fmt::{Display, Write};

use exec_core::Value;
use foldhash::{HashMap, HashSet};

use crate::limits::{MAX_FIELDS, MAX_LISTED_RECORDS};
use crate::telemetry::Column;

/// Longer paths come only from a file that means to exhaust memory.
const LONGEST_PATH: usize = 1024;

#[derive(Default)]
pub(super) struct Fields {
    columns: Vec<Column>,
    /// Each column's number by its topic, a newline and its path.
    numbers: HashMap<String, usize>,
    wanted: HashSet<usize>,
    wanted_topics: HashSet<String>,
    /// Whether all columns are known, and values are collected.
    is_closed: bool,
    /// The key of the field that is being read.
    key: String,
    topic_length: usize,
    /// Whether that field is too far down a list to be a column.
    is_ignored: bool,
    values: Vec<(usize, Value)>,
}

impl Fields {
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn want(&mut self, column: usize) {
        self.wanted.insert(column);
        self.wanted_topics
            .extend(self.columns[column].topic.clone());
    }

    /// Begins a message, and says whether it need be decoded.
    pub fn begin(&mut self, topic: &str) -> bool {
        self.key.clear();
        self.key.extend([topic, "\n"]);
        self.topic_length = topic.len();
        !self.is_closed || self.wanted_topics.contains(topic)
    }

    /// Reads what is within a member of a record.
    pub fn member<T>(&mut self, name: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        let dot = if self.key.len() > self.topic_length + 1 {
            "."
        } else {
            ""
        };
        self.within(format_args!("{dot}{name}"), read)
    }

    /// Reads what is within an element of a list of records.
    pub fn element<T>(&mut self, index: usize, read: impl FnOnce(&mut Self) -> T) -> T {
        let was_ignored = self.is_ignored;
        self.is_ignored |= index >= MAX_LISTED_RECORDS;
        let result = self.within(format_args!("[{index}]"), read);
        self.is_ignored = was_ignored;
        result
    }

    fn within<T>(&mut self, part: impl Display, read: impl FnOnce(&mut Self) -> T) -> T {
        let length = self.key.len();
        if !self.is_ignored {
            let _ = write!(self.key, "{part}");
        }
        let result = read(self);
        self.key.truncate(length);
        result
    }

    /// The present field has a value, which is worked out only if it is wanted.
    pub fn give(&mut self, value: impl FnOnce() -> Value) {
        if self.is_ignored || self.key.len() > LONGEST_PATH {
            return;
        }
        match self.numbers.get(&self.key) {
            Some(column) if self.wanted.contains(column) => self.values.push((*column, value())),
            None if !self.is_closed && self.columns.len() < MAX_FIELDS => {
                let (topic, name) = self.key.split_at(self.topic_length);
                self.numbers.insert(self.key.clone(), self.columns.len());
                self.columns.push(Column {
                    name: name[1..].to_owned(),
                    topic: Some(topic.to_owned()),
                });
            }
            _ => {}
        }
    }

    /// Those of the last message, in the order of their columns.
    pub fn take_values(&mut self) -> Vec<(usize, Value)> {
        self.values.sort_by_key(|&(column, _)| column);
        std::mem::take(&mut self.values)
    }
}

/// An Integer if it fits one, and else a Real.
pub(super) fn whole_number(number: i128) -> Value {
    i32::try_from(number).map_or(Value::Real(number as f64), Value::Integer)
}
