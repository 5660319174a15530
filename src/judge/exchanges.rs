//! Joins the two directions of UDP between two ports into one conversation.
//!
//! A capture shows each direction as a link of its own. The one that is seen first is followed as a
//! stream is, and the other's datagrams count as its `End::B`'s.

use std::net::SocketAddr;

use rustc_hash::FxHashMap;

use super::{Judge, Track};
use crate::model::event::{End, Event, EventKind, Link, LinkId, Transport};

/// The links that are followed, by their `End::A` and `End::B`.
pub type Exchanges = FxHashMap<(SocketAddr, SocketAddr), LinkId>;

impl Judge {
    pub(super) fn expects_exchanges(&self) -> bool {
        self.candidates.iter().any(|&spec| self.specs[spec].udp)
    }

    pub(super) fn open_exchange(&mut self, event: &Event<'_>, link: &Link) -> Track {
        let Transport::Udp { a, b } = link.transport else { return Track::Other(link.clone()) };
        if self.exchanges.contains_key(&(b, a)) {
            return Track::WayBack(link.clone());
        }
        self.exchanges.insert((a, b), event.link);
        self.open_stream(event, link)
    }

    /// Takes an event of a link that is the way back of another.
    pub(super) fn way_back(&mut self, event: &Event<'_>, link: Link) {
        let Transport::Udp { a, b } = link.transport else { return };
        match self.exchanges.get(&(b, a)) {
            Some(&first) => self.follow(&Event { link: first, from: End::B, ..event.clone() }),
            // The other direction has been retired, so this one takes its place.
            None => {
                self.open(&event.with(EventKind::Opened(&link)), &link);
                self.follow(event);
            }
        }
    }

    /// Gives the way back, if the link was one that is followed.
    pub(super) fn retire_exchange(&mut self, id: LinkId, link: &Link) -> Option<Transport> {
        let Transport::Udp { a, b } = link.transport else { return None };
        if self.exchanges.get(&(a, b)) != Some(&id) {
            return None;
        }
        self.exchanges.remove(&(a, b));
        Some(Transport::Udp { a: b, b: a })
    }
}
