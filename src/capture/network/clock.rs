//! The capture's time, and a clock derived from it that timers can rely on.

use std::collections::VecDeque;
use std::time::Duration;

use crate::model::event::{Event, EventKind, EventSink, Link, Notice};
use crate::model::time::{Time, nanos};

/// A longer step back is not explained by reordering or by interleaved interfaces.
const JITTER: Duration = Duration::from_millis(500);
const NANOS_PER_PACKET: u64 = 50_000;
const NANOS_PER_BYTE: u64 = 250;
/// Longer than any timer, and short enough that marks cannot overflow.
const LONGEST_STRIDE: Duration = Duration::from_secs(3600);
/// What a break counts for, so that nothing after it passes for a copy of a packet before it.
const BREAK: Span = Span::millis(100);
/// So many packets in a row with one stamp are no coincidence.
const STANDSTILL: u64 = 4;
const MAX_BREAKS: usize = 4096;

/// A packet's position in the capture, on a clock that only goes forward.
///
/// That clock follows the stamps, but every packet moves it by at least an amount for its size.
/// So marks order packets, and whatever is kept for a span of marks is bounded in memory too:
/// a second holds at most 20,000 packets or 4 MB.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark(u64);

impl Mark {
    /// After every earlier packet's mark, since even the shortest stride is longer than this.
    pub fn just_before(self) -> Mark {
        Mark(self.0.saturating_sub(1))
    }

    #[inline]
    pub fn since(self, earlier: Mark) -> Span {
        Span(self.0.saturating_sub(earlier.0))
    }
}

/// The distance between two marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span(u64);

impl Span {
    pub const fn millis(millis: u64) -> Span {
        Span(millis * 1_000_000)
    }
}

/// When and where a packet was seen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Seen {
    pub mark: Mark,
    pub time: Time,
    pub frame: u64,
}

#[derive(Default)]
pub struct Clock {
    pub now: Seen,
    /// The latest stamp since the last break.
    latest: Option<Time>,
    /// How many packets in a row, up to the latest, have had one stamp.
    same_stamps: u64,
    /// The last packet before each new section or step of the clock.
    breaks: VecDeque<Seen>,
    /// The newest break that no longer fits in `breaks`.
    forgotten: Option<Mark>,
}

impl Clock {
    /// Moves on to a packet of which `size` bytes may be kept. True if the clock stepped back.
    #[inline]
    pub fn advance(&mut self, time: Option<Time>, frame: u64, size: Option<usize>) -> bool {
        let time = time.unwrap_or(self.now.time);
        self.same_stamps = if time == self.now.time { self.same_stamps + 1 } else { 1 };
        let latest = self.latest.unwrap_or(time);
        let ahead = time.0.saturating_sub(latest.0);
        let stepped = ahead < -nanos(JITTER);
        if stepped {
            self.interrupt();
        }
        self.latest = Some(if stepped { time } else { latest.max(time) });
        let least = size.map_or(1, |size| NANOS_PER_PACKET + NANOS_PER_BYTE * size as u64);
        let stride = least.max(ahead.clamp(0, nanos(LONGEST_STRIDE)) as u64);
        self.now = Seen { mark: Mark(self.now.mark.0.saturating_add(stride)), time, frame };
        stepped
    }

    /// The time at which the clock stands still, if it seems to.
    #[inline]
    pub fn standstill(&self) -> Option<Time> {
        (self.same_stamps >= STANDSTILL).then_some(self.now.time)
    }

    /// Notes that the capture may not have been watching between the last packet and the next.
    #[cold]
    pub fn interrupt(&mut self) {
        if self.breaks.len() == MAX_BREAKS {
            self.forgotten = self.breaks.pop_front().map(|oldest| oldest.mark);
        }
        self.breaks.push_back(self.watched());
        self.now.mark.0 = self.now.mark.0.saturating_add(BREAK.0);
    }

    /// How far the capture is known to have watched a link whose last packet was `last`.
    pub fn watched_after(&self, last: Seen) -> Seen {
        if self.forgotten.is_some_and(|forgotten| last.mark <= forgotten) {
            return last;
        }
        let next_break = self.breaks.partition_point(|seen| seen.mark < last.mark);
        self.breaks.get(next_break).copied().unwrap_or_else(|| self.watched())
    }

    fn watched(&self) -> Seen {
        Seen { time: self.latest.unwrap_or(self.now.time), ..self.now }
    }
}

/// Takes the clock from each link that opened while it stood still, and has not seen it move since.
pub struct Standstill<'a> {
    pub at: Time,
    pub sink: &'a mut dyn EventSink,
}

impl EventSink for Standstill<'_> {
    fn event(&mut self, event: &Event<'_>) {
        match event.kind {
            EventKind::Opened(link) if event.time == self.at => {
                let link = Link { resolution: None, ..link.clone() };
                self.sink.event(&event.with(EventKind::Opened(&link)));
            }
            _ => self.sink.event(event),
        }
    }

    fn notice(&mut self, notice: &Notice) {
        self.sink.notice(notice);
    }
}
