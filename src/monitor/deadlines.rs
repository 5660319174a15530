//! Judges time: whether a wait was too long, and periodic messages.

use std::time::Duration;

use super::Monitor;
use super::evidence::Complaint;
use super::holes::Excuse;
use super::network::Wait;
use crate::codec::message_name;
use crate::expr::Message;
use crate::model::event::Side;
use crate::model::time::{Readable, Time};
use crate::spec::{Check, RequirementId, Spec};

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
    /// It is late only if time is counted that may have been another party's.
    Unvouched(Excuse),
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
    pub(super) fn punctuality(&self, wait: Wait, budget: Duration) -> Option<Punctuality> {
        let limit = budget.saturating_add(self.conversation.resolution()?);
        let fits = |time: Duration| time < limit || time <= budget;
        let elapsed = wait.to.since(wait.from);
        if fits(elapsed) {
            return Some(Punctuality::OnTime);
        }
        let share = self.conversation.network.share_of(wait);
        let own = elapsed.saturating_sub(share.certain);
        let watched = own.saturating_sub(self.shared.stalls.within(wait.from, wait.to));
        Some(match share.doubtful {
            _ if fits(own) => Punctuality::OnTime,
            _ if fits(watched) => Punctuality::Unvouched(Excuse::Stall),
            Some((doubtful, excuse)) if fits(watched.saturating_sub(doubtful)) => {
                Punctuality::Unvouched(excuse)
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
            Punctuality::Unvouched(excuse) => {
                self.tally.undecided(requirement, 1);
                self.shared.holes.excuse(excuse, &self.shared.source, self.place);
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
        let wait = Wait { owed_by: requirement.side, asked: None, from: since, to: self.time };
        let mut punctuality = self.punctuality(wait, budget)?;
        if arrival.is_none() && punctuality == Punctuality::OnTime {
            return None;
        }
        let mut kinds = requirement.on.iter().flat_map(|on| on.iter());
        if punctuality == Punctuality::Late && kinds.any(|kind| self.spec.kind(kind).datagram) {
            punctuality = self.allow_for_lost_datagrams(id, wait, budget);
        }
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

    /// A datagram that the capture lacks leaves no gap, only a longer pause.
    fn allow_for_lost_datagrams(
        &mut self,
        id: RequirementId,
        wait: Wait,
        budget: Duration,
    ) -> Punctuality {
        // So many more would have kept every interval within the budget.
        let intervals = wait.to.since(wait.from).div_duration_f64(budget).ceil() as u64;
        let lacking = intervals.saturating_sub(1).max(1);
        match lacking.saturating_sub(self.shared.losses.within(wait.from, wait.to)) {
            0 => Punctuality::Unvouched(Excuse::Dropped),
            unexplained => {
                self.tally.note_silence(id, unexplained);
                Punctuality::Late
            }
        }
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
