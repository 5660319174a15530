//! Collects the messages that the survey chose, and writes the page as it goes.

use std::hash::{Hash, Hasher};
use std::io::{self, Write};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHasher};
use serde::Serialize;

use super::catalogue::{self, Kept};
use super::detail::Detail;
use super::document::Document;
use super::state::{Beginning, States};
use super::survey::Selection;
use crate::codec::{connection_rules, field_text, summary};
use crate::expr::{Decoding, Message};
use crate::model::effect::Effects;
use crate::model::escape::printable;
use crate::model::event::{Event, Place, Side};
use crate::model::time::{Time, nanos};
use crate::monitor::{Ruling, Trace};
use crate::outcome::Outcome;
use crate::report::transcript::{Candidate, Filter, Mark, Reader};
use crate::report::words;
use crate::spec::{RequirementId, Spec, Turn};

/// How many messages' details are packed together.
const CHUNK: usize = 500;

/// Bits of a message's flags. `page/capture.js` has the same.
const FROM_DEVICE: u8 = 1;
const MALFORMED: u8 = 2;
const AFTER_OMISSION: u8 = 4;
const ONLY_A_FINDING: u8 = 8;
const INTERIM: u8 = 16;

/// A message that waits for its findings.
pub struct Row {
    /// `None` for a finding that has no message.
    ordinal: Option<usize>,
    /// The ordinal of its request, and how many microseconds ago that was sent.
    request: Option<usize>,
    took: Option<i64>,
    place: Place,
    time: Option<Time>,
    kind: Option<usize>,
    flags: u8,
    poll: u32,
    summary: String,
    plotted: Vec<(usize, f64)>,
    detail: Detail,
}

/// What the list needs of every message, a column each, which packs and parses faster than rows.
#[derive(Default, Serialize)]
struct Columns {
    place: Vec<u64>,
    /// Microseconds since the origin.
    time: Vec<Option<i64>>,
    conversation: Vec<u64>,
    kind: Vec<Option<usize>>,
    flags: Vec<u8>,
    request: Vec<Option<usize>>,
    took: Vec<Option<i64>>,
    poll: Vec<u32>,
    summary: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Index<'a> {
    name: String,
    version: &'a str,
    /// What a place is called: a frame or a line.
    unit: &'a str,
    /// Microseconds since 1970.
    origin: i64,
    is_dated: bool,
    chunk: usize,
    notices: Vec<String>,
    specs: Vec<serde_json::Value>,
    devices: &'a [String],
    conversations: Vec<serde_json::Value>,
    messages: &'a Columns,
    /// A message, and a requirement of its spec.
    findings: &'a [(usize, usize)],
    /// A message, a plot of its spec, and a value.
    points: &'a [(usize, usize, f64)],
}

pub struct Builder<W> {
    document: Document<W>,
    result: io::Result<()>,
    selection: Selection,
    states: States,
    /// What the judge has done since the last message.
    rulings: Vec<(RequirementId, Ruling)>,
    plotted: Vec<(usize, f64)>,
    read: usize,
    /// The ordinal of the latest message at each address. A request stays put until it is answered.
    ordinals: FxHashMap<*const Message, usize>,
    /// The position in the page of each kept message, by ordinal.
    positions: FxHashMap<usize, usize>,
    has_omitted: bool,
    origin: Option<Time>,
    unit: &'static str,
    columns: Columns,
    findings: Vec<(usize, usize)>,
    points: Vec<(usize, usize, f64)>,
    details: Vec<Detail>,
}

impl<W: Write> Builder<W> {
    pub fn new(selection: Selection, out: W) -> io::Result<Builder<W>> {
        Ok(Builder {
            document: Document::begin(out)?,
            result: Ok(()),
            selection,
            states: States::default(),
            rulings: Vec::new(),
            plotted: Vec::new(),
            read: 0,
            ordinals: FxHashMap::default(),
            positions: FxHashMap::default(),
            has_omitted: false,
            origin: None,
            unit: "frame",
            columns: Columns::default(),
            findings: Vec::new(),
            points: Vec::new(),
            details: Vec::new(),
        })
    }

    /// `name` is the capture's. It gives the notices that stand at the top of the page.
    pub fn finish(mut self, name: &str, outcome: &Outcome) -> io::Result<Vec<String>> {
        self.result?;
        self.document.add_details(&self.details)?;
        let mut numbers = self.columns.conversation.clone();
        numbers.sort_unstable();
        numbers.dedup();
        let mut specs: Vec<&Spec> = Vec::new();
        for conversation in numbers.iter().filter_map(|it| self.states.conversations.get(it)) {
            if specs.iter().all(|known| known.name != conversation.spec.name) {
                specs.push(&conversation.spec);
            }
        }
        let kept = Kept { messages: self.positions.len(), findings: self.findings.len() };
        let origin = self.origin.unwrap_or_default();
        let index = Index {
            name: printable(name),
            version: &outcome.tool_version,
            unit: self.unit,
            origin: micros(origin),
            is_dated: words::dated(origin).is_some(),
            chunk: CHUNK,
            notices: catalogue::notices(outcome, &self.selection, kept),
            specs: specs.iter().map(|spec| catalogue::spec(spec)).collect(),
            devices: &self.states.devices,
            conversations: catalogue::conversations(&numbers, &self.states, &specs),
            messages: &self.columns,
            findings: &self.findings,
            points: &self.points,
        };
        self.document.end(&index)?;
        Ok(index.notices)
    }

    fn row(&mut self, ordinal: usize, candidate: &Candidate<'_>) -> Row {
        let &Candidate { spec, conversation, message, request, .. } = candidate;
        let mut flags = if message.from == Side::Device { FROM_DEVICE } else { 0 };
        if !message.is_well_formed() {
            flags |= MALFORMED;
        }
        if connection_rules(spec).is_interim(message) {
            flags |= INTERIM;
        }
        if std::mem::take(&mut self.has_omitted) {
            flags |= AFTER_OMISSION;
        }
        let time = message.timed.then_some(message.time);
        let state = self.states.snapshot(conversation);
        Row {
            ordinal: Some(ordinal),
            request: request.and_then(|it| self.ordinals.get(&std::ptr::from_ref(it)).copied()),
            took: time.zip(request).map(|(time, it)| nanos(time.since(it.time)) / 1000),
            place: message.place,
            time,
            kind: match message.decoding {
                Decoding::Unknown => None,
                _ => message.kind.map(|kind| kind.0),
            },
            flags,
            poll: poll_signature(spec, message).unwrap_or(0),
            summary: list_summary(spec, message),
            plotted: std::mem::take(&mut self.plotted),
            detail: Detail::of(spec, message, &self.rulings, state),
        }
    }

    fn add(&mut self, conversation: u64, mut row: Row, marks: Vec<Mark>) {
        let position = self.columns.place.len();
        for mark in marks {
            self.findings.push((position, mark.requirement.0));
            row.detail.mark(mark);
        }
        self.points.extend(row.plotted.iter().map(|&(plot, value)| (position, plot, value)));
        if let Some(ordinal) = row.ordinal {
            self.positions.insert(ordinal, position);
        }
        self.origin = self.origin.or(row.time);
        let (unit, number) = words::place_parts(row.place);
        self.unit = unit;

        let columns = &mut self.columns;
        columns.place.push(number);
        columns.time.push(row.time.zip(self.origin).map(|(time, at)| micros(time) - micros(at)));
        columns.conversation.push(conversation);
        columns.kind.push(row.kind);
        columns.flags.push(row.flags);
        columns.request.push(row.request.and_then(|it| self.positions.get(&it).copied()));
        columns.took.push(row.took);
        columns.poll.push(row.poll);
        columns.summary.push(row.summary);

        self.details.push(row.detail);
        if self.details.len() == CHUNK && self.result.is_ok() {
            self.result = self.document.add_details(&self.details);
            self.details.clear();
        }
    }
}

fn micros(time: Time) -> i64 {
    time.0.div_euclid(1000)
}

/// The list is narrow, and shows by its layout which reply has which request. So it leaves out the
/// fields that pair them.
fn list_summary(spec: &Spec, message: &Message) -> String {
    let Some(kind) = spec.kind_of(message).filter(|kind| {
        message.is_well_formed() && kind.show.iter().any(|id| spec.pairing.is_key(*id))
    }) else {
        return summary(spec, message);
    };
    let shown = kind.show.iter().filter(|id| !spec.pairing.is_key(**id));
    let described = shown.filter_map(|id| {
        let field = kind.field(*id)?;
        Some(format!("{}={}", field.name, field_text(message, field)?))
    });
    described.collect::<Vec<_>>().join(" ")
}

/// Equal for messages that ask or report the same thing again. `None` for one that is never a poll.
fn poll_signature(spec: &Spec, message: &Message) -> Option<u32> {
    let kind = spec.kind_of(message).filter(|kind| message.is_well_formed() && !kind.failure)?;
    let mut hasher = FxHasher::default();
    (&spec.name, &kind.name).hash(&mut hasher);
    match (message.from, kind.turn) {
        (Side::Host, Turn::Request) if kind.effects == Effects::READ_ONLY => {
            if kind.show.is_empty() {
                message.wire().hash(&mut hasher);
            }
            for id in kind.show.iter().filter(|id| !spec.pairing.is_key(**id)) {
                kind.field(*id).and_then(|field| field_text(message, field)).hash(&mut hasher);
            }
        }
        (Side::Host, _) => return None,
        // A reply folds with its request, and a report of the device's own with the one before.
        (Side::Device, _) => {}
    }
    Some((hasher.finish() as u32).max(1))
}

fn row_of_finding(mark: &Mark) -> Row {
    let side = if mark.requirement().side == Side::Device { FROM_DEVICE } else { 0 };
    Row {
        ordinal: None,
        request: None,
        took: None,
        place: mark.finding.place,
        time: mark.finding.time,
        kind: None,
        flags: side | ONLY_A_FINDING,
        poll: 0,
        summary: printable(&mark.finding.actual),
        plotted: Vec::new(),
        detail: Detail::default(),
    }
}

impl<W: Write> Reader for Builder<W> {
    type Body = Row;

    fn read(&mut self, candidate: &Candidate<'_>, is_admitted: bool) -> Option<Row> {
        let ordinal = self.read;
        self.read += 1;
        let row = self.selection.wants(ordinal).then(|| self.row(ordinal, candidate));
        self.has_omitted |= row.is_none() && is_admitted;
        self.ordinals.insert(candidate.message, ordinal);
        self.states.close_moment(candidate.conversation);
        self.rulings.clear();
        self.plotted.clear();
        row
    }

    fn keep(&mut self, conversation: u64, row: Option<Row>, marks: Vec<Mark>) {
        if let Some(row) = row.or_else(|| marks.first().map(row_of_finding)) {
            self.add(conversation, row, marks);
        }
    }

    fn trace(&mut self, spec: &Arc<Spec>, conversation: u64, step: Trace) {
        match step {
            Trace::Began { ends, device, from_start } => {
                self.states.begin(conversation, spec, Beginning { ends, device, from_start });
            }
            Trace::Ruled { requirement, ruling } => self.rulings.push((requirement, ruling)),
            Trace::Set { variable, key, value } => {
                self.states.set(conversation, variable, key, &value);
            }
            Trace::Forgot => self.states.forget(conversation),
            Trace::Plotted { series, value } if value.is_finite() => {
                self.plotted.push((series, value));
            }
            Trace::Plotted { .. } => {}
        }
    }

    /// What an event without a message set off, such as a close, belongs to no later message.
    fn event(&mut self, _event: &Event<'_>, _filter: &Filter, _start: Time) {
        self.rulings.clear();
        self.plotted.clear();
    }

    fn is_done(&self) -> bool {
        self.result.is_err()
    }
}
