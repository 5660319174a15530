//! The links being followed, found by their addresses or by their id.

use std::hash::{Hash, Hasher};
use std::net::SocketAddr;

use rustc_hash::FxHashMap;

use super::clock::{Mark, Seen};
use super::ip::{Address, Envelope};
use super::{tcp, udp};
use crate::capture::usb::PortId;
use crate::model::event::LinkId;

const MAX_LINKS: usize = 4096;
/// Finding the longest idle takes a pass over the table, so several go at once.
const RETIRED_AT_ONCE: usize = 128;

/// The sender and the receiver of a packet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Route {
    pub addresses: (Address, Address),
    pub ports: (u16, u16),
}

impl Route {
    #[inline]
    pub fn new(envelope: &Envelope, ports: (u16, u16)) -> Self {
        Route { addresses: (envelope.source, envelope.destination), ports }
    }

    #[inline]
    pub fn reversed(self) -> Self {
        let Route { addresses, ports } = self;
        Route { addresses: (addresses.1, addresses.0), ports: (ports.1, ports.0) }
    }

    pub fn sockets(self) -> (SocketAddr, SocketAddr) {
        (self.addresses.0.with_port(self.ports.0), self.addresses.1.with_port(self.ports.1))
    }

    /// Whether this direction, rather than its reverse, stands for both.
    #[inline]
    pub fn is_canonical(&self) -> bool {
        (self.ports.0, self.addresses.0) <= (self.ports.1, self.addresses.1)
    }
}

impl Hash for Route {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.addresses.hash(state);
        state.write_u32(u32::from(self.ports.0) << 16 | u32::from(self.ports.1));
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    /// The canonical direction.
    Tcp(Route),
    Udp(Route),
    /// The index of the interface.
    Serial(u32),
    Usb(PortId),
}

impl Key {
    #[inline]
    pub fn tcp(route: Route) -> Key {
        Key::Tcp(if route.is_canonical() { route } else { route.reversed() })
    }
}

pub struct Flow {
    pub key: Key,
    pub opened: Mark,
    pub last: Seen,
    pub state: State,
}

pub enum State {
    Tcp(Box<tcp::Connection>),
    Udp(Box<udp::Recent>),
    Serial,
}

#[derive(Default)]
pub struct Table {
    ids: FxHashMap<Key, LinkId>,
    flows: Vec<Option<Flow>>,
    free: Vec<LinkId>,
}

impl Table {
    #[inline]
    pub fn find(&self, key: &Key) -> Option<LinkId> {
        self.ids.get(key).copied()
    }

    #[inline]
    pub fn get(&mut self, link: LinkId) -> Option<&mut Flow> {
        self.flows.get_mut(link.0)?.as_mut()
    }

    #[inline]
    pub fn connection(&mut self, link: LinkId) -> Option<&mut tcp::Connection> {
        match &mut self.get(link)?.state {
            State::Tcp(connection) => Some(connection),
            _ => None,
        }
    }

    pub fn insert(&mut self, flow: impl FnOnce(LinkId) -> Flow) -> LinkId {
        let link = self.free.pop().unwrap_or_else(|| {
            self.flows.push(None);
            LinkId(self.flows.len() - 1)
        });
        let flow = flow(link);
        self.ids.insert(flow.key, link);
        self.flows[link.0] = Some(flow);
        link
    }

    pub fn remove(&mut self, link: LinkId) -> Option<Flow> {
        let flow = self.flows.get_mut(link.0)?.take()?;
        self.ids.remove(&flow.key);
        self.free.push(link);
        Some(flow)
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (LinkId, &Flow)> {
        self.flows.iter().enumerate().filter_map(|(id, flow)| Some((LinkId(id), flow.as_ref()?)))
    }

    /// The links that must go before another fits: the longest idle, when the table is full.
    pub fn surplus(&self) -> Vec<LinkId> {
        if self.len() < MAX_LINKS {
            return Vec::new();
        }
        let mut links: Vec<_> = Vec::new();
        for (link, flow) in self.iter() {
            // Only the USB reader can open such a link again.
            if !matches!(flow.key, Key::Usb(_)) {
                links.push((flow.last.mark, link));
            }
        }
        if links.len() <= RETIRED_AT_ONCE {
            return Vec::new();
        }
        let (idle, ..) = links.select_nth_unstable(RETIRED_AT_ONCE);
        idle.iter().map(|&(_, link)| link).collect()
    }
}
