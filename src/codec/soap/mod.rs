//! SOAP 1.1, document/literal wrapped: one element in the body, with one level of fields.

mod stencil;

use std::borrow::Cow;
use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::{String as ArenaString, Vec as ArenaVec};
use quick_xml::NsReader;
use quick_xml::escape::{escape, resolve_xml_entity};
use quick_xml::events::{BytesRef, Event};
use quick_xml::name::ResolveResult;

use super::http::{BODY as BODY_PART, Head};
use super::text::spell;
use super::xml;
use crate::expr::{FieldId, Message, Scalar, Value};
use crate::model::escape::printable;
use crate::model::event::Side;
use crate::spec::{Soap, SoapType};

const ENVELOPE: &str = "http://schemas.xmlsoap.org/soap/envelope/";
const MAX_DEPTH: usize = 64;
const TOO_DEEP: &str = "the XML is past the limit of 64 levels";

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

/// Why a body is not read as an envelope.
pub enum Refusal {
    Wrong(String),
    PastLimit(&'static str),
}

impl From<&str> for Refusal {
    fn from(problem: &str) -> Refusal {
        Refusal::Wrong(problem.to_owned())
    }
}

fn ill_formed(cause: impl std::fmt::Display) -> Refusal {
    Refusal::Wrong(printable(&format!("the body is not well-formed XML: {cause}")))
}

pub struct Envelope<'a> {
    /// The body's element, then its fields.
    elements: ArenaVec<'a, Element<'a>>,
}

/// Where the reader is among the elements.
struct Walk<'a> {
    arena: &'a Bump,
    elements: ArenaVec<'a, Element<'a>>,
    depth: usize,
    has_root: bool,
    in_body: bool,
}

impl<'a> Walk<'a> {
    /// The field that the reader is within, at any depth.
    fn field(&mut self) -> Option<&mut Element<'a>> {
        if self.in_body && self.depth >= FIELD { self.elements.last_mut() } else { None }
    }

    fn enter(&mut self, namespace: &str, name: &str, at: usize) -> Result<(), Refusal> {
        if let Some(field) = self.field() {
            field.begin_child();
        }
        self.depth += 1;
        match self.depth {
            ROOT if self.has_root || (namespace, name) != (ENVELOPE, "Envelope") => {
                return Err("the body is not a SOAP 1.1 envelope".into());
            }
            ROOT => self.has_root = true,
            BODY => self.in_body = (namespace, name) == (ENVELOPE, "Body"),
            OPERATION if self.in_body && !self.elements.is_empty() => {
                return Err("the SOAP body holds more than one element".into());
            }
            OPERATION | FIELD if self.in_body => self.elements.push(Element {
                namespace: self.arena.alloc_str(namespace),
                name: self.arena.alloc_str(name),
                text: ArenaString::new_in(self.arena),
                content: at..at,
                has_children: false,
            }),
            MAX_DEPTH.. => return Err(Refusal::PastLimit(TOO_DEEP)),
            _ => {}
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<(), Refusal> {
        if self.depth == 0 && !text.trim().is_empty() {
            return Err("the body is not XML".into());
        }
        if let Some(field) = self.field() {
            field.text.push_str(text);
        }
        Ok(())
    }
}

impl<'a> Envelope<'a> {
    pub fn parse(message: &Message, arena: &'a Bump) -> Result<Envelope<'a>, Refusal> {
        let (buffer, body) = (&message.buffer, Head(message).span(BODY_PART).range());
        if let Some(envelope) = stencil::read(buffer, body.clone(), arena) {
            return Ok(envelope);
        }
        let envelope = Envelope::parse_xml(buffer, body.clone(), arena)?;
        stencil::remember(&envelope, buffer, body);
        Ok(envelope)
    }

    /// No entity is ever fetched or expanded: a DTD is refused, as SOAP demands.
    fn parse_xml(
        buffer: &[u8],
        body: Range<usize>,
        arena: &'a Bump,
    ) -> Result<Envelope<'a>, Refusal> {
        let whole = xml::text_of(&buffer[body.clone()])?;
        let text = whole.trim_start_matches('\u{feff}');
        xml::check_characters(text).map_err(ill_formed)?;
        // Text that was UTF-16 stands nowhere in the buffer.
        let base = matches!(whole, Cow::Borrowed(_)).then(|| body.end - text.len());
        let position = |reader: &NsReader<&[u8]>| {
            base.map_or(0, |base| base + reader.buffer_position() as usize)
        };
        let mut reader = NsReader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        reader.config_mut().check_comments = true;
        let elements = ArenaVec::with_capacity_in(4, arena);
        let mut walk = Walk { arena, elements, depth: 0, has_root: false, in_body: false };
        loop {
            let (before, is_first) = (position(&reader), reader.buffer_position() == 0);
            match reader.read_event().map_err(ill_formed)? {
                Event::Start(start) => {
                    xml::check_start(&reader, &start).map_err(ill_formed)?;
                    let (namespace, name) = reader.resolver().resolve_element(start.name());
                    let namespace = match namespace {
                        ResolveResult::Bound(namespace) => namespace.into_inner(),
                        ResolveResult::Unbound => "",
                        ResolveResult::Unknown(_) => {
                            return Err(
                                "the body uses an XML prefix that it does not declare".into()
                            );
                        }
                    };
                    walk.enter(namespace, name.into_inner(), position(&reader))?;
                }
                Event::End(_) => {
                    if let Some(field) = walk.field() {
                        field.content.end = before;
                    }
                    walk.depth = walk.depth.saturating_sub(1);
                }
                Event::Text(text) => {
                    let text = text.xml10_content();
                    if text.contains("]]>") {
                        return Err(ill_formed("its text holds ]]>"));
                    }
                    walk.text(&text)?;
                }
                Event::CData(text) => walk.text(&text.xml10_content())?,
                Event::GeneralRef(reference) => {
                    let character = resolve(&reference)
                        .ok_or("the XML has an entity that is not one of the five predefined")?;
                    if !xml::is_allowed(character) {
                        return Err(ill_formed(xml::forbidden(character)));
                    }
                    walk.text(character.encode_utf8(&mut [0; 4]))?;
                }
                Event::Decl(_) if !is_first => {
                    return Err(ill_formed("its declaration is not at its very start"));
                }
                Event::DocType(_) => return Err("the XML has a DTD, which SOAP forbids".into()),
                Event::Eof if walk.depth > 0 => {
                    return Err("the XML ends before its elements do".into());
                }
                Event::Eof if walk.elements.is_empty() => {
                    return Err("there is no element in a SOAP body".into());
                }
                Event::Eof => return Ok(Envelope { elements: walk.elements }),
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
        let mut last_position = None;
        for field in &soap.fields {
            let namespace = if field.unqualified { "" } else { &soap.namespace };
            let position = fields.iter().position(|element| element.name == field.element);
            // A service may read a call's fields in order, and take a late one for absent.
            let is_early = position.is_some() && position < last_position;
            last_position = last_position.max(position);
            let mut named = fields.iter().filter(|element| element.name == field.element);
            let element = named.next();
            let (text, at) =
                element.map_or(("", 0..0), |element| (&element.text, element.content.clone()));
            let value = match element {
                _ if named.next().is_some() => Err("appears twice"),
                _ if is_early && message.from == Side::Host => Err("is out of order"),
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
                    let raw = message.bytes(at.clone().into());
                    let raw = if raw.is_empty() { text.as_bytes() } else { raw };
                    let written = crate::model::escape::escape_clipped(raw, 200);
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
