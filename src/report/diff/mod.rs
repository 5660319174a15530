//! What changed between two runs.

mod cautions;
mod retest;
mod shift;
#[cfg(test)]
mod tests;
mod times;

pub use times::Times;

use super::words::{self, counted};
use crate::outcome::{Difference, Finding, Outcome, RequirementOutcome, Standing};

/// A stored outcome, and what the user calls it.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub name: &'a str,
    pub outcome: &'a Outcome,
}

pub struct Comparison<'a> {
    old: Run<'a>,
    new: Run<'a>,
    changes: Vec<Change<'a>>,
    /// New failures that are no requirement's: replies that differ, and what was left changed.
    pub other_failures: Vec<String>,
    /// The scenarios that came to a result in the old run, and to none in the new.
    pub no_longer_run: Vec<String>,
    pub times: Times,
    /// Why the two runs may not be alike.
    pub cautions: Vec<String>,
}

/// A requirement whose result changed, or is still broken.
pub struct Change<'a> {
    kind: Kind,
    pub name: String,
    pub about: &'a str,
    /// Absent where that run's specs have no such requirement.
    pub old: Option<Standing>,
    pub new: Option<Standing>,
    /// The new run's first finding, where the breach is new.
    pub finding: Option<&'a Finding>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    NewlyFailing,
    /// As a warning, under a waiver, or by the side that is not judged.
    NewlyBroken,
    Fixed,
    /// It passes now, but what broke it was not tried again.
    NotRetested,
    NoLongerExercised,
    NoLongerDecided,
    StillBroken,
}

impl Kind {
    fn of(old: Option<Standing>, new: Option<Standing>) -> Option<Kind> {
        use Standing::{Failed, Inconclusive, NotExercised, Passed};
        let (old, new) = (old.unwrap_or(NotExercised), new.unwrap_or(NotExercised));
        Some(match (old, new) {
            _ if old.is_broken() && new.is_broken() => Kind::StillBroken,
            (_, Failed) => Kind::NewlyFailing,
            _ if new.is_broken() => Kind::NewlyBroken,
            (_, Passed) if old.is_broken() => Kind::Fixed,
            (NotExercised | Inconclusive, _) => return None,
            (_, NotExercised) => Kind::NoLongerExercised,
            (_, Inconclusive) => Kind::NoLongerDecided,
            _ => return None,
        })
    }

    pub fn heading(&self) -> &'static str {
        match self {
            Kind::NewlyFailing => "newly failing",
            Kind::NewlyBroken => "newly broken without failing the run",
            Kind::Fixed => "fixed",
            Kind::NotRetested => "not tested again where it broke",
            Kind::NoLongerExercised => "no longer exercised",
            Kind::NoLongerDecided => "now inconclusive",
            Kind::StillBroken => "still broken",
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "{old_name} is a report on {old} and {new_name} on {new}; compare two runs of one protocol"
)]
pub struct DifferentProtocols {
    old_name: String,
    old: String,
    new_name: String,
    new: String,
}

impl<'a> Comparison<'a> {
    pub fn new(old: Run<'a>, new: Run<'a>) -> Result<Comparison<'a>, DifferentProtocols> {
        check_protocols(old, new)?;
        Ok(Comparison {
            old,
            new,
            changes: changes(old.outcome, new.outcome),
            other_failures: other_failures(old.outcome, new.outcome),
            no_longer_run: retest::no_longer_run(old.outcome, new.outcome),
            times: Times::compare(old.outcome, new.outcome),
            cautions: cautions::list(old.outcome, new.outcome),
        })
    }

    pub fn runs(&self) -> [(&'static str, Run<'a>); 2] {
        [("old", self.old), ("new", self.new)]
    }

    /// The changes by kind, the gravest first.
    pub fn groups(&self) -> Vec<(Kind, &[Change<'a>])> {
        self.changes.chunk_by(|a, b| a.kind == b.kind).map(|group| (group[0].kind, group)).collect()
    }

    /// There is a new failure or a real slowdown.
    pub fn is_worse(&self) -> bool {
        self.changes.iter().any(|change| change.kind == Kind::NewlyFailing)
            || !self.other_failures.is_empty()
            || self.times.slowdowns() > 0
    }

    pub fn headline(&self) -> &'static str {
        if self.is_worse() { "Regression" } else { "No regression" }
    }

    pub fn reason(&self) -> String {
        let mut parts: Vec<String> = (self.groups().iter())
            .map(|(kind, group)| {
                format!("{} {}", counted(group.len(), "requirement"), kind.heading())
            })
            .collect();
        let others = [
            (self.other_failures.len(), "other new failure"),
            (self.times.slowdowns(), "slowdown"),
        ];
        parts.extend(others.iter().filter(|(n, _)| *n > 0).map(|(n, noun)| counted(*n, noun)));
        if !self.no_longer_run.is_empty() {
            parts.push(format!("{} no longer run", counted(self.no_longer_run.len(), "scenario")));
        }
        if parts.is_empty() {
            return "nothing newly fails, and nothing is measurably slower".to_owned();
        }
        parts.join("; ")
    }
}

/// A run that reached no device has no spec, and is compared with a caution.
fn check_protocols(old: Run, new: Run) -> Result<(), DifferentProtocols> {
    let has_no_spec = old.outcome.specs.is_empty() || new.outcome.specs.is_empty();
    if has_no_spec || old.outcome.specs.iter().any(|spec| new.outcome.spec(&spec.name).is_some()) {
        return Ok(());
    }
    let protocols = |run: Run| {
        let names: Vec<&str> = run.outcome.specs.iter().map(|spec| spec.name.as_str()).collect();
        names.join(", ")
    };
    Err(DifferentProtocols {
        old_name: old.name.to_owned(),
        old: protocols(old),
        new_name: new.name.to_owned(),
        new: protocols(new),
    })
}

fn changes<'a>(old: &'a Outcome, new: &'a Outcome) -> Vec<Change<'a>> {
    let find = |run: &'a Outcome, spec: &str, id: &str| -> Option<&'a RequirementOutcome> {
        run.spec(spec)?.requirements.iter().find(|each| each.id == id)
    };
    let dropped =
        old.requirements().filter(|(spec, each)| find(new, &spec.name, &each.id).is_none());
    let mut changes: Vec<Change> = (new.requirements().chain(dropped))
        .filter_map(|(spec, each)| {
            let [before, after] =
                [old, new].map(|run| Some(run.standing(find(run, &spec.name, &each.id)?)));
            let mut kind = Kind::of(before, after)?;
            if kind == Kind::Fixed && !retest::was_tried_again(old, new, &spec.name, &each.id) {
                kind = Kind::NotRetested;
            }
            Some(Change {
                kind,
                name: format!("{}/{}", spec.name, each.id),
                about: &each.about,
                old: before,
                new: after,
                finding: each.findings.first().filter(|_| kind <= Kind::NewlyBroken),
            })
        })
        .collect();
    changes.sort_by_key(|change| change.kind);
    changes
}

fn other_failures(old: &Outcome, new: &Outcome) -> Vec<String> {
    let differences = new
        .differences
        .iter()
        .filter(|each| !old.differences.iter().any(|known| is_same_difference(old, known, each)));
    let differences = differences.map(|each| {
        let trace = if new.replays.len() > 1 { each.trace.as_str() } else { "" };
        let (place, field) = (words::location(trace, Some(each.place)), &each.field);
        format!("{place}: {field} is {}, and was recorded as {}", each.replayed, each.recorded)
    });
    let left = new.left_changed.iter().filter(|each| !old.left_changed.contains(each));
    differences.chain(left.map(|each| format!("left changed: {each}"))).collect()
}

/// A lone trace may have been moved or renamed between the runs.
fn is_same_difference(old_run: &Outcome, old: &Difference, new: &Difference) -> bool {
    let is_same_trace = old_run.replays.len() <= 1 || old.trace == new.trace;
    is_same_trace && old.place == new.place && old.field == new.field
}
