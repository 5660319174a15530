//! One channel's Service Interface, and the NC program that asks it for square roots.

use std::time::Duration;

use super::Fault;
use super::ams::{AdsError, Cursor};
use crate::sim::device::Uptime;
use crate::sim::outbox::LATE;

pub const TEXT_BYTES: usize = 128;
pub const SQUARE_ROOT: &str = "560AACBF-6335-44a9-895A-8B27F3ED5E47";
const OTHER_SERVICE: &str = "7D1E44B0-2C9A-4f63-B815-03A6C95E12F8";
/// The time between one request's end and the next request.
const PAUSE: Duration = Duration::from_millis(120);
/// After this many requests the program asks without a pause, and only for square roots.
const UNHURRIED_REQUESTS: usize = 12;
/// How long the program waits for the other service.
const PATIENCE: Duration = Duration::from_millis(250);
const SECOND_SERVICE_DELAY: Duration = Duration::from_millis(100);
/// How long the faults that keep REQUEST_STATE do so.
const KEPT: Duration = Duration::from_secs(10);
const REQUESTS: [(&str, &str); 8] = [
    (SQUARE_ROOT, "3"),
    (SQUARE_ROOT, "-4"),
    (SQUARE_ROOT, "16"),
    (OTHER_SERVICE, "tool 7"),
    (SQUARE_ROOT, "2.25"),
    (SQUARE_ROOT, "0"),
    (SQUARE_ROOT, "-0.5"),
    (SQUARE_ROOT, "1024"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Uuid,
    Request,
    RequestState,
    Response,
    ResponseState,
}

impl Variable {
    pub const ALL: [Variable; 5] =
        [Self::Uuid, Self::Request, Self::RequestState, Self::Response, Self::ResponseState];

    pub fn name(self) -> &'static str {
        match self {
            Variable::Uuid => "V.G.SERVICE.UUID",
            Variable::Request => "V.G.SERVICE.REQUEST",
            Variable::RequestState => "V.G.SERVICE.REQUEST_STATE",
            Variable::Response => "V.G.SERVICE.RESPONSE",
            Variable::ResponseState => "V.G.SERVICE.RESPONSE_STATE",
        }
    }

    pub fn is_text(self) -> bool {
        !matches!(self, Variable::RequestState | Variable::ResponseState)
    }
}

/// What is to happen next without the host doing anything.
#[derive(Clone, Copy)]
enum Step {
    Ask,
    GiveUp,
    /// Somebody else answers.
    Answer,
    Finish,
}

#[derive(Default)]
pub struct Channel {
    fault: Option<Fault>,
    runs_program: bool,
    next: Option<(Uptime, Step)>,
    asked: usize,
    uuid: Vec<u8>,
    request: Vec<u8>,
    response: Vec<u8>,
    request_state: u32,
    response_state: u32,
}

impl Channel {
    pub fn new(fault: Option<Fault>, runs_program: bool) -> Channel {
        let next = runs_program.then_some((Uptime::ZERO, Step::Ask));
        Channel { fault, runs_program, next, ..Channel::default() }
    }

    pub fn advance(&mut self, now: Uptime) {
        while let Some((at, step)) = self.next.take_if(|(at, _)| *at <= now) {
            match step {
                Step::Ask => {
                    let (uuid, request) = self.next_request();
                    self.ask(uuid, request, at);
                }
                Step::GiveUp => self.set_request_state(0, at),
                Step::Answer => self.set_response_state(1, at),
                Step::Finish => self.finish(at),
            }
        }
    }

    fn next_request(&self) -> (&'static str, &'static str) {
        match REQUESTS[self.asked % REQUESTS.len()] {
            _ if self.fault == Some(Fault::Production) => (SQUARE_ROOT, "CLAMP OPEN?"),
            (OTHER_SERVICE, _) if self.asked >= UNHURRIED_REQUESTS => (SQUARE_ROOT, "81"),
            request => request,
        }
    }

    fn ask(&mut self, uuid: &str, request: &str, now: Uptime) {
        self.uuid = uuid.into();
        if self.fault == Some(Fault::UuidCut) {
            self.uuid.truncate(32);
        }
        self.request = request.into();
        self.asked += 1;
        self.set_request_state(1, now);
        if uuid != SQUARE_ROOT {
            self.next = Some((now + PATIENCE, Step::GiveUp));
        } else if self.fault == Some(Fault::SecondService) {
            self.next = Some((now + SECOND_SERVICE_DELAY, Step::Answer));
        }
    }

    /// What a faulty controller does once a variable has been read.
    pub fn after_read(&mut self, variable: Variable, now: Uptime) {
        match (variable, self.fault) {
            (Variable::Request, Some(Fault::ReadEmptiesRequest)) => self.request.clear(),
            (Variable::Response, Some(Fault::ReadEmptiesResponse)) => self.empty_response(),
            (Variable::Request, Some(Fault::Withdraws)) if self.uuid == SQUARE_ROOT.as_bytes() => {
                self.ask(OTHER_SERVICE, "tool 7", now);
            }
            _ => {}
        }
    }

    /// What a faulty controller does when a client leaves.
    pub fn after_disconnect(&mut self) {
        match self.fault {
            Some(Fault::DisconnectDropsRequest) => self.request_state = 0,
            Some(Fault::DisconnectEmptiesResponse) => self.empty_response(),
            _ => {}
        }
    }

    pub fn empty_response(&mut self) {
        self.response.clear();
    }

    /// The value for a host that has room for `room` bytes. Text is padded with NULs.
    pub fn read(&self, variable: Variable, room: usize) -> Result<Vec<u8>, AdsError> {
        let mut value = match variable {
            Variable::Uuid => self.uuid.clone(),
            Variable::Request => self.request.clone(),
            Variable::Response => self.response.clone(),
            Variable::RequestState => self.request_state.to_le_bytes().into(),
            Variable::ResponseState => self.response_state.to_le_bytes().into(),
        };
        match (variable, self.fault) {
            (Variable::Request, Some(Fault::LongRequest))
            | (Variable::Response, Some(Fault::LongResponse)) => {
                value.resize(140, b' ');
                value.push(0);
            }
            (_, Some(Fault::IgnoresReadLength)) if !variable.is_text() => value.resize(8, 0),
            _ if value.len() > room => return Err(AdsError::BadSize),
            _ if variable.is_text() => value.resize(room.min(TEXT_BYTES), 0),
            _ => {}
        }
        Ok(value)
    }

    pub fn write(&mut self, variable: Variable, value: &[u8], now: Uptime) -> Result<(), AdsError> {
        let number = || value.try_into().map(u32::from_le_bytes).map_err(|_| AdsError::BadSize);
        let fault = self.fault;
        let text = |old: &[u8]| match (Cursor(value).text(), fault) {
            (text, _) if text.len() > TEXT_BYTES => Err(AdsError::BadSize),
            (text, Some(fault)) => Ok(fault.garble(variable, old, text.to_vec())),
            (text, None) => Ok(text.to_vec()),
        };
        match variable {
            Variable::Uuid => self.uuid = text(&self.uuid)?,
            Variable::Request => self.request = text(&self.request)?,
            Variable::Response => self.response = text(&self.response)?,
            Variable::RequestState => self.set_request_state(number()?, now),
            Variable::ResponseState => self.set_response_state(number()?, now),
        }
        let finishes = variable == Variable::Response && fault == Some(Fault::FinishesOnResponse);
        if finishes && self.request_state != 0 {
            self.finish(now);
        }
        Ok(())
    }

    fn set_request_state(&mut self, state: u32, now: Uptime) {
        if self.fault != Some(Fault::ResponseStateKept) {
            self.response_state = 0;
        }
        if state == 0 {
            self.finish(now);
        } else {
            self.request_state = state;
            self.next = None;
        }
    }

    fn set_response_state(&mut self, state: u32, now: Uptime) {
        if self.fault == Some(Fault::AnswerLost) && self.request_state != 0 {
            return;
        }
        self.response_state =
            if self.fault == Some(Fault::State8Bit) { state & 0xFF } else { state };
        if self.fault == Some(Fault::StateWipesResponse) {
            self.empty_response();
        }
        let wait = match self.fault {
            Some(Fault::RequestStateKept) => KEPT,
            Some(Fault::FinishesOnlyOn1) if state != 1 => KEPT,
            Some(Fault::StuckAfter100) if self.asked >= 100 => KEPT,
            Some(Fault::RequestStateLate) => LATE,
            _ => Duration::ZERO,
        };
        let finishes = state != 0 || self.fault == Some(Fault::FinishesOn0);
        if finishes && self.request_state != 0 {
            self.next = Some((now + wait, Step::Finish));
        }
    }

    fn finish(&mut self, now: Uptime) {
        self.request_state = 0;
        let pause = if self.asked < UNHURRIED_REQUESTS { PAUSE } else { Duration::ZERO };
        self.next = self.runs_program.then_some((now + pause, Step::Ask));
    }
}
