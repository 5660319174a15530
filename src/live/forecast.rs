//! What a case would send, as far as that can be told before connecting.

use std::fmt;
use std::sync::Arc;

use bumpalo::Bump;

use super::guard::{Guard, Inspected, Intent};
use super::limits::Ground;
use super::shadow::{Shadow, is_sketch};
use crate::codec::{field_text, message_label, summary};
use crate::expr::{KindSet, Message, Scalar};
use crate::model::effect::{Effect, Effects};
use crate::model::event::Side;
use crate::spec::{Spec, show_amount};

/// What a case may send, which decides what must be allowed and proved first.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    pub effects: Effects,
    pub kinds: KindSet,
}

impl Needs {
    /// For bytes of which nothing is known.
    pub(super) fn of_anything(spec: &Spec) -> Needs {
        let kinds = spec.kind_ids().filter(|id| spec.kind(*id).from != Some(Side::Device));
        Needs { effects: Effect::Motion.into(), kinds: kinds.collect() }
    }

    pub fn add(&mut self, other: &Needs) {
        self.effects = self.effects.union(other.effects);
        self.kinds = self.kinds.iter().chain(other.kinds.iter()).collect();
    }

    pub fn changes(&self) -> bool {
        self.effects != Effects::READ_ONLY
    }
}

/// One message that would be sent. It prints as a line of a dry run.
#[derive(Clone, Debug, PartialEq)]
pub struct Foreseen {
    pub effects: Effects,
    pub text: String,
    /// Some of its values depend on replies.
    pub is_open: bool,
    /// Why it would be refused.
    pub breach: Option<String>,
}

impl fmt::Display for Foreseen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:<8} {}", self.effects, self.text)?;
        if self.is_open {
            f.write_str("  [? depends on replies]")?;
        }
        match &self.breach {
            Some(breach) => write!(f, "  [REFUSED: {breach}]"),
            None => Ok(()),
        }
    }
}

/// The least and the greatest that would be sent of each coordinate, angle or speed.
#[derive(Clone, Debug, Default)]
pub struct Ranges(Vec<Range>);

#[derive(Clone, Debug)]
struct Range {
    name: String,
    unit: String,
    known: Option<(f64, f64)>,
    is_open: bool,
}

impl Ranges {
    fn note(&mut self, name: &str, unit: &str, value: Option<f64>) {
        let index = self.0.iter().position(|range| range.name == name).unwrap_or_else(|| {
            let (name, unit) = (name.to_owned(), unit.to_owned());
            self.0.push(Range { name, unit, known: None, is_open: false });
            self.0.len() - 1
        });
        let range = &mut self.0[index];
        match (value, range.known) {
            (Some(value), Some((low, high))) => {
                range.known = Some((low.min(value), high.max(value)))
            }
            (Some(value), None) => range.known = Some((value, value)),
            (None, _) => range.is_open = true,
        }
    }

    pub fn add(&mut self, other: &Ranges) {
        for Range { name, unit, known, is_open } in &other.0 {
            if let Some((low, high)) = known {
                self.note(name, unit, Some(*low));
                self.note(name, unit, Some(*high));
            }
            if *is_open {
                self.note(name, unit, None);
            }
        }
    }

    /// One for each value, as in `Z: -405 to -380 mm`.
    pub fn lines(&self) -> Vec<String> {
        let line = |Range { name, unit, known, is_open }: &Range| {
            let span = match *known {
                Some((low, high)) if low == high => show_amount(low, unit),
                Some((low, high)) => {
                    format!("{} to {}", show_amount(low, ""), show_amount(high, unit))
                }
                None => return format!("{name}: depends on replies"),
            };
            let rest = if *is_open { ", and values that depend on replies" } else { "" };
            format!("{name}: {span}{rest}")
        };
        self.0.iter().map(line).collect()
    }
}

#[derive(Clone)]
pub struct Forecast {
    pub(super) guard: Guard,
    pub needs: Needs,
    pub ranges: Ranges,
    /// The first message that would be refused, and why.
    pub breach: Option<String>,
    /// Some value lies beyond a limit of the profile.
    pub passes_a_limit: bool,
}

impl Forecast {
    pub fn new(spec: &Arc<Spec>) -> Forecast {
        let guard = Guard::new(Shadow::fresh(spec));
        let (needs, ranges) = Default::default();
        Forecast { guard, needs, ranges, breach: None, passes_a_limit: false }
    }

    /// Goes on as if the bytes had been sent, and each request among them had succeeded.
    pub fn send(&mut self, bytes: &[u8]) -> Vec<Foreseen> {
        self.guard.shadow.let_time_pass();
        let (mut frames, mut all) = (Vec::new(), Vec::new());
        self.guard.inspect(bytes, Intent::default(), |inspected| frames.push(inspected));
        for inspected in &frames {
            self.need(inspected);
            all.push(self.note(inspected));
        }
        all
    }

    /// The same for a long job, whose lines nobody reads. Gives the effects of the bytes.
    pub fn take(&mut self, bytes: &[u8]) -> Effects {
        self.guard.shadow.let_time_pass();
        let (mut frames, mut effects) = (Vec::new(), Effects::READ_ONLY);
        self.guard.inspect(bytes, Intent::default(), |inspected| frames.push(inspected));
        for inspected in &frames {
            self.need(inspected);
            self.note_limits(inspected);
            effects = effects.union(inspected.effects);
        }
        effects
    }

    pub fn reconnect(&mut self) {
        self.guard.shadow.reconnect();
        self.guard.unfinished.clear();
    }

    pub(super) fn need(&mut self, inspected: &Inspected) {
        self.needs.effects = self.needs.effects.union(inspected.effects);
        for kind in inspected.readings.iter().filter_map(|reading| reading.kind) {
            if !self.needs.kinds.contains(kind) {
                self.needs.kinds = self.needs.kinds.iter().chain([kind]).collect();
            }
        }
    }

    pub(super) fn note(&mut self, inspected: &Inspected) -> Foreseen {
        let (breach, message) = (self.note_limits(inspected), inspected.message());
        let text = describe(&self.guard.shadow.spec, message);
        Foreseen { effects: inspected.effects, text, is_open: is_sketch(message), breach }
    }

    /// Gives why the message would be refused.
    fn note_limits(&mut self, inspected: &Inspected) -> Option<String> {
        let (spec, message) = (Arc::clone(&self.guard.shadow.spec), inspected.message());
        for measure in &inspected.measures {
            let limit = &spec.safety.limits[measure.limit];
            self.ranges.note(&limit.name, &limit.unit, measure.value);
        }
        if spec.safety.limits.is_empty() && inspected.effects.contains(Effect::Motion) {
            self.note_numbers(&spec, message);
        }
        self.passes_a_limit |=
            inspected.breaches.iter().any(|breach| breach.ground == Ground::Beyond);
        // What is unknown now may be known when the bytes leave, and is checked then.
        let breach = inspected.breaches.iter().find(|breach| breach.ground != Ground::Unknown);
        let breach = breach.map(|breach| breach.what.clone());
        if let (None, Some(breach)) = (&self.breach, &breach) {
            self.breach = Some(format!("{} may not be sent: {breach}", describe(&spec, message)));
        }
        breach
    }

    /// With no limits to name the coordinates, each number in a move stands for one.
    fn note_numbers(&mut self, spec: &Spec, message: &Message) {
        let Some(kind) = spec.kind_of(message) else { return };
        for field in kind.telling_fields() {
            if let Scalar::Float(value) = message.slot(field.id).value {
                self.ranges.note(&format!("{} of {}", field.name, kind.label()), "", Some(value));
            }
        }
    }
}

/// A message in one line. In a sketch, `?` stands for each value that is still to come.
pub(super) fn describe(spec: &Spec, message: &Message) -> String {
    let Some(kind) = spec.kind_of(message) else { return summary(spec, message) };
    let label = message_label(spec, message);
    if !is_sketch(message) {
        let text = summary(spec, message);
        return if kind.show.is_empty() { text } else { format!("{label} {text}") };
    }
    let (mut text, arena) = (label.to_owned(), Bump::new());
    for field in kind.telling_fields().filter(|field| !field.derived) {
        if kind.show.is_empty() || kind.show.contains(&field.id) {
            let is_known = message.field(field.id, &arena).is_known();
            let value = if is_known { field_text(message, field) } else { None };
            text += &format!(" {}={}", field.name, value.as_deref().unwrap_or("?"));
        }
    }
    text
}
