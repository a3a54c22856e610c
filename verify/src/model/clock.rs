//! Time as the search keeps it.
//!
//! If each state had the time itself, a loop with a `Wait` in it would never meet a state again. So
//! where a plan has only timers, each state counts time from its own present. That changes nothing
//! unless sums of times are rounded, which the search watches for.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use exec_core::{Executive, Plan};

use crate::Formulas;

/// Multiples of this add up exactly for as long as any run lasts.
const TICK: f64 = 1.0 / 1024.0;

/// The default keeps the time itself.
#[derive(Default)]
pub struct Clock {
    pub is_relative: bool,
    has_rounding: AtomicBool,
    has_overlap: AtomicBool,
}

impl Clock {
    pub fn for_plan(plan: &Plan, formulas: &Formulas) -> Self {
        let queries = formulas
            .propositions
            .iter()
            .map(|proposition| &proposition.query);
        Self {
            is_relative: plan.has_only_timers(queries),
            ..Self::default()
        }
    }

    /// Time is about to move to a deadline.
    pub fn note(&self, deadline: f64, executive: &Executive) {
        // Every core reads these, so each is written only once.
        if self.is_relative && !self.has_rounding.load(Relaxed) && deadline % TICK != 0.0 {
            self.has_rounding.store(true, Relaxed);
        }
        if self.is_relative && !self.has_overlap.load(Relaxed) && !executive.has_one_fresh_timer() {
            self.has_overlap.store(true, Relaxed);
        }
    }

    /// False once rounding could decide which of two deadlines comes first.
    pub fn is_exact(&self) -> bool {
        !(self.has_rounding.load(Relaxed) && self.has_overlap.load(Relaxed))
    }
}
