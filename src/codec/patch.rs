//! Changes some fields of a recorded message.

use std::ops::Range;

use super::wrapping::wrap;
use super::{binary, text};
use crate::expr::{FieldId, Message, Scalar, Stored, Value};
use crate::spec::{BinaryField, Encoding, Filled, Spec};

/// A recorded message's bytes with new values in some fields, and every other byte as it was.
/// Checksums and escapes are put right, unless the recorded frame was damaged.
///
/// Only fields whose size nothing else counts can change: binary ones keep their size, and of HTTP
/// only the head changes. Other fields, and those that the message lacks, are left alone.
pub fn patch(spec: &Spec, message: &Message, changes: &[(FieldId, Stored)]) -> Vec<u8> {
    let (arena, base) = (bumpalo::Bump::new(), message.content_start);
    let mut edits: Vec<(Range<usize>, Vec<u8>)> = Vec::new();
    for (field, value) in changes {
        let at = message.slot(*field).wire.range();
        let is_sent = at.start >= base && (base + 1..=message.content_end).contains(&at.end);
        if is_sent
            && edits.iter().all(|(other, _)| other.start != at.start)
            && let Some(bytes) = bytes_for(spec, message, *field, value.value(&arena))
        {
            edits.push((at, bytes));
        }
    }
    splice(spec, message, edits)
}

/// Like `patch`, with new bytes for ranges of the message's buffer that lie apart within its content.
pub fn splice(spec: &Spec, message: &Message, mut edits: Vec<(Range<usize>, Vec<u8>)>) -> Vec<u8> {
    let base = message.content_start;
    // A frame that was damaged must not be sent as a sound one, which a machine would obey.
    if edits.is_empty() || message.is_damaged {
        return message.wire().to_vec();
    }
    edits.sort_by_key(|(at, _)| std::cmp::Reverse(at.start));
    let mut content = message.buffer[base..message.content_end].to_vec();
    for (at, bytes) in edits {
        content.splice(at.start - base..at.end - base, bytes);
    }
    if message.is_well_formed() {
        mend_checksums(spec, message, &mut content);
    }
    match spec.framing[message.from].wrapping() {
        Some(it) if !message.datagram && (it.checksum.is_some() || !it.escapes.is_empty()) => {
            wrap(it, &content)
        }
        _ => [&message.wire()[..base], &content, &message.wire()[message.content_end..]].concat(),
    }
}

fn layouts<'a>(spec: &'a Spec, message: &Message) -> impl Iterator<Item = &'a Encoding> {
    message.kind.into_iter().flat_map(|id| spec.lineage(id)).map(|kind| &kind.encoding)
}

fn bytes_for(spec: &Spec, message: &Message, id: FieldId, value: Value<'_>) -> Option<Vec<u8>> {
    let size = message.slot(id).wire.range().len();
    layouts(spec, message).find_map(|encoding| match encoding {
        Encoding::Binary(fields) => {
            let field = single_fields(fields).into_iter().find(|field| field.id == Some(id))?;
            let item_size = match value {
                Value::List(items) => size.checked_div(items.len())?,
                _ => size,
            };
            binary::bytes_of(field.ty, Some(item_size), value, field.endian)
                .filter(|bytes| bytes.len() == size)
        }
        Encoding::Http(http)
            if http.start.contains(&id) || http.headers.iter().any(|(it, _)| *it == id) =>
        {
            text::spell(value)
        }
        Encoding::Text(_) => {
            let may_resize = spec.framing[message.from].ends_in_delimiter();
            text::spell(value).filter(|bytes| may_resize || bytes.len() == size)
        }
        _ => None,
    })
}

/// The fields that stand in one place, which those of repeated records do not.
fn single_fields(fields: &[BinaryField]) -> Vec<&BinaryField> {
    let mut found = Vec::new();
    for field in fields {
        if field.record.is_empty() {
            found.push(field);
        } else if field.repeat.is_none() {
            found.extend(single_fields(&field.record));
        }
    }
    found
}

fn mend_checksums(spec: &Spec, message: &Message, content: &mut [u8]) {
    let base = message.content_start;
    let mut checksums = Vec::new();
    for encoding in layouts(spec, message) {
        let Encoding::Binary(fields) = encoding else { continue };
        for field in single_fields(fields) {
            if let (Some(id), Some(Filled::Checksum { algorithm, from })) = (field.id, field.filled)
                && let Scalar::Int(_) = message.slot(id).value
            {
                let first = from.map_or(base, |from| message.slot(from).wire.range().start);
                checksums.push((message.slot(id).wire.range(), first, algorithm, field.endian));
            }
        }
    }
    // A later one may cover an earlier one.
    checksums.sort_by_key(|(at, ..)| at.start);
    for (at, first, algorithm, endian) in checksums {
        let at = at.start - base..at.end - base;
        let value =
            (algorithm.compute)(&content[first.saturating_sub(base).min(at.start)..at.start]);
        content[at.clone()].copy_from_slice(&binary::integer_bytes(value, at.len(), endian));
    }
}
