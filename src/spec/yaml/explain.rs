//! Turns the YAML library's errors into causes that someone who knows little YAML can mend.

use serde_saphyr::Error;

use super::{MAX_DEPTH, MAX_NODES, position};
use crate::model::suggest::unknown_name;
use crate::spec::source::{Checked, SourceFile, SpecError};

pub const SMART_QUOTES: [char; 5] = ['“', '”', '‘', '’', '„'];
pub const SMART_QUOTE: &str =
    "this has a smart quote, as word processors type them; use a plain \" or '";
pub const LEADING_BANG: &str =
    "YAML reads a leading `!` as a tag; put the condition in double quotes";

/// YAML would take a no-break space, as pasted from a web page, for a part of the key.
pub fn check_spaces(file: &SourceFile) -> Checked<()> {
    if file.text.is_ascii() {
        return Ok(());
    }
    for (index, line) in file.text.lines().enumerate() {
        let Some((before, _)) = line.split_once('\u{a0}') else { continue };
        let start = before.trim_start_matches([' ', '-']);
        let is_key = |word: &str| !word.contains([' ', '#']);
        if start.is_empty() || start.strip_suffix(':').is_some_and(is_key) {
            let problem = "this line has no-break spaces, as web pages do; retype them";
            return Err(file.error(index + 1, before.chars().count() + 1, problem));
        }
    }
    Ok(())
}

pub fn explain(file: &SourceFile, error: &Error) -> SpecError {
    let (line, column) = error.location().map_or((0, 0), position);
    let is_tabbed =
        |text: &str| text.trim_start_matches(' ').starts_with('\t') && !text.trim().is_empty();
    let mut nearby = file.text.lines().enumerate().skip(line.saturating_sub(1)).take(2);
    if let Some((index, _)) = nearby.find(|(_, text)| is_tabbed(text)) {
        return file.error(
            index + 1,
            1,
            "this line is indented with a tab; YAML allows only spaces",
        );
    }
    let text = file.line(line).unwrap_or_default();
    let problem = match error.original_error() {
        Error::Budget { .. }
        | Error::AliasReplayLimitExceeded { .. }
        | Error::AliasExpansionLimitExceeded { .. }
        | Error::AliasReplayStackDepthExceeded { .. } => format!(
            "the file is past the limits of {MAX_DEPTH} levels and {MAX_NODES} values, with its aliases expanded"
        ),
        _ if text.contains(SMART_QUOTES) && !text.contains(['"', '#']) => SMART_QUOTE.to_owned(),
        Error::SerdeUnknownField { field, expected, .. } => {
            let after_comma = file.before(line, column).trim_end().ends_with(',');
            let has_no_value =
                !text[file.before(line, column).len()..].starts_with(&format!("{field}:"));
            let advice = match after_comma && has_no_value {
                true => ". Between braces a comma ends a value, so put the whole value in quotes",
                false => "",
            };
            unknown_name("key", field, expected) + advice
        }
        Error::SerdeUnknownVariant { variant, expected, .. } => {
            unknown_name("value", variant, expected)
        }
        Error::SerdeMissingField { field, .. } => format!("the key `{field}` is missing"),
        Error::DuplicateMappingKey { key, .. } => {
            format!("duplicate key `{}`", key.as_deref().unwrap_or_default())
        }
        Error::InvalidBooleanStrict { .. } => "write true or false here".to_owned(),
        Error::InvalidScalar { ty, .. } if ty.starts_with('u') => {
            format!("write an integer from 0 to {} here", if *ty == "u8" { 255 } else { 65_535 })
        }
        Error::UnsupportedTag { .. } => LEADING_BANG.to_owned(),
        _ if text.contains(": !") => LEADING_BANG.to_owned(),
        Error::Unexpected { expected, .. } => shape(expected).to_owned(),
        other => with_advice(other.to_string().split(" at line ").next().unwrap_or_default()),
    };
    file.error(line, column, problem)
}

fn shape(expected: &str) -> &'static str {
    if expected.contains("scalar") {
        "a single value is needed here; put one that starts with `[` or `{`, or holds `: `, in quotes"
    } else if expected.contains("sequence") {
        "a list is needed here; start each item with `- `"
    } else {
        "keys with values are needed here, each as `key: value` with a blank after the colon"
    }
}

fn with_advice(message: &str) -> String {
    let advice = match message {
        _ if message.contains("escape") || message.contains("hexadecimal") => {
            "; put text with backslashes, such as a path, in single quotes"
        }
        _ if message.starts_with("mapping values") => {
            "; check the indentation, and put a value that holds `: ` in quotes"
        }
        _ if message.contains("expected key") || message.contains("expected ',' or") => {
            "; check the indentation, and put a value that has quotes or brackets in it in quotes as a whole"
        }
        _ if message.contains("recursion limit") => "; the brackets are nested too deeply",
        _ if message.contains("simple key") => "; write `key: value`, with a blank after the colon",
        _ => "",
    };
    format!("{message}{advice}")
}
