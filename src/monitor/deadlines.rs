//! Judges time: whether a wait was too long, and periodic messages.

use std::collections::VecDeque;
use std::time::Duration;

use super::Monitor;
use super::evidence::Complaint;
use crate::codec::message_name;
use crate::expr::Message;
use crate::model::event::Side;
use crate::model::time::{Readable, Time};
use crate::spec::{Check, RequirementId, Spec};

const REMEMBERED_STALLS: usize = 256;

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
pub(super) enum Punctuality {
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
    pub(super) fn punctuality(
        &self,
        from: Time,
        to: Time,
        budget: Duration,
    ) -> Option<Punctuality> {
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
    pub(super) fn record(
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
        for pending in conversation.pending.iter_mut() {
            pending.restart(self.time);
        }
    }
}
