//! The type rule of each operator.

use alloc::format;
use alloc::vec::Vec;

use super::expressions::{Shape, Sort, Typed, Typer};
use crate::model::{Expr, ExprKind, NodeProperty, Operator, Symbol};
use crate::plan::Stretch;
use crate::plan::code::{Binary, Comparison, Logic, Number, Op, Unary};
use crate::{Scalar, Span, Type};

const ANY_ARRAY: Type = Type::array_of(Scalar::Any);

/// Operators that share a type rule.
enum Family {
    Logic(Logic),
    Not,
    /// With the type of an undeclared lookup among its operands.
    Equality(Comparison, Type),
    Order(Comparison),
    Binary(Binary),
    Unary(Unary),
    /// The type of its operand, that of its result, and the operation.
    Simple(Type, Type, fn(crate::plan::code::ExprId) -> Op),
    Concat,
    Element,
}

impl Family {
    fn of(operator: Operator, operands: usize) -> Self {
        use Comparison::{Equal, NotEqual};
        match operator {
            Operator::And => Self::Logic(Logic::And),
            Operator::Or => Self::Logic(Logic::Or),
            Operator::Xor => Self::Logic(Logic::Xor),
            Operator::Not => Self::Not,
            Operator::Less => Self::Order(Comparison::Less),
            Operator::LessOrEqual => Self::Order(Comparison::LessOrEqual),
            Operator::Greater => Self::Order(Comparison::Greater),
            Operator::GreaterOrEqual => Self::Order(Comparison::GreaterOrEqual),
            Operator::EqualBoolean => Self::Equality(Equal, Type::BOOLEAN),
            Operator::EqualNumeric => Self::Equality(Equal, Type::REAL),
            Operator::EqualString => Self::Equality(Equal, Type::STRING),
            Operator::EqualArray => Self::Equality(Equal, ANY_ARRAY),
            Operator::EqualInternal | Operator::Equal => Self::Equality(Equal, Type::ANY),
            Operator::NotEqualBoolean => Self::Equality(NotEqual, Type::BOOLEAN),
            Operator::NotEqualNumeric => Self::Equality(NotEqual, Type::REAL),
            Operator::NotEqualString => Self::Equality(NotEqual, Type::STRING),
            Operator::NotEqualArray => Self::Equality(NotEqual, ANY_ARRAY),
            Operator::NotEqualInternal | Operator::NotEqual => Self::Equality(NotEqual, Type::ANY),
            Operator::IsKnown => Self::Simple(Type::ANY, Type::BOOLEAN, Op::IsKnown),
            Operator::AllKnown => Self::Simple(ANY_ARRAY, Type::BOOLEAN, Op::AllKnown),
            Operator::AnyKnown => Self::Simple(ANY_ARRAY, Type::BOOLEAN, Op::AnyKnown),
            Operator::StringLength => Self::Simple(Type::STRING, Type::INTEGER, Op::Length),
            Operator::ArraySize | Operator::ArrayMaxSize => {
                Self::Simple(ANY_ARRAY, Type::INTEGER, Op::Length)
            }
            Operator::Subtract if operands == 1 => Self::Unary(Unary::Negate),
            Operator::Subtract => Self::Binary(Binary::Subtract),
            Operator::Add => Self::Binary(Binary::Add),
            Operator::Multiply => Self::Binary(Binary::Multiply),
            Operator::Divide => Self::Binary(Binary::Divide),
            Operator::Modulo => Self::Binary(Binary::Modulo),
            Operator::Max => Self::Binary(Binary::Max),
            Operator::Min => Self::Binary(Binary::Min),
            Operator::SquareRoot => Self::Unary(Unary::SquareRoot),
            Operator::Absolute => Self::Unary(Unary::Absolute),
            Operator::Ceiling => Self::Unary(Unary::Ceiling),
            Operator::Floor => Self::Unary(Unary::Floor),
            Operator::Round => Self::Unary(Unary::Round),
            Operator::Truncate => Self::Unary(Unary::Truncate),
            Operator::RealToInteger => Self::Unary(Unary::Whole),
            Operator::Concat => Self::Concat,
            Operator::ArrayElement => Self::Element,
        }
    }

    /// The least and the most operands.
    fn arity(&self) -> (usize, usize) {
        match self {
            Self::Not | Self::Unary(_) | Self::Simple(..) => (1, 1),
            Self::Equality(..) | Self::Order(_) | Self::Element => (2, 2),
            Self::Binary(Binary::Divide | Binary::Modulo) => (2, 2),
            Self::Logic(_) | Self::Binary(_) => (1, usize::MAX),
            Self::Concat => (0, usize::MAX),
        }
    }
}

impl Typer<'_> {
    /// `assigned` is the variable's type, if this is the outermost operator of an assignment.
    pub(super) fn operation(
        &mut self,
        operator: Operator,
        operands: &[Expr],
        assigned: Option<Type>,
        span: Span,
    ) -> Typed {
        let family = Family::of(operator, operands.len());
        let (least, most) = family.arity();
        if !(least..=most).contains(&operands.len()) {
            let (bound, given) = (if least == most { "" } else { "at least " }, operands.len());
            return self.fail(
                span,
                format!("{operator} takes {bound}{least} operand(s), not {given}"),
            );
        }
        let place = format_args!("an operand of {operator}");
        match family {
            Family::Logic(logic) => {
                let operands = self.all(operands, Type::BOOLEAN, operator);
                let op = Op::Logic(logic, self.list(&operands));
                self.node(op, Type::BOOLEAN, &operands, span)
            }
            Family::Not => {
                let operand = self.expect(&operands[0], Type::BOOLEAN, place);
                self.node(Op::Not(operand.id), Type::BOOLEAN, &[operand], span)
            }
            Family::Simple(needed, result, op) => {
                let operand = self.expect(&operands[0], needed, place);
                self.node(op(operand.id), result, &[operand], span)
            }
            Family::Equality(comparison, hint) => self.equality(comparison, hint, operands, span),
            Family::Order(comparison) => self.order(comparison, operator, operands, span),
            Family::Unary(unary) => {
                let operand = self.expect(&operands[0], Type::REAL, place);
                let is_integer = match unary {
                    Unary::Negate | Unary::Absolute => operand.is(Type::INTEGER),
                    _ => unary != Unary::SquareRoot,
                };
                let (number, ty) = number_type(is_integer, assigned);
                let op = match self.context.code().op(operand.id) {
                    // That is how a negative constant is written.
                    Op::Number(_, constant) if unary == Unary::Negate && constant > 0.0 => {
                        Op::Number(number, -constant)
                    }
                    _ => Op::Unary(unary, number, operand.id),
                };
                self.node(op, ty, &[operand], span)
            }
            Family::Binary(binary) => self.arithmetic(binary, operator, operands, assigned, span),
            Family::Concat => {
                let operands = self.all(operands, Type::STRING, operator);
                self.concatenation(&operands, span)
            }
            Family::Element => {
                let array = self.expect(&operands[0], ANY_ARRAY, "what is indexed");
                let index = self.expect(&operands[1], Type::INTEGER, "an index");
                let ty = Type::of(array.ty().scalar);
                self.node(Op::Element(array.id, index.id), ty, &[array, index], span)
            }
        }
    }

    fn all(&mut self, operands: &[Expr], needed: Type, operator: Operator) -> Vec<Typed> {
        let place = format_args!("an operand of {operator}");
        operands
            .iter()
            .map(|operand| self.expect(operand, needed, place))
            .collect()
    }

    fn list(&mut self, operands: &[Typed]) -> Stretch {
        self.context
            .code()
            .push_list(operands.iter().map(|operand| operand.id))
    }

    fn node(&mut self, op: Op, ty: Type, operands: &[Typed], span: Span) -> Typed {
        let id = self.context.code().push(op, span);
        Typed {
            id,
            sort: Sort::Value(ty),
            shape: Shape::over(operands),
        }
    }

    fn concatenation(&mut self, operands: &[Typed], span: Span) -> Typed {
        let op = Op::Concat(self.list(operands));
        self.node(op, Type::STRING, operands, span)
    }

    fn arithmetic(
        &mut self,
        binary: Binary,
        operator: Operator,
        exprs: &[Expr],
        assigned: Option<Type>,
        span: Span,
    ) -> Typed {
        let (mut pair, mut list);
        let operands: &mut [Typed] = match exprs {
            [a, b] => {
                pair = [self.link(a, Type::REAL), self.link(b, Type::REAL)];
                &mut pair
            }
            _ => {
                list = Vec::from_iter(exprs.iter().map(|expr| self.link(expr, Type::REAL)));
                &mut list
            }
        };
        // A query is parsed before the types of its names are known, so its `+` may join Strings.
        let joins = binary == Binary::Add
            && self.context.is_query()
            && operands.iter().any(|operand| operand.is(Type::STRING));
        let needed = if joins { Type::STRING } else { Type::REAL };
        for (operand, expr) in operands.iter_mut().zip(exprs) {
            *operand = self.require(
                *operand,
                needed,
                expr.span,
                &format_args!("an operand of {operator}"),
            );
        }
        if joins {
            return self.concatenation(operands, span);
        }
        let is_integer = operands.iter().all(|operand| operand.is(Type::INTEGER));
        let (number, mut ty) = number_type(is_integer, assigned);
        if operands.iter().any(|operand| self.is_mistake(operand)) {
            ty = Type::ANY;
        }
        let op = match operands[..] {
            [a, b] => Op::Binary(binary, number, a.id, b.id),
            _ => Op::Fold(binary, number, self.list(operands)),
        };
        self.node(op, ty, operands, span)
    }

    fn is_mistake(&mut self, typed: &Typed) -> bool {
        typed.is(Type::ANY) && matches!(self.context.code().op(typed.id), Op::Constant(_))
    }

    /// Links two operands, of which an undeclared lookup takes its type from the other.
    fn pair(&mut self, operands: &[Expr], hint: Type) -> [Typed; 2] {
        let swapped = matches!(operands[0].kind, ExprKind::Lookup(_));
        let first = self.link(&operands[usize::from(swapped)], hint);
        let hint = match first.sort {
            Sort::Value(ty) if ty.is_numeric() => Type::REAL,
            Sort::Value(ty @ (Type::STRING | Type::BOOLEAN)) => ty,
            _ => hint,
        };
        let second = self.link(&operands[usize::from(!swapped)], hint);
        if swapped {
            [second, first]
        } else {
            [first, second]
        }
    }

    fn order(
        &mut self,
        comparison: Comparison,
        operator: Operator,
        operands: &[Expr],
        span: Span,
    ) -> Typed {
        let [a, b] = self.pair(operands, Type::REAL);
        let both = |ty: Type| a.sort.serves_as(ty) && b.sort.serves_as(ty);
        let op = if both(Type::REAL) {
            Op::Compare(comparison, a.id, b.id)
        } else if both(Type::STRING) {
            Op::CompareValues(comparison, a.id, b.id)
        } else {
            let (a, b) = (a.sort, b.sort);
            return self.fail(
                span,
                format!("{operator} compares two numbers or two Strings, not {a} and {b}"),
            );
        };
        self.node(op, Type::BOOLEAN, &[a, b], span)
    }

    fn equality(
        &mut self,
        comparison: Comparison,
        hint: Type,
        operands: &[Expr],
        span: Span,
    ) -> Typed {
        let [a, b] = self.pair(operands, hint);
        let op = match (a.sort, b.sort) {
            (Sort::Value(x), Sort::Value(y)) if x.is_numeric() && y.is_numeric() => {
                Op::Compare(comparison, a.id, b.id)
            }
            (Sort::Value(x), Sort::Value(y)) if x.accepts(y) || y.accepts(x) => {
                Op::CompareValues(comparison, a.id, b.id)
            }
            (Sort::Value(_), Sort::Value(_)) => return self.incomparable(a, b, span),
            // The world gives a state, an outcome and the like by its name.
            (Sort::Value(Type::ANY | Type::STRING), _)
            | (_, Sort::Value(Type::ANY | Type::STRING))
                if !operands.iter().any(|operand| operand.as_text().is_some()) =>
            {
                Op::CompareValues(comparison, a.id, b.id)
            }
            (x, y) if x == y => self.symbol_equality(comparison, a, b),
            _ => return self.incomparable(a, b, span),
        };
        self.node(op, Type::BOOLEAN, &[a, b], span)
    }

    /// The commonest condition of all, that a node is in some state, has an operation of its own.
    fn symbol_equality(&mut self, comparison: Comparison, a: Typed, b: Typed) -> Op {
        let code = self.context.code();
        match (code.op(a.id), code.op(b.id)) {
            (Op::Node(node, NodeProperty::State), Op::Symbol(Symbol::State(state)))
            | (Op::Symbol(Symbol::State(state)), Op::Node(node, NodeProperty::State))
                if comparison == Comparison::Equal =>
            {
                Op::NodeIn(node, state)
            }
            _ => Op::Compare(comparison, a.id, b.id),
        }
    }

    fn incomparable(&mut self, a: Typed, b: Typed, span: Span) -> Typed {
        self.fail(
            span,
            format!("{} cannot be compared with {}", a.sort, b.sort),
        )
    }
}

/// Arithmetic is Integer if its operands are, unless it is the outermost of a Real's assignment.
fn number_type(is_integer: bool, assigned: Option<Type>) -> (Number, Type) {
    match is_integer && assigned != Some(Type::REAL) {
        true => (Number::Integer, Type::INTEGER),
        false => (Number::Real, Type::REAL),
    }
}
