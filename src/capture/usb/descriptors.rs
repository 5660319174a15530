//! Finds the serial ports in a device's configuration descriptor.

use super::transfer::INWARD;

const INTERFACE: u8 = 4;
const ENDPOINT: u8 = 5;

const COMMUNICATIONS: u8 = 2;
const COMMUNICATIONS_DATA: u8 = 10;
const VENDOR_SPECIFIC: u8 = 0xff;
const ABSTRACT_CONTROL_MODEL: u8 = 2;

const BULK: u8 = 2;
const INTERRUPT: u8 = 3;

/// The endpoints that make up one serial port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wiring {
    pub sends_on: Option<u8>,
    pub receives_on: Option<u8>,
    /// Where the port tells of errors on the line.
    pub notifies_on: Option<u8>,
    /// The interface that requests for this port name.
    pub interface: Option<u8>,
    pub packet_size: Option<usize>,
    pub is_cdc: bool,
}

impl Wiring {
    pub fn carries(&self, endpoint: u8) -> bool {
        [self.sends_on, self.receives_on].contains(&Some(endpoint))
    }
}

/// `None` unless the descriptor is whole: a computer first asks only for its start.
pub fn ports_in(configuration: &[u8]) -> Option<Vec<Wiring>> {
    let total = u16::from_le_bytes([*configuration.get(2)?, *configuration.get(3)?]);
    let mut rest = configuration.get(..total.into())?;
    let mut ports: Vec<Wiring> = Vec::new();
    // The endpoints that follow belong to the last of `ports`.
    let mut is_in_port = false;
    while let [length @ 2..=255, ..] = *rest {
        let descriptor;
        (descriptor, rest) = rest.split_at_checked(length.into())?;
        match *descriptor {
            [_, INTERFACE, number, _, _, class, subclass, protocol, ..] => {
                // A network adapter can look like a modem, but for its vendor's own protocol.
                let is_cdc = (class, subclass) == (COMMUNICATIONS, ABSTRACT_CONTROL_MODEL)
                    && protocol != VENDOR_SPECIFIC;
                if is_cdc || class == VENDOR_SPECIFIC {
                    ports.push(Wiring { interface: Some(number), is_cdc, ..Wiring::default() });
                    is_in_port = true;
                } else {
                    // A CDC port has its data on the interface after its own.
                    is_in_port &= class == COMMUNICATIONS_DATA;
                }
            }
            [_, ENDPOINT, address, attributes, low, high, ..] if is_in_port => {
                let port = ports.last_mut()?;
                match (attributes & 3, address & INWARD) {
                    (BULK, 0) => port.sends_on = Some(address),
                    (BULK, _) => {
                        port.receives_on = Some(address);
                        port.packet_size = Some(u16::from_le_bytes([low, high]).into());
                    }
                    (INTERRUPT, INWARD) => port.notifies_on = Some(address),
                    _ => {}
                }
            }
            _ => {}
        }
    }
    ports.retain(|port| port.sends_on.is_some() && port.receives_on.is_some());
    Some(ports)
}
