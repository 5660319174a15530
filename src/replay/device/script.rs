//! Which recorded exchange answers a live request.

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use super::spool::Run;
use crate::expr::{Env, Message};
use crate::replay::key::Key;
use crate::replay::meaning::meaning_of;
use crate::spec::Spec;

/// Past this many, the circumstances of further replies are not followed.
const MAX_CIRCUMSTANCES: usize = 16_384;

/// Each list has an item for each recorded request. Apart, they take no padding.
#[derive(Default)]
pub struct Script {
    /// By exchange: what is asked, together with the circumstances in which it was.
    pub keys: Vec<Key>,
    /// By exchange: what the device sent in reply, and unasked until the host's next message.
    pub responses: Vec<Run>,
    /// By exchange: it changes the device, so the replies to reads after it do not hold before it.
    pub is_barrier: Vec<bool>,
    /// By exchange: it is the first of a connection.
    pub is_opening: Vec<bool>,
}

/// The latest of the messages that the spec says replies depend on.
#[derive(Clone, Default)]
pub struct Circumstances(FxHashMap<(usize, Key), Key>);

impl Circumstances {
    /// Equal for two requests that ask the same in the same circumstances.
    pub fn key_of(&self, spec: &Spec, request: &Message) -> Key {
        let arena = Bump::new();
        let (env, mut key) = (Env::empty(&arena).about(request, None), meaning_of(spec, request));
        for (index, rule) in spec.replay.depends.iter().enumerate() {
            if rule.requests.holds(request) {
                let scope = Key::of_each(&rule.each, &env).unwrap_or_default();
                key = Key::of((key, self.0.get(&(index, scope))));
            }
        }
        key
    }

    pub fn note(&mut self, spec: &Spec, request: &Message) {
        let arena = Bump::new();
        let env = Env::empty(&arena).about(request, None);
        for (index, rule) in spec.replay.depends.iter().enumerate() {
            if rule.changed_by.holds(request) && self.0.len() < MAX_CIRCUMSTANCES {
                let scope = Key::of_each(&rule.each, &env).unwrap_or_default();
                self.0.insert((index, scope), meaning_of(spec, request));
            }
        }
    }
}

/// Where one client stands in the trace.
#[derive(Clone, Default)]
pub struct Bookmark {
    /// The first exchange that has not been played or passed over.
    next: usize,
    circumstances: Circumstances,
}

impl Script {
    /// Whether a client's next connection goes on from here. If not, it starts from the top.
    pub fn goes_on_from(&self, bookmark: &Bookmark, is_disposable: bool) -> bool {
        if bookmark.next == 0 || bookmark.next >= self.keys.len() {
            return false;
        }
        // The recorded host may have made a few more reads before it left.
        let mut rest = bookmark.next..self.keys.len();
        match rest.find(|index| self.is_barrier[*index] || self.is_opening[*index]) {
            Some(index) => is_disposable || self.is_opening[index],
            None => is_disposable,
        }
    }

    /// The index of the exchange that answers a request, if any does.
    pub fn answer(&self, spec: &Spec, request: &Message, bookmark: &mut Bookmark) -> Option<usize> {
        let key = bookmark.circumstances.key_of(spec, request);
        let index = self.find(key, &mut bookmark.next)?;
        bookmark.circumstances.note(spec, request);
        Some(index)
    }

    fn find(&self, key: Key, next: &mut usize) -> Option<usize> {
        let (count, fits) = (self.keys.len(), |index: &usize| self.keys[*index] == key);
        let stop = (*next..count).find(|index| fits(index) || self.is_barrier[*index]);
        let index = match stop {
            Some(index) if fits(&index) => index,
            _ => {
                let earlier = (0..*next).rfind(fits);
                // A read that the recorded host did not make here gets the answer that still holds.
                if earlier.is_some_and(|index| !self.is_barrier[index]) {
                    return earlier;
                }
                match (stop.unwrap_or(count)..count).find(fits) {
                    Some(index) if self.is_barrier[index] => index,
                    // Or the first that it got, which nothing it depends on has changed.
                    Some(index) => return Some(index),
                    // The host has begun the job again.
                    None => (0..*next).find(fits)?,
                }
            }
        };
        *next = index + 1;
        Some(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Capitals are changes. Gives the index of the answer to each request.
    fn answers(recorded: &str, asked: &str) -> Vec<Option<usize>> {
        let mut script = Script::default();
        for letter in recorded.chars() {
            script.keys.push(Key::of(letter));
            script.is_barrier.push(letter.is_uppercase());
        }
        let mut next = 0;
        asked.chars().map(|letter| script.find(Key::of(letter), &mut next)).collect()
    }

    #[test]
    fn reads_never_pass_a_change_that_has_not_been_made() {
        assert_eq!(answers("ppMp", "pppMp"), [0, 1, 1, 2, 3].map(Some));
        assert_eq!(answers("pppMp", "pMp"), [0, 3, 4].map(Some));
        assert_eq!(answers("MpNp", "NpMpX"), [Some(2), Some(3), Some(0), Some(1), None]);
    }
}
