//! What a replay has found, and what it has left alone.

use crate::live::{Runner, Stop};
use crate::model::escape::printable;
use crate::model::event::Place;
use crate::outcome::{AcceptedDifference, Counted, Difference, Outcome, ReplayOutcome};
use crate::replay::Accepted;
use crate::replay::compare::Mismatch;

/// Of each sort. A fault that shows in every reply says nothing new after these.
const KEPT: usize = 200;

pub struct Notes<'a> {
    trace: String,
    file: &'a Accepted,
    /// Why the differences of this run are intended, if the user says that they are.
    reason: Option<&'a str>,
    differences: Vec<Difference>,
    warnings: Vec<Difference>,
    accepted: Vec<AcceptedDifference>,
    /// Those to add to the file.
    newly_accepted: Vec<Difference>,
    /// One of them is more than a warning, and nobody has seen it yet.
    has_news: bool,
    not_compared: Vec<Counted>,
}

impl<'a> Notes<'a> {
    pub fn new(trace: &str, file: &'a Accepted, reason: Option<&'a str>) -> Notes<'a> {
        Notes {
            trace: printable(trace),
            file,
            reason,
            differences: Vec::new(),
            warnings: Vec::new(),
            accepted: Vec::new(),
            newly_accepted: Vec::new(),
            has_news: false,
            not_compared: Vec::new(),
        }
    }

    fn difference(&self, place: Place, request: &str, mismatch: &Mismatch) -> Difference {
        let Mismatch { field, recorded, replayed, .. } = mismatch.clone();
        Difference {
            trace: self.trace.clone(),
            place,
            request: request.to_owned(),
            field,
            recorded,
            replayed,
        }
    }

    /// Only a warning, or accepted already.
    pub fn is_bearable(&self, request: &str, mismatch: &Mismatch) -> bool {
        let difference = self.difference(Place::Event(0), request, mismatch);
        mismatch.is_slight || self.file.reason_for(&difference, mismatch.tolerance).is_some()
    }

    pub fn add(
        &mut self,
        place: Place,
        request: &str,
        mismatch: &Mismatch,
        runner: &mut Runner<'_>,
    ) {
        let difference = self.difference(place, request, mismatch);
        let known_reason = self.file.reason_for(&difference, mismatch.tolerance);
        let Some(reason) = known_reason.or(self.reason) else {
            if mismatch.is_slight {
                return keep(&mut self.warnings, difference);
            }
            return self.fail(difference, runner);
        };
        if known_reason.is_none() {
            self.has_news |= !mismatch.is_slight;
            keep(&mut self.newly_accepted, difference.clone());
        }
        let is_listed = self.accepted.iter().any(|it| is_same(&it.difference, &difference));
        if !is_listed && self.accepted.len() < KEPT {
            self.accepted.push(AcceptedDifference { difference, reason: printable(reason) });
        }
    }

    /// For what no reason can make right, such as a reply that does not come.
    pub fn add_failure(
        &mut self,
        place: Place,
        request: &str,
        mismatch: &Mismatch,
        runner: &mut Runner<'_>,
    ) {
        self.fail(self.difference(place, request, mismatch), runner);
    }

    pub fn still_broken(
        &mut self,
        requirement: &str,
        place: Option<Place>,
        runner: &mut Runner<'_>,
    ) {
        let mismatch = Mismatch::new(requirement, "broken".to_owned(), "still broken".to_owned());
        self.add_failure(place.unwrap_or(Place::Event(0)), "(the whole trace)", &mismatch, runner);
    }

    fn fail(&mut self, difference: Difference, runner: &mut Runner<'_>) {
        let Difference { place, request, field, recorded, replayed, .. } = &difference;
        runner.go_astray(format!(
            "{field} for {request} is {replayed}, and was {recorded} ({place})"
        ));
        if self.differences.len() < KEPT {
            self.differences.push(difference);
        }
    }

    pub fn leave_out(&mut self, what: &str) {
        Counted::add(&mut self.not_compared, what, 1);
    }

    /// A difference is accepted only once the user has seen it, so no change follows one in this run.
    pub fn allow_change(&self, runner: &Runner<'_>) -> Result<(), Stop> {
        if runner.is_astray() {
            return Err(Stop::Failed);
        }
        if self.has_news {
            let why =
                "the replay stopped after the difference that it accepted; run it again to go on";
            return Err(Stop::Inconclusive(why.to_owned()));
        }
        Ok(())
    }

    pub fn conclude(
        self,
        replay: ReplayOutcome,
        outcome: &mut Outcome,
    ) -> anyhow::Result<Vec<Difference>> {
        let Notes { not_compared, warnings, accepted, .. } = self;
        outcome.replays.push(ReplayOutcome { not_compared, warnings, accepted, ..replay });
        outcome.differences.extend(self.differences);
        if let (Some(reason), false) = (self.reason, self.newly_accepted.is_empty()) {
            self.file.add(&self.newly_accepted, reason)?;
        }
        Ok(self.newly_accepted)
    }
}

fn keep(all: &mut Vec<Difference>, new: Difference) {
    if all.len() < KEPT && !all.iter().any(|old| is_same(old, &new)) {
        all.push(new);
    }
}

fn is_same(one: &Difference, other: &Difference) -> bool {
    *one == Difference { place: one.place, ..other.clone() }
}
