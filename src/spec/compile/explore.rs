//! Compiles the `explore` section.

use std::collections::BTreeSet;

use super::scenarios::{missing_to_undo, required};
use super::steps::Script;
use crate::expr::{KindSet, Stored, Type};
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{ActionSyntax, ExploreSyntax, Map, StepSyntax};
use crate::spec::{Choice, Repertoire, Spec};

const MAX_COMBINATIONS: usize = 64;

pub fn compile(spec: &Spec, syntax: &ExploreSyntax) -> Checked<Repertoire> {
    let Some(place) = syntax.actions.first().map(|action| &action.run) else {
        return match syntax.first.as_ref().or(syntax.last.as_ref()) {
            Some(group) => group.fail("`explore` needs at least one of `actions`"),
            None => Ok(Repertoire::default()),
        };
    };
    let mut script = Script::new(spec, place, KindSet::default());
    let frame = |script: &mut Script<'_>, group: &Option<Text>| {
        group.as_ref().map(|group| choice(script, group, Map::default(), &None)).transpose()
    };
    let first = frame(&mut script, &syntax.first)?;
    let lacks_frame = required(spec, script.missing.take());
    let (mut actions, mut missing) = (Vec::new(), BTreeSet::new());
    for action in &syntax.actions {
        let needs = action.needs.as_ref().map(|needs| script.names().constant(needs, &Type::Bool));
        let needs = needs.transpose()?.unwrap_or(Stored::Bool(true));
        let mut choices = Vec::new();
        for with in combinations(action)? {
            let choice = choice(&mut script, &action.run, with, &action.when)?;
            let mut lacking = required(spec, script.missing.take());
            lacking.extend(missing_to_undo(spec, std::slice::from_ref(&choice.step)));
            if lacking.is_empty() && needs == Stored::Bool(true) {
                choices.push(choice);
            } else if needs != Stored::Bool(false) {
                missing.extend(lacking);
            }
        }
        actions.push(choices);
    }
    let last = frame(&mut script, &syntax.last)?;
    if !lacks_frame.is_empty() {
        actions.clear();
        missing = lacks_frame;
    }
    Ok(Repertoire {
        first,
        actions,
        last,
        variables: script.variables,
        missing: missing.into_iter().collect(),
    })
}

/// Each way to pick one value for everything in `choose`.
fn combinations(action: &ActionSyntax) -> Checked<Vec<Map<Text>>> {
    let mut combinations = vec![Map::default()];
    for (name, values) in &action.choose {
        name.require(!values.is_empty(), "give at least one value to choose from")?;
        name.require(
            combinations.len() * values.len() <= MAX_COMBINATIONS,
            format_args!("an action is limited to {MAX_COMBINATIONS} combinations of values"),
        )?;
        let mut longer = Vec::new();
        for combination in &combinations {
            for value in values {
                longer.push_mut(combination.clone()).insert(name.clone(), value.clone());
            }
        }
        combinations = longer;
    }
    Ok(combinations)
}

fn choice(
    script: &mut Script<'_>,
    group: &Text,
    with: Map<Text>,
    when: &Option<Text>,
) -> Checked<Choice> {
    let mut keys = Vec::from_iter(when.iter().map(|when| format!("if: {}", scalar(when))));
    keys.push(format!("run: {group}"));
    if !with.is_empty() {
        let values: Vec<_> =
            with.iter().map(|(name, value)| format!("{name}: {}", scalar(value))).collect();
        keys.push(format!("with: {{ {} }}", values.join(", ")));
    }
    let syntax = StepSyntax {
        condition: when.clone(),
        run: Some(group.clone()),
        with,
        ..StepSyntax::default()
    };
    script.groups = Default::default();
    let Some(step) = script.steps(&[syntax])?.pop() else { return group.fail("this is no step") };
    Ok(Choice { yaml: format!("{{ {} }}", keys.join(", ")), step })
}

/// As it can stand within braces.
fn scalar(text: &Text) -> String {
    let is_plain =
        text.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-.".contains(letter));
    if is_plain && !text.is_quoted() {
        text.to_string()
    } else {
        serde_json::Value::from(&**text).to_string()
    }
}
