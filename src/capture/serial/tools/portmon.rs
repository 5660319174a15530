//! Sysinternals Portmon: `41  0.00081200  host.exe  IRP_MJ_WRITE  Serial0  SUCCESS  Length 3: 43 48 0D`
//!
//! A call takes one line, or two with the same number: its request and its completion.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;

use super::rows::{self, Notation};
use super::{Parser, Tool, damage, pattern, stray};
use crate::capture::serial::log::Log;
use crate::capture::serial::record::{Data, Entry, Hidden, PortIndex};
use crate::model::event::End;
use crate::text::{Line, LineEnd};

pub(super) const TOOL: Tool = Tool {
    name: "Portmon",
    starts_record: |text| TRANSFER.is_match(text),
    parser: |head| Box::new(Portmon::new(head)),
};

const MAX_PENDING: usize = 1024;

static REQUEST: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"^\s*([0-9]{1,18})\s.*?\s((?:IRP_MJ|IOCTL)_[A-Z0-9_]+)\s+(\S{1,64})")
});
/// Other monitors name the same calls. Only Portmon has a port, a result and `Length 3` behind them.
static TRANSFER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"^\s*[0-9]+\s.*\sIRP_MJ_(READ|WRITE)\s+\S+\s+([A-Z_]+\s+|0x\w+\s+)?Length [0-9]")
});
static COMPLETION: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"^\s*([0-9]{1,18})\s+[0-9][0-9:.,]*(?:\s[AP]M)?\s+([A-Z]{4}|0x[[:xdigit:]])")
});

#[derive(Clone, Copy, PartialEq, Eq)]
enum Call {
    Open,
    Close,
    Read,
    Write,
}

/// The columns behind the port's name.
struct Outcome<'a> {
    /// `None` while the call has not completed.
    succeeded: Option<bool>,
    /// The length that is stated, and what is shown of the data.
    buffer: Option<(usize, &'a str)>,
}

impl<'a> Outcome<'a> {
    fn parse(text: &'a str) -> Self {
        let status = text.split_whitespace().next().filter(|word| {
            word.starts_with("0x") || word.bytes().all(|c| c.is_ascii_uppercase() || c == b'_')
        });
        let buffer = text.split_once("Length ").and_then(|(_, rest)| {
            let (length, shown) = rest.split_once(':')?;
            let shown = shown.strip_prefix(' ').unwrap_or(shown);
            Some((length.parse().ok()?, shown.split('\t').next()?))
        });
        Outcome { succeeded: status.map(|status| status == "SUCCESS"), buffer }
    }
}

struct Portmon {
    /// The latest buffer that left no doubt was in hex. The user can switch at any time.
    hex: bool,
    pending: BTreeMap<u64, (Call, PortIndex)>,
}

impl Portmon {
    fn new(head: &[Line<'_>]) -> Self {
        let mut buffers = head.iter().filter_map(|line| Outcome::parse(&line.text).buffer);
        let hex = buffers.find_map(|(length, shown)| surely_hex(length, shown));
        Portmon { hex: hex.unwrap_or(true), pending: BTreeMap::new() }
    }

    fn request(&mut self, number: u64, call: (Call, PortIndex), rest: &str, at: &mut At<'_, '_>) {
        let outcome = Outcome::parse(rest);
        // Bytes leave when the write is requested: the reply may be logged before it completes.
        if call.0 == Call::Write && outcome.succeeded != Some(false) {
            self.transfer(call.1, End::A, &outcome, at);
        }
        if outcome.succeeded.is_some() || (call.0 == Call::Read && outcome.buffer.is_some()) {
            return self.complete(call, &outcome, at);
        }
        if self.pending.len() == MAX_PENDING {
            self.pending.pop_first();
            at.log.damaged("more than 1024 calls are waiting for their completion");
        }
        self.pending.insert(number, call);
    }

    fn complete(&mut self, call: (Call, PortIndex), outcome: &Outcome<'_>, at: &mut At<'_, '_>) {
        match (call, outcome.succeeded == Some(true)) {
            ((Call::Open, port), true) => at.log.push(Entry::Opened(port)),
            ((Call::Close, port), _) => at.log.push(Entry::Closed(port)),
            // A read that timed out still gives what had arrived.
            ((Call::Read, port), succeeded) if succeeded || outcome.buffer.is_some() => {
                self.transfer(port, End::B, outcome, at);
            }
            // Nothing says how much of a failed write went out.
            ((Call::Write, port), false) => {
                at.log.push(Entry::Data(port, End::A, Data::Missing(None)));
            }
            _ => {}
        }
    }

    fn transfer(&mut self, port: PortIndex, from: End, outcome: &Outcome<'_>, at: &mut At<'_, '_>) {
        let read =
            outcome.buffer.and_then(|(length, shown)| Some((length, self.bytes(length, shown)?)));
        let Some((length, bytes)) = read else { return at.log.damaged(damage(at.line)) };
        let missing = length - bytes.len();
        if missing > 0 && at.line.end == LineEnd::EndOfFile {
            return at.log.damaged(damage(at.line));
        }
        let data = match self.hex {
            true => Data::Exact(bytes),
            false => Data::Dotted(bytes, Hidden::UnprintableAndLineEnds),
        };
        at.log.push(Entry::Data(port, from, data));
        if missing > 0 {
            at.log.push(Entry::Data(port, from, Data::Missing(Some(missing as u64))));
        }
    }

    /// What is shown of a buffer, never more than `length` bytes.
    fn bytes(&mut self, length: usize, shown: &str) -> Option<Vec<u8>> {
        let shown = &*with_single_percents(length, shown);
        self.hex = surely_hex(length, shown).unwrap_or(self.hex);
        if self.hex {
            let pairs = Notation::HEX.all(shown.trim_end_matches(['.', ' ']))?;
            return (pairs.len() <= length).then_some(pairs);
        }
        let mut bytes = rows::text_bytes(shown)?;
        let visible = bytes.trim_ascii_end().len();
        bytes.truncate(if bytes.len() >= length { length } else { visible });
        (visible <= length).then_some(bytes)
    }
}

/// The line being read, and where its records go.
struct At<'a, 'sink> {
    line: &'a Line<'a>,
    log: &'a mut Log<'sink>,
}

impl Parser for Portmon {
    fn line(&mut self, line: &Line<'_>, log: &mut Log<'_>) {
        let text = &*line.text;
        if let Some(request) = REQUEST.captures(text) {
            let call = match &request[2] {
                "IRP_MJ_CREATE" => Call::Open,
                "IRP_MJ_CLOSE" => Call::Close,
                "IRP_MJ_READ" => Call::Read,
                "IRP_MJ_WRITE" => Call::Write,
                _ => return,
            };
            let rest = &text[request[0].len()..];
            if line.end == LineEnd::EndOfFile && call == Call::Read && !rest.contains("Length") {
                return log.damaged(damage(line));
            }
            if let (Ok(number), Some(port)) = (request[1].parse(), log.port(Some(&request[3]))) {
                self.request(number, (call, port), rest, &mut At { line, log });
            }
        } else if let Some(completion) = COMPLETION.captures(text) {
            let status = completion.get(2).map_or(0, |status| status.start());
            let outcome = Outcome::parse(&text[status..]);
            match completion[1].parse().ok().and_then(|number| self.pending.remove(&number)) {
                Some(call) => self.complete(call, &outcome, &mut At { line, log }),
                None if outcome.buffer.is_some_and(|(length, _)| length > 0) => {
                    log.damaged("data is shown for a call whose request is not in the log");
                }
                None => {}
            }
        } else {
            stray(line, log);
        }
    }
}

/// Portmon doubles each percent sign, unless the length shows that this version does not.
fn with_single_percents(length: usize, shown: &str) -> Cow<'_, str> {
    if shown.chars().count() == length { shown.into() } else { shown.replace("%%", "%").into() }
}

/// Whether a buffer is shown in hex, unless it could be either: `43 48` may be five characters.
fn surely_hex(length: usize, shown: &str) -> Option<bool> {
    let (pairs, rest) = Notation::HEX.leading(shown, usize::MAX);
    match pairs.len() {
        _ if length == 0 => None,
        count if count == length && rest.trim().is_empty() => Some(true),
        0 if shown.trim_end().chars().count() == length => Some(false),
        _ => None,
    }
}
