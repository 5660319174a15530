//! The keys that keep a live run safe.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::spec::source::Text;
use crate::spec::yaml::Texts;

/// How to tell a device that cannot be reached from one that is faulty.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UnreachableSyntax {
    /// The likely cause.
    pub hint: Text,
    /// No byte in reply to a run's first request means that the device was not reached.
    #[serde(default)]
    pub when_silent: bool,
    /// So does a first reply for which this holds.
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
}
