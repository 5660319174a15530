//! The file beside a kept trace: the verdict that it must get, and how it is read.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::ensure;
use serde::{Deserialize, Deserializer, Serialize};

use crate::capture::serial::DateOrder;
use crate::cli::traffic::Direction;
use crate::outcome::{Judged, Outcome, Verdict};
use crate::spec::read_yaml;

const EXAMPLE: &str = "format: 1
origin: Where the trace came from
verdict: fail               # or pass, or inconclusive
broken: [pcdmis/ch-reply]   # every requirement that it breaks, if any
options: { spec: pcdmis }   # optional; also judge, strict, set, profile, port, host_is, date_order";

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Expectation {
    #[serde(deserialize_with = "quoted_or_not")]
    pub format: u32,
    pub origin: String,
    pub verdict: Verdict,
    /// Each as `SPEC/ID`, whichever its side and level.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub broken: BTreeSet<String>,
    #[serde(default)]
    pub options: Options,
}

/// The options of `wiregauge check`. Paths start at the trace's folder.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spec: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub judge: Option<Judged>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub strict: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub set: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host_is: Option<Direction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
}

fn quoted_or_not<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
}

impl Expectation {
    pub fn read(path: &Path) -> anyhow::Result<Expectation> {
        ensure!(
            path.exists(),
            "the trace has no stated verdict. Store it with `wiregauge keep`, or write {}:\n\n{EXAMPLE}\n",
            path.display()
        );
        Ok(read_yaml(path)?)
    }
}

/// Each as `SPEC/ID`.
pub fn broken_in(outcome: &Outcome) -> BTreeSet<String> {
    let broken = outcome.requirements().filter(|(_, requirement)| requirement.failed > 0);
    broken.map(|(spec, requirement)| format!("{}/{}", spec.name, requirement.id)).collect()
}
