//! How a spec file states requirements, and the state that they look at.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Map, Text, Texts, ValueType};
use crate::model::event::Side;
use crate::outcome::{Level, Origin};

/// A variable that updates set and conditions read as `state.NAME`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StateSyntax {
    #[serde(rename = "type")]
    pub ty: Option<ValueType>,
    /// In place of a type: the names of the values that it can have.
    pub one_of: Option<Texts>,
    /// Its value when a connection is seen from its start. Otherwise it starts unknown.
    pub initial: Option<Text>,
    /// How many keys it takes, as in `state.NAME[key]`: 0, 1 or 2.
    #[serde(default)]
    pub keys: u8,
    /// It is kept apart for each value of these one or two expressions, and read with no index.
    #[serde(default)]
    pub per: Texts,
    #[serde(default)]
    pub scope: StateScope,
    pub about: Option<Text>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum StateScope {
    #[default]
    Connection,
    /// Shared by all connections to one device.
    Device,
}

impl StateSyntax {
    pub fn is_of_device(&self) -> bool {
        self.scope == StateScope::Device
    }
}

/// Changes state, after the requirements have judged the message.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UpdateSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    /// Variables and their new values, all worked out before any is set. `null` is unknown.
    pub set: Map<Text>,
}

/// Tells the user of something legal.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RemarkSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    pub say: Text,
}

/// A value to plot over time in the HTML report.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PlotSyntax {
    pub on: Texts,
    pub value: Text,
    pub unit: Option<Text>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RequirementSyntax {
    /// The requirement in one sentence.
    pub about: Option<Text>,
    pub level: Option<Level>,
    /// Who is to blame when it is broken.
    pub side: Option<Side>,
    /// The section of the document, or the reason.
    pub source: Option<Text>,
    pub origin: Option<Origin>,
    /// The engine's own checks that it stands for: framing, filler, message, reply, answered,
    /// solicited, deadline, first, interval, scenario or live.
    #[serde(default)]
    pub check: Texts,
    /// The budget of `followed_by`, of `percentile`, or of a `first` or `interval` check.
    pub within: Option<Text>,
    /// The messages that it is about, or `closed`.
    pub on: Option<Texts>,
    /// It is judged only when this is known to hold.
    pub when: Option<Text>,
    /// What must hold. When that is unknown, it is not judged.
    pub assert: Option<Text>,
    /// The messages of which one must come after each message of `on`, `within` a time.
    pub followed_by: Option<Texts>,
    /// A message of `followed_by` counts only when this holds.
    pub until: Option<Text>,
    /// Values of the message of `on`, for `until` to read. Each set of them has a wait of its own.
    #[serde(default)]
    pub keep: Map<Text>,
    /// The messages, or `closed`, after which nothing need follow.
    #[serde(default)]
    pub unless: Texts,
    /// The percentage of reply times or intervals that must keep `within` or `jitter`.
    pub percentile: Option<Text>,
    /// How far reply times or intervals may differ from their median.
    pub jitter: Option<Text>,
    /// What a finding says was expected. `{...}` inserts a value.
    pub expected: Option<Text>,
    /// The likely cause. `{...}` inserts a value.
    pub hint: Option<Text>,
    /// Further rules under the same requirement.
    #[serde(default)]
    pub also: Vec<RuleSyntax>,
}

impl RequirementSyntax {
    pub fn is_only_an_amendment(&self) -> bool {
        let (level, source) = (self.level, self.source.clone());
        *self == RequirementSyntax { level, source, ..RequirementSyntax::default() }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RuleSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    pub assert: Text,
    pub expected: Option<Text>,
    pub hint: Option<Text>,
}
