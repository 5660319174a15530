//! A CNC with the ISG kernel, reached over ADS. Channel 1 runs an NC program that needs a service.

mod ams;
mod channel;
mod fault;
mod request;
#[cfg(test)]
mod tests;

pub use self::ams::NetId;
use self::ams::{AdsError, Cursor, Header, words};
use self::channel::{Channel, TEXT_BYTES, Variable};
pub use self::fault::Fault;
use self::request::{CHANNELS, Request, Symbol};
use super::device::{Device, Uptime};
use super::journal::{Class, Journal};
use super::outbox::{Action, Delivery, Outbox};

pub const DEFAULT_PORT: u16 = 48898;
const AMS_PORT: u16 = 552;
const MAX_FRAME: u32 = 64 * 1024;
const ADS_STATE_RUN: u32 = 5;
const ADS_STATE_STOP: u32 = 6;
const READ_AND_WRITE: u32 = 3;

/// How far a client has come through the order that trips `order-wipes-response`.
#[derive(Clone, Copy)]
enum Trap {
    Unset,
    Written(Symbol),
    Armed(Symbol),
}

pub struct Cnc {
    fault: Option<Fault>,
    journal: Journal,
    netid: Option<NetId>,
    channels: Vec<Channel>,
    requests_read: u64,
    trap: Trap,
}

impl Cnc {
    /// With no `netid`, it answers to any.
    pub fn new(fault: Option<Fault>, journal: Journal, netid: Option<NetId>) -> Cnc {
        let channels = (1..=CHANNELS).map(|number| Channel::new(fault, number == 1)).collect();
        Cnc { fault, journal, netid, channels, requests_read: 0, trap: Trap::Unset }
    }

    fn answer(&mut self, frame: &[u8], now: Uptime, out: &mut Outbox) {
        let mut data = Cursor(frame);
        let header = match Header::read(&mut data) {
            Ok(header) if header.wants_response() => header,
            _ => return self.journal.request(now, Class::Unknown, "a frame that is no request"),
        };
        let request = Request::parse(header.command, data.0, self.fault);
        match &request {
            Ok(request) => self.journal.request(now, request.class(), &request.to_string()),
            Err(error) => {
                let text = format!("command {}: {error:?}", header.command);
                self.journal.request(now, request::class_of_refused(*error, data.0), &text);
            }
        }
        if let Some(error) = self.undeliverable(&header, data.0) {
            return out.reply(now, header.response(Some(error), &[]).frame(&[]), Delivery::Prompt);
        }
        let [reads_request, reads_state] = [Variable::Request, Variable::RequestState]
            .map(|it| matches!(request, Ok(Request::Read { symbol, .. }) if symbol.variable == it));
        if reads_request {
            self.requests_read += 1;
        }
        let data = payload(header.command, request.and_then(|request| self.perform(request, now)));
        let mut header = header.response(None, &data);
        if self.fault == Some(Fault::InvokeId16Bit) {
            header.invoke_id &= 0xFFFF;
        }
        let (frame, delivery) = match self.fault {
            Some(fault) if reads_request => fault.spoil(header, data),
            _ => (header.frame(&data), Delivery::Prompt),
        };
        out.reply(now, frame, delivery);
        if reads_state && self.fault == Some(Fault::Closes) {
            out.push(now, Action::Close);
        }
    }

    /// The error of a request that the router cannot pass on.
    fn undeliverable(&self, header: &Header, data: &[u8]) -> Option<AdsError> {
        if self.netid.is_some_and(|netid| netid != header.target.netid) {
            Some(AdsError::NoRoute)
        } else if header.target.port != AMS_PORT {
            Some(AdsError::NoSuchPort)
        } else if header.length as usize != data.len() {
            Some(AdsError::BadSize)
        } else if !(ams::DEVICE_INFO..=ams::READ_WRITE).contains(&header.command) {
            Some(AdsError::Unsupported)
        } else {
            None
        }
    }

    fn perform(&mut self, request: Request, now: Uptime) -> Result<Vec<u8>, AdsError> {
        let fit = |bytes: Vec<u8>, room| (bytes.len() <= room).then_some(bytes);
        if self.fault == Some(Fault::HandleWipesResponse) {
            self.spring_trap(&request, now)?;
        }
        match request {
            Request::DeviceInfo => Ok(b"\x03\x01\x01\x00CNC simulator\0\0\0".into()),
            Request::ReadState if self.fault == Some(Fault::Stopped) => {
                Ok(words(&[ADS_STATE_STOP]))
            }
            Request::ReadState => Ok(words(&[ADS_STATE_RUN])),
            Request::Handle { mut symbol, room } => {
                symbol.variable = match (symbol.variable, self.fault) {
                    (Variable::Request, Some(Fault::HandlesSwapped)) => Variable::Response,
                    (Variable::Response, Some(Fault::HandlesSwapped | Fault::HandlesAlike)) => {
                        Variable::Request
                    }
                    (variable, _) => variable,
                };
                fit(words(&[symbol.handle()]), room).ok_or(AdsError::BadSize)
            }
            Request::Describe { symbol, room } => {
                let is_text =
                    symbol.variable.is_text() || self.fault == Some(Fault::WrongDescription);
                let (kind, size) = if is_text { (9, TEXT_BYTES) } else { (7, 4) };
                let description = words(&[symbol.handle(), kind, READ_AND_WRITE, size as u32, 0]);
                fit(description, room).ok_or(AdsError::BadSize)
            }
            Request::Read { symbol, room, by_handle } => match (symbol.variable, self.fault) {
                (Variable::Request, Some(Fault::ReadRefused)) => Err(AdsError::NotAllowed),
                (Variable::Request, Some(Fault::Flaky)) if self.requests_read.is_multiple_of(3) => {
                    Err(AdsError::NotAllowed)
                }
                (_, Some(Fault::HandleRefused)) if by_handle => Err(AdsError::BadData),
                _ => {
                    let channel = self.channel(symbol, now)?;
                    let value = channel.read(symbol.variable, room);
                    channel.after_read(symbol.variable, now);
                    value
                }
            },
            Request::Write { symbol, value } => match (symbol.variable, self.fault) {
                (Variable::Response, Some(Fault::WriteRefused)) => Err(AdsError::NotAllowed),
                (Variable::Response, Some(Fault::ResponseShared)) => {
                    for channel in &mut self.channels {
                        channel.write(Variable::Response, value, now)?;
                    }
                    Ok(vec![])
                }
                _ => self.channel(symbol, now)?.write(symbol.variable, value, now).map(|()| vec![]),
            },
        }
    }

    fn spring_trap(&mut self, request: &Request, now: Uptime) -> Result<(), AdsError> {
        self.trap = match (self.trap, request) {
            (_, Request::Write { symbol, .. }) if symbol.variable == Variable::Response => {
                Trap::Written(*symbol)
            }
            (Trap::Written(symbol), Request::ReadState) => Trap::Armed(symbol),
            (Trap::Armed(symbol), Request::Handle { .. }) => {
                self.channel(symbol, now)?.empty_response();
                Trap::Unset
            }
            (trap, _) => trap,
        };
        Ok(())
    }

    fn channel(&mut self, symbol: Symbol, now: Uptime) -> Result<&mut Channel, AdsError> {
        let number = if self.fault == Some(Fault::ChannelsAlias) { 1 } else { symbol.channel };
        let channel = self.channels.get_mut(number as usize - 1).ok_or(AdsError::BadGroup)?;
        channel.advance(now);
        Ok(channel)
    }
}

/// The data of a response: its result, and the fields that its command has even after an error.
fn payload(command: u16, outcome: Result<Vec<u8>, AdsError>) -> Vec<u8> {
    let result = outcome.as_ref().map_or_else(|error| *error as u32, |_| 0);
    let value = outcome.unwrap_or_default();
    match command {
        ams::READ | ams::READ_WRITE => [words(&[result, value.len() as u32]), value].concat(),
        ams::ADD_NOTIFICATION => words(&[result, 0]),
        ams::DELETE_NOTIFICATION => words(&[result]),
        _ => [words(&[result]), value].concat(),
    }
}

impl Device for Cnc {
    /// The start of a frame, or `None` once the connection is being closed.
    type Session = Option<Vec<u8>>;

    fn connect(&mut self, _: Uptime) -> Self::Session {
        Some(Vec::new())
    }

    fn receive(
        &mut self,
        session: &mut Self::Session,
        bytes: &[u8],
        now: Uptime,
        out: &mut Outbox,
    ) {
        let Some(buffer) = session else { return };
        buffer.extend_from_slice(bytes);
        loop {
            let mut rest = Cursor(buffer);
            let (Ok(kind), Ok(length)) = (rest.u16(), rest.u32()) else { return };
            if length > MAX_FRAME {
                self.journal.request(now, Class::Unknown, "bytes that are no AMS/TCP frame");
                *session = None;
                return out.push(now, Action::Close);
            }
            let Some(frame) = rest.0.get(..length as usize) else { return };
            match kind {
                0 => self.answer(frame, now, out),
                _ => self.journal.request(now, Class::Unknown, "router traffic"),
            }
            buffer.drain(..6 + length as usize);
            if self.fault == Some(Fault::DropsSecondFrame) {
                buffer.clear();
            }
        }
    }

    fn disconnect(&mut self, _: Self::Session, _: Uptime) {
        for channel in &mut self.channels {
            channel.after_disconnect();
        }
    }
}
