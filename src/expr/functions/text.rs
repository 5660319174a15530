//! Text and bytes. Positions in text count characters.

use memchr::memmem;

use super::Sort::{Data, Integer, Number, Text, Texts};
use super::{Function, function, new_text, predicate};
use crate::expr::Value::{self, Bytes, Float, Int, List};

/// The most bytes that `repeat` and `replace` give.
const MAX_MADE: usize = 1 << 20;

pub static FUNCTIONS: &[Function] = &[
    function("size", &[Text], Integer, |[text, ..], _| {
        Some(Int(count_characters(text.bytes()?) as i64))
    }),
    function("size", &[Data], Integer, |[data, ..], _| Some(Int(data.bytes()?.len() as i64))),
    predicate("startsWith", &[Data, Data], |[text, part, _]| {
        Some(text.bytes()?.starts_with(part.bytes()?))
    }),
    predicate("endsWith", &[Data, Data], |[text, part, _]| {
        Some(text.bytes()?.ends_with(part.bytes()?))
    }),
    predicate("contains", &[Data, Data], |[text, part, _]| {
        Some(memmem::find(text.bytes()?, part.bytes()?).is_some())
    }),
    predicate("printable", &[Data], |[text, ..]| {
        // With no early exit, many bytes are tested at once.
        Some(text.bytes()?.iter().fold(true, |all, byte| all & matches!(byte, b' '..=b'~')))
    }),
    function("indexOf", &[Text, Text], Integer, |[text, part, _], _| {
        let text = text.bytes()?;
        let found = memmem::find(text, part.bytes()?);
        Some(Int(found.map_or(-1, |at| count_characters(&text[..at]) as i64)))
    }),
    function("trim", &[Text], Text, |[text, ..], _| match text.text() {
        Some(text) => Some(Bytes(text.trim().as_bytes())),
        None => Some(Bytes(text.bytes()?.trim_ascii())),
    }),
    function("lowerAscii", &[Text], Text, |[text, ..], arena| {
        Some(Bytes(arena.alloc_slice_fill_iter(text.bytes()?.iter().map(u8::to_ascii_lowercase))))
    }),
    function("upperAscii", &[Text], Text, |[text, ..], arena| {
        Some(Bytes(arena.alloc_slice_fill_iter(text.bytes()?.iter().map(u8::to_ascii_uppercase))))
    }),
    function("substring", &[Text, Integer], Text, |[text, start, _], _| {
        let bytes = text.bytes()?;
        bytes.get(character_offset(bytes, start.int()?)?..).map(Bytes)
    }),
    function("substring", &[Text, Integer, Integer], Text, |[text, start, end], _| {
        let bytes = text.bytes()?;
        bytes
            .get(character_offset(bytes, start.int()?)?..character_offset(bytes, end.int()?)?)
            .map(Bytes)
    }),
    function("slice", &[Data, Integer, Integer], Data, |[data, start, end], _| {
        let range = usize::try_from(start.int()?).ok()?..usize::try_from(end.int()?).ok()?;
        data.bytes()?.get(range).map(Bytes)
    }),
    function("split", &[Text, Text], Texts, |[text, separator, _], arena| {
        let (text, separator) = (text.text()?, separator.text()?);
        let parts: Vec<&str> = match separator {
            "" => text.split_inclusive(|_| true).collect(),
            _ => text.split(separator).collect(),
        };
        Some(List(arena.alloc_slice_fill_iter(parts.iter().map(|part| Bytes(part.as_bytes())))))
    }),
    function("join", &[Texts, Text], Text, |[parts, separator, _], arena| {
        let parts: Option<Vec<&[u8]>> = parts.list()?.iter().map(|part| part.bytes()).collect();
        Some(Bytes(arena.alloc_slice_copy(&parts?.join(separator.bytes()?))))
    }),
    function("replace", &[Text, Text, Text], Text, |[text, old, new], arena| {
        let (text, old, new) = (text.text()?, old.text()?, new.text()?);
        if text.matches(old).count().checked_mul(new.len())? > MAX_MADE {
            return None;
        }
        new_text(&text.replace(old, new), arena)
    }),
    function("repeat", &[Text, Integer], Text, repeat),
    function("repeat", &[Data, Integer], Data, repeat),
    function("edit_distance", &[Text, Text], Integer, |[a, b, _], _| {
        let (a, b) = (a.text()?, b.text()?);
        (a.len().max(b.len()) <= 1024).then(|| Int(strsim::levenshtein(a, b) as i64))
    }),
    function("decimals", &[Text], Integer, |[text, ..], _| {
        Some(Int(decimals(text.text()?)?.into()))
    }),
    function("last_digit", &[Text], Number, |[text, ..], _| {
        format!("1e{}", -decimals(text.text()?)?).parse().ok().map(Float)
    }),
];

fn repeat<'a>([data, count, _]: &[Value<'a>; 3], arena: &'a bumpalo::Bump) -> Option<Value<'a>> {
    let (data, count) = (data.bytes()?, usize::try_from(count.int()?).ok()?);
    if data.len().checked_mul(count)? > MAX_MADE {
        return None;
    }
    Some(Bytes(arena.alloc_slice_copy(&data.repeat(count))))
}

/// How many places after the point a printed number tells: 3 for `7.870`, and 4 for `1.5e-3`.
fn decimals(text: &str) -> Option<i32> {
    let text = text.trim();
    if !text.parse::<f64>().ok()?.is_finite() {
        return None;
    }
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let places = digits.split_once('.').map_or(0, |(_, places)| places.len());
    Some(i32::from(i16::try_from(places).ok()?) - i32::from(exponent.parse::<i16>().ok()?))
}

fn starts_character(byte: u8) -> bool {
    byte & 0xc0 != 0x80
}

pub fn count_characters(text: &[u8]) -> usize {
    text.iter().filter(|byte| starts_character(**byte)).count()
}

fn character_offset(text: &[u8], index: i64) -> Option<usize> {
    let starts = (0..text.len()).filter(|offset| starts_character(text[*offset]));
    starts.chain([text.len()]).nth(index.try_into().ok()?)
}
