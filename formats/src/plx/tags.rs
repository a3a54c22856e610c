//! The elements of Core PLEXIL, in versions 4.6 and 6.

use exec_core::model::{NodeProperty as Property, Operator};
use exec_core::{Condition, Diagnostic, NodeKind, NodeState, Scalar, Span, Type};

use crate::xml::{Vocabulary, elements};

/// The type of a `<...Value>` element that holds a scalar.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Constant {
    Of(Scalar),
    Date,
    Duration,
}

macro_rules! tags {
    ($($plain:ident)*; $($rest:tt)*) => {
        #[derive(Clone, Copy, PartialEq)]
        pub(super) enum Tag {
            $($plain,)*
            /// An element for other tools, which does not change how a plan runs.
            Annotation,
            Body(NodeKind),
            Condition(Condition),
            Constant(Constant),
            Operator(Operator),
            Property(Property),
            RightHandSide,
            Variable(Type),
        }
        elements!(Tag: $($plain)*; $($rest)*);
    };
}

tags! {
    Node NodeId NodeBody NodeRef Name Type InitialValue DeclareVariable DeclareArray MaxSize
    VariableDeclarations Interface In InOut Comment Priority DeclareMutex UsingMutex
    Arguments LookupNow LookupOnChange Tolerance ArrayValue Index Pair Alias NodeParameter
    NodeStateValue NodeOutcomeValue NodeFailureValue NodeCommandHandleValue NodeTimepointValue
    Timepoint ResourceList Resource ResourceName ResourcePriority ResourceLowerBound
    ResourceUpperBound ResourceReleaseAtTermination PlexilPlan GlobalDeclarations
    CommandDeclaration StateDeclaration LibraryNodeDeclaration Return Parameter AnyParameters;
    "Assume" => Tag::Annotation,
    "Desire" => Tag::Annotation,
    "Expect" => Tag::Annotation,
    "TimeScalingUnitsSubunits" => Tag::Annotation,
    "Assignment" => Tag::Body(NodeKind::Assignment),
    "Command" => Tag::Body(NodeKind::Command),
    "Update" => Tag::Body(NodeKind::Update),
    "NodeList" => Tag::Body(NodeKind::List),
    "LibraryNodeCall" => Tag::Body(NodeKind::LibraryCall),
    "StartCondition" => Tag::Condition(Condition::Start),
    "SkipCondition" => Tag::Condition(Condition::Skip),
    "PreCondition" => Tag::Condition(Condition::Pre),
    "ExitCondition" => Tag::Condition(Condition::Exit),
    "InvariantCondition" => Tag::Condition(Condition::Invariant),
    "EndCondition" => Tag::Condition(Condition::End),
    "PostCondition" => Tag::Condition(Condition::Post),
    "RepeatCondition" => Tag::Condition(Condition::Repeat),
    "BooleanValue" => Tag::Constant(Constant::Of(Scalar::Boolean)),
    "IntegerValue" => Tag::Constant(Constant::Of(Scalar::Integer)),
    "RealValue" => Tag::Constant(Constant::Of(Scalar::Real)),
    "StringValue" => Tag::Constant(Constant::Of(Scalar::String)),
    "DateValue" => Tag::Constant(Constant::Date),
    "DurationValue" => Tag::Constant(Constant::Duration),
    "BooleanVariable" => Tag::Variable(Type::BOOLEAN),
    "IntegerVariable" => Tag::Variable(Type::INTEGER),
    "RealVariable" => Tag::Variable(Type::REAL),
    "StringVariable" => Tag::Variable(Type::STRING),
    "DateVariable" => Tag::Variable(Type::REAL),
    "DurationVariable" => Tag::Variable(Type::REAL),
    "ArrayVariable" => Tag::Variable(Type::array_of(Scalar::Any)),
    "BooleanRHS" => Tag::RightHandSide,
    "NumericRHS" => Tag::RightHandSide,
    "StringRHS" => Tag::RightHandSide,
    "ArrayRHS" => Tag::RightHandSide,
    "LookupRHS" => Tag::RightHandSide,
    "TimeRHS" => Tag::RightHandSide,
    "RHS" => Tag::RightHandSide,
    "NodeStateVariable" => Tag::Property(Property::State),
    "NodeOutcomeVariable" => Tag::Property(Property::Outcome),
    "NodeFailureVariable" => Tag::Property(Property::Failure),
    "NodeCommandHandleVariable" => Tag::Property(Property::CommandHandle),
    "Inactive" => Tag::Property(Property::IsIn(NodeState::Inactive)),
    "Waiting" => Tag::Property(Property::IsIn(NodeState::Waiting)),
    "Executing" => Tag::Property(Property::IsIn(NodeState::Executing)),
    "IterationEnded" => Tag::Property(Property::IsIn(NodeState::IterationEnded)),
    "Finished" => Tag::Property(Property::IsIn(NodeState::Finished)),
    "Succeeded" => Tag::Property(Property::Succeeded),
    "Failed" => Tag::Property(Property::Failed),
    "Skipped" => Tag::Property(Property::Skipped),
    "PostconditionFailed" => Tag::Property(Property::PostconditionFailed),
    "NoChildFailed" => Tag::Property(Property::NoChildFailed),
}

/// The elements that only Extended PLEXIL has.
const EXTENDED: &str = "Action Checked CheckedSequence Concurrence Condition Do Else ElseIf For If \
    Interrupted InvariantFailed IterationFailed IterationSucceeded Lookup LoopVariable \
    LoopVariableUpdate Message MessageReceived OnCommand OnMessage ParentFailed PreconditionFailed \
    Sequence SynchronousCommand Then Timeout Try UncheckedSequence Units Wait While";

impl Vocabulary for Tag {
    #[inline(always)]
    fn find(name: &[u8]) -> Option<(&'static str, Self)> {
        if let Some(listed) = find_listed(name) {
            return Some(listed);
        }
        let operator = Operator::from_name(str::from_utf8(name).ok()?)?;
        Some((operator.name(), Self::Operator(operator)))
    }

    #[cold]
    fn unknown(name: &str, span: Span) -> Diagnostic {
        if EXTENDED.split(' ').any(|extended| extended == name) {
            let message = format!("<{name}> is Extended PLEXIL (.epx), not Core PLEXIL");
            return Diagnostic::error(span, message).with_help(
                "run the plan's .ple source, or translate this file to .plx with NASA's plexilc",
            );
        }
        let operators = Operator::ALL.iter().map(|operator| operator.name());
        Diagnostic::error(span, format!("Core PLEXIL has no element <{name}>"))
            .suggesting(name, NAMES.iter().copied().chain(operators))
    }
}
