//! Refuses a step with a key that its action would ignore.

use crate::spec::Spec;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::StepSyntax;

/// The actions that are written as one text.
fn text_actions(step: &StepSyntax) -> impl Iterator<Item = &Text> {
    let actions = [
        &step.send,
        &step.send_raw,
        &step.stream,
        &step.wait,
        &step.say,
        &step.inconclusive,
        &step.awaited,
        &step.run,
    ];
    actions.into_iter().flatten()
}

/// Some text of the step, to report a mistake at.
pub fn place(step: &StepSyntax) -> Option<&Text> {
    let others = [
        &step.variable,
        &step.until,
        &step.within,
        &step.condition,
        &step.assert,
        &step.requirement,
    ];
    let received = step.receive.iter().flat_map(|names| names.iter());
    text_actions(step).chain(received).chain(others.into_iter().flatten()).next()
}

pub fn check(spec: &Spec, step: &StepSyntax, place: &Text) -> Checked<()> {
    let others = [
        step.receive.is_some(),
        step.steps.is_some(),
        step.poll.is_some(),
        step.reconnect,
        step.together.is_some(),
    ];
    let actions = text_actions(step).count() + others.into_iter().filter(|given| *given).count();
    if actions > 1 || actions == 0 && step.assert.is_none() && step.keep.is_empty() {
        return place.fail("each step does one thing: send, send_raw, together, await, receive, stream, for, poll, do, run, wait, reconnect, say, inconclusive, or assert and keep");
    }
    super::sending::check_keys(step, place)?;
    let sends = step.send.is_some() || step.send_raw.is_some();
    let gets_reply = sends || step.awaited.is_some();
    let waits = step.receive.is_some() || step.poll.is_some();
    let inner = step.steps.as_ref().or(step.poll.as_ref());
    place.require(
        inner.is_none_or(|steps| !steps.is_empty()),
        "`do` and `poll` need at least one step",
    )?;
    place
        .require(step.otherwise.is_none() || step.poll.is_some(), "`otherwise` goes with `poll`")?;
    let mut lists = step.expect.iter().chain(&step.receive);
    lists.try_for_each(|list| place.require(!list.is_empty(), "an empty list matches nothing"))?;
    let can_fail = gets_reply
        || step.together.is_some()
        || waits
        || inner.is_some()
        || step.run.is_some()
        || step.stream.is_some()
        || step.reconnect
        || step.assert.is_some();
    let companions = [
        (step.requirement.as_ref(), can_fail, "this step cannot fail, so it tests no requirement"),
        (
            step.with.keys().next(),
            step.send.is_some() || step.run.is_some(),
            "`with` goes with `send` or `run`",
        ),
        (step.piece_size.as_ref(), sends, "`piece_size` goes with `send`"),
        (
            step.expect.as_ref().and_then(|expect| expect.first()),
            gets_reply,
            "`expect` goes with `send`",
        ),
        (step.until.as_ref(), waits, "`until` goes with `poll` or `receive`"),
        (step.every.as_ref(), step.poll.is_some(), "`every` goes with `poll`"),
        (
            step.within.as_ref(),
            gets_reply || waits,
            "`within` goes with `send`, `poll` or `receive`",
        ),
        (
            step.variable.as_ref(),
            step.list.is_some() && step.steps.is_some(),
            "`for` needs `in` and `do`",
        ),
        (step.list.as_ref(), step.variable.is_some(), "`in` goes with `for`"),
        (step.expected.as_ref(), step.assert.is_some(), "`expected` goes with `assert`"),
        (step.stream.as_ref(), spec.pacing.is_some(), "`stream` needs the spec's `pacing` section"),
    ];
    for (given, fits, problem) in companions {
        if let Some(given) = given {
            given.require(fits, problem)?;
        }
    }
    Ok(())
}
