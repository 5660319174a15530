//! HSR and PRP send every frame twice, by two ways. This tells the second copy.

use std::mem;

use rustc_hash::FxHashSet;

use super::clock::{Mark, Span};
use super::ip::number;
use super::link::HSR;

const PRP_SUFFIX: u16 = 0x88fb;
const VLAN: u16 = 0x8100;
/// How long the standard has a receiver remember a frame.
const REMEMBERED: Span = Span::millis(400);

/// The sender's MAC address, and its count of frames.
type Tag = ([u8; 6], u16);

#[derive(Default)]
pub struct Redundancy {
    newer: FxHashSet<Tag>,
    older: FxHashSet<Tag>,
    /// When `newer` was begun.
    since: Mark,
}

impl Redundancy {
    /// Remembers an Ethernet frame, unless it is the twin of a recent one.
    #[inline]
    pub fn is_copy(&mut self, frame: &[u8], now: Mark) -> bool {
        let Some(tag) = tag_of(frame) else { return false };
        if now.since(self.since) > REMEMBERED {
            self.older = mem::take(&mut self.newer);
            self.since = now;
        }
        self.older.contains(&tag) || !self.newer.insert(tag)
    }
}

#[inline]
fn tag_of(frame: &[u8]) -> Option<Tag> {
    let type_at = if number(frame, 12)? == VLAN { 16 } else { 12 };
    let count = if number(frame, type_at)? == HSR {
        number(frame, type_at + 4)?
    } else {
        let trailer = frame.last_chunk::<6>()?;
        if number(trailer, 4)? != PRP_SUFFIX {
            return None;
        }
        // The trailer repeats the frame's size, which rules out data that ends so by chance.
        if usize::from(number(trailer, 2)? & 0x0fff) + type_at + 2 != frame.len() {
            return None;
        }
        number(trailer, 0)?
    };
    Some((*frame.get(6..)?.first_chunk()?, count))
}
