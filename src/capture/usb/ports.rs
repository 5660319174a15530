//! Follows each serial port of the USB devices, and turns its records into events.

use std::collections::VecDeque;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::chip::{Chip, Format, Settings};
use super::descriptors::Wiring;
use super::device::Device;
use super::received::{self, Cp210xEvents, Received};
use super::survey::Activity;
use super::transfer::{INWARD, Request};
use super::{PortEvent, PortEventKind, PortId, Waiting};
use crate::model::event::{End, Gap, GapCause, Link, Transport};
use crate::model::time::Time;

const USUAL_FTDI_LATENCY: u8 = 16;
/// How far a notice of an error may be from the bytes that it concerns, in either direction.
const NOTICE_REACH: Duration = Duration::from_millis(20);
/// A driver that cancels its reads only to clear its buffers is back within this time.
const RESUME_REACH: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Ports {
    ports: FxHashMap<PortId, Port>,
    /// By device: each interface that a request has set up.
    settings: FxHashMap<usize, Vec<(u8, Settings)>>,
    events: Vec<PortEvent>,
}

#[derive(Default)]
struct Port {
    /// While its link is open: the baud rate and the format that it was opened with.
    open_with: Option<(Option<u32>, Option<Format>)>,
    last_error: Option<Time>,
    cp210x: Cp210xEvents,
}

/// A record, and the port that it is about.
struct At<'a> {
    record: &'a Waiting,
    device: &'a Device,
    id: PortId,
    wiring: Wiring,
    chip: Option<Chip>,
    settings: Settings,
}

impl Ports {
    pub fn take_events(&mut self) -> Vec<PortEvent> {
        std::mem::take(&mut self.events)
    }

    pub fn read(&mut self, record: &Waiting, device: &mut Device, later: &VecDeque<Waiting>) {
        let port = match &record.activity {
            Activity::Request(request, data) => return self.set_up(record, device, *request, data),
            Activity::LineError { interface } => {
                notifying_port(device, record.endpoint, *interface)
            }
            _ => device.port_of(record.endpoint),
        };
        let Some(port) = port else { return };
        let wiring = device.ports[port];
        let at = At {
            record,
            device,
            id: PortId { device: record.device, port },
            wiring,
            chip: device.chip(&wiring),
            settings: self.settings_of(record.device, &wiring),
        };
        match &record.activity {
            Activity::Data { bytes, is_cut } => {
                let from = if record.endpoint & INWARD == 0 { End::A } else { End::B };
                match from {
                    End::A => self.bytes(&at, from, bytes.clone()),
                    End::B => self.receive(&at, bytes, later),
                }
                if *is_cut {
                    self.gap(&at, from, GapCause::CutPacket);
                }
            }
            // Nothing says how much of the write went out.
            Activity::WriteAborted if self.is_open(at.id) => {
                self.gap(&at, End::A, GapCause::LineError);
            }
            Activity::LineError { .. } => {
                self.ports.entry(at.id).or_default().last_error = Some(record.time);
                if self.is_open(at.id) {
                    self.gap(&at, End::B, GapCause::LineError);
                }
            }
            // With no read waiting, a reply would not show, and the device is not to blame for that.
            Activity::ReadAborted if !listens_again(record, later) => self.retire(&at),
            _ => {}
        }
    }

    fn set_up(&mut self, record: &Waiting, device: &Device, request: Request, data: &[u8]) {
        let is_for_cdc = Chip::of_request(request) == Some(Chip::Cdc);
        let chip = if is_for_cdc { Some(Chip::Cdc) } else { device.chip(&Wiring::default()) };
        let Some(chip) = chip else { return };
        let interface = chip.interface_named_by(request);
        let all = self.settings.entry(record.device).or_default();
        let known = all.iter().position(|(number, _)| *number == interface);
        let mut settings = known.map(|index| all[index].1).unwrap_or_default();
        settings.apply(chip, request, data);
        match known {
            Some(index) => all[index].1 = settings,
            None if settings != Settings::default() => all.push((interface, settings)),
            None => {}
        }
    }

    fn settings_of(&self, device: usize, wiring: &Wiring) -> Settings {
        let all = self.settings.get(&device).map_or(&[][..], Vec::as_slice);
        match (wiring.interface, all) {
            (Some(interface), _) => {
                let found = all.iter().find(|(number, _)| *number == interface);
                found.map(|(_, settings)| *settings).unwrap_or_default()
            }
            (None, [(_, only)]) => *only,
            // Without descriptors, nothing ties an interface to its endpoints.
            (None, _) => Settings::default(),
        }
    }

    fn receive(&mut self, at: &At<'_>, transfer: &[u8], later: &VecDeque<Waiting>) {
        let port = self.ports.entry(at.id).or_default();
        let follows_error =
            port.last_error.is_some_and(|error| at.record.time.since(error) <= NOTICE_REACH);
        let pieces = match (at.chip, at.settings.escape) {
            (Some(Chip::Ftdi), _) => received::from_ftdi(transfer, at.wiring.packet_size),
            (Some(Chip::Cp210x), Some(escape)) => port.cp210x.read(transfer, escape),
            _ if follows_error || precedes_error(at, later) => vec![Received::Error],
            _ => vec![Received::Bytes(transfer.to_vec())],
        };
        for piece in pieces {
            match piece {
                Received::Bytes(bytes) => self.bytes(at, End::B, bytes),
                Received::Error => self.gap(at, End::B, GapCause::LineError),
            }
        }
    }

    fn bytes(&mut self, at: &At<'_>, from: End, mut bytes: Vec<u8>) {
        if bytes.is_empty() {
            return;
        }
        // Bits that the line does not carry hold whatever the driver or the chip left there.
        if let Some(format) = at.settings.format {
            for byte in &mut bytes {
                *byte &= u8::MAX >> (8 - format.data_bits);
            }
        }
        self.open(at);
        self.push(at, PortEventKind::Bytes(from, bytes));
    }

    fn gap(&mut self, at: &At<'_>, from: End, cause: GapCause) {
        self.open(at);
        self.push(at, PortEventKind::Gap(from, Gap { cause, length: None }));
    }

    fn is_open(&self, id: PortId) -> bool {
        self.ports.get(&id).is_some_and(|port| port.open_with.is_some())
    }

    /// Another baud rate or format starts another conversation.
    fn open(&mut self, at: &At<'_>) {
        let line = (at.settings.baud, at.settings.format);
        if self.ports.entry(at.id).or_default().open_with == Some(line) {
            return;
        }
        self.retire(at);
        self.ports.entry(at.id).or_default().open_with = Some(line);
        let mut resolution = at.record.resolution;
        if at.chip == Some(Chip::Ftdi) {
            let latency = at.settings.latency.unwrap_or(USUAL_FTDI_LATENCY);
            resolution = resolution.map(|finest| finest.max(Duration::from_millis(latency.into())));
        }
        let transport = Transport::Serial { name: at.name() };
        self.push(at, PortEventKind::Opened(Link { transport, from_start: false, resolution }));
    }

    fn retire(&mut self, at: &At<'_>) {
        if self.ports.get_mut(&at.id).and_then(|port| port.open_with.take()).is_some() {
            self.push(at, PortEventKind::Retired);
        }
    }

    fn push(&mut self, at: &At<'_>, what: PortEventKind) {
        let Waiting { time, frame, .. } = *at.record;
        self.events.push(PortEvent { port: at.id, time, frame, what });
    }
}

impl At<'_> {
    /// As in `USB 1.5.2, FTDI, 9600 baud, 8N1`, with Wireshark's address of one of the port's endpoints.
    fn name(&self) -> String {
        let address = self.device.address;
        let endpoint = self.wiring.sends_on.unwrap_or(self.record.endpoint) & !INWARD;
        let mut parts = vec![format!("USB {}.{}.{endpoint}", address.bus, address.device)];
        parts.extend(self.chip.map(|chip| chip.to_string()));
        parts.extend(self.settings.baud.map(|baud| format!("{baud} baud")));
        parts.extend(self.settings.format.map(|format| format.to_string()));
        parts.join(", ")
    }
}

fn notifying_port(device: &Device, endpoint: u8, interface: u8) -> Option<usize> {
    let described = |port: &Wiring| {
        port.notifies_on == Some(endpoint) || port.is_cdc && port.interface == Some(interface)
    };
    // Without descriptors, CDC ports have two interfaces each, in the order of their endpoints.
    let guessed = (usize::from(interface) / 2).min(device.ports.len().checked_sub(1)?);
    Some(device.ports.iter().position(described).unwrap_or(guessed))
}

/// The records of the same device that follow within `reach`.
fn soon_after<'a>(
    record: &'a Waiting,
    later: &'a VecDeque<Waiting>,
    reach: Duration,
) -> impl Iterator<Item = &'a Waiting> {
    let soon = later.iter().take_while(move |next| next.time.since(record.time) <= reach);
    soon.filter(|next| next.device == record.device)
}

fn listens_again(record: &Waiting, later: &VecDeque<Waiting>) -> bool {
    soon_after(record, later, RESUME_REACH)
        .any(|next| next.endpoint == record.endpoint && next.activity != Activity::ReadAborted)
}

fn precedes_error(at: &At<'_>, later: &VecDeque<Waiting>) -> bool {
    soon_after(at.record, later, NOTICE_REACH).any(|next| match next.activity {
        Activity::LineError { interface } => {
            notifying_port(at.device, next.endpoint, interface) == Some(at.id.port)
        }
        _ => false,
    })
}
