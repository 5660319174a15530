//! What a framing puts around a message: marks, escapes and a checksum.

use std::borrow::Cow;
use std::ops::Range;

use super::binary::{integer_bytes, unsigned};
use crate::expr::Message;
use crate::spec::{ChecksumPlace, FrameChecksum, Wrapping, Written};

/// What is wrong with a frame's framing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// Its message is still as it was sent.
    Form(&'static str),
    /// Its message cannot be trusted.
    Damage(&'static str),
    /// The checksum as it was sent and as it should be, and where it stands in the frame.
    Checksum { found: String, right: String, at: Range<usize> },
}

impl Flaw {
    pub fn is_damage(&self) -> bool {
        !matches!(self, Flaw::Form(_))
    }
}

/// The frame that carries a message.
pub fn wrap(wrapping: &Wrapping, content: &[u8]) -> Vec<u8> {
    let (mut inside, mut after) = (content.to_vec(), Vec::new());
    if let Some(checksum) = &wrapping.checksum {
        let place =
            if checksum.place == ChecksumPlace::AfterMessage { &mut inside } else { &mut after };
        place.extend(&checksum.prefix);
        place.extend(spell(checksum, compute(wrapping, checksum, content)));
    }
    let Wrapping { start, delimiter, trailer, .. } = wrapping;
    [start, &*escape(wrapping, &inside), delimiter, &after, trailer].concat()
}

/// Finds the message in the frame that was just loaded. `inside` is what stands between its start
/// mark and its delimiter, or else its trailer.
#[inline]
pub fn unwrap(wrapping: &Wrapping, inside: Range<usize>, frame: &mut Message) -> Option<Flaw> {
    let mut flaw = None;
    let mut content = inside.clone();
    if let Some(escape) = wrapping.escape_byte()
        && frame.buffer[inside.clone()].contains(&escape)
    {
        match unescape(wrapping, &frame.buffer[inside.clone()]) {
            Some(plain) => content = frame.append(&plain).range(),
            None => flaw = Some(Flaw::Damage("it has an escape that stands for nothing")),
        }
    }
    if let Some(checksum) = &wrapping.checksum {
        flaw = flaw.or_else(|| verify(wrapping, checksum, inside.end, &mut content, frame));
    }
    if !wrapping.trailer.is_empty() && !frame.wire().ends_with(&wrapping.trailer) {
        flaw = flaw.or(Some(Flaw::Damage("it does not end in the trailer")));
    }
    frame.set_content(content);
    frame.is_damaged = flaw.is_some();
    flaw
}

/// Takes the checksum off `content`, if it stands there, and checks it.
#[inline(never)]
fn verify(
    wrapping: &Wrapping,
    checksum: &FrameChecksum,
    delimiter_at: usize,
    content: &mut Range<usize>,
    frame: &Message,
) -> Option<Flaw> {
    const MISSING: Flaw = Flaw::Damage("it has no checksum");
    let field = if checksum.place == ChecksumPlace::AfterDelimiter {
        delimiter_at + wrapping.delimiter.len()..frame.wire_size - wrapping.trailer.len()
    } else {
        let bytes = &frame.buffer[content.clone()];
        let start = match checksum.size() {
            Some(size) if checksum.prefix.is_empty() || checksum.written == Written::Binary => {
                bytes.len().checked_sub(size)
            }
            _ => memchr::memmem::rfind(bytes, &checksum.prefix),
        };
        let Some(start) = start else { return (!checksum.is_optional).then_some(MISSING) };
        let field = content.start + start..content.end;
        content.end = field.start;
        field
    };
    let Some(digits) = frame.buffer[field.clone()].strip_prefix(&checksum.prefix[..]) else {
        return Some(MISSING);
    };
    let right = compute(wrapping, checksum, &frame.buffer[content.clone()]);
    let found = parse(checksum, digits);
    if found == Some(right) {
        return None;
    }
    let in_hex = |value| format!("0x{}", checksum.algorithm.in_hex(value));
    let in_text = |bytes: &[u8]| crate::model::escape::escape_clipped(bytes, 32);
    let (found, right) = match (checksum.written, found) {
        (Written::Binary, Some(found)) => (in_hex(found), in_hex(right)),
        _ => (in_text(digits), in_text(&spell(checksum, right))),
    };
    Some(Flaw::Checksum { found, right, at: field })
}

fn compute(wrapping: &Wrapping, checksum: &FrameChecksum, content: &[u8]) -> u64 {
    // Unless the bytes count as they are sent, a mark counts without the escape before it.
    let mark = |mark: &'_ [u8]| match mark {
        [first, rest @ ..] if !checksum.as_sent && wrapping.escape_byte() == Some(*first) => {
            rest.to_vec()
        }
        _ => mark.to_vec(),
    };
    let mut covered = if checksum.as_sent { escape(wrapping, content) } else { content.into() };
    if checksum.covers_start {
        covered.to_mut().splice(0..0, mark(&wrapping.start));
    }
    if checksum.covers_delimiter {
        covered.to_mut().extend(mark(&wrapping.delimiter));
    }
    (checksum.algorithm.compute)(covered.get(checksum.skip..).unwrap_or_default())
}

fn spell(checksum: &FrameChecksum, value: u64) -> Vec<u8> {
    match checksum.written {
        Written::Binary => integer_bytes(value, checksum.algorithm.size, checksum.endian),
        Written::Hex => checksum.algorithm.in_hex(value).into_bytes(),
        Written::Decimal => value.to_string().into_bytes(),
    }
}

fn parse(checksum: &FrameChecksum, digits: &[u8]) -> Option<u64> {
    let radix = match checksum.written {
        Written::Binary => return Some(unsigned(digits, checksum.endian)),
        Written::Hex => 16,
        Written::Decimal => 10,
    };
    u64::from_str_radix(std::str::from_utf8(digits.trim_ascii_end()).ok()?, radix).ok()
}

fn escape<'a>(wrapping: &Wrapping, plain: &'a [u8]) -> Cow<'a, [u8]> {
    if wrapping.escapes.is_empty() {
        return plain.into();
    }
    let mut escaped = Vec::with_capacity(plain.len());
    for byte in plain {
        match wrapping.escapes.iter().find(|escape| escape.byte == *byte) {
            Some(escape) => escaped.extend(escape.sent_as),
            None => escaped.push(*byte),
        }
    }
    escaped.into()
}

fn unescape(wrapping: &Wrapping, mut escaped: &[u8]) -> Option<Vec<u8>> {
    let mut plain = Vec::with_capacity(escaped.len());
    while let [first, rest @ ..] = escaped {
        if wrapping.escape_byte() == Some(*first) {
            plain.push(wrapping.escape_at(escaped)?.byte);
            escaped = &escaped[2..];
        } else {
            plain.push(*first);
            escaped = rest;
        }
    }
    Some(plain)
}
