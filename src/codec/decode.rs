//! Finds the most specific message of a spec that a frame is, and reads its fields.

use super::soap::{Envelope, Refusal};
use super::{binary, http, text};
use crate::expr::{Decoding, Env, FieldId, KindId, Message, Role, Scalar, Stored, Value};
use crate::model::event::Side;
use crate::spec::{Encoding, Kind, Soap, Spec};

/// Decodes a frame that was just loaded. `env` supplies the state that instances may read.
#[inline]
pub fn decode(spec: &Spec, message: &mut Message, env: Env<'_>) {
    decode_with(Decoder::new(spec, env), message);
}

/// The same, but it leaves out the special cases that change nothing but the name.
#[inline]
pub fn decode_for_rules(spec: &Spec, message: &mut Message, env: Env<'_>) {
    decode_with(Decoder { skips_mere_names: true, ..Decoder::new(spec, env) }, message);
}

/// The name of a message, even if `decode_for_rules` has not looked for it.
pub fn full_name<'a>(spec: &'a Spec, message: &Message, env: Env<'_>) -> &'a str {
    let decoder = Decoder::new(spec, env);
    let cases = spec.kind_of(message).into_iter().flat_map(|kind| &kind.children);
    let mut names = cases.map(|id| spec.kind(*id)).filter(|case| case.is_mere_name);
    match names.find(|case| message.is_well_formed() && decoder.applies(case, message)) {
        Some(case) => &case.name,
        None => super::message_name(spec, message),
    }
}

/// The first frame in the bytes, as it reads with no state known.
pub fn read_frame(spec: &Spec, side: crate::model::event::Side, bytes: &[u8]) -> Option<Message> {
    let (mut framer, mut message) = (super::Framer::new(side, true), Message::new(side));
    framer.push(bytes);
    let piece = framer.next(spec, &mut message).or_else(|| framer.finish(spec, &mut message))?;
    decode(spec, &mut message, Env::empty(&bumpalo::Bump::new()));
    matches!(piece, super::Piece::Frame { .. }).then_some(message)
}

/// The same, but an unknown value does not keep the frame from being `kind`.
pub fn decode_as_if(spec: &Spec, message: &mut Message, env: Env<'_>, kind: KindId) {
    decode_with(Decoder { assumed: Some(kind), ..Decoder::new(spec, env) }, message);
}

#[inline]
fn decode_with(mut decoder: Decoder<'_>, message: &mut Message) {
    let spec = decoder.spec;
    let found = decoder.descend(&spec.roots, message);
    match decoder.near_miss {
        Some((kind, at)) if !found => {
            message.kind = Some(kind);
            message.malformed(
                at..message.content_end,
                format!("it starts as {} does", spec.kind(kind).name),
            );
        }
        _ if found && message.decoding != Decoding::Malformed => {
            message.decoding = Decoding::WellFormed
        }
        _ => {}
    }
}

/// Tries the special cases of a reply that depend on its request.
#[inline]
pub fn refine(spec: &Spec, reply: &mut Message, request: &Message, env: Env<'_>) {
    let candidates = spec.kind_of(reply).map_or(&[][..], |kind| &kind.answer_children);
    if !candidates.is_empty() && reply.is_well_formed() {
        let (general, mut env) = (reply.kind, env);
        env.messages[Role::Request as usize] = Some(request);
        if !Decoder::new(spec, env).descend(candidates, reply) {
            reply.kind = general;
        }
    }
}

/// An environment in which a message's own fields go by their bare names.
#[inline]
pub fn within<'a>(env: Env<'a>, message: &'a Message) -> Env<'a> {
    let mut env = env;
    env.messages[Role::Message as usize] = Some(message);
    env
}

struct Decoder<'a> {
    spec: &'a Spec,
    env: Env<'a>,
    /// Parsed once, by the first message that needs it.
    envelope: Option<Result<Envelope<'a>, Refusal>>,
    /// The first text message whose opening words matched, and where it stopped matching.
    near_miss: Option<(KindId, usize)>,
    /// This message, and those that it extends, get the benefit of the doubt.
    assumed: Option<KindId>,
    skips_mere_names: bool,
}

impl<'a> Decoder<'a> {
    #[inline]
    fn new(spec: &'a Spec, env: Env<'a>) -> Decoder<'a> {
        Decoder {
            spec,
            env,
            envelope: None,
            near_miss: None,
            assumed: None,
            skips_mere_names: false,
        }
    }

    /// Whether the frame is one of the candidates, well formed or not.
    fn descend(&mut self, candidates: &[KindId], message: &mut Message) -> bool {
        for id in candidates {
            let kind = self.spec.kind(*id);
            if self.skips_mere_names && kind.is_mere_name {
                continue;
            }
            // An including file must not pass off a known command's variant as a harmless message of its own.
            if message.from == Side::Host
                && self.near_miss.is_some_and(|(miss, _)| self.spec.kind(miss).layer < kind.layer)
            {
                return false;
            }
            let cursor = message.cursor;
            let fits = self.applies(kind, message)
                || self.assumed.is_some() && self.may_apply(kind, message);
            if !fits {
                continue;
            }
            let Some(whole) = self.read(*id, kind, message) else { continue };
            if !kind.is_abstract || !matches!(kind.encoding, Encoding::Nothing) {
                message.kind = Some(*id);
            }
            if !whole {
                return true;
            }
            if !kind.instances.is_empty() {
                self.derive(kind, message);
            }
            if !kind.children.is_empty() && self.descend(&kind.children, message) {
                return true;
            }
            if !kind.is_abstract {
                if let Encoding::Binary(fields) = &kind.encoding {
                    binary::check_end(fields, message);
                }
                return true;
            }
            message.cursor = cursor;
        }
        false
    }

    #[inline]
    fn applies(&self, kind: &Kind, message: &Message) -> bool {
        let has = |(field, values): &(FieldId, Vec<Stored>)| match message.slot(*field).value {
            Scalar::Int(number) => values.iter().any(|wanted| match wanted {
                Stored::Int(wanted) => *wanted == number,
                _ => self.is_equal(message, *field, wanted),
            }),
            _ => values.iter().any(|wanted| self.is_equal(message, *field, wanted)),
        };
        kind.from.is_none_or(|side| side == message.from)
            && kind.datagram == message.datagram
            && kind.matches.iter().all(has)
            && kind.answers.as_ref().is_none_or(|requests| {
                self.env.message(Role::Request).is_some_and(|request| requests.holds(request))
            })
            && kind.when.as_ref().is_none_or(|when| when.holds(&within(self.env, message)))
    }

    #[cold]
    fn may_apply(&self, kind: &Kind, message: &Message) -> bool {
        let mut assumed = self.assumed.into_iter().flat_map(|id| self.spec.lineage(id));
        let may_have = |(field, values): &(FieldId, Vec<Stored>)| {
            message.slot(*field).value == Scalar::Absent
                || values.iter().any(|wanted| self.is_equal(message, *field, wanted))
        };
        let truth = kind.when.as_ref().and_then(|when| when.node.test(&within(self.env, message)));
        assumed.any(|assumed| std::ptr::eq(assumed, kind))
            && kind.matches.iter().all(may_have)
            && truth != Some(false)
    }

    #[inline(never)]
    fn is_equal(&self, message: &Message, field: FieldId, wanted: &Stored) -> bool {
        message.field(field, self.env.arena).equals(wanted.value(self.env.arena)) == Some(true)
    }

    /// `None` when the frame is not this message, and `Some(false)` when it is but cannot be read to its end.
    #[inline(always)]
    fn read(&mut self, id: KindId, kind: &Kind, message: &mut Message) -> Option<bool> {
        match &kind.encoding {
            Encoding::Nothing => Some(true),
            Encoding::Binary(fields) => {
                Some(binary::read(self.spec, &kind.fixed_start, fields, message, &self.env))
            }
            Encoding::Http(layout) => {
                http::read(layout, message);
                Some(true)
            }
            Encoding::Text(parts) => match text::read(parts, kind.any_case, message) {
                Ok(()) => Some(true),
                Err(matched_to) => {
                    if matched_to > message.cursor {
                        self.near_miss.get_or_insert((id, matched_to));
                    }
                    None
                }
            },
            Encoding::Soap(soap) => self.read_soap(soap, message),
        }
    }

    #[inline(never)]
    fn read_soap(&mut self, soap: &Soap, message: &mut Message) -> Option<bool> {
        match self.envelope.get_or_insert_with(|| Envelope::parse(message, self.env.arena)) {
            Ok(envelope) => envelope.read(soap, message),
            Err(Refusal::PastLimit(limit)) => {
                message.past_limit = Some(limit);
                None
            }
            Err(Refusal::Wrong(problem)) => {
                message.problem = Some(problem.clone());
                None
            }
        }
    }

    #[inline(never)]
    fn derive(&self, kind: &Kind, message: &mut Message) {
        for (field, expr) in &kind.instances {
            let arena = self.env.arena;
            let value = match expr.eval(&within(self.env, message)) {
                Value::Bool(value) => Scalar::Bool(value),
                Value::Int(value) => Scalar::Int(value),
                Value::Huge(value) => Scalar::Huge(value),
                Value::Float(value) => Scalar::Float(value),
                Value::Bytes(bytes) => {
                    let copy = arena.alloc_slice_copy(bytes);
                    Scalar::Bytes(message.append(copy))
                }
                Value::Unknown | Value::List(_) => Scalar::Absent,
            };
            message.set(*field, value, 0..0);
        }
    }
}
