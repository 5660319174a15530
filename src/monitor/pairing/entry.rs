//! A request that waits for its reply.

use std::sync::Arc;
use std::time::Duration;

use super::PairKey;
use crate::expr::Message;
use crate::model::time::Time;
use crate::spec::{Spec, Stage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owed {
    /// A reply must come.
    Firm,
    /// One of its replies may come.
    Optional,
    /// The same, but so much has happened since that the reply says nothing about the request.
    Stale,
    /// Anything may come, or nothing.
    Anything,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub request: Arc<Message>,
    pub key: Option<PairKey>,
    pub owed: Owed,
    /// When its budget started.
    pub since: Time,
    /// When the latest of its replies came, if it gets several.
    pub last_reply: Option<Time>,
    /// Its deadline is still to be judged.
    pub timed: bool,
    /// Its reply time is still to be measured.
    pub measured: bool,
    /// It may be the end of another message, so a reply of the wrong kind is no fault.
    pub doubtful: bool,
    /// Nothing is known of its reply, except that it comes before those to later requests.
    pub keeps_turn: bool,
    /// How often it was sent again over UDP. Each copy may get a reply of its own.
    pub copies: u8,
}

impl Entry {
    pub fn new(request: Arc<Message>, key: Option<PairKey>, owed: Owed) -> Entry {
        Entry {
            since: request.time,
            request,
            key,
            owed,
            last_reply: None,
            timed: true,
            measured: true,
            doubtful: false,
            keeps_turn: false,
            copies: 0,
        }
    }

    /// A message whose key could not be read may belong to any other.
    #[inline]
    pub(super) fn goes_with(&self, key: Option<PairKey>) -> bool {
        key.is_none() || self.key.is_none() || self.key == key
    }

    #[inline]
    pub fn awaits_acknowledgement(&self, spec: &Spec) -> bool {
        self.last_reply.is_none()
            && spec.kind_of(&self.request).is_some_and(|kind| kind.acknowledgement.is_some())
    }

    #[inline]
    pub(super) fn accepts(&self, spec: &Spec, reply: &Message) -> bool {
        let Some(kind) = spec.kind_of(&self.request) else { return false };
        if !reply.is_well_formed() || !kind.replies.holds(reply) {
            return false;
        }
        // Of a request that is no longer firm, some replies may have passed unseen.
        if kind.acknowledgement.is_none() || self.owed != Owed::Firm {
            return true;
        }
        (kind.stage_of(reply) == Stage::Acknowledgement) == self.last_reply.is_none()
    }

    /// The budget for the reply that must come next.
    #[inline]
    pub fn budget(&self, spec: &Spec) -> Option<Duration> {
        let kind = spec.kind_of(&self.request)?;
        if self.awaits_acknowledgement(spec) {
            kind.budget_for(Stage::Acknowledgement).or(kind.budget)
        } else {
            kind.budget
        }
    }

    /// No reply is owed any more, though one may still come.
    pub(super) fn release(&mut self) {
        self.owed = Owed::Optional;
        self.timed = false;
    }
}
