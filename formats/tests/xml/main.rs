//! The readers of .plx, .psx and resource files, through their public interface.

mod encodings;
mod limits;
mod plans;
mod plexil6;
mod properties;
mod rendering;
mod resources;
mod scripts;

use std::io::{self, Read};

use exec_core::model::Document;
use exec_core::{Diagnostic, FileId};
use plexec_formats::plx;
use plexec_formats::psx::ScriptReader;
use plexec_formats::script::Script;
use plexec_formats::text::TextReader;

const PLAN: &str = include_str!("samples/survey.plx");
const SCRIPT: &str = include_str!("samples/survey.psx");

/// Gives bytes in pieces of one size, as a pipe might.
struct InPieces<'a>(&'a [u8], usize);

impl Read for InPieces<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.1.min(buffer.len());
        self.0.read(&mut buffer[..length])
    }
}

fn read_plan(input: impl Read) -> (Option<Document>, Vec<Diagnostic>) {
    let mut diagnostics = Vec::new();
    let document = plx::read(FileId(0), TextReader::new(input), &mut diagnostics);
    (document, diagnostics)
}

fn read_script(input: impl Read) -> Result<Script, Diagnostic> {
    Script::collect(ScriptReader::new(FileId(0), TextReader::new(input)))
}

#[track_caller]
fn plan(text: impl AsRef<[u8]>) -> Document {
    let (document, diagnostics) = read_plan(text.as_ref());
    assert_eq!(located(&diagnostics), [""; 0]);
    document.expect("a plan without errors has a document")
}

fn plan_errors(text: impl AsRef<[u8]>) -> Vec<String> {
    located(&read_plan(text.as_ref()).1)
}

/// Each diagnostic as `LINE: MESSAGE`.
fn located(diagnostics: &[Diagnostic]) -> Vec<String> {
    let describe = |found: &Diagnostic| format!("{}: {}", found.span.line, found.message);
    diagnostics.iter().map(describe).collect()
}

/// A plan of one node, whose contents start on line 2.
fn in_node(contents: &str) -> String {
    format!("<PlexilPlan><Node><NodeId>Root</NodeId>\n{contents}</Node></PlexilPlan>")
}

/// A plan whose one expression starts on line 2.
fn in_condition(expression: &str) -> String {
    in_node(&format!("<StartCondition>{expression}</StartCondition>"))
}

/// A script whose steps start on line 2.
fn in_script(steps: &str) -> String {
    format!("<PLEXILScript><Script>\n{steps}</Script></PLEXILScript>")
}
