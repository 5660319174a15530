//! Compiles requirements: their checks, and their rules.

use super::names::Names;
use super::reactions::react;
use super::{check_id, checks, timing};
use crate::model::suggest::unknown_name;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{RequirementSyntax, RuleSyntax};
use crate::spec::{Check, Definition, ReactionKind, Requirement, RequirementId, Spec};

pub fn compile(spec: &mut Spec, definition: &Definition) -> Checked<()> {
    let syntax = &definition.syntax;
    spec.on_message = vec![Vec::new(); spec.kinds.len()];
    spec.on_reply = vec![Vec::new(); spec.kinds.len()];
    for (id, requirement) in &syntax.requirements {
        add_requirement(spec, id, requirement)?;
    }
    checks::assign(spec, definition)
}

fn add_requirement(spec: &mut Spec, id: &Text, syntax: &RequirementSyntax) -> Checked<()> {
    check_id(id)?;
    let missing = |key: &str| {
        let known = spec.requirements.iter().map(|requirement| &requirement.id);
        match syntax.is_only_an_amendment() {
            true if !spec.requirements.is_empty() => {
                id.error(unknown_name("requirement", id, known))
            }
            _ => id.error(format!("the requirement `{id}` needs `{key}`")),
        }
    };
    let check = |name: &Text| {
        let found = Check::ALL.iter().find(|(known, _)| *known == &**name).map(|(_, check)| *check);
        found.ok_or_else(|| {
            name.error(unknown_name("check", name, Check::ALL.map(|(known, _)| known)))
        })
    };
    let checks: Vec<Check> = syntax.check.iter().map(check).collect::<Checked<_>>()?;
    let is_periodic = checks.iter().any(|check| matches!(check, Check::First | Check::Interval));
    timing::check_keys(id, syntax)?;
    id.require(!is_periodic || !syntax.is_on_time(), "one `within` cannot serve two rules")?;
    let mut rules = syntax.also.clone();
    match (&syntax.on, &syntax.assert) {
        _ if syntax.is_on_time() => {}
        (Some(on), Some(assert)) => {
            let RequirementSyntax { when, expected, hint, .. } = syntax.clone();
            rules.insert(
                0,
                RuleSyntax { on: on.clone(), when, assert: assert.clone(), expected, hint },
            );
        }
        (None, Some(_)) => return Err(missing("on")),
        (None, None) if checks.is_empty() && !rules.is_empty() => {
            return id
                .fail("`also` adds to a first rule, which has its `on` and `assert` above it");
        }
        (_, None) if checks.is_empty() => return Err(missing("assert` or `check")),
        (_, None) if syntax.when.is_some() || syntax.expected.is_some() => {
            return Err(missing("assert"));
        }
        (None, None) if is_periodic => return Err(missing("on")),
        (_, None) => {}
    }
    match &syntax.within {
        None if is_periodic => return Err(missing("within")),
        Some(within) if !is_periodic && !syntax.is_on_time() => return within.fail("`within` goes with `followed_by`, `percentile`, or `check: first` or `interval`; a reply's budget is set on its request"),
        _ => {}
    }
    if let (Some(hint), None) = (&syntax.hint, &syntax.assert) {
        hint.require(
            !hint.contains('{'),
            "the hint of a `check` cannot insert values with `{...}`; only that of an `assert` can",
        )?;
    }
    let side = syntax.side.ok_or_else(|| missing("side"))?;
    let requirement = Requirement {
        id: id.to_string(),
        about: syntax.about.as_ref().or(syntax.assert.as_ref()).unwrap_or(id).to_string(),
        level: syntax.level.ok_or_else(|| missing("level"))?,
        side,
        source: syntax.source.as_ref().ok_or_else(|| missing("source"))?.to_string(),
        origin: syntax.origin.unwrap_or_default(),
        on: syntax
            .on
            .as_ref()
            .filter(|_| !checks.is_empty())
            .map(|on| spec.kinds_named(on))
            .transpose()?,
        within: match &syntax.within {
            Some(within) if is_periodic => Some(Names::new(spec).budget(within)?),
            _ => None,
        },
        hint: syntax.hint.as_ref().filter(|_| syntax.assert.is_none()).map(ToString::to_string),
        checks,
    };
    let requirement_id = RequirementId(spec.requirements.len());
    spec.requirements.push(requirement);
    if syntax.is_on_time() {
        timing::compile(spec, id, requirement_id, syntax)?;
    }
    for rule in &rules {
        react(spec, &rule.assert, &rule.on, &rule.when, |names, either_sends| {
            let assertion = names.assertion(&rule.assert, &rule.expected, &rule.hint)?;
            Ok(ReactionKind::Assert {
                requirement: requirement_id,
                assertion,
                sender: either_sends.then_some(side),
            })
        })?;
    }
    Ok(())
}
