//! What is remembered of one conversation between events.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;

use super::follow_ups::Waits;
use super::line::Line;
use super::network::Network;
use super::pairing::Pending;
use super::periods::Periods;
use super::state::{Owner, Past, State};
use super::udp::Udp;
use crate::codec::Framer;
use crate::expr::{Connection, Env, Message};
use crate::model::event::{End, Link, Place, Side, Transport};
use crate::model::sides::BySide;
use crate::model::time::Time;
use crate::spec::Spec;

const IDLE: Duration = Duration::from_secs(1);

pub struct Conversation {
    pub link: Link,
    pub host_end: End,
    /// UDP ports, other than the right one, that the device's datagrams went to.
    pub stray_ports: Vec<u16>,
    pub(super) facts: Connection,
    pub(super) state: State,
    pub(super) framers: BySide<Framer>,
    pub(super) has_spoken: BySide<bool>,
    pub(super) closed_at: BySide<Option<Time>>,
    /// By the side that sent the requests.
    pub(super) pending: BySide<Pending>,
    /// A reply that came before the end of its request.
    pub(super) early_reply: Option<Arc<Message>>,
    /// One side has said that the connection ends, so later requests need no reply.
    pub(super) is_ending: bool,
    pub(super) periods: Periods,
    pub(super) waits: Waits,
    /// By the spec's `statistics`: when the interval at hand began.
    pub(super) last_sampled: Vec<Option<Time>>,
    /// The last few messages, oldest first.
    pub(super) history: VecDeque<Arc<Message>>,
    pub(super) last_message_at: BySide<Option<Time>>,
    pub(super) last_bytes_at: BySide<(Time, Place)>,
    /// Only where there may be a serial line.
    pub(super) line: Option<Box<Line>>,
    pub(super) clock_stepped: bool,
    pub(super) network: Network,
    /// `None` unless requests and replies travel as datagrams.
    pub(super) udp: Option<Box<Udp>>,
}

impl Conversation {
    pub fn new(spec: &Spec, link: Link, host_end: End, opened: Time) -> Conversation {
        let from_start = link.from_start;
        let is_udp = matches!(link.transport, Transport::Udp { .. });
        // Status datagrams with no connection in view are judged for their content only.
        let is_timed_connection = link.resolution.is_some() && (spec.udp || !is_udp);
        let unseen_since = if from_start { None } else { Some(opened) };
        let past = if from_start { Past::None } else { Past::Unseen };
        let mut frame_starts = VecDeque::new();
        if from_start && spec.tracks_frame_starts {
            frame_starts.push_back(0);
        }
        let (host_ip, device_ip) = match (&link.transport, host_end) {
            (Transport::Tcp { a, b } | Transport::Udp { a, b }, End::A) => {
                (a.ip().to_string(), b.ip().to_string())
            }
            (Transport::Tcp { a, b } | Transport::Udp { a, b }, End::B) => {
                (b.ip().to_string(), a.ip().to_string())
            }
            (Transport::Serial { .. }, _) => Default::default(),
        };
        Conversation {
            facts: Connection {
                host_ip,
                device_ip,
                open_since: is_timed_connection.then_some(opened),
                host_bytes: from_start.then_some(0),
                frame_starts,
                ..Connection::default()
            },
            state: State::new(spec, Owner::Conversation, past),
            framers: BySide::from_fn(|side| Framer::new(side, from_start)),
            has_spoken: BySide::from_fn(|_| from_start),
            closed_at: BySide::default(),
            pending: BySide::from_fn(|_| Pending::new(spec.pairing.order, unseen_since)),
            early_reply: None,
            is_ending: false,
            periods: if is_timed_connection {
                Periods::new(spec, opened)
            } else {
                Periods::default()
            },
            waits: Waits::default(),
            last_sampled: vec![None; spec.statistics.len()],
            history: VecDeque::new(),
            last_message_at: BySide::default(),
            last_bytes_at: BySide::from_fn(|_| (opened, Place::Event(0))),
            line: Line::of(spec, &link),
            clock_stepped: false,
            network: Network::default(),
            udp: (spec.udp && is_udp).then(Box::default),
            stray_ports: Vec::new(),
            link,
            host_end,
        }
    }

    #[inline]
    pub fn env<'a>(&'a self, device_state: &'a State, arena: &'a Bump) -> Env<'a> {
        Env {
            state: [&self.state.values, &device_state.values],
            connection: Some(&self.facts),
            ..Env::empty(arena)
        }
    }

    #[inline]
    pub fn side_of(&self, end: End) -> Side {
        if end == self.host_end { Side::Host } else { Side::Device }
    }

    /// The host's address and the device's. A serial line has only its name.
    fn ends(&self) -> (Option<String>, String) {
        match (&self.link.transport, self.host_end) {
            (Transport::Tcp { a, b } | Transport::Udp { a, b }, End::A) => {
                (Some(a.to_string()), b.to_string())
            }
            (Transport::Tcp { a, b } | Transport::Udp { a, b }, End::B) => {
                (Some(b.to_string()), a.to_string())
            }
            (Transport::Serial { name }, _) => (None, crate::model::escape::printable(name)),
        }
    }

    pub fn device_label(&self) -> String {
        self.ends().1
    }

    pub fn label(&self) -> String {
        match self.ends() {
            (Some(host), device) => format!("{host} → {device}"),
            (None, line) => line,
        }
    }

    /// If it is idle, frees what only a finding's context needs.
    pub fn shrink(&mut self, now: Time) {
        if !self.history.is_empty() && now.since(self.facts.now) >= IDLE {
            self.history = VecDeque::new();
            self.facts.frame_starts.shrink_to_fit();
            for framer in self.framers.iter_mut() {
                framer.shrink();
            }
        }
    }

    /// Intervals across this point are unknown.
    pub fn note_clock_step(&mut self) {
        self.clock_stepped = true;
        self.network = Network::default();
    }

    pub(super) fn resolution(&self) -> Option<Duration> {
        self.link.resolution
    }
}
