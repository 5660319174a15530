//! What `--explain` shows of one requirement.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::event::Place;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Explanation {
    /// The first few of each result, in the order of the source.
    pub looks: Vec<Look>,
    /// How many there were in all.
    pub count: u64,
}

/// One time that a requirement was looked at.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Look {
    pub source: String,
    pub place: Place,
    pub result: LookResult,
    /// Empty when the time or a scenario's step caused it.
    pub message: String,
    /// The condition that decided it. Empty for the engine's own checks.
    pub condition: String,
    pub values: Vec<ValueRead>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LookResult {
    Held,
    Broken,
    /// A value that it needs is unknown.
    Unknown,
    /// Its `when` did not hold.
    NotApplicable,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ValueRead {
    /// As the spec writes it.
    pub name: String,
    pub value: String,
    /// The event that set it, or that made it unknown.
    pub provenance: Option<String>,
}

impl Explanation {
    pub fn add(&mut self, look: Look) {
        self.count += 1;
        self.keep(look);
    }

    /// `position` gives the order of the source.
    pub fn merge<K: Ord>(&mut self, mut other: Explanation, position: impl Fn(&Look) -> K) {
        self.count += other.count;
        let mut looks = std::mem::take(&mut self.looks);
        looks.append(&mut other.looks);
        looks.sort_by_key(position);
        for look in looks {
            self.keep(look);
        }
    }

    fn keep(&mut self, look: Look) {
        let room = match look.result {
            LookResult::Broken | LookResult::Unknown => 20,
            LookResult::Held => 10,
            LookResult::NotApplicable => 3,
        };
        if self.looks.iter().filter(|kept| kept.result == look.result).count() < room {
            self.looks.push(look);
        }
    }
}
