//! The line ends around what a cut writes for the host, where lines get no reply.

use std::borrow::Cow;

use super::setups::is_request;
use crate::expr::Message;
use crate::model::event::Side;
use crate::spec::Spec;

#[derive(Default)]
pub struct LineEnds {
    /// The delimiter, if the host sends it behind a frame that has ended already: the LF of a CR LF.
    second_half: Option<u8>,
    /// The last byte of the latest line that was left out.
    left_out: Option<u8>,
    has_begun: bool,
}

impl LineEnds {
    pub fn note_between_frames(&mut self, spec: &Spec, bytes: &[u8]) {
        if let Some(wrapping) = spec.framing[Side::Host].wrapping()
            && let [delimiter] = wrapping.delimiter[..]
            && bytes.starts_with(&[delimiter])
        {
            self.second_half = Some(delimiter);
        }
    }

    pub fn note_left_out(&mut self, spec: &Spec, message: &Message) {
        let (Some(filler), Some(last)) = (spec.framing[Side::Host].filler(), message.wire().last())
        else {
            return;
        };
        if message.from == Side::Host && !is_request(spec, message) && filler.contains(last) {
            self.left_out = Some(*last);
        }
    }

    /// Ends a frame as the host ends its lines.
    pub fn complete(&self, frame: &mut Vec<u8>) {
        if frame.last() != self.second_half.as_ref() {
            frame.extend(self.second_half);
        }
    }

    /// The copy's first line comes behind a line end, or it would be taken for the tail of a longer one.
    pub fn lead_in<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        let (Some(last), true) = (self.left_out, is_first) else { return Cow::Borrowed(bytes) };
        let mut line_end = vec![last];
        self.complete(&mut line_end);
        Cow::Owned([&line_end, bytes].concat())
    }
}
