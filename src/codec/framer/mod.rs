//! Cuts one direction of a stream into frames, however the bytes arrive.

mod delimited;
mod http;
mod length;

use crate::expr::Message;
use crate::model::event::Side;
use crate::spec::{Framing, Spec};

/// The most bytes in a frame, and in an HTTP body once it is decompressed.
pub const MAX_FRAME: usize = 4 << 20;
const LONG_FRAME: &str = "the frame is past the limit of 4 MB";

/// How much of an overlong frame a finding shows.
const SAMPLE: usize = 64;

/// What `Framer::next` has put into the message.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece {
    Frame {
        /// What is wrong with its framing.
        flaw: Option<&'static str>,
        /// It follows a hole, so it may be only the end of a frame.
        doubtful: bool,
    },
    /// Bytes that may stand between frames.
    Filler,
    /// Bytes that start no frame, and why. The framer now looks for the next one.
    Garbage(&'static str),
    /// The start of a frame that is past a limit, and which.
    TooLong(&'static str),
}

/// Whether the next byte is known to start a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Footing {
    Sure,
    Unsure,
    /// It is known to be inside a frame.
    Torn,
}

#[derive(Debug)]
pub struct Framer {
    side: Side,
    buffer: Vec<u8>,
    /// Where the unread bytes start.
    start: usize,
    /// How many of the unread bytes have been searched for the frame's end.
    scanned: usize,
    last_size: usize,
    footing: Footing,
    /// How many bytes of the stream lie before the unread ones.
    offset: Option<u64>,
    ended_wrongly: bool,
    fillers_in_a_row: u8,
    /// The frame at hand has been faulted for not ending in time.
    overdue: bool,
    /// How many bytes of a frame that is past the limit are still to come.
    unwanted: usize,
    pushed: usize,
    /// How many bytes have been gone back over.
    reread: usize,
    http: http::Progress,
}

impl Framer {
    pub fn new(side: Side, from_start: bool) -> Framer {
        Framer {
            side,
            buffer: Vec::new(),
            start: 0,
            scanned: 0,
            last_size: 0,
            footing: if from_start { Footing::Sure } else { Footing::Unsure },
            offset: from_start.then_some(0),
            ended_wrongly: false,
            fillers_in_a_row: 0,
            overdue: false,
            unwanted: 0,
            pushed: 0,
            reread: 0,
            http: http::Progress::default(),
        }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        if self.start > 0 {
            self.buffer.drain(..self.start);
            (self.start, self.last_size) = (0, 0);
        }
        self.buffer.extend_from_slice(bytes);
        self.pushed = self.pushed.saturating_add(bytes.len());
    }

    #[inline]
    pub fn next(&mut self, spec: &Spec, out: &mut Message) -> Option<Piece> {
        if self.unwanted > 0 {
            let count = self.unwanted.min(self.unread().len());
            self.skip(count);
            self.unwanted -= count;
        }
        if self.is_drained() {
            return None;
        }
        out.from = self.side;
        match &spec.framing {
            Framing::Delimited(rules) => self.next_delimited(rules, out),
            Framing::Length(field) => self.next_by_length(field, spec.endian, out),
            Framing::Http => self.next_http(out),
        }
    }

    pub fn shrink(&mut self) {
        self.push(&[]);
        self.buffer.shrink_to_fit();
    }

    /// The frame that the end of the stream completes, if the framing allows one.
    pub fn finish(&mut self, spec: &Spec, out: &mut Message) -> Option<Piece> {
        out.from = self.side;
        match &spec.framing {
            _ if self.partial().is_empty() => None,
            Framing::Delimited(rules) if rules.last_may_be_open => {
                Some(self.take_frame(self.unread().len(), None, out))
            }
            Framing::Http => self.finish_http(out),
            _ => None,
        }
    }

    #[inline]
    pub fn is_drained(&self) -> bool {
        self.unread().is_empty()
    }

    /// The start of a frame whose end has not come.
    pub fn partial(&self) -> &[u8] {
        if self.footing == Footing::Sure { self.unread() } else { &[] }
    }

    /// Like `partial`, and also what may be such a start.
    pub fn unfinished(&self) -> &[u8] {
        if self.footing == Footing::Torn { &[] } else { self.unread() }
    }

    /// Notes that the frame at hand, if any, has not ended in time. True if that was known.
    pub fn note_overdue(&mut self) -> bool {
        let has_begun = !self.unfinished().is_empty();
        std::mem::replace(&mut self.overdue, has_begun)
    }

    /// Drops an overdue frame, which would otherwise swallow those after it. True if there was one.
    #[inline]
    pub fn drop_overdue(&mut self) -> bool {
        let overdue = self.overdue;
        if overdue {
            self.skip(self.unread().len());
            self.lose_footing(Footing::Unsure);
        }
        overdue
    }

    /// How many bytes have been read or skipped since the stream began, if that is known.
    pub fn offset(&self) -> Option<u64> {
        self.offset
    }

    /// Bytes are missing here.
    pub fn gap(&mut self, length: Option<u64>) {
        let inside_frame = !self.unread().is_empty();
        self.skip(self.unread().len());
        self.offset = self.offset.zip(length).map(|(offset, length)| offset.saturating_add(length));
        self.lose_footing(if inside_frame { Footing::Torn } else { Footing::Unsure });
    }

    /// A request was seen before this side sent anything, so what it sends next starts a frame.
    pub fn expect_frame_start(&mut self) {
        self.footing = Footing::Sure;
    }

    /// The last frame made no sense, so its length may have been wrong.
    pub fn distrust_last_frame(&mut self, spec: &Spec) {
        match &spec.framing {
            Framing::Length(field) if field.signature.is_empty() => {}
            Framing::Delimited(_) => {}
            Framing::Length(_) | Framing::Http => {
                // This keeps the work linear. Bytes that came early must not add to it, or
                // the findings would depend on how the stream was cut.
                let read = self.pushed.saturating_sub(self.unread().len());
                let credit = read.saturating_mul(2).saturating_sub(self.reread);
                let back = self.last_size.saturating_sub(1).min(self.start).min(credit);
                (self.start, self.reread) = (self.start - back, self.reread + back);
                self.offset = self.offset.map(|offset| offset.saturating_sub(back as u64));
                self.lose_footing(Footing::Unsure);
            }
        }
    }

    #[inline]
    fn unread(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    #[inline]
    fn skip(&mut self, count: usize) {
        self.start += count;
        self.scanned = 0;
        self.overdue &= count == 0;
        self.offset = self.offset.map(|offset| offset.saturating_add(count as u64));
    }

    #[inline]
    fn take(&mut self, count: usize, out: &mut Message) {
        out.load(&self.unread()[..count]);
        self.skip(count);
        self.last_size = count;
        out.stream_end = self.offset;
    }

    #[inline]
    fn take_frame(&mut self, count: usize, flaw: Option<&'static str>, out: &mut Message) -> Piece {
        self.take(count, out);
        let doubtful = std::mem::replace(&mut self.footing, Footing::Sure) != Footing::Sure;
        Piece::Frame { flaw, doubtful }
    }

    /// Gives the first `shown` unread bytes as `piece`, and looks for a frame after the first of them.
    fn reject(&mut self, shown: usize, piece: Piece, out: &mut Message) -> Piece {
        out.load(&self.unread()[..shown.min(self.unread().len())]);
        self.skip(1);
        self.lose_footing(Footing::Torn);
        piece
    }

    /// Passes over a frame of this size without holding it.
    fn pass_over(&mut self, size: usize, out: &mut Message) -> Piece {
        out.load(&self.unread()[..SAMPLE.min(self.unread().len())]);
        // Its size may be a lie, so what follows it is not trusted.
        self.lose_footing(Footing::Unsure);
        self.unwanted = size;
        Piece::TooLong(LONG_FRAME)
    }

    fn lose_footing(&mut self, footing: Footing) {
        self.unwanted = 0;
        self.footing = footing;
        self.scanned = 0;
        self.http.abandon();
    }
}
