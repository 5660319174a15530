//! Compares what a device reports by itself: its errors on the way, and where a job ends.

use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;

use super::{Replay, Speed};
use crate::expr::{Env, FieldId, Message, Value, is_within};
use crate::live::{Runner, Stop};
use crate::model::event::Side;
use crate::model::time::Time;
use crate::replay::compare::{Mismatch, are_alike};
use crate::replay::entries::{Ended, Recorded};
use crate::replay::key::Key;
use crate::replay::meaning::describe;
use crate::replay::survey::ReportedValue;
use crate::spec::Spec;

/// A recorded position that has stood this long is where the job ended.
const AT_REST: Duration = Duration::from_millis(50);
const SILENCE_WAIT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Reports {
    /// What the recorded device has reported in the conversation at hand.
    job: Option<Job>,
    /// This device's first and latest report in it.
    first: Option<Arc<Message>>,
    latest: Option<Arc<Message>>,
    /// The values that this device has reported in the fields that are `compared`.
    seen: Vec<(FieldId, Key)>,
}

struct Job {
    conversation: u64,
    from_start: bool,
    first: Arc<Message>,
    last: Arc<Message>,
    is_faulty: bool,
    tracks: Vec<Track>,
}

/// How one measured field has gone in the recording.
struct Track {
    rule: usize,
    field: FieldId,
    within: f64,
    /// By item: the job has moved it. The others are wherever the bench happens to stand.
    has_moved: Vec<bool>,
    /// The report in which it last changed.
    mark: Arc<Message>,
}

fn numbers(message: &Message, field: FieldId) -> Vec<f64> {
    let arena = Bump::new();
    match message.field(field, &arena) {
        Value::List(items) => items.iter().filter_map(|item| item.float()).collect(),
        value => Vec::from_iter(value.float()),
    }
}

/// It has a field that the end of a job is told by.
fn tells_progress(spec: &Spec, report: &Message) -> bool {
    report.is_well_formed()
        && (spec.replay.reaches.iter().any(|field| Key::of_field(report, *field).is_some())
            || spec.replay.measured.iter().any(|rule| rule.messages.on.holds(report)))
}

impl Job {
    fn new(spec: &Spec, recorded: &Recorded) -> Job {
        let (arena, first) = (Bump::new(), &recorded.message);
        let (env, mut tracks) = (Env::empty(&arena).about(first, None), Vec::new());
        for (rule, measured) in spec.replay.measured.iter().enumerate() {
            for &field in measured
                .messages
                .fields
                .iter()
                .filter(|field| Key::of_field(first, **field).is_some())
            {
                let within = measured.within.eval(&env).float().unwrap_or_default();
                let has_moved = vec![false; numbers(first, field).len()];
                tracks.push(Track { rule, field, within, has_moved, mark: Arc::clone(first) });
            }
        }
        let (conversation, from_start) =
            (recorded.conversation.number, recorded.conversation.from_start);
        Job {
            conversation,
            from_start,
            first: Arc::clone(first),
            last: Arc::clone(first),
            is_faulty: false,
            tracks,
        }
    }

    /// The tracks that ended at rest. Elsewhere the host left in the middle of a move.
    fn ended_tracks(&self, spec: &Spec) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(move |track| {
            let arena = Bump::new();
            let env = Env::empty(&arena).about(&self.last, None);
            track.has_moved.contains(&true)
                && self.last.time.since(track.mark.time) >= AT_REST
                && spec.replay.measured[track.rule].messages.selects(&self.last, &env)
        })
    }

    /// The fields in which a report shows that the device has not come as far, each with its tolerance.
    fn shortfalls(&self, spec: &Spec, first: &Message, latest: &Message) -> Vec<(FieldId, f64)> {
        let arena = Bump::new();
        let is_behind = |field: &&FieldId| {
            self.from_start
                && latest.field(**field, &arena).int() < self.last.field(**field, &arena).int()
        };
        let behind = spec.replay.reaches.iter().filter(is_behind).map(|field| (*field, 0.0));
        let astray =
            self.ended_tracks(spec).filter(|track| !self.has_arrived(track, first, latest));
        behind.chain(astray.map(|track| (track.field, track.within))).collect()
    }

    /// A job of incremental moves ends as far from its start as the recorded one, wherever that was.
    fn has_arrived(&self, track: &Track, first: &Message, latest: &Message) -> bool {
        let [old_start, old_end, start, end] =
            [&*self.first, &self.last, first, latest].map(|report| numbers(report, track.field));
        if [&old_start, &old_end, &start, &end].iter().any(|it| it.len() != track.has_moved.len()) {
            return false;
        }
        (0..end.len()).filter(|item| track.has_moved[*item]).all(|item| {
            let miss = end[item] - old_end[item];
            is_within(miss.abs(), track.within)
                || is_within((miss - (start[item] - old_start[item])).abs(), track.within)
        })
    }
}

impl Reports {
    pub fn note_recorded(&mut self, spec: &Spec, recorded: &Recorded) {
        let (report, arena) = (&recorded.message, Bump::new());
        if !tells_progress(spec, report) {
            return;
        }
        self.job.take_if(|job| job.conversation != recorded.conversation.number);
        let job = self.job.get_or_insert_with(|| Job::new(spec, recorded));
        job.last = Arc::clone(report);
        job.is_faulty |= recorded.is_faulty(spec);
        for track in &mut job.tracks {
            if are_alike(
                track.mark.field(track.field, &arena),
                report.field(track.field, &arena),
                track.within,
            ) {
                continue;
            }
            track.mark = Arc::clone(report);
            let items =
                numbers(&job.first, track.field).into_iter().zip(numbers(report, track.field));
            for (has_moved, (start, now)) in track.has_moved.iter_mut().zip(items) {
                *has_moved |= !is_within((now - start).abs(), track.within);
            }
        }
    }
}

impl Replay<'_> {
    /// Looks at what the device has sent unasked since the last call.
    pub(super) fn take_reports(&mut self, runner: &mut Runner<'_>) {
        let unasked = runner.session.witness.unasked.as_mut().map(std::mem::take);
        for report in unasked.unwrap_or_default() {
            self.premises.note_live(self.spec, &report);
            for &field in &self.spec.replay.compared {
                self.compare_value(field, &report, runner);
            }
            if tells_progress(self.spec, &report) {
                self.reports.first.get_or_insert_with(|| Arc::clone(&report));
                self.reports.latest = Some(report);
            }
        }
    }

    fn compare_value(&mut self, field: FieldId, report: &Message, runner: &mut Runner<'_>) {
        let Some(key) = Key::of_field(report, field) else { return };
        let (recorded, seen) = (&self.survey.reports, &mut self.reports.seen);
        let Some(usual) = recorded.of(field).next() else { return };
        let is_recorded = recorded.of(field).any(|value| value.key == key);
        let is_news = |(known, value): &(FieldId, Key)| {
            *known == field && recorded.of(field).all(|it| it.key != *value)
        };
        if seen.contains(&(field, key)) || !is_recorded && seen.iter().any(is_news) {
            return;
        }
        seen.push((field, key));
        if !is_recorded {
            self.note_difference(field, 0.0, [&usual.message, report], runner);
        }
    }

    /// The values that the recorded job led to, and that have not come here.
    fn missing_values(&self) -> Vec<ReportedValue> {
        let (recorded, seen) = (&self.survey.reports, &self.reports.seen);
        let is_missing = |value: &&ReportedValue| {
            // In the place of a field's only value, another has been noted already.
            let is_replaced = recorded.of(value.field).count() == 1
                && seen.iter().any(|(field, _)| *field == value.field);
            value.is_in_job && !is_replaced && !seen.contains(&(value.field, value.key))
        };
        recorded.all().iter().filter(is_missing).cloned().collect()
    }

    pub(super) fn check_missing_reports(&mut self, runner: &mut Runner<'_>) {
        let latest = self.reports.latest.clone();
        let latest = latest.unwrap_or_else(|| Arc::new(Message::new(Side::Device)));
        for value in self.missing_values() {
            self.note_difference(value.field, 0.0, [&value.message, &latest], runner);
        }
    }

    /// Where no report tells the end of a job, the compared values themselves are waited for.
    fn await_values(&mut self, until: Time, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.take_reports(runner);
        let mut due = self.missing_values();
        due.retain(|it| it.message.time <= until && !tells_progress(self.spec, &it.message));
        if due.is_empty() {
            return Ok(());
        }
        let kinds = due.iter().filter_map(|value| value.message.kind).collect();
        let within = self.survey.course.longest_pause * 2 + SILENCE_WAIT;
        let waited = runner.receive(&kinds, within, |_, seen| {
            due.retain(|value| Key::of_field(&seen.message, value.field) != Some(value.key));
            due.is_empty()
        });
        self.take_reports(runner);
        match waited {
            Ok(_) | Err(Stop::TimedOut(_)) => Ok(()),
            Err(stop) => Err(stop),
        }
    }

    fn note_difference(
        &mut self,
        field: FieldId,
        tolerance: f64,
        [recorded, replayed]: [&Message; 2],
        runner: &mut Runner<'_>,
    ) {
        let Some(kind) = self.spec.kind_of(recorded) else { return };
        if let Some(field) = kind.field(field) {
            let mismatch = Mismatch { tolerance, ..Mismatch::in_field(field, recorded, replayed) };
            self.notes.add(recorded.place, &format!("({})", kind.name), &mismatch, runner);
        }
    }

    pub(super) fn note_no_room(&mut self, line: &Message, runner: &mut Runner<'_>) -> Stop {
        let (recorded, replayed) = ("enough for the whole stream", "none for the next line");
        let mismatch = Mismatch::new("room", recorded.to_owned(), replayed.to_owned());
        self.notes.add_failure(line.place, &describe(self.spec, line), &mismatch, runner);
        Stop::Failed
    }

    /// The recorded host stayed until here, so this one stays until the device has come as far.
    pub(super) fn await_job_end(
        &mut self,
        ended: &Ended,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let Some(job) = self.reports.job.take_if(|job| job.conversation == ended.conversation)
        else {
            return self.await_values(ended.time, runner);
        };
        // Only the clock is left to tell when a job is done whose reports are no model.
        let speed = if job.is_faulty { Speed::RECORDED } else { self.pace.unstretched() };
        self.keep_pause_to(ended.time, Some(speed), runner)?;
        self.await_end_of(&job, runner)
    }

    /// For reports that belong to no connection in the capture.
    pub(super) fn await_last_reports(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let Some(job) = self.reports.job.take_if(|job| self.connections.is_open(job.conversation))
        else {
            return Ok(());
        };
        self.keep_pause_to(job.last.time, None, runner)?;
        self.await_end_of(&job, runner)
    }

    fn await_end_of(&mut self, job: &Job, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.take_reports(runner);
        let (spec, mut first) = (self.spec, self.reports.first.take());
        let mut latest = None;
        let mut has_ended = |report: &Arc<Message>| {
            if !tells_progress(spec, report) {
                return false;
            }
            let first = first.get_or_insert_with(|| Arc::clone(report));
            let shortfalls =
                if job.is_faulty { Vec::new() } else { job.shortfalls(spec, first, report) };
            latest.insert((Arc::clone(report), shortfalls)).1.is_empty()
        };
        // Reports from before now may be from before the last line was sent.
        runner.session.witness.inbox.clear();
        let grace = self.survey.course.longest_pause;
        let waited = match &spec.pacing {
            Some(pacing) => runner.await_report(pacing, grace, |_, seen| has_ended(&seen.message)),
            None => {
                let kinds = job.last.kind.into_iter().collect();
                runner.receive(&kinds, grace * 2 + SILENCE_WAIT, |_, seen| has_ended(&seen.message))
            }
        };
        self.take_reports(runner);
        self.reports.first = None;
        self.pace.mark(job.last.time);
        if job.is_faulty {
            self.notes.leave_out("the end of a job in which the recorded device broke a rule");
        } else if job.ended_tracks(spec).count() < job.tracks.len() {
            self.notes
                .leave_out("the end position of a job that was not seen to move and come to rest");
        }
        match (waited, latest) {
            (Err(Stop::TimedOut(_)), Some((report, shortfalls))) => {
                for (field, tolerance) in shortfalls {
                    self.note_difference(field, tolerance, [&job.last, &report], runner);
                }
                Ok(())
            }
            (waited, _) => waited.map(drop),
        }
    }
}
