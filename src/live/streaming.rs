//! Steps for a device that reports by itself: waiting for its messages, and streaming at its pace.

use std::sync::Arc;
use std::time::Duration;

use super::steps::Variables;
use super::{Cut, Runner, Seen, Stop};
use crate::expr::KindSet;
use crate::model::time::Readable;
use crate::net::clock;
use crate::spec::Pacing;

/// How much longer than its longest periodic budget a device may be silent before waiting is pointless.
const SILENCE_MARGIN: Duration = Duration::from_millis(100);

/// How many bytes may be streamed now.
#[derive(Default)]
pub struct Credit {
    room: usize,
    /// Sent since the latest report, and in the interval before it. Neither may be counted in `room` yet.
    unreported: [usize; 2],
    has_streamed: bool,
}

impl Credit {
    fn available(&self) -> usize {
        self.room.saturating_sub(self.unreported[0] + self.unreported[1])
    }
}

impl Runner<'_> {
    /// Takes messages of some kinds until `is_last` picks one.
    pub fn receive(
        &mut self,
        kinds: &KindSet,
        within: Duration,
        mut is_last: impl FnMut(&Self, &Seen) -> bool,
    ) -> Result<Seen, Stop> {
        self.session.tenure.note_use();
        let (deadline, stalled) =
            (clock::now() + within + SILENCE_MARGIN, self.session.witness.stalled);
        let longest_period =
            self.spec.requirements.iter().filter_map(|requirement| requirement.within).max();
        loop {
            let end = deadline + (self.session.witness.stalled - stalled);
            let silence_ends = longest_period
                .map_or(end, |period| end.min(clock::now() + period + SILENCE_MARGIN));
            let seen = self.wait_for(silence_ends, |_| true)?;
            if seen.is_none() && silence_ends < end {
                // A silence ends the wait early only if it breaks a requirement.
                self.session.witness.tick();
                if !self.has_failed() {
                    continue;
                }
            }
            let Some(seen) = seen.filter(|seen| seen.message.time <= end) else {
                let name = kinds.iter().next().map_or("message", |kind| &self.spec.kind(kind).name);
                return Err(Stop::TimedOut(format!(
                    "the {name} that the scenario waits for, within {}",
                    Readable(within)
                )));
            };
            self.note_pace(&seen)?;
            self.check_course()?;
            if kinds.holds(&seen.message) && is_last(self, &seen) {
                return Ok(seen);
            }
        }
    }

    /// Sends whole lines as the device has room for them. Each wait may take `grace` longer than usual.
    /// `cuts` lie within the first line.
    pub fn stream(
        &mut self,
        mut text: &[u8],
        mut cuts: &[Cut],
        grace: Duration,
    ) -> Result<(), Stop> {
        let spec = Arc::clone(&self.spec);
        let pacing =
            spec.pacing.as_ref().ok_or_else(|| Stop::Error("the spec has no pacing".to_owned()))?;
        self.vet(text)?;
        while !text.is_empty() {
            self.take_reports()?;
            if fitting(text, self.credit.available()) == 0 {
                self.await_report(pacing, grace, |runner, _| {
                    fitting(text, runner.credit.available()) > 0
                })?;
            }
            let (batch, rest) = text.split_at(fitting(text, self.credit.available()));
            let sent = self.send(&[batch], std::mem::take(&mut cuts));
            // These came before the batch had left, so they do not count it. They may say why it has not.
            self.take_reports()?;
            sent?;
            self.credit.unreported[0] += batch.len();
            self.credit.has_streamed = true;
            text = rest;
        }
        Ok(())
    }

    fn take_reports(&mut self) -> Result<(), Stop> {
        while let Some(seen) = self.session.witness.inbox.pop_front() {
            self.note_pace(&seen)?;
        }
        Ok(())
    }

    /// Takes reports until `is_last` picks one. A device that is at work gets longer for it.
    pub fn await_report(
        &mut self,
        pacing: &Pacing,
        grace: Duration,
        mut is_last: impl FnMut(&Self, &Seen) -> bool,
    ) -> Result<Seen, Stop> {
        let (started, none) = (clock::now(), Variables::new(&[], None));
        loop {
            let mut is_busy = false;
            let received = self.receive(&pacing.on, pacing.within + grace, |runner, seen| {
                is_busy = pacing.busy.as_ref().is_some_and(|busy| {
                    clock::now().since(started) < busy.within
                        && runner.evaluate(&none, Some(seen), |env| busy.when.holds(env))
                });
                is_last(runner, seen)
            });
            if !(is_busy && matches!(received, Err(Stop::TimedOut(_)))) {
                return received;
            }
        }
    }

    fn note_pace(&mut self, seen: &Seen) -> Result<(), Stop> {
        let spec = Arc::clone(&self.spec);
        let Some(pacing) = spec
            .pacing
            .as_ref()
            .filter(|pacing| pacing.on.holds(&seen.message) && seen.message.is_well_formed())
        else {
            return Ok(());
        };
        let none = Variables::new(&[], None);
        let room = self
            .evaluate(&none, Some(seen), |env| usize::try_from(pacing.room.eval(env).int()?).ok());
        self.credit.room = room.unwrap_or(0);
        self.credit.unreported = [0, self.credit.unreported[0]];
        match &pacing.healthy {
            Some(healthy) if self.credit.has_streamed && self.is_testing() => {
                self.check(healthy, &none, Some(seen))
            }
            _ => Ok(()),
        }
    }
}

/// How much of the text fits: all of it, or else its first whole lines.
fn fitting(text: &[u8], room: usize) -> usize {
    match text.get(..room) {
        Some(start) if room < text.len() => {
            start.iter().rposition(|byte| b"\r\n".contains(byte)).map_or(0, |end| end + 1)
        }
        _ => text.len(),
    }
}
