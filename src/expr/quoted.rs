//! Quoted text and bytes, with CEL's prefixes and escapes.

use std::str::Chars;

use super::Type;
use super::parse::{ExprError, Parsed};

const QUOTES: [&str; 4] = ["'''", "\"\"\"", "'", "\""];
const UNKNOWN_ESCAPE: &str =
    r"unknown escape; write \r, \n, \t, \xHH, \uHHHH or \\, or use a raw text such as r'\d'";

/// The letters before the opening quote: `b` for bytes, `r` for no escapes.
fn prefix(text: &str) -> Option<&str> {
    let prefix = &text[..text.bytes().take(3).position(|byte| b"'\"".contains(&byte))?];
    ["", "r", "b", "br", "rb"]
        .iter()
        .any(|known| prefix.eq_ignore_ascii_case(known))
        .then_some(prefix)
}

pub fn starts(text: &str) -> bool {
    prefix(text).is_some()
}

/// Reads the literal at `start`, and gives its bytes, its type and its end.
pub fn read(text: &str, start: usize) -> Parsed<(Vec<u8>, Type, usize)> {
    let prefix = prefix(&text[start..]).unwrap_or_default();
    let is_raw = prefix.contains(['r', 'R']);
    let ty = if prefix.contains(['b', 'B']) { Type::Bytes } else { Type::Text };
    let opening = &text[start + prefix.len()..];
    let quote = QUOTES.into_iter().find(|quote| opening.starts_with(quote)).unwrap_or_default();
    let mut characters = opening[quote.len()..].chars();
    let mut bytes = Vec::new();
    loop {
        let at = text.len() - characters.as_str().len();
        if characters.as_str().starts_with(quote) {
            return Ok((bytes, ty, at + quote.len()));
        }
        let escape = match characters.next() {
            Some('\\') if !is_raw => escape(&mut characters),
            Some(character) => Some(Escape::Character(character)),
            None => {
                let problem = "this text has no closing quote".into();
                return Err(ExprError { at: start..at, problem });
            }
        };
        let character = match escape {
            Some(Escape::Octet(byte)) if ty == Type::Bytes => {
                bytes.push(byte);
                continue;
            }
            Some(Escape::Octet(code)) => char::from(code),
            Some(Escape::Character(character)) => character,
            None => return Err(ExprError { at: at..at + 1, problem: UNKNOWN_ESCAPE.into() }),
        };
        bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    }
}

enum Escape {
    Character(char),
    /// In bytes it is that byte, and in text the character with that code.
    Octet(u8),
}

fn escape(characters: &mut Chars<'_>) -> Option<Escape> {
    let character = match characters.next()? {
        'a' => '\x07',
        'b' => '\x08',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\x0b',
        same @ ('\\' | '\'' | '"' | '`' | '?') => same,
        'u' => char::from_u32(digits(characters, 4, 16)?)?,
        'U' => char::from_u32(digits(characters, 8, 16)?)?,
        'x' | 'X' => return Some(Escape::Octet(digits(characters, 2, 16)? as u8)),
        first @ '0'..='3' => {
            let code = first.to_digit(8)? * 64 + digits(characters, 2, 8)?;
            return Some(Escape::Octet(code as u8));
        }
        _ => return None,
    };
    Some(Escape::Character(character))
}

fn digits(characters: &mut Chars<'_>, count: usize, radix: u32) -> Option<u32> {
    let mut value = 0;
    for _ in 0..count {
        value = value * radix + characters.next()?.to_digit(radix)?;
    }
    Some(value)
}
