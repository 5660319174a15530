//! The makes of adapter, and the requests that set up their ports.

use std::fmt;

use super::transfer::Request;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chip {
    Ftdi,
    Cdc,
    Ch340,
    Cp210x,
    Pl2303,
}

impl Chip {
    pub fn of_vendor(vendor: u16) -> Option<Chip> {
        match vendor {
            0x0403 => Some(Chip::Ftdi),
            0x1a86 => Some(Chip::Ch340),
            0x10c4 => Some(Chip::Cp210x),
            0x067b => Some(Chip::Pl2303),
            _ => None,
        }
    }

    /// The chip whose driver sends such a request.
    pub fn of_request(request: Request) -> Option<Chip> {
        match (request.class, request.code) {
            (0xc0, 0x01) if request.value == 0x8484 => Some(Chip::Pl2303),
            (0x21, 0x20 | 0x22) => Some(Chip::Cdc),
            (0x40, 0x03 | 0x04) => Some(Chip::Ftdi),
            (0xc0, 0x5f) | (0x40, 0x9a | 0xa1 | 0xa4) => Some(Chip::Ch340),
            (0x41, 0x00 | 0x03 | 0x07 | 0x15 | 0x1e) => Some(Chip::Cp210x),
            _ => None,
        }
    }

    /// The interface of the port that a request is for.
    pub fn interface_named_by(self, request: Request) -> u8 {
        let [low, _] = request.index.to_le_bytes();
        match self {
            // Chips with several ports count them from 1.
            Chip::Ftdi => low.saturating_sub(1),
            Chip::Cdc | Chip::Cp210x => low,
            Chip::Ch340 | Chip::Pl2303 => 0,
        }
    }
}

impl fmt::Display for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Chip::Ftdi => "FTDI",
            Chip::Cdc => "CDC-ACM",
            Chip::Ch340 => "CH340",
            Chip::Cp210x => "CP210x",
            Chip::Pl2303 => "PL2303",
        })
    }
}

/// What the computer has been seen to set on a port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub baud: Option<u32>,
    pub format: Option<Format>,
    /// How many milliseconds an FTDI chip may hold received bytes back.
    pub latency: Option<u8>,
    /// The byte with which a CP210x marks the events that it puts among the data.
    pub escape: Option<u8>,
}

/// As in 8N1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub data_bits: u8,
    parity: char,
    stop_bits: &'static str,
}

impl Format {
    /// CDC, FTDI and CP210x number parities and stop bits alike.
    fn of_codes(data_bits: u8, parity: u8, stop_bits: u8) -> Option<Format> {
        if !(5..=8).contains(&data_bits) {
            return None;
        }
        Some(Format {
            data_bits,
            parity: *['N', 'O', 'E', 'M', 'S'].get(usize::from(parity))?,
            stop_bits: ["1", "1.5", "2"].get(usize::from(stop_bits))?,
        })
    }

    /// A CH340 has the line control register of a 16550 UART.
    fn of_register(register: u8) -> Option<Format> {
        let parity = if register & 0x08 == 0 { 0 } else { 1 + (register >> 4 & 3) };
        Format::of_codes(5 + (register & 3), parity, (register >> 2 & 1) * 2)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.data_bits, self.parity, self.stop_bits)
    }
}

impl Settings {
    pub fn apply(&mut self, chip: Chip, request: Request, data: &[u8]) {
        let [low, high] = request.value.to_le_bytes();
        match (chip, request.class, request.code, data) {
            (Chip::Cdc | Chip::Pl2303, 0x21, 0x20, &[a, b, c, d, stop_bits, parity, data_bits]) => {
                self.baud = Some(u32::from_le_bytes([a, b, c, d]));
                self.format = Format::of_codes(data_bits, parity, stop_bits);
            }
            (Chip::Ftdi, 0x40, 0x03, _) => self.baud = ftdi_baud(request),
            (Chip::Ftdi, 0x40, 0x04, _) => {
                self.format = Format::of_codes(low, high & 7, high >> 3 & 7);
            }
            (Chip::Ftdi, 0x40, 0x09, _) => self.latency = Some(low),
            (Chip::Ch340, 0x40, 0x9a, _) if request.value == 0x1312 => {
                self.baud = Some(ch340_baud(request.index));
            }
            (Chip::Ch340, 0x40, 0x9a, _) if request.value == 0x2518 => {
                self.format = Format::of_register(request.index.to_le_bytes()[0]);
            }
            (Chip::Cp210x, 0x41, 0x1e, &[a, b, c, d]) => {
                self.baud = Some(u32::from_le_bytes([a, b, c, d]));
            }
            (Chip::Cp210x, 0x41, 0x03, _) => {
                self.format = Format::of_codes(high, low >> 4, low & 0x0f);
            }
            (Chip::Cp210x, 0x41, 0x15, _) => self.escape = (low != 0).then_some(low),
            _ => {}
        }
    }
}

/// The request holds a divisor of 3 MHz, or of 12 MHz. Its fraction is too small to matter.
fn ftdi_baud(request: Request) -> Option<u32> {
    let clock = if request.index & 0x0200 == 0 { 3_000_000_u32 } else { 12_000_000 };
    clock.checked_div(u32::from(request.value & 0x3fff)).map(nearest_usual_baud)
}

/// The register holds a prescaler of 48 MHz and a counter that runs up to 256.
fn ch340_baud(register: u16) -> u32 {
    let [prescaler, counter] = register.to_le_bytes();
    let shift = 12 - 3 * (prescaler & 3) - (prescaler >> 2 & 1);
    nearest_usual_baud((48_000_000 >> shift) / (256 - u32::from(counter)))
}

/// A divisor only comes close to the rate that the user chose.
fn nearest_usual_baud(baud: u32) -> u32 {
    const USUAL: [u32; 14] = [
        300, 600, 1200, 2400, 4800, 9600, 14_400, 19_200, 38_400, 57_600, 115_200, 230_400,
        460_800, 921_600,
    ];
    USUAL.into_iter().find(|usual| usual.abs_diff(baud) < usual / 10).unwrap_or(baud)
}
