//! Every state of every type of node, under every mix of true, false and unknown conditions and of
//! what its ancestors pass down, against a table in which the first row that applies decides.

use alloc::vec::Vec;

use super::*;
use crate::evaluate::Evaluator;
use crate::plan::code::{Code, Op};
use crate::plan::{Slot, Stretch};
use crate::world::World;
use crate::{Span, Value};
use Condition::{End, Exit, Invariant, Post, Pre, Repeat, Skip, Start};
use FailureType::*;
use NodeKind::{Assignment, Command, Empty, Update};
use Outcome::{Failure, Interrupted, Skipped, Success};

/// All that a rule may read.
#[derive(Clone, Copy, Debug)]
struct Case {
    kind: NodeKind,
    conditions: [Option<bool>; 8],
    record: NodeRecord,
    parent: NodeRecord,
}

type Ending = (NodeState, Option<Outcome>, Option<FailureType>);

impl Case {
    fn holds(&self, condition: Condition) -> bool {
        self.conditions[condition as usize] == Some(true)
    }

    fn fails(&self, condition: Condition) -> bool {
        self.conditions[condition as usize] == Some(false)
    }

    fn inherits(&self, what: Inherited) -> bool {
        self.parent.passed_down.has(what)
    }

    fn is_cut(&self) -> bool {
        self.parent.passed_down != Inherited::NONE
    }

    fn is_list(&self) -> bool {
        self.kind.has_children()
    }

    fn flagged(&self, flag: Flags) -> bool {
        self.record.flags.has(flag)
    }

    /// The four interruptions, leading to one state for an ancestor's and another for its own.
    fn interruptions(&self, by_ancestor: NodeState, own: NodeState) -> [(bool, Ending); 4] {
        [
            (
                self.inherits(Inherited::EXIT),
                (by_ancestor, Some(Interrupted), Some(ParentExited)),
            ),
            (self.holds(Exit), (own, Some(Interrupted), Some(Exited))),
            (
                self.inherits(Inherited::BROKEN),
                (by_ancestor, Some(Failure), Some(ParentFailed)),
            ),
            (
                self.fails(Invariant),
                (own, Some(Failure), Some(InvariantConditionFailed)),
            ),
        ]
    }

    fn ends(&self) -> Ending {
        match self.holds(Post) {
            true => (IterationEnded, Some(Success), None),
            false => (IterationEnded, Some(Failure), Some(PostConditionFailed)),
        }
    }
}

fn first(rows: impl IntoIterator<Item = (bool, Ending)>) -> Option<Ending> {
    rows.into_iter()
        .find(|&(applies, _)| applies)
        .map(|(_, ending)| ending)
}

const fn to(state: NodeState) -> Ending {
    (state, None, None)
}

const SKIPPED: Ending = (Finished, Some(Skipped), None);

fn in_state(state: NodeState) -> NodeRecord {
    NodeRecord {
        state,
        ..NodeRecord::INACTIVE
    }
}

/// Checks one record and parent under all the mixes, for the kinds of node that `kinds` takes.
fn check(
    kinds: impl Fn(NodeKind) -> bool,
    (record, parent): (NodeRecord, NodeState),
    expected: impl Fn(&Case) -> Option<Ending>,
) {
    let (mut code, world) = (Code::default(), World::new());
    let conditions =
        core::array::from_fn(|slot| Some(code.push(Op::Read(Slot::new(slot)), Span::default())));
    for mix in 0..3usize.pow(8) {
        let truths: [Option<bool>; 8] = core::array::from_fn(|place| {
            [None, Some(false), Some(true)][mix / 3usize.pow(place as u32) % 3]
        });
        let slots = truths.map(Value::from);
        for &kind in NodeKind::ALL.iter().filter(|&&kind| kinds(kind)) {
            let spec = spec(kind, conditions);
            for passed_down in (0..8).map(Inherited) {
                let nodes = [
                    record,
                    NodeRecord {
                        passed_down,
                        ..in_state(parent)
                    },
                ];
                let evaluator = &Evaluator::new(&code, &nodes, &slots, &world);
                let atom = Atom::new(
                    core::slice::from_ref(&spec),
                    &nodes,
                    NodeId::ROOT,
                    &Semantics::Plexil4,
                    |id| evaluator.truth(id),
                );
                let case = Case {
                    kind,
                    conditions: truths,
                    record,
                    parent: nodes[1],
                };
                assert_eq!(ending(atom.ruling(), &record), expected(&case), "{case:?}");
                check_evidence(atom.ruling(), &case);
            }
        }
    }
}

/// What a move's reason claims of the conditions is so.
fn check_evidence(ruling: Ruling, case: &Case) {
    let Ok(rule) = ruling else { return };
    let reason = rule.applied_to(&case.record).reason;
    for &(condition, truth) in reason.evidence(case.record.state) {
        let holds = case.holds(condition) || (condition == Invariant && !case.fails(condition));
        assert_eq!(holds, truth, "{condition} in {case:?}");
    }
}

fn ending(ruling: Ruling, record: &NodeRecord) -> Option<Ending> {
    let next = ruling.ok()?.applied_to(record);
    assert!(States::only(record.state).successors().has(next.to));
    Some((next.to, next.outcome, next.failure))
}

fn spec(kind: NodeKind, conditions: [Option<crate::plan::code::ExprId>; 8]) -> NodeSpec {
    NodeSpec {
        conditions,
        parent: NodeId::new(1),
        children: Stretch::default(),
        dependents: Stretch::default(),
        body: 0,
        kind,
        watched: States::NONE,
        effects: States::NONE,
        notable: States::NONE,
        is_elaborate: false,
        contends: false,
    }
}

fn any(_: NodeKind) -> bool {
    true
}

/// A list in a state, with one child in each of the states in turn, and whether that is settled.
fn lists(state: NodeState) -> Vec<(NodeRecord, bool)> {
    let with = |&child: &NodeState| {
        let record = NodeRecord {
            tally: Tally::of(&in_state(child)),
            ..in_state(state)
        };
        (record, matches!(child, Waiting | Finished))
    };
    NodeState::ALL.iter().map(with).collect()
}

fn handles() -> impl Iterator<Item = Option<CommandHandle>> {
    CommandHandle::ALL.iter().copied().map(Some).chain([None])
}

#[test]
fn inactive() {
    for &parent in NodeState::ALL {
        check(any, (in_state(Inactive), parent), |case| {
            first([
                (
                    parent == Finished || (parent == Executing && case.is_cut()),
                    SKIPPED,
                ),
                (parent == Executing, to(Waiting)),
            ])
        });
    }
}

#[test]
fn waiting() {
    check(any, (in_state(Waiting), Executing), |case| {
        first([
            (
                case.is_cut() || case.holds(Exit) || case.holds(Skip),
                SKIPPED,
            ),
            (case.holds(Start) && case.holds(Pre), to(Executing)),
            (
                case.holds(Start),
                (IterationEnded, Some(Failure), Some(PreConditionFailed)),
            ),
        ])
    });
}

fn executing(case: &Case) -> Option<Ending> {
    use CommandHandle::{Denied, Failed, InterfaceError};
    if case.kind == Assignment && case.flagged(Flags::PENDING) {
        return None;
    }
    let interruptions = match case.kind {
        Empty => case.interruptions(Finished, IterationEnded),
        _ => case.interruptions(Failing, Failing),
    };
    let has_failed = matches!(case.record.handle, Some(Denied | Failed | InterfaceError));
    first(interruptions.into_iter().chain([
        (case.is_list() && case.holds(End), to(Finishing)),
        (
            case.kind == Command && (case.holds(End) || has_failed),
            to(Finishing),
        ),
        (
            case.kind == Update && case.holds(End) && case.flagged(Flags::ACKNOWLEDGED),
            case.ends(),
        ),
        (
            matches!(case.kind, Empty | Assignment) && case.holds(End),
            case.ends(),
        ),
    ]))
}

#[test]
fn executing_of_every_type() {
    for flags in [Flags::NONE, Flags::PENDING, Flags::ACKNOWLEDGED] {
        check(
            any,
            (
                NodeRecord {
                    flags,
                    ..in_state(Executing)
                },
                Executing,
            ),
            executing,
        );
    }
    for handle in handles() {
        let record = NodeRecord {
            handle,
            ..in_state(Executing)
        };
        check(|kind| kind == Command, (record, Executing), executing);
    }
}

#[test]
fn finishing() {
    let expected = |is_done: bool| {
        move |case: &Case| {
            first(
                case.interruptions(Failing, Failing)
                    .into_iter()
                    .chain([(is_done, case.ends())]),
            )
        }
    };
    for (record, is_settled) in lists(Finishing) {
        check(
            NodeKind::has_children,
            (record, Executing),
            expected(is_settled),
        );
    }
    for handle in handles() {
        let record = NodeRecord {
            handle,
            ..in_state(Finishing)
        };
        check(
            |kind| kind == Command,
            (record, Executing),
            expected(handle.is_some()),
        );
    }
}

#[test]
fn failing() {
    let causes = [
        (ParentExited, Finished),
        (ParentFailed, Finished),
        (Exited, IterationEnded),
        (InvariantConditionFailed, IterationEnded),
    ];
    for (failure, next) in causes.map(|(failure, next)| (Some(failure), next)) {
        for (record, is_settled) in lists(Failing) {
            let record = NodeRecord { failure, ..record };
            check(NodeKind::has_children, (record, Executing), |_| {
                is_settled.then_some((next, None, failure))
            });
        }
        for flags in [Flags::NONE, Flags::ACKNOWLEDGED] {
            let record = NodeRecord {
                failure,
                flags,
                ..in_state(Failing)
            };
            let acts = |kind| matches!(kind, Assignment | Command | Update);
            check(acts, (record, Executing), |_| {
                (flags == Flags::ACKNOWLEDGED).then_some((next, None, failure))
            });
        }
    }
}

#[test]
fn iteration_ended() {
    let (outcome, failure) = (Some(Failure), Some(PostConditionFailed));
    let record = NodeRecord {
        outcome,
        failure,
        ..in_state(IterationEnded)
    };
    check(any, (record, Executing), |case| {
        first([
            (
                case.inherits(Inherited::EXIT),
                (Finished, Some(Interrupted), Some(ParentExited)),
            ),
            (
                case.inherits(Inherited::BROKEN),
                (Finished, Some(Failure), Some(ParentFailed)),
            ),
            (
                case.inherits(Inherited::END) || case.fails(Repeat),
                (Finished, outcome, failure),
            ),
            (case.holds(Repeat), to(Waiting)),
        ])
    });
}

#[test]
fn finished() {
    for &parent in NodeState::ALL {
        check(any, (in_state(Finished), parent), |_| {
            (parent == Waiting).then_some(to(Inactive))
        });
    }
}

#[test]
fn a_list_with_no_written_end_waits_for_all_its_children() {
    let (code, world, spec) = (
        Code::default(),
        World::new(),
        spec(NodeKind::List, [None; 8]),
    );
    for (&child, (record, _)) in NodeState::ALL.iter().zip(lists(Executing)) {
        let nodes = [record, NodeRecord::EXECUTIVE];
        let evaluator = &Evaluator::new(&code, &nodes, &[], &world);
        let atom = Atom::new(
            core::slice::from_ref(&spec),
            &nodes,
            NodeId::ROOT,
            &Semantics::Plexil4,
            |id| evaluator.truth(id),
        );
        assert_eq!(
            ending(atom.ruling(), &record),
            (child == Finished).then_some(to(Finishing)),
            "{child}"
        );
    }
}
