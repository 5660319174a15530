//! Turns events into the packets and marks of a recording.

use std::collections::BTreeMap;

use anyhow::Context;
use pcap_file::DataLink;

use super::mark::Mark;
use super::packets::{
    Connection, MAX_SEGMENT, Route, SERIAL_LOST, SERIAL_RECEIVED, SERIAL_SENT, Segment,
    serial_frame,
};
use super::part::Part;
use crate::model::event::{End, Event, EventKind, Link, Place};
use crate::model::time::Time;

#[derive(Default)]
pub struct Encoder {
    open: BTreeMap<u16, (Link, Carrier)>,
}

enum Carrier {
    Tcp(Connection),
    Udp(Route),
    Serial,
}

impl Encoder {
    /// Returns the place of the event, or of its last piece when it needs several packets.
    pub fn event(&mut self, part: &mut Part, event: &Event<'_>) -> anyhow::Result<Place> {
        // Ids only have to differ among the links that are open together.
        let (link, time, from) = (event.link.0 as u16, event.time, event.from);
        if let EventKind::Opened(details) = event.kind {
            let carrier = match Route::of(&details.transport) {
                Some(route) if route.is_tcp => Carrier::Tcp(Connection::new(route, time)),
                Some(route) => Carrier::Udp(route),
                None => Carrier::Serial,
            };
            self.open.insert(link, (details.clone(), carrier));
        }
        let (_, carrier) = self.open.get_mut(&link).context("an event came before its link")?;
        match (&event.kind, carrier) {
            (EventKind::Opened(details), carrier) => {
                let place = part.mark(time, &Mark::Opened { link, details: (*details).clone() })?;
                if let Carrier::Tcp(tcp) = carrier
                    && details.from_start
                {
                    send(part, tcp, time, End::A, Segment::Syn)?;
                    send(part, tcp, time, End::B, Segment::Syn)?;
                    send(part, tcp, time, End::A, Segment::Ack)?;
                }
                Ok(place)
            }
            (EventKind::Bytes(bytes), carrier) => {
                carrier.bytes(part, event, bytes)?;
                Ok(Place::Frame(part.frames.max(1)))
            }
            (EventKind::Gap(gap), carrier) => {
                match carrier {
                    Carrier::Tcp(tcp) => tcp.skip(from, gap.length.unwrap_or(1)),
                    Carrier::Udp(_) => {}
                    Carrier::Serial => send_serial(part, event, SERIAL_LOST, &[])?,
                }
                part.mark(time, &Mark::Gap { link, from, cause: gap.cause, length: gap.length })
            }
            (&EventKind::Transit(what), _) => part.mark(time, &Mark::Transit { link, from, what }),
            (EventKind::Closed, Carrier::Tcp(tcp)) => send(part, tcp, time, from, Segment::Fin),
            (EventKind::Reset, Carrier::Tcp(tcp)) => send(part, tcp, time, from, Segment::Reset),
            (kind @ (EventKind::Closed | EventKind::Reset), _) => {
                part.mark(time, &Mark::Closed { link, from, reset: *kind == EventKind::Reset })
            }
            (EventKind::Retired, _) => {
                self.open.remove(&link);
                part.mark(time, &Mark::Retired { link })
            }
        }
    }

    /// Names the open links at the top of a new part, so that it can be read alone.
    pub fn carry_over(&self, part: &mut Part, time: Time) -> anyhow::Result<()> {
        for (&link, (details, _)) in &self.open {
            let details = Link { from_start: false, ..details.clone() };
            part.mark(time, &Mark::Opened { link, details })?;
        }
        Ok(())
    }
}

impl Carrier {
    fn bytes(&mut self, part: &mut Part, event: &Event<'_>, bytes: &[u8]) -> anyhow::Result<()> {
        let (time, from) = (event.time, event.from);
        let mut pieces = bytes.chunks(MAX_SEGMENT);
        match self {
            Carrier::Tcp(tcp) => pieces.try_for_each(|piece| {
                if tcp.would_fill_window(from, piece.len()) {
                    send(part, tcp, time, from.other(), Segment::Ack)?;
                }
                send(part, tcp, time, from, Segment::Data(piece)).map(drop)
            }),
            Carrier::Udp(route) => {
                let frame = route.from(from).datagram(part.frames as u16, bytes)?;
                part.frame(time, DataLink::ETHERNET, &frame).map(drop)
            }
            Carrier::Serial => {
                let direction = if from == End::A { SERIAL_SENT } else { SERIAL_RECEIVED };
                pieces.try_for_each(|piece| send_serial(part, event, direction, piece))
            }
        }
    }
}

fn send(
    part: &mut Part,
    tcp: &mut Connection,
    time: Time,
    from: End,
    segment: Segment<'_>,
) -> anyhow::Result<Place> {
    let frame = tcp.frame(from, part.frames as u16, segment)?;
    part.frame(time, DataLink::ETHERNET, &frame)
}

fn send_serial(part: &mut Part, event: &Event<'_>, what: u8, bytes: &[u8]) -> anyhow::Result<()> {
    let frame = serial_frame(event.time, what, event.link.0 as u16, bytes);
    part.frame(event.time, DataLink::RTAC_SERIAL, &frame).map(drop)
}
