//! The outcome of a whole run, and of each spec and scenario in it.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Difference, Health, Hole, NotRun, Remark, RequirementOutcome, Series, Timing, Trip};
use crate::model::effect::Effect;
use crate::model::time::Time;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Outcome {
    /// The version of this format.
    pub format: u32,
    pub tool_version: String,
    /// The command line, an argument an item.
    pub command: Vec<String>,
    pub mode: Mode,
    #[schemars(with = "String")]
    pub started: jiff::Timestamp,
    pub verdict: Verdict,
    /// A broken `should` fails the run.
    pub strict: bool,
    pub judged: Judged,
    pub bench: Bench,
    /// The captures that were checked, or the trace that was replayed.
    pub captures: Vec<FileDigest>,
    /// The file in which `--record` kept a live run's traffic.
    #[serde(default)]
    pub recording: Option<FileDigest>,
    pub specs: Vec<SpecOutcome>,
    /// What the evidence lacks. Any hole makes a run that did not fail inconclusive.
    pub holes: Vec<Hole>,
    /// Replies that differ from the recorded ones. Any of them fails a replay.
    pub differences: Vec<Difference>,
    /// The traces that were replayed.
    #[serde(default)]
    pub replays: Vec<super::ReplayOutcome>,
    /// The kept traces whose stored verdicts were checked, with no device.
    #[serde(default)]
    pub stored_verdicts: Vec<ScenarioOutcome>,
    /// For each failure that `--explore` found, a scenario that shows it, as YAML.
    #[serde(default)]
    pub found_scenarios: Vec<String>,
    /// Why the run, or a part of it, could not be carried out.
    pub errors: Vec<String>,
    /// What cleanup could not undo.
    pub left_changed: Vec<String>,
    /// Waivers that match nothing, have expired or are no longer needed. Any of them fails the run.
    pub waiver_problems: Vec<String>,
    pub interrupted: bool,
    /// Conversations of no known protocol, which were left alone.
    pub other_conversations: u64,
    /// Why a live run went on to send only reads and cleanup. Such a run is never a pass.
    #[serde(default)]
    pub interlock: Option<Trip>,
    /// The scenarios that did not run, also those that a filter left out.
    #[serde(default)]
    pub not_run: Vec<NotRun>,
    /// The run is a pass only if it had a target, and every scenario that applies to it ran.
    #[serde(default)]
    pub complete: bool,
    /// How the network and the capture fared.
    #[serde(default)]
    pub health: Health,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Check,
    Test,
    Replay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Pass,
    Fail,
    Error,
    Inconclusive,
}

/// Whose findings decide the verdict. The other side's are notes.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Judged {
    #[default]
    Device,
    Host,
    Both,
}

/// What was tested.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Bench {
    /// The profile's name for the device.
    pub device: Option<String>,
    pub firmware: Option<String>,
    pub target: Option<String>,
    /// The device was one of wiregauge's simulators, not a machine.
    pub simulator: bool,
    /// The effects that a live run was not allowed to cause.
    pub not_allowed: Vec<Effect>,
    #[serde(default)]
    pub job: Job,
}

/// For whom and by whom a run was made, as the profile says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Job {
    pub customer: Option<String>,
    pub site: Option<String>,
    pub serial_number: Option<String>,
    pub order: Option<String>,
    pub tester: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FileDigest {
    pub path: String,
    /// Absent for standard input.
    pub sha256: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SpecOutcome {
    pub name: String,
    pub title: String,
    /// The vendor document that the requirements' sources refer to.
    pub document: String,
    /// The spec is one of wiregauge's own, or includes one.
    #[serde(default)]
    pub built_in: bool,
    /// What the vendor's document calls each message, by the spec's name for it.
    #[serde(default)]
    pub vendor_names: BTreeMap<String, String>,
    /// The spec's file, and the files that it includes.
    pub files: Vec<FileDigest>,
    /// The value of every parameter that has one.
    pub settings: BTreeMap<String, String>,
    /// The addresses or serial ports of the first few devices seen.
    pub devices: Vec<String>,
    /// The times of the first and the last message, where the source records time.
    pub period: Option<(Time, Time)>,
    pub conversations: u64,
    pub messages: u64,
    pub requirements: Vec<RequirementOutcome>,
    pub scenarios: Vec<ScenarioOutcome>,
    pub remarks: Vec<Remark>,
    pub timings: Vec<Timing>,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ScenarioOutcome {
    pub name: String,
    /// A few words that a customer understands.
    #[serde(default)]
    pub title: Option<String>,
    pub about: String,
    pub status: ScenarioStatus,
    /// Why it failed, was inconclusive or was ignored.
    pub reason: Option<String>,
    pub runs: u64,
    pub failures: u64,
    pub duration_ns: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ScenarioStatus {
    Passed,
    Failed,
    Inconclusive,
    Ignored,
}
