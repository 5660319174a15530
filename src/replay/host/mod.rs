//! Plays the recorded host against a device, and compares what comes back.
//!
//! Every message is sent, in the recorded order and packets. A reply is awaited where the recording
//! has it (`exchanges`). A change also waits for what the recorded host had seen before it (`premises`,
//! `loops`).

mod connections;
mod exchanges;
mod loops;
mod notes;
mod pace;
mod premises;
mod reports;

use std::iter::Peekable;

use self::connections::Connections;
use self::exchanges::Exchanges;
use self::loops::Loop;
use self::notes::Notes;
use self::pace::Pace;
pub use self::pace::Speed;
use self::premises::Premises;
use self::reports::Reports;
use super::entries::{Ended, Entry, Lapse, Recorded};
use super::meaning::{is_read, turn_of};
use super::trace::Entries;
use super::unclaimed::Split;
use super::{Accepted, Survey, Trace};
use crate::live::{Case, Cut, Ending, Needs, Runner, Stop};
use crate::model::effect::Effect;
use crate::model::escape::printable;
use crate::model::event::{Place, Side};
use crate::monitor::Score;
use crate::outcome::{Difference, Hole, Outcome, ReplayOutcome, ScenarioStatus};
use crate::spec::{RequirementId, Spec, Turn};

/// More requests than this leave in several packets, even if the recording has them in one.
const MAX_TOGETHER: u64 = 64;

/// One playing of a trace.
pub struct Replay<'a> {
    trace: &'a Trace,
    survey: &'a Survey,
    spec: &'a Spec,
    pace: Pace,
    connections: Connections,
    exchanges: Exchanges,
    premises: Premises,
    latest_loop: Option<Loop>,
    reports: Reports,
    notes: Notes<'a>,
    /// How many of the host's messages have had their turn, and how many of those were passed over.
    sent: u64,
    skipped: u64,
    place: Option<Place>,
    /// Those that the recording breaks, and that fail this replay whatever their level.
    insisted: Vec<RequirementId>,
    mended: Vec<RequirementId>,
}

impl<'a> Replay<'a> {
    /// With a `reason`, the differences that it finds are to be accepted.
    pub fn new(
        trace: &'a Trace,
        survey: &'a Survey,
        speed: Speed,
        accepted: &'a Accepted,
        reason: Option<&'a str>,
    ) -> Replay<'a> {
        Replay {
            trace,
            survey,
            spec: &survey.spec,
            pace: Pace::new(speed),
            connections: Connections::default(),
            exchanges: Exchanges::default(),
            premises: Premises::default(),
            latest_loop: None,
            reports: Reports::default(),
            notes: Notes::new(&trace.name, accepted, reason),
            sent: 0,
            skipped: 0,
            place: None,
            insisted: Vec::new(),
            mended: Vec::new(),
        }
    }

    /// A recommendation that the recorded device broke must be mended too.
    pub fn strictly(self) -> Replay<'a> {
        Replay { insisted: self.survey.course.broken.clone(), ..self }
    }

    fn play_all(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let mut entries = self.trace.entries().peekable();
        while let Some(entry) = entries.next() {
            match entry {
                Entry::Message(recorded) if recorded.message.from == Side::Device => {
                    self.place = Some(recorded.message.place);
                    self.take_heard(&recorded, &mut entries, runner)?;
                }
                // A file that is still being written may have grown since it was vetted.
                Entry::Message(recorded) if self.survey.plays(&recorded) && !self.is_through() => {
                    self.place = Some(recorded.message.place);
                    let packet = self.take_packet(recorded, &mut entries);
                    self.send(&packet, runner)?;
                }
                Entry::End(ended) => self.end_conversation(&ended, runner)?,
                Entry::Lapse(lapse) => self.sit_out_silence(&lapse, runner)?,
                Entry::Message(_) => {}
            }
            self.take_reports(runner);
        }
        if !self.is_through() {
            return Err(Stop::Error(format!("{} changed while it was played", self.trace.name)));
        }
        self.await_last_reports(runner)?;
        self.check_idle_polls(runner)?;
        self.check_missing_reports(runner);
        Ok(())
    }

    fn is_through(&self) -> bool {
        self.sent >= self.survey.course.total
    }

    fn take_heard(
        &mut self,
        recorded: &Recorded,
        entries: &mut Peekable<Entries>,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        if recorded.request.is_some() {
            return self.take_reply(recorded, entries.peek(), runner);
        }
        // For a device that only reports, the connection is all that the host did.
        if recorded.message.datagram && !self.connections.knows(recorded.conversation.number) {
            self.begin_conversation(recorded.conversation, runner)?;
        }
        self.premises.note_recorded(self.spec, &recorded.message);
        self.reports.note_recorded(self.spec, recorded);
        Ok(())
    }

    /// The message, and those that left in the same packet. A device may treat them otherwise than alone.
    fn take_packet(&self, first: Recorded, entries: &mut Peekable<Entries>) -> Vec<Recorded> {
        let (place, is_streamed) = (first.message.place, self.is_streamed(&first));
        let left = self.survey.course.total - self.sent;
        let most = if is_streamed { left } else { left.min(MAX_TOGETHER) };
        let is_with_it = |entry: &Entry| {
            matches!(entry, Entry::Message(next) if next.message.place == place
                && self.survey.plays(next)
                && self.is_streamed(next) == is_streamed)
        };
        let mut packet = vec![first];
        while (packet.len() as u64) < most
            && let Some(Entry::Message(next)) = entries.next_if(is_with_it)
        {
            packet.push(next);
        }
        packet
    }

    fn send(&mut self, packet: &[Recorded], runner: &mut Runner<'_>) -> Result<(), Stop> {
        let Some(first) = packet.first() else { return Ok(()) };
        if self.is_abort_overdue() && packet.iter().all(|it| is_read(self.spec, &it.message)) {
            self.skip(packet);
            return Ok(());
        }
        self.use_connection(first.conversation, runner)?;
        let mut has_change = false;
        for recorded in packet {
            if !is_read(self.spec, &recorded.message) {
                has_change = true;
                self.await_loop_end(&recorded.message, runner)?;
                self.await_premises(&recorded.message, runner)?;
            }
        }
        let splits = self.pace.splits_of(self.spec, first);
        self.keep_pause(&first.message, &splits, runner)?;
        if has_change {
            self.notes.allow_change(runner)?;
        }
        if self.is_streamed(first) {
            self.stream(packet, &splits, runner)?;
        } else {
            self.send_requests(packet, &splits, runner)?;
        }
        runner.show_progress(self.sent, self.survey.course.total);
        Ok(())
    }

    fn skip(&mut self, reads: &[Recorded]) {
        for _ in reads {
            self.sent += 1;
            self.skipped += 1;
            self.notes
                .leave_out("reads that were not sent, since they would have put off an abort");
        }
    }

    /// It gets no reply, and the device says how much of the kind it can take.
    fn is_streamed(&self, recorded: &Recorded) -> bool {
        self.spec.pacing.is_some() && turn_of(self.spec, &recorded.message) == Turn::OneWay
    }

    /// What came in one piece leaves in one piece, as far as there is room.
    fn stream(
        &mut self,
        packet: &[Recorded],
        splits: &[Split],
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let Some(first) = packet.first() else { return Ok(()) };
        let text: Vec<u8> =
            packet.iter().flat_map(|it| it.with_filler(it.message.wire())).collect();
        let cuts = cuts_at(splits, first.carriage.before.len() + first.message.wire().len());
        // The recorded host may have waited that long for room, as during a dwell.
        let streamed = runner.stream(&text, &cuts, self.survey.course.longest_pause);
        if let Err(Stop::TimedOut(_)) = streamed {
            return Err(self.note_no_room(&first.message, runner));
        }
        streamed?;
        self.sent += packet.len() as u64;
        self.pace.mark_sent(self.spec, &first.message);
        Ok(())
    }

    /// The recorded device said nothing on a connection, so this one gets one too, and as long.
    fn sit_out_silence(&mut self, lapse: &Lapse, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let Some(conversation) = lapse.silent else { return Ok(()) };
        self.use_connection(conversation, runner)?;
        self.keep_pause_to(lapse.time, Some(Speed::RECORDED), runner)
    }

    /// Filler counts as motion, since a device may make anything of it. A job of reads goes without.
    fn may_send_filler(&self) -> bool {
        self.needs().effects.contains(Effect::Motion)
    }

    fn end_conversation(&mut self, ended: &Ended, runner: &mut Runner<'_>) -> Result<(), Stop> {
        if self.connections.is_open(ended.conversation) {
            self.await_job_end(ended, runner)?;
            self.close_connection(ended.conversation, runner)?;
        }
        Ok(())
    }

    /// Holds each fault of the recording against what this device has done since `before`.
    fn judge_faults(&mut self, before: &[Score], runner: &mut Runner<'_>) -> Result<(), Stop> {
        runner.session.witness.tick();
        let after = runner.session.witness.scores();
        for &id in &self.survey.course.broken {
            let name = &self.spec.requirements[id.0].id;
            if after[id.0].failed > before[id.0].failed {
                let fatal = &runner.session.target.fatal;
                if self.insisted.contains(&id) && !fatal.contains(id) && !fatal.is_waived(id) {
                    self.notes.still_broken(name, self.place, runner);
                }
            } else if after[id.0].passed > before[id.0].passed {
                self.mended.push(id);
            } else if self.pace.is_hurried() {
                return Err(Stop::Inconclusive(format!(
                    "the recording breaks {name}, and at this speed that was never looked at"
                )));
            } else {
                // A rule may be about a message that only a faulty device sends.
                self.notes.leave_out(&format!("whether {name} is mended: its occasion never came"));
            }
        }
        Ok(())
    }

    /// Adds what it found to the run's outcome. Gives the differences that were newly accepted.
    pub fn conclude(
        self,
        ending: &Ending,
        outcome: &mut Outcome,
    ) -> anyhow::Result<Vec<Difference>> {
        let is_through = ending.has_run && self.is_through() && ending.stop.is_none();
        if !is_through && (ending.has_run || outcome.errors.is_empty()) {
            outcome.holes.extend(self.why_unfinished(ending));
        }
        let name = |id: &RequirementId| self.spec.requirements[id.0].id.clone();
        let is_mended = is_through && ending.status == ScenarioStatus::Passed;
        let replay = ReplayOutcome {
            trace: printable(&self.trace.name),
            sent: self.sent - self.skipped,
            total: self.survey.course.total,
            left_out: self.survey.left_out.clone(),
            mended: if is_mended { self.mended.iter().map(name).collect() } else { Vec::new() },
            ..ReplayOutcome::default()
        };
        self.notes.conclude(replay, outcome)
    }

    fn why_unfinished(&self, ending: &Ending) -> Option<Hole> {
        let (what, advice) = match &ending.stop {
            Some(Stop::Inconclusive(why)) => (why.clone(), ""),
            Some(Stop::Interrupted | Stop::Error(_) | Stop::Unreachable(_)) => return None,
            _ if !ending.has_run => (ending.reason.clone()?, ""),
            _ if self.is_through() => return None,
            _ => (
                "the replay stopped before the end of the trace".to_owned(),
                "After an error, a timeout or a difference, the machine is not where the recording was.",
            ),
        };
        let (source, advice) = (printable(&self.trace.name), advice.to_owned());
        Some(Hole { what: printable(&what), advice, source, place: self.place, count: 1 })
    }
}

/// Where to cut bytes whose first frame ends at `frame_end`.
fn cuts_at(splits: &[Split], frame_end: usize) -> Vec<Cut> {
    let cut = |it: &Split| Cut { at: frame_end.saturating_sub(it.bytes_left), pause: it.pause };
    splits.iter().map(cut).collect()
}

impl Case for Replay<'_> {
    fn name(&self) -> &str {
        &self.trace.name
    }

    fn needs(&self) -> &Needs {
        &self.survey.course.forecast.needs
    }

    fn play(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let before = runner.session.witness.scores();
        runner.session.witness.unasked = Some(Vec::new());
        let result = self.play_all(runner);
        self.take_reports(runner);
        self.close_parked(runner);
        result?;
        self.judge_faults(&before, runner)
    }

    fn replay_reach(&self) -> Option<[f64; 2]> {
        self.survey.course.reach
    }

    fn is_replay(&self) -> bool {
        true
    }
}
