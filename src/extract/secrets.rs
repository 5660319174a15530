//! The values that a capture holds and that must not leave the site, to be found wherever they stand.

use std::collections::BTreeSet;
use std::net::IpAddr;

use regex::bytes::{Regex, RegexBuilder};

use crate::expr::{Message, Scalar, Type};
use crate::model::endpoint::Endpoint;
use crate::model::event::Transport;
use crate::spec::{Display, Field, Private, Spec};

/// Past this many of a kind, values are still replaced in their fields, but not looked for elsewhere.
const MAX_SECRETS: usize = 1024;
const LENGTHS: std::ops::RangeInclusive<usize> = 6..=200;

#[derive(Default)]
pub struct Secrets {
    pub addresses: BTreeSet<IpAddr>,
    /// Private fields that are shown as an address is.
    dotted: BTreeSet<Vec<u8>>,
    /// What may be the name of a computer.
    names: BTreeSet<Vec<u8>>,
    texts: BTreeSet<Vec<u8>>,
}

/// Finds secrets outside their own fields.
#[derive(Clone)]
pub struct Needles {
    /// Addresses as text, and names in URLs. No protocol's own words look like these.
    pub addresses: Option<Regex>,
    pub dotted: Option<Regex>,
    /// These could be a protocol's own words too.
    pub texts: Option<Regex>,
}

/// Those of a rule's fields that the message has on the wire.
pub fn fields_of<'a>(spec: &'a Spec, rule: &Private, message: &Message) -> Vec<&'a Field> {
    let Some(kind) = spec.kind_of(message) else { return Vec::new() };
    let fields = rule.messages.fields.iter().filter_map(|id| kind.field(*id));
    fields.filter(|it| !it.derived && message.slot(it.id).value != Scalar::Absent).collect()
}

fn add(set: &mut BTreeSet<Vec<u8>>, value: &[u8]) {
    if set.len() < MAX_SECRETS && !set.contains(value) {
        set.insert(value.to_vec());
    }
}

impl Secrets {
    pub fn note_addresses(&mut self, transport: &Transport) {
        if let Transport::Tcp { a, b } | Transport::Udp { a, b } = transport {
            self.addresses.extend([a.ip(), b.ip()]);
        }
    }

    pub fn note_target(&mut self, target: &str) {
        if let Ok(Endpoint::Network(network)) = target.parse() {
            self.note_text(network.host.as_bytes());
        }
    }

    pub fn note_message(&mut self, spec: &Spec, message: &Message, request: Option<&Message>) {
        for rule in spec.replay.private_in(message, request) {
            for field in fields_of(spec, rule, message) {
                let Scalar::Bytes(span) = message.slot(field.id).value else { continue };
                let value = message.bytes(span);
                if field.display == Some(Display::Dotted) {
                    self.note_dotted(value);
                } else if field.ty == Type::Text {
                    for part in rule.parts_of(value) {
                        self.note_text(value[part].trim_ascii());
                    }
                }
            }
        }
    }

    fn note_dotted(&mut self, value: &[u8]) {
        // Runs of one or two values stand in any data by chance.
        if value.len() >= *LENGTHS.start() && value.iter().collect::<BTreeSet<_>>().len() > 2 {
            add(&mut self.dotted, value);
        }
        if let Some(&octets) = value.first_chunk::<4>()
            && octets != [0; 4]
            && self.addresses.len() < MAX_SECRETS
        {
            self.addresses.insert(octets.into());
        }
    }

    fn note_text(&mut self, text: &[u8]) {
        let before_port = text.split(|byte| *byte == b':').next().unwrap_or_default();
        let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"-._".contains(byte);
        let has_letter = before_port.iter().any(u8::is_ascii_alphabetic);
        if has_letter && before_port.iter().all(is_name) {
            add(&mut self.names, before_port);
        }
        for text in [text, before_port] {
            let has_word = text.iter().any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii());
            if has_word && LENGTHS.contains(&text.len()) {
                add(&mut self.texts, text);
            }
        }
    }

    pub fn needles(&self) -> Needles {
        let addresses = self.addresses.iter().take(MAX_SECRETS).map(IpAddr::to_string);
        let addresses = addresses.map(|text| format!(r"\b{}\b", literal(text.as_bytes())));
        let names = self.names.iter().map(|name| format!(r"//(?i:{})(?:[:/]|$)", literal(name)));
        Needles {
            addresses: any_of(addresses.chain(names).collect()),
            dotted: any_of(self.dotted.iter().map(|it| literal(it)).collect()),
            // In this order a longer text is tried before one that it starts with.
            texts: any_of(self.texts.iter().rev().map(|it| literal(it)).collect()),
        }
    }
}

fn literal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!(r"\x{byte:02x}")).collect()
}

fn any_of(patterns: Vec<String>) -> Option<Regex> {
    if patterns.is_empty() {
        return None;
    }
    RegexBuilder::new(&patterns.join("|")).unicode(false).size_limit(64 << 20).build().ok()
}
