//! Capture files as a sequence of records. Nothing here looks inside a packet.

pub mod block;
mod input;
mod losses;
mod pcap;
mod pcapng;

use std::io;
use std::time::Duration;

use self::block::{Block, Options};
pub use self::input::Input;
pub use self::losses::DropTotals;
use super::error::Cause;
use crate::model::time::Time;

/// The longest packet or block. Wireshark stops at the same size.
const MAX_RECORD: usize = 16 << 20;

pub enum Record<'a> {
    /// A pcapng section header.
    Section(Block<'a>),
    Packet(Packet<'a>),
    /// Any other pcapng block.
    Other(Block<'a>),
}

pub struct Packet<'a> {
    /// Wireshark's frame number.
    pub frame: u64,
    pub interface: &'a Interface,
    /// The time in the interface's units. A simple packet block has none.
    pub stamp: Option<u64>,
    pub data: &'a [u8],
    pub original_length: u32,
    pub options: Options<'a>,
    /// The block that holds the packet, in a pcapng file.
    pub block: Option<Block<'a>>,
}

impl Packet<'_> {
    #[inline]
    pub fn time(&self) -> Option<Time> {
        self.stamp.map(|stamp| self.interface.time(stamp))
    }

    pub fn resolution(&self) -> Option<Duration> {
        let nanos = NANOS_PER_SECOND / self.interface.units_per_second;
        self.stamp.map(|_| Duration::from_nanos(nanos.max(1)))
    }

    /// How many bytes the capture left off the end.
    #[inline]
    pub fn cut(&self) -> usize {
        (self.original_length as usize).saturating_sub(self.data.len())
    }
}

const NANOS_PER_SECOND: u64 = 1_000_000_000;

#[derive(Clone, Debug)]
pub struct Interface {
    /// Counted from 0 in each section.
    pub index: u32,
    pub link_type: u16,
    pub name: Option<String>,
    pub snap_length: u32,
    pub units_per_second: u64,
    pub offset_seconds: i64,
}

impl Interface {
    #[inline]
    fn time(&self, stamp: u64) -> Time {
        let nanos = match self.units_per_second {
            1_000_000 => i128::from(stamp) * 1000,
            NANOS_PER_SECOND => i128::from(stamp),
            units => i128::from(stamp) * i128::from(NANOS_PER_SECOND) / i128::from(units),
        };
        let nanos = nanos + i128::from(self.offset_seconds) * i128::from(NANOS_PER_SECOND);
        Time(nanos.clamp(0, i64::MAX.into()) as i64)
    }
}

/// Why the rest of a file cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Damage {
    #[error("the file ends inside a packet")]
    EndsInPacket,
    #[error("the file ends inside a block")]
    EndsInBlock,
    #[error("a record claims to be {0} bytes long, which no capture tool writes")]
    Length(u32),
    #[error("zeros stand where a packet should, as after a crash or a full disk")]
    Zeros,
    #[error("a block is malformed ({0})")]
    Malformed(String),
    #[error("the compressed file is cut short")]
    CutGzip,
    #[error("the rest of the file cannot be read ({0})")]
    Unreadable(io::Error),
}

impl From<io::Error> for Damage {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Damage::CutGzip,
            _ => Damage::Unreadable(error),
        }
    }
}

/// What an input turns out to hold.
pub enum Content<'a> {
    Capture(CaptureFile<'a>),
    /// Perhaps a serial log. Nothing of it has been consumed.
    Other(Input<'a>),
}

pub struct CaptureFile<'a> {
    input: Input<'a>,
    format: Format,
    frames: u64,
}

enum Format {
    Pcap(pcap::Pcap),
    PcapNg(pcapng::PcapNg),
}

impl<'a> Content<'a> {
    pub fn of(mut input: Input<'a>) -> Result<Self, Cause> {
        let bad_header = |damage: Damage| Cause::BadHeader(damage.to_string());
        let format = match input.peek(SNIFFED)? {
            [] => return Err(Cause::Empty),
            [0xa1, 0xb2, 0xc3, 0xd4, ..]
            | [0xd4, 0xc3, 0xb2, 0xa1, ..]
            | [0xa1, 0xb2, 0x3c, 0x4d, ..]
            | [0x4d, 0x3c, 0xb2, 0xa1, ..] => Format::Pcap(pcap::Pcap::new(&mut input)?),
            // A text file may begin with these line ends too, but not with the zeros of a length.
            head @ [0x0a, 0x0d, 0x0d, 0x0a, ..] if head.len() < 8 || head.contains(&0) => {
                Format::PcapNg(pcapng::PcapNg::new(&mut input).map_err(bad_header)?)
            }
            head => return foreign(head).map_or(Ok(()), Err).map(|()| Content::Other(input)),
        };
        Ok(Content::Capture(CaptureFile { input, format, frames: 0 }))
    }
}

impl CaptureFile<'_> {
    #[inline]
    pub fn next_record(&mut self) -> Result<Option<Record<'_>>, Damage> {
        match &mut self.format {
            Format::Pcap(pcap) => pcap.next_record(&mut self.input, &mut self.frames),
            Format::PcapNg(pcapng) => pcapng.next_record(&mut self.input, &mut self.frames),
        }
    }

    /// How many frames have been read whole.
    pub fn frames(&self) -> u64 {
        self.frames
    }
}

/// Enough to reach the logger's name in the first buffer of an event trace.
const SNIFFED: usize = 112;

/// Names the formats that people bring by mistake.
fn foreign(head: &[u8]) -> Option<Cause> {
    const SAVE_AS: &str = "open it in Wireshark and save it as pcapng";
    const UNPACK: &str = "unpack it and name the capture inside";
    let (what, advice) = match head {
        [b'G', b'M', b'B', b'U', ..] | [b'R', b'T', b'S', b'S', ..] => {
            ("a Microsoft Network Monitor capture", SAVE_AS)
        }
        [b's', b'n', b'o', b'o', b'p', 0, ..] => ("a snoop capture", SAVE_AS),
        [0xa1, 0xb2, 0xcd, 0x34, ..] | [0x34, 0xcd, 0xb2, 0xa1, ..] => {
            ("a capture in a modified pcap format", SAVE_AS)
        }
        [b'P', b'K', 3, 4, ..] => ("a zip archive", UNPACK),
        [b'7', b'z', 0xbc, 0xaf, ..] => ("a 7-Zip archive", UNPACK),
        [b'R', b'a', b'r', b'!', 0x1a, ..] => ("a RAR archive", UNPACK),
        [b'M', b'S', b'C', b'F', 0, ..] => ("a cabinet archive", UNPACK),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => ("compressed with xz", UNPACK),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => ("compressed with Zstandard", UNPACK),
        [0x04, 0x22, 0x4d, 0x18, ..] => ("compressed with LZ4", UNPACK),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => ("compressed with bzip2", UNPACK),
        [0x1f, 0x8b, ..] => ("compressed with gzip twice", UNPACK),
        // An event trace has no magic number: a buffer size, then a system header after 72 bytes.
        [0, _, _, 0, ..] if matches!(head.get(72..76), Some([_, 0, 1 | 2, 0xc0])) => (
            "a Windows event trace (.etl)",
            "convert it with `pktmon etl2pcap`, or with etl2pcapng if netsh made it",
        ),
        _ => return None,
    };
    Some(Cause::Foreign { what, advice })
}
