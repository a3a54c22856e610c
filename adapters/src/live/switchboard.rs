//! The executive's host in a live run: it hands each action to the adapter that serves it.

use std::collections::HashSet;
use std::sync::Arc;

use exec_core::{Action, Call, CommandHandle, Host, Input, Plan, Type, Update, Value};
use foldhash::HashMap;
use plexec_formats::render::escape_for_terminal;

use super::freshness::Freshness;
use super::link::Link;
use crate::adapter::Reading;
use crate::config::LookupRule;
use crate::limits::MAX_WARNINGS;
use crate::routes::Routes;
use crate::{Timeline, mock};

pub(super) struct Switchboard {
    pub routes: Routes,
    pub links: Vec<Link>,
    pub timeline: Option<Box<dyn Timeline + Send>>,
    pub freshness: Freshness,
    pub mock: bool,
    /// Whether the plans' time is not the wall clock's.
    pub is_virtual: bool,
    /// The wall clock, as last read.
    pub now: f64,
    /// The plans' time.
    pub time: f64,
    /// What was answered here rather than by an adapter, for the next macro step.
    pub answers: Vec<Input>,
    /// States that the last step pulled and that grow old, each with its adapter.
    pub ageing: Vec<(usize, Reading)>,
    /// The types that plans need of each pulled lookup.
    needs: HashMap<Arc<str>, Vec<Type>>,
    unserved: HashSet<Arc<str>>,
}

impl Switchboard {
    pub fn new(routes: Routes, mock: bool, timeline: Option<Box<dyn Timeline + Send>>) -> Self {
        Self {
            routes,
            links: Vec::new(),
            is_virtual: timeline.is_some(),
            timeline,
            freshness: Freshness::default(),
            mock,
            now: 0.0,
            time: 0.0,
            answers: Vec::new(),
            ageing: Vec::new(),
            needs: HashMap::default(),
            unserved: HashSet::new(),
        }
    }

    /// Notes the types of a plan's lookups, since the core gives no receipt for a pulled value.
    pub fn learn_needs(&mut self, plan: &Plan) {
        for lookup in plan.lookups().iter().filter(|_| self.routes.any_pulled) {
            let Some(name) = &lookup.name else { continue };
            let types = self.needs.entry(name.clone()).or_default();
            if !types.contains(&lookup.ty) {
                types.push(lookup.ty);
            }
        }
    }

    /// The adapter that serves an action. A default gives way to a timeline that answers it.
    fn route(&self, action: &Action<'_>) -> Option<usize> {
        let routes = &self.routes;
        let (listed, default) = match action {
            Action::Command(call) | Action::Abort(call) => (
                routes.commands.find_listed(&[call.name]),
                routes.commands.default,
            ),
            Action::Update(Update { node, .. }) => {
                let names = [&node.to_string(), node.plan.name(node.id)];
                (routes.updates.find_listed(&names), routes.updates.default)
            }
            _ => return None,
        };
        let is_scripted = || self.timeline.as_ref().is_some_and(|it| it.serves(action));
        listed.or_else(|| default.filter(|_| !is_scripted()))
    }

    /// What no adapter serves is for the timeline, or else for the mock.
    fn leave_unrouted(&mut self, action: Action<'_>) {
        let timeline = self
            .timeline
            .as_mut()
            .filter(|it| !self.mock || it.serves(&action));
        match (timeline, action) {
            (Some(timeline), _) => timeline.perform(action),
            (None, Action::Command(call)) if !self.mock => self.refuse(&call),
            (None, _) => self.answers.extend(mock::answers(action)),
        }
    }

    /// Only a computed name gets here, as the others are checked before the plan starts.
    fn refuse(&mut self, call: &Call<'_>) {
        if self.unserved.len() < MAX_WARNINGS && self.unserved.insert(call.name.clone()) {
            let place = call.node.plan.place(call.node.span());
            let text = format!("{place}: nothing serves the command `{}`", call.name);
            tracing::warn!("{}", escape_for_terminal(&text));
        }
        self.answers
            .push(Input::Handle(call.token, CommandHandle::InterfaceError));
    }

    /// The adapter that is asked for a lookup, unless that is only ever pushed.
    pub fn puller(&self, name: &str) -> Option<(usize, LookupRule)> {
        let (adapter, rule) = self.routes.lookup(name);
        let adapter = adapter.filter(|&index| rule.pull && self.links[index].answers_queries)?;
        Some((adapter, rule))
    }

    /// Asks an adapter for a state. In virtual time the answer must not depend on how long it takes.
    pub fn read(&mut self, adapter: usize, state: Reading, is_awaited: bool) -> Option<Value> {
        let link = &mut self.links[adapter];
        let patience = match self.is_virtual {
            true => Some(link.limits.timeout.unwrap_or(std::time::Duration::MAX)),
            false => is_awaited.then_some(link.limits.read_timeout),
        };
        let name = state.name.clone();
        let value = link.read(state, patience, self.now)?;
        let mut needs = self.needs.get(&name).into_iter().flatten();
        let Some(&needed) = needs.find(|&&ty| value.convert(ty).is_none()) else {
            return Some(value);
        };
        crate::wire::spelt_real(&value, needed).or_else(|| {
            link.reject_type(&format!("`{name}`"), &value, needed);
            Some(value)
        })
    }
}

impl Host for Switchboard {
    fn perform(&mut self, action: Action<'_>) {
        let Some(index) = self.route(&action) else {
            return self.leave_unrouted(action);
        };
        let (link, answers) = (&mut self.links[index], &mut self.answers);
        match action {
            Action::Command(call) if link.has_failed => {
                answers.push(Input::Handle(call.token, CommandHandle::InterfaceError));
            }
            Action::Command(call) => link.send_command(&call, self.now),
            // A command that the arbiter denied was never sent.
            Action::Abort(call) if link.has_failed || link.ledger.fate(call.token).is_none() => {
                answers.push(Input::Aborted(call.token));
            }
            Action::Abort(call) => {
                link.send_abort(&call, if link.is_pacer { self.time } else { self.now })
            }
            Action::Update(update) if link.has_failed => {
                answers.push(Input::Acknowledged(update.token))
            }
            Action::Update(update) => link.send_update(&update, self.now),
            _ => {}
        }
    }

    fn pulls(&self) -> bool {
        self.routes.any_pulled
    }

    fn pull(&mut self, name: &str, arguments: &[Value]) -> Option<Value> {
        let (adapter, rule) = self.puller(name)?;
        if let Some(period) = rule.period {
            self.freshness.start_period(period, self.time);
        }
        let state = Reading::new(name, Value::Unknown).with_arguments(arguments);
        let kept = rule.max_age.map(|_| (adapter, state.clone()));
        let value = self.read(adapter, state, true)?;
        self.ageing.extend(kept);
        Some(value)
    }
}
