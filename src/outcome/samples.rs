//! Made-up outcomes for tests.

use std::time::Duration;

use jiff::civil::{Date, date};

use super::*;
use crate::model::event::{Place, Side};
use crate::model::time::Time;

pub const TODAY: Date = date(2026, 3, 10);

/// A run of the spec `demo`, settled with no waivers.
pub fn run(requirements: Vec<RequirementOutcome>) -> Outcome {
    let mut outcome = Outcome::new(Mode::Check, vec!["wiregauge".into(), "check".into()]);
    outcome.specs.push(SpecOutcome {
        name: "demo".into(),
        title: "Demo protocol".into(),
        document: "Demo manual".into(),
        built_in: false,
        vendor_names: Default::default(),
        files: Vec::new(),
        settings: Default::default(),
        devices: Vec::new(),
        period: None,
        conversations: 1,
        messages: 2,
        requirements,
        scenarios: Vec::new(),
        remarks: Vec::new(),
        timings: Vec::new(),
        series: Vec::new(),
    });
    outcome.settle(&[], TODAY);
    outcome
}

/// A `must` of the device that passed, failed and was undecided so often.
pub fn must(id: &str, [passed, failed, undecided]: [u64; 3]) -> RequirementOutcome {
    RequirementOutcome {
        id: id.into(),
        level: Level::Must,
        side: Side::Device,
        about: format!("The device keeps to {id}."),
        source: "section 1".into(),
        origin: Origin::Vendor,
        status: Status::NotExercised,
        passed,
        failed,
        undecided,
        unknown: 0,
        why_not_exercised: None,
        explanation: None,
        findings: (0..failed.min(3)).map(|index| finding(index + 1)).collect(),
        waiver: None,
    }
}

fn finding(frame: u64) -> Finding {
    Finding {
        source: "bench.pcap".into(),
        conversation: String::new(),
        place: Place::Frame(frame),
        time: None,
        expected: "yes".into(),
        actual: "no".into(),
        hint: None,
        context: Vec::new(),
    }
}

pub fn waiver(requirement: &str) -> Waiver {
    Waiver {
        requirement: requirement.into(),
        reason: "known".into(),
        firmware: None,
        expires: None,
    }
}

/// Reply times in microseconds, taken a second apart, with a budget of two seconds.
pub fn timing(name: &str, micros: impl IntoIterator<Item = u64>) -> Timing {
    let mut recorder = TimingRecorder::default();
    for (sample, second) in micros.into_iter().zip(0..) {
        recorder.record(Time(second * 1_000_000_000), Duration::from_micros(sample));
    }
    recorder.finish(name, false, Some(Duration::from_secs(2)))
}

/// A report of format 1 with every field in use. It is never regenerated.
pub const STORED: &str = include_str!("../../tests/data/reports/format-1.json");

pub fn stored() -> Outcome {
    serde_json::from_str(STORED).unwrap()
}
