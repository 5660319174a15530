//! Checks a definition and turns it into a `Spec`. Each section may use the names of those before it.

mod binary;
mod checks;
mod conversation;
mod effects;
mod encodings;
mod explore;
mod filter;
mod framing;
mod futile;
mod groups;
mod hidden;
mod literals;
mod mere_names;
mod messages;
mod names;
mod pairing;
mod reach;
mod reactions;
mod replay;
mod requirements;
mod safety;
mod scenarios;
mod scope;
mod sending;
mod state;
mod step_keys;
mod steps;
mod timing;
mod vocabulary;
mod wrapping;

use super::params::Param;
use super::source::{Author, Checked, Text};
use super::{Definition, Depth, Endian, Profile, Purpose, ReplayRules, Spec, Unreachable};
use crate::expr::KindSet;

pub fn compile(definition: &Definition, profile: &Profile, purpose: Purpose) -> Checked<Spec> {
    let syntax = &definition.syntax;
    let mut spec = outline(definition, profile, purpose)?;
    vocabulary::compile(&mut spec, syntax)?;
    framing::compile(&mut spec, definition)?;
    state::declare(&mut spec, syntax)?;
    messages::compile(&mut spec, definition)?;
    reach::check(&spec, definition)?;
    conversation::compile(&mut spec, definition)?;
    requirements::compile(&mut spec, definition)?;
    reactions::compile(&mut spec, syntax)?;
    state::compile_updates(&mut spec, syntax)?;
    state::settle_needs(&mut spec);
    if definition.depth == Depth::Whole {
        scenarios::compile(&mut spec, syntax)?;
        spec.safety = safety::compile(&spec, syntax)?;
        safety::check_settings(&spec, &syntax.safety, purpose)?;
        checks::refuse_idle(&spec, syntax)?;
        spec.replay = replay::compile(&spec, &syntax.replay)?;
    } else {
        mere_names::mark(&mut spec);
    }
    spec.explained = profile.explained.as_ref().and_then(|name| spec.requirement_called(name));
    Ok(spec)
}

/// Everything that needs no expression.
fn outline(definition: &Definition, profile: &Profile, purpose: Purpose) -> Checked<Spec> {
    let syntax = &definition.syntax;
    let missing = |key: &str| definition.place_of(key).error(format!("the key `{key}` is missing"));
    let name = syntax.name.as_ref().ok_or_else(|| missing("name"))?;
    check_id(name)?;
    if syntax.messages.is_empty() {
        return Err(missing("messages"));
    }
    let words = |text: &Option<Text>| text.as_ref().map(ToString::to_string);
    let transport = &syntax.transport;
    let params = syntax.params.iter().map(|(name, param)| {
        check_identifier(name)?;
        Param::resolve(name, param, definition.overlap.setting(profile, name), purpose)
    });
    let is_binary = syntax.messages.values().any(|message| message.seq.is_some());
    let framing = syntax.framing.as_ref().ok_or_else(|| missing("framing"))?;
    if let Some(path) = &transport.path {
        path.require(framing.http, "`path` goes with `framing: { http: true }`")?;
    }
    Ok(Spec {
        name: name.to_string(),
        title: words(&syntax.title).unwrap_or_else(|| name.to_string()),
        document: words(&syntax.document).unwrap_or_default(),
        notice: words(&syntax.notice),
        proxy_notice: words(&syntax.proxy_notice),
        unreachable: Unreachable::default(),
        files: definition.files.clone(),
        overlap: definition.overlap.clone(),
        params: params.collect::<Checked<_>>()?,
        vocabulary: Default::default(),
        port: transport.port,
        path: words(&transport.path),
        serial: transport.serial.unwrap_or(!transport.names_a_network() && !framing.http),
        udp: transport.udp.unwrap_or(false),
        one_connection_per_host: transport.one_connection_per_host.unwrap_or(false),
        datagrams: None,
        framing: Default::default(),
        endian: syntax
            .endian
            .or((!is_binary && !framing.needs_endian()).then_some(Endian::Be))
            .ok_or_else(|| missing("endian"))?,
        field_names: Vec::new(),
        kinds: Vec::new(),
        roots: Vec::new(),
        has_requests: false,
        first_update: usize::MAX,
        pairing: Default::default(),
        recognise: KindSet::default(),
        resembles: KindSet::default(),
        state: Vec::new(),
        requirements: Vec::new(),
        checks: Default::default(),
        explained: None,
        follow_ups: Vec::new(),
        statistics: Vec::new(),
        reactions: Vec::new(),
        on_message: Vec::new(),
        on_reply: Vec::new(),
        on_closed: Vec::new(),
        plots: Vec::new(),
        tracks_frame_starts: false,
        pacing: None,
        safety: Default::default(),
        cleanup: Vec::new(),
        scenarios: Vec::new(),
        repertoire: Default::default(),
        replay: ReplayRules::default(),
    })
}

/// Ids end up in test names, filters and file names.
fn check_id(id: &Text) -> Checked<()> {
    let plain = |character: char| character.is_alphanumeric() || "-_.".contains(character);
    if id.is_empty() || !id.chars().all(plain) {
        id.fail("a name holds only letters, digits, `-`, `_` and `.`")
    } else {
        Ok(())
    }
}

/// Conditions must be able to spell these names.
fn check_identifier(name: &Text) -> Checked<()> {
    // A built-in's name may have been set aside as `SPEC.NAME`.
    let is_valid = is_identifier(name) || name.author() == Author::BuiltIn;
    name.require(is_valid, format_args!("`{name}` {NO_IDENTIFIER}"))
}

const NO_IDENTIFIER: &str = "cannot stand in a condition; a name starts with a letter, and holds only A to Z, digits and `_`";

fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|character| character.is_ascii_alphanumeric() || character == '_')
        && !["true", "false", "null"].contains(&name)
}
