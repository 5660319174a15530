//! The changes that somebody has declared intended, in a file beside the trace.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::Deserialize;

use crate::expr::is_within;
use crate::outcome::Difference;
use crate::spec::{Text, read_yaml};

const ACCEPTED_ENDING: &str = ".accepted.yaml";

const HEADING: &str = "\
# Differences from the recording that are intended. Remove one to have it fail again.
format: 1
accepted:
";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FileSyntax {
    #[serde(rename = "format")]
    _format: Text,
    #[serde(default)]
    accepted: Option<Vec<Change>>,
}

/// It covers every reply to this request that changes in this way.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Change {
    request: Text,
    field: Text,
    recorded: Text,
    replayed: Text,
    reason: Text,
}

#[derive(Clone)]
pub struct Accepted {
    path: PathBuf,
    changes: Vec<Change>,
}

impl Accepted {
    pub fn beside(trace: &Path) -> anyhow::Result<Accepted> {
        let mut path = trace.as_os_str().to_owned();
        path.push(ACCEPTED_ENDING);
        let path = PathBuf::from(path);
        let changes = if path.exists() { read_yaml::<FileSyntax>(&path)?.accepted } else { None };
        Ok(Accepted { path, changes: changes.unwrap_or_default() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A measured value may lie within `tolerance` of the one that was accepted.
    pub fn reason_for(&self, difference: &Difference, tolerance: f64) -> Option<&str> {
        let covers = |change: &&Change| {
            *change.request == difference.request
                && *change.field == difference.field
                && *change.recorded == difference.recorded
                && is_same_value(&change.replayed, &difference.replayed, tolerance)
        };
        self.changes.iter().find(covers).map(|change| &*change.reason)
    }

    /// Adds to the end of the file, so that what people have written in it stays.
    pub fn add(&self, differences: &[Difference], reason: &str) -> anyhow::Result<()> {
        let mut text = String::new();
        for Difference { request, field, recorded, replayed, .. } in differences {
            let quoted = |text: &str| serde_json::Value::from(text).to_string();
            text += &format!("\n  - request: {}\n", quoted(request));
            for (key, value) in [
                ("field", &**field),
                ("recorded", recorded),
                ("replayed", replayed),
                ("reason", reason),
            ] {
                text += &format!("    {key}: {}\n", quoted(value));
            }
        }
        let write = || {
            if !self.path.exists() {
                return Ok(std::fs::write(&self.path, format!("{HEADING}{}", &text[1..]))?);
            }
            let stored = std::fs::read(&self.path)?;
            anyhow::ensure!(str::from_utf8(&stored).is_ok(), "save it as UTF-8 first");
            Ok(OpenOptions::new().append(true).open(&self.path)?.write_all(text.as_bytes())?)
        };
        write().with_context(|| format!("cannot write {}", self.path.display()))
    }
}

/// Each is a text, a number, or a list of numbers.
fn is_same_value(accepted: &str, replayed: &str, tolerance: f64) -> bool {
    let numbers = |text: &str| -> Option<Vec<f64>> {
        text.trim_matches(['[', ']']).split(',').map(|item| item.trim().parse().ok()).collect()
    };
    let are_near = |(old, new): (Vec<f64>, Vec<f64>)| {
        old.len() == new.len()
            && old.iter().zip(&new).all(|(old, new)| is_within((old - new).abs(), tolerance))
    };
    accepted == replayed
        || tolerance > 0.0 && numbers(accepted).zip(numbers(replayed)).is_some_and(are_near)
}
