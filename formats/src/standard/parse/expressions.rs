//! Operators and their precedence. A chain of one operator becomes one operation, however long.

use exec_core::limits::MAX_EXPRESSION_DEPTH;
use exec_core::model::{Expr, ExprKind, Operator};
use exec_core::{Diagnostic, Span, Value};

use super::{Parsed, Parser, Reported};
use crate::stack::with_room;
use crate::standard::token::Kind;
use crate::walk::height;

/// Expansions put a few operators of their own around the user's.
const MAX_HEIGHT: usize = MAX_EXPRESSION_DEPTH - 8;

/// A sum that changes between `+` and `-` more often than this is not nested but flattened.
const NESTED_SIGN_CHANGES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Or,
    Xor,
    And,
    Equality,
    Order,
    Sum,
    Product,
}

fn binary_operator(text: &str) -> Option<(Operator, Precedence)> {
    Some(match text {
        "||" | "OR" => (Operator::Or, Precedence::Or),
        "XOR" => (Operator::Xor, Precedence::Xor),
        "&&" | "AND" => (Operator::And, Precedence::And),
        "==" => (Operator::Equal, Precedence::Equality),
        "!=" => (Operator::NotEqual, Precedence::Equality),
        "<" => (Operator::Less, Precedence::Order),
        "<=" => (Operator::LessOrEqual, Precedence::Order),
        ">" => (Operator::Greater, Precedence::Order),
        ">=" => (Operator::GreaterOrEqual, Precedence::Order),
        "+" => (Operator::Add, Precedence::Sum),
        "-" => (Operator::Subtract, Precedence::Sum),
        "*" => (Operator::Multiply, Precedence::Product),
        "/" => (Operator::Divide, Precedence::Product),
        "%" | "mod" => (Operator::Modulo, Precedence::Product),
        _ => return None,
    })
}

/// An operator with its right operand, and the span of the chain up to there.
struct Link {
    operator: Operator,
    operand: Expr,
    span: Span,
}

impl Link {
    /// Whether `next` adds one more operand to this link's operation.
    fn continues_with(&self, next: &Link) -> bool {
        self.operator == next.operator
            && !matches!(self.operator, Operator::Divide | Operator::Modulo)
    }
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        let expression = self.operations(None)?;
        if self.expression_depth == 0 {
            self.check_height(&expression)?;
        }
        Ok(expression)
    }

    /// An expression in a place where a plain `Lookup` is a LookupOnChange.
    pub(super) fn watched_expression(&mut self) -> Parsed<Expr> {
        self.watching = true;
        let expression = self.expression();
        self.watching = false;
        expression
    }

    /// An operand with all the operators after it that bind more tightly than `outer`.
    fn operations(&mut self, outer: Option<Precedence>) -> Parsed<Expr> {
        let start = self.at;
        let mut left = self.unary()?;
        while let Some((_, level)) = binary_operator(&self.peek().text)
            && Some(level) > outer
        {
            let links = self.links(start, level)?;
            left = self.chain(left, links)?;
        }
        Ok(left)
    }

    fn links(&mut self, start: usize, level: Precedence) -> Parsed<Vec<Link>> {
        let mut links = Vec::new();
        while let Some((operator, found)) = binary_operator(&self.peek().text)
            && found == level
        {
            if matches!(level, Precedence::Equality | Precedence::Order) && !links.is_empty() {
                let error = Diagnostic::error(self.peek().span(), "comparisons cannot be chained");
                return Err(self.report(error.with_help("join two comparisons with `&&`")));
            }
            self.next();
            let operand = self.operations(Some(level))?;
            let span = self.span_from(start);
            links.push(Link {
                operator,
                operand,
                span,
            });
        }
        Ok(links)
    }

    fn chain(&mut self, first: Expr, mut links: Vec<Link>) -> Parsed<Expr> {
        let count_runs = |links: &[Link]| links.chunk_by(Link::continues_with).count();
        let span = links[links.len() - 1].span;
        match links[0].operator {
            Operator::Xor => {
                let operands = links.into_iter().map(|link| link.operand);
                return Ok(paired_xor(
                    std::iter::once(first).chain(operands).collect(),
                    span,
                ));
            }
            Operator::Add | Operator::Subtract if count_runs(&links) > NESTED_SIGN_CHANGES => {
                links = links.into_iter().map(as_addition).collect();
            }
            _ => {}
        }
        let runs = count_runs(&links);
        if runs > MAX_HEIGHT {
            return Err(self.too_deep(span));
        }
        let chain = nested(first, links);
        if runs > 1 {
            self.check_height(&chain)?;
        }
        Ok(chain)
    }

    fn unary(&mut self) -> Parsed<Expr> {
        if self.expression_depth == MAX_HEIGHT {
            return Err(self.too_deep(self.peek().span()));
        }
        self.expression_depth += 1;
        let expression = with_room(|| self.prefixed());
        self.expression_depth -= 1;
        expression
    }

    fn prefixed(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let operator = match &*self.peek().text {
            "!" | "NOT" => Operator::Not,
            "-" if self.ahead(1).kind != Kind::Number => Operator::Subtract,
            _ => return self.indexed_operand(),
        };
        self.next();
        let operand = self.unary()?;
        let span = self.span_from(start);
        Ok(match (operator, operand.kind) {
            // `-LIMIT` stays a constant when the macro stands for `(5)` or `-5`.
            (Operator::Subtract, ExprKind::Literal(Value::Real(real), _)) => {
                Expr::literal(-real, span)
            }
            (Operator::Subtract, ExprKind::Literal(Value::Integer(whole), _))
                if whole != i32::MIN =>
            {
                Expr::literal(-whole, span)
            }
            (_, kind) => Expr::operation(operator, [Expr::new(kind, operand.span)], span),
        })
    }

    fn check_height(&mut self, expression: &Expr) -> Parsed<()> {
        match height(expression) > MAX_HEIGHT {
            true => Err(self.too_deep(expression.span)),
            false => Ok(()),
        }
    }

    fn too_deep(&mut self, span: Span) -> Reported {
        let message = format!("this expression is nested more than {MAX_HEIGHT} deep");
        self.report(Diagnostic::error(span, message).with_help("put a part of it in a variable"))
    }
}

/// One operation for each run of an operator, each the first operand of the next.
fn nested(first: Expr, links: Vec<Link>) -> Expr {
    let mut links = links.into_iter().peekable();
    let mut operands = vec![first];
    while let Some(link) = links.next() {
        let run_ends = !links.peek().is_some_and(|next| link.continues_with(next));
        operands.push(link.operand);
        if run_ends {
            operands = vec![Expr::operation(link.operator, operands, link.span)];
        }
    }
    operands.swap_remove(0)
}

fn as_addition(mut link: Link) -> Link {
    if link.operator == Operator::Subtract {
        let span = link.operand.span;
        link.operand = Expr::operation(Operator::Subtract, [link.operand], span);
        link.operator = Operator::Add;
    }
    link
}

/// A balanced tree of XORs of two, since PLEXIL 4.6 gets an XOR of three wrong.
fn paired_xor(mut operands: Vec<Expr>, span: Span) -> Expr {
    if operands.len() == 1 {
        return operands.swap_remove(0);
    }
    let right = operands.split_off(operands.len().div_ceil(2));
    Expr::operation(
        Operator::Xor,
        [paired_xor(operands, span), paired_xor(right, span)],
        span,
    )
}
