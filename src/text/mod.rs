//! Decodes text files as people save them: UTF-8, UTF-16 or a Windows code page, with any line end.

mod code_page;

use std::borrow::Cow;
use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The most bytes of one line that [`Lines`] keeps.
pub const MAX_LINE: usize = 1 << 20;

const CHUNK: u64 = 64 * 1024;

/// A whole file as text, without its byte-order mark, and with every line end made LF.
pub fn decode(bytes: &[u8]) -> String {
    let mut lines = Lines::with_limit(bytes, usize::MAX);
    lines.code_page = code_page::guess(bytes).unwrap_or(WINDOWS_1252);
    let mut text = String::with_capacity(bytes.len());
    // Reading from a slice cannot fail.
    while let Ok(Some(line)) = lines.next_line() {
        text.push_str(&line.text);
        if line.end != LineEnd::EndOfFile {
            text.push('\n');
        }
    }
    text
}

/// The name of the code page that `decode` guesses for a file, unless it is Unicode or plausible CP1252.
pub fn detected_code_page(bytes: &[u8]) -> Option<&'static str> {
    let is_narrow = Encoding::for_bom(bytes).map_or(unmarked(bytes), |(marked, _)| marked) == UTF_8;
    if is_narrow { code_page::guess(bytes).map(Encoding::name) } else { None }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line<'a> {
    /// Counted from 1.
    pub number: u64,
    pub text: Cow<'a, str>,
    pub end: LineEnd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineEnd {
    Newline,
    /// The file ends without a line end, so it may have been cut.
    EndOfFile,
    /// The line is longer than the limit, and its rest is skipped.
    TooLong,
}

/// Reads a text file line by line, in bounded memory.
pub struct Lines<R> {
    input: R,
    limit: usize,
    /// `None` until the first chunk has shown the encoding.
    width: Option<Width>,
    /// For lines that are not UTF-8. In a log it is CP1252, which gives each byte a character of its own.
    code_page: &'static Encoding,
    /// UTF-8 or the code page, of which everything before `start` has been handed out.
    buffer: Vec<u8>,
    start: usize,
    exhausted: bool,
    inside_long_line: bool,
    number: u64,
}

enum Width {
    /// UTF-8 or a code page, told apart line by line: an editor may have added notes in the other.
    Narrow,
    Wide(Decoder),
}

impl<R: Read> Lines<R> {
    pub fn new(input: R) -> Self {
        Self::with_limit(input, MAX_LINE)
    }

    fn with_limit(input: R, limit: usize) -> Self {
        Lines {
            input,
            limit,
            width: None,
            code_page: WINDOWS_1252,
            buffer: Vec::new(),
            start: 0,
            exhausted: false,
            inside_long_line: false,
            number: 0,
        }
    }

    pub fn next_line(&mut self) -> io::Result<Option<Line<'_>>> {
        while self.inside_long_line {
            self.inside_long_line =
                self.advance()?.is_some_and(|(.., end)| end == LineEnd::TooLong);
        }
        let Some((start, length, end)) = self.advance()? else { return Ok(None) };
        self.inside_long_line = end == LineEnd::TooLong;
        self.number += 1;
        let bytes = &self.buffer[start..start + length];
        let text = match str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) => self.code_page.decode_without_bom_handling(bytes).0,
        };
        Ok(Some(Line { number: self.number, text, end }))
    }

    /// Passes the next line, and gives its start and length in the buffer.
    fn advance(&mut self) -> io::Result<Option<(usize, usize, LineEnd)>> {
        const LONGEST_END: &[u8] = b"\r\r\n";
        let mut searched = 0;
        loop {
            let rest = &self.buffer[self.start..];
            let found = memchr::memchr2(b'\r', b'\n', &rest[searched..]).map(|at| searched + at);
            searched = found.unwrap_or(rest.len());
            let (length, end_length, end) = match &rest[searched..] {
                _ if searched > self.limit => (self.limit, 0, LineEnd::TooLong),
                after if after.len() < LONGEST_END.len() && !self.exhausted => {
                    self.fill()?;
                    continue;
                }
                [] if rest.is_empty() => return Ok(None),
                [] => (searched, 0, LineEnd::EndOfFile),
                [b'\r', b'\r', b'\n', ..] => (searched, 3, LineEnd::Newline),
                [b'\r', b'\n', ..] => (searched, 2, LineEnd::Newline),
                _ => (searched, 1, LineEnd::Newline),
            };
            let start = self.start;
            self.start += length + end_length;
            return Ok(Some((start, length, end)));
        }
    }

    fn fill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.start);
        self.start = 0;
        let mut chunk = Vec::with_capacity(CHUNK as usize);
        self.exhausted = (self.input.by_ref().take(CHUNK).read_to_end(&mut chunk)? as u64) < CHUNK;
        let mut mark = 0;
        let width = self.width.get_or_insert_with(|| {
            let encoding;
            (encoding, mark) = Encoding::for_bom(&chunk).unwrap_or_else(|| (unmarked(&chunk), 0));
            if encoding == UTF_8 {
                Width::Narrow
            } else {
                Width::Wide(encoding.new_decoder_without_bom_handling())
            }
        });
        match width {
            Width::Narrow => self.buffer.extend_from_slice(&chunk[mark..]),
            Width::Wide(decoder) => {
                let room = decoder.max_utf8_buffer_length(chunk.len()).unwrap_or_default();
                let mut text = String::with_capacity(room);
                let _ = decoder.decode_to_string(&chunk[mark..], &mut text, self.exhausted);
                self.buffer.extend_from_slice(text.as_bytes());
            }
        }
        Ok(())
    }
}

/// Without a byte-order mark, UTF-16 shows in the zero half of its ASCII characters.
fn unmarked(start: &[u8]) -> &'static Encoding {
    let (pairs, _) = start.as_chunks::<2>();
    let ascii_at = |half: usize| {
        pairs.iter().filter(|pair| pair[half] != 0 && pair[1 - half] == 0).count() * 3 > pairs.len()
    };
    match (ascii_at(0), ascii_at(1)) {
        (true, false) => UTF_16LE,
        (false, true) => UTF_16BE,
        _ => UTF_8,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes_of).collect()
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        // Long enough for chunks to end inside characters and line ends.
        let expected = "größe: 5 µm €\n\nlast\n".repeat(12_000) + "no end";
        for line_end in ["\n", "\r\n", "\r", "\r\r\n"] {
            let text = expected.replace('\n', line_end);
            let marked = format!("\u{feff}{text}");
            let mut files = vec![WINDOWS_1252.encode(&text).0.into_owned()];
            for text in [&text, &marked] {
                files.push(text.clone().into_bytes());
                files.push(utf16(text, u16::to_le_bytes));
                files.push(utf16(text, u16::to_be_bytes));
            }
            for (index, file) in files.iter().enumerate() {
                assert!(decode(file) == expected, "encoding {index}, line end {line_end:?}");
            }
        }
        assert_eq!(decode(b""), "");
    }

    #[test]
    fn a_long_line_is_cut_and_counts_once() {
        let mut lines = Lines::with_limit(&b"0123456789abc\r\n0123\nend"[..], 4);
        for (number, text, end) in [
            (1, "0123", LineEnd::TooLong),
            (2, "0123", LineEnd::Newline),
            (3, "end", LineEnd::EndOfFile),
        ] {
            assert_eq!(lines.next_line().unwrap(), Some(Line { number, text: text.into(), end }));
        }
        assert_eq!(lines.next_line().unwrap(), None);
    }

    #[test]
    fn an_endless_line_is_reported_without_reading_to_its_end() {
        let mut lines = Lines::new(io::repeat(0));
        assert_eq!(lines.next_line().unwrap().unwrap().end, LineEnd::TooLong);
    }
}
