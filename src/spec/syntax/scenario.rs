//! How a spec file drives a live device.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Map, Text, Texts};
use crate::spec::Otherwise;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ScenarioSyntax {
    /// A few words that a customer understands, for reports.
    pub title: Option<Text>,
    pub about: Option<Text>,
    /// A condition on parameters. The scenario is ignored unless it holds.
    pub needs: Option<Text>,
    pub steps: Vec<StepSyntax>,
    /// Steps that run at the end whatever happened, once anything has been sent.
    #[serde(default)]
    pub cleanup: Vec<StepSyntax>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ExploreSyntax {
    /// The group that comes before the drawn steps. It should only read.
    pub first: Option<Text>,
    #[serde(default)]
    pub actions: Vec<ActionSyntax>,
    /// The group that comes after them.
    pub last: Option<Text>,
}

/// A small, safe step.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ActionSyntax {
    /// The group to run.
    pub run: Text,
    /// For each thing that the group takes, the values to draw from.
    #[serde(default)]
    pub choose: Map<Vec<Text>>,
    /// It is drawn only while this is known to hold.
    pub when: Option<Text>,
    /// A condition on parameters. It is never drawn unless this holds.
    pub needs: Option<Text>,
}

/// Something to undo, if the run did it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CleanupSyntax {
    /// What is left changed if it fails.
    pub undo: Text,
    /// Sending one of these makes it due. Its steps see that message as `request`.
    pub after: Texts,
    /// It is due once for each value of this.
    pub each: Option<Text>,
    /// Steps to run before that message is first sent, to keep the old value.
    #[serde(default)]
    pub before: Vec<StepSyntax>,
    /// It is no longer due once one of these has succeeded.
    pub unless: Option<Texts>,
    /// It is left out if this is known to be false at the end.
    pub when: Option<Text>,
    #[serde(default)]
    pub steps: Vec<StepSyntax>,
    /// Steps that show it undone. They run after `steps`, and alone decide whether it is.
    #[serde(default)]
    pub read_back: Vec<StepSyntax>,
    /// A replay that leaves it so is told of it, and does not fail.
    #[serde(default)]
    pub trace_may_leave: bool,
}

/// One step. It has one of `send`, `send_raw`, `receive`, `stream`, `for`, `poll`, `do`, `run`, `wait`,
/// `reconnect`, `say` and `inconclusive`, or else only `assert` and `keep`.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StepSyntax {
    /// The step runs only when this is known to hold.
    #[serde(rename = "if")]
    pub condition: Option<Text>,
    /// The message to send.
    pub send: Option<Text>,
    /// The group of steps to run.
    pub run: Option<Text>,
    /// Values for the fields of the message, or for what the group takes.
    #[serde(default)]
    pub with: Map<Text>,
    /// An expression that gives the bytes to send, delimiter included.
    pub send_raw: Option<Text>,
    /// Send it in pieces of this many bytes.
    pub piece_size: Option<Text>,
    /// The replies that let the scenario go on. Unless given, any that is not a failure.
    pub expect: Option<Texts>,
    /// The pause between two pieces.
    pub piece_pause: Option<Text>,
    /// Alarms that this message may provoke. One of them does not trip the interlock.
    pub tolerate: Option<Texts>,
    /// The host's requirements that this message breaks on purpose.
    #[serde(default)]
    pub breaks: Texts,
    /// Go on at once, and leave the reply to `await`.
    #[serde(default)]
    pub no_wait: bool,
    /// Wait for the reply to the oldest request of this name that was sent with `no_wait`.
    #[serde(rename = "await")]
    pub awaited: Option<Text>,
    /// Steps that send, whose messages leave in one segment.
    pub together: Option<Vec<StepSyntax>>,
    /// If the step's `assert` or wait does not succeed, end as inconclusive with these words.
    pub advice: Option<Text>,
    /// Wait for one of these messages.
    pub receive: Option<Texts>,
    /// Text to send at the pace that `pacing` allows.
    pub stream: Option<Text>,
    /// A variable that takes each value of `in`, for the steps of `do`.
    #[serde(rename = "for")]
    pub variable: Option<Text>,
    #[serde(rename = "in")]
    pub list: Option<Text>,
    #[serde(rename = "do")]
    pub steps: Option<Vec<StepSyntax>>,
    /// Steps to repeat `until` a condition holds.
    pub poll: Option<Vec<StepSyntax>>,
    pub until: Option<Text>,
    /// The pause between two rounds of `poll`.
    pub every: Option<Text>,
    /// The longest wait.
    pub within: Option<Text>,
    /// What it means when `poll` runs out of time.
    pub otherwise: Option<Otherwise>,
    pub wait: Option<Text>,
    /// Close the connection and open another.
    #[serde(default)]
    pub reconnect: bool,
    /// Tell the operator something.
    pub say: Option<Text>,
    /// End the scenario as inconclusive, for this reason.
    pub inconclusive: Option<Text>,
    /// What must hold afterwards.
    pub assert: Option<Text>,
    /// What a finding says was expected. `{...}` inserts a value.
    pub expected: Option<Text>,
    /// Variables to set afterwards.
    #[serde(default)]
    pub keep: Map<Text>,
    /// The requirement that this step tests. Unless given, that of the enclosing step, or the one with
    /// `check: scenario`.
    pub requirement: Option<Text>,
}
