//! Turns the packets and marks of a recording back into events.

use std::collections::BTreeMap;

use etherparse::{NetSlice, SlicedPacket, TcpSlice, TransportSlice};
use pcap_file::DataLink;
use rustc_hash::FxHashMap;

use super::mark::Mark;
use super::packets::{Route, SERIAL_HEADER, SERIAL_RECEIVED, SERIAL_SENT};
use crate::model::event::{ByEnd, End, Event, EventKind, EventSink, Gap, GapCause, LinkId, Place};
use crate::model::time::Time;

/// Where events go, and when and where they stand.
pub struct Cursor<'a> {
    pub sink: &'a mut dyn EventSink,
    pub time: Time,
    pub place: Place,
}

impl Cursor<'_> {
    fn emit(&mut self, link: u16, from: End, kind: EventKind<'_>) {
        let (time, place, link) = (self.time, self.place, LinkId(link.into()));
        self.sink.event(&Event { time, place, link, from, kind });
    }
}

#[derive(Default)]
pub struct Links {
    open: BTreeMap<u16, OpenLink>,
    by_route: FxHashMap<Route, (u16, End)>,
}

struct OpenLink {
    route: Option<Route>,
    /// The next sequence number of each end, which shows packets that were cut out of the file.
    expected: ByEnd<Option<u32>>,
}

impl Links {
    pub fn mark(&mut self, mark: Mark, at: &mut Cursor<'_>) {
        match mark {
            Mark::Opened { link, details } if !self.open.contains_key(&link) => {
                let route = Route::of(&details.transport);
                if let Some(route) = route {
                    // The way back from a UDP flow may be another link.
                    let back = route.from(End::B);
                    if route.is_tcp || !self.by_route.contains_key(&back) {
                        self.by_route.insert(back, (link, End::B));
                    }
                    self.by_route.insert(route, (link, End::A));
                }
                self.open.insert(link, OpenLink { route, expected: ByEnd::default() });
                at.emit(link, End::A, EventKind::Opened(&details));
            }
            Mark::Gap { link, from, cause, length } => {
                if let Some(open) = self.open.get_mut(&link) {
                    open.expected[from] = None;
                    at.emit(link, from, EventKind::Gap(Gap { cause, length }));
                }
            }
            Mark::Closed { link, from, reset } if self.open.contains_key(&link) => {
                at.emit(link, from, if reset { EventKind::Reset } else { EventKind::Closed });
            }
            Mark::Transit { link, from, what } if self.open.contains_key(&link) => {
                at.emit(link, from, EventKind::Transit(what));
            }
            Mark::Retired { link } => self.retire(link, at),
            other => {
                if let Some(notice) = other.into_notice(at.time, at.place) {
                    at.sink.notice(&notice);
                }
            }
        }
    }

    /// Returns `None` for a frame that the recorder cannot have written.
    pub fn frame(&mut self, link_type: DataLink, data: &[u8], at: &mut Cursor<'_>) -> Option<()> {
        if link_type == DataLink::RTAC_SERIAL {
            let (&[.., event, _, high, low], bytes) = data.split_first_chunk::<SERIAL_HEADER>()?;
            let link = u16::from_be_bytes([high, low]);
            self.open.get(&link)?;
            match event {
                SERIAL_SENT => at.emit(link, End::A, EventKind::Bytes(bytes)),
                SERIAL_RECEIVED => at.emit(link, End::B, EventKind::Bytes(bytes)),
                _ => {}
            }
            return Some(());
        }
        let packet = SlicedPacket::from_ethernet(data).ok()?;
        let (source, destination) = match packet.net? {
            NetSlice::Ipv4(ip) => {
                (ip.header().source_addr().into(), ip.header().destination_addr().into())
            }
            NetSlice::Ipv6(ip) => {
                (ip.header().source_addr().into(), ip.header().destination_addr().into())
            }
            NetSlice::Arp(_) => return None,
        };
        let find = |is_tcp, from_port, to_port| {
            let (source, destination) = ((source, from_port), (destination, to_port));
            self.by_route.get(&Route { is_tcp, source, destination }).copied()
        };
        match packet.transport? {
            TransportSlice::Udp(udp) => {
                let (link, from) = find(false, udp.source_port(), udp.destination_port())?;
                at.emit(link, from, EventKind::Bytes(udp.payload()));
            }
            TransportSlice::Tcp(tcp) => {
                let (link, from) = find(true, tcp.source_port(), tcp.destination_port())?;
                self.open.get_mut(&link)?.segment(link, from, &tcp, at)?;
            }
            _ => return None,
        }
        Some(())
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub fn retire_all(&mut self, at: &mut Cursor<'_>) {
        while let Some(&link) = self.open.keys().next() {
            self.retire(link, at);
        }
    }

    fn retire(&mut self, link: u16, at: &mut Cursor<'_>) {
        let Some(open) = self.open.remove(&link) else { return };
        for route in open.route.iter().flat_map(|route| [*route, route.from(End::B)]) {
            if self.by_route.get(&route).is_some_and(|(owner, _)| *owner == link) {
                self.by_route.remove(&route);
            }
        }
        at.emit(link, End::A, EventKind::Retired);
    }
}

impl OpenLink {
    fn segment(&mut self, link: u16, from: End, tcp: &TcpSlice, at: &mut Cursor<'_>) -> Option<()> {
        let acknowledged = tcp.ack().then(|| (from.other(), tcp.acknowledgment_number()));
        for (end, position) in acknowledged.into_iter().chain([(from, tcp.sequence_number())]) {
            let expected = &mut self.expected[end];
            let ahead = position.wrapping_sub(expected.unwrap_or(position)).cast_signed();
            if let length @ 1.. = u64::try_from(ahead).ok()? {
                let gap = Gap { cause: GapCause::LostSegment, length: Some(length) };
                at.emit(link, end, EventKind::Gap(gap));
            }
            *expected = Some(position);
        }
        let length = tcp.payload().len() as u32 + u32::from(tcp.syn() || tcp.fin());
        self.expected[from] = Some(tcp.sequence_number().wrapping_add(length));
        if !tcp.payload().is_empty() {
            at.emit(link, from, EventKind::Bytes(tcp.payload()));
        }
        if tcp.fin() || tcp.rst() {
            at.emit(link, from, if tcp.rst() { EventKind::Reset } else { EventKind::Closed });
        }
        Some(())
    }
}
