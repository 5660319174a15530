//! Compiles scenarios and cleanup.

use std::collections::BTreeSet;

use super::check_id;
use super::steps::Script;
use crate::expr::{KindSet, Stored, Type};
use crate::model::event::Side;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{CleanupSyntax, ScenarioSyntax, SpecSyntax};
use crate::spec::{Action, Cleanup, Lack, Payload, Scenario, Spec, Step};

pub fn compile(spec: &mut Spec, syntax: &SpecSyntax) -> Checked<()> {
    spec.cleanup =
        syntax.cleanup.iter().map(|entry| cleanup(spec, entry)).collect::<Checked<_>>()?;
    spec.scenarios = syntax
        .scenarios
        .iter()
        .map(|(name, entry)| scenario(spec, name, entry))
        .collect::<Checked<_>>()?;
    spec.repertoire = super::explore::compile(spec, &syntax.explore)?;
    Ok(())
}

fn cleanup(spec: &Spec, syntax: &CleanupSyntax) -> Checked<Cleanup> {
    let has_steps = !syntax.steps.is_empty() || !syntax.read_back.is_empty();
    let is_complete = !syntax.after.is_empty() && has_steps;
    syntax
        .undo
        .require(is_complete, "cleanup needs a message in `after`, and at least one step")?;
    let after = spec.kinds_sent_by(Side::Host, &syntax.after)?;
    let mut script = Script::new(spec, &syntax.undo, after.clone());
    Ok(Cleanup {
        undo: script.names().template(&syntax.undo)?,
        each: syntax.each.as_ref().map(|each| script.names().any(each)).transpose()?,
        before: script.steps(&syntax.before)?,
        unless: spec.kinds_sent_by(Side::Host, syntax.unless.as_deref().unwrap_or_default())?,
        when: script.names().condition(&syntax.when)?,
        steps: script.steps(&syntax.steps)?,
        read_back: script.steps(&syntax.read_back)?,
        trace_may_leave: syntax.trace_may_leave,
        after,
        variables: script.variables,
        missing: required(spec, script.missing.into_inner()).into_iter().collect(),
    })
}

/// Leaves out the optional parameters.
pub(super) fn required(spec: &Spec, mut names: BTreeSet<String>) -> BTreeSet<String> {
    names.retain(|name| spec.params.iter().any(|param| param.name == *name && !param.optional));
    names
}

/// The parameters with no value that the cleanup after these steps needs.
pub(super) fn missing_to_undo(spec: &Spec, steps: &[Step]) -> Vec<String> {
    let mut missing = Vec::new();
    for action in Step::actions(steps) {
        if let Action::Send { payload: Payload::Message { kind, .. }, .. } = action {
            let due = spec.cleanup.iter().filter(|cleanup| cleanup.after.contains(*kind));
            missing.extend(due.flat_map(|cleanup| cleanup.missing.clone()));
        }
    }
    missing
}

pub fn scenario(spec: &Spec, name: &Text, syntax: &ScenarioSyntax) -> Checked<Scenario> {
    check_id(name)?;
    if syntax.steps.is_empty() {
        return name.fail("a scenario needs at least one step");
    }
    let mut script = Script::new(spec, name, KindSet::default());
    let needs = syntax
        .needs
        .as_ref()
        .map(|needs| Ok((needs, script.names().constant(needs, &Type::Bool)?)))
        .transpose()?;
    // Even an optional parameter is needed, if `needs` cannot be decided without it.
    let mut missing = match needs {
        Some((_, Stored::Unknown)) => script.missing.borrow().clone(),
        _ => BTreeSet::new(),
    };
    let (steps, cleanup) = (script.steps(&syntax.steps)?, script.steps(&syntax.cleanup)?);
    missing.extend(required(spec, script.missing.into_inner()));
    missing.extend(missing_to_undo(spec, &steps));
    let lacks = match needs {
        Some((needs, Stored::Bool(false))) => Some(Lack::Equipment(needs.to_string())),
        _ if missing.is_empty() => None,
        _ => Some(Lack::Values(missing.into_iter().collect())),
    };
    let about = syntax.about.as_deref().unwrap_or_default().to_owned();
    Ok(Scenario {
        name: name.to_string(),
        title: syntax.title.as_ref().map(ToString::to_string),
        about,
        lacks,
        steps,
        cleanup,
        variables: script.variables,
    })
}
