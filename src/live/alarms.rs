//! Tells the errors that a step asked for from those after which nobody may drive on.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Seen;
use crate::codec::summary;
use crate::expr::{Env, KindSet, Message};
use crate::model::effect::Effects;
use crate::model::time::Time;
use crate::spec::Spec;

const REMEMBERED: usize = 16;

/// An error in the place of a request's reply.
struct ErrorReply {
    words: String,
    message: Arc<Message>,
    request: Arc<Message>,
}

#[derive(Default)]
pub struct Alarms {
    /// The words of the first alarm. Nothing takes it back.
    raised: Option<String>,
    /// An error that was expected, and that becomes an alarm if anything would drive on.
    dormant: Option<String>,
    /// No step has looked at these yet. Each is an alarm unless one expects it.
    suspects: Vec<ErrorReply>,
    /// These were expected, and are of a kind that may also come unasked.
    excused: VecDeque<ErrorReply>,
    /// The requests to which an error is expected.
    provoking: VecDeque<Arc<Message>>,
    tolerated: KindSet,
    /// What the tolerated alarm said. A status may repeat it.
    tolerated_words: Option<String>,
}

impl Alarms {
    pub fn raised(&self) -> Option<&str> {
        self.raised.as_deref()
    }

    /// Takes a message from the device. `owed` is the request, if this is its first reply.
    pub fn take(&mut self, spec: &Spec, env: Env<'_>, seen: &Seen, owed: Option<&Arc<Message>>) {
        let Some((words, is_always)) = sound(spec, env, seen) else {
            // If the real reply still comes, the error before it came unasked.
            let is_answered = |error: &ErrorReply| {
                seen.request.as_ref().is_some_and(|request| Arc::ptr_eq(request, &error.request))
            };
            if let Some(error) = self.excused.iter().find(|error| is_answered(error)) {
                self.raise(error.words.clone());
            }
            return;
        };
        let is_tolerated = self.tolerated.holds(&seen.message)
            && *self.tolerated_words.get_or_insert_with(|| words.clone()) == words;
        match owed {
            _ if is_always => self.raise(words),
            _ if is_tolerated => {}
            Some(request) if self.suspects.len() < REMEMBERED => {
                let (message, request) = (Arc::clone(&seen.message), Arc::clone(request));
                let is_expected = self.provoking.iter().any(|it| Arc::ptr_eq(it, &request));
                self.suspects.push(ErrorReply { words, message, request });
                if is_expected {
                    self.excuse(spec, &seen.message);
                }
            }
            _ => self.raise(words),
        }
    }

    /// One alarm of these kinds, from now on, is none.
    pub fn tolerate(&mut self, kinds: KindSet) {
        self.tolerated = kinds;
        self.tolerated_words = None;
    }

    pub fn expect_error(&mut self, request: &Arc<Message>) {
        self.provoking.truncate(REMEMBERED);
        self.provoking.push_front(Arc::clone(request));
    }

    /// A step expected this reply.
    pub fn excuse(&mut self, spec: &Spec, reply: &Arc<Message>) {
        let index = self.suspects.iter().position(|error| Arc::ptr_eq(&error.message, reply));
        let Some(error) = index.map(|index| self.suspects.remove(index)) else { return };
        if spec.kind_of(reply).is_some_and(|kind| kind.unsolicited) {
            self.excused.truncate(REMEMBERED);
            self.excused.push_front(error);
        }
    }

    /// When the latest error came that a real reply could still show to be an alarm.
    pub fn last_excused(&self) -> Option<Time> {
        self.excused.front().map(|error| error.message.time)
    }

    /// No step expected what has come in reply to this request.
    pub fn confirm(&mut self, request: &Arc<Message>) {
        let index = self.suspects.iter().position(|error| Arc::ptr_eq(&error.request, request));
        if let Some(error) = index.map(|index| self.suspects.remove(index)) {
            self.raise(error.words);
        }
    }

    /// It is too late to expect any error that has come.
    pub fn confirm_all(&mut self) {
        for error in std::mem::take(&mut self.suspects) {
            self.raise(error.words);
        }
    }

    pub fn hold(&mut self, words: String) {
        self.dormant.get_or_insert(words);
    }

    /// A change is about to be sent.
    pub fn wake(&mut self) {
        if let Some(words) = self.dormant.take() {
            self.raise(words);
        }
    }

    pub fn is_holding(&self) -> bool {
        self.dormant.is_some()
    }

    fn raise(&mut self, words: String) {
        self.raised.get_or_insert(words);
    }
}

/// The words of the alarm that a message is, and whether it is one even if a step expects it.
fn sound(spec: &Spec, env: Env<'_>, seen: &Seen) -> Option<(String, bool)> {
    let (message, request) = (&*seen.message, seen.request.as_deref());
    if !message.is_well_formed() {
        return None;
    }
    let kind = spec.kind_of(message)?;
    if spec.safety.alarms.is_empty() {
        let asked = request.and_then(|request| spec.kind_of(request));
        let refuses_read =
            !kind.unsolicited && asked.is_some_and(|it| it.effects == Effects::READ_ONLY);
        return (kind.failure && !refuses_read).then(|| (summary(spec, message), false));
    }
    let env = env.about(message, request);
    let sounding = spec.safety.alarms.iter().filter(|alarm| alarm.sign.may_apply(message, &env));
    // The first of those that nothing excuses, or else the first.
    let alarm = sounding.min_by_key(|alarm| !alarm.always)?;
    Some((alarm.sign.say.render(&env), alarm.always))
}
