//! How a spec file defines a message.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Counted, EarlyRepliesSyntax, Map, Text, Texts};
use crate::model::effect::Effect;
use crate::spec::{Display, SoapType};

/// A message. It inherits the fields and settings of the one that it extends.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MessageSyntax {
    /// An earlier message of which this is a special case.
    pub extends: Option<Text>,
    /// What the vendor's document calls it, for reports. Unless given, as in the one that it extends.
    pub vendor_name: Option<Text>,
    pub from: Option<Sender>,
    /// It only groups its special cases. A frame that fits none of them is unknown.
    #[serde(default, rename = "abstract")]
    pub is_abstract: bool,
    /// It comes as a UDP datagram.
    #[serde(default)]
    pub datagram: bool,
    /// The values that inherited fields must have. The first is the one that is sent.
    #[serde(default, rename = "match")]
    pub matches: Map<Texts>,
    /// A condition on inherited fields.
    pub when: Option<Text>,
    /// A reply is this message only when it answers one of these; `request` is then in view.
    pub answers: Option<Texts>,
    /// A text template, such as `MPX{x:decimal}Y{y:decimal}`.
    pub text: Option<Text>,
    /// The template's letters match in either case.
    pub any_case: Option<bool>,
    /// A binary layout. It takes the place of an inherited last field that has `size-eos`.
    pub seq: Option<Vec<BinaryFieldSyntax>>,
    /// An HTTP message: fields, and the headers that they come from.
    pub http: Option<Map<Text>>,
    pub soap: Option<SoapSyntax>,
    /// Fields that are worked out from the others.
    #[serde(default)]
    pub instances: Map<Text>,
    /// The values to send for fields that a step does not give.
    #[serde(default)]
    pub defaults: Map<Text>,
    /// The fields to show in a transcript.
    pub show: Option<Texts>,
    /// What sending it can do. Unless given or inherited, `motion`.
    pub effect: Option<Effect>,
    /// The messages that may answer it.
    pub replies: Option<Texts>,
    /// The time budget for its reply, or `never`.
    pub within: Option<Text>,
    /// The reply that comes first, and once, when the request gets several.
    pub acknowledgement: Option<EarlyRepliesSyntax>,
    /// The replies of which any number may come before the last.
    pub partial_replies: Option<EarlyRepliesSyntax>,
    /// It may come at any time. As a reply, it may still be followed by the real one.
    pub unsolicited: Option<bool>,
    /// As a reply, it says that the request was not carried out.
    pub failure: Option<bool>,
    /// The requests that are pending need no reply after it.
    #[serde(default)]
    pub cancels: bool,
    /// Its reply is not judged.
    #[serde(default)]
    pub unjudged: bool,
}

impl MessageSyntax {
    pub fn is_only_an_effect(&self) -> bool {
        *self == MessageSyntax { effect: self.effect, ..MessageSyntax::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sender {
    Host,
    Device,
    Either,
}

/// A field of a binary layout, in Kaitai Struct's words.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct BinaryFieldSyntax {
    /// Without one, it is padding.
    pub id: Option<Text>,
    /// u1 to u8, s1 to s8, f4, f8, bool, uint, str or strz. Without one, it is bytes.
    #[serde(rename = "type")]
    pub ty: Option<Text>,
    /// Its size in bytes.
    pub size: Option<Text>,
    /// It runs to the end of the frame.
    #[serde(default)]
    pub size_eos: bool,
    /// `eos`: it is a list that runs to the end of the frame.
    pub repeat: Option<Repeat>,
    /// It is a list of this many.
    pub repeat_expr: Option<Text>,
    /// It is there only when this holds.
    #[serde(rename = "if")]
    pub condition: Option<Text>,
    /// It counts the `rest` or `all` of the bytes of its message or record.
    pub counts: Option<Counted>,
    /// How many of those it does not count. Below 0, how many more it counts.
    #[serde(default)]
    pub except: i32,
    /// It is this checksum of the bytes before it in its message or record.
    pub checksum: Option<Text>,
    /// The first field that the checksum covers.
    pub from: Option<Text>,
    /// It is a record of these fields. If it repeats, each of them is a list.
    pub seq: Option<Vec<BinaryFieldSyntax>>,
    /// The encoding of text, such as windows-1252. Unless given, UTF-8.
    pub encoding: Option<Text>,
    /// One of the spec's `enums`.
    #[serde(rename = "enum")]
    pub names: Option<Text>,
    pub display: Option<Display>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Repeat {
    Eos,
}

/// The element in the body of a SOAP 1.1 envelope.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SoapSyntax {
    pub namespace: Text,
    pub element: Text,
    #[serde(default)]
    pub fields: Map<SoapFieldSyntax>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SoapFieldSyntax {
    pub element: Text,
    #[serde(rename = "type")]
    pub ty: SoapType,
    /// The element is in no namespace.
    #[serde(default)]
    pub unqualified: bool,
}
