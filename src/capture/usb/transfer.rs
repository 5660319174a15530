//! One record of a USB capture, whichever tool wrote it.

use byteorder::{BigEndian, ByteOrder, LittleEndian};

const USBMON_SHORT: u16 = 189;
const USBMON: u16 = 220;
const USBPCAP: u16 = 249;

/// The bit of an endpoint's address, or of a request's type, that says "to the computer".
pub const INWARD: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub bus: u16,
    pub device: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pipe {
    Interrupt,
    /// With the request, in the record that starts it.
    Control(Option<Request>),
    Bulk,
}

/// A transfer shows twice: when the computer asks for it, and when it has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Submitted,
    Completed,
    /// It was cancelled, or it failed. It may have moved some bytes all the same.
    Aborted,
}

/// The eight bytes that start a control transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    pub class: u8,
    pub code: u8,
    pub value: u16,
    pub index: u16,
    pub length: u16,
}

impl Request {
    fn parse(bytes: &[u8]) -> Option<Request> {
        let bytes = bytes.get(..8)?;
        Some(Request {
            class: bytes[0],
            code: bytes[1],
            value: LittleEndian::read_u16(&bytes[2..]),
            index: LittleEndian::read_u16(&bytes[4..]),
            length: LittleEndian::read_u16(&bytes[6..]),
        })
    }
}

#[derive(Debug)]
pub struct Transfer<'a> {
    pub id: u64,
    pub address: Address,
    pub endpoint: u8,
    pub pipe: Pipe,
    pub stage: Stage,
    pub data: &'a [u8],
    /// The capture lacks the end of the data.
    pub is_cut: bool,
}

pub fn is_usb(link_type: u16) -> bool {
    [USBMON_SHORT, USBMON, USBPCAP].contains(&link_type)
}

impl<'a> Transfer<'a> {
    /// `None` for a record that can hold no serial data.
    pub fn parse(link_type: u16, record: &'a [u8]) -> Option<Transfer<'a>> {
        let header_length = match link_type {
            USBPCAP => return Transfer::of_usbpcap(record),
            USBMON => 64,
            _ => 48,
        };
        let (header, data) = record.split_at_checked(header_length)?;
        // usbmon writes in its computer's byte order, which shows in the bus's small number.
        if header[12] == 0 && header[13] != 0 {
            Transfer::of_usbmon::<BigEndian>(header, data)
        } else {
            Transfer::of_usbmon::<LittleEndian>(header, data)
        }
    }

    fn of_usbpcap(record: &'a [u8]) -> Option<Transfer<'a>> {
        const SETUP_STAGE: u8 = 0;
        let fixed = record.get(..27)?;
        let (header, mut data) = record.split_at_checked(LittleEndian::read_u16(fixed).into())?;
        let is_cut = data.len() < LittleEndian::read_u32(&fixed[23..]) as usize;
        let mut request = None;
        if fixed[22] == 2 && header.get(27) == Some(&SETUP_STAGE) {
            request = Some(Request::parse(data)?);
            data = &data[8..];
        }
        // The status of a submission is whatever the memory held.
        let stage = match (fixed[16] & 1, LittleEndian::read_u32(&fixed[10..])) {
            (0, _) => Stage::Submitted,
            (_, 0) => Stage::Completed,
            _ => Stage::Aborted,
        };
        Some(Transfer {
            id: LittleEndian::read_u64(&fixed[2..]),
            address: Address {
                bus: LittleEndian::read_u16(&fixed[17..]),
                device: LittleEndian::read_u16(&fixed[19..]),
            },
            endpoint: fixed[21],
            pipe: pipe(fixed[22], request)?,
            stage,
            data,
            is_cut,
        })
    }

    fn of_usbmon<Order: ByteOrder>(header: &[u8], data: &'a [u8]) -> Option<Transfer<'a>> {
        let stage = match (header[8], Order::read_i32(&header[28..])) {
            (b'S', _) => Stage::Submitted,
            (b'C', 0) => Stage::Completed,
            (b'C' | b'E', _) => Stage::Aborted,
            _ => return None,
        };
        let request = if header[14] == 0 { Request::parse(&header[40..]) } else { None };
        let endpoint = header[10];
        let carries_data = (endpoint & INWARD == 0) == (stage == Stage::Submitted);
        let length = if carries_data { Order::read_u32(&header[32..]) as usize } else { 0 };
        Some(Transfer {
            id: Order::read_u64(header),
            address: Address { bus: Order::read_u16(&header[12..]), device: header[11].into() },
            endpoint,
            pipe: pipe(header[9], request)?,
            stage,
            data: &data[..length.min(data.len())],
            is_cut: data.len() < length,
        })
    }
}

fn pipe(code: u8, request: Option<Request>) -> Option<Pipe> {
    match code {
        1 => Some(Pipe::Interrupt),
        2 => Some(Pipe::Control(request)),
        3 => Some(Pipe::Bulk),
        _ => None,
    }
}
