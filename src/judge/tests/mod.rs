//! Each fault gives its one finding, and each conforming variant none.

mod baam;
mod captured;
mod evidence;
mod framing;
mod isg;
mod language;
mod line;
mod mpiec;
mod network;
mod pcdmis;
mod properties;
mod several_replies;
mod threads;
mod time;
mod udp;

use std::sync::Arc;

use super::script::{DEVICE_PORT, HOST_PORT, Start, Step, conclude, failed, perform};
use super::{Hints, Judge};
use crate::model::event::{End, Side};
use crate::outcome::{Outcome, RequirementOutcome, Verdict};
use crate::spec::{Definition, Profile, Purpose, Spec, built_in_specs};

fn spec(name: &str) -> &'static Arc<Spec> {
    built_in_specs().iter().find(|spec| spec.name == name).unwrap()
}

/// One line a finding.
fn findings(outcome: &Outcome) -> Vec<String> {
    let of_rule = |rule: &RequirementOutcome| -> Vec<String> {
        let line = |it: &crate::outcome::Finding| {
            let hint = it.hint.as_deref().unwrap_or_default();
            format!("{}: expected {}, got {}. {hint}", rule.id, it.expected, it.actual)
        };
        rule.findings.iter().map(line).collect()
    };
    failed(outcome).flat_map(of_rule).collect()
}

fn host(bytes: impl AsRef<[u8]>) -> Step {
    Step::Send(Side::Host, bytes.as_ref().to_vec())
}

fn device(bytes: impl AsRef<[u8]>) -> Step {
    Step::Send(Side::Device, bytes.as_ref().to_vec())
}

#[derive(Clone, Copy, Debug)]
enum Want {
    Pass,
    Inconclusive,
    /// Exactly one finding, of this requirement, with these words in it.
    One(&'static str, &'static str),
    /// Findings of this requirement alone, and so many.
    Only(&'static str, u64),
}

type Case = (&'static str, Vec<Step>, Want);

impl Want {
    fn is_met_by(self, outcome: &Outcome) -> bool {
        let counts: Vec<_> = failed(outcome).map(|it| (it.id.as_str(), it.failed)).collect();
        match self {
            Want::Pass => outcome.verdict == Verdict::Pass,
            Want::Inconclusive => outcome.verdict == Verdict::Inconclusive,
            Want::One(id, words) => counts == [(id, 1)] && findings(outcome)[0].contains(words),
            Want::Only(id, count) => counts == [(id, count)],
        }
    }
}

/// A spec of `specs/examples`.
fn example(name: &str) -> Arc<Spec> {
    let path = format!("{}/specs/examples/{name}.yaml", env!("CARGO_MANIFEST_DIR"));
    Definition::load(&path).unwrap().compile(&Profile::default(), Purpose::Capture).unwrap()
}

#[track_caller]
fn check(name: &str, cases: impl IntoIterator<Item = Case>) {
    check_against(spec(name), cases);
}

/// Plays each case whole and byte by byte, and reports all that go wrong.
#[track_caller]
fn check_against(spec: &Arc<Spec>, cases: impl IntoIterator<Item = Case>) {
    let mut wrong = Vec::new();
    for (title, steps, want) in cases {
        for piece_size in [usize::MAX, 1] {
            let outcome = perform(spec, Start::Named, &steps, piece_size);
            if !want.is_met_by(&outcome) {
                let (verdict, bytewise, found) =
                    (outcome.verdict, piece_size == 1, findings(&outcome));
                wrong.push(format!(
                    "{title} (bytewise: {bytewise}): not {want:?} but {verdict:?} {found:#?}"
                ));
                break;
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
