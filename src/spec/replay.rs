//! What a compiled spec tells `replay`, `serve` and `extract`.

use std::ops::Range;
use std::time::Duration;

use bumpalo::Bump;
use regex::bytes::Regex;

use super::Selection;
use crate::expr::{Env, Expr, FieldId, KindSet, Message};

#[derive(Debug, Default)]
pub struct ReplayRules {
    pub setup: Vec<SetupRule>,
    pub private: Vec<Private>,
    pub several_connections: bool,
    pub address: Option<AddressRule>,
    pub fresh: Vec<FieldId>,
    pub assigned: Vec<FieldId>,
    pub volatile: Vec<Volatile>,
    pub tolerances: Vec<(FieldId, f64)>,
    pub measured: Vec<Measured>,
    pub wording: Vec<FieldId>,
    pub polls: Vec<PollRule>,
    /// Replies, each with the value in them that a host may read again and again until it changes.
    pub loops: Vec<Keyed>,
    pub compared: Vec<FieldId>,
    pub reaches: Vec<FieldId>,
    pub waits_for_move: KindSet,
    pub unbudgeted_wait: Option<Duration>,
    /// A reply's field, and the request's field that it repeats.
    pub echo: Vec<(FieldId, FieldId)>,
    pub depends: Vec<Dependence>,
}

/// Some messages, told apart by the values of some expressions.
#[derive(Debug)]
pub struct Keyed {
    pub messages: Selection,
    pub each: Vec<Expr>,
}

/// Something that the host arranges, and that gives later messages their meaning.
#[derive(Debug)]
pub struct SetupRule {
    pub about: String,
    pub made_by: Keyed,
    pub until: KindSet,
    pub per_connection: bool,
    pub needed_by: Vec<Keyed>,
    /// The part of a line that a cut keeps.
    pub only: Option<PartPattern>,
}

/// Fields of some messages that must not leave a site.
#[derive(Debug)]
pub struct Private {
    /// With no fields, the pattern applies to the whole message.
    pub messages: Selection,
    pub pattern: Option<PartPattern>,
}

impl ReplayRules {
    /// The entries for private fields that apply to a message.
    pub fn private_in(&self, message: &Message, request: Option<&Message>) -> Vec<&Private> {
        let arena = Bump::new();
        let env = Env::empty(&arena).about(message, request);
        self.private.iter().filter(|rule| rule.messages.selects(message, &env)).collect()
    }
}

impl Private {
    pub fn parts_of(&self, bytes: &[u8]) -> Vec<Range<usize>> {
        match &self.pattern {
            Some(pattern) => pattern.parts_of(bytes),
            None => Vec::from_iter(Some(0..bytes.len())),
        }
    }
}

/// Picks parts of a text: its matches, or their groups if it has any.
#[derive(Debug)]
pub struct PartPattern(pub Regex);

impl PartPattern {
    pub fn parts_of(&self, bytes: &[u8]) -> Vec<Range<usize>> {
        let first_group = if self.0.captures_len() > 1 { 1 } else { 0 };
        let mut parts = Vec::new();
        for found in self.0.captures_iter(bytes) {
            parts.extend(found.iter().skip(first_group).flatten().map(|part| part.range()));
        }
        parts
    }
}

#[derive(Debug)]
pub struct AddressRule {
    /// The messages that may be for the device, and the fields that hold their address.
    pub messages: Selection,
    pub told_by: KindSet,
}

#[derive(Debug)]
pub struct Volatile {
    pub requests: Selection,
    pub about: Option<String>,
}

#[derive(Debug)]
pub struct Measured {
    pub messages: Selection,
    pub within: Expr,
}

#[derive(Debug)]
pub struct PollRule {
    pub watched: Keyed,
    pub on_change: bool,
}

/// The replies to `requests` hold only until the next of `changed_by`.
#[derive(Debug)]
pub struct Dependence {
    pub requests: KindSet,
    pub changed_by: KindSet,
    pub each: Vec<Expr>,
}
