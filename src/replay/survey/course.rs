//! What the recorded host sent to one address, and what a replay must know of it beforehand.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::add_new;
use crate::expr::{Message, Scalar};
use crate::live::Forecast;
use crate::model::effect::Effects;
use crate::model::time::Time;
use crate::replay::Setup;
use crate::replay::entries::{Ended, Recorded};
use crate::replay::key::Key;
use crate::replay::meaning::{describe, is_abort, is_read, meaning_of, turn_of};
use crate::spec::{RequirementId, Spec, Turn};

/// A request that so many later ones have passed counts as never answered.
const MAX_WAITING: usize = 4096;
const MAX_KNOWN_READS: usize = 4096;

/// Messages are numbered from 0, in the order in which they are played.
pub struct Course {
    pub(in crate::replay) address: Key,
    pub total: u64,
    /// How many of the messages show that this is the device's address.
    pub(super) telling: u64,
    pub forecast: Forecast,
    /// The first message with each combination of effects.
    pub(super) first_with_effects: Vec<(Effects, String)>,
    /// Each rule of `setup` that is not met, and the first message that needs it.
    pub(super) lacking: Vec<(usize, String)>,
    /// The device's requirements that the recording breaks.
    pub broken: Vec<RequirementId>,
    /// The least and the greatest reach. That of a move is its greatest number, of either sign.
    pub reach: Option<[f64; 2]>,
    /// The longest that the host waited within one conversation.
    pub(in crate::replay) longest_pause: Duration,
    /// Two requests that waited at once had the same key, as those of two clients may.
    pub(in crate::replay) keys_clash: bool,
    /// The requests that got no reply and were not aborted, in rising order.
    unanswered: Vec<u64>,
    /// From the first of some moves to the abort that cut them short, with that abort's time.
    aborted_runs: Vec<(RangeInclusive<u64>, Time)>,
}

/// Works out a course, message by message.
pub(super) struct Plotter {
    spec: Arc<Spec>,
    pub course: Course,
    setup: Setup,
    waiting: VecDeque<(u64, Arc<Message>)>,
    /// The first move since the machine was last known to be at rest.
    first_move: Option<u64>,
    /// The conversation and the time of the latest message.
    latest: Option<(u64, Time)>,
    /// The reads since the last other message. The forecast would learn nothing from a repeat.
    known_reads: FxHashSet<Key>,
}

impl Course {
    pub(in crate::replay) fn is_unanswered(&self, number: u64) -> bool {
        self.unanswered.binary_search(&number).is_ok()
    }

    /// If the machine is moving when this message is due: the time of the abort that is to stop it.
    pub(in crate::replay) fn coming_abort(&self, number: u64) -> Option<Time> {
        let next = self.aborted_runs.partition_point(|(run, _)| *run.end() < number);
        let (run, time) = self.aborted_runs.get(next)?;
        (*run.start() < number).then_some(*time)
    }
}

impl Plotter {
    pub fn new(spec: &Arc<Spec>, address: Key) -> Plotter {
        let course = Course {
            address,
            total: 0,
            telling: 0,
            forecast: Forecast::new(spec),
            first_with_effects: Vec::new(),
            lacking: Vec::new(),
            broken: Vec::new(),
            reach: None,
            longest_pause: Duration::ZERO,
            keys_clash: false,
            unanswered: Vec::new(),
            aborted_runs: Vec::new(),
        };
        Plotter {
            spec: Arc::clone(spec),
            course,
            setup: Setup::new(spec),
            waiting: VecDeque::new(),
            first_move: None,
            latest: None,
            known_reads: FxHashSet::default(),
        }
    }

    pub fn take_own(&mut self, recorded: &Recorded) {
        let (spec, message) = (Arc::clone(&self.spec), &recorded.message);
        let conversation = recorded.conversation.number;
        match self.latest.replace((conversation, message.time)) {
            Some((latest, time)) if latest == conversation => self.note_pause(time, message.time),
            Some((latest, _)) if latest < conversation => {
                self.course.forecast.reconnect();
                self.known_reads.clear();
            }
            _ => {}
        }
        if spec.replay.address.as_ref().is_some_and(|rule| rule.told_by.holds(message)) {
            self.course.telling += 1;
        }
        self.setup.note(conversation, message, None);
        for rule in self.setup.lacking(conversation, message) {
            if self.course.lacking.iter().all(|(known, _)| *known != rule) {
                self.course.lacking.push((rule, self.name(message)));
            }
        }
        self.foresee(message);
        self.follow_motion(message);
        if turn_of(&spec, message) == Turn::Request {
            self.course.keys_clash = self.course.keys_clash || self.clashes(message);
            self.waiting.push_back((self.course.total, Arc::clone(message)));
        }
        if self.waiting.len() > MAX_WAITING {
            self.course.unanswered.extend(self.waiting.pop_front().map(|(number, _)| number));
        }
        self.course.total += 1;
    }

    fn clashes(&self, request: &Message) -> bool {
        let key = &self.spec.pairing.key;
        let has_its_key = |other: &Message| {
            key.iter()
                .all(|it| Key::of_field(request, it.request) == Key::of_field(other, it.request))
        };
        !key.is_empty() && self.waiting.iter().any(|(_, other)| has_its_key(other))
    }

    fn name(&self, message: &Message) -> String {
        format!("{} at {}", describe(&self.spec, message), message.place)
    }

    fn foresee(&mut self, message: &Message) {
        let makes_setup =
            || self.spec.replay.setup.iter().any(|it| it.made_by.messages.on.holds(message));
        if !is_read(&self.spec, message)
            || makes_setup()
            || self.known_reads.len() > MAX_KNOWN_READS
        {
            self.known_reads.clear();
        } else if !self.known_reads.insert(meaning_of(&self.spec, message)) {
            return;
        }
        let effects = self.course.forecast.take(message.wire());
        if self.course.first_with_effects.iter().all(|(known, _)| *known != effects) {
            self.course.first_with_effects.push((effects, self.name(message)));
        }
    }

    fn follow_motion(&mut self, message: &Message) {
        if is_abort(&self.spec, message) {
            self.waiting.clear();
            if let Some(first) = self.first_move.take() {
                self.course.aborted_runs.push((first..=self.course.total, message.time));
            }
        } else if self.spec.is_move(message) {
            self.first_move.get_or_insert(self.course.total);
            let numbers = message.slots.iter().filter_map(|slot| match slot.value {
                Scalar::Float(number) => Some(number.abs()),
                _ => None,
            });
            if let Some(reach) = numbers.reduce(f64::max) {
                let [least, greatest] = self.course.reach.unwrap_or([reach; 2]);
                self.course.reach = Some([least.min(reach), greatest.max(reach)]);
            }
        }
    }

    pub fn take_reply(&mut self, reply: &Recorded, request: &Arc<Message>) {
        add_new(&mut self.course.broken, &reply.broke);
        self.setup.note(reply.conversation.number, &reply.message, Some(request));
        if self.spec.more_follow(request, &reply.message) {
            return;
        }
        let index = self.waiting.iter().position(|(_, waiting)| Arc::ptr_eq(waiting, request));
        let was_waiting = index.and_then(|index| self.waiting.remove(index)).is_some();
        if was_waiting && self.spec.replay.waits_for_move.holds(request) {
            self.first_move = None;
        }
    }

    pub fn end_conversation(&mut self, ended: &Ended) {
        self.setup.end_conversation(ended.conversation);
        if let Some((latest, time)) = self.latest
            && latest == ended.conversation
        {
            self.note_pause(time, ended.time);
        }
    }

    fn note_pause(&mut self, from: Time, to: Time) {
        self.course.longest_pause = self.course.longest_pause.max(to.since(from));
    }

    pub fn finish(mut self) -> Course {
        self.course.unanswered.extend(self.waiting.into_iter().map(|(number, _)| number));
        self.course
    }
}
