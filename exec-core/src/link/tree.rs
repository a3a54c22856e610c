//! The tree of nodes with every library call expanded, and the search for a node by its name.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::vec::Vec;

use super::Report;
use crate::limits::MAX_NODE_DEPTH;
use crate::model::{Body, Document, Name, Node, NodeRef};
use crate::plan::Stretch;
use crate::{Diagnostic, Map, NodeId, Span};

/// One node of the expanded plan.
pub(super) struct Site<'a> {
    pub node: &'a Node,
    pub parent: Option<NodeId>,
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
    children_by_name: Map<(NodeId, &'a str), NodeId>,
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
            children_by_name: Map::with_capacity_and_hasher(count, Default::default()),
        };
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
                    None => {
                        // The call stands in for the library's root, which the caller may name.
                        tree.children_by_name.insert((id, &call.library.name), id);
                        (&[][..], document)
                    }
                },
                _ => (node.children(), document),
            };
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
        if let Some((parent, place)) = place {
            self.children[place] = id;
            if let Some(first) = self.children_by_name.insert((parent, &node.name), id) {
                let parent = &self.site(parent).node.name;
                let message = format!("two children of `{parent}` are named `{}`", node.name);
                let error = Diagnostic::error(node.span, message).with_help("rename one of them");
                report.add(error.with_note(self.site(first).node.span, "the other is here"));
            }
        }
        self.sites.push(Site {
            node,
            parent,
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

    fn child(&self, parent: NodeId, name: &str) -> Option<NodeId> {
        self.children_by_name.get(&(parent, name)).copied()
    }

    /// The node that a reference in the node `from` means.
    pub fn resolve(&self, from: NodeId, reference: &NodeRef) -> Option<NodeId> {
        let parent = self.site(from).parent;
        match reference {
            NodeRef::Own => Some(from),
            NodeRef::Parent => parent,
            NodeRef::Child(name) => self.child(from, name),
            NodeRef::Sibling(name) => self.child(parent?, name),
            NodeRef::Named(name) => self.lineage(from).find_map(|node| {
                (self.site(node).node.name == *name)
                    .then_some(node)
                    .or_else(|| self.child(node, name))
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
