//! Asks the system how the bytes that we wrote to a TCP connection have fared. Only Linux tells.

use std::net::SocketAddr;
use std::time::Duration;

use crate::model::event::{End, EventKind, Transport};
use crate::model::time::Time;
use crate::model::transit::{NOTEWORTHY_WAIT, Transit};

/// A receiver may put off its acknowledgement for less than this.
const OVERDUE: Duration = Duration::from_millis(250);
/// Bounds the events of one look.
const MAX_TOLD: u32 = 64;

/// What the system knows of a connection's sending half.
#[derive(Clone, Copy, Default)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(super) struct Sending {
    pub has_unacknowledged: bool,
    pub is_window_closed: bool,
    /// Since the connection opened.
    pub retransmissions: u32,
    pub since_last_sent: Duration,
    pub since_last_ack: Duration,
    /// How long an acknowledgement may take before the bytes are sent again.
    pub timeout: Duration,
}

/// Follows a connection on which we are `End::A`. A prompt reply costs no call to the system.
#[derive(Default)]
pub struct Delivery {
    ends: Option<(SocketAddr, SocketAddr)>,
    /// The times of the first and the last write that are not known to have arrived.
    unconfirmed: Option<(Time, Time)>,
    retransmissions: u32,
    is_stuck: bool,
    is_window_closed: bool,
}

impl Delivery {
    pub fn of(transport: &Transport) -> Delivery {
        match *transport {
            Transport::Tcp { a, b } => Delivery { ends: Some((a, b)), ..Delivery::default() },
            _ => Delivery::default(),
        }
    }

    /// What must be told of our own bytes, and with which times, before this event of the link.
    pub fn before(&mut self, time: Time, from: End, kind: &EventKind<'_>) -> Vec<(Time, Transit)> {
        let news = self.look(time);
        match (kind, from) {
            (EventKind::Bytes(_), End::A) => {
                let first = self.unconfirmed.map_or(time, |(first, _)| first);
                self.unconfirmed = Some((first, time));
            }
            (EventKind::Bytes(_), End::B) if !self.is_stuck && !self.is_window_closed => {
                self.unconfirmed = None;
            }
            (EventKind::Retired, _) => *self = Delivery::default(),
            _ => {}
        }
        news
    }

    /// What must be told before deadlines are judged at `now`.
    pub fn look(&mut self, now: Time) -> Vec<(Time, Transit)> {
        let Some(((ours, theirs), (first, _))) = self.ends.zip(self.unconfirmed) else {
            return Vec::new();
        };
        if now.since(first) < NOTEWORTHY_WAIT {
            return Vec::new();
        }
        match ask(ours, theirs) {
            Some(sending) => self.news_in(sending, super::clock::now(), now),
            None => Vec::new(),
        }
    }

    /// The system answered at `asked`. Nothing is dated after `now`, the time of the event at hand.
    fn news_in(&mut self, sending: Sending, asked: Time, now: Time) -> Vec<(Time, Transit)> {
        let mut news = Vec::new();
        let Some((first, last)) = self.unconfirmed else { return news };
        let last_sent = (asked - sending.since_last_sent).min(now).max(first);
        let resent = sending.retransmissions.wrapping_sub(self.retransmissions);
        self.retransmissions = sending.retransmissions;
        if sending.is_window_closed != self.is_window_closed {
            self.is_window_closed = sending.is_window_closed;
            let change =
                if self.is_window_closed { Transit::WindowClosed } else { Transit::WindowOpened };
            news.push((now, change));
        }
        if self.is_window_closed {
            // The device is not reading, which is no fault of the network.
            self.unconfirmed = Some((now, now));
            return news;
        }
        for _ in 0..resent.min(MAX_TOLD) {
            self.is_stuck = true;
            news.push((last_sent, Transit::Resent { since: first }));
        }
        if !sending.has_unacknowledged {
            // A reply is an acknowledgement too, so the last may be later than the one that counts.
            let at = (asked - sending.since_last_ack).min(last_sent + sending.timeout);
            news.push((now, Transit::Acknowledged { sent: last, at: at.min(now).max(last) }));
            self.unconfirmed = None;
            self.is_stuck = false;
        } else if !self.is_stuck && now.since(last) > OVERDUE {
            self.is_stuck = true;
            news.push((now, Transit::Unacknowledged { since: first }));
        }
        news
    }
}

#[cfg(target_os = "linux")]
use super::socket_diag::ask;

#[cfg(not(target_os = "linux"))]
fn ask(_: SocketAddr, _: SocketAddr) -> Option<Sending> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: u64) -> Time {
        Time(0) + Duration::from_millis(millis)
    }

    #[test]
    fn a_request_that_is_sent_again_is_told_until_it_arrives() {
        let mut delivery = Delivery::default();
        assert!(delivery.before(at(1000), End::A, &EventKind::Bytes(b"ask")).is_empty());
        let mut sending = Sending {
            has_unacknowledged: true,
            retransmissions: 1,
            since_last_sent: Duration::from_millis(100),
            timeout: Duration::from_millis(400),
            ..Sending::default()
        };
        let resent = Transit::Resent { since: at(1000) };
        assert_eq!(delivery.news_in(sending, at(1300), at(1300)), [(at(1200), resent)]);

        sending.has_unacknowledged = false;
        sending.retransmissions = 2;
        let acknowledged = Transit::Acknowledged { sent: at(1000), at: at(1700) };
        let news = delivery.news_in(sending, at(1700), at(1700));
        assert_eq!(news, [(at(1600), resent), (at(1700), acknowledged)]);
    }

    #[test]
    fn a_device_that_does_not_read_gets_no_excuse() {
        let mut delivery = Delivery::default();
        delivery.before(at(0), End::A, &EventKind::Bytes(b"ask"));
        let sending =
            Sending { has_unacknowledged: true, is_window_closed: true, ..Sending::default() };
        assert_eq!(delivery.news_in(sending, at(900), at(900)), [(at(900), Transit::WindowClosed)]);
    }
}
