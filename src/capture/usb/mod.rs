//! Finds the bytes of serial ports in a capture of USB adapters: USBPcap's or usbmon's.
//!
//! A capture may start after the descriptors that say what a device is, and an adapter reports an
//! error apart from the bytes that it concerns. So each record is surveyed as it comes, waits
//! in a queue, and is read with what the later ones have shown.

mod chip;
mod descriptors;
mod device;
mod ports;
mod received;
mod survey;
#[cfg(test)]
mod tests;
mod transfer;

use std::collections::VecDeque;
use std::time::Duration;

use self::ports::Ports;
use self::survey::{Activity, MAX_DEVICES, Survey};
use self::transfer::Transfer;
pub use self::transfer::is_usb;
use super::file::Packet;
use crate::model::event::{End, Gap, Link};
use crate::model::time::Time;

const MAX_WAITING: usize = 1024;
const MAX_WAITING_BYTES: usize = 4 << 20;

/// Names a serial port for as long as the capture is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PortId {
    device: usize,
    port: usize,
}

/// Something that happened on a serial port.
pub struct PortEvent {
    pub port: PortId,
    pub time: Time,
    pub frame: u64,
    pub what: PortEventKind,
}

pub enum PortEventKind {
    Opened(Link),
    /// `End::A` is the computer.
    Bytes(End, Vec<u8>),
    Gap(End, Gap),
    /// Nothing more of the line can be seen, until it is opened again.
    Retired,
}

/// A record that waits its turn.
struct Waiting {
    time: Time,
    frame: u64,
    resolution: Option<Duration>,
    device: usize,
    endpoint: u8,
    activity: Activity,
}

impl Waiting {
    fn size(&self) -> usize {
        match &self.activity {
            Activity::Data { bytes, .. } | Activity::Request(_, bytes) => bytes.len(),
            _ => 0,
        }
    }
}

#[derive(Default)]
pub struct Usb {
    survey: Survey,
    waiting: VecDeque<Waiting>,
    waiting_bytes: usize,
    ports: Ports,
}

impl Usb {
    /// Gives the events of earlier records that have waited long enough.
    pub fn packet(&mut self, packet: &Packet) -> Vec<PortEvent> {
        if let Some(transfer) = Transfer::parse(packet.interface.link_type, packet.data)
            && let Some((device, activity)) = self.survey.take(&transfer)
        {
            let record = Waiting {
                time: packet.time().unwrap_or_default(),
                frame: packet.frame,
                resolution: packet.resolution(),
                device,
                endpoint: transfer.endpoint,
                activity,
            };
            self.waiting_bytes += record.size();
            self.waiting.push_back(record);
        }
        while self.waiting.len() > MAX_WAITING || self.waiting_bytes > MAX_WAITING_BYTES {
            self.release();
        }
        self.ports.take_events()
    }

    /// Gives the events of all records that still wait.
    pub fn flush(&mut self) -> Vec<PortEvent> {
        while !self.waiting.is_empty() {
            self.release();
        }
        self.ports.take_events()
    }

    /// What had to be left unread since the last call.
    pub fn take_damage(&mut self) -> Option<String> {
        std::mem::take(&mut self.survey.is_overfull)
            .then(|| format!("the capture has more than the limit of {MAX_DEVICES} USB devices"))
    }

    fn release(&mut self) {
        if let Some(record) = self.waiting.pop_front() {
            self.waiting_bytes -= record.size();
            self.ports.read(&record, &mut self.survey.devices[record.device], &self.waiting);
        }
    }
}
