//! The messages of an MCAP log: a ROS 2 definition, a zero byte, and CDR. With no definition, JSON.

#![no_main]

use std::collections::BTreeMap;
use std::io::Cursor;

use mcap::records::MessageHeader;
use mcap::{McapResult, WriteOptions};
use plexec_fuzz::exercise_log;

fn log_of(definition: &[u8], message: &[u8]) -> McapResult<Vec<u8>> {
    let mut file = Cursor::new(Vec::new());
    let mut writer = WriteOptions::new().compression(None).create(&mut file)?;
    let (schema, encoding) = match definition {
        [] => (0, "json"),
        _ => (
            writer.add_schema("demo/msg/State", "ros2msg", definition)?,
            "cdr",
        ),
    };
    let header = MessageHeader {
        channel_id: writer.add_channel(schema, "/state", encoding, &BTreeMap::new())?,
        sequence: 0,
        log_time: 1,
        publish_time: 1,
    };
    writer.write_to_known_channel(&header, message)?;
    writer.finish()?;
    drop(writer);
    Ok(file.into_inner())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let (definition, message) = (parts.next(), parts.next());
    exercise_log(&log_of(definition.unwrap_or_default(), message.unwrap_or_default()).unwrap());
});
