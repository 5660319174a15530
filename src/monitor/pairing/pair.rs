//! Finds the request that a reply answers, or else what explains the reply.

use std::sync::Arc;
use std::time::Duration;

use super::{Entry, Owed, PairKey, Pending};
use crate::expr::Message;
use crate::spec::{Order, Spec, Stage};

/// How long after a hole a keyed reply may still belong to a request that was not seen.
const UNSEEN_REQUEST_LIFE: Duration = Duration::from_secs(30);

pub enum Pairing {
    Answers(Entry),
    /// It answers a later request, which shows that these earlier ones got no reply.
    Overtakes(Entry, Vec<Arc<Message>>),
    /// The reply is malformed, or not of a kind that the request allows at this point.
    Fails(Entry),
    /// Nothing can be said of the reply.
    Excused(Option<Arc<Message>>),
    /// It answers a request that the evidence lacks.
    RequestUnseen,
    Unasked,
}

/// What becomes of a request once a reply is paired with it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Done,
    /// The real reply may still follow, or that to a copy of the request.
    Lingers,
    /// The reply is one of several, and not the last.
    GoesOn,
}

impl Pending {
    /// Whether a request that still waits allows this reply.
    pub fn awaits(&self, spec: &Spec, reply: &Message, key: Option<PairKey>) -> bool {
        self.entries.iter().any(|entry| entry.goes_with(key) && entry.accepts(spec, reply))
    }

    /// Tries the explanations of a reply in turn, from the most innocent to the least.
    pub fn pair(&mut self, spec: &Spec, reply: &Message, key: Option<PairKey>) -> Pairing {
        let key = key.map(|key| self.readdress(key));
        let may_come_unasked = spec.kind_of(reply).is_some_and(|kind| kind.unsolicited);
        let is_owed = |entry: &Entry, owed| entry.owed == owed && entry.goes_with(key);
        let takes_it = |entry: &Entry, owed| is_owed(entry, owed) && entry.accepts(spec, reply);

        // The usual case: the request whose turn it is allows this reply.
        let due = self.entries.iter().position(|entry| is_owed(entry, Owed::Firm));
        let taker = self.entries.iter().position(|entry| takes_it(entry, Owed::Firm));
        // But a request ahead of it may be sure to get a reply, of which nothing else is known.
        let ahead = due.unwrap_or(0);
        if let Some(index) = self.entries.iter().take(ahead).position(|entry| entry.keeps_turn)
            && !may_come_unasked
        {
            return Pairing::Excused(Some(self.take(spec, index, reply).request));
        }
        if let Some(index) = taker {
            // An acknowledgement may run ahead of the last replies to earlier requests.
            let stage = spec.stage_of(&self.entries[index].request, reply);
            if taker == due || stage == Stage::Acknowledgement {
                return Pairing::Answers(self.answer_firm(spec, index, reply));
            }
        }
        // It is late, or the real reply after an error that came unasked. The latest is likeliest.
        if let Some(index) = self.entries.iter().rposition(|it| takes_it(it, Owed::Optional)) {
            return Pairing::Answers(self.take(spec, index, reply));
        }
        // A request can explain it of which too little is known to judge the reply.
        let stale = self.entries.iter().position(|entry| takes_it(entry, Owed::Stale));
        let odd = || self.entries.iter().position(|entry| is_owed(entry, Owed::Anything));
        if let Some(index) = stale.or_else(odd) {
            return Pairing::Excused(Some(self.take(spec, index, reply).request));
        }
        // Its request may have been sent before the capture began, or in a hole.
        if reply.is_well_formed() && !may_come_unasked && self.may_answer_unseen(reply, key) {
            return Pairing::RequestUnseen;
        }
        // Only a later request allows it. One missing reply is likelier than a run of wrong ones.
        if let Some(index) = taker {
            let passed_over = self.pass_over(index, key);
            let index = self.entries.iter().position(|entry| takes_it(entry, Owed::Firm));
            let entry = self.answer_firm(spec, index.unwrap_or_default(), reply);
            return Pairing::Overtakes(entry, passed_over);
        }
        // It needs no request, so it is not held against the one that waits.
        if may_come_unasked {
            return if reply.is_well_formed() { Pairing::Excused(None) } else { Pairing::Unasked };
        }
        // It is the wrong reply. The right one may still follow, and is then not a second fault.
        if let Some(index) = due {
            let entry = self.dispose(index, Fate::Lingers, reply);
            if entry.doubtful && reply.is_well_formed() {
                return Pairing::RequestUnseen;
            }
            return Pairing::Fails(entry);
        }
        // Nobody asked. If it only has a wrong key, that is one fault and not also a missing reply.
        if let Some(first) = self.firm_mut().next() {
            first.owed = Owed::Optional;
        }
        Pairing::Unasked
    }

    /// A reply to a client that has never asked has a wrong address, which rules can then judge.
    #[inline]
    fn readdress(&self, key: PairKey) -> PairKey {
        if self.clients.contains(&key.client) {
            return key;
        }
        let keys = || self.entries.iter().filter_map(|entry| entry.key);
        keys().find(|own| *own == key).or(keys().find(|own| own.id == key.id)).unwrap_or(key)
    }

    fn may_answer_unseen(&self, reply: &Message, key: Option<PairKey>) -> bool {
        let Some(since) = self.unseen_since else { return false };
        if !self.order.is_keyed() {
            return true;
        }
        let is_second_reply = key.is_some() && self.answered_keys.contains(&key);
        reply.time.since(since) < UNSEEN_REQUEST_LIFE && !is_second_reply
    }

    /// Drops the requests with this key that stand before `index`, and gives the firm ones.
    fn pass_over(&mut self, index: usize, key: Option<PairKey>) -> Vec<Arc<Message>> {
        let mut unanswered = Vec::new();
        let mut position = 0;
        self.entries.retain(|entry| {
            position += 1;
            let is_passed = position <= index && entry.goes_with(key);
            if is_passed && entry.owed == Owed::Firm {
                unanswered.push(Arc::clone(&entry.request));
            }
            !is_passed
        });
        // The replies have been one behind ever since the host gave up on one.
        if let (Some(blamed), Some(given_up)) = (unanswered.first_mut(), self.given_up.take()) {
            *blamed = given_up;
        }
        unanswered
    }

    fn answer_firm(&mut self, spec: &Spec, index: usize, reply: &Message) -> Entry {
        let is_queued = self.order == Order::Queued
            && self.entries.iter().take(index).any(|earlier| earlier.owed == Owed::Firm);
        let mut entry = self.take(spec, index, reply);
        if is_queued {
            // Its turn has not come, so none of its time has run.
            entry.since = reply.time;
            entry.measured = false;
        }
        self.in_step = true;
        if self.entries.is_empty() || spec.more_follow(&entry.request, reply) {
            return entry;
        }
        if !self.order.is_keyed() {
            // Had the reply been an earlier request's, one more of its kind would be on the way.
            let mut position = 0;
            self.entries.retain_mut(|earlier| {
                position += 1;
                if position > index || earlier.owed == Owed::Anything {
                    return true;
                }
                earlier.owed = Owed::Stale;
                earlier.accepts(spec, reply)
            });
        }
        // The next request's turn comes only now.
        if self.order != Order::Any
            && let Some(next) = self.firm_mut().next()
        {
            next.since = next.since.max(reply.time);
        }
        entry
    }

    #[inline]
    fn take(&mut self, spec: &Spec, index: usize, reply: &Message) -> Entry {
        let entry = &mut self.entries[index];
        let may_come_unasked = spec.kind_of(reply).is_some_and(|kind| kind.unsolicited);
        let fate = if spec.more_follow(&entry.request, reply) {
            Fate::GoesOn
        } else if entry.copies > 0 {
            entry.copies -= 1;
            Fate::Lingers
        } else if may_come_unasked && entry.owed != Owed::Anything {
            Fate::Lingers
        } else {
            Fate::Done
        };
        self.dispose(index, fate, reply)
    }

    /// Gives the entry as it was before the reply.
    #[inline]
    fn dispose(&mut self, index: usize, fate: Fate, reply: &Message) -> Entry {
        if fate != Fate::GoesOn {
            self.answered_keys.rotate_right(1);
            self.answered_keys[0] = self.entries[index].key;
        }
        if fate == Fate::Done
            && let Some(entry) = self.entries.remove(index)
        {
            return entry;
        }
        let kept = &mut self.entries[index];
        let entry = kept.clone();
        kept.last_reply = Some(reply.time);
        if fate == Fate::Lingers {
            kept.measured = false;
            if kept.owed == Owed::Firm {
                kept.owed = Owed::Optional;
            }
        }
        entry
    }
}
