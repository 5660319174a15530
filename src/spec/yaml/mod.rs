//! The only module that knows the YAML library.

mod comments;
mod explain;
mod scalars;

use std::cell::RefCell;
use std::sync::Arc;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_saphyr::Location;

pub use comments::cut_labels;
use explain::explain;
pub use scalars::{Constant, Texts};

use super::source::{Checked, SourceFile, Text};

/// The version of the spec and profile formats that this release writes.
pub const FORMAT: u32 = 1;

const MAX_DEPTH: usize = 32;
/// Over ten times a large spec, and few enough that aliases cannot fill the memory.
const MAX_NODES: usize = 40_000;

thread_local! {
    /// serde passes no context down, so the file being read waits here for its `Text`s.
    static FILE: RefCell<Arc<SourceFile>> = RefCell::default();
}

pub fn parse<T: DeserializeOwned>(file: &Arc<SourceFile>) -> Checked<T> {
    check_format(file)?;
    explain::check_spaces(file)?;
    FILE.set(Arc::clone(file));
    let options = serde_saphyr::options! {
        strict_booleans: true,
        null_as_string: true,
        reject_unsupported_tags: true,
        with_snippet: false,
        emit_comments: false,
        budget: serde_saphyr::budget! { max_depth: MAX_DEPTH, max_nodes: MAX_NODES, max_total_scalar_bytes: 16 << 20 },
    };
    serde_saphyr::from_str_with_options(&file.text, options).map_err(|error| explain(file, &error))
}

/// For the small files that stand beside a trace.
pub fn read_yaml<T: DeserializeOwned>(path: &std::path::Path) -> Checked<T> {
    let file = SourceFile::read(path).map_err(super::source::SpecError)?;
    for warning in cut_labels(&file, &["origin", "reason"]) {
        crate::screen::warn_once(warning);
    }
    parse(&file)
}

pub fn to_yaml(value: &impl serde::Serialize) -> anyhow::Result<String> {
    Ok(serde_saphyr::to_string(value)?)
}

/// The keys at the top level of a file.
pub fn top_keys(file: &Arc<SourceFile>) -> Checked<Vec<Text>> {
    Ok(parse::<indexmap::IndexMap<Text, IgnoredAny>>(file)?.into_keys().collect())
}

/// Comes before parsing, since a newer format's keys would be refused as unknown.
fn check_format(file: &SourceFile) -> Checked<()> {
    if file.text.lines().map(str::trim).all(|line| line.is_empty() || line.starts_with('#')) {
        return Err(file.error(0, 0, "the file is empty"));
    }
    let declared = file.text.lines().enumerate().find_map(|(index, line)| {
        Some((
            index + 1,
            line.strip_prefix("format:")?
                .split_whitespace()
                .next()?
                .trim_matches(['"', '\''])
                .parse::<u32>()
                .ok()?,
        ))
    });
    match declared {
        Some((line, format)) if format != FORMAT => Err(file.error(
            line,
            9,
            format!("this wiregauge reads format {FORMAT}, not {format}; a newer release may"),
        )),
        _ => Ok(()),
    }
}

fn position(location: Location) -> (usize, usize) {
    (location.line() as usize, location.column() as usize)
}
