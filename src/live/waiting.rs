//! Waits for replies, for other messages, and for time to pass.

use std::sync::Arc;
use std::time::Duration;

use super::runner::{SETTLE, Travel, Wear};
use super::tenure::Parting;
use super::{Runner, Seen, Stop};
use crate::codec::{connection_rules, message_label, summary};
use crate::expr::{Decoding, Message};
use crate::model::effect::Effects;
use crate::model::time::{Readable, Time};
use crate::net::clock;
use crate::spec::{Stage, Turn};

/// Added to every budget, so that the judge sees it run out.
const MARGIN: Duration = Duration::from_millis(50);
/// How long a reply that is overdue, or that may follow an unasked error, is waited for.
const GRACE: Duration = Duration::from_secs(2);
/// The same, while cleanup is waiting to stop the machine.
const SHORT_GRACE: Duration = Duration::from_millis(300);
/// The wait for a reply that has no budget.
const UNBUDGETED: Duration = Duration::from_secs(600);
/// How often a read over UDP is sent again.
const RESENDS: usize = 2;

impl Runner<'_> {
    pub fn is_request(&self, message: &Message) -> bool {
        self.spec.kind_of(message).is_some_and(|kind| kind.turn == Turn::Request)
    }

    /// An error in reply to this request is no alarm, even before anybody awaits it.
    pub fn expect_error(&mut self, request: &Arc<Message>) {
        self.session.witness.alarms.expect_error(request);
    }

    /// A move has ended in an error that was expected. Reads may follow, but a change trips the interlock.
    pub fn forbid_changes(&mut self, error: &Message) {
        self.session.witness.alarms.hold(summary(&self.spec, error));
    }

    /// The reply that tells how a request went. An error that `accepts` picks is no alarm.
    pub fn await_reply(
        &mut self,
        request: &Arc<Message>,
        within: Option<Duration>,
        accepts: impl Fn(&Message) -> bool,
    ) -> Result<Arc<Message>, Stop> {
        let replies = self.await_replies(request, within, accepts)?;
        let is_failure = |it: &&Arc<Message>| self.spec.kind_of(it).is_some_and(|it| it.failure);
        let is_partial = |it: &&Arc<Message>| self.spec.stage_of(request, it) == Stage::Partial;
        let telling = replies.iter().find(is_failure).or(replies.iter().rfind(is_partial));
        telling.or(replies.last()).cloned().ok_or(Stop::Closed)
    }

    /// All the replies to a request, up to its last.
    pub fn await_replies(
        &mut self,
        request: &Arc<Message>,
        within: Option<Duration>,
        accepts: impl Fn(&Message) -> bool,
    ) -> Result<Vec<Arc<Message>>, Stop> {
        let (spec, limit) = (Arc::clone(&self.spec), self.limit_for(request, within));
        let deadline = clock::now() + limit + MARGIN;
        self.driver.show_awaited(Some(message_label(&spec, request).to_owned()));
        let mut replies = Vec::new();
        let last = loop {
            let reply = self.next_reply(request, limit, deadline)?;
            if !spec.more_follow(request, &reply) {
                break self.look_past_error(request, reply, limit, &accepts);
            }
            replies.push(reply);
        };
        self.driver.show_awaited(None);
        self.check_contact(request, &last, deadline)?;
        replies.push(Arc::clone(&last));
        for reply in replies.iter().filter(|reply| accepts(reply)) {
            self.session.witness.alarms.excuse(&spec, reply);
        }
        self.session.witness.alarms.confirm(request);
        let error = replies.iter().find(|it| spec.kind_of(it).is_some_and(|kind| kind.failure));
        self.settle_cleanup(request, error.unwrap_or(&last));
        self.heed_connection(request, &last);
        Ok(replies)
    }

    fn limit_for(&self, request: &Message, within: Option<Duration>) -> Duration {
        let budget = self.spec.kind_of(request).and_then(|kind| {
            Some(kind.budget? + kind.budget_for(Stage::Acknowledgement).unwrap_or_default())
        });
        // A wait shorter than the budget would fail a device that is on time. Only cleanup may hurry.
        if self.is_testing() {
            within.max(budget).unwrap_or(UNBUDGETED)
        } else if self.overdue.is_some() || self.wear > Wear::Sound {
            GRACE
        } else {
            within.or(budget).unwrap_or(GRACE)
        }
    }

    fn next_reply(
        &mut self,
        request: &Arc<Message>,
        limit: Duration,
        deadline: Time,
    ) -> Result<Arc<Message>, Stop> {
        let waited = if self.spec.udp {
            self.wait_for_datagram(request, limit)
        } else {
            self.wait_for(deadline, |seen| seen.answers(request))
        };
        let stop = match waited {
            Ok(Some(seen)) => return Ok(seen.message),
            Ok(None) => {
                let asked = summary(&self.spec, request);
                Stop::TimedOut(format!("a reply to {asked} within {}", Readable(limit)))
            }
            Err(stop) => stop,
        };
        self.overdue = Some(Arc::clone(request));
        if !matches!(stop, Stop::TimedOut(_) | Stop::Closed) {
            return Err(stop);
        }
        let contact = &self.session.witness.contact;
        if !contact.is_made(&self.spec) {
            let stop = self.unreachable(&contact.describe(&self.spec));
            if contact.has_heard_bytes() {
                // The judge names a fault of the line once it knows that the reply is overdue.
                self.session.witness.tick();
            }
            return Err(stop);
        }
        // Nothing is owed for bytes that are no message.
        if request.is_well_formed() {
            self.note_overdue(format!("no reply to {}", summary(&self.spec, request)));
        }
        match stop {
            Stop::TimedOut(what) if self.spec.udp && self.is_testing() => Err(Stop::Inconclusive(
                format!("there was not {what}. A datagram may have been lost"),
            )),
            stop => Err(stop),
        }
    }

    /// Waits twice the budget, so that a late reply shows as late and not as lost.
    /// Only a read is sent again, since the device may have carried out anything else.
    fn wait_for_datagram(
        &mut self,
        request: &Arc<Message>,
        limit: Duration,
    ) -> Result<Option<Seen>, Stop> {
        let mut resends = if self.is_read(request) { RESENDS } else { 0 };
        loop {
            let deadline = clock::now() + limit.saturating_mul(2) + MARGIN;
            let seen = self.wait_for(deadline, |seen| seen.answers(request))?;
            if seen.is_some() || resends == 0 {
                return Ok(seen);
            }
            resends -= 1;
            self.session.write(self.driver, request.wire(), Effects::READ_ONLY);
        }
    }

    /// An error that may come unasked can stand in front of the real reply.
    fn look_past_error(
        &mut self,
        request: &Arc<Message>,
        reply: Arc<Message>,
        limit: Duration,
        accepts: impl Fn(&Message) -> bool,
    ) -> Arc<Message> {
        if !reply.is_well_formed() {
            self.wear = self.wear.max(Wear::Garbled);
        }
        let (spec, is_cleanup) = (Arc::clone(&self.spec), self.phase.is_cleanup());
        // Cleanup looks past an echo too, since all that matters there is whether the machine obeyed.
        let is_provisional = |reply: &Message| {
            spec.kind_of(reply).is_some_and(|kind| kind.unsolicited) && !accepts(reply)
                || is_cleanup && reply.decoding == Decoding::Unknown
        };
        if !is_provisional(&reply) {
            return reply;
        }
        let is_travelling = self.is_testing() && self.travel != Travel::None;
        let grace = if is_travelling { SHORT_GRACE } else { GRACE };
        let is_real = |seen: &Seen| seen.answers(request) && !is_provisional(&seen.message);
        self.linger(clock::now() + limit.min(grace), is_real).map_or(reply, |seen| seen.message)
    }

    /// The run's first reply shows whether the request has reached the service at all.
    fn check_contact(
        &mut self,
        request: &Message,
        reply: &Message,
        deadline: Time,
    ) -> Result<(), Stop> {
        if self.session.is_reached {
            return Ok(());
        }
        let spec = Arc::clone(&self.spec);
        if let Some(cause) = connection_rules(&spec).turned_away(reply)
            && !self.is_own_reply(request, reply)
        {
            return Err(self.unreachable(&format!("answered with {cause}")));
        }
        let is_turned_away = spec.unreachable.when.as_ref().is_some_and(|when| {
            self.session.with_env(|env| when.holds(&env.about(reply, Some(request))))
        });
        if is_turned_away {
            return Err(self.unreachable(&format!("answered {}", summary(&spec, reply))));
        }
        // A device that echoes the request may yet answer it.
        while !self.session.witness.contact.is_made(&spec) {
            if clock::now() >= deadline || !self.session.is_connected() {
                return Err(self.unreachable(&self.session.witness.contact.describe(&spec)));
            }
            self.check_alarm()?;
            self.session.pump(self.driver, deadline);
        }
        self.session.is_reached = true;
        Ok(())
    }

    /// The spec has the service itself answer so, and does not call it a failure.
    fn is_own_reply(&self, request: &Message, reply: &Message) -> bool {
        let is_allowed = self.spec.kind_of(request).is_some_and(|kind| kind.replies.holds(reply));
        let is_particular = self.spec.kind_of(reply).is_some_and(|kind| !kind.matches.is_empty());
        reply.is_well_formed() && is_allowed && is_particular
    }

    /// A request sent on a connection that the device is closing would be lost through no fault of its own.
    fn heed_connection(&mut self, request: &Message, reply: &Message) {
        let rules = connection_rules(&self.spec);
        let is_first = reply.stream_end.is_some_and(|end| end <= reply.wire_size as u64);
        if self.spec.safety.may_close_after.holds(request) {
            self.session.tenure.release();
        } else if rules.is_last(reply) {
            self.session.disconnect(self.driver);
            self.session.tenure.part(Parting::Permitted);
        } else if rules.is_disposable() && is_first && !self.session.tenure.drops_connections() {
            self.linger(clock::now() + SETTLE, |_| false);
        }
    }

    /// The first message that `wanted` picks, or `None` at the deadline. Our own stalls do not count.
    pub fn wait_for(
        &mut self,
        mut deadline: Time,
        wanted: impl Fn(&Seen) -> bool,
    ) -> Result<Option<Seen>, Stop> {
        let mut is_over = false;
        loop {
            if let Some(seen) = self.take_from_inbox(&wanted) {
                return Ok(Some(seen));
            }
            self.check_alarm()?;
            let (stalled, before) = (self.session.witness.stalled, clock::now());
            if !self.session.is_connected() {
                if !self.can_resume() {
                    return Err(self.lost());
                }
                self.resume()?;
                deadline = deadline + clock::now().since(before);
            } else if is_over {
                return Ok(None);
            } else {
                self.session.pump(self.driver, deadline);
                deadline = deadline + (self.session.witness.stalled - stalled);
            }
            is_over = clock::now() >= deadline;
        }
    }

    /// Watches this connection a little longer, whatever has happened.
    pub(super) fn linger(&mut self, until: Time, wanted: impl Fn(&Seen) -> bool) -> Option<Seen> {
        loop {
            let seen = self.take_from_inbox(&wanted);
            let is_over = clock::now() >= until || self.driver.must_stop();
            if seen.is_some() || is_over || !self.session.is_connected() {
                return seen;
            }
            self.session.pump(self.driver, until);
        }
    }

    fn take_from_inbox(&mut self, wanted: impl Fn(&Seen) -> bool) -> Option<Seen> {
        let inbox = &mut self.session.witness.inbox;
        inbox.remove(inbox.iter().position(wanted)?)
    }

    /// Lets time pass, and judges what comes meanwhile.
    pub fn pause(&mut self, duration: Duration) -> Result<(), Stop> {
        let end = clock::now() + duration;
        loop {
            self.check_alarm()?;
            if clock::now() >= end {
                return Ok(());
            }
            self.session.pump(self.driver, end);
        }
    }

    /// Keeps a late reply from being taken for the next request's.
    pub(super) fn outwait_overdue(&mut self) {
        let Some(request) = self.overdue.clone() else { return };
        let is_owed = self.session.witness.owed.iter().any(|owed| Arc::ptr_eq(owed, &request));
        if connection_rules(&self.spec).is_disposable() {
            self.session.disconnect(self.driver);
        } else if (is_owed || !request.is_well_formed())
            && self.linger(clock::now() + GRACE, |seen| seen.answers(&request)).is_none()
            && self.session.is_connected()
        {
            return;
        }
        self.overdue = None;
    }
}
