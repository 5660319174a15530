//! Serial traffic in a capture: link type 250, RTAC serial.

use super::clock::Seen;
use super::ip::Payload;
use super::timeline::Timeline;
use crate::capture::file::{Interface, Packet};
use crate::model::event::{End, EventKind, Gap, GapCause, LinkId, Transport};

const HEADER: usize = 12;
const EVENT_AT: usize = 8;

const SENT: u8 = 1;
const RECEIVED: u8 = 2;
const DATA_LOST: u8 = 5;
const FRAMING_ERROR: u8 = 7;
const PARITY_ERROR: u8 = 8;

pub fn transport(interface: &Interface) -> Transport {
    let name = interface.name.clone().unwrap_or_else(|| format!("serial {}", interface.index));
    Transport::Serial { name }
}

pub fn follow(packet: &Packet, now: Seen, link: LinkId, timeline: &mut Timeline) {
    let data = Payload::new(packet.data, packet.data.len() + packet.cut()).after(HEADER);
    let gap = |cause, length| EventKind::Gap(Gap { cause, length });
    let (ends, cause): (&[End], _) = match (packet.data.get(EVENT_AT), data) {
        (Some(&event @ (SENT | RECEIVED)), Some(data)) => {
            let from = if event == SENT { End::A } else { End::B };
            if !data.captured.is_empty() {
                timeline.push_bytes(now, link, from, data.captured);
            }
            if data.missing() > 0 {
                let missing = Some(data.missing() as u64);
                timeline.push(now, link, from, gap(GapCause::CutPacket, missing));
            }
            return;
        }
        // The record does not say whose data was lost.
        (Some(&DATA_LOST), _) => (&[End::A, End::B], GapCause::LineError),
        (Some(&(FRAMING_ERROR | PARITY_ERROR)), _) => (&[End::B], GapCause::LineError),
        (None, _) => (&[End::A, End::B], GapCause::CutPacket),
        _ => return,
    };
    for &from in ends {
        timeline.push(now, link, from, gap(cause, None));
    }
}
