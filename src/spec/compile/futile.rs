//! Spots conditions whose outcome is settled before any message is seen.

use super::names::Names;
use crate::expr::{self, Binding, Expr, KindSet, Node, Role, Scope, Stored};

/// With no names in view, only a condition of literals compiles.
struct NoNames;

impl Scope for NoNames {
    fn lookup(&self, _: &str) -> Option<Binding> {
        None
    }

    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    fn kind_test(&self, _: &str, _: &str) -> Result<(Role, KindSet), String> {
        Err(String::new())
    }
}

impl Names<'_> {
    /// The truth of a condition that no message and no profile can change.
    pub fn foregone(&self, text: &str, condition: &Expr) -> Option<bool> {
        match &condition.node {
            Node::Constant(Stored::Bool(truth)) => {
                expr::compile(text, &NoNames).ok().map(|_| *truth)
            }
            node => compares_with_itself(node),
        }
    }

    /// Whether a value is unknown for every message in view.
    pub fn never_knows(&self, node: &Node) -> bool {
        let mut parts = node.children().iter();
        match node {
            Node::Field(role, id) | Node::Printed(role, id) => {
                !self.fields(*role).any(|field| field.id == *id)
            }
            Node::Meta(role, _) | Node::Is(role, _) => self.roles[*role as usize].is_empty(),
            Node::Known(_) | Node::List(_) => false,
            Node::And(_) | Node::Or(_) | Node::OrValue(_) => {
                parts.all(|part| self.never_knows(part))
            }
            Node::Choose(_) | Node::Each(..) => parts.take(1).any(|part| self.never_knows(part)),
            _ => parts.any(|part| self.never_knows(part)),
        }
    }
}

fn compares_with_itself(node: &Node) -> Option<bool> {
    match (node, node.children()) {
        (Node::Not(inner), _) => compares_with_itself(inner).map(|truth| !truth),
        (Node::Equal(_), [Node::Field(role, field), Node::Field(other_role, other_field)]) => {
            (role == other_role && field == other_field).then_some(true)
        }
        _ => None,
    }
}
