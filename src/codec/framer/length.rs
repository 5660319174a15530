//! Frames whose first bytes give their size.

use bumpalo::Bump;

use super::input::{Footing, Input};
use super::search::Search;
use super::{MAX_FRAME, Piece};
use crate::codec::binary::unsigned;
use crate::codec::wrapping::{Flaw, unwrap};
use crate::expr::{Env, Expr, Message, Stored};
use crate::spec::{FrameChecksum, Length, SizeRule};

/// The most bytes that an expression for the size can read.
const MAX_HEADER: usize = 256;
/// The largest frame that is found by its checksum alone.
const MAX_SOUGHT: usize = 4096;

/// What some bytes say of the frame that they would start.
pub enum Sizing {
    TooFew,
    Size(usize),
    /// Only the checksum can tell where it ends.
    Open,
    /// They start no frame. This many of them show why.
    Invalid(usize, &'static str),
}

#[derive(Debug, Default)]
pub struct LengthFramer {
    /// With a checksum, the search for the next sound frame.
    search: Option<Box<Search>>,
}

impl LengthFramer {
    #[inline]
    pub fn next(&mut self, rules: &Length, input: &mut Input, out: &mut Message) -> Option<Piece> {
        loop {
            if input.footing != Footing::Sure {
                self.find_start(rules, input, out)?;
            }
            let first = input.unread().first()?;
            if input.footing == Footing::Sure && rules.single_bytes.contains(first) {
                input.take(1, out);
                return Some(input.frame(None));
            }
            let size = match size_of_frame(rules, input.unread()) {
                Sizing::TooFew => return None,
                Sizing::Size(size) if size <= MAX_FRAME => Some(size),
                Sizing::Open => size_by_checksum(rules, input, out),
                _ if input.footing != Footing::Sure => {
                    input.skip(1);
                    continue;
                }
                Sizing::Invalid(shown, why) => {
                    return Some(input.reject(shown, Piece::Garbage(why), out));
                }
                Sizing::Size(size) => return too_long(rules, size, input, out),
            };
            return match size {
                Some(size) if size <= input.unread().len() => {
                    Some(self.take(rules, size, input, out))
                }
                _ if input.turn_is_over => cut_short(rules, input, out),
                _ => None,
            };
        }
    }

    #[inline]
    fn take(&mut self, rules: &Length, size: usize, input: &mut Input, out: &mut Message) -> Piece {
        input.take(size, out);
        let flaw = check(rules, out);
        let is_damaged = flaw.is_some();
        let piece = input.frame(flaw);
        if is_damaged && rules.wrapping.checksum.is_some() {
            // The damage may have been to its length, so the next frame may start within it.
            let end = input.position();
            input.go_back(Footing::Torn);
            self.search = Some(Box::new(Search::new(input.position(), Some(end))));
        }
        piece
    }

    /// Skips to bytes that seem to start a frame. `None` until they have come.
    #[inline(never)]
    fn find_start(
        &mut self,
        rules: &Length,
        input: &mut Input,
        scratch: &mut Message,
    ) -> Option<()> {
        if rules.wrapping.checksum.is_some() {
            let position = input.position();
            let search = self.search.get_or_insert_with(|| Box::new(Search::new(position, None)));
            search.run(rules, input, scratch)?;
            self.search = None;
            return Some(());
        }
        let (unread, signature) = (input.unread(), &rules.signature);
        // A byte that cannot be zero is tried first, since runs of zeros fit much of a header.
        let anchor = signature.iter().position(|range| !range.contains(&0));
        let fits = |at: &usize| {
            let fits_anchor = |anchor: usize| {
                unread.get(at + anchor).is_none_or(|byte| signature[anchor].contains(byte))
            };
            anchor.is_none_or(fits_anchor) && fits_signature(rules, &unread[*at..])
        };
        input.skip((0..unread.len()).find(fits).unwrap_or(unread.len()));
        (input.unread().len() >= signature.len()).then_some(())
    }
}

/// As far as the bytes go.
pub fn fits_signature(rules: &Length, bytes: &[u8]) -> bool {
    rules.signature.iter().zip(bytes).all(|(range, byte)| range.contains(byte))
}

pub fn largest_sought(rules: &Length) -> usize {
    rules.max_size.unwrap_or(MAX_SOUGHT).min(MAX_SOUGHT)
}

#[inline]
pub fn size_of_frame(rules: &Length, bytes: &[u8]) -> Sizing {
    let start = &rules.wrapping.start;
    if let Some(at) = start.iter().zip(bytes).position(|(wanted, byte)| wanted != byte) {
        return Sizing::Invalid(at + 1, "it does not start as a frame does");
    }
    let (header, size) = match &rules.rule {
        SizeRule::Field { offset, size, extra, endian } => {
            let Some(field) = bytes.get(*offset..offset + size) else { return Sizing::TooFew };
            let length = usize::try_from(unsigned(field, *endian)).unwrap_or(usize::MAX);
            (offset + size, length.saturating_add(*extra))
        }
        SizeRule::Expression(size) => match evaluate(size, bytes) {
            Some((_, 0)) if rules.wrapping.checksum.is_some() => return Sizing::Open,
            Some((header, 0)) => {
                return Sizing::Invalid(header, "no frame starts with these bytes");
            }
            Some(found) => found,
            None if bytes.len() < MAX_HEADER => return Sizing::TooFew,
            None => return Sizing::Invalid(MAX_HEADER, "its first bytes give no size"),
        },
        SizeRule::Datagram => (bytes.len(), bytes.len()),
    };
    if size < header.max(overhead(rules)) {
        Sizing::Invalid(header, "the length is less than the header's")
    } else if rules.max_size.is_some_and(|most| size > most) {
        Sizing::Invalid(header, "the length is more than a frame may have")
    } else {
        Sizing::Size(size)
    }
}

/// The fewest bytes that give a size, and that size. What follows them must not count, since it
/// depends on how the stream was cut.
#[inline(never)]
fn evaluate(size: &Expr, bytes: &[u8]) -> Option<(usize, usize)> {
    let arena = Bump::new();
    (1..=bytes.len().min(MAX_HEADER)).find_map(|count| {
        let variables = [Stored::Bytes(bytes[..count].into())];
        let size = size.eval(&Env { variables: &variables, ..Env::empty(&arena) }).int()?;
        Some((count, usize::try_from(size).unwrap_or(0)))
    })
}

/// The bytes of a frame that are not its message.
#[inline]
fn overhead(rules: &Length) -> usize {
    let wrapping = &rules.wrapping;
    let checksum = wrapping.checksum.as_ref().and_then(FrameChecksum::size).unwrap_or(0);
    wrapping.start.len() + checksum + wrapping.trailer.len()
}

#[inline]
fn check(rules: &Length, frame: &mut Message) -> Option<Flaw> {
    let inside = rules.wrapping.start.len()..frame.wire_size - rules.wrapping.trailer.len();
    unwrap(&rules.wrapping, inside, frame)
}

pub fn is_sound(rules: &Length, frame: &[u8], scratch: &mut Message) -> bool {
    scratch.load(frame);
    frame.len() > overhead(rules) && check(rules, scratch).is_none()
}

/// The first size at which the checksum is right, or else the size to blame.
fn size_by_checksum(rules: &Length, input: &mut Input, scratch: &mut Message) -> Option<usize> {
    let (unread, largest) = (input.unread(), largest_sought(rules).max(overhead(rules)));
    let mut sizes = input.scanned + 1..=unread.len().min(largest);
    let mut found = sizes.find(|size| is_sound(rules, &unread[..*size], scratch));
    // A frame whose CRC ends in a zero seems sound without that byte too.
    if let Some(size) = &mut found
        && unread[*size..] == [0]
        && is_sound(rules, unread, scratch)
    {
        *size += 1;
    }
    let is_hopeless =
        unread.len() >= largest || input.turn_is_over && unread.len() > overhead(rules);
    let blamed = is_hopeless.then_some(unread.len().min(largest));
    input.scanned = unread.len();
    found.or(blamed)
}

/// A frame with a damaged length would swallow those after it. Once the other side goes on, a sound
/// frame at the end of its bytes shows that it has.
fn cut_short(rules: &Length, input: &mut Input, out: &mut Message) -> Option<Piece> {
    rules.wrapping.checksum.as_ref()?;
    let unread = input.unread();
    let mut starts = unread.len().saturating_sub(largest_sought(rules)).max(1)..unread.len();
    let at = starts.find(|at| {
        let rest = &unread[*at..];
        matches!(size_of_frame(rules, rest), Sizing::Size(size) if size == rest.len())
            && is_sound(rules, rest, out)
    })?;
    input.take(at, out);
    Some(Piece::Garbage("the next frame starts before it ends"))
}

fn too_long(rules: &Length, size: usize, input: &mut Input, out: &mut Message) -> Option<Piece> {
    // Only what starts as a frame does is past our limit. Anything else is the sender's fault.
    let mut pairs = rules.signature.iter().zip(input.unread());
    if let Some(at) = pairs.position(|(range, byte)| !range.contains(byte)) {
        return Some(input.reject(
            at + 1,
            Piece::Garbage("it does not start as a frame does"),
            out,
        ));
    }
    input.unread().get(..rules.signature.len())?;
    Some(input.pass_over(size, out))
}
