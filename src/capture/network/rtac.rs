//! Serial traffic in a capture: link type 250, RTAC serial.

use super::clock::Seen;
use super::ip::Payload;
use super::timeline::Timeline;
use crate::capture::file::{Interface, Packet};
use crate::model::event::{End, EventKind, Gap, GapCause, LinkId, Transport, Unread};

const HEADER: usize = 12;
const EVENT_AT: usize = 8;

const SENT: u8 = 1;
const RECEIVED: u8 = 2;
const SENT_END: u8 = 3;
const RECEIVED_END: u8 = 4;
const DATA_LOST: u8 = 5;
const FRAMING_ERROR: u8 = 7;
const PARITY_ERROR: u8 = 8;
const BREAK: u8 = 9;
const OVERFLOW: u8 = 10;

pub fn transport(interface: &Interface) -> Transport {
    let name = interface.name.clone().unwrap_or_else(|| format!("serial {}", interface.index));
    Transport::Serial { name }
}

pub fn follow(
    packet: &Packet,
    now: Seen,
    link: LinkId,
    timeline: &mut Timeline,
) -> Result<(), Unread> {
    let mut lose = |ends: &[End], cause, length| {
        for &from in ends {
            timeline.push(now, link, from, EventKind::Gap(Gap { cause, length }));
        }
    };
    if packet.losses().is_damaged {
        lose(&End::BOTH, GapCause::LineError, None);
        return Err(Unread::Damaged);
    }
    let Some(&event) = packet.data.get(EVENT_AT) else {
        lose(&End::BOTH, GapCause::CutPacket, None);
        return Ok(());
    };
    let whole = Payload::new(packet.data, packet.data.len() + packet.cut());
    let data = whole.after(HEADER).unwrap_or(Payload::new(&[], 0));
    match event {
        SENT | SENT_END | RECEIVED | RECEIVED_END => {
            let from = if matches!(event, SENT | SENT_END) { End::A } else { End::B };
            if !data.captured.is_empty() {
                timeline.push_bytes(now, link, from, data.captured);
            }
            if data.missing() > 0 {
                let gap = Gap { cause: GapCause::CutPacket, length: Some(data.missing() as u64) };
                timeline.push(now, link, from, EventKind::Gap(gap));
            }
        }
        // The record does not say whose data was lost.
        DATA_LOST | OVERFLOW => lose(&End::BOTH, GapCause::LineError, None),
        FRAMING_ERROR | PARITY_ERROR => lose(&[End::B], GapCause::LineError, None),
        // A port reads a break as one zero, which nobody sent as data.
        BREAK => {}
        _ if data.length > 0 => {
            lose(&End::BOTH, GapCause::LineError, None);
            return Err(Unread::NoDirection { event });
        }
        _ => {}
    }
    Ok(())
}
