//! What keeps a live run safe, in a compiled spec.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Assertion, RequirementId, Scenario, Spec};
use crate::expr::{Env, Expr, KindSet, Message, Template};
use crate::model::effect::{Effect, Effects};

#[derive(Debug, Default)]
pub struct Safety {
    pub alarms: Vec<Alarm>,
    pub moves: KindSet,
    pub last_seen: Vec<Sign>,
    pub locate: Option<Scenario>,
    pub proofs: Vec<Proof>,
    pub limits: Vec<Limit>,
    pub reconnect_within: Duration,
    pub may_close_after: KindSet,
    /// The requirements that no built-in spec defines.
    pub own_rules: Vec<RequirementId>,
    /// The host's messages that only the state tells from others.
    pub told_by_state: KindSet,
}

impl Spec {
    /// Where the spec names no `moves`, any message with the effect `motion` may be one.
    pub fn is_move(&self, message: &Message) -> bool {
        let Some(kind) = self.kind_of(message) else { return false };
        if self.safety.moves.is_empty() {
            return message.is_well_formed() && kind.effects.contains(Effect::Motion);
        }
        self.safety.moves.holds(message)
    }
}

#[derive(Debug)]
pub struct Alarm {
    pub sign: Sign,
    /// It is one even if a step expects it.
    pub always: bool,
}

/// Messages from the device, and what they tell.
#[derive(Debug)]
pub struct Sign {
    pub on: KindSet,
    pub when: Option<Expr>,
    pub say: Template,
}

impl Sign {
    /// `env` has the message in view.
    pub fn read(&self, message: &Message, env: &Env<'_>) -> Option<String> {
        let applies = self.on.holds(message) && self.when.as_ref().is_none_or(|it| it.holds(env));
        applies.then(|| self.say.render(env))
    }

    /// Also when its condition is unknown.
    pub fn may_apply(&self, message: &Message, env: &Env<'_>) -> bool {
        self.on.holds(message) && self.when.as_ref().and_then(|it| it.node.test(env)) != Some(false)
    }
}

#[derive(Debug)]
pub struct Proof {
    pub guards: Guarded,
    pub per: Per,
    pub scenario: Scenario,
}

/// What may not be sent without a proof.
#[derive(Debug)]
pub enum Guarded {
    Change,
    Motion,
    Messages(KindSet),
}

impl Guarded {
    pub fn covers(&self, effects: Effects, sent: &KindSet) -> bool {
        match self {
            Guarded::Change => effects != Effects::READ_ONLY,
            Guarded::Motion => effects.contains(Effect::Motion),
            Guarded::Messages(kinds) => sent.iter().any(|kind| kinds.contains(kind)),
        }
    }
}

/// How long a proof holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Per {
    #[default]
    Run,
    Scenario,
}

#[derive(Debug)]
pub struct Limit {
    pub name: String,
    pub unit: String,
    pub on: KindSet,
    pub when: Option<Expr>,
    pub only_first: bool,
    pub value: Expr,
    pub min: Option<Bound>,
    pub max: Option<Bound>,
}

impl Limit {
    pub fn is_set(&self) -> bool {
        self.min.is_some() || self.max.is_some()
    }

    pub fn show(&self, value: f64) -> String {
        show_amount(value, &self.unit)
    }
}

/// With up to four decimals, as in `-405.5 mm`.
pub fn show_amount(value: f64, unit: &str) -> String {
    let digits = format!("{value:.4}");
    let number = digits.trim_end_matches('0').trim_end_matches('.');
    format!("{number} {unit}").trim_end().to_owned()
}

#[derive(Debug)]
pub struct Bound {
    pub value: f64,
    /// As the spec gives it: usually a parameter's name.
    pub written: String,
}

#[derive(Debug, Default)]
pub struct Unreachable {
    pub hint: Option<String>,
    pub when: Option<Expr>,
}

#[derive(Debug)]
pub struct Pacing {
    pub on: KindSet,
    pub room: Expr,
    pub healthy: Option<Assertion>,
    pub within: Duration,
    pub busy: Option<Busy>,
}

/// How to tell that a device has no room because it is at work.
#[derive(Debug)]
pub struct Busy {
    pub when: Expr,
    pub within: Duration,
}
