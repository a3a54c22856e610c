//! A file reads the same, lines and columns too, however it was saved.

use crate::{InPieces, PLAN, SCRIPT, plan, plan_errors, read_plan, read_script};

fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let latin1 = |text: &str| text.chars().map(|it| u8::try_from(it).unwrap()).collect();
    vec![
        ("BOM", marked.clone().into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("UTF-16LE with CRLF", little(&marked.replace('\n', "\r\n"))),
        ("UTF-16BE", big(&marked)),
        ("UTF-16LE without a BOM", little(text)),
        ("UTF-16BE without a BOM", big(text)),
        ("Latin-1", latin1(&text.replace("UTF-8", "ISO-8859-1"))),
        ("Latin-1 declared as UTF-8", latin1(text)),
        (
            "UTF-8 declared as UTF-16",
            text.replace("UTF-8", "UTF-16").into(),
        ),
    ]
}

const PIECES: [usize; 3] = [1, 7, usize::MAX];

#[test]
fn of_a_plan() {
    let expected = (Some(plan(PLAN)), vec![]);
    for (saving, bytes) in savings(PLAN) {
        for size in PIECES {
            assert_eq!(
                read_plan(InPieces(&bytes, size)),
                expected,
                "{saving}, by {size}"
            );
        }
    }
}

#[test]
fn of_a_script() {
    let expected = Ok(read_script(SCRIPT.as_bytes()).unwrap());
    for (saving, bytes) in savings(SCRIPT) {
        for size in PIECES {
            assert_eq!(
                read_script(InPieces(&bytes, size)),
                expected,
                "{saving}, by {size}"
            );
        }
    }
}

#[test]
fn a_binary_file_is_called_so() {
    let errors = plan_errors(b"\x7fELF\x02\x01\x01\0\0\0");
    assert_eq!(
        errors,
        ["0: cannot read the file: it is not a text file: it holds zero bytes"]
    );
}
