//! Tells for each byte of a conversation which message it belongs to.
//!
//! That is known only when the message ends, so events wait here, in their order, until it is.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use memchr::memmem;
use rustc_hash::FxHashMap;

use super::source::Follower;
use crate::expr::Message;
use crate::judge::{JudgedEvent, Lane, Observed, Passage};
use crate::model::event::{EventKind, Side};
use crate::monitor::Sighting;

/// Past this, the oldest bytes go on as part of no message. It leaves room for the longest frame.
const MAX_WAITING: usize = 24 << 20;

/// A message, with the request that it answers.
pub struct Paired {
    pub message: Arc<Message>,
    pub request: Option<Arc<Message>>,
}

/// Some of an event's bytes.
pub struct Piece {
    pub range: Range<usize>,
    /// The message that they belong to, and how many of its bytes come before them.
    pub owner: Option<(Rc<Paired>, usize)>,
}

pub trait PieceSink {
    /// `pieces` are empty unless the passage has bytes, and then they cover them.
    fn take(&mut self, passage: Passage, pieces: Vec<Piece>);
}

/// One run of bytes in a conversation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Strand {
    Stream(Side),
    Datagrams,
}

impl Strand {
    pub fn of(event: &JudgedEvent) -> Strand {
        match event.lane {
            Lane::Stream(side) => Strand::Stream(side),
            Lane::Datagrams(_) => Strand::Datagrams,
        }
    }
}

/// Positions count from the strand's first byte.
#[derive(Default)]
struct Bytes {
    /// From `base` on.
    recent: Vec<u8>,
    base: usize,
    /// Every message that begins before this has been located.
    settled: usize,
    released: usize,
    messages: VecDeque<(Range<usize>, Rc<Paired>)>,
    has_ended: bool,
}

impl Bytes {
    fn push(&mut self, bytes: &[u8]) {
        // Waiting for half keeps the moving to one copy of each byte.
        if self.settled - self.base >= self.recent.len() / 2 {
            self.recent.drain(..self.settled - self.base);
            self.base = self.settled;
        }
        self.recent.extend_from_slice(bytes);
    }

    fn locate(&mut self, paired: Paired) {
        let (wire, from) = (paired.message.wire(), |at: usize| &self.recent[at - self.base..]);
        let next = self.messages.back().map_or(0, |(last, _)| last.end).max(self.settled);
        let start = if wire.is_empty() {
            return;
        } else if from(next).starts_with(wire) {
            next
        } else if let Some(skipped) = memmem::find(from(self.settled), wire) {
            self.settled + skipped
        } else {
            return;
        };
        if let Some((last, _)) = self.messages.back_mut() {
            last.end = last.end.min(start);
        }
        // A malformed frame's length may be wrong, so the next may begin inside it.
        self.settled = start + if paired.message.is_well_formed() { wire.len() } else { 1 };
        self.messages.push_back((start..start + wire.len(), Rc::new(paired)));
    }

    fn release(&mut self, count: usize) -> Vec<Piece> {
        let (first, end) = (self.released, self.released + count);
        let mut pieces = Vec::new();
        while self.released < end {
            let (at, mut stop, mut owner) = (self.released, end, None);
            match self.messages.front() {
                Some((range, _)) if range.start > at => stop = range.start.min(end),
                Some((range, paired)) => {
                    stop = range.end.min(end);
                    owner = Some((Rc::clone(paired), at - range.start));
                    if stop == range.end {
                        self.messages.pop_front();
                    }
                }
                None => {}
            }
            pieces.push(Piece { range: at - first..stop - first, owner });
            self.released = stop;
        }
        self.settled = self.settled.max(end);
        pieces
    }
}

pub struct Splitter<S> {
    sink: S,
    waiting: VecDeque<Passage>,
    waiting_size: usize,
    strands: FxHashMap<(u64, Strand), Bytes>,
}

const STRANDS: [Strand; 3] =
    [Strand::Stream(Side::Host), Strand::Stream(Side::Device), Strand::Datagrams];

/// About how much memory it takes to wait, with the message that it may have completed.
fn size(passage: &Passage) -> usize {
    const OVERHEAD: usize = 1000;
    match passage {
        Passage::Event(event) => OVERHEAD + event.bytes.len(),
        Passage::Began(_) | Passage::Notice(_) => OVERHEAD,
    }
}

impl<S: PieceSink> Splitter<S> {
    pub fn new(sink: S) -> Splitter<S> {
        Splitter { sink, waiting: VecDeque::new(), waiting_size: 0, strands: FxHashMap::default() }
    }

    pub fn finish(mut self) -> S {
        while let Some(passage) = self.waiting.pop_front() {
            self.release(passage);
        }
        self.sink
    }

    fn is_ready(&self, passage: &Passage) -> bool {
        let Passage::Event(event) = passage else { return true };
        self.strands.get(&(event.conversation, Strand::of(event))).is_none_or(|strand| {
            strand.has_ended || strand.released + event.bytes.len() <= strand.settled
        })
    }

    fn release(&mut self, passage: Passage) {
        self.waiting_size -= size(&passage);
        let mut pieces = Vec::new();
        if let Passage::Event(event) = &passage {
            if let Some(strand) = self.strands.get_mut(&(event.conversation, Strand::of(event))) {
                pieces = strand.release(event.bytes.len());
            }
            if event.kind == EventKind::Retired {
                for strand in STRANDS {
                    self.strands.remove(&(event.conversation, strand));
                }
            }
        }
        self.sink.take(passage, pieces);
    }
}

impl<S: PieceSink> Follower for Splitter<S> {
    fn passage(&mut self, passage: Passage) {
        match &passage {
            Passage::Event(event) if event.kind == EventKind::Retired => {
                for strand in STRANDS {
                    self.strands.entry((event.conversation, strand)).or_default().has_ended = true;
                }
            }
            Passage::Event(event) => {
                let strand = (event.conversation, Strand::of(event));
                self.strands.entry(strand).or_default().push(&event.bytes);
            }
            Passage::Began(_) | Passage::Notice(_) => {}
        }
        self.waiting_size += size(&passage);
        self.waiting.push_back(passage);
    }

    fn observed(&mut self, observed: Observed) {
        let Sighting::Message { message, request } = observed.sighting else { return };
        let strand =
            if message.datagram { Strand::Datagrams } else { Strand::Stream(message.from) };
        if let Some(strand) = self.strands.get_mut(&(observed.conversation, strand)) {
            strand.locate(Paired { message, request });
        }
    }

    fn caught_up(&mut self) {
        while let Some(oldest) = self.waiting.front()
            && (self.is_ready(oldest) || self.waiting_size > MAX_WAITING)
            && let Some(oldest) = self.waiting.pop_front()
        {
            self.release(oldest);
        }
    }
}
