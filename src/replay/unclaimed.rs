//! Finds a frame in the bytes that carried it, to learn what stood around it and how it was cut up.

use std::time::Duration;

use crate::model::time::Time;
use crate::spec::ByteSet;

/// Bytes that have been in no message for this long never will be.
const MAX_UNCLAIMED: usize = 1 << 20;

/// How a frame travelled.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Carriage {
    /// The filler that stood before and after it, such as the LF of a CR LF.
    pub before: Vec<u8>,
    pub after: Vec<u8>,
    /// Where it went on in another packet.
    pub splits: Vec<Split>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    /// Counted from the frame's end, since a replay may give its head another length.
    pub bytes_left: usize,
    pub pause: Duration,
}

/// The bytes of one side that have not been found in a message yet.
#[derive(Default)]
pub struct Unclaimed {
    bytes: Vec<u8>,
    /// Where each packet starts among them, and how long after the one before it came.
    packets: Vec<(usize, Duration)>,
    latest: Time,
}

impl Unclaimed {
    pub fn add(&mut self, packet: &[u8], time: Time) {
        if self.bytes.len() > MAX_UNCLAIMED {
            *self = Unclaimed::default();
        }
        self.packets.push((self.bytes.len(), time.since(self.latest)));
        self.bytes.extend_from_slice(packet);
        self.latest = time;
    }

    /// Takes the frame out, with all that came before it.
    pub fn claim(&mut self, frame: &[u8], filler: Option<&ByteSet>) -> Carriage {
        let found = if self.bytes.starts_with(frame) {
            Some(0)
        } else {
            memchr::memmem::find(&self.bytes, frame)
        };
        let Some(start) = found else { return Carriage::default() };
        let end = start + frame.len();
        let is_filler = |byte: &&u8| filler.is_some_and(|filler| filler.contains(byte));
        let leading = self.bytes[..start].iter().rev().take_while(is_filler).count();
        let taken = end + self.bytes[end..].iter().take_while(is_filler).count();
        let within = self.packets.iter().filter(|(at, _)| start < *at && *at < end);
        let carriage = Carriage {
            before: self.bytes[start - leading..start].to_vec(),
            after: self.bytes[end..taken].to_vec(),
            splits: within.map(|&(at, pause)| Split { bytes_left: end - at, pause }).collect(),
        };
        self.bytes.drain(..taken);
        self.packets.retain(|(at, _)| *at > taken);
        for (at, _) in &mut self.packets {
            *at -= taken;
        }
        carriage
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filler_goes_with_the_frame_that_it_follows() {
        let (mut unclaimed, filler) = (Unclaimed::default(), ByteSet::of(b"\r\n"));
        let around = |unclaimed: &mut Unclaimed, frame: &[u8]| {
            let Carriage { before, after, .. } = unclaimed.claim(frame, Some(&filler));
            (before, after)
        };
        unclaimed.add(b"noise\nG1\r\n\r\nG2\r", Time(0));
        assert_eq!(around(&mut unclaimed, b"G1\r"), (b"\n".to_vec(), b"\n\r\n".to_vec()));
        assert_eq!(around(&mut unclaimed, b"G2\r"), (vec![], vec![]));
        unclaimed.add(b"\nG3\r", Time(0));
        assert_eq!(around(&mut unclaimed, b"G3\r"), (b"\n".to_vec(), vec![]));
    }

    #[test]
    fn a_frame_is_split_only_where_a_packet_starts_inside_it() {
        let mut unclaimed = Unclaimed::default();
        for (packet, nanos) in [("CH\rSH", 10), ("IN", 30), ("CH\r", 70), ("PG\r", 90)] {
            unclaimed.add(packet.as_bytes(), Time(nanos));
        }
        let split = |bytes_left, nanos| Split { bytes_left, pause: Duration::from_nanos(nanos) };
        assert_eq!(unclaimed.claim(b"CH\r", None).splits, []);
        assert_eq!(unclaimed.claim(b"SHINCH\r", None).splits, [split(5, 20), split(3, 40)]);
        assert_eq!(unclaimed.claim(b"PG\r", None).splits, []);
    }
}
