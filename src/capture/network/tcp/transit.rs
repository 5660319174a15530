//! Watches how each direction's bytes fare: when they left, and whether they were taken.
//!
//! On a sound link a reply acknowledges its request at once, and nothing here causes an event.

use std::collections::VecDeque;
use std::time::Duration;

use super::Connection;
use super::segment::Segment;
use super::stream::Position;
use crate::capture::network::clock::{Mark, Seen};
use crate::capture::network::timeline::Timeline;
use crate::capture::network::udp::COPY_WINDOW;
use crate::model::event::{End, EventKind};
use crate::model::time::Time;
use crate::model::transit::{NOTEWORTHY_WAIT, Transit};

const MAX_IN_FLIGHT: usize = 64;
/// A receiver may put off its acknowledgement for this long.
const DELAYED_ACK: Duration = Duration::from_millis(200);

/// One direction's bytes between sender and receiver.
#[derive(Default)]
pub struct Flight {
    /// Where each unacknowledged segment ends, and when it first left.
    unacknowledged: VecDeque<(Position, Time)>,
    sent_to: Position,
    pub acknowledged_to: Position,
    /// When data last passed, to tell a mirror port's copy from a retransmission.
    last_passed: Time,
    /// The latest acknowledgement, until it is worth telling: of what had left when, and its time.
    untold_ack: Option<(Time, Time)>,
    /// The packet at which somebody went on although bytes were still unacknowledged.
    went_on: Option<Seen>,
    /// It has been told that bytes are unacknowledged, so their acknowledgement is news.
    is_stuck: bool,
    is_missing: bool,
    window: Window,
    window_size: u16,
    window_scale: Option<u8>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Window {
    #[default]
    Unseen,
    Open,
    Closed,
}

impl Flight {
    fn oldest(&self) -> Option<Time> {
        self.unacknowledged.front().map(|&(_, left)| left)
    }

    /// How many more bytes the receiver would take, where its handshake was seen.
    pub fn room(&self) -> Option<Position> {
        self.window_scale.map(|bits| Position::from(self.window_size) << bits)
    }

    pub fn went_on_at(&self) -> Option<Mark> {
        self.went_on.map(|seen| seen.mark)
    }
}

impl Connection {
    /// Takes what a segment's header says about the bytes that `sender`, the other end, has sent.
    #[inline]
    pub(super) fn watch_receipt(
        &mut self,
        sender: End,
        segment: &Segment,
        acknowledged: Position,
        now: Seen,
        timeline: &mut Timeline,
    ) {
        let flight = self.flight(sender);
        flight.window_scale = segment.window_scale.or(flight.window_scale);
        // A segment that was overtaken has an old window too.
        if acknowledged < flight.acknowledged_to {
            return;
        }
        flight.acknowledged_to = acknowledged;
        while let Some(&(end, left)) = flight.unacknowledged.front()
            && end <= acknowledged
        {
            flight.unacknowledged.pop_front();
            flight.untold_ack = Some((left, now.time));
            flight.went_on = None;
        }
        if segment.is_reset() {
            return;
        }
        let Some(size) = segment.window else { return };
        flight.window_size = size;
        match (flight.window, size) {
            (Window::Unseen, 1..) => flight.window = Window::Open,
            // Tools that make up packets leave the window 0 throughout, from the handshake on.
            (Window::Unseen, 0) if self.from_start => {}
            (Window::Open | Window::Unseen, 0) => {
                self.flight(sender).window = Window::Closed;
                self.tell(now, sender, Transit::WindowClosed, timeline);
            }
            (Window::Closed, 1..) => {
                let flight = self.flight(sender);
                flight.window = Window::Open;
                // What was sent into the closed window was refused, not lost.
                for (_, left) in &mut flight.unacknowledged {
                    *left = now.time;
                }
                self.tell(now, sender, Transit::WindowOpened, timeline);
            }
            (Window::Open, 1..) | (Window::Closed, 0) => {}
        }
    }

    /// Tells what must be known before a packet's own event, at which deadlines are judged.
    #[inline]
    pub(super) fn watch_waits(&mut self, segment: &Segment, now: Seen, timeline: &mut Timeline) {
        let is_ending = segment.is_fin() || segment.is_reset();
        for end in [End::A, End::B] {
            let has_event = segment.payload.length > 0 || is_ending;
            if has_event || self.flight(end).is_stuck {
                self.tell_acknowledgement(end, now, timeline);
            }
            let flight = self.flight(end);
            let Some(oldest) = flight.oldest() else { continue };
            let is_overdue = has_event && now.time.since(oldest) > DELAYED_ACK;
            if (is_ending || is_overdue) && !flight.is_stuck {
                flight.went_on.get_or_insert(now);
            }
        }
    }

    /// Takes a segment's data, which begins at `start`.
    #[inline]
    pub(super) fn watch_data(
        &mut self,
        from: End,
        segment: &Segment,
        start: Position,
        now: Seen,
        timeline: &mut Timeline,
    ) {
        if segment.payload.length == 0 {
            return;
        }
        let end = start + segment.payload.length as Position;
        let was_seen = self.stream(from).has_seen(start);
        let flight = self.flight(from);
        let is_copy = now.time.since(flight.last_passed) <= COPY_WINDOW;
        flight.last_passed = now.time;
        if end > flight.sent_to.max(flight.acknowledged_to) {
            flight.sent_to = end;
            if flight.unacknowledged.len() == MAX_IN_FLIGHT {
                flight.unacknowledged.pop_back();
            }
            flight.unacknowledged.push_back((end, now.time));
        }
        // Probes of a closed window repeat bytes too, but then the receiver is what holds them up.
        if is_copy || flight.window == Window::Closed {
            return;
        }
        if !was_seen {
            if flight.is_missing && start <= self.stream(from).next {
                self.tell(now, from, Transit::Repeated, timeline);
            }
        } else if end > flight.acknowledged_to {
            let first = flight.unacknowledged.iter().find(|&&(end, _)| end > start);
            let since = first.map_or(now.time, |&(_, left)| left);
            flight.is_stuck = true;
            flight.went_on = None;
            self.tell(now, from, Transit::Resent { since }, timeline);
        } else if !segment.may_be_keep_alive() {
            self.tell(now, from, Transit::Repeated, timeline);
        }
    }

    /// Tells of bytes that `from` has sent, that nobody has acknowledged, and that have not passed.
    pub(super) fn watch_hole(&mut self, from: End, now: Seen, timeline: &mut Timeline) {
        let own = self.stream(from);
        let is_missing = own.sent.first().is_some()
            && own.acknowledged.first().is_none()
            && own.in_turn().is_none();
        let since = own.level.time.max(self.opened.time);
        if is_missing && !self.flight(from).is_missing {
            self.flight(from).is_missing = true;
            self.tell(now, from, Transit::Missing { since }, timeline);
        }
    }

    pub(super) fn end_hole(&mut self, from: End, at: Seen, timeline: &mut Timeline) {
        if std::mem::take(&mut self.flight(from).is_missing) {
            self.tell(at, from, Transit::Found, timeline);
        }
    }

    /// Bytes are still unacknowledged well after somebody went on, which must be known before that.
    pub(super) fn give_up_on_ack(&mut self, from: End, timeline: &mut Timeline) {
        if let Some(seen) = self.flight(from).went_on.take() {
            self.tell_unacknowledged(
                from,
                Seen { mark: seen.mark.just_before(), ..seen },
                timeline,
            );
        }
    }

    /// The connection is watched no further than `at`.
    pub fn stop_watching(&mut self, at: Seen, timeline: &mut Timeline) {
        for end in [End::A, End::B] {
            self.give_up_on_ack(end, timeline);
            self.tell_acknowledgement(end, at, timeline);
            self.tell_unacknowledged(end, at, timeline);
        }
    }

    fn tell_unacknowledged(&mut self, from: End, at: Seen, timeline: &mut Timeline) {
        let acks_are_captured = self.stream(from.other()).is_captured;
        let flight = self.flight(from);
        if let Some(since) = flight.oldest()
            && acks_are_captured
            && !flight.is_stuck
            && flight.window != Window::Closed
        {
            flight.is_stuck = true;
            self.tell(at, from, Transit::Unacknowledged { since }, timeline);
        }
    }

    #[inline]
    fn tell_acknowledgement(&mut self, from: End, now: Seen, timeline: &mut Timeline) {
        let flight = self.flight(from);
        if let Some((sent, at)) = flight.untold_ack
            && (flight.is_stuck || now.time.since(sent) >= NOTEWORTHY_WAIT)
        {
            flight.untold_ack = None;
            flight.is_stuck = false;
            self.tell(now, from, Transit::Acknowledged { sent, at }, timeline);
        }
    }

    /// Unlike `emit`, this does not keep what is learnt later from taking an earlier place.
    pub(super) fn tell(&mut self, at: Seen, from: End, transit: Transit, timeline: &mut Timeline) {
        if self.tells_transit {
            self.last_told = self.last_told.max(at.mark);
            timeline.push(at, self.link, from, EventKind::Transit(transit));
        }
    }

    #[inline]
    pub(super) fn flight(&mut self, from: End) -> &mut Flight {
        &mut self.flights[from]
    }
}
