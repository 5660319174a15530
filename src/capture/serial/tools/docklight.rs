//! Docklight: `05.03.2024 09:15:02.486 [TX] - 43 48 0D`, or in ASCII `CH<CR>`.
//!
//! Docklight puts comments among the data. Each starts with a blank and ends its line.

use std::sync::LazyLock;

use regex::Regex;

use super::docklight_html::Html;
use super::rows::{self, Notation};
use super::{Parser, Tool, damage, pattern, stray};
use crate::capture::serial::log::Log;
use crate::capture::serial::record::{Data, Entry};
use crate::capture::serial::stamp::Stamp;
use crate::model::event::End;
use crate::text::{Line, LineEnd};

pub(super) const TOOL: Tool = Tool {
    name: "Docklight",
    starts_record: |text| Header::parse(text).is_some(),
    parser: |head| {
        if Html::is_markup(head) {
            Box::new(Html::new(head))
        } else {
            Box::new(Docklight::new(head, Comments::AmongData))
        }
    },
};

const BANNER: &str = "Docklight Log File";

const CONTROL_NAMES: [&str; 32] = [
    "NUL", "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", "BEL", "BS", "HT", "LF", "VT", "FF", "CR",
    "SO", "SI", "DLE", "DC1", "DC2", "DC3", "DC4", "NAK", "SYN", "ETB", "CAN", "EM", "SUB", "ESC",
    "FS", "GS", "RS", "US",
];

struct Header<'a> {
    stamp: Option<Stamp>,
    channel: &'a str,
    data: &'a str,
}

impl<'a> Header<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (front, rest) = text.split_once('[')?;
        let (channel, rest) = rest.split_once(']')?;
        let data = rest.strip_prefix(" - ").or((rest == " -").then_some(""))?;
        let stamp = Stamp::parse(front);
        let unstamped = front.trim().is_empty() && matches!(channel, "TX" | "RX");
        (stamp.is_some() || unstamped).then_some(Header { stamp, channel, data })
    }
}

/// Whether a text is a record's header, the log's banner, or only names of control characters.
pub(super) fn is_docklights_own(text: &str) -> bool {
    let named: usize = controls(text).map(|(start, stop, _)| stop - start).sum();
    named == text.len() || text.starts_with(BANNER) || Header::parse(text).is_some()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comments {
    AmongData,
    Removed,
}

/// The end of a line of ASCII, from its first blank on. The next line shows whether it holds a comment.
struct Tail {
    line: u64,
    from: End,
    bytes: Vec<u8>,
}

pub(super) struct Docklight {
    comments: Comments,
    /// `None` for an ASCII log.
    notation: Option<Notation>,
    /// An ASCII log that was written without `<CR>` and the like.
    hides_controls: bool,
    /// Blanks that an editor has added to every line of an ASCII log.
    padding: String,
    /// Blanks that an editor has put in front of every line.
    indent: String,
    tail: Option<Tail>,
    channels: [Option<String>; 2],
    sender: Option<End>,
    after_blank_line: bool,
}

impl Docklight {
    pub(super) fn new(head: &[Line<'_>], comments: Comments) -> Self {
        let headers = head.iter().filter_map(|line| Header::parse(&line.text));
        let data: Vec<&str> = headers.map(|header| header.data).collect();
        let fits = |notation: &Notation| {
            let fitting = data.iter().filter(|data| !notation.leading(data, 1).0.is_empty());
            fitting.count() * 2 > data.len()
        };
        let banner = head.iter().find_map(|line| line.text.split_once("Docklight Log File ("));
        let notation = match banner {
            Some((_, kind)) if kind.starts_with("ASCII") => None,
            Some((_, kind)) if kind.starts_with("HEX") => Some(Notation::HEX),
            _ => [Notation::HEX, Notation::DECIMAL, Notation::BINARY].into_iter().find(fits),
        };
        let hides_controls =
            notation.is_none() && head.iter().all(|line| controls(&line.text).next().is_none());
        let tails =
            head.iter().filter_map(|line| Some(&line.text[controls(&line.text).last()?.1..]));
        let blank_tails = tails.filter(|tail| tail.trim().is_empty());
        let padding = blank_tails.min_by_key(|tail| tail.len()).unwrap_or_default().to_owned();
        let records = head.iter().filter(|line| Header::parse(&line.text).is_some());
        let indents = records.filter_map(|line| line.text.strip_suffix(line.text.trim_start()));
        let indent = indents.min_by_key(|indent| indent.len()).unwrap_or_default().to_owned();
        let channels = [None, None];
        Docklight {
            comments,
            indent,
            tail: None,
            notation,
            hides_controls,
            padding,
            channels,
            sender: None,
            after_blank_line: false,
        }
    }

    fn end_of(&mut self, channel: &str) -> Option<End> {
        let ends = if channel == "RX" { [End::B, End::A] } else { [End::A, End::B] };
        let named =
            |name| ends.into_iter().find(|&end| self.channels[end as usize].as_deref() == name);
        let end = named(Some(channel)).or_else(|| named(None))?;
        self.channels[end as usize].get_or_insert_with(|| channel.to_owned());
        Some(end)
    }

    /// Whether a line without a header holds more of the record above it.
    fn continues(&self, line: &Line<'_>) -> bool {
        static BROKEN_HEADER: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"\] - |\[[TR]X|\d:\d\d:\d\d[.,]\d\d|[\x00-\x08]"));
        let text = &*line.text;
        if self.comments == Comments::Removed {
            return true;
        }
        if let Some(notation) = self.notation {
            // A lone number at the end of the file may be the start of a date.
            let needed = if line.end == LineEnd::EndOfFile { 2 } else { 1 };
            return notation.leading(text.trim_start(), needed).0.len() == needed;
        }
        let has_control = controls(text).next().is_some();
        let cut_header = line.end == LineEnd::EndOfFile && text.starts_with(char::is_numeric);
        !BROKEN_HEADER.is_match(text) && (has_control || !(self.after_blank_line || cut_header))
    }

    fn data(&mut self, from: End, text: &str, line: &Line<'_>, log: &mut Log<'_>) {
        let read = match (self.notation, self.comments) {
            (Some(notation), _) => numbers(text, notation).map(|bytes| (bytes, Vec::new())),
            (None, Comments::Removed) => ascii(text).map(|bytes| (bytes, Vec::new())),
            (None, Comments::AmongData) => {
                ascii_before_comment(text.strip_suffix(&self.padding).unwrap_or(text), line.end)
            }
        };
        let Some((bytes, tail)) = read else { return log.damaged(damage(line)) };
        log.data(from, Data::Exact(bytes));
        self.tail = Some(Tail { line: line.number, from, bytes: tail });
    }

    /// A comment ends its line, and so an empty line or another comment stands below it.
    fn end_record_line(&mut self, holds_comment: bool, log: &mut Log<'_>) {
        let Some(Tail { line, from, mut bytes }) = self.tail.take() else { return };
        let next_line = std::mem::replace(&mut log.line, line);
        let mut is_whole = !self.hides_controls;
        if holds_comment && bytes.trim_ascii().is_empty() {
            bytes.pop();
        } else if holds_comment {
            // Any of the blanks may be the comment's start.
            bytes.clear();
            is_whole = false;
        }
        log.data(from, Data::Exact(bytes));
        if !is_whole {
            log.data(from, Data::Missing(None));
        }
        log.line = next_line;
    }

    fn header(&mut self, header: &Header<'_>, line: &Line<'_>, log: &mut Log<'_>) {
        log.port(None);
        log.stamp = header.stamp;
        if self.hides_controls && self.channels == [None, None] {
            log.push(Entry::Damaged(
                "this ASCII log shows no control characters such as <CR>; use the HEX log",
            ));
        }
        self.sender = self.end_of(header.channel);
        match self.sender {
            Some(from) => self.data(from, header.data, line, log),
            None => log.damaged("the record names a third channel"),
        }
    }

    /// Data starts with a blank too now and then, but a comment shows no control characters.
    fn is_comment(&self, text: &str) -> bool {
        let is_record = Header::parse(text).is_some_and(|it| matches!(it.channel, "TX" | "RX"));
        self.comments == Comments::AmongData
            && text.starts_with(' ')
            && controls(text).next().is_none()
            && !is_record
    }
}

impl Parser for Docklight {
    fn line(&mut self, line: &Line<'_>, log: &mut Log<'_>) {
        let text = line.text.strip_prefix(&self.indent).unwrap_or(&line.text);
        let line = &Line { text: text.into(), ..*line };
        let is_blank = text.trim().is_empty();
        let is_comment = self.is_comment(text);
        self.end_record_line(is_blank || is_comment, log);
        if text.trim_start().starts_with(BANNER) {
            let stopped = text.split_once("Stopped").and_then(|(_, at)| Stamp::parse(at));
            if self.sender.take().is_some() {
                log.stamp = stopped.or(log.stamp);
            }
            log.push(Entry::Stopped);
        } else if !is_blank && !is_comment {
            match (Header::parse(text), self.sender) {
                (Some(header), _) => self.header(&header, line, log),
                (None, Some(from)) if self.continues(line) => self.data(from, text, line, log),
                (None, _) => stray(line, log),
            }
        }
        self.after_blank_line = is_blank && !is_comment;
    }

    fn finish(&mut self, log: &mut Log<'_>) {
        self.end_record_line(true, log);
    }
}

/// Reads numbers up to a comment, which stands behind an extra blank.
fn numbers(text: &str, notation: Notation) -> Option<Vec<u8>> {
    let (mut bytes, rest) = notation.leading(text.trim_start(), usize::MAX);
    let comment = rest.starts_with("  ") || rest.trim_start().starts_with('[');
    if let Some((_, after_comment)) = rest.rsplit_once(']') {
        bytes.extend(notation.all(after_comment).unwrap_or_default());
    }
    // Numbers behind the extra blank mean that one is missing, not that a comment starts.
    let hole = notation.all(rest).is_some();
    (rest.trim().is_empty() || (comment && !hole)).then_some(bytes)
}

/// Reads text with `<CR>` and the like.
fn ascii(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut done) = (Vec::new(), 0);
    for (start, stop, byte) in controls(text) {
        bytes.extend(rows::text_bytes(&text[done..start])?);
        bytes.push(byte);
        done = stop;
    }
    bytes.extend(rows::text_bytes(&text[done..])?);
    Some(bytes)
}

/// Gives the bytes that are surely data, and those behind them that may hold a comment.
fn ascii_before_comment(text: &str, end: LineEnd) -> Option<(Vec<u8>, Vec<u8>)> {
    let after_controls = controls(text).last().map_or(0, |(_, stop, _)| stop);
    let rest = &text[after_controls..];
    if end == LineEnd::EndOfFile && rest.contains(['<', '[']) && !rest.ends_with(']') {
        return None;
    }
    let (sure, doubtful) = match rest.rfind(" [") {
        _ if after_controls > 0 && rest.starts_with([' ', '\t']) => ("", ""),
        Some(comment) if rest.trim_end().ends_with(']') => (&rest[..comment], ""),
        _ => rest.split_at(rest.find(' ').unwrap_or(rest.len())),
    };
    Some((ascii(&text[..after_controls + sure.len()])?, ascii(doubtful)?))
}

/// Each named control character, with where its name starts and stops.
fn controls(text: &str) -> impl Iterator<Item = (usize, usize, u8)> {
    text.match_indices('<').filter_map(|(start, _)| {
        let rest = &text[start + 1..];
        let mut names = (0..).zip(CONTROL_NAMES).chain([(b'\t', "TAB"), (0x7f, "DEL")]);
        let (byte, name) = names
            .find(|(_, name)| rest.strip_prefix(name).is_some_and(|rest| rest.starts_with('>')))?;
        Some((start, start + name.len() + 2, byte))
    })
}
