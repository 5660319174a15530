//! Judges "after A, B within T".

use super::deadlines::Punctuality;
use super::evidence::Complaint;
use super::network::Wait;
use super::unexercised::Skip;
use super::{Monitor, Ruling, Trace};
use crate::codec::connection_rules;
use crate::expr::{Env, Expr, Message, Stored};
use crate::model::event::Side;
use crate::model::time::{Readable, Time};
use crate::spec::FollowUp;

const MAX_WAITS: usize = 1024;

/// One A whose B has not come.
pub(super) struct Awaited {
    follow_up: usize,
    since: Time,
    /// The values of the rule's `keep`.
    kept: Vec<Stored>,
    trigger: Message,
}

/// Oldest first.
#[derive(Default)]
pub(super) struct Waits(Vec<Awaited>);

impl Waits {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// A wait that is under way is not begun again. False when there is no room.
    fn start(&mut self, follow_up: usize, kept: Vec<Stored>, trigger: &Message) -> bool {
        if self.0.iter().any(|wait| wait.follow_up == follow_up && wait.kept == kept) {
            return true;
        }
        if self.0.len() >= MAX_WAITS {
            return false;
        }
        self.0.push(Awaited { follow_up, since: trigger.time, kept, trigger: trigger.clone() });
        true
    }

    fn call_off(&mut self, follow_up: usize) {
        self.0.retain(|wait| wait.follow_up != follow_up);
    }
}

impl Monitor<'_> {
    #[inline]
    fn waits(&mut self) -> &mut Waits {
        if connection_rules(self.spec).is_disposable() {
            &mut self.device.waits
        } else {
            &mut self.conversation.waits
        }
    }

    pub(super) fn start_wait(&mut self, follow_up: usize, kept: Vec<Stored>, trigger: &Message) {
        if !self.waits().start(follow_up, kept, trigger) {
            let limit =
                format!("more than {MAX_WAITS} messages were waiting for their `followed_by`");
            self.shared.holes.limit(&limit, &self.shared.source, self.place);
        }
    }

    pub(super) fn call_off(&mut self, follow_up: usize) {
        self.waits().call_off(follow_up);
    }

    /// A B has come. The waits that had run out were taken away before.
    pub(super) fn end_waits(
        &mut self,
        follow_up: usize,
        until: Option<&Expr>,
        messages: [Option<&Message>; 3],
    ) {
        let requirement = self.spec.follow_ups[follow_up].requirement;
        for wait in std::mem::take(&mut self.waits().0) {
            let env = Env { messages, variables: &wait.kept, ..self.env() };
            let is_awaited = match until {
                _ if wait.follow_up != follow_up => Some(false),
                Some(until) => until.node.test(&env),
                None => Some(true),
            };
            match is_awaited {
                Some(false) => self.waits().0.push(wait),
                Some(true) if wait.trigger.timed => self.pass(requirement),
                Some(true) => self.tally.skip(requirement, Skip::Untimed),
                // It may have been the one, so nothing can be said of this wait any more.
                None => {
                    self.tally.skip_unknown(requirement, || "its `until`".to_owned());
                    self.trace(Trace::Ruled { requirement, ruling: Ruling::Unknown });
                }
            }
        }
    }

    /// Judges the waits that have run out by now. `arrival` is the message that has just come.
    #[inline]
    pub(super) fn expire_waits(&mut self, arrival: Option<&Message>) {
        if self.spec.follow_ups.is_empty() {
            return;
        }
        for wait in std::mem::take(&mut self.waits().0) {
            let rule = &self.spec.follow_ups[wait.follow_up];
            let owed_by = self.spec.requirements[rule.requirement.0].side;
            let asked = if wait.trigger.from == owed_by { None } else { Some(wait.since) };
            let span = Wait { owed_by, asked, from: wait.since, to: self.time };
            match self.punctuality(span, rule.within) {
                None | Some(Punctuality::OnTime) => self.waits().0.push(wait),
                Some(punctuality) => self.record(Some(rule.requirement), punctuality, |monitor| {
                    let waited = Readable(monitor.time.since(wait.since));
                    let has_come = arrival.is_some_and(|arrival| rule.followed_by.holds(arrival));
                    let actual = if has_come && rule.until.is_none() {
                        format!("it came after {waited}")
                    } else {
                        format!("none in {waited}")
                    };
                    monitor.complaint_of_wait(rule, &wait, actual)
                }),
            }
        }
    }

    /// `side` is the first to close. What the other side owes, it can no longer send.
    pub(super) fn close_waits(&mut self, side: Side) {
        for wait in std::mem::take(&mut self.conversation.waits.0) {
            let rule = &self.spec.follow_ups[wait.follow_up];
            if self.spec.requirements[rule.requirement.0].side == side {
                self.fail(rule.requirement, |monitor| {
                    let actual = format!("none before the {side} closed the connection");
                    monitor.complaint_of_wait(rule, &wait, actual)
                });
            }
        }
    }

    fn complaint_of_wait(&self, rule: &FollowUp, wait: &Awaited, actual: String) -> Complaint {
        let mut awaited = self.spec.labels_of(&rule.followed_by);
        if let Some(until) = &rule.until {
            awaited += &format!(" with {until}");
        }
        let trigger = self.quote(&wait.trigger);
        let expected = format!("{awaited} within {} of {trigger}", Readable(rule.within));
        Complaint::new(expected, actual).about(&wait.trigger)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(nanos: i64) -> Message {
        Message { time: Time(nanos), ..Message::new(Side::Host) }
    }

    #[test]
    fn a_wait_is_begun_once_for_each_kept_value() {
        let mut waits = Waits::default();
        for (follow_up, kept, time) in [(0, 1, 10), (0, 1, 20), (0, 2, 30), (1, 1, 40)] {
            assert!(waits.start(follow_up, vec![Stored::Int(kept)], &at(time)));
        }
        let since = |waits: &Waits| Vec::from_iter(waits.0.iter().map(|wait| wait.since.0));
        assert_eq!(since(&waits), [10, 30, 40]);
        waits.call_off(0);
        assert_eq!(since(&waits), [40]);
    }

    #[test]
    fn their_number_is_bounded() {
        let mut waits = Waits::default();
        let started = (0..2000).filter(|kept| waits.start(0, vec![Stored::Int(*kept)], &at(0)));
        assert_eq!(started.count(), MAX_WAITS);
    }
}
