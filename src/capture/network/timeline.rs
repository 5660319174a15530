//! The delay queue, which lets what is learnt late take its place before what it caused.

use std::collections::{BTreeMap, VecDeque};

use super::clock::{Mark, Seen, Span};
use crate::model::buffer::EventBuffer;
use crate::model::event::{End, Event, EventKind, EventSink, LinkId, Notice, Place};

/// How long bytes that are known to exist may take to show up in the capture.
pub const PATIENCE: Span = Span::millis(1000);
/// That, and the time that a gap may take to become evident.
const DELAY: Span = Span::millis(1600);

/// Delivers entries in the order of their marks, and those of one mark in the order of pushing.
#[derive(Default)]
pub struct Timeline {
    /// Entries that were pushed in order: nearly all.
    prompt: EventBuffer,
    /// The mark of each entry of `prompt`.
    marks: VecDeque<Mark>,
    /// The others.
    late: BTreeMap<Mark, EventBuffer>,
    /// The earliest mark that `prompt` can still take.
    newest: Mark,
}

impl Timeline {
    #[inline]
    pub fn push(&mut self, at: Seen, link: LinkId, from: End, kind: EventKind<'_>) {
        let event = Event { time: at.time, place: Place::Frame(at.frame), link, from, kind };
        self.buffer_for(at.mark).event(&event);
    }

    #[inline]
    pub fn push_bytes(&mut self, at: Seen, link: LinkId, from: End, bytes: &[u8]) {
        self.push(at, link, from, EventKind::Bytes(bytes));
    }

    pub fn push_notice(&mut self, at: Seen, notice: Notice) {
        self.buffer_for(at.mark).notice(&notice);
    }

    /// Delivers what has waited long enough.
    #[inline]
    pub fn release(&mut self, now: Mark, sink: &mut dyn EventSink) {
        self.release_while(|mark| now.since(mark) > DELAY, sink);
    }

    pub fn release_all(&mut self, sink: &mut dyn EventSink) {
        self.release_while(|_| true, sink);
    }

    /// Where the next entry, which has this mark, must be put.
    #[inline]
    fn buffer_for(&mut self, mark: Mark) -> &mut EventBuffer {
        if mark < self.newest {
            return self.late.entry(mark).or_default();
        }
        self.newest = mark;
        self.marks.push_back(mark);
        &mut self.prompt
    }

    #[inline]
    fn release_while(&mut self, is_due: impl Fn(Mark) -> bool, sink: &mut dyn EventSink) {
        loop {
            let prompt = self.marks.front().copied();
            match self.late.first_entry() {
                Some(late) if prompt.is_none_or(|prompt| *late.key() < prompt) => {
                    if !is_due(*late.key()) {
                        return;
                    }
                    late.remove().feed(sink);
                }
                _ if prompt.is_some_and(&is_due) => {
                    self.marks.pop_front();
                    self.prompt.pop_into(sink);
                }
                _ => return,
            }
        }
    }
}
