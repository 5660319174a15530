//! HTTP/1.1 messages as frames.

use std::collections::VecDeque;
use std::io::Read;
use std::mem::MaybeUninit;
use std::ops::Range;

use flate2::read::{GzDecoder, ZlibDecoder};
use httparse::Status;

use super::input::{Footing, Input};
use super::{LONG_FRAME, MAX_FRAME, Piece, SAMPLE};
use crate::codec::Flaw;
use crate::codec::http::{BODY, FIRST_HEADER, Head as MessageHead, METHOD, PATH, STATUS};
use crate::expr::{Message, Span};
use crate::model::event::Side;

const MAX_HEADERS: usize = 100;
/// The most bytes in a head, a chunk's size line or the trailers, which are parsed anew as they grow.
const MAX_HEAD: usize = 64 << 10;
const LONG_HEAD: &str = "an HTTP head is past the limit of 64 KB";
const MANY_HEADERS: &str = "an HTTP head is past the limit of 100 headers";
const MAX_PIPELINED: usize = 1024;
const REQUEST_STARTS: [&[u8]; 6] = [b"POST ", b"GET ", b"HEAD ", b"PUT ", b"DELETE ", b"OPTIONS "];
const RESPONSE_STARTS: [&[u8]; 1] = [b"HTTP/1."];

#[derive(Debug)]
pub struct HttpFramer {
    side: Side,
    /// That of the frame at hand, once it is whole.
    head: Option<Head>,
    parts: Vec<Span>,
    chunks: Vec<Range<usize>>,
    /// For each request that awaits its response, whether that may have a body.
    asked: VecDeque<Asked>,
    /// The request at hand has had its response already.
    is_answered: bool,
    /// So had the last one.
    was_answered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Asked {
    HeadOnly,
    Whole,
}

#[derive(Clone, Copy, Debug)]
struct Head {
    size: usize,
    body: Body,
    compression: Option<Compression>,
}

#[derive(Clone, Copy, Debug)]
enum Body {
    Sized(usize),
    Chunked { next_chunk: usize },
    UntilClose,
}

#[derive(Clone, Copy, Debug)]
enum Compression {
    Gzip,
    Deflate,
}

/// `Ok(None)` while more bytes are needed.
type Step<T> = Result<Option<T>, &'static str>;

impl HttpFramer {
    pub fn new(side: Side) -> HttpFramer {
        HttpFramer {
            side,
            head: None,
            parts: Vec::new(),
            chunks: Vec::new(),
            asked: VecDeque::new(),
            is_answered: false,
            was_answered: false,
        }
    }

    pub fn abandon(&mut self) {
        self.head = None;
        self.is_answered = false;
        // Which request the next response is for can no longer be counted.
        self.asked.drain(..self.asked.len().saturating_sub(1));
    }

    /// Tells the response's framer of a request, which may decide whether the response has a body.
    pub fn note_request(&mut self, request: &Message, footing: Footing) {
        if request.parts.is_empty() || self.asked.len() >= MAX_PIPELINED {
            return;
        }
        if footing != Footing::Sure {
            self.asked.clear();
        }
        let is_head = MessageHead(request).part(METHOD) == b"HEAD";
        self.asked.push_back(if is_head { Asked::HeadOnly } else { Asked::Whole });
    }

    /// Whether enough of an unfinished request has come for a reply to it.
    #[inline]
    pub fn can_be_answered(&self) -> bool {
        self.side == Side::Host && self.head.is_some() && !self.is_answered
    }

    pub fn note_early_reply(&mut self) {
        self.is_answered = true;
    }

    /// Whether the last whole frame had its reply before it ended.
    pub fn was_answered_early(&self) -> bool {
        self.was_answered && !self.is_answered
    }

    /// A request has had its reply already, so it awaits none.
    pub fn forget_request(&mut self) {
        self.asked.pop_back();
    }

    /// A client that is refused may send no body, and go on with its next request.
    fn drop_refused_head(&mut self, input: &mut Input) -> Option<()> {
        let Some(head) = self.head else { return Some(()) };
        let after = &input.unread()[head.size..];
        if REQUEST_STARTS.iter().any(|start| after.starts_with(start)) {
            input.skip(head.size);
            self.abandon();
        } else if REQUEST_STARTS.iter().any(|start| start.starts_with(after)) {
            return None;
        }
        Some(())
    }

    pub fn next(&mut self, input: &mut Input, out: &mut Message) -> Option<Piece> {
        if self.is_answered {
            self.drop_refused_head(input)?;
        }
        loop {
            if input.footing != Footing::Sure {
                self.find_start_line(input)?;
            }
            let size = self.frame_size(input);
            match size {
                Ok(Some(size)) if size <= input.unread().len().min(MAX_FRAME) => {
                    return Some(self.take(size, input, out));
                }
                Ok(size) if size.unwrap_or(input.unread().len()) <= MAX_FRAME => return None,
                _ if input.footing != Footing::Sure => {
                    input.skip(1);
                    continue;
                }
                _ => self.abandon(),
            }
            return Some(match size {
                Ok(_) => input.reject(SAMPLE, Piece::TooLong(LONG_FRAME), out),
                Err(limit @ (LONG_HEAD | MANY_HEADERS)) => {
                    input.reject(SAMPLE, Piece::TooLong(limit), out)
                }
                Err(why) => {
                    let line_end = memchr::memchr(b'\n', input.unread());
                    input.reject(line_end.map_or(SAMPLE, |end| end + 1), Piece::Garbage(why), out)
                }
            });
        }
    }

    pub fn finish(&mut self, input: &mut Input, out: &mut Message) -> Option<Piece> {
        matches!(self.head?.body, Body::UntilClose)
            .then(|| self.take(input.unread().len(), input, out))
    }

    fn find_start_line(&self, input: &mut Input) -> Option<()> {
        let starts: &[&[u8]] =
            if self.side == Side::Host { &REQUEST_STARTS } else { &RESPONSE_STARTS };
        let unread = input.unread();
        let mut first = unread.len();
        for start in starts {
            let mut ends = unread.len().saturating_sub(start.len())..unread.len();
            let whole =
                memchr::memmem::find(&unread[..unread.len().min(first + start.len())], start);
            let begun = whole.or_else(|| ends.find(|at| start.starts_with(&unread[*at..])));
            first = first.min(begun.unwrap_or(first));
        }
        if let skipped @ 1.. = first {
            input.skip(skipped);
        }
        starts.iter().any(|start| input.unread().starts_with(start)).then_some(())
    }

    fn frame_size(&mut self, input: &mut Input) -> Step<usize> {
        if self.head.is_none() {
            // Only a new line can complete the head, so it is not parsed again for every byte.
            let fresh = input.scanned..input.unread().len();
            input.scanned = fresh.end;
            if let Some(last) = memchr::memrchr(b'\n', &input.unread()[fresh.clone()]) {
                let lines = &input.unread()[..=fresh.start + last];
                self.head = parse_head(lines, self)?;
            }
        }
        let Some(head) = &mut self.head else { return wait_for_head(input.scanned) };
        input.footing = Footing::Sure;
        match &mut head.body {
            Body::Sized(size) => Ok(Some(head.size.saturating_add(*size))),
            Body::Chunked { next_chunk } => {
                read_chunks(input.unread(), next_chunk, &mut self.chunks)
            }
            Body::UntilClose => Ok(None),
        }
    }

    fn take(&mut self, size: usize, input: &mut Input, out: &mut Message) -> Piece {
        input.take(size, out);
        std::mem::swap(&mut out.parts, &mut self.parts);
        self.was_answered = std::mem::take(&mut self.is_answered);
        if MessageHead(out).status() >= 200 {
            self.asked.pop_front();
        }
        let Some(head) = self.head.take() else {
            return Piece::Garbage("it has no HTTP head");
        };
        out.parts[BODY] = (head.size..size).into();
        if let Body::Chunked { .. } = head.body {
            for chunk in self.chunks.drain(..) {
                out.buffer.extend_from_within(chunk);
            }
            out.parts[BODY] = (size..out.buffer.len()).into();
        }
        let (compressed, mut body) = (out.bytes(out.parts[BODY]), Vec::new());
        let limit = MAX_FRAME as u64 + 1;
        let inflated = match head.compression {
            _ if compressed.is_empty() => return Piece::Frame { flaw: None, doubtful: false },
            None => return Piece::Frame { flaw: None, doubtful: false },
            Some(Compression::Gzip) => {
                GzDecoder::new(compressed).take(limit).read_to_end(&mut body)
            }
            Some(Compression::Deflate) => {
                ZlibDecoder::new(compressed).take(limit).read_to_end(&mut body)
            }
        };
        if body.len() > MAX_FRAME {
            out.wire_size = head.size;
            return Piece::TooLong(LONG_FRAME);
        }
        out.parts[BODY] = out.append(&body);
        Piece::Frame {
            flaw: inflated
                .err()
                .map(|_| Flaw::Form("its body is not compressed as Content-Encoding says")),
            doubtful: false,
        }
    }
}

fn wait_for_head(size_so_far: usize) -> Step<usize> {
    if size_so_far > MAX_HEAD { Err(LONG_HEAD) } else { Ok(None) }
}

fn parse_head(bytes: &[u8], progress: &mut HttpFramer) -> Step<Head> {
    let side = progress.side;
    let span = |part: &[u8]| -> Span {
        let start = part.as_ptr().addr().wrapping_sub(bytes.as_ptr().addr()).min(bytes.len());
        (start..start + part.len()).into()
    };
    let mut storage = [const { MaybeUninit::uninit() }; MAX_HEADERS];
    let (mut start_line, mut status) = ([Span::default(); FIRST_HEADER], 0);
    let (parsed, headers) = if side == Side::Host {
        let mut request = httparse::Request::new(&mut []);
        let parsed = request.parse_with_uninit_headers(bytes, &mut storage);
        start_line[METHOD] = span(request.method.unwrap_or_default().as_bytes());
        start_line[PATH] = span(request.path.unwrap_or_default().as_bytes());
        (parsed, request.headers)
    } else {
        let mut response = httparse::Response::new(&mut []);
        let parsed = httparse::ParserConfig::default().parse_response_with_uninit_headers(
            &mut response,
            bytes,
            &mut storage,
        );
        status = response.code.unwrap_or_default();
        // The status follows the line's first blank.
        let at = memchr::memchr(b' ', bytes).map_or(0, |blank| blank + 1);
        start_line[STATUS] = (at..at + 3).into();
        (parsed, response.headers)
    };
    let Status::Complete(size) = parsed.map_err(explain)? else { return Ok(None) };
    progress.parts.clear();
    progress.parts.extend(start_line);
    let (mut length, mut chunked, mut compression) = (None, false, None);
    for header in headers.iter() {
        progress.parts.extend([span(header.name.as_bytes()), span(header.value)]);
        let is = |name: &str| header.name.eq_ignore_ascii_case(name);
        let says = |word: &[u8]| header.value.eq_ignore_ascii_case(word);
        if is("content-length") {
            let given = parse_length(header.value)
                .filter(|given| length.is_none_or(|earlier| earlier == *given));
            length = Some(given.ok_or("its Content-Length is not one number")?);
        } else if is("transfer-encoding") {
            chunked = header.value.to_ascii_lowercase().ends_with(b"chunked");
        } else if is("content-encoding") {
            compression = says(b"gzip")
                .then_some(Compression::Gzip)
                .or(says(b"deflate").then_some(Compression::Deflate));
        }
    }
    let is_bodiless = side == Side::Device
        && (matches!(status, ..200 | 204 | 304)
            || progress.asked.front() == Some(&Asked::HeadOnly));
    progress.chunks.clear();
    let body = match length {
        _ if is_bodiless => Body::Sized(0),
        _ if chunked => Body::Chunked { next_chunk: size },
        None if side == Side::Device => Body::UntilClose,
        length => Body::Sized(length.unwrap_or(0)),
    };
    Ok(Some(Head { size, body, compression }))
}

fn parse_length(digits: &[u8]) -> Option<usize> {
    let add = |length: usize, digit: &u8| {
        digit
            .is_ascii_digit()
            .then(|| length.saturating_mul(10).saturating_add(usize::from(digit - b'0')))
    };
    if digits.is_empty() { None } else { digits.iter().try_fold(0, add) }
}

fn explain(error: httparse::Error) -> &'static str {
    match error {
        httparse::Error::HeaderName | httparse::Error::HeaderValue => "a header is not valid HTTP",
        httparse::Error::TooManyHeaders => MANY_HEADERS,
        _ => "it does not start as an HTTP/1.1 message does",
    }
}

/// Goes on from `next`, and gives the frame's size once its last chunk has come.
fn read_chunks(frame: &[u8], next: &mut usize, chunks: &mut Vec<Range<usize>>) -> Step<usize> {
    loop {
        let line = httparse::parse_chunk_size(&frame[*next..])
            .map_err(|_| "a chunk's size is not valid")?;
        let Status::Complete((line_size, size)) = line else {
            return wait_for_head(frame.len() - *next);
        };
        let start = *next + line_size;
        if size == 0 {
            let mut trailers = [httparse::EMPTY_HEADER; MAX_HEADERS];
            let parsed =
                httparse::parse_headers(&frame[start..], &mut trailers).map_err(explain)?;
            return match parsed {
                Status::Complete((size, _)) => Ok(Some(start + size)),
                Status::Partial => wait_for_head(frame.len() - start),
            };
        }
        let end = start + usize::try_from(size).unwrap_or(MAX_FRAME).min(MAX_FRAME);
        match frame.get(end..end + 2) {
            _ if end > MAX_FRAME => return Ok(Some(end)),
            None => return Ok(None),
            Some(b"\r\n") => chunks.push(start..end),
            Some(_) => return Err("a chunk does not end where its size says"),
        }
        *next = end + 2;
    }
}
