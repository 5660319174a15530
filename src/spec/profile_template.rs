//! A commented profile for a user to fill in.

use std::fmt::Write;

use super::params::Param;
use super::yaml::FORMAT;
use super::{BuiltIn, Spec};
use crate::expr::{Stored, Type};

/// `reference` is the spec's name or path. The result loads with any of its lines uncommented.
pub fn profile_template(spec: &Spec, reference: &str) -> String {
    // Nobody knows yet which folder the profile will be saved in.
    let reference = match (BuiltIn::named(reference), std::path::absolute(reference)) {
        (None, Ok(path)) => path.display().to_string(),
        _ => reference.to_owned(),
    };
    let mut text = format!(
        "## One bench for {title}. Remove the `# ` before each line that you fill in.\n\
         ## An empty value is not set, and a scenario that needs it is listed as ignored.\n\
         format: {FORMAT}\n\
         spec: {reference}\n\n\
         ## A name and a label for the report\n# device:\n# firmware:\n\n\
         ## For the report's first page and its sign-off\n\
         # customer:\n# site:\n# serial_number:\n# order:\n# tester:\n\n\
         ## {target}\n# target:\n\n\
         ## A folder of traces from `wiregauge keep`, to replay after the scenarios\n# traces:\n\n\
         ## Known failures. `firmware` limits one to a label, and `expires` to a last day, such as 2027-06-30.\n\
         waivers:\n  # - {{ requirement: , reason: , firmware: , expires: }}\n\n\
         params:\n",
        title = one_line(&spec.title),
        reference = scalar(&reference),
        target = target_form(spec),
    );
    for param in &spec.params {
        let default = shown_default(param);
        let note =
            if default.is_some() { "the default is shown".into() } else { param.ty.to_string() };
        let value = default.map(|default| format!(" {}", scalar(default))).unwrap_or_default();
        let about = one_line(&param.about);
        let _ = writeln!(text, "  ## {about} ({note})\n  # {}:{value}\n", param.name);
    }
    text
}

fn target_form(spec: &Spec) -> String {
    let port = spec.port.map_or("PORT".to_owned(), |port| port.to_string());
    match &spec.path {
        Some(path) => format!("http://HOST:{port}{}", one_line(path)),
        None if spec.serial => format!("tcp://HOST:{port}, or a serial port such as COM2"),
        None => format!("tcp://HOST:{port}"),
    }
}

/// A default that is a path is left out, since it is relative to the spec.
fn shown_default(param: &Param) -> Option<&str> {
    param
        .written
        .as_deref()
        .filter(|text| param.ty != Type::Text || param.value == Stored::text(text))
}

fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A value as YAML reads it back.
fn scalar(text: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "-_./ ".contains(character);
    if text.chars().all(is_plain)
        && text == text.trim()
        && !text.starts_with("- ")
        && !["-", "null"].contains(&text)
    {
        text.to_owned()
    } else if text.contains(char::is_control) {
        serde_json::Value::from(text).to_string()
    } else {
        format!("'{}'", text.replace('\'', "''"))
    }
}
