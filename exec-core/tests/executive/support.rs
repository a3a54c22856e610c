use std::collections::HashMap;
use std::sync::Arc;

use exec_core::{
    Action, Event, EventKind, Executive, FaultKind, FileId, Host, Input, NodeState, Plan, PlanId,
    Query, Receipt, Token, Type, Value,
};
use plexec_formats::load::{SearchPaths, load_plan_text};
use plexec_formats::source::SourceMap;
use plexec_formats::standard::parse_expression;

pub fn plan(text: &str) -> Arc<Plan> {
    let mut sources = SourceMap::new();
    let mut loaded = load_plan_text(&mut sources, "test.ple", text, &SearchPaths::default());
    Arc::new(
        loaded
            .link(&sources)
            .unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics)),
    )
}

/// A host that notes what it is asked.
#[derive(Default)]
pub struct Notes {
    /// Each action as text, with its token.
    pub actions: Vec<(String, Token)>,
    pub faults: Vec<FaultKind>,
    /// What it answers a pull with, by the state's name; and the pulls so far.
    pub pulled: HashMap<&'static str, Value>,
    pub pulls: Vec<String>,
}

impl Host for Notes {
    fn perform(&mut self, action: Action<'_>) {
        self.actions.push(match action {
            Action::Command(call) => (call.name.to_string(), call.token),
            Action::Abort(call) => (format!("abort {}", call.name), call.token),
            Action::Update(update) => (format!("update {}", update.node), update.token),
            _ => return,
        });
    }

    fn observe(&mut self, event: &Event<'_>) {
        if let EventKind::Fault(fault) = event.kind {
            self.faults.push(fault.kind);
        }
    }

    fn pulls(&self) -> bool {
        !self.pulled.is_empty()
    }

    fn pull(&mut self, name: &str, arguments: &[Value]) -> Option<Value> {
        let arguments: String = arguments
            .iter()
            .map(|argument| format!(" {argument}"))
            .collect();
        self.pulls.push(format!("{name}{arguments}"));
        self.pulled.get(name).cloned()
    }
}

#[derive(Default)]
pub struct Bench {
    pub executive: Executive,
    pub host: Notes,
}

impl Bench {
    /// An executive in which the plan has done all that it can.
    pub fn running(text: &str) -> Self {
        let mut bench = Self::default();
        bench.add(text);
        bench
    }

    pub fn add(&mut self, text: &str) -> PlanId {
        let id = self.executive.add_plan(plan(text), &[]).unwrap();
        self.settle();
        id
    }

    pub fn settle(&mut self) {
        while self.executive.is_busy() {
            self.executive.macro_step(&mut self.host).unwrap();
        }
    }

    pub fn give(&mut self, input: Input) -> Receipt {
        let receipt = self.executive.apply(input, &mut self.host);
        self.settle();
        receipt
    }

    pub fn set(&mut self, name: &str, arguments: &[Value], value: impl Into<Value>) -> Receipt {
        let state = self.executive.state_id(name, arguments).unwrap();
        self.give(Input::State(state, value.into()))
    }

    /// The value of an expression about the first plan.
    pub fn value(&self, expression: &str) -> Value {
        let view = self.executive.plans().next().unwrap();
        let expr = parse_expression(expression, FileId(0)).unwrap();
        view.evaluate(&Query::new(view.plan(), &expr, Type::ANY).unwrap())
    }

    /// The state of the one node of that name, in any plan.
    pub fn state(&self, name: &str) -> NodeState {
        let mut views = self.executive.plans();
        views
            .find_map(|view| Some(view.state(*view.plan().find_nodes(name).first()?)))
            .unwrap()
    }

    pub fn actions(&self) -> Vec<&str> {
        self.host
            .actions
            .iter()
            .map(|(text, _)| text.as_str())
            .collect()
    }

    pub fn last_token(&self) -> Token {
        self.host.actions.last().unwrap().1
    }
}
