//! What the capture shows of one USB device: its chip, and which endpoints make up its ports.

use std::collections::BTreeSet;

use super::chip::Chip;
use super::descriptors::{self, Wiring};
use super::received::ftdi_packets;
use super::transfer::{Address, INWARD, Request};

const GET_DESCRIPTOR: (u8, u8) = (0x80, 6);
const DEVICE_DESCRIPTOR: u8 = 1;
const CONFIGURATION_DESCRIPTOR: u8 = 2;

pub struct Device {
    pub address: Address,
    /// The vendor and the product.
    identity: Option<(u16, u16)>,
    chip_by_requests: Option<Chip>,
    /// The ports as the descriptors have them, or else as they have been guessed so far.
    pub ports: Vec<Wiring>,
    is_described: bool,
    /// The bulk endpoints seen in use, but for those of a disk.
    endpoints: BTreeSet<u8>,
    disk: Disk,
    statuses: FtdiEvidence,
}

/// A disk shares some adapters. Its commands and their results are marked.
#[derive(Default)]
struct Disk {
    endpoints: BTreeSet<u8>,
    is_answering: bool,
}

#[derive(Default)]
struct FtdiEvidence {
    /// Some packet did not start with an FTDI status.
    is_ruled_out: bool,
    /// The packets with the status of an idle line, and whether one held nothing else.
    idle_statuses: usize,
    has_bare_status: bool,
}

/// The vendor and the product, if this is the reply that tells them.
pub fn identity_in(request: Request, data: &[u8]) -> Option<(u16, u16)> {
    match *data {
        [_, DEVICE_DESCRIPTOR, _, _, _, _, _, _, a, b, c, d, ..]
            if (request.class, request.code) == GET_DESCRIPTOR =>
        {
            Some((u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d])))
        }
        _ => None,
    }
}

impl Device {
    pub fn new(address: Address) -> Device {
        Device {
            address,
            identity: None,
            chip_by_requests: None,
            ports: Vec::new(),
            is_described: false,
            endpoints: BTreeSet::new(),
            disk: Disk::default(),
            statuses: FtdiEvidence::default(),
        }
    }

    pub fn could_be(&self, identity: (u16, u16)) -> bool {
        self.identity.is_none_or(|known| known == identity)
    }

    pub fn learn_from_request(&mut self, request: Request, data: &[u8]) {
        self.identity = self.identity.or(identity_in(request, data));
        self.chip_by_requests = self.chip_by_requests.or(Chip::of_request(request));
        // Ports that have been guessed are in use already.
        if (request.class, request.code) == GET_DESCRIPTOR
            && data.get(1) == Some(&CONFIGURATION_DESCRIPTOR)
            && self.ports.is_empty()
            && let Some(ports) = descriptors::ports_in(data)
        {
            self.ports = ports;
            self.is_described = true;
        }
    }

    pub fn learn_from_bulk(&mut self, endpoint: u8, data: &[u8]) {
        let is_inward = endpoint & INWARD != 0;
        let is_command = !is_inward && data.len() == 31 && data.starts_with(b"USBC");
        let is_result = is_inward && data.len() == 13 && data.starts_with(b"USBS");
        let is_answer = is_inward && self.disk.is_answering && self.disk.endpoints.len() < 2;
        if is_command || is_result || is_answer && !self.endpoints.contains(&endpoint) {
            self.disk.endpoints.insert(endpoint);
            self.disk.is_answering = !is_result;
            self.endpoints.remove(&endpoint);
        }
        if self.disk.endpoints.contains(&endpoint) {
            return;
        }
        self.endpoints.insert(endpoint);
        if is_inward {
            self.statuses.learn(data);
        }
    }

    /// `None` for a chip that is not known, whose bytes are taken as they are.
    pub fn chip(&self, port: &Wiring) -> Option<Chip> {
        if port.is_cdc {
            return Some(Chip::Cdc);
        }
        let by_vendor = self.identity.and_then(|(vendor, _)| Chip::of_vendor(vendor));
        match (by_vendor, self.chip_by_requests) {
            (Some(chip), _) => Some(chip),
            // Other vendors use the numbers of FTDI's requests too.
            (None, Some(Chip::Ftdi)) if self.statuses.is_ruled_out => None,
            (None, Some(chip)) => Some(chip),
            (None, None) => self.statuses.is_convincing().then_some(Chip::Ftdi),
        }
    }

    /// The index of the port that uses a bulk endpoint. `None` when it is no serial port's.
    pub fn port_of(&mut self, endpoint: u8) -> Option<usize> {
        let known = self.ports.iter().position(|port| port.carries(endpoint));
        if known.is_some() || self.is_described || !self.endpoints.contains(&endpoint) {
            return known;
        }
        let is_ftdi = self.chip(&Wiring::default()) == Some(Chip::Ftdi);
        let partner = if is_ftdi { Some(ftdi_partner(endpoint)) } else { self.partner(endpoint) };
        let half_wired = partner.and_then(|partner| self.port_lacking(endpoint, partner));
        let index = half_wired.unwrap_or(self.ports.len());
        if half_wired.is_none() {
            self.ports.push(Wiring::default());
        }
        let port = &mut self.ports[index];
        if endpoint & INWARD == 0 {
            port.sends_on = Some(endpoint);
        } else {
            port.receives_on = Some(endpoint);
        }
        if is_ftdi {
            port.interface = Some((endpoint & !INWARD).saturating_sub(1) / 2);
        }
        Some(index)
    }

    /// The port that has `partner`, and nothing yet in the direction of `endpoint`.
    fn port_lacking(&self, endpoint: u8, partner: u8) -> Option<usize> {
        self.ports.iter().position(|port| {
            let taken = if endpoint & INWARD == 0 { port.sends_on } else { port.receives_on };
            port.carries(partner) && taken.is_none()
        })
    }

    /// The endpoint that most likely carries the other direction of the same port.
    fn partner(&self, endpoint: u8) -> Option<u8> {
        let (alike, opposite): (Vec<u8>, Vec<u8>) =
            self.endpoints.iter().partition(|other| *other & INWARD == endpoint & INWARD);
        // Devices number their ports' endpoints in the same order in both directions.
        if alike.len() == opposite.len() {
            return opposite.get(alike.iter().position(|known| *known == endpoint)?).copied();
        }
        let nearest = |to: u8, among: &[u8]| {
            among.iter().copied().min_by_key(|other| (other & !INWARD).abs_diff(to & !INWARD))
        };
        nearest(endpoint, &opposite).filter(|other| nearest(*other, &alike) == Some(endpoint))
    }
}

/// An FTDI chip's first port receives on endpoint 1 and sends on 2, its second on 3 and 4.
fn ftdi_partner(endpoint: u8) -> u8 {
    if endpoint & INWARD == 0 {
        endpoint.wrapping_sub(1) | INWARD
    } else {
        (endpoint & !INWARD) + 1
    }
}

impl FtdiEvidence {
    fn learn(&mut self, transfer: &[u8]) {
        const TRANSMITTER_EMPTY: u8 = 0x60;
        for packet in ftdi_packets(transfer, None) {
            match *packet {
                [modem, line, ..] if matches!(modem & 0x0f, 1 | 2) => {
                    if line == TRANSMITTER_EMPTY {
                        self.idle_statuses += 1;
                        self.has_bare_status |= packet.len() == 2;
                    }
                }
                _ => self.is_ruled_out = true,
            }
        }
    }

    /// A capture may have been filtered to the packets with data, so several of those count too.
    fn is_convincing(&self) -> bool {
        !self.is_ruled_out && (self.has_bare_status || self.idle_statuses >= 3)
    }
}
