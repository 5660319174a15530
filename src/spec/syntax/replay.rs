//! The keys for `replay` and `serve`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Map;
use crate::spec::source::Text;
use crate::spec::yaml::Texts;

/// What may differ between a recording and its replay.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReplaySyntax {
    /// Fields that the host fills anew from their defaults, and that are never compared.
    #[serde(default)]
    pub fresh: Texts,
    /// Fields whose values the device assigns in a reply and the host uses in later requests.
    #[serde(default)]
    pub assigned: Texts,
    /// For `serve`: a reply's field, and the request's field that it repeats.
    #[serde(default)]
    pub echo: Map<Text>,
    #[serde(default)]
    pub volatile: Vec<SelectionSyntax>,
    /// By field: how far two numbers may differ.
    #[serde(default)]
    pub tolerances: Map<Text>,
    /// Requests that are repeated until their reply changes.
    #[serde(default)]
    pub polls: Vec<SelectionSyntax>,
    /// Fields of unasked messages that may take only values that they took in the recording.
    #[serde(default)]
    pub compared: Texts,
    /// Counters of unasked messages that must get as far as they did in the recording.
    #[serde(default)]
    pub reaches: Texts,
}

/// Some requests.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SelectionSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    /// The fields of their replies that are not compared.
    #[serde(default)]
    pub fields: Texts,
}
