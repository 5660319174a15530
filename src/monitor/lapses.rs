//! The times at which the observer did not see everything as it happened.

use std::collections::VecDeque;
use std::time::Duration;

use crate::model::time::Time;

const REMEMBERED: usize = 256;

/// The times at which the observer itself was held up.
#[derive(Clone, Default)]
pub struct Stalls(VecDeque<(Time, Time)>);

impl Stalls {
    pub fn add(&mut self, from: Time, to: Time) {
        if self.0.len() == REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back((from, to));
    }

    /// How much of an interval they cover.
    pub fn within(&self, from: Time, to: Time) -> Duration {
        self.0.iter().map(|(start, end)| to.min(*end).since(from.max(*start))).sum()
    }
}

/// Between which times the capture lost how many packets.
#[derive(Clone, Default)]
pub struct Losses(VecDeque<(Time, Time, u64)>);

impl Losses {
    pub fn add(&mut self, from: Time, to: Time, packets: u64) {
        if self.0.len() == REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back((from, to, packets));
    }

    /// How many of them may have been sent within an interval.
    pub fn within(&self, from: Time, to: Time) -> u64 {
        let overlapping = self.0.iter().filter(|(start, end, _)| *end > from && *start < to);
        overlapping.fold(0, |sum, (.., packets)| sum.saturating_add(*packets))
    }
}
