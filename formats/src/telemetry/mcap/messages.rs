//! One pass over an MCAP file's messages, in the file's own order.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::sync::Arc;

use exec_core::{Diagnostic, FileId};
use mcap::McapError;
use mcap::records::{Channel, Record, SchemaHeader, op};
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::fields::Fields;
use super::schema::Schema;
use super::{cdr, json};
use crate::limits::MAX_MCAP_RECORD_BYTES;
use crate::literal::shortened;
use crate::source::unreadable;
use crate::telemetry::error_in;

/// The most that is read at once, whatever a record claims to need.
const LONGEST_READ: usize = 1 << 20;

enum Encoding {
    Json,
    Cdr(Arc<Schema>),
    /// With the reason.
    Unreadable(String),
}

pub(super) struct Messages {
    file: FileId,
    input: BufReader<File>,
    reader: LinearReader,
    schemas: BTreeMap<u16, Result<Arc<Schema>, String>>,
    /// Each with its topic.
    channels: BTreeMap<u16, (String, Encoding)>,
    count: u64,
}

impl Messages {
    pub fn new(mut input: File, file: FileId) -> Result<Self, Diagnostic> {
        input
            .rewind()
            .map_err(|_| error_in(file, "an MCAP log is read twice, so it cannot be a pipe"))?;
        let options = LinearReaderOptions::default()
            .with_validate_chunk_crcs(true)
            .with_record_length_limit(MAX_MCAP_RECORD_BYTES);
        Ok(Self {
            file,
            input: BufReader::with_capacity(64 << 10, input),
            reader: LinearReader::new_with_options(options),
            schemas: BTreeMap::new(),
            channels: BTreeMap::new(),
            count: 0,
        })
    }

    pub fn into_file(self) -> File {
        self.input.into_inner()
    }

    /// The messages so far.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Why each topic that cannot be read is left out.
    pub fn skipped(&self) -> impl Iterator<Item = String> {
        self.channels
            .values()
            .filter_map(|(topic, encoding)| match encoding {
                Encoding::Unreadable(cause) => Some(format!(
                    "the topic `{}` is left out: {cause}",
                    shortened(topic)
                )),
                _ => None,
            })
    }

    /// Gives the next message's fields to `fields`, and its time in nanoseconds to the caller.
    pub fn next(&mut self, fields: &mut Fields) -> Result<Option<u64>, Diagnostic> {
        let (file, count) = (self.file, self.count);
        let damaged = |error| damaged(file, count, &error);
        while let Some(event) = self.reader.next_event() {
            let record = match event.map_err(damaged)? {
                LinearReadEvent::ReadRequest(wanted) => {
                    let read = self
                        .input
                        .read(self.reader.insert(wanted.min(LONGEST_READ)));
                    self.reader
                        .notify_read(read.map_err(|error| unreadable(file, &error))?);
                    continue;
                }
                LinearReadEvent::Record {
                    opcode: opcode @ (op::SCHEMA | op::CHANNEL | op::MESSAGE),
                    data,
                } => mcap::parse_record(opcode, data).map_err(damaged)?,
                LinearReadEvent::Record { .. } => continue,
            };
            match record {
                Record::Schema { header, data } => {
                    _ = self.schemas.insert(header.id, schema(&header, &data))
                }
                Record::Channel(channel) => {
                    let topic = channel.topic.trim_start_matches('/').to_owned();
                    self.channels
                        .insert(channel.id, (topic, encoding(&channel, &self.schemas)));
                }
                Record::Message { header, data } => {
                    self.count += 1;
                    let unknown = || {
                        damaged(McapError::UnknownChannel(
                            header.sequence,
                            header.channel_id,
                        ))
                    };
                    let (topic, encoding) =
                        self.channels.get(&header.channel_id).ok_or_else(unknown)?;
                    let decoded = match encoding {
                        _ if !fields.begin(topic) => Ok(()),
                        Encoding::Json => json::decode(&data, fields),
                        Encoding::Cdr(schema) => cdr::decode(schema, &data, fields),
                        Encoding::Unreadable(_) => Ok(()),
                    };
                    let (number, topic) = (self.count, || shortened(topic));
                    decoded.map_err(|cause| {
                        error_in(file, format!("message {number} (`{}`): {cause}", topic()))
                    })?;
                    return Ok(Some(header.log_time));
                }
                _ => {}
            }
        }
        Ok(None)
    }
}

fn schema(header: &SchemaHeader, data: &[u8]) -> Result<Arc<Schema>, String> {
    match &*header.encoding {
        "ros2msg" => Schema::parse(&header.name, &String::from_utf8_lossy(data)).map(Arc::new),
        other => Err(format!(
            "its definition is in `{}`, not `ros2msg`",
            shortened(other)
        )),
    }
}

fn encoding(channel: &Channel, schemas: &BTreeMap<u16, Result<Arc<Schema>, String>>) -> Encoding {
    match (&*channel.message_encoding, schemas.get(&channel.schema_id)) {
        ("json", _) => Encoding::Json,
        ("cdr", Some(Ok(schema))) => Encoding::Cdr(schema.clone()),
        ("cdr", Some(Err(cause))) => Encoding::Unreadable(cause.clone()),
        ("cdr", None) => Encoding::Unreadable("it has no definition".to_owned()),
        (other, _) => Encoding::Unreadable(format!(
            "it is in `{}`, not `json` or `cdr`",
            shortened(other)
        )),
    }
}

fn damaged(file: FileId, count: u64, error: &McapError) -> Diagnostic {
    let message = match error {
        McapError::UnexpectedEof => format!("the MCAP file is cut short after {count} messages"),
        _ => format!(
            "the MCAP file is damaged after {count} messages: {}",
            shortened(&error.to_string())
        ),
    };
    error_in(file, message).with_help("`mcap recover` keeps what can be read of it")
}
