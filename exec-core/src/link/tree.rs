//! The tree of nodes with every library call expanded, and the search for a node by its name.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::vec::Vec;
use core::cell::OnceCell;
use core::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::Report;
use crate::limits::MAX_NODE_DEPTH;
use crate::model::{Body, Document, Name, Node, NodeRef};
use crate::plan::Stretch;
use crate::{Diagnostic, Map, NodeId, Span};

/// One node of the expanded plan.
pub(super) struct Site<'a> {
    pub node: &'a Node,
    pub parent: Option<NodeId>,
    /// The sibling just before it.
    previous: Option<NodeId>,
    pub children: Stretch,
    /// The place in [`Tree::documents`] of the one in which it is written.
    pub document: u32,
    pub depth: u32,
}

pub(super) struct Tree<'a> {
    /// In document order.
    pub sites: Vec<Site<'a>>,
    pub children: Vec<NodeId>,
    pub documents: Vec<&'a Document>,
    /// Most names are of the sibling just before, so this is built only once another is sought.
    children_by_name: OnceCell<HashTable<NodeId>>,
}

impl<'a> Tree<'a> {
    /// `count` is the number of nodes that the survey of the libraries found.
    pub fn expand(
        root: &'a Document,
        libraries: &'a BTreeMap<Name, Document>,
        count: usize,
        report: &mut Report,
    ) -> Option<Self> {
        let mut tree = Self {
            sites: Vec::with_capacity(count),
            children: Vec::with_capacity(count),
            documents: alloc::vec![root],
            children_by_name: OnceCell::new(),
        };
        let mut names = Map::default();
        let mut library_places: Map<&str, u32> = Map::default();
        // Each node comes with its document and, but for the root, its parent and its place there.
        let mut pending = alloc::vec![(&root.root, 0, None)];
        while let Some((node, document, place)) = pending.pop() {
            let id = tree.add(node, document, place, report)?;
            let (children, document) = match &node.body {
                Body::LibraryCall(call) => match libraries.get(&call.library.name) {
                    Some(library) => {
                        let place = library_places.entry(&call.library.name).or_insert_with(|| {
                            tree.documents.push(library);
                            tree.documents.len() as u32 - 1
                        });
                        (core::slice::from_ref(&library.root), *place)
                    }
                    None => (&[][..], document),
                },
                _ => (node.children(), document),
            };
            refuse_namesakes(node, children, &mut names, report);
            let places = Stretch::appended(&mut tree.children, children.iter().map(|_| id));
            tree.sites[id.index()].children = places;
            let placed = children.iter().zip(places.range()).rev();
            pending.extend(placed.map(|(child, place)| (child, document, Some((id, place)))));
        }
        Some(tree)
    }

    fn add(
        &mut self,
        node: &'a Node,
        document: u32,
        place: Option<(NodeId, usize)>,
        report: &mut Report,
    ) -> Option<NodeId> {
        let id = NodeId::new(self.sites.len());
        let parent = place.map(|(parent, _)| parent);
        let depth = parent.map_or(1, |parent| self.site(parent).depth + 1);
        if depth as usize > MAX_NODE_DEPTH {
            let message = format!("nodes are nested more than {MAX_NODE_DEPTH} deep");
            report.add(Diagnostic::error(node.span, message).with_help("flatten the plan"));
            return None;
        }
        let mut previous = None;
        if let Some((parent, place)) = place {
            self.children[place] = id;
            previous = (place > self.site(parent).children.range().start)
                .then(|| self.children[place - 1]);
        }
        self.sites.push(Site {
            node,
            parent,
            previous,
            children: Stretch::default(),
            document,
            depth,
        });
        Some(id)
    }

    #[inline]
    pub fn site(&self, node: NodeId) -> &Site<'a> {
        &self.sites[node.index()]
    }

    pub fn children_of(&self, node: NodeId) -> &[NodeId] {
        &self.children[self.site(node).children.range()]
    }

    fn lineage(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        core::iter::successors(Some(node), |&node| self.site(node).parent)
    }

    /// The child of that name. `near` is the node that asks.
    fn child(&self, parent: NodeId, name: &str, near: NodeId) -> Option<NodeId> {
        let (site, near) = (self.site(parent), self.site(near));
        if site.children.is_empty() {
            // A call stands in for the root of a library that is not at hand.
            let is_library =
                matches!(&site.node.body, Body::LibraryCall(call) if *call.library.name == *name);
            return is_library.then_some(parent);
        }
        let previous = near.previous.filter(|_| near.parent == Some(parent));
        previous
            .filter(|&node| *self.site(node).node.name == *name)
            .or_else(|| {
                let index = self.children_by_name.get_or_init(|| self.index_children());
                let key = (Some(parent), name);
                index
                    .find(hash(key), |&node| self.key(node) == key)
                    .copied()
            })
    }

    fn index_children(&self) -> HashTable<NodeId> {
        let mut index = HashTable::with_capacity(self.children.len());
        let hash = |&node: &NodeId| hash(self.key(node));
        for child in &self.children {
            index.insert_unique(hash(child), *child, hash);
        }
        index
    }

    fn key(&self, node: NodeId) -> (Option<NodeId>, &str) {
        (self.site(node).parent, &self.site(node).node.name)
    }

    /// The node that a reference in the node `from` means.
    pub fn resolve(&self, from: NodeId, reference: &NodeRef) -> Option<NodeId> {
        let parent = self.site(from).parent;
        match reference {
            NodeRef::Own => Some(from),
            NodeRef::Parent => parent,
            NodeRef::Child(name) => self.child(from, name, from),
            NodeRef::Sibling(name) => self.child(parent?, name, from),
            NodeRef::Named(name) => self.lineage(from).find_map(|node| {
                (self.site(node).node.name == *name)
                    .then_some(node)
                    .or_else(|| self.child(node, name, from))
            }),
        }
    }

    /// The error for a reference that means no node.
    #[cold]
    pub fn unresolved(&self, from: NodeId, reference: &NodeRef, span: Span) -> Diagnostic {
        let own = &self.site(from).node.name;
        let (message, name) = match reference {
            NodeRef::Own | NodeRef::Parent => {
                return Diagnostic::error(
                    span,
                    format!("`{own}` is the root, so it has no parent"),
                );
            }
            NodeRef::Child(name) => (format!("`{own}` has no child named `{name}`"), name),
            NodeRef::Sibling(name) => (format!("`{own}` has no sibling named `{name}`"), name),
            NodeRef::Named(name) => (format!("there is no node named `{name}` here"), name),
        };
        let visible = self
            .lineage(from)
            .flat_map(|node| self.children_of(node).iter().copied().chain([node]));
        let names = visible
            .map(|node| &*self.site(node).node.name)
            .filter(|&other| other != &**name);
        Diagnostic::error(span, message)
            .with_help("a node can name itself, its children, its ancestors and their children")
            .suggesting(name, names)
    }
}

fn hash(key: (Option<NodeId>, &str)) -> u64 {
    FixedState::default().hash_one(key)
}

/// Reports children that share a name. `names` is only room to work in.
fn refuse_namesakes<'a>(
    parent: &Node,
    children: &'a [Node],
    names: &mut Map<&'a str, Span>,
    report: &mut Report,
) {
    if children.len() < 2 {
        return;
    }
    // Clearing costs as much as the table is large.
    if names.capacity() > 8 * children.len() {
        *names = Map::default();
    }
    names.clear();
    for child in children {
        if let Some(first) = names.insert(&child.name, child.span) {
            let message = format!(
                "two children of `{}` are named `{}`",
                parent.name, child.name
            );
            let error = Diagnostic::error(child.span, message).with_help("rename one of them");
            report.add(error.with_note(first, "the other is here"));
        }
    }
}
