//! What the judge has judged, in its order and without other traffic, for whoever copies it.

use std::sync::Arc;

use super::desk::Case;
use crate::model::event::{End, Event, EventKind, Link, Notice, Place, Side, Transport};
use crate::model::time::Time;
use crate::spec::Spec;

pub enum Passage {
    Began(Beginning),
    Event(JudgedEvent),
    Notice(Notice),
}

pub struct Beginning {
    /// Counts the conversations from 1.
    pub conversation: u64,
    pub spec: Arc<Spec>,
    pub link: Link,
    pub host_end: End,
    pub opened: Time,
    /// The same for the conversations with one device. A new device may get an old one's.
    pub device: usize,
    pub device_is_new: bool,
}

#[derive(Clone)]
pub struct JudgedEvent {
    pub conversation: u64,
    pub lane: Lane,
    pub time: Time,
    pub place: Place,
    /// Bytes stand beside it, so for them it is an empty `Bytes`.
    pub kind: EventKind<'static>,
    pub bytes: Vec<u8>,
}

/// Where in its conversation an event happened.
#[derive(Clone, PartialEq, Eq)]
pub enum Lane {
    Stream(Side),
    /// From the device, beside the stream.
    Datagrams(Transport),
}

impl Beginning {
    pub(super) fn of(case: &Case, specs: &[Arc<Spec>]) -> Beginning {
        Beginning {
            conversation: case.number,
            spec: Arc::clone(&specs[case.reading.spec]),
            link: case.link.clone(),
            host_end: case.reading.host_end,
            opened: case.opened,
            device: case.device.index(),
            device_is_new: case.device_past.is_some(),
        }
    }
}

impl Passage {
    /// `None` for `Opened`, which `Began` stands for.
    pub(super) fn of(conversation: u64, lane: Lane, event: &Event<'_>) -> Option<Passage> {
        let (kind, bytes) = match event.kind {
            EventKind::Opened(_) => return None,
            EventKind::Bytes(bytes) => (EventKind::Bytes(&[]), bytes.to_vec()),
            EventKind::Gap(gap) => (EventKind::Gap(gap), Vec::new()),
            EventKind::Transit(transit) => (EventKind::Transit(transit), Vec::new()),
            EventKind::Closed => (EventKind::Closed, Vec::new()),
            EventKind::Reset => (EventKind::Reset, Vec::new()),
            EventKind::Retired => (EventKind::Retired, Vec::new()),
        };
        let Event { time, place, .. } = *event;
        Some(Passage::Event(JudgedEvent { conversation, lane, time, place, kind, bytes }))
    }
}
