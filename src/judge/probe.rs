//! Holds back the start of a stream until its content shows which protocol it carries.

use bumpalo::Bump;

use super::Hints;
use crate::codec::{Framer, Piece, decode};
use crate::expr::{Env, Message};
use crate::model::buffer::EventBuffer;
use crate::model::event::{
    End, Event, EventKind, EventSink, Gap, GapCause, Link, Place, Side, Transport,
};
use crate::model::time::Time;
use crate::spec::{Spec, Turn};

const MAX_HELD: usize = 256 << 10;
const MAX_HELD_IN_ALL: usize = 12 << 20;
/// How often a full probe starts afresh before the link is left alone.
const MAX_ROUNDS: u8 = 3;
/// Up to this many events, each is worth a look; after that, each doubling.
const EAGER_EVENTS: usize = 16;
/// How many frames of one direction are looked at.
const MAX_FRAMES: usize = 64;

pub struct Probe {
    pub link: Link,
    pub opened: Time,
    /// By end: it has sent bytes.
    pub has_spoken: [bool; 2],
    /// The stream's start is no longer held.
    pub dropped_events: bool,
    /// The spec whose datagrams pass between the same two computers.
    pub suspected: Option<usize>,
    pub cut_at: Option<Place>,
    held: EventBuffer,
    size: usize,
    rounds: u8,
}

impl Probe {
    pub fn new(link: Link, opened: Time) -> Probe {
        Probe {
            link,
            opened,
            has_spoken: [false; 2],
            dropped_events: false,
            suspected: None,
            cut_at: None,
            held: EventBuffer::default(),
            size: 0,
            rounds: 0,
        }
    }

    /// True when it is time to try `recognise`. `held_in_all` counts the bytes of every probe.
    pub fn hold(&mut self, event: &Event<'_>, held_in_all: &mut usize) -> bool {
        self.has_spoken[event.from as usize] |= matches!(event.kind, EventKind::Bytes(_));
        if self.size > MAX_HELD || *held_in_all > MAX_HELD_IN_ALL && self.size > 1024 {
            self.release(held_in_all);
            (self.dropped_events, self.link.from_start, self.rounds) =
                (true, false, self.rounds + 1);
        }
        if self.rounds >= MAX_ROUNDS {
            return false;
        }
        if let EventKind::Gap(Gap { cause: GapCause::CutPacket, .. }) = event.kind {
            self.cut_at = self.cut_at.or(Some(event.place));
        }
        self.held.event(event);
        *held_in_all += self.held.size() - self.size;
        self.size = self.held.size();
        let count = self.held.len();
        count <= EAGER_EVENTS
            || count.is_power_of_two()
            || self.size > MAX_HELD
            || event.kind == EventKind::Retired
    }

    pub fn release(&mut self, held_in_all: &mut usize) {
        *held_in_all -= std::mem::take(&mut self.size);
        self.held = EventBuffer::default();
    }

    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        self.held.events()
    }

    pub fn uses_port(&self, port: Option<u16>) -> bool {
        matches!(self.link.transport, Transport::Tcp { a, b } if [Some(a.port()), Some(b.port())].contains(&port))
    }

    /// The spec that the held bytes belong to, and the host's end.
    pub fn recognise<'a>(
        &self,
        specs: impl Iterator<Item = (usize, &'a Spec)>,
        hints: &Hints,
    ) -> Option<(usize, End)> {
        if !hints.spec_is_named && hints.port.is_some() && !self.uses_port(hints.port) {
            return None;
        }
        let mut orientations = specs.flat_map(|(index, spec)| {
            self.host_ends(spec, hints).iter().map(move |end| (index, spec, *end))
        });
        let found = orientations.find(|(index, spec, host_end)| {
            let lenient = hints.spec_is_named || self.suspected == Some(*index);
            [(*host_end, Side::Host), (host_end.other(), Side::Device)]
                .into_iter()
                .any(|(end, side)| self.speaks(spec, end, side, lenient))
        });
        found.map(|(index, _, host_end)| (index, host_end))
    }

    fn host_ends(&self, spec: &Spec, hints: &Hints) -> &'static [End] {
        let is_device = |port: u16| [hints.port, spec.port].contains(&Some(port));
        match (&self.link.transport, hints.serial_host) {
            (Transport::Tcp { b, .. }, _) if self.link.from_start || is_device(b.port()) => {
                &[End::A]
            }
            (Transport::Tcp { a, .. }, _) if is_device(a.port()) => &[End::B],
            (Transport::Serial { .. }, Some(End::A)) => &[End::A],
            (Transport::Serial { .. }, Some(End::B)) => &[End::B],
            _ => &[End::A, End::B],
        }
    }

    /// Whether what `end` sent is, for the most part, what the spec's `side` sends.
    fn speaks(&self, spec: &Spec, end: End, side: Side, lenient: bool) -> bool {
        if !self.has_spoken[end as usize] {
            return false;
        }
        let (mut framer, mut message, arena) =
            (Framer::new(side, self.link.from_start), Message::new(side), Bump::new());
        let (mut frames, mut well_formed, mut resembling) = (0, 0, 0);
        for event in self.events().filter(|event| event.from == end) {
            match event.kind {
                EventKind::Bytes(bytes) => framer.push(bytes),
                EventKind::Gap(gap) => framer.gap(gap.length),
                _ => {}
            }
            while let Some(piece) = framer.next(spec, &mut message) {
                frames += usize::from(piece != Piece::Filler);
                if frames > MAX_FRAMES {
                    return false;
                }
                let Piece::Frame { .. } = piece else { continue };
                decode(spec, &mut message, Env::empty(&arena));
                let Some(kind) = spec.kind_of(&message).filter(|_| message.is_well_formed()) else {
                    continue;
                };
                // Where either side may send a message, the host is taken to be the one that asks.
                let is_typical =
                    kind.from.is_some() || (kind.turn == Turn::Request) == (side == Side::Host);
                well_formed += 1;
                resembling += usize::from(lenient && spec.resembles.holds(&message));
                if is_typical && spec.recognise.holds(&message) && 2 * well_formed >= frames
                    || 2 * resembling >= frames
                {
                    return true;
                }
            }
        }
        false
    }
}
