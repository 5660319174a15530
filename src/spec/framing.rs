//! How a compiled spec's bytes travel and become frames.

use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug)]
pub struct Datagrams {
    pub port: Option<u16>,
    pub port_offset: u16,
}

impl Datagrams {
    /// The host's UDP port for a connection to this TCP port.
    pub fn port_for(self, tcp_port: u16) -> Option<u16> {
        self.port.or(tcp_port.checked_add(self.port_offset))
    }
}

#[derive(Clone, Debug)]
pub enum Framing {
    Delimited(Delimited),
    Length(LengthField),
    Http,
}

impl Framing {
    /// The likely cause when a reply has begun and never ends.
    pub fn why_unfinished(&self) -> &'static str {
        match self {
            Framing::Delimited(_) => "The reply lacks its delimiter, or ends in another byte.",
            _ => "The reply's length promises more bytes than were sent.",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Delimited {
    pub delimiter: Vec<u8>,
    pub also_ends: Vec<u8>,
    pub filler: ByteSet,
    pub single_bytes: Vec<u8>,
    pub telnet: bool,
    pub last_may_be_open: bool,
    /// The delimiter's last byte, `also_ends` and `single_bytes`.
    pub may_end_frame: ByteSet,
}

#[derive(Clone, Debug)]
pub struct ByteSet(Box<[bool; 256]>);

impl ByteSet {
    pub fn of(bytes: &[u8]) -> ByteSet {
        let mut members = Box::new([false; 256]);
        bytes.iter().for_each(|byte| members[usize::from(*byte)] = true);
        ByteSet(members)
    }

    #[inline]
    pub fn contains(&self, byte: &u8) -> bool {
        self.0[usize::from(*byte)]
    }

    pub fn is_empty(&self) -> bool {
        !self.0.contains(&true)
    }
}

#[derive(Clone, Debug)]
pub struct LengthField {
    pub offset: usize,
    pub size: usize,
    pub extra: usize,
    pub signature: Vec<RangeInclusive<u8>>,
}
