//! Holds back the start of a stream until its content shows which protocol it carries.

use crate::model::buffer::EventBuffer;
use crate::model::event::{ByEnd, End, Event, EventKind, EventSink, Gap, GapCause, Link, Place};
use crate::model::time::Time;

const MAX_HELD: usize = 256 << 10;
const MAX_HELD_IN_ALL: usize = 12 << 20;
/// A probe that holds less than this keeps it even when all of them together hold too much.
const SMALL: usize = 2048;
/// How often a full probe starts afresh before the link is left alone.
const MAX_ROUNDS: u8 = 3;
/// Up to this many events, each is worth a look; after that, each doubling.
const EAGER_EVENTS: usize = 16;
/// After this many, a guess that is still open is settled with what there is.
const ENOUGH_EVENTS: usize = 32;

/// A protocol, by its index among the judge's specs, and which end of the link is its host.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Reading {
    pub spec: usize,
    pub host_end: End,
}

/// Whether to look at what a probe holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Look {
    NotNow,
    /// More may come, so only a clear answer counts.
    Early,
    Final,
}

pub struct Probe {
    pub link: Link,
    pub opened: Time,
    /// What the user or the source says that it is. That holds unless the content says otherwise.
    pub claim: Option<Reading>,
    pub has_spoken: ByEnd<bool>,
    pub first_bytes_at: Option<Time>,
    /// The stream's start is no longer held.
    pub dropped_events: bool,
    /// The spec whose datagrams pass between the same two computers.
    pub suspected: Option<usize>,
    pub cut_at: Option<Place>,
    /// It has been compared with the protocols that were not named.
    pub has_met_rivals: bool,
    /// No early look could decide anything.
    pub awaits_final_look: bool,
    held: EventBuffer,
    /// How many of the held events say something about the content.
    telling: usize,
    rounds: u8,
}

impl Probe {
    pub fn new(link: Link, opened: Time, claim: Option<Reading>) -> Probe {
        Probe {
            link,
            opened,
            claim,
            has_spoken: ByEnd::default(),
            first_bytes_at: None,
            dropped_events: false,
            suspected: None,
            cut_at: None,
            has_met_rivals: false,
            awaits_final_look: false,
            held: EventBuffer::default(),
            telling: 0,
            rounds: 0,
        }
    }

    /// `held_in_all` counts the bytes of every probe.
    pub fn hold(&mut self, event: &Event<'_>, held_in_all: &mut usize) -> Look {
        match event.kind {
            EventKind::Bytes(_) => {
                self.has_spoken[event.from] = true;
                self.first_bytes_at.get_or_insert(event.time);
            }
            EventKind::Gap(Gap { cause: GapCause::CutPacket, .. }) => {
                self.cut_at.get_or_insert(event.place);
            }
            _ => {}
        }
        if self.claim.is_none() && self.is_full(*held_in_all) {
            self.release(held_in_all);
            self.dropped_events = true;
            self.link.from_start = false;
            self.rounds += 1;
        }
        if self.rounds >= MAX_ROUNDS {
            return Look::NotNow;
        }
        *held_in_all -= self.held.size();
        self.held.event(event);
        *held_in_all += self.held.size();
        if event.kind == EventKind::Retired || self.is_full(*held_in_all) {
            return Look::Final;
        }
        if matches!(event.kind, EventKind::Transit(_)) {
            return Look::NotNow;
        }
        self.telling += 1;
        match self.telling {
            ..=EAGER_EVENTS if !self.awaits_final_look => Look::Early,
            ENOUGH_EVENTS.. if self.telling.is_power_of_two() => Look::Final,
            _ => Look::NotNow,
        }
    }

    fn is_full(&self, held_in_all: usize) -> bool {
        self.held.size() > if held_in_all > MAX_HELD_IN_ALL { SMALL } else { MAX_HELD }
    }

    pub fn release(&mut self, held_in_all: &mut usize) {
        *held_in_all -= self.held.size();
        self.held = EventBuffer::default();
        self.telling = 0;
    }

    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        self.held.events()
    }

    pub fn end_with_port(&self, port: Option<u16>) -> Option<End> {
        let (ports, port) = (self.link.transport.ports()?, port?);
        [End::B, End::A].into_iter().find(|end| ports[*end] == port)
    }
}
