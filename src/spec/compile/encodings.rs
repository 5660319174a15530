//! Compiles what a message looks like on the wire, and adds the fields that it brings.

use super::binary;
use super::messages::{add_field, check_field_name};
use crate::expr::Type;
use crate::model::event::Side;
use crate::model::suggest::unknown_name;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{Map, MessageSyntax, SoapSyntax, SpecSyntax};
use crate::spec::{
    Encoding, Framing, Http, Kind, Soap, SoapField, SoapType, Spec, TextPart, TextType,
};

pub fn compile(
    spec: &mut Spec,
    all: &SpecSyntax,
    kind: &mut Kind,
    name: &Text,
    syntax: &MessageSyntax,
) -> Checked<Encoding> {
    let inherited = kind.parent.and_then(|parent| {
        spec.lineage(parent)
            .map(|kind| &kind.encoding)
            .find(|encoding| !matches!(encoding, Encoding::Nothing))
    });
    let headers = syntax.http.iter().flat_map(Map::keys);
    let elements = syntax.soap.iter().flat_map(|soap| soap.fields.keys());
    headers.chain(elements).try_for_each(|field| check_field_name(field, field))?;
    let is_http = matches!(spec.framing.host, Framing::Http);
    match (&syntax.text, &syntax.seq, &syntax.http, &syntax.soap, inherited) {
        (None, None, None, None, None) if !kind.is_abstract => name.fail(format!("`{name}` needs one of `text`, `seq` and `http`")),
        (None, None, None, None, _) => Ok(Encoding::Nothing),
        (Some(template), None, None, None, None) => text(spec, kind, template).map(Encoding::Text),
        (Some(template), None, None, None, Some(Encoding::Text(parts))) => {
            template.require(
                matches!(parts.last(), Some(TextPart::Field { ty: TextType::Text, .. })),
                "this takes the place of the last field of the template that it extends, which must be `{name:text}`",
            )?;
            supersede_open_end(kind);
            text(spec, kind, template).map(Encoding::Text)
        }
        (None, Some(fields), None, None, None | Some(Encoding::Binary(_))) => {
            supersede_open_end(kind);
            binary::layout(spec, all, kind, name, fields).map(Encoding::Binary)
        }
        (None, None, Some(headers), None, None) if is_http && kind.from.is_some() => Ok(Encoding::Http(http(spec, kind, headers))),
        (None, None, None, Some(element), Some(Encoding::Http(_))) => {
            supersede_open_end(kind);
            Ok(Encoding::Soap(soap(spec, kind, element)))
        }
        _ => name.fail(
            "a message has one of `text`, `seq`, `http` and `soap`. Only `text` extends `text`, only `seq` extends `seq`, only `soap` extends `http`, \
             and `http` needs HTTP framing and one sender",
        ),
    }
}

fn supersede_open_end(kind: &mut Kind) {
    for field in &mut kind.fields {
        field.superseded |= field.open_ended;
    }
}

fn text(spec: &mut Spec, kind: &mut Kind, template: &Text) -> Checked<Vec<TextPart>> {
    let (mut parts, mut literal) = (Vec::new(), String::new());
    let mut rest: &str = template;
    while let Some((before, after)) = rest.split_once('{') {
        literal.push_str(before);
        if let Some(after) = after.strip_prefix('{') {
            literal.push('{');
            rest = after;
            continue;
        }
        let field = after
            .split_once('}')
            .and_then(|(inside, after)| Some((inside.split_once(':')?, after)));
        let Some(((name, ty), after)) = field else {
            return template.fail("write a field as `{name:type}`, and a brace as `{{`");
        };
        if !literal.is_empty() {
            parts.push(TextPart::Literal(std::mem::take(&mut literal).into_bytes()));
        }
        check_field_name(name, template)?;
        template.require(
            kind.fields.iter().all(|field| field.name != name),
            format_args!("the field `{name}` appears twice"),
        )?;
        template.require(
            !matches!(parts.last(), Some(TextPart::Field { ty: TextType::Text, .. })),
            format_args!(
                "a `text` field runs up to the next fixed words, so nothing is left for `{name}`"
            ),
        )?;
        parts.push(text_field(spec, kind, template, name, ty)?);
        rest = after;
    }
    literal.push_str(rest);
    if !literal.is_empty() {
        parts.push(TextPart::Literal(literal.into_bytes()));
    }
    if let Some(TextPart::Field { ty: TextType::Text, .. }) = parts.last()
        && let Some(last) = kind.fields.last_mut()
    {
        last.open_ended = true;
    }
    let framing = &spec.framing[kind.from.unwrap_or(Side::Host)];
    if let Some(wrapping) = framing.wrapping()
        && framing.ends_in_delimiter()
        && wrapping.escapes.is_empty()
        && !kind.datagram
    {
        let ends_frame = |part: &TextPart| match part {
            TextPart::Literal(words) => memchr::memmem::find(words, &wrapping.delimiter).is_some(),
            TextPart::Field { .. } => false,
        };
        template.require(
            !parts.iter().any(ends_frame),
            "leave the delimiter out: the framing adds and removes it",
        )?;
    }
    Ok(parts)
}

fn text_field(
    spec: &mut Spec,
    kind: &mut Kind,
    template: &Text,
    name: &str,
    written: &str,
) -> Checked<TextPart> {
    let optional = written.ends_with('?');
    let (ty, value_type) = match written.trim_end_matches('?') {
        "decimal" => (TextType::Decimal, Type::Number),
        "number" => (TextType::Number, Type::Number),
        "integer" => (TextType::Integer, Type::Integer),
        "text" => (TextType::Text, Type::Text),
        word if word.bytes().all(|byte| byte.is_ascii_lowercase()) => {
            return template.fail(unknown_name(
                "field type",
                word,
                ["decimal", "number", "integer", "text"],
            ));
        }
        choices => (TextType::Choice(choices.split('|').map(str::to_owned).collect()), Type::Text),
    };
    let field = add_field(spec, kind, name, value_type);
    if let TextType::Choice(choices) = &ty {
        field.choices = choices.iter().cloned().chain(optional.then(String::new)).collect();
    }
    Ok(TextPart::Field { id: field.id, ty, optional })
}

fn http(spec: &mut Spec, kind: &mut Kind, headers: &Map<Text>) -> Http {
    let is_request = kind.from == Some(Side::Host);
    let mut add = |name: &str, ty: Type| add_field(spec, kind, name, ty).id;
    let start = if is_request {
        vec![add("method", Type::Text), add("path", Type::Text)]
    } else {
        vec![add("status", Type::Integer)]
    };
    let headers = headers
        .iter()
        .map(|(field, header)| (add(field, Type::Text), header.to_string()))
        .collect();
    let body = add_field(spec, kind, "body", Type::Text);
    body.open_ended = true;
    Http { start, body: body.id, headers }
}

fn soap(spec: &mut Spec, kind: &mut Kind, syntax: &SoapSyntax) -> Soap {
    let fields = syntax.fields.iter().map(|(name, field)| {
        let ty = if field.ty == SoapType::Integer { Type::Integer } else { Type::Text };
        let id = add_field(spec, kind, name, ty).id;
        SoapField {
            id,
            element: field.element.to_string(),
            ty: field.ty,
            unqualified: field.unqualified,
        }
    });
    Soap {
        namespace: syntax.namespace.to_string(),
        element: syntax.element.to_string(),
        fields: fields.collect(),
    }
}
