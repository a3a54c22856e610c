//! Nodes and their conditions.

use std::io::Read;

use exec_core::limits::{MAX_NODE_DEPTH, MAX_NODES};
use exec_core::model::{Body, Identifier, Name, Node, Role};
use exec_core::{Condition, Diagnostic, NodeKind};

use super::{Element, Parser, Tag, with_stack};
use crate::literal::is_not;
use crate::xml::Key;

const NODE_HOLDS: &str = "<NodeId>, <NodeBody>, conditions, <VariableDeclarations>, <Interface>, \
    <UsingMutex>, <Priority> and <Comment>";

impl<R: Read> Parser<R> {
    pub(super) fn node(&mut self, element: &Element) -> Node {
        self.nodes += 1;
        self.node_depth += 1;
        if self.nodes > MAX_NODES {
            let message = format!("the plan has more than the limit of {MAX_NODES} nodes");
            self.xml.stop(Diagnostic::error(element.span, message));
        }
        if self.node_depth > MAX_NODE_DEPTH {
            let message = format!("nodes are nested deeper than the limit of {MAX_NODE_DEPTH}");
            self.xml.stop(Diagnostic::error(element.span, message));
        }
        let node = with_stack(self.node_depth, || self.node_within_limits(element));
        self.node_depth -= 1;
        node
    }

    fn node_within_limits(&mut self, element: &Element) -> Node {
        let (kind, statement) = self.node_attributes(element);
        let mut node = Node::new(Name::default(), element.span, Body::Empty);
        let (mut id, mut body) = (None, None);
        while let Some(child) = self.child() {
            match child.tag {
                Tag::NodeId => self.once(&mut id, &child, Self::node_id),
                Tag::NodeBody => self.once(&mut body, &child, Self::node_body),
                Tag::Condition(condition) => self.condition(&child, condition, &mut node),
                Tag::VariableDeclarations => self.local_declarations(&child, &mut node),
                Tag::Interface => self.interface(&child, &mut node.variables),
                Tag::UsingMutex => {
                    let used = self.mutex_names(&child);
                    node.mutexes.get_or_insert_default().used.extend(used);
                }
                Tag::Priority => self.once(&mut node.priority, &child, |parser, priority| {
                    parser.count(priority, i32::MAX as usize - 1)
                }),
                Tag::Comment => {
                    let comment = self.names.get(self.xml.text(&child));
                    node.comment.get_or_insert(comment);
                }
                Tag::Annotation => self.xml.skip::<Tag>(),
                _ => self.unexpected(&child, element, NODE_HOLDS),
            }
        }
        if let Some((name, generated)) = self.required(id, element, "a <NodeId>") {
            node.name = name;
            node.statement = statement.filter(|_| generated);
        }
        node.body = self.body_of_kind(element, body, kind);
        self.default_resource_priorities(&mut node);
        // A local's initial value may read the interface, wherever that is written.
        node.variables
            .sort_by_key(|variable| variable.role == Role::Local);
        node.variables.shrink_to_fit();
        node
    }

    /// The node's stated kind, and the statement that it was translated from.
    fn node_attributes(&mut self, element: &Element) -> (Option<NodeKind>, Option<Name>) {
        let statement = self
            .xml
            .attribute(Key::Statement)
            .map(|text| self.names.get(text));
        let Some(text) = self.xml.attribute(Key::NodeType) else {
            return (None, statement);
        };
        let kind = NodeKind::from_name(text);
        if kind.is_none() {
            let error = Diagnostic::error(element.span, is_not(text, "a NodeType"))
                .suggesting(text, NodeKind::ALL.iter().map(|kind| kind.name()));
            self.xml.report(error);
        }
        (kind, statement)
    }

    /// The name, and whether a translator made it up.
    fn node_id(&mut self, element: &Element) -> (Name, bool) {
        let generated = matches!(self.xml.attribute(Key::Generated), Some("1" | "true"));
        (self.name(element), generated)
    }

    fn condition(&mut self, element: &Element, condition: Condition, node: &mut Node) {
        if node.conditions.iter().any(|(seen, _)| *seen == condition) {
            return self.repeated(element);
        }
        let expression = self.only_expression(element);
        node.conditions.reserve_exact(1);
        node.conditions.push((condition, expression));
    }

    pub(super) fn mutex_names(&mut self, element: &Element) -> Vec<Identifier> {
        let names = self.list(element, (Tag::Name, "<Name>"), |parser, name| {
            Some(parser.identifier(name))
        });
        self.required(names.first(), element, "a <Name>");
        names
    }

    /// Checks a node's `<NodeBody>`, if it has one, against its `NodeType`, if it has one.
    fn body_of_kind(
        &mut self,
        element: &Element,
        body: Option<Option<Body>>,
        kind: Option<NodeKind>,
    ) -> Body {
        match (&body, kind) {
            (Some(Some(body)), Some(kind)) if body.kind() != kind => {
                let found = body.kind();
                let message = format!("the NodeType is {kind}, but the node's body is <{found}>");
                self.error(element.span, message);
            }
            (None, Some(kind)) if kind != NodeKind::Empty => {
                let what = format!("a <NodeBody>, since its NodeType is {kind}");
                self.xml.missing(element, &what);
            }
            _ => {}
        }
        body.flatten().unwrap_or(Body::Empty)
    }
}
