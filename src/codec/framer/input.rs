//! The bytes of one direction that no frame has taken yet.

use super::{LONG_FRAME, Piece, SAMPLE};
use crate::codec::Flaw;
use crate::expr::Message;

/// Whether the next byte is known to start a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Footing {
    Sure,
    Unsure,
    /// It is known to be inside a frame.
    Torn,
}

#[derive(Debug)]
pub struct Input {
    buffer: Vec<u8>,
    /// Where the unread bytes start.
    start: usize,
    /// How many of the unread bytes have been searched for the frame's end.
    pub scanned: usize,
    pub footing: Footing,
    /// The other side has begun to send since these bytes came.
    pub turn_is_over: bool,
    /// The frame at hand has been faulted for not ending in time.
    pub overdue: bool,
    /// How many bytes of the stream lie before the unread ones, if that is known.
    offset: Option<u64>,
    last_size: usize,
    /// How many bytes of a frame that is past the limit are still to come.
    unwanted: usize,
    pushed: usize,
    /// How many bytes have been gone back over.
    reread: usize,
}

impl Input {
    pub fn new(footing: Footing) -> Input {
        Input {
            buffer: Vec::new(),
            start: 0,
            scanned: 0,
            footing,
            turn_is_over: false,
            overdue: false,
            offset: (footing == Footing::Sure).then_some(0),
            last_size: 0,
            unwanted: 0,
            pushed: 0,
            reread: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        self.compact();
        self.buffer.extend_from_slice(bytes);
        self.pushed = self.pushed.saturating_add(bytes.len());
        self.turn_is_over = false;
        self.drop_unwanted();
    }

    pub fn shrink(&mut self) {
        self.compact();
        self.buffer.shrink_to_fit();
    }

    #[inline]
    fn compact(&mut self) {
        if self.start > 0 {
            self.buffer.drain(..self.start);
            self.start = 0;
            self.last_size = 0;
        }
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    pub fn offset(&self) -> Option<u64> {
        self.offset
    }

    /// How many of the bytes that were pushed lie before the unread ones.
    pub fn position(&self) -> usize {
        self.pushed.saturating_sub(self.unread().len())
    }

    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.start += count;
        self.scanned = 0;
        self.overdue &= count == 0;
        self.offset = self.offset.map(|offset| offset.saturating_add(count as u64));
    }

    pub fn skip_all(&mut self) {
        self.skip(self.unread().len());
    }

    #[inline]
    pub fn take(&mut self, count: usize, out: &mut Message) {
        out.load(&self.unread()[..count]);
        self.skip(count);
        self.last_size = count;
        out.stream_end = self.offset;
    }

    /// The piece for the frame that was just taken. The next byte starts another.
    #[inline]
    pub fn frame(&mut self, flaw: Option<Flaw>) -> Piece {
        let doubtful = self.footing != Footing::Sure;
        self.footing = Footing::Sure;
        Piece::Frame { flaw, doubtful }
    }

    /// Takes one byte out of the middle of the unread ones, which go on after it.
    pub fn take_out(&mut self, at: usize, out: &mut Message) -> Piece {
        self.buffer[self.start..=self.start + at].rotate_right(1);
        self.take(1, out);
        self.scanned = at;
        Piece::Frame { flaw: None, doubtful: false }
    }

    /// Gives the first `shown` unread bytes as `piece`, and looks for a frame after the first of them.
    pub fn reject(&mut self, shown: usize, piece: Piece, out: &mut Message) -> Piece {
        out.load(&self.unread()[..shown.min(self.unread().len())]);
        self.skip(1);
        self.lose_footing(Footing::Torn);
        piece
    }

    /// Passes over a frame of this size without holding it.
    pub fn pass_over(&mut self, size: usize, out: &mut Message) -> Piece {
        out.load(&self.unread()[..SAMPLE.min(self.unread().len())]);
        // Its size may be a lie, so what follows it is not trusted.
        self.lose_footing(Footing::Unsure);
        self.unwanted = size;
        self.drop_unwanted();
        Piece::TooLong(LONG_FRAME)
    }

    #[inline]
    fn drop_unwanted(&mut self) {
        if self.unwanted > 0 {
            let count = self.unwanted.min(self.unread().len());
            self.skip(count);
            self.unwanted -= count;
        }
    }

    /// Goes back to the second byte of the last frame, whose size may have been wrong.
    pub fn go_back(&mut self, footing: Footing) {
        // This keeps the work linear. Bytes that came early must not add to it, or the findings
        // would depend on how the stream was cut.
        let credit = self.position().saturating_mul(2).saturating_sub(self.reread);
        let back = self.last_size.saturating_sub(1).min(self.start).min(credit);
        self.start -= back;
        self.reread += back;
        self.last_size = 0;
        self.offset = self.offset.map(|offset| offset.saturating_sub(back as u64));
        self.lose_footing(footing);
    }

    /// Bytes are missing here.
    pub fn gap(&mut self, length: Option<u64>) {
        let is_inside_frame = !self.unread().is_empty();
        self.skip_all();
        self.offset = self.offset.zip(length).map(|(offset, length)| offset.saturating_add(length));
        self.lose_footing(if is_inside_frame { Footing::Torn } else { Footing::Unsure });
    }

    pub fn lose_footing(&mut self, footing: Footing) {
        self.footing = footing;
        self.scanned = 0;
        self.unwanted = 0;
    }
}
