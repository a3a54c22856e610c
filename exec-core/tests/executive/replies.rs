//! Tokens: each names one invocation, and no reply reaches another.

use exec_core::NodeState::{Executing, Finishing};
use exec_core::{CommandHandle, Input, Receipt, Token, Type, Value};

use crate::support::Bench;

#[test]
fn a_late_reply_does_not_reach_the_next_iteration() {
    let mut bench = Bench::running("Command go();\nP: { RepeatCondition true; go(); }");
    let first = bench.last_token();
    assert_eq!(
        bench.give(Input::Handle(first, CommandHandle::Success)),
        Receipt::Accepted
    );
    assert_eq!(
        bench.give(Input::Handle(first, CommandHandle::Success)),
        Receipt::Stale
    );
    assert_eq!(
        (bench.actions(), bench.state("P")),
        (vec!["go", "go"], Finishing)
    );
    assert_eq!(bench.executive.counters().stale_replies, 1);
}

#[test]
fn a_reply_of_the_wrong_kind_is_dropped() {
    let mut bench =
        Bench::running("Command go();\nP: Concurrence { Go: go(); Tell: Update x = 1; }");
    let (command, update) = (bench.host.actions[0].1, bench.host.actions[1].1);
    let wrong = [
        Input::Aborted(command),
        Input::Acknowledged(command),
        Input::Aborted(update),
        Input::Return(update, 1.into()),
        Input::Handle(update, CommandHandle::Success),
        Input::Handle(Token(0), CommandHandle::Success),
    ];
    for input in wrong {
        assert_eq!(bench.give(input.clone()), Receipt::Stale, "{input:?}");
    }
    assert_eq!(
        (bench.state("Go"), bench.state("Tell")),
        (Finishing, Executing)
    );
    assert_eq!(bench.executive.in_flight().count(), 2);
}

#[test]
fn a_result_is_converted_or_else_unknown() {
    let mut bench = Bench::running(
        "Integer Command read();\nP: { Integer n = 1; Read: { EndCondition false; n = read(); } }",
    );
    let token = bench.last_token();
    assert_eq!(
        bench.give(Input::Return(token, 3.0.into())),
        Receipt::Accepted
    );
    assert_eq!(bench.value("n"), Value::Integer(3));
    assert_eq!(
        bench.give(Input::Return(token, 3.5.into())),
        Receipt::WrongType(Type::INTEGER)
    );
    assert_eq!(bench.value("n"), Value::Unknown);
}
