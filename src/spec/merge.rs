//! What a file may add to the files that it includes, and what it may change in them.

use std::sync::Arc;

use super::Definition;
use super::source::{Checked, SourceFile, Text};
use super::syntax::{Map, ParamSyntax, RequirementSyntax, SpecSyntax, TransportSyntax};

impl Definition {
    pub(super) fn merge(&mut self, new: SpecSyntax, file: &Arc<SourceFile>) -> Checked<()> {
        let old = &mut self.syntax;
        for (kept, given) in [
            (&mut old.name, new.name),
            (&mut old.title, new.title),
            (&mut old.document, new.document),
            (&mut old.notice, new.notice),
            (&mut old.proxy_notice, new.proxy_notice),
        ] {
            replace(kept, given);
        }
        replace(&mut old.unreachable, new.unreachable);
        merge_transport(&mut old.transport, new.transport);
        old.replay.add(new.replay);
        replace(&mut old.explore.first, new.explore.first);
        replace(&mut old.explore.last, new.explore.last);
        old.explore.actions.extend(new.explore.actions);
        // The safety guard rests on these, so an including file cannot replace them.
        set_once(&mut old.framing, new.framing, file, "framing")?;
        set_once(&mut old.endian, new.endian, file, "endian")?;
        set_once(&mut old.pairing, new.pairing, file, "pairing")?;
        set_once(&mut old.pacing, new.pacing, file, "pacing")?;
        old.safety.extend(new.safety)?;
        old.recognise.0.extend(new.recognise.0);
        old.resembles.0.extend(new.resembles.0);
        old.updates.extend(new.updates);
        old.remarks.extend(new.remarks);
        old.cleanup.extend(new.cleanup);
        add(&mut old.constants, new.constants)?;
        add(&mut old.conditions, new.conditions)?;
        add(&mut old.formulas, new.formulas)?;
        add(&mut old.groups, new.groups)?;
        add(&mut old.enums, new.enums)?;
        add(&mut old.plots, new.plots)?;
        add(&mut old.scenarios, new.scenarios)?;
        add(&mut old.state, new.state)?;
        let only_default = "this one may change only its `default` and `about`";
        add_or_amend(&mut old.params, new.params, only_default, |_, old, new| {
            amend_param(old, new)
        })?;
        let only_level = "this one may change only its `level` and `source`";
        add_or_amend(&mut old.requirements, new.requirements, only_level, |_, old, new| {
            amend_requirement(old, new)
        })?;
        let only_effect = "this one may only raise its `effect`";
        add_or_amend(&mut old.messages, new.messages, only_effect, |name, _, new| {
            self.raised.extend(new.effect.map(|effect| (name.clone(), effect)));
            new.is_only_an_effect()
        })
    }
}

fn replace<T>(kept: &mut Option<T>, given: Option<T>) {
    *kept = given.or(kept.take());
}

fn set_once<T>(
    kept: &mut Option<T>,
    given: Option<T>,
    file: &Arc<SourceFile>,
    key: &str,
) -> Checked<()> {
    if kept.is_some() && given.is_some() {
        return file
            .key(key)
            .fail(format!("`{key}` is set by an included file and cannot be changed"));
    }
    replace(kept, given);
    Ok(())
}

fn merge_transport(old: &mut TransportSyntax, new: TransportSyntax) {
    replace(&mut old.port, new.port);
    replace(&mut old.path, new.path);
    replace(&mut old.serial, new.serial);
    replace(&mut old.udp, new.udp);
    replace(&mut old.one_connection_per_host, new.one_connection_per_host);
    replace(&mut old.datagrams, new.datagrams);
}

pub(super) fn amend_param(old: &mut ParamSyntax, new: ParamSyntax) -> bool {
    // A new default of `1` must not turn a number into an integer.
    old.ty = old.value_type();
    if new.default.is_some() {
        (old.default, old.live_default) = (new.default, None);
    }
    replace(&mut old.about, new.about);
    new.ty.is_none() && new.pattern.is_none() && new.live_default.is_none() && !new.optional
}

fn amend_requirement(old: &mut RequirementSyntax, new: RequirementSyntax) -> bool {
    let is_allowed = new.is_only_an_amendment();
    replace(&mut old.level, new.level);
    replace(&mut old.source, new.source);
    is_allowed
}

fn add<T>(old: &mut Map<T>, new: Map<T>) -> Checked<()> {
    add_or_amend(old, new, "give this one another name", |_, _, _| false)
}

/// Adds new entries. `amend` applies one that exists already, and gives false if it goes too far.
fn add_or_amend<T>(
    old: &mut Map<T>,
    new: Map<T>,
    advice: &str,
    mut amend: impl FnMut(&Text, &mut T, T) -> bool,
) -> Checked<()> {
    for (name, entry) in new {
        match old.get_mut(&name) {
            None => drop(old.insert(name, entry)),
            Some(existing) => name.require(
                amend(&name, existing, entry),
                format_args!("`{name}` is defined by an included file; {advice}"),
            )?,
        }
    }
    Ok(())
}
