//! Compiles what a framing puts around a message: marks, escapes and a checksum.

use crate::model::suggest::unknown_name;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{ChecksumSyntax, Covered, FramingSyntax};
use crate::spec::{
    ALGORITHMS, Algorithm, ChecksumPlace, Escape, FrameChecksum, Spec, Wrapping, Written,
};

pub fn compile(spec: &Spec, syntax: &FramingSyntax, place: &Text) -> Checked<Wrapping> {
    let mut wrapping = Wrapping {
        start: optional_bytes(&syntax.start)?,
        delimiter: optional_bytes(&syntax.delimiter)?,
        trailer: optional_bytes(&syntax.trailer)?,
        escapes: Vec::new(),
        checksum: None,
    };
    if let Some(delimiter) = &syntax.delimiter {
        delimiter.require(!wrapping.delimiter.is_empty(), "the delimiter is empty")?;
    }
    for (plain, sent_as) in &syntax.escapes {
        plain.require(syntax.delimiter.is_some(), "`escapes` goes with `delimiter`")?;
        wrapping.escapes.push(escape(&wrapping, plain, sent_as)?);
    }
    check_escapes(&wrapping, syntax.escapes.keys().next().unwrap_or(place))?;
    if let Some(written) = &syntax.checksum {
        wrapping.checksum = Some(checksum(spec, &wrapping, written)?);
    }
    Ok(wrapping)
}

/// Each character is one byte, so that `"\xC0"` is the byte 0xC0.
pub fn bytes(text: &Text) -> Checked<Vec<u8>> {
    text.require(
        !text.starts_with('\\') || text.len() == 1,
        format_args!("escapes work only in double quotes; write \"{text}\""),
    )?;
    let bytes: Result<Vec<u8>, _> = text.chars().map(u8::try_from).collect();
    bytes.or_else(|_| text.fail("framing takes bytes; write each as in \"\\xC0\""))
}

pub fn optional_bytes(text: &Option<Text>) -> Checked<Vec<u8>> {
    text.as_ref().map_or(Ok(Vec::new()), bytes)
}

pub fn algorithm(name: &Text) -> Checked<&'static Algorithm> {
    let names = ALGORITHMS.iter().map(|algorithm| algorithm.name);
    Algorithm::named(name).ok_or_else(|| name.error(unknown_name("checksum", name, names)))
}

fn escape(earlier: &Wrapping, plain: &Text, written: &Text) -> Checked<Escape> {
    let (&[byte], &[first, second]) = (&bytes(plain)?[..], &bytes(written)?[..]) else {
        return plain.fail("an escape is one byte and the two that are sent for it");
    };
    let sent_as = [first, second];
    written.require(
        earlier.escape_byte().is_none_or(|escape| escape == first),
        "every escape must start with the same byte",
    )?;
    written.require(earlier.escape_at(&sent_as).is_none(), "this stands for another byte too")?;
    Ok(Escape { byte, sent_as })
}

fn check_escapes(wrapping: &Wrapping, place: &Text) -> Checked<()> {
    let Some(escape_byte) = wrapping.escape_byte() else { return Ok(()) };
    let is_escaped = |byte: u8| wrapping.escapes.iter().any(|escape| escape.byte == byte);
    place.require(
        is_escaped(escape_byte),
        format_args!("the byte 0x{escape_byte:02X} starts an escape, so it needs one itself"),
    )?;
    place.require(
        wrapping.delimiter.iter().copied().any(is_escaped),
        "no byte of the delimiter has an escape, so a message could still hold it",
    )?;
    place.require(
        wrapping.escape_at(&wrapping.delimiter).is_none(),
        "the delimiter would be read as an escape, so no frame would end",
    )
}

fn checksum(spec: &Spec, wrapping: &Wrapping, syntax: &ChecksumSyntax) -> Checked<FrameChecksum> {
    let (place, algorithm) = (&syntax.algorithm, algorithm(&syntax.algorithm)?);
    let checksum = FrameChecksum {
        algorithm,
        place: syntax.place,
        written: syntax.written,
        endian: syntax.endian.unwrap_or(spec.endian),
        prefix: optional_bytes(&syntax.prefix)?,
        is_optional: syntax.optional,
        covers_start: syntax.covers.contains(&Covered::Start),
        covers_delimiter: syntax.covers.contains(&Covered::Delimiter),
        as_sent: syntax.covers.contains(&Covered::Escapes),
        skip: syntax.skip.into(),
    };
    let has_delimiter = !wrapping.delimiter.is_empty();
    let is_inside = checksum.place == ChecksumPlace::AfterMessage;
    let is_binary = checksum.written == Written::Binary;
    let is_found_by_prefix =
        !checksum.prefix.is_empty() && !is_binary && is_inside && has_delimiter;
    let misfits = [
        (!is_inside && !has_delimiter, "`after_delimiter` needs a `delimiter`"),
        (checksum.covers_delimiter && !has_delimiter, "there is no `delimiter` to cover"),
        (checksum.covers_start && wrapping.start.is_empty(), "there is no `start` to cover"),
        (checksum.as_sent && wrapping.escapes.is_empty(), "there are no `escapes` to cover"),
        (syntax.endian.is_some() && !is_binary, "`endian` goes with a binary checksum"),
        (
            (checksum.is_optional || checksum.size().is_none()) && !is_found_by_prefix,
            "an optional or decimal checksum is text that stands before the delimiter, after a \
             `prefix`",
        ),
        (
            is_binary && is_inside && wrapping.delimiter.len() == 1 && wrapping.escapes.is_empty(),
            "this checksum could hold the delimiter, which would end its frame; give `escapes`, \
             `place: after_delimiter` or `written: hex`",
        ),
    ];
    for (misfit, problem) in misfits {
        place.require(!misfit, problem)?;
    }
    Ok(checksum)
}
