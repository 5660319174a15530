//! Cuts one direction of a stream into frames, however the bytes arrive.
//!
//! Each framing is a type that takes bytes from an `Input`, and keeps how far it has got.

mod delimited;
mod http;
mod input;
mod length;
mod marked;
mod search;

use delimited::DelimitedFramer;
use http::HttpFramer;
use input::{Footing, Input};
use length::LengthFramer;
use marked::MarkedFramer;

use super::Flaw;
use crate::expr::Message;
use crate::model::event::Side;
use crate::spec::{Framing, Length, Spec};

/// The most bytes in a frame, and in an HTTP body once it is decompressed.
pub const MAX_FRAME: usize = 4 << 20;
const LONG_FRAME: &str = "the frame is past the limit of 4 MB";

/// How much of an overlong frame a finding shows.
const SAMPLE: usize = 64;

/// What `Framer::next` has put into the message.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece {
    Frame {
        flaw: Option<Flaw>,
        /// It follows a hole, so it may be only the end of a frame.
        doubtful: bool,
    },
    /// Bytes that may stand between frames.
    Filler,
    /// Bytes that start no frame, and why. The framer now looks for the next one.
    Garbage(&'static str),
    /// The start of a frame that is past a limit of ours, and which.
    TooLong(&'static str),
}

#[derive(Debug)]
pub struct Framer {
    side: Side,
    input: Input,
    delimited: DelimitedFramer,
    marked: MarkedFramer,
    length: LengthFramer,
    http: HttpFramer,
}

impl Framer {
    pub fn new(side: Side, from_start: bool) -> Framer {
        Framer {
            side,
            input: Input::new(if from_start { Footing::Sure } else { Footing::Unsure }),
            delimited: DelimitedFramer::default(),
            marked: MarkedFramer::default(),
            length: LengthFramer::default(),
            http: HttpFramer::new(side),
        }
    }

    /// For bytes whose first starts a frame.
    pub fn at_start(side: Side) -> Framer {
        Framer::new(side, true)
    }

    /// The size that its first bytes give a frame.
    pub fn claimed_size(rules: &Length, frame: &[u8]) -> Option<usize> {
        match length::size_of_frame(rules, frame) {
            length::Sizing::Size(size) => Some(size),
            _ => None,
        }
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        self.input.push(bytes);
    }

    #[inline]
    pub fn next(&mut self, spec: &Spec, out: &mut Message) -> Option<Piece> {
        if self.is_drained() {
            return None;
        }
        out.from = self.side;
        let input = &mut self.input;
        match &spec.framing[self.side] {
            Framing::Delimited(rules) => self.delimited.next(rules, input, out),
            Framing::Marked(rules) => self.marked.next(rules, input, out),
            Framing::Length(rules) => self.length.next(rules, input, out),
            Framing::Http => self.http.next(input, out),
        }
    }

    /// The frame that the end of the stream completes, if the framing allows one.
    pub fn finish(&mut self, spec: &Spec, out: &mut Message) -> Option<Piece> {
        self.end_turn();
        if let Some(piece) = self.next(spec, out) {
            return Some(piece);
        }
        out.from = self.side;
        match &spec.framing[self.side] {
            _ if self.partial().is_empty() => None,
            Framing::Delimited(rules) => self.delimited.finish(rules, &mut self.input, out),
            Framing::Http => self.http.finish(&mut self.input, out),
            Framing::Marked(_) | Framing::Length(_) => None,
        }
    }

    /// The start of a frame that its datagram has cut short.
    pub fn take_rest(&mut self, out: &mut Message) -> Option<Piece> {
        out.load(self.partial());
        self.expect_frame_start();
        (out.wire_size > 0).then_some(Piece::Garbage("the datagram ends before its frame does"))
    }

    /// The other side has begun to send, which may show what the unread bytes are. Call `next`.
    #[inline]
    pub fn end_turn(&mut self) {
        self.input.turn_is_over = true;
        self.marked.end_turn(&mut self.input);
    }

    /// Passes over a byte of filler without making a piece of it. False if none is next.
    #[inline]
    pub fn skip_filler(&mut self, spec: &Spec) -> bool {
        match &spec.framing[self.side] {
            Framing::Delimited(rules) => self.delimited.skip_filler(rules, &mut self.input),
            _ => false,
        }
    }

    pub fn shrink(&mut self) {
        self.input.shrink();
    }

    #[inline]
    pub fn is_drained(&self) -> bool {
        self.input.unread().is_empty()
    }

    /// The start of a frame whose end has not come.
    pub fn partial(&self) -> &[u8] {
        if self.input.footing == Footing::Sure { self.input.unread() } else { &[] }
    }

    /// Like `partial`, and also what may be such a start.
    pub fn unfinished(&self) -> &[u8] {
        if self.input.footing == Footing::Torn { &[] } else { self.input.unread() }
    }

    /// Notes that the frame at hand, if any, has not ended in time. True if that was known.
    pub fn note_overdue(&mut self) -> bool {
        let has_begun = !self.unfinished().is_empty();
        std::mem::replace(&mut self.input.overdue, has_begun)
    }

    #[inline]
    pub fn is_overdue(&self) -> bool {
        self.input.overdue
    }

    /// Drops an overdue frame, which would otherwise swallow those after it.
    pub fn drop_overdue(&mut self) {
        self.start_over(Footing::Unsure);
    }

    /// How many bytes have been read or skipped since the stream began, if that is known.
    pub fn offset(&self) -> Option<u64> {
        self.input.offset()
    }

    /// Bytes are missing here.
    pub fn gap(&mut self, length: Option<u64>) {
        self.input.gap(length);
        self.abandon();
    }

    /// What this side sends next starts a frame, whatever is unread.
    pub fn expect_frame_start(&mut self) {
        self.start_over(Footing::Sure);
    }

    /// The last frame made no sense, so its length may have been wrong.
    pub fn distrust_last_frame(&mut self, spec: &Spec) {
        let can_find_next = match &spec.framing[self.side] {
            // A checksum has said already whether the length was right.
            Framing::Length(rules) => {
                !rules.signature.is_empty() && rules.wrapping.checksum.is_none()
            }
            Framing::Http => true,
            Framing::Delimited(_) | Framing::Marked(_) => false,
        };
        if can_find_next {
            self.input.go_back(Footing::Unsure);
            self.abandon();
        }
    }

    /// Tells the framer of replies of a request, which may decide where its reply ends.
    #[inline]
    pub fn note_request(&mut self, request: &Message) {
        self.http.note_request(request, self.input.footing);
    }

    /// The latest request has had its reply already.
    pub fn forget_request(&mut self) {
        self.http.forget_request();
    }

    /// Whether enough of an unfinished request has come for a reply to it.
    #[inline]
    pub fn can_be_answered(&self) -> bool {
        self.http.can_be_answered()
    }

    pub fn note_early_reply(&mut self) {
        self.http.note_early_reply();
    }

    /// Whether the last whole frame had its reply before it ended.
    pub fn was_answered_early(&self) -> bool {
        self.http.was_answered_early()
    }

    fn start_over(&mut self, footing: Footing) {
        self.input.skip_all();
        self.input.lose_footing(footing);
        self.abandon();
    }

    /// Forgets what was learnt of the unread bytes.
    fn abandon(&mut self) {
        self.marked = MarkedFramer::default();
        self.length = LengthFramer::default();
        self.http.abandon();
    }
}
