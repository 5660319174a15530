//! How one requirement fared.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Explanation, Finding};
use crate::model::event::Side;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct RequirementOutcome {
    pub id: String,
    pub level: Level,
    pub side: Side,
    /// The requirement in one sentence.
    pub about: String,
    /// The section of the vendor document, or our reason.
    pub source: String,
    pub origin: Origin,
    pub status: Status,
    /// How often it held.
    pub passed: u64,
    /// How often it was broken.
    pub failed: u64,
    /// How often a hole in the evidence kept it from being judged.
    pub undecided: u64,
    /// How often it applied, and was not judged because a value that it reads was unknown.
    #[serde(default)]
    pub unknown: u64,
    /// Why it was never judged, as the words that follow "because".
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub why_not_exercised: Option<String>,
    /// Only for the requirement that `--explain` names.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub explanation: Option<Explanation>,
    /// The first few of the times that it was broken.
    pub findings: Vec<Finding>,
    pub waiver: Option<Waiver>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    /// Breaking it fails the run.
    Must,
    /// Breaking it is a warning, and fails the run under `--strict`.
    Should,
}

/// Whose word a requirement is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// The vendor document states or advises it.
    #[default]
    Vendor,
    /// The spec's author inferred it.
    Inferred,
    /// It is a time budget of the spec's author; the vendor publishes none.
    Budget,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Passed,
    Failed,
    Inconclusive,
    NotExercised,
}

/// A known failure that a bench accepts for now.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Waiver {
    pub requirement: String,
    pub reason: String,
    /// The one firmware label that it holds for.
    pub firmware: Option<String>,
    /// The last day on which it holds.
    #[schemars(with = "Option<String>")]
    pub expires: Option<jiff::civil::Date>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Validity {
    Valid,
    OtherFirmware,
    /// Its last day.
    Expired(jiff::civil::Date),
}

impl Waiver {
    pub fn validity(&self, firmware: Option<&str>, today: jiff::civil::Date) -> Validity {
        if self.firmware.is_some() && self.firmware.as_deref() != firmware {
            return Validity::OtherFirmware;
        }
        match self.expires {
            Some(last_day) if last_day < today => Validity::Expired(last_day),
            _ => Validity::Valid,
        }
    }

    /// It is for this requirement of this spec.
    pub fn names(&self, spec: &str, id: &str) -> bool {
        self.requirement == id || self.requirement.split_once('/') == Some((spec, id))
    }
}
