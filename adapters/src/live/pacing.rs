//! Whose turn it is: the plans', the live adapters', or that of whatever gives virtual time.

use plexec_formats::explain::busy_nodes;

use super::Pace;
use super::driver::Driver;
use crate::limits::{MAX_EMPTY_ROUNDS, MAX_STEPS_BEFORE_INPUT};
use crate::playback::{FINAL_STEPS, STEPS_BEFORE_INPUT, warn_of_busy_nodes};
use crate::{Ending, Timeline};

pub(super) enum Turn {
    /// Take a macro step with what has been given.
    Step,
    /// Take a message, or wait for one.
    Listen,
    /// Look again.
    Skip,
    End(Ending),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Clock,
    Lockstep,
    Timeline { max_final_steps: u64 },
    EndedTimeline,
}

pub(super) struct Pacing {
    source: Source,
    max_steps: u64,
    /// Macro steps in a row that left the plans busy. In virtual time, each input starts it again.
    streak: u64,
    /// Whether a macro step is due even if no input has changed anything.
    pub owes_step: bool,
    /// Whether the plans go on until they rest. Under a script they do only after live input.
    settles: bool,
    has_listened: bool,
    has_warned: bool,
    /// The time and the count of transitions when the last lock-step round began.
    last_round: (f64, u64),
    empty_rounds: u32,
}

impl Pacing {
    pub fn new(pace: Pace, max_steps: Option<u64>) -> (Self, Option<Box<dyn Timeline + Send>>) {
        let between_inputs = max_steps.unwrap_or(STEPS_BEFORE_INPUT).max(1);
        let (source, max_steps, timeline) = match pace {
            Pace::Clock => (Source::Clock, MAX_STEPS_BEFORE_INPUT, None),
            Pace::Lockstep => (Source::Lockstep, between_inputs, None),
            Pace::Timeline(timeline) => {
                let usual = if timeline.keeps_time() {
                    between_inputs
                } else {
                    FINAL_STEPS
                };
                let max_final_steps = max_steps.unwrap_or(usual).max(1);
                (
                    Source::Timeline { max_final_steps },
                    between_inputs,
                    Some(timeline),
                )
            }
        };
        let pacing = Self {
            source,
            max_steps,
            streak: 0,
            owes_step: false,
            settles: true,
            has_listened: false,
            has_warned: false,
            last_round: (f64::NAN, 0),
            empty_rounds: 0,
        };
        (pacing, timeline)
    }

    pub fn is_lockstep(&self) -> bool {
        self.source == Source::Lockstep
    }

    pub fn count_step(&mut self, is_still_busy: bool) {
        self.owes_step = false;
        self.streak = if is_still_busy { self.streak + 1 } else { 0 };
    }

    pub fn count_input(&mut self) {
        self.settles = true;
        if self.source != Source::Clock {
            self.streak = 0;
        }
    }
}

impl Driver<'_> {
    /// Plans do what they can before the next input, so that its timing matters as little as may be.
    pub(super) fn next_turn(&mut self) -> Turn {
        let source = self.pacing.source;
        let is_first = self.session.executive().counters().macro_steps == 0;
        if is_first && matches!(source, Source::Timeline { .. }) && self.stopping.is_none() {
            return self.advance_timeline();
        }
        let is_busy = self.is_busy();
        let may_go_on = self.pacing.settles && self.pacing.streak < self.pacing.max_steps;
        let may_go_on = may_go_on || self.stopping.is_some();
        if is_busy && may_go_on {
            return Turn::Step;
        }
        match source {
            Source::Clock if is_busy || self.may_get_input() || self.wake().is_some() => {
                Turn::Listen
            }
            Source::Clock => Turn::End(Ending::Stalled),
            Source::Lockstep => self.lockstep_turn(is_busy),
            Source::Timeline { .. } if self.awaits_live_answers() => Turn::Listen,
            Source::Timeline { .. } if self.stopping.is_none() => self.advance_timeline(),
            Source::Timeline { .. } | Source::EndedTimeline => self.last_turn(is_busy),
        }
    }

    /// Virtual time stands still while a live adapter works on its first answer to anything.
    fn awaits_live_answers(&self) -> bool {
        let mut others = self.board.links.iter().filter(|link| !link.is_pacer);
        others.any(|link| link.owes() || link.ledger.aborting > 0)
    }

    /// With virtual time at its end, only live adapters are left.
    fn last_turn(&self, is_busy: bool) -> Turn {
        let mut others = self.board.links.iter().filter(|link| !link.is_pacer);
        match is_busy {
            _ if self.has_news() || self.awaits_live_answers() => Turn::Listen,
            true => Turn::End(Ending::Restless),
            false if others.any(|link| link.may_end_a_call()) => Turn::Listen,
            false => Turn::End(Ending::Stalled),
        }
    }

    fn advance_timeline(&mut self) -> Turn {
        // One live message for each input, so that neither can starve the other.
        if self.has_news() && !std::mem::replace(&mut self.pacing.has_listened, true) {
            return Turn::Listen;
        }
        self.pacing.has_listened = false;
        self.warn_if_restless();
        let keeps_time = self
            .board
            .timeline
            .as_ref()
            .is_some_and(|it| it.keeps_time());
        let wake = keeps_time.then(|| self.wake()).flatten();
        let timeline = self.board.timeline.as_deref_mut();
        match timeline.map_or(Ok(false), |timeline| timeline.advance(self.session, wake)) {
            Ok(true) => {
                self.pacing.count_input();
                (self.pacing.owes_step, self.pacing.settles) = (true, keeps_time);
                self.board.time = self.session.executive().time();
                self.check_states();
                return Turn::Step;
            }
            Ok(false) => {}
            Err(error) => self.begin_stop(Ending::BadInput(error)),
        }
        if let Source::Timeline { max_final_steps } = self.pacing.source {
            (self.pacing.source, self.pacing.max_steps) = (Source::EndedTimeline, max_final_steps);
            self.pacing.settles = true;
        }
        Turn::Skip
    }

    fn lockstep_turn(&mut self, is_busy: bool) -> Turn {
        let pacer = self
            .board
            .links
            .iter()
            .position(|it| it.is_pacer && !it.has_failed);
        let Some(pacer) = pacer else {
            return self.last_turn(is_busy);
        };
        self.warn_if_restless();
        if self.board.links[pacer].is_in_round || self.awaits_live_answers() {
            return Turn::Listen;
        }
        let round = (
            self.board.time,
            self.session.executive().counters().transitions,
        );
        let is_empty = std::mem::replace(&mut self.pacing.last_round, round) == round;
        self.pacing.empty_rounds = if is_empty {
            self.pacing.empty_rounds.saturating_add(1)
        } else {
            0
        };
        if self.pacing.empty_rounds < MAX_EMPTY_ROUNDS {
            let wake = self.wake();
            self.board.links[pacer].begin_round(wake, self.board.now);
            return Turn::Listen;
        }
        // Time stands still, so no abort's limit would ever come.
        if self.expire_aborts(pacer, f64::MAX) {
            return Turn::Step;
        }
        if self.may_get_input() {
            Turn::Listen
        } else {
            Turn::End(Ending::Stalled)
        }
    }

    fn warn_if_restless(&mut self) {
        let limit = self.pacing.max_steps;
        if self.pacing.streak >= limit && !std::mem::replace(&mut self.pacing.has_warned, true) {
            warn_of_busy_nodes(limit, &busy_nodes(self.session.executive()));
        }
    }
}
