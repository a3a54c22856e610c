//! The value of an `#if` line: C's integer arithmetic, in which an undefined name is 0.

use exec_core::{Diagnostic, Span};

use crate::standard::literal::whole_number;
use crate::standard::token::{Kind, Token};

const MAX_DEPTH: usize = 100;

/// The binary operators, from the loosest to the tightest.
const LEVELS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

/// A number, or `None` after a division by zero, which counts only if its result is needed.
type Number = Option<i64>;

/// Whether the expanded `tokens` of the directive at `span` are true.
pub(super) fn holds(tokens: &[Token], span: Span) -> Result<bool, Diagnostic> {
    let mut reader = Reader {
        rest: tokens,
        span,
        depth: 0,
    };
    let value = reader.choice()?;
    if !reader.rest.is_empty() {
        return Err(reader.expected("an operator"));
    }
    let value = value.ok_or_else(|| Diagnostic::error(span, "this condition divides by zero"))?;
    Ok(value != 0)
}

struct Reader<'a> {
    rest: &'a [Token],
    span: Span,
    depth: usize,
}

impl Reader<'_> {
    fn eat(&mut self, text: &str) -> bool {
        self.rest.first().is_some_and(|token| token.is(text))
            && self.rest.split_off_first().is_some()
    }

    fn expected(&self, what: &str) -> Diagnostic {
        match self.rest.first() {
            Some(found) => Diagnostic::error(
                found.span(),
                format!("expected {what}, found {}", found.described()),
            ),
            None => Diagnostic::error(
                self.span,
                format!("this condition ends where {what} should be"),
            ),
        }
    }

    fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        self.eat(text)
            .then_some(())
            .ok_or_else(|| self.expected(&format!("`{text}`")))
    }

    fn nested(
        &mut self,
        read: fn(&mut Self) -> Result<Number, Diagnostic>,
    ) -> Result<Number, Diagnostic> {
        if self.depth == MAX_DEPTH {
            return Err(Diagnostic::error(
                self.span,
                format!("this condition is nested more than {MAX_DEPTH} deep"),
            ));
        }
        self.depth += 1;
        let value = crate::stack::with_room(|| read(self));
        self.depth -= 1;
        value
    }

    fn choice(&mut self) -> Result<Number, Diagnostic> {
        let test = self.binary(0)?;
        if !self.eat("?") {
            return Ok(test);
        }
        let then = self.nested(Self::choice)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::choice)?;
        Ok(test.and_then(|test| if test != 0 { then } else { otherwise }))
    }

    fn binary(&mut self, level: usize) -> Result<Number, Diagnostic> {
        let Some(operators) = LEVELS.get(level) else {
            return self.operand();
        };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = operators.iter().find(|operator| self.eat(operator)) {
            let right = self.binary(level + 1)?;
            left = left.and_then(|left| apply(operator, left, right));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Number, Diagnostic> {
        if self.eat("(") {
            let value = self.nested(Self::choice)?;
            return self.expect(")").map(|()| value);
        }
        type Unary = fn(i64) -> i64;
        let prefixes: [(&str, Unary); 4] = [
            ("!", |n| i64::from(n == 0)),
            ("~", |n| !n),
            ("-", i64::wrapping_neg),
            ("+", |n| n),
        ];
        if let Some((_, apply)) = prefixes.into_iter().find(|(prefix, _)| self.eat(prefix)) {
            return Ok(self.nested(Self::operand)?.map(apply));
        }
        let value = self.rest.first().and_then(|token| match token.kind {
            Kind::Word => Some(i64::from(token.is("true"))),
            Kind::Number => integer(token.text.trim_end_matches(['u', 'U', 'l', 'L'])),
            _ => None,
        });
        let value = value.ok_or_else(|| self.expected("a whole number"))?;
        self.rest.split_off_first();
        Ok(Some(value))
    }
}

fn integer(text: &str) -> Option<i64> {
    match text.as_bytes() {
        [b'0', b'0'..=b'9', ..] => i64::from_str_radix(text, 8).ok(),
        _ => whole_number(text),
    }
}

fn apply(operator: &str, left: i64, right: Number) -> Number {
    Some(match operator {
        "||" => i64::from(left != 0 || right? != 0),
        "&&" => i64::from(left != 0 && right? != 0),
        "|" => left | right?,
        "^" => left ^ right?,
        "&" => left & right?,
        "==" => i64::from(left == right?),
        "!=" => i64::from(left != right?),
        "<" => i64::from(left < right?),
        "<=" => i64::from(left <= right?),
        ">" => i64::from(left > right?),
        ">=" => i64::from(left >= right?),
        "<<" => left.wrapping_shl(right? as u32),
        ">>" => left.wrapping_shr(right? as u32),
        "+" => left.wrapping_add(right?),
        "-" => left.wrapping_sub(right?),
        "*" => left.wrapping_mul(right?),
        "/" => left.checked_div(right?)?,
        _ => left.checked_rem(right?)?,
    })
}
