//! Makes bytes from a device or a user safe to print, and keeps every one of them visible.

use std::fmt::Write;

/// Valid UTF-8 stays; backslashes, control characters and other bytes become escapes.
pub fn escape(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    push_escaped(&mut text, bytes);
    text
}

/// Like [`escape`], with everything after `limit` bytes replaced by the total size.
pub fn escape_clipped(bytes: &[u8], limit: usize) -> String {
    let mut text = String::new();
    push_escaped_clipped(&mut text, bytes, limit);
    text
}

pub fn push_escaped_clipped(text: &mut String, bytes: &[u8], limit: usize) {
    push_escaped(text, &bytes[..bytes.len().min(limit)]);
    if bytes.len() > limit {
        let _ = write!(text, "… ({} bytes)", bytes.len());
    }
}

pub fn push_escaped(text: &mut String, bytes: &[u8]) {
    for chunk in bytes.utf8_chunks() {
        push_with(text, chunk.valid(), |text, character| match character {
            '\\' => text.push_str("\\\\"),
            _ => push_visible(text, character),
        });
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
}

/// Escapes only what could steer a terminal, so that paths and escaped text pass unchanged.
pub fn printable(text: &str) -> String {
    let mut visible = String::with_capacity(text.len());
    push_printable(&mut visible, text);
    visible
}

pub fn push_printable(visible: &mut String, text: &str) {
    push_with(visible, text, push_visible);
}

/// Appends a JSON string. JSON would allow DEL, C1 controls and direction marks as they are, but a
/// terminal would act on them.
pub fn push_json(json: &mut String, text: &str) {
    json.push('"');
    push_with(json, text, |json, character| match character {
        '"' => json.push_str("\\\""),
        '\\' => json.push_str("\\\\"),
        '\r' | '\n' | '\t' => push_visible(json, character),
        _ if is_hidden(character) => {
            let _ = write!(json, "\\u{:04x}", u32::from(character));
        }
        _ => json.push(character),
    });
    json.push('"');
}

pub fn push_hex(text: &mut String, bytes: &[u8]) {
    let mut digits = [0; 128];
    for chunk in bytes.chunks(digits.len() / 2) {
        let digits = &mut digits[..2 * chunk.len()];
        if hex::encode_to_slice(chunk, digits).is_ok() {
            text.push_str(str::from_utf8(digits).unwrap_or_default());
        }
    }
}

/// Copies runs of plain ASCII at once, and leaves every other character to `push_other`.
#[inline]
fn push_with(out: &mut String, mut text: &str, push_other: impl Fn(&mut String, char)) {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'\\' && byte != b'"';
    while let Some(at) = text.bytes().position(|byte| !is_plain(byte)) {
        out.push_str(&text[..at]);
        let mut rest = text[at..].chars();
        if let Some(character) = rest.next() {
            push_other(out, character);
        }
        text = rest.as_str();
    }
    out.push_str(text);
}

/// Controls, marks that hide or reorder text, and what XML cannot carry.
fn is_hidden(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{200b}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2066}'..='\u{2069}'
                | '\u{feff}'
                | '\u{fffe}'
                | '\u{ffff}'
        )
}

fn push_visible(text: &mut String, character: char) {
    let code = u32::from(character);
    let _ = match character {
        '\r' => text.write_str("\\r"),
        '\n' => text.write_str("\\n"),
        '\t' => text.write_str("\\t"),
        '\0'..='\x1f' | '\x7f' => write!(text, "\\x{code:02x}"),
        _ if is_hidden(character) => write!(text, "\\u{{{code:x}}}"),
        _ => text.write_char(character),
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_steers_a_terminal_survives() {
        assert_eq!(escape(b"CS\r\n\x1b[2J\\\xff\xc3\xa4"), r"CS\r\n\x1b[2J\\\xffä");
        assert_eq!(printable("C:\\logs\u{202e}\x07"), r"C:\logs\u{202e}\x07");
        assert_eq!(escape_clipped(b"abcdef", 2), "ab… (6 bytes)");
    }

    proptest::proptest! {
        #[test]
        fn json_reads_back_as_it_was_and_is_safe_to_print(text in r#"[\x00-\x{a0}\u{202e}\u{feff}😀"\\]*"#) {
            let mut json = String::new();
            push_json(&mut json, &text);
            proptest::prop_assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
            proptest::prop_assert_eq!(printable(&json), json);
        }
    }
}
