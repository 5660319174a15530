//! One direction of a connection: how far it is delivered, what waits, and what is known to be missing.

use std::collections::VecDeque;
use std::ops::Range;

use super::segment::distance;
use crate::capture::network::clock::Seen;

/// What a held piece costs beyond its bytes. Generous, so that it also bounds their number.
const PIECE_OVERHEAD: usize = 256;
const MAX_PROOFS: usize = 64;

/// A sequence number that does not wrap, counted from the first that was seen.
pub type Position = i64;

#[derive(Default)]
pub struct Stream {
    /// The sequence number of position 0, once a packet has shown it.
    pub origin: Option<u32>,
    /// Everything before this has been delivered.
    pub next: Position,
    /// `origin` comes from what may have been a keep-alive, and is then one too low.
    pub origin_in_doubt: bool,
    /// A packet from this end was captured.
    pub is_captured: bool,
    pub is_closed: bool,
    /// The last packet which showed that this end had sent nothing beyond `next`.
    pub level: Seen,
    /// Sorted, and no two overlap.
    pub held: VecDeque<Piece>,
    pub held_size: usize,
    /// How far this end's own packets show that it has sent.
    pub sent: Proofs,
    /// How far the other end has acknowledged.
    pub acknowledged: Proofs,
}

/// Part of a segment that cannot be delivered yet.
pub struct Piece {
    pub range: Range<Position>,
    pub content: Content<Box<[u8]>>,
    /// How much of the other direction must be delivered first.
    pub after: Position,
    pub seen: Seen,
}

#[derive(Clone, Copy)]
pub enum Content<Bytes> {
    Bytes(Bytes),
    /// Left off by the snap length.
    Cut,
    Fin,
}

impl Piece {
    fn size(&self) -> usize {
        PIECE_OVERHEAD + if let Content::Bytes(bytes) = &self.content { bytes.len() } else { 0 }
    }
}

impl Stream {
    /// Places a sequence number. The first one asked about becomes the origin.
    #[inline]
    pub fn position(&mut self, sequence: u32) -> Position {
        let mut origin = *self.origin.get_or_insert(sequence);
        if self.origin_in_doubt && sequence == origin.wrapping_add(1) {
            self.origin_in_doubt = false;
            if self.is_settled() {
                (self.origin, origin) = (Some(sequence), sequence);
            } else if self.in_turn().is_none() {
                // What waits was placed from the old origin, which must therefore stay.
                self.advance_to(self.next + 1);
            }
        }
        self.next + distance(origin.wrapping_add(self.next as u32), sequence)
    }

    /// The sequence number of `next`.
    #[inline]
    pub fn expected(&self) -> Option<u32> {
        self.origin.map(|origin| origin.wrapping_add(self.next as u32))
    }

    /// Nothing waits and nothing is known to be missing.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.held.is_empty() && self.sent.0.is_empty() && self.acknowledged.0.is_empty()
    }

    /// How far the stream is known to have been sent.
    pub fn reach(&self) -> Position {
        let held = self.held.back().map(|piece| piece.range.end);
        held.max(self.sent.reach()).max(self.acknowledged.reach()).unwrap_or(self.next)
    }

    /// Whether a packet has carried the byte at this position.
    #[inline]
    pub fn has_seen(&self, position: Position) -> bool {
        let index = self.held.partition_point(|piece| piece.range.end <= position);
        position < self.next || self.held.get(index).is_some_and(|it| it.range.start <= position)
    }

    /// The first held piece, if no hole lies before it.
    pub fn in_turn(&self) -> Option<&Piece> {
        self.held.front().filter(|piece| piece.range.start == self.next)
    }

    /// The first packet which showed that the byte at `next` had been sent.
    pub fn first_proof(&self) -> Option<Seen> {
        self.sent.first().into_iter().chain(self.acknowledged.first()).min_by_key(|seen| seen.mark)
    }

    /// Holds those parts of `range` that no earlier packet has carried.
    pub fn hold(
        &mut self,
        range: Range<Position>,
        content: Content<&[u8]>,
        after: Position,
        seen: Seen,
    ) {
        let mut start = range.start.max(self.next);
        let mut index = self.held.partition_point(|piece| piece.range.end <= start);
        while start < range.end {
            let following = self.held.get(index).map_or(range.end..range.end, |p| p.range.clone());
            let end = following.start.min(range.end);
            if start < end {
                let within = (start - range.start) as usize..(end - range.start) as usize;
                let content = match content {
                    Content::Bytes(bytes) => Content::Bytes(bytes[within].into()),
                    Content::Cut => Content::Cut,
                    Content::Fin => Content::Fin,
                };
                let piece = Piece { range: start..end, content, after, seen };
                self.held_size += piece.size();
                self.held.insert(index, piece);
                index += 1;
            }
            start = following.end;
            index += 1;
        }
    }

    pub fn pop(&mut self) -> Option<Piece> {
        let piece = self.held.pop_front()?;
        self.held_size -= piece.size();
        self.advance_to(piece.range.end);
        Some(piece)
    }

    pub fn advance_to(&mut self, position: Position) {
        self.next = position;
        self.origin_in_doubt = false;
        self.sent.forget_to(position);
        self.acknowledged.forget_to(position);
        if self.held.is_empty() {
            self.held.shrink_to(4);
        }
    }

    /// Nothing follows a FIN, whatever was held or claimed.
    pub fn close(&mut self) {
        let Stream { origin, next, is_captured, .. } = *self;
        *self = Stream { origin, next, is_captured, is_closed: true, ..Stream::default() };
    }
}

/// Packets that show bytes beyond `next` to exist, each reaching further than the one before.
#[derive(Default)]
pub struct Proofs(VecDeque<(Position, Seen)>);

impl Proofs {
    pub fn add(&mut self, reach: Position, seen: Seen) {
        let is_full = self.0.len() == MAX_PROOFS;
        match self.0.back_mut() {
            Some(last) if last.0 >= reach => {}
            // The later packet stands for both, or later data would be moved up to the earlier.
            Some(last) if is_full => *last = (reach, seen),
            _ => self.0.push_back((reach, seen)),
        }
    }

    pub fn first(&self) -> Option<Seen> {
        self.0.front().map(|&(_, seen)| seen)
    }

    pub fn reach(&self) -> Option<Position> {
        self.0.back().map(|&(reach, _)| reach)
    }

    fn forget_to(&mut self, position: Position) {
        while self.0.front().is_some_and(|&(reach, _)| reach <= position) {
            self.0.pop_front();
        }
    }
}
