//! Turns a capture's events into what a player needs: messages, and the ends of connections.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::bail;
use rustc_hash::FxHashMap;

use super::unclaimed::{Carriage, Unclaimed};
use crate::expr::Message;
use crate::judge::{Beginning, Judge, JudgedEvent, Lane, Observed, Passage};
use crate::model::event::{End, Event, EventKind, EventSink, Notice, Place, Side, Transport};
use crate::model::sides::BySide;
use crate::model::time::Time;
use crate::monitor::Sighting;
use crate::outcome::{Hole, Mode, Outcome};
use crate::spec::{Check, RequirementId, Spec};

const NAMED_DEVICES: usize = 4;

pub enum Entry {
    Message(Recorded),
    Lapse(Lapse),
    End(Ended),
}

#[derive(Clone)]
pub struct Recorded {
    pub conversation: Conversation,
    pub message: Arc<Message>,
    pub request: Option<Arc<Message>>,
    pub carriage: Carriage,
    /// The capture starts within this message, or may.
    pub may_be_cut: bool,
    /// The device's requirements that it broke.
    pub broke: Vec<RequirementId>,
}

#[derive(Clone, Copy)]
pub struct Conversation {
    pub number: u64,
    pub opened: Time,
    pub from_start: bool,
}

/// The device broke a rule with no message to show for it, as by its silence.
pub struct Lapse {
    pub requirement: RequirementId,
    /// Its conversation, if nothing has been said in that. Only a connection and a wait can replay it.
    pub silent: Option<Conversation>,
    pub time: Time,
}

pub struct Ended {
    pub conversation: u64,
    pub time: Time,
    /// Who closed it first. `None` when the capture ends before it does.
    pub by: Option<Side>,
    pub is_reset: bool,
}

/// What is known of a trace once it has been read to its end.
pub struct Contents {
    pub spec: Arc<Spec>,
    pub holes: Vec<Hole>,
    pub is_redacted: bool,
}

impl Recorded {
    /// What it says broke a rule, so it is no model for another firmware. Coming late does not count.
    pub fn is_faulty(&self, spec: &Spec) -> bool {
        let is_about_time =
            |check: &Check| matches!(check, Check::Deadline | Check::First | Check::Interval);
        self.broke.iter().any(|id| !spec.requirements[id.0].checks.iter().any(is_about_time))
    }

    /// `frame` in the place of its own, with the recorded filler around it.
    pub fn with_filler(&self, frame: &[u8]) -> Vec<u8> {
        [&self.carriage.before, frame, &self.carriage.after].concat()
    }
}

/// A conversation that has not been retired.
struct Open {
    conversation: Conversation,
    spec: Arc<Spec>,
    /// Its device's address, until it has had a message.
    device: Option<String>,
    has_ended: bool,
    /// The device's are kept only where the framing has filler.
    unclaimed: BySide<Unclaimed>,
    has_spoken: BySide<bool>,
}

struct Broken {
    requirement: RequirementId,
    place: Place,
    conversation: u64,
}

pub struct EntryReader<'a> {
    judge: Judge,
    take: &'a mut dyn FnMut(&Arc<Spec>, Entry) -> ControlFlow<()>,
    has_had_enough: bool,
    is_redacted: bool,
    open: FxHashMap<u64, Open>,
    /// The specs that have had a message or a finding, and the devices that have had a message.
    specs: Vec<Arc<Spec>>,
    devices: BTreeSet<String>,
    /// The findings since the last message.
    broken: Vec<Broken>,
    /// The time of the event at hand.
    now: Time,
}

impl<'a> EntryReader<'a> {
    pub fn new(
        judge: Judge,
        take: &'a mut dyn FnMut(&Arc<Spec>, Entry) -> ControlFlow<()>,
    ) -> EntryReader<'a> {
        EntryReader {
            judge: judge.keeping_passages(),
            take,
            has_had_enough: false,
            is_redacted: false,
            open: FxHashMap::default(),
            specs: Vec::new(),
            devices: BTreeSet::new(),
            broken: Vec::new(),
            now: Time(0),
        }
    }

    /// The error completes a sentence that starts with the file's name.
    pub fn finish(mut self) -> anyhow::Result<Contents> {
        let spec = match self.specs.len() {
            0 => bail!(
                "holds no messages of a known protocol; name it with --spec, and the device's port with --port"
            ),
            1 => self.specs.remove(0),
            several => bail!("holds {several} protocols; choose one with --spec"),
        };
        if self.devices.len() > 1 {
            let devices = Vec::from_iter(self.devices).join(", ");
            bail!(
                "holds conversations with several devices ({devices}); \
                 take one out with `wiregauge extract --conversation N`"
            );
        }
        let mut seen = Outcome::new(Mode::Replay, Vec::new());
        self.judge.finish().add_to(&mut seen);
        Ok(Contents { spec, holes: seen.holes, is_redacted: self.is_redacted })
    }

    fn hand_on(&mut self) {
        let mut endings = Vec::new();
        for passage in self.judge.take_passages() {
            match passage {
                Passage::Began(beginning) => self.begin(beginning),
                Passage::Event(event) => match event.kind {
                    EventKind::Bytes(_) => self.keep_bytes(event),
                    EventKind::Closed | EventKind::Reset | EventKind::Retired => {
                        endings.push(event)
                    }
                    _ => {}
                },
                Passage::Notice(_) => {}
            }
        }
        for observed in self.judge.take_observed() {
            self.observe(observed);
        }
        self.give_lapses();
        for event in endings {
            self.end(&event);
        }
    }

    fn give(&mut self, entry: Entry) {
        // A second protocol is an error, which `finish` reports.
        if let ([spec], false) = (&self.specs[..], self.has_had_enough) {
            self.has_had_enough = (self.take)(spec, entry).is_break();
        }
    }

    fn give_lapses(&mut self) {
        for Broken { requirement, conversation, .. } in std::mem::take(&mut self.broken) {
            let open = self.open.get(&conversation);
            let silent = open.filter(|open| open.has_spoken.iter().all(|has_spoken| !has_spoken));
            let silent = silent.map(|open| open.conversation);
            self.give(Entry::Lapse(Lapse { requirement, silent, time: self.now }));
        }
    }

    fn begin(&mut self, beginning: Beginning) {
        let Beginning { conversation: number, spec, link, host_end, opened, .. } = beginning;
        let device = match link.transport {
            // Status that comes beside a connection is from the same device, by another port.
            Transport::Udp { .. } if !spec.udp => None,
            Transport::Tcp { a, b } | Transport::Udp { a, b } => {
                Some(if host_end == End::A { b } else { a }.to_string())
            }
            Transport::Serial { name } => Some(name),
        };
        let conversation = Conversation { number, opened, from_start: link.from_start };
        let (unclaimed, has_spoken) = Default::default();
        let open = Open { conversation, spec, device, has_ended: false, unclaimed, has_spoken };
        self.open.insert(number, open);
    }

    fn keep_bytes(&mut self, event: JudgedEvent) {
        if let (Some(open), Lane::Stream(side)) =
            (self.open.get_mut(&event.conversation), event.lane)
            && (side == Side::Host || open.spec.framing[side].filler().is_some())
        {
            open.unclaimed[side].add(&event.bytes, event.time);
        }
    }

    fn observe(&mut self, Observed { spec, conversation, sighting }: Observed) {
        match sighting {
            Sighting::Finding { requirement, finding }
                if spec.requirements[requirement.0].side == Side::Device =>
            {
                self.note_spec(spec);
                self.broken.push(Broken { requirement, place: finding.place, conversation });
            }
            Sighting::Message { message, request } => {
                self.note_spec(spec);
                self.take_message(conversation, message, request);
            }
            _ => {}
        }
    }

    fn note_spec(&mut self, spec: Arc<Spec>) {
        if !self.specs.iter().any(|known| Arc::ptr_eq(known, &spec)) {
            self.specs.push(spec);
        }
    }

    fn take_message(&mut self, number: u64, message: Arc<Message>, request: Option<Arc<Message>>) {
        let is_its_own =
            |it: &mut Broken| message.from == Side::Device && it.place == message.place;
        let broke = self.broken.extract_if(.., is_its_own).map(|it| it.requirement).collect();
        self.give_lapses();
        let Some(open) = self.open.get_mut(&number) else { return };
        if let Some(device) = open.device.take()
            && self.devices.len() < NAMED_DEVICES
        {
            self.devices.insert(device);
        }
        let (side, conversation) = (message.from, open.conversation);
        let carriage = if message.datagram {
            Carriage::default()
        } else {
            open.unclaimed[side].claim(message.wire(), open.spec.framing[side].filler())
        };
        let is_first = !std::mem::replace(&mut open.has_spoken[side], true);
        let may_be_cut = is_first && !conversation.from_start && carriage.before.is_empty();
        let recorded = Recorded { conversation, message, request, carriage, may_be_cut, broke };
        self.give(Entry::Message(recorded));
    }

    fn end(&mut self, event: &JudgedEvent) {
        let (Some(open), Lane::Stream(side)) =
            (self.open.get_mut(&event.conversation), &event.lane)
        else {
            return;
        };
        let is_first = !std::mem::replace(&mut open.has_ended, true);
        let is_retired = event.kind == EventKind::Retired;
        if is_retired {
            self.open.remove(&event.conversation);
        }
        if is_first {
            self.give(Entry::End(Ended {
                conversation: event.conversation,
                time: event.time,
                by: if is_retired { None } else { Some(*side) },
                is_reset: event.kind == EventKind::Reset,
            }));
        }
    }
}

impl EventSink for EntryReader<'_> {
    fn event(&mut self, event: &Event<'_>) {
        if !self.has_had_enough {
            self.now = event.time;
            self.judge.event(event);
            self.hand_on();
        }
    }

    fn notice(&mut self, notice: &Notice) {
        self.is_redacted |= matches!(notice, Notice::Recording(info) if info.redacted);
        if let Notice::Tick(time) = notice {
            self.now = *time;
        }
        if !self.has_had_enough {
            self.judge.notice(notice);
            self.hand_on();
        }
    }
}
