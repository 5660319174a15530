//! What the recorded host had seen when it made a change: polled values, and notifications.
//!
//! Polls are sent as they were recorded, but a device gets to a value in its own time. So their
//! replies are compared only before a change, which waits until the device shows the same.

use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use super::Replay;
use super::exchanges::Sent;
use crate::expr::{Env, Message};
use crate::live::{Runner, Stop};
use crate::model::time::Time;
use crate::replay::compare::{Leeway, Mismatch, WHOLE, mismatches};
use crate::replay::entries::Recorded;
use crate::replay::key::{Key, key_of};
use crate::replay::meaning::{describe, meaning_of};
use crate::replay::unclaimed::Carriage;
use crate::spec::{PollRule, Spec};

/// How much longer than twice the recorded time a value is waited for.
pub const PATIENCE: Duration = Duration::from_secs(5);
pub const POLL_PAUSE: Duration = Duration::from_millis(10);
const MAX_WATCHED: usize = 1024;
const MAX_VALUES: usize = 16;
const PASSED_OVER: &str = "polled values that the host did not act on";

#[derive(Default)]
pub struct Premises {
    /// By what is asked.
    histories: FxHashMap<Key, History>,
    /// The latest of each poll since the last change in its scope, in the order of their first.
    polls: Vec<Poll>,
    /// The same for what came unasked.
    notices: Vec<Notice>,
    /// The latest of each kind from this device, unless a change has used it already.
    live_notices: Vec<Arc<Message>>,
    /// By scope: when the recorded host made its last change, or first looked.
    since: FxHashMap<Key, Time>,
}

/// The recorded replies to one poll.
struct History {
    scope: Key,
    count: u64,
    /// The first reply with each value.
    values: Vec<(Key, Arc<Message>)>,
    latest: Key,
    /// How many replies in a row have had the latest value, and the one before it.
    run: u64,
    run_before: u64,
}

struct Poll {
    asks: Key,
    scope: Key,
    on_change: bool,
    request: Arc<Message>,
    recorded: Recorded,
    live: Arc<Message>,
    leeway: Leeway,
}

struct Notice {
    rule: usize,
    scope: Key,
    message: Arc<Message>,
}

/// The rule that watches a message, by its index, and the message's scope.
fn watch_of<'s>(spec: &'s Spec, message: &Message) -> Option<(usize, &'s PollRule, Key)> {
    let arena = Bump::new();
    let env = Env::empty(&arena).about(message, None);
    let mut rules = spec.replay.polls.iter().enumerate();
    rules.find_map(|(index, rule)| Some((index, rule, key_of(&rule.watched, message, &env)?)))
}

/// Whether two unasked messages come from the same subscription.
fn is_same_source(spec: &Spec, one: &Message, other: &Message) -> bool {
    one.kind == other.kind
        && spec
            .replay
            .assigned
            .iter()
            .all(|field| Key::of_field(one, *field) == Key::of_field(other, *field))
}

impl Premises {
    pub fn note_recorded(&mut self, spec: &Spec, message: &Arc<Message>) {
        let Some((rule, _, scope)) = watch_of(spec, message) else { return };
        self.notices.retain(|old| !is_same_source(spec, &old.message, message));
        if self.notices.len() < MAX_WATCHED {
            self.notices.push(Notice { rule, scope, message: Arc::clone(message) });
        }
    }

    pub fn note_live(&mut self, spec: &Spec, message: &Arc<Message>) {
        if watch_of(spec, message).is_some() {
            self.live_notices.retain(|old| !is_same_source(spec, old, message));
            self.live_notices.truncate(MAX_WATCHED);
            self.live_notices.push(Arc::clone(message));
        }
    }

    /// Every round starts with the poll that is made most often. The others depend on its reply.
    fn leads(&self, asks: Key) -> bool {
        let Some(own) = self.histories.get(&asks) else { return false };
        self.histories.values().all(|other| other.scope != own.scope || other.count <= own.count)
            && !self.polls.iter().take_while(|poll| poll.asks != asks).any(|poll| {
                poll.scope == own.scope
                    && self.histories.get(&poll.asks).is_some_and(|it| it.count >= own.count)
            })
    }
}

impl History {
    /// True when the value is not the one before.
    fn add(&mut self, value: Key, reply: &Arc<Message>) -> bool {
        self.count += 1;
        if self.values.len() < MAX_VALUES && self.values.iter().all(|(known, _)| *known != value) {
            self.values.push((value, Arc::clone(reply)));
        }
        let has_changed = std::mem::replace(&mut self.latest, value) != value;
        if has_changed {
            self.run_before = std::mem::take(&mut self.run);
        }
        self.run += 1;
        has_changed
    }

    fn has_just_left_a_steady_value(&self) -> bool {
        self.run == 1 && self.run_before > 1
    }
}

impl Replay<'_> {
    /// True when the request is a poll, whose reply is compared later or not at all.
    pub(super) fn note_poll(
        &mut self,
        sent: &Sent,
        recorded: &Recorded,
        live: &Arc<Message>,
    ) -> bool {
        let (spec, premises) = (self.spec, &mut self.premises);
        let Some((_, rule, scope)) = watch_of(spec, &sent.recorded) else { return false };
        let asks = meaning_of(spec, &sent.recorded);
        let is_full =
            premises.histories.len() >= MAX_WATCHED && !premises.histories.contains_key(&asks);
        // An error in the place of a value is a difference at once.
        if recorded.message.kind != live.kind || is_full {
            return false;
        }
        premises.since.entry(scope).or_insert(sent.recorded.time);
        let history = premises.histories.entry(asks).or_insert_with(|| History {
            scope,
            count: 0,
            values: Vec::new(),
            latest: Key::default(),
            run: 0,
            run_before: 0,
        });
        let has_changed = history.add(meaning_of(spec, &recorded.message), &recorded.message);
        let leeway = if !rule.on_change || history.has_just_left_a_steady_value() {
            sent.leeway.without_named(spec)
        } else {
            sent.leeway.clone()
        };
        let mut earlier = premises.polls.iter().position(|poll| poll.asks == asks);
        let count_before = premises.polls.len();
        if !rule.on_change && (has_changed || earlier.is_none()) && premises.leads(asks) {
            // What was read before this news may no longer hold.
            premises.polls.retain(|poll| poll.scope != scope || poll.on_change);
            earlier = None;
        }
        let passed_over = count_before - premises.polls.len() + earlier.iter().len();
        let (request, recorded, live) =
            (Arc::clone(&sent.recorded), recorded.clone(), Arc::clone(live));
        let poll = Poll { asks, scope, on_change: rule.on_change, request, recorded, live, leeway };
        match earlier {
            Some(index) => premises.polls[index] = poll,
            None => premises.polls.push(poll),
        }
        for _ in 0..passed_over {
            self.notes.leave_out(PASSED_OVER);
        }
        true
    }

    /// Its latest reply is no model, so an earlier one no longer stands for it.
    pub(super) fn forget_poll(&mut self, request: &Message) {
        if !self.premises.polls.is_empty() {
            let asks = meaning_of(self.spec, request);
            self.premises.polls.retain(|poll| poll.asks != asks);
        }
    }

    pub(super) fn await_premises(
        &mut self,
        change: &Message,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let arena = Bump::new();
        let env = Env::empty(&arena).about(change, None);
        // Where its scope is unknown, it may depend on anything.
        let scopes: Vec<_> = self
            .spec
            .replay
            .polls
            .iter()
            .map(|rule| Key::of_each(&rule.watched.each, &env))
            .collect();
        let is_in_scope = |scope: Key| scopes.iter().any(|own| own.is_none_or(|own| own == scope));
        let premises = &mut self.premises;
        let notices: Vec<_> =
            premises.notices.extract_if(.., |notice| is_in_scope(notice.scope)).collect();
        let mut polls: Vec<_> =
            premises.polls.extract_if(.., |poll| is_in_scope(poll.scope)).collect();
        let mut waited =
            if notices.is_empty() { Duration::ZERO } else { self.survey.course.longest_pause };
        for (_, since) in premises.since.iter_mut().filter(|(scope, _)| is_in_scope(**scope)) {
            waited = waited.max(change.time.since(std::mem::replace(since, change.time)));
        }
        let patience = waited * 2 + PATIENCE;
        for notice in &notices {
            self.await_notice(notice, patience, runner)?;
        }
        // What was read before a notification came is out of date.
        if !notices.is_empty()
            || !polls.iter().all(|poll| self.is_met(poll, &poll.recorded.message))
        {
            self.poll_until(&mut polls, patience, runner, |replay, poll| {
                replay.is_met(poll, &poll.recorded.message)
            })?;
        }
        for poll in &polls {
            let is_met = self.is_met(poll, &poll.recorded.message);
            self.compare(&poll.request, [&poll.recorded.message, &poll.live], &poll.leeway, runner);
            // The polls after it were not made again.
            if !is_met {
                break;
            }
        }
        Ok(())
    }

    /// At the end. Nothing waited for these, so any value that the recording has will do.
    pub(super) fn check_idle_polls(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let is_known =
            |replay: &Replay<'_>, poll: &Poll| match replay.premises.histories.get(&poll.asks) {
                Some(history) if !poll.on_change => {
                    history.values.len() >= MAX_VALUES
                        || history.values.iter().any(|(_, value)| replay.is_met(poll, value))
                }
                _ => replay.is_met(poll, &poll.recorded.message),
            };
        for mut poll in std::mem::take(&mut self.premises.polls) {
            if !is_known(self, &poll) {
                let since =
                    self.premises.since.get(&poll.scope).copied().unwrap_or(poll.request.time);
                let patience = poll.request.time.since(since) * 2 + PATIENCE;
                self.poll_until(std::slice::from_mut(&mut poll), patience, runner, is_known)?;
            }
            if is_known(self, &poll) && !self.is_met(&poll, &poll.recorded.message) {
                self.notes.leave_out(PASSED_OVER);
            } else {
                self.compare(
                    &poll.request,
                    [&poll.recorded.message, &poll.live],
                    &poll.leeway,
                    runner,
                );
            }
        }
        Ok(())
    }

    fn is_met(&self, poll: &Poll, recorded: &Message) -> bool {
        let found = mismatches(self.spec, recorded, &poll.live, &poll.leeway);
        found
            .iter()
            .all(|mismatch| self.notes.is_bearable(&describe(self.spec, &poll.request), mismatch))
    }

    /// Makes the polls in turn, and from the top whenever one is not met, until all are or time is up.
    fn poll_until(
        &mut self,
        polls: &mut [Poll],
        patience: Duration,
        runner: &mut Runner<'_>,
        is_met: impl Fn(&Replay<'_>, &Poll) -> bool,
    ) -> Result<(), Stop> {
        self.collect_replies(runner)?;
        runner.poll(POLL_PAUSE, patience, |runner| {
            for poll in &mut *polls {
                if let Some(reply) = self.ask_again(&poll.request, &poll.recorded, runner)? {
                    poll.live = reply;
                }
                if !is_met(self, poll) {
                    return Ok(runner.is_astray());
                }
            }
            Ok(true)
        })?;
        Ok(())
    }

    /// Sends a recorded read once more, and gives its reply.
    pub(super) fn ask_again(
        &mut self,
        request: &Arc<Message>,
        reply: &Recorded,
        runner: &mut Runner<'_>,
    ) -> Result<Option<Arc<Message>>, Stop> {
        let again = Recorded {
            message: Arc::clone(request),
            carriage: Carriage::default(),
            ..reply.clone()
        };
        match self.transmit(&[again], &[], runner)?.pop().flatten() {
            Some(sent) => Ok(self.await_replies(&sent, reply, runner)?.pop()),
            None => Ok(None),
        }
    }

    fn await_notice(
        &mut self,
        notice: &Notice,
        patience: Duration,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let has_come = runner.poll(Duration::from_millis(1), patience, |runner| {
            self.take_reports(runner);
            let found =
                self.premises.live_notices.iter().position(|live| self.is_like(notice, live));
            Ok(found.map(|index| self.premises.live_notices.remove(index)).is_some()
                || runner.is_astray())
        })?;
        if !has_come {
            let mismatch = Mismatch::new(
                WHOLE,
                describe(self.spec, &notice.message),
                "it did not come".to_owned(),
            );
            self.notes.add_failure(notice.message.place, "(unasked)", &mismatch, runner);
        }
        Ok(())
    }

    fn is_like(&self, notice: &Notice, live: &Message) -> bool {
        let (rules, recorded, arena) = (&self.spec.replay, &notice.message, Bump::new());
        let is_from_its_source = rules.assigned.iter().all(|&field| {
            let assigned = self.exchanges.assigned_for(recorded, field);
            assigned.is_none_or(|value| value.value(&arena) == live.field(field, &arena))
        });
        let fields = &rules.polls[notice.rule].watched.messages.fields;
        recorded.kind == live.kind
            && is_from_its_source
            && fields
                .iter()
                .all(|&field| recorded.field(field, &arena) == live.field(field, &arena))
    }
}
