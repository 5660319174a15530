//! Judges time: reply budgets, periodic messages, and connections that end too soon.

use std::collections::VecDeque;
use std::time::Duration;

use super::Monitor;
use super::evidence::Complaint;
use super::pairing::{Entry, Owed};
use crate::codec::message_name;
use crate::expr::Message;
use crate::model::escape::escape_clipped;
use crate::model::event::Side;
use crate::model::time::{Readable, Time};
use crate::spec::{Check, Framing, RequirementId, Spec};

const REMEMBERED_STALLS: usize = 256;
/// A server may close a keep-alive connection that has been idle this long, even as a request arrives.
const KEEP_ALIVE: Duration = Duration::from_secs(4);

/// The times at which the observer itself was held up.
#[derive(Default)]
pub struct Stalls(VecDeque<(Time, Time)>);

impl Stalls {
    pub fn add(&mut self, from: Time, to: Time) {
        self.0.drain(..usize::from(self.0.len() >= REMEMBERED_STALLS));
        self.0.push_back((from, to));
    }

    /// How much of an interval they cover.
    pub fn within(&self, from: Time, to: Time) -> Duration {
        self.0.iter().map(|(start, end)| to.min(*end).since(from.max(*start))).sum()
    }
}

/// A `first` or `interval` requirement in one conversation.
pub struct Periodic {
    requirement: RequirementId,
    is_first: bool,
    /// When the wait at hand began, unless there is none or it has been judged.
    since: Option<Time>,
}

impl Periodic {
    pub fn all_of(spec: &Spec, opened: Time) -> Vec<Periodic> {
        let requirements = spec
            .requirements
            .iter()
            .enumerate()
            .filter(|(_, requirement)| requirement.within.is_some());
        let checks = requirements.flat_map(|(index, requirement)| {
            requirement.checks.iter().map(move |check| (RequirementId(index), *check))
        });
        let periodic = checks.filter(|(_, check)| matches!(check, Check::First | Check::Interval));
        periodic
            .map(|(requirement, check)| Periodic {
                requirement,
                is_first: check == Check::First,
                since: (check == Check::First).then_some(opened),
            })
            .collect()
    }
}

#[derive(PartialEq, Eq)]
enum Punctuality {
    OnTime,
    Late,
    /// It is late only if the time that the observer was held up is counted.
    Unvouched,
}

impl Monitor<'_> {
    /// Judges every wait that has run out by now.
    pub fn tick(&mut self) {
        self.begin_event();
        Side::BOTH.into_iter().for_each(|side| self.expire(side));
        for index in 0..self.conversation.periodic.len() {
            self.judge_period(index, None);
        }
    }

    /// `None` when the source records no time.
    #[inline]
    fn punctuality(&self, from: Time, to: Time, budget: Duration) -> Option<Punctuality> {
        let limit = budget.saturating_add(self.conversation.resolution()?);
        Some(match to.since(from) {
            elapsed if elapsed < limit || elapsed <= budget => Punctuality::OnTime,
            elapsed if elapsed.saturating_sub(self.shared.stalls.within(from, to)) < limit => {
                Punctuality::Unvouched
            }
            _ => Punctuality::Late,
        })
    }

    #[inline]
    fn record(
        &mut self,
        requirement: Option<RequirementId>,
        punctuality: Punctuality,
        late: impl FnOnce(&Self) -> Complaint,
    ) {
        let Some(requirement) = requirement else { return };
        match punctuality {
            Punctuality::OnTime => self.pass(requirement),
            Punctuality::Late => self.fail(requirement, late),
            Punctuality::Unvouched => {
                self.tally.undecided(requirement, 1);
                self.shared.holes.stall(&self.shared.source, self.place);
            }
        }
    }

    #[inline]
    pub(super) fn time_reply(&mut self, entry: &Entry, reply: &Message) {
        let (Some(kind), true) = (entry.request.kind, reply.timed) else { return };
        // A request that has had an answer is not answered late by a message that may come unasked.
        if !entry.measured && self.spec.kind_of(reply).is_some_and(|kind| kind.unsolicited) {
            return;
        }
        let took = reply.time.since(entry.since);
        if entry.measured {
            self.tally.reply_times[kind.0].record(reply.time, took);
        }
        let Some(budget) = self.spec.kind(kind).budget.filter(|_| entry.timed) else { return };
        let Some(punctuality) = self.punctuality(entry.since, reply.time, budget) else { return };
        self.record(
            self.spec.requirement_for(reply.from, Check::Deadline, Some(kind)),
            punctuality,
            |monitor| {
                Complaint::new(
                    monitor.reply_within(&entry.request, budget),
                    format!("the reply came after {}", Readable(took)),
                )
                .about(reply)
            },
        );
    }

    fn reply_within(&self, request: &Message, budget: Duration) -> String {
        format!("a reply to {} within {}", self.quote(request), Readable(budget))
    }

    /// Gives up on the requests of one side whose budgets have run out.
    #[inline]
    pub(super) fn expire(&mut self, asker: Side) {
        while !self.conversation.pending[asker as usize].is_empty()
            && self.expire_one(asker).is_some()
        {}
    }

    fn expire_one(&mut self, asker: Side) -> Option<()> {
        // Once either side has closed, nobody waits any more.
        let now = self
            .conversation
            .closed_at
            .iter()
            .flatten()
            .fold(self.time, |now, closed| now.min(*closed));
        let (spec, resolution) = (self.spec, self.conversation.resolution()?);
        let budget_of = |entry: &Entry| spec.kind_of(&entry.request)?.budget;
        let is_overdue = |entry: &&mut Entry| {
            budget_of(entry)
                .is_some_and(|budget| now.since(entry.since) > budget.saturating_add(resolution))
        };
        let overdue = self.conversation.pending[asker as usize].running().find(is_overdue)?;
        (overdue.owed, overdue.timed) = (Owed::Optional, false);
        let (entry, budget) = (overdue.clone(), budget_of(overdue)?);
        let punctuality = self.punctuality(entry.since, now, budget)?;
        let requirement = spec.requirement_for(asker.other(), Check::Deadline, entry.request.kind);
        // Replies that stand behind a frame with no end are late for one cause.
        if punctuality == Punctuality::Late
            && requirement.is_some()
            && self.conversation.framers[asker.other() as usize].note_overdue()
        {
            return Some(());
        }
        self.record(requirement, punctuality, |monitor| {
            let partial = monitor.partial_reply(&entry.request);
            let hint = partial.as_ref().map(|_| match spec.framing {
                Framing::Delimited(_) => {
                    "The reply lacks its delimiter, or ends in another byte.".to_owned()
                }
                _ => "The reply's length promises more bytes than were sent.".to_owned(),
            });
            let actual = format!("no reply in that time{}", partial.unwrap_or_default());
            Complaint {
                hint,
                ..Complaint::new(monitor.reply_within(&entry.request, budget), actual)
                    .about(&entry.request)
            }
        });
        Some(())
    }

    /// The bytes of a reply that has begun and not ended, as the end of a sentence.
    pub(super) fn partial_reply(&self, request: &Message) -> Option<String> {
        let partial = self.conversation.framers[request.from.other() as usize].unfinished();
        (!partial.is_empty())
            .then(|| format!("; only this arrived: {}", escape_clipped(partial, 400)))
    }

    /// `side` is the first to close.
    pub(super) fn closed_early(&mut self, side: Side) {
        let last_reply = self.conversation.last_message_at[side.other() as usize];
        if let Some(request) =
            last_reply.and_then(|last| self.conversation.pending[side as usize].take_given_up(last))
        {
            self.unanswered(
                &request,
                "the host went on without one, and one reply is still missing at the end",
            );
        }
        let is_partial = !self.conversation.framers[side as usize].partial().is_empty();
        let waiting = self.conversation.pending[side.other() as usize]
            .firm()
            .next()
            .map(|entry| entry.request.clone());
        self.conversation.pending[side.other() as usize].release();
        match waiting {
            Some(request) if is_partial || !self.raced_keep_alive(&request) => {
                self.unanswered(&request, &format!("the {side} closed the connection"))
            }
            None if is_partial
                && side == Side::Device
                && self.conversation.pending[Side::Host as usize].is_empty() =>
            {
                self.fail_check(side, Check::Framing, None, |monitor| {
                    let partial =
                        escape_clipped(monitor.conversation.framers[side as usize].partial(), 400);
                    Complaint::new(
                        "a whole frame",
                        format!("the connection closed after {partial}"),
                    )
                });
            }
            _ => {}
        }
    }

    fn raced_keep_alive(&self, request: &Message) -> bool {
        let last_reply = self.conversation.last_message_at[request.from.other() as usize];
        matches!(self.spec.framing, Framing::Http)
            && last_reply.is_some_and(|reply| request.time.since(reply) >= KEEP_ALIVE)
    }

    pub(super) fn time_periodic(&mut self, message: &Message) {
        for index in 0..self.conversation.periodic.len() {
            let requirement =
                &self.spec.requirements[self.conversation.periodic[index].requirement.0];
            if requirement.on.as_ref().is_some_and(|on| on.holds(message)) {
                self.judge_period(index, Some(message));
                let periodic = &mut self.conversation.periodic[index];
                periodic.since = (!periodic.is_first).then_some(self.time);
            }
        }
    }

    /// With no `arrival`, a wait that has not run out goes on.
    fn judge_period(&mut self, index: usize, arrival: Option<&Message>) -> Option<()> {
        let Periodic { requirement: id, is_first, since } = self.conversation.periodic[index];
        let (requirement, since) = (&self.spec.requirements[id.0], since?);
        let (budget, waited) = (requirement.within?, self.time.since(since));
        let punctuality = self
            .punctuality(since, self.time, budget)
            .filter(|verdict| arrival.is_some() || *verdict != Punctuality::OnTime)?;
        self.conversation.periodic[index].since = None;
        if arrival.is_some() && is_first != requirement.checks.contains(&Check::Interval) {
            self.tally.periodic_times[id.0].record(self.time, waited);
        }
        self.record(Some(id), punctuality, |monitor| {
            let kind = monitor.spec.periodic_name(requirement);
            let start = if is_first { "connecting" } else { "the last" };
            let expected = format!("a {kind} within {} of {start}", Readable(budget));
            let complaint = match arrival {
                Some(message) => Complaint::new(
                    expected,
                    format!(
                        "the next {} came after {}",
                        message_name(monitor.spec, message),
                        Readable(waited)
                    ),
                )
                .about(message),
                None => Complaint::new(expected, format!("none in {}", Readable(waited))),
            };
            let ports: Vec<String> =
                monitor.conversation.stray_ports.iter().map(u16::to_string).collect();
            let strays =
                format!("Datagrams from the device went to UDP port {} instead.", ports.join(", "));
            let hint = (!ports.is_empty())
                .then(|| format!("{strays} {}", requirement.hint.as_deref().unwrap_or_default()));
            Complaint { hint, ..complaint }
        });
        Some(())
    }

    /// A periodic message has come that the evidence does not show.
    pub(super) fn restart_periodic(&mut self) {
        self.conversation
            .periodic
            .iter_mut()
            .for_each(|periodic| periodic.since = (!periodic.is_first).then_some(self.time));
    }

    /// Every wait starts anew, since the time waited so far is unknown.
    pub(super) fn restart_clocks(&mut self) {
        let conversation = &mut *self.conversation;
        conversation
            .periodic
            .iter_mut()
            .for_each(|periodic| periodic.since = periodic.since.map(|_| self.time));
        conversation.facts.open_since = conversation.facts.open_since.map(|_| self.time);
        for entry in conversation.pending.iter_mut().flat_map(|pending| pending.firm()) {
            (entry.since, entry.measured) = (self.time, false);
        }
    }
}
