//! Sends a recorded request, and holds the device's replies against the recorded ones.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Replay, cuts_at};
use crate::codec::{connection_rules, patch};
use crate::expr::{FieldId, Message, Stored};
use crate::live::{Runner, Seen, Stop};
use crate::net::clock;
use crate::replay::compare::{Leeway, Mismatch, WHOLE, mismatches};
use crate::replay::entries::{Entry, Recorded};
use crate::replay::key::Key;
use crate::replay::meaning::{describe, is_abort, is_failure, is_read, meaning_of, turn_of};
use crate::replay::unclaimed::Split;
use crate::spec::{Stage, Turn};

/// How much longer than twice the recorded time the answer to an abort may take.
const ABORT_PATIENCE: Duration = Duration::from_secs(2);
const UNBUDGETED_WAIT: Duration = Duration::from_secs(600);
/// Bounds each of the lists below.
const REMEMBERED: usize = 16_384;

/// A request that has left, and whose replies have not been compared yet.
pub struct Sent {
    pub recorded: Arc<Message>,
    pub live: Arc<Message>,
    pub leeway: Leeway,
    conversation: u64,
    recorded_replies: Vec<Recorded>,
    /// They are taken early if the connection is about to be left.
    live_replies: Option<Vec<Arc<Message>>>,
    abort: Option<Abort>,
    /// It is a read that crossed a change on another connection, so either value is right.
    has_crossed_a_change: bool,
}

/// The recorded host gave up on a request.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Abort {
    InTime,
    /// Its budget had run out. A mended device has answered by then, so the recorded reply is no model.
    OfAHang,
}

#[derive(Default)]
pub struct Exchanges {
    waiting: VecDeque<Sent>,
    /// By field and the value that the recorded device assigned: the one that this device did.
    assigned: FxHashMap<(FieldId, Key), Stored>,
    /// The requests to which the recorded device has given a faulty reply, since the last change.
    tainted: FxHashSet<Key>,
    /// Those requests, each with what that reply said.
    faulty_replies: FxHashSet<(Key, Key)>,
}

impl Exchanges {
    /// What stands in this run for a value that the recorded device assigned.
    pub fn assigned_for(&self, recorded: &Message, field: FieldId) -> Option<&Stored> {
        self.assigned.get(&(field, Key::of_field(recorded, field)?))
    }
}

impl Replay<'_> {
    pub(super) fn send_requests(
        &mut self,
        packet: &[Recorded],
        splits: &[Split],
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let all_sent = self.transmit(packet, splits, runner)?;
        let mut unanswered = Vec::new();
        for (recorded, sent) in packet.iter().zip(all_sent) {
            let is_unanswered = self.survey.course.is_unanswered(self.sent);
            self.sent += 1;
            self.pace.mark_sent(self.spec, &recorded.message);
            let has_crossed_a_change = self.pass_waiting(recorded);
            match sent {
                Some(sent) if is_unanswered => unanswered.push(sent),
                Some(sent) => self.await_later(Sent { has_crossed_a_change, ..sent }),
                None => {}
            }
        }
        for sent in &unanswered {
            self.await_reply_that_never_came(sent, runner)?;
        }
        Ok(())
    }

    /// Notes what a message does to the requests that still wait. True if it is a read that crosses a change.
    fn pass_waiting(&mut self, recorded: &Recorded) -> bool {
        let (spec, message) = (self.spec, &recorded.message);
        let is_change = !is_read(spec, message);
        let mut has_crossed_a_change = false;
        for other in &mut self.exchanges.waiting {
            if is_abort(spec, message) && other.abort.is_none() {
                let budget = spec.kind_of(&other.recorded).and_then(|kind| kind.budget);
                let has_hung =
                    budget.is_some_and(|it| message.time.since(other.recorded.time) > it);
                other.abort = Some(if has_hung { Abort::OfAHang } else { Abort::InTime });
            }
            if other.conversation != recorded.conversation.number {
                let is_other_a_read = is_read(spec, &other.recorded);
                other.has_crossed_a_change |= is_change && is_other_a_read;
                has_crossed_a_change |= !is_change && !is_other_a_read;
            }
        }
        if is_change {
            self.exchanges.tainted.clear();
        }
        has_crossed_a_change
    }

    fn await_later(&mut self, sent: Sent) {
        if turn_of(self.spec, &sent.recorded) == Turn::Request || !sent.recorded.is_well_formed() {
            if self.exchanges.waiting.len() >= REMEMBERED {
                self.exchanges.waiting.pop_front();
            }
            self.exchanges.waiting.push_back(sent);
        }
    }

    /// Sends recorded messages in one packet. `splits` are those of the first.
    pub(super) fn transmit(
        &self,
        packet: &[Recorded],
        splits: &[Split],
        runner: &mut Runner<'_>,
    ) -> Result<Vec<Option<Sent>>, Stop> {
        let (mut parts, mut leeways, mut cuts) = (Vec::new(), Vec::new(), Vec::new());
        for recorded in packet {
            let (mut bytes, leeway) = self.refresh(&recorded.message, runner);
            let mut frame_end = bytes.len();
            if self.may_send_filler() {
                frame_end += recorded.carriage.before.len();
                bytes = recorded.with_filler(&bytes);
            }
            if parts.is_empty() {
                cuts = cuts_at(splits, frame_end);
            }
            parts.push(bytes);
            leeways.push(leeway);
        }
        let left = runner.send(&parts.iter().map(Vec::as_slice).collect::<Vec<_>>(), &cuts)?;
        let sent = packet.iter().zip(leeways).enumerate().map(|(part, (recorded, leeway))| {
            Some(Sent {
                recorded: Arc::clone(&recorded.message),
                live: left.last_of_part(part)?,
                leeway,
                conversation: recorded.conversation.number,
                recorded_replies: Vec::new(),
                live_replies: None,
                abort: None,
                has_crossed_a_change: false,
            })
        });
        Ok(sent.collect())
    }

    /// The frame with its fresh and assigned fields made right for this run, and what may differ in its replies.
    fn refresh(&self, message: &Message, runner: &mut Runner<'_>) -> (Vec<u8>, Leeway) {
        let spec = self.spec;
        // A fault may depend on the key, as when it is cut to 16 bits. So it stays, unless it would clash.
        let stays = |field: FieldId| {
            !self.survey.course.keys_clash && spec.pairing.key.iter().any(|it| it.request == field)
        };
        runner.session.advance_sequence();
        let (mut changes, leeway) = runner.session.with_env(|env| {
            let lineage = message.kind.into_iter().flat_map(|kind| spec.lineage(kind));
            let fresh = lineage
                .flat_map(|kind| &kind.defaults)
                .filter(|(field, _)| spec.replay.fresh.contains(field) && !stays(*field))
                .map(|(field, default)| (*field, default.eval(&env).into()));
            (Vec::from_iter(fresh), Leeway::of(spec, message, env))
        });
        for &field in &spec.replay.assigned {
            changes.extend(
                self.exchanges.assigned_for(message, field).map(|new| (field, new.clone())),
            );
        }
        (patch(spec, message, &changes), leeway)
    }

    /// The recorded device hung, or the capture ends here. The spec's budget judges this one.
    fn await_reply_that_never_came(
        &mut self,
        sent: &Sent,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        if self.spec.kind_of(&sent.recorded).is_none_or(|kind| kind.budget.is_none()) {
            return Ok(());
        }
        match runner.await_replies(&sent.live, None, |reply| !is_failure(self.spec, reply)) {
            Ok(_) => self.notes.leave_out("replies that the recording lacks"),
            Err(Stop::TimedOut(_)) => runner.session.witness.tick(),
            Err(stop) => return Err(stop),
        }
        if runner.has_failed() { Err(Stop::Failed) } else { Ok(()) }
    }

    /// Takes the replies that are still owed, to compare them when the recorded ones come up.
    pub(super) fn collect_replies(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        for sent in &mut self.exchanges.waiting {
            if sent.live_replies.is_none() && sent.abort.is_none() && sent.recorded.is_well_formed()
            {
                sent.live_replies = Some(runner.await_replies(&sent.live, None, |_| true)?);
            }
        }
        Ok(())
    }

    /// `next` is the entry after the recorded reply.
    pub(super) fn take_reply(
        &mut self,
        reply: &Recorded,
        next: Option<&Entry>,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let (spec, waiting) = (self.spec, &mut self.exchanges.waiting);
        let answers = |entry: &Recorded, sent: &Sent| {
            entry.request.as_ref().is_some_and(|request| Arc::ptr_eq(request, &sent.recorded))
        };
        let Some(index) = waiting.iter().position(|sent| answers(reply, sent)) else {
            return Ok(());
        };
        let sent = &mut waiting[index];
        // An error that may come unasked can stand in front of the real reply.
        let is_unasked = spec.kind_of(&reply.message).is_some_and(|kind| kind.unsolicited)
            && !spec.more_follow(&sent.recorded, &reply.message)
            && matches!(next, Some(Entry::Message(next)) if answers(next, sent));
        if is_unasked || connection_rules(spec).is_interim(&reply.message) {
            return Ok(());
        }
        sent.recorded_replies.push(reply.clone());
        if is_failure(spec, &reply.message) {
            runner.expect_error(&sent.live);
        }
        if spec.more_follow(&sent.recorded, &reply.message) {
            return self.await_acknowledgement(index, &reply.message, runner);
        }
        let Some(mut sent) = waiting.remove(index) else { return Ok(()) };
        let replies = match sent.live_replies.take() {
            Some(replies) => replies,
            None => self.await_replies(&sent, reply, runner)?,
        };
        self.pace.mark(reply.message.time);
        self.compare_replies(&sent, &replies, runner);
        Ok(())
    }

    /// The host may send its next request once this one is acknowledged, and no sooner.
    fn await_acknowledgement(
        &mut self,
        index: usize,
        recorded: &Message,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let sent = &self.exchanges.waiting[index];
        let budget = self
            .spec
            .kind_of(&sent.recorded)
            .and_then(|kind| kind.budget_for(Stage::Acknowledgement));
        if self.spec.stage_of(&sent.recorded, recorded) == Stage::Acknowledgement
            && sent.live_replies.is_none()
        {
            let deadline = clock::now() + budget.unwrap_or(UNBUDGETED_WAIT);
            if let Some(seen) = runner.wait_for(deadline, |seen| seen.answers(&sent.live))? {
                runner.session.witness.inbox.push_front(seen);
            }
        }
        Ok(())
    }

    /// If none comes, that is a difference, and the replay stops.
    pub(super) fn await_replies(
        &mut self,
        sent: &Sent,
        recorded: &Recorded,
        runner: &mut Runner<'_>,
    ) -> Result<Vec<Arc<Message>>, Stop> {
        let (spec, twice_recorded) =
            (self.spec, recorded.message.time.since(sent.recorded.time) * 2);
        let has_budget = spec.kind_of(&sent.recorded).is_some_and(|kind| kind.budget.is_some());
        let replies = if sent.abort.is_some() {
            let deadline = clock::now() + twice_recorded + ABORT_PATIENCE;
            match runner.wait_for(deadline, |seen: &Seen| seen.answers(&sent.live))? {
                Some(seen) => Ok(vec![seen.message]),
                None => Err(Stop::TimedOut("an answer to the abort".to_owned())),
            }
        } else {
            let unbudgeted =
                spec.replay.unbudgeted_wait.unwrap_or(UNBUDGETED_WAIT).max(twice_recorded);
            let is_recorded = |live: &Message| {
                !is_failure(spec, live)
                    || [recorded]
                        .into_iter()
                        .chain(&sent.recorded_replies)
                        .any(|it| it.message.kind == live.kind)
            };
            runner.await_replies(&sent.live, (!has_budget).then_some(unbudgeted), is_recorded)
        };
        match replies {
            Err(Stop::TimedOut(_))
                if recorded.is_faulty(spec) && !sent.recorded.is_well_formed() =>
            {
                Ok(Vec::new())
            }
            Err(stop @ (Stop::TimedOut(_) | Stop::Closed)) => {
                let mismatch =
                    Mismatch::new(WHOLE, describe(spec, &recorded.message), "no reply".to_owned());
                self.notes.add_failure(
                    recorded.message.place,
                    &describe(spec, &sent.recorded),
                    &mismatch,
                    runner,
                );
                Err(if sent.abort.is_some() { Stop::Failed } else { stop })
            }
            replies => replies,
        }
    }

    fn compare_replies(&mut self, sent: &Sent, replies: &[Arc<Message>], runner: &mut Runner<'_>) {
        let (spec, request) = (self.spec, &*sent.recorded);
        let (Some(last_recorded), Some(last)) = (sent.recorded_replies.last(), replies.last())
        else {
            return;
        };
        self.note_assigned(&last_recorded.message, last);
        self.follow_loop(sent, last_recorded, last, runner);
        let ends_a_move = spec.is_move(request) || spec.replay.waits_for_move.holds(request);
        if let Some(error) = replies.iter().find(|reply| is_failure(spec, reply))
            && ends_a_move
            && sent.abort.is_none()
        {
            runner.forbid_changes(error);
        }
        if self.follows_a_fault(sent) || sent.abort == Some(Abort::OfAHang) {
            self.forget_poll(request);
            return self.notes.leave_out("replies in which the recorded device broke a rule");
        }
        if sent.has_crossed_a_change {
            self.forget_poll(request);
            return self.notes.leave_out("reads that crossed a change on another connection");
        }
        if self.note_poll(sent, last_recorded, last) {
            return;
        }
        let recorded_replies = sent.recorded_replies.iter().map(|recorded| &recorded.message);
        for (recorded, replayed) in recorded_replies.zip(replies) {
            self.compare(request, [recorded, replayed], &sent.leeway, runner);
            // What follows is out of step, and would only repeat the news.
            if recorded.kind != replayed.kind {
                break;
            }
        }
    }

    pub(super) fn compare(
        &mut self,
        request: &Message,
        [recorded, replayed]: [&Message; 2],
        leeway: &Leeway,
        runner: &mut Runner<'_>,
    ) {
        if let Some(what) = leeway.left_out(self.spec, recorded) {
            self.notes.leave_out(what);
        }
        for mismatch in mismatches(self.spec, recorded, replayed, leeway) {
            if self.is_stand_in(&mismatch.field, recorded, request) {
                self.notes.leave_out("values that were redacted");
            } else {
                self.notes.add(recorded.place, &describe(self.spec, request), &mismatch, runner);
            }
        }
    }

    fn is_stand_in(&self, field: &str, recorded: &Message, request: &Message) -> bool {
        let Some(kind) = self.spec.kind_of(recorded) else { return false };
        let rules = self.spec.replay.private_in(recorded, Some(request));
        let private = rules.iter().flat_map(|rule| &rule.messages.fields);
        self.survey.is_redacted
            && private.filter_map(|id| kind.field(*id)).any(|it| it.name == field)
    }

    /// A faulty reply is no model. Nor is a later one that repeats it, though it may break no rule.
    fn follows_a_fault(&mut self, sent: &Sent) -> bool {
        let (spec, known) = (self.spec, &mut self.exchanges);
        let is_faulty = sent.recorded_replies.iter().any(|reply| reply.is_faulty(spec));
        if !is_faulty && known.faulty_replies.is_empty() {
            return false;
        }
        let request = meaning_of(spec, &sent.recorded);
        let said = sent.recorded_replies.last().map(|reply| meaning_of(spec, &reply.message));
        let exchange = (request, said.unwrap_or_default());
        if is_faulty && known.faulty_replies.len() < REMEMBERED {
            known.tainted.insert(request);
            known.faulty_replies.insert(exchange);
        }
        // A poll comes to other values by itself, and the host may have waited for one.
        let is_polled = spec
            .replay
            .polls
            .iter()
            .any(|rule| !rule.on_change && rule.watched.messages.on.holds(&sent.recorded));
        is_faulty
            || !is_polled
                && (known.tainted.contains(&request) || known.faulty_replies.contains(&exchange))
    }

    fn note_assigned(&mut self, recorded: &Message, replayed: &Message) {
        let arena = Bump::new();
        for &field in &self.spec.replay.assigned {
            let new = replayed.field(field, &arena);
            if let (Some(old), true) = (Key::of_field(recorded, field), new.is_known()) {
                self.exchanges.assigned.insert((field, old), new.into());
            }
        }
    }
}
