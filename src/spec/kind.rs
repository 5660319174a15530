//! A compiled message definition. One definition both decodes and encodes.

use std::collections::BTreeMap;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{BinaryField, EarlyReplies, FixedStart};
use crate::expr::{Expr, FieldId, KindId, KindSet, Stored, Type};
use crate::model::effect::Effects;
use crate::model::event::Side;

#[derive(Clone, Debug, Default)]
pub struct Kind {
    pub name: String,
    /// What the vendor's document calls it.
    pub vendor_name: Option<String>,
    pub parent: Option<KindId>,
    /// Its special cases, in the order in which they are tried.
    pub children: Vec<KindId>,
    /// Its special cases that depend on the request, and so are tried after pairing.
    pub answer_children: Vec<KindId>,
    /// The position of its file among the spec's files, included ones first.
    pub layer: usize,
    pub author: super::source::Author,
    /// `None` when either side may send it.
    pub from: Option<Side>,
    pub is_abstract: bool,
    pub datagram: bool,
    pub matches: Vec<(FieldId, Vec<Stored>)>,
    pub when: Option<Expr>,
    pub answers: Option<KindSet>,
    pub encoding: Encoding,
    /// Of a binary encoding.
    pub fixed_start: FixedStart,
    pub any_case: bool,
    pub instances: Vec<(FieldId, Expr)>,
    pub defaults: Vec<(FieldId, Expr)>,
    /// Inherited ones first.
    pub fields: Vec<Field>,
    /// Empty when the frame's own text says it best.
    pub show: Vec<FieldId>,
    pub effects: Effects,
    pub turn: Turn,
    /// All that may answer it, the early replies included.
    pub replies: KindSet,
    pub acknowledgement: Option<EarlyReplies>,
    pub partial_replies: Option<EarlyReplies>,
    /// For its last reply.
    pub budget: Option<Duration>,
    pub unsolicited: bool,
    pub failure: bool,
    pub cancels: bool,
    pub unjudged: bool,
    /// It is judged just as its parent is, so only a reader needs to know it by its own name.
    pub is_mere_name: bool,
}

impl Kind {
    /// The name that a reader of the vendor's document knows.
    pub fn label(&self) -> &str {
        self.vendor_name.as_deref().unwrap_or(&self.name)
    }

    /// The most specific of its fields with this id.
    pub fn field(&self, id: FieldId) -> Option<&Field> {
        self.fields.iter().rfind(|field| field.id == id)
    }

    /// The fields that say something of their own.
    pub fn telling_fields(&self) -> impl Iterator<Item = &Field> {
        self.fields.iter().filter(|field| !field.superseded)
    }
}

/// A message's part in an exchange.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Turn {
    Request,
    Reply,
    #[default]
    OneWay,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub id: FieldId,
    pub name: String,
    pub ty: Type,
    /// The only texts that it can hold, if they are listed.
    pub choices: Vec<String>,
    pub display: Option<Display>,
    pub names: BTreeMap<i64, String>,
    /// It is an instance, and so not on the wire.
    pub derived: bool,
    /// It holds the rest of the frame, which a special case may read in detail.
    pub open_ended: bool,
    /// A special case has read it in detail.
    pub superseded: bool,
}

/// How a field is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Display {
    Hex,
    /// Bytes as decimal numbers with dots between.
    Dotted,
}

/// What a message adds to the one that it extends.
#[derive(Clone, Debug, Default)]
pub enum Encoding {
    #[default]
    Nothing,
    Text(Vec<TextPart>),
    Binary(Vec<BinaryField>),
    Http(Http),
    Soap(Soap),
}

#[derive(Clone, Debug)]
pub enum TextPart {
    Literal(Vec<u8>),
    Field { id: FieldId, ty: TextType, optional: bool },
}

#[derive(Clone, Debug, PartialEq)]
pub enum TextType {
    Decimal,
    /// A decimal that may have an exponent.
    Number,
    Integer,
    Text,
    Choice(Vec<String>),
}

#[derive(Clone, Debug)]
pub struct Http {
    /// The method and the path of a request, or the status of a response.
    pub start: Vec<FieldId>,
    pub body: FieldId,
    pub headers: Vec<(FieldId, String)>,
}

#[derive(Clone, Debug)]
pub struct Soap {
    pub namespace: String,
    pub element: String,
    pub fields: Vec<SoapField>,
}

#[derive(Clone, Debug)]
pub struct SoapField {
    pub id: FieldId,
    pub element: String,
    pub ty: SoapType,
    pub unqualified: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SoapType {
    Integer,
    /// It is empty when the element is absent or nil.
    Text,
    /// The text of the element and of all elements within it.
    Content,
}
