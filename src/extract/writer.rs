//! Writes conversations as a recording, in which the host is always at the first end.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::capture::recording::{Options, Recorder};
use crate::judge::Lane;
use crate::model::event::{
    End, Event, EventKind, Link, LinkId, Notice, Place, RecordingInfo, Side, Transport,
};
use crate::model::time::Time;

/// A device may send each datagram from a new port. Only so many flows are open at once.
const MAX_FLOWS: usize = 1024;

pub fn host_first(transport: &Transport, host_end: End) -> Transport {
    match (transport.clone(), host_end) {
        (Transport::Tcp { a, b }, End::B) => Transport::Tcp { a: b, b: a },
        (Transport::Udp { a, b }, End::B) => Transport::Udp { a: b, b: a },
        (transport, _) => transport,
    }
}

pub struct Writer {
    recorder: Recorder,
    /// By conversation.
    streams: FxHashMap<u64, LinkId>,
    flows: FxHashMap<Transport, LinkId>,
    free: Vec<LinkId>,
    issued: usize,
    latest: Time,
}

impl Writer {
    pub fn create(path: &Path, info: &RecordingInfo) -> anyhow::Result<Writer> {
        Ok(Writer {
            recorder: Recorder::create(path, info, Options::default())?,
            streams: FxHashMap::default(),
            flows: FxHashMap::default(),
            free: Vec::new(),
            issued: 0,
            latest: Time(0),
        })
    }

    pub fn open(&mut self, conversation: u64, link: &Link, time: Time) {
        let id = self.open_link(link, time);
        self.streams.insert(conversation, id);
    }

    /// `link` is the conversation's, whose clock its datagrams share.
    pub fn write(
        &mut self,
        conversation: u64,
        link: &Link,
        lane: &Lane,
        time: Time,
        kind: EventKind<'_>,
    ) {
        let (id, from) = match lane {
            Lane::Stream(Side::Host) => (self.streams.get(&conversation).copied(), End::A),
            Lane::Stream(Side::Device) => (self.streams.get(&conversation).copied(), End::B),
            Lane::Datagrams(transport) => (Some(self.flow(transport, link, time)), End::A),
        };
        if let Some(id) = id {
            self.emit(id, from, time, kind);
        }
    }

    pub fn retire(&mut self, conversation: u64, time: Time) {
        if let Some(id) = self.streams.remove(&conversation) {
            self.retire_link(id, time);
        }
    }

    pub fn notice(&mut self, notice: &Notice) {
        self.recorder.notice(notice);
    }

    pub fn finish(mut self) -> anyhow::Result<()> {
        self.retire_flows();
        self.recorder.finish()?;
        Ok(())
    }

    fn flow(&mut self, transport: &Transport, beside: &Link, time: Time) -> LinkId {
        if let Some(&id) = self.flows.get(transport) {
            return id;
        }
        if self.flows.len() == MAX_FLOWS {
            self.retire_flows();
        }
        let link = Link { transport: transport.clone(), from_start: false, ..beside.clone() };
        let id = self.open_link(&link, time);
        self.flows.insert(link.transport, id);
        id
    }

    fn retire_flows(&mut self) {
        for id in std::mem::take(&mut self.flows).into_values() {
            self.retire_link(id, self.latest);
        }
    }

    fn open_link(&mut self, link: &Link, time: Time) -> LinkId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.issued += 1;
            LinkId(self.issued - 1)
        });
        self.emit(id, End::A, time, EventKind::Opened(link));
        id
    }

    fn retire_link(&mut self, id: LinkId, time: Time) {
        self.emit(id, End::A, time, EventKind::Retired);
        self.free.push(id);
    }

    fn emit(&mut self, link: LinkId, from: End, time: Time, kind: EventKind<'_>) {
        self.latest = time;
        // The recorder gives the event its real place.
        self.recorder.write(&Event { time, place: Place::Event(0), link, from, kind });
    }
}
