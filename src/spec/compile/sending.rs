//! Compiles the keys of a step that sends in an unusual way.

use super::names::Names;
use crate::expr::{Expr, Type};
use crate::model::event::Side;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::StepSyntax;
use crate::spec::{Action, Manner, Spec, Turn};

pub fn manner(spec: &Spec, names: &Names<'_>, step: &StepSyntax) -> Checked<Manner> {
    let mut breaks = Vec::new();
    for name in step.breaks.iter() {
        let id = spec.requirement_named(name)?;
        name.require(
            spec.requirements[id.0].side == Side::Host,
            format_args!("`{name}` is the device's requirement; `breaks` names the host's"),
        )?;
        breaks.push(id);
    }
    Ok(Manner {
        piece_pause: names.optional(&step.piece_pause, &Type::Duration)?,
        tolerate: spec.kinds_sent_by(Side::Device, step.tolerate.as_deref().unwrap_or_default())?,
        breaks,
        no_wait: step.no_wait,
    })
}

pub fn awaiting(
    spec: &Spec,
    name: &Text,
    step: &StepSyntax,
    within: Option<Expr>,
) -> Checked<Action> {
    let request = spec.kinds_sent_by(Side::Host, std::slice::from_ref(name))?;
    name.require(
        request.iter().any(|kind| spec.kind(kind).turn == Turn::Request),
        format_args!("`{name}` gets no reply; `await` names the request"),
    )?;
    let expect = step.expect.as_ref().map(|names| spec.kinds_sent_by(Side::Device, names));
    Ok(Action::Await { request, expect: expect.transpose()?, within })
}

/// Refuses these keys where they would have no effect.
pub fn check_keys(step: &StepSyntax, place: &Text) -> Checked<()> {
    let is_unusual = step.tolerate.is_some() || !step.breaks.is_empty() || step.no_wait;
    place
        .require(!is_unusual || sends(step), "`tolerate`, `breaks` and `no_wait` go with `send`")?;
    place.require(
        step.piece_pause.is_none() || step.piece_size.is_some(),
        "`piece_pause` goes with `piece_size`",
    )?;
    place.require(
        !step.no_wait || step.expect.is_none() && step.within.is_none(),
        "with `no_wait`, `expect` and `within` go with the step that has `await`",
    )?;
    if let Some(advice) = &step.advice {
        let can_fall_short = step.assert.is_some() || step.poll.is_some() || step.receive.is_some();
        advice.require(can_fall_short, "`advice` goes with `assert`, `poll` or `receive`")?;
        advice.require(
            step.otherwise.is_none() && step.expected.is_none(),
            "`advice` takes the place of `otherwise` and `expected`",
        )?;
    }
    if let Some(steps) = &step.together {
        let is_plain = |inner: &StepSyntax| sends(inner) && inner.piece_size.is_none();
        place.require(
            !steps.is_empty() && steps.iter().all(is_plain),
            "`together` holds steps that send, with no `piece_size`",
        )?;
    }
    Ok(())
}

fn sends(step: &StepSyntax) -> bool {
    step.send.is_some() || step.send_raw.is_some()
}
