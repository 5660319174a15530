//! Holds a message that is about to be sent against the bench's limits and the host's `must`s.

use bumpalo::Bump;

use super::shadow::{Shadow, reads_unknown_state, sketch};
use crate::expr::{Env, Message};
use crate::model::effect::Effects;
use crate::model::event::Side;
use crate::outcome::Level;
use crate::spec::{Limit, Reaction, ReactionKind, RequirementId};

/// Why a message may not be sent.
#[derive(Clone, Debug)]
pub struct Breach {
    pub what: String,
    pub ground: Ground,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ground {
    /// A value is beyond a limit, or breaks a site's own rule.
    Beyond,
    /// It breaks a rule of a built-in protocol.
    Protocol,
    /// A limit or a site's own rule cannot be judged.
    Unknown,
}

/// A value that a limit is about. `None` when it is unknown.
#[derive(Clone, Copy, Debug)]
pub struct Measure {
    pub limit: usize,
    pub value: Option<f64>,
}

/// The value of each limit that applies to the message.
pub fn measure(shadow: &Shadow, message: &Message) -> Vec<Measure> {
    let arena = Bump::new();
    let env = shadow.env(&arena).about(message, None);
    let mut measures = Vec::new();
    for (index, limit) in shadow.spec.safety.limits.iter().enumerate() {
        if !limit.on.holds(message) {
            continue;
        }
        if !message.is_well_formed() {
            measures.push(Measure { limit: index, value: None });
        } else if shadow.applies(limit.when.as_ref(), &env) != Some(false) {
            let value = shadow.value(&limit.value.node, &env).value(&arena).float();
            measures.push(Measure { limit: index, value: value.filter(|value| !value.is_nan()) });
        }
    }
    measures
}

pub fn breach_of_limit(limit: &Limit, value: Option<f64>) -> Option<Breach> {
    let Limit { name, min, max, .. } = limit;
    let Some(value) = value else {
        let bound = min.as_ref().or(max.as_ref())?;
        let what = format!("its {name} is not known, so it cannot be held to {}", bound.written);
        return Some(Breach { what, ground: Ground::Unknown });
    };
    let (side, bound) = match (min, max) {
        (Some(min), _) if value < min.value - ROUNDING => ("below", min),
        (_, Some(max)) if value > max.value + ROUNDING => ("above", max),
        _ => return None,
    };
    let (value, edge) = (limit.show(value), limit.show(bound.value));
    let what = format!("its {name} is {value}, which is {side} {} ({edge})", bound.written);
    Some(Breach { what, ground: Ground::Beyond })
}

/// What a value that stands on its limit may gain by being converted to other units and back.
const ROUNDING: f64 = 1e-4;

/// The host's `must`s that the message would break, apart from those that it is meant to.
pub fn breaches_of_rules(
    shadow: &Shadow,
    message: &Message,
    meant: &[RequirementId],
) -> Vec<Breach> {
    let (spec, arena) = (&shadow.spec, Bump::new());
    let Some(id) = message.kind else { return Vec::new() };
    let kind = spec.kind(id);
    // A rule that reads the reply is held against the success that the host hopes for.
    let success = kind.replies.iter().find(|reply| !spec.kind(*reply).failure);
    let success = success.map(|reply| sketch(reply, Side::Device));
    let env = Env { messages: [Some(message), Some(message), None], ..shadow.env(&arena) };
    let answered = Env { messages: [Some(message), Some(message), success.as_ref()], ..env };
    let on_sending = spec.on_message[id.0].iter().map(|index| (index, &env));
    let on_reply = spec.on_reply[id.0].iter().map(|index| (index, &answered));
    let is_read = message.is_well_formed() && kind.effects == Effects::READ_ONLY;

    let mut breaches = Vec::new();
    for (index, env) in on_sending.chain(on_reply) {
        let Reaction {
            when, kind: ReactionKind::Assert { requirement: rule, assertion, .. }, ..
        } = &spec.reactions[*index]
        else {
            continue;
        };
        let requirement = &spec.requirements[rule.0];
        if requirement.side != Side::Host
            || requirement.level != Level::Must
            || meant.contains(rule)
        {
            continue;
        }
        let is_own = spec.safety.own_rules.contains(rule);
        let applies = shadow.applies(when.as_ref(), env);
        let holds = shadow.truth(&assertion.condition.node, env);
        let is_broken = message.is_well_formed() && applies == Some(true) && holds == Some(false);
        let is_open = !message.is_well_formed()
            || applies != Some(false)
                && holds != Some(true)
                && when
                    .iter()
                    .chain([&assertion.condition])
                    .any(|it| reads_unknown_state(&it.node, env));
        let (id, about) = (&requirement.id, requirement.about.trim_end_matches('.'));
        // A read harms nothing, and a recorded host that bends the protocol may still be replayed.
        if is_broken && (is_own || !is_read) {
            let ground = if is_own { Ground::Beyond } else { Ground::Protocol };
            breaches.push(Breach { what: format!("it would break {id} ({about})"), ground });
        } else if is_open && is_own && !is_read {
            let what = format!("{id} cannot be judged, since a value in it is unknown ({about})");
            breaches.push(Breach { what, ground: Ground::Unknown });
        }
    }
    breaches
}
