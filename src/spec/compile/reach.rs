//! Refuses a message that no frame could ever be, and a reply that could never come.

use crate::expr::{FieldId, KindId, Stored};
use crate::model::event::Side;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::MessageSyntax;
use crate::spec::{BinaryType, Definition, Encoding, Kind, Size, Spec, Turn};

pub fn check(spec: &Spec, definition: &Definition) -> Checked<()> {
    let has_channel = definition.syntax.transport.datagrams.is_some();
    for (index, (name, syntax)) in definition.syntax.messages.iter().enumerate() {
        let (id, kind) = (KindId(index), &spec.kinds[index]);
        if kind.datagram {
            name.require(
                has_channel,
                "a datagram needs `transport: { datagrams: ... }`, which gives its port",
            )?;
            let is_one_way = kind.from == Some(Side::Device) && kind.replies.is_empty();
            name.require(is_one_way, "a datagram is `from: device`, and has no `replies`")?;
        }
        if let Some(why) = why_unreachable(spec, id, syntax) {
            return name.fail(format!("no frame is ever `{name}`: {why}"));
        }
        check_exchange(spec, kind, syntax)?;
    }
    definition.place_of("transport").require(
        !has_channel || spec.kinds.iter().any(|kind| kind.datagram),
        "`datagrams` needs a message with `datagram: true`",
    )
}

fn why_unreachable(spec: &Spec, id: KindId, syntax: &MessageSyntax) -> Option<String> {
    let kind = spec.kind(id);
    let parent = kind.parent.map(|parent| spec.kind(parent));
    if let Some(parent) = parent {
        if parent.from.is_some() && parent.from != kind.from || parent.datagram != kind.datagram {
            return Some(format!("`{}`, which it extends, comes from elsewhere", parent.name));
        }
        // A parameter's value is the profile's business, so only what is written out is looked at.
        let is_literal = |value: &Text| value.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        for ((name, written), (field, values)) in syntax.matches.iter().zip(&kind.matches) {
            let mut values = written.iter().zip(values).filter(|(written, _)| is_literal(written));
            if let Some((value, _)) = values.find(|(_, value)| !can_hold(spec, id, *field, value)) {
                return Some(format!("its field `{name}` cannot hold {value}"));
            }
        }
    }
    let first = super::hidden::hider_of(spec, id)?;
    Some(format!(
        "`{}` is tried first and takes its frames; extend that, or change the order",
        first.name
    ))
}

fn can_hold(spec: &Spec, id: KindId, field: FieldId, value: &Stored) -> bool {
    let layout = spec.lineage(id).skip(1).find_map(|kind| match &kind.encoding {
        Encoding::Binary(fields) => fields.iter().find(|candidate| candidate.id == Some(field)),
        _ => None,
    });
    match (layout.map(|field| (field.ty, &field.size)), value) {
        (Some((BinaryType::Unsigned, Size::Fixed(size @ ..8))), Stored::Int(value)) => {
            value >> (8 * size) == 0
        }
        _ => true,
    }
}

fn check_exchange(spec: &Spec, kind: &Kind, syntax: &MessageSyntax) -> Checked<()> {
    for name in syntax.replies.iter().flat_map(|names| names.iter()) {
        let name_alone = std::slice::from_ref(name);
        let family = match kind.from {
            Some(side) => spec.kinds_sent_by(side.other(), name_alone)?,
            None => spec.kinds_named(name_alone)?,
        };
        name.require(
            family.iter().any(|id| spec.kind(id).answers.is_none()),
            format_args!("`{name}` has `answers`, so it is told only after pairing; name the reply that it extends"),
        )?;
    }
    for name in syntax.answers.iter().flat_map(|names| names.iter()) {
        let family = spec.kinds_named(std::slice::from_ref(name))?;
        let asks = family.iter().any(|id| spec.kind(id).turn == Turn::Request);
        name.require(asks, format_args!("`{name}` has no `replies`, so nothing answers it"))?;
    }
    Ok(())
}
