//! Tries a spec's framing on its own messages, with made-up values.

use bumpalo::Bump;

use super::encode::{encode_content, frame};
use super::{Flaw, Framer, Piece, decode};
use crate::expr::{Env, FieldId, KindId, Message, Node, Stored};
use crate::model::event::Side;
use crate::spec::{
    BinaryField, BinaryType, Encoding, Filled, Framing, Size, Spec, TextPart, TextType,
};

/// The numbers that fill the fields, one for each try.
const SAMPLES: [u8; 4] = [0, 1, 16, b'A'];

/// The first message that no values would make one frame of, and what goes wrong.
pub fn unframeable(spec: &Spec) -> Option<(KindId, String)> {
    for (index, kind) in spec.kinds.iter().enumerate() {
        if kind.is_abstract || kind.datagram {
            continue;
        }
        for side in Side::BOTH {
            if kind.from.is_none_or(|from| from == side)
                && let Some(problem) = problem_of(spec, KindId(index), side)
            {
                return Some((KindId(index), problem));
            }
        }
    }
    None
}

fn problem_of(spec: &Spec, id: KindId, side: Side) -> Option<String> {
    let framing = &spec.framing[side];
    let frames: Vec<Vec<u8>> = SAMPLES
        .into_iter()
        .filter_map(|sample| sample_content(spec, id, side, sample))
        .map(|content| frame(framing, content))
        .collect();
    let is_conclusive = match framing {
        Framing::Delimited(_) | Framing::Marked(_) => frames.len() > 1,
        Framing::Length(rules) => {
            // Where the length follows from a value that a step gives, only that value can be wrong.
            let mut sizes =
                frames.iter().map(|frame| (Framer::claimed_size(rules, frame), frame.len()));
            let excess =
                |(claimed, real): (Option<usize>, usize)| claimed.map(|it| it.wrapping_sub(real));
            let first = sizes.next().map(excess);
            frames.len() > 1
                && sizes.all(|other| Some(excess(other)) == first)
                && decides_its_size(spec, id)
        }
        Framing::Http => false,
    };
    if !is_conclusive {
        return None;
    }
    let problems: Option<Vec<String>> =
        frames.iter().map(|it| why_no_frame(spec, side, it)).collect();
    problems?.pop()
}

/// `None` when the bytes are exactly one sound frame.
pub fn why_no_frame(spec: &Spec, side: Side, bytes: &[u8]) -> Option<String> {
    let (mut framer, mut message) = (Framer::at_start(side), Message::new(side));
    framer.push(bytes);
    let size = bytes.len();
    Some(match framer.next(spec, &mut message) {
        None => format!("the framing waits for more than its {size} bytes"),
        Some(Piece::Frame { .. }) if message.wire_size < size => {
            format!("the framing ends it after {} of its {size} bytes", message.wire_size)
        }
        Some(Piece::Frame { flaw, .. }) => match flaw? {
            Flaw::Form(why) | Flaw::Damage(why) => why.to_owned(),
            Flaw::Checksum { found, right, .. } => format!("its checksum is {found}, not {right}"),
        },
        Some(Piece::Filler) => "the framing skips its first byte as filler".to_owned(),
        Some(Piece::Garbage(why) | Piece::TooLong(why)) => why.to_owned(),
    })
}

/// It has a fixed size or counts its own bytes, so that the sample's size stands for all.
fn decides_its_size(spec: &Spec, id: KindId) -> bool {
    let mut layouts = Vec::new();
    for kind in spec.lineage(id) {
        match &kind.encoding {
            Encoding::Binary(fields) => layouts.extend(fields),
            Encoding::Nothing => {}
            _ => return false,
        }
    }
    let is_superseded = |field| spec.kind(id).field(field).is_some_and(|it| it.superseded);
    let is_fixed = |field: &&BinaryField| {
        field.id.is_some_and(is_superseded)
            || matches!(
                (&field.size, &field.repeat, &field.condition),
                (Size::Fixed(_), None, None)
            )
    };
    layouts.iter().all(is_fixed)
        || layouts.iter().any(|field| matches!(field.filled, Some(Filled::Count { .. })))
}

/// `None` when these values do not make this message.
fn sample_content(spec: &Spec, id: KindId, side: Side, sample: u8) -> Option<Vec<u8>> {
    let mut values = Vec::new();
    for kind in spec.lineage(id) {
        match &kind.encoding {
            // Padding may hide what the framing reads, in a spec that only judges.
            Encoding::Binary(fields) if fields.iter().any(is_padding) => return None,
            Encoding::Binary(fields) => {
                values.extend(fields.iter().filter_map(|field| binary_value(field, sample)));
            }
            Encoding::Text(parts) => {
                values.extend(parts.iter().filter_map(|part| text_value(part, sample)));
            }
            _ => {}
        }
    }
    for kind in spec.lineage(id) {
        values.retain(|(field, _)| kind.matches.iter().all(|(matched, _)| matched != field));
        // The sample has no records, and the encoder fills in their count.
        if let Encoding::Binary(fields) = &kind.encoding {
            values.retain(|(id, _)| !fields.iter().any(|field| is_repeated_by(field, *id)));
        }
    }
    let arena = Bump::new();
    let content = encode_content(spec, id, &values, Env::empty(&arena)).ok()?;
    let mut message = Message::new(side);
    message.load(&content);
    decode(spec, &mut message, Env::empty(&arena));
    let is_it = spec.lineage(message.kind?).any(|kind| std::ptr::eq(kind, spec.kind(id)));
    (is_it && message.is_well_formed()).then_some(content)
}

fn is_repeated_by(field: &BinaryField, count: FieldId) -> bool {
    let Some(Size::Computed(times)) = &field.repeat else { return false };
    !field.record.is_empty() && matches!(times.node, Node::Field(_, id) if id == count)
}

fn is_padding(field: &BinaryField) -> bool {
    field.id.is_none() && field.record.is_empty()
}

fn binary_value(field: &BinaryField, sample: u8) -> Option<(FieldId, Stored)> {
    if field.filled.is_some() {
        return None;
    }
    let item = match (field.ty, &field.size) {
        (BinaryType::Unsigned | BinaryType::Signed, _) => Stored::Int(sample.into()),
        (BinaryType::Float, _) => Stored::Float(sample.into()),
        (BinaryType::Bool, _) => Stored::Bool(sample > 0),
        (BinaryType::Bytes, Size::Fixed(size)) => Stored::Bytes(vec![sample; *size].into()),
        (BinaryType::Bytes, _) => Stored::Bytes([].into()),
        (BinaryType::Text { .. }, _) => Stored::text(if sample > 1 { "A" } else { "" }),
    };
    let value = match field.repeat {
        None => item,
        Some(Size::Fixed(count)) => Stored::List(vec![item; count].into()),
        Some(_) => Stored::List([].into()),
    };
    Some((field.id?, value))
}

fn text_value(part: &TextPart, sample: u8) -> Option<(FieldId, Stored)> {
    let TextPart::Field { id, ty, .. } = part else { return None };
    let value = match ty {
        TextType::Text => Stored::text(&format!("A{sample}")),
        TextType::Choice(choices) => {
            Stored::text(choices.get(usize::from(sample) % choices.len())?)
        }
        _ => Stored::Int(sample.into()),
    };
    Some((*id, value))
}
