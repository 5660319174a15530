//! What a redacted copy still holds, read from the copy itself.

use std::collections::{BTreeMap, BTreeSet};

use super::secrets::Needles;
use super::source::Follower;
use crate::codec::field_text;
use crate::expr::{Message, Scalar, Type};
use crate::judge::{Observed, Passage};
use crate::model::escape::escape_clipped;
use crate::model::event::Place;
use crate::monitor::Sighting;
use crate::spec::{Framing, Spec};

const SAMPLES: usize = 3;
const MAX_HEADERS: usize = 32;

pub struct Remains {
    /// By the name of a field of free text: its first few different values.
    pub texts: BTreeMap<String, Vec<String>>,
    /// The names of the other fields.
    pub values: BTreeSet<String>,
    pub http_headers: BTreeSet<String>,
    /// Messages whose fields could not be told apart.
    pub malformed: Option<Count>,
    /// Messages that hold, somewhere else, a value that was replaced in its own field.
    pub leftovers: Option<Count>,
    needles: Needles,
}

#[derive(Clone, Copy)]
pub struct Count {
    pub messages: u64,
    pub first: Place,
}

fn count(count: &mut Option<Count>, message: &Message) {
    count.get_or_insert(Count { messages: 0, first: message.place }).messages += 1;
}

impl Remains {
    pub(super) fn new(needles: Needles) -> Remains {
        Remains {
            texts: BTreeMap::new(),
            values: BTreeSet::new(),
            http_headers: BTreeSet::new(),
            malformed: None,
            leftovers: None,
            needles,
        }
    }

    fn note_fields(&mut self, spec: &Spec, message: &Message, request: Option<&Message>) {
        let Some(kind) = spec.kind_of(message) else { return };
        let rules = spec.replay.private_in(message, request);
        for field in kind.telling_fields() {
            let mut whole = rules.iter().filter(|rule| rule.pattern.is_none());
            let is_replaced = whole.any(|rule| rule.messages.fields.contains(&field.id));
            match message.slot(field.id).value {
                _ if is_replaced || field.derived => {}
                Scalar::Absent => {}
                Scalar::Bytes(span) if span.range().is_empty() => {}
                Scalar::Bytes(_) if field.ty == Type::Text && field.choices.is_empty() => {
                    let samples = self.texts.entry(field.name.clone()).or_default();
                    if samples.len() < SAMPLES
                        && let Some(text) = field_text(message, field)
                        && !samples.contains(&text)
                    {
                        samples.push(text);
                    }
                }
                _ if self.values.contains(&field.name) => {}
                _ => drop(self.values.insert(field.name.clone())),
            }
        }
    }

    fn note_headers(&mut self, message: &Message) {
        let lines = message.wire().split(|byte| *byte == b'\n').skip(1).map(<[u8]>::trim_ascii);
        for line in lines.take_while(|line| !line.is_empty()) {
            let name = line.split(|byte| *byte == b':').next().unwrap_or_default();
            if self.http_headers.len() < MAX_HEADERS {
                self.http_headers.insert(escape_clipped(name, 40));
            }
        }
    }
}

impl Follower for Remains {
    fn passage(&mut self, _: Passage) {}

    fn observed(&mut self, Observed { spec, sighting, .. }: Observed) {
        let Sighting::Message { message, request } = sighting else { return };
        let Needles { addresses, dotted, texts } = &self.needles;
        // The buffer also holds what was decoded from the frame, such as a compressed body.
        if [addresses, dotted, texts].into_iter().flatten().any(|it| it.is_match(&message.buffer)) {
            count(&mut self.leftovers, &message);
        }
        if !message.is_well_formed() {
            count(&mut self.malformed, &message);
        }
        if matches!(spec.framing[message.from], Framing::Http) {
            self.note_headers(&message);
        }
        self.note_fields(&spec, &message, request.as_deref());
    }
}
