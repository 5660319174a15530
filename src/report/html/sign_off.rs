//! What those who sign a report put their names to.

use crate::outcome::{FileDigest, Mode, Outcome, RequirementOutcome, ScenarioStatus, Standing};
use crate::report::words::{self, counted};
use crate::report::{live, summary};

pub struct SignOff<'a>(pub &'a Outcome);

impl<'a> SignOff<'a> {
    /// A sentence for each protocol and each replay.
    pub fn shown(&self) -> Vec<String> {
        let outcome = self.0;
        let mut sentences = Vec::new();
        for spec in &outcome.specs {
            let mut results = summary::tally(outcome, spec);
            let total: usize = results.iter().map(|(_, count)| count).sum();
            results.retain(|&(standing, count)| count > 0 && standing != Standing::NotExercised);
            let exercised: usize = results.iter().map(|(_, count)| count).sum();
            let results: Vec<_> = results.iter().map(|&(it, n)| summary::tallied(it, n)).collect();
            let results =
                if exercised > 0 { format!(" ({})", results.join(", ")) } else { "".into() };
            sentences.push(format!(
                "{}: {exercised} of {} for the {} exercised{results}.",
                spec.title,
                counted(total, "requirement"),
                words::judged(outcome.judged),
            ));
        }
        sentences.extend(self.scenarios_run());
        for replay in &outcome.replays {
            sentences.push(format!("The replay of {} {}.", replay.trace, live::progress(replay)));
        }
        sentences
    }

    fn scenarios_run(&self) -> Option<String> {
        let ran: Vec<_> = self.0.scenarios().filter(|scenario| scenario.runs > 0).collect();
        let passed = ran.iter().filter(|each| each.status == ScenarioStatus::Passed).count();
        let total = counted(ran.len() + self.0.not_run.len(), "scenario");
        (self.0.mode == Mode::Test)
            .then(|| format!("{} of {total} ran, and {passed} passed.", ran.len()))
    }

    pub fn with_standing(&self, standing: Standing) -> Vec<&'a RequirementOutcome> {
        self.0.judged_requirements().filter(|each| self.0.standing(each) == standing).collect()
    }

    pub fn accepted_differences(&self) -> Vec<String> {
        self.0.replays.iter().flat_map(|replay| &replay.accepted).map(live::accepted).collect()
    }

    /// The traffic that the verdict rests on, each file with what it is.
    pub fn evidence(&self) -> Vec<(&'static str, &'a FileDigest)> {
        let input = if self.0.mode == Mode::Check { "Capture" } else { "Trace" };
        let recording = self.0.recording.iter().map(|file| ("Recording of this run", file));
        recording.chain(self.0.captures.iter().map(|file| (input, file))).collect()
    }

    pub fn lacks_recording(&self) -> bool {
        self.0.mode != Mode::Check && self.0.recording.is_none()
    }

    /// Whose word the requirements are.
    pub fn basis(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if self.0.specs.iter().any(|spec| spec.built_in) {
            sentences.push(
                "wiregauge's specs were written from the vendors' documents. Their authors have not \
                 yet run them against the vendor's hardware."
                    .to_owned(),
            );
        }
        for spec in self.0.specs.iter().filter(|spec| !spec.built_in) {
            sentences
                .push(format!("The spec {} is not one of those built into wiregauge.", spec.name));
        }
        sentences
    }
}
