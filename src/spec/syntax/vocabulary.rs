//! Steps that a spec names once and runs in many places.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Map, StepSyntax, Text, Texts};

/// Steps that `run` runs. What they `keep` is the scenario's.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupSyntax {
    /// For the reader of the spec.
    #[serde(rename = "about")]
    _about: Option<Text>,
    /// Names for the values that `with` gives it.
    #[serde(default)]
    pub takes: Texts,
    /// Values for those that `with` leaves out.
    #[serde(default)]
    pub defaults: Map<Text>,
    pub steps: Vec<StepSyntax>,
}
