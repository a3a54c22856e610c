//! What a .psx file means, and how its errors are told.

use std::io::{self, Read};

use exec_core::{CommandHandle, FileId, Value};
use plexec_formats::psx::ScriptReader;
use plexec_formats::script::{EventKind, ScriptSource};
use plexec_formats::text::TextReader;

use crate::{SCRIPT, in_script, located, read_script};

#[track_caller]
fn event(text: &str) -> EventKind {
    let mut script = read_script(in_script(text).as_bytes()).unwrap();
    script.steps.remove(0).remove(0).kind
}

#[test]
fn each_element_of_the_script_is_one_step() {
    let script = read_script(SCRIPT.as_bytes()).unwrap();
    let steps = script.steps.iter();
    let lines: Vec<Vec<_>> = steps
        .map(|step| step.iter().map(|it| it.span.line).collect())
        .collect();
    assert_eq!(lines, [vec![7], vec![12, 16], vec![], vec![19]]);
    assert_eq!(script.initial.len(), 1);
    let expected = EventKind::Return {
        name: "drive".into(),
        args: vec!["crête".into()],
        node: Some("Survey.Drive".into()),
        value: 12.5.into(),
    };
    assert_eq!(script.steps[0][0].kind, expected);
    assert_eq!(
        script.steps[3][0].kind,
        EventKind::UpdateAck {
            node: "Report".into()
        }
    );
}

#[test]
fn values_are_read_by_their_stated_type() {
    let cases: [(_, _, Value); 8] = [
        ("int", "<Value>010</Value>", 10.into()),
        ("Integer", "<Value> 3.0 </Value>", 3.into()),
        ("real", "<Value>2</Value>", 2.0.into()),
        ("bool", "<Value>True</Value>", true.into()),
        ("string", "<Value/>", "".into()),
        ("string", "<Value>Plexil_Unknown</Value>", Value::Unknown),
        (
            "int-array",
            "<Value>1</Value><Value>UNKNOWN</Value>",
            vec![Some(1), None].into(),
        ),
        ("real-array", "", Vec::<f64>::new().into()),
    ];
    for (ty, contents, value) in cases {
        let expected = EventKind::State {
            name: "s".into(),
            args: vec![],
            value,
        };
        assert_eq!(
            event(&format!(
                r#"<State name="s" type="{ty}">{contents}</State>"#
            )),
            expected
        );
    }
}

#[test]
fn parameters_may_stand_on_either_side_of_the_result() {
    let found = event(
        r#"<CommandAbort name="c" type="bool">
        <Param>1</Param><Result>1</Result><Param type="int">1</Param></CommandAbort>"#,
    );
    let EventKind::AbortAck { args, .. } = found else {
        panic!("{found:?}")
    };
    assert_eq!(args, ["1".into(), 1.into()]);
}

#[test]
fn an_acknowledgement_is_a_handle_or_a_boolean() {
    let cases = [
        ("COMMAND_DENIED", CommandHandle::Denied),
        ("1", CommandHandle::Success),
        ("false", CommandHandle::Failed),
    ];
    for (text, expected) in cases {
        let found = event(&format!(
            r#"<CommandAck name="c"><Result>{text}</Result></CommandAck>"#
        ));
        assert!(
            matches!(found, EventKind::Handle { handle, .. } if handle == expected),
            "{text}"
        );
    }
}

#[test]
fn an_error_has_its_line_and_cause() {
    let cases = [
        ("<State type='int'/>", "2: <State> needs a name attribute"),
        ("<State name='s'/>", "2: <State> needs a type attribute"),
        ("<State name='s' type='float'/>", "2: `float` is not a type"),
        ("<State name='s' type='int'/>", "2: <State> needs a <Value>"),
        (
            "<Command name='c' type='int'/>",
            "2: <Command> needs a <Result>",
        ),
        (
            "<State name='s' type='int'>\n<Value>1.5</Value></State>",
            "3: `1.5` is not an Integer of 32 bits",
        ),
        (
            "<State name='s' type='int'><Value>1</Value><Value>2</Value></State>",
            "2: <State> needs an array type to hold several values",
        ),
        (
            "<CommandAck name='c'>\n<Result>OK</Result></CommandAck>",
            "3: `OK` is not a command handle",
        ),
        ("<Delay/>\n<Stat/>", "3: a script has no element <Stat>"),
        (
            "<Simultaneous><Delay/></Simultaneous>",
            "2: <Delay> cannot stand here in <Simultaneous>",
        ),
        ("<SendPlan/>", "2: <SendPlan> needs a file attribute"),
    ];
    for (steps, expected) in cases {
        let error = read_script(in_script(steps).as_bytes()).unwrap_err();
        assert_eq!(located(&[error]), [expected]);
    }
}

#[test]
fn a_step_is_given_before_the_rest_of_the_file_has_come() {
    struct NotYet;
    impl Read for NotYet {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("the writer has gone"))
        }
    }
    let start = r#"<PLEXILScript><Script><State name="s" type="int"><Value>1</Value></State>"#;
    let input = TextReader::new(start.as_bytes().chain(NotYet));
    let mut reader = ScriptReader::new(FileId(0), input);
    let mut events = Vec::new();
    assert_eq!((reader.next_step(&mut events), events.len()), (Ok(true), 0));
    assert_eq!((reader.next_step(&mut events), events.len()), (Ok(true), 1));
    let error = reader.next_step(&mut events).unwrap_err();
    assert_eq!(error.message, "cannot read the file: the writer has gone");
}
