//! The values of expressions, and what the lookups in conditions hold.

use exec_core::model::{Body, Expr, ExprKind, Lookup, NodeProperty, Operator};
use exec_core::{Condition, FailureType, NodeState, Outcome, Value};

use super::tree::Meaning;
use super::{Plain, state_name};
use NodeState::{Executing, Finished, Finishing, Inactive, IterationEnded, Waiting};

/// The node whose names an expression uses, and the condition that is being read, if one is.
#[derive(Clone, Copy)]
struct Place {
    scope: usize,
    reader: Option<(usize, Condition)>,
}

impl Place {
    fn of(node: usize, condition: Condition) -> Self {
        Self {
            scope: node,
            reader: Some((node, condition)),
        }
    }

    fn memory_of(self, lookup: &Lookup) -> Option<(usize, Condition, usize)> {
        self.reader
            .map(|(node, condition)| (node, condition, std::ptr::from_ref(lookup).addr()))
    }
}

impl<'a> Plain<'a> {
    pub(super) fn value(&self, scope: usize, expr: &Expr) -> Value {
        self.evaluate(
            Place {
                scope,
                reader: None,
            },
            expr,
        )
    }

    /// A condition's truth, or `default` if it is not written.
    pub(super) fn truth(&self, node: usize, condition: Condition, default: bool) -> Option<bool> {
        let mut written = self.tree.sites[node].node.conditions.iter();
        match written.find(|(which, _)| *which == condition) {
            Some((_, expr)) => self.evaluate(Place::of(node, condition), expr).as_bool(),
            None => Some(default),
        }
    }

    fn evaluate(&self, place: Place, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Literal(value, _) => value.clone(),
            ExprKind::Symbol(symbol) => symbol.name().into(),
            ExprKind::Variable(name, _) => match self.tree.variable(place.scope, name) {
                Meaning::Variable(index) => self.variables[index].clone(),
                Meaning::Alias(scope, expr) => self.evaluate(Place { scope, ..place }, expr),
            },
            ExprKind::Operation(operator, operands) => {
                let values: Vec<_> = operands
                    .iter()
                    .map(|operand| self.evaluate(place, operand))
                    .collect();
                operate(*operator, &values).unwrap_or_default()
            }
            ExprKind::Lookup(lookup) => match place.memory_of(lookup) {
                Some(key) => self.held[&key].1.clone(),
                None => self.read(place, lookup).1,
            },
            ExprKind::Node(property, node) => {
                self.property(self.tree.node(place.scope, node), *property)
            }
        }
    }

    /// The state that a lookup names, and its value.
    fn read(&self, place: Place, lookup: &Lookup) -> (Option<String>, Value) {
        let arguments: Vec<_> = lookup
            .arguments
            .iter()
            .map(|expr| self.evaluate(place, expr))
            .collect();
        let name = lookup.name.as_text().unwrap();
        let state = arguments
            .iter()
            .all(Value::is_known)
            .then(|| state_name(name, &arguments));
        let value = state
            .as_ref()
            .and_then(|state| self.seen.get(state))
            .cloned();
        (state, value.unwrap_or_default())
    }

    fn property(&self, node: usize, property: NodeProperty) -> Value {
        let status = &self.nodes[node];
        let ended = |node: usize, outcome| {
            (self.nodes[node].state, self.nodes[node].outcome) == (Finished, Some(outcome))
        };
        match property {
            NodeProperty::State => status.state.name().into(),
            NodeProperty::Outcome => status.outcome.map(Outcome::name).into(),
            NodeProperty::Failure => status.failure.map(FailureType::name).into(),
            NodeProperty::CommandHandle => status.handle.map(|handle| handle.name()).into(),
            NodeProperty::Timepoint(state, point) => {
                status.timepoints.get(&(state, point)).cloned().into()
            }
            NodeProperty::IsIn(state) => (status.state == state).into(),
            NodeProperty::Succeeded => ended(node, Outcome::Success).into(),
            NodeProperty::Failed => ended(node, Outcome::Failure).into(),
            NodeProperty::Skipped => (status.outcome == Some(Outcome::Skipped)).into(),
            NodeProperty::PostconditionFailed => {
                (status.failure == Some(FailureType::PostConditionFailed)).into()
            }
            NodeProperty::NoChildFailed => {
                let mut children = self.tree.sites[node].children.iter();
                children
                    .all(|&child| !ended(child, Outcome::Failure))
                    .into()
            }
        }
    }

    /// Every lookup in every condition, inner ones first.
    fn lookups(&self) -> Vec<(Place, &'a Lookup)> {
        let mut found = Vec::new();
        for (node, site) in self.tree.sites.iter().enumerate() {
            for (condition, expr) in &site.node.conditions {
                self.find_lookups(Place::of(node, *condition), expr, &mut found);
            }
        }
        found
    }

    fn find_lookups(&self, place: Place, expr: &'a Expr, found: &mut Vec<(Place, &'a Lookup)>) {
        match &expr.kind {
            ExprKind::Variable(name, _) => {
                if let Meaning::Alias(scope, expr) = self.tree.variable(place.scope, name) {
                    self.find_lookups(Place { scope, ..place }, expr, found);
                }
            }
            ExprKind::Operation(_, operands) => operands
                .iter()
                .for_each(|expr| self.find_lookups(place, expr, found)),
            ExprKind::Lookup(lookup) => {
                lookup
                    .arguments
                    .iter()
                    .for_each(|expr| self.find_lookups(place, expr, found));
                found.push((place, lookup));
            }
            _ => {}
        }
    }

    /// Moves each lookup to its state's value, unless its tolerance holds it still.
    pub(super) fn follow_lookups(&mut self) {
        for (place, lookup) in self.lookups() {
            let (key, (state, value)) =
                (place.memory_of(lookup).unwrap(), self.read(place, lookup));
            let tolerance = lookup
                .tolerance
                .as_ref()
                .and_then(|expr| self.evaluate(place, expr).as_real());
            let held = self.held.get(&key).filter(|(old, _)| *old == state);
            let change =
                held.and_then(|(_, held)| Some((held.as_real()? - value.as_real()?).abs()));
            if change.is_none_or(|change| change >= tolerance.unwrap_or(0.0)) {
                self.held.insert(key, (state, value));
            }
        }
    }

    /// The states that some gate condition now reads.
    pub(super) fn watched(&self) -> Vec<String> {
        let lookups = self
            .lookups()
            .into_iter()
            .filter_map(|(place, lookup)| place.memory_of(lookup));
        let gates = lookups.filter(|&(node, condition, _)| self.is_gate(node, condition));
        gates
            .filter_map(|key| self.held.get(&key)?.0.clone())
            .collect()
    }

    fn is_gate(&self, node: usize, condition: Condition) -> bool {
        let state = self.nodes[node].state;
        let is_inherited = matches!(self.body(node), Body::List(_) | Body::LibraryCall(_))
            && (self.is_running(node) || self.has_strays(self.tree.sites[node].plan));
        match condition {
            Condition::Start | Condition::Skip => state == Waiting,
            Condition::Pre => state == Waiting && self.may_be_kept_waiting(node),
            Condition::Exit => is_inherited || matches!(state, Waiting | Executing | Finishing),
            Condition::Invariant => is_inherited || matches!(state, Executing | Finishing),
            Condition::End => is_inherited || state == Executing,
            Condition::Post => false,
            Condition::Repeat => state == IterationEnded,
        }
    }

    /// Whether some list of a plan has ended over a child that has not.
    fn has_strays(&self, plan: usize) -> bool {
        self.tree.sites.iter().zip(&self.nodes).any(|(site, node)| {
            let is_orphan =
                site.plan == plan && site.parent.is_some_and(|parent| !self.is_running(parent));
            is_orphan && !matches!(node.state, Inactive | Finished)
        })
    }
}

fn operate(operator: Operator, values: &[Value]) -> Option<Value> {
    use Operator::*;
    let number = |place: usize| values[place].as_real();
    let decided_by = |decisive: bool| match values.contains(&decisive.into()) {
        true => Some(decisive),
        false => values.iter().all(Value::is_known).then_some(!decisive),
    };
    let are_equal =
        || (values[0].is_known() && values[1].is_known()).then(|| values[0].same_as(&values[1]));
    let truth = match operator {
        And => decided_by(false)?,
        Or => decided_by(true)?,
        Xor => values
            .iter()
            .try_fold(false, |odd, value| Some(odd ^ value.as_bool()?))?,
        Not => !values[0].as_bool()?,
        IsKnown => values[0].is_known(),
        Less => number(0)? < number(1)?,
        Greater => number(0)? > number(1)?,
        GreaterOrEqual => number(0)? >= number(1)?,
        Equal | EqualBoolean | EqualNumeric | EqualInternal => are_equal()?,
        NotEqual | NotEqualBoolean | NotEqualNumeric | NotEqualInternal => !are_equal()?,
        ArrayElement => {
            return values[0]
                .as_array()?
                .get(usize::try_from(values[1].as_integer()?).ok()?)
                .cloned();
        }
        _ => {
            return values[1..]
                .iter()
                .try_fold(values[0].clone(), |a, b| calculate(operator, &a, b));
        }
    };
    Some(truth.into())
}

fn calculate(operator: Operator, a: &Value, b: &Value) -> Option<Value> {
    Some(match (operator, a, b) {
        (_, Value::Unknown, _) | (_, _, Value::Unknown) => return None,
        (Operator::Add, Value::Integer(a), Value::Integer(b)) => (a + b).into(),
        (Operator::Add, ..) => (a.as_real()? + b.as_real()?).into(),
        (Operator::Subtract, Value::Integer(a), Value::Integer(b)) => (a - b).into(),
        (Operator::Multiply, Value::Integer(a), Value::Integer(b)) => (a * b).into(),
        (Operator::Divide, Value::Integer(a), Value::Integer(b)) => a.checked_div(*b)?.into(),
        (Operator::Modulo, Value::Integer(a), Value::Integer(b)) => a.checked_rem(*b)?.into(),
        _ => panic!("no random plan applies {operator} to {a} and {b}"),
    })
}
