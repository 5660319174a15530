//! A queue of events and notices that owns their bytes, for whoever passes them on later.

use std::collections::VecDeque;
use std::ops::Range;

use super::event::{Event, EventKind, EventSink, Link, Notice};

/// The bytes of events that have left the queue are reclaimed from this amount on.
const WORTH_RECLAIMING: usize = 64 << 10;

/// Nearly all events cost no allocation, and clearing it keeps the memory.
#[derive(Default)]
pub struct EventBuffer {
    entries: VecDeque<Entry>,
    bytes: Vec<u8>,
    /// How many bytes have been reclaimed from the front. Ranges count them too.
    reclaimed: usize,
}

/// An event whose kind borrows is kept with `Retired` in its place.
enum Entry {
    Bytes(Event<'static>, Range<usize>),
    Opened(Event<'static>, Box<Link>),
    Plain(Event<'static>),
    Notice(Box<Notice>),
}

impl EventBuffer {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// About how much memory its content takes.
    #[inline]
    pub fn size(&self) -> usize {
        self.bytes.len() + self.entries.len() * size_of::<Entry>()
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.bytes.clear();
        self.reclaimed = 0;
    }

    /// The events, without the notices.
    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        self.entries.iter().filter_map(|entry| match entry {
            Entry::Bytes(event, at) => Some(event.with(EventKind::Bytes(self.bytes_at(at)))),
            Entry::Opened(event, link) => Some(event.with(EventKind::Opened(link))),
            Entry::Plain(event) => Some(event.clone()),
            Entry::Notice(_) => None,
        })
    }

    /// Gives everything to `sink`, in order, and keeps it.
    pub fn feed(&self, sink: &mut (impl EventSink + ?Sized)) {
        for entry in &self.entries {
            self.deliver(entry, sink);
        }
    }

    /// Gives the oldest entry to `sink`, and forgets it.
    #[inline]
    pub fn pop_into(&mut self, sink: &mut (impl EventSink + ?Sized)) {
        let Some(entry) = self.entries.pop_front() else { return };
        self.deliver(&entry, sink);
        if let Entry::Bytes(_, at) = entry {
            let spent = at.end - self.reclaimed;
            // Waiting for half keeps the moving to one copy of each byte.
            if spent >= WORTH_RECLAIMING && spent >= self.bytes.len() / 2 {
                self.bytes.drain(..spent);
                self.reclaimed = at.end;
            }
        }
    }

    /// The entry at `index`, if it is an event that borrows nothing.
    pub fn plain_event_mut(&mut self, index: usize) -> Option<&mut Event<'static>> {
        match self.entries.get_mut(index)? {
            Entry::Plain(event) => Some(event),
            _ => None,
        }
    }

    pub fn notice_mut(&mut self, index: usize) -> Option<&mut Notice> {
        match self.entries.get_mut(index)? {
            Entry::Notice(notice) => Some(notice),
            _ => None,
        }
    }

    #[inline]
    fn bytes_at(&self, at: &Range<usize>) -> &[u8] {
        &self.bytes[at.start - self.reclaimed..at.end - self.reclaimed]
    }

    #[inline]
    fn deliver(&self, entry: &Entry, sink: &mut (impl EventSink + ?Sized)) {
        match entry {
            Entry::Bytes(event, at) => sink.event(&event.with(EventKind::Bytes(self.bytes_at(at)))),
            Entry::Opened(event, link) => sink.event(&event.with(EventKind::Opened(link))),
            Entry::Plain(event) => sink.event(event),
            Entry::Notice(notice) => sink.notice(notice),
        }
    }
}

impl EventSink for EventBuffer {
    #[inline]
    fn event(&mut self, event: &Event<'_>) {
        let plain = |kind| Entry::Plain(event.with(kind));
        let entry = match event.kind {
            EventKind::Bytes(bytes) => {
                let start = self.reclaimed + self.bytes.len();
                self.bytes.extend_from_slice(bytes);
                Entry::Bytes(event.with(EventKind::Retired), start..start + bytes.len())
            }
            EventKind::Opened(link) => {
                Entry::Opened(event.with(EventKind::Retired), Box::new(link.clone()))
            }
            EventKind::Gap(gap) => plain(EventKind::Gap(gap)),
            EventKind::Transit(transit) => plain(EventKind::Transit(transit)),
            EventKind::Closed => plain(EventKind::Closed),
            EventKind::Reset => plain(EventKind::Reset),
            EventKind::Retired => plain(EventKind::Retired),
        };
        self.entries.push_back(entry);
    }

    fn notice(&mut self, notice: &Notice) {
        self.entries.push_back(Entry::Notice(Box::new(notice.clone())));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::event::{End, LinkId, Place};
    use crate::model::time::Time;

    #[test]
    fn bytes_stay_whole_while_the_queue_reclaims_memory() {
        let (mut queue, mut popped) = (EventBuffer::default(), EventBuffer::default());
        for count in 0..=255 {
            let (time, place, kind) = (Time(0), Place::Frame(1), EventKind::Bytes(&[count; 5000]));
            queue.event(&Event { time, place, link: LinkId(0), from: End::A, kind });
            if queue.len() > 3 {
                queue.pop_into(&mut popped);
            }
        }
        assert!(queue.size() < 2 * WORTH_RECLAIMING);
        queue.feed(&mut popped);
        assert_eq!(popped.len(), 256);
        for (event, count) in popped.events().zip(0..=255) {
            assert_eq!(event.kind, EventKind::Bytes(&[count; 5000]));
        }
    }
}
