//! Every trace under `traces/`, and every scenario, as a named test.
//!
//! The scenarios run against the simulators, or against the bench of `WIREGAUGE_PROFILE`.

pub mod common;

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result, ensure};
use libtest_mimic::{Arguments, Trial};

use crate::common::golden::report::Report;
use crate::common::golden::{self, Trace};

fn main() -> Result<ExitCode> {
    let (mut arguments, bench) = (Arguments::from_args(), Bench::from_environment());
    if bench.profile.is_some() {
        arguments.test_threads = Some(1);
    }
    let mut trials = traces()?;
    // nextest starts this program for each test, and a trace's has no need to list scenarios.
    let is_one_trace =
        arguments.exact && arguments.filter.as_ref().is_some_and(|it| it.starts_with("traces::"));
    if !is_one_trace {
        trials.extend(bench.scenarios()?);
    }
    Ok(libtest_mimic::run(&arguments, trials).exit_code())
}

fn traces() -> Result<Vec<Trial>> {
    let top = golden::folder(&common::root());
    let trial =
        |trace: Trace| common::trial(trace.name.clone(), move || trace.verify(&common::binary()));
    Ok(Trace::all_in(&top, &common::binary())?.into_iter().map(trial).collect())
}

#[derive(Clone)]
struct Bench {
    /// Without one, the bench is the simulators.
    profile: Option<PathBuf>,
    allow: Option<OsString>,
}

impl Bench {
    fn from_environment() -> Bench {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
        let profile = variable("WIREGAUGE_PROFILE").map(|path| common::root().join(path));
        Bench { profile, allow: variable("WIREGAUGE_ALLOW") }
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = common::wiregauge(&["test"]);
        command.args(arguments);
        match &self.profile {
            Some(profile) => {
                command
                    .args(self.allow.iter().flat_map(|effects| ["--allow".as_ref(), &**effects]));
                command.arg("--profile").arg(profile)
            }
            None => command.arg("--strict"),
        };
        command
    }

    /// What is ignored is decided now, since nextest shows a test ignored while running as passed.
    fn scenarios(&self) -> Result<Vec<Trial>> {
        let list = |which: &[&str]| {
            common::listed(self.command(&["--list", "--format=terse"]).args(which))
        };
        // No scenario is ever ignored on the simulators, and `run` fails one that is.
        let ignored = if self.profile.is_some() { list(&["--ignored"])? } else { Vec::new() };
        let trial = |entry: String| {
            let (bench, name) = (self.clone(), entry.trim_end_matches(':').to_owned());
            let place = if self.profile.is_some() { "bench" } else { "simulators" };
            common::trial(format!("{place}::{name}"), move || bench.run(&name))
                .with_ignored_flag(ignored.contains(&entry))
        };
        Ok(list(&[])?.into_iter().map(trial).collect())
    }

    fn run(&self, name: &str) -> Result<()> {
        let scratch = tempfile::tempdir()?;
        let json = scratch.path().join("report.json");
        let mut command = self.command(&["--exact", name]);
        // Notices, words to the operator and failed cleanups must be seen at once.
        command.arg("--json").arg(&json).stderr(Stdio::inherit());
        let output = command.output().context("cannot run wiregauge")?;
        let printed = String::from_utf8_lossy(&output.stdout);
        ensure!(output.status.success(), "wiregauge ended with {}\n{printed}", output.status);
        ensure!(
            Report::read(&json)?.bench.target.is_some() == self.profile.is_some(),
            "the profile in WIREGAUGE_PROFILE names no target, so only a simulator was tested"
        );
        Ok(())
    }
}
