//! Compiles what a message sets off into tables by kind of message.

use super::names::Names;
use crate::expr::{KindSet, Node, Role, Type};
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::SpecSyntax;
use crate::spec::{Reaction, ReactionKind, Spec, Turn};

/// In `on`: the host closes the connection.
pub const CLOSED: &str = "closed";

/// Adds remarks and plots to the rules.
pub fn compile(spec: &mut Spec, syntax: &SpecSyntax) -> Checked<()> {
    for remark in &syntax.remarks {
        react(spec, &remark.say, &remark.on, &remark.when, |names, _| {
            Ok(ReactionKind::Remark(names.template(&remark.say)?))
        })?;
    }
    for (series, (name, plot)) in syntax.plots.iter().enumerate() {
        spec.plots.push((name.to_string(), plot.unit.as_deref().unwrap_or_default().to_owned()));
        react(spec, name, &plot.on, &None, |names, _| {
            Ok(ReactionKind::Plot { series, value: names.typed(&plot.value, &Type::Number)? })
        })?;
    }
    Ok(())
}

/// Adds a reaction. One on a request that reads `reply` waits for the reply.
pub fn react(
    spec: &mut Spec,
    place: &Text,
    on: &[Text],
    when: &Option<Text>,
    build: impl FnOnce(&Names<'_>, bool) -> Checked<ReactionKind>,
) -> Checked<()> {
    react_with(spec, place, on, when, &[], build)
}

/// With these variables in view too.
pub fn react_with(
    spec: &mut Spec,
    place: &Text,
    on: &[Text],
    when: &Option<Text>,
    variables: &[(String, Type)],
    build: impl FnOnce(&Names<'_>, bool) -> Checked<ReactionKind>,
) -> Checked<()> {
    place.require(!on.is_empty(), "`on` names no message")?;
    let (closed, messages): (Vec<Text>, Vec<Text>) =
        on.iter().cloned().partition(|name| &**name == CLOSED);
    let kinds: KindSet = spec.kinds_named(&messages)?;
    let mut names = Names::new(spec).about(&kinds);
    names.is_reaction = true;
    names.variables = variables;
    let either_sends = kinds.iter().any(|id| spec.kind(id).from.is_none());
    let (condition, when_readings) = names.condition_with_readings(when)?;
    let reaction = Reaction {
        on: kinds.clone(),
        when: condition,
        when_text: when.as_deref().unwrap_or_default().to_owned(),
        when_readings,
        kind: build(&names, either_sends)?,
    };
    on.iter().try_for_each(|name| check_can_run(spec, name, &reaction))?;
    if reaction.is_off() {
        spec.reactions.push(reaction);
        return Ok(());
    }
    let nodes = nodes_of(&reaction);
    let reads_reply = nodes.iter().any(|node| node.reads(Role::Reply));
    spec.tracks_frame_starts |=
        nodes.iter().any(|node| node.any(&|node| matches!(node, Node::StartsFrame(_))));
    let index = spec.reactions.len();
    for id in kinds.iter() {
        let waits = reads_reply && spec.kind(id).turn == Turn::Request;
        let table = if waits { &mut spec.on_reply } else { &mut spec.on_message };
        table[id.0].push(index);
    }
    spec.on_closed.extend(closed.first().map(|_| index));
    spec.reactions.push(reaction);
    Ok(())
}

/// Refuses a name in `on` whose messages lack what the conditions read.
fn check_can_run(spec: &Spec, name: &Text, reaction: &Reaction) -> Checked<()> {
    let names = match &**name {
        CLOSED => Names::new(spec),
        _ => Names::new(spec).about(&spec.kinds_named(std::slice::from_ref(name))?),
    };
    let assertion = match &reaction.kind {
        ReactionKind::Assert { assertion, .. } => Some(&assertion.condition),
        ReactionKind::EndWait { until, .. } => until.as_ref(),
        _ => None,
    };
    name.require(
        !reaction.when.iter().chain(assertion).any(|condition| names.never_knows(&condition.node)),
        format_args!(
            "this can never be judged on `{name}`, which lacks the field or the reply that it reads"
        ),
    )
}

/// Those that decide what it does.
pub fn nodes_of(reaction: &Reaction) -> Vec<&Node> {
    let mut nodes: Vec<&Node> = reaction.when.iter().map(|when| &when.node).collect();
    match &reaction.kind {
        ReactionKind::Assert { assertion, .. } => nodes.push(&assertion.condition.node),
        ReactionKind::StartWait { keep, .. } => nodes.extend(keep.iter().map(|value| &value.node)),
        ReactionKind::EndWait { until, .. } => nodes.extend(until.iter().map(|until| &until.node)),
        ReactionKind::CallOff { .. } => {}
        ReactionKind::Remark(template) => nodes.extend(template.nodes()),
        ReactionKind::Plot { value, .. } => nodes.push(&value.node),
        ReactionKind::Update(update) => {
            nodes.extend(
                update
                    .assignments
                    .iter()
                    .flat_map(|assignment| assignment.key.iter().chain([&assignment.value.node])),
            );
        }
    }
    nodes
}
