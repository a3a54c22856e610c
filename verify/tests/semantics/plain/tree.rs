//! The nodes of all the plans in document order, with libraries expanded, and what names mean.

use exec_core::Value;
use exec_core::model::{Body, Expr, ExprKind, Node, NodeRef, Role, Variable};

use crate::random::Source;

#[derive(Default)]
pub struct Tree<'a> {
    pub sites: Vec<Site<'a>>,
    pub roots: Vec<usize>,
    /// Each with the node that declares it.
    pub variables: Vec<(usize, &'a Variable)>,
}

pub struct Site<'a> {
    pub node: &'a Node,
    pub plan: usize,
    pub path: String,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
}

pub enum Meaning<'a> {
    Variable(usize),
    /// An expression of the calling node.
    Alias(usize, &'a Expr),
}

impl<'a> Tree<'a> {
    pub fn new(sources: &'a [Source]) -> Self {
        let mut tree = Self::default();
        for source in sources {
            let root = tree.add(source, &source.root.root, None);
            tree.roots.push(root);
        }
        tree
    }

    fn add(&mut self, source: &'a Source, node: &'a Node, parent: Option<usize>) -> usize {
        let index = self.sites.len();
        let above = parent.map_or(String::new(), |parent| {
            format!("{}.", self.sites[parent].path)
        });
        let (plan, path) = (self.roots.len(), above + &node.name);
        self.sites.push(Site {
            node,
            plan,
            path,
            parent,
            children: Vec::new(),
        });
        let own = node
            .variables
            .iter()
            .filter(|variable| variable.role == Role::Local);
        self.variables.extend(own.map(|variable| (index, variable)));
        let children = match &node.body {
            Body::LibraryCall(call) => {
                std::slice::from_ref(&source.libraries[&call.library.name].root)
            }
            _ => node.children(),
        };
        for child in children {
            let child = self.add(source, child, Some(index));
            self.sites[index].children.push(child);
        }
        index
    }

    /// A variable's initial value, padded to its size, or unknown if that is computed.
    pub fn constant(&self, index: usize) -> Value {
        let (owner, variable) = self.variables[index];
        let mut initial = variable.initial.as_ref().map(|expr| &expr.kind);
        if let Some(ExprKind::Variable(name, _)) = initial
            && let Meaning::Alias(_, expr) = self.variable(owner, name)
        {
            initial = Some(&expr.kind);
        }
        match (initial, variable.declared.size) {
            (Some(ExprKind::Literal(Value::Array(elements), _)), Some(size)) => {
                let mut elements = elements.to_vec();
                elements.resize(size as usize, Value::Unknown);
                Value::Array(elements.into())
            }
            (Some(ExprKind::Literal(value, _)), _) => value.clone(),
            _ => Value::Unknown,
        }
    }

    /// A node, and then its ancestors.
    pub fn lineage(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| self.sites[node].parent)
    }

    pub fn variable(&self, from: usize, name: &str) -> Meaning<'a> {
        let meaning_in = |node: usize| {
            if node != from
                && let Body::LibraryCall(call) = &self.sites[node].node.body
            {
                let alias = call.aliases.iter().find(|alias| *alias.name == *name)?;
                return Some(Meaning::Alias(node, &alias.value));
            }
            let mut variables = self.variables.iter();
            variables
                .position(|&(owner, variable)| owner == node && *variable.name == *name)
                .map(Meaning::Variable)
        };
        self.lineage(from).find_map(meaning_in).unwrap()
    }

    pub fn node(&self, from: usize, reference: &NodeRef) -> usize {
        let is_named = |node: &usize, name: &str| *self.sites[*node].node.name == *name;
        let child = |of: usize, name: &str| {
            self.sites[of]
                .children
                .iter()
                .copied()
                .find(|node| is_named(node, name))
        };
        let parent = self.sites[from].parent;
        let found = match reference {
            NodeRef::Own => Some(from),
            NodeRef::Parent => parent,
            NodeRef::Child(name) => child(from, name),
            NodeRef::Sibling(name) => parent.and_then(|parent| child(parent, name)),
            NodeRef::Named(name) => self.lineage(from).find_map(|node| {
                Some(node)
                    .filter(|node| is_named(node, name))
                    .or_else(|| child(node, name))
            }),
        };
        found.unwrap()
    }
}
