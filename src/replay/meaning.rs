//! What a request asks for, apart from how it was spelled and numbered.

use bumpalo::Bump;

use crate::codec::{connection_rules, field_json};
use crate::expr::{Env, Message};
use crate::spec::Spec;

/// Equal for two requests that ask the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Meaning(String);

impl Meaning {
    pub fn of(spec: &Spec, request: &Message) -> Meaning {
        let (Some(kind), true) = (spec.kind_of(request), request.is_well_formed()) else {
            return Meaning(hex::encode(request.wire()));
        };
        let arena = Bump::new();
        // A handle says nothing once the name that it stands for is known.
        let is_resolved = kind
            .fields
            .iter()
            .filter(|field| field.derived)
            .all(|field| request.field(field.id, &arena).is_known());
        let telling = kind.telling_fields().filter(|field| {
            !spec.replay.fresh.contains(&field.id)
                && !spec.pairing.is_key(field.id)
                && !(is_resolved && spec.replay.assigned.contains(&field.id))
        });
        let mut words: Vec<String> = telling
            .filter_map(|field| Some(format!("{}={}", field.name, field_json(request, field)?)))
            .collect();
        words.extend(connection_rules(spec).selector(request));
        Meaning(format!("{} {}", kind.name, words.join(" ")))
    }

    /// From 0, for nothing in common, to 1.
    pub fn likeness(&self, other: &Meaning) -> f64 {
        strsim::sorensen_dice(&self.0, &other.0)
    }
}

pub fn is_poll(spec: &Spec, request: &Message) -> bool {
    let arena = Bump::new();
    spec.replay.polls.iter().any(|poll| {
        poll.watched.messages.selects(request, &Env::empty(&arena).about(request, None))
    })
}
