//! Compiles how requests and replies go together.

use super::names::Names;
use crate::expr::{FieldId, KindSet};
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{EarlyRepliesSyntax, MessageSyntax, PairingSyntax};
use crate::spec::{EarlyReplies, KeyPart, Kind, Order, PairingRules, Spec, Turn};

pub fn compile(
    spec: &Spec,
    syntax: &PairingSyntax,
    all: &KindSet,
    place: &Text,
) -> Checked<PairingRules> {
    let parts = |written: &[Text]| -> Checked<Vec<KeyPart>> {
        written.iter().map(|part| key_part(spec, part)).collect()
    };
    let (key, client) = (parts(&syntax.key)?, parts(&syntax.client)?);
    let is_keyed = !key.is_empty();
    place.require(is_keyed || client.is_empty(), "`client` goes with a `key`")?;
    place.require(is_keyed || !syntax.queued, "`queued` goes with a `key`")?;
    place.require(!is_keyed || !syntax.one_at_a_time, "`one_at_a_time` goes without a `key`")?;
    let order = if syntax.queued {
        Order::Queued
    } else if syntax.one_at_a_time {
        Order::OneAtATime
    } else if is_keyed {
        Order::Any
    } else {
        Order::InTurn
    };
    let excused = Names::new(spec).about_request(all).condition(&syntax.excused)?;
    Ok(PairingRules { key, client, order, excused })
}

/// `FIELD`, or `REQUEST_FIELD = REPLY_FIELD`.
fn key_part(spec: &Spec, written: &Text) -> Checked<KeyPart> {
    let (request, reply) = written.split_once('=').unwrap_or((written, written));
    let field = |name: &str, turn: Turn, what: &str| -> Checked<FieldId> {
        let mut name_alone = written.clone();
        name_alone.value = name.trim().to_owned();
        let field = spec.field_named(&name_alone)?;
        let has_it = spec.kinds.iter().any(|kind| kind.turn == turn && kind.field(field).is_some());
        let problem = format!("no {what} has the field `{name_alone}`, so it pairs nothing");
        written.require(has_it, problem)?;
        Ok(field)
    };
    Ok(KeyPart {
        request: field(request, Turn::Request, "request")?,
        reply: field(reply, Turn::Reply, "reply")?,
    })
}

/// Gives a request the replies that come before its last, its own or else its parent's.
pub fn early_replies(spec: &Spec, kind: &mut Kind, syntax: &MessageSyntax) -> Checked<()> {
    let parent = kind.parent.map(|parent| spec.kind(parent));
    let inherited = [
        parent.and_then(|parent| parent.acknowledgement.clone()),
        parent.and_then(|parent| parent.partial_replies.clone()),
    ];
    // What is inherited in `replies` has the parent's early replies among it.
    let is_early = |id| inherited.iter().flatten().any(|early| early.kinds.contains(id));
    let is_own = syntax.replies.is_some();
    let last: KindSet = kind.replies.iter().filter(|id| is_own || !is_early(*id)).collect();
    let [acknowledgement, partial_replies] = inherited;
    let compile = |written: &Option<EarlyRepliesSyntax>, inherited| match written {
        Some(written) => stage(spec, written, &last),
        None if last.is_empty() => Ok(None),
        None => Ok(inherited),
    };
    kind.acknowledgement = compile(&syntax.acknowledgement, acknowledgement)?;
    kind.partial_replies = compile(&syntax.partial_replies, partial_replies)?;
    let early = kind.acknowledgement.iter().chain(&kind.partial_replies);
    kind.replies = early.flat_map(|early| early.kinds.iter()).chain(last.iter()).collect();
    Ok(())
}

/// `None` for an empty list, which takes away what was inherited.
fn stage(
    spec: &Spec,
    syntax: &EarlyRepliesSyntax,
    last: &KindSet,
) -> Checked<Option<EarlyReplies>> {
    let Some(place) = syntax.replies.first() else { return Ok(None) };
    let kinds = spec.kinds_named(&syntax.replies)?;
    place.require(!last.is_empty(), "this needs `replies`, the replies that end the exchange")?;
    place.require(
        last.iter().any(|id| !kinds.contains(id) && !spec.kind(id).is_abstract),
        "this takes all of `replies`, so no reply would end the exchange",
    )?;
    let budget = match &syntax.within {
        Some(within) if &**within != "never" => Some(Names::new(spec).budget(within)?),
        _ => None,
    };
    Ok(Some(EarlyReplies { kinds, budget }))
}
