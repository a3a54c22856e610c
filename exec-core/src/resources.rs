//! The resource hierarchy: how much of each resource there is, and what each one draws on.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::sync::Arc;
use alloc::vec::Vec;

/// The contents of a resource file. A resource that is not in it has the maximum 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ResourceHierarchy {
    resources: BTreeMap<Arc<str>, Entry>,
}

#[derive(Clone, Debug, PartialEq)]
struct Entry {
    maximum: f64,
    children: Vec<(f64, Arc<str>)>,
}

impl ResourceHierarchy {
    /// Sets a resource's maximum and its children, each with its weight.
    pub fn define(&mut self, name: Arc<str>, maximum: f64, children: Vec<(f64, Arc<str>)>) {
        self.resources.insert(name, Entry { maximum, children });
    }

    /// Each resource with its maximum and its weighted children, in the order of their names.
    #[doc(hidden)]
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64, &[(f64, Arc<str>)])> {
        self.resources
            .iter()
            .map(|(name, entry)| (&**name, entry.maximum, &entry.children[..]))
    }

    /// A resource that draws on itself, if there is one. Running with one is harmless, since a
    /// name counts only the first time that it is reached, but no author means it.
    #[doc(hidden)]
    pub fn find_cycle(&self) -> Option<ResourceCycle> {
        let mut entered = BTreeSet::new();
        let mut cleared = BTreeSet::new();
        let mut pending: Vec<(&Arc<str>, bool)> = self
            .resources
            .keys()
            .rev()
            .map(|name| (name, false))
            .collect();
        while let Some((name, leaving)) = pending.pop() {
            if leaving || cleared.contains(name) {
                cleared.insert(name);
            } else if entered.insert(name) {
                pending.push((name, true));
                pending.extend(self.children(name).iter().map(|(_, child)| (child, false)));
            } else {
                return Some(ResourceCycle { name: name.clone() });
            }
        }
        None
    }

    /// How much of a resource there is.
    pub fn maximum(&self, name: &str) -> f64 {
        self.resources.get(name).map_or(1.0, |entry| entry.maximum)
    }

    pub(crate) fn children(&self, name: &str) -> &[(f64, Arc<str>)] {
        self.resources
            .get(name)
            .map_or(&[], |entry| &entry.children)
    }
}

/// A resource that is among its own descendants.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResourceCycle {
    /// Its name.
    pub name: Arc<str>,
}
