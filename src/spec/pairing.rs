//! How requests and replies go together.

use std::time::Duration;

use super::{Kind, Spec, Turn};
use crate::expr::{Expr, FieldId, KindSet, Message};

#[derive(Debug, Default)]
pub struct PairingRules {
    /// Empty when replies come in the order of their requests.
    pub key: Vec<KeyPart>,
    /// What tells apart the clients of one connection, which may use the same keys.
    pub client: Vec<KeyPart>,
    pub order: Order,
    /// A request for which this holds may get any reply, or none.
    pub excused: Option<Expr>,
}

/// A field of the request, and the field of the reply that repeats it.
#[derive(Clone, Copy, Debug)]
pub struct KeyPart {
    pub request: FieldId,
    pub reply: FieldId,
}

impl KeyPart {
    #[inline]
    pub fn field_in(self, turn: Turn) -> FieldId {
        if turn == Turn::Reply { self.reply } else { self.request }
    }
}

impl PairingRules {
    /// Whether the field only tells which request a reply belongs to.
    pub fn is_key(&self, field: FieldId) -> bool {
        self.echoes().any(|(reply, request)| request == field || reply == field)
    }

    /// Each key field of a reply, with the request's field that it repeats.
    pub fn echoes(&self) -> impl Iterator<Item = (FieldId, FieldId)> + '_ {
        self.key.iter().chain(&self.client).map(|part| (part.reply, part.request))
    }
}

/// The order in which the requests that are open at once get their replies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// There is no key, and they are answered in turn.
    #[default]
    InTurn,
    /// There is no key, and a new request ends the wait for the last one's reply.
    OneAtATime,
    /// They have a key, and are carried out in turn.
    Queued,
    /// They have a key, and are answered in any order.
    Any,
}

impl Order {
    #[inline]
    pub fn is_keyed(self) -> bool {
        matches!(self, Order::Queued | Order::Any)
    }
}

/// Replies that come before the last one.
#[derive(Clone, Debug)]
pub struct EarlyReplies {
    pub kinds: KindSet,
    pub budget: Option<Duration>,
}

/// A reply's place among the replies to one request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// It comes first, and once.
    Acknowledgement,
    /// Any number may come before the last.
    Partial,
    Last,
}

impl Kind {
    #[inline]
    pub fn stage_of(&self, reply: &Message) -> Stage {
        let has_it = |replies: &EarlyReplies| replies.kinds.holds(reply);
        if self.acknowledgement.as_ref().is_some_and(has_it) {
            Stage::Acknowledgement
        } else if self.partial_replies.as_ref().is_some_and(has_it) {
            Stage::Partial
        } else {
            Stage::Last
        }
    }

    #[inline]
    pub fn budget_for(&self, stage: Stage) -> Option<Duration> {
        match stage {
            Stage::Acknowledgement => self.acknowledgement.as_ref()?.budget,
            Stage::Partial => self.partial_replies.as_ref()?.budget,
            Stage::Last => self.budget,
        }
    }

    /// Whether any of its replies has a time budget.
    pub fn is_timed(&self) -> bool {
        let stages = [Stage::Acknowledgement, Stage::Partial, Stage::Last];
        stages.into_iter().any(|stage| self.budget_for(stage).is_some())
    }
}

impl Spec {
    #[inline]
    pub fn stage_of(&self, request: &Message, reply: &Message) -> Stage {
        if request.is_well_formed() {
            return self.kind_of(request).map_or(Stage::Last, |kind| kind.stage_of(reply));
        }
        // A garbled request may be answered as any other is.
        let mut stages = self.kinds.iter().map(|kind| kind.stage_of(reply));
        stages.find(|stage| *stage != Stage::Last).unwrap_or(Stage::Last)
    }

    /// Whether the request gets another reply after this one.
    #[inline]
    pub fn more_follow(&self, request: &Message, reply: &Message) -> bool {
        self.stage_of(request, reply) != Stage::Last
    }
}
