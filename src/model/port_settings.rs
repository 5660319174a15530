//! How a serial port is set, as people type it: `baud=19200,format=7E1,flow=xonxoff`.

use std::fmt;
use std::str::FromStr;

use tokio_serial::{DataBits, FlowControl, Parity, StopBits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortSettings {
    pub baud: u32,
    pub format: Format,
    pub flow: FlowControl,
}

/// Written as in 8N1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub data_bits: DataBits,
    pub parity: Parity,
    pub stop_bits: StopBits,
}

const PARITIES: [(char, Parity); 3] =
    [('N', Parity::None), ('E', Parity::Even), ('O', Parity::Odd)];
const FLOWS: [(&str, FlowControl); 3] = [
    ("none", FlowControl::None),
    ("xonxoff", FlowControl::Software),
    ("rtscts", FlowControl::Hardware),
];

impl Default for PortSettings {
    fn default() -> PortSettings {
        let format =
            Format { data_bits: DataBits::Eight, parity: Parity::None, stop_bits: StopBits::One };
        PortSettings { baud: 9600, format, flow: FlowControl::None }
    }
}

impl PortSettings {
    fn set(&mut self, option: &str) -> Option<()> {
        match option.to_ascii_lowercase().split_once('=')? {
            ("baud", rate) => self.baud = rate.parse().ok().filter(|rate| *rate > 0)?,
            ("format", format) => self.format = Format::parse(format)?,
            ("flow", name) => self.flow = FLOWS.iter().find(|(known, _)| *known == name)?.1,
            _ => return None,
        }
        Some(())
    }
}

impl Format {
    fn parse(text: &str) -> Option<Format> {
        let &[data_bits, parity, stop_bits] = text.as_bytes() else { return None };
        let letter = char::from(parity).to_ascii_uppercase();
        Some(Format {
            data_bits: DataBits::try_from(data_bits.checked_sub(b'0')?).ok()?,
            parity: PARITIES.iter().find(|(known, _)| *known == letter)?.1,
            stop_bits: StopBits::try_from(stop_bits.checked_sub(b'0')?).ok()?,
        })
    }
}

impl FromStr for PortSettings {
    type Err = String;

    /// A comma parts the options as `&` does, since shells take `&` for themselves.
    fn from_str(text: &str) -> Result<PortSettings, String> {
        let mut settings = PortSettings::default();
        for option in text.split([',', '&']).filter(|option| !option.is_empty()) {
            settings.set(option).ok_or_else(|| {
                format!(
                    "`{option}` is not a serial option; write any of \
                     `?baud=9600,format=7E1,flow=xonxoff`"
                )
            })?;
        }
        Ok(settings)
    }
}

/// Only what differs from the default, behind a `?`.
impl fmt::Display for PortSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let usual = PortSettings::default();
        let mut options = Vec::new();
        if self.baud != usual.baud {
            options.push(format!("baud={}", self.baud));
        }
        let Format { data_bits, parity, stop_bits } = self.format;
        if self.format != usual.format
            && let Some((letter, _)) = PARITIES.iter().find(|(_, known)| *known == parity)
        {
            options.push(format!("format={}{letter}{}", u8::from(data_bits), u8::from(stop_bits)));
        }
        if self.flow != usual.flow
            && let Some((name, _)) = FLOWS.iter().find(|(_, known)| *known == self.flow)
        {
            options.push(format!("flow={name}"));
        }
        if options.is_empty() { Ok(()) } else { write!(f, "?{}", options.join(",")) }
    }
}
