//! Compiled rules on time that look at more than one exchange.

use std::time::Duration;

use super::RequirementId;
use crate::expr::{KindId, KindSet};

/// "After A, B within T."
#[derive(Clone, Debug)]
pub struct FollowUp {
    pub requirement: RequirementId,
    pub followed_by: KindSet,
    /// Its `until`, as written.
    pub until: Option<String>,
    pub within: Duration,
}

/// A budget on many times taken together: replies to a request, or intervals of a stream.
#[derive(Clone, Debug)]
pub struct Statistic {
    pub requirement: RequirementId,
    /// The requests whose reply times count.
    pub replies_to: KindSet,
    /// The messages whose intervals count.
    pub intervals_of: KindSet,
    /// The share of the times that must keep the bound.
    pub percent: f64,
    pub bound: TimeBound,
}

#[derive(Clone, Copy, Debug)]
pub enum TimeBound {
    Within(Duration),
    /// The most that a time may differ from the median.
    Jitter(Duration),
}

impl Statistic {
    pub fn kinds(&self) -> impl Iterator<Item = KindId> + '_ {
        self.replies_to.iter().chain(self.intervals_of.iter())
    }
}
