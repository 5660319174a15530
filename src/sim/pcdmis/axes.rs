//! The mechanics of the CMM: moves queue up and take time. Lengths are in millimetres.

use std::collections::VecDeque;
use std::time::Duration;

use super::command::Point;
use crate::sim::device::Uptime;

const TRAVEL: f64 = 5000.0;
const MILLIMETRES_PER_SECOND: f64 = 1000.0;
const HEAD_DEGREES_PER_SECOND: f64 = 900.0;
const TABLE_DEGREES_PER_SECOND: f64 = 180.0;
/// Unlocking and locking take this long, however small the turn.
const HEAD_LOCK_SECONDS: f64 = 0.1;
const TABLE_CLAMP_SECONDS: f64 = 0.05;
const MAX_LEGS: usize = 10_000;

struct Leg {
    start: Uptime,
    end: Uptime,
    from: Point,
    to: Point,
}

/// How fast a move runs, in percent of full speed.
#[derive(Clone, Copy)]
pub struct Pace {
    pub percent: f64,
    /// Its last millimetres are at `probing_percent`.
    pub search: f64,
    pub probing_percent: f64,
}

impl Pace {
    pub fn steady(percent: f64) -> Pace {
        Pace { percent, search: 0.0, probing_percent: percent }
    }
}

pub struct Axes {
    legs: VecDeque<Leg>,
    /// Where the last leg ends.
    destination: Point,
    head: [f64; 2],
    table: f64,
}

impl Axes {
    pub fn at(position: Point) -> Axes {
        Axes { legs: VecDeque::new(), destination: position, head: [0.0; 2], table: 0.0 }
    }

    pub fn destination(&self) -> Point {
        self.destination
    }

    /// In degrees, once the last turn has ended.
    pub fn table_angle(&self) -> f64 {
        self.table
    }

    pub fn actual(&self, now: Uptime) -> Point {
        let Some(leg) = self.legs.iter().find(|leg| leg.end > now) else { return self.destination };
        let length = (leg.end - leg.start).max(Duration::from_nanos(1));
        let done = now.saturating_sub(leg.start).div_duration_f64(length);
        [0, 1, 2].map(|axis| leg.from[axis] + (leg.to[axis] - leg.from[axis]) * done)
    }

    /// When the last queued move ends: `now` if the machine stands still.
    pub fn idle_at(&self, now: Uptime) -> Uptime {
        self.legs.back().map_or(now, |leg| leg.end.max(now))
    }

    /// When the move under way ends.
    pub fn next_stop(&self, now: Uptime) -> Uptime {
        self.legs.iter().find(|leg| leg.end > now).map_or(now, |leg| leg.end)
    }

    /// How many moves have not ended.
    pub fn pending(&self, now: Uptime) -> usize {
        self.legs.iter().filter(|leg| leg.end > now).count()
    }

    pub fn stop(&mut self, now: Uptime) {
        self.destination = self.actual(now);
        self.legs.clear();
    }

    pub fn travel(&mut self, now: Uptime, to: Point, pace: Pace) -> Result<(), &'static str> {
        if to.iter().any(|value| value.abs() > TRAVEL) {
            return Err("Target is outside the machine's travel");
        }
        let [x, y, z] = [0, 1, 2].map(|axis| to[axis] - self.destination[axis]);
        let distance = x.hypot(y).hypot(z);
        let probed = pace.search.min(distance);
        let weighted = (distance - probed) / pace.percent + probed / pace.probing_percent;
        self.queue(now, to, weighted * 100.0 / MILLIMETRES_PER_SECOND)
    }

    pub fn turn_head(&mut self, now: Uptime, [a, b]: [f64; 2]) -> Result<(), &'static str> {
        if a.abs() > 115.0 || b.abs() > 180.0 {
            return Err("Head angle is out of range");
        }
        let turn = (a - self.head[0]).abs().max((b - self.head[1]).abs());
        self.head = [a, b];
        self.queue(now, self.destination, HEAD_LOCK_SECONDS + turn / HEAD_DEGREES_PER_SECOND)
    }

    pub fn turn_table(&mut self, now: Uptime, degrees: f64) -> Result<(), &'static str> {
        if degrees.abs() > 720.0 {
            return Err("Table angle is out of range");
        }
        let turn = (degrees - self.table).abs();
        self.table = degrees;
        self.queue(now, self.destination, TABLE_CLAMP_SECONDS + turn / TABLE_DEGREES_PER_SECOND)
    }

    fn queue(&mut self, now: Uptime, to: Point, seconds: f64) -> Result<(), &'static str> {
        while self.legs.pop_front_if(|leg| leg.end <= now).is_some() {}
        if self.legs.len() >= MAX_LEGS {
            return Err("Too many moves are pending");
        }
        let start = self.idle_at(now);
        let end = start + Duration::from_secs_f64(seconds);
        self.legs.push_back(Leg { start, end, from: self.destination, to });
        self.destination = to;
        Ok(())
    }
}
