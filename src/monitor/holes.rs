//! What the evidence lacks, and how to get it next time.

use crate::model::event::{GapCause, Place};
use crate::outcome::Hole;

/// Damage can be worded in many ways; past this many, further holes are counted with the last.
const MAX_KINDS: usize = 16;

/// Why a wait that ran out is not held against the side that was waited for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Excuse {
    Stall,
    Unacknowledged,
    Lost,
    ClosedWindow,
    SecondConnection,
    Dropped,
    LostDatagram,
}

#[derive(Debug, Default)]
pub struct Holes(pub Vec<Hole>);

impl Holes {
    pub fn gap(&mut self, cause: GapCause, source: &str, place: Place) {
        let (what, advice) = match cause {
            GapCause::LostSegment => (
                "the capture lacks a segment that was sent",
                "Capture again on the host itself, with a larger buffer and both directions: tcpdump -s 0 -B 65536 -w FILE host DEVICE",
            ),
            GapCause::OneDirection => (
                "only one direction of a connection was captured",
                "Capture both directions, with no src or dst in the filter: tcpdump -s 0 -w FILE host DEVICE",
            ),
            GapCause::CutPacket => (
                "the capture kept only the start of some packets",
                "Capture whole packets: tcpdump -s 0 -w FILE host DEVICE",
            ),
            GapCause::CutBuffer => (
                "the log does not show some of the bytes",
                "Log in hex, with no limit on the bytes of a record.",
            ),
            GapCause::LineError => (
                "the serial port lost or garbled bytes",
                "Check the cable, the baud rate and the parity, and record again.",
            ),
            GapCause::Overflow => (
                "more data had to be held back than the limit allows",
                "Capture again on a quieter link, or to a faster disk.",
            ),
        };
        self.add(what, advice, source, Some(place));
    }

    pub fn limit(&mut self, what: &str, source: &str, place: Place) {
        self.add(
            what,
            "What lies past the limit was not judged. Check that this is the right protocol.",
            source,
            Some(place),
        );
    }

    pub(super) fn excuse(&mut self, excuse: Excuse, source: &str, place: Place) {
        const MEND_THE_LINK: &str = "Check the cables and the switch, and try again.";
        let (what, advice) = match excuse {
            Excuse::Stall => (
                "wiregauge itself was held up, so it cannot vouch for a deadline",
                "Run again on a computer that is not busy and does not sleep.",
            ),
            Excuse::Unacknowledged => (
                "a request was not acknowledged by TCP, so it may never have arrived",
                "The cable, a switch or the whole computer was down. \
                 That says nothing about the protocol.",
            ),
            Excuse::Lost => {
                ("a reply was held up by lost packets, so its time is not known", MEND_THE_LINK)
            }
            Excuse::ClosedWindow => (
                "a reply waited behind a closed TCP window, so its time is not known",
                "The receiving program was not reading. Find out what kept it busy.",
            ),
            Excuse::SecondConnection => (
                "a request got no reply after the host had opened a second connection",
                "This device keeps one connection for each computer. \
                 Look for two programs on the host that both connect to it.",
            ),
            Excuse::LostDatagram => (
                "a reply over UDP did not come, and a datagram may have been lost on the way",
                "Try again. If it is always the same request, the device does not answer it.",
            ),
            Excuse::Dropped => (
                "a pause may be no more than the packets that the capture dropped or got damaged",
                "",
            ),
        };
        self.add(what, advice, source, Some(place));
    }

    pub fn add(&mut self, what: &str, advice: &str, source: &str, place: Option<Place>) {
        match self.0.iter_mut().find(|hole| hole.what == what) {
            Some(hole) => hole.count += 1,
            None => self.push(Hole {
                what: what.to_owned(),
                advice: advice.to_owned(),
                source: source.to_owned(),
                place,
                count: 1,
            }),
        }
    }

    pub fn push(&mut self, hole: Hole) {
        let same = self.0.iter().position(|known| known.what == hole.what);
        match same.or((self.0.len() >= MAX_KINDS).then_some(MAX_KINDS - 1)) {
            Some(index) => self.0[index].count += hole.count,
            None => self.0.push(hole),
        }
    }
}
