//! Frames that end in a delimiter.

use super::input::{Footing, Input};
use super::{LONG_FRAME, MAX_FRAME, Piece, SAMPLE};
use crate::codec::wrapping::{Flaw, unwrap};
use crate::expr::Message;
use crate::spec::Delimited;

const TELNET_COMMAND: u8 = 255;
const TELNET_SUBNEGOTIATION: u8 = 250;
const TELNET_SUBNEGOTIATION_END: [u8; 2] = [TELNET_COMMAND, 240];
const MAX_TELNET_OPTION: usize = 256;
const WRONG_ENDING: Flaw = Flaw::Form("it ends in another byte than the delimiter");

#[derive(Debug, Default)]
pub struct DelimitedFramer {
    /// The last frame ended in one of `also_ends`, and nothing has come since.
    just_ended_wrongly: bool,
    /// The last frame ended so, whatever has come since.
    ends_wrongly: bool,
    fillers_in_a_row: u8,
}

impl DelimitedFramer {
    #[inline]
    pub fn next(
        &mut self,
        rules: &Delimited,
        input: &mut Input,
        out: &mut Message,
    ) -> Option<Piece> {
        let delimiter = &rules.wrapping.delimiter[..];
        loop {
            if input.scanned == 0 && input.footing != Footing::Torn {
                // After LF CR, the CR is part of the same fault and not an empty frame.
                let is_same_fault = self.just_ended_wrongly
                    && !rules.filler.contains(input.unread().first()?)
                    && input.unread().starts_with(delimiter);
                self.just_ended_wrongly = false;
                if is_same_fault {
                    input.skip(delimiter.len());
                }
                input.unread().first()?;
                if let filler @ 1.. = self.filler_size(rules, input.unread())? {
                    input.take(filler, out);
                    self.fillers_in_a_row = self.fillers_in_a_row.saturating_add(1);
                    return Some(Piece::Filler);
                }
                self.fillers_in_a_row = 0;
            }
            let unread = input.unread();
            let Some(found) = find_possible_end(rules, &unread[input.scanned..]) else {
                return self.wait_for_end(rules, input, out);
            };
            let end = input.scanned + found + 1;
            let last = unread[end - 1];
            // Comparing slices is a call, which most delimiters are too short to be worth.
            let is_delimited = match delimiter {
                [only] => last == *only,
                _ => unread[..end].ends_with(delimiter),
            };
            let (ending, flaw) = if is_delimited {
                (delimiter.len(), None)
            } else if rules.other_delimiters.contains(&last) {
                (1, None)
            } else if rules.also_ends.contains(&last) && !self.goes_on(rules, &unread[..end]) {
                (1, Some(WRONG_ENDING))
            } else if rules.single_bytes.contains(&last) {
                // It is a frame of its own even in the middle of another.
                return Some(input.take_out(end - 1, out));
            } else {
                input.scanned = end;
                continue;
            };
            self.note_ending(flaw.as_ref());
            if input.footing == Footing::Torn {
                input.skip(end);
                input.footing = Footing::Sure;
            } else if end > MAX_FRAME {
                return Some(input.reject(SAMPLE, Piece::TooLong(LONG_FRAME), out));
            } else {
                input.take(end, out);
                let damage = unwrap(&rules.wrapping, 0..end - ending, out);
                return Some(input.frame(damage.or(flaw)));
            }
        }
    }

    pub fn finish(&self, rules: &Delimited, input: &mut Input, out: &mut Message) -> Option<Piece> {
        if !rules.last_may_be_open {
            return None;
        }
        let size = input.unread().len();
        input.take(size, out);
        Some(input.frame(unwrap(&rules.wrapping, 0..size, out)))
    }

    #[inline]
    pub fn skip_filler(&mut self, rules: &Delimited, input: &mut Input) -> bool {
        let is_between_frames = input.scanned == 0 && input.footing != Footing::Torn;
        let is_next = is_between_frames
            && input.unread().first().is_some_and(|byte| rules.filler.contains(byte));
        if is_next {
            self.just_ended_wrongly = false;
            input.skip(1);
        }
        is_next
    }

    #[inline]
    fn note_ending(&mut self, flaw: Option<&Flaw>) {
        self.just_ended_wrongly = flaw.is_some();
        self.ends_wrongly = flaw.is_some();
    }

    /// Whether a line end within this frame is text. It is not from a sender that ends frames so.
    fn goes_on(&self, rules: &Delimited, frame: &[u8]) -> bool {
        !self.ends_wrongly && rules.multiline.iter().any(|start| frame.starts_with(start))
    }

    fn wait_for_end(
        &mut self,
        rules: &Delimited,
        input: &mut Input,
        out: &mut Message,
    ) -> Option<Piece> {
        let waiting = input.unread().len();
        let ends_in_line_end = input.unread().last().is_some_and(|it| rules.also_ends.contains(it));
        if input.footing == Footing::Torn {
            // A little is kept, for a delimiter of several bytes.
            input.skip(waiting.saturating_sub(SAMPLE));
        } else if waiting > MAX_FRAME {
            return Some(input.reject(SAMPLE, Piece::TooLong(LONG_FRAME), out));
        } else if input.turn_is_over && ends_in_line_end {
            // The other side has gone on, so the last line end of a `multiline` frame was its end.
            self.note_ending(Some(&WRONG_ENDING));
            input.take(waiting, out);
            let damage = unwrap(&rules.wrapping, 0..waiting - 1, out);
            return Some(input.frame(damage.or(Some(WRONG_ENDING))));
        }
        input.scanned = input.unread().len();
        None
    }

    /// `None` while a Telnet option is not complete.
    #[inline]
    fn filler_size(&self, rules: &Delimited, unread: &[u8]) -> Option<usize> {
        match unread {
            [TELNET_COMMAND, rest @ ..] if rules.telnet => match *rest.first()? {
                TELNET_SUBNEGOTIATION => {
                    let option = &rest[..rest.len().min(MAX_TELNET_OPTION)];
                    let end = memchr::memmem::find(option, &TELNET_SUBNEGOTIATION_END);
                    end.map(|at| at + 3).or((option.len() == MAX_TELNET_OPTION).then_some(0))
                }
                251..=254 => rest.get(1).map(|_| 3),
                _ => Some(2),
            },
            // A flood of them is taken in bulk.
            _ if self.fillers_in_a_row == u8::MAX => {
                Some(unread.iter().take_while(|byte| rules.filler.contains(byte)).count())
            }
            [first, ..] if rules.filler.contains(first) => Some(1),
            _ => Some(0),
        }
    }
}

#[inline]
fn find_possible_end(rules: &Delimited, bytes: &[u8]) -> Option<usize> {
    match (&rules.wrapping.delimiter[..], &rules.also_ends[..], &rules.single_bytes[..]) {
        ([.., last], also @ ([] | [_]), single @ ([] | [_])) => {
            let [also, single] = [also, single].map(|set| *set.first().unwrap_or(last));
            memchr::memchr3(*last, also, single, bytes)
        }
        _ => bytes.iter().position(|byte| rules.may_end_frame.contains(byte)),
    }
}
