//! Delivers what had to wait, and decides when a hole is a gap.

use super::reset::Reset;
use super::stream::{Content, Position};
use super::{Connection, gap, split};
use crate::capture::network::clock::{Mark, Seen, Span};
use crate::capture::network::timeline::{PATIENCE, Timeline};
use crate::model::event::{End, EventKind, GapCause};

/// How long bytes sent before the capture began may take to be acknowledged.
const IN_FLIGHT: Span = Span::millis(500);

impl Connection {
    /// Delivers all that no longer waits for anything.
    pub(super) fn catch_up(&mut self, timeline: &mut Timeline) {
        loop {
            if let Some(from) = self.next_in_turn() {
                self.deliver(from, timeline);
            } else if let Some(from) =
                End::BOTH.into_iter().find(|&end| self.is_never_captured(end))
            {
                self.skip_hole(from, GapCause::LostSegment, timeline);
            } else {
                break;
            }
        }
        let is_due = |reset: &Reset| self.stream(reset.from).next >= reset.after;
        if self.streams.a.is_settled()
            && self.streams.b.is_settled()
            && self.reset.as_ref().is_some_and(is_due)
        {
            self.deliver_reset(timeline);
        }
    }

    /// Since when something has been waiting that does not wait for ever.
    #[inline]
    pub fn waiting_since(&self) -> Option<Mark> {
        let acks = End::BOTH.into_iter().filter_map(|end| self.flights[end].went_on_at());
        if self.is_settled() {
            return acks.min();
        }
        let holes = End::BOTH.into_iter().filter_map(|end| self.overdue_from(end));
        holes.chain(acks).chain(self.reset.as_ref().map(|reset| reset.seen.mark)).min()
    }

    /// Gives up on the bytes that have had their time to show up.
    pub fn expire(&mut self, now: Mark, timeline: &mut Timeline) {
        let has_expired = |since: Mark| now.since(since) > PATIENCE;
        for end in End::BOTH {
            if self.flights[end].went_on_at().is_some_and(has_expired) {
                self.give_up_on_ack(end, timeline);
            }
        }
        if self.reset.as_ref().is_some_and(|reset| has_expired(reset.seen.mark)) {
            return self.flush(GapCause::LostSegment, timeline);
        }
        while End::BOTH.into_iter().any(|end| self.overdue_from(end).is_some_and(has_expired)) {
            if !self.skip_first_hole(GapCause::LostSegment, timeline) {
                break;
            }
        }
    }

    /// Gives up on every hole. One that was never acknowledged gets the given cause.
    pub fn flush(&mut self, cause: GapCause, timeline: &mut Timeline) {
        while self.skip_first_hole(cause, timeline) {}
        self.deliver_reset(timeline);
    }

    /// Since when the bytes next in this stream ought to have been seen. A hole that the other end
    /// has not acknowledged may be real loss, and a retransmission can take any time.
    fn overdue_from(&self, end: End) -> Option<Mark> {
        let own = self.stream(end);
        let acks_are_captured = self.stream(end.other()).is_captured;
        let proof = if acks_are_captured { own.acknowledged.first() } else { own.first_proof() };
        proof.map(|seen| seen.mark)
    }

    /// Whether this end has a hole that there is no point in waiting for. One of a single sequence
    /// number still waits, as it may turn out to be a FIN.
    fn is_never_captured(&self, end: End) -> bool {
        let own = self.stream(end);
        self.is_one_sided
            && !own.is_captured
            && own.acknowledged.reach().is_some_and(|reach| reach > own.next + 1)
    }

    /// The end whose first held piece is to be delivered now.
    fn next_in_turn(&self) -> Option<End> {
        let is_free = |end: &End| {
            let peer = self.stream(end.other());
            self.stream(*end).in_turn().is_some_and(|p| peer.is_closed || p.after <= peer.next)
        };
        let free =
            End::BOTH.into_iter().filter(is_free).min_by_key(|&end| self.place_of_piece(end));
        free.or_else(|| {
            // Each acknowledges the other, so the later is a retransmission with a fresh ACK.
            let (a, b) = (self.stream(End::A).in_turn()?, self.stream(End::B).in_turn()?);
            Some(if a.seen.mark > b.seen.mark { End::A } else { End::B })
        })
    }

    /// Where the first held piece belongs: at its packet, or at an earlier one that it must precede.
    fn place_of_piece(&self, from: End) -> Option<Mark> {
        let own = self.stream(from);
        let arrival = own.held.front()?.seen.mark;
        let proof = own.first_proof().map(|seen| seen.mark);
        Some(proof.filter(|&p| p < arrival && arrival.since(p) <= PATIENCE).unwrap_or(arrival))
    }

    fn deliver(&mut self, from: End, timeline: &mut Timeline) {
        let (Some(mark), Some(piece)) = (self.place_of_piece(from), self.streams[from].pop())
        else {
            return;
        };
        let at = Seen { mark, ..piece.seen };
        self.end_hole(from, Seen { mark: mark.max(self.last_event.mark), ..at }, timeline);
        match piece.content {
            Content::Bytes(bytes) => self.emit(at, from, EventKind::Bytes(&bytes), timeline),
            Content::Cut => {
                let length = piece.range.end - piece.range.start;
                self.emit(at, from, gap(GapCause::CutPacket, length), timeline);
            }
            Content::Fin => self.close(from, at, timeline),
        }
    }

    /// Skips the hole that was evident first, and delivers what waited for it. False if none is left.
    fn skip_first_hole(&mut self, cause: GapCause, timeline: &mut Timeline) -> bool {
        let holes = End::BOTH.into_iter().filter(|&end| self.stream(end).in_turn().is_none());
        // When one packet shows holes both ways, its sender probably also spoke first in them.
        let first = holes
            .filter_map(|end| Some((end, self.stream(end).first_proof()?.mark)))
            .min_by_key(|&(end, mark)| (mark, self.stream(end).sent.first().is_none()));
        let Some((from, _)) = first else { return false };
        self.skip_hole(from, cause, timeline);
        self.catch_up(timeline);
        true
    }

    fn skip_hole(&mut self, from: End, cause_if_unacknowledged: GapCause, timeline: &mut Timeline) {
        let (own, peer) = split(&mut self.streams, from);
        let (Some(proof), Some(reach)) =
            (own.first_proof(), own.sent.reach().max(own.acknowledged.reach()))
        else {
            return;
        };
        // The gap stops at the next thing that was captured, in either direction.
        let resumes = own.held.front().map(|piece| piece.range.start);
        let answered = peer.held.front().map(|piece| piece.after).filter(|&after| after > own.next);
        let end = resumes.into_iter().chain(answered).fold(reach, Position::min);

        let peer_is_done = peer.is_closed
            || self.reset.is_some()
            || peer.held.back().is_some_and(|piece| matches!(piece.content, Content::Fin));
        let is_lost_fin = reach == own.next + 1 && own.held.is_empty() && peer_is_done;
        let cause = match (own.is_captured, own.acknowledged.first()) {
            (false, _) => GapCause::OneDirection,
            (true, Some(_)) => GapCause::LostSegment,
            (true, None) => cause_if_unacknowledged,
        };
        // A late start may open with an ACK that left while more was already on its way.
        let was_in_flight = !self.from_start
            && (own.next, peer.next) == (0, 0)
            && own.is_captured
            && own.level.mark < self.opened.mark
            && proof.mark.since(self.opened.mark) <= IN_FLIGHT;
        let (length, level) = (end - own.next, own.level);
        own.advance_to(end);
        self.end_hole(from, Seen { mark: self.last_told, ..proof }, timeline);
        if is_lost_fin {
            return self.close(from, proof, timeline);
        }
        if was_in_flight {
            return;
        }
        self.is_one_sided |= cause == GapCause::OneDirection;
        // The bytes may have been sent right after the last sign that they had not been.
        let earliest = if level.mark > self.last_event.mark { level } else { self.last_event };
        self.emit(Seen { frame: proof.frame, ..earliest }, from, gap(cause, length), timeline);
    }
}
