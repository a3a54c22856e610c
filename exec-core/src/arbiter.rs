//! The resource arbiter: which commands of a macro step fit in what is left.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::{ResourceHierarchy, Set};

/// What is left of an amount after all of its parts were taken off again, at the most.
const ROUNDING: f64 = 1e-12;

/// How much of one resource a command needs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Need {
    pub name: Arc<str>,
    pub amount: f64,
    pub release: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Account {
    held: f64,
    /// What would be held if only this step's positive amounts were added.
    high: f64,
    /// The same for the negative amounts.
    low: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Arbiter {
    pub hierarchy: Arc<ResourceHierarchy>,
    accounts: BTreeMap<Arc<str>, Account>,
    reached: Set<Arc<str>>,
    pending: Vec<Need>,
}

impl Arbiter {
    /// Puts each resource's descendants after it. A name counts the first time that it is reached.
    pub fn expand(&mut self, needs: &mut Vec<Need>) {
        self.reached.clear();
        self.pending.extend(needs.drain(..).rev());
        while let Some(need) = self.pending.pop() {
            if self.reached.insert(need.name.clone()) {
                let children = self.hierarchy.children(&need.name).iter().rev();
                self.pending.extend(children.map(|(weight, name)| Need {
                    name: name.clone(),
                    amount: *weight,
                    release: need.release,
                }));
                needs.push(need);
            }
        }
    }

    /// Starts this step's tallies. Call it for every command of the step before the first grant.
    pub fn open(&mut self, needs: &[Need]) {
        for need in needs {
            let account = self.accounts.entry(need.name.clone()).or_default();
            (account.high, account.low) = (account.held, account.held);
        }
    }

    /// Takes all that a command needs, or nothing.
    pub fn grant(&mut self, needs: &[Need]) -> bool {
        let fits = needs.iter().all(|need| {
            let after = self
                .accounts
                .get(&need.name)
                .copied()
                .unwrap_or_default()
                .plus(need.amount);
            let allowed = 0.0..=self.hierarchy.maximum(&need.name);
            allowed.contains(&after.high) && allowed.contains(&after.low)
        });
        if fits {
            for need in needs {
                let account = self.accounts.entry(need.name.clone()).or_default();
                *account = account.plus(need.amount);
            }
        }
        fits
    }

    pub fn release(&mut self, needs: &[Need]) {
        for need in needs.iter().filter(|need| need.release) {
            let account = self.accounts.entry(need.name.clone()).or_default();
            account.held -= need.amount;
            // A speck below zero would deny the resource for ever.
            if account.held.abs() < ROUNDING {
                account.held = 0.0;
            }
        }
    }

    /// The resources of which some is held, in the order of their names.
    pub fn holdings(&self) -> impl Iterator<Item = (&Arc<str>, f64)> + Clone {
        let holdings = self
            .accounts
            .iter()
            .map(|(name, account)| (name, account.held));
        holdings.filter(|&(_, held)| held != 0.0)
    }

    pub fn clear(&mut self) {
        self.accounts
            .values_mut()
            .for_each(|account| account.held = 0.0);
    }

    pub fn restore(&mut self, name: Arc<str>, held: f64) {
        self.accounts.entry(name).or_default().held = held;
    }
}

impl Account {
    fn plus(self, amount: f64) -> Self {
        let held = self.held + amount;
        if amount < 0.0 {
            Self {
                held,
                low: self.low + amount,
                ..self
            }
        } else {
            Self {
                held,
                high: self.high + amount,
                ..self
            }
        }
    }
}
