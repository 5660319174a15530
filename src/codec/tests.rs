//! Decoding undoes encoding, for every message of every built-in spec.

use std::sync::{Arc, LazyLock};

use bumpalo::Bump;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRng};

use super::*;
use crate::expr::{Env, FieldId, KindId, Message, Stored};
use crate::model::event::Side;
use crate::spec::{
    BUILT_IN, BinaryField, BinaryType, Definition, Encoding, Kind, Profile, Purpose, Size,
    SoapType, Spec, TextPart, TextType, compile_all,
};

/// With the parameters that some messages exist only with.
static SPECS: LazyLock<Vec<Arc<Spec>>> = LazyLock::new(|| {
    let definitions = BUILT_IN.iter().map(|built_in| Definition::of(built_in).unwrap());
    let mut profile = Profile::default();
    profile.set("idle_channel=2").unwrap();
    compile_all(&definitions.collect::<Vec<_>>(), &profile, Purpose::Capture).unwrap()
});

/// Values that a message's condition needs, as message, field and value. Its special cases inherit them.
const PINNED: &[(&str, &str, &str)] = &[
    ("call", "content_type", "text/xml"),
    ("set_global", "id", "150"),
    ("interim", "status", "100"),
    ("interim", "body", ""),
    ("response", "status", "200"),
    ("ams", "flags", "4"),
    ("notified_value", "sample_count", "1"),
    ("notified_values", "stamp_count", "0"),
    ("ads_response", "flags", "5"),
    ("result", "result", "0"),
    ("refusal", "result", "1793"),
    ("variable_request", "group", "1188609"),
    ("variable_request", "command", "9"),
    ("write_idle_text", "group", "1188610"),
    ("write_idle_text", "offset", "74"),
    ("write_idle_text", "name", "V.G.SERVICE.RESPONSE"),
    ("write_idle_state", "group", "1188610"),
    ("write_idle_state", "offset", "74"),
    ("write_idle_state", "name", "V.G.SERVICE.RESPONSE_STATE"),
    ("write_response", "offset", "74"),
    ("write_response", "name", "V.G.SERVICE.RESPONSE"),
    ("write_response_state", "offset", "74"),
    ("write_response_state", "name", "V.G.SERVICE.RESPONSE_STATE"),
    ("gcode_block", "gcode", "N10 G1 X2.5"),
];

/// The request, and the variable that it names, of replies that are told apart by it.
const ASKED: &[(&str, &str, &str)] = &[
    ("request_state", "read_variable", "V.G.SERVICE.REQUEST_STATE"),
    ("response_state", "read_variable", "V.G.SERVICE.RESPONSE_STATE"),
    ("text_value", "read_variable", "V.G.SERVICE.REQUEST"),
    ("uuid", "read_variable", "V.G.SERVICE.UUID"),
    ("variable_description", "get_handle", "V.G.SERVICE.UUID"),
    ("variable_handle", "get_handle", "V.G.SERVICE.UUID"),
];

type Values = Vec<(FieldId, Stored)>;

#[derive(Debug)]
struct Dice(TestRng);

impl Dice {
    fn roll(&mut self) -> u64 {
        self.0.next_u64()
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.roll() as usize % items.len()].clone()
    }

    fn text(&mut self, letters: &str) -> Stored {
        let letters: Vec<char> = letters.chars().collect();
        Stored::text(&(0..1 + self.roll() % 12).map(|_| self.pick(&letters)).collect::<String>())
    }

    /// Exact in an f32, and in six decimals.
    fn number(&mut self) -> Stored {
        Stored::Float(f64::from(self.roll() as i16) / 8.0)
    }

    fn binary(&mut self, field: &BinaryField, arena: &Bump) -> Stored {
        let size_of = |size: &Size| match size {
            Size::Fixed(size) => *size,
            Size::Computed(size) => size.eval(&Env::empty(arena)).int().unwrap() as usize,
            Size::Rest | Size::ThroughNul | Size::OfFields => 7,
        };
        let size = size_of(&field.size);
        let mut item = || match field.ty {
            BinaryType::Unsigned => {
                Stored::Int((self.roll() >> (64 - 8 * size).max(1)).max(10) as i64)
            }
            BinaryType::Signed => Stored::Int(self.roll() as i64 >> (64 - 8 * size)),
            BinaryType::Float => self.number(),
            BinaryType::Bool => Stored::Bool(self.pick(&[true, false])),
            BinaryType::Bytes => Stored::Bytes((0..size).map(|_| self.roll() as u8).collect()),
            BinaryType::Text { .. } => self.text("aZ 0\r€ß"),
        };
        match &field.repeat {
            Some(count) => Stored::List((0..size_of(count)).map(|_| item()).collect()),
            None => item(),
        }
    }

    /// For the fields that one message adds to those that it extends.
    fn values(&mut self, kind: &Kind) -> Values {
        match &kind.encoding {
            Encoding::Nothing => Vec::new(),
            Encoding::Text(parts) => {
                let value = |part: &TextPart| {
                    let TextPart::Field { id, ty, .. } = part else { return None };
                    Some((
                        *id,
                        match ty {
                            TextType::Decimal | TextType::Number => self.number(),
                            TextType::Integer => Stored::Int(self.roll() as i64),
                            TextType::Text => self.text("aZ 0,ß"),
                            TextType::Choice(choices) => Stored::text(&self.pick(choices)),
                        },
                    ))
                };
                parts.iter().filter_map(value).collect()
            }
            Encoding::Binary(fields) => {
                let free = fields.iter().filter(|field| field.filled.is_none());
                free.filter_map(|field| Some((field.id?, self.binary(field, &Bump::new()))))
                    .collect()
            }
            Encoding::Http(http) => {
                let headers = http.headers.iter().map(|(id, _)| id);
                let fields = http.start.iter().chain(headers).chain([&http.body]);
                fields.map(|id| (*id, self.text("aZ/0"))).collect()
            }
            Encoding::Soap(soap) => {
                let value = |field: &crate::spec::SoapField| match field.ty {
                    SoapType::Integer => (field.id, Stored::Int((self.roll() as i32).into())),
                    SoapType::Text | SoapType::Content => (field.id, self.text("a <&>\"'\r\nß]")),
                };
                soap.fields.iter().map(value).collect()
            }
        }
    }
}

fn field_named(spec: &Spec, name: &str) -> FieldId {
    FieldId(spec.field_names.iter().position(|known| known == name).unwrap())
}

/// Of two values for one field, the first counts.
fn arbitrary(spec: &Spec, id: KindId, dice: &mut Dice) -> Values {
    let mut values = Values::new();
    for kind in spec.lineage(id) {
        let pinned = PINNED.iter().filter(|(message, ..)| *message == kind.name);
        values.extend(pinned.map(|(_, field, text)| {
            (field_named(spec, field), text.parse().map_or(Stored::text(text), Stored::Int))
        }));
        values.extend(kind.matches.iter().map(|(field, allowed)| (*field, dice.pick(allowed))));
        values.extend(dice.values(kind));
    }
    values.sort_by_key(|(field, _)| field.0);
    values.dedup_by_key(|(field, _)| *field);
    values.retain(|(field, _)| spec.kind(id).field(*field).is_some_and(|it| !it.superseded));
    values
}

fn there_and_back(spec: &Spec, id: KindId, values: &Values) -> Message {
    let (kind, arena) = (spec.kind(id), Bump::new());
    let bytes = encode(spec, id, values, Env::empty(&arena)).unwrap();
    let mut message = Message::new(kind.from.unwrap_or(Side::Host));
    if kind.datagram {
        message.load(&bytes);
        message.datagram = true;
    } else {
        let mut framer = Framer::at_start(message.from);
        framer.push(&bytes);
        let piece = framer.next(spec, &mut message);
        assert_eq!(piece, Some(Piece::Frame { flaw: None, doubtful: false }), "{}", kind.name);
    }
    assert_eq!(message.wire(), bytes, "{}", kind.name);
    decode(spec, &mut message, Env::empty(&arena));
    message
}

fn request_for(spec: &Spec, reply: &Kind, dice: &mut Dice) -> Option<Message> {
    let (_, request, variable) = ASKED.iter().find(|(name, ..)| *name == reply.name)?;
    let id = KindId(spec.kinds.iter().position(|kind| kind.name == *request)?);
    let by_name = spec.kind(id).matches.iter().map(|(field, allowed)| (*field, allowed[0].clone()));
    let mut named: Values = by_name.collect();
    named.push((field_named(spec, "name"), Stored::text(variable)));
    if reply.name == "variable_description" {
        named.insert(0, (field_named(spec, "offset"), Stored::Int(0x4C)));
    }
    named.extend(arbitrary(spec, id, dice));
    Some(there_and_back(spec, id, &named))
}

fn is_conditional(spec: &Spec, id: KindId, field: FieldId) -> bool {
    spec.lineage(id).any(|kind| {
        matches!(&kind.encoding, Encoding::Binary(fields)
            if fields.iter().any(|it| it.id == Some(field) && it.condition.is_some()))
    })
}

fn round_trip(spec: &Spec, id: KindId, dice: &mut Dice) {
    let (kind, arena) = (spec.kind(id), Bump::new());
    let mut values = arbitrary(spec, id, dice);
    if spec.lineage(id).any(|kind| matches!(kind.encoding, Encoding::Soap(_))) {
        values.retain(|(field, _)| spec.field_names[field.0] != "body");
    }
    let mut message = there_and_back(spec, id, &values);
    if let Some(request) = request_for(spec, kind, dice) {
        refine(spec, &mut message, &request, Env::empty(&arena));
    }
    let name = &kind.name;
    assert!(message.is_well_formed(), "{name}: {:?}", message.problem);
    let mut lineage = spec.lineage(message.kind.unwrap());
    assert!(lineage.any(|it| it.name == *name), "{name} read as {}", message_name(spec, &message));
    for (field, value) in &values {
        let read = message.field(*field, &arena);
        if read.is_known() || !is_conditional(spec, id, *field) {
            assert_eq!(read, value.value(&arena), "{name}.{}", spec.field_names[field.0]);
        }
    }
    assert_eq!(patch(spec, &message, &values), message.wire(), "{name}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn decoding_undoes_encoding(mut dice in Just(()).prop_perturb(|(), rng| Dice(rng))) {
        for spec in &*SPECS {
            let concrete = (0..spec.kinds.len()).map(KindId).filter(|id| !spec.kind(*id).is_abstract);
            concrete.for_each(|id| round_trip(spec, id, &mut dice));
        }
    }
}
