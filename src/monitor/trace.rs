//! What a monitor does with each message, step by step, for those who want to see why.

use super::{Monitor, Sighting};
use crate::expr::{Env, Expr, Message, Node, StateRef, Stored, Type, show};
use crate::outcome::LookResult;
use crate::spec::{RequirementId, Turn};

/// The steps that a message causes are sighted before that message.
#[derive(Debug)]
pub enum Trace {
    /// The first step of every conversation.
    Began {
        /// The two ends, host first.
        ends: String,
        /// Conversations with one device share its state.
        device: String,
        /// The state has its initial values. Otherwise it is unknown.
        from_start: bool,
    },
    /// A requirement may be ruled on several times for one message.
    Ruled {
        requirement: RequirementId,
        ruling: Ruling,
    },
    /// With no key, a keyed variable takes the value for every key.
    Set {
        variable: StateRef,
        key: Option<String>,
        value: Stored,
    },
    /// All state of the conversation and of its device became unknown.
    Forgot,
    Plotted {
        series: usize,
        value: f64,
    },
}

/// In rising order of weight, for when one message gets several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ruling {
    /// The rule applied, but read a value that is unknown.
    Unknown,
    Held,
    Broken,
}

/// A condition that each message of a spec is tested against, once it has changed the state.
#[derive(Clone)]
pub struct Query {
    pub spec: String,
    pub condition: Expr,
}

impl Monitor<'_> {
    #[inline]
    pub(super) fn trace(&mut self, step: Trace) {
        if self.shared.is_tracing {
            self.shared.sight(Sighting::Trace(step));
        }
    }

    #[inline]
    pub fn pass(&mut self, requirement: RequirementId) {
        self.tally.pass(requirement);
        if self.shared.is_tracing {
            self.trace(Trace::Ruled { requirement, ruling: Ruling::Held });
        }
        if self.is_explained(requirement) {
            self.note_look(LookResult::Held);
        }
    }

    /// Says so, before the message is sighted, if it meets a query.
    pub(super) fn answer_queries(&mut self, message: &Message, request: Option<&Message>) {
        let messages = match request {
            Some(request) => [Some(message), Some(request), Some(message)],
            None if self.spec.kind_of(message).is_some_and(|kind| kind.turn == Turn::Reply) => {
                [Some(message), None, Some(message)]
            }
            None => [Some(message), Some(message), None],
        };
        let env = Env { messages, ..self.env() };
        let mut queries = self.shared.queries.iter().filter(|query| query.spec == self.spec.name);
        if queries.any(|query| query.condition.holds(&env)) {
            self.shared.sight(Sighting::Match);
        }
    }
}

/// The key of a state variable as it is written in a condition. `None` when there is none, or it is unknown.
pub(super) fn key_text(parts: &[Node], env: &Env<'_>) -> Option<String> {
    env.key(parts)??;
    let parts: Vec<String> = parts.iter().map(|part| show(part.eval(env), &Type::Text)).collect();
    Some(parts.join(", "))
}
