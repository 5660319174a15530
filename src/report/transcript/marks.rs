//! Ties each finding to its message. A finding may come long after that message, as when a reply
//! is overdue, so the latest messages wait in a queue before they are passed on.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::expr::Message;
use crate::model::event::{Place, Side};
use crate::outcome::Finding;
use crate::spec::{Requirement, RequirementId, Spec};

/// How many messages of its conversation surround a finding, on each side.
const SURROUNDING: usize = 4;
const QUEUED_MESSAGES: usize = 4096;
const QUEUED_BYTES: usize = 4 << 20;
/// Enough of a message's start to tell it from others in the same packet.
const FINGERPRINTED: usize = 64;

pub struct Mark {
    pub spec: Arc<Spec>,
    pub requirement: RequirementId,
    pub conversation: u64,
    pub finding: Box<Finding>,
}

impl Mark {
    pub fn requirement(&self) -> &Requirement {
        &self.spec.requirements[self.requirement.0]
    }

    fn is_about(&self, message: &Identity) -> bool {
        let Some(subject) = self.finding.context.last().filter(|last| last.offending) else {
            return self.finding.place == message.place;
        };
        (subject.place, subject.from, subject.size) == (message.place, message.from, message.size)
            && (subject.offset > 0 || fingerprint(&subject.bytes) == message.fingerprint)
    }
}

struct Identity {
    place: Place,
    from: Side,
    size: usize,
    fingerprint: u64,
}

fn fingerprint(bytes: &[u8]) -> u64 {
    FxBuildHasher.hash_one(&bytes[..bytes.len().min(FINGERPRINTED)])
}

/// A message, as whatever `body` its reader made of it, with its findings.
pub struct Entry<T> {
    pub conversation: u64,
    /// `None` for a finding in a conversation that has no recent message.
    pub body: Option<T>,
    pub marks: Vec<Mark>,
    pub is_near_finding: bool,
    message: Option<Identity>,
}

pub struct Marker<T> {
    queue: VecDeque<Entry<T>>,
    queued_bytes: usize,
    /// Findings that may be about the next message.
    waiting: Vec<Mark>,
    /// By conversation: how many of its next messages are still near a finding.
    following: FxHashMap<u64, usize>,
}

impl<T> Default for Marker<T> {
    fn default() -> Self {
        Marker {
            queue: VecDeque::new(),
            queued_bytes: 0,
            waiting: Vec::new(),
            following: FxHashMap::default(),
        }
    }
}

impl<T> Marker<T> {
    pub fn finding(&mut self, mark: Mark) {
        // What is found between two messages of one packet, such as a stray byte, follows the first.
        let has_subject = mark.finding.context.last().is_some_and(|last| last.offending);
        let latest = self.queue.back().filter(|entry| entry.conversation == mark.conversation);
        let latest = latest.and_then(|entry| entry.message.as_ref());
        if !has_subject && latest.is_some_and(|latest| mark.is_about(latest)) {
            self.attach(mark);
        } else {
            self.waiting.push(mark);
        }
    }

    pub fn message(&mut self, conversation: u64, message: &Message, body: T) {
        let identity = Identity {
            place: message.place,
            from: message.from,
            size: message.wire_size,
            fingerprint: fingerprint(message.wire()),
        };
        self.queued_bytes += identity.size;
        let is_near_finding = self.follows_finding(conversation);
        self.queue.push_back(Entry {
            conversation,
            body: Some(body),
            marks: Vec::new(),
            is_near_finding,
            message: Some(identity),
        });
        self.settle();
    }

    /// To be called after each event, since no later message can be the subject of its findings.
    #[inline]
    pub fn settle(&mut self) {
        if !self.waiting.is_empty() {
            for mark in std::mem::take(&mut self.waiting) {
                self.attach(mark);
            }
        }
    }

    /// The oldest entry, if the queue is full.
    #[inline]
    pub fn overflow(&mut self) -> Option<Entry<T>> {
        let is_full = self.queue.len() > QUEUED_MESSAGES
            || self.queued_bytes > QUEUED_BYTES && self.queue.len() > SURROUNDING;
        if is_full { self.pop() } else { None }
    }

    pub fn pop(&mut self) -> Option<Entry<T>> {
        let entry = self.queue.pop_front()?;
        self.queued_bytes -= entry.message.as_ref().map_or(0, |message| message.size);
        Some(entry)
    }

    fn follows_finding(&mut self, conversation: u64) -> bool {
        let Some(left) = self.following.get_mut(&conversation) else { return false };
        *left -= 1;
        if *left == 0 {
            self.following.remove(&conversation);
        }
        true
    }

    /// A finding goes to its subject, or else to the latest message of its conversation.
    fn attach(&mut self, mark: Mark) {
        let conversation = mark.conversation;
        let is_ours = |entry: &Entry<T>| entry.conversation == conversation;
        let is_subject = |entry: &Entry<T>| {
            is_ours(entry) && entry.message.as_ref().is_some_and(|message| mark.is_about(message))
        };
        let found = self.queue.iter().rposition(is_subject);
        let index = found.or_else(|| self.queue.iter().rposition(is_ours)).unwrap_or_else(|| {
            let marks = Vec::new();
            let alone =
                Entry { conversation, body: None, marks, is_near_finding: true, message: None };
            self.queue.push_back(alone);
            self.queue.len() - 1
        });
        self.queue[index].marks.push(mark);
        self.surround(index, conversation);
    }

    fn surround(&mut self, index: usize, conversation: u64) {
        let is_ours = |entry: &&mut Entry<T>| entry.conversation == conversation;
        for entry in self.queue.range_mut(..=index).rev().filter(is_ours).take(SURROUNDING + 1) {
            entry.is_near_finding = true;
        }
        let mut left = SURROUNDING;
        for entry in self.queue.range_mut(index + 1..).filter(is_ours).take(SURROUNDING) {
            entry.is_near_finding = true;
            left -= 1;
        }
        if left > 0 {
            // Conversations that ended with a finding would pile up.
            if self.following.len() > QUEUED_MESSAGES {
                self.following.clear();
            }
            let following = self.following.entry(conversation).or_default();
            *following = left.max(*following);
        }
    }
}
