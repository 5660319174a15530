//! Compares a reply with the recorded one, field by field.

use bumpalo::Bump;

use crate::codec::{field_text, message_name, summary};
use crate::expr::{FieldId, Message, Value, is_within};
use crate::outcome::Difference;
use crate::spec::Spec;

/// A message within a sentence or a table.
pub fn describe(spec: &Spec, message: &Message) -> String {
    format!("{} {}", message_name(spec, message), summary(spec, message))
}

/// A difference in the message as a whole.
pub fn whole_difference(
    spec: &Spec,
    request: &Message,
    recorded: &Message,
    replayed: String,
) -> Difference {
    Difference {
        trace: String::new(),
        place: recorded.place,
        request: describe(spec, request),
        field: "message".to_owned(),
        recorded: describe(spec, recorded),
        replayed,
    }
}

/// `volatile` are the fields that may differ in the reply to this request.
pub fn differences(
    spec: &Spec,
    request: &Message,
    [recorded, replayed]: [&Message; 2],
    volatile: &[FieldId],
) -> Vec<Difference> {
    let whole = || whole_difference(spec, request, recorded, describe(spec, replayed));
    let is_comparable =
        recorded.kind == replayed.kind && recorded.is_well_formed() && replayed.is_well_formed();
    let Some(kind) = spec.kind_of(recorded).filter(|_| is_comparable) else {
        return (recorded.wire() != replayed.wire()).then(whole).into_iter().collect();
    };
    let (rules, arena) = (&spec.replay, Bump::new());
    let may_differ = |id: &FieldId| {
        volatile.contains(id)
            || rules.fresh.contains(id)
            || rules.assigned.contains(id)
            || spec.pairing.is_key(*id)
    };
    let differing = kind.telling_fields().filter(|field| {
        let tolerance = rules
            .tolerances
            .iter()
            .find(|(id, _)| *id == field.id)
            .map_or(0.0, |(_, tolerance)| *tolerance);
        !may_differ(&field.id)
            && !are_alike(
                recorded.field(field.id, &arena),
                replayed.field(field.id, &arena),
                tolerance,
            )
    });
    let shown = |message, field| field_text(message, field).unwrap_or_else(|| "absent".to_owned());
    differing
        .map(|field| Difference {
            field: field.name.clone(),
            recorded: shown(recorded, field),
            replayed: shown(replayed, field),
            ..whole()
        })
        .collect()
}

fn are_alike(recorded: Value<'_>, replayed: Value<'_>, tolerance: f64) -> bool {
    match (recorded, replayed, recorded.float().zip(replayed.float())) {
        (Value::List(old), Value::List(new), _) => {
            old.len() == new.len()
                && old.iter().zip(new).all(|(old, new)| are_alike(*old, *new, tolerance))
        }
        (.., Some((old, new))) if tolerance > 0.0 || old.is_nan() => {
            is_within((old - new).abs(), tolerance) || old.is_nan() && new.is_nan()
        }
        _ => recorded == replayed,
    }
}
