//! Frames between marks, such as STX and ETX, perhaps with escapes and a block check after them.

use memchr::memmem;

use super::input::{Footing, Input};
use super::{LONG_FRAME, MAX_FRAME, Piece, SAMPLE};
use crate::codec::wrapping::{Flaw, unwrap};
use crate::expr::Message;
use crate::spec::{Marked, Wrapping};

const CUT_SHORT: Piece = Piece::Garbage("the next frame starts before it ends");

#[derive(Debug, Default)]
pub struct MarkedFramer {
    /// The size of the start mark of the frame at hand, once that has begun.
    opening: Option<usize>,
    /// The search for a start mark began with stray bytes, and not with a hole.
    follows_garbage: bool,
}

/// What the scan of a frame has come to, and where.
enum Found {
    Delimiter(usize),
    NextStart(usize),
}

impl MarkedFramer {
    pub fn next(&mut self, rules: &Marked, input: &mut Input, out: &mut Message) -> Option<Piece> {
        let wrapping = &rules.wrapping;
        loop {
            if self.opening.is_none()
                && let Some(piece) = self.begin(rules, input, out)
            {
                return Some(piece);
            }
            let opening = self.opening?;
            let found = scan(wrapping, input);
            if input.scanned > MAX_FRAME {
                self.opening = None;
                input.skip(input.scanned - SAMPLE);
                return Some(input.reject(SAMPLE, Piece::TooLong(LONG_FRAME), out));
            }
            let end = match found? {
                Found::Delimiter(end) => end,
                Found::NextStart(at) => match self.cut_short(at, input, out) {
                    Some(piece) => return Some(piece),
                    None => continue,
                },
            };
            // Where one mark both ends and starts a frame, two in a row hold none.
            if end == opening && wrapping.start == wrapping.delimiter {
                self.opening = None;
                input.skip(opening);
                continue;
            }
            let size = end + wrapping.delimiter.len() + wrapping.size_after_delimiter();
            out.load(input.unread().get(..size)?);
            let flaw = unwrap(wrapping, opening..end, out);
            if flaw.as_ref().is_some_and(Flaw::is_damage)
                && let Some(at) = sound_frame_within(wrapping, &input.unread()[..size], end, out)
            {
                match self.cut_short(at, input, out) {
                    Some(piece) => return Some(piece),
                    None => continue,
                }
            }
            self.opening = None;
            if input.footing == Footing::Torn {
                input.skip(size);
                input.footing = Footing::Sure;
                continue;
            }
            input.take(size, out);
            return Some(input.frame(unwrap(wrapping, opening..end, out)));
        }
    }

    /// Stray bytes end with their sender's turn, so a single byte after it is a frame again.
    #[inline]
    pub fn end_turn(&mut self, input: &mut Input) {
        if self.follows_garbage && input.unread().is_empty() {
            self.follows_garbage = false;
            input.footing = Footing::Sure;
        }
    }

    /// Sets `opening` if a frame starts here. Gives what stands between frames.
    fn begin(&mut self, rules: &Marked, input: &mut Input, out: &mut Message) -> Option<Piece> {
        let Wrapping { start, delimiter, .. } = &rules.wrapping;
        if input.footing != Footing::Sure && !start.is_empty() {
            let unread = input.unread();
            let Some(at) = memmem::find(unread, start) else {
                let begun = (0..unread.len()).find(|at| start.starts_with(&unread[*at..]));
                input.skip(begun.unwrap_or(unread.len()));
                return None;
            };
            input.skip(at);
            input.footing = Footing::Unsure;
            self.follows_garbage = false;
        }
        let (unread, first) = (input.unread(), input.unread().first()?);
        let opening = if !start.is_empty() && unread.starts_with(start) {
            start.len()
        } else if start.starts_with(unread) {
            return None;
        } else if input.footing == Footing::Torn {
            0
        } else if rules.single_bytes.contains(first) {
            input.take(1, out);
            return Some(input.frame(None));
        } else if rules.filler.contains(first) {
            input.take(1, out);
            return Some(Piece::Filler);
        } else if start.is_empty() || start == delimiter {
            0
        } else {
            self.follows_garbage = true;
            return Some(input.reject(1, Piece::Garbage("it does not start as a frame does"), out));
        };
        self.opening = Some(opening);
        input.scanned = opening;
        None
    }

    /// Drops the bytes before a start mark. After a hole they are nobody's fault.
    fn cut_short(&mut self, size: usize, input: &mut Input, out: &mut Message) -> Option<Piece> {
        self.opening = None;
        input.take(size, out);
        (input.footing == Footing::Sure).then_some(CUT_SHORT)
    }
}

/// Goes on from where the last scan stopped. `None` while more bytes are needed.
fn scan(wrapping: &Wrapping, input: &mut Input) -> Option<Found> {
    let Wrapping { start, delimiter, escapes, .. } = wrapping;
    // Only a start mark that no message can hold is sure to begin another frame.
    let is_start_escaped = start != delimiter
        && start.first().is_some_and(|first| escapes.iter().any(|it| it.byte == *first));
    while input.scanned <= MAX_FRAME {
        let (at, rest) = (input.scanned, &input.unread()[input.scanned..]);
        if wrapping.escape_at(rest).is_some() {
            input.scanned += 2;
        } else if rest.starts_with(delimiter) {
            return Some(Found::Delimiter(at));
        } else if is_start_escaped && rest.starts_with(start) {
            return Some(Found::NextStart(at));
        } else if delimiter.starts_with(rest)
            || is_start_escaped && start.starts_with(rest)
            || rest.len() == 1 && wrapping.escape_byte() == Some(rest[0])
        {
            break;
        } else {
            input.scanned += 1;
        }
    }
    None
}

/// Where a frame with a right checksum starts within a damaged one, which has lost its end.
fn sound_frame_within(
    wrapping: &Wrapping,
    frame: &[u8],
    end: usize,
    scratch: &mut Message,
) -> Option<usize> {
    const TRIES: usize = 8;
    if wrapping.start.is_empty() || wrapping.checksum.is_none() {
        return None;
    }
    let starts = memmem::rfind_iter(&frame[..end], &wrapping.start).take(TRIES);
    starts.filter(|at| *at > 0).find(|at| {
        scratch.load(&frame[*at..]);
        unwrap(wrapping, wrapping.start.len()..end - at, scratch).is_none()
    })
}
