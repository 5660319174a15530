//! Undoes what this run did, and only that.

use std::sync::Arc;

use super::runner::{Phase, Wear};
use super::steps::Variables;
use super::{Runner, Stop};
use crate::expr::{Message, Stored};
use crate::model::effect::Effects;
use crate::spec::Step;

/// An entry of the spec's cleanup that a message has made due.
pub struct Due {
    entry: usize,
    key: Stored,
    variables: Variables,
    /// The device has carried out such a message.
    confirmed: bool,
}

/// What cleanup did not undo.
#[derive(Default)]
pub struct Leftovers {
    /// It failed, or could not be read back.
    pub left_changed: Vec<String>,
    /// The profile gives no value to put back, or the spec lets a trace leave it. Only a replay may.
    pub not_restored: Vec<String>,
}

impl Runner<'_> {
    /// The entries that sending these messages makes due, with their old values kept.
    pub(super) fn prepare_cleanup(&mut self, messages: &[Message]) -> Result<Vec<Due>, Stop> {
        let spec = Arc::clone(&self.spec);
        let mut new: Vec<Due> = Vec::new();
        // Cleanup's own messages can only call for entries that are still to come.
        let entries = spec.cleanup.iter().enumerate().skip(self.phase.first_open_entry());
        for (entry, cleanup) in entries {
            // A trace that is played back has no old value to give, and keeps no new one.
            if self.session.target.is_playback && !cleanup.before.is_empty() {
                continue;
            }
            for message in messages.iter().filter(|message| cleanup.after.holds(message)) {
                let mut variables =
                    Variables::new(&cleanup.variables, Some(Arc::new(message.clone())));
                let key = cleanup
                    .each
                    .as_ref()
                    .map(|each| self.value(each, &variables))
                    .unwrap_or_default();
                if self.due.iter().chain(&new).any(|due| due.entry == entry && due.key == key) {
                    continue;
                }
                let requirement = self.requirement;
                self.run_steps(&cleanup.before, &mut variables)?;
                self.requirement = requirement;
                new.push(Due { entry, key, variables, confirmed: false });
            }
        }
        Ok(new)
    }

    /// Drops the entries that a reply has made needless.
    pub(super) fn settle_cleanup(&mut self, request: &Message, reply: &Message) {
        let Some(kind) = self.spec.kind_of(reply).filter(|_| reply.is_well_formed()) else {
            return;
        };
        self.due.retain(|due| {
            let cleanup = &self.spec.cleanup[due.entry];
            let is_its_cause = || {
                due.variables
                    .trigger
                    .as_ref()
                    .is_some_and(|trigger| trigger.wire() == request.wire())
            };
            match kind.failure {
                // What was refused needs no undoing, unless it was done before, the state is to
                // decide, or there is an old value that can safely be put back.
                true => {
                    due.confirmed
                        || cleanup.when.is_some()
                        || !cleanup.before.is_empty()
                        || !is_its_cause()
                }
                false => !cleanup.unless.holds(request),
            }
        });
        for due in &mut self.due {
            due.confirmed |= !kind.failure && self.spec.cleanup[due.entry].after.holds(request);
        }
    }

    /// A read that never reached the device has left nothing to undo.
    pub(super) fn forget_reads(&mut self) {
        self.due.retain(|due| {
            let kind = due.variables.trigger.as_ref().and_then(|it| self.spec.kind_of(it));
            kind.is_none_or(|kind| kind.effects != Effects::READ_ONLY)
        });
    }

    pub(super) fn clean_up(
        &mut self,
        own_cleanup: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Leftovers {
        let spec = Arc::clone(&self.spec);
        let mut leftovers = Leftovers::default();
        if self.driver.interrupted && !self.due.is_empty() {
            self.driver.tell("\nInterrupted; cleaning up.");
        }
        // The case's own steps come once the machine has been stopped, which entries with `when` do.
        let stopping = spec.cleanup.iter().take_while(|cleanup| cleanup.when.is_some()).count();
        for entry in 0..stopping {
            self.undo_all(entry, &mut leftovers);
        }
        self.phase = Phase::OwnCleanup { next_entry: stopping };
        if self.sent.is_some()
            && let Err(stop) = own_cleanup(self)
        {
            let what = format!("what the scenario's own cleanup undoes ({})", reason(stop));
            leftovers.left_changed.push(what);
        }
        for entry in stopping..spec.cleanup.len() {
            self.undo_all(entry, &mut leftovers);
        }
        leftovers
    }

    /// The latest change first.
    fn undo_all(&mut self, entry: usize, leftovers: &mut Leftovers) {
        let spec = Arc::clone(&self.spec);
        let cleanup = &spec.cleanup[entry];
        self.phase = Phase::Cleanup { entry };
        while let Some(index) = self.due.iter().rposition(|due| due.entry == entry) {
            let Due { mut variables, .. } = self.due.remove(index);
            let applies = cleanup.when.as_ref().map(|when| self.value(when, &variables));
            if applies == Some(Stored::Bool(false)) {
                continue;
            }
            let what = self.words(&cleanup.undo, &variables);
            if !cleanup.missing.is_empty() {
                let missing = cleanup.missing.join(" and ");
                leftovers.not_restored.push(format!("{what}, for want of {missing}"));
                continue;
            }
            let mut result = self.insist(&cleanup.steps, &mut variables);
            // An acknowledgement does not show it undone, nor a refusal that it was ever done.
            if !cleanup.read_back.is_empty() {
                result = self.insist(&cleanup.read_back, &mut variables);
            }
            if let Err(stop) = result {
                let what = format!("{what} ({})", reason(stop));
                if cleanup.trace_may_leave {
                    leftovers.not_restored.push(what);
                } else {
                    leftovers.left_changed.push(what);
                }
            }
        }
    }

    /// A connection that is dead or hung gets one successor.
    fn insist(&mut self, steps: &[Step], variables: &mut Variables) -> Result<(), Stop> {
        if steps.is_empty() {
            return Ok(());
        }
        self.ensure_connected()?;
        match self.run_steps(steps, variables) {
            Err(Stop::TimedOut(_) | Stop::Closed)
                if !self.session.is_serial() && self.wear != Wear::Replaced =>
            {
                self.wear = Wear::Replaced;
                self.reconnect()?;
                self.run_steps(steps, variables)
            }
            result => result,
        }
    }
}

fn reason(stop: Stop) -> String {
    match stop {
        Stop::TimedOut(awaited) => format!("waited in vain for {awaited}"),
        Stop::Closed => "the device closed the connection".to_owned(),
        Stop::Inconclusive(reason) | Stop::Error(reason) | Stop::Unreachable(reason) => reason,
        Stop::Halted => "a move is needed, and the interlock has tripped".to_owned(),
        Stop::Failed | Stop::Interrupted => "the device's reply was faulty".to_owned(),
    }
}
