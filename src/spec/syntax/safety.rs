//! The keys that keep a live run safe.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Map, StepSyntax};
use crate::spec::Per;
use crate::spec::source::{Checked, Text};
use crate::spec::yaml::Texts;

/// When a live run may change the machine, how far, and when it must stop.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SafetySyntax {
    /// Settings with which no live test starts.
    #[serde(default)]
    pub refusals: Vec<RefusalSyntax>,
    /// The device's messages after which only reads and cleanup are sent. Unless given, each
    /// message with `failure`, apart from the refusal of a read.
    #[serde(default)]
    pub alarms: Vec<AlarmSyntax>,
    /// The messages that make axes travel. After an alarm, not even cleanup sends them.
    #[serde(default)]
    pub moves: Texts,
    /// The device's messages that tell where the machine is.
    #[serde(default)]
    pub last_seen: Vec<SignSyntax>,
    /// Reads that find out where the machine is, once the run has been stopped.
    #[serde(default)]
    pub locate: Vec<StepSyntax>,
    /// What must be shown before the machine is changed, in this order.
    #[serde(default)]
    pub proofs: Map<ProofSyntax>,
    /// Bounds on the values that are sent.
    #[serde(default)]
    pub limits: Vec<LimitSyntax>,
    /// How long the device may refuse a new connection, or turn it away. Unless given, 5s.
    pub reconnect_within: Option<Text>,
    /// The device may hang up once it has answered one of these.
    #[serde(default)]
    pub may_close_after: Texts,
}

impl SafetySyntax {
    /// An including file adds to each list, and so can only make a run more careful.
    pub fn extend(&mut self, new: SafetySyntax) -> Checked<()> {
        for (name, proof) in new.proofs {
            name.require(
                !self.proofs.contains_key(&name),
                format_args!("`{name}` is defined by an included file; give this one another name"),
            )?;
            self.proofs.insert(name, proof);
        }
        self.refusals.extend(new.refusals);
        self.alarms.extend(new.alarms);
        self.moves.0.extend(new.moves.0);
        self.last_seen.extend(new.last_seen);
        self.locate.extend(new.locate);
        self.limits.extend(new.limits);
        self.reconnect_within = new.reconnect_within.or(self.reconnect_within.take());
        self.may_close_after.0.extend(new.may_close_after.0);
        Ok(())
    }
}

/// Messages from the device after which nobody may drive on.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AlarmSyntax {
    pub on: Texts,
    /// It is an alarm unless this is known to be false.
    pub when: Option<Text>,
    /// The words for the report. `{...}` inserts a value.
    pub say: Text,
    /// It is an alarm even if a step expects or tolerates it.
    #[serde(default)]
    pub always: bool,
}

/// A mistake in the settings.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RefusalSyntax {
    /// A condition on parameters. It does not count while it is unknown.
    pub when: Text,
    /// What is wrong. `{...}` inserts a value.
    pub say: Text,
}

/// Messages from the device, and what they tell.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SignSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    /// The words for the report. `{...}` inserts a value.
    pub say: Text,
}

/// Reads that must reach their end before something may be sent.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ProofSyntax {
    pub about: Option<Text>,
    /// A condition on parameters. Where it is known to be false, the proof is left out.
    pub needs: Option<Text>,
    /// What it guards: `change`, `motion`, or the names of messages.
    pub before: Texts,
    #[serde(default)]
    pub per: Per,
    pub steps: Vec<StepSyntax>,
}

/// A value in what the host sends, and its bounds. A bound with no value is no bound.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LimitSyntax {
    pub name: Text,
    pub unit: Option<Text>,
    pub on: Texts,
    pub when: Option<Text>,
    /// Only the first such message of each scenario or replay is bounded.
    #[serde(default)]
    pub only_first: bool,
    pub value: Text,
    pub min: Option<Text>,
    pub max: Option<Text>,
}

/// How to tell a device that cannot be reached from one that is faulty.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UnreachableSyntax {
    /// The likely cause.
    pub hint: Text,
    /// Accepted and not needed: silence at the start always means that the device was not reached.
    #[serde(default, rename = "when_silent")]
    pub _when_silent: bool,
    /// A first reply for which this holds means that the device was not reached.
    pub when: Option<Text>,
}

/// How fast the host may stream, for `stream` steps and replay.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PacingSyntax {
    /// The message that tells.
    pub on: Texts,
    /// How many bytes the device can take.
    pub room: Text,
    /// Streaming stops, and the test fails, when this does not hold.
    pub healthy: Option<Text>,
    /// The longest wait for room.
    pub within: Text,
    /// While this holds the device is at work, and `within` does not run.
    pub busy: Option<Text>,
    /// The longest wait for room on a device that is `busy`.
    pub busy_within: Option<Text>,
}
