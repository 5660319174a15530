//! The scenarios that did not run, so that no report claims more than was shown.

use super::words::counted;
use crate::outcome::{NotRun, NotRunCause, Outcome};

/// A filter that picks one scenario leaves out dozens, which the user knows and need not read.
const NAMED_OF_FILTERED_OUT: usize = 12;
const NOT_ALLOWED: &str = "The tester did not allow what they do";

/// Scenarios that did not run for one reason.
pub struct Group<'a> {
    pub why: &'a str,
    pub scenarios: Vec<&'a NotRun>,
}

/// A few groups, for the first page of a report.
pub fn by_cause(outcome: &Outcome) -> Vec<Group<'_>> {
    grouped(outcome, |scenario| match scenario.cause {
        NotRunCause::Stopped => "The run was stopped",
        NotRunCause::NotAllowed => NOT_ALLOWED,
        NotRunCause::LacksSetting => "The profile lacks a value that they need",
        NotRunCause::DoesNotApply => "They do not apply to this machine",
        NotRunCause::FilteredOut => "The tester left them out",
    })
}

/// What a scenario that was not allowed would need besides is of no interest to a customer.
pub fn by_reason(outcome: &Outcome) -> Vec<Group<'_>> {
    grouped(outcome, |scenario| match scenario.cause {
        NotRunCause::NotAllowed => NOT_ALLOWED,
        _ => &scenario.reason,
    })
}

fn grouped<'a>(outcome: &'a Outcome, why: fn(&'a NotRun) -> &'a str) -> Vec<Group<'a>> {
    let mut groups: Vec<Group> = Vec::new();
    for scenario in &outcome.not_run {
        let why = why(scenario);
        match groups.iter_mut().find(|group| group.why == why) {
            Some(group) => group.scenarios.push(scenario),
            None => groups.push(Group { why, scenarios: vec![scenario] }),
        }
    }
    groups.sort_by_key(|group| group.scenarios[0].cause == NotRunCause::FilteredOut);
    groups
}

/// `2 scenarios did not run`.
pub fn count(outcome: &Outcome) -> Option<String> {
    if outcome.not_run.is_empty() {
        return None;
    }
    Some(format!("{} did not run", counted(outcome.not_run.len(), "scenario")))
}

/// `2 scenarios did not run: demo::touch, demo::jog`.
pub fn count_and_names(outcome: &Outcome) -> Option<String> {
    let count = count(outcome)?;
    if outcome.scenarios().all(|scenario| scenario.runs == 0) && !outcome.errors.is_empty() {
        return Some("no scenario ran".to_owned());
    }
    let (filtered, others): (Vec<&NotRun>, Vec<&NotRun>) =
        outcome.not_run.iter().partition(|scenario| scenario.cause == NotRunCause::FilteredOut);
    let named = others.iter().chain(filtered.iter().take(NAMED_OF_FILTERED_OUT));
    let names: Vec<&str> = named.map(|scenario| scenario.name.as_str()).collect();
    let rest = match filtered.len().saturating_sub(NAMED_OF_FILTERED_OUT) {
        0 => String::new(),
        more => format!(", and {more} more that the filter left out"),
    };
    Some(format!("{count}: {}{rest}", names.join(", ")))
}

/// What a customer is told that a scenario is.
pub fn title(scenario: &NotRun) -> &str {
    scenario.title.as_deref().unwrap_or(&scenario.name)
}
