//! Turns packets into the events of links.

mod clock;
mod connections;
mod fragments;
pub mod ip;
pub mod link;
mod redundancy;
pub mod rtac;
mod table;
mod tcp;
mod timeline;
mod udp;
mod usb;

use std::collections::BTreeMap;

use etherparse::IpNumber;

use self::clock::{Clock, Mark, Seen, Standstill};
use self::connections::Connections;
use self::fragments::{Assembly, Fragments};
use self::ip::{Fragment, IpPacket};
use self::link::{ETHERNET, Framing, RTAC_SERIAL};
use self::redundancy::Redundancy;
pub use self::table::Route;
use self::table::{Flow, Key, State, Table};
use self::timeline::Timeline;
use super::file::Packet;
use super::usb::{Usb, is_usb};
use crate::model::event::{
    End, EventKind, EventSink, Gap, GapCause, Link, LinkId, Loss, Notice, Place, Transport, Unread,
};
use crate::model::time::Time;

/// Bounds the events that one stray fragment can cause.
const MAX_FLOWS_BLAMED: usize = 16;
const MAX_DEPTH: u8 = 6;

pub struct Network<'a> {
    sink: &'a mut dyn EventSink,
    clock: Clock,
    timeline: Timeline,
    table: Table,
    connections: Connections,
    fragments: Fragments,
    redundancy: Redundancy,
    usb: Usb,
    unread: BTreeMap<Unread, u64>,
    has_reported_cut_header: bool,
    /// The packets are a recording's, so their headers say nothing about the network.
    is_synthesised: bool,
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
            redundancy: Redundancy::default(),
            usb: Usb::default(),
            unread: BTreeMap::new(),
            has_reported_cut_header: false,
            is_synthesised: false,
        }
    }

    pub fn can_read(link_type: u16) -> bool {
        link_type == RTAC_SERIAL || is_usb(link_type) || Framing::of(link_type).is_some()
    }

    #[inline]
    pub fn packet(&mut self, packet: &Packet) {
        let (link_type, losses) = (packet.interface.link_type, packet.losses());
        let ip = Framing::of(link_type).map(|it| it.ip_packet(packet.data, packet.cut()));
        let may_be_kept =
            matches!(ip, Some(Ok(_))) || link_type == RTAC_SERIAL || is_usb(link_type);
        let (previous, size) = (self.clock.now, may_be_kept.then_some(packet.data.len()));
        if self.clock.advance(packet.time(), packet.frame, size) {
            self.notice(Notice::ClockStepped);
        }
        if losses.dropped_before > 0 {
            self.lose(Loss::Dropped, losses.dropped_before, previous.time);
        }
        self.expire_connections();
        self.abandon_fragments(Some(self.clock.now.mark));
        let is_twin = |network: &mut Self| {
            link_type == ETHERNET && network.redundancy.is_copy(packet.data, network.clock.now.mark)
        };
        let read = match ip {
            Some(ip) if losses.is_damaged => self.damaged(ip),
            Some(Ok(_)) if is_twin(self) => Ok(()),
            Some(Ok(ip)) => self.ip(&ip, packet, 0),
            Some(Err(why)) => Err(why),
            None if link_type == RTAC_SERIAL => self.serial(packet),
            None if is_usb(link_type) => {
                self.usb_record(packet);
                Ok(())
            }
            None => Err(Unread::LinkType { number: link_type }),
        };
        if let Err(why) = read {
            *self.unread.entry(why).or_default() += 1;
        }
        self.sweep_idle();
        let now = self.clock.now.mark;
        self.deliver(|timeline, sink| timeline.release(now, sink));
    }

    /// Passes a notice on, after the events of the packets so far.
    pub fn notice(&mut self, notice: Notice) {
        self.is_synthesised |= matches!(notice, Notice::Recording(_));
        self.flush_usb();
        self.timeline.push_notice(self.clock.now, notice);
    }

    /// Notes that the capture may not have been watching between the last packet and the next.
    pub fn interrupt(&mut self) {
        self.flush_usb();
        self.clock.interrupt();
    }

    /// Ends every link and delivers all that is left. Returns the sink, for input of another kind.
    pub fn finish(&mut self) -> &mut dyn EventSink {
        self.flush_usb();
        self.abandon_fragments(None);
        for link in self.table.iter().map(|(link, _)| link).collect::<Vec<_>>() {
            self.retire(link);
        }
        self.deliver(Timeline::release_all);
        for (why, packets) in std::mem::take(&mut self.unread) {
            self.sink.notice(&Notice::Unread { why, packets });
        }
        self.sink
    }

    #[inline]
    fn deliver(&mut self, release: impl FnOnce(&mut Timeline, &mut dyn EventSink)) {
        match self.clock.standstill() {
            Some(at) => release(&mut self.timeline, &mut Standstill { at, sink: self.sink }),
            None => release(&mut self.timeline, self.sink),
        }
    }

    /// So many packets between `since` and now are lost to the capture.
    #[cold]
    fn lose(&mut self, how: Loss, packets: u64, since: Time) {
        let Seen { time, frame, .. } = self.clock.now;
        let (place, during) = (Place::Frame(frame), Some((since, time)));
        self.notice(Notice::Lost { how, place, packets, during });
    }

    /// No byte of a damaged frame is believed. TCP sends its own again, or shows the gap.
    #[cold]
    fn damaged(&mut self, ip: Result<IpPacket, Unread>) -> Result<(), Unread> {
        if !ip.is_ok_and(|ip| self.damaged_segment(&ip)) {
            self.lose(Loss::Damaged, 1, self.clock.now.time);
        }
        Err(Unread::Damaged)
    }

    /// `depth` counts the tunnels and fragments that the packet came in.
    #[inline]
    fn ip(&mut self, ip: &IpPacket, packet: &Packet, depth: u8) -> Result<(), Unread> {
        link::check_protocol(ip.envelope.protocol)?;
        if depth > MAX_DEPTH {
            return Err(Unread::Tunnel);
        }
        if let Some(fragment) = ip.fragment {
            return self.fragment(ip, fragment, packet, depth);
        }
        match link::inside(ip) {
            Some(inner) => self.ip(&inner?, packet, depth + 1),
            None => self.transport(ip, packet),
        }
    }

    #[inline]
    fn transport(&mut self, ip: &IpPacket, packet: &Packet) -> Result<(), Unread> {
        let route = ip.ports().map(|ports| Route::new(&ip.envelope, ports));
        match (route, ip.envelope.protocol) {
            (Some(route), IpNumber::UDP) => self.datagram(route, ip, packet),
            (Some(route), _) if ip.payload.captured.len() >= tcp::HEADER_NEEDED => {
                let segment = tcp::Segment::parse(ip.payload).ok_or(Unread::Malformed)?;
                self.segment(route, &segment, packet);
            }
            _ => {
                if packet.cut() > 0 && !self.has_reported_cut_header {
                    self.has_reported_cut_header = true;
                    let what = "packets are cut inside their TCP or UDP headers".into();
                    self.notice(Notice::Damaged { place: Place::Frame(packet.frame), what });
                }
                return Err(Unread::Malformed);
            }
        }
        Ok(())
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

    fn serial(&mut self, packet: &Packet) -> Result<(), Unread> {
        let key = Key::Serial(packet.interface.index);
        let link = self.table.find(&key).unwrap_or_else(|| {
            let link = link_of(packet, rtac::transport(packet.interface), false);
            self.open(key, link, |_| State::Serial)
        });
        if let Some(flow) = self.table.get(link) {
            flow.last = self.clock.now;
        }
        rtac::follow(packet, self.clock.now, link, &mut self.timeline)
    }

    #[cold]
    fn fragment(
        &mut self,
        ip: &IpPacket,
        fragment: Fragment,
        packet: &Packet,
        depth: u8,
    ) -> Result<(), Unread> {
        // The flow must exist by now, to take a gap if the rest never comes.
        if let (0, IpNumber::UDP, Some(ports)) = (fragment.offset, ip.envelope.protocol, ip.ports())
            && link::inside(ip).is_none()
        {
            self.udp_link(Route::new(&ip.envelope, ports), packet);
        }
        match self.fragments.add(ip, fragment, self.clock.now) {
            Some(whole) => self.ip(&whole.packet(), packet, depth + 1),
            None => Ok(()),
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
        if let Some(flow) = self.table.remove(link) {
            if let State::Tcp(mut connection) = flow.state {
                connection.stop_watching(watched, &mut self.timeline);
            }
            // An earlier mark, while it is still queued, keeps it on its side of a clock step.
            self.timeline.push(watched, link, End::A, EventKind::Retired);
        }
    }
}
