//! The nodes that traces speak of: those of their `plan` lines, or else those that paths imply.

use foldhash::HashMap;
use plexec_formats::explain::name_by_lineage;
use plexec_formats::trace::{Line, NodeOutline};

/// Every node and file, each once. A node's `parent` and `file` are places in these lists.
#[derive(Default)]
pub(crate) struct Tree {
    pub nodes: Vec<NodeOutline>,
    pub files: Vec<String>,
    file_places: HashMap<String, usize>,
    children: HashMap<(Parent, String), usize>,
    /// By the number that the current trace gives them.
    plans: HashMap<u32, PlanEntry>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Parent {
    /// Roots with the same name are one node if they are in the same group.
    Group(usize),
    Node(usize),
}

#[derive(Default)]
struct PlanEntry {
    group: usize,
    paths: HashMap<String, usize>,
    files: Vec<usize>,
    /// The node that declares each variable.
    owners: Vec<Option<usize>>,
}

impl Tree {
    /// Takes in a `plan` line.
    pub fn add_plan(&mut self, line: &Line<'_>, group: usize) {
        let files: Vec<usize> = line.files.iter().map(|name| self.file(name)).collect();
        let file = |own: usize| files.get(own).copied().unwrap_or(usize::MAX);
        let mut places: Vec<usize> = Vec::with_capacity(line.nodes.len());
        for node in &line.nodes {
            let mut node = node.clone();
            node.parent = node.parent.and_then(|own| places.get(own).copied());
            node.file = file(node.file);
            for condition in &mut node.conditions {
                condition.file = file(condition.file);
            }
            places.push(self.add(node, group));
        }
        let owners = line
            .variables
            .iter()
            .map(|it| places.get(it.owner).copied());
        let entry = PlanEntry {
            group,
            paths: HashMap::default(),
            owners: owners.collect(),
            files,
        };
        self.plans.insert(line.plan, entry);
    }

    /// Has a plan with no `plan` line put its root in a group, unless it has one already.
    pub fn place_plan(&mut self, plan: u32, group: usize) {
        self.plans.entry(plan).or_insert_with(|| PlanEntry {
            group,
            ..PlanEntry::default()
        });
    }

    /// Forgets the plans' numbers, since another trace begins.
    pub fn next_trace(&mut self) {
        self.plans.clear();
    }

    /// The node of an event, which is added if it is new.
    pub fn node(&mut self, plan: u32, path: &str) -> usize {
        self.place_plan(plan, plan as usize);
        let entry = &self.plans[&plan];
        if let Some(&node) = entry.paths.get(path) {
            return node;
        }
        let node = self.resolve(entry.group, path);
        if let Some(entry) = self.plans.get_mut(&plan) {
            entry.paths.insert(path.to_owned(), node);
        }
        node
    }

    /// The node that declares a plan's variable.
    pub fn owner(&self, plan: u32, variable: usize) -> Option<usize> {
        *self.plans.get(&plan)?.owners.get(variable)?
    }

    /// The place among all files of one of a plan's.
    pub fn file_of(&self, plan: u32, file: usize) -> Option<usize> {
        self.plans.get(&plan)?.files.get(file).copied()
    }

    /// Whether a `plan` line has told of a node.
    pub fn is_outlined(&self, node: usize) -> bool {
        !self.nodes[node].kind.is_empty()
    }

    /// A node as messages name it.
    pub fn name(&self, node: usize) -> String {
        let lineage = std::iter::successors(Some(node), |&step| self.nodes[step].parent);
        name_by_lineage(lineage.map(|step| {
            let node = &self.nodes[step];
            (node.name.as_str(), node.statement.as_deref())
        }))
    }

    fn file(&mut self, name: &str) -> usize {
        *self.file_places.entry(name.to_owned()).or_insert_with(|| {
            self.files.push(name.to_owned());
            self.files.len() - 1
        })
    }

    fn add(&mut self, node: NodeOutline, group: usize) -> usize {
        let parent = node.parent.map_or(Parent::Group(group), Parent::Node);
        let key = (parent, node.name.clone());
        let place = *self.children.entry(key).or_insert(self.nodes.len());
        if place == self.nodes.len() {
            self.nodes.push(node);
        } else if !self.is_outlined(place) {
            self.nodes[place] = node;
        }
        place
    }

    fn resolve(&mut self, group: usize, path: &str) -> usize {
        let (mut parent, mut rest) = (None, path);
        loop {
            let (node, length) = self.known_child(group, parent, rest).unwrap_or_else(|| {
                let mut node = NodeOutline::default();
                node.name = rest.split('.').next().unwrap_or_default().to_owned();
                (node.parent, node.file) = (parent, usize::MAX);
                let length = node.name.len();
                (self.add(node, group), length)
            });
            match rest.get(length + 1..) {
                Some(below) => (parent, rest) = (Some(node), below),
                None => return node,
            }
        }
    }

    /// The child with which a path begins, and its name's length. A NodeId in XML may have dots.
    fn known_child(
        &self,
        group: usize,
        parent: Option<usize>,
        path: &str,
    ) -> Option<(usize, usize)> {
        const MOST_DOTS: usize = 16;
        let parent = parent.map_or(Parent::Group(group), Parent::Node);
        let ends = path.match_indices('.').map(|(end, _)| end);
        ends.take(MOST_DOTS)
            .chain([path.len()])
            .find_map(|end| Some((*self.children.get(&(parent, path[..end].to_owned()))?, end)))
    }
}
