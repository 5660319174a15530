//! Text templates, such as `MPX{x:decimal}Y{y:decimal}`.

use std::str::FromStr;

use crate::expr::{FieldId, Message, Scalar, Value, decimal};
use crate::spec::{TextPart, TextType};

/// Reads the fields from the message's cursor on, if they fit the template. Otherwise gives how far
/// its opening words and what follows them fitted.
#[inline]
pub fn read(parts: &[TextPart], any_case: bool, message: &mut Message) -> Result<(), usize> {
    let start = message.cursor;
    // Most candidates differ in their first letter.
    if let Some(TextPart::Literal(opening)) = parts.first()
        && message.buffer.get(start).map(u8::to_ascii_lowercase)
            != opening.first().map(u8::to_ascii_lowercase)
    {
        return Err(start);
    }
    let mut reader = Reader { at: start, any_case, exact_case: true };
    let (mut fitted, mut last_start) = (0, start);
    for (index, part) in parts.iter().enumerate() {
        last_start = reader.at;
        if reader.part(part, parts.get(index + 1), message).is_none() {
            break;
        }
        fitted += 1;
    }
    if fitted == parts.len() && reader.at == message.content_end {
        message.exact_case &= reader.exact_case;
        // A special case reads the last field in detail.
        message.cursor = last_start;
        return Ok(());
    }
    for part in &parts[..fitted] {
        if let TextPart::Field { id, .. } = part {
            message.set(*id, Scalar::Absent, 0..0);
        }
    }
    Err(if let Some(TextPart::Literal(_)) = parts.first() { reader.at } else { start })
}

struct Reader {
    at: usize,
    any_case: bool,
    exact_case: bool,
}

impl Reader {
    fn starts_with(&mut self, rest: &[u8], words: &[u8]) -> bool {
        let Some(start) = rest.get(..words.len()) else { return false };
        let in_other_case = self.any_case && start != words && start.eq_ignore_ascii_case(words);
        self.exact_case &= !in_other_case;
        in_other_case || start == words
    }

    fn part(
        &mut self,
        part: &TextPart,
        next: Option<&TextPart>,
        message: &mut Message,
    ) -> Option<()> {
        let rest = message.buffer.get(self.at..message.content_end)?;
        let (id, ty, optional) = match part {
            TextPart::Literal(words) => {
                return self.starts_with(rest, words).then(|| self.at += words.len());
            }
            TextPart::Field { id, ty, optional } => (*id, ty, *optional),
        };
        let start = self.at;
        let found = match ty {
            TextType::Decimal => parsed(rest, end_of_decimal(rest), Scalar::Float),
            TextType::Number => parsed(rest, end_of_number(rest), Scalar::Float),
            TextType::Integer => parsed(rest, end_of_integer(rest, 0), Scalar::Int),
            TextType::Text => {
                let size = if let Some(TextPart::Literal(end)) = next {
                    memchr::memmem::find(rest, end)?
                } else {
                    rest.len()
                };
                Some((size, Scalar::Bytes((start..start + size).into())))
            }
            TextType::Choice(choices) => {
                let fitting =
                    choices.iter().filter(|choice| self.starts_with(rest, choice.as_bytes()));
                let choice = fitting
                    .max_by_key(|choice| choice.len())
                    .map(String::as_str)
                    .or(optional.then_some(""));
                choice
                    .map(|choice| (choice.len(), Scalar::Bytes(message.append(choice.as_bytes()))))
            }
        };
        let (size, value) = found.or(optional.then_some((0, Scalar::Absent)))?;
        self.at += size;
        message.set(id, value, start..self.at);
        Some(())
    }
}

/// The value of the first `size` bytes, with that size.
fn parsed<T: FromStr>(
    text: &[u8],
    size: usize,
    scalar: fn(T) -> Scalar,
) -> Option<(usize, Scalar)> {
    Some((size, scalar(std::str::from_utf8(&text[..size]).ok()?.parse().ok()?)))
}

fn end_of_digits(text: &[u8], start: usize) -> usize {
    start + text[start..].iter().take_while(|byte| byte.is_ascii_digit()).count()
}

fn end_of_integer(text: &[u8], start: usize) -> usize {
    match text.get(start) {
        Some(b'-' | b'+') => end_of_digits(text, start + 1),
        _ => end_of_digits(text, start),
    }
}

fn end_of_decimal(text: &[u8]) -> usize {
    let end = end_of_integer(text, 0);
    if text.get(end) == Some(&b'.') { end_of_digits(text, end + 1) } else { end }
}

/// An `E` with no digits after it is no exponent, and belongs to what follows.
fn end_of_number(text: &[u8]) -> usize {
    let end = end_of_decimal(text);
    if !matches!(text.get(end), Some(b'e' | b'E')) {
        return end;
    }
    let with_exponent = end_of_integer(text, end + 1);
    if text[with_exponent - 1].is_ascii_digit() { with_exponent } else { end }
}

/// The error is the field that has no usable value.
pub fn write<'a>(
    parts: &[TextPart],
    value_of: impl Fn(FieldId) -> Value<'a>,
    out: &mut Vec<u8>,
) -> Result<(), FieldId> {
    for part in parts {
        match part {
            TextPart::Literal(words) => out.extend_from_slice(words),
            TextPart::Field { id, optional, .. } => match value_of(*id) {
                Value::Unknown if *optional => {}
                value => out.extend(spell(value).ok_or(*id)?),
            },
        }
    }
    Ok(())
}

/// A value as text protocols write it.
pub fn spell(value: Value<'_>) -> Option<Vec<u8>> {
    match value {
        Value::Bytes(bytes) => Some(bytes.to_vec()),
        Value::Int(number) => Some(number.to_string().into_bytes()),
        Value::Huge(number) => Some(number.to_string().into_bytes()),
        Value::Float(number) if number.is_finite() => Some(decimal(number).into_bytes()),
        _ => None,
    }
}
