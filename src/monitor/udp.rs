//! Requests and replies over UDP, where the network may lose or repeat any datagram.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::holes::Excuse;
use super::pairing::{PairKey, Pairing};
use super::{Doubt, Monitor};
use crate::expr::Message;
use crate::model::effect::Effects;
use crate::model::event::Side;

const REMEMBERED: usize = 16;

#[derive(Default)]
pub(super) struct Udp {
    /// The requests that are past their budget. They may yet be sent again, or be answered late.
    overdue: VecDeque<Arc<Message>>,
    /// The hashes of the latest replies.
    replies: VecDeque<u64>,
}

impl Udp {
    /// True if the request was overdue.
    fn stop_waiting(&mut self, request: &Message) -> bool {
        let found = self.overdue.iter().position(|overdue| std::ptr::eq(&**overdue, request));
        found.and_then(|index| self.overdue.remove(index)).is_some()
    }

    /// True if the same bytes have come lately.
    fn note_reply(&mut self, reply: &Message) -> bool {
        let hash = FxBuildHasher.hash_one(reply.wire());
        let is_known = self.replies.contains(&hash);
        self.replies.truncate(REMEMBERED - 1);
        self.replies.push_front(hash);
        is_known
    }
}

impl Monitor<'_> {
    /// A request that is sent again before any reply is still one request.
    pub(super) fn is_repeated_request(&mut self, side: Side, bytes: &[u8]) -> bool {
        let conversation = &mut *self.conversation;
        let Some(request) = conversation.pending[side].repeat(bytes, self.time) else {
            return false;
        };
        if let Some(udp) = &mut conversation.udp {
            udp.stop_waiting(request);
        }
        self.shared.health.retransmissions += 1;
        true
    }

    /// `None` for a second copy of a reply.
    pub(super) fn pair_datagram(
        &mut self,
        reply: &Message,
        key: Option<PairKey>,
    ) -> Option<Pairing> {
        let spec = self.spec;
        let udp = self.conversation.udp.as_mut()?;
        let pending = &mut self.conversation.pending[reply.from.other()];
        let may_come_unasked = spec.kind_of(reply).is_some_and(|kind| kind.unsolicited);
        let may_be_copy = reply.is_well_formed() && !may_come_unasked && udp.note_reply(reply);
        if may_be_copy && !pending.awaits(spec, reply, key) {
            self.shared.health.retransmissions += 1;
            return None;
        }
        let is_allowed = |request: &Message| {
            reply.is_well_formed()
                && spec.kind_of(request).is_some_and(|it| it.replies.holds(reply))
        };
        Some(match pending.pair(spec, reply, key) {
            Pairing::Answers(mut entry) => {
                // Nothing was lost after all, so the reply is late.
                entry.timed |= udp.stop_waiting(&entry.request);
                self.doubt_changes_before(&entry.request);
                Pairing::Answers(entry)
            }
            // The acknowledgement that should have come first may have been lost.
            Pairing::Fails(entry) if entry.last_reply.is_none() && is_allowed(&entry.request) => {
                self.excuse_silence(&entry.request, Excuse::LostDatagram);
                Pairing::Answers(entry)
            }
            other => other,
        })
    }

    /// An earlier change that has no reply yet may or may not have reached the device.
    fn doubt_changes_before(&mut self, answered: &Message) {
        let is_in_doubt = self.conversation.pending[answered.from].firm().any(|entry| {
            let kind = self.spec.kind_of(&entry.request);
            entry.request.time < answered.time
                && entry.last_reply.is_none()
                && kind.is_none_or(|kind| kind.effects != Effects::READ_ONLY)
        });
        if is_in_doubt {
            self.forget_state(Doubt::MissingReply);
        }
    }

    pub(super) fn suspect_loss(&mut self, request: Arc<Message>) {
        let Some(udp) = &mut self.conversation.udp else { return };
        udp.overdue.push_back(request);
        if udp.overdue.len() > REMEMBERED
            && let Some(oldest) = udp.overdue.pop_front()
        {
            self.excuse_silence(&oldest, Excuse::LostDatagram);
        }
    }

    pub(super) fn give_up_lost_requests(&mut self) {
        let Some(udp) = &mut self.conversation.udp else { return };
        for request in std::mem::take(&mut udp.overdue) {
            self.excuse_silence(&request, Excuse::LostDatagram);
        }
    }
}
