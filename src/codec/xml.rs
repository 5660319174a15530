//! The rules of XML 1.0 that the reader leaves to its caller, and the encodings of a body.

use std::borrow::Cow;

use encoding_rs::{UTF_16BE, UTF_16LE};
use quick_xml::NsReader;
use quick_xml::escape::unescape;
use quick_xml::events::BytesStart;
use quick_xml::name::ResolveResult;

/// A body as text, with its byte order mark if it is UTF-8.
pub fn text_of(body: &[u8]) -> Result<Cow<'_, str>, &'static str> {
    let (encoding, bytes) = match body {
        [0xff, 0xfe, rest @ ..] => (UTF_16LE, rest),
        [0xfe, 0xff, rest @ ..] => (UTF_16BE, rest),
        [b'<', 0, ..] => (UTF_16LE, body),
        [0, b'<', ..] => (UTF_16BE, body),
        _ => return std::str::from_utf8(body).map(Cow::from).or(Err("the body is not UTF-8")),
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.ok_or("the body starts as UTF-16 does, and goes on otherwise")
}

pub fn is_allowed(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

pub fn check_characters(text: &str) -> Result<(), String> {
    // With no early exit, many bytes are tested at once. 0xEF starts U+FFFE and U+FFFF.
    let is_plain = |byte: u8| (byte >= b' ') & (byte != 0xef);
    if text.bytes().fold(true, |all, byte| all & is_plain(byte)) {
        return Ok(());
    }
    match text.chars().find(|character| !is_allowed(*character)) {
        Some(character) => Err(forbidden(character)),
        None => Ok(()),
    }
}

pub fn forbidden(character: char) -> String {
    format!("it holds the character U+{:04X}", u32::from(character))
}

/// Checks an element's name and attributes.
pub fn check_start(reader: &NsReader<&[u8]>, start: &BytesStart<'_>) -> Result<(), String> {
    check_name(start.name().into_inner())?;
    for attribute in start.attributes() {
        let attribute = attribute.map_err(|error| error.to_string())?;
        let name = attribute.key.into_inner();
        check_name(name)?;
        if let (ResolveResult::Unknown(_), _) = reader.resolver().resolve_attribute(attribute.key) {
            return Err(format!("the prefix of {name} is not declared"));
        }
        if attribute.value.contains('<') {
            return Err(format!("the value of {name} holds a <"));
        }
        if attribute.value.contains('&') {
            check_characters(&unescape(&attribute.value).map_err(|error| error.to_string())?)?;
        }
    }
    Ok(())
}

fn check_name(name: &str) -> Result<(), String> {
    let is_letter = |byte: u8| byte.is_ascii_alphabetic() || byte == b'_' || !byte.is_ascii();
    let is_word = |word: &str| {
        word.bytes().next().is_some_and(is_letter)
            && word.bytes().all(|byte| is_letter(byte) || matches!(byte, b'0'..=b'9' | b'-' | b'.'))
    };
    if name.splitn(2, ':').all(is_word) { Ok(()) } else { Err(format!("\"{name}\" is not a name")) }
}
