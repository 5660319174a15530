//! How the replay of one trace went. Its differences are with the run's others.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Difference;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ReplayOutcome {
    /// The trace's file, or its name in a suite.
    pub trace: String,
    /// How many of the recorded host's messages were sent.
    pub sent: u64,
    /// How many there are to send.
    pub total: u64,
    /// The host's messages that are never sent, such as those for other devices.
    pub left_out: Vec<Counted>,
    pub not_compared: Vec<Counted>,
    /// The requirements that the recorded device broke and that this one met, over the whole trace.
    pub mended: Vec<String>,
    /// Changes of format or wording. They fail only a strict run.
    pub warnings: Vec<Difference>,
    /// Differences that the file beside the trace accepts.
    pub accepted: Vec<AcceptedDifference>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Counted {
    pub what: String,
    pub count: u64,
}

impl Counted {
    pub fn add(all: &mut Vec<Counted>, what: &str, count: u64) {
        match all.iter_mut().find(|counted| counted.what == what) {
            Some(counted) => counted.count += count,
            None => all.push(Counted { what: what.to_owned(), count }),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AcceptedDifference {
    /// The first time that it was seen.
    pub difference: Difference,
    pub reason: String,
}
