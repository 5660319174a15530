//! The parts of a `--json` report that tests look at.

use std::collections::BTreeSet;
use std::path::Path;
use std::{fmt, fs};

use anyhow::{Context, Result};
use serde::Deserialize;

/// A snapshot shows this many findings of a requirement, and counts the rest.
const FINDINGS_SHOWN: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Pass = 0,
    Fail = 1,
    Error = 2,
    Inconclusive = 3,
}

impl Verdict {
    pub fn exit_code(self) -> i32 {
        self as i32
    }
}

#[derive(Debug, Deserialize)]
pub struct Report {
    pub verdict: Verdict,
    pub bench: Bench,
    pub specs: Vec<Spec>,
    pub holes: Vec<Hole>,
    pub left_changed: Vec<String>,
    #[serde(default)]
    pub found_scenarios: Vec<String>,
}

#[derive(Debug, Deserialize)]
pub struct Bench {
    /// Absent when the run started a simulator of its own.
    pub target: Option<String>,
}

#[derive(Debug, Deserialize)]
pub struct Spec {
    pub name: String,
    pub conversations: u64,
    pub messages: u64,
    pub requirements: Vec<Requirement>,
    pub scenarios: Vec<Scenario>,
    pub remarks: Vec<Remark>,
}

#[derive(Debug, Deserialize)]
pub struct Requirement {
    pub id: String,
    pub level: String,
    pub side: String,
    pub passed: u64,
    pub failed: u64,
    pub findings: Vec<Finding>,
}

#[derive(Debug, PartialEq, Deserialize)]
pub struct Finding {
    pub place: Place,
    pub expected: String,
    pub actual: String,
    pub hint: Option<String>,
}

#[derive(Debug, Deserialize)]
pub struct Scenario {
    pub name: String,
    pub status: ScenarioStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ScenarioStatus {
    Passed,
    Failed,
    Inconclusive,
    Ignored,
}

#[derive(Debug, Deserialize)]
pub struct Remark {
    pub text: String,
    pub place: Place,
    pub count: u64,
}

#[derive(Debug, Deserialize)]
pub struct Hole {
    pub what: String,
    pub count: u64,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Place {
    Frame(u64),
    Line(u64),
    Event(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Frame(number) => write!(f, "frame {number}"),
            Place::Line(number) => write!(f, "line {number}"),
            Place::Event(number) => write!(f, "event {number}"),
        }
    }
}

impl Report {
    pub fn read(path: &Path) -> Result<Report> {
        let read = || anyhow::Ok(serde_json::from_slice(&fs::read(path)?)?);
        read().with_context(|| format!("cannot read the report {}", path.display()))
    }

    pub fn conversations(&self) -> u64 {
        self.specs.iter().map(|spec| spec.conversations).sum()
    }

    /// Each with its `SPEC/ID`.
    pub fn requirements(&self) -> impl Iterator<Item = (String, &Requirement)> {
        self.specs.iter().flat_map(|spec| {
            spec.requirements.iter().map(|it| (format!("{}/{}", spec.name, it.id), it))
        })
    }

    pub fn broken(&self) -> BTreeSet<String> {
        self.requirements().filter(|(_, it)| it.failed > 0).map(|(id, _)| id).collect()
    }

    /// The findings, remarks and holes, without paths or anything else that varies between runs.
    pub fn findings(&self) -> String {
        let mut lines = Vec::new();
        for (id, it) in self.requirements().filter(|(_, it)| it.failed > 0) {
            lines.push(format!("{id} ({}, {}): {} broken", it.level, it.side, it.failed));
            for Finding { place, expected, actual, hint } in it.findings.iter().take(FINDINGS_SHOWN)
            {
                lines.push(format!("  {place}\n    expected  {expected}\n    actual    {actual}"));
                lines.extend(hint.iter().map(|hint| format!("    hint      {hint}")));
            }
        }
        for Remark { text, place, count } in self.specs.iter().flat_map(|spec| &spec.remarks) {
            lines.push(format!("remark, {count} from {place}: {text}"));
        }
        lines
            .extend(self.holes.iter().map(|Hole { what, count }| format!("hole, {count}: {what}")));
        if lines.is_empty() { "none\n".to_owned() } else { lines.join("\n") + "\n" }
    }
}
