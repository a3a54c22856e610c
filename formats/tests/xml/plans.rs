//! What a .plx file means, and how its errors are told.

use exec_core::model::{Body, ExprKind, NodeProperty, NodeRef, Operator};
use exec_core::{NodeKind, NodeState, Value};

use crate::{PLAN, in_condition, in_node, located, plan, plan_errors, read_plan};

#[track_caller]
fn constant(element: &str, text: &str) -> Value {
    let mut root = plan(in_condition(&format!("<{element}>{text}</{element}>"))).root;
    match root.conditions.remove(0).1.kind {
        ExprKind::Literal(value, _) => value,
        other => panic!("{other:?} is not a constant"),
    }
}

#[test]
fn nodes_keep_their_names_kinds_and_lines() {
    let document = plan(PLAN);
    let nodes = document.root.descendants();
    let found: Vec<_> = nodes
        .map(|node| (&*node.name, node.body.kind(), node.span.line))
        .collect();
    let expected = [
        ("Survey", NodeKind::List, 14),
        ("Drive", NodeKind::Command, 36),
        ("ASSIGNMENT__0", NodeKind::Assignment, 54),
        ("Report", NodeKind::Update, 64),
    ];
    assert_eq!(found, expected);
    assert_eq!(
        document.root.comment.as_deref(),
        Some("Slope under 20°, café & back")
    );
    assert!(document.declarations.commands[0].variadic);
}

#[test]
fn expressions_keep_their_form_and_place() {
    let document = plan(PLAN);
    let node = &document.root.children()[1];
    let start = &node.conditions[0].1;
    let finished = NodeProperty::IsIn(NodeState::Finished);
    assert_eq!(
        start.kind,
        ExprKind::Node(finished, NodeRef::Sibling("Drive".into()))
    );
    assert_eq!((start.span.line, start.span.column), (56, 27));
    let Body::Assignment(assignment) = &node.body else {
        panic!("{node:?}")
    };
    assert!(matches!(
        assignment.target.kind,
        ExprKind::Operation(Operator::ArrayElement, _)
    ));
}

#[test]
fn every_operator_is_an_element() {
    for &operator in Operator::ALL
        .iter()
        .filter(|&&it| it != Operator::ArrayElement)
    {
        let text = format!("<{0}><IntegerValue>1</IntegerValue></{0}>", operator.name());
        let root = plan(in_condition(&text)).root;
        let kind = &root.conditions[0].1.kind;
        assert!(
            matches!(kind, ExprKind::Operation(found, _) if *found == operator),
            "{text}"
        );
    }
}

#[test]
fn constants_are_read_as_plexil_spells_them() {
    let cases: [(_, _, Value); 12] = [
        ("IntegerValue", "\n  42\n", 42.into()),
        ("IntegerValue", "-2147483648", i32::MIN.into()),
        ("IntegerValue", "0x1F", 31.into()),
        ("IntegerValue", "010", 8.into()),
        ("IntegerValue", "UNKNOWN", Value::Unknown),
        ("RealValue", "1.5E2", 150.0.into()),
        ("BooleanValue", "TRUE", true.into()),
        ("BooleanValue", "0", false.into()),
        ("DateValue", "1970-01-02T00:00:00Z", 86_400.0.into()),
        ("DurationValue", "PT1M30S", 90.0.into()),
        ("StringValue", " a ", " a ".into()),
        (
            "StringValue",
            "&lt;&#65;<!-- no --><![CDATA[&b]]>",
            "<A&b".into(),
        ),
    ];
    for (element, text, expected) in cases {
        assert_eq!(constant(element, text), expected, "<{element}>{text}");
    }
}

#[test]
fn tags_may_be_spelt_in_any_way_that_xml_allows() {
    let spellings = [
        r#"<NodeRef dir="child">A</NodeRef>"#,
        "<NodeRef\n\tdir = 'child' >A</NodeRef >",
        r#"<NodeRef xml:lang="en" note="a > b" dir="ch&#105;ld"><?keep this?>A</NodeRef>"#,
    ];
    for spelling in spellings {
        let root = plan(in_condition(&format!("<Failed>{spelling}</Failed>"))).root;
        let expected = ExprKind::Node(NodeProperty::Failed, NodeRef::Child("A".into()));
        assert_eq!(root.conditions[0].1.kind, expected, "{spelling}");
    }
}

#[test]
fn all_errors_come_in_one_go() {
    let text = in_node(
        "<StartCondition><IntegerValue>2147483648</IntegerValue></StartCondition>
        <EndConditon><BooleanValue>true</BooleanValue></EndConditon>
        <Priority>-1</Priority>
        <NodeId>Again</NodeId>
        <NodeBody><NodeList>
        <Node NodeType='Empty'></Node>
        <Node NodeType='Command'><NodeId>A</NodeId></Node>
        <Node><NodeId>B</NodeId>stray<PostCondition/></Node>
        <While/>
        </NodeList></NodeBody>",
    );
    let (document, errors) = read_plan(text.as_bytes());
    let expected = [
        "2: `2147483648` is not within an Integer's 32 bits",
        "3: Core PLEXIL has no element <EndConditon>",
        "4: `-1` is not a <Priority>: that is a whole number from 0 to 2147483646",
        "5: this <NodeId> is one too many",
        "7: <Node> needs a <NodeId>",
        "8: <Node> needs a <NodeBody>, since its NodeType is Command",
        "9: <Node> holds elements, not the text `stray`",
        "9: <PostCondition> needs an expression",
        "10: <While> is Extended PLEXIL (.epx), not Core PLEXIL",
    ];
    assert_eq!(located(&errors), expected);
    assert_eq!(
        errors[1].help.as_deref(),
        Some("did you mean `EndCondition`?")
    );
    assert_eq!(document, None);
}

#[test]
fn a_bad_constant_leaves_a_document_for_the_linker_to_check() {
    let (document, errors) = read_plan(in_condition("<RealValue>1,5</RealValue>").as_bytes());
    let expected = "2: `1,5` is not a Real: write a decimal point, and no separators";
    assert_eq!(located(&errors), [expected]);
    assert!(document.is_some());
}

#[test]
fn malformed_xml_gives_one_error_at_its_line() {
    let cases = [
        (
            "<Comment>\n</Coment>",
            "3: expected </Comment>, found </Coment>",
        ),
        ("<Comment>a & b</Comment>", "2: this `&` starts no entity"),
        ("<Comment>a < b</Comment>", "2: this `<` starts no tag"),
        ("<Comment>\n&nbsp;</Comment>", "3: unknown entity `&nbsp;`"),
        (
            r#"<Comment dir="a" dir="b"></Comment>"#,
            "2: the attribute `dir` is given twice",
        ),
        ("<Comment dir=a></Comment>", "2: malformed XML: "),
        ("<!-- never closed", "2: malformed XML: "),
    ];
    for (contents, expected) in cases {
        let errors = plan_errors(in_node(contents));
        assert!(
            errors.len() == 1 && errors[0].starts_with(expected),
            "{contents}: {errors:?}"
        );
    }
}

#[test]
fn a_file_that_is_no_whole_plan_says_what_it_is() {
    let cases = [
        ("", "1: the file is not a Core PLEXIL plan: it is empty"),
        (
            "\nRoot: {}",
            "2: the file is not a Core PLEXIL plan: it is not XML",
        ),
        (
            "<PLEXILScript/>",
            "1: the file is not a Core PLEXIL plan: it starts with <PLEXILScript>",
        ),
        ("<PlexilPlan/>", "1: <PlexilPlan> needs a <Node>"),
        ("<PlexilPlan>\n<Node>\n", "2: <Node> is never closed"),
        (
            &(in_node("") + "\n<Node/>"),
            "3: the file goes on after its outermost element has ended",
        ),
    ];
    for (text, expected) in cases {
        assert_eq!(plan_errors(text), [expected]);
    }
}
