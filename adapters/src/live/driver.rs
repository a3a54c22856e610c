//! The loop: start the adapters, take input and step in turn, then stop them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use exec_core::{Input, PlanId, StateId, Value};

use super::clock::{Clock, earlier};
use super::control::Launch;
use super::inbox::{Hub, Message, News};
use super::link::Link;
use super::pacing::{Pacing, Turn};
use super::switchboard::Switchboard;
use super::waiting::{Vigil, sleep_on};
use super::{Live, Pace, Report, StartupError};
use crate::config::Service;
use crate::playback::STEPS_BEFORE_INPUT;
use crate::routes::Routes;
use crate::{Ending, Session};

/// Seconds after which outputs are flushed although the loop has not slept.
const FLUSH_PERIOD: f64 = 0.1;

/// A year, which no clock overflows at.
const LONGEST_STOP: Duration = Duration::from_secs(365 * 86_400);

pub(super) struct Driver<'s> {
    pub session: &'s mut Session,
    pub board: Switchboard,
    pub pacing: Pacing,
    /// The plans that were started through a [`Control`](super::Control).
    pub launches: Vec<(PlanId, Box<Launch>)>,
    /// Set once the plans have been told to exit: why, and until when they are waited for.
    pub stopping: Option<(Ending, f64)>,
    holdups: Vec<String>,
    clock: Clock,
    hub: Arc<Hub>,
    inbox: Receiver<Message>,
    /// What came from adapters that were ready while others were not.
    early: VecDeque<Message>,
    stop_timeout: Duration,
    outlasts_plans: bool,
    vigil: Vigil,
    wakes: u64,
    flushed: f64,
}

impl<'s> Driver<'s> {
    pub fn run(live: Live, session: &'s mut Session, pace: Pace) -> Result<Report, StartupError> {
        let Live {
            config,
            hub,
            inbox,
            on_ready,
            outlasts_plans,
            max_steps,
        } = live;
        hub.enter(session.stopwatch().is_some());
        let (pacing, timeline) = Pacing::new(pace, max_steps);
        let mut driver = Self {
            board: Switchboard::new(Routes::new(&config), config.mock, timeline),
            clock: Clock::start(session.executive().time()),
            session,
            pacing,
            launches: Vec::new(),
            stopping: None,
            holdups: Vec::new(),
            hub,
            inbox,
            early: VecDeque::new(),
            stop_timeout: config.stop_timeout.min(LONGEST_STOP),
            outlasts_plans,
            vigil: Vigil::default(),
            wakes: 0,
            flushed: 0.0,
        };
        // A resumed run's time does not go back.
        driver.board.time = driver.session.executive().time();
        driver.open_links(config.services)?;
        let ending = if driver.await_initial_state()? {
            on_ready.into_iter().for_each(|notify| notify());
            crate::recording::resend(driver.session.executive(), &mut driver.board);
            driver.execute()
        } else {
            Ending::Stopped
        };
        if driver.stopping.is_some() {
            driver.wind_up();
        }
        Ok(Report {
            ending,
            holdups: std::mem::take(&mut driver.holdups),
            wakes: driver.wakes,
            adapters: driver.board.links.iter().map(Link::counters).collect(),
        })
    }

    fn open_links(&mut self, services: Vec<Service>) -> Result<(), StartupError> {
        let gives_time = |service: &Service| service.adapter.offer().time;
        let pacer = match self.pacing.is_lockstep() {
            true => Some(
                services
                    .iter()
                    .position(gives_time)
                    .ok_or(StartupError::NoPacer)?,
            ),
            false => None,
        };
        self.board.is_virtual |= pacer.is_some();
        for view in self.session.executive().plans() {
            self.board.learn_needs(view.plan());
        }
        for (index, service) in services.into_iter().enumerate() {
            let name = service.name.clone();
            let link = Link::open(index, service, pacer == Some(index), &self.hub);
            let failure = |error| StartupError::Adapter {
                name,
                cause: format!("{error}"),
            };
            self.board.links.push(link.map_err(failure)?);
        }
        Ok(())
    }

    /// Takes states until every adapter is ready. False means that a stop came first.
    fn await_initial_state(&mut self) -> Result<bool, StartupError> {
        let began = self.clock.now();
        // For each adapter that is not ready, the last trouble that it reported.
        let mut awaited = vec![Some(String::new()); self.board.links.len()];
        while awaited.iter().any(Option::is_some) {
            let limits = self.board.links.iter().enumerate();
            let limits = limits.filter(|(index, _)| awaited[*index].is_some());
            let first = limits
                .filter_map(|(index, it)| Some((it.limits.start_timeout?, index)))
                .min();
            let deadline = first.map(|(limit, _)| began + limit.as_secs_f64());
            let message = self.receive(deadline);
            self.read_clock();
            if self.hub.is_asked_to_stop() {
                return Ok(false);
            }
            match message {
                Some(Message::From(letter)) if awaited[letter.adapter].is_some() => {
                    let adapter = letter.adapter;
                    match self.open(letter) {
                        News::Ready => awaited[adapter] = None,
                        News::Lost(cause) => awaited[adapter] = Some(format!(": {cause}")),
                        News::Failed(cause) => return Err(self.not_started(adapter, cause)),
                        news => self.take_news(adapter, news),
                    }
                }
                other => self.early.extend(other),
            }
            if let Some((limit, index)) = first.filter(|_| deadline <= Some(self.board.now))
                && let Some(trouble) = &awaited[index]
            {
                let cause =
                    format!("it did not say `ready` within {limit:?} (`start_timeout`){trouble}");
                return Err(self.not_started(index, cause));
            }
        }
        self.read_clock();
        self.board
            .links
            .iter_mut()
            .for_each(|link| link.hear(self.board.now));
        tracing::info!("every adapter is ready");
        Ok(true)
    }

    fn not_started(&self, adapter: usize, cause: String) -> StartupError {
        let name = self.board.links[adapter].line.name().to_owned();
        StartupError::Adapter { name, cause }
    }

    /// The execution relation. Each turn takes at most one input, so none can starve the others.
    fn execute(&mut self) -> Ending {
        loop {
            if let Some(ending) = self.ending() {
                return ending;
            }
            match self.next_turn() {
                Turn::Step => self.read_clock(),
                Turn::Listen => self.listen(),
                Turn::Skip => continue,
                Turn::End(_) if self.stopping.is_some() => self.cut_stop_short(),
                Turn::End(ending) => return ending,
            }
            if self.is_busy() {
                self.step();
            }
        }
    }

    /// Completion is looked at before a stop, so that a run has one ending.
    fn ending(&mut self) -> Option<Ending> {
        let all_finished = self.session.executive().is_finished();
        if self.stopping.is_none() && all_finished && !self.outlasts_plans {
            return Some(Ending::Finished);
        }
        if self.hub.is_asked_to_stop() || self.session.failure().is_some() {
            self.begin_stop(Ending::Stopped);
        }
        let (ending, deadline) = self.stopping.as_ref()?;
        (all_finished || self.board.now >= *deadline).then(|| ending.clone())
    }

    /// Ends a stop. Nothing is left running, and the plans end even if no adapter lets them.
    fn wind_up(&mut self) {
        for link in &mut self.board.links {
            link.abort_leftovers();
            if link.ledger.aborting > 0 {
                link.counters.abort_timeouts += link.ledger.aborting as u64;
                link.line.warn(
                    "its commands did not end in time (`stop_timeout`), and may still be running",
                );
            }
            link.ledger.write_off(&mut self.board.answers);
        }
        for _ in 0..STEPS_BEFORE_INPUT {
            if !self.is_busy() || self.session.executive().is_finished() {
                break;
            }
            self.step();
        }
    }

    pub fn begin_stop(&mut self, ending: Ending) {
        if self.stopping.is_none() {
            tracing::info!("stopping: the plans exit, and their commands are aborted");
            if ending == Ending::Stopped {
                self.holdups = plexec_formats::explain::holdups(self.session.executive());
            }
            self.read_clock();
            self.stopping = Some((ending, self.board.now + self.stop_timeout.as_secs_f64()));
            let plans = self
                .session
                .executive()
                .plans()
                .filter(|it| it.result().is_none());
            self.board
                .answers
                .extend(plans.map(|it| Input::Exit(it.id())));
        }
    }

    fn cut_stop_short(&mut self) {
        if let Some((_, deadline)) = &mut self.stopping {
            *deadline = f64::NEG_INFINITY;
        }
    }

    pub fn is_busy(&self) -> bool {
        self.is_busy_by_itself() || self.pacing.owes_step
    }

    /// Whether anything could still move a plan.
    pub fn may_get_input(&self) -> bool {
        self.outlasts_plans
            || self
                .board
                .links
                .iter()
                .any(|link| link.may_speak() && !link.is_pacer)
            || self.has_news()
    }

    pub fn has_news(&self) -> bool {
        !self.early.is_empty() || !self.inbox.is_empty()
    }

    /// The next value of the plans' time at which something happens by itself.
    pub fn wake(&self) -> Option<f64> {
        earlier(
            self.session.executive().next_deadline(),
            self.board.freshness.next_deadline(),
        )
    }

    pub fn read_clock(&mut self) {
        self.board.now = self.clock.now();
        if !self.board.is_virtual {
            self.board.time = self.board.now;
        }
    }

    /// Takes one message, sleeping for it only if there is nothing else to do, and sees to what
    /// has come due.
    fn listen(&mut self) {
        let mut message = self
            .early
            .pop_front()
            .or_else(|| self.inbox.try_recv().ok());
        if message.is_none() && (self.board.is_virtual || !self.is_busy()) {
            message = self.await_quick_answer().or_else(|| self.sleep());
        }
        self.read_clock();
        match message {
            Some(Message::From(letter)) => {
                let adapter = letter.adapter;
                let news = self.open(letter);
                self.take_news(adapter, news);
            }
            Some(Message::Request(request)) => self.take_request(request),
            None => {}
        }
        self.check_adapters();
        self.check_states();
        if !self.board.is_virtual && !self.is_busy() {
            let deadline = self.session.executive().next_deadline();
            self.pacing.owes_step = deadline.is_some_and(|it| it <= self.board.time);
        }
    }

    fn await_quick_answer(&mut self) -> Option<Message> {
        let is_due = |link: &mut Link| std::mem::take(&mut link.worker.was_quick) && link.owes();
        let any_due = self.board.links.iter_mut().any(is_due);
        any_due.then(|| self.vigil.keep(&self.inbox))?
    }

    fn sleep(&mut self) -> Option<Message> {
        let links = self.board.links.iter().map(Link::wall_deadline);
        let stop = self.stopping.as_ref().map(|(_, deadline)| *deadline);
        let wake = (!self.board.is_virtual).then(|| self.wake()).flatten();
        self.receive(links.fold(earlier(stop, wake), earlier))
    }

    fn receive(&mut self, deadline: Option<f64>) -> Option<Message> {
        self.inbox.try_recv().ok().or_else(|| {
            self.wakes += 1;
            self.flush();
            // An output has failed, so there is a stop to begin.
            if self.session.failure().is_some() && self.stopping.is_none() {
                return None;
            }
            sleep_on(
                &self.inbox,
                deadline.and_then(|time| self.clock.instant_of(time)),
            )
        })
    }

    fn flush(&mut self) {
        self.flushed = self.board.now;
        self.session.flush();
    }

    fn step(&mut self) {
        if !self.board.is_virtual {
            self.session
                .apply(Input::State(StateId::TIME, Value::Real(self.board.time)));
        }
        for answer in self.board.answers.drain(..) {
            self.session.apply(answer);
        }
        let result = self.session.macro_step(&mut self.board);
        self.pacing.count_step(self.is_busy_by_itself());
        self.note_pulled_states();
        self.publish_statuses();
        if self.board.now - self.flushed > FLUSH_PERIOD {
            self.flush();
        }
        match result {
            Ok(()) => {}
            Err(livelock) if self.outlasts_plans => self.exit_livelocked(&livelock),
            Err(livelock) => self.begin_stop(Ending::Livelock(livelock)),
        }
    }

    fn is_busy_by_itself(&self) -> bool {
        self.session.is_busy() || !self.board.answers.is_empty()
    }
}

/// However the run ends, even by a panic in an observer, no child process outlives it.
impl Drop for Driver<'_> {
    fn drop(&mut self) {
        self.session.flush();
        self.hub.close();
        let deadline = Instant::now() + self.stop_timeout;
        let links = &self.board.links;
        links
            .iter()
            .for_each(|link| link.worker.begin_stop(deadline));
        for link in links.iter().filter(|link| !link.worker.await_end(deadline)) {
            link.line.warn("it did not stop in time (`stop_timeout`)");
        }
        self.hub.halt();
    }
}
