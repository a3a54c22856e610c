//! Inputs at and past the limits, on a stack too small for any recursion that is not guarded.

use std::io::{Read, repeat};

use exec_core::limits::{MAX_ARRAY_SIZE, MAX_DIAGNOSTICS, MAX_EXPRESSION_DEPTH, MAX_NODE_DEPTH};
use plexec_formats::limits::{MAX_FILE_BYTES, MAX_SKIPPED_DEPTH};
use plexec_formats::source::SourceMap;

use crate::{in_condition, in_node, located, plan_errors, read_script};

fn errors_on_small_stack(text: String) -> Vec<String> {
    let thread = std::thread::Builder::new().stack_size(1 << 20);
    thread.spawn(|| plan_errors(text)).unwrap().join().unwrap()
}

fn nest(open: &str, innermost: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + innermost + &close.repeat(depth)
}

fn nodes(depth: usize, contents: &str) -> String {
    let open = "<NodeBody><NodeList><Node><NodeId>N</NodeId>";
    in_node(&nest(
        open,
        contents,
        "</Node></NodeList></NodeBody>",
        depth - 1,
    ))
}

fn negations(depth: usize) -> String {
    nest("<NOT>", "<BooleanValue>1</BooleanValue>", "</NOT>", depth)
}

#[test]
fn the_deepest_expression_may_stand_in_the_deepest_node() {
    let condition = format!(
        "<EndCondition>{}</EndCondition>",
        negations(MAX_EXPRESSION_DEPTH)
    );
    assert_eq!(
        errors_on_small_stack(nodes(MAX_NODE_DEPTH, &condition)),
        [""; 0]
    );
}

#[test]
fn deeper_nodes_are_refused() {
    let expected = format!("2: nodes are nested deeper than the limit of {MAX_NODE_DEPTH}");
    for depth in [MAX_NODE_DEPTH + 1, 100_000] {
        assert_eq!(errors_on_small_stack(nodes(depth, "")), [&*expected]);
    }
}

#[test]
fn deeper_expressions_are_refused() {
    let expected =
        format!("2: operators are nested deeper than the limit of {MAX_EXPRESSION_DEPTH}");
    let expressions = [
        negations(MAX_EXPRESSION_DEPTH + 1),
        nest("<LookupNow><Name>", "", "</Name></LookupNow>", 100_000),
        nest(
            "<ArrayElement><Index>",
            "",
            "</Index></ArrayElement>",
            100_000,
        ),
    ];
    for expression in expressions {
        assert_eq!(
            errors_on_small_stack(in_condition(&expression)),
            [&*expected]
        );
    }
}

#[test]
fn what_is_passed_over_has_a_limit_too() {
    let annotation = format!("<Assume>{}</Assume>", nest("<a>", "", "</a>", 100_000));
    let expected = format!("2: elements are nested deeper than the limit of {MAX_SKIPPED_DEPTH}");
    assert_eq!(errors_on_small_stack(in_node(&annotation)), [expected]);
}

#[test]
fn an_array_has_a_greatest_size() {
    let size = MAX_ARRAY_SIZE + 1;
    let array = format!(
        "<DeclareArray><Name>a</Name><Type>Real</Type><MaxSize>{size}</MaxSize></DeclareArray>"
    );
    let errors = plan_errors(in_node(&format!(
        "<VariableDeclarations>{array}</VariableDeclarations>"
    )));
    let expected = format!(
        "2: `{size}` is not a <MaxSize>: that is a whole number from 0 to {MAX_ARRAY_SIZE}"
    );
    assert_eq!(errors, [expected]);
}

#[test]
fn an_endless_text_or_comment_is_refused() {
    for start in ["<PLEXILScript>\n", "<PLEXILScript>\n<!--"] {
        let error = read_script(start.as_bytes().chain(repeat(b'x'))).unwrap_err();
        assert_eq!(
            located(&[error]),
            ["2: this text or tag is longer than the limit of 16 MiB"]
        );
    }
}

#[test]
fn entities_of_a_doctype_are_not_expanded() {
    let doctype = r#"<!DOCTYPE PlexilPlan [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>"#;
    let text = doctype.to_owned() + &in_node("<Comment>&b;</Comment>");
    assert_eq!(plan_errors(text), ["2: unknown entity `&b;`"]);
}

#[test]
fn reading_stops_at_the_most_errors() {
    let errors = plan_errors(in_node(&"<Nonsense/>".repeat(10 * MAX_DIAGNOSTICS)));
    assert_eq!(errors.len(), MAX_DIAGNOSTICS);
}

#[test]
fn a_huge_file_is_refused_unread() {
    let sparse = tempfile::NamedTempFile::new().unwrap();
    sparse.as_file().set_len(MAX_FILE_BYTES + 1).unwrap();
    let error = SourceMap::new().open(sparse.path()).unwrap_err();
    assert_eq!(
        error.message,
        "cannot read the file: it is larger than the limit of 1024 MiB"
    );
}
