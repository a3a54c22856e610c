//! Who holds each mutex, across all the plans of an executive.

use alloc::sync::Arc;
use alloc::vec::Vec;

use crate::plan::MutexSpec;
use crate::{Map, NodeId, PlanId, Set};

/// A mutex by its name and, unless it is global, the node that declares it.
type Key = (Arc<str>, Option<(PlanId, NodeId)>);

/// A node that will start in this micro step if it wins all of its mutexes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bid {
    pub priority: u32,
    pub plan: PlanId,
    pub node: NodeId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Mutexes {
    holders: Map<Key, (PlanId, NodeId)>,
    /// Those that a winner of this micro step is about to take.
    promised: Set<Key>,
    pub bids: Vec<Bid>,
    /// Counts releases, so that a plan can tell when its blocked nodes should try again.
    pub releases: u64,
}

fn key(plan: PlanId, mutex: &MutexSpec) -> Key {
    (mutex.name.clone(), mutex.owner.map(|owner| (plan, owner)))
}

impl Mutexes {
    pub fn holder(&self, plan: PlanId, mutex: &MutexSpec) -> Option<(PlanId, NodeId)> {
        self.holders.get(&key(plan, mutex)).copied()
    }

    pub fn are_free(&self, plan: PlanId, mutexes: &[MutexSpec]) -> bool {
        mutexes
            .iter()
            .all(|mutex| self.holder(plan, mutex).is_none())
    }

    /// Puts the bids in the order in which they are to be tried, last first.
    pub fn open_bidding(&mut self) {
        self.promised.clear();
        self.bids
            .sort_unstable_by_key(|bid| core::cmp::Reverse((bid.priority, bid.plan, bid.node)));
    }

    /// Promises a bidder all of its mutexes, or none.
    pub fn promise(&mut self, plan: PlanId, mutexes: &[MutexSpec]) -> bool {
        let keys = mutexes.iter().map(|mutex| key(plan, mutex));
        let free = keys.clone().all(|key| !self.promised.contains(&key));
        if free {
            self.promised.extend(keys);
        }
        free
    }

    pub fn take(&mut self, plan: PlanId, node: NodeId, mutexes: &[MutexSpec]) {
        self.holders
            .extend(mutexes.iter().map(|mutex| (key(plan, mutex), (plan, node))));
    }

    pub fn release(&mut self, plan: PlanId, mutexes: &[MutexSpec]) {
        for mutex in mutexes {
            self.holders.remove(&key(plan, mutex));
            self.releases += 1;
        }
    }

    pub fn clear(&mut self) {
        self.holders.clear();
    }
}
