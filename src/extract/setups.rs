//! The setup that each device has, and how much of it a copy needs.

use std::ops::Range;
use std::sync::Arc;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use super::survey::Survey;
use crate::codec::{message_label, splice};
use crate::expr::{Env, Message};
use crate::model::escape::escape_clipped;
use crate::replay::{Setup, SetupExchange};
use crate::spec::{Spec, Turn};

/// A longer message is called by its name.
const QUOTED: usize = 24;

#[derive(Default)]
pub struct Setups {
    by_device: FxHashMap<usize, Setup>,
    /// The requests that have been written as setup, by their address, which holding them keeps theirs.
    written: FxHashMap<*const Message, Arc<Message>>,
}

impl Setups {
    pub fn of(&mut self, device: usize, spec: &Arc<Spec>) -> &mut Setup {
        self.by_device.entry(device).or_insert_with(|| Setup::for_cutting(spec))
    }

    pub fn forget(&mut self, device: usize) {
        self.by_device.remove(&device);
    }

    pub fn forget_all(&mut self) {
        self.by_device.clear();
    }

    /// Those of the exchanges that the copy lacks so far. From now on it counts as having them.
    pub fn still_to_write(
        &mut self,
        exchanges: Vec<SetupExchange>,
        survey: &Survey,
        spec: &Spec,
    ) -> Vec<SetupExchange> {
        let mut lacking = Vec::new();
        for exchange in exchanges {
            let request = &exchange.request;
            let is_unconfirmed = exchange.reply.is_none() && is_request(spec, request);
            if !is_unconfirmed
                && !survey.keeps(exchange.conversation, request, None)
                && self.written.insert(Arc::as_ptr(request), Arc::clone(request)).is_none()
            {
                lacking.push(exchange);
            }
        }
        lacking
    }
}

pub fn is_request(spec: &Spec, message: &Message) -> bool {
    spec.kind_of(message).is_some_and(|kind| kind.turn == Turn::Request)
}

/// A line without the words that are no setup, such as a move. `None` when all of it is setup.
pub fn essentials(spec: &Spec, message: &Message) -> Option<Vec<u8>> {
    let (arena, at) = (Bump::new(), message.content_start..message.content_end);
    let (env, content) = (Env::empty(&arena).about(message, None), &message.buffer[at.clone()]);
    let mut words: Vec<Range<usize>> = Vec::new();
    for rule in &spec.replay.setup {
        if rule.made_by.messages.selects(message, &env)
            && let Some(only) = &rule.only
        {
            words.extend(only.parts_of(content));
        }
    }
    if words.is_empty() {
        return None;
    }
    words.sort_by_key(|word| word.start);
    words.dedup();
    let words: Vec<&[u8]> = words.into_iter().map(|word| &content[word]).collect();
    Some(splice(spec, message, vec![(at, words.join(&b' '))]))
}

/// What to call a message that was written as these bytes.
pub fn name_of(spec: &Spec, message: &Message, bytes: &[u8]) -> String {
    let text = bytes.trim_ascii();
    if text.len() <= QUOTED && !text.iter().any(u8::is_ascii_control) {
        escape_clipped(text, 4 * QUOTED)
    } else {
        message_label(spec, message).to_owned()
    }
}
