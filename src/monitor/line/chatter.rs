//! Tells the line's own bytes from a device's text: XON and XOFF, and Telnet's commands (RFC 854).

use super::LineTrouble;

const XON: u8 = 0x11;
const XOFF: u8 = 0x13;
pub const FLOW_CONTROL: [u8; 2] = [XON, XOFF];

const COMMAND: u8 = 0xFF;
const SUBNEGOTIATION_BEGIN: u8 = 0xFA;
const SUBNEGOTIATION_END: u8 = 0xF0;
/// WILL, WON'T, DO and DON'T, each of which an option follows.
const NEGOTIATIONS: std::ops::RangeInclusive<u8> = 0xFB..=0xFE;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Within {
    #[default]
    Text,
    /// Telnet sends a NUL after a CR that stands alone.
    AfterReturn,
    Command,
    Option,
    Subnegotiation,
    SubnegotiationCommand,
}

#[derive(Debug, Default)]
pub struct Chatter {
    within: Within,
    /// An option has been negotiated. Until then, a byte 0xFF may be the device's own.
    is_telnet: bool,
}

/// A stretch of bytes, sorted by whose they are.
#[derive(Debug, Default)]
pub struct Sorted {
    pub text: Vec<u8>,
    pub chatter: Vec<u8>,
    pub troubles: Vec<LineTrouble>,
}

impl Chatter {
    /// `None` when all the bytes are the device's.
    #[inline]
    pub fn sort(&mut self, bytes: &[u8]) -> Option<Sorted> {
        let is_quiet = !self.is_telnet && self.within == Within::Text;
        if is_quiet && memchr::memchr3(XON, XOFF, COMMAND, bytes).is_none() {
            return None;
        }
        let mut sorted = Sorted::default();
        for &byte in bytes {
            self.within = self.take(byte, &mut sorted);
        }
        Some(sorted)
    }

    fn take(&mut self, byte: u8, sorted: &mut Sorted) -> Within {
        let next = match (self.within, byte) {
            (Within::Text | Within::AfterReturn, COMMAND) => return Within::Command,
            (Within::AfterReturn, 0) => Within::Text,
            (Within::Text | Within::AfterReturn, XON | XOFF) => {
                sorted.name(LineTrouble::FlowControl);
                Within::Text
            }
            (Within::Text | Within::AfterReturn, _) => {
                sorted.text.push(byte);
                let is_return = self.is_telnet && byte == b'\r';
                return if is_return { Within::AfterReturn } else { Within::Text };
            }
            (Within::Command, _) => return self.take_command(byte, sorted),
            (Within::Option, _) => Within::Text,
            (Within::Subnegotiation, COMMAND) => Within::SubnegotiationCommand,
            (Within::SubnegotiationCommand, SUBNEGOTIATION_END) => Within::Text,
            (Within::Subnegotiation | Within::SubnegotiationCommand, _) => Within::Subnegotiation,
        };
        sorted.chatter.push(byte);
        next
    }

    /// Takes the byte after a 0xFF.
    fn take_command(&mut self, byte: u8, sorted: &mut Sorted) -> Within {
        if NEGOTIATIONS.contains(&byte) {
            self.is_telnet = true;
            sorted.name(LineTrouble::Telnet);
            sorted.chatter.extend([COMMAND, byte]);
            return Within::Option;
        }
        if !self.is_telnet {
            sorted.text.push(COMMAND);
            self.within = Within::Text;
            return self.take(byte, sorted);
        }
        if byte == COMMAND {
            // Telnet doubles a data byte 0xFF.
            sorted.text.push(COMMAND);
            return Within::Text;
        }
        sorted.chatter.extend([COMMAND, byte]);
        if byte == SUBNEGOTIATION_BEGIN { Within::Subnegotiation } else { Within::Text }
    }
}

impl Sorted {
    fn name(&mut self, trouble: LineTrouble) {
        if !self.troubles.contains(&trouble) {
            self.troubles.push(trouble);
        }
    }
}
