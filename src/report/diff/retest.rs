//! Whether the new run tried again what broke a requirement in the old one. Only then is a pass a fix.

use crate::model::event::Side;
use crate::outcome::{Finding, Outcome, ScenarioStatus, SpecOutcome};

/// As `SPEC::SCENARIO`, which is also the source of a live run's findings.
fn scenarios_with_a_result(run: &Outcome) -> Vec<String> {
    let mut names = Vec::new();
    for spec in &run.specs {
        for scenario in &spec.scenarios {
            if matches!(scenario.status, ScenarioStatus::Passed | ScenarioStatus::Failed) {
                names.push(format!("{}::{}", spec.name, scenario.name));
            }
        }
    }
    names
}

pub fn no_longer_run(old: &Outcome, new: &Outcome) -> Vec<String> {
    let still_run = scenarios_with_a_result(new);
    let mut names = scenarios_with_a_result(old);
    names.retain(|name| !still_run.contains(name));
    names
}

pub fn was_tried_again(old: &Outcome, new: &Outcome, spec: &str, id: &str) -> bool {
    let (Some(old_spec), Some(new_spec)) = (old.spec(spec), new.spec(spec)) else { return false };
    let Some(requirement) = old_spec.requirements.iter().find(|each| each.id == id) else {
        return false;
    };
    if new.replays.iter().any(|replay| replay.sent < replay.total) {
        return false;
    }
    let dropped = no_longer_run(old, new);
    // Only the first few findings are kept, so the others may have come from any scenario.
    if requirement.failed > requirement.findings.len() as u64 && !dropped.is_empty() {
        return false;
    }
    requirement.findings.iter().all(|finding| {
        !dropped.contains(&finding.source) && !is_no_longer_sent(finding, old_spec, new_spec)
    })
}

/// The command that led to the finding has reply times in the old run only.
fn is_no_longer_sent(finding: &Finding, old: &SpecOutcome, new: &SpecOutcome) -> bool {
    let Some(command) = finding.context.iter().rfind(|message| message.from == Side::Host) else {
        return false;
    };
    let was_answered = |run: &SpecOutcome| run.timings.iter().any(|it| it.name == command.name);
    was_answered(old) && !new.timings.is_empty() && !was_answered(new)
}
