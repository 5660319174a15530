//! Which request a reply answers.
//!
//! A request that may or may not still get a reply stays on as optional. That is what keeps one
//! missing, extra or unasked reply from shifting, and so failing, every exchange after it.

mod entry;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

pub use entry::{Entry, Owed, PairKey};

use crate::expr::Message;
use crate::model::time::Time;
use crate::spec::{Order, Spec, Stage};

/// The most requests that may wait for a reply at once, and the most bytes in them.
const MAX_PENDING: usize = 1024;
const MAX_PENDING_BYTES: usize = 16 << 20;
const MAX_OPTIONAL: usize = 16;
const REMEMBERED_KEYS: usize = 4;

/// How long after a hole a keyed reply may still belong to a request that was not seen.
const UNSEEN_REQUEST_LIFE: Duration = Duration::from_secs(30);
/// A host that waits this long and then goes on has given up, and is not pipelining.
const PATIENCE: Duration = Duration::from_millis(500);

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
    /// The real reply may still follow.
    Lingers,
    /// The reply is one of several, and not the last.
    GoesOn,
}

/// The requests of one side that may still get a reply, oldest first.
pub struct Pending {
    order: Order,
    entries: VecDeque<Entry>,
    /// Since when requests may have been sent unseen.
    unseen_since: Option<Time>,
    /// The last reply was paired with a firm request.
    in_step: bool,
    /// Replies may be passing unseen.
    deaf: bool,
    answered_keys: [Option<PairKey>; REMEMBERED_KEYS],
    /// The request that the host seems to have given up on.
    given_up: Option<Arc<Message>>,
}

impl Pending {
    pub fn new(order: Order, unseen_since: Option<Time>) -> Pending {
        Pending {
            order,
            entries: VecDeque::new(),
            unseen_since,
            in_step: false,
            deaf: false,
            answered_keys: Default::default(),
            given_up: None,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn latest(&self) -> Option<&Message> {
        self.entries.back().map(|entry| &*entry.request)
    }

    /// The requests that must get a reply.
    #[inline]
    pub fn firm(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.owed == Owed::Firm)
    }

    fn firm_mut(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.entries.iter_mut().filter(|entry| entry.owed == Owed::Firm)
    }

    /// The error names the limit for which everything pending had to be dropped.
    pub fn push(&mut self, mut entry: Entry) -> Result<(), String> {
        let room = self.check_room(&entry);
        if room.is_err() {
            self.entries.clear();
            self.given_up = None;
            self.lose_requests(entry.since);
        }
        let first = self.firm().next().map(|first| (first.since, Arc::clone(&first.request)));
        match first {
            None => self.tidy_before(&entry),
            Some((since, request)) => {
                if !self.order.is_keyed() && entry.since.since(since) > PATIENCE {
                    self.given_up.get_or_insert(request);
                }
            }
        }
        if self.deaf && entry.owed == Owed::Firm {
            entry.owed = Owed::Optional;
        }
        self.entries.push_back(entry);
        room
    }

    fn check_room(&self, new: &Entry) -> Result<(), String> {
        if self.entries.len() >= MAX_PENDING {
            return Err(format!(
                "more than the limit of {MAX_PENDING} requests waited for a reply"
            ));
        }
        let held: usize = self.entries.iter().map(|entry| entry.request.buffer.len()).sum();
        if held + new.request.buffer.len() > MAX_PENDING_BYTES && !self.entries.is_empty() {
            let megabytes = MAX_PENDING_BYTES >> 20;
            return Err(format!(
                "more than the limit of {megabytes} MB of requests waited for a reply"
            ));
        }
        Ok(())
    }

    /// Nothing firm is pending as a new request goes out.
    fn tidy_before(&mut self, new: &Entry) {
        self.given_up = None;
        if self.in_step && !self.order.is_keyed() {
            // A whole exchange went as it should, so nothing from before it is still on its way.
            self.unseen_since = None;
            self.entries.retain(|entry| entry.owed != Owed::Anything);
        }
        self.in_step = false;
        // A key that is used again stands for the new request.
        self.entries.retain(|entry| new.key.is_none() || entry.key != new.key);
        self.entries.drain(..self.entries.len().saturating_sub(MAX_OPTIONAL));
        for entry in &mut self.entries {
            entry.timed = false;
        }
    }

    /// Gives up on the first request whose budget has run out. It stays on as optional.
    #[inline]
    pub fn take_overdue(&mut self, spec: &Spec, is_over: impl Fn(&Entry) -> bool) -> Option<Entry> {
        let order = self.order;
        for (position, entry) in self.firm_mut().enumerate() {
            // Where requests are carried out in turn, those behind the first cannot be late yet.
            let is_running = match order {
                Order::InTurn | Order::OneAtATime => position == 0,
                Order::Queued => position == 0 || entry.awaits_acknowledgement(spec),
                Order::Any => true,
            };
            if is_running && is_over(entry) {
                entry.release();
                return Some(entry.clone());
            }
        }
        None
    }

    /// Every budget starts anew, since the time waited so far is unknown.
    pub fn restart(&mut self, now: Time) {
        for entry in self.firm_mut() {
            entry.since = now;
            entry.last_reply = entry.last_reply.map(|_| now);
            entry.measured = false;
        }
    }

    pub fn lose_requests(&mut self, at: Time) {
        self.unseen_since = Some(at);
        self.in_step = false;
        self.answered_keys = Default::default();
    }

    /// Gives how many firm requests can no longer be judged.
    pub fn lose_replies(&mut self) -> usize {
        self.deaf = true;
        self.release()
    }

    /// No reply is owed any more. Gives how many were.
    pub fn release(&mut self) -> usize {
        self.given_up = None;
        let mut count = 0;
        for entry in self.firm_mut() {
            entry.release();
            count += 1;
        }
        count
    }

    /// Replies are seen again. True when they were not until now.
    #[inline]
    pub fn hear(&mut self) -> bool {
        if self.deaf && !self.order.is_keyed() {
            // Any but the latest may have had its reply meanwhile.
            for entry in self.entries.iter_mut().rev().skip(1) {
                if entry.owed == Owed::Optional {
                    entry.owed = Owed::Stale;
                }
            }
        }
        std::mem::take(&mut self.deaf)
    }

    /// The request whose missing reply left the host one reply behind ever since.
    pub fn take_given_up(&mut self, last_reply: Time) -> Option<Arc<Message>> {
        let given_up = self.given_up.take()?;
        self.firm().next()?;
        self.firm().all(|entry| entry.request.time <= last_reply).then_some(given_up)
    }

    /// Tries the explanations of a reply in turn, from the most innocent to the least.
    pub fn pair(&mut self, spec: &Spec, reply: &Message, key: Option<PairKey>) -> Pairing {
        let may_come_unasked = spec.kind_of(reply).is_some_and(|kind| kind.unsolicited);
        let is_owed = |entry: &Entry, owed| entry.owed == owed && entry.goes_with(key);
        let takes_it = |entry: &Entry, owed| is_owed(entry, owed) && entry.accepts(spec, reply);

        // The usual case: the request whose turn it is allows this reply.
        let due = self.entries.iter().position(|entry| is_owed(entry, Owed::Firm));
        let taker = self.entries.iter().position(|entry| takes_it(entry, Owed::Firm));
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
            return Pairing::Excused(None);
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
        let entry = self.take(spec, index, reply);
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
        let entry = &self.entries[index];
        let may_come_unasked = spec.kind_of(reply).is_some_and(|kind| kind.unsolicited);
        let fate = if spec.more_follow(&entry.request, reply) {
            Fate::GoesOn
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
