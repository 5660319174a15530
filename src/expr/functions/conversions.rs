//! From one type to another.

use super::Sort::{Data, Duration, Integer, Number, Text, Truth};
use super::{Function, function, new_text, predicate};
use crate::expr::Value::{self, Bytes, Float, Huge, Int};
use crate::model::time::{nanos, parse_duration};

pub static FUNCTIONS: &[Function] = &[
    function("int", &[Text], Integer, |[text, ..], _| Some(Int(text.text()?.parse().ok()?))),
    function("int", &[Number], Integer, |[number, ..], _| match number {
        Int(_) | Huge(_) => Some(*number),
        _ => Value::truncated(number.float()?),
    }),
    // `NaN` and `Infinity` are no numbers, so that `known(double(text))` tests for one.
    function("double", &[Text], Number, |[text, ..], _| {
        text.text()?.parse().ok().filter(|number: &f64| number.is_finite()).map(Float)
    }),
    function("double", &[Number], Number, |[number, ..], _| number.float().map(Float)),
    function("string", &[Number], Text, |[number, ..], arena| match number {
        Int(_) | Huge(_) => new_text(&number.wide()?.to_string(), arena),
        _ => new_text(&number.float()?.to_string(), arena),
    }),
    function("string", &[Data], Text, |[data, ..], _| Some(Bytes(data.text()?.as_bytes()))),
    function("string", &[Truth], Text, |[truth, ..], arena| {
        new_text(&truth.bool()?.to_string(), arena)
    }),
    function("string", &[Duration], Text, |[duration, ..], arena| {
        new_text(&format!("{}s", duration.float()? / 1e9), arena)
    }),
    function("bytes", &[Data], Data, |[data, ..], _| Some(*data)),
    predicate("bool", &[Text], |[text, ..]| match text.text()? {
        "1" | "t" | "true" | "TRUE" | "True" => Some(true),
        "0" | "f" | "false" | "FALSE" | "False" => Some(false),
        _ => None,
    }),
    function("fixed", &[Number, Integer], Text, |[number, places, _], arena| {
        new_text(&format!("{:.*}", places.int()?.clamp(0, 20) as usize, number.float()?), arena)
    }),
    function("duration", &[Text], Duration, |[text, ..], _| match parse_duration(text.text()?) {
        Ok(duration) => Some(Int(nanos(duration))),
        Err(_) => Value::truncated(compound_duration(text.text()?)?.round()),
    }),
    function("seconds", &[Duration], Number, |[duration, ..], _| {
        Some(Float(duration.float()? / 1e9))
    }),
    function("octets", &[Text], Data, |[text, ..], arena| {
        let octets: Vec<u8> =
            text.text()?.split('.').map(|octet| octet.parse::<u8>().ok()).collect::<Option<_>>()?;
        Some(Bytes(arena.alloc_slice_copy(&octets)))
    }),
];

/// The nanoseconds of a duration as CEL writes it, such as `-1h30m` or `0`.
fn compound_duration(text: &str) -> Option<f64> {
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let mut rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    if rest == "0" {
        return Some(0.0);
    }
    let in_number = |character: char| character.is_ascii_digit() || character == '.';
    let mut total = 0.0;
    loop {
        let (amount, after) = rest.split_at(rest.find(|character| !in_number(character))?);
        let (unit, after) = after.split_at(after.find(in_number).unwrap_or(after.len()));
        let nanos_per_unit = match unit {
            "ns" => 1.0,
            "us" | "µs" => 1e3,
            "ms" => 1e6,
            "s" => 1e9,
            "m" => 60e9,
            "h" => 3600e9,
            _ => return None,
        };
        total += amount.parse::<f64>().ok()? * nanos_per_unit;
        if after.is_empty() {
            return Some(sign * total);
        }
        rest = after;
    }
}
