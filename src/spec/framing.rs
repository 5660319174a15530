//! How a compiled spec's bytes travel and become frames.

use std::ops::RangeInclusive;

use super::{Algorithm, ChecksumPlace, Endian, Written};
use crate::expr::Expr;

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

/// How the bytes of one side divide into frames.
#[derive(Clone, Debug, Default)]
pub enum Framing {
    Delimited(Delimited),
    Marked(Marked),
    Length(Length),
    #[default]
    Http,
}

impl Framing {
    /// `None` where the message's own encoding makes the frame.
    #[inline]
    pub fn wrapping(&self) -> Option<&Wrapping> {
        match self {
            Framing::Delimited(rules) => Some(&rules.wrapping),
            Framing::Marked(rules) => Some(&rules.wrapping),
            Framing::Length(rules) => Some(&rules.wrapping),
            Framing::Http => None,
        }
    }

    /// The bytes that are a frame by themselves, with nothing around them.
    pub fn single_bytes(&self) -> &[u8] {
        match self {
            Framing::Delimited(rules) => &rules.single_bytes,
            Framing::Marked(rules) => &rules.single_bytes,
            Framing::Length(rules) => &rules.single_bytes,
            Framing::Http => &[],
        }
    }

    pub fn has_other_endings(&self) -> bool {
        matches!(self, Framing::Delimited(rules) if !rules.also_ends.is_empty())
    }

    pub fn has_filler(&self) -> bool {
        match self {
            Framing::Delimited(rules) => rules.telnet || !rules.filler.is_empty(),
            Framing::Marked(rules) => !rules.filler.is_empty(),
            Framing::Length(_) | Framing::Http => false,
        }
    }

    /// The bytes that may stand between two frames.
    pub fn filler(&self) -> Option<&ByteSet> {
        match self {
            Framing::Delimited(Delimited { filler, .. })
            | Framing::Marked(Marked { filler, .. })
                if !filler.is_empty() =>
            {
                Some(filler)
            }
            _ => None,
        }
    }

    /// Whether a message may grow or shrink without a length to put right.
    pub fn ends_in_delimiter(&self) -> bool {
        matches!(self, Framing::Delimited(_) | Framing::Marked(_))
    }

    /// The likely cause when a reply has begun and never ends.
    pub fn why_unfinished(&self) -> &'static str {
        if self.ends_in_delimiter() {
            "The reply lacks its delimiter, or ends in another byte."
        } else {
            "The reply's length promises more bytes than were sent."
        }
    }
}

/// Lines, and the like.
#[derive(Clone, Debug)]
pub struct Delimited {
    pub wrapping: Wrapping,
    /// The bytes that end a frame too. That is a fault, unless they are among `other_delimiters`.
    pub also_ends: Vec<u8>,
    pub other_delimiters: Vec<u8>,
    /// How the frames start that `also_ends` does not end.
    pub multiline: Vec<Vec<u8>>,
    pub filler: ByteSet,
    pub single_bytes: Vec<u8>,
    pub telnet: bool,
    pub last_may_be_open: bool,
    /// The delimiter's last byte, `also_ends` and `single_bytes`.
    pub may_end_frame: ByteSet,
}

/// Frames with a delimiter, and also a start mark, escapes or bytes after the delimiter.
#[derive(Clone, Debug)]
pub struct Marked {
    pub wrapping: Wrapping,
    pub filler: ByteSet,
    pub single_bytes: Vec<u8>,
}

/// Frames whose first bytes give their size.
#[derive(Clone, Debug)]
pub struct Length {
    pub wrapping: Wrapping,
    pub rule: SizeRule,
    pub signature: Vec<RangeInclusive<u8>>,
    /// The most that the protocol allows.
    pub max_size: Option<usize>,
    pub single_bytes: Vec<u8>,
}

#[derive(Clone, Debug)]
pub enum SizeRule {
    Field {
        offset: usize,
        size: usize,
        extra: usize,
        endian: Endian,
    },
    /// Its only variable is the frame's first bytes. 0 leaves it to the checksum.
    Expression(Expr),
    /// The frame is the whole datagram.
    Datagram,
}

/// What stands around a message. Each part may be empty.
#[derive(Clone, Debug, Default)]
pub struct Wrapping {
    pub start: Vec<u8>,
    pub delimiter: Vec<u8>,
    pub trailer: Vec<u8>,
    /// All are sent with the same first byte.
    pub escapes: Vec<Escape>,
    pub checksum: Option<FrameChecksum>,
}

impl Wrapping {
    #[inline]
    pub fn escape_byte(&self) -> Option<u8> {
        self.escapes.first().map(|escape| escape.sent_as[0])
    }

    /// The escape that the bytes start with.
    pub fn escape_at(&self, bytes: &[u8]) -> Option<&Escape> {
        self.escapes.iter().find(|escape| bytes.starts_with(&escape.sent_as))
    }

    /// How many bytes of a frame follow its delimiter.
    pub fn size_after_delimiter(&self) -> usize {
        let checksum =
            self.checksum.as_ref().filter(|it| it.place == ChecksumPlace::AfterDelimiter);
        checksum.and_then(FrameChecksum::size).unwrap_or(0) + self.trailer.len()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Escape {
    pub byte: u8,
    pub sent_as: [u8; 2],
}

#[derive(Clone, Debug)]
pub struct FrameChecksum {
    pub algorithm: &'static Algorithm,
    pub place: ChecksumPlace,
    pub written: Written,
    pub endian: Endian,
    pub prefix: Vec<u8>,
    pub is_optional: bool,
    pub covers_start: bool,
    pub covers_delimiter: bool,
    /// It covers the bytes with their escapes.
    pub as_sent: bool,
    /// How many of the first bytes it leaves out.
    pub skip: usize,
}

impl FrameChecksum {
    /// With its prefix. `None` when it varies.
    pub fn size(&self) -> Option<usize> {
        match self.written {
            Written::Binary => Some(self.prefix.len() + self.algorithm.size),
            Written::Hex => Some(self.prefix.len() + 2 * self.algorithm.size),
            Written::Decimal => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct ByteSet(Box<[bool; 256]>);

impl ByteSet {
    pub fn of(bytes: &[u8]) -> ByteSet {
        let mut members = Box::new([false; 256]);
        for byte in bytes {
            members[usize::from(*byte)] = true;
        }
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
