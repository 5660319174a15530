//! Why a requirement was not exercised.

use crate::outcome::Mode;
use crate::spec::{Check, ReactionKind, RequirementId, Spec};

/// Why a message that a rule is about did not get it judged, in rising order of weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Skip {
    /// Its `when` did not hold.
    NotApplicable,
    /// A wait began, and was called off or outlasted the evidence.
    Unfinished,
    TooFew,
    Disturbed,
    Untimed,
}

/// What is known of the times that a requirement was passed over.
#[derive(Default)]
pub(super) struct Skips {
    pub weightiest: Option<Skip>,
    /// What was unknown the first time that something was.
    pub unknown: Option<String>,
}

impl Skips {
    pub fn merge(&mut self, other: Skips) {
        self.weightiest = self.weightiest.max(other.weightiest);
        // The least, so that the order of merging does not matter.
        self.unknown = self.unknown.take().into_iter().chain(other.unknown).min();
    }
}

/// What the whole source was like.
#[derive(Clone, Copy)]
pub(super) struct Evidence {
    pub mode: Mode,
    pub has_messages: bool,
    pub is_timed: bool,
}

/// The end of the sentence "It was not exercised, because ...".
pub(super) fn reason(spec: &Spec, id: RequirementId, skips: &Skips, evidence: Evidence) -> String {
    let requirement = &spec.requirements[id.0];
    let is_own = |reaction: &&crate::spec::Reaction| spec.requirement_of(reaction) == Some(id);
    let first_rule = spec.reactions.iter().filter(is_own).find(|reaction| {
        matches!(reaction.kind, ReactionKind::Assert { .. } | ReactionKind::StartWait { .. })
    });
    let when = first_rule.map(|rule| rule.when_text.as_str()).unwrap_or_default();
    let is_timing =
        |check: &Check| matches!(check, Check::Deadline | Check::First | Check::Interval);
    let statistic = spec.statistics.iter().find(|statistic| statistic.requirement == id);
    if let Some(unknown) = &skips.unknown {
        return format!("{unknown} was unknown");
    }
    match skips.weightiest {
        Some(Skip::Untimed) => return "the source records no times".to_owned(),
        Some(Skip::Disturbed) => {
            return "every time was disturbed by the network or the capture".to_owned();
        }
        Some(Skip::TooFew) => return "there were too few messages".to_owned(),
        Some(Skip::Unfinished) => return "no wait came to an end that could be judged".to_owned(),
        Some(Skip::NotApplicable) if !when.is_empty() => return format!("`{when}` never held"),
        Some(Skip::NotApplicable) | None => {}
    }
    if first_rule.is_some_and(|rule| rule.is_off()) {
        return format!("`{when}` does not hold with these settings");
    }
    if requirement.is_live() && (first_rule.is_none() || evidence.mode == Mode::Test) {
        return match evidence.mode {
            Mode::Test => "no scenario that tests it ran".to_owned(),
            _ => "only a live test shows it".to_owned(),
        };
    }
    if !evidence.has_messages {
        return "there were no messages".to_owned();
    }
    if !evidence.is_timed && (statistic.is_some() || requirement.checks.iter().any(is_timing)) {
        return "the source records no times".to_owned();
    }
    match (first_rule, statistic, &requirement.on) {
        (Some(rule), ..) if rule.on.is_empty() => {
            "the host was not seen to close a connection".to_owned()
        }
        (Some(rule), ..) => format!("no {} was seen and judged", spec.labels_of(&rule.on)),
        (_, Some(statistic), _) => {
            format!("no time of {} was taken", spec.labels_of(&statistic.kinds().collect()))
        }
        (.., Some(on)) => format!("no {} was seen and judged", spec.labels_of(on)),
        _ => "nothing that it covers was seen".to_owned(),
    }
}
