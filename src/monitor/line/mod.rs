//! Keeps the faults of a serial line off the device, and names them. The line may also lie behind
//! a terminal server, so a TCP connection of a serial protocol is watched too.

mod chatter;
mod trouble;

use std::borrow::Cow;

use self::chatter::{Chatter, FLOW_CONTROL};
pub use self::trouble::LineTrouble;
use self::trouble::{Parities, is_echo, is_mostly_noise};
use super::{Monitor, Sighting};
use crate::expr::Message;
use crate::model::event::{Link, Side, Transport};
use crate::model::sides::BySide;
use crate::spec::{Encoding, Framing, Spec, TextPart};

/// What one conversation's line has shown so far.
pub struct Line {
    /// Over TCP, noise and an echo are the device's own doing, as far as anyone can tell.
    is_serial: bool,
    /// Only lines of text show a wrong parity or baud rate, and leave bytes free for the line's use.
    carries_text: bool,
    chatter: Option<Chatter>,
    parities: Parities,
    has_sent: BySide<bool>,
    /// A first byte that was left out. It is a stray one if a sound frame follows.
    stray: BySide<Option<u8>>,
    device_was_understood: bool,
    /// While this lasts, what makes no sense is the line's doing, and so is silence.
    garbling: Option<LineTrouble>,
}

impl Line {
    pub fn of(spec: &Spec, link: &Link) -> Option<Box<Line>> {
        let is_serial = matches!(link.transport, Transport::Serial { .. });
        if !is_serial && !spec.serial {
            return None;
        }
        let carries_text = carries_text(spec);
        let uses_flow_bytes = FLOW_CONTROL.iter().any(|&byte| uses(spec, Side::Device, byte));
        Some(Box::new(Line {
            is_serial,
            carries_text,
            chatter: (carries_text && !uses_flow_bytes).then(Chatter::default),
            parities: Parities::default(),
            has_sent: BySide::default(),
            stray: BySide::default(),
            device_was_understood: false,
            garbling: None,
        }))
    }

    /// What explains bytes from the device that are no message.
    fn diagnose(&self, heard: &[u8], last_sent: &[u8]) -> Option<LineTrouble> {
        if self.is_serial && is_echo(heard, last_sent) {
            return Some(LineTrouble::Echo);
        }
        if !self.carries_text {
            return self.garbling;
        }
        if let Some(parity) = self.parities.explaining(heard) {
            return Some(LineTrouble::Parity(parity));
        }
        let is_noise = heard.is_empty() && self.stray[Side::Device].is_some_and(|byte| byte != 0)
            || is_mostly_noise(heard);
        if self.garbling.is_none() && self.is_serial && !self.device_was_understood && is_noise {
            return Some(LineTrouble::Baud);
        }
        self.garbling
    }
}

fn carries_text(spec: &Spec) -> bool {
    let Framing::Delimited(rules) = &spec.framing[Side::Device] else { return false };
    rules.wrapping.delimiter.is_ascii()
        && rules.wrapping.checksum.is_none()
        && spec.kinds.iter().all(|kind| !matches!(kind.encoding, Encoding::Binary(_)))
}

/// Whether the protocol itself has a use for this byte.
fn uses(spec: &Spec, side: Side, byte: u8) -> bool {
    let is_in_framing = match &spec.framing[side] {
        Framing::Delimited(rules) => {
            rules.may_end_frame.contains(&byte) || rules.wrapping.delimiter.contains(&byte)
        }
        _ => true,
    };
    let is_in = |part: &TextPart| matches!(part, TextPart::Literal(words) if words.contains(&byte));
    let mut encodings = spec.kinds.iter().map(|kind| &kind.encoding);
    is_in_framing
        || encodings.any(|it| matches!(it, Encoding::Text(parts) if parts.iter().any(is_in)))
}

impl Monitor<'_> {
    /// The bytes without those that the line has added.
    #[inline]
    pub(super) fn without_line_bytes<'b>(&mut self, side: Side, bytes: &'b [u8]) -> Cow<'b, [u8]> {
        let Some(line) = &mut self.conversation.line else { return Cow::Borrowed(bytes) };
        let is_first = !std::mem::replace(&mut line.has_sent[side], true) && line.is_serial;
        let bytes = if is_first { self.without_stray_byte(side, bytes) } else { bytes };
        let chatter = self.conversation.line.as_mut().and_then(|line| line.chatter.as_mut());
        let sorted = match chatter {
            Some(chatter) if side == Side::Device => chatter.sort(bytes),
            _ => None,
        };
        let Some(sorted) = sorted else { return Cow::Borrowed(bytes) };
        for trouble in sorted.troubles {
            self.name_trouble(trouble);
        }
        self.sight_loose(side, &sorted.chatter, "the line's own bytes");
        Cow::Owned(sorted.text)
    }

    /// A line that is switched on looks like the start of a byte to the receiver.
    fn without_stray_byte<'b>(&mut self, side: Side, first_bytes: &'b [u8]) -> &'b [u8] {
        let Some(line) = &mut self.conversation.line else { return first_bytes };
        let device = &mut self.conversation.framers[Side::Device];
        if side == Side::Host
            && let &[byte] = device.unfinished()
        {
            device.expect_frame_start();
            line.stray[Side::Device] = Some(byte);
            self.sight_loose(Side::Device, &[byte], "a stray byte");
        }
        let Some(line) = &mut self.conversation.line else { return first_bytes };
        match first_bytes {
            [byte @ (0 | 0x7F..), rest @ ..]
                if line.carries_text && !uses(self.spec, side, *byte) =>
            {
                line.stray[side] = Some(*byte);
                self.sight_loose(side, &[*byte], "a stray byte");
                rest
            }
            _ => first_bytes,
        }
    }

    /// Takes a frame that is in order.
    #[inline]
    pub(super) fn line_carried(&mut self, frame: &Message) {
        let Some(line) = &mut self.conversation.line else { return };
        if frame.from == Side::Device {
            line.parities.narrow(frame.wire());
            line.device_was_understood = true;
            if line.garbling == Some(LineTrouble::Baud) {
                line.garbling = None;
            }
        }
        if let Some(byte) = line.stray[frame.from].take() {
            let side = frame.from;
            let text = format!("one stray byte (0x{byte:02X}) from the {side} as the line came up");
            self.tally.remark(text, &self.shared.source, self.place);
        }
    }

    /// True if the line is to blame for a frame that makes no sense. It is then not to be judged.
    pub(super) fn line_garbled(&mut self, frame: &Message) -> bool {
        if frame.from == Side::Host {
            return false;
        }
        let trouble = self.blame_line(frame.wire());
        if let Some(line) = &mut self.conversation.line {
            line.parities.narrow(frame.wire());
        }
        match trouble {
            // The real reply is still to come.
            Some(LineTrouble::Echo) if frame.wire() == self.last_sent() => {}
            Some(_) => self.lose_messages(Side::Device),
            None => return false,
        }
        true
    }

    /// True if the line is to blame for a reply that has not come, or has not ended.
    pub(super) fn line_silenced(&mut self) -> bool {
        if self.conversation.line.is_none() {
            return false;
        }
        let unfinished = self.conversation.framers[Side::Device].unfinished().to_vec();
        let trouble = self.blame_line(&unfinished);
        // An echo does not keep a device from answering.
        if trouble.is_none() || trouble == Some(LineTrouble::Echo) && unfinished.is_empty() {
            return false;
        }
        self.conversation.framers[Side::Device].expect_frame_start();
        true
    }

    fn blame_line(&mut self, heard: &[u8]) -> Option<LineTrouble> {
        let trouble = self.conversation.line.as_ref()?.diagnose(heard, self.last_sent())?;
        let line = self.conversation.line.as_mut()?;
        // The echo of a line of text is one frame, and leaves the next alone.
        if trouble != LineTrouble::Echo || !line.carries_text {
            line.garbling = Some(trouble);
        }
        self.name_trouble(trouble);
        self.sight_loose(Side::Device, heard, "the line's doing");
        Some(trouble)
    }

    fn last_sent(&self) -> &[u8] {
        let last = self.conversation.history.iter().rfind(|message| message.from == Side::Host);
        last.map_or(&[], |message| message.wire())
    }

    fn name_trouble(&mut self, trouble: LineTrouble) {
        let what = trouble.to_string();
        self.shared.holes.add(&what, trouble.advice(), &self.shared.source, Some(self.place));
        self.shared.sight(Sighting::LineTrouble(trouble));
    }
}
