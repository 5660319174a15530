//! Which resets end a connection. TCP drops one whose sequence number is not the expected one.

use super::Connection;
use super::segment::{Segment, distance};
use super::stream::Position;
use crate::capture::network::clock::Seen;
use crate::capture::network::timeline::Timeline;
use crate::model::event::{End, EventKind};
use crate::model::transit::Transit;

/// A reset this little ahead of all that was seen may have overtaken data.
const WINDOW: Position = 65_535;

/// A reset that waits for what was sent before it.
pub struct Reset {
    pub from: End,
    pub seen: Seen,
    /// How far the sender's stream must be delivered before the reset, if those bytes show up.
    pub after: Position,
}

impl Connection {
    pub(super) fn note_reset(
        &mut self,
        from: End,
        segment: &Segment,
        now: Seen,
        timeline: &mut Timeline,
    ) {
        let own = self.stream(from);
        let position = own.next + own.expected().map_or(0, |it| distance(it, segment.sequence));
        let after = if own.is_closed { own.next } else { position };
        // Some stacks do not count their FIN, and a keep-alive's number is one too low as well.
        let lowest = self.flights[from].acknowledged_to.min(own.next) - 1;
        let room = self.flights[from].room().map_or(WINDOW, |room| room.min(WINDOW));
        if !(lowest..=own.reach() + room).contains(&position) {
            return self.tell(now, from, Transit::ResetIgnored, timeline);
        }
        if let Some((expected, ack)) = self.stream(from.other()).expected().zip(segment.ack) {
            let acknowledged = self.stream(from.other()).next + distance(expected, ack);
            self.watch_receipt(from.other(), segment, acknowledged, now, timeline);
        }
        self.watch_waits(segment, now, timeline);
        if self.reset.as_ref().is_none_or(|waiting| after < waiting.after) {
            self.reset = Some(Reset { from, seen: now, after });
        }
        self.catch_up(timeline);
    }

    /// A reset that is ahead of its stream may or may not have been accepted. An end that has
    /// sent or accepted one says nothing more, so this segment can show that it was not.
    pub(super) fn doubt_reset(
        &mut self,
        from: End,
        segment: &Segment,
        now: Seen,
        timeline: &mut Timeline,
    ) {
        let Some(reset) = &self.reset else { return };
        let (resetter, stream) = (reset.from, self.stream(reset.from));
        if stream.reach() >= reset.after {
            return;
        }
        // The resetting end's data may only have been overtaken, and then leads up to the reset.
        let ahead = stream.expected().map_or(0, |next| distance(next, segment.sequence));
        let end = stream.next + ahead + segment.payload.length as Position;
        if from != resetter || end != reset.after {
            self.reset = None;
            self.tell(now, resetter, Transit::ResetIgnored, timeline);
        }
    }

    pub(super) fn deliver_reset(&mut self, timeline: &mut Timeline) {
        if let Some(reset) = self.reset.take() {
            self.emit(reset.seen, reset.from, EventKind::Reset, timeline);
            self.reset_by = Some(reset.from);
        }
    }
}
