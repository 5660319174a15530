//! What a spec file may say. The comments here are the descriptions in the JSON Schema.

mod framing;
mod message;
mod replay;
mod rule;
mod safety;
mod scenario;
mod vocabulary;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

pub use framing::*;
pub use message::{BinaryFieldSyntax, MessageSyntax, Sender, SoapSyntax};
pub use replay::*;
pub use rule::{
    PlotSyntax, RemarkSyntax, RequirementSyntax, RuleSyntax, StateSyntax, UpdateSyntax,
};
pub use safety::*;
pub use scenario::{ActionSyntax, CleanupSyntax, ExploreSyntax, ScenarioSyntax, StepSyntax};
pub use vocabulary::GroupSyntax;

use super::source::Text;
use super::yaml::{Constant, Texts};

pub type Map<T> = IndexMap<Text, T>;

/// The JSON Schema of a spec file.
pub fn spec_schema() -> schemars::Schema {
    schemars::schema_for!(SpecSyntax)
}

/// A wiregauge spec: one protocol's framing, messages, requirements and scenarios.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "wiregauge spec")]
pub struct SpecSyntax {
    /// The version of the spec format: 1.
    #[schemars(required)]
    pub format: Option<Text>,
    /// Built-in specs by name, or files relative to this one. This file adds to them.
    #[serde(default)]
    pub include: Texts,
    /// A short name, which starts the names of the spec's tests.
    pub name: Option<Text>,
    pub title: Option<Text>,
    /// The document that the requirements' sources refer to.
    pub document: Option<Text>,
    /// Printed before a live run: what even a read-only run does to the device.
    pub notice: Option<Text>,
    /// Printed by `record`: how a client may bypass the proxy.
    pub proxy_notice: Option<Text>,
    pub unreachable: Option<UnreachableSyntax>,
    /// Values that a profile or `--set` can change.
    #[serde(default)]
    pub params: Map<ParamSyntax>,
    /// Names for fixed values, or for lists of them.
    #[serde(default)]
    pub constants: Map<Constant>,
    /// Names for conditions, as `name` or `name(argument, ...)`.
    #[serde(default)]
    pub conditions: Map<Text>,
    /// Names for values that are worked out, as `name` or `name(argument, ...)`.
    #[serde(default)]
    pub formulas: Map<Text>,
    #[serde(default)]
    pub transport: TransportSyntax,
    pub framing: Option<FramingSyntax>,
    /// The byte order of binary fields.
    pub endian: Option<Endian>,
    /// Names for the values of binary fields.
    #[serde(default)]
    pub enums: Map<Map<Text>>,
    #[serde(default)]
    pub messages: Map<MessageSyntax>,
    pub pairing: Option<PairingSyntax>,
    /// Messages that tell this protocol from others. Unless given, every message does.
    #[serde(default)]
    pub recognise: Texts,
    /// Messages that are evidence enough only when the user has named this spec.
    #[serde(default)]
    pub resembles: Texts,
    #[serde(default)]
    pub state: Map<StateSyntax>,
    #[serde(default)]
    pub updates: Vec<UpdateSyntax>,
    #[serde(default)]
    pub remarks: Vec<RemarkSyntax>,
    #[serde(default)]
    pub plots: Map<PlotSyntax>,
    #[serde(default)]
    pub requirements: Map<RequirementSyntax>,
    pub pacing: Option<PacingSyntax>,
    #[serde(default)]
    pub safety: SafetySyntax,
    /// What to undo after any scenario or replay, in this order.
    #[serde(default)]
    pub cleanup: Vec<CleanupSyntax>,
    /// Steps that scenarios, cleanup and other groups can `run`.
    #[serde(default)]
    pub groups: Map<GroupSyntax>,
    #[serde(default)]
    pub scenarios: Map<ScenarioSyntax>,
    /// The small steps that `--explore` draws from.
    #[serde(default)]
    pub explore: ExploreSyntax,
    #[serde(default)]
    pub replay: ReplaySyntax,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ParamSyntax {
    /// Unless given, the type of the default.
    #[serde(rename = "type")]
    pub ty: Option<ValueType>,
    pub default: Option<Text>,
    /// The default in live tests only.
    pub live_default: Option<Text>,
    /// A scenario that uses it runs even when it has no value.
    #[serde(default)]
    pub optional: bool,
    /// A regular expression that the whole value must match.
    pub pattern: Option<Text>,
    pub about: Option<Text>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ValueType {
    Bool,
    Integer,
    Number,
    Text,
    Duration,
    /// For state only: a moment.
    Time,
    /// For parameters only: text of several lines, or else the path of a file that holds the text.
    File,
    /// For state only.
    Bytes,
    /// A list of integers.
    Integers,
    /// A list of numbers.
    Numbers,
    /// For state only: a list of texts.
    Texts,
}
