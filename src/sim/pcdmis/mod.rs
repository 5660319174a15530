//! A CMM under PC-DMIS in Valisys mode, with an indexing head and a rotary table.

mod axes;
mod command;
mod fault;
mod input;
mod machine;
mod readout;
mod settings;
#[cfg(test)]
mod symptoms;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::Duration;

use self::command::Command;
pub use self::fault::Fault;
use self::input::{Input, LineReader};
use self::machine::{Answer, Machine};
use super::device::{Device, Uptime};
use super::journal::{Class, Journal};
use super::outbox::{Action, Delivery, Outbox};

pub const DEFAULT_PORT: u16 = 5440;
const ERROR_DELAY: Duration = Duration::from_millis(500);
/// How often a waiting reply looks for a Ctrl-C that came on another connection.
const ABORT_CHECK: Duration = Duration::from_millis(20);
const MAX_BACKLOG: usize = 10_000;
/// Where the faults of those names set in.
const SHORT_LINE: usize = 80;
const WORN_OUT_AFTER: u32 = 256;
const TYPING_TIMEOUT: Duration = Duration::from_millis(500);
const JOB_TIMEOUT: Duration = Duration::from_secs(2);
const TURNS_AWAY_FOR: Duration = Duration::from_millis(300);

pub struct Cmm {
    fault: Option<Fault>,
    journal: Journal,
    machine: Machine,
    connections: u64,
    /// The connection that sent the latest CH, until it sends CF or closes.
    owner: Option<u64>,
    first_owner: Option<u64>,
    aborts: u64,
    /// When the last connection that was served ended.
    last_goodbye: Option<Uptime>,
}

struct Request {
    line: String,
    command: Command,
    /// The count of Ctrl-Cs when it arrived: any later one cancels it, if it moves or waits.
    aborts: u64,
}

#[derive(Default)]
pub struct Session {
    id: u64,
    reader: LineReader,
    backlog: VecDeque<Request>,
    waiting: Option<(Request, Answer)>,
    /// What to do before the host has said anything.
    greeting: Option<Action>,
    turned_away: bool,
    last_heard: Uptime,
    commands_in_job: u32,
    released: bool,
    after_unknown: bool,
}

impl Cmm {
    pub fn new(fault: Option<Fault>, journal: Journal) -> Cmm {
        Cmm {
            fault,
            journal,
            machine: Machine::new(fault),
            connections: 0,
            owner: None,
            first_owner: None,
            aborts: 0,
            last_goodbye: None,
        }
    }

    fn has(&self, fault: Fault) -> bool {
        self.fault == Some(fault)
    }

    fn accept(&mut self, session: &mut Session, line: &str, now: Uptime) {
        if self.has(Fault::LongTextOverflows)
            && let Some((head, tail)) = line.split_at_checked(SHORT_LINE)
            && !tail.is_empty()
        {
            self.enqueue(session, head, now);
            self.enqueue(session, tail, now);
        } else {
            self.enqueue(session, line, now);
        }
    }

    fn enqueue(&mut self, session: &mut Session, line: &str, now: Uptime) {
        let command = Command::parse(line);
        self.journal.request(now, command.class(), line);
        session.backlog.push_back(Request { line: line.to_owned(), command, aborts: self.aborts });
    }

    fn abort(&mut self, session: &Session, now: Uptime, out: &mut Outbox) {
        self.journal.request(now, Class::Motion, "Ctrl-C");
        match self.fault {
            Some(Fault::CtrlCIgnored) => return,
            Some(Fault::CtrlCUnheard) if session.waiting.is_some() => return,
            Some(Fault::CtrlCEndsJob) => self.owner = None,
            Some(Fault::CtrlCEf | Fault::CtrlCEfLate) => {
                out.push(now, Action::Write("EFCancelled\r".into()))
            }
            _ => {}
        }
        self.aborts += 1;
        self.machine.abort(now);
    }

    /// Reports an error unasked, and stops. The machine still obeys whoever drives on.
    fn raise_alarm(&mut self, text: &str, now: Uptime, out: &mut Outbox) {
        self.machine.stop(now);
        self.machine.alarm = true;
        self.observe(now);
        out.push(now, Action::Write(format!("EF{text}\r").into()));
    }

    fn cancelled(&self, request: &Request) -> bool {
        request.aborts != self.aborts
            && matches!(request.command.class(), Class::Motion | Class::Operator)
    }

    /// Decides whether this connection may give this command, and keeps track of who has the machine.
    fn admit(&mut self, session: &mut Session, request: &Request) -> Result<(), &'static str> {
        let after_unknown =
            std::mem::replace(&mut session.after_unknown, request.command == Command::Unknown);
        let reconnected = self.first_owner.is_some_and(|first| first != session.id);
        session.commands_in_job = session.commands_in_job.saturating_add(1);
        match (request.command, self.fault) {
            (command, Some(fault)) if fault.refuses_line(command, &request.line) => {
                return Err("Unknown command");
            }
            (_, Some(Fault::UnknownJams)) if after_unknown => return Err("Parser out of step"),
            (Command::ReadPosition, Some(Fault::WearsOut))
                if session.commands_in_job > WORN_OUT_AFTER =>
            {
                return Err("Out of memory");
            }
            (Command::Allocate, Some(Fault::ChFailsAfterCf)) if session.released => {
                return Err("Execution has ended");
            }
            (Command::Allocate, Some(Fault::ChFailsAfterReconnect)) if reconnected => {
                return Err("Machine is in use");
            }
            (Command::Allocate, _) => {
                if self.owner.replace(session.id) != Some(session.id) {
                    self.machine.in_sequence = false;
                }
                self.first_owner.get_or_insert(session.id);
                session.commands_in_job = 0;
            }
            (Command::Unknown, _) => {}
            _ if self.owner != Some(session.id) => return Err("Not allocated: send CH first"),
            (Command::Release, _) => {
                self.owner = None;
                session.released = true;
            }
            _ if self.cancelled(request) => return Err("Aborted"),
            _ => {}
        }
        Ok(())
    }

    /// Answers a command, or leaves it waiting for the machine.
    fn begin(&mut self, session: &mut Session, request: Request, now: Uptime, out: &mut Outbox) {
        match (request.command, self.fault) {
            (Command::BeginSequence, Some(Fault::EmergencyStop)) if !self.machine.alarm => {
                self.raise_alarm("Emergency stop", now, out);
            }
            (Command::HostUnits(_), Some(Fault::ErrorShowing)) if !self.machine.alarm => {
                self.raise_alarm("Air pressure low", now, out);
            }
            _ => {}
        }
        let admitted = self.admit(session, &request);
        match admitted.and_then(|()| self.machine.execute(request.command, now)) {
            Ok(answer) if answer.at > now => session.waiting = Some((request, answer)),
            Ok(answer) => self.send(&request, &answer.text, now, out),
            Err(text) => self.send(&request, &format!("EF{text}"), now, out),
        }
    }

    fn send(&self, request: &Request, reply: &str, now: Uptime, out: &mut Outbox) {
        let Request { line, command, .. } = request;
        let (bytes, delivery) = match self.fault {
            Some(fault) => (fault.frame(command, line, reply), fault.delivery(command)),
            None => (format!("{reply}\r"), Delivery::Prompt),
        };
        out.reply(now, bytes.into(), delivery);
        if *command == Command::Release && self.has(Fault::HangsUp) {
            out.push(now, Action::Close);
        }
    }
}

impl Device for Cmm {
    type Session = Session;

    fn connect(&mut self, now: Uptime) -> Session {
        self.connections += 1;
        let mut session = Session { id: self.connections, ..Session::default() };
        let too_soon = self.last_goodbye.is_some_and(|then| now < then + TURNS_AWAY_FOR);
        match self.fault {
            Some(Fault::OtherService) => {
                session.greeting = Some(Action::Write("220 mail service ready\r\n".into()));
            }
            Some(Fault::TurnsAway) if too_soon => {
                session.greeting = Some(Action::Close);
                session.turned_away = true;
            }
            Some(Fault::LfKept) => session.reader.keep_filler(),
            _ => {}
        }
        session
    }

    fn receive(&mut self, session: &mut Session, bytes: &[u8], now: Uptime, out: &mut Outbox) {
        if self.has(Fault::TypingTimesOut) && now > session.last_heard + TYPING_TIMEOUT {
            session.reader.forget_line();
        }
        if self.has(Fault::PauseEndsJob) && now > session.last_heard + JOB_TIMEOUT {
            self.owner = None;
        }
        session.last_heard = now;
        let mut lines = 0;
        for byte in bytes {
            match session.reader.push(*byte) {
                None => continue,
                Some(Input::Abort) => self.abort(session, now, out),
                Some(Input::Overflow) => self.accept(session, "(a line that is too long)", now),
                Some(Input::Line(_)) if lines > 0 && self.has(Fault::SecondInSegmentRefused) => {
                    self.accept(session, "(a line that was overrun)", now);
                }
                Some(Input::Line(line)) => self.accept(session, &line, now),
            }
            lines += 1;
            self.poll(session, now, out);
        }
        if self.has(Fault::BytewiseRefused) {
            session.reader.forget_line();
        }
    }

    fn poll(&mut self, session: &mut Session, now: Uptime, out: &mut Outbox) -> Option<Uptime> {
        if let Some(greeting) = session.greeting.take() {
            out.push(now, greeting);
        }
        loop {
            // Only the host that has the machine hears of it.
            let is_owner = self.owner == Some(session.id);
            let collision = if is_owner { self.machine.collision() } else { None };
            if let Some(at) = collision.filter(|at| *at <= now) {
                // The EF stands in for the reply to a command that was waiting.
                self.machine.stop(at);
                self.raise_alarm("Unexpected probe hit", now, out);
                session.waiting = None;
                continue;
            }
            self.observe(now);
            if let Some((request, answer)) = &session.waiting {
                if self.cancelled(request) {
                    let delay =
                        if self.has(Fault::CtrlCEfLate) { ERROR_DELAY } else { Duration::ZERO };
                    self.send(request, "EFAborted", now + delay, out);
                } else if answer.at <= now {
                    self.send(request, &answer.text, now, out);
                } else {
                    return Some(answer.at.min(now + ABORT_CHECK));
                }
                session.waiting = None;
            }
            let Some(request) = session.backlog.pop_front() else { return collision };
            self.begin(session, request, now, out);
        }
    }

    fn room(&self, session: &Session) -> usize {
        MAX_BACKLOG.saturating_sub(session.backlog.len())
    }

    fn owes_reply(&self, session: &Session) -> bool {
        session.waiting.is_some()
    }

    fn disconnect(&mut self, session: Session, now: Uptime) {
        if self.owner == Some(session.id) {
            self.owner = None;
            self.machine.in_sequence = false;
        }
        if !session.turned_away {
            self.last_goodbye = Some(now);
        }
        self.observe(now);
    }

    fn observe(&mut self, now: Uptime) {
        self.journal.state(now, || self.machine.state(now, self.owner.is_some()));
    }
}
