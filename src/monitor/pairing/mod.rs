//! Which request a reply answers.
//!
//! A request that may or may not still get a reply stays on as optional. That is what keeps one
//! missing, extra or unasked reply from shifting, and so failing, every exchange after it.

mod entry;
mod key;
mod pair;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

pub use entry::{Entry, Owed};
pub use key::PairKey;
pub use pair::Pairing;

use crate::expr::Message;
use crate::model::time::Time;
use crate::spec::Order;

/// The most requests that may wait for a reply at once, and the most bytes in them.
const MAX_PENDING: usize = 1024;
const MAX_PENDING_BYTES: usize = 16 << 20;
const MAX_OPTIONAL: usize = 16;
const REMEMBERED_KEYS: usize = 4;
const MAX_CLIENTS: usize = 64;

/// A host that waits this long and then goes on has given up, and is not pipelining.
const PATIENCE: Duration = Duration::from_millis(500);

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
    /// Those that have sent a request.
    clients: Vec<u64>,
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
            clients: Vec::new(),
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
        if self.deaf {
            entry.keeps_turn = false;
            if entry.owed == Owed::Firm {
                entry.owed = Owed::Optional;
            }
        }
        if let Some(PairKey { client, .. }) = entry.key
            && !self.clients.contains(&client)
            && self.clients.len() < MAX_CLIENTS
        {
            self.clients.push(client);
        }
        self.entries.push_back(entry);
        room
    }

    /// Takes bytes that repeat a request with no reply so far, and gives that request.
    pub fn repeat(&mut self, bytes: &[u8], now: Time) -> Option<&Message> {
        let mut waiting = self.entries.iter_mut().filter(|entry| entry.last_reply.is_none());
        let entry = waiting.rfind(|entry| entry.request.wire() == bytes)?;
        if entry.owed != Owed::Anything {
            entry.owed = Owed::Firm;
        }
        // A reply may be to any of the copies, so it is surely late only for the last.
        entry.since = now;
        entry.timed = true;
        entry.measured = false;
        entry.copies = entry.copies.saturating_add(1);
        Some(&entry.request)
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
    pub fn take_overdue(&mut self, is_over: impl Fn(&Entry) -> bool) -> Option<Entry> {
        let order = self.order;
        for (position, entry) in self.firm_mut().enumerate() {
            // Where requests are carried out in turn, those behind the first cannot be late yet.
            let is_running = position == 0 || order == Order::Any;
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
        for entry in &mut self.entries {
            entry.keeps_turn = false;
        }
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
}
