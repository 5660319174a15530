//! Plays the recorded host against a device, and compares what comes back.

use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use super::compare::{describe, differences, whole_difference};
use super::polls::{Run, run_at};
use super::streams::whole_lines;
use super::trace::Trace;
use crate::codec::patch;
use crate::expr::{FieldId, Message, Stored};
use crate::live::{Runner, Stop, effects_of};
use crate::model::effect::Effects;
use crate::model::event::{Place, Side};
use crate::model::time::Time;
use crate::outcome::Difference;
use crate::spec::Turn;

/// How much longer than in the recording a state is polled for.
const POLL_PATIENCE: Duration = Duration::from_secs(5);
const POLL_PAUSE: Duration = Duration::from_millis(10);
const KEPT_DIFFERENCES: usize = 200;

/// Everything that replaying the trace would do, and the first message that goes beyond `allowed`.
pub fn needed_effects(trace: &Trace, allowed: Effects) -> (Effects, Option<String>) {
    let (mut needed, mut first) = (Effects::READ_ONLY, None);
    for message in
        trace.entries.iter().map(|entry| &entry.message).filter(|message| is_played(trace, message))
    {
        let effects = effects_of(&trace.spec, message.wire()).0;
        needed = needed.union(effects);
        if first.is_none() && effects.without(allowed) != Effects::READ_ONLY {
            first = Some(format!("{} at {}", describe(&trace.spec, message), message.place));
        }
    }
    let streamed = trace.streams.iter().map(|stream| {
        effects_of(
            &trace.spec,
            &whole_lines(stream).into_iter().flat_map(|(_, bytes)| bytes).collect::<Vec<u8>>(),
        )
        .0
    });
    (streamed.fold(needed, Effects::union), first)
}

fn is_played(trace: &Trace, message: &Message) -> bool {
    message.from == Side::Host
        && trace.turn(message) != Turn::Reply
        && !trace.spec.kind_of(message).is_some_and(|kind| kind.unjudged)
}

/// A request that has been sent and whose reply is still to be compared.
struct Sent {
    request: Arc<Message>,
    volatile: Vec<FieldId>,
}

pub struct Replay<'a> {
    pub(super) trace: &'a Trace,
    speed: f64,
    pub differences: Vec<Difference>,
    /// Where in the trace the replay is.
    pub place: Option<Place>,
    /// By the index of the recorded request.
    sent: FxHashMap<usize, Sent>,
    /// A field, the value that the recorded device assigned, and the one that this device did.
    assigned: Vec<(FieldId, Stored, Stored)>,
}

impl<'a> Replay<'a> {
    pub fn new(trace: &'a Trace, speed: f64) -> Replay<'a> {
        Replay {
            trace,
            speed,
            differences: Vec::new(),
            place: None,
            sent: FxHashMap::default(),
            assigned: Vec::new(),
        }
    }

    pub fn play(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        if self.trace.spec.pacing.is_some() {
            return self
                .trace
                .streams
                .iter()
                .try_for_each(|stream| self.play_stream(stream, runner));
        }
        let entries = &self.trace.entries;
        let last_of: FxHashMap<u64, usize> =
            entries.iter().enumerate().map(|(index, entry)| (entry.conversation, index)).collect();
        let (mut index, mut open_until) = (0, None);
        while let Some(entry) = entries.get(index) {
            self.place = Some(entry.message.place);
            if let Some(request) =
                entry.request.filter(|request| entries[*request].reply == Some(index))
            {
                self.compare_reply(request, index, runner)?;
            } else if is_played(self.trace, &entry.message) {
                // Conversations that overlap share one connection, as some devices demand.
                if open_until.is_some_and(|last| last < index) {
                    runner.reconnect()?;
                }
                open_until = open_until.max(Some(last_of[&entry.conversation]));
                if let Some(run) = run_at(self.trace, index) {
                    self.await_state(index, &run, runner)?;
                    index = run.end;
                    continue;
                }
                self.keep_pause(
                    entries[index.saturating_sub(1)].message.time,
                    entry.message.time,
                    runner,
                )?;
                let sent = self.send(index, runner)?;
                self.sent.extend(sent.map(|sent| (index, sent)));
            }
            index += 1;
        }
        // The capture may have ended before the last reply; the device still owes it.
        match entries
            .len()
            .checked_sub(1)
            .and_then(|last| self.sent.remove(&last))
            .filter(|last| last.request.is_well_formed())
        {
            Some(last) => runner.await_reply(&last.request, None, |_| true).map(drop),
            None => Ok(()),
        }
    }

    pub(super) fn keep_pause(
        &self,
        from: Time,
        to: Time,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        runner.pause(
            Duration::try_from_secs_f64(to.since(from).as_secs_f64() / self.speed)
                .unwrap_or_default(),
        )
    }

    /// Sends a recorded message with its fresh and assigned fields made right for this run.
    fn send(&mut self, index: usize, runner: &mut Runner<'_>) -> Result<Option<Sent>, Stop> {
        let (spec, recorded) = (&self.trace.spec, &self.trace.entries[index].message);
        runner.session.advance_sequence();
        let (changes, volatile) = runner.session.with_env(|env| {
            let defaults = recorded
                .kind
                .into_iter()
                .flat_map(|kind| spec.lineage(kind))
                .flat_map(|kind| &kind.defaults);
            let fresh = defaults
                .filter(|(field, _)| spec.replay.fresh.contains(field))
                .map(|(field, default)| (*field, default.eval(&env).into()));
            let assigned = self.assigned.iter().rev().filter(|(field, old, _)| {
                recorded.field(*field, env.arena) == old.value(env.arena)
            });
            let changes: Vec<(FieldId, Stored)> =
                fresh.chain(assigned.map(|(field, _, new)| (*field, new.clone()))).collect();
            let volatile = spec
                .replay
                .volatile
                .iter()
                .map(|rule| &rule.requests)
                .filter(|rule| rule.selects(recorded, &env.about(recorded, None)));
            (changes, volatile.flat_map(|rule| rule.fields.clone()).collect())
        });
        let request = runner.send(&patch(spec, recorded, &changes))?;
        let is_answered = self.trace.entries[index].reply.is_some();
        Ok(request
            .filter(|request| is_answered || runner.is_request(request))
            .map(|request| Sent { request, volatile }))
    }

    /// The device's reply, or a difference and a stop when there is none.
    fn await_reply(
        &mut self,
        sent: &Sent,
        recorded: &Message,
        runner: &mut Runner<'_>,
    ) -> Result<Arc<Message>, Stop> {
        let reply = runner.await_reply(&sent.request, None, |reply| reply.kind == recorded.kind);
        if let Err(Stop::TimedOut(_) | Stop::Closed) = reply {
            self.note(
                vec![whole_difference(
                    &self.trace.spec,
                    &sent.request,
                    recorded,
                    "no reply".to_owned(),
                )],
                runner,
            );
        }
        reply
    }

    fn compare_reply(
        &mut self,
        request: usize,
        reply: usize,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let Some(sent) = self.sent.remove(&request) else { return Ok(()) };
        let (spec, recorded) = (&self.trace.spec, &self.trace.entries[reply].message);
        let replayed = self.await_reply(&sent, recorded, runner)?;
        self.note(differences(spec, &sent.request, [recorded, &replayed], &sent.volatile), runner);
        // Even the error that was recorded leaves the machine somewhere that nobody planned.
        let is_read =
            spec.kind_of(&sent.request).is_some_and(|kind| kind.effects == Effects::READ_ONLY);
        if !is_read && spec.kind_of(&replayed).is_some_and(|kind| kind.failure) {
            runner.go_astray("the device refused a change");
        }
        let arena = Bump::new();
        let values =
            spec.replay.assigned.iter().map(|field| {
                (*field, recorded.field(*field, &arena), replayed.field(*field, &arena))
            });
        self.assigned.extend(
            values
                .filter(|(_, old, new)| old.is_known() && new.is_known())
                .map(|(field, old, new)| (field, old.into(), new.into())),
        );
        Ok(())
    }

    /// Polls until the device shows what the recorded host saw last.
    fn await_state(
        &mut self,
        start: usize,
        run: &Run,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let (spec, entries) = (&self.trace.spec, &self.trace.entries);
        let recorded_wait = entries[run.end - 1].message.time.since(entries[start].message.time);
        let mut mismatch = Vec::new();
        runner.poll(POLL_PAUSE, recorded_wait * 2 + POLL_PATIENCE, |runner| {
            for poll in &run.round {
                let (Some(sent), Some(last)) =
                    (self.send(poll.request, runner)?, poll.awaited.last())
                else {
                    continue;
                };
                let replayed = self.await_reply(&sent, &entries[*last].message, runner)?;
                let compare = |reply: &usize| {
                    differences(
                        spec,
                        &sent.request,
                        [&entries[*reply].message, &replayed],
                        &sent.volatile,
                    )
                };
                mismatch = if poll.awaited.iter().any(|reply| compare(reply).is_empty()) {
                    Vec::new()
                } else {
                    compare(last)
                };
                if !mismatch.is_empty() {
                    return Ok(runner.is_astray());
                }
            }
            Ok(true)
        })?;
        self.note(mismatch, runner);
        Ok(())
    }

    pub(super) fn note(&mut self, found: Vec<Difference>, runner: &mut Runner<'_>) {
        if !found.is_empty() {
            runner.go_astray("a reply differs from the recorded one");
        }
        self.differences.extend(
            found.into_iter().take(KEPT_DIFFERENCES.saturating_sub(self.differences.len())),
        );
    }
}
