//! A spec's parameters, and the values that a profile gives them.

use regex::Regex;

use super::Purpose;
use super::profile::LABELS;
use super::source::{Author, Checked, SourceFile, Text};
use super::syntax::{ParamSyntax, ValueType};
use crate::expr::{Stored, Type};
use crate::model::time::{nanos, parse_duration};

#[derive(Debug)]
pub struct Param {
    pub name: String,
    pub ty: Type,
    pub about: String,
    pub value: Stored,
    /// The value as it was written.
    pub written: Option<String>,
    pub optional: bool,
    pub(super) author: Author,
}

impl Param {
    pub(super) fn resolve(
        name: &Text,
        syntax: &ParamSyntax,
        setting: Option<&Text>,
        purpose: Purpose,
    ) -> Checked<Param> {
        let default = syntax
            .live_default
            .as_ref()
            .filter(|_| purpose == Purpose::LiveTest)
            .or(syntax.default.as_ref());
        let Some(ty) = syntax.value_type() else {
            return name.fail(format!("the parameter `{name}` needs a `type` or a `default`"));
        };
        name.require(
            !matches!(ty, ValueType::Time | ValueType::Bytes | ValueType::Texts),
            "only state can have this type",
        )?;
        name.require(
            !LABELS.contains(&&**name),
            format_args!(
                "`--set {name}` has a meaning of its own; give the parameter another name"
            ),
        )?;
        let pattern = syntax.pattern.as_ref().map(whole_match).transpose()?;
        let read = |text: &Text| {
            let value = read(name, ty, text)?;
            let plain = match (ty, &value) {
                (ValueType::Integer, Stored::Int(integer)) => integer.to_string(),
                _ => text.trim().to_owned(),
            };
            let about = syntax.about.as_deref().or(syntax.pattern.as_deref()).unwrap_or_default();
            text.require(
                pattern.as_ref().is_none_or(|pattern| pattern.is_match(&plain)),
                format_args!("`{}` is not a valid {name} ({about})", text.trim()),
            )?;
            Checked::Ok(value)
        };
        // A default is checked even where a setting hides it.
        let default_value = default.map(read).transpose()?;
        let value = setting.map(read).transpose()?;
        Ok(Param {
            name: name.to_string(),
            ty: ty.into(),
            about: syntax.about.as_deref().unwrap_or_default().to_owned(),
            value: value.or(default_value).unwrap_or_default(),
            written: setting.or(default).map(ToString::to_string),
            optional: syntax.optional,
            author: name.author(),
        })
    }
}

impl ParamSyntax {
    pub(super) fn value_type(&self) -> Option<ValueType> {
        self.ty.or(self.default.as_deref().map(type_of_default))
    }
}

impl From<ValueType> for Type {
    fn from(ty: ValueType) -> Type {
        match ty {
            ValueType::Bool => Type::Bool,
            ValueType::Integer => Type::Integer,
            ValueType::Number => Type::Number,
            ValueType::Text | ValueType::File => Type::Text,
            ValueType::Duration => Type::Duration,
            ValueType::Time => Type::Time,
            ValueType::Bytes => Type::Bytes,
            ValueType::Integers => Type::List(Box::new(Type::Integer)),
            ValueType::Numbers => Type::List(Box::new(Type::Number)),
            ValueType::Texts => Type::List(Box::new(Type::Text)),
        }
    }
}

fn type_of_default(default: &str) -> ValueType {
    let with_point = default.replace(',', ".");
    match default {
        _ if default.to_ascii_lowercase().parse::<bool>().is_ok() => ValueType::Bool,
        _ if parse_integer(default).is_some() => ValueType::Integer,
        _ if with_point.parse::<f64>().is_ok_and(f64::is_finite) => ValueType::Number,
        _ if parse_duration(with_point.trim_start_matches('-')).is_ok() => ValueType::Duration,
        _ => ValueType::Text,
    }
}

pub fn duration(text: &str) -> Result<Stored, String> {
    match text.starts_with('-') {
        true => Err(format!("`{text}` is negative, which a time cannot be")),
        false => parse_duration(text).map(|duration| Stored::Int(nanos(duration))),
    }
}

/// Decimal, or hexadecimal after `0x`.
pub fn parse_integer(text: &str) -> Option<i64> {
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

fn whole_match(pattern: &Text) -> Checked<Regex> {
    Regex::new(&format!("(?-u)^(?:{pattern})$"))
        .or_else(|_| Regex::new(&format!("^(?:{pattern})$")))
        .map_err(|error| pattern.error(format!("this pattern is not valid: {error}")))
}

fn read(name: &str, ty: ValueType, text: &Text) -> Checked<Stored> {
    let typed = text.trim();
    let number = typed.parse::<f64>().ok().filter(|number| number.is_finite());
    let value = match ty {
        ValueType::Text => Some(Stored::text(text)),
        ValueType::File => Some(file_content(text)?),
        ValueType::Duration => {
            Some(duration(typed).map_err(|problem| text.error(format!("{name}: {problem}")))?)
        }
        ValueType::Bool => typed.to_ascii_lowercase().parse().ok().map(Stored::Bool),
        ValueType::Integer => parse_integer(typed).map(Stored::Int),
        ValueType::Number => {
            number.or(parse_integer(typed).map(|integer| integer as f64)).map(Stored::Float)
        }
        ValueType::Integers => Some(list(name, ValueType::Integer, text)?),
        ValueType::Numbers => Some(list(name, ValueType::Number, text)?),
        ValueType::Time | ValueType::Bytes | ValueType::Texts => None,
    };
    let Some(value) = value else {
        let with_point = typed.replace(',', ".");
        return match ty {
            ValueType::Number if with_point.parse::<f64>().is_ok() => {
                text.fail(format!("{name}: `{typed}` has a decimal comma; write `{with_point}`"))
            }
            _ => text.fail(format!("{name} must be {}, not `{typed}`", Type::from(ty))),
        };
    };
    Ok(value)
}

/// Items have blanks between them, so that a decimal comma is not taken for two numbers.
fn list(name: &str, item_type: ValueType, text: &Text) -> Checked<Stored> {
    let mut items = Vec::new();
    for item in text.trim().trim_matches(['[', ']']).split_whitespace() {
        let value = item.trim_end_matches([',', ';']).to_owned();
        items.push(read(name, item_type, &Text { value, ..text.clone() })?);
    }
    Ok(Stored::List(items.into()))
}

fn file_content(text: &Text) -> Checked<Stored> {
    // In double quotes, YAML turns `C:\new` into two lines, which must not be taken for the content.
    let mangled_path = text.as_bytes().get(1) == Some(&b':') || !text.ends_with('\n');
    if text.contains('\n') && !mangled_path {
        return Ok(Stored::text(text));
    }
    let file = SourceFile::read(&text.path()?).map_err(|problem| text.error(problem))?;
    let ascii = file.stored().is_ascii() && !file.stored().contains(&0);
    let mut content = if ascii { file.stored().to_vec() } else { file.text.clone().into_bytes() };
    if !content.ends_with(b"\n") {
        content.push(b'\n');
    }
    Ok(Stored::Bytes(content.into()))
}
