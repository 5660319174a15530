//! The words for an outcome's parts, so that every format says the same.

use std::time::Duration;

use jiff::Timestamp;

use crate::model::event::{Place, Side};
use crate::model::time::{Readable, Time};
use crate::outcome::{
    Finding, Judged, Level, Origin, RequirementOutcome, ScenarioOutcome, Standing, Timing, Verdict,
    Waiver,
};

pub const SIMULATOR: &str = "The device was a wiregauge simulator, not a real machine.";

/// `1 message`, `2 messages`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {noun}s"),
    }
}

/// `250,000`.
pub fn grouped(count: impl ToString) -> String {
    let mut digits = count.to_string();
    for at in (1..digits.len().saturating_sub(2)).rev().step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

pub fn duration(nanoseconds: u64) -> String {
    Readable(Duration::from_nanos(nanoseconds)).to_string()
}

pub fn verdict(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "pass",
        Verdict::Fail => "fail",
        Verdict::Error => "error",
        Verdict::Inconclusive => "inconclusive",
    }
}

pub fn standing(standing: Standing) -> &'static str {
    match standing {
        Standing::Failed => "failed",
        Standing::Warning => "warning",
        Standing::Waived => "waived",
        Standing::Note => "note",
        Standing::Inconclusive => "inconclusive",
        Standing::Passed => "passed",
        Standing::NotExercised => "not exercised",
    }
}

pub fn level(level: Level) -> &'static str {
    match level {
        Level::Must => "must",
        Level::Should => "should",
    }
}

pub fn judged(judged: Judged) -> &'static str {
    match judged {
        Judged::Device => "device",
        Judged::Host => "host",
        Judged::Both => "device and host",
    }
}

/// Marks a requirement that is not the vendor's word.
pub fn origin(origin: Origin) -> Option<&'static str> {
    match origin {
        Origin::Vendor => None,
        Origin::Inferred => Some("our inference"),
        Origin::Budget => Some("our time budget"),
    }
}

pub fn source(requirement: &RequirementOutcome) -> String {
    match origin(requirement.origin) {
        Some(ours) => format!("{} ({ours}, not the vendor's)", requirement.source),
        None => requirement.source.clone(),
    }
}

/// `broken 2 of 40 times`.
pub fn how_often_broken(requirement: &RequirementOutcome) -> String {
    match (requirement.failed, requirement.passed) {
        (1, 0) => "broken once".to_owned(),
        (failed, passed) => format!("broken {failed} of {} times", failed.saturating_add(passed)),
    }
}

/// `bench.pcap, frame 12`, with whichever parts are known.
pub fn location(source: &str, place: Option<Place>) -> String {
    match place {
        Some(place) if source.is_empty() => place.to_string(),
        Some(place) => format!("{source}, {place}"),
        None => source.to_owned(),
    }
}

/// `frame` and 12.
pub fn place_parts(place: Place) -> (&'static str, u64) {
    match place {
        Place::Frame(number) => ("frame", number),
        Place::Line(number) => ("line", number),
        Place::Event(number) => ("event", number),
    }
}

pub fn finding_location(finding: &Finding) -> String {
    let location = location(&finding.source, Some(finding.place));
    finding.time.map_or_else(|| location.clone(), |time| format!("{location}, {time}"))
}

pub fn direction(from: Side) -> &'static str {
    match from {
        Side::Host => "host   >",
        Side::Device => "device <",
    }
}

/// At most `limit` characters, the last of them `…` where some were cut.
pub fn clip(text: &str, limit: usize) -> String {
    if text.chars().nth(limit).is_none() {
        return text.to_owned();
    }
    text.chars().take(limit.saturating_sub(1)).chain(['…']).collect()
}

/// `failed 3 of 200 runs (1.5%)`.
pub fn failure_rate(scenario: &ScenarioOutcome) -> String {
    let percent = 100.0 * scenario.failures as f64 / scenario.runs.max(1) as f64;
    let scale = if percent < 0.1 { 1000.0 } else { 10.0 };
    let percent = (percent * scale).round() / scale;
    format!("failed {} of {} ({percent}%)", scenario.failures, counted(scenario.runs, "run"))
}

pub fn timing_name(timing: &Timing) -> String {
    if timing.interval { format!("{} (interval)", timing.name) } else { timing.name.clone() }
}

/// ` (3 times, first at bench.pcap, frame 12)`, with whichever parts are known.
pub fn seen(count: u64, source: &str, place: Option<Place>) -> String {
    match (count, location(source, place).as_str()) {
        (0 | 1, "") => String::new(),
        (0 | 1, location) => format!(" ({location})"),
        (_, "") => format!(" ({count} times)"),
        (_, location) => format!(" ({count} times, first at {location})"),
    }
}

pub fn waiver(waiver: &Waiver) -> String {
    let firmware = waiver.firmware.as_ref().map(|label| format!(" (for firmware {label})"));
    let until = waiver.expires.map(|day| format!(" (until {day})"));
    format!("{}{}{}", waiver.reason, firmware.unwrap_or_default(), until.unwrap_or_default())
}

/// With a capital and a full stop.
pub fn sentence(text: &str) -> String {
    let mut characters = text.chars();
    let Some(first) = characters.next() else { return String::new() };
    let stop = if text.ends_with(['.', '!', '?']) { "" } else { "." };
    format!("{}{}{stop}", first.to_uppercase(), characters.as_str())
}

pub fn date(moment: Timestamp) -> String {
    moment.strftime("%Y-%m-%d %H:%M UTC").to_string()
}

/// The moment of a time, unless it counts from the start of a log that has no dates.
pub fn dated(time: Time) -> Option<Timestamp> {
    const YEAR_1980: i64 = 315_532_800;
    Timestamp::from_nanosecond(time.0.into()).ok().filter(|it| it.as_second() >= YEAR_1980)
}

pub fn expected_and_actual(finding: &Finding) -> String {
    format!("expected {}; actual {}", finding.expected, finding.actual)
}
