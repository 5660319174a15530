//! What a spec defines, as tables: its requirements, and every name that a site's rule can use.

use std::io::{self, Write};

use super::table::{Layout, Table};
use super::words;
use crate::expr::Choices;
use crate::model::event::Side;
use crate::monitor::Tally;
use crate::spec::{Field, Kind, Spec, StateVariable};

pub fn write(spec: &Spec, layout: Layout, out: &mut impl Write) -> io::Result<()> {
    requirements(spec).write(layout, out)?;
    for table in [params(spec), messages(spec), state(spec), terms(spec)] {
        if !table.rows.is_empty() {
            writeln!(out)?;
            table.write(layout, out)?;
        }
    }
    Ok(())
}

fn requirements(spec: &Spec) -> Table {
    let rows = spec.requirements.iter().map(|requirement| {
        let live = if spec.needs_live_test(requirement) { ", live" } else { "" };
        vec![
            requirement.id.clone(),
            requirement.side.to_string(),
            format!("{}{live}", words::level(requirement.level)),
            requirement.about.clone(),
            words::source(&Tally::unexercised(requirement)),
        ]
    });
    let heading = &["Requirement", "Side", "Level", "What must hold", "Source"];
    Table { heading, rows: rows.collect() }
}

fn params(spec: &Spec) -> Table {
    let rows = spec.params.iter().map(|param| {
        vec![param.name.clone(), param.written.clone().unwrap_or_default(), param.about.clone()]
    });
    Table { heading: &["Parameter", "Default", "Meaning"], rows: rows.collect() }
}

fn messages(spec: &Spec) -> Table {
    let heading = &["Message", "Vendor's name", "From", "Effect", "Replies", "Fields"];
    Table { heading, rows: spec.kinds.iter().map(|kind| message(spec, kind)).collect() }
}

fn message(spec: &Spec, kind: &Kind) -> Vec<String> {
    let is_sent = kind.from != Some(Side::Device) && !kind.is_abstract;
    let replies = kind.replies.iter().map(|id| spec.kind(id));
    let replies =
        replies.filter(|it| it.parent.is_none_or(|parent| !kind.replies.contains(parent)));
    let replies: Vec<&str> = replies.map(|reply| reply.name.as_str()).collect();

    let parent = kind.parent.map(|parent| spec.kind(parent));
    let is_own = |field: &&Field| parent.is_none_or(|parent| parent.field(field.id).is_none());
    let mut fields: Vec<String> = kind.fields.iter().filter(is_own).map(field).collect();
    if let Some(parent) = parent {
        fields.insert(0, format!("a case of {}", parent.name));
    }
    vec![
        kind.name.clone(),
        kind.vendor_name.clone().unwrap_or_default(),
        kind.from.map_or_else(|| "either".to_owned(), |side| side.to_string()),
        if is_sent { kind.effects.to_string() } else { String::new() },
        replies.join(", "),
        fields.join(", "),
    ]
}

fn field(field: &Field) -> String {
    if field.choices.is_empty() {
        return format!("{} ({})", field.name, field.ty.name());
    }
    let choices = field.choices.iter().map(|choice| if choice.is_empty() { "''" } else { choice });
    format!("{} ({})", field.name, choices.collect::<Vec<_>>().join(" or "))
}

fn state(spec: &Spec) -> Table {
    let row = |variable: &StateVariable| {
        let ty = match &variable.choices {
            Choices::Texts(texts) => texts.join(" or "),
            _ => variable.ty.name(),
        };
        let mut owners = vec![if variable.at.of_device { "device" } else { "connection" }];
        if variable.per.is_empty() {
            owners.extend(vec!["key"; variable.keys]);
        }
        owners.extend(variable.per.iter().map(|key| &**key));
        vec![format!("state.{}", variable.name), ty, owners.join(", "), variable.about.clone()]
    };
    let heading = &["State", "Type", "One for each", "Meaning"];
    Table { heading, rows: spec.state.iter().map(row).collect() }
}

fn terms(spec: &Spec) -> Table {
    let rows = spec.terms().into_iter().map(|(name, definition)| vec![name, definition]);
    Table { heading: &["Constant, condition or formula", "Definition"], rows: rows.collect() }
}
