//! Weighs what a probe holds against a spec: is this its protocol, and which end is the host?

use bumpalo::Bump;

use super::probe::{Look, Probe};
use crate::codec::{Framer, Piece, decode};
use crate::expr::{Env, Message};
use crate::model::event::{End, EventKind, Side, Transport};
use crate::spec::{Spec, Turn};

/// How many frames of one direction are looked at.
const MAX_FRAMES: usize = 64;
/// A binary frame of fewer bytes fits a spec by chance now and then.
const BEYOND_CHANCE: usize = 32;

/// What is known of a link besides its content.
#[derive(Clone, Copy)]
pub struct Prior {
    pub host: HostEnd,
    /// Its port, or the user, points to this spec, so one frame of it is enough.
    pub is_expected: bool,
    /// The spec is in play here, so messages that only resemble it count too.
    pub is_lenient: bool,
}

#[derive(Clone, Copy)]
pub enum HostEnd {
    Known(End),
    /// This end dialled, or the other has the device's port. What the ends do can overrule that.
    Likely(End),
    Unknown,
}

/// What one end's bytes show, when they are read as one side's.
#[derive(Default)]
struct Showing {
    well_formed: usize,
    requests: usize,
    /// Most frames up to one that the spec lists under `recognise` were well formed.
    is_recognised: bool,
    /// Such a frame was one that only this side sends.
    shows_side: bool,
    /// It was text, or long, or stood right beside another frame.
    is_beyond_chance: bool,
    /// A well-formed frame was exactly what one packet carried.
    fills_packet: bool,
    resembles: bool,
}

/// What a probe says of one spec.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recognition {
    No,
    /// It is this protocol, whose messages never show the sides. So it takes a final look.
    SidesOpen,
    HostAt(End),
}

/// Whether the probe holds this spec's protocol, and at which end the host is.
pub fn recognise(probe: &Probe, spec: &Spec, prior: Prior, look: Look) -> Recognition {
    let host_at = |end: Option<End>| end.map_or(Recognition::No, Recognition::HostAt);
    let (first, second) = match prior.host {
        HostEnd::Known(end) => return host_at(fit(probe, spec, end, prior).map(|_| end)),
        HostEnd::Likely(end) => (end, Prior { is_expected: false, is_lenient: false, ..prior }),
        HostEnd::Unknown => (End::A, prior),
    };
    let usual = fit(probe, spec, first, prior);
    match &usual {
        Some(fit) if fit.shows_sides => return Recognition::HostAt(first),
        Some(_) if is_symmetric(spec) && look != Look::Final => return Recognition::SidesOpen,
        // Read the other way round, the bytes would be the same messages.
        Some(fit) if is_symmetric(spec) && fit.requests >= fit.requests_back => {
            return Recognition::HostAt(first);
        }
        _ => {}
    }
    let reversed = fit(probe, spec, first.other(), second);
    host_at(match (usual, reversed) {
        (_, Some(reversed)) if reversed.shows_sides => Some(first.other()),
        // So far there are only messages that either side may send. The host asks the most.
        _ if look != Look::Final => None,
        (Some(usual), Some(reversed)) if reversed.requests > usual.requests => Some(first.other()),
        (Some(_), _) => Some(first),
        (None, reversed) => reversed.map(|_| first.other()),
    })
}

fn is_symmetric(spec: &Spec) -> bool {
    spec.kinds.iter().all(|kind| kind.from.is_none()) && spec.resembles.is_empty()
}

/// Whether any frame is the spec's by more than chance, with the host at this end.
pub fn has_any_frame(probe: &Probe, spec: &Spec, host_end: End) -> bool {
    let ends = [(host_end, Side::Host), (host_end.other(), Side::Device)];
    let has_frame = |(end, side)| {
        let showing = read(probe, spec, end, side);
        showing.fills_packet || showing.is_beyond_chance
    };
    // A spec that names what resembles it has a message that fits nearly anything.
    spec.resembles.iter().next().is_none() && ends.into_iter().any(has_frame)
}

struct Fit {
    shows_sides: bool,
    /// How many the supposed host has sent.
    requests: usize,
    /// How many the supposed device has.
    requests_back: usize,
}

fn fit(probe: &Probe, spec: &Spec, host_end: End, prior: Prior) -> Option<Fit> {
    let host = read(probe, spec, host_end, Side::Host);
    let device = read(probe, spec, host_end.other(), Side::Device);
    let is_exchange = host.fills_packet && device.fills_packet;
    let convinces = |side: &Showing| {
        side.is_recognised && (prior.is_expected || is_exchange || side.is_beyond_chance)
    };
    let resembles = prior.is_lenient && (host.resembles || device.resembles);
    if !(convinces(&host) || convinces(&device) || resembles) {
        return None;
    }
    Some(Fit {
        shows_sides: host.shows_side || device.shows_side || resembles,
        requests: host.requests,
        requests_back: device.requests,
    })
}

fn read(probe: &Probe, spec: &Spec, end: End, side: Side) -> Showing {
    let mut showing = Showing::default();
    if !probe.has_spoken[end] {
        return showing;
    }
    let mut framer = Framer::new(side, probe.link.from_start);
    let (mut message, arena) = (Message::new(side), Bump::new());
    let (mut frames, mut resembling, mut pushed) = (0, 0, 0);
    let mut last_frame_end = None;
    for event in probe.events().filter(|event| event.from == end) {
        let packet_start = pushed;
        match event.kind {
            EventKind::Bytes(bytes) => {
                if let Transport::Udp { .. } = probe.link.transport {
                    framer.expect_frame_start();
                }
                framer.push(bytes);
                pushed += bytes.len();
            }
            EventKind::Gap(gap) => framer.gap(gap.length),
            _ => {}
        }
        while let Some(piece) = framer.next(spec, &mut message) {
            if piece == Piece::Filler {
                continue;
            }
            frames += 1;
            if frames > MAX_FRAMES {
                return showing;
            }
            let Piece::Frame { .. } = piece else { continue };
            decode(spec, &mut message, Env::empty(&arena));
            let Some(kind) = spec.kind_of(&message) else { continue };
            // Nearly any bytes make a frame whose checksum is wrong.
            if !message.is_well_formed() || message.is_damaged {
                continue;
            }
            let frame_end = pushed.saturating_sub(framer.unfinished().len());
            let frame_start = frame_end.saturating_sub(message.wire_size);
            showing.well_formed += 1;
            showing.fills_packet |= frame_start <= packet_start && frame_end == pushed;
            showing.is_beyond_chance |= last_frame_end == Some(frame_start);
            last_frame_end = Some(frame_end);
            if kind.turn == Turn::Request {
                showing.requests += 1;
            }
            if spec.resembles.holds(&message) {
                resembling += 1;
                showing.resembles |= 2 * resembling >= frames;
            }
            // Where either side may send a message, the host is taken to be the one that asks.
            let is_typical =
                kind.from.is_some() || (kind.turn == Turn::Request) == (side == Side::Host);
            if is_typical && spec.recognise.holds(&message) && 2 * showing.well_formed >= frames {
                showing.is_recognised = true;
                showing.shows_side |= kind.from.is_some();
                showing.is_beyond_chance |= is_beyond_chance(message.wire());
            }
            if showing.shows_side && showing.is_beyond_chance {
                return showing;
            }
        }
    }
    showing
}

fn is_beyond_chance(frame: &[u8]) -> bool {
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    frame.len() >= BEYOND_CHANCE || frame.iter().all(is_text)
}
