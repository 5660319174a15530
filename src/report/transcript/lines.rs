//! One message or finding as a line of text or JSON.

use std::fmt::Write;

use bumpalo::Bump;
use serde_json::json;

use super::filter::Candidate;
use super::marks::Mark;
use crate::codec::{message_name, push_fields_json, push_integer, push_summary};
use crate::model::escape::{printable, push_hex, push_json, push_printable};
use crate::model::event::{Place, Side};
use crate::model::time::Time;
use crate::report::words;

const PLACE_WIDTH: usize = 11;
const NAME_WIDTH: usize = 16;

/// Starts a line of text with the place and the time.
pub fn push_stamp(line: &mut String, place: Place, time: Option<Time>) {
    let start = line.len();
    let (unit, number) = words::place_parts(place);
    line.push_str(unit);
    line.push(' ');
    push_integer(line, number);
    pad(line, start + PLACE_WIDTH);
    if let Some(time) = time {
        let _ = write!(line, "{time}  ");
    }
}

/// Fills the line up to `length`, and adds the blank that ends the column.
fn pad(line: &mut String, length: usize) {
    for _ in line.len()..length {
        line.push(' ');
    }
    line.push(' ');
}

pub fn push_text(line: &mut String, &Candidate { spec, message, .. }: &Candidate<'_>) {
    push_stamp(line, message.place, message.timed.then_some(message.time));
    line.push_str(words::direction(message.from));
    line.push_str("  ");
    let start = line.len();
    line.push_str(message_name(spec, message));
    pad(line, start + NAME_WIDTH);
    push_summary(line, spec, message);
    if let (false, Some(problem)) = (message.is_well_formed(), &message.problem) {
        line.push_str("  (malformed: ");
        push_printable(line, problem);
        line.push(')');
    }
}

/// The object is left open, so that findings can be added.
pub fn push_open_json(line: &mut String, candidate: &Candidate<'_>, arena: &Bump) {
    let &Candidate { spec, message, .. } = candidate;
    line.push_str("{\"place\":");
    push_place(line, message.place);
    line.push_str(",\"time\":");
    if message.timed {
        push_integer(line, message.time.0);
    } else {
        line.push_str("null");
    }
    line.push_str(",\"spec\":");
    push_json(line, &spec.name);
    line.push_str(",\"conversation\":");
    push_integer(line, candidate.conversation);
    line.push_str(match message.from {
        Side::Host => ",\"from\":\"host\",\"message\":",
        Side::Device => ",\"from\":\"device\",\"message\":",
    });
    push_json(line, message_name(spec, message));
    line.push_str(",\"well_formed\":");
    line.push_str(if message.is_well_formed() { "true" } else { "false" });
    line.push_str(",\"answers\":");
    match candidate.request {
        Some(request) => push_place(line, request.place),
        None => line.push_str("null"),
    }
    line.push_str(",\"fields\":");
    push_fields_json(line, spec, message, arena);
    line.push_str(",\"bytes\":\"");
    push_hex(line, message.wire());
    line.push('"');
}

fn push_place(line: &mut String, place: Place) {
    let (unit, number) = words::place_parts(place);
    line.push_str("{\"");
    line.push_str(unit);
    line.push_str("\":");
    push_integer(line, number);
    line.push('}');
}

pub fn close_json(line: &mut String, marks: &[Mark]) {
    if !marks.is_empty() {
        let findings: Vec<_> = marks.iter().map(finding_json).collect();
        let _ = write!(line, ",\"findings\":{}", json!(findings));
    }
    line.push('}');
}

fn finding_json(mark: &Mark) -> serde_json::Value {
    let (requirement, finding) = (mark.requirement(), &mark.finding);
    json!({
        "requirement": requirement.id,
        "level": requirement.level,
        "side": requirement.side,
        "place": finding.place,
        "expected": printable(&finding.expected),
        "actual": printable(&finding.actual),
    })
}

/// It starts like the heading of a conversation, so that a script which skips those skips this too.
pub fn finding_text(mark: &Mark) -> String {
    let requirement = mark.requirement();
    printable(&format!(
        "# FINDING at {}: {}/{} ({} of the {}): {}",
        mark.finding.place,
        mark.spec.name,
        requirement.id,
        words::level(requirement.level),
        requirement.side,
        words::expected_and_actual(&mark.finding),
    ))
}
