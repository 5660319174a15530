//! The part of a wait that was the network's, and so is held against neither side.
//!
//! While a request is being sent again, the other side has not got it: that time is taken off.
//! While a reply is lost or has no room, nobody can tell when it was ready: that time is in doubt.

use std::collections::VecDeque;
use std::time::Duration;

use super::Monitor;
use super::holes::Excuse;
use crate::expr::Message;
use crate::model::event::Side;
use crate::model::time::{Readable, Time};
use crate::model::transit::{NOTEWORTHY_WAIT, Transit};

const REMEMBERED: usize = 32;
/// What was held up follows this soon after its way is free. What comes later had another cause.
const FOLLOWS_AT_ONCE: Duration = Duration::from_millis(250);
/// A router that prefers a newer connection has dropped the older one by then.
const SUPERSEDED_WITHIN: Duration = Duration::from_secs(1);

/// A time for which one side waited for the other.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    pub owed_by: Side,
    /// When the message left that the owing side had to receive first, if there is one.
    pub asked: Option<Time>,
    pub from: Time,
    pub to: Time,
}

/// How much of a wait was not the owing side's.
#[derive(Default)]
pub(super) struct Share {
    pub certain: Duration,
    /// Time besides that, which may or may not have been the network's, and why.
    pub doubtful: Option<(Duration, Excuse)>,
}

/// A time during which the bytes of one side did not get through.
struct Holdup {
    sender: Side,
    cause: Cause,
    from: Time,
    /// `None` while it lasts.
    to: Option<Time>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    /// The bytes were last sent at this time.
    Unacknowledged {
        last_sent: Time,
    },
    /// The bytes had surely been sent by this time.
    Missing {
        sent_by: Time,
    },
    WindowClosed,
    Superseded,
}

struct Receipt {
    sender: Side,
    sent: Time,
    at: Time,
}

/// What TCP has shown of one conversation lately. On a sound link it is empty.
#[derive(Default)]
pub(super) struct Network {
    holdups: VecDeque<Holdup>,
    receipts: VecDeque<Receipt>,
}

impl Network {
    #[inline]
    pub fn share_of(&self, wait: Wait) -> Share {
        if self.holdups.is_empty() { Share::default() } else { self.share_of_holdups(wait) }
    }

    fn share_of_holdups(&self, wait: Wait) -> Share {
        let mut share = Share::default();
        // Holdups overlap, as when several segments are sent again, and no moment counts twice.
        let mut certain_spans = Vec::new();
        for holdup in &self.holdups {
            let Some((certain, doubtful, excuse)) = holdup.effect_on(wait) else { continue };
            certain_spans.push((certain.0.max(wait.from), certain.1.min(wait.to)));
            let doubtful = doubtful.1.min(wait.to).since(doubtful.0.max(wait.from));
            if doubtful > share.doubtful.map_or(Duration::ZERO, |(longest, _)| longest) {
                share.doubtful = Some((doubtful, excuse));
            }
        }
        certain_spans.sort_unstable();
        let mut counted_to = wait.from;
        for (from, to) in certain_spans {
            share.certain += to.since(from.max(counted_to));
            counted_to = counted_to.max(to);
        }
        share
    }

    /// Why a request may be unanswered so far through no fault of the other side.
    pub fn excuse_for_silence(&self, request: &Message) -> Option<Excuse> {
        let (owed_by, asked) = (request.from.other(), request.time);
        let wait = Wait { owed_by, asked: Some(asked), from: asked, to: asked };
        let mut lasting = self.holdups.iter().filter(|holdup| holdup.to.is_none());
        lasting.find_map(|holdup| holdup.effect_on(wait)).map(|(.., excuse)| excuse)
    }

    /// Whether the owing side's TCP had the request in time, where the evidence shows it.
    pub fn hint(&self, wait: Wait, budget: Duration) -> Option<String> {
        let (asked, side) = (wait.asked?, wait.owed_by);
        if wait.to.since(asked) < NOTEWORTHY_WAIT {
            return None;
        }
        let mut receipts = self.receipts.iter();
        let receipt = receipts.find(|receipt| receipt.sender != side && receipt.sent >= asked)?;
        let lost = self.share_of(wait).certain;
        let took = receipt.at.since(asked);
        let mut hint = if took.saturating_sub(lost) < budget {
            let took = Readable(took);
            format!(
                "The {side}'s TCP had acknowledged the request within {took}, so it had arrived."
            )
        } else if receipt.sent == asked {
            format!(
                "The {side}'s TCP had not acknowledged the request in that time, or the capture \
                 lacks the acknowledgement. The request was not being sent again."
            )
        } else {
            return None;
        };
        if !lost.is_zero() {
            hint += &format!(" The network's {} is not counted.", Readable(lost));
        }
        Some(hint)
    }

    /// A side that goes on talking was not dropped for a newer connection.
    #[inline]
    pub fn heard(&mut self, sender: Side, now: Time) {
        if !self.holdups.is_empty() {
            self.holdups.retain(|holdup| {
                (holdup.sender, holdup.cause) != (sender, Cause::Superseded)
                    || now.since(holdup.from) < SUPERSEDED_WITHIN
            });
        }
    }

    fn begin(&mut self, sender: Side, cause: Cause, from: Time) {
        if self.holdups.len() == REMEMBERED {
            let ended = self.holdups.iter().position(|holdup| holdup.to.is_some());
            self.holdups.remove(ended.unwrap_or(REMEMBERED - 1));
        }
        self.holdups.push_back(Holdup { sender, cause, from, to: None });
    }

    fn lasting(&mut self, sender: Side) -> impl Iterator<Item = &mut Holdup> {
        self.holdups.iter_mut().filter(move |it| it.sender == sender && it.to.is_none())
    }

    fn unacknowledged(&mut self, sender: Side, since: Time, last_sent: Time) {
        let cause = Cause::Unacknowledged { last_sent };
        let is_same = |holdup: &&mut Holdup| {
            holdup.from == since && matches!(holdup.cause, Cause::Unacknowledged { .. })
        };
        let known = self.lasting(sender).find(is_same);
        match known {
            Some(holdup) if last_sent > since => holdup.cause = cause,
            Some(_) => {}
            None => self.begin(sender, cause, since),
        }
    }

    fn acknowledged(&mut self, receipt: Receipt) {
        for holdup in self.lasting(receipt.sender) {
            if matches!(holdup.cause, Cause::Unacknowledged { .. }) && holdup.from <= receipt.sent {
                holdup.to = Some(receipt.at);
            }
        }
        if self.receipts.len() == REMEMBERED {
            self.receipts.pop_front();
        }
        self.receipts.push_back(receipt);
    }

    fn end(&mut self, sender: Side, now: Time, has_ended: impl Fn(Cause) -> bool) {
        for holdup in self.lasting(sender) {
            if has_ended(holdup.cause) {
                holdup.to = Some(now);
            }
        }
    }
}

type Span = (Time, Time);

impl Holdup {
    /// The span that was surely the network's and the one that may have been, if it bears on the wait.
    fn effect_on(&self, wait: Wait) -> Option<(Span, Span, Excuse)> {
        let (none, end) = ((wait.from, wait.from), self.to.unwrap_or(wait.to));
        if self.sender != wait.owed_by {
            let Some(asked) = wait.asked else { return self.outage_within(wait) };
            // A request that left before the holdup began had got through.
            if asked < self.from {
                return None;
            }
            return match self.cause {
                Cause::Unacknowledged { last_sent } => {
                    let doubtful = if self.to.is_none() { (last_sent, end) } else { none };
                    Some(((self.from, last_sent), doubtful, Excuse::Unacknowledged))
                }
                Cause::Missing { sent_by } => Some(((sent_by, end), none, Excuse::Lost)),
                // A side that does not read what it is sent has only itself to blame.
                Cause::WindowClosed | Cause::Superseded => None,
            };
        }
        if !(end..=end + FOLLOWS_AT_ONCE).contains(&wait.to) {
            return None;
        }
        match self.cause {
            // What follows lost bytes may have to wait until they are through.
            Cause::Unacknowledged { last_sent } if last_sent > self.from => {
                Some((none, (self.from, end), Excuse::Lost))
            }
            Cause::Unacknowledged { .. } => None,
            Cause::Missing { sent_by } => {
                Some(((sent_by, end), (self.from, sent_by), Excuse::Lost))
            }
            Cause::WindowClosed => Some((none, (self.from, end), Excuse::ClosedWindow)),
            Cause::Superseded => Some((none, (self.from, end), Excuse::SecondConnection)),
        }
    }

    /// Bytes that do not get through show that the link is down, and nobody knows since when.
    fn outage_within(&self, wait: Wait) -> Option<(Span, Span, Excuse)> {
        let Cause::Unacknowledged { last_sent } = self.cause else { return None };
        let (none, outage) = ((wait.from, wait.from), (wait.from, self.to.unwrap_or(wait.to)));
        (last_sent > self.from).then_some((none, outage, Excuse::Unacknowledged))
    }
}

impl Monitor<'_> {
    /// Takes what TCP shows about the bytes that `sender` sends.
    pub fn transit(&mut self, sender: Side, transit: Transit) {
        let (network, health, now) =
            (&mut self.conversation.network, &mut self.shared.health, self.time);
        match transit {
            Transit::Resent { since } => {
                health.retransmissions += 1;
                network.unacknowledged(sender, since, now);
            }
            Transit::Repeated => health.retransmissions += 1,
            Transit::Unacknowledged { since } => network.unacknowledged(sender, since, since),
            Transit::Acknowledged { sent, at } => {
                network.acknowledged(Receipt { sender, sent, at })
            }
            Transit::Missing { since } => {
                network.begin(sender, Cause::Missing { sent_by: now }, since)
            }
            Transit::Found => {
                network.end(sender, now, |cause| matches!(cause, Cause::Missing { .. }))
            }
            Transit::WindowClosed => {
                match sender {
                    Side::Host => health.windows_closed_by_device += 1,
                    Side::Device => health.windows_closed_by_host += 1,
                }
                network.begin(sender, Cause::WindowClosed, now);
            }
            Transit::WindowOpened => network.end(sender, now, |cause| cause == Cause::WindowClosed),
            Transit::ResetIgnored => health.resets_ignored += 1,
            Transit::Superseded if sender == Side::Host && self.spec.one_connection_per_host => {
                network.begin(Side::Device, Cause::Superseded, now);
            }
            Transit::Superseded => {}
            Transit::MayClose => {
                self.conversation.pending[sender.other()].release();
            }
        }
    }
}
