//! SOAP 1.1, document/literal wrapped: one element in the body, with one level of fields.

use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::{String as ArenaString, Vec as ArenaVec};
use quick_xml::NsReader;
use quick_xml::escape::{escape, resolve_xml_entity};
use quick_xml::events::{BytesRef, Event};
use quick_xml::name::ResolveResult;

use super::http::{BODY as BODY_PART, Head};
use super::text::spell;
use crate::expr::{FieldId, Message, Scalar, Value};
use crate::model::escape::printable;
use crate::spec::{Soap, SoapType};

const ENVELOPE: &str = "http://schemas.xmlsoap.org/soap/envelope/";
const MAX_DEPTH: usize = 64;

/// The depths of the envelope, its body, the element in that, and the element's fields.
const ROOT: usize = 1;
const BODY: usize = 2;
const OPERATION: usize = 3;
const FIELD: usize = 4;

struct Element<'a> {
    namespace: &'a str,
    name: &'a str,
    text: ArenaString<'a>,
    /// Where its content stands in the message's buffer.
    content: Range<usize>,
    has_children: bool,
}

impl Element<'_> {
    fn begin_child(&mut self) {
        self.has_children = true;
        if !self.text.is_empty() && !self.text.ends_with(' ') {
            self.text.push(' ');
        }
    }
}

pub struct Envelope<'a> {
    /// The body's element, then its fields.
    elements: ArenaVec<'a, Element<'a>>,
}

impl<'a> Envelope<'a> {
    /// No entity is ever fetched or expanded: a DTD is refused, as SOAP demands.
    pub fn parse(message: &Message, arena: &'a Bump) -> Result<Envelope<'a>, String> {
        let whole = std::str::from_utf8(Head(message).part(BODY_PART))
            .map_err(|_| "the body is not UTF-8")?;
        let text = whole.trim_start_matches('\u{feff}');
        let base = Head(message).span(BODY_PART).range().start + whole.len() - text.len();
        let mut reader = NsReader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut elements = ArenaVec::with_capacity_in(4, arena);
        let (mut depth, mut in_body, mut roots) = (0, false, 0);
        loop {
            let before = base + reader.buffer_position() as usize;
            let event = reader
                .read_event()
                .map_err(|error| printable(&format!("the body is not well-formed XML: {error}")))?;
            let (in_field, has_operation) = (in_body && depth >= FIELD, !elements.is_empty());
            match (event, elements.last_mut().filter(|_| in_field)) {
                (Event::Start(start), field) => {
                    field.into_iter().for_each(Element::begin_child);
                    let (namespace, name) = match reader.resolver().resolve_element(start.name()) {
                        (ResolveResult::Bound(namespace), name) => {
                            (namespace.into_inner(), name.into_inner())
                        }
                        (ResolveResult::Unbound, name) => ("", name.into_inner()),
                        (ResolveResult::Unknown(_), _) => {
                            return Err(
                                "the body uses an XML prefix that it does not declare".into()
                            );
                        }
                    };
                    depth += 1;
                    roots += usize::from(depth == ROOT);
                    match depth {
                        ROOT if roots > 1 || (namespace, name) != (ENVELOPE, "Envelope") => {
                            return Err("the body is not a SOAP 1.1 envelope".into());
                        }
                        BODY => in_body = (namespace, name) == (ENVELOPE, "Body"),
                        OPERATION if in_body && has_operation => {
                            return Err("the SOAP body holds more than one element".into());
                        }
                        OPERATION | FIELD if in_body => {
                            let at = base + reader.buffer_position() as usize;
                            let (namespace, name) =
                                (&*arena.alloc_str(namespace), &*arena.alloc_str(name));
                            elements.push(Element {
                                namespace,
                                name,
                                text: ArenaString::new_in(arena),
                                content: at..at,
                                has_children: false,
                            });
                        }
                        MAX_DEPTH.. => {
                            return Err(format!("the XML is past the limit of {MAX_DEPTH} levels"));
                        }
                        _ => {}
                    }
                }
                (Event::End(_), field) => {
                    field.into_iter().for_each(|field| field.content.end = before);
                    depth = depth.saturating_sub(1);
                }
                (Event::Text(text), Some(field)) => field.text.push_str(&text.xml10_content()),
                (Event::Text(text), None)
                    if depth == 0 && !text.xml10_content().trim().is_empty() =>
                {
                    return Err("the body is not XML".into());
                }
                (Event::CData(text), Some(field)) => field.text.push_str(&text.xml10_content()),
                (Event::GeneralRef(reference), field) => {
                    let character = resolve(&reference)
                        .ok_or("the XML has an entity that is not one of the five predefined")?;
                    field.into_iter().for_each(|field| field.text.push(character));
                }
                (Event::DocType(_), _) => {
                    return Err("the XML has a DTD, which SOAP forbids".into());
                }
                (Event::Eof, _) if depth > 0 => {
                    return Err("the XML ends before its elements do".into());
                }
                (Event::Eof, _) if !has_operation => {
                    return Err("there is no element in a SOAP body".into());
                }
                (Event::Eof, _) => return Ok(Envelope { elements }),
                _ => {}
            }
        }
    }

    /// `None` when the body holds another element, and `Some(false)` when a field is wrong.
    pub fn read(&self, soap: &Soap, message: &mut Message) -> Option<bool> {
        let (operation, fields) = self.elements.split_first()?;
        if operation.name != soap.element || operation.namespace != soap.namespace {
            return None;
        }
        for field in &soap.fields {
            let namespace = if field.unqualified { "" } else { &soap.namespace };
            let mut named = fields.iter().filter(|element| element.name == field.element);
            let element = named.next();
            let (text, at) =
                element.map_or(("", 0..0), |element| (&element.text, element.content.clone()));
            let value = match element {
                _ if named.next().is_some() => Err("appears twice"),
                Some(element) if element.namespace != namespace => Err("is in another namespace"),
                Some(element) if element.has_children && field.ty != SoapType::Content => {
                    Err("holds elements, not text")
                }
                None if field.ty == SoapType::Integer => Err("is missing"),
                _ if field.ty == SoapType::Integer => {
                    text.trim().parse().map(Scalar::Int).map_err(|_| "is not an integer")
                }
                _ => Ok(Scalar::Bytes(message.append(text.as_bytes()))),
            };
            match value {
                Ok(value) => message.set(field.id, value, at),
                Err(problem) => {
                    let written =
                        crate::model::escape::escape_clipped(message.bytes(at.clone().into()), 200);
                    message.malformed(at, format!("{} {problem}: \"{written}\"", field.element));
                    return Some(false);
                }
            }
        }
        Some(true)
    }
}

fn resolve(reference: &BytesRef<'_>) -> Option<char> {
    reference
        .resolve_char_ref()
        .ok()?
        .or_else(|| resolve_xml_entity(&reference.xml10_content())?.chars().next())
}

/// The error is the field that has no usable value.
pub fn write<'a>(soap: &Soap, value_of: impl Fn(FieldId) -> Value<'a>) -> Result<Vec<u8>, FieldId> {
    let mut fields = String::new();
    for field in &soap.fields {
        let text = spell(value_of(field.id))
            .and_then(|text| String::from_utf8(text).ok())
            .ok_or(field.id)?;
        let namespace = if field.unqualified { r#" xmlns="""# } else { "" };
        fields += &format!(
            "<{0}{namespace}>{1}</{0}>",
            field.element,
            escape(text).replace('\r', "&#13;")
        );
    }
    let operation =
        format!(r#"<{0} xmlns="{1}">{fields}</{0}>"#, soap.element, escape(&soap.namespace));
    Ok(format!(r#"<s:Envelope xmlns:s="{ENVELOPE}"><s:Body>{operation}</s:Body></s:Envelope>"#)
        .into_bytes())
}
