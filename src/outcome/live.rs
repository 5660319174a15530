//! What a live run left undone, and why.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Outcome;

/// What tripped the interlock.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Trip {
    pub cause: TripCause,
    /// The alarm's words, or what failed.
    pub what: String,
    /// The scenario or replay that was running.
    pub during: String,
    /// Where the machine was last seen.
    pub last_seen: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TripCause {
    /// The device reported an error that no step expected.
    Alarm,
    /// A scenario or a replay failed.
    Failure,
    /// After motion, a reply or the end of a program did not come.
    Overdue,
    /// A cleanup failed, or never ran.
    Cleanup,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct NotRun {
    /// As the test runner lists it: `SPEC::SCENARIO`.
    pub name: String,
    /// A few words that a customer understands.
    #[serde(default)]
    pub title: Option<String>,
    pub cause: NotRunCause,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum NotRunCause {
    /// A filter or `--skip` left it out.
    FilteredOut,
    /// It needs more than `--allow` gave.
    NotAllowed,
    /// The profile lacks a value that it needs.
    LacksSetting,
    /// The profile says that the bench does not have what it tests.
    DoesNotApply,
    /// The interlock, a missing proof, an interruption or a lost device kept it from starting.
    Stopped,
}

impl Outcome {
    /// Why a run that had to be complete is not.
    pub fn incomplete(&self) -> Option<String> {
        if !self.complete {
            return None;
        }
        if self.bench.target.is_none() {
            return Some("--complete needs a target, and only simulators were tested".to_owned());
        }
        let owed = self.not_run.iter().filter(|each| each.cause != NotRunCause::DoesNotApply);
        match owed.count() {
            0 => None,
            1 => Some("--complete was given, and 1 scenario did not run".to_owned()),
            count => Some(format!("--complete was given, and {count} scenarios did not run")),
        }
    }
}
