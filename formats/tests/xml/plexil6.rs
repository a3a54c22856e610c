//! What PLEXIL 6 writes differently from 4.6.

use exec_core::model::{Body, Document, ExprKind, Identifier};
use exec_core::{Type, Value};

use crate::{PLAN, in_condition, in_node, located, plan, plan_errors, read_plan};

fn names(identifiers: &[Identifier]) -> Vec<&str> {
    identifiers.iter().map(|it| &*it.name).collect()
}

fn resource_priority(document: &Document) -> &ExprKind {
    let Body::Command(command) = &document.root.children()[0].body else {
        panic!("the first child is no command");
    };
    &command.resources[0].priority.kind
}

#[test]
fn mutexes_are_declared_and_used() {
    let document = plan(PLAN);
    assert_eq!(names(&document.declarations.mutexes), ["radio"]);
    assert_eq!(
        names(&document.root.mutexes.as_ref().unwrap().declared),
        ["arm"]
    );
    let drive = &document.root.children()[0];
    assert_eq!(
        names(&drive.mutexes.as_ref().unwrap().used),
        ["arm", "radio"]
    );
    assert_eq!(
        plan_errors(in_node("<UsingMutex/>")),
        ["2: <UsingMutex> needs a <Name>"]
    );
}

#[test]
fn a_resource_has_its_own_priority_or_that_of_its_node() {
    let integer = |number: i32| ExprKind::Literal(number.into(), Type::INTEGER);
    assert_eq!(resource_priority(&plan(PLAN)), &integer(7));
    let own = "<Resource><ResourcePriority><IntegerValue>2</IntegerValue></ResourcePriority>";
    assert_eq!(
        resource_priority(&plan(PLAN.replace("<Resource>", own))),
        &integer(2)
    );
    assert_eq!(
        plan_errors(PLAN.replace("<Priority>7</Priority>", "")),
        ["43: <Resource> needs a <ResourcePriority>, or its node a <Priority>"]
    );
}

#[test]
fn only_a_node_with_a_generated_name_is_known_by_its_statement() {
    let root = plan(PLAN).root;
    assert_eq!(root.statement, None);
    assert_eq!(root.children()[1].statement.as_deref(), Some("Assignment"));
}

#[test]
fn an_array_element_may_be_of_any_array_expression() {
    let array = "<LookupNow><Name><StringValue>q</StringValue></Name></LookupNow>";
    let element = format!(
        "<ArrayElement>{array}<Index><IntegerValue>0</IntegerValue></Index></ArrayElement>"
    );
    let root = plan(in_condition(&element)).root;
    let ExprKind::Operation(_, operands) = &root.conditions[0].1.kind else {
        panic!("{root:?}")
    };
    assert!(matches!(operands[0].kind, ExprKind::Lookup(_)));
}

#[test]
fn one_value_for_an_array_is_its_first_element_with_a_warning() {
    let text = in_node(
        "<VariableDeclarations><DeclareArray><Name>a</Name><Type>Real</Type><MaxSize>3</MaxSize>
        <InitialValue><IntegerValue>5</IntegerValue></InitialValue>
        </DeclareArray></VariableDeclarations>",
    );
    let (document, diagnostics) = read_plan(text.as_bytes());
    assert_eq!(
        located(&diagnostics),
        ["3: this one value is given to the array's first element alone"]
    );
    assert!(!diagnostics[0].is_error());
    assert!(plexec_formats::lint::CODES.contains(&diagnostics[0].code.unwrap()));
    let initial = document.unwrap().root.variables.remove(0).initial.unwrap();
    assert!(matches!(initial.kind, ExprKind::Literal(value, _) if value == Value::from(vec![5.0])));
}
