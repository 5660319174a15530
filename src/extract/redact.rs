//! Replaces addresses, names, notes and private fields by stand-ins of the same length.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::ops::Range;

use memchr::memmem;
use regex::bytes::Regex;

use super::pseudonyms::Pseudonyms;
use super::secrets::{Needles, Secrets, fields_of};
use crate::codec::splice;
use crate::expr::{Message, Scalar, Type};
use crate::model::event::{Mishap, Notice, RecordingInfo, Side, Transport};
use crate::spec::{Display, Encoding, Field, Framing, Private, Spec};

const SERIAL_NAME: &str = "line";

/// What was done, for the user to read.
#[derive(Default)]
pub struct Replaced {
    pub addresses: usize,
    pub serial_ports: usize,
    pub had_note: bool,
    /// By the name of a field: in how many messages.
    pub fields: BTreeMap<String, u64>,
    /// Private values in a body that is compressed or cut up, where they cannot be replaced.
    pub out_of_reach: u64,
    /// Bytes that belong to no message, besides blanks and line ends.
    pub unframed_bytes: u64,
}

/// New bytes for a range of a message's buffer.
type Edit = (Range<usize>, Vec<u8>);

pub struct Redactor {
    pseudonyms: Pseudonyms,
    needles: Needles,
    serial_ports: Vec<String>,
    replaced: Replaced,
}

impl Redactor {
    pub fn new(secrets: &Secrets) -> Redactor {
        Redactor {
            pseudonyms: Pseudonyms::avoiding(secrets.addresses.clone()),
            needles: secrets.needles(),
            serial_ports: Vec::new(),
            replaced: Replaced::default(),
        }
    }

    pub fn needles(&self) -> Needles {
        self.needles.clone()
    }

    pub fn finish(self) -> Replaced {
        let (addresses, serial_ports) = (self.pseudonyms.addresses(), self.serial_ports.len());
        Replaced { addresses, serial_ports, ..self.replaced }
    }

    pub fn header(&mut self, info: &mut RecordingInfo) {
        info.redacted = true;
        self.replaced.had_note = info.note.take().is_some();
        info.target = match info.device_port {
            Some(port) => format!("tcp://device:{port}"),
            None => format!("serial:{SERIAL_NAME}"),
        };
    }

    pub fn notice(&mut self, notice: &mut Notice) {
        if let Notice::Mishap { what, .. } = notice
            && let Mishap::Unplugged { port } | Mishap::Reopened { port } = what
        {
            *port = SERIAL_NAME.to_owned();
        }
    }

    pub fn transport(&mut self, transport: &Transport) -> Transport {
        let mut end =
            |it: &SocketAddr| SocketAddr::new(self.pseudonyms.address(it.ip()), it.port());
        match transport {
            Transport::Tcp { a, b } => Transport::Tcp { a: end(a), b: end(b) },
            Transport::Udp { a, b } => Transport::Udp { a: end(a), b: end(b) },
            Transport::Serial { name } => {
                let known = self.serial_ports.iter().position(|known| known == name);
                let index = known.unwrap_or_else(|| {
                    self.serial_ports.push(name.clone());
                    self.serial_ports.len() - 1
                });
                Transport::Serial { name: format!("{SERIAL_NAME}{}", index + 1) }
            }
        }
    }

    pub fn unframed(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.replaced.unframed_bytes += bytes.trim_ascii().len() as u64;
        let mut edits = self.addresses_in(bytes, 0..bytes.len());
        edits.extend(self.texts_in(bytes, 0..bytes.len()));
        edited(bytes, edits)
    }

    pub fn message(
        &mut self,
        spec: &Spec,
        message: &Message,
        request: Option<&Message>,
    ) -> Vec<u8> {
        // The head and the body of HTTP are changed as they were sent. Other frames are built anew.
        let is_rebuilt = message.is_well_formed()
            && !message.is_damaged
            && !matches!(spec.framing[message.from], Framing::Http);
        let within = if is_rebuilt {
            message.content_start..message.content_end
        } else {
            0..message.wire_size
        };
        let buffer = &message.buffer;
        let mut edits = self.addresses_in(buffer, within.clone());
        edits.extend(self.echoes_in(spec, message, within.clone()));
        for rule in spec.replay.private_in(message, request) {
            if rule.messages.fields.is_empty() {
                edits.extend(self.parts(rule, buffer, within.clone()));
            }
            for field in fields_of(spec, rule, message) {
                match self.field(spec, message, rule, field, &within) {
                    Some(found) if found.is_empty() => {}
                    Some(found) => {
                        *self.replaced.fields.entry(field.name.clone()).or_default() += 1;
                        edits.extend(found);
                    }
                    None => self.replaced.out_of_reach += 1,
                }
            }
        }
        if edits.is_empty() {
            return message.wire().to_vec();
        }
        let content = edited(buffer, edits)[within.clone()].to_vec();
        if is_rebuilt { splice(spec, message, vec![(within, content)]) } else { content }
    }

    /// `None` when the value stands nowhere in the bytes that were sent.
    fn field(
        &mut self,
        spec: &Spec,
        message: &Message,
        rule: &Private,
        field: &Field,
        within: &Range<usize>,
    ) -> Option<Vec<Edit>> {
        let (slot, buffer) = (message.slot(field.id), &message.buffer);
        let value = if let Scalar::Bytes(span) = slot.value { message.bytes(span) } else { &[] };
        if field.ty == Type::Text
            && let Some(edit) = self.in_utf_16(rule, value, buffer, within)
        {
            return Some(vec![edit]);
        }
        let mut at = slot.wire.range();
        if at.is_empty() {
            return value.is_empty().then(Vec::new);
        }
        if at.start < within.start || at.end > within.end {
            // The body came in chunks, and the field's place is in the joined one.
            let start = within.start + memmem::find(&buffer[within.clone()], &buffer[at.clone()])?;
            at = start..start + at.len();
        }
        Some(if field.display == Some(Display::Dotted) {
            vec![(at.clone(), self.pseudonyms.dotted(&buffer[at]))]
        } else if field.ty == Type::Text || !is_binary(spec, message) {
            self.parts(rule, buffer, at)
        } else {
            vec![(at.clone(), self.pseudonyms.bytes(&buffer[at]))]
        })
    }

    fn parts(&mut self, rule: &Private, buffer: &[u8], at: Range<usize>) -> Vec<Edit> {
        let mut edits = Vec::new();
        for part in rule.parts_of(&buffer[at.clone()]) {
            let part = at.start + part.start..at.start + part.end;
            edits.push((part.clone(), self.pseudonyms.text(&buffer[part])));
        }
        edits
    }

    fn in_utf_16(
        &mut self,
        rule: &Private,
        value: &[u8],
        buffer: &[u8],
        within: &Range<usize>,
    ) -> Option<Edit> {
        let text = str::from_utf8(value).ok()?;
        // A single letter and a zero stand side by side in many a frame.
        text.chars().nth(1)?;
        [u16::to_le_bytes, u16::to_be_bytes].into_iter().find_map(|bytes_of| {
            let wide = |text: &str| text.encode_utf16().flat_map(bytes_of).collect::<Vec<u8>>();
            let start = within.start + memmem::find(&buffer[within.clone()], &wide(text))?;
            let stand_in = edited(value, self.parts(rule, value, 0..value.len()));
            let stand_in = wide(&String::from_utf8_lossy(&stand_in));
            (stand_in.len() == wide(text).len()).then(|| (start..start + stand_in.len(), stand_in))
        })
    }

    /// Private texts that stand outside their fields, as in an error that quotes one.
    ///
    /// A sound message of the host is left alone: a comment may read like a command, and a command
    /// that is changed would move a machine elsewhere in a replay.
    fn echoes_in(&mut self, spec: &Spec, message: &Message, within: Range<usize>) -> Vec<Edit> {
        let mut edits = Vec::new();
        match spec.kind_of(message) {
            Some(_) if message.is_well_formed() && message.from == Side::Host => {}
            Some(kind) if message.is_well_formed() => {
                for field in kind.telling_fields() {
                    let at = message.slot(field.id).wire.range();
                    let is_sent = within.start <= at.start && at.end <= within.end;
                    if field.ty == Type::Text && field.choices.is_empty() && is_sent {
                        edits.extend(self.texts_in(&message.buffer, at));
                    }
                }
            }
            _ => edits = self.texts_in(&message.buffer, within),
        }
        edits
    }

    fn addresses_in(&mut self, buffer: &[u8], within: Range<usize>) -> Vec<Edit> {
        let mut edits = Vec::new();
        for at in matches(self.needles.addresses.as_ref(), buffer, &within) {
            edits.push((at.clone(), self.pseudonyms.text(&buffer[at])));
        }
        for at in matches(self.needles.dotted.as_ref(), buffer, &within) {
            edits.push((at.clone(), self.pseudonyms.dotted(&buffer[at])));
        }
        edits
    }

    fn texts_in(&mut self, buffer: &[u8], within: Range<usize>) -> Vec<Edit> {
        let found = matches(self.needles.texts.as_ref(), buffer, &within);
        found.into_iter().map(|at| (at.clone(), self.pseudonyms.text(&buffer[at]))).collect()
    }
}

fn matches(needle: Option<&Regex>, buffer: &[u8], within: &Range<usize>) -> Vec<Range<usize>> {
    let found = needle.into_iter().flat_map(|needle| needle.find_iter(&buffer[within.clone()]));
    found.map(|it| within.start + it.start()..within.start + it.end()).collect()
}

/// Each edit is as long as what it replaces. Where two overlap, the later one holds.
fn edited(bytes: &[u8], edits: Vec<Edit>) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (at, new) in edits {
        bytes.splice(at, new);
    }
    bytes
}

fn is_binary(spec: &Spec, message: &Message) -> bool {
    let mut lineage = message.kind.into_iter().flat_map(|id| spec.lineage(id));
    lineage.any(|kind| matches!(kind.encoding, Encoding::Binary(_)))
}
