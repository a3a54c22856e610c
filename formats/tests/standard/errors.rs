//! What the parser takes for the same, and what it says of a mistake.

use exec_core::FileId;
use exec_core::model::{ExprKind, NodeProperty, NodeRef, Operator};
use plexec_formats::standard::parse_expression;

use crate::{assert_same_plan, compile, errors, plan};

#[test]
fn spellings_of_one_thing_compile_alike() {
    let pairs = [
        (
            "pprint(0x1F, 0o17, 0b11, 010, -2147483648);",
            "pprint(31, 15, 3, 10, -0x80000000);",
        ),
        (
            "pprint(1 + 2 * 3 < 4 || true && !false);",
            "pprint(((1 + (2 * 3)) < 4) OR (true AND NOT false));",
        ),
        ("pprint(|-7 mod 2|);", "pprint(abs(-7 % 2));"),
        (
            "pprint(Date(\"1970-01-02T00:00:00Z\"), Duration(\"PT1M0.5S\"));",
            "pprint(86400.0, 60.5);",
        ),
        ("pprint('a\\x41\\101');", "pprint(\"aAA\");"),
        (
            "A: { Start true; }",
            "A: CheckedSequence { StartCondition true; }",
        ),
        ("if true print(1); endif", "if (true) print(1);"),
        (
            "for (Integer i = 0; i < 2; i = i + 1) print(i);",
            "for (Integer i = 0; i < 2; i + 1) print(i);",
        ),
        ("OnCommand \"X\" () print(1);", "OnCommand \"X\" print(1);"),
    ];
    for (one, other) in pairs {
        assert_same_plan(one, other);
    }
}

#[test]
fn one_run_reports_each_bad_statement_once() {
    let text = "A: {\n Integer x = 1\n x = (2;\n x = 3;\n if (x = 1) { x = 4; }\n print(\"a);\n x = 5 5;\n}";
    let expected = [
        "2: expected `;`",
        "3: expected `)`, found `;`",
        "5: expected `)`, found `=`",
        "6: this string has no closing quote",
        "7: expected `;`, found `5`",
    ];
    assert_eq!(errors(text), expected);
}

#[test]
fn mistakes_name_their_cause() {
    let cases = [
        ("", "1: this file holds no plan"),
        ("A: {\n print(1);", "1: this `{` is never closed"),
        (
            "OnMessage 1 print(1);",
            "1: the name of a command or a message must be String, but this is Integer",
        ),
        ("print(1); /* and", "1: this comment has no `*/`"),
        (
            "print(1);\nprint(2);",
            "2: found `print` after the end of the plan",
        ),
        (
            "print(2147483648);",
            "1: `2147483648` does not fit an Integer, which has 32 bits",
        ),
        ("print(1 < 2 < 3);", "1: comparisons cannot be chained"),
        (
            "{ print(1); Integer x; }",
            "1: `Integer` must come before the block's statements",
        ),
        (
            "{ End true; End false; }",
            "1: this block already has its `End`",
        ),
        (
            "{ Resource Name = \"a\", Priority = 1; Wait 1; }",
            "1: only a command can use a resource",
        ),
        ("LibraryCall Dig();", "1: the library `Dig` is not declared"),
    ];
    for (text, message) in cases {
        assert_eq!(errors(text), [message], "{text}");
    }
}

#[test]
fn a_misspelt_name_gets_a_suggestion() {
    let cases = [
        ("Command drive();\ndirve();", "drive"),
        ("Real Lookup battery;\nprint(Lookup(batery));", "battery"),
        ("LibraryAction Dig;\nLibraryCall Dug;", "Dig"),
        ("{ Intger x; }", "Integer"),
        ("{ StartConditon true; }", "StartCondition"),
        ("print(sqr(2));", "sqrt"),
        ("A: { End A.outcom == SUCCESS; }", "outcome"),
        ("#defin X\nprint(1);", "define"),
    ];
    for (text, name) in cases {
        assert_eq!(
            compile(text).1[0].help,
            Some(format!("did you mean `{name}`?")),
            "{text}"
        );
    }
}

#[test]
fn labels_are_node_ids_and_other_nodes_are_named_by_their_statements() {
    let document = plan("Main: {\n First: print(1);\n while (false)\n  print( \"x\" );\n}");
    let nodes = document.root.descendants();
    let names: Vec<_> = nodes
        .map(|node| {
            (
                node.span.line,
                &**node.statement.as_ref().unwrap_or(&node.name),
            )
        })
        .collect();
    let expected = [
        (1, "Main"),
        (2, "First"),
        (3, "while (false)"),
        (3, "while (false)"),
        (4, "print( \"x\" )"),
    ];
    assert_eq!(names, expected);
}

#[test]
fn an_expression_on_its_own_keeps_dotted_paths_whole() {
    let kind = |text| parse_expression(text, FileId(0)).unwrap().kind;
    assert_eq!(
        kind("A.B.state"),
        ExprKind::Node(NodeProperty::State, NodeRef::Named("A.B".into()))
    );
    assert!(matches!(kind("A.B.x"), ExprKind::Variable(name, _) if &*name == "A.B.x"));
    assert!(matches!(
        kind("x + \"a\" == y"),
        ExprKind::Operation(Operator::Equal, _)
    ));
    let error = parse_expression("x > 1 y", FileId(0)).unwrap_err();
    assert_eq!(error.span.column, 7);
    assert!(parse_expression("", FileId(0)).is_err());
}
