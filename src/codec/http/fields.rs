//! The fields of an HTTP message.

use super::{BODY, Head, METHOD, PATH, STATUS};
use crate::codec::text::spell;
use crate::expr::{FieldId, Message, Scalar, Value};
use crate::spec::Http;

/// A header that is absent reads as empty text.
pub fn read(layout: &Http, message: &mut Message) {
    let [body, method, path, status] =
        [BODY, METHOD, PATH, STATUS].map(|it| Head(message).span(it));
    match layout.start[..] {
        [field] => message.set(field, Scalar::Int(Head(message).status().into()), status),
        [method_field, path_field] => {
            message.set(method_field, Scalar::Bytes(method), method);
            message.set(path_field, Scalar::Bytes(path), path);
        }
        _ => {}
    }
    message.set(layout.body, Scalar::Bytes(body), body);
    for (field, name) in &layout.headers {
        let mut values = Head(message).values(name);
        let value = values.next().unwrap_or_default();
        let other = values.find(|other| message.bytes(*other) != message.bytes(value));
        drop(values);
        // A server may go by either, so what such a message does cannot be told.
        if let Some(other) = other {
            message.malformed(other, format!("it has two different {name} headers"));
        }
        message.set(*field, Scalar::Bytes(value), value);
    }
}

/// The error is the field that has no usable value.
pub fn write<'a>(
    layout: &Http,
    value_of: impl Fn(FieldId) -> Value<'a>,
    body: &[u8],
) -> Result<Vec<u8>, FieldId> {
    let one_line = |field: FieldId| {
        spell(value_of(field)).filter(|text| !text.iter().any(u8::is_ascii_control)).ok_or(field)
    };
    let start = layout
        .start
        .iter()
        .map(|field| one_line(*field))
        .collect::<Result<Vec<_>, _>>()?
        .join(&b' ');
    let mut out = match layout.start.len() {
        1 => [b"HTTP/1.1 ", &start[..], b" \r\n"].concat(),
        _ => [&start[..], b" HTTP/1.1\r\n"].concat(),
    };
    for (field, name) in layout
        .headers
        .iter()
        .filter(|(field, _)| value_of(*field).bytes().is_some_and(|text| !text.is_empty()))
    {
        out.extend([name.as_bytes(), b": ", &one_line(*field)?, b"\r\n"].concat());
    }
    out.extend(
        format!("Content-Length: {}\r\n\r\n", body.len()).bytes().chain(body.iter().copied()),
    );
    Ok(out)
}
