//! Runs a compiled expression. What cannot be worked out is unknown, never an error.

use std::collections::VecDeque;

use bumpalo::Bump;

use super::node::Loop;
use super::operators::{
    all, calculate, call, call_for_truth, compare, equal, extract, filter, index, is_in, is_known,
    join, list, map, matches, negate, or_value, substitute, truth_of, value_of,
};
use super::{
    Expr, Fact, FieldId, Key, Message, Meta, Node, Role, Scalar, StateRef, Store, Stored, Value,
};
use crate::model::time::Time;

/// What conditions can know of a connection.
#[derive(Clone, Debug, Default)]
pub struct Connection {
    pub now: Time,
    /// When it opened or was first seen. `None` once it has closed.
    pub open_since: Option<Time>,
    /// How many bytes the host has sent since connecting.
    pub host_bytes: Option<u64>,
    /// The latest offsets in the host's stream at which a frame could start, in rising order.
    pub frame_starts: VecDeque<u64>,
    /// The number of the message being encoded, counted from 1.
    pub sequence: i64,
    pub host_ip: String,
    pub device_ip: String,
    pub authority: String,
    pub path: String,
    /// Before a replay: the least and the greatest reach of its moves.
    pub replay_reach: Option<[f64; 2]>,
}

/// Everything that an expression can read.
#[derive(Clone, Copy)]
pub struct Env<'a> {
    /// By `Role`.
    pub messages: [Option<&'a Message>; 3],
    /// The conversation's state, then the device's.
    pub state: [&'a Store; 2],
    pub connection: Option<&'a Connection>,
    pub variables: &'a [Stored],
    pub locals: &'a [Value<'a>],
    pub arena: &'a Bump,
}

impl<'a> Env<'a> {
    pub fn empty(arena: &'a Bump) -> Env<'a> {
        static NO_STATE: Store = Store::EMPTY;
        Env {
            messages: [None; 3],
            state: [&NO_STATE; 2],
            connection: None,
            variables: &[],
            locals: &[],
            arena,
        }
    }

    /// With `message` in view: as the reply to `request` if there is one, or else as a request itself.
    #[inline]
    pub fn about(self, message: &'a Message, request: Option<&'a Message>) -> Env<'a> {
        Env { messages: [Some(message), request.or(Some(message)), Some(message)], ..self }
    }

    #[inline]
    pub fn message(&self, role: Role) -> Option<&'a Message> {
        self.messages[role as usize]
    }

    /// The key of a state variable: `Some(None)` when it takes none, and `None` when it is unknown.
    #[inline(always)]
    pub fn key(&self, parts: &'a [Node]) -> Option<Option<Key>> {
        Some(match parts {
            [] => None,
            [only] => Some(Key([self.key_part(only)?, 0])),
            [first, second, ..] => Some(Key([self.key_part(first)?, self.key_part(second)?])),
        })
    }

    #[inline(always)]
    fn key_part(&self, part: &'a Node) -> Option<i64> {
        part.plain_integer(self).or_else(|| self.computed_key_part(part))
    }

    #[inline(never)]
    fn computed_key_part(&self, part: &'a Node) -> Option<i64> {
        Key::part(part.eval(self))
    }

    #[inline(always)]
    pub fn store(&self, variable: StateRef) -> &'a Store {
        let [of_conversation, of_device] = self.state;
        if variable.of_device { of_device } else { of_conversation }
    }

    #[inline(always)]
    fn state(&self, variable: &StateRef, key: &'a [Node]) -> Option<&'a Stored> {
        let store = self.store(*variable);
        match key {
            [] => store.get(variable.index, None),
            _ => self.entry(store, variable.index, key),
        }
    }

    #[inline(never)]
    fn entry(&self, store: &'a Store, index: usize, key: &'a [Node]) -> Option<&'a Stored> {
        store.get(index, self.key(key)?)
    }

    #[inline]
    fn meta(&self, role: Role, meta: Meta) -> Option<Value<'a>> {
        let message = self.message(role)?;
        Some(match meta {
            Meta::Time => Value::Int(message.timed.then_some(message.time.0)?),
            Meta::WireSize => Value::Int(message.wire_size as i64),
            Meta::StreamEnd => Value::Int(message.stream_end? as i64),
            Meta::ExactCase => Value::Bool(message.exact_case),
        })
    }

    fn printed(&self, role: Role, field: FieldId) -> Option<Value<'a>> {
        let message = self.message(role)?;
        let slot = message.slot(field);
        if slot.value == Scalar::Absent {
            return None;
        }
        Some(Value::Bytes(message.bytes(slot.wire)))
    }

    #[inline]
    fn fact(&self, fact: Fact) -> Option<Value<'a>> {
        let connection = self.connection?;
        // A serial line has no addresses.
        let text = |text: &'a str| match text {
            "" => Value::Unknown,
            text => Value::Bytes(text.as_bytes()),
        };
        Some(match fact {
            Fact::Age => Value::Int(connection.now.0.saturating_sub(connection.open_since?.0)),
            Fact::HostBytes => Value::Int(connection.host_bytes? as i64),
            // These are known only while a message is being encoded.
            Fact::Sequence if connection.sequence == 0 => Value::Unknown,
            Fact::Authority | Fact::Path
                if connection.sequence == 0 && connection.authority.is_empty() =>
            {
                Value::Unknown
            }
            Fact::Sequence => Value::Int(connection.sequence),
            Fact::HostIp => text(&connection.host_ip),
            Fact::DeviceIp => text(&connection.device_ip),
            Fact::Authority => Value::Bytes(connection.authority.as_bytes()),
            Fact::Path => Value::Bytes(connection.path.as_bytes()),
            Fact::LeastReach => Value::Float(connection.replay_reach?[0]),
            Fact::GreatestReach => Value::Float(connection.replay_reach?[1]),
        })
    }

    #[inline(never)]
    fn starts_frame(&self, offset: &'a Node) -> Option<bool> {
        let offset = offset.eval(self);
        let (starts, offset) = (&self.connection?.frame_starts, u64::try_from(offset.int()?).ok()?);
        (offset >= *starts.front()?).then(|| starts.binary_search(&offset).is_ok())
    }
}

impl Expr {
    #[inline]
    pub fn eval<'a>(&'a self, env: &Env<'a>) -> Value<'a> {
        self.node.eval(env)
    }

    /// Whether a condition is known to be true.
    #[inline]
    pub fn holds(&self, env: &Env<'_>) -> bool {
        self.node.test(env) == Some(true)
    }
}

impl Node {
    /// The commonest leaves are read in place, without a call.
    #[inline(always)]
    pub fn eval<'a>(&'a self, env: &Env<'a>) -> Value<'a> {
        let stored = match self {
            Node::Field(role, field) => {
                let Some(message) = env.message(*role) else { return Value::Unknown };
                return message.field(*field, env.arena);
            }
            Node::Constant(value) => Some(value),
            Node::State(variable, key) => env.state(variable, key),
            _ => return part_by_part(&self.compute(env)),
        };
        let Some(stored) = stored else { return Value::Unknown };
        stored.value(env.arena)
    }

    /// A field or constant that is an integer, as most operands are. `None` says nothing.
    #[inline(always)]
    pub(super) fn plain_integer(&self, env: &Env<'_>) -> Option<i64> {
        if let Node::Field(role, field) = self
            && let Scalar::Int(number) = env.message(*role)?.slots.get(field.0)?.value
        {
            return Some(number);
        }
        if let Node::Constant(Stored::Int(number)) = self { Some(*number) } else { None }
    }

    /// The truth of a condition, or `None` when it is unknown.
    pub fn test<'a>(&'a self, env: &Env<'a>) -> Option<bool> {
        match self {
            Node::Is(role, kinds) => Some(kinds.holds(env.message(*role)?)),
            Node::Field(role, field) => match env.message(*role)?.slots.get(field.0)?.value {
                Scalar::Bool(truth) => Some(truth),
                _ => None,
            },
            Node::Not(operand) => negate(operand, env),
            Node::Known(operand) => is_known(operand, env),
            Node::And(parts) => join(parts, env, false),
            Node::Or(parts) => join(parts, env, true),
            Node::Equal(pair) => equal(pair, env),
            Node::Compare(comparison, pair) => compare(*comparison, pair, env),
            Node::In(pair) => is_in(pair, env),
            Node::Matches(text, pattern) => matches(text, pattern, env),
            Node::StartsFrame(offset) => env.starts_frame(offset),
            Node::Each(Loop::All, outer, pair) => all(*outer, pair, env),
            Node::Call(function, arguments) => call_for_truth(function, arguments, env),
            _ => truth_of(self, env),
        }
    }

    fn compute<'a>(&'a self, env: &Env<'a>) -> Option<Value<'a>> {
        match self {
            Node::Constant(_) | Node::Field(..) | Node::State(..) => value_of(self, env),
            Node::Meta(role, meta) => env.meta(*role, *meta),
            Node::Fact(fact) => env.fact(*fact),
            Node::Variable(index) => Some(env.variables.get(*index)?.value(env.arena)),
            Node::Local(index) => env.locals.get(*index).copied(),
            Node::OrValue(pair) => or_value(pair, env),
            Node::Choose(parts) => value_of(&parts[if parts[0].test(env)? { 1 } else { 2 }], env),
            Node::Arithmetic(operator, domain, pair) => calculate(*operator, *domain, pair, env),
            Node::Printed(role, field) => env.printed(*role, *field),
            Node::Extract(text, pattern) => extract(text, pattern, env),
            Node::Substitute(pair, pattern) => substitute(pair, pattern, env),
            Node::Each(Loop::Map, outer, pair) => map(*outer, pair, env),
            Node::Each(Loop::Filter, outer, pair) => filter(*outer, pair, env),
            Node::Index(pair) => index(pair, env),
            Node::List(items) => list(items, env),
            Node::Call(function, arguments) => call(function, arguments, env),
            Node::Is(..)
            | Node::Not(_)
            | Node::Known(_)
            | Node::And(_)
            | Node::Or(_)
            | Node::Equal(_)
            | Node::Compare(..)
            | Node::In(_)
            | Node::Matches(..)
            | Node::StartsFrame(_)
            | Node::Each(Loop::All, ..) => self.test(env).map(Value::Bool),
        }
    }
}

/// Copying a value whole, just after its parts were written, stalls the processor.
#[inline(always)]
fn part_by_part<'a>(value: &Option<Value<'a>>) -> Value<'a> {
    match *value {
        None | Some(Value::Unknown) => Value::Unknown,
        Some(Value::Bool(truth)) => Value::Bool(truth),
        Some(Value::Int(number)) => Value::Int(number),
        Some(Value::Huge(number)) => Value::Huge(number),
        Some(Value::Float(number)) => Value::Float(number),
        Some(Value::Bytes(bytes)) => Value::Bytes(bytes),
        Some(Value::List(items)) => Value::List(items),
    }
}
