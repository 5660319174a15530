//! Compiles alarms, proofs and limits.

use std::time::Duration;

use bumpalo::Bump;

use super::names::Names;
use super::scenarios::scenario;
use crate::expr::{Env, Expr, KindId, Node, Stored, Type};
use crate::model::effect::Effects;
use crate::model::event::Side;
use crate::spec::source::{Checked, SpecError, Text};
use crate::spec::syntax::{
    AlarmSyntax, LimitSyntax, ProofSyntax, SafetySyntax, ScenarioSyntax, SignSyntax, SpecSyntax,
    StepSyntax,
};
use crate::spec::{
    Action, Alarm, Bound, Guarded, Limit, Payload, Proof, Purpose, Safety, Scenario, Sign, Spec,
    Step,
};

const RECONNECT_WITHIN: Duration = Duration::from_secs(5);

pub fn compile(spec: &Spec, whole: &SpecSyntax) -> Checked<Safety> {
    let syntax = &whole.safety;
    let mut proofs = Vec::new();
    for (name, entry) in &syntax.proofs {
        let compiled = proof(spec, name, entry)?;
        if applies(spec, entry)? {
            proofs.push(compiled);
        }
    }
    let own_rules = whole.requirements.keys().filter(|id| id.file.path.is_some());
    Ok(Safety {
        own_rules: own_rules.filter_map(|id| spec.requirement_named(id).ok()).collect(),
        told_by_state: spec.kind_ids().filter(|id| is_told_by_state(spec, *id)).collect(),
        alarms: syntax.alarms.iter().map(|entry| alarm(spec, entry)).collect::<Checked<_>>()?,
        moves: spec.kinds_sent_by(Side::Host, &syntax.moves)?,
        last_seen: syntax
            .last_seen
            .iter()
            .map(|entry| sign(spec, entry))
            .collect::<Checked<_>>()?,
        locate: locate(spec, &syntax.locate)?,
        proofs,
        limits: syntax.limits.iter().map(|entry| limit(spec, entry)).collect::<Checked<_>>()?,
        reconnect_within: match &syntax.reconnect_within {
            Some(wait) => Names::new(spec).budget(wait)?,
            None => RECONNECT_WITHIN,
        },
        may_close_after: spec.kinds_sent_by(Side::Host, &syntax.may_close_after)?,
    })
}

fn is_told_by_state(spec: &Spec, id: KindId) -> bool {
    let reads_state = |expr: &Expr| expr.node.any(&|node| matches!(node, Node::State(..)));
    let kind = spec.kind(id);
    let has_such_instance =
        spec.lineage(id).flat_map(|kind| &kind.instances).any(|(_, value)| reads_state(value));
    kind.from != Some(Side::Device) && (has_such_instance || kind.when.iter().any(reads_state))
}

fn alarm(spec: &Spec, syntax: &AlarmSyntax) -> Checked<Alarm> {
    let AlarmSyntax { on, when, say, always } = syntax.clone();
    Ok(Alarm { sign: sign(spec, &SignSyntax { on, when, say })?, always })
}

/// Only a live test is refused: a capture is judged whatever the profile would have sent.
pub fn check_settings(spec: &Spec, syntax: &SafetySyntax, purpose: Purpose) -> Checked<()> {
    for refusal in &syntax.refusals {
        let names = Names::new(spec);
        let applies = names.constant(&refusal.when, &Type::Bool)? == Stored::Bool(true);
        let words = names.template(&refusal.say)?;
        if applies && purpose == Purpose::LiveTest {
            return Err(SpecError(words.render(&Env::empty(&Bump::new()))));
        }
    }
    Ok(())
}

fn sign(spec: &Spec, syntax: &SignSyntax) -> Checked<Sign> {
    syntax.say.require(!syntax.on.is_empty(), "`on` names no message")?;
    let on = spec.kinds_sent_by(Side::Device, &syntax.on)?;
    let names = Names::new(spec).about(&on);
    Ok(Sign { when: names.condition(&syntax.when)?, say: names.template(&syntax.say)?, on })
}

fn locate(spec: &Spec, steps: &[StepSyntax]) -> Checked<Option<Scenario>> {
    if steps.is_empty() {
        return Ok(None);
    }
    let place = steps.iter().find_map(super::step_keys::place);
    let place = place.cloned().unwrap_or_else(|| Text::typed("safety", "locate"));
    reads(spec, &Text { value: "locate".to_owned(), ..place }, None, steps).map(Some)
}

fn applies(spec: &Spec, syntax: &ProofSyntax) -> Checked<bool> {
    let Some(needs) = &syntax.needs else { return Ok(true) };
    Ok(Names::new(spec).constant(needs, &Type::Bool)? != Stored::Bool(false))
}

fn proof(spec: &Spec, name: &Text, syntax: &ProofSyntax) -> Checked<Proof> {
    let guards = match &syntax.before[..] {
        [] => return name.fail("`before` is `change`, `motion`, or the names of messages"),
        [word] if &**word == "change" => Guarded::Change,
        [word] if &**word == "motion" => Guarded::Motion,
        names => Guarded::Messages(spec.kinds_sent_by(Side::Host, names)?),
    };
    let scenario = reads(spec, name, syntax.about.clone(), &syntax.steps)?;
    Ok(Proof { guards, per: syntax.per, scenario })
}

/// A scenario that runs while nothing may be changed.
fn reads(spec: &Spec, name: &Text, about: Option<Text>, steps: &[StepSyntax]) -> Checked<Scenario> {
    let syntax = ScenarioSyntax { about, steps: steps.to_vec(), ..ScenarioSyntax::default() };
    let compiled = scenario(spec, name, &syntax)?;
    for action in Step::actions(&compiled.steps) {
        if let Action::Send { payload: Payload::Message { kind, .. }, .. } = action {
            let kind = spec.kind(*kind);
            // An including file may have raised the effect. The guard then holds it back.
            let may_be_raised = spec.files.len() > 1;
            name.require(
                kind.effects == Effects::READ_ONLY || may_be_raised,
                format_args!("`{name}` may only read, and `{}` is no read", kind.name),
            )?;
        }
    }
    Ok(compiled)
}

fn limit(spec: &Spec, syntax: &LimitSyntax) -> Checked<Limit> {
    syntax.name.require(!syntax.on.is_empty(), "`on` names no message")?;
    let on = spec.kinds_sent_by(Side::Host, &syntax.on)?;
    let names = Names::new(spec).about_request(&on);
    let min = bound(spec, syntax.min.as_ref())?;
    let max = bound(spec, syntax.max.as_ref())?;
    if let (Some(min), Some(max)) = (&min, &max) {
        syntax.name.require(
            min.value <= max.value,
            format_args!(
                "{} is {}, which is above {}, {}",
                min.written, min.value, max.written, max.value
            ),
        )?;
    }
    Ok(Limit {
        name: syntax.name.to_string(),
        unit: syntax.unit.as_deref().unwrap_or_default().to_owned(),
        when: names.condition(&syntax.when)?,
        only_first: syntax.only_first,
        value: names.typed(&syntax.value, &Type::Number)?,
        on,
        min,
        max,
    })
}

fn bound(spec: &Spec, text: Option<&Text>) -> Checked<Option<Bound>> {
    let Some(text) = text else { return Ok(None) };
    let value = match Names::new(spec).constant(text, &Type::Number)? {
        Stored::Int(value) => value as f64,
        Stored::Float(value) => value,
        _ => return Ok(None),
    };
    Ok(Some(Bound { value, written: text.to_string() }))
}
