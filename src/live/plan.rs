//! Decides, before anything is sent, which scenarios can run.

use bumpalo::Bump;

use super::effects_of;
use crate::codec::encode;
use crate::expr::{Connection, Env, Expr, Stored};
use crate::model::effect::{Effect, Effects};
use crate::spec::{Action, Payload, Scenario, Spec, Step};

/// Why a scenario is left out, and what would let it run.
pub fn obstacle(spec: &Spec, scenario: &Scenario, allowed: Effects) -> Option<String> {
    let needed = effects_of_scenario(spec, scenario);
    let permission =
        (needed.without(allowed) != Effects::READ_ONLY).then(|| format!("needs --allow {needed}"));
    let reasons: Vec<String> =
        permission.into_iter().chain(scenario.lacks.as_ref().map(ToString::to_string)).collect();
    (!reasons.is_empty()).then(|| reasons.join("; "))
}

/// As far as can be told beforehand. The guard has the last word, on the bytes themselves.
pub fn effects_of_scenario(spec: &Spec, scenario: &Scenario) -> Effects {
    let own = [Step::actions(&scenario.steps), Step::actions(&scenario.cleanup)].concat();
    let is_sent = |kinds: &crate::expr::KindSet| {
        own.iter().any(|action| matches!(action, Action::Send { payload: Payload::Message { kind, .. }, .. } if kinds.contains(*kind)))
    };
    let due = spec
        .cleanup
        .iter()
        .filter(|cleanup| is_sent(&cleanup.after))
        .flat_map(|cleanup| cleanup.before.iter().chain(&cleanup.steps));
    let undoing = due.filter(|step| step.condition.is_none()).map(|step| &step.action);
    own.iter()
        .copied()
        .chain(undoing)
        .map(|action| effects_of_action(spec, action))
        .fold(Effects::READ_ONLY, Effects::union)
}

fn effects_of_action(spec: &Spec, action: &Action) -> Effects {
    let of_bytes = |bytes: &Expr| match bytes.constant() {
        Some(Stored::Bytes(bytes)) => effects_of(spec, bytes).0,
        _ => Effect::Motion.into(),
    };
    match action {
        Action::Stream(bytes) | Action::Send { payload: Payload::Raw(bytes), .. } => {
            of_bytes(bytes)
        }
        Action::Send { payload: Payload::Message { kind, values }, .. } => {
            let (arena, ip) = (Bump::new(), "127.0.0.1".to_owned());
            let connection = Connection {
                host_ip: ip.clone(),
                device_ip: ip.clone(),
                authority: ip,
                path: "/".to_owned(),
                ..Connection::default()
            };
            let env = Env { connection: Some(&connection), ..Env::empty(&arena) };
            let fixed: Option<Vec<_>> = values
                .iter()
                .map(|(field, value)| Some((*field, value.constant()?.clone())))
                .collect();
            let bytes = fixed.and_then(|values| encode(spec, *kind, &values, env).ok());
            spec.kind(*kind)
                .effects
                .union(bytes.map_or(Effects::READ_ONLY, |bytes| effects_of(spec, &bytes).0))
        }
        _ => Effects::READ_ONLY,
    }
}
