//! Follows one TCP connection: both byte streams, in the order in which they caused each other.

mod identity;
mod reset;
mod segment;
mod stream;
mod transit;
mod waiting;

pub use self::identity::Ended;
use self::identity::FAR;
pub use self::segment::{NEEDED as HEADER_NEEDED, Segment};
use self::stream::{Content, Position, Stream};
use self::transit::Flight;
use super::clock::{Mark, Seen};
use super::timeline::Timeline;
use crate::model::event::{ByEnd, End, EventKind, Gap, GapCause, LinkId};

pub struct Connection {
    link: LinkId,
    /// The end that sends in the canonical direction of the connection's key.
    canonical_end: End,
    streams: ByEnd<Stream>,
    flights: ByEnd<Flight>,
    from_start: bool,
    opened: Seen,
    /// Where the last event stands in the timeline. No later one may go before it.
    last_event: Seen,
    /// The same for the events of `transit`, which only the link's end must follow.
    last_told: Mark,
    reset: Option<reset::Reset>,
    reset_by: Option<End>,
    /// One direction has been given up on, so nothing waits for it.
    is_one_sided: bool,
    /// A timer will call `expire`.
    pub has_timer: bool,
    pub tells_transit: bool,
}

/// The stream that `from` sends, and the one that it receives.
#[inline]
fn split(streams: &mut ByEnd<Stream>, from: End) -> (&mut Stream, &mut Stream) {
    let ByEnd { a, b } = streams;
    if from == End::A { (a, b) } else { (b, a) }
}

impl Connection {
    pub fn new(link: LinkId, canonical_end: End, from_start: bool, now: Seen) -> Self {
        Connection {
            link,
            canonical_end,
            streams: Default::default(),
            from_start,
            opened: now,
            last_event: now,
            last_told: now.mark,
            flights: ByEnd::default(),
            tells_transit: true,
            reset: None,
            reset_by: None,
            is_one_sided: false,
            has_timer: false,
        }
    }

    #[inline]
    pub fn sender(&self, is_canonical: bool) -> End {
        if is_canonical { self.canonical_end } else { self.canonical_end.other() }
    }

    #[inline]
    fn stream(&self, from: End) -> &Stream {
        &self.streams[from]
    }

    #[inline]
    pub fn is_settled(&self) -> bool {
        self.streams.a.is_settled() && self.streams.b.is_settled() && self.reset.is_none()
    }

    #[inline]
    pub fn is_over(&self) -> bool {
        self.reset_by.is_some() || self.streams.a.is_closed && self.streams.b.is_closed
    }

    pub fn is_half_closed(&self) -> bool {
        self.streams.a.is_closed || self.streams.b.is_closed
    }

    #[inline]
    pub fn held_size(&self) -> usize {
        self.streams.a.held_size + self.streams.b.held_size
    }

    pub fn last_event(&self) -> Seen {
        Seen { mark: self.last_event.mark.max(self.last_told), ..self.last_event }
    }

    #[inline]
    pub fn follow(&mut self, from: End, segment: &Segment, now: Seen, timeline: &mut Timeline) {
        if segment.is_reset() {
            return self.note_reset(from, segment, now, timeline);
        }
        if self.is_stray(from, segment) {
            return;
        }
        self.doubt_reset(from, segment, now, timeline);
        let (own, peer) = split(&mut self.streams, from);
        if !own.is_captured || segment.is_syn() {
            fix_origin(own, segment, self.from_start);
        }
        let start = own.position(segment.start());
        let after = segment.ack.map_or(Position::MIN, |ack| peer.position(ack));
        // A keep-alive is never answered with its own number.
        peer.origin_in_doubt &= after != 0;
        if after > peer.next && !peer.is_closed {
            peer.acknowledged.add(after, now);
        }
        self.watch_receipt(from.other(), segment, after, now, timeline);
        self.watch_waits(segment, now, timeline);
        self.watch_data(from, segment, start, now, timeline);
        let (own, peer) = split(&mut self.streams, from);
        let is_prompt = start == own.next && own.is_settled() && peer.is_settled();
        if own.is_closed {
            // Only its acknowledgement counts.
        } else if is_prompt {
            self.pass(from, segment, now, timeline);
        } else {
            hold(own, segment, start, after, now);
        }
        if !self.is_settled() {
            self.catch_up(timeline);
            self.watch_hole(from, now, timeline);
        }
    }

    /// Takes a damaged segment as a sign that its bytes were sent. False if it does not fit here.
    pub fn damaged(
        &mut self,
        from: End,
        segment: &Segment,
        now: Seen,
        timeline: &mut Timeline,
    ) -> bool {
        let own = &mut self.streams[from];
        let Some(expected) = own.expected() else { return false };
        let start = own.next + segment::distance(expected, segment.start());
        if start > own.reach() || start < own.next - FAR {
            return false;
        }
        let end = start + segment.payload.length as Position;
        if end > own.next && !own.is_closed {
            if own.is_settled() {
                own.level = now;
            }
            own.sent.add(end, now);
            self.watch_hole(from, now, timeline);
        }
        true
    }

    /// Delivers a segment that is next in its stream and waits for nothing.
    #[inline]
    fn pass(&mut self, from: End, segment: &Segment, now: Seen, timeline: &mut Timeline) {
        let (own, payload) = (&mut self.streams[from], segment.payload);
        own.level = now;
        if payload.length > 0 {
            own.next += payload.length as Position;
            own.origin_in_doubt = false;
            self.last_event = now;
        }
        if !payload.captured.is_empty() {
            timeline.push_bytes(now, self.link, from, payload.captured);
        }
        if payload.missing() > 0 {
            self.emit(now, from, gap(GapCause::CutPacket, payload.missing() as i64), timeline);
        }
        if segment.is_fin() {
            self.streams[from].next += 1;
            self.close(from, now, timeline);
        }
    }

    fn close(&mut self, from: End, at: Seen, timeline: &mut Timeline) {
        self.streams[from].close();
        self.emit(at, from, EventKind::Closed, timeline);
    }

    fn emit(&mut self, at: Seen, from: End, kind: EventKind<'_>, timeline: &mut Timeline) {
        self.last_event = Seen { mark: at.mark.max(self.last_event.mark), ..at };
        timeline.push(self.last_event, self.link, from, kind);
    }

    /// Whether this is an empty segment whose numbers belong to another connection, such
    /// as the answer to a SYN from a peer that still remembers the last one.
    #[inline]
    fn is_stray(&self, from: End, segment: &Segment) -> bool {
        let is_far = |end, number| {
            self.stream(end)
                .expected()
                .is_some_and(|next| segment::distance(next, number).abs() > FAR)
        };
        segment.payload.length == 0
            && !segment.is_syn()
            && (is_far(from, segment.sequence)
                || segment.ack.is_some_and(|ack| is_far(from.other(), ack)))
    }
}

fn gap(cause: GapCause, length: Position) -> EventKind<'static> {
    EventKind::Gap(Gap { cause, length: Some(length.unsigned_abs()) })
}

/// Takes what an end's first packet, or its SYN, says about where its stream begins.
#[cold]
fn fix_origin(own: &mut Stream, segment: &Segment, from_start: bool) {
    own.is_captured = true;
    if segment.is_syn() && own.next == 0 && own.is_settled() {
        (own.origin, own.origin_in_doubt) = (Some(segment.start()), false);
    } else if own.origin.is_none() && !from_start && segment.may_be_keep_alive() {
        // A lone first byte cannot be told from a keep-alive's. Skipping it only starts later.
        own.origin = Some(segment.sequence.wrapping_add(segment.payload.length as u32));
        own.origin_in_doubt = segment.payload.length == 0;
    }
}

/// Keeps what is new in a segment that cannot be delivered at once.
fn hold(own: &mut Stream, segment: &Segment, start: Position, after: Position, now: Seen) {
    let payload = segment.payload;
    let cut = start + payload.captured.len() as Position;
    let end = start + payload.length as Position;
    if start > own.next {
        own.sent.add(start, now);
        // A keep-alive repeats the number of the last byte, even if the capture missed that byte.
        if segment.has_filler_byte() && own.acknowledged.reach() == Some(end) {
            return;
        }
    }
    own.hold(start..cut, Content::Bytes(payload.captured), after, now);
    own.hold(cut..end, Content::Cut, after, now);
    if segment.is_fin() {
        own.hold(end..end + 1, Content::Fin, after, now);
    }
}
