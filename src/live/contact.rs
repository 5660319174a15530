//! Whether what is at the other end speaks the protocol at all. Until it does, no fault is its.

use bumpalo::Bump;

use super::Seen;
use crate::codec::decode;
use crate::expr::{Env, Message};
use crate::model::escape::escape_clipped;
use crate::model::event::Side;
use crate::spec::{Framing, Spec};

const KEPT_BYTES: usize = 1024;
const SHOWN_BYTES: usize = 80;

#[derive(Default)]
pub struct Contact {
    is_made: bool,
    first_bytes: Vec<u8>,
}

impl Contact {
    pub fn take_bytes(&mut self, bytes: &[u8]) {
        let room = KEPT_BYTES - self.first_bytes.len();
        self.first_bytes.extend(bytes.iter().take(room));
    }

    pub fn take_message(&mut self, spec: &Spec, seen: &Seen) {
        let is_a_reply = seen.request.is_some() && seen.message.kind.is_some();
        self.is_made |= is_a_reply || seen.message.datagram || resembles(spec, &seen.message);
    }

    /// A device with a wrong line end, length or letter case still resembles its protocol.
    pub fn is_made(&self, spec: &Spec) -> bool {
        let opens_as_a_message = |bytes: &[u8]| {
            let mut message = Message::new(Side::Device);
            message.load(bytes);
            decode(spec, &mut message, Env::empty(&Bump::new()));
            !bytes.is_empty() && resembles(spec, &message)
        };
        self.is_made
            || opens_as_a_message(&self.first_bytes)
            || opens_as_a_message(&self.first_bytes.trim_ascii_start().to_ascii_uppercase())
    }

    pub fn has_heard_bytes(&self) -> bool {
        !self.first_bytes.is_empty()
    }

    /// What came in the place of the protocol.
    pub fn describe(&self, spec: &Spec) -> String {
        if self.first_bytes.is_empty() {
            return "sent nothing in reply".to_owned();
        }
        let start = escape_clipped(&self.first_bytes, SHOWN_BYTES);
        format!("sent nothing that resembles {}, only \"{start}\"", spec.name)
    }
}

fn resembles(spec: &Spec, message: &Message) -> bool {
    // Nearly any bytes begin some binary message, so a malformed one counts only if it is typical.
    let is_binary = matches!(spec.framing[Side::Device], Framing::Length(_));
    let is_chance = is_binary && !message.is_well_formed() && !spec.recognise.holds(message);
    spec.kind_of(message).is_some_and(|kind| !kind.is_abstract) && !is_chance
        || spec.resembles.holds(message)
}
