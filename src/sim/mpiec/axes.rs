//! The three axes, and the modal codes that say how a block moves them.

use std::time::Duration;

use super::Fault;
use super::block::{Block, MM_PER_INCH};
use crate::sim::device::Uptime;

/// How much faster than programmed it moves and dwells, so that tests are short.
const HASTE: f64 = 40.0;
/// In mm a minute, until a block gives another.
const FIRST_FEED: f64 = 1200.0;
const SHORTEST_BLOCK: Duration = Duration::from_micros(500);
/// Keeps an absurd block from overflowing the clock.
const LONGEST_SECONDS: f64 = 1e6;

pub type Point = [f64; 3];

/// One block under way. One that is no move starts and ends at the same point.
#[derive(Clone, Copy)]
struct Leg {
    to: Point,
    began: Uptime,
    lasts: Duration,
}

pub struct Axes {
    fault: Option<Fault>,
    /// Where the axes stand, or where the leg began. In mm, in the part's coordinates.
    from: Point,
    leg: Option<Leg>,
    unit: f64,
    incremental: bool,
    feed: f64,
}

impl Axes {
    pub fn at(position: Point, fault: Option<Fault>) -> Axes {
        let is_left_in_inches = fault == Some(Fault::LeftInInches);
        Axes {
            fault,
            from: position,
            leg: None,
            unit: if is_left_in_inches || fault == Some(Fault::StuckInInches) {
                MM_PER_INCH
            } else {
                1.0
            },
            incremental: is_left_in_inches,
            feed: FIRST_FEED,
        }
    }

    pub fn begin(&mut self, block: &Block, now: Uptime) {
        if self.fault != Some(Fault::StuckInInches) {
            self.unit = block.unit.unwrap_or(self.unit);
        }
        if self.fault != Some(Fault::IgnoresG91) {
            self.incremental = block.incremental.unwrap_or(self.incremental);
        }
        if let Some(feed) = block.feed
            && self.fault != Some(Fault::IgnoresFeed)
        {
            self.feed = feed * self.unit;
        }
        let to: Point = std::array::from_fn(|axis| match block.target[axis] {
            Some(word) if self.incremental => self.from[axis] + self.in_mm(word),
            Some(word) => self.in_mm(word),
            None => self.from[axis],
        });
        let length = length(std::array::from_fn(|axis| to[axis] - self.from[axis]));
        let haste = if self.fault == Some(Fault::RealTime) { 1.0 } else { HASTE };
        let seconds = (length * 60.0 / self.feed + block.dwell) / haste;
        let lasts = Duration::from_secs_f64(seconds.min(LONGEST_SECONDS)).max(SHORTEST_BLOCK);
        self.leg = Some(Leg { to, began: now, lasts });
    }

    /// When the block under way ends.
    pub fn busy_until(&self) -> Option<Uptime> {
        self.leg.map(|leg| leg.began + leg.lasts)
    }

    pub fn finish(&mut self) {
        if let Some(leg) = self.leg.take() {
            self.from = leg.to;
        }
    }

    pub fn position(&self, now: Uptime) -> Point {
        let Some(leg) = self.leg else { return self.from };
        if self.fault == Some(Fault::PositionJumps) {
            return leg.to;
        }
        let elapsed = now.saturating_sub(leg.began).min(leg.lasts).as_secs_f64();
        let velocity = self.velocity();
        std::array::from_fn(|axis| self.from[axis] + velocity[axis] * elapsed)
    }

    /// In mm a second.
    pub fn velocity(&self) -> Point {
        let Some(leg) = self.leg else { return Point::default() };
        std::array::from_fn(|axis| (leg.to[axis] - self.from[axis]) / leg.lasts.as_secs_f64())
    }

    fn in_mm(&self, word: f64) -> f64 {
        let word = match self.fault {
            Some(Fault::DropsDecimals) => word.trunc(),
            Some(Fault::DropsSign) => word.abs(),
            _ => word,
        };
        word * self.unit
    }
}

pub fn length([x, y, z]: Point) -> f64 {
    x.hypot(y).hypot(z)
}
