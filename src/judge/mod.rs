//! The one judge of captures, serial logs, live runs and the proxy. It works out which links carry
//! which protocol and hands their events to monitors. It does no I/O and reads no clock.

mod datagrams;
mod devices;
mod judgement;
mod probe;

#[cfg(any(test, feature = "fuzzing"))]
pub mod script;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use datagrams::{Flow, Streams};
use devices::{DeviceId, Devices};
pub use judgement::Judgement;
use probe::Probe;

use crate::expr::Env;
use crate::model::event::{
    End, Event, EventKind, EventSink, GapCause, Link, LinkId, Notice, Place, Transport,
};
use crate::model::time::Time;
use crate::monitor::{Conversation, Monitor, Query, Shared, Sighting, Tally, Trace};
use crate::spec::Spec;

/// With more links than this, idle conversations are shrunk, a few as each link opens.
const MANY_LINKS: usize = 256;
const SHRUNK_AT_ONCE: usize = 16;

/// What the user, or the source itself, says about the traffic.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// The user named the spec, so its usual port is evidence enough.
    pub spec_is_named: bool,
    /// The device's TCP port.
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
struct Judged {
    spec: usize,
    number: u64,
    device: DeviceId,
    conversation: Conversation,
}

enum Track {
    Probing(Probe),
    Stream(Box<Judged>),
    Datagrams(Flow),
}

pub struct Judge {
    specs: Vec<Arc<Spec>>,
    /// The indexes of the specs to try, the likeliest first.
    candidates: Vec<usize>,
    hints: Hints,
    /// By `LinkId`.
    tracks: Vec<Option<Box<Track>>>,
    next_to_shrink: usize,
    streams: Streams,
    devices: Devices,
    tallies: Vec<Tally>,
    shared: Shared,
    observed: Vec<Observed>,
    /// What carried the retired links that were judged, if anybody asked.
    transports: Option<Vec<Transport>>,
    conversations: u64,
    other_conversations: u64,
    from_simulator: bool,
    /// The latest event's.
    place: Place,
}

impl Judge {
    /// `source` is the capture's name, for findings.
    pub fn new(specs: &[Arc<Spec>], hints: Hints, source: &str) -> Judge {
        let mut judge = Judge {
            specs: specs.to_vec(),
            candidates: (0..specs.len()).collect(),
            hints,
            tracks: Vec::new(),
            next_to_shrink: 0,
            streams: Streams::default(),
            devices: Devices::default(),
            tallies: specs.iter().map(|spec| Tally::new(spec)).collect(),
            shared: Shared::default(),
            observed: Vec::new(),
            transports: None,
            conversations: 0,
            other_conversations: 0,
            from_simulator: false,
            place: Place::Event(0),
        };
        judge.set_source(source);
        judge
    }

    /// An observing judge of links that all carry `spec`, with the host at `End::A`.
    pub fn of_own_links(spec: &Arc<Spec>, source: &str) -> Judge {
        let hints = Hints { spec_is_named: true, all_links_are_ours: true, ..Hints::default() };
        Judge::new(std::slice::from_ref(spec), hints, source).observing()
    }

    /// Keeps every message and finding for `take_observed`, which must then be called regularly.
    pub fn observing(mut self) -> Judge {
        self.shared.sightings = Some(Vec::new());
        self
    }

    /// Observes each ruling, change of state and plotted value too.
    pub fn tracing(mut self) -> Judge {
        self.shared.is_tracing = true;
        self.observing()
    }

    /// Observes which messages meet one of `queries` too.
    pub fn asking(mut self, queries: Vec<Query>) -> Judge {
        self.shared.queries = queries;
        self.observing()
    }

    pub fn take_observed(&mut self) -> Vec<Observed> {
        std::mem::take(&mut self.observed)
    }

    /// Keeps the transport of every judged link for `take_transports`, once the link is retired.
    pub fn keeping_transports(mut self) -> Judge {
        self.transports = Some(Vec::new());
        self
    }

    pub fn take_transports(&mut self) -> Vec<Transport> {
        self.transports.as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub fn set_source(&mut self, source: &str) {
        self.shared.source = crate::model::escape::printable(source);
    }

    /// The state of a conversation that has not been retired, for conditions to read.
    pub fn env<'a>(&'a self, link: LinkId, arena: &'a bumpalo::Bump) -> Option<Env<'a>> {
        let Track::Stream(judged) = &**self.tracks.get(link.0)?.as_ref()? else { return None };
        Some(judged.conversation.env(self.devices.state(judged.device), arena))
    }

    /// Acts on a conversation that has not been retired, as a scenario does to count its expectations.
    pub fn with_monitor(&mut self, link: LinkId, time: Time, act: impl FnOnce(&mut Monitor<'_>)) {
        let Some(mut track) = self.tracks.get_mut(link.0).and_then(Option::take) else { return };
        if let Track::Stream(judged) = &mut *track {
            self.monitor(judged, time, self.place, act);
        }
        self.tracks[link.0] = Some(track);
    }

    pub fn finish(self) -> Judgement {
        Judgement {
            specs: self.specs,
            tallies: self.tallies,
            holes: self.shared.holes,
            other_conversations: self.other_conversations,
            from_simulator: self.from_simulator,
        }
    }

    #[inline]
    fn monitor(
        &mut self,
        judged: &mut Judged,
        time: Time,
        place: Place,
        act: impl FnOnce(&mut Monitor<'_>),
    ) {
        let spec = &self.specs[judged.spec];
        act(&mut Monitor {
            spec,
            conversation: &mut judged.conversation,
            device_state: self.devices.state_mut(judged.device),
            tally: &mut self.tallies[judged.spec],
            shared: &mut self.shared,
            time,
            place,
        });
        if let Some(sightings) = &mut self.shared.sightings {
            let label = |sighting| Observed {
                spec: Arc::clone(spec),
                conversation: judged.number,
                sighting,
            };
            self.observed.extend(sightings.drain(..).map(label));
        }
    }

    fn begin_judging(
        &mut self,
        spec: usize,
        link: Link,
        host_end: End,
        opened: Time,
    ) -> Box<Judged> {
        let device = self.devices.attach(spec, &self.specs[spec], &link, host_end);
        let conversation = Conversation::new(&self.specs[spec], link, host_end, opened);
        self.tallies[spec].conversations += 1;
        if !matches!(conversation.link.transport, Transport::Udp { .. }) {
            self.tallies[spec].saw_device(|| conversation.device_label());
        }
        self.conversations += 1;
        if self.shared.is_tracing {
            self.observed.push(Observed {
                spec: Arc::clone(&self.specs[spec]),
                conversation: self.conversations,
                sighting: Sighting::Trace(Trace::Began {
                    ends: conversation.label(),
                    device: conversation.device_label(),
                    from_start: conversation.link.from_start,
                }),
            });
        }
        self.candidates.sort_by_key(|candidate| *candidate != spec);
        Box::new(Judged { spec, number: self.conversations, device, conversation })
    }

    fn open(&mut self, event: &Event<'_>, link: &Link) {
        let track = match link.transport {
            Transport::Udp { a, b } => Track::Datagrams(Flow::new(link.clone(), a, b)),
            _ => match self.claim(link) {
                Some((spec, host_end)) => {
                    Track::Stream(self.begin_judging(spec, link.clone(), host_end, event.time))
                }
                None => Track::Probing(Probe::new(link.clone(), event.time)),
            },
        };
        self.streams.add(event.link, link);
        self.tracks.resize_with(self.tracks.len().max(event.link.0 + 1), || None);
        self.tracks[event.link.0] = Some(Box::new(track));
        if self.tracks.len() > MANY_LINKS {
            self.shrink_idle(event.time);
        }
    }

    fn shrink_idle(&mut self, now: Time) {
        for _ in 0..SHRUNK_AT_ONCE {
            self.next_to_shrink = (self.next_to_shrink + 1) % self.tracks.len();
            if let Some(Track::Stream(judged)) = self.tracks[self.next_to_shrink].as_deref_mut() {
                judged.conversation.shrink(now);
            }
        }
    }

    /// The spec and the host's end, where the hints alone decide them.
    fn claim(&self, link: &Link) -> Option<(usize, End)> {
        let spec = *self.candidates.first().filter(|_| self.hints.spec_is_named)?;
        let is_device = |port: u16| [self.hints.port, self.specs[spec].port].contains(&Some(port));
        let host_end = match link.transport {
            _ if self.hints.all_links_are_ours => End::A,
            Transport::Serial { .. } => self.hints.serial_host?,
            Transport::Tcp { b, .. } if is_device(b.port()) => End::A,
            Transport::Tcp { a, .. } if is_device(a.port()) && !link.from_start => End::B,
            _ => return None,
        };
        Some((spec, host_end))
    }

    #[inline]
    fn feed(&mut self, judged: &mut Judged, event: &Event<'_>) {
        let side = judged.conversation.side_of(event.from);
        self.monitor(judged, event.time, event.place, |monitor| match event.kind {
            EventKind::Opened(_) | EventKind::Transit(_) => {}
            EventKind::Bytes(bytes) => monitor.bytes(side, bytes),
            EventKind::Gap(gap) => monitor.gap(side, gap),
            EventKind::Closed => monitor.closed(side),
            EventKind::Reset => monitor.reset(side),
            EventKind::Retired => monitor.retired(),
        });
    }

    /// Starts judging a link that was being probed, from the events that it held.
    fn adopt(&mut self, probe: &mut Probe, spec: usize, host_end: End) -> Box<Judged> {
        if probe.dropped_events {
            self.shared.holes.limit(
                "a conversation showed its protocol only after more bytes than are held back",
                &self.shared.source,
                self.place,
            );
        }
        let mut judged = self.begin_judging(spec, probe.link.clone(), host_end, probe.opened);
        probe.events().for_each(|event| self.feed(&mut judged, &event));
        self.streams.changed();
        judged
    }

    fn retire(&mut self, id: LinkId, track: Track) {
        if let Some(transports) = &mut self.transports {
            transports.extend(match &track {
                Track::Stream(judged) => Some(judged.conversation.link.transport.clone()),
                Track::Datagrams(flow) => flow.judged_transport(),
                Track::Probing(_) => None,
            });
        }
        match track {
            Track::Stream(judged) => {
                self.streams.remove(id, &judged.conversation.link);
                self.devices.detach(judged.device);
            }
            Track::Datagrams(flow) => self.retire_flow(flow),
            Track::Probing(mut probe) => {
                probe.release(&mut self.streams.held_bytes);
                self.streams.remove(id, &probe.link);
                self.other_conversations += 1;
                if let (Some(place), true) =
                    (probe.cut_at, self.specs.iter().any(|spec| probe.uses_port(spec.port)))
                {
                    self.shared.holes.gap(GapCause::CutPacket, &self.shared.source, place);
                }
            }
        }
    }

    fn for_each_conversation(&mut self, time: Time, act: impl Fn(&mut Monitor<'_>)) {
        (0..self.tracks.len()).for_each(|index| self.with_monitor(LinkId(index), time, &act));
    }
}

impl EventSink for Judge {
    fn event(&mut self, event: &Event<'_>) {
        self.place = event.place;
        if let EventKind::Opened(link) = event.kind {
            return self.open(event, link);
        }
        let Some(mut track) = self.tracks.get_mut(event.link.0).and_then(Option::take) else {
            return;
        };
        match &mut *track {
            Track::Stream(judged) => self.feed(judged, event),
            Track::Datagrams(flow) => self.datagram(flow, event),
            Track::Probing(probe) => {
                let is_worth_a_look = probe.hold(event, &mut self.streams.held_bytes);
                let candidates = self.candidates.iter().map(|index| (*index, &*self.specs[*index]));
                if let Some((spec, host_end)) =
                    is_worth_a_look.then(|| probe.recognise(candidates, &self.hints)).flatten()
                {
                    let judged = self.adopt(probe, spec, host_end);
                    probe.release(&mut self.streams.held_bytes);
                    *track = Track::Stream(judged);
                }
            }
        }
        match event.kind {
            EventKind::Retired => self.retire(event.link, *track),
            _ => self.tracks[event.link.0] = Some(track),
        }
    }

    fn notice(&mut self, notice: &Notice) {
        match notice {
            Notice::Recording(info) => {
                self.from_simulator |= info.simulator;
                if let Some(spec) = self.specs.iter().position(|spec| spec.name == info.spec) {
                    self.candidates = vec![spec];
                    self.hints = Hints {
                        spec_is_named: true,
                        all_links_are_ours: true,
                        ..self.hints.clone()
                    };
                }
            }
            Notice::Stalled { from, to } => self.shared.stalls.add(*from, *to),
            Notice::ClockStepped => {
                self.for_each_conversation(Time(0), |monitor| {
                    monitor.conversation.note_clock_step()
                });
                self.devices.forget_all();
            }
            Notice::Damaged { place, what } => {
                let advice = "What stood there was not judged. Let the capture tool finish its file before you copy it.";
                self.shared.holes.add(
                    &crate::model::escape::printable(what),
                    advice,
                    &self.shared.source,
                    Some(*place),
                );
            }
            Notice::Dropped { .. } | Notice::Unread { .. } | Notice::Mishap { .. } => {}
            Notice::NextFile(name) => self.set_source(name),
            Notice::Tick(time) => self.for_each_conversation(*time, |monitor| monitor.tick()),
        }
    }
}
