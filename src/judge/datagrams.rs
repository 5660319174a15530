//! Ties a flow of UDP datagrams to the TCP connection that it reports on.

use std::net::{IpAddr, SocketAddr};

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use super::desk::Order;
use super::desks::{DeskId, Route};
use super::probe::{Probe, Reading};
use super::{Judge, Lane, Passage, Stream, Track};
use crate::codec::decode;
use crate::expr::{Env, Message};
use crate::model::event::{End, Event, EventKind, Link, LinkId, Side, Transport};
use crate::spec::Spec;

/// How many datagrams of a flow are looked at for their protocol.
const MAX_LOOKS: u8 = 8;
/// Datagrams from below this port are a system service's, such as DNS.
const FIRST_USER_PORT: u16 = 1024;

/// The open TCP connections, by the two computers that they join.
#[derive(Default)]
pub struct Connections {
    by_hosts: FxHashMap<(IpAddr, IpAddr), Vec<LinkId>>,
    /// Changes whenever a flow's route may have.
    generation: u64,
}

fn hosts(a: SocketAddr, b: SocketAddr) -> (IpAddr, IpAddr) {
    (a.ip().min(b.ip()), a.ip().max(b.ip()))
}

impl Connections {
    pub fn changed(&mut self) {
        self.generation += 1;
    }

    /// The oldest first.
    pub fn between(&self, a: SocketAddr, b: SocketAddr) -> &[LinkId] {
        self.by_hosts.get(&hosts(a, b)).map_or(&[], Vec::as_slice)
    }

    pub fn add(&mut self, id: LinkId, link: &Link) {
        if let Transport::Tcp { a, b } = link.transport {
            self.by_hosts.entry(hosts(a, b)).or_default().push(id);
            self.changed();
        }
    }

    pub fn remove(&mut self, id: LinkId, link: &Link) {
        let Transport::Tcp { a, b } = link.transport else { return };
        let ids = self.by_hosts.entry(hosts(a, b)).or_default();
        ids.retain(|known| *known != id);
        if ids.is_empty() {
            self.by_hosts.remove(&hosts(a, b));
        }
        self.changed();
    }
}

/// The conversation that takes a flow's datagrams.
#[derive(Clone, Copy)]
struct Recipient {
    link: LinkId,
    desk: DeskId,
    conversation: u64,
}

impl Recipient {
    fn of(link: LinkId, stream: &Stream) -> Recipient {
        Recipient { link, desk: stream.desk, conversation: stream.number }
    }
}

pub struct Flow {
    pub link: Link,
    from: SocketAddr,
    to: SocketAddr,
    /// The generation as of which `connection` is the one that it belongs to.
    routed_at: Option<u64>,
    connection: Option<Recipient>,
    spec: Option<usize>,
    looks: u8,
    /// Judges the datagrams that come while no connection is in view.
    alone: Option<Stream>,
}

impl Flow {
    pub fn new(link: Link, from: SocketAddr, to: SocketAddr) -> Flow {
        Flow {
            link,
            from,
            to,
            routed_at: None,
            connection: None,
            spec: None,
            looks: 0,
            alone: None,
        }
    }

    pub fn is_judged(&self) -> bool {
        self.connection.is_some() || self.alone.is_some()
    }

    /// Whether the datagrams go where a connection of this spec would have them go.
    fn fits(&self, spec: &Spec, link: &Link, host_end: End) -> bool {
        let Some(((host, device), datagrams)) = host_and_device(link, host_end).zip(spec.datagrams)
        else {
            return false;
        };
        let ports = [device.port(), host.port()].map(|port| datagrams.port_for(port));
        self.joins(host, device) && ports.contains(&Some(self.to.port()))
    }

    fn joins(&self, host: SocketAddr, device: SocketAddr) -> bool {
        (self.from.ip(), self.to.ip()) == (device.ip(), host.ip())
    }
}

fn host_and_device(link: &Link, host_end: End) -> Option<(SocketAddr, SocketAddr)> {
    let Transport::Tcp { a, b } = link.transport else { return None };
    Some(if host_end == End::A { (a, b) } else { (b, a) })
}

impl Judge {
    #[inline]
    pub(super) fn datagram(&mut self, flow: &mut Flow, event: &Event<'_>) {
        match event.kind {
            EventKind::Bytes(bytes) if flow.spec.is_none() && flow.looks < MAX_LOOKS => {
                self.look_at(flow, bytes);
            }
            EventKind::Bytes(_) | EventKind::Gap(_) => {}
            _ => return,
        }
        if flow.routed_at != Some(self.connections.generation) {
            flow.connection = self.find_connection(flow);
            flow.routed_at = Some(self.connections.generation);
        }
        let Recipient { link, desk, conversation } = match (flow.connection, flow.spec) {
            (Some(connection), _) => connection,
            (None, Some(spec)) if self.passes_port_filter(flow, spec) => {
                let reading = Reading { spec, host_end: End::B };
                let alone = flow.alone.get_or_insert_with(|| {
                    self.begin(event.link, flow.link.clone(), reading, event.time)
                });
                Recipient::of(event.link, alone)
            }
            _ => return,
        };
        if let Some(passages) = &mut self.passages {
            let lane = Lane::Datagrams(flow.link.transport.clone());
            passages.extend(Passage::of(conversation, lane, event));
        }
        self.desks.event(desk, Route::Datagram, &Event { link, ..event.clone() });
    }

    pub(super) fn retire_flow(&mut self, id: LinkId, flow: Flow) {
        if let Some(alone) = &flow.alone {
            self.desks.order(alone.desk, Order::Leave(id));
            self.devices.detach(alone.device);
        }
        if !flow.is_judged() {
            self.other_conversations += 1;
        }
    }

    fn look_at(&mut self, flow: &mut Flow, bytes: &[u8]) {
        flow.looks += 1;
        let mut candidates = self.candidates.iter().copied();
        flow.spec = candidates.find(|&index| is_datagram_of(&self.specs[index], bytes));
        if flow.spec.is_some() {
            flow.routed_at = None;
        } else if flow.looks == 1 && flow.from.port() >= FIRST_USER_PORT {
            let rival = self.rivals().find(|spec| is_datagram_of(spec, bytes));
            if let Some(rival) = rival {
                self.note_rival(rival);
            }
        }
    }

    fn passes_port_filter(&self, flow: &Flow, spec: usize) -> bool {
        match (self.hints.port, self.specs[spec].datagrams) {
            (Some(port), Some(datagrams)) if !self.hints.all_links_are_ours => {
                let ports = [flow.from.port(), flow.to.port()];
                ports.contains(&port) || datagrams.port_for(port) == Some(flow.to.port())
            }
            _ => true,
        }
    }

    /// The newest connection that the flow fits.
    fn find_connection(&mut self, flow: &mut Flow) -> Option<Recipient> {
        if self.candidates.iter().all(|&spec| self.specs[spec].datagrams.is_none()) {
            return None;
        }
        let ids = self.connections.between(flow.from, flow.to).to_vec();
        for &id in ids.iter().rev() {
            self.adopt_by_flow(id, flow);
            let Some(Track::Stream(stream)) = self.tracks[id.0].as_deref() else { continue };
            let spec = &self.specs[stream.reading.spec];
            let is_ours = self.hints.all_links_are_ours && spec.datagrams.is_some();
            if is_ours || flow.fits(spec, &stream.link, stream.reading.host_end) {
                flow.spec = Some(stream.reading.spec);
                return Some(Recipient::of(id, stream));
            }
        }
        for id in ids {
            self.note_stray(flow, id);
        }
        None
    }

    /// A connection that is still being probed is judged from now on, if the flow shows it to be ours.
    fn adopt_by_flow(&mut self, id: LinkId, flow: &Flow) {
        let Some(mut track) = self.tracks[id.0].take() else { return };
        if let Track::Probing(probe) = &mut *track
            && let Some(reading) = probe.claim.or_else(|| self.reading_by_flow(probe, flow))
        {
            *track = self.adopt(id, probe, reading);
        }
        self.tracks[id.0] = Some(track);
    }

    fn reading_by_flow(&self, probe: &Probe, flow: &Flow) -> Option<Reading> {
        let host_ends: &[End] = if probe.link.from_start { &[End::A] } else { &End::BOTH };
        for &spec in &self.candidates {
            for &host_end in host_ends {
                // The pairing of ports could be chance, so the content or the device's silence must agree.
                let is_silent =
                    !probe.has_spoken[host_end.other()] && flow.from.port() >= FIRST_USER_PORT;
                let agrees = is_silent || flow.spec == Some(spec) && probe.link.from_start;
                if agrees && flow.fits(&self.specs[spec], &probe.link, host_end) {
                    return Some(Reading { spec, host_end });
                }
            }
        }
        None
    }

    fn note_stray(&mut self, flow: &Flow, id: LinkId) {
        match self.tracks[id.0].as_deref_mut() {
            Some(Track::Probing(probe)) => probe.suspected = flow.spec.or(probe.suspected),
            Some(Track::Stream(stream)) => {
                let ends = host_and_device(&stream.link, stream.reading.host_end);
                if ends.is_some_and(|(host, device)| flow.joins(host, device)) {
                    self.desks.order(stream.desk, Order::Stray(id, flow.to.port()));
                }
            }
            _ => {}
        }
    }
}

fn is_datagram_of(spec: &Spec, bytes: &[u8]) -> bool {
    if spec.datagrams.is_none() {
        return false;
    }
    let mut message = Message::new(Side::Device);
    message.load(bytes);
    message.datagram = true;
    decode(spec, &mut message, Env::empty(&Bump::new()));
    message.is_well_formed() && spec.recognise.holds(&message)
}
