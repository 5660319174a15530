//! Words of one letter and a number, as in `G1 X10.5 Z-2 (a comment)`.

use super::Sort::{Number, Numbers, Text};
use super::{Function, function, predicate};
use crate::expr::Value::{self, Float, List, Unknown};

pub static FUNCTIONS: &[Function] = &[
    function("word", &[Text, Text], Number, |[text, letter, _], _| {
        let mut words = Words::of(*text, *letter)?;
        let first = words.next()?;
        // Of two words with one letter, nobody knows which a device takes.
        words.all(|other| other == first).then_some(first)
    }),
    function("words", &[Text, Text], Numbers, |[text, letter, _], arena| {
        let words: Vec<Value<'_>> = Words::of(*text, *letter)?.collect();
        Some(List(arena.alloc_slice_copy(&words)))
    }),
    predicate("has_word", &[Text, Text], |[text, letter, _]| {
        Some(Words::of(*text, *letter)?.next().is_some())
    }),
];

/// The numbers that follow one letter. One that is not written out, as in `Z#5`, is unknown.
struct Words<'a> {
    rest: &'a [u8],
    letter: u8,
}

impl<'a> Words<'a> {
    fn of(text: Value<'a>, letter: Value<'_>) -> Option<Words<'a>> {
        let [letter] = letter.bytes()? else { return None };
        Some(Words { rest: text.bytes()?, letter: letter.to_ascii_uppercase() })
    }

    fn skip_past(&mut self, ends: &[u8]) {
        let end = self.rest.iter().position(|byte| ends.contains(byte));
        self.rest = end.map_or(&[], |end| &self.rest[end + 1..]);
    }

    /// Blanks may stand anywhere in a number.
    fn number(&mut self) -> Value<'a> {
        let in_number = |byte: &u8| byte.is_ascii_digit() || b"+-. \t".contains(byte);
        let size = self.rest.iter().take_while(|byte| in_number(byte)).count();
        let (written, rest) = self.rest.split_at(size);
        self.rest = rest;
        if rest.first().is_some_and(|next| b"#[/,".contains(next)) {
            return Unknown;
        }
        let written = std::str::from_utf8(written).unwrap_or_default().trim();
        let number = written.parse().or_else(|_| written.replace([' ', '\t'], "").parse());
        number.map_or(Unknown, Float)
    }
}

impl<'a> Iterator for Words<'a> {
    type Item = Value<'a>;

    fn next(&mut self) -> Option<Value<'a>> {
        let mut follows_letter = false;
        while let [byte, rest @ ..] = self.rest {
            self.rest = rest;
            // A letter within a longer name, such as the O of `GOTO 5`, starts no word.
            let is_in_name = follows_letter || rest.first().is_some_and(u8::is_ascii_alphabetic);
            match byte {
                b'(' => self.skip_past(b")\r\n"),
                b';' => self.skip_past(b"\r\n"),
                _ if byte.to_ascii_uppercase() == self.letter && !is_in_name => {
                    return Some(self.number());
                }
                _ => {}
            }
            follows_letter = byte.is_ascii_alphabetic();
        }
        None
    }
}
