//! From counts to statuses, waivers and the verdict.

use jiff::civil::Date;

use super::{
    Bench, Judged, Level, Mode, Outcome, RequirementOutcome, ScenarioOutcome, ScenarioStatus,
    SpecOutcome, Status, Validity, Verdict, Waiver,
};
use crate::model::event::Side;

/// The version of the stored format that this release writes.
pub const FORMAT: u32 = 1;

/// What a requirement's result means for its run, the gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// It was broken, and that fails the run.
    Failed,
    /// A `should` was broken, and the run is not strict.
    Warning,
    /// It was broken, and a waiver accepts that.
    Waived,
    /// It was broken by the side that is not judged.
    Note,
    Inconclusive,
    Passed,
    NotExercised,
}

impl Standing {
    pub fn is_broken(self) -> bool {
        self <= Standing::Note
    }
}

impl Verdict {
    pub fn exit_code(self) -> u8 {
        match self {
            Verdict::Pass => 0,
            Verdict::Fail => 1,
            Verdict::Error => 2,
            Verdict::Inconclusive => 3,
        }
    }
}

impl Judged {
    pub fn includes(self, side: Side) -> bool {
        matches!(
            (self, side),
            (Judged::Both, _) | (Judged::Device, Side::Device) | (Judged::Host, Side::Host)
        )
    }
}

impl Outcome {
    /// A run that starts now and has seen nothing yet.
    pub fn new(mode: Mode, command: Vec<String>) -> Outcome {
        Outcome {
            format: FORMAT,
            tool_version: env!("CARGO_PKG_VERSION").to_owned(),
            command,
            mode,
            started: jiff::Timestamp::now(),
            verdict: Verdict::Inconclusive,
            strict: false,
            judged: Judged::default(),
            bench: Bench::default(),
            captures: Vec::new(),
            recording: None,
            specs: Vec::new(),
            holes: Vec::new(),
            differences: Vec::new(),
            replays: Vec::new(),
            stored_verdicts: Vec::new(),
            found_scenarios: Vec::new(),
            errors: Vec::new(),
            left_changed: Vec::new(),
            waiver_problems: Vec::new(),
            interrupted: false,
            other_conversations: 0,
            interlock: None,
            not_run: Vec::new(),
            complete: false,
            health: Default::default(),
        }
    }

    /// Sets every status, applies the waivers and sets the verdict. It may be called again.
    pub fn settle(&mut self, waivers: &[Waiver], today: Date) {
        for requirement in self.specs.iter_mut().flat_map(|spec| &mut spec.requirements) {
            requirement.status = requirement.status_from_counts();
            requirement.waiver = None;
        }
        self.waiver_problems =
            waivers.iter().filter_map(|waiver| self.apply(waiver, today).err()).collect();
        self.verdict = self.decide();
    }

    pub fn standing(&self, requirement: &RequirementOutcome) -> Standing {
        match requirement.status {
            Status::Passed => Standing::Passed,
            Status::Inconclusive => Standing::Inconclusive,
            Status::NotExercised => Standing::NotExercised,
            Status::Failed if !self.judged.includes(requirement.side) => Standing::Note,
            Status::Failed if requirement.waiver.is_some() => Standing::Waived,
            Status::Failed if requirement.level == Level::Must || self.strict => Standing::Failed,
            Status::Failed => Standing::Warning,
        }
    }

    pub fn spec(&self, name: &str) -> Option<&SpecOutcome> {
        self.specs.iter().find(|spec| spec.name == name)
    }

    /// Whether a side is worth a reader's attention. In a test the host is wiregauge, whose
    /// scenarios break the host's rules on purpose.
    pub fn concerns(&self, side: Side) -> bool {
        self.mode != Mode::Test || self.judged.includes(side)
    }

    pub fn requirements(&self) -> impl Iterator<Item = (&SpecOutcome, &RequirementOutcome)> {
        let all = self
            .specs
            .iter()
            .flat_map(|spec| spec.requirements.iter().map(move |each| (spec, each)));
        all.filter(|(_, each)| self.concerns(each.side))
    }

    /// The requirements that decide the verdict.
    pub fn judged_requirements(&self) -> impl Iterator<Item = &RequirementOutcome> {
        self.requirements().map(|(_, each)| each).filter(|each| self.judged.includes(each.side))
    }

    pub fn scenarios(&self) -> impl Iterator<Item = &ScenarioOutcome> {
        self.specs.iter().flat_map(|spec| &spec.scenarios).chain(&self.stored_verdicts)
    }

    pub fn nothing_judged(&self) -> bool {
        self.stored_verdicts.is_empty()
            && self.judged_requirements().all(|each| each.passed == 0 && each.failed == 0)
    }

    /// The error is the waiver's problem, as a sentence.
    fn apply(&mut self, waiver: &Waiver, today: Date) -> Result<(), String> {
        let name = &waiver.requirement;
        match waiver.validity(self.bench.firmware.as_deref(), today) {
            Validity::Valid => {}
            Validity::OtherFirmware => return Ok(()),
            Validity::Expired(last_day) => {
                return Err(format!("the waiver for `{name}` expired on {last_day}"));
            }
        }
        let mut statuses = Vec::new();
        for spec in &mut self.specs {
            for requirement in &mut spec.requirements {
                if waiver.names(&spec.name, &requirement.id) {
                    statuses.push(requirement.status);
                    if requirement.status == Status::Failed {
                        requirement.waiver = Some(waiver.clone());
                    }
                }
            }
        }
        // A run that reached no spec has no requirements to hold the name against.
        if statuses.is_empty() && !self.specs.is_empty() {
            return Err(format!("the waiver for `{name}` matches no requirement"));
        }
        let may_be_needed = |status| matches!(status, &Status::Failed | &Status::Inconclusive);
        if statuses.contains(&Status::Passed) && !statuses.iter().any(may_be_needed) {
            return Err(format!("`{name}` now passes, so remove its waiver from the profile"));
        }
        Ok(())
    }

    fn decide(&self) -> Verdict {
        let any = |standing| self.judged_requirements().any(|each| self.standing(each) == standing);
        if any(Standing::Failed)
            || !self.differences.is_empty()
            || self.stored_verdicts.iter().any(|each| each.status == ScenarioStatus::Failed)
            || self.strict && self.replays.iter().any(|replay| !replay.warnings.is_empty())
            || !self.waiver_problems.is_empty()
            // A cleanup that the bench's own fault kept from the device is not the device's failure.
            || !self.left_changed.is_empty() && self.errors.is_empty()
        {
            Verdict::Fail
        } else if !self.errors.is_empty() {
            Verdict::Error
        } else if !self.holes.is_empty()
            || self.interrupted
            || self.interlock.is_some()
            || self.incomplete().is_some()
            || self.judged_requirements().any(|each| each.undecided > 0)
            || self.scenarios().any(|each| each.status == ScenarioStatus::Inconclusive)
            || self.nothing_judged()
        {
            Verdict::Inconclusive
        } else {
            Verdict::Pass
        }
    }
}

impl RequirementOutcome {
    fn status_from_counts(&self) -> Status {
        match (self.failed, self.undecided, self.passed) {
            (1.., _, _) => Status::Failed,
            (_, 1.., _) => Status::Inconclusive,
            (_, _, 1..) => Status::Passed,
            _ => Status::NotExercised,
        }
    }
}
