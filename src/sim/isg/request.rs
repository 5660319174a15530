//! What an ADS request asks of the CNC, after ISG's "ADS access to CNC".

use std::fmt;

use super::Fault;
use super::ams::{self, AdsError, Cursor};
use super::channel::Variable;
use crate::sim::journal::Class;

pub const CHANNELS: u32 = 4;
/// The index group of channel 0, in newer and in older builds.
const GROUPS: [u32; 2] = [0x12_2300, 0x2_2300];

#[derive(Clone, Copy)]
pub struct Symbol {
    /// From 1.
    pub channel: u32,
    pub variable: Variable,
}

impl Symbol {
    pub fn handle(self) -> u32 {
        self.channel << 16 | (0x100 + self.variable as u32)
    }
}

pub enum Request<'a> {
    DeviceInfo,
    ReadState,
    Handle { symbol: Symbol, room: usize },
    Describe { symbol: Symbol, room: usize },
    Read { symbol: Symbol, room: usize, by_handle: bool },
    Write { symbol: Symbol, value: &'a [u8] },
}

impl Request<'_> {
    pub fn parse(command: u16, data: &[u8], fault: Option<Fault>) -> Result<Request<'_>, AdsError> {
        match command {
            ams::DEVICE_INFO => Ok(Request::DeviceInfo),
            ams::READ_STATE => Ok(Request::ReadState),
            ams::READ | ams::WRITE | ams::READ_WRITE => access(command, Cursor(data), fault),
            ams::WRITE_CONTROL => Err(AdsError::NotAllowed),
            _ => Err(AdsError::Unsupported),
        }
    }

    pub fn class(&self) -> Class {
        match self {
            Request::Write { .. } => Class::Motion,
            _ => Class::Read,
        }
    }
}

/// Asking for a name that does not exist is still a read, unless the offset is that of a write.
pub fn class_of_refused(error: AdsError, data: &[u8]) -> Class {
    match (error, data.get(4)) {
        (AdsError::NoSuchSymbol, Some(0x46 | 0x48 | 0x4C)) => Class::Read,
        _ => Class::Unknown,
    }
}

fn access(
    command: u16,
    mut data: Cursor<'_>,
    fault: Option<Fault>,
) -> Result<Request<'_>, AdsError> {
    let (group, offset) = (data.u32()?, data.u32()?);
    let room = if command == ams::WRITE { 0 } else { data.u32()? as usize };
    let written = if command == ams::READ { 0 } else { data.u32()? as usize };
    if written != data.0.len() {
        return Err(AdsError::BadSize);
    }
    let mut channels = GROUPS.into_iter().map(|base| group.wrapping_sub(base));
    let channel = channels.find(|it| (1..=CHANNELS).contains(it)).ok_or(AdsError::BadGroup)?;
    let mut symbols = Variable::ALL.into_iter().map(|variable| Symbol { channel, variable });
    let symbol = match (command, offset) {
        (ams::READ_WRITE, 0x47 | 0x49) | (ams::WRITE, 0x49) => {
            let (handle, indexes) = (data.u32()?, data.u32()?);
            symbols.find(|it| it.handle() == handle && indexes == 0).ok_or(AdsError::BadData)?
        }
        (ams::READ_WRITE, 0x46 | 0x48 | 0x4A | 0x4C) | (ams::WRITE, 0x4A) => {
            let name = data.text();
            match symbols.find(|it| it.variable.name().as_bytes() == name) {
                Some(symbol) => symbol,
                None if fault == Some(Fault::AnyNameReads) => {
                    Symbol { channel, variable: Variable::Uuid }
                }
                None => return Err(AdsError::NoSuchSymbol),
            }
        }
        (_, 0x46..=0x4A | 0x4C) => return Err(AdsError::Unsupported),
        _ => return Err(AdsError::BadOffset),
    };
    Ok(match offset {
        0x46 => Request::Handle { symbol, room },
        0x47 | 0x48 => Request::Read { symbol, room, by_handle: offset == 0x47 },
        0x4C => Request::Describe { symbol, room },
        _ => Request::Write { symbol, value: data.0 },
    })
}

impl fmt::Display for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (verb, Symbol { channel, variable }) = match self {
            Request::DeviceInfo => return f.write_str("DeviceInfo"),
            Request::ReadState => return f.write_str("ReadState"),
            Request::Handle { symbol, .. } => ("handle of", symbol),
            Request::Describe { symbol, .. } => ("describe", symbol),
            Request::Read { symbol, .. } => ("read", symbol),
            Request::Write { symbol, .. } => ("write", symbol),
        };
        write!(f, "{verb} {} on channel {channel}", variable.name())?;
        match self {
            Request::Write { value, .. } if variable.is_text() => {
                write!(f, ": {}", Cursor(value).text().escape_ascii())
            }
            Request::Write { value, .. } => {
                Cursor(value).u32().map_or(Ok(()), |n| write!(f, ": {n}"))
            }
            _ => Ok(()),
        }
    }
}
