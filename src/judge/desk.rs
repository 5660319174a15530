//! Where the conversations of some devices are judged. A desk shares nothing with another, so
//! each can sit on a thread of its own.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Observed;
use super::devices::DeviceId;
use super::probe::Reading;
use crate::expr::Env;
use crate::model::event::{Event, EventKind, Link, LinkId, Notice, Place};
use crate::model::time::Time;
use crate::monitor::{Conversation, Device, Monitor, Past, Shared, Sighting, Tally, Trace};
use crate::spec::Spec;

/// With more links than this, idle conversations are shrunk, a few as each begins.
const MANY: usize = 256;
const SHRUNK_AT_ONCE: usize = 16;
const MAX_STRAY_PORTS: usize = 4;

/// A conversation whose protocol and device are known.
pub struct Case {
    pub id: LinkId,
    pub link: Link,
    pub opened: Time,
    /// Where it showed its protocol. A finding points there until the conversation has an event.
    pub place: Place,
    pub reading: Reading,
    /// Counts the conversations from 1.
    pub number: u64,
    pub device: DeviceId,
    /// For a new device, what went before. Whatever is kept under its id was another's.
    pub device_past: Option<Past>,
}

/// What a desk is told besides the events of its streams.
pub enum Order {
    Begin(Box<Case>),
    /// Datagrams from the conversation's device went to this port, which is the wrong one.
    Stray(LinkId, u16),
    /// A conversation of datagrams alone is over.
    Leave(LinkId),
    Notice(Box<Notice>),
}

struct Judged {
    spec: usize,
    number: u64,
    /// Its index in `memories`.
    device: usize,
    conversation: Conversation,
}

pub struct Desk {
    specs: Vec<Arc<Spec>>,
    /// By `LinkId`.
    judged: Vec<Option<Box<Judged>>>,
    next_to_shrink: usize,
    devices: FxHashMap<DeviceId, usize>,
    /// Each with the index of its spec.
    memories: Vec<(usize, Device)>,
    /// By spec.
    pub tallies: Vec<Tally>,
    pub shared: Shared,
    pub observed: Vec<Observed>,
    /// The latest event's.
    place: Place,
}

impl Desk {
    pub fn new(specs: &[Arc<Spec>], shared: Shared) -> Desk {
        Desk {
            specs: specs.to_vec(),
            judged: Vec::new(),
            next_to_shrink: 0,
            devices: FxHashMap::default(),
            memories: Vec::new(),
            tallies: specs.iter().map(|spec| Tally::new(spec)).collect(),
            shared,
            observed: Vec::new(),
            place: Place::Event(0),
        }
    }

    /// An empty desk that knows what this one has been told of the source.
    pub fn sibling(&self) -> Desk {
        let mut sibling = Desk::new(&self.specs, self.shared.of_same_source());
        for (tally, own) in sibling.tallies.iter_mut().zip(&self.tallies) {
            tally.kept_findings = own.kept_findings;
        }
        sibling
    }

    pub fn obey(&mut self, order: Order) {
        match order {
            Order::Begin(case) => self.begin(*case),
            Order::Stray(id, port) => self.note_stray(id, port),
            Order::Leave(id) => self.judged[id.0] = None,
            Order::Notice(notice) => self.notice(&notice),
        }
    }

    #[inline]
    pub fn stream_event(&mut self, event: &Event<'_>) {
        self.place = event.place;
        self.with_monitor(event.link, event.time, |monitor| {
            let side = monitor.conversation.side_of(event.from);
            if matches!(event.kind, EventKind::Closed | EventKind::Reset) {
                monitor.tally.leave_message();
            }
            match event.kind {
                EventKind::Opened(_) => {}
                EventKind::Bytes(bytes) => monitor.bytes(side, bytes),
                EventKind::Gap(gap) => monitor.gap(side, gap),
                EventKind::Transit(transit) => monitor.transit(side, transit),
                EventKind::Closed => monitor.closed(side),
                EventKind::Reset => monitor.reset(side),
                EventKind::Retired => monitor.retired(),
            }
        });
        if event.kind == EventKind::Retired {
            self.judged[event.link.0] = None;
        }
    }

    /// The event's link is that of the conversation which the datagram belongs to.
    #[inline]
    pub fn datagram_event(&mut self, event: &Event<'_>) {
        self.place = event.place;
        self.with_monitor(event.link, event.time, |monitor| match event.kind {
            EventKind::Bytes(bytes) => monitor.datagram(bytes),
            EventKind::Gap(gap) => monitor.lost_datagram(gap),
            _ => {}
        });
    }

    pub fn env<'a>(&'a self, link: LinkId, arena: &'a bumpalo::Bump) -> Option<Env<'a>> {
        let judged = self.judged.get(link.0)?.as_ref()?;
        Some(judged.conversation.env(&self.memories[judged.device].1.state, arena))
    }

    #[inline]
    pub fn with_monitor(&mut self, link: LinkId, time: Time, act: impl FnOnce(&mut Monitor<'_>)) {
        let Some(Some(judged)) = self.judged.get_mut(link.0) else { return };
        let spec = &self.specs[judged.spec];
        act(&mut Monitor {
            spec,
            conversation: &mut judged.conversation,
            device: &mut self.memories[judged.device].1,
            tally: &mut self.tallies[judged.spec],
            shared: &mut self.shared,
            time,
            place: self.place,
        });
        if let Some(sightings) = &mut self.shared.sightings {
            for sighting in sightings.drain(..) {
                let (spec, conversation) = (Arc::clone(spec), judged.number);
                self.observed.push(Observed { spec, conversation, sighting });
            }
        }
    }

    /// Comes after the last event.
    pub fn conclude(&mut self) {
        for (spec, device) in self.memories.drain(..) {
            device.conclude(&self.specs[spec], &mut self.tallies[spec]);
        }
    }

    fn begin(&mut self, case: Case) {
        self.place = case.place;
        let Reading { spec: index, host_end } = case.reading;
        let spec = &self.specs[index];
        let device = *self.devices.entry(case.device).or_insert(self.memories.len());
        if let Some(past) = case.device_past {
            let memory = (index, Device::new(spec, past));
            match self.memories.get_mut(device) {
                Some(place) => {
                    let (spec, forgotten) = std::mem::replace(place, memory);
                    forgotten.conclude(&self.specs[spec], &mut self.tallies[spec]);
                }
                None => self.memories.push(memory),
            }
        }
        if case.link.resolution.is_none() {
            self.shared.health.untimed_conversations += 1;
        }
        let conversation = Conversation::new(spec, case.link, host_end, case.opened);
        if self.shared.is_tracing {
            let sighting = Sighting::Trace(Trace::Began {
                ends: conversation.label(),
                device: conversation.device_label(),
                from_start: conversation.link.from_start,
            });
            let spec = Arc::clone(spec);
            self.observed.push(Observed { spec, conversation: case.number, sighting });
        }
        self.judged.resize_with(self.judged.len().max(case.id.0 + 1), || None);
        let judged = Judged { spec: index, number: case.number, device, conversation };
        self.judged[case.id.0] = Some(Box::new(judged));
        if self.judged.len() > MANY {
            self.shrink_idle(case.opened);
        }
    }

    /// The table is by link, so with several desks most of its places are empty.
    fn shrink_idle(&mut self, now: Time) {
        let mut left = SHRUNK_AT_ONCE;
        for _ in 0..self.judged.len() {
            self.next_to_shrink = (self.next_to_shrink + 1) % self.judged.len();
            let Some(judged) = &mut self.judged[self.next_to_shrink] else { continue };
            judged.conversation.shrink(now);
            left -= 1;
            if left == 0 {
                return;
            }
        }
    }

    fn note_stray(&mut self, id: LinkId, port: u16) {
        let Some(Some(judged)) = self.judged.get_mut(id.0) else { return };
        let ports = &mut judged.conversation.stray_ports;
        if ports.len() < MAX_STRAY_PORTS && !ports.contains(&port) {
            ports.push(port);
        }
    }

    fn notice(&mut self, notice: &Notice) {
        match *notice {
            Notice::Stalled { from, to } => self.shared.stalls.add(from, to),
            Notice::Lost { packets, during: Some((from, to)), .. } => {
                self.shared.losses.add(from, to, packets);
            }
            Notice::ClockStepped => {
                for judged in self.judged.iter_mut().flatten() {
                    judged.conversation.note_clock_step();
                }
                for (_, device) in &mut self.memories {
                    device.note_clock_step();
                }
            }
            Notice::NextFile(ref name) => {
                self.shared.source = crate::model::escape::printable(name)
            }
            Notice::Tick(time) => {
                for index in 0..self.judged.len() {
                    self.with_monitor(LinkId(index), time, |monitor| monitor.tick());
                }
            }
            _ => {}
        }
    }
}
