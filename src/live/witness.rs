//! Gives a live run's events to the recorder and the judge, and keeps what the judge has seen.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;

use super::Driver;
use super::alarms::Alarms;
use super::contact::Contact;
use crate::capture::recording::Recorder;
use crate::expr::{Env, Message};
use crate::judge::{Judge, Judgement};
use crate::model::escape::printable;
use crate::model::event::{
    End, Event, EventKind, EventSink, Link, LinkId, Notice, Place, Side, Transport,
};
use crate::model::time::Time;
use crate::model::transit::Transit;
use crate::monitor::{Complaint, LineTrouble, Monitor, Score, Sighting};
use crate::net::{Delivery, clock};
use crate::outcome::Finding;
use crate::spec::{RequirementId, Spec, Turn};

pub(super) const DATAGRAMS: LinkId = LinkId(1);
const REMEMBERED_FINDINGS: usize = 16;
pub(super) const MAX_INBOX: usize = 4096;
const MAX_UNASKED: usize = 1024;

/// A message, with the request that it answers.
#[derive(Clone)]
pub struct Seen {
    pub message: Arc<Message>,
    pub request: Option<Arc<Message>>,
}

impl Seen {
    pub fn answers(&self, request: &Arc<Message>) -> bool {
        self.request.as_ref().is_some_and(|answered| Arc::ptr_eq(answered, request))
    }
}

/// Where the device last said that the machine is.
pub(super) struct LastSeen {
    pub place: String,
    /// A move has been sent since.
    pub is_stale: bool,
}

impl LastSeen {
    pub fn words(&self) -> String {
        let caveat = if self.is_stale { ", before the last move was sent" } else { "" };
        format!("{}{caveat}", printable(&self.place))
    }
}

/// A connection that has been set aside while another is in use.
pub(super) struct ParkedLink {
    id: LinkId,
    delivery: Delivery,
}

pub struct Witness {
    spec: Arc<Spec>,
    judge: Judge,
    recorder: Option<Recorder>,
    /// By link: it has been opened and not retired. A closed one is kept for its state.
    links: Vec<Option<Transport>>,
    /// The link of the connection in use.
    pub(super) stream: LinkId,
    delivery: Delivery,
    events: u64,
    /// What the device has sent and nobody has looked at yet.
    pub inbox: VecDeque<Seen>,
    /// Collects what the device sends unasked, for a case that asks. Of a flood, the first and the last.
    pub unasked: Option<Vec<Arc<Message>>>,
    /// The host's messages that the last `send` completed.
    pub(super) sent: Vec<Arc<Message>>,
    /// The requests on this connection that have had no reply, oldest first.
    pub(super) owed: VecDeque<Arc<Message>>,
    /// Each read that was sent again, and the first sending, which its reply is taken to answer.
    resent: Vec<(Arc<Message>, Arc<Message>)>,
    pub(super) alarms: Alarms,
    pub(super) contact: Contact,
    pub(super) last_seen: Option<LastSeen>,
    pub(super) line_trouble: Option<LineTrouble>,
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
        let (inbox, sent, findings, faulted) = Default::default();
        Witness {
            spec: Arc::clone(spec),
            owed: VecDeque::new(),
            resent: Vec::new(),
            alarms: Alarms::default(),
            contact: Contact::default(),
            last_seen: None,
            line_trouble: None,
            judge,
            recorder,
            links: vec![None; 2],
            stream: LinkId(0),
            unasked: None,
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
        self.judge.env(self.stream, arena).unwrap_or(Env::empty(arena))
    }

    pub(super) fn follows(&self, link: LinkId, transport: &Transport) -> bool {
        self.links[link.0].as_ref() == Some(transport)
    }

    /// Judges the waits that have run out, where no event will come to show it.
    pub fn tick(&mut self) {
        let now = clock::now();
        self.look_at_delivery(now);
        if let Some(recorder) = &mut self.recorder {
            recorder.tick(now);
        }
        self.judge.notice(&Notice::Tick(now));
        self.collect();
    }

    pub(super) fn look_at_delivery(&mut self, now: Time) {
        let news = self.delivery.look(now);
        self.tell_of_delivery(news);
    }

    /// The requirements that a message, which has only just come, has broken.
    pub fn broken_by(&self, message: &Message) -> impl Iterator<Item = RequirementId> {
        self.faulted
            .iter()
            .filter(|(_, place)| *place == message.place)
            .map(|(requirement, _)| *requirement)
    }

    /// How often each requirement has held and been broken so far.
    pub fn scores(&mut self) -> Vec<Score> {
        self.judge.scores()
    }

    pub fn set_source(&mut self, source: &str) {
        self.judge.set_source(source);
    }

    /// The one way in which steps reach the tally.
    pub(super) fn count(&mut self, requirement: RequirementId, result: Result<(), Complaint>) {
        self.with_monitor(|monitor| match result {
            Ok(()) => monitor.tally.pass(requirement),
            Err(complaint) => monitor.fail(requirement, |_| complaint),
        });
    }

    /// The connection is ending through no fault of the device. False if half a reply has come.
    pub(super) fn excuse_close(&mut self, time: Time) -> bool {
        let mut is_inside_frame = true;
        self.with_monitor(|monitor| is_inside_frame = monitor.is_inside_frame(Side::Device));
        if !is_inside_frame {
            // As an event it reaches the recording, so that `check` comes to the same verdict.
            self.pass_on(self.stream, End::B, time, EventKind::Transit(Transit::MayClose));
        }
        !is_inside_frame
    }

    /// The latest request is `first`, sent again.
    pub(super) fn note_resent(&mut self, first: Arc<Message>) {
        if let Some(latest) = self.owed.back_mut() {
            self.resent.push((std::mem::replace(latest, Arc::clone(&first)), first));
        }
    }

    fn with_monitor(&mut self, act: impl FnOnce(&mut Monitor<'_>)) {
        self.judge.with_monitor(self.stream, clock::now(), act);
        self.collect();
    }

    /// From here on another spec judges. Gives what the last one has found.
    pub(super) fn change_spec(&mut self, spec: &Arc<Spec>) -> Judgement {
        self.retire_all();
        self.spec = Arc::clone(spec);
        std::mem::replace(&mut self.judge, Judge::of_own_links(spec, &spec.name)).finish()
    }

    fn retire_all(&mut self) {
        for link in 0..self.links.len() {
            self.retire(LinkId(link), clock::now());
        }
    }

    pub(super) fn finish(mut self) -> (Judgement, Option<String>) {
        self.retire_all();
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
        if id == self.stream {
            self.delivery = Delivery::of(&transport);
            self.owed.clear();
            self.resent.clear();
        }
        let link = Link {
            from_start: id == self.stream,
            transport,
            resolution: Some(Duration::from_nanos(1)),
        };
        self.emit(id, End::A, time, EventKind::Opened(&link));
    }

    /// From here on, the stream is a link that is not in use yet.
    pub(super) fn park(&mut self) -> ParkedLink {
        let is_free =
            |id: &usize| self.links[*id].is_none() && ![self.stream.0, DATAGRAMS.0].contains(id);
        let free = (0..self.links.len()).find(is_free).unwrap_or(self.links.len());
        self.links.resize(self.links.len().max(free + 1), None);
        let id = std::mem::replace(&mut self.stream, LinkId(free));
        ParkedLink { id, delivery: std::mem::take(&mut self.delivery) }
    }

    /// The stream in use must have been closed or parked.
    pub(super) fn unpark(&mut self, parked: ParkedLink) {
        self.retire(self.stream, clock::now());
        self.stream = parked.id;
        self.delivery = parked.delivery;
        self.owed.clear();
        self.resent.clear();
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
        if let Some(recorder) = &mut self.recorder {
            recorder.notice(notice);
        }
        self.judge.notice(notice);
    }

    pub(super) fn emit(&mut self, link: LinkId, from: End, time: Time, kind: EventKind<'_>) {
        if link == self.stream {
            let news = self.delivery.before(time, from, &kind);
            self.tell_of_delivery(news);
        }
        self.pass_on(link, from, time, kind);
    }

    fn tell_of_delivery(&mut self, news: Vec<(Time, Transit)>) {
        for (time, transit) in news {
            self.pass_on(self.stream, End::A, time, EventKind::Transit(transit));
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
                    self.take_own(message);
                }
                Sighting::Message { message, request } => self.take_heard(message, request),
                Sighting::Finding { requirement, finding } => {
                    let is_new = !self.findings.iter().any(|(known, _)| *known == requirement);
                    let is_of_device =
                        observed.spec.requirements[requirement.0].side == Side::Device;
                    self.faulted.truncate(REMEMBERED_FINDINGS);
                    self.faulted.push_front((requirement, finding.place));
                    if is_new && is_of_device {
                        self.findings.push((requirement, *finding));
                    }
                }
                Sighting::LineTrouble(trouble) => self.line_trouble = Some(trouble),
                Sighting::Trace(_) | Sighting::Match | Sighting::Loose(_) => {}
            }
        }
    }

    fn take_own(&mut self, message: Arc<Message>) {
        if let Some(kind) = self.spec.kind_of(&message) {
            if kind.cancels {
                self.owed.clear();
            }
            if kind.turn == Turn::Request && self.owed.len() < MAX_INBOX {
                self.owed.push_back(Arc::clone(&message));
            }
        }
        if let Some(last_seen) = &mut self.last_seen {
            last_seen.is_stale |= self.spec.is_move(&message);
        }
        self.sent.push(message);
    }

    fn take_heard(&mut self, message: Arc<Message>, request: Option<Arc<Message>>) {
        let request = request.map(|request| {
            let resent = self.resent.iter().find(|(again, _)| Arc::ptr_eq(again, &request));
            resent.map_or(request, |(_, first)| Arc::clone(first))
        });
        let is_answered =
            |owed: &Arc<Message>| request.as_ref().is_some_and(|it| Arc::ptr_eq(it, owed));
        let position = self.owed.iter().position(is_answered);
        let (seen, arena) = (Seen { message, request }, Bump::new());
        let env = self.judge.env(self.stream, &arena).unwrap_or(Env::empty(&arena));
        self.contact.take_message(&self.spec, &seen);
        // Nothing is owed for bytes that are no message, but a step may expect them to be refused.
        let unknown = seen.request.as_ref().filter(|request| !request.is_well_formed());
        let asked = position.map(|position| &self.owed[position]).or(unknown);
        self.alarms.take(&self.spec, env, &seen, asked);
        if seen.message.is_well_formed() {
            let env = env.about(&seen.message, seen.request.as_deref());
            let signs = &self.spec.safety.last_seen;
            if let Some(place) = signs.iter().find_map(|sign| sign.read(&seen.message, &env)) {
                self.last_seen = Some(LastSeen { place, is_stale: false });
            }
        }
        if let Some(position) = position
            && !self.spec.more_follow(&self.owed[position], &seen.message)
        {
            self.owed.remove(position);
        }
        if let (Some(unasked), None) = (&mut self.unasked, &seen.request) {
            unasked.truncate(MAX_UNASKED - 1);
            unasked.push(Arc::clone(&seen.message));
        }
        if self.inbox.len() >= MAX_INBOX {
            self.inbox.pop_front();
        }
        self.inbox.push_back(seen);
    }
}
