//! Compiles the `replay` section.

use regex::bytes::Regex;

use super::names::Names;
use crate::expr::{Expr, FieldId, Stored, Type};
use crate::model::event::Side;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{
    AddressSyntax, DependsSyntax, LoopSyntax, MeasuredSyntax, PollSyntax, PrivateSyntax,
    ReplaySyntax, SetupSyntax, VolatileSyntax,
};
use crate::spec::{
    AddressRule, Dependence, Keyed, Measured, PartPattern, PollRule, Private, ReplayRules,
    Selection, SetupRule, Spec, Volatile,
};

pub fn compile(spec: &Spec, syntax: &ReplaySyntax) -> Checked<ReplayRules> {
    let echo = |(reply, request): (&Text, &Text)| {
        Ok((spec.field_named(reply)?, spec.field_named(request)?))
    };
    let wait = syntax.unbudgeted_wait.as_ref().map(|wait| Names::new(spec).budget(wait));
    Ok(ReplayRules {
        setup: all(&syntax.setup, |(name, entry)| setup(spec, name, entry))?,
        private: all(&syntax.private, |entry| private(spec, entry))?,
        several_connections: syntax.several_connections,
        address: syntax.address.as_ref().map(|entry| address(spec, entry)).transpose()?,
        fresh: fields(spec, &syntax.fresh)?,
        assigned: fields(spec, &syntax.assigned)?,
        volatile: all(&syntax.volatile, |entry| volatile(spec, entry))?,
        tolerances: all(&syntax.tolerances, |(field, amount)| tolerance(spec, field, amount))?,
        measured: all(&syntax.measured, |entry| measured(spec, entry))?,
        wording: fields(spec, &syntax.wording)?,
        polls: all(&syntax.polls, |entry| poll(spec, entry))?,
        loops: all(&syntax.loops, |entry| looped_value(spec, entry))?,
        compared: fields(spec, &syntax.compared)?,
        reaches: fields(spec, &syntax.reaches)?,
        waits_for_move: spec.kinds_sent_by(Side::Host, &syntax.waits_for_move)?,
        unbudgeted_wait: wait.transpose()?,
        echo: all(&syntax.echo, echo)?,
        depends: all(&syntax.depends, |entry| dependence(spec, entry))?,
    })
}

fn all<I: IntoIterator, T>(entries: I, one: impl FnMut(I::Item) -> Checked<T>) -> Checked<Vec<T>> {
    entries.into_iter().map(one).collect()
}

fn fields(spec: &Spec, names: &[Text]) -> Checked<Vec<FieldId>> {
    all(names, |name| spec.field_named(name))
}

/// Messages that are picked before any reply has come.
fn requests(spec: &Spec, on: &[Text], when: &Option<Text>, named: &[Text]) -> Checked<Selection> {
    let on = spec.kinds_named(on)?;
    let when = Names::new(spec).about_request(&on).condition(when)?;
    Ok(Selection { on, when, fields: fields(spec, named)? })
}

/// A trace is sorted by what its messages hold, when the state that they met is gone.
fn refuse_state<'a>(texts: impl IntoIterator<Item = &'a Text>) -> Checked<()> {
    for text in texts {
        let mut names = text.split(|it: char| !it.is_alphanumeric() && !"_.".contains(it));
        text.require(
            !names.any(|name| name.starts_with("state.") || name.starts_with("connection.")),
            "only the message is in view here; give it an instance that reads the state",
        )?;
    }
    Ok(())
}

fn keys(names: &Names<'_>, each: &[Text]) -> Checked<Vec<Expr>> {
    refuse_state(each)?;
    all(each, |text| names.any(text))
}

fn setup(spec: &Spec, name: &Text, syntax: &SetupSyntax) -> Checked<SetupRule> {
    refuse_state(&syntax.when)?;
    let on = spec.kinds_named(&syntax.on)?;
    let names = Names::new(spec).about(&on);
    let made_by = Keyed {
        each: keys(&names, &syntax.each)?,
        messages: Selection { when: names.condition(&syntax.when)?, on, fields: Vec::new() },
    };
    if let Some(only) = &syntax.only {
        let is_line = spec.framing[Side::Host].ends_in_delimiter();
        only.require(
            is_line,
            "only a message that ends in a delimiter can lose some of its words",
        )?;
    }
    let mut needed_by = Vec::new();
    for need in &syntax.needed_by {
        refuse_state(&need.when)?;
        name.require(
            need.each.len() == syntax.each.len(),
            "every entry of `needed_by` needs as many values in `each` as the setup has",
        )?;
        let on = spec.kinds_sent_by(Side::Host, &need.on)?;
        needed_by.push(Keyed {
            each: keys(&Names::new(spec).about_request(&on), &need.each)?,
            messages: requests(spec, &need.on, &need.when, &[])?,
        });
    }
    Ok(SetupRule {
        about: syntax.about.to_string(),
        made_by,
        until: spec.kinds_named(&syntax.until)?,
        per_connection: syntax.per_connection,
        needed_by,
        only: syntax.only.as_ref().map(part_pattern).transpose()?,
    })
}

fn part_pattern(pattern: &Text) -> Checked<PartPattern> {
    match Regex::new(&format!("(?-u){pattern}")) {
        Ok(regex) => Ok(PartPattern(regex)),
        Err(error) => pattern.fail(format!("this is no regular expression: {error}")),
    }
}

fn private(spec: &Spec, syntax: &PrivateSyntax) -> Checked<Private> {
    refuse_state(&syntax.when)?;
    let on = spec.kinds_named(&syntax.on)?;
    for name in syntax.fields.iter() {
        let field = spec.field_named(name)?;
        name.require(
            on.iter().any(|kind| spec.kind(kind).field(field).is_some()),
            format_args!("no message in `on` has the field `{name}`"),
        )?;
    }
    let when = Names::new(spec).about(&on).condition(&syntax.when)?;
    if let Some(first) = syntax.on.first() {
        let says_what = !syntax.fields.is_empty() || syntax.pattern.is_some();
        first.require(says_what, "say what is private in it, with `fields` or a `pattern`")?;
    }
    Ok(Private {
        messages: Selection { on, when, fields: fields(spec, &syntax.fields)? },
        pattern: syntax.pattern.as_ref().map(part_pattern).transpose()?,
    })
}

fn address(spec: &Spec, syntax: &AddressSyntax) -> Checked<AddressRule> {
    refuse_state(&syntax.when)?;
    Ok(AddressRule {
        messages: requests(spec, &syntax.on, &syntax.when, &syntax.fields)?,
        told_by: spec.kinds_sent_by(Side::Host, &syntax.told_by)?,
    })
}

fn volatile(spec: &Spec, syntax: &VolatileSyntax) -> Checked<Volatile> {
    Ok(Volatile {
        requests: requests(spec, &syntax.on, &syntax.when, &syntax.fields)?,
        about: syntax.about.as_ref().map(Text::to_string),
    })
}

fn tolerance(spec: &Spec, field: &Text, amount: &Text) -> Checked<(FieldId, f64)> {
    let value = match Names::new(spec).constant(amount, &Type::Number)? {
        Stored::Float(value) => value,
        Stored::Int(value) => value as f64,
        _ => return amount.fail("a tolerance is a number, or a parameter that has a value"),
    };
    amount.require(
        value >= 0.0,
        format_args!("a tolerance cannot be negative, and this is {value}"),
    )?;
    Ok((spec.field_named(field)?, value))
}

fn measured(spec: &Spec, syntax: &MeasuredSyntax) -> Checked<Measured> {
    let messages = requests(spec, &syntax.on, &syntax.when, &syntax.fields)?;
    let names = Names::new(spec).about_request(&messages.on);
    let within = names.typed(&syntax.within, &Type::Number)?;
    Ok(Measured { messages, within })
}

fn poll(spec: &Spec, syntax: &PollSyntax) -> Checked<PollRule> {
    let messages = requests(spec, &syntax.on, &syntax.when, &syntax.fields)?;
    let each = keys(&Names::new(spec).about_request(&messages.on), &syntax.each)?;
    Ok(PollRule { watched: Keyed { messages, each }, on_change: syntax.on_change })
}

fn looped_value(spec: &Spec, syntax: &LoopSyntax) -> Checked<Keyed> {
    let on = spec.kinds_sent_by(Side::Device, &syntax.on)?;
    let names = Names::new(spec).about(&on);
    let (when, each) = (names.condition(&syntax.when)?, vec![names.any(&syntax.value)?]);
    Ok(Keyed { messages: Selection { on, when, fields: Vec::new() }, each })
}

fn dependence(spec: &Spec, syntax: &DependsSyntax) -> Checked<Dependence> {
    let requests = spec.kinds_sent_by(Side::Host, &syntax.on)?;
    Ok(Dependence {
        each: keys(&Names::new(spec).about_request(&requests), &syntax.each)?,
        changed_by: spec.kinds_named(&syntax.changed_by)?,
        requests,
    })
}
