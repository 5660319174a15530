//! The one judge of captures, serial logs, live runs and the proxy. It works out which links carry
//! which protocol and hands their events to monitors. It does no I/O and reads no clock.

mod datagrams;
mod desk;
mod desks;
mod devices;
mod exchanges;
mod judgement;
mod passage;
mod probe;
mod recognise;
mod source;
mod streams;

#[cfg(any(test, feature = "fuzzing"))]
pub mod script;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::Arc;

use datagrams::{Connections, Flow};
use desk::{Case, Desk, Order};
use desks::{DeskId, Desks, Route};
use devices::{Address, Attached, DeviceId, Devices};
use exchanges::Exchanges;
pub use judgement::Judgement;
pub use passage::{Beginning, JudgedEvent, Lane, Passage};
use probe::{Probe, Reading};
use source::Source;

use crate::expr::Env;
use crate::model::event::{
    End, Event, EventKind, EventSink, Link, LinkId, Notice, Place, Side, Transport,
};
use crate::model::time::Time;
use crate::monitor::{Monitor, Query, Score, Shared, Sighting};
use crate::spec::Spec;

/// What the user, or the source itself, says about the traffic.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// The user named the spec, so its usual port is evidence enough.
    pub spec_is_named: bool,
    /// The device's port. Connections that do not use it are left alone.
    pub port: Option<u16>,
    /// Which end of a serial line is the host.
    pub serial_host: Option<End>,
    /// Every link carries the first spec, with the host at `End::A`, as in a live run.
    pub all_links_are_ours: bool,
}

/// A message or a finding, as it happened.
pub struct Observed {
    pub spec: Arc<Spec>,
    /// Counts the conversations from 1.
    pub conversation: u64,
    pub sighting: Sighting,
}

/// A conversation that is being judged.
struct Stream {
    link: Link,
    reading: Reading,
    number: u64,
    device: DeviceId,
    desk: DeskId,
}

/// What becomes of a link's events.
enum Track {
    Probing(Probe),
    Stream(Stream),
    Datagrams(Flow),
    /// They are the other direction of a UDP link that is followed.
    WayBack(Link),
    /// They are passed over.
    Other(Link),
}

impl Track {
    fn link(&self) -> &Link {
        match self {
            Track::Probing(Probe { link, .. })
            | Track::Stream(Stream { link, .. })
            | Track::Datagrams(Flow { link, .. })
            | Track::WayBack(link)
            | Track::Other(link) => link,
        }
    }
}

pub struct Judge {
    specs: Vec<Arc<Spec>>,
    /// The indexes of the specs to try, the likeliest first.
    candidates: Vec<usize>,
    hints: Hints,
    /// wiregauge is an end of every link, so nothing is held back to be recognised.
    is_live: bool,
    /// By `LinkId`.
    tracks: Vec<Option<Box<Track>>>,
    connections: Connections,
    exchanges: Exchanges,
    /// The bytes that all probes hold.
    held_bytes: usize,
    devices: Devices,
    desks: Desks,
    source: Source,
    /// What carried the retired links that were judged, if anybody asked.
    transports: Option<Vec<Transport>>,
    passages: Option<Vec<Passage>>,
    conversations: u64,
    other_conversations: u64,
    /// The latest event's.
    place: Place,
}

impl Judge {
    /// `source` is the capture's name, for findings.
    pub fn new(specs: &[Arc<Spec>], hints: Hints, source: &str) -> Judge {
        let source = Source::new(source);
        let mut shared = Shared::default();
        shared.source = source.name().to_owned();
        Judge {
            specs: specs.to_vec(),
            candidates: (0..specs.len()).collect(),
            hints,
            is_live: false,
            tracks: Vec::new(),
            connections: Connections::default(),
            exchanges: Exchanges::default(),
            held_bytes: 0,
            devices: Devices::default(),
            desks: Desks::single(Desk::new(specs, shared)),
            source,
            transports: None,
            passages: None,
            conversations: 0,
            other_conversations: 0,
            place: Place::Event(0),
        }
    }

    /// An observing judge of links that all carry `spec`, with the host at `End::A`.
    pub fn of_own_links(spec: &Arc<Spec>, source: &str) -> Judge {
        let hints = Hints { spec_is_named: true, all_links_are_ours: true, ..Hints::default() };
        Judge { is_live: true, ..Judge::new(std::slice::from_ref(spec), hints, source) }.observing()
    }

    /// Judges several devices at once, on up to so many threads. One that observes stays on one.
    pub fn side_by_side(mut self, threads: NonZeroUsize) -> Judge {
        if self.desks.first.shared.sightings.is_none() {
            self.desks.spread_over(threads);
        }
        self
    }

    /// Keeps every message and finding for `take_observed`, which must then be called regularly.
    pub fn observing(mut self) -> Judge {
        self.desks.first.shared.sightings = Some(Vec::new());
        self.desks.first.shared.keeps_all_state = true;
        self.desks = Desks::single(self.desks.first);
        self
    }

    /// Observes each ruling, change of state and plotted value too.
    pub fn tracing(mut self) -> Judge {
        self.desks.first.shared.is_tracing = true;
        self.observing()
    }

    /// Observes which messages meet one of `queries` too.
    pub fn asking(self, queries: Vec<Query>) -> Judge {
        let mut judge = self.observing();
        let shared = &mut judge.desks.first.shared;
        // A plain transcript shows no state, so it needs only what the rules read.
        shared.keeps_all_state = shared.is_tracing || !queries.is_empty();
        shared.queries = queries;
        judge
    }

    /// For a run that writes no report, since the terminal shows no plots.
    pub fn without_plots(mut self) -> Judge {
        self.desks.first.shared.skips_plots = true;
        self
    }

    /// Keeps so many findings of each requirement, and not only the first few.
    pub fn keeping_findings(mut self, count: usize) -> Judge {
        for tally in &mut self.desks.first.tallies {
            tally.kept_findings = count;
        }
        self
    }

    /// Observes only so many findings of each requirement, since wording one takes long.
    pub fn sighting_findings(mut self, count: u64) -> Judge {
        for tally in &mut self.desks.first.tallies {
            tally.sighted_findings = count;
        }
        self
    }

    pub fn take_observed(&mut self) -> Vec<Observed> {
        std::mem::take(&mut self.desks.first.observed)
    }

    /// Keeps the transport of every judged link for `take_transports`, once the link is retired.
    pub fn keeping_transports(mut self) -> Judge {
        self.transports = Some(Vec::new());
        self
    }

    pub fn take_transports(&mut self) -> Vec<Transport> {
        self.transports.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Observes, and keeps all that it judges for `take_passages`, which must then be called regularly.
    pub fn keeping_passages(mut self) -> Judge {
        self.passages = Some(Vec::new());
        self.observing()
    }

    pub fn take_passages(&mut self) -> Vec<Passage> {
        self.passages.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The built-in protocols seen so far that are not the one named, and in how many conversations.
    pub fn other_protocols(&self) -> &BTreeMap<String, u64> {
        &self.source.health.other_protocols
    }

    pub fn set_source(&mut self, source: &str) {
        self.notice(&Notice::NextFile(source.to_owned()));
    }

    /// The state of a conversation that has not been retired, for conditions to read.
    pub fn env<'a>(&'a self, link: LinkId, arena: &'a bumpalo::Bump) -> Option<Env<'a>> {
        self.desks.first.env(link, arena)
    }

    /// Acts on a conversation that has not been retired, as a scenario does to count its expectations.
    pub fn with_monitor(&mut self, link: LinkId, time: Time, act: impl FnOnce(&mut Monitor<'_>)) {
        self.desks.first.with_monitor(link, time, act);
    }

    /// By requirement of the first spec, for a judge that observes.
    pub fn scores(&self) -> Vec<Score> {
        self.desks.first.tallies[0].scores()
    }

    pub fn finish(self) -> Judgement {
        let (first, others) = self.desks.finish();
        Judgement::gather(self.specs, first, others, self.source, self.other_conversations)
    }

    /// Hands a conversation to its device's desk.
    fn begin(&mut self, id: LinkId, link: Link, reading: Reading, opened: Time) -> Stream {
        let attached = self.devices.attach(&link, reading);
        let (device, device_past) = match attached {
            Attached::Known(device) => (device, None),
            Attached::New(device, past) => (device, Some(past)),
        };
        let tally = &mut self.desks.first.tallies[reading.spec];
        tally.conversations += 1;
        if self.specs[reading.spec].udp || !matches!(link.transport, Transport::Udp { .. }) {
            tally.saw_device(|| Address::of_device(&link, reading.host_end).to_string());
        }
        self.conversations += 1;
        self.candidates.sort_by_key(|candidate| *candidate != reading.spec);
        let (number, place) = (self.conversations, self.place);
        let case =
            Case { id, link: link.clone(), opened, place, reading, number, device, device_past };
        if let Some(passages) = &mut self.passages {
            passages.push(Passage::Began(Beginning::of(&case, &self.specs)));
        }
        let desk = self.desks.desk_of(device);
        self.desks.order(desk, Order::Begin(Box::new(case)));
        Stream { link, reading, number, device, desk }
    }

    #[inline]
    fn feed(&mut self, stream: &Stream, event: &Event<'_>) {
        if let Some(passages) = &mut self.passages {
            let is_host = event.from == stream.reading.host_end;
            let lane = Lane::Stream(if is_host { Side::Host } else { Side::Device });
            passages.extend(Passage::of(stream.number, lane, event));
        }
        self.desks.event(stream.desk, Route::Stream, event);
    }

    fn open(&mut self, event: &Event<'_>, link: &Link) {
        self.tracks.resize_with(self.tracks.len().max(event.link.0 + 1), || None);
        let track = match link.transport {
            Transport::Udp { .. } if self.expects_exchanges() => self.open_exchange(event, link),
            Transport::Udp { a, b } => Track::Datagrams(Flow::new(link.clone(), a, b)),
            Transport::Tcp { .. } | Transport::Serial { .. } => self.open_stream(event, link),
        };
        self.tracks[event.link.0] = Some(Box::new(track));
    }

    /// Takes an event of a link that is open.
    #[inline]
    fn follow(&mut self, event: &Event<'_>) {
        let Some(mut track) = self.tracks.get_mut(event.link.0).and_then(Option::take) else {
            return;
        };
        match &mut *track {
            Track::Stream(stream) => self.feed(stream, event),
            Track::Datagrams(flow) => self.datagram(flow, event),
            Track::Probing(probe) => {
                if let Some(next) = self.probe(probe, event) {
                    *track = next;
                }
            }
            Track::WayBack(link) if event.kind != EventKind::Retired => {
                let link = link.clone();
                self.tracks[event.link.0] = Some(track);
                return self.way_back(event, link);
            }
            Track::WayBack(_) | Track::Other(_) => {}
        }
        match event.kind {
            EventKind::Retired => self.retire(event.link, *track),
            _ => self.tracks[event.link.0] = Some(track),
        }
    }

    fn retire(&mut self, id: LinkId, track: Track) {
        self.connections.remove(id, track.link());
        let is_judged = match &track {
            Track::Stream(_) => true,
            Track::Datagrams(flow) => flow.is_judged(),
            Track::Probing(_) | Track::WayBack(_) | Track::Other(_) => false,
        };
        let way_back = self.retire_exchange(id, track.link());
        if is_judged && let Some(transports) = &mut self.transports {
            transports.push(track.link().transport.clone());
            transports.extend(way_back);
        }
        match track {
            Track::Stream(stream) => self.devices.detach(stream.device),
            Track::Datagrams(flow) => self.retire_flow(id, flow),
            Track::Probing(probe) => self.retire_probe(probe),
            Track::WayBack(_) => {}
            Track::Other(_) => self.other_conversations += 1,
        }
    }
}

impl EventSink for Judge {
    fn event(&mut self, event: &Event<'_>) {
        self.place = event.place;
        match event.kind {
            EventKind::Opened(link) => self.open(event, link),
            _ => self.follow(event),
        }
    }

    fn notice(&mut self, notice: &Notice) {
        match notice {
            Notice::Recording(info) => {
                if let Some(spec) = self.specs.iter().position(|spec| spec.name == info.spec) {
                    self.candidates = vec![spec];
                    self.hints.spec_is_named = true;
                    self.hints.all_links_are_ours = true;
                    self.hints.port = info.device_port;
                }
            }
            // What is held back belongs before these.
            Notice::ClockStepped | Notice::NextFile(_) => self.settle_claims(None),
            Notice::Tick(time) => self.settle_claims(Some(*time)),
            _ => {}
        }
        if let Some(passages) = &mut self.passages {
            passages.push(Passage::Notice(notice.clone()));
        }
        self.source.notice(notice);
        self.desks.notice(notice);
    }
}
