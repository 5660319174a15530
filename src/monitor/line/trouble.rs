//! The faults of a serial line that have a name, and how bytes show them.

use std::fmt;

const PARITY_BEYOND_CHANCE: usize = 12;

/// Something between the device's program and the host's that changes the bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineTrouble {
    Baud,
    Parity(Parity),
    FlowControl,
    Echo,
    Telnet,
}

/// What the eighth bit holds, on a line that has only seven for data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    Even,
    Odd,
    /// Always one. A second stop bit looks the same.
    Mark,
}

impl LineTrouble {
    pub fn advice(self) -> &'static str {
        match self {
            LineTrouble::Baud => {
                "Set the same baud rate at both ends, as in serial:COM2?baud=19200, and check the cable."
            }
            LineTrouble::Parity(_) => {
                "Set the same data bits and parity at both ends, as in serial:COM2?format=7E1."
            }
            LineTrouble::FlowControl => {
                "Switch software flow control off at the device, or on at the host, as in \
                 serial:COM2?flow=xonxoff."
            }
            LineTrouble::Echo => {
                "Switch the echo off in the adapter or the device's port, and look for a loopback \
                 plug. With socat, add echo=0."
            }
            LineTrouble::Telnet => "Set the terminal server's port to raw TCP.",
        }
    }
}

impl fmt::Display for LineTrouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            LineTrouble::Baud => "the device's bytes are no text, as with a wrong baud rate",
            LineTrouble::Parity(Parity::Even) => {
                "the device sends 7 data bits with even parity (7E1), and they are read as 8 bits"
            }
            LineTrouble::Parity(Parity::Odd) => {
                "the device sends 7 data bits with odd parity (7O1), and they are read as 8 bits"
            }
            LineTrouble::Parity(Parity::Mark) => {
                "the device sends 7 data bits with mark parity or two stop bits, and they are \
                 read as 8 bits"
            }
            LineTrouble::FlowControl => {
                "XON and XOFF bytes of software flow control stand among the device's replies"
            }
            LineTrouble::Echo => "the line has an echo: the host's own bytes come back",
            LineTrouble::Telnet => {
                "Telnet commands come with the replies, as from a terminal server that is not in \
                 raw mode"
            }
        })
    }
}

impl Parity {
    fn fits(self, byte: u8) -> bool {
        match self {
            Parity::Even => byte.count_ones().is_multiple_of(2),
            Parity::Odd => !byte.count_ones().is_multiple_of(2),
            Parity::Mark => !byte.is_ascii(),
        }
    }
}

/// The parities that fit every byte so far. Sound text rules them all out within a few bytes.
#[derive(Clone, Debug)]
pub struct Parities(Vec<Parity>);

impl Default for Parities {
    fn default() -> Parities {
        Parities(vec![Parity::Even, Parity::Odd, Parity::Mark])
    }
}

impl Parities {
    #[inline]
    pub fn narrow(&mut self, bytes: &[u8]) {
        self.0.retain(|parity| bytes.iter().all(|&byte| parity.fits(byte)));
    }

    /// The parity whose bit, once taken away, makes text of these bytes.
    pub fn explaining(&self, bytes: &[u8]) -> Option<Parity> {
        let hides_text = !bytes.is_ascii() && bytes.iter().all(|byte| is_text(byte & 0x7F));
        // One value, however often it comes, has some parity.
        let is_varied = bytes.windows(2).any(|pair| pair[0] != pair[1]);
        // A few bytes of noise fit a parity by chance, but hardly with a line end among them.
        let has_line_end = bytes.iter().any(|byte| b"\r\n".contains(&(byte & 0x7F)));
        if !is_varied || !hides_text || !has_line_end && bytes.len() < PARITY_BEYOND_CHANCE {
            return None;
        }
        self.0.iter().copied().find(|parity| bytes.iter().all(|&byte| parity.fits(byte)))
    }
}

/// At a wrong baud rate, a byte is text by chance about one time in three.
pub fn is_mostly_noise(bytes: &[u8]) -> bool {
    let noise = bytes.iter().filter(|&&byte| !is_text(byte)).count();
    noise > 0 && 3 * noise > bytes.len()
}

/// A framer may cut an echo short, or join it to the reply behind it.
pub fn is_echo(heard: &[u8], sent: &[u8]) -> bool {
    const BEYOND_CHANCE: usize = 4;
    let is_cut_short = heard.len() >= BEYOND_CHANCE && sent.starts_with(heard);
    !sent.is_empty() && heard.starts_with(sent) || is_cut_short
}

fn is_text(byte: u8) -> bool {
    byte.is_ascii_graphic() || byte.is_ascii_whitespace()
}
