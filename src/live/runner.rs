//! Carries one case from its first step to the end of its cleanup.

use std::sync::Arc;
use std::time::Duration;

use super::cleanup::{Due, Leftovers};
use super::streaming::Credit;
use super::tenure::Parting;
use super::{Driver, Parked, Session};
use crate::expr::Message;
use crate::model::effect::Effects;
use crate::model::event::Side;
use crate::monitor::Complaint;
use crate::net::{Cause, clock};
use crate::outcome::{Finding, Level};
use crate::spec::{Check, RequirementId, Spec};

/// How long the device is watched for anything extra, or for closing, when it should be done.
pub(super) const SETTLE: Duration = Duration::from_millis(30);

/// Why steps were cut short.
#[derive(Debug)]
pub enum Stop {
    /// A finding or a difference says why.
    Failed,
    /// The interlock has tripped.
    Halted,
    /// What was awaited, and did not come.
    TimedOut(String),
    Closed,
    Inconclusive(String),
    Interrupted,
    /// The run itself is at fault, not the device.
    Error(String),
    /// The device was never reached, or the way to it has gone.
    Unreachable(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// The steps of a case that only reads. An alarm does not cut them short.
    Reading,
    Changing,
    /// The reads that find the machine once the interlock has tripped. They test nothing.
    Locating,
    /// The case's own cleanup, which comes before this entry of the spec's.
    OwnCleanup {
        next_entry: usize,
    },
    Cleanup {
        entry: usize,
    },
}

impl Phase {
    /// The first entry of the spec's cleanup that is still to come.
    pub fn first_open_entry(self) -> usize {
        match self {
            Phase::OwnCleanup { next_entry } => next_entry,
            Phase::Cleanup { entry } => entry + 1,
            Phase::Reading | Phase::Changing | Phase::Locating => 0,
        }
    }

    pub fn is_cleanup(self) -> bool {
        matches!(self, Phase::OwnCleanup { .. } | Phase::Cleanup { .. })
    }
}

/// How far the connection can still be relied on. Cleanup does not wait long on a worn one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Wear {
    Sound,
    /// A reply has made no sense.
    Garbled,
    /// Cleanup has tried a new connection already.
    Replaced,
}

/// How far a case has set the axes going.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Travel {
    None,
    Commanded,
    /// After that, something was waited for in vain, so nobody knows what the machine is doing.
    Overdue(String),
}

/// What became of a case's steps and cleanup.
pub(super) struct Played {
    pub stop: Option<Stop>,
    /// The first finding that fails the run.
    pub failure: Option<(RequirementId, Finding)>,
    pub astray: Option<String>,
    pub travel: Travel,
    pub leftovers: Leftovers,
}

pub struct Runner<'a> {
    pub session: &'a mut Session,
    pub(super) driver: &'a mut Driver,
    pub spec: Arc<Spec>,
    /// The case's.
    pub(super) name: String,
    pub(super) phase: Phase,
    pub(super) wear: Wear,
    pub(super) travel: Travel,
    /// The effects of all that has been sent. `None` while that is nothing.
    pub(super) sent: Option<Effects>,
    /// The limits with `only_first` that have had their message.
    pub(super) spent: Vec<usize>,
    pub(super) due: Vec<Due>,
    /// The requests that were sent with `no_wait`, and not yet awaited.
    pub(super) posted: Vec<Arc<Message>>,
    /// The request whose reply has been waited for in vain.
    pub(super) overdue: Option<Arc<Message>>,
    /// The requirement that the step at hand tests.
    pub(super) requirement: Option<RequirementId>,
    pub(super) credit: Credit,
    /// Why the machine may not be where the steps expect it.
    astray: Option<String>,
}

impl<'a> Runner<'a> {
    pub(super) fn new(
        session: &'a mut Session,
        driver: &'a mut Driver,
        name: &str,
        phase: Phase,
    ) -> Runner<'a> {
        session.witness.findings.clear();
        session.witness.inbox.clear();
        session.witness.unasked = None;
        session.witness.set_source(name);
        Runner {
            spec: Arc::clone(&session.target.spec),
            requirement: session.target.spec.requirement_for(Side::Device, Check::Scenario, None),
            session,
            driver,
            name: name.to_owned(),
            phase,
            wear: Wear::Sound,
            travel: Travel::None,
            sent: None,
            spent: Vec::new(),
            due: Vec::new(),
            posted: Vec::new(),
            overdue: None,
            credit: Credit::default(),
            astray: None,
        }
    }

    /// What the steps find counts for or against the device.
    pub(super) fn is_testing(&self) -> bool {
        matches!(self.phase, Phase::Reading | Phase::Changing)
    }

    pub fn has_failed(&self) -> bool {
        let fatal = &self.session.target.fatal;
        self.session.witness.findings.iter().any(|(requirement, _)| fatal.contains(*requirement))
    }

    /// After a move, a wait in vain means that nobody knows what the machine is doing.
    pub(super) fn note_overdue(&mut self, what: String) {
        if self.travel == Travel::Commanded {
            self.travel = Travel::Overdue(what);
        }
    }

    /// The case has failed in a way that no finding tells. From here on it may only read.
    pub fn go_astray(&mut self, why: impl Into<String>) {
        self.astray.get_or_insert(why.into());
    }

    pub fn is_astray(&self) -> bool {
        self.astray.is_some()
    }

    /// For steps that go on and on: stops them once there is no point in it.
    pub(super) fn check_course(&self) -> Result<(), Stop> {
        if self.is_testing() && self.has_failed() {
            return Err(Stop::Failed);
        }
        self.check_alarm()
    }

    /// The sooner that a case stops after an alarm, the sooner its cleanup stops the machine.
    pub(super) fn check_alarm(&self) -> Result<(), Stop> {
        if self.driver.must_stop() {
            return Err(Stop::Interrupted);
        }
        if self.is_testing()
            && let Some(stop) = self.line_trouble()
        {
            return Err(stop);
        }
        if self.phase == Phase::Changing && self.session.witness.alarms.raised().is_some() {
            return Err(Stop::Halted);
        }
        Ok(())
    }

    /// Over a faulty line, neither what is sent nor what is heard can be trusted.
    fn line_trouble(&self) -> Option<Stop> {
        let (trouble, endpoint) =
            (self.session.witness.line_trouble?, &self.session.target.endpoint);
        Some(Stop::Unreachable(format!("{endpoint}: {trouble}. {}", trouble.advice())))
    }

    /// The judge has found that the message breaks a `must`, so a step need not say so again.
    pub(super) fn is_faulted(&self, message: &Message) -> bool {
        let mut broken = self.session.witness.broken_by(message);
        broken.any(|id| self.spec.requirements[id.0].level == Level::Must)
    }

    pub fn ensure_connected(&mut self) -> Result<(), Stop> {
        if self.session.is_connected() { Ok(()) } else { self.reconnect() }
    }

    /// A connection that nothing has used yet is as good as a new one.
    pub fn reconnect(&mut self) -> Result<(), Stop> {
        if self.session.is_connected() && !self.session.tenure.is_used() {
            return Ok(());
        }
        if self.session.tenure.parting() == Some(Parting::Unplugged) {
            return Err(self.closed());
        }
        self.overdue = None;
        self.credit = Credit::default();
        match self.session.reconnect(self.driver) {
            Ok(()) => Ok(()),
            Err(_) if self.driver.must_stop() => Err(Stop::Interrupted),
            Err(error) if self.session.is_serial() => Err(Stop::Unreachable(error.to_string())),
            Err(error) => Err(self.fail(Complaint::new("a new connection", error.to_string()))),
        }
    }

    /// A serial port stays open.
    pub fn disconnect(&mut self) {
        if !self.session.is_serial() {
            self.session.disconnect(self.driver);
        }
    }

    pub fn unpark(&mut self, parked: Parked) {
        self.session.unpark(parked, self.driver);
    }

    /// For the words that show a long case to be running.
    pub fn show_progress(&mut self, done: u64, total: u64) {
        if let Some(progress) = &mut self.driver.progress {
            progress.count(done, total);
        }
    }

    /// What it means that the connection is gone.
    pub(super) fn closed(&self) -> Stop {
        if self.session.tenure.parting() == Some(Parting::Unplugged) {
            let endpoint = &self.session.target.endpoint;
            return Stop::Unreachable(format!("{endpoint}: {}", Cause::SerialPortGone));
        }
        Stop::Closed
    }

    pub(super) fn unreachable(&self, what: &str) -> Stop {
        let hint = self.spec.unreachable.hint.as_deref().unwrap_or_default();
        let words = format!("{} {what}. {hint}", self.session.target.endpoint);
        Stop::Unreachable(words.trim_end().to_owned())
    }

    /// Counts the step at hand in the device's favour.
    pub(super) fn pass(&mut self) {
        if let (Some(requirement), true) = (self.requirement, self.is_testing()) {
            self.session.witness.count(requirement, Ok(()));
        }
    }

    /// Holds something against the step at hand. In cleanup it only stops the steps.
    pub(super) fn fail(&mut self, complaint: Complaint) -> Stop {
        let (Some(requirement), true) = (self.requirement, self.is_testing()) else {
            let Complaint { expected, actual, .. } = complaint;
            return Stop::Inconclusive(format!("expected {expected}, but got {actual}"));
        };
        self.session.witness.count(requirement, Err(complaint));
        Stop::Failed
    }

    /// Cleans up, and leaves the connection fit for the next case. `own_cleanup` is the case's.
    pub(super) fn end(
        mut self,
        result: Result<(), Stop>,
        own_cleanup: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Played {
        let (phase, requirement) = (self.phase, self.requirement);
        let mut stop = result.err();
        let contact = &self.session.witness.contact;
        let has_fallen_short =
            matches!(stop, Some(Stop::Failed | Stop::TimedOut(_) | Stop::Closed));
        if has_fallen_short && contact.has_heard_bytes() && !contact.is_made(&self.spec) {
            stop = Some(self.unreachable(&contact.describe(&self.spec)));
        }
        stop = self.line_trouble().or(stop);
        self.driver.shielded = true;
        self.session.witness.alarms.confirm_all();
        let leftovers = if matches!(stop, Some(Stop::Unreachable(_))) {
            self.clean_up_unreached(own_cleanup)
        } else {
            self.clean_up(own_cleanup)
        };
        self.settle();
        self.driver.shielded = false;
        if self.session.tenure.parting() == Some(Parting::Unplugged) {
            stop = Some(self.closed());
        }
        let is_in_doubt =
            stop.is_some() || self.has_failed() || !self.session.unfinished.is_empty();
        if is_in_doubt {
            self.disconnect();
        }
        (self.phase, self.requirement) = (phase, requirement);
        let stop = stop.map(|stop| self.lay_blame(stop));
        let fatal = &self.session.target.fatal;
        let failure = self.session.witness.findings.drain(..).find(|(id, _)| fatal.contains(*id));
        Played { stop, failure, astray: self.astray, travel: self.travel, leftovers }
    }

    /// A change may have arrived though nothing came back. Reads are not worth a second wait.
    fn clean_up_unreached(
        &mut self,
        own_cleanup: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Leftovers {
        if self.sent.unwrap_or_default() == Effects::READ_ONLY
            && !self.session.witness.contact.is_made(&self.spec)
        {
            return Leftovers::default();
        }
        self.wear = Wear::Replaced;
        self.forget_reads();
        self.clean_up(own_cleanup)
    }

    /// Gives what is still on its way the time to arrive, so that it counts for this case.
    fn settle(&mut self) {
        if self.session.is_serial() {
            self.outwait_overdue();
            self.session.witness.tick();
        }
        self.linger(clock::now() + SETTLE, |_| false);
        self.session.witness.alarms.confirm_all();
        self.session.witness.alarms.tolerate(Default::default());
    }

    /// Where the judge has found nothing to say, the step's own requirement takes the blame.
    fn lay_blame(&mut self, stop: Stop) -> Stop {
        let is_about_silence = |(id, _): &(RequirementId, Finding)| {
            self.spec.requirements[id.0].checks.iter().any(|check| {
                matches!(check, Check::Answered | Check::Deadline | Check::First | Check::Interval)
            })
        };
        let is_explained =
            self.has_failed() || self.session.witness.findings.iter().any(is_about_silence);
        match stop {
            Stop::TimedOut(_) | Stop::Closed if is_explained => Stop::Failed,
            Stop::TimedOut(awaited) => self.fail(Complaint::new(awaited, "nothing in that time")),
            Stop::Closed => self.fail(Complaint::new(
                "the connection to stay open",
                "a connection that the device closed",
            )),
            other => other,
        }
    }
}
