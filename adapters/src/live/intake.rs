//! Turning adapters' news, and their silence, into the executive's inputs.

use exec_core::{Input, Receipt, StateId, Token, Value};

use super::driver::Driver;
use super::inbox::{Letter, News, shortened};
use crate::adapter::{Reading, Reply};
use crate::wire::spelt_real;

impl Driver<'_> {
    /// Frees a letter's room in its queue, and notes that its adapter is alive.
    pub(super) fn open(&mut self, letter: Letter) -> News {
        let link = &mut self.board.links[letter.adapter];
        let queued = link.line.release(letter.places) as u64;
        link.counters.most_queued_in = link.counters.most_queued_in.max(queued);
        link.counters.messages += 1;
        link.hear(self.board.now);
        if let Some(sent) = letter.sent {
            self.session.note_arrival(sent);
        }
        if !matches!(letter.news, News::Ready | News::PortDropped) {
            self.pacing.count_input();
        }
        letter.news
    }

    pub(super) fn take_news(&mut self, adapter: usize, news: News) {
        let link = &mut self.board.links[adapter];
        match news {
            News::Reply(token, reply) => self.take_reply(adapter, token, reply),
            _ if link.has_failed => {}
            News::State(reading) => self.take_state(adapter, reading),
            News::States(all) => all.into_iter().for_each(|it| self.take_state(adapter, it)),
            News::Latest => link
                .line
                .take_latest()
                .for_each(|it| self.take_state(adapter, it)),
            News::Answer(reading) => {
                link.close_query(&reading);
                self.take_state(adapter, reading);
            }
            News::AbortEndsWithCommand(token) => {
                link.ledger
                    .end_abort_with_command(token, &mut self.board.answers);
            }
            News::Ready => link.is_in_round = false,
            News::PortDropped => link.has_port = false,
            News::Lost(cause) => self.write_off(adapter, &cause),
            News::Failed(cause) => {
                link.has_failed = true;
                self.write_off(adapter, &cause);
            }
        }
    }

    fn take_reply(&mut self, adapter: usize, token: Token, reply: Reply) {
        let link = &mut self.board.links[adapter];
        tracing::debug!("`{}` answers {}: {reply:?}", link.line.name(), token.0);
        let first = self.board.answers.len();
        let mut counts = false;
        link.ledger.take(token, reply, &mut self.board.answers);
        for input in self.board.answers.drain(first..) {
            let receipt = self.session.apply(input.clone());
            counts |= receipt != Receipt::Stale;
            if let (Receipt::WrongType(needed), Input::Return(_, value)) = (receipt, &input) {
                match (spelt_real(value, needed), link.ledger.fate(token)) {
                    (Some(real), _) => drop(self.session.apply(Input::Return(token, real))),
                    (_, Some(fate)) => {
                        link.reject_type(&format!("the result of `{}`", fate.name), value, needed)
                    }
                    _ => {}
                }
            }
        }
        if !counts {
            tracing::debug!("nothing waits for that answer, so it is dropped");
            link.counters.dropped_replies += 1;
        }
    }

    fn take_state(&mut self, adapter: usize, reading: Reading) {
        let Reading {
            name,
            arguments,
            value,
        } = reading;
        tracing::trace!(
            "`{}` sets {name:?} {arguments:?} to {}",
            self.board.links[adapter].line.name(),
            value.literal()
        );
        let Some(state) = self.admit(adapter, &name, &arguments) else {
            return;
        };
        if state == StateId::TIME {
            return self.take_time(adapter, &value);
        }
        if let Receipt::WrongType(needed) = self.session.apply(Input::State(state, value.clone())) {
            match spelt_real(&value, needed) {
                Some(real) => drop(self.session.apply(Input::State(state, real))),
                None => self.board.links[adapter].reject_type(&format!("`{name}`"), &value, needed),
            }
        }
    }

    /// The id of a state, if this adapter may set it.
    fn admit(&mut self, adapter: usize, name: &str, arguments: &[Value]) -> Option<StateId> {
        let board = &mut self.board;
        let line = &board.links[adapter].line;
        let Some(state) = self.session.state_id(name, arguments) else {
            let limit = exec_core::limits::MAX_STATES;
            line.reject(
                "states",
                format_args!("there are {limit} distinct states, so new ones are ignored"),
            );
            return None;
        };
        if state != StateId::TIME
            && let Err(owner) =
                board
                    .freshness
                    .admit(state, name, adapter, board.time, &board.routes)
        {
            let (name, owner) = (shortened(name), board.links[owner].line.name());
            line.reject(
                name,
                format_args!("its `{name}` is ignored, as `{owner}` serves that"),
            );
            return None;
        }
        Some(state)
    }

    fn take_time(&mut self, adapter: usize, value: &Value) {
        let link = &self.board.links[adapter];
        if !link.is_pacer {
            return link
                .line
                .reject("time", "its `time` is ignored, as only --lockstep takes it");
        }
        let has_begun = self.session.executive().counters().macro_steps > 0;
        match value.as_real().filter(|time| time.is_finite()) {
            Some(time) if time >= self.board.time || !has_begun => {
                if !has_begun {
                    self.board.freshness.delay(time - self.board.time);
                }
                self.board.time = time;
                self.session
                    .apply(Input::State(StateId::TIME, Value::Real(time)));
            }
            Some(time) => {
                let cause = format_args!(
                    "its `time` ran back from {} to {time}, which is ignored",
                    self.board.time
                );
                link.line.reject("time", cause);
            }
            None => link
                .line
                .reject("time", "its `time` is not a number, and is ignored"),
        }
    }

    /// Ends what an adapter owes and forgets what it said, so that the plans can recover.
    fn write_off(&mut self, adapter: usize, cause: &str) {
        let link = &mut self.board.links[adapter];
        link.line.warn(format_args!(
            "{cause}; its commands end with COMMAND_INTERFACE_ERROR, and its lookups are unknown"
        ));
        link.write_off(&mut self.board.answers);
        let mut states = self.board.freshness.disown(adapter);
        states.extend(
            self.pulled_and_watched()
                .filter(|it| it.adapter == adapter)
                .map(|it| it.state),
        );
        let unknown = |state| Input::State(state, Value::Unknown);
        self.board.answers.extend(states.into_iter().map(unknown));
    }

    /// Gives up on aborts that are overdue, and on adapters that have been silent for too long.
    pub(super) fn check_adapters(&mut self) {
        for adapter in 0..self.board.links.len() {
            let (link, now) = (&self.board.links[adapter], self.board.now);
            let silence = link
                .silence_deadline()
                .filter(|(deadline, ..)| *deadline <= now);
            // It has not been silent if its news only waits behind that of others.
            let silence = silence.filter(|_| link.line.used() == 0);
            self.expire_aborts(adapter, if link.is_pacer { self.board.time } else { now });
            if let Some((_, setting, limit)) = silence {
                let link = &mut self.board.links[adapter];
                // Should it wake, it must not go on with what the plans have given up.
                link.abort_leftovers();
                link.has_failed = link.is_pacer;
                self.write_off(
                    adapter,
                    &format!("it has said nothing for {limit:?} (`{setting}`)"),
                );
            }
        }
    }

    /// Says whether there were any.
    pub(super) fn expire_aborts(&mut self, adapter: usize, now: f64) -> bool {
        let link = &mut self.board.links[adapter];
        let before = link.counters.abort_timeouts;
        while let Some(name) = link.ledger.expire_abort(now, &mut self.board.answers) {
            link.counters.abort_timeouts += 1;
            link.line.warn(format_args!(
                "the abort of `{name}` timed out (`abort_timeout`), so its node goes on"
            ));
        }
        link.counters.abort_timeouts > before
    }

    /// Reads the lookups whose period has come, and forgets the values that are too old.
    pub(super) fn check_states(&mut self) {
        while let Some((period, next)) = self.board.freshness.take_due_period(self.board.time) {
            let due: Vec<Pulled> = self
                .pulled_and_watched()
                .filter(|it| it.period == Some(period))
                .collect();
            // A period that nothing watches stops, so that an idle executive sleeps.
            if due
                .iter()
                .any(|it| !self.board.links[it.adapter].has_failed)
            {
                self.board.freshness.keep_period(period, next);
            }
            for Pulled {
                adapter, reading, ..
            } in due
            {
                if let Some(value) = self.board.read(adapter, reading.clone(), false) {
                    self.take_state(adapter, Reading { value, ..reading });
                }
            }
        }
        while let Some(state) = self.board.freshness.expire(self.board.time) {
            self.session.apply(Input::State(state, Value::Unknown));
        }
    }

    fn pulled_and_watched(&self) -> impl Iterator<Item = Pulled> {
        let executive = self.session.executive();
        executive.watched_states().into_iter().filter_map(|state| {
            let (name, arguments, _) = executive.state(state).filter(|_| state != StateId::TIME)?;
            let (adapter, rule) = self.board.puller(name)?;
            Some(Pulled {
                state,
                adapter,
                period: rule.period,
                reading: Reading::new(name.clone(), Value::Unknown).with_arguments(arguments),
            })
        })
    }

    /// Starts the ageing of what the last step pulled.
    pub(super) fn note_pulled_states(&mut self) {
        while let Some((adapter, reading)) = self.board.ageing.pop() {
            self.admit(adapter, &reading.name, &reading.arguments);
        }
    }
}

/// A state that is read on demand.
struct Pulled {
    state: StateId,
    adapter: usize,
    period: Option<std::time::Duration>,
    reading: Reading,
}
