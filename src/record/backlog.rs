//! A bounded queue of events that never makes its producer wait: what does not fit becomes a gap.

use std::collections::{HashMap, HashSet};

use crate::model::buffer::EventBuffer;
use crate::model::event::{End, Event, EventKind, EventSink, Gap, GapCause, LinkId, Notice};

pub struct Backlog {
    limit: usize,
    batch: EventBuffer,
    overflow: Option<Overflow>,
    /// Links that opened when not even that could be noted. They are left out to their end.
    unseen: HashSet<LinkId>,
}

/// The entries that go on growing while bytes are being dropped.
struct Overflow {
    stall: usize,
    gaps: HashMap<(LinkId, End), usize>,
}

impl Backlog {
    /// Holds about `limit` bytes.
    pub fn new(limit: usize) -> Backlog {
        Backlog { limit, batch: EventBuffer::default(), overflow: None, unseen: HashSet::new() }
    }

    /// Moves everything into `batch`, and tells whether some of it was dropped.
    pub fn take(&mut self, batch: &mut EventBuffer) -> bool {
        batch.clear();
        std::mem::swap(&mut self.batch, batch);
        self.overflow.take().is_some()
    }

    fn drop_bytes(&mut self, event: &Event<'_>, length: u64) {
        let batch = &mut self.batch;
        let overflow = self.overflow.get_or_insert_with(|| {
            // Without it, the silence that follows would be held against the device.
            batch.notice(&Notice::Stalled { from: event.time, to: event.time });
            Overflow { stall: batch.len() - 1, gaps: HashMap::new() }
        });
        if let Some(Notice::Stalled { to, .. }) = batch.notice_mut(overflow.stall) {
            *to = event.time.max(*to);
        }
        let index = *overflow.gaps.entry((event.link, event.from)).or_insert_with(|| {
            let gap = Gap { cause: GapCause::Overflow, length: Some(0) };
            batch.event(&event.with(EventKind::Gap(gap)));
            batch.len() - 1
        });
        if let Some(Event { kind: EventKind::Gap(gap), .. }) = batch.plain_event_mut(index) {
            gap.length = gap.length.map(|so_far| so_far + length);
        }
    }
}

impl EventSink for Backlog {
    fn event(&mut self, event: &Event<'_>) {
        if self.unseen.contains(&event.link) {
            if event.kind == EventKind::Retired {
                self.unseen.remove(&event.link);
            }
            return;
        }
        let size = self.batch.size();
        match event.kind {
            EventKind::Bytes(bytes) if size >= self.limit => {
                self.drop_bytes(event, bytes.len() as u64);
            }
            EventKind::Opened(_) if size >= 2 * self.limit && self.overflow.is_some() => {
                self.unseen.insert(event.link);
            }
            EventKind::Retired => {
                if let Some(overflow) = &mut self.overflow {
                    overflow.gaps.retain(|(link, _), _| *link != event.link);
                }
                self.batch.event(event);
            }
            _ => self.batch.event(event),
        }
    }

    fn notice(&mut self, notice: &Notice) {
        if self.batch.size() < self.limit || !matches!(notice, Notice::Tick(_)) {
            self.batch.notice(notice);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::event::Place;
    use crate::model::time::Time;
    use crate::record::tests::Transcript;

    #[test]
    fn what_does_not_fit_becomes_one_gap_under_a_stall() {
        let (mut backlog, mut batch, mut seen) =
            (Backlog::new(4), EventBuffer::default(), Transcript::default());
        let event = |time, from, kind| Event {
            time: Time(time),
            place: Place::Event(0),
            link: LinkId(0),
            from,
            kind,
        };
        backlog.event(&event(1, End::A, EventKind::Bytes(b"fits")));
        backlog.event(&event(2, End::B, EventKind::Bytes(b"lost")));
        backlog.event(&event(3, End::A, EventKind::Closed));
        backlog.event(&event(4, End::B, EventKind::Bytes(b"too")));
        assert!(backlog.take(&mut batch));
        batch.feed(&mut seen);
        backlog.event(&event(5, End::B, EventKind::Bytes(b"again")));
        assert!(!backlog.take(&mut batch));
        batch.feed(&mut seen);
        assert_eq!(seen.lines(), ["0 A fits", "0 B gap of 7", "0 A Closed", "0 B again"]);
        assert_eq!(seen.notices(), [Notice::Stalled { from: Time(2), to: Time(4) }]);
    }
}
