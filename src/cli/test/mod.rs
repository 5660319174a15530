//! `wiregauge test`: runs a spec's scenarios and kept traces against a device, or with no device.

mod case;
mod lanes;
mod runner;
mod suite;
mod traces;

use std::io::Write;
use std::num::{NonZeroU32, NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;

pub use self::case::Test;
use self::lanes::{Lane, Programme};
use self::runner::RunnerArgs;
use self::suite::{Selection, Suite};
use super::check::digest;
use super::dry_run;
use super::live::{LiveArgs, announce, warn_of_simulator_profile};
use super::output::{conclude, print};
use super::replay::ReplayArgs;
use super::reports::ReportArgs;
use super::settings::{SettingsArgs, bench_of};
use crate::live::{LiveRun, Needs, Ranges, Soak, Target};
use crate::model::effect::{Effect, Effects};
use crate::model::escape::printable;
use crate::model::time::parse_duration;
use crate::outcome::{Mode, Outcome};
use crate::sim::{self, Simulator};
use crate::spec::Profile;

/// Run a spec's scenarios against a device, or with no target against the simulators
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wiregauge test pcdmis --target cmm-3:5440 --profile bench.yaml --allow write,motion
  wiregauge test --traces traces --target cmm-3 --allow write,motion
  wiregauge test baam --explore 500")]
pub struct Args {
    /// A built-in spec's name or a spec file. Unless given, the profile's, or all four
    spec: Option<String>,

    /// Run only the tests whose names, such as `pcdmis::move`, hold this
    filter: Option<String>,

    #[command(flatten)]
    live: LiveArgs,

    #[command(flatten)]
    settings: SettingsArgs,

    /// Run each scenario this many times, and report how often it fails
    #[arg(long, value_name = "N")]
    repeat: Option<NonZeroU64>,

    /// Repeat the scenarios for this long in all, such as `30min`
    #[arg(long = "for", value_name = "DURATION", value_parser = parse_duration, conflicts_with = "repeat")]
    duration: Option<Duration>,

    /// Be inconclusive unless there was a target, and every scenario that applies to it ran
    #[arg(long)]
    complete: bool,

    /// Run the traces that `keep` has stored here, and no scenarios. With no target, check their verdicts
    #[arg(long, value_name = "DIR")]
    traces: Option<PathBuf>,

    #[command(flatten)]
    replay: ReplayArgs,

    /// Run no scenarios, but this many small steps in a random order
    #[arg(long, value_name = "N", conflicts_with_all = ["traces", "repeat", "duration"])]
    explore: Option<NonZeroU32>,

    /// Draw the steps of --explore as an earlier run did. Unless given, each run has a new seed
    #[arg(long, value_name = "S", requires = "explore")]
    seed: Option<u64>,

    #[command(flatten)]
    reports: ReportArgs,

    #[command(flatten)]
    runner: RunnerArgs,
}

pub fn run(args: Args, command: Vec<String>) -> anyhow::Result<ExitCode> {
    let mut profile = args.settings.profile()?;
    profile.explained.clone_from(&args.reports.explain);
    profile.target = args.live.target.clone().or(profile.target);
    let selection = Selection::of(&args, &mut profile)?;
    if args.runner.list {
        args.runner.list(&selection.listed());
        return Ok(ExitCode::SUCCESS);
    }
    if args.runner.may_match_nothing && selection.listed().is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    if args.live.dry_run {
        print_dry_run(&selection, &profile, &args)?;
    }
    for test in selection.runnable() {
        if let Test::Scenario(plan) = test
            && let Some(breach) = &plan.rehearsal.forecast.breach
        {
            bail!("nothing was sent, since in {} {breach}", plan.name);
        }
    }
    if args.live.dry_run {
        return Ok(ExitCode::SUCCESS);
    }

    let inputs = [&args.settings.profile, &args.live.record].into_iter().flatten().cloned();
    let inputs: Vec<_> = inputs.chain(selection.spec.iter().map(Into::into)).collect();
    let reports = args.reports.prepare(&inputs)?;
    let mut outcome = Outcome::new(Mode::Test, command);
    outcome.strict = args.reports.strict;
    outcome.complete = args.complete;
    outcome.bench = bench_of(&profile);
    run_selection(&selection, &profile, &args, &mut outcome)?;
    outcome.recording = args.live.record.as_deref().map(|path| digest(path, reports.wanted()));
    // These are to be pasted, so they are not wrapped.
    for scenario in &outcome.found_scenarios {
        let lines: Vec<String> = scenario.lines().map(printable).collect();
        print(|out| writeln!(out, "{}\n", lines.join("\n")))?;
    }
    conclude(&mut outcome, &profile.waivers, &reports)
}

fn print_dry_run(selection: &Selection, profile: &Profile, args: &Args) -> anyhow::Result<()> {
    for suite in &selection.suites {
        if let Some(endpoint) = profile.target.clone() {
            let target =
                args.live.target(Arc::clone(&suite.spec), endpoint, profile, &args.reports)?;
            warn_of_simulator_profile(&target, profile);
        }
        dry_run::print_tests(&suite.spec, &suite.tests)?;
    }
    Ok(())
}

fn run_selection(
    selection: &Selection,
    profile: &Profile,
    args: &Args,
    outcome: &mut Outcome,
) -> anyhow::Result<()> {
    let is_side_by_side = profile.target.is_none()
        && args.live.record.is_none()
        && args.runner.test_threads != NonZeroUsize::new(1)
        && selection.runnable().count() > 1;
    let (mut lanes, mut simulators) = (Vec::new(), Vec::new());
    for suite in selection.suites.iter().filter(|suite| !suite.tests.is_empty()) {
        let (mut needs, mut ranges) = (Needs::default(), Ranges::default());
        for (own_needs, own_ranges) in suite.tests.iter().filter_map(Test::foresight) {
            needs.add(own_needs);
            ranges.add(own_ranges);
        }
        let target = target(suite, profile, args, &mut simulators)?;
        let recorder = args.live.recorder(&target)?;
        announce(&target, profile, &needs, &ranges, outcome);
        let sharing =
            if is_side_by_side { suite.runnable().count() } else { selection.runnable().count() };
        let soak = match args.duration {
            Some(duration) => Soak::For(duration.div_f64(sharing.max(1) as f64)),
            None => Soak::Times(args.repeat.map_or(1, NonZeroU64::get)),
        };
        let found = Outcome { strict: outcome.strict, ..Outcome::new(Mode::Test, Vec::new()) };
        lanes.push(Lane { run: LiveRun::new(target, recorder)?, tests: &suite.tests, soak, found });
    }
    let programme =
        Programme { cases: selection.listed(), stored: &selection.stored, runner: &args.runner };
    let results = if is_side_by_side && lanes.len() > 1 {
        programme.run_side_by_side(lanes, outcome)
    } else {
        programme.run_in_turn(lanes, outcome)
    };
    selection.add_results(results, outcome);
    Ok(())
}

/// The profile's device, or else a simulator that is started for this run.
fn target(
    suite: &Suite,
    profile: &Profile,
    args: &Args,
    simulators: &mut Vec<Simulator>,
) -> anyhow::Result<Target> {
    let at = |endpoint| args.live.target(Arc::clone(&suite.spec), endpoint, profile, &args.reports);
    if let Some(endpoint) = &profile.target {
        return at(endpoint.clone());
    }
    let name = suite.built_in.map_or("", |built_in| built_in.name);
    let kind: sim::Kind = name.parse().map_err(anyhow::Error::msg)?;
    let simulator = Simulator::start(kind, &Simulator::any_port(), sim::Options::default())?;
    let target = at(simulators.push_mut(simulator).endpoint())?;
    Ok(Target { allowed: Effects::from_iter(Effect::ALL), is_private: true, ..target })
}
