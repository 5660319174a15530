//! Gives a live run's events to the recorder and the judge, and keeps what the judge has seen.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;

use super::Driver;
use crate::capture::recording::Recorder;
use crate::expr::{Env, Message};
use crate::judge::{Judge, Judgement};
use crate::model::event::{
    End, Event, EventKind, EventSink, Link, LinkId, Notice, Place, Side, Transport,
};
use crate::model::time::Time;
use crate::model::transit::Transit;
use crate::monitor::{Monitor, Sighting};
use crate::net::{Delivery, clock};
use crate::outcome::Finding;
use crate::spec::{RequirementId, Spec};

pub(super) const STREAM: LinkId = LinkId(0);
pub(super) const DATAGRAMS: LinkId = LinkId(1);
const REMEMBERED_FINDINGS: usize = 16;
pub(super) const MAX_INBOX: usize = 4096;

/// A message, with the request that it answers.
#[derive(Clone)]
pub struct Seen {
    pub message: Arc<Message>,
    pub request: Option<Arc<Message>>,
}

pub struct Witness {
    judge: Judge,
    recorder: Option<Recorder>,
    /// By link: it has been opened and not retired. A closed one is kept for its state.
    links: [Option<Transport>; 2],
    delivery: Delivery,
    events: u64,
    /// What the device has sent and nobody has looked at yet.
    pub inbox: VecDeque<Seen>,
    /// The host's messages that the last `send` completed.
    pub(super) sent: Vec<Arc<Message>>,
    /// The findings against the device that nobody has looked at yet, the first for each requirement.
    pub findings: Vec<(RequirementId, Finding)>,
    /// The requirements that the latest few findings were against, and where.
    faulted: VecDeque<(RequirementId, Place)>,
    /// How long this process has been held up in all.
    pub stalled: Duration,
}

impl Witness {
    pub(super) fn new(spec: &Arc<Spec>, recorder: Option<Recorder>) -> Witness {
        let judge = Judge::of_own_links(spec, &spec.name);
        let (links, inbox, sent, findings, faulted) = Default::default();
        Witness {
            judge,
            recorder,
            links,
            delivery: Delivery::default(),
            events: 0,
            inbox,
            sent,
            findings,
            faulted,
            stalled: Duration::ZERO,
        }
    }

    /// The state of the latest connection.
    pub(super) fn env<'a>(&'a self, arena: &'a Bump) -> Env<'a> {
        self.judge.env(STREAM, arena).unwrap_or(Env::empty(arena))
    }

    pub(super) fn follows(&self, link: LinkId, transport: &Transport) -> bool {
        self.links[link.0].as_ref() == Some(transport)
    }

    /// Judges the waits that have run out, where no event will come to show it.
    pub fn tick(&mut self) {
        let now = clock::now();
        let news = self.delivery.look(now);
        self.tell_of_delivery(news);
        self.judge.notice(&Notice::Tick(now));
        self.collect();
    }

    /// The requirements that a message, which has only just come, has broken.
    pub fn broken_by(&self, message: &Message) -> impl Iterator<Item = RequirementId> {
        self.faulted
            .iter()
            .filter(|(_, place)| *place == message.place)
            .map(|(requirement, _)| *requirement)
    }

    pub fn set_source(&mut self, source: &str) {
        self.judge.set_source(source);
    }

    pub fn with_monitor(&mut self, act: impl FnOnce(&mut Monitor<'_>)) {
        self.judge.with_monitor(STREAM, clock::now(), act);
        self.collect();
    }

    pub(super) fn finish(mut self) -> (Judgement, Option<String>) {
        [STREAM, DATAGRAMS].into_iter().for_each(|link| self.retire(link, clock::now()));
        (
            self.judge.finish(),
            self.recorder
                .and_then(|recorder| recorder.finish().err())
                .map(|error| error.to_string()),
        )
    }

    pub(super) fn open_link(&mut self, id: LinkId, transport: Transport, time: Time) {
        self.retire(id, time);
        self.links[id.0] = Some(transport.clone());
        if id == STREAM {
            self.delivery = Delivery::of(&transport);
        }
        let link =
            Link { from_start: id == STREAM, transport, resolution: Some(Duration::from_nanos(1)) };
        self.emit(id, End::A, time, EventKind::Opened(&link));
    }

    fn retire(&mut self, id: LinkId, time: Time) {
        if self.links[id.0].take().is_some() {
            self.emit(id, End::A, time, EventKind::Retired);
        }
    }

    pub(super) fn note_stall(&mut self, driver: &Driver) {
        if let Some(stall @ Notice::Stalled { from, to }) = driver.stalls.take() {
            self.stalled += to.since(from);
            self.notice(&stall);
        }
    }

    pub(super) fn notice(&mut self, notice: &Notice) {
        self.recorder.iter_mut().for_each(|recorder| recorder.notice(notice));
        self.judge.notice(notice);
    }

    pub(super) fn emit(&mut self, link: LinkId, from: End, time: Time, kind: EventKind<'_>) {
        if link == STREAM {
            let news = self.delivery.before(time, from, &kind);
            self.tell_of_delivery(news);
        }
        self.pass_on(link, from, time, kind);
    }

    fn tell_of_delivery(&mut self, news: Vec<(Time, Transit)>) {
        for (time, transit) in news {
            self.pass_on(STREAM, End::A, time, EventKind::Transit(transit));
        }
    }

    fn pass_on(&mut self, link: LinkId, from: End, time: Time, kind: EventKind<'_>) {
        self.events += 1;
        let mut event = Event { time, place: Place::Event(self.events), link, from, kind };
        event.place = self.recorder.as_mut().map_or(event.place, |recorder| recorder.write(&event));
        self.judge.event(&event);
        self.collect();
    }

    fn collect(&mut self) {
        for observed in self.judge.take_observed() {
            match observed.sighting {
                Sighting::Message { message, .. } if message.from == Side::Host => {
                    self.sent.push(message)
                }
                Sighting::Message { message, request } => {
                    self.inbox.drain(..usize::from(self.inbox.len() >= MAX_INBOX));
                    self.inbox.push_back(Seen { message, request });
                }
                Sighting::Finding { requirement, finding } => {
                    let is_new = !self.findings.iter().any(|(known, _)| *known == requirement);
                    let is_of_device =
                        observed.spec.requirements[requirement.0].side == Side::Device;
                    self.faulted.truncate(REMEMBERED_FINDINGS);
                    self.faulted.push_front((requirement, finding.place));
                    self.findings
                        .extend((is_new && is_of_device).then_some((requirement, *finding)));
                }
                Sighting::Trace(_)
                | Sighting::Match
                | Sighting::Loose(_)
                | Sighting::LineTrouble(_) => {}
            }
        }
    }
}
