//! A Yaskawa MPiec controller that runs the function block `Read_GCode_Stream`.

mod axes;
mod block;
mod fault;
mod reader;
mod status;
mod stream;
#[cfg(test)]
mod tests;

use std::time::Duration;

use serde_json::json;

pub use self::fault::Fault;
use self::stream::Stream;
use super::device::{Device, Uptime};
use super::journal::{Class, Journal};
use super::outbox::{Action, LATE, Outbox};

const STATUS_INTERVAL: Duration = Duration::from_millis(20);
/// When the faults that cut off the status begin.
const BREAKDOWN: Duration = Duration::from_millis(100);
const STALL: Duration = Duration::from_millis(1500);

pub struct Controller {
    fault: Option<Fault>,
    journal: Journal,
    /// It serves one host: only the connection with this number is live.
    connections: u64,
    stream: Stream,
}

pub struct Session {
    id: u64,
    opened: Uptime,
    next_status: Uptime,
    sent: u64,
}

impl Controller {
    pub fn new(fault: Option<Fault>, journal: Journal) -> Controller {
        Controller { fault, journal, connections: 0, stream: Stream::new(fault) }
    }

    fn is_quiet(&self, age: Duration) -> bool {
        match self.fault {
            Some(Fault::Silent) => true,
            Some(Fault::Late) => age < LATE,
            Some(Fault::Stall) => (BREAKDOWN..BREAKDOWN + STALL).contains(&age),
            Some(Fault::SilentWhileMoving) => self.stream.is_moving(),
            Some(Fault::Hangs) => age >= BREAKDOWN,
            _ => false,
        }
    }

    fn datagrams(&self, sent: u64) -> Vec<Vec<u8>> {
        let mut status = self.stream.status();
        if let Some(fault) = self.fault {
            fault.distort(&mut status, sent);
        }
        let mut datagrams = vec![status.encode()];
        match self.fault {
            Some(Fault::ShortPacket) => datagrams[0].truncate(352),
            Some(Fault::LongPacket) => datagrams[0].resize(368, 0),
            Some(Fault::Floods) => datagrams.resize(51, vec![0xAA; 512]),
            _ => {}
        }
        datagrams
    }
}

impl Device for Controller {
    type Session = Session;

    fn connect(&mut self, now: Uptime) -> Session {
        self.stream.advance(now);
        self.stream = self.stream.successor();
        self.connections += 1;
        Session { id: self.connections, opened: now, next_status: now, sent: 0 }
    }

    fn receive(&mut self, session: &mut Session, bytes: &[u8], now: Uptime, _: &mut Outbox) {
        self.journal.request(now, Class::Motion, &String::from_utf8_lossy(bytes));
        if session.id == self.connections {
            self.stream.receive(bytes, now);
        }
    }

    fn poll(&mut self, session: &mut Session, now: Uptime, out: &mut Outbox) -> Option<Uptime> {
        self.observe(now);
        let age = now.saturating_sub(session.opened);
        if session.id != self.connections || self.fault == Some(Fault::Closes) && age >= BREAKDOWN {
            out.push(now, Action::Close);
            return None;
        }
        if now >= session.next_status {
            let on_schedule = session.next_status + STATUS_INTERVAL;
            session.next_status =
                if on_schedule > now { on_schedule } else { now + STATUS_INTERVAL };
            if !self.is_quiet(age) {
                for datagram in self.datagrams(session.sent) {
                    out.push(now, Action::Status(datagram));
                }
                session.sent += 1;
            }
        }
        Some(session.next_status)
    }

    fn room(&self, _: &Session) -> usize {
        self.stream.room()
    }

    fn observe(&mut self, now: Uptime) {
        self.stream.advance(now);
        self.journal.state(now, || json!({ "moving": self.stream.is_moving() }));
    }
}
