//! `wiregauge test` against servers that we did not write.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::programs::{scratch, start_wcf_service};
use crate::tools;

const EVERYTHING: &str = "write,motion,operator";

#[derive(Clone, Copy)]
pub struct Bench<'a> {
    pub spec: &'a str,
    pub profile: &'a str,
    pub url: &'a str,
    /// How many scenarios the profile leaves out.
    pub ignored: usize,
}

pub fn baam_on_wcf(wiregauge: &Path) -> Result<()> {
    let service = start_wcf_service()?;
    let profile = "specs/profiles/baam-sim.yaml";
    passes_whole(wiregauge, Bench { spec: "baam", profile, url: &service.url, ignored: 0 })
}

pub fn passes_whole(wiregauge: &Path, bench: Bench<'_>) -> Result<()> {
    let (printed, _) = test(wiregauge, bench, 0)?;
    ensure!(
        printed.contains(&format!(" {} ignored", bench.ignored)),
        "some scenarios did not run\n{printed}"
    );
    Ok(())
}

/// Runs every scenario, and gives what was printed and the JSON report.
pub fn test(wiregauge: &Path, bench: Bench<'_>, status: i32) -> Result<(String, Value)> {
    let Bench { spec, profile, url, .. } = bench;
    let report = scratch()?.join(format!("test-{}.json", std::process::id()));
    let mut command = Command::new(wiregauge);
    command.current_dir(tools::root()).args(["test", spec, "--profile", profile, "--target", url]);
    let output = command.args(["--allow", EVERYTHING, "--json"]).arg(&report).output()?;
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    ensure!(output.status.code() == Some(status), "it ended with {}\n{printed}", output.status);
    let json = std::fs::read(&report).context("it wrote no report")?;
    std::fs::remove_file(report)?;
    Ok((printed, serde_json::from_slice(&json)?))
}
