//! What is written reads back as it was.

use exec_core::model::Document;
use exec_core::{CommandHandle, FileId, Value};
use plexec_formats::plx;
use plexec_formats::psx::ScriptReader;
use plexec_formats::script::{EventKind, Script};
use plexec_formats::standard::compile_script;
use plexec_formats::text::TextReader;
use plexec_formats::write::{ScriptWriter, write_script};

use crate::{PLAN, SCRIPT, plan, written};

pub fn read_back(xml: &str) -> Document {
    let mut diagnostics = Vec::new();
    let document = plx::read(FileId(0), TextReader::new(xml.as_bytes()), &mut diagnostics);
    assert_eq!(diagnostics, []);
    document.unwrap()
}

fn steps(script: Script) -> Vec<Vec<EventKind>> {
    let steps = [script.initial].into_iter().chain(script.steps);
    steps
        .map(|step| step.into_iter().map(|event| event.kind).collect())
        .collect()
}

fn steps_in(xml: &[u8]) -> Vec<Vec<EventKind>> {
    steps(Script::collect(ScriptReader::new(FileId(0), TextReader::new(xml))).unwrap())
}

pub fn streamed(steps: &[Vec<EventKind>]) -> Vec<Vec<EventKind>> {
    let mut writer = ScriptWriter::new(Vec::new()).unwrap();
    steps.iter().for_each(|step| writer.step(step).unwrap());
    steps_in(&writer.finish().unwrap())
}

#[test]
fn a_plan_reads_back() {
    let xml = written(&plan(PLAN));
    assert!(xml.contains("<Comment>Tom &amp; &lt;Jerry&gt;</Comment>"));
    assert_eq!(
        written(&read_back(&xml)),
        xml.replace(" generated=\"true\"", "")
    );
}

#[test]
fn a_script_reads_back() {
    let script = compile_script(SCRIPT, FileId(0)).unwrap();
    let mut xml = Vec::new();
    write_script(&script, &mut xml).unwrap();
    assert_eq!(steps_in(&xml), steps(script));
    // The only spellings of these that PLEXIL 4.6 matches with a command's arguments.
    let script = compile_script(
        "script { command-success f (true : bool, <unknown> : int); }",
        FileId(0),
    );
    write_script(&script.unwrap(), &mut xml).unwrap();
    let xml = String::from_utf8(xml).unwrap();
    assert!(xml.contains(r#"<Param type="bool">1</Param>"#));
    assert!(xml.contains(r#"<Param type="int">UNKNOWN</Param>"#));
}

#[test]
fn a_streamed_script_keeps_nodes_and_awkward_values() {
    let args = vec![
        f64::NEG_INFINITY.into(),
        "".into(),
        " \r\n".into(),
        vec![Some("a \"b\\"), None].into(),
    ];
    let handle = EventKind::Handle {
        name: "a\"<b".into(),
        args,
        node: Some("Main.Go".into()),
        handle: CommandHandle::Denied,
    };
    let state = EventKind::State {
        name: "x".into(),
        args: vec![],
        value: Value::Unknown,
    };
    let steps = [vec![], vec![], vec![handle, state]];
    assert_eq!(streamed(&steps), steps);
    assert_eq!(streamed(&[]), [vec![]]);
}
