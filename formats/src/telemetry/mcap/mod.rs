//! A log in MCAP, with messages in JSON or in ROS 2's CDR.
//!
//! It is read twice. The first pass checks it, finds its fields, and measures how far its messages
//! are out of order, so that the second holds back no more of them than it must.

mod cdr;
mod fields;
mod json;
mod messages;
mod schema;

use std::collections::BTreeMap;
use std::fs::File;

use exec_core::{Diagnostic, FileId, Scalar, Type, Value};

use super::cells::{self, DecimalMark};
use super::{Column, Rows, error_in, whole};
use crate::explain::value_text;
use crate::limits::MAX_HELD_MESSAGES;
use fields::Fields;
use messages::Messages;

pub(super) struct McapLog {
    file: FileId,
    messages: Messages,
    fields: Fields,
    /// The most nanoseconds by which a message is earlier than one before it in the file.
    disorder: u64,
    /// The latest time that has been read, or none at the file's end.
    latest: Option<u64>,
    /// What has been read and not yet given, by time and then by number.
    held: BTreeMap<(u64, u64), Vec<(usize, Value)>>,
    /// The present message's time and number, and its values in the order of their columns.
    row: ((u64, u64), Vec<(usize, Value)>),
}

impl McapLog {
    pub fn open(
        input: File,
        file: FileId,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let (mut fields, mut disorder, mut latest) = (Fields::default(), 0, 0);
        let mut messages = Messages::new(input, file)?;
        while let Some(time) = messages.next(&mut fields)? {
            latest = time.max(latest);
            disorder = disorder.max(latest - time);
        }
        let skipped = messages
            .skipped()
            .map(|message| Diagnostic::warning("mcap-topic", whole(file), message));
        warnings.extend(skipped);
        fields.close();
        Ok(Self {
            file,
            messages: Messages::new(messages.into_file(), file)?,
            fields,
            disorder,
            latest: Some(0),
            held: BTreeMap::new(),
            row: Default::default(),
        })
    }

    /// Whether no message that is still unread can come before the first that is held.
    fn is_settled(&self) -> bool {
        let first = self.held.first_key_value().map(|(&(time, _), _)| time);
        self.latest
            .is_none_or(|latest| first.is_some_and(|first| latest - first >= self.disorder))
    }
}

/// Whole seconds are exact, so that equal times of other logs stay equal.
fn seconds(nanoseconds: u64) -> f64 {
    const EXACT: u64 = 1 << 53;
    match nanoseconds {
        ..EXACT => nanoseconds as f64 / 1e9,
        _ => (nanoseconds / 1_000_000_000) as f64 + (nanoseconds % 1_000_000_000) as f64 / 1e9,
    }
}

/// A field as a cell that held it would read.
fn convert(value: &Value, ty: Type) -> Option<Value> {
    value.convert(ty).or_else(|| match value {
        Value::Array(elements) if ty.array => {
            let elements = elements
                .iter()
                .map(|element| convert(element, Type::of(ty.scalar)));
            elements.collect::<Option<_>>().map(Value::Array)
        }
        Value::String(text) => cells::value(text, ty, DecimalMark::Unproven).ok()?,
        Value::Boolean(truth) => Value::Integer((*truth).into()).convert(ty),
        _ if ty == Type::of(Scalar::Boolean) => cells::as_truth(value.as_real()?),
        _ => None,
    })
}

impl Rows for McapLog {
    fn columns(&self) -> &[Column] {
        self.fields.columns()
    }

    fn want(&mut self, column: usize) {
        self.fields.want(column);
    }

    fn next_row(&mut self) -> Result<Option<f64>, Diagnostic> {
        while !self.is_settled() {
            let time = self.messages.next(&mut self.fields)?;
            self.latest = time.max(self.latest).filter(|_| time.is_some());
            if let Some(time) = time {
                self.held
                    .insert((time, self.messages.count()), self.fields.take_values());
            }
            if self.held.len() > MAX_HELD_MESSAGES {
                let message =
                    format!("more than the limit of {MAX_HELD_MESSAGES} messages are out of order");
                return Err(
                    error_in(self.file, message).with_help("`mcap sort` puts them in order")
                );
            }
        }
        let Some(row) = self.held.pop_first() else {
            return Ok(None);
        };
        self.row = row;
        Ok(Some(seconds(self.row.0.0)))
    }

    fn cell(&self, column: usize, ty: Type) -> Result<Option<Value>, Diagnostic> {
        let ((time, number), values) = &self.row;
        let Ok(place) = values.binary_search_by_key(&column, |&(column, _)| column) else {
            return Ok(None);
        };
        let value = &values[place].1;
        convert(value, ty).map(Some).ok_or_else(|| {
            let Column { name, topic } = &self.columns()[column];
            let (topic, time, value) = (
                topic.as_deref().unwrap_or_default(),
                seconds(*time),
                value_text(value),
            );
            let place = format!("message {number} (`{topic}` at {time} s), field `{name}`");
            error_in(self.file, format!("{place}: {value} cannot serve as {ty}"))
        })
    }
}
