//! What ties a reply to its request.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use crate::expr::{Message, Scalar};
use crate::spec::{KeyPart, PairingRules, Turn};

/// The values of a message's `key` fields folded into one, and those of its `client` fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PairKey {
    pub id: u64,
    pub client: u64,
}

impl PairKey {
    /// `None` when the spec has no key, or the message lacks a part of it.
    #[inline]
    pub fn of(message: &Message, rules: &PairingRules, turn: Turn) -> Option<PairKey> {
        if rules.key.is_empty() {
            return None;
        }
        let (id, client) = (fold(message, &rules.key, turn)?, fold(message, &rules.client, turn)?);
        Some(PairKey { id, client })
    }
}

#[inline]
fn fold(message: &Message, parts: &[KeyPart], turn: Turn) -> Option<u64> {
    let mut hasher = FxHasher::default();
    for part in parts {
        match message.slot(part.field_in(turn)).value {
            Scalar::Huge(number) => number.hash(&mut hasher),
            Scalar::Int(number) => number.hash(&mut hasher),
            Scalar::Float(number) => number.to_bits().hash(&mut hasher),
            Scalar::Bool(truth) => truth.hash(&mut hasher),
            Scalar::Bytes(span) => message.bytes(span).hash(&mut hasher),
            Scalar::Absent | Scalar::List(_) => return None,
        }
    }
    Some(hasher.finish())
}
