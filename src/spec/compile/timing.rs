//! Compiles `followed_by`, `percentile` and `jitter`.

use super::check_identifier;
use super::names::Names;
use super::reactions::{CLOSED, react, react_with};
use crate::expr::{Expr, KindId, Stored, Type};
use crate::model::event::Side;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::RequirementSyntax;
use crate::spec::{FollowUp, ReactionKind, RequirementId, Spec, Statistic, TimeBound, Turn};

impl RequirementSyntax {
    pub(super) fn is_on_time(&self) -> bool {
        self.followed_by.is_some() || self.percentile.is_some() || self.jitter.is_some()
    }
}

/// Refuses the keys that a rule on time would ignore, and its own keys anywhere else.
pub fn check_keys(id: &Text, syntax: &RequirementSyntax) -> Checked<()> {
    let is_follow_up = syntax.followed_by.is_some();
    let is_statistic = syntax.percentile.is_some() || syntax.jitter.is_some();
    id.require(
        is_follow_up
            || syntax.until.is_none() && syntax.unless.is_empty() && syntax.keep.is_empty(),
        "`until`, `unless` and `keep` go with `followed_by`",
    )?;
    if !syntax.is_on_time() {
        return Ok(());
    }
    id.require(
        !(is_follow_up && is_statistic) && syntax.assert.is_none(),
        "a rule has one of `assert`, `followed_by`, and `percentile` or `jitter`",
    )?;
    id.require(syntax.expected.is_none(), "`expected` goes with `assert`")?;
    id.require(
        is_follow_up || syntax.when.is_none(),
        "`percentile` and `jitter` take every message of `on`; in place of `when`, name a special case",
    )?;
    id.require(
        syntax.jitter.is_none() || syntax.within.is_none(),
        "give `jitter` or `within`, not both",
    )
}

pub fn compile(
    spec: &mut Spec,
    id: &Text,
    requirement: RequirementId,
    syntax: &RequirementSyntax,
) -> Checked<()> {
    let missing = |key: &str| id.error(format!("the requirement `{id}` needs `{key}`"));
    let on = syntax.on.as_ref().ok_or_else(|| missing("on"))?;
    let names = Names::new(spec);
    let bound = match (&syntax.jitter, &syntax.within) {
        (Some(jitter), _) => TimeBound::Jitter(names.budget(jitter)?),
        (None, Some(within)) => TimeBound::Within(names.budget(within)?),
        (None, None) => return Err(missing("within")),
    };
    if let (Some(followed_by), TimeBound::Within(within)) = (&syntax.followed_by, bound) {
        let side = spec.requirements[requirement.0].side;
        let follow_up = FollowUp {
            requirement,
            followed_by: spec.kinds_sent_by(side, followed_by)?,
            until: syntax.until.as_ref().map(Text::to_string),
            within,
        };
        id.require(!followed_by.is_empty(), "`followed_by` names no message")?;
        if let Some(closed) = on.iter().find(|name| &***name == CLOSED) {
            return closed.fail("nothing can follow the end of a connection");
        }
        spec.follow_ups.push(follow_up);
        return follow_up_reactions(spec, id, [on, followed_by], syntax);
    }
    id.require(!on.is_empty(), "`on` names no message")?;
    let percent = match &syntax.percentile {
        Some(percentile) => percent(&names, percentile)?,
        None => 100.0,
    };
    let side = spec.requirements[requirement.0].side;
    let (mut replies_to, mut intervals_of) = (Vec::new(), Vec::new());
    for name in on.iter() {
        let (requests, streams) = timed_kinds(spec, side, name)?;
        replies_to.extend(requests);
        intervals_of.extend(streams);
    }
    id.require(
        replies_to.is_empty() || intervals_of.is_empty(),
        "`on` mixes reply times with intervals; give each a requirement of its own",
    )?;
    spec.statistics.push(Statistic {
        requirement,
        replies_to: replies_to.into_iter().collect(),
        intervals_of: intervals_of.into_iter().collect(),
        percent,
        bound,
    });
    Ok(())
}

/// The ends of a wait come before its start, so that one message can end a wait and start the next.
fn follow_up_reactions(
    spec: &mut Spec,
    id: &Text,
    [on, followed_by]: [&[Text]; 2],
    syntax: &RequirementSyntax,
) -> Checked<()> {
    let follow_up = spec.follow_ups.len() - 1;
    let mut names = Names::new(spec).about(&spec.kinds_named(on)?);
    names.is_reaction = true;
    let (mut variables, mut keep) = (Vec::new(), Vec::<Expr>::new());
    for (name, value) in &syntax.keep {
        check_identifier(name)?;
        let value = names.any(value)?;
        variables.push((name.to_string(), value.ty.clone()));
        keep.push(value);
    }
    react_with(spec, id, followed_by, &None, &variables, |names, _| {
        Ok(ReactionKind::EndWait { follow_up, until: names.condition(&syntax.until)? })
    })?;
    if !syntax.unless.is_empty() {
        react(spec, id, &syntax.unless, &None, |_, _| Ok(ReactionKind::CallOff { follow_up }))?;
    }
    react(spec, id, on, &syntax.when, |_, _| Ok(ReactionKind::StartWait { follow_up, keep }))
}

fn percent(names: &Names<'_>, text: &Text) -> Checked<f64> {
    let without_sign = Text { value: text.trim_end_matches(['%', ' ']).to_owned(), ..text.clone() };
    let percent = match names.constant(&without_sign, &Type::Number)? {
        Stored::Int(percent) => percent as f64,
        Stored::Float(percent) => percent,
        _ => return text.fail("a percentile needs a value; give its parameter a default"),
    };
    // 0.99 is far more likely a share than a percentage.
    text.require((1.0..=100.0).contains(&percent), "a percentile is from 1 to 100, as in `99`")?;
    Ok(percent)
}

/// The requests that `side` answers, and the messages that it sends unasked.
fn timed_kinds(spec: &Spec, side: Side, name: &Text) -> Checked<(Vec<KindId>, Vec<KindId>)> {
    let (mut requests, mut streams) = (Vec::new(), Vec::new());
    for id in spec.kinds_named(std::slice::from_ref(name))?.iter() {
        let kind = spec.kind(id);
        if kind.turn == Turn::Request && kind.from != Some(side) {
            requests.push(id);
        } else if kind.from != Some(side.other()) && (kind.turn != Turn::Reply || kind.unsolicited)
        {
            streams.push(id);
        }
    }
    name.require(
        !requests.is_empty() || !streams.is_empty(),
        format_args!("name a request that the {side} answers, or a message that it sends unasked"),
    )?;
    Ok((requests, streams))
}
