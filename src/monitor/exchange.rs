//! Judges a decoded message as a request, a reply, or one that stands alone.

use std::sync::Arc;

use super::deadlines::Punctuality;
use super::evidence::Complaint;
use super::holes::Excuse;
use super::pairing::{Entry, Owed, PairKey, Pairing};
use super::{Doubt, Monitor};
use crate::codec::{self, connection_rules, message_label, summary};
use crate::expr::{Decoding, Message};
use crate::model::event::Side;
use crate::spec::{Check, Order, Stage, Turn};

/// What the framing has found of a message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Framed {
    Sound,
    /// It follows a hole, so it may be only the end of a frame.
    Doubtful,
    /// Its framing has been faulted already, so nothing more is held against it.
    Flawed,
}

impl Monitor<'_> {
    pub(super) fn take_message(&mut self, message: Arc<Message>, framed: Framed) {
        let kind = self.spec.kind_of(&message);
        let turn = match kind.map(|kind| kind.turn) {
            Some(turn) if message.is_well_formed() || turn != Turn::OneWay => turn,
            _ if message.datagram || !self.spec.has_requests => Turn::OneWay,
            _ if message.from == Side::Host => Turn::Request,
            _ => Turn::Reply,
        };
        self.time_periodic(&message);
        self.expire_waits(Some(&message));
        self.sample_interval(&message);
        if turn == Turn::Reply {
            return self.take_reply(message, framed);
        }
        let cancels = kind.is_some_and(|kind| kind.cancels);
        if turn == Turn::Request || cancels {
            self.expire(message.from);
        }
        if framed != Framed::Flawed {
            self.check_form(&message);
        }
        if turn == Turn::Request {
            self.request(&message, framed);
        }
        if message.is_well_formed() && !message.is_damaged {
            self.react(&message);
            if cancels {
                self.conversation.pending[message.from].release();
            }
        } else {
            self.forget_state(Doubt::MalformedMessage);
        }
        self.remember(message, None);
        if turn == Turn::Request && self.conversation.early_reply.is_some() {
            self.take_early_reply();
        }
    }

    #[inline]
    fn check_form(&mut self, message: &Message) {
        if message.is_well_formed() {
            return self.pass_check(message.from, Check::Message, message.kind);
        }
        self.fail_check(message.from, Check::Message, message.kind, |monitor| {
            monitor.complaint_about_form(message)
        });
    }

    fn request(&mut self, request: &Arc<Message>, framed: Framed) {
        let (asker, answerer) = (request.from, request.from.other());
        let is_excused = framed == Framed::Flawed || self.needs_no_reply(request);
        if self.conversation.framers[answerer].is_overdue() {
            self.sight_unfinished(answerer);
            self.conversation.framers[answerer].drop_overdue();
            self.conversation.pending[asker].release();
            self.forget_state(Doubt::MissingReply);
        }
        if self.spec.pairing.order == Order::OneAtATime {
            self.give_up_last_request(asker);
        }
        let framer = &mut self.conversation.framers[answerer];
        framer.note_request(request);
        // With keys, a reply to an earlier request may be half way through.
        if !self.conversation.has_spoken[answerer] && !self.spec.pairing.order.is_keyed() {
            framer.expect_frame_start();
        }
        self.conversation.has_spoken[answerer] = true;
        self.conversation.is_ending |= connection_rules(self.spec).is_last(request);
        let key = PairKey::of(request, &self.spec.pairing, Turn::Request);
        let owed = if is_excused { Owed::Anything } else { Owed::Firm };
        let mut entry = Entry::new(Arc::clone(request), key, owed);
        entry.doubtful = framed == Framed::Doubtful;
        entry.keeps_turn = self.spec.kind_of(request).is_some_and(|kind| kind.unjudged)
            && framed == Framed::Sound
            && connection_rules(self.spec).answers_every_request();
        let Err(limit) = self.conversation.pending[asker].push(entry) else { return };
        match asker {
            Side::Host => self.shared.holes.limit(&limit, &self.shared.source, self.place),
            // Only the host's replies go unjudged, which leaves the evidence on the device whole.
            Side::Device => {
                let owed = self.spec.requirement_for(answerer, Check::Answered, request.kind);
                if let Some(requirement) = owed {
                    self.tally.undecided(requirement, 1);
                }
            }
        }
    }

    fn needs_no_reply(&self, request: &Message) -> bool {
        let excused = self.spec.pairing.excused.as_ref();
        !request.is_well_formed()
            || self.conversation.is_ending
            || self.conversation.closed_at[request.from.other()].is_some()
            || self.spec.kind_of(request).is_some_and(|kind| kind.unjudged)
            || excused.is_some_and(|excused| excused.holds(&self.env().about(request, None)))
    }

    fn give_up_last_request(&mut self, asker: Side) {
        let pending = &mut self.conversation.pending[asker];
        let waiting = pending.firm().next().map(|entry| Arc::clone(&entry.request));
        pending.release();
        if let Some(request) = waiting {
            let waited = crate::model::time::Readable(self.time.since(request.time));
            self.unanswered(&request, &format!("none when the next request came, {waited} later"));
            // The start of a reply would swallow the next one.
            self.sight_unfinished(asker.other());
            self.conversation.framers[asker.other()].expect_frame_start();
        }
    }

    /// A reply may refuse a request of which only the start has come. It is judged after the request.
    fn take_reply(&mut self, reply: Arc<Message>, framed: Framed) {
        let (conversation, asker) = (&mut *self.conversation, reply.from.other());
        if framed == Framed::Sound
            && conversation.early_reply.is_none()
            && conversation.framers[asker].can_be_answered()
            && conversation.pending[asker].firm().next().is_none()
        {
            conversation.framers[asker].note_early_reply();
            conversation.early_reply = Some(reply);
        } else {
            self.reply(reply, framed);
        }
    }

    pub(super) fn take_early_reply(&mut self) {
        let Some(reply) = self.conversation.early_reply.take() else { return };
        if self.conversation.framers[reply.from.other()].was_answered_early() {
            self.conversation.framers[reply.from].forget_request();
            return self.reply(reply, Framed::Sound);
        }
        // The host never sent the rest, so the request is not known.
        self.check_form(&reply);
        self.remember(reply, None);
    }

    fn reply(&mut self, mut reply: Arc<Message>, framed: Framed) {
        let (side, rules) = (reply.from, connection_rules(self.spec));
        let key = PairKey::of(&reply, &self.spec.pairing, Turn::Reply);
        let pairing = match self.conversation.udp {
            None => self.conversation.pending[side.other()].pair(self.spec, &reply, key),
            Some(_) => {
                let Some(pairing) = self.pair_datagram(&reply, key) else { return };
                pairing
            }
        };
        if let Pairing::Overtakes(_, passed_over) = &pairing {
            for request in passed_over {
                self.unanswered(request, "the next reply was to a later request");
            }
        }
        let request = match pairing {
            // The request was not carried out, and will come again.
            Pairing::Answers(entry) | Pairing::Fails(entry) if rules.is_challenge(&reply) => {
                self.answered(&entry, &reply);
                self.tally.fruitless += 1;
                Some(entry.request)
            }
            Pairing::Answers(entry) | Pairing::Overtakes(entry, _) => {
                if self.spec.kind_of(&reply).is_some_and(|kind| !kind.answer_children.is_empty()) {
                    codec::refine(self.spec, Arc::make_mut(&mut reply), &entry.request, self.env());
                }
                self.answered(&entry, &reply);
                self.pass_check(side, Check::Reply, entry.request.kind);
                self.content(&reply, Some(&entry.request), framed);
                Some(entry.request)
            }
            Pairing::Fails(entry) => {
                self.time_reply(&entry, &reply);
                if framed != Framed::Flawed {
                    self.wrong_reply(&reply, &entry);
                }
                self.forget_state(Doubt::WrongReply);
                Some(entry.request)
            }
            Pairing::Excused(request) => {
                // Nothing is known of the reply to an unjudged request, not even its form.
                let is_judged = request.as_ref().is_none_or(|request| {
                    self.spec.kind_of(request).is_some_and(|kind| !kind.unjudged)
                });
                if reply.is_well_formed() && is_judged && !rules.is_challenge(&reply) {
                    self.content(&reply, None, framed);
                } else if side == Side::Device {
                    self.tally.fruitless += 1;
                }
                request
            }
            Pairing::RequestUnseen => {
                self.forget_state(Doubt::UnseenRequest);
                if !rules.is_challenge(&reply) {
                    self.content(&reply, None, framed);
                }
                None
            }
            // What is wrong with its form says more than that nobody asked for it.
            Pairing::Unasked if !reply.is_well_formed() || framed == Framed::Flawed => {
                self.content(&reply, None, framed);
                None
            }
            Pairing::Unasked => {
                self.fail_check(side, Check::Solicited, reply.kind, |monitor| {
                    let expected = "no reply, since no request was waiting for this one";
                    Complaint::new(expected, summary(monitor.spec, &reply)).about(&reply)
                });
                None
            }
        };
        if rules.is_last(&reply) {
            // Requests that were sent ahead are never read.
            self.conversation.is_ending = true;
            self.conversation.pending[side.other()].release();
        }
        self.remember(reply, request);
    }

    #[inline]
    fn answered(&mut self, entry: &Entry, reply: &Message) {
        self.time_reply(entry, reply);
        if !self.spec.more_follow(&entry.request, reply) {
            self.pass_check(reply.from, Check::Answered, entry.request.kind);
        }
        self.pass_check(reply.from, Check::Solicited, reply.kind);
    }

    #[inline]
    fn content(&mut self, reply: &Message, request: Option<&Message>, framed: Framed) {
        if framed == Framed::Flawed {
            return self.forget_state(Doubt::MalformedMessage);
        }
        self.check_form(reply);
        if reply.is_well_formed() {
            match self.spec.kind_of(reply) {
                _ if reply.from == Side::Host => {}
                Some(kind) if kind.failure => self.tally.fruitless += 1,
                _ => self.tally.succeeded += 1,
            }
            self.react_to_reply(reply, request);
        } else {
            self.forget_state(Doubt::MalformedMessage);
        }
    }

    fn wrong_reply(&mut self, reply: &Message, entry: &Entry) {
        let request = &*entry.request;
        let is_allowed = self.spec.kind_of(request).is_some_and(|kind| kind.replies.holds(reply));
        if reply.decoding == Decoding::Malformed
            && (is_allowed || self.spec.pairing.order.is_keyed())
        {
            return self.check_form(reply);
        }
        self.fail_check(reply.from, Check::Reply, request.kind, |monitor| {
            let name = message_label(monitor.spec, request);
            let expected = if !is_allowed || !reply.is_well_formed() {
                format!("{} in reply to {name}", monitor.allowed_replies(request))
            } else if monitor.spec.stage_of(request, reply) == Stage::Acknowledgement {
                format!("only one acknowledgement of {name}")
            } else {
                format!("the acknowledgement of {name} before any other reply")
            };
            Complaint { expected, ..monitor.complaint_about_form(reply) }
        });
    }

    pub(super) fn excuse_silence(&mut self, request: &Message, excuse: Excuse) {
        let requirement =
            self.spec.requirement_for(request.from.other(), Check::Answered, request.kind);
        self.record(requirement, Punctuality::Unvouched(excuse), |_| Complaint::default());
    }

    pub(super) fn unanswered(&mut self, request: &Message, instead: &str) {
        if request.from == Side::Host && self.line_silenced() {
            return self.forget_state(Doubt::MissingReply);
        }
        let excuse = match self.conversation.udp {
            Some(_) => Some(Excuse::LostDatagram),
            None => self.conversation.network.excuse_for_silence(request),
        };
        if let Some(excuse) = excuse {
            self.excuse_silence(request, excuse);
            return self.forget_state(Doubt::MissingReply);
        }
        self.fail_check(request.from.other(), Check::Answered, request.kind, |monitor| {
            let expected = format!("a reply to {}", monitor.quote(request));
            let actual = format!("{instead}{}", monitor.partial_reply(request).unwrap_or_default());
            Complaint::new(expected, actual).about(request)
        });
        // A host that ignores the device's question has changed nothing in the device.
        if request.from == Side::Host {
            self.forget_state(Doubt::MissingReply);
        }
    }
}
