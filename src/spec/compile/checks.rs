//! Gives each of the engine's own checks to a requirement.

use crate::expr::KindId;
use crate::model::event::Side;
use crate::outcome::{Level, Origin};
use crate::spec::overlap::Space;
use crate::spec::source::Checked;
use crate::spec::syntax::{SpecSyntax, StepSyntax};
use crate::spec::{
    Check, Definition, Depth, Encoding, Kind, Requirement, RequirementId, Spec, TextPart, TextType,
    Turn,
};

pub fn assign(spec: &mut Spec, definition: &Definition) -> Checked<()> {
    let syntax = &definition.syntax;
    add_unclaimed_checks(spec, definition.depth == Depth::Rules || has_steps(syntax));
    add_host_check(spec, syntax);
    for added in &spec.requirements[syntax.requirements.len()..] {
        if let Some((id, _)) = syntax.requirements.get_key_value(added.id.as_str()) {
            return id.fail(format!("`{id}` is the id of a general requirement; choose another"));
        }
    }
    spec.checks = Side::BOTH
        .map(|side| Check::ALL.iter().map(|(_, check)| check_row(spec, side, *check)).collect());
    Ok(())
}

fn has_steps(syntax: &SpecSyntax) -> bool {
    !syntax.scenarios.is_empty()
        || !syntax.cleanup.is_empty()
        || !syntax.safety.proofs.is_empty()
        || !syntax.safety.locate.is_empty()
}

/// A spec that leaves a check of the device unnamed still gets it, so that no fault passes for want of a name.
fn add_unclaimed_checks(spec: &mut Spec, has_steps: bool) {
    let sent_by_device = || spec.kinds.iter().filter(|kind| kind.from != Some(Side::Host));
    let (speaks, streams) =
        (sent_by_device().next().is_some(), sent_by_device().any(|kind| !kind.datagram));
    let answers = spec.has_requests;
    let timed = spec.kinds.iter().any(Kind::is_timed);
    let datagrams_only = speaks && !streams;
    let checks = [
        (Check::Framing, streams, "frames-are-whole", "What the device sends divides into frames."),
        (
            Check::Message,
            speaks,
            "messages-are-known",
            "Every frame from the device is a well-formed message.",
        ),
        (Check::Reply, answers, "reply-fits-request", "Each reply is one that its request allows."),
        (Check::Answered, answers, "requests-are-answered", "Each request gets a reply."),
        (Check::Solicited, answers, "replies-are-asked-for", "No reply comes without a request."),
        (Check::Deadline, timed, "replies-are-in-time", "Each reply comes within its time budget."),
        (Check::Scenario, has_steps, "scenarios-succeed", "Each step of a scenario succeeds."),
    ];
    for (check, _, id, about) in checks.into_iter().filter(|(_, applies, ..)| *applies) {
        let claims = |requirement: &Requirement| {
            requirement.side == Side::Device
                && requirement.checks.contains(&check)
                && (requirement.on.is_none() || datagrams_only)
        };
        if !spec.requirements.iter().any(claims) {
            spec.requirements.push(general(id, about, Side::Device, vec![check]));
        }
    }
}

/// A host's frame that fits nothing gets no reply judged, so it must not pass without a word.
fn add_host_check(spec: &mut Spec, syntax: &SpecSyntax) {
    const ID: &str = "host-messages-are-known";
    let is_claimed = |check: &Check| {
        let mut of_host = spec.requirements.iter().filter(|it| it.side == Side::Host);
        of_host.any(|it| it.on.is_none() && it.checks.contains(check))
    };
    let mut checks = vec![Check::Framing, Check::Message];
    checks.retain(|check| !is_claimed(check));
    // Another line end is a fault of the host only where a requirement says so.
    if spec.framing.host.has_other_endings() {
        checks.retain(|check| *check != Check::Framing);
    }
    let can_fail = checks.contains(&Check::Framing) || !spec.kinds.iter().any(takes_any_host_text);
    if can_fail && checks.contains(&Check::Message) && !syntax.requirements.contains_key(ID) {
        spec.requirements.push(general(
            ID,
            "Every frame from the host is a well-formed message.",
            Side::Host,
            checks,
        ));
    }
}

fn takes_any_host_text(kind: &Kind) -> bool {
    let Encoding::Text(parts) = &kind.encoding else { return false };
    let is_unconditional = kind.parent.is_none() && kind.when.is_none() && kind.matches.is_empty();
    matches!(parts[..], [TextPart::Field { ty: TextType::Text, .. }])
        && is_unconditional
        && !kind.is_abstract
        && kind.from != Some(Side::Device)
}

fn general(id: &str, about: &str, side: Side, checks: Vec<Check>) -> Requirement {
    Requirement {
        id: id.to_owned(),
        about: about.to_owned(),
        level: if side == Side::Device { Level::Must } else { Level::Should },
        side,
        source: "The spec's own definitions".to_owned(),
        origin: if checks == [Check::Deadline] { Origin::Budget } else { Origin::Inferred },
        checks,
        on: None,
        within: None,
        hint: None,
    }
}

/// For each kind, the requirement that names it in `on`, or else the one that is not limited.
fn check_row(spec: &Spec, side: Side, check: Check) -> Vec<Option<RequirementId>> {
    let find = |fits: &dyn Fn(&Requirement) -> bool| {
        let claims = |requirement: &Requirement| {
            requirement.side == side && requirement.checks.contains(&check) && fits(requirement)
        };
        spec.requirements.iter().position(claims).map(RequirementId)
    };
    let general = find(&|requirement| requirement.on.is_none());
    let specific = (0..spec.kinds.len()).map(|index| {
        find(&|requirement| requirement.on.as_ref().is_some_and(|on| on.contains(KindId(index))))
    });
    std::iter::once(general).chain(specific.map(|specific| specific.or(general))).collect()
}

/// Refuses a check that nothing could ever break.
pub fn refuse_idle(spec: &Spec, syntax: &SpecSyntax) -> Checked<()> {
    for (index, written) in syntax.requirements.values().enumerate() {
        let requirement = &spec.requirements[index];
        for (name, check) in written.check.iter().zip(&requirement.checks) {
            let why = why_idle(spec, syntax, requirement, *check)
                .map(str::to_owned)
                .or_else(|| why_shadowed(spec, RequirementId(index), *check));
            if let Some(why) = why {
                return name.fail(format!("`check: {name}` can never fail here: {why}"));
            }
        }
    }
    Ok(())
}

fn why_idle(
    spec: &Spec,
    syntax: &SpecSyntax,
    requirement: &Requirement,
    check: Check,
) -> Option<&'static str> {
    let (side, is_limited) = (requirement.side, requirement.on.is_some());
    let some = |fits: &dyn Fn(&Kind) -> bool| {
        let kinds = spec.kinds.iter().enumerate();
        kinds
            .filter(|(index, _)| {
                requirement.on.as_ref().is_none_or(|on| on.contains(KindId(*index)))
            })
            .any(|(_, kind)| fits(kind))
    };
    let sends = |kind: &Kind| kind.from != Some(side.other());
    let is_asked =
        |kind: &Kind| kind.turn == Turn::Request && kind.from != Some(side) && !kind.unjudged;
    let (can_fail, why) = match check {
        Check::Filler | Check::Scenario if is_limited => (false, "it cannot be limited with `on`"),
        Check::Filler => (spec.framing[side].has_filler(), "the framing has no `filler`"),
        Check::Framing | Check::Message if !is_limited => return None,
        Check::Framing => (
            some(&|kind| sends(kind) && !kind.datagram),
            "`on` names nothing in this side's stream",
        ),
        Check::Message | Check::First | Check::Interval => {
            (some(&sends), "`on` names no message that this side sends")
        }
        Check::Reply | Check::Answered => {
            (some(&is_asked), "it covers no request that this side answers; `on` names requests")
        }
        Check::Deadline => (
            some(&|kind| is_asked(kind) && kind.is_timed()),
            "it covers no request with a `within` that this side answers; `on` names requests",
        ),
        Check::Solicited => (
            some(&|kind| sends(kind) && kind.turn == Turn::Reply && !kind.unsolicited),
            "it covers no reply that this side sends only when asked; `on` names replies",
        ),
        Check::Scenario | Check::Live if side == Side::Host => {
            (false, "a live test judges the device")
        }
        Check::Scenario => (has_steps(syntax), "there are no scenarios"),
        Check::Live => {
            let scenarios =
                syntax.scenarios.values().flat_map(|entry| [&entry.steps, &entry.cleanup]);
            let cleanup = syntax.cleanup.iter().flat_map(|entry| [&entry.before, &entry.steps]);
            let proofs = syntax.safety.proofs.values().map(|proof| &proof.steps);
            let groups = syntax.groups.values().map(|group| &group.steps);
            let is_named = scenarios
                .chain(cleanup)
                .chain(proofs)
                .chain(groups)
                .any(|steps| names(spec, steps, &requirement.id));
            (is_named, "no step names this requirement")
        }
    };
    (!can_fail).then_some(why)
}

fn names(spec: &Spec, steps: &[StepSyntax], id: &str) -> bool {
    steps.iter().any(|step| {
        step.requirement.as_ref().is_some_and(|name| spec.meant(name, Space::Requirement) == id)
            || step
                .steps
                .iter()
                .chain(&step.poll)
                .chain(&step.together)
                .any(|inner| names(spec, inner, id))
    })
}

fn why_shadowed(spec: &Spec, id: RequirementId, check: Check) -> Option<String> {
    let requirement = &spec.requirements[id.0];
    let row = &spec.checks[requirement.side as usize][check as usize];
    if matches!(check, Check::First | Check::Interval | Check::Live) || row.contains(&Some(id)) {
        return None;
    }
    let first_kind = requirement.on.as_ref().and_then(|on| on.iter().next());
    let owner = spec.requirement_for(requirement.side, check, first_kind)?;
    Some(format!("`{}` comes first and takes it", spec.requirements[owner.0].id))
}
