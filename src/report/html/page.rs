//! What the report's templates ask about an outcome.

use askama::Template;

use super::Room;
use super::chart::Chart;
use super::dump::Dump;
use super::identity::Identity;
use super::sign_off::SignOff;
use super::times::TimeTable;
use crate::model::effect::Effect;
use crate::model::event::Side;
use crate::outcome::{
    Difference, FileDigest, Mode, Outcome, RequirementOutcome, ScenarioStatus, SpecOutcome,
    Standing, Verdict,
};
use crate::report::{health, live, not_run, summary, words};

const DIFFERENCES_ON_FIRST_PAGE: usize = 6;

#[derive(Template)]
#[template(path = "report.html", config = "src/report/html/askama.toml")]
pub struct Page<'a> {
    pub outcome: &'a Outcome,
    pub identity: &'a Identity,
    pub room: Room,
}

/// A requirement that was broken, numbered as the report lists it.
struct Broken<'a> {
    number: usize,
    spec: &'a SpecOutcome,
    requirement: &'a RequirementOutcome,
    standing: Standing,
}

impl<'a> Page<'a> {
    fn subject(&self) -> String {
        let titles: Vec<&str> = self.outcome.specs.iter().map(|spec| &*spec.title).collect();
        titles.join(" · ")
    }

    /// For whom, on what and by whom the run was made. A device and its firmware are always asked for.
    fn parties(&self) -> Vec<(&'static str, &'a str)> {
        let (bench, job) = (&self.outcome.bench, &self.outcome.bench.job);
        let asked_for = |value: &'a Option<String>| value.as_deref().or(Some("not stated"));
        let parties = [
            ("Customer", job.customer.as_deref()),
            ("Site", job.site.as_deref()),
            ("Order", job.order.as_deref()),
            ("Device", asked_for(&bench.device)),
            ("Serial number", job.serial_number.as_deref()),
            ("Firmware", asked_for(&bench.firmware)),
            ("Tester", job.tester.as_deref()),
        ];
        parties.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }

    fn first_differences(&self) -> &'a [Difference] {
        self.room.for_figures(DIFFERENCES_ON_FIRST_PAGE).fit(&self.outcome.differences)
    }

    fn method(&self) -> String {
        let method = match self.outcome.mode {
            Mode::Check => "Check of recorded traffic",
            Mode::Test => "Live test",
            Mode::Replay => "Replay of a recording",
        };
        let strict = if self.outcome.strict { ", strictly" } else { "" };
        format!("{method}, judging the {}{strict}", words::judged(self.outcome.judged))
    }

    fn addresses(&self) -> String {
        let mut seen: Vec<&str> = Vec::new();
        for device in self.outcome.specs.iter().flat_map(|spec| &spec.devices) {
            if !seen.contains(&device.as_str()) {
                seen.push(device);
            }
        }
        self.outcome.bench.target.clone().unwrap_or_else(|| words::clip(&seen.join(", "), 200))
    }

    /// When the checked traffic was recorded, where the source has dates.
    fn recorded(&self) -> Option<String> {
        let periods = || self.outcome.specs.iter().filter_map(|spec| spec.period);
        let first = periods().filter_map(|(first, _)| words::dated(first)).min()?;
        let last = periods().filter_map(|(_, last)| words::dated(last)).max()?;
        let (first, last) = (words::date(first), words::date(last));
        let period = if first == last { first } else { format!("{first} to {last}") };
        (self.outcome.mode == Mode::Check).then_some(period)
    }

    fn not_allowed(&self) -> Option<String> {
        let explain = |effect: &Effect| match effect {
            Effect::Read => "reading",
            Effect::Write => "changing values or settings",
            Effect::Motion => "moving the machine",
            Effect::Operator => "steps that need an operator",
        };
        let effects: Vec<_> = self.outcome.bench.not_allowed.iter().map(explain).collect();
        (!effects.is_empty()).then(|| effects.join(", "))
    }

    /// What the judged side broke.
    fn broken(&self) -> Vec<Broken<'a>> {
        let mut broken = summary::broken(self.outcome);
        broken.retain(|(_, each)| self.outcome.standing(each) != Standing::Note);
        (broken.into_iter().zip(1..))
            .map(|((spec, requirement), number)| Broken {
                number,
                spec,
                requirement,
                standing: self.outcome.standing(requirement),
            })
            .collect()
    }

    /// What the other side broke.
    fn notes(&self) -> Vec<&'a RequirementOutcome> {
        let broken = summary::broken(self.outcome).into_iter().map(|(_, each)| each);
        broken.filter(|each| self.outcome.standing(each) == Standing::Note).collect()
    }

    /// The matrix of one side, gravest first.
    fn matrix(&self, spec: &'a SpecOutcome, side: &Side) -> Vec<&'a RequirementOutcome> {
        let mut rows: Vec<_> = spec.requirements.iter().filter(|each| each.side == *side).collect();
        rows.sort_by_key(|each| self.outcome.standing(each));
        rows
    }

    fn sides(&self) -> Vec<Side> {
        let both = [Side::Device, Side::Host];
        both.into_iter().filter(|side| self.outcome.judged.includes(*side)).collect()
    }

    fn exercised(&self, spec: &SpecOutcome) -> String {
        let tally = summary::tally(self.outcome, spec);
        let total: usize = tally.iter().map(|(_, count)| count).sum();
        let idle = tally.iter().find(|(kind, _)| *kind == Standing::NotExercised);
        let exercised = total - idle.map_or(0, |(_, count)| *count);
        format!("{exercised} of {} exercised", words::counted(total, "requirement"))
    }

    fn has_times(&self) -> bool {
        self.outcome.specs.iter().any(|spec| !spec.timings.is_empty() || !spec.series.is_empty())
    }

    fn digests(&self) -> Vec<&'a FileDigest> {
        let specs = self.outcome.specs.iter().flat_map(|spec| &spec.files);
        specs.chain(&self.outcome.captures).collect()
    }

    fn settings(&self, spec: &'a SpecOutcome) -> Vec<(&'a String, &'a String)> {
        spec.settings.iter().collect()
    }

    /// An argument as both a Unix shell and a Windows one take it, short of `$` and quotes.
    fn quoted(&self, argument: &str) -> String {
        let plain =
            |character: char| character.is_alphanumeric() || "-_./:=,\\+@".contains(character);
        if !argument.is_empty() && argument.chars().all(plain) {
            argument.to_owned()
        } else if argument.contains(['"', '$', '`']) {
            format!("'{}'", argument.replace('\'', r"'\''"))
        } else {
            format!("\"{argument}\"")
        }
    }

    fn scenario_standing(&self, status: &ScenarioStatus) -> Standing {
        match status {
            ScenarioStatus::Passed => Standing::Passed,
            ScenarioStatus::Failed => Standing::Failed,
            ScenarioStatus::Inconclusive => Standing::Inconclusive,
            ScenarioStatus::Ignored => Standing::NotExercised,
        }
    }

    fn headline(&self) -> &'static str {
        match self.outcome.verdict {
            Verdict::Pass => "Passed",
            Verdict::Fail => "Failed",
            Verdict::Error => "Error",
            Verdict::Inconclusive => "Inconclusive",
        }
    }
}
