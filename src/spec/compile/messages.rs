//! Compiles the tree of messages.

use super::names::Names;
use super::reactions::CLOSED;
use super::scope::{METAS, choices_of};
use super::{NO_IDENTIFIER, check_id, effects, encodings, is_identifier};
use crate::expr::{Expr, FieldId, KindId, Role, Type};
use crate::model::effect::Effect;
use crate::model::escape::printable;
use crate::model::event::Side;
use crate::model::suggest::unknown_name;
use crate::spec::overlap::Space;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{MessageSyntax, Sender, SpecSyntax};
use crate::spec::{Definition, Encoding, Field, FixedStart, Kind, Spec, Turn};

/// Decoding recurses once for each level.
const MAX_DEPTH: usize = 16;
const MAX_MESSAGES: usize = 1000;

pub fn compile(spec: &mut Spec, definition: &Definition) -> Checked<()> {
    let syntax = &definition.syntax;
    // Replies may be named before they are defined, so the tree comes first.
    for (name, message) in &syntax.messages {
        place_in_tree(spec, name, message, definition.layer_of(name))?;
    }
    for (index, (name, message)) in syntax.messages.iter().enumerate() {
        spec.kinds[index] = define(spec, syntax, KindId(index), name, message)?;
    }
    effects::settle(spec, definition)?;
    assign_turns(spec);
    Ok(())
}

fn place_in_tree(
    spec: &mut Spec,
    name: &Text,
    syntax: &MessageSyntax,
    layer: usize,
) -> Checked<()> {
    check_id(name)?;
    name.require(
        &**name != CLOSED,
        "`closed` stands for the end of a connection; choose another name",
    )?;
    let id = KindId(spec.kinds.len());
    let earlier = |parent: &Text| {
        let found =
            spec.kinds.iter().position(|kind| kind.name == spec.meant(parent, Space::Message));
        found.map(KindId).ok_or_else(|| {
            parent.error(unknown_name(
                "earlier message",
                parent,
                spec.kinds.iter().map(|kind| &kind.name),
            ))
        })
    };
    let parent = syntax.extends.as_ref().map(earlier).transpose()?;
    if id.0 >= MAX_MESSAGES
        || parent.is_some_and(|parent| spec.lineage(parent).count() >= MAX_DEPTH)
    {
        return name
            .fail(format!("a spec is limited to {MAX_MESSAGES} messages in {MAX_DEPTH} levels"));
    }
    match (parent, &syntax.answers) {
        (None, None) => spec.roots.push(id),
        (None, Some(_)) => {
            return name.fail("a message with `answers` must extend the reply that it refines");
        }
        (Some(parent), None) => spec.kinds[parent.0].children.push(id),
        (Some(parent), Some(_)) => spec.kinds[parent.0].answer_children.push(id),
    }
    spec.kinds.push(Kind {
        name: name.to_string(),
        parent,
        layer,
        author: name.author(),
        is_abstract: syntax.is_abstract,
        ..Kind::default()
    });
    Ok(())
}

fn define(
    spec: &mut Spec,
    all: &SpecSyntax,
    id: KindId,
    name: &Text,
    syntax: &MessageSyntax,
) -> Checked<Kind> {
    let placed = spec.kind(id).clone();
    let parent = placed.parent.map(|parent| spec.kind(parent).clone());
    let from = match (syntax.from, &parent) {
        (Some(Sender::Host), _) => Some(Side::Host),
        (Some(Sender::Device), _) => Some(Side::Device),
        (Some(Sender::Either), _) => None,
        (None, Some(parent)) => parent.from,
        (None, None) if syntax.is_only_an_effect() => {
            let others = all.messages.keys().filter(|other| *other != name);
            return name.fail(unknown_name("message", name, others));
        }
        (None, None) => {
            return name.fail(format!("`{name}` needs `from: host`, `from: device` or `extends`"));
        }
    };
    let inherited = parent.as_ref().map_or(Effect::Motion.into(), |parent| parent.effects);
    let effects = syntax.effect.map_or(inherited, Into::into);
    let parent = parent.unwrap_or_default();
    let named = |names: &Option<_>| {
        names.as_ref().map(|names: &crate::spec::yaml::Texts| spec.kinds_named(names)).transpose()
    };
    let mut kind = Kind {
        vendor_name: syntax.vendor_name.as_deref().map(printable).or(parent.vendor_name),
        from,
        effects,
        datagram: syntax.datagram || parent.datagram,
        any_case: syntax.any_case.unwrap_or(parent.any_case),
        unsolicited: syntax.unsolicited.unwrap_or(parent.unsolicited),
        failure: syntax.failure.unwrap_or(parent.failure),
        cancels: syntax.cancels || parent.cancels,
        unjudged: syntax.unjudged || parent.unjudged,
        answers: named(&syntax.answers)?.or(parent.answers),
        replies: named(&syntax.replies)?.unwrap_or(parent.replies),
        budget: match &syntax.within {
            Some(within) if &**within == "never" => None,
            Some(within) => Some(Names::new(spec).budget(within)?),
            None => parent.budget,
        },
        fields: parent.fields,
        ..placed
    };
    super::pairing::early_replies(spec, &mut kind, syntax)?;
    if let (None, Some(within)) = (kind.replies.iter().next(), &syntax.within) {
        return within
            .fail("`within` is the budget for a reply, but this message has no `replies`");
    }
    for (name, values) in &syntax.matches {
        name.require(!values.is_empty(), "an empty list matches nothing")?;
        let field = field_of(&kind, name)?;
        let values = values.iter().map(|value| {
            let compiled = field_value(&Names::new(spec), field, value)?.constant().cloned();
            compiled.ok_or_else(|| value.error("this must be a fixed value or a parameter"))
        });
        kind.matches.push((field.id, values.collect::<Checked<_>>()?));
    }
    kind.when = names_in(spec, &kind).condition(&syntax.when)?;
    kind.encoding = encodings::compile(spec, all, &mut kind, name, syntax)?;
    if let Encoding::Binary(fields) = &kind.encoding {
        kind.fixed_start = FixedStart::of(fields);
    }
    for (name, value) in &syntax.instances {
        let value = names_in(spec, &kind).any(value)?;
        if let Type::List(_) = value.ty {
            return name.fail("an instance cannot be a list");
        }
        check_field_name(name, name)?;
        let field = add_field(spec, &mut kind, name, value.ty.clone());
        field.derived = true;
        let id = field.id;
        kind.instances.push((id, value));
    }
    for (field, value) in &syntax.defaults {
        let field = sent_field(&kind, field)?;
        kind.defaults.push((field.id, field_value(&Names::new(spec), field, value)?));
    }
    kind.show = shown_fields(&kind, syntax, parent.show)?;
    Ok(kind)
}

pub fn names_in<'a>(spec: &'a Spec, kind: &'a Kind) -> Names<'a> {
    let mut names = Names::new(spec);
    names.own = Some(&kind.fields);
    names.roles[Role::Request as usize] = kind.answers.clone().unwrap_or_default();
    names
}

pub fn field_of<'a>(kind: &'a Kind, name: &Text) -> Checked<&'a Field> {
    let field = kind.fields.iter().rfind(|field| field.name == **name);
    field.ok_or_else(|| {
        name.error(unknown_name("field", name, kind.fields.iter().map(|field| &field.name)))
    })
}

pub fn sent_field<'a>(kind: &'a Kind, name: &Text) -> Checked<&'a Field> {
    let field = field_of(kind, name)?;
    name.require(!field.derived, format_args!("`{name}` is an instance, and is not sent"))?;
    Ok(field)
}

pub fn field_value(names: &Names<'_>, field: &Field, value: &Text) -> Checked<Expr> {
    names.value(value, &field.ty, &choices_of(&[field]))
}

pub fn check_field_name(name: &str, place: &Text) -> Checked<()> {
    place.require(is_identifier(name), format_args!("`{name}` {NO_IDENTIFIER}"))?;
    place.require(
        METAS.iter().all(|(member, ..)| *member != name),
        format_args!("every message has a `{name}` already; give this field another name"),
    )
}

pub fn add_field<'a>(spec: &mut Spec, kind: &'a mut Kind, name: &str, ty: Type) -> &'a mut Field {
    let id = spec.define_field(name, kind.author);
    kind.fields.retain(|field| field.id != id);
    kind.fields.push_mut(Field {
        id,
        name: name.to_owned(),
        ty,
        choices: Vec::new(),
        display: None,
        names: Default::default(),
        derived: false,
        open_ended: false,
        superseded: false,
    })
}

fn shown_fields(
    kind: &Kind,
    syntax: &MessageSyntax,
    inherited: Vec<FieldId>,
) -> Checked<Vec<FieldId>> {
    if let Some(names) = &syntax.show {
        return names.iter().map(|name| Ok(field_of(kind, name)?.id)).collect();
    }
    let own = match &kind.encoding {
        Encoding::Binary(fields) => fields.iter().filter_map(|field| field.id).collect(),
        Encoding::Http(http) => http.start.clone(),
        Encoding::Soap(soap) => soap.fields.iter().map(|field| field.id).collect(),
        Encoding::Text(_) | Encoding::Nothing => Vec::new(),
    };
    let still_there =
        |id: &FieldId| kind.field(*id).is_some_and(|field| !field.superseded) && !own.contains(id);
    let mut shown: Vec<FieldId> = inherited.into_iter().filter(still_there).collect();
    shown.extend(own);
    Ok(shown)
}

fn assign_turns(spec: &mut Spec) {
    spec.has_requests = spec.kinds.iter().any(|kind| !kind.replies.is_empty());
    for index in 0..spec.kinds.len() {
        let kind = &spec.kinds[index];
        let answers = spec.kinds.iter().any(|request| request.replies.contains(KindId(index)));
        // What a device sends is a reply, and wrong unless asked for, except where the spec says otherwise.
        let needs_request = spec.has_requests
            && kind.from == Some(Side::Device)
            && !kind.unsolicited
            && !kind.datagram;
        spec.kinds[index].turn = match (kind.replies.is_empty(), answers || needs_request) {
            (false, _) => Turn::Request,
            (true, true) => Turn::Reply,
            (true, false) => Turn::OneWay,
        };
    }
}
