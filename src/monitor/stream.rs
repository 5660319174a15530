//! Takes a conversation's events, and turns its bytes into messages.

use std::sync::Arc;

use super::evidence::Complaint;
use super::exchange::Framed;
use super::periods::Periods;
use super::{Doubt, Monitor, Sighting};
use crate::codec::{self, Flaw, Framer, Piece};
use crate::expr::{Decoding, Message};
use crate::model::escape::escape_clipped;
use crate::model::event::{Gap, Side};
use crate::spec::{Check, Framing, Spec};

/// How many messages a finding can show before the offending one.
const HISTORY: usize = 4;
const REMEMBERED_FRAME_STARTS: usize = 32_768;
/// A larger buffer is freed, not used again.
const SPARE_CAPACITY: usize = 16 << 10;
const CHECKSUM_HINT: &str = "If only a few are wrong, check the cable and its shielding. If all are, \
                             the sender works the checksum out in another way.";

impl Monitor<'_> {
    pub fn bytes(&mut self, side: Side, bytes: &[u8]) {
        self.begin_event();
        self.conversation.network.heard(side, self.time);
        self.conversation.last_bytes_at[side] = (self.time, self.place);
        let bytes = &*self.without_line_bytes(side, bytes);
        if bytes.is_empty() {
            return;
        }
        if self.conversation.pending[side.other()].hear() {
            self.forget_state(Doubt::Gap);
        }
        if side == Side::Host {
            self.count_host_bytes(Some(bytes.len() as u64));
        }
        self.conversation.has_spoken[side] = true;
        if self.conversation.udp.is_some() {
            return self.take_datagram(side, bytes);
        }
        self.conversation.framers[side.other()].end_turn();
        while self.take_piece(side.other(), Framer::next) {}
        self.conversation.framers[side].push(bytes);
        while self.take_piece(side, Framer::next) {}
    }

    /// A datagram holds whole frames, so nothing of it is left over for the next.
    fn take_datagram(&mut self, side: Side, bytes: &[u8]) {
        if self.is_repeated_request(side, bytes) {
            return;
        }
        self.conversation.framers[side].expect_frame_start();
        self.conversation.framers[side].push(bytes);
        while self.take_piece(side, Framer::finish) {}
        while self.take_piece(side, |framer, _, out| framer.take_rest(out)) {}
    }

    pub fn datagram(&mut self, bytes: &[u8]) {
        self.begin_event();
        let mut shared = self.spare_message();
        let message = self.claim(&mut shared, Side::Device);
        message.load(bytes);
        message.datagram = true;
        message.stream_end = None;
        self.decode(message);
        self.tally.saw_message(shared.timed.then_some(self.time));
        self.take_message(shared, Framed::Sound);
    }

    pub fn lost_datagram(&mut self, gap: Gap) {
        self.begin_event();
        self.shared.holes.gap(gap.cause, &self.shared.source, self.place);
        self.conversation.periods.note_unseen_arrival(self.time);
        self.forget_waits();
    }

    pub fn gap(&mut self, side: Side, gap: Gap) {
        self.begin_event();
        self.shared.holes.gap(gap.cause, &self.shared.source, self.place);
        self.conversation.has_spoken[side] = true;
        self.sight_unfinished(side);
        self.conversation.framers[side].gap(gap.length);
        self.lose_messages(side);
        if side == Side::Host {
            self.count_host_bytes(gap.length);
            self.conversation.facts.frame_starts.clear();
        }
    }

    /// Some of what `side` sent is not judged, and may have been requests or replies.
    pub(super) fn lose_messages(&mut self, side: Side) {
        self.forget_state(Doubt::Gap);
        self.conversation.pending[side].lose_requests(self.time);
        let lost = self.conversation.pending[side.other()].lose_replies();
        if let Some(requirement) = self.spec.requirement_for(side, Check::Answered, None) {
            self.tally.undecided(requirement, lost as u64);
        }
    }

    /// `side` sends no more, which may complete its last frame.
    pub fn closed(&mut self, side: Side) {
        self.begin_event();
        if self.conversation.closed_at[side].is_none() {
            while self.take_piece(side, Framer::finish) {}
        }
        self.end(side);
    }

    pub fn reset(&mut self, side: Side) {
        // After a close, a reset only answers what was still on its way.
        if self.conversation.closed_at.iter().all(Option::is_none) {
            match side {
                Side::Host => self.shared.health.resets_by_host += 1,
                Side::Device => self.shared.health.resets_by_device += 1,
            }
        }
        self.end(side);
    }

    fn end(&mut self, side: Side) {
        self.begin_event();
        if self.conversation.closed_at[side].is_some() {
            return;
        }
        self.take_early_reply();
        self.tick();
        self.give_up_lost_requests();
        let is_first = self.conversation.closed_at[side.other()].is_none();
        if is_first {
            self.closed_early(side);
        }
        if is_first && side == Side::Host {
            self.react_to_close();
        }
        self.close_waits(side);
        self.conversation.closed_at[side] = Some(self.time);
        self.conversation.facts.open_since = None;
        self.conversation.periods = Periods::default();
    }

    pub fn retired(&mut self) {
        self.take_early_reply();
        self.tick();
        if !self.conversation.framers[Side::Device].unfinished().is_empty() {
            self.line_silenced();
        }
        for side in Side::BOTH {
            self.sight_unfinished(side);
        }
        self.give_up_lost_requests();
        self.shared.spare.extend(
            self.conversation
                .history
                .drain(..)
                .take(HISTORY.saturating_sub(self.shared.spare.len())),
        );
    }

    #[inline]
    pub(super) fn begin_event(&mut self) {
        self.conversation.facts.now = self.time;
        if std::mem::take(&mut self.conversation.clock_stepped) {
            self.restart_clocks();
            self.forget_state(Doubt::ClockStep);
        }
    }

    fn count_host_bytes(&mut self, count: Option<u64>) {
        let sent = &mut self.conversation.facts.host_bytes;
        *sent = sent.zip(count).map(|(sent, count)| sent.saturating_add(count));
    }

    #[inline]
    fn spare_message(&mut self) -> Arc<Message> {
        self.shared.spare.pop().unwrap_or_else(|| Arc::new(Message::new(Side::Device)))
    }

    /// This takes an atomic operation, and so is done once for each message.
    #[inline]
    fn claim<'m>(&self, spare: &'m mut Arc<Message>, side: Side) -> &'m mut Message {
        let message = Arc::make_mut(spare);
        message.from = side;
        message.time = self.time;
        message.place = self.place;
        message.timed = self.conversation.resolution().is_some();
        message
    }

    #[inline]
    fn decode(&mut self, message: &mut Message) {
        self.shared.arena.reset();
        match self.shared.sightings {
            Some(_) => codec::decode(self.spec, message, self.env()),
            None => codec::decode_for_rules(self.spec, message, self.env()),
        }
    }

    /// False when the framer needs more bytes.
    fn take_piece(
        &mut self,
        side: Side,
        cut: impl Fn(&mut Framer, &Spec, &mut Message) -> Option<Piece>,
    ) -> bool {
        if self.conversation.framers[side].is_drained() {
            return false;
        }
        if self.spec.requirement_for(side, Check::Filler, None).is_none()
            && self.conversation.framers[side].skip_filler(self.spec)
        {
            self.note_frame_start(side);
            return true;
        }
        let mut shared = self.spare_message();
        let message = self.claim(&mut shared, side);
        let Some(piece) = cut(&mut self.conversation.framers[side], self.spec, message) else {
            self.shared.spare.push(shared);
            return false;
        };
        self.note_frame_start(side);
        match piece {
            Piece::Frame { flaw, doubtful } => {
                self.decode(message);
                match message.past_limit {
                    Some(limit) => self.past_limit(side, limit),
                    None if doubtful => self.frame(shared, flaw, Framed::Doubtful),
                    None => self.frame(shared, flaw, Framed::Sound),
                }
            }
            Piece::Filler => self.filler(shared),
            Piece::Garbage(why) => self.unframed(shared, why),
            Piece::TooLong(limit) => self.past_limit(side, limit),
        }
        true
    }

    #[inline]
    fn note_frame_start(&mut self, side: Side) {
        if self.spec.tracks_frame_starts
            && side == Side::Host
            && let Some(offset) = self.conversation.framers[side].offset()
        {
            let starts = &mut self.conversation.facts.frame_starts;
            if starts.len() >= REMEMBERED_FRAME_STARTS {
                starts.pop_front();
            }
            starts.push_back(offset);
        }
    }

    /// A limit of ours is nobody's fault, so what lies past it is a hole in the evidence.
    fn past_limit(&mut self, side: Side, limit: &str) {
        self.shared.holes.limit(limit, &self.shared.source, self.place);
        self.tally.saw_message(self.conversation.resolution().map(|_| self.time));
        self.lose_messages(side);
    }

    fn frame(&mut self, shared: Arc<Message>, flaw: Option<Flaw>, framed: Framed) {
        let message = &*shared;
        let (side, kind) = (message.from, message.kind);
        if !message.is_well_formed() || message.problem.is_some() {
            self.conversation.framers[side].distrust_last_frame(self.spec);
        }
        if flaw.is_none() && message.is_well_formed() {
            self.line_carried(message);
        } else if self.line_garbled(message) {
            return self.shared.spare.push(shared);
        }
        if framed == Framed::Doubtful
            && (message.is_damaged || !message.is_well_formed())
            && !self.starts_as_awaited(message)
        {
            self.conversation.pending[side].lose_requests(self.time);
            self.sight_loose(side, message.wire(), "its start is missing");
            return self.shared.spare.push(shared);
        }
        self.tally.saw_message(message.timed.then_some(self.time));
        if let Some(flaw) = flaw {
            self.fail_check(side, Check::Framing, kind, |monitor| {
                monitor.complaint_about_flaw(message, flaw)
            });
            if message.is_damaged {
                // The search for the next frame may pass over others that are damaged.
                self.conversation.pending[side].lose_requests(self.time);
            }
            return self.take_message(shared, Framed::Flawed);
        }
        self.pass_check(side, Check::Framing, kind);
        self.pass_check(side, Check::Filler, kind);
        self.take_message(shared, framed);
    }

    fn complaint_about_flaw(&self, message: &Message, flaw: Flaw) -> Complaint {
        match flaw {
            Flaw::Form(why) | Flaw::Damage(why) => self.complaint_about(message, why),
            Flaw::Checksum { found, right, at } => {
                let actual = format!("the checksum {found}, in {}", self.quote(message));
                Complaint {
                    highlight: Some(at),
                    hint: Some(CHECKSUM_HINT.to_owned()),
                    ..Complaint::new(format!("the checksum {right}"), actual).about(message)
                }
            }
        }
    }

    /// The tail of a torn text frame hardly ever opens with the words of the reply that is due.
    fn starts_as_awaited(&self, message: &Message) -> bool {
        let request = self.conversation.pending[message.from.other()].latest();
        matches!(self.spec.framing[message.from], Framing::Delimited(_))
            && message.decoding == Decoding::Malformed
            && request
                .and_then(|request| self.spec.kind_of(request))
                .is_some_and(|kind| kind.replies.holds(message))
    }

    fn filler(&mut self, filler: Arc<Message>) {
        if self.line_garbled(&filler) {
            return self.shared.spare.push(filler);
        }
        self.fail_check(filler.from, Check::Filler, None, |monitor| {
            let before =
                monitor.conversation.history.iter().rfind(|message| message.from == filler.from);
            let together =
                [before.map_or(&[][..], |message| message.wire()), filler.wire()].concat();
            Complaint::new(
                "nothing between one message's delimiter and the next message",
                escape_clipped(&together, 400),
            )
        });
        self.shared.spare.push(filler);
    }

    fn unframed(&mut self, bytes: Arc<Message>, why: &str) {
        if self.line_garbled(&bytes) {
            return self.shared.spare.push(bytes);
        }
        self.tally.saw_message(bytes.timed.then_some(self.time));
        self.fail_check(bytes.from, Check::Framing, None, |monitor| {
            monitor.complaint_about(&bytes, why)
        });
        self.take_message(bytes, Framed::Flawed);
    }

    /// The last step for every message.
    #[inline]
    pub(super) fn remember(&mut self, message: Arc<Message>, request: Option<Arc<Message>>) {
        if self.shared.has_open_looks {
            self.close_looks(&message, request.as_deref());
        }
        if !self.shared.queries.is_empty() {
            self.answer_queries(&message, request.as_deref());
        }
        if let Some(sightings) = &mut self.shared.sightings {
            sightings.push(Sighting::Message { message: Arc::clone(&message), request });
        }
        self.conversation.last_message_at[message.from] = Some(message.time);
        let history = &mut self.conversation.history;
        if history.len() >= HISTORY {
            let oldest = history.pop_front().filter(|oldest| {
                Arc::strong_count(oldest) == 1 && oldest.buffer.capacity() <= SPARE_CAPACITY
            });
            self.shared.spare.extend(oldest);
        }
        history.push_back(message);
    }
}
