//! A message and its fields as a person, or a script, reads them. All text comes out escaped.
//!
//! A transcript describes millions of messages, so the `push_` functions append and allocate nothing.

use std::fmt::Write;

use bumpalo::Bump;

use crate::expr::{Decoding, Message, Type, Value, show};
use crate::model::escape::{push_escaped_clipped, push_hex, push_json};
use crate::spec::{Display, Field, Framing, Kind, Spec};

const SHOWN_TEXT: usize = 400;
const SHOWN_BYTES: usize = 48;
const UNKNOWN: &str = "unknown";

fn known_kind<'a>(spec: &'a Spec, message: &Message) -> Option<&'a Kind> {
    if message.decoding == Decoding::Unknown { None } else { spec.kind_of(message) }
}

pub fn message_name<'a>(spec: &'a Spec, message: &Message) -> &'a str {
    known_kind(spec, message).map_or(UNKNOWN, |kind| &kind.name)
}

/// The vendor's name where the spec gives it, for sentences that a customer reads.
pub fn message_label<'a>(spec: &'a Spec, message: &Message) -> &'a str {
    known_kind(spec, message).map_or(UNKNOWN, Kind::label)
}

/// One line: a text frame as it was on the wire, or else the main fields.
pub fn summary(spec: &Spec, message: &Message) -> String {
    let mut text = String::new();
    push_summary(&mut text, spec, message);
    text
}

pub fn push_summary(text: &mut String, spec: &Spec, message: &Message) {
    let start = text.len();
    if let Some(kind) = spec.kind_of(message) {
        let arena = Bump::new();
        for field in kind.show.iter().filter_map(|id| kind.field(*id)) {
            let value = message.field(field.id, &arena);
            if !value.is_known() {
                continue;
            }
            if text.len() > start {
                text.push(' ');
            }
            text.push_str(&field.name);
            text.push('=');
            push_field_text(text, value, field);
        }
    }
    if text.len() > start {
        return;
    }
    if message.datagram || matches!(spec.framing[message.from], Framing::Length(_)) {
        push_hex_clipped(text, message.wire());
    } else {
        push_escaped_clipped(text, message.wire(), SHOWN_TEXT);
    }
}

fn push_hex_clipped(text: &mut String, bytes: &[u8]) {
    text.push('[');
    for (index, byte) in bytes.iter().take(SHOWN_BYTES).enumerate() {
        if index > 0 {
            text.push(' ');
        }
        push_hex(text, &[*byte]);
    }
    if bytes.len() > SHOWN_BYTES {
        let _ = write!(text, " … ({} bytes)", bytes.len());
    }
    text.push(']');
}

fn push_dotted(text: &mut String, bytes: &[u8]) {
    for (index, byte) in bytes.iter().enumerate() {
        if index > 0 {
            text.push('.');
        }
        push_integer(text, *byte);
    }
}

pub fn push_integer(text: &mut String, number: impl itoa::Integer) {
    text.push_str(itoa::Buffer::new().format(number));
}

/// `None` when the message lacks the field.
pub fn field_text(message: &Message, field: &Field) -> Option<String> {
    let arena = Bump::new();
    let value = message.field(field.id, &arena);
    if !value.is_known() {
        return None;
    }
    let mut text = String::new();
    push_field_text(&mut text, value, field);
    Some(text)
}

fn push_field_text(text: &mut String, value: Value<'_>, field: &Field) {
    match (value, field.display) {
        (Value::Int(number), _) if !field.names.is_empty() => {
            let _ = if number > 9 { write!(text, "{number:#x}") } else { write!(text, "{number}") };
            if let Some(name) = field.names.get(&number) {
                let _ = write!(text, " ({name})");
            }
        }
        (Value::Int(number), Some(Display::Hex)) => {
            let _ = write!(text, "{number:#x}");
        }
        (Value::Huge(number), Some(Display::Hex)) => {
            let _ = write!(text, "{number:#x}");
        }
        (Value::Int(number), _) if field.ty.is_numeric() => push_integer(text, number),
        (Value::Bytes(bytes), Some(Display::Dotted)) => push_dotted(text, bytes),
        (Value::Bytes(bytes), _) if field.ty == Type::Bytes => push_hex_clipped(text, bytes),
        (Value::Bytes(bytes), _) => {
            text.push('"');
            push_escaped_clipped(text, bytes, SHOWN_TEXT);
            text.push('"');
        }
        (value, _) => text.push_str(&show(value, &field.ty)),
    }
}

/// Appends an object of the fields that the message has. Bytes become hex.
pub fn push_fields_json(json: &mut String, spec: &Spec, message: &Message, arena: &Bump) {
    json.push('{');
    let start = json.len();
    for field in spec.kind_of(message).into_iter().flat_map(Kind::telling_fields) {
        let value = message.field(field.id, arena);
        if !value.is_known() {
            continue;
        }
        if json.len() > start {
            json.push(',');
        }
        // A field's name is an identifier, and needs no escapes.
        json.push('"');
        json.push_str(&field.name);
        json.push_str("\":");
        push_value_json(json, value, field);
    }
    json.push('}');
}

fn push_value_json(json: &mut String, value: Value<'_>, field: &Field) {
    match value {
        Value::Unknown => json.push_str("null"),
        Value::Bool(truth) => json.push_str(if truth { "true" } else { "false" }),
        Value::Int(number) => push_integer(json, number),
        Value::Huge(number) => json.push_str(&number.to_string()),
        Value::Float(number) => {
            let _ = match serde_json::Number::from_f64(number) {
                Some(finite) => write!(json, "{finite}"),
                None => write!(json, "\"{number}\""),
            };
        }
        Value::Bytes(bytes) if field.display == Some(Display::Dotted) => {
            json.push('"');
            push_dotted(json, bytes);
            json.push('"');
        }
        Value::Bytes(bytes) if field.ty == Type::Bytes => {
            json.push('"');
            push_hex(json, bytes);
            json.push('"');
        }
        Value::Bytes(text) => push_json(json, &String::from_utf8_lossy(text)),
        Value::List(items) => {
            json.push('[');
            for (index, item) in items.iter().filter(|item| item.is_known()).enumerate() {
                if index > 0 {
                    json.push(',');
                }
                push_value_json(json, *item, field);
            }
            json.push(']');
        }
    }
}
