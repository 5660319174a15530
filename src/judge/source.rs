//! What is known of the source as a whole: what it lacks, and what befell it.

use crate::model::escape::printable;
use crate::model::event::{Loss, Mishap, Notice, Place, Unread};
use crate::monitor::Holes;
use crate::outcome::Health;

pub struct Source {
    /// The names of its files so far, as findings cite them. There is at least one.
    names: Vec<String>,
    pub holes: Holes,
    pub health: Health,
    /// Packets that are lost at a time which the source does not tell.
    pub lost_at_some_time: u64,
    pub is_simulator: bool,
}

impl Source {
    pub fn new(name: &str) -> Source {
        Source {
            names: vec![printable(name)],
            holes: Holes::default(),
            health: Health::default(),
            lost_at_some_time: 0,
            is_simulator: false,
        }
    }

    pub fn name(&self) -> &str {
        self.names.last().map_or("", String::as_str)
    }

    /// Sorts places across the source's files.
    pub fn position(&self, name: &str, place: Option<Place>) -> (Option<usize>, Option<u64>) {
        (self.names.iter().position(|known| known == name), place.map(Place::number))
    }

    pub fn hole(&mut self, what: &str, advice: &str, place: Option<Place>) {
        let name = self.names.last().map_or("", String::as_str);
        self.holes.add(what, advice, name, place);
    }

    pub fn notice(&mut self, notice: &Notice) {
        match notice {
            Notice::Recording(info) => self.is_simulator |= info.simulator,
            Notice::NextFile(name) => {
                let name = printable(name);
                self.names.retain(|known| *known != name);
                self.names.push(name);
            }
            Notice::Damaged { place, what } => {
                let advice = "What stood there was not judged. \
                              Let the capture tool finish its file before you copy it.";
                self.hole(&printable(what), advice, Some(*place));
            }
            &Notice::Lost { how, place, packets, during } => {
                if during.is_none() {
                    self.lost_at_some_time = self.lost_at_some_time.saturating_add(packets);
                }
                self.lose(how, packets, place);
            }
            Notice::Unread { why, packets } => self.pass_over(why, *packets),
            Notice::Mishap { place, time, what } => self.befall(what, *place, &time.to_string()),
            _ => {}
        }
    }

    fn lose(&mut self, how: Loss, packets: u64, place: Place) {
        let (what, advice) = match how {
            Loss::Dropped => {
                self.health.dropped_packets = self.health.dropped_packets.saturating_add(packets);
                (
                    "the capture tool dropped packets",
                    "Capture again with a larger buffer and a narrower filter: \
                     tcpdump -s 0 -B 65536 -w FILE host DEVICE",
                )
            }
            Loss::Damaged => (
                "a damaged frame may have held a message",
                "Check the cables and the duplex settings, and capture again.",
            ),
        };
        self.hole(what, advice, Some(place));
    }

    fn pass_over(&mut self, why: &Unread, packets: u64) {
        let reason = match why {
            Unread::Damaged => return self.health.damaged_frames += packets,
            Unread::LinkType { number } => format!("wiregauge does not read link type {number}"),
            Unread::NoTransport => "neither TCP nor UDP".to_owned(),
            Unread::Tunnel => "inside a tunnel that is encrypted or not known".to_owned(),
            Unread::Malformed => "a header is impossible or cut short".to_owned(),
            Unread::NoDirection { event } => {
                format!("serial data with event code {event}, which names no direction")
            }
        };
        self.health.add_unread(&reason, packets);
    }

    fn befall(&mut self, mishap: &Mishap, place: Place, time: &str) {
        let (what, advice) = match mishap {
            Mishap::Unreachable { cause } => (
                format!("a client was turned away, because the device was unreachable: {cause}"),
                format!(
                    "The device was down or cut off, first at {time} UTC. Look at its own log."
                ),
            ),
            Mishap::Unplugged { port } => (
                format!("the serial port {port} went away while it was being recorded"),
                format!(
                    "It was unplugged or reset, first at {time} UTC. What was sent then is lost."
                ),
            ),
            Mishap::Reopened { port } => {
                (format!("the serial port {port} came back and was opened again"), String::new())
            }
            Mishap::Unwritable { cause } => (
                format!(
                    "the recording stops early, because its file could not be written: {cause}"
                ),
                format!("Traffic after {time} UTC is missing. Record to a disk with more room."),
            ),
            Mishap::Unfinished => {
                return self.health.recordings_unfinished += 1;
            }
        };
        self.hole(&printable(&what), &advice, Some(place));
    }
}
