//! Reads bytes as the device would before they leave: what they can do, and which limits they pass.

use std::sync::Arc;

use bumpalo::Bump;

use super::limits::{Breach, Ground, Measure, breach_of_limit, breaches_of_rules, measure};
use super::shadow::Shadow;
use crate::codec::{Framer, Piece, decode, decode_as_if};
use crate::expr::{Decoding, KindSet, Message};
use crate::model::effect::{Effect, Effects};
use crate::model::event::Side;
use crate::spec::{Limit, Manner, Spec};

/// What a step says of the bytes that it sends.
#[derive(Clone, Copy, Default)]
pub struct Intent<'a> {
    pub manner: Option<&'a Manner>,
    pub expect: Option<&'a KindSet>,
}

/// One frame, or the unfinished start of one.
pub struct Inspected {
    /// How it reads, and then how else it may read where the state is unknown.
    pub readings: Vec<Message>,
    pub effects: Effects,
    /// How many of the bytes lie up to its end. `None` when it is unfinished.
    pub end: Option<usize>,
    pub measures: Vec<Measure>,
    pub breaches: Vec<Breach>,
}

impl Inspected {
    pub fn message(&self) -> &Message {
        &self.readings[0]
    }

    pub fn well_formed(&self) -> impl Iterator<Item = &Message> {
        self.readings.iter().filter(|reading| reading.is_well_formed())
    }
}

#[derive(Clone)]
pub struct Guard {
    pub shadow: Shadow,
    /// The start of a frame that earlier bytes have left open.
    pub unfinished: Vec<u8>,
    /// The limits with `only_first` that have had their message.
    pub spent: Vec<usize>,
}

impl Guard {
    pub fn new(shadow: Shadow) -> Guard {
        Guard { shadow, unfinished: Vec::new(), spent: Vec::new() }
    }

    /// Gives each frame to `take`, and goes on as if the bytes had been sent.
    pub fn inspect(&mut self, bytes: &[u8], intent: Intent<'_>, mut take: impl FnMut(Inspected)) {
        let spec = Arc::clone(&self.shadow.spec);
        let mut framer = Framer::new(Side::Host, true);
        framer.push(&self.unfinished);
        framer.push(bytes);
        let mut message = Message::new(Side::Host);
        while let Some(piece) = framer.next(&spec, &mut message) {
            let frame = std::mem::replace(&mut message, Message::new(Side::Host));
            let mut inspected = match piece {
                Piece::Frame { .. } => self.judge(self.readings(frame), intent),
                Piece::Filler => unread(frame),
                Piece::Garbage(_) | Piece::TooLong(_) => self.judge(vec![frame], intent),
            };
            if !matches!(piece, Piece::Frame { flaw: None, .. }) {
                inspected.effects = inspected.effects.union(Effect::Motion.into());
            }
            if !matches!(piece, Piece::Filler) {
                self.pass(&inspected, intent);
            }
            inspected.end = Some(bytes.len().saturating_sub(framer.unfinished().len()));
            take(inspected);
        }
        self.unfinished = framer.unfinished().to_vec();
        if !framer.is_drained() {
            take(self.inspect_unfinished(framer, intent));
        }
    }

    /// For a message of which only some fields are known beforehand.
    pub fn inspect_sketch(&mut self, sketch: Message, intent: Intent<'_>) -> Inspected {
        let inspected = self.judge(vec![sketch], intent);
        self.pass(&inspected, intent);
        inspected
    }

    /// Some devices carry out an unfinished frame once the connection closes.
    fn inspect_unfinished(&self, mut framer: Framer, intent: Intent<'_>) -> Inspected {
        let mut message = Message::new(Side::Host);
        if let Some(Piece::Frame { .. }) = framer.finish(&self.shadow.spec, &mut message) {
            let readings = self.readings(message.clone());
            if readings[0].is_well_formed() {
                let inspected = self.judge(readings, intent);
                let effects = inspected.effects.union(Effect::Motion.into());
                return Inspected { effects, ..inspected };
            }
        }
        message.load(&self.unfinished);
        unread(message)
    }

    fn readings(&self, frame: Message) -> Vec<Message> {
        let (spec, arena) = (&self.shadow.spec, Bump::new());
        let env = self.shadow.env(&arena);
        let mut readings = vec![frame.clone()];
        decode(spec, &mut readings[0], env);
        for kind in spec.safety.told_by_state.iter() {
            let mut other = frame.clone();
            decode_as_if(spec, &mut other, env, kind);
            if other.is_well_formed() && readings.iter().all(|known| known.kind != other.kind) {
                readings.push(other);
            }
        }
        readings
    }

    fn judge(&self, readings: Vec<Message>, intent: Intent<'_>) -> Inspected {
        let spec = &self.shadow.spec;
        let meant = intent.manner.map_or(&[][..], |manner| &manner.breaks);
        let (mut effects, mut measures, mut breaches) = (Effects::READ_ONLY, vec![], vec![]);
        for reading in &readings {
            effects = effects.union(match spec.kind_of(reading) {
                Some(kind) if reading.is_well_formed() => kind.effects,
                _ => Effect::Motion.into(),
            });
            for found in measure(&self.shadow, reading) {
                if !self.spent.contains(&found.limit) {
                    breaches.extend(breach_of_limit(&spec.safety.limits[found.limit], found.value));
                    measures.push(found);
                }
            }
            if effects == Effects::READ_ONLY && expects_only_refusal(spec, intent) {
                // A read that is wrong on purpose, to see it refused, harms nothing.
                continue;
            }
            if reading.decoding != Decoding::Unknown {
                breaches.extend(breaches_of_rules(&self.shadow, reading, meant));
            } else if spec.safety.limits.iter().any(Limit::is_set) && !seeks_refusal(spec, intent) {
                let what = "it is no known message, so it cannot be held to the limits".to_owned();
                breaches.push(Breach { what, ground: Ground::Unknown });
            }
        }
        Inspected { readings, effects, end: None, measures, breaches }
    }

    fn pass(&mut self, inspected: &Inspected, intent: Intent<'_>) {
        for Measure { limit, .. } in &inspected.measures {
            if self.shadow.spec.safety.limits[*limit].only_first {
                self.spent.push(*limit);
            }
        }
        let others = inspected.readings[1..].iter().map(|reading| {
            let mut other = self.shadow.clone();
            other.send(reading, intent.expect);
            other
        });
        let others: Vec<Shadow> = others.collect();
        self.shadow.send(inspected.message(), intent.expect);
        for other in &others {
            self.shadow.join(other);
        }
    }
}

/// Bytes that are no message. The device may make anything of them.
fn unread(bytes: Message) -> Inspected {
    let (effects, readings) = (Effect::Motion.into(), vec![bytes]);
    Inspected { readings, effects, end: None, measures: Vec::new(), breaches: Vec::new() }
}

/// The step sends something that the device should not know, to see it refused.
fn seeks_refusal(spec: &Spec, intent: Intent<'_>) -> bool {
    let tolerated = intent.manner.map(|manner| &manner.tolerate);
    let mut kinds = intent.expect.into_iter().chain(tolerated).flat_map(KindSet::iter);
    kinds.any(|kind| spec.kind(kind).failure)
}

fn expects_only_refusal(spec: &Spec, intent: Intent<'_>) -> bool {
    intent.expect.is_some_and(|kinds| kinds.iter().all(|kind| spec.kind(kind).failure))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::{Definition, Profile, Purpose};

    fn effects(spec: &str, bytes: &[u8]) -> String {
        let spec = Definition::load(spec)
            .unwrap()
            .compile(&Profile::default(), Purpose::LiveTest)
            .unwrap();
        let (mut guard, mut effects) = (Guard::new(Shadow::fresh(&spec)), Effects::READ_ONLY);
        guard.shadow.forget();
        guard.inspect(bytes, Intent::default(), |inspected| {
            effects = effects.union(inspected.effects)
        });
        effects.to_string()
    }

    #[test]
    fn text_is_read_as_the_device_would() {
        for (bytes, expected) in [
            (&b"CH\rpg\r"[..], "read"),
            (b"PRhello\r", "write"),
            (b"PRhello\rMPX1Y2Z3\r", "write,motion"),
            (b"PRhello\nMH\r", "write,motion,operator"),
            (b"PRstop\x03\r", "write,motion"),
            (b"PG", "motion"),
            (b"PG1\r", "motion"),
            (b"\xff\xfa\rMPX1Y2Z3\r\xff\xf0PG\r", "motion"),
        ] {
            assert_eq!(effects("pcdmis", bytes), expected, "{}", bytes.escape_ascii());
        }
    }

    #[test]
    fn a_call_is_harmless_only_when_its_action_and_body_agree() {
        let call = |action: &str, operation: &str, ids: &str| {
            let body = format!(
                r#"<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><{operation} xmlns="http://tempuri.org/">{ids}</{operation}></Body></Envelope>"#
            );
            let action = format!("http://tempuri.org/ICIBaamInterface/{action}");
            let head = format!(
                "POST / HTTP/1.1\r\nContent-Type: text/xml\r\nSOAPAction: {action}\r\nContent-Length: {}",
                body.len()
            );
            effects("baam", format!("{head}\r\n\r\n{body}").as_bytes())
        };
        let [global, both] =
            ["<commandID>150</commandID>", "<commandID>150</commandID><commandID>0</commandID>"];
        assert_eq!(call("GetValue", "GetValue", global), "read");
        assert_eq!(call("SetValue", "SetValue", global), "write");
        assert_eq!(call("SetValue", "GetValue", global), "motion");
        assert_eq!(call("SetValue", "SetValue", both), "motion");
    }
}
