//! Arithmetic as flat code: a first term, and then one operation after another on the total.

use alloc::vec::Vec;

use super::code::{Binary, ExprId, Number, Op, Unary};
use super::{Slot, Stretch};

/// A longer chain is used where it stands rather than copied, so that the code stays linear.
const LONGEST_COPY: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Term {
    Constant(f64),
    Slot(Slot),
    Other(ExprId),
}

#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub(crate) enum Operation {
    /// The total is the left operand.
    Binary(Binary),
    /// The total is the right operand.
    Reversed(Binary),
    /// It ignores its term.
    Unary(Unary),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// The first link has only a term.
    pub operation: Operation,
    pub term: Term,
    pub ty: Number,
    /// The expression that overflows if this does.
    pub site: ExprId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Chains {
    links: Vec<Link>,
    /// One for each expression; empty for those that are not arithmetic.
    chains: Vec<Stretch>,
}

impl Chains {
    #[inline(always)]
    pub fn of(&self, id: ExprId) -> &[Link] {
        &self.links[self.chains[id.index()].range()]
    }

    /// Adds the chain of the last of `ops`.
    #[inline]
    pub fn add(&mut self, ops: &[Op], lists: &[ExprId]) {
        let site = ExprId::new(self.chains.len());
        let term = |id: ExprId| match ops[id.index()] {
            Op::Number(_, number) => Term::Constant(number),
            Op::Read(slot) => Term::Slot(slot),
            _ => Term::Other(id),
        };
        let link = |operation, term, ty| Link {
            operation,
            term,
            ty,
            site,
        };
        let mut chain = |first: ExprId, rest: &mut dyn Iterator<Item = Link>| {
            let start = self.begin(
                first,
                link(Operation::Binary(Binary::Add), term(first), Number::Real),
            );
            self.links.extend(rest);
            Stretch::new(start..self.links.len())
        };
        let chain = match ops[site.index()] {
            Op::Unary(unary, ty, a) => chain(
                a,
                &mut [link(Operation::Unary(unary), Term::Constant(0.0), ty)].into_iter(),
            ),
            Op::Binary(binary, ty, a, b) if matches!(term(a), Term::Constant(_)) => chain(
                b,
                &mut [link(Operation::Reversed(binary), term(a), ty)].into_iter(),
            ),
            Op::Binary(binary, ty, a, b) => chain(
                a,
                &mut [link(Operation::Binary(binary), term(b), ty)].into_iter(),
            ),
            Op::Fold(binary, ty, list) => match &lists[list.range()] {
                [first, rest @ ..] => chain(
                    *first,
                    &mut rest
                        .iter()
                        .map(|&b| link(Operation::Binary(binary), term(b), ty)),
                ),
                [] => Stretch::default(),
            },
            _ => Stretch::default(),
        };
        self.chains.push(chain);
    }

    /// Leaves the links that compute `first` at the end of the table, and gives their start.
    fn begin(&mut self, first: ExprId, as_term: Link) -> usize {
        let (own, end) = (self.chains[first.index()].range(), self.links.len());
        match own.len() {
            1.. if own.end == end => return own.start,
            1..=LONGEST_COPY => self.links.extend_from_within(own),
            _ => self.links.push(as_term),
        }
        end
    }
}
