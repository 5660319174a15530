//! An outcome in a sentence and a few counts.

use std::collections::BTreeMap;

use super::words::{self, counted};
use super::{live, not_run};
use crate::outcome::{
    Outcome, RequirementOutcome, ScenarioOutcome, ScenarioStatus, SpecOutcome, Standing, Verdict,
};

/// How many of a spec's judged requirements have each standing.
pub fn tally(outcome: &Outcome, spec: &SpecOutcome) -> Vec<(Standing, usize)> {
    use Standing::*;
    let judged = || spec.requirements.iter().filter(|each| outcome.judged.includes(each.side));
    let is_worth_a_zero = |standing| match standing {
        Passed | NotExercised => true,
        // A run can fail for other reasons, and "0 failed" would then contradict its verdict.
        Failed => outcome.verdict != Verdict::Fail,
        _ => false,
    };
    [Passed, Failed, Warning, Waived, Inconclusive, NotExercised]
        .map(|kind| (kind, judged().filter(|each| outcome.standing(each) == kind).count()))
        .into_iter()
        .filter(|&(kind, count)| count > 0 || is_worth_a_zero(kind))
        .collect()
}

/// `3 passed`, `2 warnings`.
pub fn tallied(standing: Standing, count: usize) -> String {
    match standing {
        Standing::Warning => counted(count, words::standing(standing)),
        _ => format!("{count} {}", words::standing(standing)),
    }
}

/// Why the run has its verdict, as a sentence without its capital and full stop.
pub fn reason(outcome: &Outcome) -> String {
    joined(grounds(outcome), not_run::count(outcome))
}

/// The same, for where no list of the scenarios that did not run follows.
pub fn reason_with_names(outcome: &Outcome) -> String {
    joined(grounds(outcome), not_run::count_and_names(outcome))
}

fn joined(grounds: String, not_run: Option<String>) -> String {
    match not_run {
        Some(not_run) => format!("{grounds}; {not_run}"),
        None => grounds,
    }
}

fn grounds(outcome: &Outcome) -> String {
    let mut clauses = match outcome.verdict {
        Verdict::Pass => grounds_of_pass(outcome),
        Verdict::Fail => grounds_of_failure(outcome),
        Verdict::Error => vec!["the run could not be carried out".to_owned()],
        Verdict::Inconclusive if outcome.nothing_judged() => vec![nothing_judged(outcome)],
        Verdict::Inconclusive => grounds_of_doubt(outcome),
    };
    if let Some(trip) = &outcome.interlock {
        clauses.push(format!("the run was stopped because {}", live::cause_of_stop(trip)));
    }
    if outcome.interrupted {
        clauses.push("the run was interrupted".to_owned());
    }
    let clauses = clauses.join("; ");
    if outcome.verdict == Verdict::Inconclusive && !outcome.nothing_judged() {
        return format!("nothing failed, but {clauses}");
    }
    clauses
}

fn grounds_of_pass(outcome: &Outcome) -> Vec<String> {
    let mended = outcome.replays.iter().map(|replay| replay.mended.len()).sum();
    let accepted = outcome.replays.iter().map(|replay| replay.accepted.len()).sum();
    clauses([
        (count(outcome, Standing::Passed), "requirement", "passed"),
        (outcome.stored_verdicts.len(), "stored verdict", "was confirmed, with no device"),
        (mended, "recorded fault", "was mended"),
        (count(outcome, Standing::Warning), "recommendation", "was not met"),
        (replay_warnings(outcome), "reply", "changed in format or wording"),
        (count(outcome, Standing::Waived), "failure", "was waived"),
        (accepted, "difference", "was accepted"),
        (count(outcome, Standing::NotExercised), "requirement", "was not exercised"),
    ])
}

fn grounds_of_failure(outcome: &Outcome) -> Vec<String> {
    let strict_warnings = if outcome.strict { replay_warnings(outcome) } else { 0 };
    let changed =
        outcome.stored_verdicts.iter().filter(|each| each.status == ScenarioStatus::Failed);
    let mut grounds = clauses([
        (changed.count(), "stored verdict", "was not confirmed"),
        (outcome.differences.len() + strict_warnings, "difference", "from the recording"),
        (count(outcome, Standing::Failed), "requirement", "failed"),
        (outcome.waiver_problems.len(), "waiver", "is not valid"),
        (outcome.left_changed.len(), "change", "could not be undone"),
    ]);
    if grounds.is_empty() {
        let failed = outcome.scenarios().filter(|each| each.status == ScenarioStatus::Failed);
        grounds = clauses([(failed.count(), "test", "failed")]);
    }
    grounds
}

fn grounds_of_doubt(outcome: &Outcome) -> Vec<String> {
    let undecided = outcome.judged_requirements().filter(|each| each.undecided > 0);
    // One that never started is counted with those that did not run.
    let is_listed_as_not_run = |scenario: &ScenarioOutcome| {
        let ending = format!("::{}", scenario.name);
        outcome
            .not_run
            .iter()
            .any(|each| each.name == scenario.name || each.name.ends_with(&ending))
    };
    let open = outcome.scenarios().filter(|scenario| {
        scenario.status == ScenarioStatus::Inconclusive && !is_listed_as_not_run(scenario)
    });
    let mut grounds = clauses([
        (undecided.count(), "requirement", "could not be decided"),
        (open.count(), "scenario", "was inconclusive"),
    ]);
    if !outcome.holes.is_empty() {
        grounds.insert(0, "the evidence is incomplete".to_owned());
    }
    let is_explained = !grounds.is_empty() || outcome.interlock.is_some() || outcome.interrupted;
    if outcome.incomplete().is_some() || !is_explained {
        grounds.push("the run is not complete".to_owned());
    }
    grounds
}

fn count(outcome: &Outcome, standing: Standing) -> usize {
    outcome.judged_requirements().filter(|each| outcome.standing(each) == standing).count()
}

fn replay_warnings(outcome: &Outcome) -> usize {
    outcome.replays.iter().map(|replay| replay.warnings.len()).sum()
}

/// A clause for each count that is not zero. The noun and its predicate are given in the singular.
fn clauses<const N: usize>(counts: [(usize, &str, &str); N]) -> Vec<String> {
    let clause = |(count, noun, predicate): (usize, &str, &str)| {
        let predicate = match predicate.split_once(' ') {
            Some(("was", rest)) if count > 1 => format!("were {rest}"),
            Some(("is", rest)) if count > 1 => format!("are {rest}"),
            _ => predicate.to_owned(),
        };
        format!("{} {predicate}", counted(count, noun))
    };
    counts.into_iter().filter(|(count, ..)| *count > 0).map(clause).collect()
}

fn nothing_judged(outcome: &Outcome) -> String {
    match outcome.other_conversations {
        0 => "nothing was judged".to_owned(),
        count => {
            let left = counted(count, "other conversation");
            format!("nothing was judged ({left} left alone; --spec and --port name one to judge)")
        }
    }
}

/// Each capture that a kept finding of the judged side lies in, with the requirements broken there.
pub fn files_with_findings(outcome: &Outcome) -> BTreeMap<&str, Vec<&str>> {
    let mut files: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for requirement in outcome.judged_requirements() {
        for finding in &requirement.findings {
            let broken = files.entry(&finding.source).or_default();
            if !broken.contains(&requirement.id.as_str()) {
                broken.push(&requirement.id);
            }
        }
    }
    files
}

/// The broken requirements, the gravest first and then in the order that they broke.
pub fn broken(outcome: &Outcome) -> Vec<(&SpecOutcome, &RequirementOutcome)> {
    let mut broken: Vec<_> = outcome.requirements().filter(|(_, each)| each.failed > 0).collect();
    broken.sort_by_key(|(_, each)| (outcome.standing(each), each.findings.first().map(|f| f.time)));
    broken
}
