//! Writes a message from the same definition that reads it.

use super::wrapping::wrap;
use super::{binary, http, soap, text};
use crate::expr::{Env, FieldId, KindId, Stored, Value, show};
use crate::model::event::Side;
use crate::spec::{BinaryField, Encoding, Framing, Kind, Size, Spec, TextPart};

/// The bytes of a message, framed. Fields that `given` leaves out take the value that the message
/// must match, or its default. The error is a sentence.
pub fn encode(
    spec: &Spec,
    id: KindId,
    given: &[(FieldId, Stored)],
    env: Env<'_>,
) -> Result<Vec<u8>, String> {
    let (kind, content) = (spec.kind(id), encode_content(spec, id, given, env)?);
    if kind.datagram {
        return Ok(content);
    }
    Ok(frame(&spec.framing[kind.from.unwrap_or(Side::Host)], content))
}

pub(super) fn frame(framing: &Framing, content: Vec<u8>) -> Vec<u8> {
    match (framing.wrapping(), &content[..]) {
        (_, [byte]) if framing.single_bytes().contains(byte) => content,
        (Some(wrapping), _) => wrap(wrapping, &content),
        (None, _) => content,
    }
}

/// The bytes of a message, without what the framing puts around them.
pub(super) fn encode_content(
    spec: &Spec,
    id: KindId,
    given: &[(FieldId, Stored)],
    env: Env<'_>,
) -> Result<Vec<u8>, String> {
    let mut lineage: Vec<&Kind> = spec.lineage(id).collect();
    let mut values: Vec<(FieldId, Stored)> = given.to_vec();
    values.extend(fixed_values(spec, id, env));
    let value_of = |field: FieldId| {
        let found = values.iter().find(|(id, _)| *id == field);
        found.map_or(Value::Unknown, |(_, value)| value.value(env.arena))
    };
    lineage.reverse();
    write(&lineage, &value_of, env).map_err(|field| {
        let (message, name) = (&spec.kind(id).name, &spec.field_names[field.0]);
        match (value_of(field), spec.kind(id).field(field)) {
            (Value::Unknown, _) | (_, None) => {
                format!("cannot send {message}: its field {name} has no value")
            }
            (value, Some(field)) => format!(
                "cannot send {message}: {} does not fit its field {name}",
                show(value, &field.ty)
            ),
        }
    })
}

/// What a message must match, and its defaults. Of two values for one field, the first counts.
fn fixed_values(spec: &Spec, id: KindId, env: Env<'_>) -> Vec<(FieldId, Stored)> {
    let mut values = Vec::new();
    for kind in spec.lineage(id) {
        for (field, allowed) in &kind.matches {
            values.extend(allowed.first().map(|first| (*field, first.clone())));
        }
        for (field, default) in &kind.defaults {
            values.push((*field, default.eval(&env).into()));
        }
    }
    values
}

fn write<'a>(
    lineage: &[&Kind],
    value_of: &dyn Fn(FieldId) -> Value<'a>,
    env: Env<'_>,
) -> Result<Vec<u8>, FieldId> {
    let (mut out, mut head) = (Vec::new(), None);
    let (mut template, mut layout) = (Vec::<TextPart>::new(), Vec::<&BinaryField>::new());
    for kind in lineage {
        // A special case takes the place of a last field that holds the rest.
        match &kind.encoding {
            Encoding::Nothing => {}
            Encoding::Text(parts) => {
                template.pop();
                template.extend_from_slice(parts);
            }
            Encoding::Binary(fields) => {
                layout.pop_if(|last| matches!(last.size, Size::Rest));
                layout.extend(fields);
            }
            Encoding::Http(http) => {
                head = Some(http);
                out = value_of(http.body).bytes().unwrap_or_default().to_vec();
            }
            Encoding::Soap(element) => out = soap::write(element, value_of)?,
        }
    }
    if let Some(head) = head {
        return http::write(head, value_of, &out);
    }
    text::write(&template, value_of, &mut out)?;
    out.extend(binary::write(&layout, value_of, env)?);
    Ok(out)
}
