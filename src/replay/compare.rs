//! Compares a message with the recorded one, field by field.

use bumpalo::Bump;

use super::meaning::describe;
use crate::codec::field_text;
use crate::expr::{Env, FieldId, Message, Value, is_within};
use crate::spec::{Field, Spec};

/// The field of a mismatch that is about the message as a whole.
pub const WHOLE: &str = "message";

/// One way in which two messages differ.
#[derive(Clone, Debug, PartialEq)]
pub struct Mismatch {
    pub field: String,
    pub recorded: String,
    pub replayed: String,
    /// The same thing is said in another format or in other words.
    pub is_slight: bool,
    /// How far two numbers in this field may differ.
    pub tolerance: f64,
}

impl Mismatch {
    pub fn new(field: &str, recorded: String, replayed: String) -> Mismatch {
        Mismatch { field: field.to_owned(), recorded, replayed, is_slight: false, tolerance: 0.0 }
    }

    pub fn in_field(field: &Field, recorded: &Message, replayed: &Message) -> Mismatch {
        let shown = |message| field_text(message, field).unwrap_or_else(|| "absent".to_owned());
        Mismatch::new(&field.name, shown(recorded), shown(replayed))
    }
}

/// What may differ in the replies to one request.
#[derive(Clone, Default)]
pub struct Leeway {
    /// Each field that is not compared, with the index of the rule that says so.
    volatile: Vec<(FieldId, usize)>,
    measured: Vec<(FieldId, f64)>,
}

impl Leeway {
    /// `env` has the state at the moment at which the request is sent.
    pub fn of(spec: &Spec, request: &Message, env: Env<'_>) -> Leeway {
        let (env, mut leeway) = (env.about(request, None), Leeway::default());
        for (index, rule) in spec.replay.volatile.iter().enumerate() {
            if rule.requests.selects(request, &env) {
                leeway.volatile.extend(rule.requests.fields.iter().map(|field| (*field, index)));
            }
        }
        for rule in spec.replay.measured.iter().filter(|rule| rule.messages.selects(request, &env))
        {
            let within = rule.within.eval(&env).float().unwrap_or_default();
            leeway.measured.extend(rule.messages.fields.iter().map(|field| (*field, within)));
        }
        leeway
    }

    /// The same, but with every field compared that the spec has a name for leaving out.
    pub fn without_named(&self, spec: &Spec) -> Leeway {
        let mut leeway = self.clone();
        leeway.volatile.retain(|(_, rule)| spec.replay.volatile[*rule].about.is_none());
        leeway
    }

    /// What the spec calls the values of this reply that are not compared.
    pub fn left_out<'a>(&self, spec: &'a Spec, reply: &Message) -> Option<&'a str> {
        let kind = spec.kind_of(reply)?;
        let held = self.volatile.iter().filter(|(field, _)| kind.field(*field).is_some());
        held.filter_map(|(_, rule)| spec.replay.volatile[*rule].about.as_deref()).next()
    }

    fn is_volatile(&self, field: FieldId) -> bool {
        self.volatile.iter().any(|(volatile, _)| *volatile == field)
    }

    fn tolerance(&self, spec: &Spec, field: FieldId) -> f64 {
        let all = self.measured.iter().chain(&spec.replay.tolerances);
        all.filter(|(id, _)| *id == field).map(|(_, within)| *within).fold(0.0, f64::max)
    }
}

pub fn mismatches(
    spec: &Spec,
    recorded: &Message,
    replayed: &Message,
    leeway: &Leeway,
) -> Vec<Mismatch> {
    let is_comparable =
        recorded.kind == replayed.kind && recorded.is_well_formed() && replayed.is_well_formed();
    let (Some(kind), true) = (spec.kind_of(recorded), is_comparable) else {
        if recorded.wire() == replayed.wire() {
            return Vec::new();
        }
        return vec![Mismatch::new(WHOLE, describe(spec, recorded), describe(spec, replayed))];
    };
    let rules = &spec.replay;
    let is_incidental = |id: FieldId| {
        rules.fresh.contains(&id) || rules.assigned.contains(&id) || spec.pairing.is_key(id)
    };
    let fields = kind.telling_fields().filter(|field| !is_incidental(field.id));
    fields.filter_map(|field| field_mismatch(spec, field, [recorded, replayed], leeway)).collect()
}

fn field_mismatch(
    spec: &Spec,
    field: &Field,
    [recorded, replayed]: [&Message; 2],
    leeway: &Leeway,
) -> Option<Mismatch> {
    let (arena, tolerance) = (Bump::new(), leeway.tolerance(spec, field.id));
    let (old, new) = (recorded.field(field.id, &arena), replayed.field(field.id, &arena));
    let mismatch = || Mismatch { tolerance, ..Mismatch::in_field(field, recorded, replayed) };
    let is_volatile = leeway.is_volatile(field.id);
    if let Some((old, new)) =
        Numeral::of(recorded, field, old).zip(Numeral::of(replayed, field, new))
        && old.is_in_other_format_than(&new)
    {
        // Fewer decimals round the value, and that is part of the change of format.
        let rounding = if tolerance > 0.0 { old.half_step().max(new.half_step()) } else { 0.0 };
        let is_slight =
            is_volatile || is_within((old.value - new.value).abs(), tolerance + rounding);
        let (recorded, replayed) = (old.text.to_owned(), new.text.to_owned());
        return Some(Mismatch { recorded, replayed, is_slight, ..mismatch() });
    }
    if is_volatile || are_alike(old, new, tolerance) {
        return None;
    }
    Some(Mismatch { is_slight: spec.replay.wording.contains(&field.id), ..mismatch() })
}

/// A number that is written out in a message.
struct Numeral<'a> {
    text: &'a str,
    value: f64,
}

impl<'a> Numeral<'a> {
    fn of(message: &'a Message, field: &Field, value: Value<'a>) -> Option<Numeral<'a>> {
        let bytes = value.bytes().unwrap_or(message.bytes(message.slot(field.id).wire));
        let text = str::from_utf8(bytes).ok()?;
        let written: f64 = text.parse().ok()?;
        // The bytes of a binary number may happen to spell another.
        let is_its_value = value.bytes().is_some() || value.float() == Some(written);
        (is_its_value && written.is_finite()).then_some(Numeral { text, value: written })
    }

    fn decimals(&self) -> &str {
        self.text.split_once('.').map_or("", |(_, decimals)| decimals)
    }

    fn half_step(&self) -> f64 {
        0.5 * 0.1_f64.powi(self.decimals().len().min(20) as i32)
    }

    /// A device may leave out trailing zeros, so more decimals alone do not show another format.
    fn is_in_other_format_than(&self, other: &Numeral<'_>) -> bool {
        let (own, others) = (self.decimals(), other.decimals());
        let longer = if own.len() > others.len() { own } else { others };
        let is_respelled = self.value == other.value
            && self.text.trim_start_matches('-') != other.text.trim_start_matches('-');
        is_respelled || own.len() != others.len() && longer.len() > 1 && longer.ends_with('0')
    }
}

pub fn are_alike(recorded: Value<'_>, replayed: Value<'_>, tolerance: f64) -> bool {
    match (recorded, replayed, recorded.float().zip(replayed.float())) {
        (Value::List(old), Value::List(new), _) => {
            old.len() == new.len()
                && old.iter().zip(new).all(|(old, new)| are_alike(*old, *new, tolerance))
        }
        (.., Some((old, new))) if tolerance > 0.0 || old.is_nan() => {
            is_within((old - new).abs(), tolerance) || old.is_nan() && new.is_nan()
        }
        _ => recorded == replayed,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::read_frame;
    use crate::model::event::Side;

    const SPEC: &str = r#"
format: 1
name: t
framing: { delimiter: "\n" }
messages:
  ask: { from: host, text: "Q", effect: read, replies: [at, error], within: 1s }
  at: { from: device, text: "X{x:decimal}" }
  error: { from: device, text: "E{line:text}", failure: true }
replay:
  measured: [{ on: ask, fields: x, within: 0.05 }]
  wording: line
"#;

    fn verdict(recorded: &str, replayed: &str) -> &'static str {
        let (spec, arena) = (Spec::inline(SPEC), Bump::new());
        let read =
            |side, text: &str| read_frame(&spec, side, format!("{text}\n").as_bytes()).unwrap();
        let leeway = Leeway::of(&spec, &read(Side::Host, "Q"), Env::empty(&arena));
        let (recorded, replayed) = (read(Side::Device, recorded), read(Side::Device, replayed));
        match &mismatches(&spec, &recorded, &replayed, &leeway)[..] {
            [] => "same",
            [Mismatch { is_slight: true, .. }] => "warning",
            _ => "difference",
        }
    }

    #[test]
    fn a_value_differs_beyond_its_tolerance_and_a_format_or_a_wording_is_a_warning() {
        for (recorded, replayed, expected) in [
            ("X1.500000", "X1.530000", "same"),
            ("X1.5", "X1.503", "same"),
            ("X1.0", "X1.003", "same"),
            ("X0.000", "X-0.000", "same"),
            ("X1.500000", "X1.560000", "difference"),
            ("X1.537000", "X1.54", "warning"),
            ("X1.537000", "X1.74", "difference"),
            ("X1.5", "X+1.5", "warning"),
            ("ENo tool", "EStopped", "warning"),
            ("ENo tool", "X1.5", "difference"),
        ] {
            assert_eq!(verdict(recorded, replayed), expected, "{recorded} and {replayed}");
        }
    }
}
