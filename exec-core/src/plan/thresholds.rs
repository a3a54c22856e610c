//! The constants that conditions compare a state with.
//!
//! Most monitors ask only on which side of a limit a reading lies. A new reading that is on the same
//! side of every limit changes none of them, so none need be checked again.

use alloc::vec::Vec;

use super::code::{ExprId, Op};
use super::{Plan, Slot, SlotUse, Stretch};

#[derive(Clone, Debug, Default)]
pub(crate) struct Thresholds {
    /// For each slot that is read in no other way, its constants.
    of_slot: Vec<Option<Stretch>>,
    constants: Vec<f64>,
}

impl Thresholds {
    /// `watched` is every expression that is looked at again when a slot in it changes.
    pub fn find(plan: &Plan, watched: impl Iterator<Item = ExprId>) -> Self {
        let is_state = |usage: &SlotUse| matches!(usage, SlotUse::State(_));
        let Some(last_state) = plan.slots.iter().rposition(is_state) else {
            return Self::default();
        };
        let mut other_reads = alloc::vec![0_u32; plan.slots.len()];
        let mut compared = Vec::new();
        for expr in watched {
            plan.code.walk(expr, &mut |_, op| match op {
                Op::Read(slot) | Op::Time(slot) => other_reads[slot.index()] += 1,
                Op::Compare(_, a, b) => {
                    if let Some((slot, constant)) = slot_and_constant(plan, a, b) {
                        other_reads[slot.index()] -= 1;
                        compared.push((slot.index(), constant));
                    }
                }
                _ => {}
            });
        }
        compared.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        compared.dedup();
        let start_of = |slot| compared.partition_point(|&(other, _)| other < slot);
        let of_slot = (0..=last_state).map(|slot| {
            (other_reads[slot] == 0).then(|| Stretch::new(start_of(slot)..start_of(slot + 1)))
        });
        Self {
            of_slot: of_slot.collect(),
            constants: compared.iter().map(|&(_, constant)| constant).collect(),
        }
    }

    /// Whether some condition could tell two readings of a state apart.
    #[inline(always)]
    pub fn can_tell_apart(&self, slot: Slot, old: f64, new: f64) -> bool {
        let Some(&Some(own)) = self.of_slot.get(slot.index()) else {
            return true;
        };
        let is_clear_of = |&it: &f64| (old < it && new < it) || (old > it && new > it);
        !self.constants[own.range()].iter().all(is_clear_of)
    }
}

fn slot_and_constant(plan: &Plan, a: ExprId, b: ExprId) -> Option<(Slot, f64)> {
    match (plan.code.op(a), plan.code.op(b)) {
        (Op::Read(slot) | Op::Time(slot), Op::Number(_, constant))
        | (Op::Number(_, constant), Op::Read(slot) | Op::Time(slot)) => Some((slot, constant)),
        _ => None,
    }
}
