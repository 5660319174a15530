//! The gate. Every byte that leaves has passed the guard, the limits and the interlock here.

use std::sync::Arc;
use std::time::Duration;

use super::forecast::{Needs, describe};
use super::guard::{Guard, Inspected, Intent};
use super::limits::{Breach, Ground};
use super::runner::{Phase, Travel};
use super::shadow::Shadow;
use super::tenure::Parting;
use super::{Runner, Stop};
use crate::codec::connection_rules;
use crate::expr::{KindSet, Message};
use crate::model::effect::Effects;
use crate::model::event::Side;
use crate::model::time::Time;
use crate::net::clock;
use crate::outcome::TripCause;

const PIECE_PAUSE: Duration = Duration::from_millis(5);
/// How many waiting arrivals are taken before a send, so that a flood cannot hold it up.
const MAX_BACKLOG: usize = 256;
/// How long after an expected error a change waits, in case the real reply shows it an alarm.
const ERROR_WATCH: Duration = Duration::from_millis(100);
/// How long after a reply a change waits, in case the server closes without notice.
const CLOSE_WATCH: Duration = Duration::from_millis(10);

/// A place at which bytes are cut on their way, and the pause that is made there.
#[derive(Clone, Copy)]
pub struct Cut {
    pub at: usize,
    pub pause: Duration,
}

impl Cut {
    /// The cuts that make pieces of one size out of `length` bytes.
    pub(super) fn every(size: usize, pause: Option<Duration>, length: usize) -> Vec<Cut> {
        let (size, pause) = (size.max(1), pause.unwrap_or(PIECE_PAUSE));
        (size..length).step_by(size).map(|at| Cut { at, pause }).collect()
    }
}

/// The bytes of one step, and what it says of them.
pub type Part<'a> = (&'a [u8], Intent<'a>);

/// Bytes that the guard and the limits have let through.
struct Cleared {
    bytes: Vec<u8>,
    effects: Effects,
    /// The well-formed messages among them, in every way that they may read.
    messages: Vec<Message>,
    frame_ends: Vec<usize>,
    /// As it stands once they have left.
    guard: Guard,
}

/// The messages that a send has completed.
pub struct Sent {
    messages: Vec<Arc<Message>>,
    /// For each part, the count of the host's bytes on the connection at its end.
    part_ends: Vec<u64>,
}

impl Sent {
    pub fn last(&self) -> Option<Arc<Message>> {
        self.messages.last().cloned()
    }

    pub fn last_of_part(&self, part: usize) -> Option<Arc<Message>> {
        let is_within = |message: &&Arc<Message>| {
            let end = message.stream_end.unwrap_or_default();
            self.part_ends.iter().position(|part_end| end <= *part_end) == Some(part)
        };
        self.messages.iter().rfind(is_within).cloned()
    }
}

impl Runner<'_> {
    /// Sends the parts as one, after keeping whatever cleanup will need. `cuts` are in rising order.
    pub fn send(&mut self, parts: &[&[u8]], cuts: &[Cut]) -> Result<Sent, Stop> {
        let parts: Vec<_> = parts.iter().map(|bytes| (*bytes, Intent::default())).collect();
        self.send_parts(&parts, cuts)
    }

    /// Refuses now what would be refused half way through.
    pub(super) fn vet(&self, bytes: &[u8]) -> Result<(), Stop> {
        let (mut guard, mut result) = (self.guard(), Ok(()));
        guard.inspect(bytes, Intent::default(), |inspected| {
            if result.is_ok() {
                result = self.admit(&inspected);
            }
        });
        result
    }

    pub(super) fn send_parts(&mut self, parts: &[Part<'_>], cuts: &[Cut]) -> Result<Sent, Stop> {
        self.catch_up()?;
        self.restore_connection()?;
        let mut cleared = self.clear(parts)?;
        let due = self.prepare_cleanup(&cleared.messages)?;
        if cleared.messages.iter().any(|message| self.is_request(message)) {
            self.outwait_overdue();
        }
        if cleared.effects != Effects::READ_ONLY {
            self.make_ready_for_a_change()?;
            // Time has passed, and the connection may be another.
            cleared = self.clear(parts)?;
            self.session.interlock.arm(&self.name).map_err(|error| {
                Stop::Error(format!(
                    "the interlock cannot be shared with the run's other tests: {error}"
                ))
            })?;
        }
        self.restore_connection()?;
        self.due.extend(due);
        self.note_sending(&cleared, parts);
        while !self.write(&cleared, cuts)? {
            if cleared.effects != Effects::READ_ONLY || !self.can_resume() {
                return Err(self.lost());
            }
            // The device has closed, as it may, before it had the whole of this read.
            self.resume()?;
        }
        self.session.unfinished = cleared.guard.unfinished;
        let end = self.session.with_env(|env| env.connection.and_then(|it| it.host_bytes));
        let mut end = end.unwrap_or_default().saturating_sub(cleared.bytes.len() as u64);
        let part_ends = parts.iter().map(|(bytes, _)| {
            end += bytes.len() as u64;
            end
        });
        let messages = std::mem::take(&mut self.session.witness.sent);
        Ok(Sent { messages, part_ends: part_ends.collect() })
    }

    fn guard(&self) -> Guard {
        let mut shadow = self.session.with_env(|env| Shadow::of_live(&self.spec, &env));
        // The device may have carried out a request whose reply is still on its way.
        for request in &self.session.witness.owed {
            let before = shadow.clone();
            shadow.answer(request, None);
            shadow.join(&before);
        }
        Guard { shadow, unfinished: self.session.unfinished.clone(), spent: self.spent.clone() }
    }

    /// None of the bytes may leave unless all may.
    fn clear(&mut self, parts: &[Part<'_>]) -> Result<Cleared, Stop> {
        let (mut guard, mut bytes) = (self.guard(), Vec::new());
        let (mut frames, mut frame_ends) = (Vec::new(), Vec::new());
        for (part, intent) in parts {
            guard.inspect(part, *intent, |inspected| {
                frame_ends.extend(inspected.end.map(|end| bytes.len() + end));
                frames.push(inspected);
            });
            bytes.extend_from_slice(part);
        }
        let effects = frames.iter().map(|it| it.effects).fold(Effects::READ_ONLY, Effects::union);
        let messages: Vec<Message> =
            frames.iter().flat_map(Inspected::well_formed).cloned().collect();
        if effects != Effects::READ_ONLY {
            self.check_interlock(&messages)?;
        }
        for inspected in &frames {
            self.admit(inspected)?;
        }
        Ok(Cleared { bytes, effects, messages, frame_ends, guard })
    }

    fn admit(&self, inspected: &Inspected) -> Result<(), Stop> {
        let refuse = |why: &str| {
            let message = describe(&self.spec, inspected.message());
            Err(Stop::Error(format!("{message} was not sent: {why}")))
        };
        let lacking = inspected.effects.without(self.session.target.allowed);
        if lacking != Effects::READ_ONLY {
            return refuse(&format!("it needs --allow {lacking}"));
        }
        if let Some(breach) = inspected.breaches.iter().find(|it| self.is_bound_by(it, inspected)) {
            return refuse(&breach.what);
        }
        if self.phase.is_cleanup() {
            return Ok(());
        }
        let kinds = inspected.readings.iter().filter_map(|reading| reading.kind).collect();
        let needs = Needs { effects: inspected.effects, kinds };
        match self.session.proofs.lacking(&self.spec, &needs) {
            Some(proof) => {
                refuse(&format!("it was not foreseen, so `{proof}` has not been proved"))
            }
            None => Ok(()),
        }
    }

    /// Only a plain breach may keep cleanup from stopping the machine, and none from restoring it.
    fn is_bound_by(&self, breach: &Breach, inspected: &Inspected) -> bool {
        if inspected.well_formed().any(|message| self.spec.safety.moves.holds(message)) {
            return true;
        }
        match self.phase {
            Phase::Cleanup { entry } if !self.spec.cleanup[entry].before.is_empty() => false,
            Phase::Cleanup { .. } => breach.ground == Ground::Beyond,
            Phase::OwnCleanup { .. } => breach.ground != Ground::Protocol,
            Phase::Reading | Phase::Changing | Phase::Locating => true,
        }
    }

    /// For bytes that are more than a read.
    fn check_interlock(&mut self, messages: &[Message]) -> Result<(), Stop> {
        self.session.witness.alarms.confirm_all();
        if !self.phase.is_cleanup() {
            self.session.witness.alarms.wake();
        }
        let cause = self.session.interlock.tripped().map(|trip| trip.cause);
        let is_unsafe_to_move = self.session.witness.alarms.raised().is_some()
            || self.session.witness.alarms.is_holding()
            || matches!(self.travel, Travel::Overdue(_))
            || cause.is_some_and(|cause| cause != TripCause::Failure);
        if self.phase.is_cleanup() {
            let moves = messages.iter().any(|message| self.spec.safety.moves.holds(message));
            return if moves && is_unsafe_to_move { Err(Stop::Halted) } else { Ok(()) };
        }
        if self.has_failed() || self.is_astray() {
            return Err(Stop::Failed);
        }
        if is_unsafe_to_move || cause.is_some() {
            return Err(Stop::Halted);
        }
        Ok(())
    }

    /// Takes what has arrived already, so that none of it passes for a reply to what is sent next.
    fn catch_up(&mut self) -> Result<(), Stop> {
        for _ in 0..MAX_BACKLOG {
            if !self.session.pump(self.driver, Time(0)) {
                break;
            }
        }
        self.check_alarm()
    }

    /// A new connection takes the place of one that has ended, where that changes nothing.
    fn restore_connection(&mut self) -> Result<(), Stop> {
        if self.session.is_connected() {
            Ok(())
        } else if self.can_resume() {
            self.resume()
        } else if connection_rules(&self.spec).is_disposable() || !self.is_testing() {
            self.reconnect()
        } else {
            Err(self.closed())
        }
    }

    /// A change cannot be taken back or sent again, so it waits for any news that is on its way.
    fn make_ready_for_a_change(&mut self) -> Result<(), Stop> {
        if let (Some(excused), true) =
            (self.session.witness.alarms.last_excused(), self.is_testing())
        {
            self.linger(excused + ERROR_WATCH, |_| false);
        }
        if let Some(heard) = self.session.last_heard
            && self.session.witness.owed.is_empty()
            && self.session.unfinished.is_empty()
        {
            if self.session.tenure.is_unfit_for_a_change(clock::now().since(heard)) {
                self.reconnect()?;
            } else if self.session.tenure.may_be_closing() {
                self.linger(heard + CLOSE_WATCH, |_| false);
            }
        }
        self.catch_up()?;
        self.restore_connection()
    }

    fn note_sending(&mut self, cleared: &Cleared, parts: &[Part<'_>]) {
        self.sent = Some(self.sent.unwrap_or_default().union(cleared.effects));
        self.spent.clone_from(&cleared.guard.spent);
        if self.travel == Travel::None && cleared.messages.iter().any(|it| self.spec.is_move(it)) {
            self.travel = Travel::Commanded;
        }
        let manners = parts.iter().filter_map(|(_, intent)| intent.manner);
        let tolerated: KindSet = manners.flat_map(|manner| manner.tolerate.iter()).collect();
        // What one message may provoke can come after the reply to the next read.
        if !tolerated.is_empty() || cleared.effects != Effects::READ_ONLY {
            self.session.witness.alarms.tolerate(tolerated);
        }
    }

    /// False when the connection was lost on the way.
    fn write(&mut self, cleared: &Cleared, cuts: &[Cut]) -> Result<bool, Stop> {
        let Cleared { bytes, effects, .. } = cleared;
        self.session.witness.sent.clear();
        let mut written = 0;
        for cut in cuts {
            if cut.at <= written || cut.at >= bytes.len() {
                continue;
            }
            if !self.session.write(self.driver, &bytes[written..cut.at], *effects) {
                return Ok(false);
            }
            written = cut.at;
            if let Err(stop) = self.pause(cut.pause) {
                // Half a command is another command, so the one at hand is finished at once.
                let end = cleared.frame_ends.iter().find(|end| **end >= written);
                let end = end.copied().unwrap_or(bytes.len());
                // To the device, the LF of a CR LF may be what ends it.
                let filler = self.spec.framing[Side::Host].filler();
                let is_filler = |byte: &&u8| filler.is_some_and(|filler| filler.contains(byte));
                let rest = &bytes[written..end + bytes[end..].iter().take_while(is_filler).count()];
                if !rest.is_empty() {
                    self.session.write(self.driver, rest, *effects);
                }
                self.session.unfinished.clear();
                return Err(stop);
            }
        }
        Ok(bytes.is_empty() || self.session.write(self.driver, &bytes[written..], *effects))
    }

    /// The device has closed as it may, and has been sent nothing unanswered but reads.
    pub(super) fn can_resume(&self) -> bool {
        self.session.tenure.parting().is_some_and(Parting::is_excused)
            && self.session.witness.owed.iter().all(|request| self.is_read(request))
    }

    pub(super) fn is_read(&self, request: &Message) -> bool {
        request.is_well_formed()
            && self.spec.kind_of(request).is_some_and(|kind| kind.effects == Effects::READ_ONLY)
    }

    /// Opens a new connection, and sends again the reads that the last one left unanswered.
    pub(super) fn resume(&mut self) -> Result<(), Stop> {
        let mut reads = std::mem::take(&mut self.session.witness.owed);
        reads.retain(|read| self.overdue.as_ref().is_none_or(|it| !Arc::ptr_eq(it, read)));
        self.reconnect()?;
        self.session.tenure.note_use();
        for read in reads {
            if self.session.write(self.driver, read.wire(), Effects::READ_ONLY) {
                self.session.witness.note_resent(read);
            } else {
                self.session.witness.owed.push_back(read);
            }
        }
        Ok(())
    }

    /// What it means that the connection is gone and cannot be resumed.
    pub(super) fn lost(&self) -> Stop {
        if self.is_testing() && self.session.tenure.parting().is_some_and(Parting::is_excused) {
            let why = "the device closed the connection, as it may, just as a change was sent. \
                That is never sent twice, since it may have been carried out";
            return Stop::Inconclusive(why.to_owned());
        }
        self.closed()
    }
}
