//! What a request asks for, apart from how it was spelled and numbered.

use bumpalo::Bump;

use super::key::Key;
use crate::codec::{connection_rules, field_text, message_name, summary};
use crate::expr::{FieldId, Message, Value};
use crate::model::effect::Effects;
use crate::spec::{Kind, Spec, Turn};

/// Equal for two messages that say the same.
pub fn meaning_of(spec: &Spec, message: &Message) -> Key {
    let (Some(kind), true) = (spec.kind_of(message), message.is_well_formed()) else {
        return Key::of(message.wire());
    };
    let (arena, is_incidental) = (Bump::new(), incidental_fields(spec, kind, message));
    let mut key = Key::of(message.kind);
    for field in kind.telling_fields().filter(|field| !is_incidental(field.id)) {
        key = key.and(message.field(field.id, &arena));
    }
    match connection_rules(spec).selector(message) {
        Some(selector) => key.and(Value::Bytes(selector.as_bytes())),
        None => key,
    }
}

/// Picks the fields that belong to one connection, and not to what is said on it.
fn incidental_fields<'a>(
    spec: &'a Spec,
    kind: &Kind,
    message: &Message,
) -> impl Fn(FieldId) -> bool + use<'a> {
    let arena = Bump::new();
    let mut derived = kind.fields.iter().filter(|field| field.derived);
    // A handle says nothing once the name that it stands for is known.
    let is_resolved = derived.all(|field| message.field(field.id, &arena).is_known());
    move |field| {
        spec.replay.fresh.contains(&field)
            || spec.pairing.is_key(field)
            || is_resolved && spec.replay.assigned.contains(&field)
    }
}

/// A message within a sentence or a table, in words that are the same on every connection.
pub fn describe(spec: &Spec, message: &Message) -> String {
    let name = message_name(spec, message);
    let kind = match spec.kind_of(message) {
        Some(kind) if message.is_well_formed() && !kind.show.is_empty() => kind,
        _ => return format!("{name} {}", summary(spec, message)),
    };
    let (mut words, is_incidental) = (name.to_owned(), incidental_fields(spec, kind, message));
    for field in kind.show.iter().filter(|id| !is_incidental(**id)).filter_map(|id| kind.field(*id))
    {
        if let Some(text) = field_text(message, field) {
            words += &format!(" {}={text}", field.name);
        }
    }
    words
}

pub fn is_read(spec: &Spec, message: &Message) -> bool {
    message.is_well_formed()
        && spec.kind_of(message).is_some_and(|kind| kind.effects == Effects::READ_ONLY)
}

pub fn is_failure(spec: &Spec, reply: &Message) -> bool {
    spec.kind_of(reply).is_some_and(|kind| kind.failure)
}

/// It cuts short whatever the device is doing.
pub fn is_abort(spec: &Spec, message: &Message) -> bool {
    spec.kind_of(message).is_some_and(|kind| kind.cancels)
}

pub fn turn_of(spec: &Spec, message: &Message) -> Turn {
    spec.kind_of(message).map_or(Turn::OneWay, |kind| kind.turn)
}
