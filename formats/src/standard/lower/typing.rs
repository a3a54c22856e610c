//! Gives variables their types and chooses operators by them. The linker reports what does not fit.

use exec_core::model::{DeclaredType, Expr, ExprKind, Lookup, NodeRef, Operator, Role, Variable};
use exec_core::{Diagnostic, Scalar, Type, Value};

use super::Lowering;
use crate::stack::with_room;
use crate::standard::literal::converted;
use crate::walk::{is_symbolic, type_of};

impl Lowering<'_> {
    /// Brings a variable into scope, until [`Self::leave_scope`].
    pub(super) fn declare(&mut self, variable: &mut Variable) {
        if variable.role != Role::Local && variable.declared.ty.scalar == Scalar::Any {
            self.inherit_type(variable);
        }
        if let Some(initial) = &mut variable.initial {
            if let (ExprKind::Literal(value, ty @ Type { array: false, .. }), true) =
                (&mut initial.kind, variable.declared.ty.array)
            {
                *value = Value::Array([value.clone()].into());
                ty.array = true;
            }
            self.infer(initial, variable.declared.ty);
        }
        let hidden = self.scope.insert(variable.name.clone(), variable.declared);
        self.hidden.push((variable.name.clone(), hidden));
    }

    fn inherit_type(&mut self, variable: &mut Variable) {
        if let Some(&declared) = self.scope.get(&variable.name) {
            variable.declared = declared;
        } else {
            let message = format!(
                "`{}` has no type, and no enclosing block declares it",
                variable.name
            );
            let help = format!("give it one, as in `In Real {}`", variable.name);
            self.diagnostics
                .push(Diagnostic::error(variable.span, message).with_help(help));
        }
    }

    /// Forgets all but the first `kept` variables that were declared.
    pub(super) fn leave_scope(&mut self, kept: usize) {
        for (name, hidden) in self.hidden.drain(kept..).rev() {
            match hidden {
                Some(declared) => self.scope.insert(name, declared),
                None => self.scope.remove(&name),
            };
        }
    }

    /// Types the target of an assignment, and gives the type of a variable that could stand for it.
    pub(super) fn infer_target(&mut self, target: &mut Expr) -> DeclaredType {
        let ty = self.infer(target, Type::ANY);
        let declared = match &target.kind {
            ExprKind::Variable(name, _) => self.scope.get(name).copied(),
            _ => None,
        };
        declared.unwrap_or(DeclaredType { ty, size: None })
    }

    /// Types the test of an `if` or a loop, which will stand in a node further down the tree.
    pub(super) fn infer_test(&mut self, test: &mut Expr) {
        let outer = std::mem::replace(&mut self.displaced, true);
        self.infer(test, Type::BOOLEAN);
        self.displaced = outer;
    }

    /// Types an expression whose place needs the type `needed`.
    pub(super) fn infer(&mut self, expr: &mut Expr, needed: Type) -> Type {
        let mut operand_types = Vec::new();
        match &mut expr.kind {
            ExprKind::Literal(value, ty) => {
                if needed.scalar != Scalar::Any
                    && let Some(fitting) = converted(value, needed)
                {
                    (*value, *ty) = (fitting, needed);
                }
            }
            ExprKind::Variable(name, ty) => {
                *ty = self
                    .scope
                    .get(name)
                    .map_or(Type::ANY, |declared| declared.ty)
            }
            ExprKind::Lookup(lookup) => with_room(|| self.infer_lookup(lookup)),
            ExprKind::Operation(operator, operands) => {
                let each = operand_type(*operator, needed);
                let infer = |operand: &mut Expr| with_room(|| self.infer(operand, each));
                operand_types = operands.iter_mut().map(infer).collect();
                *operator = chosen(*operator, operands, &operand_types, needed);
            }
            ExprKind::Node(_, node) => {
                if self.displaced
                    && let NodeRef::Child(name) | NodeRef::Sibling(name) = node
                {
                    *node = NodeRef::Named(name.clone());
                }
            }
            ExprKind::Symbol(_) => {}
        }
        type_of(expr, &operand_types, &self.lookups)
    }

    fn infer_lookup(&mut self, lookup: &mut Lookup) {
        if let Some(name) = lookup.name.as_text()
            && &**name != "time"
            && self.lookups.of(&lookup.name).is_none()
            && self.may_report()
        {
            let warning = Diagnostic::warning(
                crate::lint::UNDECLARED_LOOKUP,
                lookup.name.span,
                format!("the lookup `{name}` is not declared"),
            )
            .with_help(format!(
                "declare it at the top of the file, as in `Real Lookup {name};`"
            ))
            .suggesting(
                name,
                self.declarations.lookups.iter().map(|lookup| &*lookup.name),
            );
            self.diagnostics.push(warning);
        }
        let types = self.lookups.parameter_types(&lookup.name);
        self.infer_call(&mut lookup.name, &mut lookup.arguments, types);
        if let Some(tolerance) = &mut lookup.tolerance {
            let returns = self
                .lookups
                .of(&lookup.name)
                .and_then(|state| state.returns);
            self.infer(tolerance, returns.map_or(Type::ANY, |declared| declared.ty));
        }
    }

    pub(super) fn infer_call(
        &mut self,
        name: &mut Expr,
        arguments: &mut [Expr],
        types: impl Iterator<Item = Type>,
    ) {
        // The parser marks a constant in parentheses as computed, so that it needs no declaration.
        if let ExprKind::Operation(Operator::Concat, operands) = &name.kind
            && let [constant] = &**operands
        {
            *name = constant.clone();
        }
        self.infer(name, Type::STRING);
        for (argument, ty) in arguments.iter_mut().zip(types) {
            self.infer(argument, ty);
        }
    }
}

/// The type that an operator's place asks of each of its operands.
fn operand_type(operator: Operator, needed: Type) -> Type {
    match operator {
        Operator::And | Operator::Or | Operator::Xor | Operator::Not => Type::BOOLEAN,
        Operator::Add if needed == Type::STRING => Type::STRING,
        _ => Type::ANY,
    }
}

/// The Core operator that `+`, `==` or `!=` stands for.
fn chosen(operator: Operator, operands: &[Expr], types: &[Type], needed: Type) -> Operator {
    use Operator as O;
    let known = types.iter().copied().find(|&ty| ty != Type::ANY);
    let (equal, unequal) = match (operator, known) {
        (O::Add, _) if types.contains(&Type::STRING) => return O::Concat,
        (O::Add, None) if needed == Type::STRING => return O::Concat,
        _ if !matches!(operator, O::Equal | O::NotEqual) => return operator,
        _ if operands.iter().any(is_symbolic) => (O::EqualInternal, O::NotEqualInternal),
        (_, None) => return operator,
        (_, Some(Type::BOOLEAN)) => (O::EqualBoolean, O::NotEqualBoolean),
        (_, Some(Type::STRING)) => (O::EqualString, O::NotEqualString),
        (_, Some(Type { array: true, .. })) => (O::EqualArray, O::NotEqualArray),
        _ => (O::EqualNumeric, O::NotEqualNumeric),
    };
    if operator == O::Equal { equal } else { unequal }
}
