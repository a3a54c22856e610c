//! The steps from one state: a real executive takes each, once for every choice of the world's.
//!
//! A step is a micro step or the end of a macro step, and the first of a macro step takes an input.
//! A lookup may take any of its values at any input, so most are chosen only when a plan reads
//! them and forgotten when the macro step ends. The others are *kept*: chosen at every input.

mod choices;
mod clock;
mod replies;

use exec_core::codec::{Reader, Writer};
use exec_core::model::Name;
use exec_core::{
    Action, Diagnostic, Event, EventKind, Executive, Host, Input, NodeId, NodeState, Plan,
    PlanView, Progress, Semantics, StateId, Value,
};
use plexec_formats::script;

pub use choices::Choices;
pub use clock::Clock;

use crate::counterexample::Witness;
use crate::graph::{Label, Shown};
use crate::world::{TIME, no_values};
use crate::{Formulas, World};
use replies::Offer;

/// What is explored: one plan in its world.
pub struct Model<'a> {
    first: Executive,
    pub plan: &'a Plan,
    pub world: &'a World,
    pub formulas: &'a Formulas,
    kept: Vec<Kept<'a>>,
    /// Whether the plan reads some state that is not kept.
    pulls: bool,
    pub clock: Clock,
}

struct Kept<'a> {
    id: StateId,
    name: Name,
    arguments: Vec<Value>,
    values: &'a [Value],
}

impl<'a> Model<'a> {
    /// `first` holds `plan` and no other.
    pub fn new(
        first: &Executive,
        plan: &'a Plan,
        world: &'a World,
        formulas: &'a Formulas,
    ) -> Result<Self, Diagnostic> {
        let mut model = Self {
            first: first.clone(),
            plan,
            world,
            formulas,
            kept: Vec::new(),
            pulls: false,
            clock: Clock::for_plan(plan, formulas),
        };
        for proposition in &formulas.propositions {
            let error = || {
                Diagnostic::error(
                    proposition.span,
                    "a lookup in a formula needs a constant name and arguments",
                )
            };
            for (name, arguments) in proposition.query.states(plan).ok_or_else(error)? {
                model.keep(&name, &arguments, proposition.span)?;
            }
        }
        // Under these a plan can go on seeing an old value, which is then a part of its state.
        if matches!(
            first.semantics(),
            Semantics::StepByStep | Semantics::BrokenQuiescence(_)
        ) {
            model.keep_all()?;
        }
        let is_settled = |(name, arguments): (&str, &[Value])| {
            (name == TIME && arguments.is_empty()) || model.is_kept(name, arguments)
        };
        model.pulls = !plan
            .lookups()
            .iter()
            .all(|used| used.key().is_some_and(is_settled));
        Ok(model)
    }

    fn keep(
        &mut self,
        name: &str,
        arguments: &[Value],
        span: exec_core::Span,
    ) -> Result<(), Diagnostic> {
        let id = self.first.state_id(name, arguments);
        if let Some(id) =
            id.filter(|&id| id != StateId::TIME && self.kept.iter().all(|kept| kept.id != id))
        {
            let values = self
                .world
                .values(name, arguments)
                .ok_or_else(|| self.without_values(name, span))?;
            self.kept.push(Kept {
                id,
                name: name.into(),
                arguments: arguments.to_vec(),
                values,
            });
        }
        Ok(())
    }

    fn keep_all(&mut self) -> Result<(), Diagnostic> {
        for used in self.plan.lookups() {
            let (name, arguments) = used.key().ok_or_else(|| {
                let message = format!(
                    "under {}, only lookups with a constant name and arguments can be verified",
                    self.first.semantics()
                );
                Diagnostic::error(used.span, message)
            })?;
            self.keep(name, arguments, used.span)?;
        }
        Ok(())
    }

    fn without_values(&self, name: &str, span: exec_core::Span) -> Diagnostic {
        let mut names = self.plan.lookups().iter().map(|used| used.name.as_deref());
        if names.any(|other| other.is_none_or(|other| other == name)) {
            return no_values(self.plan, name, span);
        }
        let names = self
            .plan
            .lookups()
            .iter()
            .filter_map(|used| used.name.as_deref());
        Diagnostic::error(span, format!("the plan has no lookup `{name}`")).suggesting(name, names)
    }

    fn is_kept(&self, name: &str, arguments: &[Value]) -> bool {
        self.kept
            .iter()
            .any(|kept| *kept.name == *name && Value::all_same(&kept.arguments, arguments))
    }

    pub fn first_state(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        Stepper::new(self).save(false, &mut bytes);
        bytes
    }
}

/// Takes steps with an executive of its own.
pub struct Stepper<'a> {
    executive: Executive,
    pub turn: Turn<'a>,
    /// The running commands that have had their result.
    returned: Vec<NodeId>,
    offers: Vec<Offer<'a>>,
    /// Whether its clock was set back, after which the executive is good only to be saved.
    needs_load: bool,
    /// The nodes that it has not seen execute.
    pub never_run: Vec<NodeId>,
}

/// The world's side of one step.
pub struct Turn<'a> {
    model: &'a Model<'a>,
    pub choices: Choices,
    pub label: Label,
    /// A lookup that turned out to have no values.
    pub error: Option<Diagnostic>,
    /// Who is told what happens, while a counterexample is gone through.
    pub witness: Option<Witness>,
}

impl<'a> Stepper<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let turn = Turn {
            model,
            choices: Choices::default(),
            label: Label::default(),
            error: None,
            witness: None,
        };
        Self {
            executive: model.first.clone(),
            turn,
            returned: Vec::new(),
            offers: Vec::new(),
            needs_load: false,
            never_run: model.plan.nodes().collect(),
        }
    }

    /// The executive, as the last step left it.
    pub fn executive(&self) -> &Executive {
        &self.executive
    }

    /// Takes the step from a state that the present choices select, and gives `visit` its label and
    /// the state that it leads to. A step in which nothing happens also leads to a rest.
    pub fn step(
        &mut self,
        state: &[u8],
        buffer: &mut Vec<u8>,
        mut visit: impl FnMut(&Turn<'_>, &[u8]),
    ) {
        let is_resting = self.load(state);
        let is_input = !self.executive.is_mid_step();
        self.turn.label.reset(is_input);
        let may_rest = is_resting || {
            let is_idle = is_input && self.give_input();
            let has_moved = self.advance();
            self.save(false, buffer);
            visit(&self.turn, buffer);
            is_idle && !has_moved && !self.executive.is_busy()
        };
        if may_rest {
            self.turn.label.shown =
                Shown::Rest(self.turn.model.formulas.letter(only_plan(&self.executive)));
            self.turn.label.is_stall = !self.executive.is_finished();
            self.save(true, buffer);
            visit(&self.turn, buffer);
        }
    }

    /// Takes the step after the last one, without the cost of a load, if that is the only step from
    /// there and is sure to come out as it would after a load.
    pub fn go_on(&mut self, buffer: &mut Vec<u8>) -> Option<&Label> {
        // A load reports a lasting tie or fault again.
        let Label {
            has_tie, has_fault, ..
        } = self.turn.label;
        if !self.executive.is_mid_step()
            || has_tie
            || has_fault
            || self.needs_load
            || self.executive.has_had_strays()
        {
            return None;
        }
        self.turn.label.reset(false);
        let choices = std::mem::take(&mut self.turn.choices);
        self.advance();
        if std::mem::replace(&mut self.turn.choices, choices).were_made() {
            return None;
        }
        self.save(false, buffer);
        Some(&self.turn.label)
    }

    /// Says whether the world neither did nor owes anything, apart from the values of lookups.
    fn give_input(&mut self) -> bool {
        let model = self.turn.model;
        // A finished run stays as it is.
        let changing = if self.executive.is_finished() {
            &[]
        } else {
            &model.kept[..]
        };
        for kept in changing {
            let value = self
                .turn
                .choose_state(&kept.name, &kept.arguments, kept.values);
            self.executive
                .apply(Input::State(kept.id, value), &mut self.turn);
        }
        if model.pulls {
            self.executive.pull_states_in_use(&mut self.turn);
        }
        self.give_replies()
    }

    fn advance(&mut self) -> bool {
        let has_moved = self.executive.advance(&mut self.turn) == Progress::MicroStep;
        let (model, view) = (self.turn.model, only_plan(&self.executive));
        self.returned.retain(|&node| view.in_flight(node).is_some());
        if has_moved {
            self.turn.label.shown = Shown::Move(model.formulas.letter(view));
            self.never_run
                .retain(|&node| view.state(node) != NodeState::Executing);
        } else if model.pulls {
            self.executive
                .forget_states(|id| model.kept.iter().all(|kept| kept.id != id));
        }
        if model.clock.is_relative {
            self.needs_load = self.executive.time() != 0.0;
            self.executive.set_clock_back();
        }
        has_moved
    }

    fn save(&self, is_resting: bool, bytes: &mut Vec<u8>) {
        bytes.clear();
        let mut out = Writer(bytes);
        out.count(self.returned.len() << 1 | usize::from(is_resting));
        self.returned
            .iter()
            .for_each(|node| out.count(node.index()));
        self.executive.save_state(bytes);
    }

    /// Says whether the state is a rest.
    fn load(&mut self, state: &[u8]) -> bool {
        let mut input = Reader(state);
        let header = input.index().unwrap_or(0);
        self.returned.clear();
        self.returned
            .extend((0..header >> 1).filter_map(|_| self.turn.model.plan.node_at(input.index()?)));
        self.executive
            .load_state(input.0)
            .expect("a state that was saved can be loaded");
        header & 1 != 0
    }
}

pub fn only_plan(executive: &Executive) -> PlanView<'_> {
    executive.plans().next().expect("a model has one plan")
}

impl Turn<'_> {
    fn choose_state(&mut self, name: &str, arguments: &[Value], values: &[Value]) -> Value {
        let value = &values[self.choices.choose(values.len())];
        if let Some(witness) = &mut self.witness {
            witness.inputs.push(script::EventKind::State {
                name: name.into(),
                args: arguments.to_vec(),
                value: value.clone(),
            });
        }
        value.clone()
    }
}

impl Host for Turn<'_> {
    fn perform(&mut self, _: Action<'_>) {}

    fn observe(&mut self, event: &Event<'_>) {
        self.label.has_tie |= matches!(event.kind, EventKind::Tie { .. });
        self.label.has_fault |= matches!(event.kind, EventKind::Fault(_));
        if let Some(witness) = &mut self.witness {
            witness.observe(event);
        }
    }

    fn wants_events(&self) -> bool {
        self.witness.is_some()
    }

    fn pulls(&self) -> bool {
        self.model.pulls
    }

    fn pull(&mut self, name: &str, arguments: &[Value]) -> Option<Value> {
        let model = self.model;
        if model.is_kept(name, arguments) {
            return None;
        }
        let values = model.world.values(name, arguments);
        if values.is_none() && self.error.is_none() {
            let mut uses = model
                .plan
                .lookups()
                .iter()
                .filter(|used| used.arguments.is_none());
            let used = uses.find(|used| used.name.as_deref().is_none_or(|other| other == name));
            self.error = Some(no_values(
                model.plan,
                name,
                used.map(|used| used.span).unwrap_or_default(),
            ));
        }
        Some(self.choose_state(name, arguments, values?))
    }
}
