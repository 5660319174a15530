//! One message on the wire: its bytes, and the fields that were read from them.

use std::ops::Range;

use bumpalo::Bump;

use super::Value;
use crate::model::event::{Place, Side};
use crate::model::time::Time;

/// A message definition of a spec, by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KindId(pub usize);

/// A field name of a spec, by position. Messages that have a field of one name share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FieldId(pub usize);

/// A set of message definitions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KindSet(Vec<bool>);

impl KindSet {
    #[inline]
    pub fn contains(&self, kind: KindId) -> bool {
        self.0.get(kind.0) == Some(&true)
    }

    #[inline]
    pub fn holds(&self, message: &Message) -> bool {
        message.kind.is_some_and(|kind| self.contains(kind))
    }

    pub fn iter(&self) -> impl Iterator<Item = KindId> + '_ {
        (0..self.0.len()).map(KindId).filter(|kind| self.contains(*kind))
    }

    pub fn is_empty(&self) -> bool {
        !self.0.contains(&true)
    }
}

impl FromIterator<KindId> for KindSet {
    fn from_iter<I: IntoIterator<Item = KindId>>(kinds: I) -> KindSet {
        let mut members = Vec::new();
        for KindId(index) in kinds {
            members.resize(members.len().max(index + 1), false);
            members[index] = true;
        }
        KindSet(members)
    }
}

/// A range of a message's buffer. Frames are limited to far less than 4 GB.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span(u64);

impl Span {
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.0 as u32 as usize..(self.0 >> 32) as usize
    }
}

impl From<Range<usize>> for Span {
    #[inline]
    fn from(range: Range<usize>) -> Span {
        Span(u64::from(range.start as u32) | (range.end as u64) << 32)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(u64)] // As for `Value`.
pub enum Scalar {
    #[default]
    Absent,
    Bool(bool),
    Int(i64),
    Huge(u64),
    Float(f64),
    /// Bytes of the message's buffer.
    Bytes(Span),
    /// A range of the message's `items`.
    List(Span),
}

/// A field's value, and where it stood.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slot {
    pub value: Scalar,
    pub wire: Span,
}

/// How far decoding got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Decoding {
    WellFormed,
    /// It began as its kind does, and went on otherwise.
    Malformed,
    /// It fits no message. Its kind, if any, is the abstract one that it got to.
    #[default]
    Unknown,
}

/// Its buffers are reused from one frame to the next.
#[derive(Clone, Debug)]
pub struct Message {
    pub from: Side,
    pub time: Time,
    /// The source records time.
    pub timed: bool,
    pub place: Place,
    /// The frame as it was on the wire, then any text decoded from it.
    pub buffer: Vec<u8>,
    pub wire_size: usize,
    /// Where in the buffer the message stands, without what the framing put around it.
    pub content_start: usize,
    pub content_end: usize,
    /// Its checksum or the like is wrong, so its bytes cannot be trusted.
    pub is_damaged: bool,
    /// The count of bytes that this side had sent when the frame ended.
    pub stream_end: Option<u64>,
    pub datagram: bool,
    /// What the framing found in it while it looked for its end, in an order of its own.
    pub parts: Vec<Span>,
    pub kind: Option<KindId>,
    pub decoding: Decoding,
    /// Why it is malformed, or why it is of no more specific kind.
    pub problem: Option<String>,
    /// The limit of ours that kept it from being read.
    pub past_limit: Option<&'static str>,
    /// Where the problem lies.
    pub problem_at: Span,
    /// Its letters are in the case that the spec gives.
    pub exact_case: bool,
    pub slots: Vec<Slot>,
    /// The slots from here on are absent, so a small message does not pay for a large one before it.
    pub slots_used: usize,
    pub items: Vec<Scalar>,
    /// Where the fields of a more specific message would start.
    pub cursor: usize,
}

impl Message {
    pub fn new(from: Side) -> Message {
        Message {
            from,
            time: Time(0),
            timed: false,
            place: Place::Event(0),
            buffer: Vec::new(),
            wire_size: 0,
            content_start: 0,
            content_end: 0,
            is_damaged: false,
            stream_end: None,
            datagram: false,
            parts: Vec::new(),
            kind: None,
            decoding: Decoding::Unknown,
            problem: None,
            past_limit: None,
            problem_at: Span::default(),
            exact_case: true,
            slots: Vec::new(),
            slots_used: 0,
            items: Vec::new(),
            cursor: 0,
        }
    }

    /// Makes this a new frame, not yet decoded.
    #[inline]
    pub fn load(&mut self, frame: &[u8]) {
        self.buffer.clear();
        self.buffer.extend_from_slice(frame);
        self.wire_size = frame.len();
        self.set_content(0..frame.len());
        self.is_damaged = false;
        self.parts.clear();
        self.kind = None;
        self.decoding = Decoding::Unknown;
        self.problem = None;
        self.past_limit = None;
        self.problem_at = Span::default();
        self.exact_case = true;
        self.datagram = false;
        for slot in &mut self.slots[..self.slots_used] {
            *slot = Slot::default();
        }
        self.slots_used = 0;
        self.items.clear();
    }

    #[inline]
    pub fn set_content(&mut self, content: Range<usize>) {
        self.content_start = content.start;
        self.content_end = content.end;
        self.cursor = content.start;
    }

    pub fn wire(&self) -> &[u8] {
        self.bytes((0..self.wire_size).into())
    }

    #[inline]
    pub fn bytes(&self, span: Span) -> &[u8] {
        self.buffer.get(span.range()).unwrap_or_default()
    }

    pub fn append(&mut self, bytes: &[u8]) -> Span {
        let start = self.buffer.len();
        self.buffer.extend_from_slice(bytes);
        (start..self.buffer.len()).into()
    }

    #[inline]
    pub fn slot(&self, field: FieldId) -> Slot {
        self.slots.get(field.0).copied().unwrap_or_default()
    }

    #[inline]
    pub fn set(&mut self, field: FieldId, value: Scalar, wire: impl Into<Span>) {
        if field.0 >= self.slots.len() {
            self.make_room(field);
        }
        self.slots[field.0] = Slot { value, wire: wire.into() };
        self.slots_used = self.slots_used.max(field.0 + 1);
    }

    #[cold]
    fn make_room(&mut self, field: FieldId) {
        self.slots.resize(field.0 + 1, Slot::default());
    }

    #[inline(always)]
    pub fn field<'a>(&'a self, field: FieldId, arena: &'a Bump) -> Value<'a> {
        match self.slots.get(field.0).map(|slot| &slot.value) {
            Some(Scalar::List(span)) => Value::List(self.list(*span, arena)),
            Some(scalar) => self.value(scalar),
            None => Value::Unknown,
        }
    }

    /// No list holds a list.
    #[inline(always)]
    fn value(&self, scalar: &Scalar) -> Value<'_> {
        match *scalar {
            Scalar::Absent | Scalar::List(_) => Value::Unknown,
            Scalar::Bool(value) => Value::Bool(value),
            Scalar::Int(value) => Value::Int(value),
            Scalar::Huge(value) => Value::Huge(value),
            Scalar::Float(value) => Value::Float(value),
            Scalar::Bytes(span) => Value::Bytes(self.bytes(span)),
        }
    }

    fn list<'a>(&'a self, span: Span, arena: &'a Bump) -> &'a [Value<'a>] {
        let items = self.items.get(span.range()).unwrap_or_default();
        arena.alloc_slice_fill_with(items.len(), |index| self.value(&items[index]))
    }

    /// Marks it malformed. The first cause is kept, since later ones follow from it.
    pub fn malformed(&mut self, at: impl Into<Span>, problem: String) {
        if self.decoding != Decoding::Malformed {
            self.decoding = Decoding::Malformed;
            self.problem = Some(problem);
            self.problem_at = at.into();
        }
    }

    #[inline]
    pub fn is_well_formed(&self) -> bool {
        self.decoding == Decoding::WellFormed
    }
}
