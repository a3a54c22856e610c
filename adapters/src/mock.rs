//! The answers of a world in which everything succeeds at once.

use exec_core::{Action, CommandHandle, Input, Scalar, Type, Value};

/// The inputs that complete an action. A command whose result the plan takes returns its type's
/// zero, since a plan may wait for that result to be known.
pub fn answers(action: Action<'_>) -> impl Iterator<Item = Input> + use<> {
    let (result, end) = match action {
        Action::Command(call) => {
            let ty = call
                .node
                .plan
                .command(call.node.id)
                .and_then(|command| command.result);
            let result = ty.map(|ty| Input::Return(call.token, zero(ty)));
            (
                result,
                Some(Input::Handle(call.token, CommandHandle::Success)),
            )
        }
        Action::Abort(call) => (None, Some(Input::Aborted(call.token))),
        Action::Update(update) => (None, Some(Input::Acknowledged(update.token))),
        _ => (None, None),
    };
    result.into_iter().chain(end)
}

fn zero(ty: Type) -> Value {
    match ty.scalar {
        _ if ty.array => Value::Array([].into()),
        Scalar::Boolean => false.into(),
        Scalar::Real => 0.0.into(),
        Scalar::String => "".into(),
        Scalar::Integer | Scalar::Any => 0.into(),
    }
}
