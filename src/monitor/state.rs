//! The state of one conversation or one device, and how each value came about.

use rustc_hash::FxHashMap;

use crate::expr::{Env, Expr, Key, Store, Stored, Value};
use crate::spec::{Assignment, Spec};

/// Past this many entries their provenance is dropped, so that memory stays bounded.
const MAX_PROVENANCES: usize = 65_536;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Conversation,
    Device,
}

/// What was seen of the time before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Past {
    /// There is none, so the state has its initial values.
    None,
    Unseen,
    /// The device was seen before, and has made room for others since.
    Forgotten,
}

/// Something after which any state may have changed unseen.
#[derive(Clone, Copy)]
pub(super) enum Doubt {
    Gap,
    ClockStep,
    MalformedMessage,
    MissingReply,
    WrongReply,
    UnseenRequest,
}

impl Doubt {
    pub fn words(self) -> &'static str {
        match self {
            Doubt::Gap => "the capture lacks some bytes",
            Doubt::ClockStep => "the capture's clock jumped",
            Doubt::MalformedMessage => "a message was malformed",
            Doubt::MissingReply => "a request got no reply",
            Doubt::WrongReply => "a reply did not fit its request",
            Doubt::UnseenRequest => "a reply came to a request that was not seen",
        }
    }
}

pub struct State {
    pub values: Store,
    past: Past,
    /// Filled only while a requirement is being explained.
    provenance: Option<Box<Provenance>>,
}

#[derive(Default)]
struct Provenance {
    /// By variable and key. An entry with no key stands for every key that has none of its own.
    entries: FxHashMap<(usize, Option<Key>), String>,
    /// Why all the rest is unknown.
    forgotten: Option<String>,
}

impl State {
    pub fn new(spec: &Spec, owner: Owner, past: Past) -> State {
        let of_device = owner == Owner::Device;
        let variables = spec.state.iter().filter(|variable| variable.at.of_device == of_device);
        let values = variables.map(|variable| match past {
            Past::None => variable.initial.clone(),
            Past::Unseen | Past::Forgotten => Stored::Unknown,
        });
        let provenance = spec.explained.map(|_| Box::default());
        State { values: Store::new(values), past, provenance }
    }

    pub fn forget(&mut self, why: impl FnOnce() -> String) {
        self.values.forget();
        // If nothing has been learnt since the last time, that remains the cause.
        if let Some(provenance) = &mut self.provenance
            && (provenance.forgotten.is_none() || !provenance.entries.is_empty())
        {
            **provenance = Provenance { forgotten: Some(why()), ..Provenance::default() };
        }
    }

    pub(super) fn note_provenance(&mut self, variable: usize, key: Option<Key>, words: String) {
        let Some(provenance) = &mut self.provenance else { return };
        if provenance.entries.len() >= MAX_PROVENANCES {
            provenance.entries.clear();
            provenance.forgotten = Some("too many values were set to tell".to_owned());
        }
        if key.is_none() {
            provenance.entries.retain(|(other, _), _| *other != variable);
        }
        provenance.entries.insert((variable, key), words);
    }

    /// How a variable came by its value, or why it has none.
    pub(super) fn provenance_of(&self, variable: usize, key: Option<Key>) -> &str {
        let noted = self.provenance.as_ref().and_then(|provenance| {
            let entry = provenance.entries.get(&(variable, key));
            entry.or(provenance.entries.get(&(variable, None))).or(provenance.forgotten.as_ref())
        });
        match (noted, self.past) {
            (Some(words), _) => words,
            (None, Past::None) => "no message has set it yet",
            (None, Past::Unseen) => {
                "the start of the connection was not seen, and no message has set it since"
            }
            (None, Past::Forgotten) => {
                "the device was idle among too many others, and no message has set it since"
            }
        }
    }
}

/// The keys and values of one update. Every value is worked out before any is stored.
#[derive(Default)]
pub struct Changes(Vec<(Option<Key>, Stored)>);

impl Changes {
    /// False when the update does not apply.
    #[inline]
    pub fn work_out(
        &mut self,
        when: Option<&Expr>,
        assignments: &[Assignment],
        env: &Env<'_>,
    ) -> bool {
        let applies = when.map_or(Some(true), |when| when.node.test(env));
        if applies == Some(false) {
            return false;
        }
        self.0.clear();
        for Assignment { variable, key, value, .. } in assignments {
            let Some(key) = env.key(key) else {
                // With an unknown key, any entry may have changed.
                self.0.push((None, Stored::Unknown));
                continue;
            };
            let mut value = value.eval(env);
            if applies.is_none() {
                // The variable has either its old value or the new one.
                let old = env.store(*variable).get(variable.index, key);
                if old.and_then(|old| old.value(env.arena).equals(value)) != Some(true) {
                    value = Value::Unknown;
                }
            }
            self.0.push((key, value.into()));
        }
        true
    }

    /// In the order of the update's assignments.
    pub fn iter(&self) -> impl Iterator<Item = &(Option<Key>, Stored)> {
        self.0.iter()
    }

    #[inline]
    pub fn store(
        &mut self,
        assignments: &[Assignment],
        conversation: &mut State,
        device: &mut State,
    ) {
        for (Assignment { variable, .. }, (key, value)) in assignments.iter().zip(self.0.drain(..))
        {
            let state = if variable.of_device { &mut *device } else { &mut *conversation };
            state.values.set(variable.index, key, value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SPEC: &str = "format: 1\nname: t\nframing: { delimiter: ';' }\n\
        messages: { put: { from: host, text: 'P{v:integer}' } }\n\
        state: { v: { type: integer, initial: 7 } }\nupdates: [{ on: put, set: { v: message.v } }]";

    fn explained(past: Past) -> State {
        let state = State::new(&Spec::inline(SPEC), Owner::Conversation, past);
        State { provenance: Some(Box::default()), ..state }
    }

    #[test]
    fn initial_values_hold_only_when_there_is_no_past() {
        let first = |past| explained(past).values.get(0, None).cloned();
        assert_eq!(first(Past::None), Some(Stored::Int(7)));
        assert_eq!(first(Past::Unseen), Some(Stored::Unknown));
        assert_eq!(first(Past::Forgotten), Some(Stored::Unknown));
    }

    #[test]
    fn the_latest_event_is_the_provenance() {
        let (mut state, one, two) = (explained(Past::None), Some(Key([1, 0])), Some(Key([2, 0])));
        state.note_provenance(0, one, "first".to_owned());
        assert_eq!(state.provenance_of(0, one), "first");
        assert_eq!(state.provenance_of(0, two), "no message has set it yet");
        state.note_provenance(0, None, "every key".to_owned());
        assert_eq!(state.provenance_of(0, one), "every key");
        state.forget(|| "a gap".to_owned());
        assert_eq!(state.provenance_of(0, one), "a gap");
        assert_eq!(state.values.get(0, None), Some(&Stored::Unknown));
    }
}
