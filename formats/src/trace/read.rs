//! Reading a trace, a line at a time: one of plexec's own, or one with only the fixed keys.

use std::fmt;
use std::io::{BufRead, ErrorKind, Read};
use std::path::Path;

use exec_core::FileId;
use serde::Deserialize;
use serde_json::{Map, Value as Json};

use super::{Kind, Line, VERSION};
use crate::limits::MAX_FILE_BYTES;
use crate::source::unreadable;
use crate::text::TextReader;

/// Why a file cannot be read as a trace. It displays as `FILE:LINE: cause`.
#[derive(Debug)]
pub struct TraceError(String);

impl fmt::Display for TraceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for TraceError {}

/// Reads a trace of any length.
pub struct TraceReader<R = Box<dyn BufRead>> {
    input: R,
    name: String,
    text: Vec<u8>,
    line: u64,
    is_trace: bool,
    cut: Option<String>,
}

impl TraceReader {
    /// Opens a file or a pipe.
    pub fn open(path: &Path) -> Result<Self, TraceError> {
        let name = path.display().to_string();
        match TextReader::open(path) {
            Ok(input) => Ok(Self::new(Box::new(input), name)),
            Err(error) => {
                let cause = unreadable(FileId(0), &error).message;
                Err(TraceError(format!("{name}: {cause}")))
            }
        }
    }
}

impl<R: BufRead> TraceReader<R> {
    /// `name` is the file, as errors are to give it. An input that makes its lines as it goes can
    /// say that it is cut short with an error of the kind `UnexpectedEof`.
    pub fn new(input: R, name: impl Into<String>) -> Self {
        Self {
            input,
            name: name.into(),
            text: Vec::new(),
            line: 0,
            is_trace: false,
            cut: None,
        }
    }

    /// The file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of the line that was read last.
    pub fn line_number(&self) -> u64 {
        self.line
    }

    /// The warning for a trace that has turned out to end in the middle of a line.
    pub fn cut_notice(&self) -> Option<String> {
        self.cut.clone()
    }

    /// The next line, or `None` at the end or at a cut.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>, TraceError> {
        self.text.clear();
        let read = (&mut self.input)
            .take(MAX_FILE_BYTES)
            .read_until(b'\n', &mut self.text);
        self.line += u64::from(!matches!(read, Ok(0)));
        let error = |cause: &dyn fmt::Display| {
            TraceError(format!("{}:{}: {cause}", self.name, self.line.max(1)))
        };
        match read {
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
                self.cut = Some(format!("{}: {cause}", self.name));
                return Ok(None);
            }
            Err(cause) if cause.kind() == ErrorKind::Other => {
                return Err(TraceError(format!("{}: {cause}", self.name)));
            }
            Err(cause) => return Err(error(&format_args!("cannot read a trace: {cause}"))),
            Ok(0) if self.is_trace || self.cut.is_some() => return Ok(None),
            Ok(0) => return Err(error(&format_args!("it holds no event; {ADVICE}"))),
            Ok(length) if length as u64 == MAX_FILE_BYTES => {
                return Err(error(&"the line is longer than the limit of 1 GiB"));
            }
            Ok(_) => {}
        }
        let text = self.text.trim_ascii();
        match parse(text) {
            Ok(line) => {
                self.is_trace |= line.kind != Kind::Other;
                check(&line).map_err(|cause| error(&cause))?;
                Ok(Some(line))
            }
            Err(_) if !text.starts_with(b"{") && !self.is_trace => {
                Err(error(&format_args!("this is not a trace; {ADVICE}")))
            }
            Err(_) if !text.starts_with(b"{") => Err(error(&DAMAGED)),
            Err(cause) if cause.is_data() => Err(error(&cause)),
            Err(cause) => {
                let is_last = self.input.fill_buf().is_ok_and(<[u8]>::is_empty);
                if !(is_last && cause.is_eof()) {
                    return Err(error(&DAMAGED));
                }
                let notice = "the trace is cut short in this line; all before it is used";
                self.cut = Some(error(&notice).0);
                Ok(None)
            }
        }
    }
}

const ADVICE: &str = "write one with `plexec run --trace FILE`";
const DAMAGED: &str = "the line is not a whole JSON object; mend or remove it";

fn parse(text: &[u8]) -> serde_json::Result<Line<'_>> {
    match str::from_utf8(text) {
        Ok("") => Ok(Line::default()),
        Ok(text) if text.starts_with('{') => {
            serde_json::from_str(text).or_else(|_| parse_leniently(text.as_bytes()))
        }
        _ => parse_leniently(text),
    }
}

/// Another writer may use one of our optional keys or kinds for a purpose of its own.
#[cold]
fn parse_leniently(text: &[u8]) -> serde_json::Result<Line<'static>> {
    let mut keys: Map<String, Json> = serde_json::from_slice(text)?;
    let kind = keys.get("event").and_then(|it| Kind::deserialize(it).ok());
    let is_needed = |key: &str| {
        ["event", "macro", "node"].contains(&key)
            || kind
                .and_then(Kind::fixed_keys)
                .is_some_and(|fixed| fixed.contains(&key))
    };
    // A time that is not finite is written as a string.
    keys.retain(|key, value| !value.is_null() && (key != "time" || value.is_number()));
    if let Ok(line) = Line::deserialize(Json::Object(keys.clone())) {
        return Ok(line);
    }
    if !kind.is_some_and(Kind::is_fixed) {
        return Ok(Line::default());
    }
    keys.retain(|key, _| is_needed(key));
    Line::deserialize(Json::Object(keys))
}

fn check(line: &Line<'_>) -> Result<(), String> {
    let lacks = |key| Err(format!("the event has no `{key}`"));
    match line.kind {
        Kind::Header if line.format == "plexec-trace" && line.version > VERSION => Err(format!(
            "the trace has version {}, and this plexec reads up to {VERSION}; use a newer plexec",
            line.version
        )),
        kind if kind.is_fixed() && line.macro_step.is_none() => lacks("macro"),
        kind if kind.is_fixed() && line.node.is_empty() => lacks("node"),
        Kind::Transition if line.from.is_none() => lacks("from"),
        Kind::Transition if line.to.is_none() => lacks("to"),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_cut_at_any_byte_is_a_cut() {
        let first = r#"{"event":"retract","macro":1,"node":"A"}"#;
        let second =
            r#"{"event":"command","macro":2,"time":-1.5e-7,"node":"é\u0001\"","args":[true,null]}"#;
        for length in 1..second.len() {
            let text = [first.as_bytes(), b"\n", &second.as_bytes()[..length]].concat();
            let mut reader = TraceReader::new(TextReader::new(&text[..]), "t");
            assert_eq!(reader.next_line().unwrap().unwrap().kind, Kind::Retract);
            assert!(reader.next_line().unwrap().is_none(), "{length}");
            assert!(reader.cut_notice().unwrap().starts_with("t:2: "));
        }
    }
}
