//! HTTP/1.1: a message's head, its fields, and the rules of its connection.

mod fields;
mod rules;

pub use fields::{read, write};
pub use rules::HttpRules;

use crate::expr::{Message, Span};

/// The order of a message's `parts`. The names and values of its headers follow these.
pub const BODY: usize = 0;
pub const METHOD: usize = 1;
pub const PATH: usize = 2;
pub const STATUS: usize = 3;
pub const FIRST_HEADER: usize = 4;

/// A message, read by the parts that the HTTP framing found in it.
#[derive(Clone, Copy)]
pub struct Head<'a>(pub &'a Message);

impl<'a> Head<'a> {
    #[inline]
    pub fn span(self, part: usize) -> Span {
        self.0.parts.get(part).copied().unwrap_or_default()
    }

    #[inline]
    pub fn part(self, part: usize) -> &'a [u8] {
        self.0.bytes(self.span(part))
    }

    /// 0 for a request.
    #[inline]
    pub fn status(self) -> u16 {
        let digits = self.part(STATUS).iter().take(3);
        digits.fold(0, |status, digit| status * 10 + u16::from(digit & 0x0f))
    }

    /// Where the value of each header of this name stands.
    #[inline]
    pub fn values(self, name: &str) -> impl Iterator<Item = Span> {
        let (headers, _) = self.0.parts.get(FIRST_HEADER..).unwrap_or_default().as_chunks::<2>();
        headers
            .iter()
            .filter(move |[found, _]| self.0.bytes(*found).eq_ignore_ascii_case(name.as_bytes()))
            .map(|[_, value]| *value)
    }

    pub fn header(self, name: &str) -> Option<&'a [u8]> {
        self.values(name).next().map(|value| self.0.bytes(value))
    }

    /// Whether the word is in the list that the headers of this name make up.
    pub fn lists(self, name: &str, word: &str) -> bool {
        let mut words = self.values(name).flat_map(|it| self.0.bytes(it).split(|b| *b == b','));
        words.any(|found| found.trim_ascii().eq_ignore_ascii_case(word.as_bytes()))
    }
}
