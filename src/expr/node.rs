//! A compiled expression: every name has become an index.

use super::functions::Function;
use super::{FieldId, KindSet, Pattern, Stored, Type};

#[derive(Clone, Debug)]
pub struct Expr {
    pub node: Node,
    pub ty: Type,
}

/// Which message a name refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Message,
    Request,
    Reply,
}

/// What every message has, whatever its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meta {
    Time,
    WireSize,
    StreamEnd,
    ExactCase,
}

/// What is known of the connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    Age,
    HostBytes,
    Sequence,
    HostIp,
    DeviceIp,
    Authority,
    Path,
    LeastReach,
    GreatestReach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StateRef {
    /// It is shared by all conversations with one device.
    pub of_device: bool,
    pub index: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
}

/// How to calculate. The operands' types decide, and not the values that they happen to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// Integers, durations and times; also the joining of texts and of lists.
    Exact,
    Real,
    /// A duration times or by a number, to the nearest nanosecond.
    Rounded,
}

/// What to make of a list and a body that sees each item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loop {
    All,
    Map,
    Filter,
}

#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is quicker to dispatch on than one folded into a field.
pub enum Node {
    Constant(Stored),
    Field(Role, FieldId),
    /// A field as it stood on the wire.
    Printed(Role, FieldId),
    Meta(Role, Meta),
    Is(Role, KindSet),
    State(StateRef, Vec<Node>),
    Fact(Fact),
    StartsFrame(Box<Node>),
    /// A scenario's variable.
    Variable(usize),
    /// A variable of `all` or `exists`, counted from the outermost.
    Local(usize),
    Not(Box<Node>),
    Known(Box<Node>),
    OrValue(Box<[Node; 2]>),
    And(Vec<Node>),
    Or(Vec<Node>),
    Choose(Box<[Node; 3]>),
    Equal(Box<[Node; 2]>),
    Compare(Comparison, Box<[Node; 2]>),
    Arithmetic(Arithmetic, Domain, Box<[Node; 2]>),
    In(Box<[Node; 2]>),
    Index(Box<[Node; 2]>),
    List(Vec<Node>),
    Call(&'static Function, Vec<Node>),
    Matches(Box<Node>, Pattern),
    /// The text of the pattern's first group.
    Extract(Box<Node>, Pattern),
    /// A text, and what to put in the place of each match.
    Substitute(Box<[Node; 2]>, Pattern),
    /// A list and a body. The body sees this many outer locals, then the index and the item.
    Each(Loop, usize, Box<[Node; 2]>),
}

impl Node {
    pub fn children(&self) -> &[Node] {
        match self {
            Node::Constant(_) | Node::Field(..) | Node::Meta(..) | Node::Is(..) => &[],
            Node::Fact(_) | Node::Variable(_) | Node::Local(_) | Node::Printed(..) => &[],
            Node::StartsFrame(node)
            | Node::Not(node)
            | Node::Known(node)
            | Node::Extract(node, _)
            | Node::Matches(node, _) => std::slice::from_ref(node),
            Node::OrValue(pair)
            | Node::Equal(pair)
            | Node::Substitute(pair, _)
            | Node::In(pair)
            | Node::Index(pair)
            | Node::Each(_, _, pair) => &pair[..],
            Node::Compare(_, pair) | Node::Arithmetic(_, _, pair) => &pair[..],
            Node::Choose(parts) => &parts[..],
            Node::State(_, nodes)
            | Node::And(nodes)
            | Node::Or(nodes)
            | Node::List(nodes)
            | Node::Call(_, nodes) => nodes,
        }
    }

    /// Calls `visit` with this node and all below it, left to right.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Node)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }

    pub fn any(&self, test: &impl Fn(&Node) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    pub fn reads(&self, role: Role) -> bool {
        self.any(&|node| node.role() == Some(role))
    }

    /// The message that this very node reads.
    pub fn role(&self) -> Option<Role> {
        match self {
            Node::Field(role, _) | Node::Printed(role, _) => Some(*role),
            Node::Meta(role, _) | Node::Is(role, _) => Some(*role),
            _ => None,
        }
    }

    /// Whether it reads a field, a variable or a fact.
    pub fn is_leaf(&self) -> bool {
        matches!(
            self,
            Node::Field(..) | Node::Meta(..) | Node::State(..) | Node::Fact(_) | Node::Variable(_)
        )
    }

    /// Whether both read one field, variable or fact. The keys of state are not compared.
    pub fn is_same_leaf(&self, other: &Node) -> bool {
        match (self, other) {
            (Node::Field(role, id), Node::Field(other_role, other_id)) => {
                role == other_role && id == other_id
            }
            (Node::Meta(role, meta), Node::Meta(other_role, other)) => {
                role == other_role && meta == other
            }
            (Node::State(variable, _), Node::State(other, _)) => variable == other,
            (Node::Fact(fact), Node::Fact(other)) => fact == other,
            (Node::Variable(index), Node::Variable(other)) => index == other,
            _ => false,
        }
    }

    pub(super) fn size(&self) -> usize {
        1 + self.children().iter().map(Node::size).sum::<usize>()
    }

    pub(super) fn depth(&self) -> usize {
        1 + self.children().iter().map(Node::depth).max().unwrap_or(0)
    }

    /// The parts of `a && b && c`, or else the node itself.
    pub fn conjuncts(&self) -> &[Node] {
        if let Node::And(parts) = self { parts } else { std::slice::from_ref(self) }
    }
}

impl Expr {
    pub fn constant(&self) -> Option<&Stored> {
        if let Node::Constant(value) = &self.node { Some(value) } else { None }
    }
}
