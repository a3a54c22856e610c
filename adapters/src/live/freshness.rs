//! Who set each state, when it grows too old, and when periodic lookups are read again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use exec_core::StateId;

use super::clock::earlier;
use crate::routes::Routes;

#[derive(Clone, Copy)]
struct Source {
    state: StateId,
    /// The adapter that it is routed to.
    route: Option<usize>,
    max_age: Option<Duration>,
    /// The adapter that gave its present value.
    setter: Option<usize>,
    /// Set while it is in the heap, whose entry may be earlier.
    expires: Option<f64>,
}

#[derive(Default)]
pub(super) struct Freshness {
    /// By state.
    sources: Vec<Option<Source>>,
    expiries: BinaryHeap<Reverse<(Time, StateId)>>,
    /// The periods in use, each with when it is next due.
    periods: Vec<(Duration, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
struct Time(f64);

impl Eq for Time {}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Freshness {
    /// Notes that `adapter` sets a state now, unless the state is routed to another, which it gives.
    pub fn admit(
        &mut self,
        state: StateId,
        name: &str,
        adapter: usize,
        now: f64,
        routes: &Routes,
    ) -> Result<(), usize> {
        if self.sources.len() <= state.index() {
            self.sources.resize(state.index() + 1, None);
        }
        let source = self.sources[state.index()].get_or_insert_with(|| {
            let (route, rule) = routes.lookup(name);
            Source {
                state,
                route,
                max_age: rule.max_age,
                setter: None,
                expires: None,
            }
        });
        if let Some(owner) = source.route.filter(|&owner| owner != adapter) {
            return Err(owner);
        }
        source.setter = Some(adapter);
        if let Some(expires) = source.max_age.map(|age| now + age.as_secs_f64())
            && source.expires.replace(expires).is_none()
        {
            self.expiries.push(Reverse((Time(expires), state)));
        }
        Ok(())
    }

    /// Moves every expiry, for states that came before virtual time had its first value.
    pub fn delay(&mut self, seconds: f64) {
        self.expiries.clear();
        for source in self.sources.iter_mut().flatten() {
            if let Some(expires) = &mut source.expires {
                *expires += seconds;
                self.expiries.push(Reverse((Time(*expires), source.state)));
            }
        }
    }

    pub fn setter(&self, state: StateId) -> Option<usize> {
        self.sources.get(state.index())?.as_ref()?.setter
    }

    /// The states whose values came from an adapter, which no longer vouches for them.
    pub fn disown(&mut self, adapter: usize) -> Vec<StateId> {
        let sources = self.sources.iter_mut().flatten();
        let disowned = |it: &mut Source| {
            it.setter
                .take_if(|setter| *setter == adapter)
                .map(|_| it.state)
        };
        sources.filter_map(disowned).collect()
    }

    /// One state that has grown too old.
    pub fn expire(&mut self, now: f64) -> Option<StateId> {
        while let Some(&Reverse((Time(due), state))) =
            self.expiries.peek().filter(|it| it.0.0.0 <= now)
        {
            self.expiries.pop();
            let source = self.sources[state.index()].as_mut()?;
            match source.expires.filter(|&expires| expires > due) {
                Some(later) => self.expiries.push(Reverse((Time(later), state))),
                None => {
                    source.expires = None;
                    return Some(state);
                }
            }
        }
        None
    }

    /// Starts a period, unless it runs.
    pub fn start_period(&mut self, period: Duration, now: f64) {
        if self.periods.iter().all(|(running, _)| *running != period) {
            self.periods.push((period, now + period.as_secs_f64()));
        }
    }

    /// Takes one period that is due, with when it next would be. Missed beats are not made up.
    pub fn take_due_period(&mut self, now: f64) -> Option<(Duration, f64)> {
        let place = self.periods.iter().position(|(_, due)| *due <= now)?;
        let (period, due) = self.periods.swap_remove(place);
        let on_beat = due + period.as_secs_f64();
        let next = if on_beat > now {
            on_beat
        } else {
            now + period.as_secs_f64()
        };
        Some((period, next.max(now.next_up())))
    }

    pub fn keep_period(&mut self, period: Duration, due: f64) {
        self.periods.push((period, due));
    }

    pub fn next_deadline(&self) -> Option<f64> {
        let expiry = self.expiries.peek().map(|Reverse((Time(due), _))| *due);
        self.periods
            .iter()
            .map(|(_, due)| Some(*due))
            .fold(expiry, earlier)
    }
}
