//! Decides for each TCP connection and serial line whether it is judged, and as what.

use std::time::Duration;

use super::probe::{Look, Probe, Reading};
use super::recognise::{self, HostEnd, Prior, Recognition};
use super::{Judge, Track};
use crate::model::event::{End, Event, EventKind, GapCause, Link, LinkId, Transport};
use crate::model::time::Time;
use crate::model::transit::Transit;
use crate::spec::{Spec, built_in_specs};

/// While traffic is watched as it comes, a claim is taken at its word after this long.
const CLAIM_PATIENCE: Duration = Duration::from_millis(500);

impl Judge {
    pub(super) fn open_stream(&mut self, event: &Event<'_>, link: &Link) -> Track {
        self.tell_of_second_connection(event, link);
        self.connections.add(event.link, link);
        let claim = self.claim(link);
        match claim {
            Some(reading) if self.is_live => {
                Track::Stream(self.begin(event.link, link.clone(), reading, event.time))
            }
            _ if self.is_filtered_out(link) => Track::Other(link.clone()),
            _ => Track::Probing(Probe::new(link.clone(), event.time, claim)),
        }
    }

    /// Takes an event of a link that is being probed. Gives its next track, once that is decided.
    pub(super) fn probe(&mut self, probe: &mut Probe, event: &Event<'_>) -> Option<Track> {
        let look = probe.hold(event, &mut self.held_bytes);
        if look == Look::NotNow {
            return None;
        }
        match self.recognise(probe, look) {
            Some(reading) => Some(self.adopt(event.link, probe, reading)),
            None if look == Look::Final => self.settle(event.link, probe),
            None => None,
        }
    }

    /// Stops waiting for the content of links that have a claim: of all, or as of a live `now`.
    pub(super) fn settle_claims(&mut self, now: Option<Time>) {
        for index in 0..self.tracks.len() {
            let Some(Track::Probing(probe)) = self.tracks[index].as_deref() else { continue };
            let Some(claim) = probe.claim else { continue };
            // The wait for a first datagram runs although the connection is silent.
            let since = match self.specs[claim.spec].datagrams {
                Some(_) => probe.first_bytes_at.or(Some(probe.opened)),
                None => probe.first_bytes_at,
            };
            if now.is_none_or(|now| since.is_some_and(|since| now.since(since) > CLAIM_PATIENCE)) {
                self.settle_claim(LinkId(index));
            }
        }
    }

    pub(super) fn settle_claim(&mut self, id: LinkId) {
        let Some(mut track) = self.tracks[id.0].take() else { return };
        if let Track::Probing(probe) = &mut *track
            && probe.claim.is_some()
        {
            let next = match self.recognise(probe, Look::Final) {
                Some(reading) => Some(self.adopt(id, probe, reading)),
                None => self.settle(id, probe),
            };
            if let Some(next) = next {
                *track = next;
            }
        }
        self.tracks[id.0] = Some(track);
    }

    /// Starts judging a link that was being probed, from the events that it held.
    pub(super) fn adopt(&mut self, id: LinkId, probe: &mut Probe, reading: Reading) -> Track {
        if probe.dropped_events {
            let what =
                "a conversation showed its protocol only after more bytes than are held back";
            let name = self.source.name().to_owned();
            self.source.holes.limit(what, &name, self.place);
        }
        let stream = self.begin(id, probe.link.clone(), reading, probe.opened);
        for event in probe.events() {
            self.feed(&stream, &event);
        }
        probe.release(&mut self.held_bytes);
        self.connections.changed();
        Track::Stream(stream)
    }

    pub(super) fn retire_probe(&mut self, mut probe: Probe) {
        probe.release(&mut self.held_bytes);
        self.other_conversations += 1;
        // With its payloads cut off, only its port says that it was one of ours.
        if let Some(place) = probe.cut_at
            && self.specs.iter().any(|spec| probe.end_with_port(spec.port).is_some())
        {
            let name = self.source.name().to_owned();
            self.source.holes.gap(GapCause::CutPacket, &name, place);
        }
    }

    /// The built-in specs that the user has ruled out by naming another.
    pub(super) fn rivals(&self) -> impl Iterator<Item = &'static Spec> {
        let all = if self.hints.spec_is_named && !self.is_live { built_in_specs() } else { &[] };
        let is_candidate =
            |name: &str| self.candidates.iter().any(|&index| self.specs[index].name == name);
        all.iter().map(|spec| &**spec).filter(move |spec| !is_candidate(&spec.name))
    }

    pub(super) fn note_rival(&mut self, rival: &Spec) {
        *self.source.health.other_protocols.entry(rival.name.clone()).or_default() += 1;
    }

    /// The content has not shown one of the candidates. A claim holds, unless it is another protocol's.
    fn settle(&mut self, id: LinkId, probe: &mut Probe) -> Option<Track> {
        if let Some(rival) = self.rival_in(probe) {
            self.note_rival(rival);
            probe.release(&mut self.held_bytes);
            return Some(Track::Other(probe.link.clone()));
        }
        Some(self.adopt(id, probe, probe.claim?))
    }

    fn rival_in(&self, probe: &mut Probe) -> Option<&'static Spec> {
        let is_silent = probe.first_bytes_at.is_none();
        if is_silent || std::mem::replace(&mut probe.has_met_rivals, true) {
            return None;
        }
        if let Some(Reading { spec, host_end }) = probe.claim
            && recognise::has_any_frame(probe, &self.specs[spec], host_end)
        {
            return None;
        }
        // What merely resembles a protocol counts last, and only against a claim.
        [false, probe.claim.is_some()].into_iter().find_map(|is_lenient| {
            let prior = Prior { host: HostEnd::Unknown, is_expected: false, is_lenient };
            self.rivals().find(|spec| {
                recognise::recognise(probe, spec, prior, Look::Final) != Recognition::No
            })
        })
    }

    fn recognise(&self, probe: &mut Probe, look: Look) -> Option<Reading> {
        for &spec in &self.candidates {
            match recognise::recognise(probe, &self.specs[spec], self.prior(probe, spec), look) {
                Recognition::No => {}
                Recognition::HostAt(host_end) => return Some(Reading { spec, host_end }),
                Recognition::SidesOpen => {
                    probe.awaits_final_look = true;
                    break;
                }
            }
        }
        None
    }

    fn prior(&self, probe: &Probe, spec: usize) -> Prior {
        let device_end = probe.end_with_port(self.hints.port.or(self.specs[spec].port));
        let is_serial = matches!(probe.link.transport, Transport::Serial { .. });
        let host = match (self.hints.serial_host, device_end) {
            _ if self.hints.all_links_are_ours => {
                HostEnd::Known(probe.claim.map_or(End::A, |claim| claim.host_end))
            }
            (Some(end), _) if is_serial => HostEnd::Known(end),
            _ if is_serial => HostEnd::Unknown,
            _ if probe.link.from_start => HostEnd::Likely(End::A),
            (_, Some(device_end)) => HostEnd::Likely(device_end.other()),
            (_, None) => HostEnd::Unknown,
        };
        let is_named_line = is_serial && self.hints.spec_is_named;
        Prior {
            host,
            is_expected: probe.claim.is_some() || device_end.is_some() || is_named_line,
            is_lenient: self.hints.spec_is_named || probe.suspected == Some(spec),
        }
    }

    /// The spec and the host's end, where the hints give them.
    fn claim(&self, link: &Link) -> Option<Reading> {
        if !self.hints.spec_is_named {
            return None;
        }
        let spec = *self.candidates.first()?;
        let device_port = self.hints.port.or(self.specs[spec].port);
        let host_end = match link.transport.ports() {
            Some(ports) if Some(ports.b) == device_port => End::A,
            // Another tool may have cut a recording so that it begins with the device's packet.
            Some(ports) if Some(ports.a) == device_port && !link.from_start => End::B,
            _ if self.hints.all_links_are_ours => End::A,
            None => self.hints.serial_host?,
            Some(_) => return None,
        };
        Some(Reading { spec, host_end })
    }

    fn is_filtered_out(&self, link: &Link) -> bool {
        match (link.transport.ports(), self.hints.port) {
            _ if self.hints.all_links_are_ours => false,
            (Some(ports), Some(port)) => ports.a != port && ports.b != port,
            _ => false,
        }
    }

    /// Some devices drop a computer's connection when it opens another, and that is no fault.
    fn tell_of_second_connection(&mut self, event: &Event<'_>, link: &Link) {
        let Transport::Tcp { a: dialler, b: server } = link.transport else { return };
        let matters = self.candidates.iter().any(|&spec| self.specs[spec].one_connection_per_host);
        if !link.from_start || !matters {
            return;
        }
        // Each earlier one has been told by the one after it.
        let open = self.connections.between(dialler, server).iter().rev();
        let earlier =
            open.copied().find_map(|id| match self.tracks[id.0].as_deref()?.link().transport {
                Transport::Tcp { b, .. } if b == server => Some((id, End::A)),
                Transport::Tcp { a, .. } if a == server => Some((id, End::B)),
                _ => None,
            });
        if let Some((link, from)) = earlier {
            self.follow(&Event {
                link,
                from,
                ..event.with(EventKind::Transit(Transit::Superseded))
            });
        }
    }
}
