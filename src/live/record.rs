//! What a live run has found and left behind, on its way into the outcome.

use crate::judge::Judgement;
use crate::outcome::{Outcome, Trip};

#[derive(Default)]
pub struct RunRecord {
    /// `None` when the device was never reached.
    judgement: Option<Judgement>,
    pub(super) trip: Option<Trip>,
    pub(super) interrupted: bool,
    errors: Vec<String>,
    left_changed: Vec<String>,
}

impl RunRecord {
    pub(super) fn errors(&self) -> usize {
        self.errors.len()
    }

    pub(super) fn add_judgement(&mut self, judgement: Judgement) {
        match &mut self.judgement {
            Some(earlier) => earlier.merge(judgement),
            None => self.judgement = Some(judgement),
        }
    }

    pub(super) fn add_error(&mut self, error: String) {
        add_once(&mut self.errors, error);
    }

    pub(super) fn add_left_changed(&mut self, all: &[String]) {
        for what in all {
            add_once(&mut self.left_changed, what.clone());
        }
    }

    pub fn add_to(self, outcome: &mut Outcome) {
        if let Some(judgement) = self.judgement {
            judgement.add_to(outcome);
        }
        outcome.interlock = outcome.interlock.take().or(self.trip);
        outcome.interrupted |= self.interrupted;
        outcome.errors.extend(self.errors);
        outcome.left_changed.extend(self.left_changed);
    }
}

fn add_once(all: &mut Vec<String>, new: String) {
    if !all.contains(&new) {
        all.push(new);
    }
}
