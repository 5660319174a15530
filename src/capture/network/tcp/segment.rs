//! The fields of a TCP header that matter for following a stream.

use etherparse::{TcpOptionElement, TcpOptionsIterator};

use crate::capture::network::ip::{Payload, number};

const FIN: u8 = 0x01;
const SYN: u8 = 0x02;
const RST: u8 = 0x04;
const PSH: u8 = 0x08;
const ACK: u8 = 0x10;

/// The header up to its flags. etherparse wants the options too, which a short snap length cuts.
pub const NEEDED: usize = 14;

#[derive(Clone, Copy)]
pub struct Segment<'a> {
    pub sequence: u32,
    pub ack: Option<u32>,
    /// Not scaled, and absent where the capture cut it off.
    pub window: Option<u16>,
    /// By how many bits a SYN says to shift its sender's windows, if its options were captured.
    pub window_scale: Option<u8>,
    flags: u8,
    pub payload: Payload<'a>,
}

impl<'a> Segment<'a> {
    #[inline]
    pub fn parse(whole: Payload<'a>) -> Option<Self> {
        let &[_, _, _, _, s0, s1, s2, s3, a0, a1, a2, a3, offset, flags] =
            whole.captured.first_chunk::<NEEDED>()?;
        let header = Some(usize::from(offset >> 4) * 4).filter(|&length| length >= 20)?;
        Some(Segment {
            sequence: u32::from_be_bytes([s0, s1, s2, s3]),
            ack: (flags & ACK != 0).then_some(u32::from_be_bytes([a0, a1, a2, a3])),
            window: number(whole.captured, NEEDED),
            window_scale: if flags & SYN == 0 {
                None
            } else {
                whole.captured.get(20..header).map(window_scale)
            },
            flags,
            payload: whole.after(header)?,
        })
    }

    pub fn is_syn(&self) -> bool {
        self.flags & (SYN | RST) == SYN
    }

    pub fn is_fin(&self) -> bool {
        self.flags & FIN != 0
    }

    pub fn is_reset(&self) -> bool {
        self.flags & RST != 0
    }

    /// The sequence number of the first byte of data, which follows the one that a SYN takes.
    pub fn start(&self) -> u32 {
        self.sequence.wrapping_add(self.is_syn().into())
    }

    /// Whether it has the size and flags of a keep-alive. Only its sequence number can prove it one.
    pub fn may_be_keep_alive(&self) -> bool {
        self.payload.length <= 1 && self.flags & (SYN | FIN | RST) == 0
    }

    /// Whether it carries one byte that looks like a keep-alive's filler rather than like data.
    pub fn has_filler_byte(&self) -> bool {
        self.may_be_keep_alive()
            && self.payload.length == 1
            && (self.flags & PSH == 0 || self.payload.captured == [0])
    }
}

#[cold]
fn window_scale(options: &[u8]) -> u8 {
    const LARGEST: u8 = 14;
    for option in TcpOptionsIterator::from_slice(options) {
        match option {
            Ok(TcpOptionElement::WindowScale(bits)) => return bits.min(LARGEST),
            Ok(_) => {}
            // The scale may stand behind an option that cannot be read.
            Err(_) => return LARGEST,
        }
    }
    0
}

/// How far `sequence` lies after `base`, allowing for wrap-around.
#[inline]
pub fn distance(base: u32, sequence: u32) -> i64 {
    (sequence.wrapping_sub(base) as i32).into()
}
