//! Random plans, as Standard PLEXIL so that a failure can be read and run, and random worlds.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::sync::Arc;

use exec_core::model::{Document, Name};
use exec_core::{CommandHandle, Condition, NodeState, Plan, Semantics, Value};
use fastrand::Rng;
use plexec_formats::source::SourceMap;
use plexec_formats::standard::compile_plan;

use crate::{Reply, Stimulus};

const DECLARATIONS: &str =
    "Boolean Lookup flag; Integer Lookup level; Integer Lookup depth(Integer);
Real Lookup time; Integer Command ask(Integer); Command act(Integer); Mutex bus; Mutex arm;\n";
const LIBRARY: &str = "LibraryAction Lib(In Integer given, InOut Integer x);\n";
const INPUTS: usize = 25;

/// What a random plan may use.
#[derive(Clone, Copy)]
pub struct Features {
    pub plans: usize,
    /// Mutexes and resources, through which plans affect one another.
    pub sharing: bool,
    /// Commands and updates.
    pub actions: bool,
    /// Whether gate conditions may read the world. Other expressions always may.
    pub watching: bool,
    pub time: bool,
}

impl Features {
    pub const ALL: Self = Self {
        plans: 3,
        sharing: true,
        actions: true,
        watching: true,
        time: true,
    };
}

#[derive(Clone)]
pub struct Source {
    text: String,
    pub root: Document,
    pub libraries: BTreeMap<Name, Document>,
    pub plan: Arc<Plan>,
}

impl Source {
    pub fn new(text: &str, library: Option<&str>) -> Self {
        let compile = |text: &str| {
            let (mut sources, mut errors) = (SourceMap::default(), Vec::new());
            let (file, _) = sources.add("plan.ple", text);
            let document = compile_plan(&mut sources, file, &[], &mut errors);
            document.unwrap_or_else(|| panic!("{text}\n{errors:?}"))
        };
        let root = compile(text);
        let libraries = library
            .iter()
            .map(|text| ("Lib".into(), compile(text)))
            .collect();
        let text = format!("{text}\n{}", library.unwrap_or_default());
        let linked = exec_core::link(&root, &libraries, Vec::new());
        let plan = linked
            .plan
            .unwrap_or_else(|| panic!("{text}\n{:?}", linked.diagnostics));
        Self {
            text,
            root,
            libraries,
            plan: Arc::new(plan),
        }
    }
}

#[derive(Clone)]
pub struct Case {
    pub seed: u64,
    pub semantics: Semantics,
    pub sources: Vec<Source>,
    pub inputs: Vec<Vec<Stimulus>>,
}

impl Case {
    pub fn new(seed: u64, semantics: Semantics, features: Features) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let plans = if rng.bool() {
            1
        } else {
            rng.usize(1..=features.plans)
        };
        let sources: Vec<_> = (0..plans)
            .map(|index| source(rng, features, index))
            .collect();
        let inputs = inputs(rng, &sources);
        Self {
            seed,
            semantics,
            sources,
            inputs,
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "seed {} under {}", self.seed, self.semantics)?;
        self.sources
            .iter()
            .try_for_each(|source| writeln!(f, "{}", source.text))
    }
}

fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

/// A value for each state but `time`, each with a chance of one in `rarity`.
pub fn states(rng: &mut Rng, rarity: u8) -> Vec<Stimulus> {
    let mut states = vec![
        ("flag", vec![], rng.bool().into()),
        ("level", vec![], rng.i32(0..5).into()),
    ];
    states.extend((0..3).map(|at| ("depth", vec![at.into()], Value::from(rng.i32(0..4)))));
    let given = states.into_iter().filter_map(|(name, arguments, value)| {
        let value = if rng.u8(..12) == 0 {
            Value::Unknown
        } else {
            value
        };
        (rng.u8(..rarity) == 0).then_some(Stimulus::State(name, arguments, value))
    });
    given.collect()
}

fn inputs(rng: &mut Rng, sources: &[Source]) -> Vec<Vec<Stimulus>> {
    let mut inputs = vec![states(rng, 1)];
    for step in 1..INPUTS {
        let mut input = states(rng, 5);
        if rng.u8(..3) == 0 {
            input.push(Stimulus::State(
                "time",
                vec![],
                Value::Real(step as f64 / 2.0),
            ));
        }
        for (index, source) in sources.iter().enumerate() {
            for node in source.plan.nodes() {
                input.extend(reply(rng).map(|reply| Stimulus::Reply(index, node.index(), reply)));
            }
            if rng.u8(..100) == 0 {
                input.push(Stimulus::Exit(index));
            }
        }
        inputs.push(input);
    }
    inputs
}

fn reply(rng: &mut Rng) -> Option<Reply> {
    Some(match rng.u8(..12) {
        0..3 => Reply::Handle(CommandHandle::Success),
        3 => Reply::Handle(pick(rng, CommandHandle::ALL)),
        4..6 => Reply::Return(rng.i32(0..4).into()),
        6..9 => Reply::Acknowledge,
        _ => return None,
    })
}

fn source(rng: &mut Rng, features: Features, index: usize) -> Source {
    let has_library = rng.u8(..4) == 0;
    let density = rng.u8(2..9);
    let mut author = Author {
        rng,
        features,
        density,
        has_library,
        in_gate: false,
        integers: vec!["x".into(), "y".into()],
        nodes: Vec::new(),
        text: format!("{DECLARATIONS}{}", if has_library { LIBRARY } else { "" }),
    };
    let depth = author.rng.usize(1..=3);
    author.node(&format!("P{index}"), Kind::List, depth, "Integer x = 0; ");
    let plan = std::mem::replace(&mut author.text, DECLARATIONS.into());
    author.has_library = false;
    author.integers.push("given".into());
    author.node("Lib", Kind::List, 1, "In Integer given; InOut Integer x; ");
    Source::new(&plan, has_library.then_some(&*author.text))
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Empty,
    Assignment,
    Command,
    Update,
    List,
    Call,
}

struct Author<'a> {
    rng: &'a mut Rng,
    features: Features,
    /// One condition in this many is written.
    density: u8,
    has_library: bool,
    in_gate: bool,
    /// The Integer variables and the nodes that are in scope.
    integers: Vec<String>,
    nodes: Vec<(String, Kind)>,
    text: String,
}

impl Author<'_> {
    fn one_in(&mut self, odds: u8) -> bool {
        self.rng.u8(..odds) == 0
    }

    fn kind(&mut self, depth: usize) -> Kind {
        match self.rng.u8(..13) {
            0..4 if depth > 0 => Kind::List,
            4 if self.has_library => Kind::Call,
            5..8 if self.features.actions => Kind::Command,
            8 if self.features.actions => Kind::Update,
            0 | 9 => Kind::Empty,
            _ => Kind::Assignment,
        }
    }

    /// Only a root has `variables`.
    fn node(&mut self, name: &str, kind: Kind, depth: usize, variables: &str) {
        let scope = (self.integers.len(), self.nodes.len());
        let count = if kind == Kind::List {
            self.rng.usize(1..=4)
        } else {
            0
        };
        let children: Vec<_> = (0..count)
            .map(|n| (format!("{name}_{n}"), self.kind(depth - 1)))
            .collect();
        self.nodes.push((name.into(), kind));
        self.nodes.extend(children.iter().cloned());
        let form = if kind != Kind::List || (count > 1 && self.one_in(4)) {
            ""
        } else {
            "Concurrence "
        };
        write!(self.text, "{name}: {form}{{ {variables}").unwrap();
        let is_root = !variables.is_empty();
        if is_root {
            self.text += "Integer y = 1; Boolean b; Integer a[3] = #(0 1); ";
        } else if self.one_in(6) {
            let initial = if self.rng.bool() {
                pick(self.rng, &self.integers)
            } else {
                "2".into()
            };
            write!(self.text, "Integer v{name} = {initial}; ").unwrap();
            self.integers.push(format!("v{name}"));
        }
        self.attributes(is_root);
        let body = self.body(kind);
        writeln!(self.text, "{body}").unwrap();
        for (child, kind) in &children {
            self.node(child, *kind, depth - 1, "");
        }
        self.text += "}\n";
        self.integers.truncate(scope.0);
        self.nodes.truncate(scope.1);
    }

    fn attributes(&mut self, is_root: bool) {
        use Condition::{End, Invariant, Post, Pre, Repeat, Start};
        if self.one_in(2) {
            write!(self.text, "Priority {}; ", self.rng.u8(1..4)).unwrap();
        }
        if self.features.sharing && !is_root && self.one_in(7) {
            write!(
                self.text,
                "Using {}; ",
                pick(self.rng, &["bus", "arm", "bus, arm"])
            )
            .unwrap();
        }
        for &condition in Condition::ALL {
            // The others end a plan early, and so leave less to compare.
            let is_mild = condition == Repeat || (!is_root && matches!(condition, Start | End));
            if self.features.time
                && self.features.watching
                && matches!(condition, End | Invariant)
                && self.one_in(10)
            {
                let timer = self.timer(if condition == End { ">=" } else { "<" });
                write!(self.text, "{condition} {timer}; ").unwrap();
            } else if self.one_in(self.density * if is_mild { 1 } else { 3 }) {
                self.in_gate = !matches!(condition, Pre | Post)
                    || (condition == Pre && !self.features.watching);
                let truth = self.boolean(2);
                write!(self.text, "{condition} {truth}; ").unwrap();
            }
        }
        self.in_gate = false;
    }

    /// As `Wait` and `Timeout` have it.
    fn timer(&mut self, operator: &str) -> String {
        let clock = pick(self.rng, &["Lookup(time)", "LookupOnChange(time, 1.5)"]);
        let duration = pick(self.rng, &["1.0", "2.5", "2.5", "0.1", "y"]);
        format!("{clock} {operator} Self.EXECUTING.START + {duration}")
    }

    fn body(&mut self, kind: Kind) -> String {
        let value = self.integer(2);
        let element = format!("a[{}]", self.integer(0));
        let target = pick(self.rng, &["x", "x", "y", &element]);
        match kind {
            Kind::Empty | Kind::List => String::new(),
            Kind::Assignment if self.one_in(5) => format!("b = {};", self.boolean(1)),
            Kind::Assignment => format!("{target} = {value};"),
            Kind::Command if self.one_in(3) => format!("{target} = ask({value});"),
            Kind::Command if self.features.sharing && self.one_in(2) => format!(
                "Resource Name = \"power\", Priority = {}, UpperBound = {}, ReleaseAtTermination = {}; act({value});",
                self.rng.u8(1..3),
                pick(self.rng, &["0.5", "1.0", "-0.5"]),
                !self.one_in(6),
            ),
            Kind::Command => format!("act({value});"),
            Kind::Update => format!("Update reading = {value};"),
            Kind::Call => {
                self.in_gate = true;
                let given = self.integer(1);
                self.in_gate = false;
                format!(
                    "LibraryCall Lib(given = {given}, x = {});",
                    pick(self.rng, &["x", "y"])
                )
            }
        }
    }

    fn may_look(&self) -> bool {
        self.features.watching || !self.in_gate
    }

    fn integer(&mut self, depth: usize) -> String {
        match self.rng.u8(..if depth == 0 { 8 } else { 14 }) {
            0..2 => self.rng.u8(..4).to_string(),
            2 if self.may_look() => "Lookup(level)".into(),
            3 if self.may_look() => "LookupOnChange(level, 2)".into(),
            8 if self.may_look() => format!("Lookup(depth({}))", self.integer(0)),
            9 if self.may_look() => format!("LookupOnChange(depth({}), 2)", self.integer(0)),
            10 => format!("a[{}]", self.integer(0)),
            11.. => {
                let operator = pick(self.rng, &["+", "+", "-", "*", "/"]);
                format!(
                    "(({} {operator} {}) mod 4)",
                    self.integer(depth - 1),
                    self.integer(0)
                )
            }
            _ => pick(self.rng, &self.integers),
        }
    }

    fn boolean(&mut self, depth: usize) -> String {
        match self.rng.u8(..if depth == 0 { 13 } else { 18 }) {
            0 => pick(self.rng, &["b", "true", "isKnown(b)"]).into(),
            1..4 if self.may_look() => "Lookup(flag)".into(),
            4 if self.features.time && self.may_look() => format!(
                "({} >= {}.{}.{} + 1.0)",
                pick(self.rng, &["Lookup(time)", "LookupOnChange(time, 1.5)"]),
                pick(self.rng, &self.nodes).0,
                pick(self.rng, &["WAITING", "EXECUTING"]),
                pick(self.rng, &["START", "START", "END"]),
            ),
            5..9 => self.about_a_node(),
            13 => format!("(!{})", self.boolean(depth - 1)),
            14.. => {
                let operator = pick(self.rng, &["&&", "&&", "||", "||", "XOR"]);
                format!(
                    "({} {operator} {})",
                    self.boolean(depth - 1),
                    self.boolean(depth - 1)
                )
            }
            _ => {
                let operator = pick(self.rng, &["==", "!=", "<", ">=", ">"]);
                format!("({} {operator} {})", self.integer(1), self.integer(0))
            }
        }
    }

    fn about_a_node(&mut self) -> String {
        let (node, kind) = pick(self.rng, &self.nodes);
        match self.rng.u8(..8) {
            0..3 if kind == Kind::Command => format!("({node}.command_handle == COMMAND_SUCCESS)"),
            0 if kind == Kind::List => format!("NoChildFailed({node})"),
            1 => format!(
                "({node}.outcome == {})",
                pick(self.rng, &["SUCCESS", "FAILURE"])
            ),
            2 => format!("isKnown({node}.failure)"),
            3 => format!(
                "Node{}({node})",
                pick(self.rng, &["Succeeded", "Failed", "Skipped"])
            ),
            4 | 5 => format!("({node}.state == FINISHED)"),
            _ => format!(
                "({node}.state {} {})",
                pick(self.rng, &["==", "!="]),
                pick(self.rng, NodeState::ALL)
            ),
        }
    }
}
