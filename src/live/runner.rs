//! Exchanges with a device, under the rules that scenarios and replay share: the guard decides what is
//! sent, nothing but reads follows a failure, and cleanup always runs.

use std::sync::Arc;
use std::time::Duration;

use super::cleanup::Due;
use super::streaming::Credit;
use super::{Driver, Seen, Session};
use crate::codec::{connection_rules, summary};
use crate::expr::{Decoding, Message};
use crate::model::effect::Effects;
use crate::model::event::Side;
use crate::model::time::{Readable, Time};
use crate::monitor::Complaint;
use crate::net::clock;
use crate::outcome::{Finding, Level};
use crate::spec::{Check, RequirementId, Spec, Turn};

/// Added to every budget, so that the judge sees it run out.
const MARGIN: Duration = Duration::from_millis(50);
/// How long a reply that is overdue, or that may follow an unasked error, is waited for.
pub(super) const GRACE: Duration = Duration::from_secs(2);
/// How long the device is watched for anything extra, or for closing, when it should be done.
const SETTLE: Duration = Duration::from_millis(30);
/// The wait for a reply that has no budget.
const UNBUDGETED: Duration = Duration::from_secs(600);
/// How many waiting arrivals are taken before a send, so that a flood cannot hold it up.
const MAX_BACKLOG: usize = 256;

/// Why steps were cut short.
#[derive(Debug)]
pub enum Stop {
    /// A finding says why.
    Failed,
    /// What was awaited, and did not come.
    TimedOut(String),
    Closed,
    Inconclusive(String),
    Interrupted,
    /// The run itself is at fault, not the device.
    Error(String),
    /// The device was never reached.
    Unreachable(String),
}

/// How a scenario or a replay ended, once cleanup has run.
pub struct Ending {
    pub stop: Option<Stop>,
    /// The first finding that fails the run.
    pub failure: Option<(RequirementId, Finding)>,
    pub left_changed: Vec<String>,
    /// What the profile gives no value to put back.
    pub not_restored: Vec<String>,
}

pub struct Runner<'a> {
    pub session: &'a mut Session,
    pub(super) driver: &'a mut Driver,
    pub spec: Arc<Spec>,
    /// By requirement: breaking it fails the run.
    fatal: &'a [bool],
    pub(super) due: Vec<Due>,
    /// While cleanup runs, the first of its entries that is still to come.
    pub(super) cleaning: Option<usize>,
    /// The request whose reply has been waited for in vain.
    pub(super) overdue: Option<Arc<Message>>,
    /// The requirement that the step at hand tests.
    pub(super) requirement: Option<RequirementId>,
    pub(super) credit: Credit,
    /// The machine may not be where the steps expect it.
    pub astray: bool,
    /// Collects the reports that streaming has gone by, for a caller that compares them.
    pub watch: Option<Vec<Arc<Message>>>,
    /// Something has been sent or awaited on this connection.
    pub(super) connection_used: bool,
    pub(super) has_sent: bool,
    /// Cleanup has tried a new connection already.
    pub(super) has_retried: bool,
    /// A reply has made no sense, so the connection may be of no more use.
    is_garbled: bool,
}

impl<'a> Runner<'a> {
    pub fn new(
        session: &'a mut Session,
        driver: &'a mut Driver,
        fatal: &'a [bool],
        connection_used: bool,
    ) -> Runner<'a> {
        session.witness.findings.clear();
        session.witness.inbox.clear();
        Runner {
            spec: Arc::clone(&session.bench.spec),
            requirement: session.bench.spec.requirement_for(Side::Device, Check::Scenario, None),
            session,
            driver,
            fatal,
            due: Vec::new(),
            cleaning: None,
            overdue: None,
            credit: Credit::default(),
            astray: false,
            watch: None,
            connection_used,
            has_sent: false,
            has_retried: false,
            is_garbled: false,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.session.witness.findings.iter().any(|(requirement, _)| self.fatal[requirement.0])
    }

    /// The judge has found that the message breaks a `must`, so a step need not say so again.
    pub(super) fn is_faulted(&self, message: &Message) -> bool {
        self.session
            .witness
            .broken_by(message)
            .any(|id| self.spec.requirements[id.0].level == Level::Must)
    }

    pub fn ensure_connected(&mut self) -> Result<(), Stop> {
        if self.session.is_connected() { Ok(()) } else { self.reconnect() }
    }

    /// Sends bytes, after keeping whatever cleanup will need. Gives the last message among them.
    pub fn send(&mut self, bytes: &[u8], piece_size: usize) -> Result<Option<Arc<Message>>, Stop> {
        let (effects, messages) = self.session.guard(bytes)?;
        self.catch_up()?;
        let is_held_back = |runner: &Self| {
            effects != Effects::READ_ONLY
                && runner.cleaning.is_none()
                && (runner.astray || runner.has_failed())
        };
        if is_held_back(self) {
            return Err(Stop::Failed);
        }
        let due = self.prepare_cleanup(&messages)?;
        if messages.iter().any(|message| self.is_request(message)) {
            self.outwait_overdue();
        }
        if connection_rules(&self.spec).is_disposable() || self.cleaning.is_some() {
            self.ensure_connected()?;
        }
        if is_held_back(self) {
            return Err(Stop::Failed);
        }
        (self.connection_used, self.has_sent) = (true, true);
        self.due.extend(due);
        self.session.send(self.driver, bytes, piece_size)
    }

    pub fn is_request(&self, message: &Message) -> bool {
        self.spec.kind_of(message).is_some_and(|kind| kind.turn == Turn::Request)
    }

    /// The reply to a request. `accepts` tells which unasked errors need no waiting for a real reply.
    pub fn await_reply(
        &mut self,
        request: &Arc<Message>,
        within: Option<Duration>,
        accepts: impl Fn(&Message) -> bool,
    ) -> Result<Arc<Message>, Stop> {
        let is_first = self.session.last_heard.is_none();
        let budget = self.spec.kind_of(request).and_then(|kind| kind.budget);
        // A wait shorter than the budget would fail a device that is on time. Only cleanup may hurry.
        let limit = match self.cleaning {
            Some(_) if self.overdue.is_some() || self.has_retried || self.is_garbled => GRACE,
            Some(_) => within.or(budget).unwrap_or(GRACE),
            None => within.max(budget).unwrap_or(UNBUDGETED),
        };
        let answers = |seen: &Seen| {
            seen.request.as_ref().is_some_and(|answered| Arc::ptr_eq(answered, request))
        };
        let mut reply = match self.wait_for(clock::now() + limit + MARGIN, answers) {
            Ok(Some(seen)) => seen.message,
            unanswered => {
                self.overdue = Some(Arc::clone(request));
                let silent = self.session.last_heard.is_none()
                    && (self.spec.unreachable.when_silent || self.session.is_serial());
                return Err(match unanswered {
                    Ok(_) | Err(Stop::Closed) if silent => {
                        self.unreachable("sent nothing in reply")
                    }
                    Ok(_) => Stop::TimedOut(format!(
                        "a reply to {} within {}",
                        summary(&self.spec, request),
                        Readable(limit)
                    )),
                    Err(stop) => stop,
                });
            }
        };
        let spec = Arc::clone(&self.spec);
        self.is_garbled |= !reply.is_well_formed();
        // Cleanup looks past an echo too, since all that matters there is whether the machine obeyed.
        let is_cleaning = self.cleaning.is_some();
        let is_provisional = |reply: &Message| {
            spec.kind_of(reply).is_some_and(|kind| kind.unsolicited) && !accepts(reply)
                || is_cleaning && reply.decoding == Decoding::Unknown
        };
        if is_provisional(&reply) {
            let real = self.wait_for(clock::now() + limit.min(GRACE), |seen| {
                answers(seen) && !is_provisional(&seen.message)
            });
            reply = real
                .or_else(|stop| if let Stop::Closed = stop { Ok(None) } else { Err(stop) })?
                .map_or(reply, |seen| seen.message);
        }
        let turned_away = spec.unreachable.when.as_ref().filter(|_| is_first);
        if turned_away.is_some_and(|when| {
            self.session.with_env(|env| when.holds(&env.about(&reply, Some(request))))
        }) {
            return Err(self.unreachable(&format!("answered {}", summary(&spec, &reply))));
        }
        self.settle_cleanup(request, &reply);
        if connection_rules(&spec).is_disposable() {
            self.honour_close(&reply, is_first);
        }
        Ok(reply)
    }

    fn unreachable(&self, what: &str) -> Stop {
        let hint = self.spec.unreachable.hint.as_deref().unwrap_or_default();
        Stop::Unreachable(format!("{} {what}. {hint}", self.session.bench.endpoint))
    }

    /// A request sent on a connection that the server is closing would be lost through no fault of its own.
    fn honour_close(&mut self, reply: &Message, is_first: bool) {
        if connection_rules(&self.spec).is_last(reply) {
            self.session.disconnect(self.driver);
        } else if is_first || reply.stream_end.is_some_and(|end| end < 2 * reply.wire_size as u64) {
            let _ = self.wait_for(clock::now() + SETTLE, |_| false);
        }
    }

    /// The first message that `wanted` picks, or `None` at the deadline. Our own stalls do not count.
    pub fn wait_for(
        &mut self,
        deadline: Time,
        wanted: impl Fn(&Seen) -> bool,
    ) -> Result<Option<Seen>, Stop> {
        let stalled = self.session.witness.stalled;
        let mut is_over = false;
        loop {
            if let Some(index) = self.session.witness.inbox.iter().position(&wanted) {
                return Ok(self.session.witness.inbox.remove(index));
            }
            match () {
                () if self.driver.must_stop() => return Err(Stop::Interrupted),
                () if !self.session.is_connected() => return Err(Stop::Closed),
                () if is_over => return Ok(None),
                () => {}
            }
            self.session.pump(self.driver, deadline + (self.session.witness.stalled - stalled));
            is_over = clock::now() >= deadline + (self.session.witness.stalled - stalled);
        }
    }

    /// Lets time pass, and judges what comes meanwhile.
    pub fn pause(&mut self, duration: Duration) -> Result<(), Stop> {
        let end = clock::now() + duration;
        while clock::now() < end && !self.driver.must_stop() {
            self.session.pump(self.driver, end);
        }
        if self.driver.must_stop() { Err(Stop::Interrupted) } else { Ok(()) }
    }

    /// Takes what has arrived already, so that none of it passes for a reply to what is sent next.
    fn catch_up(&mut self) -> Result<(), Stop> {
        let _ = (0..MAX_BACKLOG).take_while(|_| self.session.pump(self.driver, Time(0))).count();
        if self.driver.must_stop() { Err(Stop::Interrupted) } else { Ok(()) }
    }

    /// Keeps a late reply from being taken for the next request's.
    fn outwait_overdue(&mut self) {
        let Some(request) = self.overdue.clone() else { return };
        let answers = |seen: &Seen| {
            seen.request.as_ref().is_some_and(|answered| Arc::ptr_eq(answered, &request))
        };
        if connection_rules(&self.spec).is_disposable() {
            self.session.disconnect(self.driver);
        } else if self.wait_for(clock::now() + GRACE, answers).is_ok_and(|late| late.is_none()) {
            return;
        }
        self.overdue = None;
    }

    /// A connection that nothing has used yet is as good as a new one.
    pub fn reconnect(&mut self) -> Result<(), Stop> {
        if self.connection_used || !self.session.is_connected() {
            (self.connection_used, self.overdue, self.credit) = (false, None, Credit::default());
            return self.session.reconnect(self.driver).map_err(|error| {
                match self.driver.must_stop() {
                    true => Stop::Interrupted,
                    false => self.fail(Complaint::new("a new connection", error.to_string())),
                }
            });
        }
        Ok(())
    }

    /// Holds something against the step at hand. In cleanup it only stops the steps.
    pub(super) fn fail(&mut self, complaint: Complaint) -> Stop {
        match self.requirement.filter(|_| self.cleaning.is_none()) {
            Some(requirement) => {
                self.session
                    .witness
                    .with_monitor(|monitor| monitor.fail(requirement, |_| complaint));
                Stop::Failed
            }
            None => Stop::Inconclusive(format!(
                "expected {}, but got {}",
                complaint.expected, complaint.actual
            )),
        }
    }

    /// Cleans up, and leaves the connection fit for the next scenario. `own_cleanup` runs first.
    pub fn end(
        mut self,
        result: Result<(), Stop>,
        own_cleanup: impl FnOnce(&mut Self) -> Result<(), Stop>,
    ) -> Ending {
        let requirement = self.requirement;
        let (left_changed, not_restored) = self.clean_up(own_cleanup);
        self.driver.shielded = true;
        if self.session.is_serial() {
            self.outwait_overdue();
            self.session.witness.tick();
        }
        let _ = self.wait_for(clock::now() + SETTLE, |_| false);
        self.driver.shielded = false;
        if (result.is_err() || self.has_failed()) && !self.session.is_serial() {
            self.session.disconnect(self.driver);
        }
        // Where the judge has found nothing to say, the step's own requirement takes the blame.
        self.requirement = requirement;
        let is_about_silence = |(id, _): &(RequirementId, Finding)| {
            let checks = &self.spec.requirements[id.0].checks;
            checks.iter().any(|check| {
                matches!(check, Check::Answered | Check::Deadline | Check::First | Check::Interval)
            })
        };
        let is_explained =
            self.has_failed() || self.session.witness.findings.iter().any(is_about_silence);
        let stop = result.err().map(|stop| match stop {
            Stop::TimedOut(_) | Stop::Closed if is_explained => Stop::Failed,
            Stop::TimedOut(awaited) => self.fail(Complaint::new(awaited, "nothing in that time")),
            Stop::Closed => self.fail(Complaint::new(
                "the connection to stay open",
                "a connection that the device closed",
            )),
            other => other,
        });
        let failure = self
            .session
            .witness
            .findings
            .drain(..)
            .find(|(requirement, _)| self.fatal[requirement.0]);
        Ending { stop, failure, left_changed, not_restored }
    }
}
