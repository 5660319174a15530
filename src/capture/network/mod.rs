//! Turns packets into the events of links.

mod clock;
mod connections;
mod fragments;
pub mod ip;
pub mod rtac;
mod table;
mod tcp;
mod timeline;
mod udp;

use etherparse::IpNumber;

use self::clock::{Clock, Mark, Seen};
use self::connections::Connections;
use self::fragments::{Assembly, Fragments};
use self::ip::{Fragment, Framing, IpPacket, RTAC_SERIAL};
pub use self::table::Route;
use self::table::{Flow, Key, State, Table};
use self::timeline::Timeline;
use super::file::Packet;
use crate::model::event::{
    End, EventKind, EventSink, Gap, GapCause, Link, LinkId, Notice, Place, Transport,
};

/// Bounds the events that one stray fragment can cause.
const MAX_FLOWS_BLAMED: usize = 16;

pub struct Network<'a> {
    sink: &'a mut dyn EventSink,
    clock: Clock,
    timeline: Timeline,
    table: Table,
    connections: Connections,
    fragments: Fragments,
    has_reported_cut_header: bool,
}

fn link_of(packet: &Packet, transport: Transport, from_start: bool) -> Link {
    Link { transport, from_start, resolution: packet.resolution() }
}

impl<'a> Network<'a> {
    pub fn new(sink: &'a mut dyn EventSink) -> Self {
        Network {
            sink,
            clock: Clock::default(),
            timeline: Timeline::default(),
            table: Table::default(),
            connections: Connections::default(),
            fragments: Fragments::default(),
            has_reported_cut_header: false,
        }
    }

    pub fn can_read(link_type: u16) -> bool {
        link_type == RTAC_SERIAL || Framing::of(link_type).is_some()
    }

    #[inline]
    pub fn packet(&mut self, packet: &Packet) {
        let link_type = packet.interface.link_type;
        let ip = Framing::of(link_type)
            .and_then(|framing| framing.ip_packet(packet.data, packet.cut()))
            .filter(|ip| matches!(ip.envelope.protocol, IpNumber::TCP | IpNumber::UDP));
        let size = (ip.is_some() || link_type == RTAC_SERIAL).then_some(packet.data.len());
        if self.clock.advance(packet.time(), packet.frame, size) {
            self.notice(Notice::ClockStepped);
        }
        self.expire_connections();
        self.abandon_fragments(Some(self.clock.now.mark));
        match &ip {
            Some(ip @ IpPacket { fragment: None, .. }) => self.transport(ip, packet),
            Some(ip @ IpPacket { fragment: Some(fragment), .. }) => {
                self.fragment(ip, *fragment, packet);
            }
            None if link_type == RTAC_SERIAL => self.serial(packet),
            None => {}
        }
        self.sweep_half_closed();
        self.timeline.release(self.clock.now.mark, self.sink);
    }

    /// Passes a notice on, after the events of the packets so far.
    pub fn notice(&mut self, notice: Notice) {
        self.timeline.push_notice(self.clock.now, notice);
    }

    /// Notes that the capture may not have been watching between the last packet and the next.
    pub fn interrupt(&mut self) {
        self.clock.interrupt();
    }

    /// Ends every link and delivers all that is left. Returns the sink, for input of another kind.
    pub fn finish(&mut self) -> &mut dyn EventSink {
        self.abandon_fragments(None);
        for link in self.table.iter().map(|(link, _)| link).collect::<Vec<_>>() {
            self.retire(link);
        }
        self.timeline.release_all(self.sink);
        self.sink
    }

    #[inline]
    fn transport(&mut self, ip: &IpPacket, packet: &Packet) {
        let route = ip.ports().map(|ports| Route::new(&ip.envelope, ports));
        match (route, ip.envelope.protocol) {
            (Some(route), IpNumber::UDP) => self.datagram(route, ip, packet),
            (Some(route), _) if ip.payload.captured.len() >= tcp::HEADER_NEEDED => {
                if let Some(segment) = tcp::Segment::parse(ip.payload) {
                    self.segment(route, &segment, packet);
                }
            }
            _ if packet.cut() > 0 && !self.has_reported_cut_header => {
                self.has_reported_cut_header = true;
                let what = "packets are cut inside their TCP or UDP headers".into();
                self.notice(Notice::Damaged { place: Place::Frame(packet.frame), what });
            }
            _ => {}
        }
    }

    #[inline]
    fn datagram(&mut self, route: Route, ip: &IpPacket, packet: &Packet) {
        let Some(payload) = udp::payload(ip) else { return };
        let (link, now) = (self.udp_link(route, packet), self.clock.now);
        let Some(Flow { state: State::Udp(recent), last, .. }) = self.table.get(link) else {
            return;
        };
        *last = now;
        if recent.is_copy(ip.envelope.id, payload.captured, now.time) {
            return;
        }
        if payload.missing() > 0 {
            let gap = Gap { cause: GapCause::CutPacket, length: Some(payload.length as u64) };
            self.timeline.push(now, link, End::A, EventKind::Gap(gap));
        } else {
            self.timeline.push_bytes(now, link, End::A, payload.captured);
        }
    }

    #[inline]
    fn udp_link(&mut self, route: Route, packet: &Packet) -> LinkId {
        self.table.find(&Key::Udp(route)).unwrap_or_else(|| {
            let (a, b) = route.sockets();
            let link = link_of(packet, Transport::Udp { a, b }, false);
            self.open(Key::Udp(route), link, |_| State::Udp(Box::default()))
        })
    }

    fn serial(&mut self, packet: &Packet) {
        let key = Key::Serial(packet.interface.index);
        let link = self.table.find(&key).unwrap_or_else(|| {
            let link = link_of(packet, rtac::transport(packet.interface), false);
            self.open(key, link, |_| State::Serial)
        });
        if let Some(flow) = self.table.get(link) {
            flow.last = self.clock.now;
        }
        rtac::follow(packet, self.clock.now, link, &mut self.timeline);
    }

    fn fragment(&mut self, ip: &IpPacket, fragment: Fragment, packet: &Packet) {
        // The flow must exist by now, to take a gap if the rest never comes.
        if let (0, IpNumber::UDP, Some(ports)) = (fragment.offset, ip.envelope.protocol, ip.ports())
        {
            self.udp_link(Route::new(&ip.envelope, ports), packet);
        }
        if let Some(whole) = self.fragments.add(ip, fragment, self.clock.now) {
            self.transport(&whole.packet(), packet);
        }
    }

    #[inline]
    fn abandon_fragments(&mut self, now: Option<Mark>) {
        while let Some(assembly) = self.fragments.pop_abandoned(now) {
            // TCP shows its own holes.
            if assembly.envelope.protocol == IpNumber::UDP {
                self.lose_datagram(&assembly);
            }
        }
    }

    /// Without its first fragment a datagram has no ports, and any flow between its hosts may lack it.
    #[cold]
    fn lose_datagram(&mut self, assembly: &Assembly) {
        let (start, envelope) = (assembly.assembled(), assembly.envelope);
        let (ports, seen) = (start.packet().ports(), assembly.first_seen);
        let length = ports.and(udp::payload(&start.packet())).map(|payload| payload.length as u64);
        let flows = self.table.iter().filter(|(_, flow)| {
            matches!(flow.key, Key::Udp(route)
                if route.addresses == (envelope.source, envelope.destination)
                    && ports.is_none_or(|ports| ports == route.ports))
        });
        for link in flows.take(MAX_FLOWS_BLAMED).map(|(link, _)| link).collect::<Vec<_>>() {
            let Some(flow) = self.table.get(link) else { continue };
            let at = Seen { mark: seen.mark.max(flow.opened), ..seen };
            // A link is never retired before its last packet, and so not before this gap.
            if at.mark > flow.last.mark {
                flow.last = at;
            }
            let gap = Gap { cause: GapCause::LostSegment, length };
            self.timeline.push(at, link, End::A, EventKind::Gap(gap));
        }
    }

    #[cold]
    fn open(&mut self, key: Key, link: Link, state: impl FnOnce(LinkId) -> State) -> LinkId {
        for idle in self.table.surplus() {
            self.retire(idle);
        }
        let now = self.clock.now;
        let id =
            self.table.insert(|id| Flow { key, opened: now.mark, last: now, state: state(id) });
        self.timeline.push(now, id, End::A, EventKind::Opened(&link));
        id
    }

    fn retire(&mut self, link: LinkId) {
        if let Some(last) = self.table.get(link).map(|flow| flow.last) {
            let is_attempt = self.table.connection(link).is_some_and(|tcp| tcp.is_unanswered());
            self.retire_at(link, if is_attempt { last } else { self.clock.watched_after(last) });
        }
    }

    fn retire_at(&mut self, link: LinkId, watched: Seen) {
        self.update(link, |connection, timeline| connection.flush(GapCause::LostSegment, timeline));
        if self.table.remove(link).is_some() {
            // An earlier mark, while it is still queued, keeps it on its side of a clock step.
            self.timeline.push(watched, link, End::A, EventKind::Retired);
        }
    }
}
