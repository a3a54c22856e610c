//! The script language.

use exec_core::{CommandHandle, FileId, Value};
use plexec_formats::script::EventKind;
use plexec_formats::standard::compile_script;

use crate::{SCRIPT, located};

fn errors(text: &str) -> Vec<String> {
    located(&compile_script(text, FileId(0)).unwrap_err())
}

#[test]
fn a_script_is_steps_of_events() {
    let script = compile_script(SCRIPT, FileId(0)).unwrap();
    let value = vec![Some(1.0), Some(-2.5), None].into();
    assert_eq!(
        script.initial[0].kind,
        EventKind::State {
            name: "position".into(),
            args: vec![],
            value
        }
    );
    assert_eq!(
        script.steps.iter().map(Vec::len).collect::<Vec<_>>(),
        [1, 1, 1, 0, 3]
    );
    let (name, node) = (|| "measure".into(), || None);
    let args = vec!["C:\\soil & <rock>".into(), Value::Unknown];
    assert_eq!(
        script.steps[2][0].kind,
        EventKind::Return {
            name: name(),
            args,
            node: node(),
            value: 0.25.into()
        }
    );
    assert_eq!(
        script.steps[4][0].kind,
        EventKind::Handle {
            name: name(),
            args: vec![],
            node: node(),
            handle: CommandHandle::Failed
        }
    );
    assert_eq!(script.steps[4][2].span.line, 14);
}

#[test]
fn one_run_reports_each_bad_event() {
    let text = "script {\n state x () = 1.5 : int;\n delay\n comand-success f ();\n state y () = 1;\n state z () = (1, 2) : int;\n command-ack f () = \"OK\" : string;\n}";
    let expected = [
        "2: `1.5` is not an Integer of 32 bits",
        "3: expected `;`",
        "4: expected an event, such as `state` or `command-success`, found `comand-success`",
        "5: expected `:`, found `;`",
        "6: a list of values needs an array type, such as `real-array`",
        "7: `OK` is not a command handle",
    ];
    assert_eq!(errors(text), expected);
}

#[test]
fn a_script_has_its_two_sections_and_nothing_else() {
    assert_eq!(errors("script {\n delay;"), ["1: this `{` is never closed"]);
    assert_eq!(
        errors("initial-state { delay; }"),
        ["1: expected `state`, found `delay`"]
    );
    assert_eq!(errors("script { } script { }").len(), 1);
    assert_eq!(errors("").len(), 1);
}
