//! Judges periodic messages: the wait for the first, and the pauses between them.

use std::time::Duration;

use super::Monitor;
use super::deadlines::Punctuality;
use super::evidence::Complaint;
use super::holes::Excuse;
use super::network::Wait;
use crate::codec::message_name;
use crate::expr::Message;
use crate::model::time::{Readable, Time};
use crate::spec::{Check, RequirementId, Spec};

/// A `first` or `interval` check in one conversation.
struct Period {
    requirement: RequirementId,
    is_first: bool,
    /// When the wait at hand began, unless there is none or it has been judged.
    since: Option<Time>,
}

impl Period {
    fn note_arrival(&mut self, now: Time) {
        self.since = if self.is_first { None } else { Some(now) };
    }
}

#[derive(Default)]
pub(super) struct Periods(Vec<Period>);

impl Periods {
    pub fn new(spec: &Spec, opened: Time) -> Periods {
        let mut periods = Vec::new();
        for (index, requirement) in spec.requirements.iter().enumerate() {
            for check in &requirement.checks {
                let since = match check {
                    Check::First => Some(opened),
                    Check::Interval => None,
                    _ => continue,
                };
                let is_first = *check == Check::First;
                periods.push(Period { requirement: RequirementId(index), is_first, since });
            }
        }
        Periods(periods)
    }

    /// A message has come that the evidence does not show.
    pub fn note_unseen_arrival(&mut self, now: Time) {
        for period in &mut self.0 {
            period.note_arrival(now);
        }
    }

    /// The time waited so far is unknown.
    pub fn restart(&mut self, now: Time) {
        for since in self.0.iter_mut().filter_map(|period| period.since.as_mut()) {
            *since = now;
        }
    }
}

impl Monitor<'_> {
    /// Judges the pauses that have run out by now.
    pub(super) fn expire_periods(&mut self) {
        for index in 0..self.conversation.periods.0.len() {
            self.judge_period(index, None);
        }
    }

    #[inline]
    pub(super) fn time_periodic(&mut self, message: &Message) {
        for index in 0..self.conversation.periods.0.len() {
            let id = self.conversation.periods.0[index].requirement;
            if self.spec.requirements[id.0].on.as_ref().is_some_and(|on| on.holds(message)) {
                self.judge_period(index, Some(message));
                self.conversation.periods.0[index].note_arrival(self.time);
            }
        }
    }

    /// With no `arrival`, a wait that has not run out goes on.
    fn judge_period(&mut self, index: usize, arrival: Option<&Message>) -> Option<()> {
        let Period { requirement: id, is_first, since } = self.conversation.periods.0[index];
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
        self.conversation.periods.0[index].since = None;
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
}

#[cfg(test)]
mod tests {
    use super::*;

    fn periods() -> Periods {
        let spec = Spec::inline(
            "format: 1\nname: t\nframing: { delimiter: ';' }\nmessages: { beat: { from: device, text: B } }\n\
             requirements:\n  beats: { level: must, side: device, source: x, on: beat, check: [first, interval], within: 1s }",
        );
        Periods::new(&spec, Time(10))
    }

    fn waits(periods: &Periods) -> Vec<Option<Time>> {
        periods.0.iter().map(|period| period.since).collect()
    }

    #[test]
    fn intervals_begin_when_the_first_has_come() {
        let mut periods = periods();
        assert_eq!(waits(&periods), [Some(Time(10)), None]);
        periods.note_unseen_arrival(Time(20));
        assert_eq!(waits(&periods), [None, Some(Time(20))]);
    }

    #[test]
    fn a_restart_begins_no_wait_that_was_not_under_way() {
        let mut periods = periods();
        periods.restart(Time(30));
        assert_eq!(waits(&periods), [Some(Time(30)), None]);
    }
}
