//! Compiles the `framing` section.

use std::ops::RangeInclusive;

use super::names::Names;
use super::wrapping::{self, bytes, optional_bytes};
use crate::expr::{Stored, Type};
use crate::model::event::Side;
use crate::model::sides::BySide;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{FramingSyntax, LengthSyntax};
use crate::spec::{
    ByteSet, Definition, Delimited, Framing, Length, Marked, SizeRule, Spec, Wrapping,
};

pub fn compile(spec: &mut Spec, definition: &Definition) -> Checked<()> {
    let Some(syntax) = &definition.syntax.framing else { return Ok(()) };
    let place = &definition.place_of("framing");
    for own in [&syntax.host, &syntax.device].into_iter().flatten() {
        let is_nested = own.host.is_some() || own.device.is_some();
        place.require(!is_nested, "`host` and `device` stand directly under `framing`")?;
        place.require(!own.http && !syntax.http, "`http` is for both sides alike")?;
    }
    let has_own_channel = definition.syntax.transport.datagrams.is_some();
    definition.place_of("transport").require(
        !spec.udp || !has_own_channel && !syntax.http,
        "`udp` goes with neither `datagrams` nor `http`",
    )?;
    spec.framing = BySide {
        host: of_side(spec, &syntax.for_side(Side::Host), place)?,
        device: of_side(spec, &syntax.for_side(Side::Device), place)?,
    };
    Ok(())
}

fn of_side(spec: &Spec, syntax: &FramingSyntax, place: &Text) -> Checked<Framing> {
    let ways = [
        syntax.delimiter.is_some(),
        syntax.length.is_some(),
        syntax.size.is_some(),
        syntax.datagram,
        syntax.http,
    ];
    let for_lines =
        [&syntax.other_delimiters, &syntax.also_ends, &syntax.filler].into_iter().flatten().next();
    let has_line_keys = for_lines.is_some() || syntax.telnet || syntax.last_may_be_open;
    for_lines.unwrap_or(place).require(
        !has_line_keys || syntax.delimiter.is_some(),
        "`other_delimiters`, `also_ends`, `filler`, `telnet` and `last_may_be_open` go with \
         `delimiter`",
    )?;
    let has_length = syntax.length.is_some() || syntax.size.is_some();
    if let Some(signature) = &syntax.signature {
        signature.require(has_length, "`signature` goes with `length` or `size`")?;
    }
    place.require(
        syntax.max_size.is_none() || has_length,
        "`max_size` goes with `length` or `size`",
    )?;
    if let Some(first) = syntax.multiline.first() {
        first.require(syntax.also_ends.is_some(), "`multiline` goes with `also_ends`")?;
    }
    place.require(
        ways.into_iter().filter(|is_given| *is_given).count() == 1,
        "`framing` needs exactly one of `delimiter`, `length`, `size`, `datagram` and `http`, \
         for each side",
    )?;
    let wrapping = wrapping::compile(spec, syntax, place)?;
    let single_bytes = optional_bytes(&syntax.single_bytes)?;
    if syntax.http {
        let is_bare = wrapping.start.is_empty() && wrapping.trailer.is_empty();
        let is_alone = is_bare && wrapping.checksum.is_none() && single_bytes.is_empty();
        place.require(is_alone, "`http` takes no other key of `framing`")?;
        return Ok(Framing::Http);
    }
    if syntax.delimiter.is_some() {
        return delimited(syntax, wrapping, single_bytes, place);
    }
    let rule = match (&syntax.length, &syntax.size) {
        (Some(length), _) => length_field(spec, length)?,
        (_, Some(size)) => size_expression(spec, size)?,
        _ => {
            place.require(spec.udp, "`datagram` goes with `transport: { udp: true }`")?;
            SizeRule::Datagram
        }
    };
    let signature = match &syntax.signature {
        Some(written) => signature(written)?,
        None => wrapping.start.iter().map(|byte| *byte..=*byte).collect(),
    };
    let max_size = syntax.max_size.map(|size| size as usize);
    Ok(Framing::Length(Length { wrapping, rule, signature, max_size, single_bytes }))
}

fn delimited(
    syntax: &FramingSyntax,
    wrapping: Wrapping,
    single_bytes: Vec<u8>,
    place: &Text,
) -> Checked<Framing> {
    let filler = ByteSet::of(&optional_bytes(&syntax.filler)?);
    let is_plain = wrapping.start.is_empty() && wrapping.escapes.is_empty();
    let other_delimiters = optional_bytes(&syntax.other_delimiters)?;
    let also_ends = [&other_delimiters[..], &optional_bytes(&syntax.also_ends)?].concat();
    if !is_plain || wrapping.size_after_delimiter() > 0 {
        syntax.also_ends.as_ref().unwrap_or(place).require(
            also_ends.is_empty() && !syntax.telnet && !syntax.last_may_be_open,
            "`other_delimiters`, `also_ends`, `telnet` and `last_may_be_open` do not go with \
             `start`, `escapes`, or anything after the delimiter",
        )?;
        return Ok(Framing::Marked(Marked { wrapping, filler, single_bytes }));
    }
    let mut endings = [&also_ends[..], &single_bytes].concat();
    endings.extend(wrapping.delimiter.last());
    Ok(Framing::Delimited(Delimited {
        wrapping,
        also_ends,
        other_delimiters,
        multiline: syntax.multiline.iter().map(bytes).collect::<Checked<_>>()?,
        filler,
        single_bytes,
        telnet: syntax.telnet,
        last_may_be_open: syntax.last_may_be_open,
        may_end_frame: ByteSet::of(&endings),
    }))
}

fn length_field(spec: &Spec, syntax: &LengthSyntax) -> Checked<SizeRule> {
    let (ty, endian) = super::binary::split_endian(&syntax.ty);
    let size = match ty {
        "u1" => 1,
        "u2" => 2,
        "u4" => 4,
        _ => return syntax.ty.fail("a length is u1, u2 or u4"),
    };
    let (offset, extra) = (syntax.offset.into(), syntax.extra.into());
    Ok(SizeRule::Field { offset, size, extra, endian: endian.unwrap_or(spec.endian) })
}

fn size_expression(spec: &Spec, text: &Text) -> Checked<SizeRule> {
    let variables = [("bytes".to_owned(), Type::Bytes)];
    let mut names = Names::new(spec);
    names.variables = &variables;
    let size = names.typed(text, &Type::Integer)?;
    match size.constant() {
        None | Some(Stored::Int(1..)) => Ok(SizeRule::Expression(size)),
        Some(_) => text.fail("a frame's size must be known, and at least 1"),
    }
}

fn signature(text: &Text) -> Checked<Vec<RangeInclusive<u8>>> {
    let run = |word: &str| {
        let (pattern, count) = word.split_once('*').unwrap_or((word, "1"));
        let (low, high) = if pattern == "??" {
            ("00", "ff")
        } else {
            pattern.split_once('-').unwrap_or((pattern, pattern))
        };
        let range = u8::from_str_radix(low, 16).ok()?..=u8::from_str_radix(high, 16).ok()?;
        (!range.is_empty()).then_some(vec![range; count.parse::<u8>().ok()?.into()])
    };
    let runs = text.split_whitespace().map(|word| {
        run(word).ok_or_else(|| {
            text.error(format!(
                "`{word}` is not a hex byte, a range such as `01-09`, `??` or `??*16`"
            ))
        })
    });
    Ok(runs.collect::<Checked<Vec<_>>>()?.concat())
}
