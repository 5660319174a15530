//! Routes TCP segments to their connections, and keeps the timers and limits that span them all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use etherparse::IpNumber;
use rustc_hash::FxHashMap;

use super::clock::{Mark, Span};
use super::ip::IpPacket;
use super::table::{Key, Route, State};
use super::tcp::{Connection, Ended, Segment};
use super::timeline::{PATIENCE, Timeline};
use super::{Network, link_of};
use crate::capture::file::Packet;
use crate::model::event::{End, EventKind, GapCause, LinkId, Transport};

const MAX_HELD_PER_CONNECTION: usize = 2 << 20;
const MAX_HELD: usize = 6 << 20;
const ENDED_PER_GENERATION: usize = 3000;
const HALF_CLOSED_IDLE: Span = Span::millis(120_000);
/// Among more connections than this, one that is long silent is taken to have closed unseen.
const CROWD: usize = 1024;
const IDLE_IN_CROWD: Span = Span::millis(600_000);
const SWEEP_INTERVAL: Span = Span::millis(5000);

#[derive(Default)]
pub struct Connections {
    /// Recently closed connections, in two generations; the older is dropped when the newer is full.
    ended: [FxHashMap<Key, Ended>; 2],
    /// Since when a link has been waiting. An entry may have gone stale.
    timers: BinaryHeap<Reverse<(Mark, LinkId)>>,
    held_size: usize,
    last_sweep: Mark,
    packets_since_sweep: usize,
}

impl Network<'_> {
    #[inline]
    pub(super) fn segment(&mut self, route: Route, segment: &Segment, packet: &Packet) {
        let (now, is_canonical) = (self.clock.now, route.is_canonical());
        let key = Key::tcp(route);
        let mut known = self.table.find(&key);
        if let Some(link) = known
            && let Some(old) = self.table.connection(link)
            && old.is_replaced_by(old.sender(is_canonical), segment, now.mark)
        {
            self.retire_replaced(link);
            known = None;
        }
        let Some(link) = known.or_else(|| self.connect(key, route, segment, packet)) else {
            return;
        };
        if let Some(flow) = self.table.get(link) {
            flow.last = now;
        }
        self.update(link, |connection, timeline| {
            connection.follow(connection.sender(is_canonical), segment, now, timeline);
            if connection.held_size() > MAX_HELD_PER_CONNECTION {
                connection.flush(GapCause::Overflow, timeline);
            }
        });
        if self.connections.held_size > MAX_HELD {
            self.flush_largest();
        }
    }

    #[cold]
    fn connect(
        &mut self,
        key: Key,
        route: Route,
        segment: &Segment,
        packet: &Packet,
    ) -> Option<LinkId> {
        let now = self.clock.now;
        let ended = self.connections.ended.iter().find_map(|generation| generation.get(&key));
        if segment.is_reset()
            || ended.is_some_and(|ended| ended.explains(route.is_canonical(), segment, now.mark))
        {
            return None;
        }
        let from_start = segment.is_syn();
        let from_a = if from_start && segment.ack.is_some() { route.reversed() } else { route };
        let canonical_end = if from_a.is_canonical() { End::A } else { End::B };
        let (a, b) = from_a.sockets();
        let tells_transit = !self.is_synthesised;
        Some(self.open(key, link_of(packet, Transport::Tcp { a, b }, from_start), |link| {
            let mut connection = Connection::new(link, canonical_end, from_start, now);
            connection.tells_transit = tells_transit;
            State::Tcp(Box::new(connection))
        }))
    }

    /// Whether a damaged packet still shows which connection it belongs to.
    pub(super) fn damaged_segment(&mut self, ip: &IpPacket) -> bool {
        if ip.envelope.protocol != IpNumber::TCP || ip.fragment.is_some() {
            return false;
        }
        let Some((ports, segment)) = ip.ports().zip(Segment::parse(ip.payload)) else {
            return false;
        };
        let (route, now) = (Route::new(&ip.envelope, ports), self.clock.now);
        let Some(link) = self.table.find(&Key::tcp(route)) else { return false };
        if let Some(flow) = self.table.get(link) {
            flow.last = now;
        }
        let mut fits = false;
        self.update(link, |connection, timeline| {
            fits = connection.damaged(
                connection.sender(route.is_canonical()),
                &segment,
                now,
                timeline,
            );
        });
        fits
    }

    /// Changes a connection, then sees to its share of the limits, its timer and its end.
    #[inline]
    pub(super) fn update(
        &mut self,
        link: LinkId,
        change: impl FnOnce(&mut Connection, &mut Timeline),
    ) {
        let Some(connection) = self.table.connection(link) else { return };
        self.connections.held_size -= connection.held_size();
        change(connection, &mut self.timeline);
        self.connections.held_size += connection.held_size();
        if connection.is_over() {
            self.remember_ended(link);
        } else if !connection.has_timer
            && let Some(since) = connection.waiting_since()
        {
            connection.has_timer = true;
            self.connections.timers.push(Reverse((since, link)));
        }
    }

    #[cold]
    fn remember_ended(&mut self, link: LinkId) {
        let Some(flow) = self.table.remove(link) else { return };
        let State::Tcp(mut connection) = flow.state else { return };
        connection.stop_watching(connection.last_event(), &mut self.timeline);
        // The id is free from here on, so its last event must not come after the next link's first.
        self.timeline.push(connection.last_event(), link, End::A, EventKind::Retired);
        let [newer, older] = &mut self.connections.ended;
        if newer.len() == ENDED_PER_GENERATION {
            mem::swap(newer, older);
            newer.clear();
        }
        newer.insert(flow.key, connection.ended());
    }

    /// The old connection ended unseen at some time, so it was watched only up to its last packet.
    #[cold]
    fn retire_replaced(&mut self, link: LinkId) {
        if let Some(last) = self.table.get(link).map(|flow| flow.last) {
            self.retire_at(link, last);
        }
    }

    #[cold]
    fn flush_largest(&mut self) {
        let sizes = self.table.iter().filter_map(|(link, flow)| match &flow.state {
            State::Tcp(connection) => Some((connection.held_size(), link)),
            _ => None,
        });
        if let Some((_, link)) = sizes.max() {
            self.update(link, |connection, timeline| {
                connection.flush(GapCause::Overflow, timeline)
            });
        }
    }

    #[inline]
    pub(super) fn expire_connections(&mut self) {
        let now = self.clock.now.mark;
        while let Some(&Reverse((since, link))) = self.connections.timers.peek()
            && now.since(since) > PATIENCE
        {
            self.connections.timers.pop();
            self.update(link, |connection, timeline| {
                connection.has_timer = false;
                connection.expire(now, timeline);
            });
        }
    }

    /// Retires connections that are idle, and half closed or in a crowd. Sweeps are rare enough to cost little.
    #[inline]
    pub(super) fn sweep_idle(&mut self) {
        let (now, connections) = (self.clock.now.mark, &mut self.connections);
        connections.packets_since_sweep += 1;
        if now.since(connections.last_sweep) < SWEEP_INTERVAL
            || connections.packets_since_sweep < self.table.len() / 8
        {
            return;
        }
        connections.last_sweep = now;
        connections.packets_since_sweep = 0;
        let open = self.table.iter().filter(|(_, flow)| matches!(flow.key, Key::Tcp(_)));
        let is_crowded = open.count() > CROWD;
        let idle = self.table.iter().filter(|(_, flow)| {
            let State::Tcp(connection) = &flow.state else { return false };
            let silence = now.since(flow.last.mark);
            (silence > HALF_CLOSED_IDLE && connection.is_half_closed())
                || (silence > IDLE_IN_CROWD && is_crowded)
        });
        for link in idle.map(|(link, _)| link).collect::<Vec<_>>() {
            self.retire(link);
        }
    }
}
