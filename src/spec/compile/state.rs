//! Compiles state variables and their updates.

use super::check_identifier;
use super::names::Names;
use super::reactions::{nodes_of, react};
use crate::expr::{Choices, Node, StateRef, Stored, Template, Type};
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{SpecSyntax, StateSyntax, ValueType};
use crate::spec::{Assignment, Reaction, ReactionKind, Spec, StateVariable, Update};

const MAX_KEYS: usize = 2;

pub fn declare(spec: &mut Spec, syntax: &SpecSyntax) -> Checked<()> {
    for (name, variable) in &syntax.state {
        let variable = state_variable(spec, name, variable)?;
        spec.state.push(variable);
    }
    Ok(())
}

fn state_variable(spec: &Spec, name: &Text, syntax: &StateSyntax) -> Checked<StateVariable> {
    check_identifier(name)?;
    let (ty, choices) = match (syntax.ty, &syntax.one_of) {
        (Some(ValueType::File), _) => {
            return name.fail("only a parameter can have the type `file`");
        }
        (Some(ty), None) => (Type::from(ty), Choices::Any),
        (None, Some(names)) if !names.is_empty() => {
            (Type::Text, Choices::Texts(names.iter().map(Text::to_string).collect()))
        }
        _ => return name.fail("a state variable has either a `type` or the values of `one_of`"),
    };
    name.require(syntax.keys == 0 || syntax.per.is_empty(), "give `per` or `keys`, not both")?;
    let keys = syntax.per.len().max(syntax.keys.into());
    name.require(keys <= MAX_KEYS, format_args!("a state variable takes at most {MAX_KEYS} keys"))?;
    let mut initial = Stored::Unknown;
    if let Some(text) = &syntax.initial {
        let value = Names::new(spec).value(text, &ty, &choices)?.constant().cloned();
        initial = value.ok_or_else(|| text.error("this must be a fixed value or a parameter"))?;
    }
    let of_device = syntax.is_of_device();
    Ok(StateVariable {
        name: name.to_string(),
        about: syntax.about.as_deref().unwrap_or_default().to_owned(),
        ty,
        choices,
        keys,
        per: syntax.per.to_vec(),
        at: StateRef { of_device, index: spec.count_state(of_device) },
        initial,
        is_read: false.into(),
    })
}

impl Spec {
    fn count_state(&self, of_device: bool) -> usize {
        self.state.iter().filter(|variable| variable.at.of_device == of_device).count()
    }
}

/// Updates come after every other reaction.
pub fn compile_updates(spec: &mut Spec, syntax: &SpecSyntax) -> Checked<()> {
    spec.first_update = spec.reactions.len();
    for update in &syntax.updates {
        let Some(place) = update.set.keys().next() else { continue };
        react(spec, place, &update.on, &update.when, |names, _| {
            let assignments =
                update.set.iter().map(|(target, value)| assignment(names, target, value));
            let assignments: Vec<Assignment> = assignments.collect::<Checked<_>>()?;
            Ok(ReactionKind::Update(Update { needed: assignments.len(), assignments }))
        })?;
    }
    for (name, variable) in syntax.state.keys().zip(&spec.state) {
        let mut assignments = spec.reactions.iter().flat_map(Reaction::assignments);
        let is_set = assignments.any(|assignment| assignment.variable == variable.at);
        name.require(is_set, format_args!("no entry of `updates` sets `{name}`"))?;
    }
    Ok(())
}

fn assignment(names: &Names<'_>, target: &Text, value: &Text) -> Checked<Assignment> {
    let spelled_out = Text {
        value: format!("state.{}", target.strip_prefix("state.").unwrap_or(target)),
        ..target.clone()
    };
    let Node::State(at, key) = names.any(&spelled_out)?.node else {
        return target.fail("only a state variable can be set, as `name` or `name[key]`");
    };
    let variable = names.spec.state_at(at);
    let mut readings = names.readings(&spelled_out, &Choices::Any);
    // The last is the variable itself, and any before it are its keys'.
    readings.pop();
    readings.extend(names.readings(value, &variable.choices));
    let value = match variable.choices {
        Choices::Any => names.typed(value, &variable.ty)?,
        _ => names.value(value, &variable.ty, &variable.choices)?,
    };
    Ok(Assignment { variable: at, key, value, readings })
}

/// Finds the assignments whose state is read in judging traffic. Who drives a device gets all state.
pub fn settle_needs(spec: &mut Spec) {
    for rule in spec.reactions[..spec.first_update].iter().filter(|rule| !rule.is_off()) {
        let mut nodes = nodes_of(rule);
        if let ReactionKind::Assert { assertion, .. } = &rule.kind {
            nodes
                .extend(assertion.expected.iter().chain(&assertion.hint).flat_map(Template::nodes));
        }
        for node in nodes {
            note_state_in(spec, node);
        }
    }
    // What a needed assignment reads is needed too, so this goes round until nothing is added.
    let count_read = |spec: &Spec| spec.state.iter().filter(|variable| variable.is_read()).count();
    let mut read_before = usize::MAX;
    while read_before != count_read(spec) {
        read_before = count_read(spec);
        for reaction in spec.reactions.iter().filter(|update| !update.is_off()) {
            note_inputs(spec, reaction);
        }
    }
    let mut reactions = std::mem::take(&mut spec.reactions);
    for reaction in &mut reactions {
        if let ReactionKind::Update(update) = &mut reaction.kind {
            let is_needed = |assignment: &Assignment| spec.state_at(assignment.variable).is_read();
            update.assignments.sort_by_key(|assignment| !is_needed(assignment));
            update.needed = update.assignments.partition_point(is_needed);
        }
    }
    spec.reactions = reactions;
}

fn note_inputs(spec: &Spec, update: &Reaction) {
    let is_needed = |assignment: &&Assignment| spec.state_at(assignment.variable).is_read();
    for assignment in update.assignments().iter().filter(is_needed) {
        let inputs = update.when.iter().chain([&assignment.value]).map(|input| &input.node);
        for input in inputs.chain(&assignment.key) {
            note_state_in(spec, input);
        }
    }
}

fn note_state_in(spec: &Spec, node: &Node) {
    node.walk(&mut |node| {
        if let Node::State(at, _) = node {
            spec.state_at(*at).note_read();
        }
    });
}
