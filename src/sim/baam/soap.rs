//! The SOAP 1.1 envelopes of the two operations.

use std::fmt;

use quick_xml::NsReader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::Event;
use quick_xml::name::{Namespace, ResolveResult};

use crate::sim::journal::Class;

const ENVELOPE: &str = "http://schemas.xmlsoap.org/soap/envelope/";
pub const SERVICE: &str = "http://tempuri.org/";
const MALFORMED: &str = "The body is not well-formed XML";

pub enum Call {
    Get(i32),
    Set(i32, String),
}

impl Call {
    pub fn operation(&self) -> &'static str {
        match self {
            Call::Get(_) => "GetValue",
            Call::Set(..) => "SetValue",
        }
    }

    pub fn action(&self) -> String {
        format!("{SERVICE}ICIBaamInterface/{}", self.operation())
    }

    pub fn class(&self) -> Class {
        match self {
            Call::Get(_) => Class::Read,
            Call::Set(0..=2, _) => Class::Motion,
            Call::Set(100..=199, _) => Class::Write,
            Call::Set(..) => Class::Unknown,
        }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Call::Get(id) => write!(f, "GetValue({id})"),
            Call::Set(id, value) => write!(f, "SetValue({id}, {value:?})"),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Element {
    Envelope,
    Body,
    GetValue,
    SetValue,
    Id,
    Value,
    Other,
}

/// The element that `name` is when it occurs inside `parent`.
fn element(parent: Option<Element>, namespace: &str, name: &str) -> Element {
    match (parent, namespace, name) {
        (None, ENVELOPE, "Envelope") => Element::Envelope,
        (Some(Element::Envelope), ENVELOPE, "Body") => Element::Body,
        (Some(Element::Body), SERVICE, "GetValue") => Element::GetValue,
        (Some(Element::Body), SERVICE, "SetValue") => Element::SetValue,
        (Some(Element::GetValue | Element::SetValue), SERVICE, "commandID") => Element::Id,
        (Some(Element::SetValue), SERVICE, "commandValue") => Element::Value,
        _ => Element::Other,
    }
}

/// The error is the text of a SOAP fault.
pub fn parse(body: &[u8]) -> Result<Call, &'static str> {
    let mut reader = NsReader::from_str(str::from_utf8(body).map_err(|_| MALFORMED)?);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut operation) = (Vec::new(), None);
    let (mut id, mut value) = (String::new(), String::new());
    loop {
        let (namespace, event) = reader.read_resolved_event().map_err(|_| MALFORMED)?;
        let text = match event {
            Event::Start(start) => {
                let namespace = match namespace {
                    ResolveResult::Bound(Namespace(namespace)) => namespace,
                    _ => "",
                };
                let opened = element(open.last().copied(), namespace, start.local_name().as_ref());
                if matches!(opened, Element::GetValue | Element::SetValue) {
                    operation.get_or_insert(opened);
                }
                open.push(opened);
                continue;
            }
            Event::End(_) => {
                open.pop();
                continue;
            }
            Event::Text(text) => text.xml10_content().into_owned(),
            Event::CData(text) => text.xml10_content().into_owned(),
            Event::GeneralRef(name) => {
                unescape(&format!("&{};", &*name)).map_err(|_| MALFORMED)?.into_owned()
            }
            Event::Eof if open.is_empty() => break,
            Event::Eof => return Err(MALFORMED),
            _ => continue,
        };
        match open.last() {
            Some(Element::Id) => id += &text,
            Some(Element::Value) => value += &text,
            _ => {}
        }
    }
    let operation = operation.ok_or("The body holds neither GetValue nor SetValue")?;
    let id = id.trim().parse().map_err(|_| "commandID is not an integer")?;
    Ok(if operation == Element::GetValue { Call::Get(id) } else { Call::Set(id, value) })
}

/// Whether an element says that it is null, as .NET writes it.
pub fn has_nil(body: &[u8]) -> bool {
    String::from_utf8_lossy(body).contains(":nil=\"true\"")
}

pub fn response(operation: &str, result: &str) -> String {
    envelope(&format!(
        "<{operation}Response xmlns=\"{SERVICE}\"><{operation}Result>{}</{operation}Result>\
         </{operation}Response>",
        escape(result)
    ))
}

/// `blamed` is `Client` or `Server`.
pub fn fault(blamed: &str, reason: &str) -> String {
    envelope(&format!(
        "<s:Fault><faultcode>s:{blamed}</faultcode><faultstring>{}</faultstring></s:Fault>",
        escape(reason)
    ))
}

fn envelope(body: &str) -> String {
    format!("<s:Envelope xmlns:s=\"{ENVELOPE}\"><s:Body>{body}</s:Body></s:Envelope>")
}

pub fn wsdl(address: &str) -> String {
    include_str!("service.wsdl").replace("{address}", &escape(address))
}
