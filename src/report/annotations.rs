//! Findings as packet comments, which Wireshark's `frame.comment` filter jumps to.

use std::collections::BTreeMap;

use super::words;
use crate::model::escape::printable;
use crate::model::event::Place;
use crate::monitor::Tally;
use crate::outcome::{Finding, Outcome, RequirementOutcome};

/// Far below the 64 KiB that a pcapng option holds, however the text is escaped.
const MAX_COMMENT: usize = 2000;

/// Bounds memory and time when every packet of a long capture is faulty.
pub const MARKED_FINDINGS: usize = 10_000;

/// The findings beyond the few that a report lists, by spec and requirement.
pub struct Annotations(Vec<Vec<Vec<Finding>>>);

impl Annotations {
    /// `outcome` is that of a judge which kept [`MARKED_FINDINGS`]. It is left with the usual few.
    pub fn split_off(outcome: &mut Outcome) -> Annotations {
        let surplus = |requirement: &mut RequirementOutcome| {
            requirement.findings.split_off(requirement.findings.len().min(Tally::KEPT_FINDINGS))
        };
        let specs = outcome.specs.iter_mut();
        Annotations(specs.map(|spec| spec.requirements.iter_mut().map(surplus).collect()).collect())
    }

    /// The comments of each frame. `outcome` is the same, now settled.
    pub fn comments(&self, outcome: &Outcome) -> BTreeMap<u64, Vec<String>> {
        let mut comments: BTreeMap<u64, Vec<String>> = BTreeMap::new();
        let mut comment = |place: Option<Place>, text: &str| {
            if let Some(Place::Frame(frame)) = place {
                let text = printable(&words::clip(text, MAX_COMMENT));
                comments.entry(frame).or_default().push(format!("wiregauge {text}"));
            }
        };
        for (spec, surplus) in outcome.specs.iter().zip(&self.0) {
            for (requirement, surplus) in spec.requirements.iter().zip(surplus) {
                let standing = words::standing(outcome.standing(requirement));
                for (finding, count) in requirement.findings.iter().chain(surplus).zip(1..) {
                    let rest = if count == MARKED_FINDINGS { LAST_MARKED } else { "" };
                    let found = words::expected_and_actual(finding);
                    let text =
                        format!("{standing} {}/{}{rest}: {found}", spec.name, requirement.id);
                    comment(Some(finding.place), &text);
                }
            }
        }
        for hole in &outcome.holes {
            comment(hole.place, &format!("incomplete: {}", hole.what));
        }
        comments
    }
}

const LAST_MARKED: &str = " (the last of its findings that is marked)";
