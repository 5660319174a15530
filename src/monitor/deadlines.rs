//! Judges time: whether a wait was too long.

use std::time::Duration;

use super::Monitor;
use super::evidence::Complaint;
use super::holes::Excuse;
use super::network::Wait;
use crate::model::event::Side;
use crate::spec::RequirementId;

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
        self.expire_waits(None);
        for side in Side::BOTH {
            self.expire(side);
        }
        self.expire_periods();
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

    /// Every wait starts anew, since the time waited so far is unknown.
    pub(super) fn restart_clocks(&mut self) {
        let conversation = &mut *self.conversation;
        conversation.periods.restart(self.time);
        conversation.facts.open_since = conversation.facts.open_since.map(|_| self.time);
        for pending in conversation.pending.iter_mut() {
            pending.restart(self.time);
        }
    }
}
