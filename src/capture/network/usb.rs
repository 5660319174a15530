//! Gives the serial ports of USB adapters their links, beside those of the network.

use super::Network;
use super::clock::Seen;
use super::table::{Flow, Key, State};
use crate::capture::file::Packet;
use crate::capture::usb::{PortEvent, PortEventKind};
use crate::model::event::{End, EventKind, Notice, Place};

impl Network<'_> {
    pub(super) fn usb_record(&mut self, packet: &Packet) {
        for event in self.usb.packet(packet) {
            self.port_event(event);
        }
        if let Some(what) = self.usb.take_damage() {
            self.notice(Notice::Damaged { place: Place::Frame(packet.frame), what });
        }
    }

    pub(super) fn flush_usb(&mut self) {
        for event in self.usb.flush() {
            self.port_event(event);
        }
    }

    fn port_event(&mut self, PortEvent { port, time, frame, what }: PortEvent) {
        // The record has waited, so it queues up now, but with its own time and place.
        let at = Seen { mark: self.clock.now.mark, time, frame };
        let key = Key::Usb(port);
        if let PortEventKind::Opened(link) = &what {
            let flow = Flow { key, opened: at.mark, last: at, state: State::Serial };
            let id = self.table.insert(|_| flow);
            return self.timeline.push(at, id, End::A, EventKind::Opened(link));
        }
        let Some(link) = self.table.find(&key) else { return };
        if let Some(flow) = self.table.get(link) {
            flow.last = at;
        }
        match what {
            PortEventKind::Bytes(from, bytes) => self.timeline.push_bytes(at, link, from, &bytes),
            PortEventKind::Gap(from, gap) => {
                self.timeline.push(at, link, from, EventKind::Gap(gap))
            }
            PortEventKind::Retired => self.retire_at(link, at),
            PortEventKind::Opened(_) => {}
        }
    }
}
