//! A copy of the spec's state, moved on by messages that have not been sent yet.

use std::sync::Arc;

use bumpalo::Bump;

use crate::expr::{Decoding, Env, Expr, KindId, KindSet, Message, Node, StateRef, Store, Stored};
use crate::model::event::Side;
use crate::monitor::{Owner, Past, State};
use crate::spec::{Assignment, Spec, Turn};

/// How far ahead of the traffic a shadow is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Horizon {
    /// The bytes are about to leave. The state is the real one, and any reply may come.
    Now,
    /// Nothing has connected. Requests are taken to succeed, and what replies hold is open.
    Beforehand,
}

#[derive(Clone)]
pub struct Shadow {
    pub spec: Arc<Spec>,
    pub horizon: Horizon,
    conversation: Store,
    device: Store,
}

impl Shadow {
    pub fn of_live(spec: &Arc<Spec>, env: &Env<'_>) -> Shadow {
        let [conversation, device] = env.state.map(Store::clone);
        Shadow { spec: Arc::clone(spec), horizon: Horizon::Now, conversation, device }
    }

    /// As at the start of a run.
    pub fn fresh(spec: &Arc<Spec>) -> Shadow {
        let conversation = State::new(spec, Owner::Conversation, Past::None).values;
        let device = State::new(spec, Owner::Device, Past::None).values;
        Shadow { spec: Arc::clone(spec), horizon: Horizon::Beforehand, conversation, device }
    }

    pub fn env<'a>(&'a self, arena: &'a Bump) -> Env<'a> {
        Env { state: [&self.conversation, &self.device], ..Env::empty(arena) }
    }

    pub fn reconnect(&mut self) {
        self.conversation = State::new(&self.spec, Owner::Conversation, Past::None).values;
    }

    pub fn forget(&mut self) {
        self.conversation.forget();
        self.device.forget();
    }

    /// Keeps only what holds in both. True when that changed anything.
    pub fn join(&mut self, other: &Shadow) -> bool {
        let of_conversation = self.conversation.join(&other.conversation);
        self.device.join(&other.device) || of_conversation
    }

    /// Unknown where the value hangs on something that is still to come.
    pub fn value(&self, node: &Node, env: &Env<'_>) -> Stored {
        if self.is_guess(node, env) { Stored::Unknown } else { node.eval(env).into() }
    }

    pub fn truth(&self, node: &Node, env: &Env<'_>) -> Option<bool> {
        if self.is_guess(node, env) { None } else { node.test(env) }
    }

    /// For a `when`, which holds if it is absent.
    pub fn applies(&self, when: Option<&Expr>, env: &Env<'_>) -> Option<bool> {
        when.map_or(Some(true), |when| self.truth(&when.node, env))
    }

    /// `known` and `orValue` give a definite answer for a value that has only not arrived yet.
    fn is_guess(&self, node: &Node, env: &Env<'_>) -> bool {
        let is_to_come = |leaf: &Node| {
            let is_open = match leaf {
                Node::State(..) | Node::Variable(_) | Node::Fact(_) | Node::Meta(..) => {
                    self.horizon == Horizon::Beforehand
                }
                _ => leaf.role().is_some_and(|role| env.message(role).is_none_or(is_sketch)),
            };
            is_open && !leaf.eval(env).is_known()
        };
        node.any(&|node| match node {
            Node::Known(inner) => inner.any(&is_to_come),
            Node::OrValue(pair) => pair[0].any(&is_to_come),
            _ => false,
        })
    }

    /// Takes a message of the host, and whichever reply it may get.
    pub fn send(&mut self, message: &Message, expected: Option<&KindSet>) {
        let spec = Arc::clone(&self.spec);
        let (Some(kind), true) = (message.kind, message.is_well_formed()) else {
            return self.forget();
        };
        self.update(&spec.on_message[kind.0], [Some(message), Some(message), None]);
        self.answer(message, expected);
    }

    /// Keeps what holds whichever reply the request gets.
    pub fn answer(&mut self, request: &Message, expected: Option<&KindSet>) {
        let spec = Arc::clone(&self.spec);
        let Some(kind) = request.kind else { return };
        let horizon = self.horizon;
        let mut replies = spec.kind(kind).replies.iter().filter(|id| match (horizon, expected) {
            (Horizon::Now, _) => true,
            (Horizon::Beforehand, Some(expected)) => expected.contains(*id),
            (Horizon::Beforehand, None) => !spec.kind(*id).failure,
        });
        let after_reply = |shadow: &mut Shadow, id: KindId| {
            let reply = sketch(id, Side::Device);
            shadow.update(&spec.on_message[id.0], [Some(&reply), Some(request), Some(&reply)]);
            shadow.update(&spec.on_reply[kind.0], [Some(request), Some(request), Some(&reply)]);
        };
        // Most requests have one reply to expect, and that takes no copy of the state.
        let Some(first) = replies.next() else { return };
        let mut others: Vec<_> = replies.map(|id| (self.clone(), id)).collect();
        after_reply(self, first);
        for (other, id) in &mut others {
            after_reply(other, *id);
            self.join(other);
        }
    }

    /// Forgets whatever the messages that the device sends by itself may have changed meanwhile.
    pub fn let_time_pass(&mut self) {
        let (spec, arena) = (Arc::clone(&self.spec), Bump::new());
        let mut idle = Vec::new();
        for (id, (kind, reactions)) in spec.kinds.iter().zip(&spec.on_message).enumerate() {
            if kind.from != Some(Side::Host) && kind.turn != Turn::Reply {
                let all = reactions.iter().map(|index| &spec.reactions[*index]);
                idle.extend(
                    all.filter(|it| !it.assignments().is_empty()).map(|it| (KindId(id), it)),
                );
            }
        }
        // What one update makes unknown may let another apply.
        while let Some(index) = idle.iter().position(|(kind, reaction)| {
            let message = sketch(*kind, Side::Device);
            let env = self.env(&arena).about(&message, None);
            self.applies(reaction.when.as_ref(), &env) != Some(false)
        }) {
            for Assignment { variable, .. } in idle.swap_remove(index).1.assignments() {
                self.store(*variable).set(variable.index, None, Stored::Unknown);
            }
        }
    }

    fn update(&mut self, reactions: &[usize], messages: [Option<&Message>; 3]) {
        let (spec, arena) = (Arc::clone(&self.spec), Bump::new());
        for reaction in reactions.iter().map(|index| &spec.reactions[*index]) {
            if reaction.assignments().is_empty() {
                continue;
            }
            let env = Env { messages, ..self.env(&arena) };
            let applies = self.applies(reaction.when.as_ref(), &env);
            if applies == Some(false) {
                continue;
            }
            let mut changes = Vec::new();
            for Assignment { variable, key, value, .. } in reaction.assignments() {
                changes.push(match (applies, env.key(key)) {
                    (Some(_), Some(key)) => (*variable, key, self.value(&value.node, &env)),
                    (_, key) => (*variable, key.flatten(), Stored::Unknown),
                });
            }
            for (variable, key, value) in changes {
                self.store(variable).set(variable.index, key, value);
            }
        }
    }

    fn store(&mut self, variable: StateRef) -> &mut Store {
        if variable.of_device { &mut self.device } else { &mut self.conversation }
    }
}

/// A message of which only the kind is known so far. It has no bytes.
pub fn sketch(kind: KindId, from: Side) -> Message {
    Message { kind: Some(kind), decoding: Decoding::WellFormed, ..Message::new(from) }
}

pub fn is_sketch(message: &Message) -> bool {
    message.wire_size == 0
}

/// Whether the expression reads state that is unknown.
pub fn reads_unknown_state(node: &Node, env: &Env<'_>) -> bool {
    node.any(&|leaf| matches!(leaf, Node::State(..)) && !leaf.eval(env).is_known())
}
