//! `wiregauge test`: runs a spec's scenarios against a device, or against the simulators.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};

use super::check::digest;
use super::dry_run;
use super::lanes::{self, Lane};
use super::live::{LiveArgs, announce, warn_of_simulator_profile};
use super::output::conclude;
use super::reports::ReportArgs;
use super::settings::{SettingsArgs, bench_of, compile_all, definitions};
use super::trials::{Listed, RunnerArgs};
use crate::live::{LiveRun, Needs, Plan, Ranges, Soak, Target};
use crate::model::effect::{Effect, Effects};
use crate::model::time::parse_duration;
use crate::monitor::Tally;
use crate::outcome::{Mode, NotRun, NotRunCause, Outcome, ScenarioOutcome};
use crate::sim::{self, Simulator};
use crate::spec::{BuiltIn, Definition, Profile, Purpose, Spec};

/// Run a spec's scenarios against a device, or with no target against the simulators
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  wiregauge test pcdmis --target cmm-3:5440 --profile bench.yaml --allow write,motion"
)]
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

    #[command(flatten)]
    reports: ReportArgs,

    #[command(flatten)]
    runner: RunnerArgs,
}

/// One spec, and its scenarios.
struct Suite {
    spec: Arc<Spec>,
    built_in: Option<&'static BuiltIn>,
    /// Those that the filters let through.
    plans: Vec<Plan>,
    filtered_out: Vec<Plan>,
}

impl Suite {
    fn runnable(&self) -> impl Iterator<Item = &Plan> {
        self.plans.iter().filter(|plan| plan.obstacle.is_none())
    }
}

pub fn run(args: Args, command: Vec<String>) -> anyhow::Result<ExitCode> {
    let mut profile = args.settings.profile()?;
    profile.explained.clone_from(&args.reports.explain);
    profile.target = args.live.target.clone().or(profile.target);
    let (spec, filter) = spec_and_filter(args.spec.clone(), args.filter.clone(), &profile);
    let definitions = definitions(spec.as_deref())?;
    if definitions.len() > 1 && (profile.target.is_some() || args.live.record.is_some()) {
        bail!(
            "name the spec to test, as in `wiregauge test {}`; `wiregauge spec list` shows them",
            crate::spec::BUILT_IN[0].name
        );
    }
    let mut suites = suites(&definitions, &profile, &args)?;
    select(&mut suites, filter.as_deref(), &args.runner)?;
    if args.runner.list {
        args.runner.list(&listed(suites.iter().flat_map(|suite| &suite.plans)));
        return Ok(ExitCode::SUCCESS);
    }
    if args.live.dry_run {
        for suite in &suites {
            if let Some(endpoint) = profile.target.clone() {
                let target =
                    args.live.target(Arc::clone(&suite.spec), endpoint, &profile, &args.reports);
                warn_of_simulator_profile(&target, &profile);
            }
            dry_run::print_scenarios(&suite.spec, &suite.plans)?;
        }
    }
    for plan in suites.iter().flat_map(Suite::runnable) {
        if let Some(breach) = &plan.rehearsal.forecast.breach {
            bail!("nothing was sent, since in {} {breach}", plan.name);
        }
    }
    if args.live.dry_run {
        return Ok(ExitCode::SUCCESS);
    }

    let inputs: Vec<_> = [&args.settings.profile, &args.live.record]
        .into_iter()
        .flatten()
        .cloned()
        .chain(spec.map(Into::into))
        .collect();
    let reports = args.reports.prepare(&inputs)?;
    let mut outcome = Outcome::new(Mode::Test, command);
    outcome.strict = args.reports.strict;
    outcome.complete = args.complete;
    outcome.bench = bench_of(&profile);
    run_suites(&suites, &profile, &args, &mut outcome)?;
    outcome.recording = args.live.record.as_deref().map(|path| digest(path, reports.wanted()));
    conclude(&mut outcome, &profile.waivers, &reports)
}

/// A lone argument that names no spec is a filter, and a filter such as `baam::globals` names its spec.
fn spec_and_filter(
    first: Option<String>,
    second: Option<String>,
    profile: &Profile,
) -> (Option<String>, Option<String>) {
    let is_spec = |text: &String| {
        BuiltIn::named(text).is_some()
            || text.contains(['.', '/', '\\'])
            || Path::new(text).is_file()
    };
    let (spec, filter) = match (first, second) {
        (Some(only), None) if !is_spec(&only) => (None, Some(only)),
        both => both,
    };
    let named_by_filter =
        filter.as_deref().and_then(|filter| BuiltIn::named(filter.split_once("::")?.0));
    (
        spec.or(profile.spec.clone()).or(named_by_filter.map(|built_in| built_in.name.to_owned())),
        filter,
    )
}

/// With no target, each spec takes its simulator's profile, and may do anything.
fn suites(
    definitions: &[Definition],
    profile: &Profile,
    args: &Args,
) -> anyhow::Result<Vec<Suite>> {
    // A dry run of somebody's own bench must not show the simulator's coordinates.
    let is_own_bench = profile.target.is_some()
        || args.live.dry_run
            && (args.settings.profile.is_some() || definitions[0].built_in.is_none());
    let is_unbounded = profile.target.is_none()
        && (!args.live.dry_run || args.live.allowed() == Effects::READ_ONLY);
    let allowed = if is_unbounded { Effects::from_iter(Effect::ALL) } else { args.live.allowed() };
    let mut suites = Vec::new();
    for (definition, mut spec) in
        definitions.iter().zip(compile_all(definitions, profile, Purpose::LiveTest)?)
    {
        if !is_own_bench {
            let built_in = definition.built_in.with_context(|| {
                format!("{} has no simulator; give the device with --target", spec.name)
            })?;
            let profile = profile.clone().over(Profile::of_simulator(built_in)?);
            spec = definition.compile(&profile, Purpose::LiveTest)?;
        }
        let plans = (0..spec.scenarios.len()).map(|index| Plan::new(&spec, index, allowed));
        let (plans, built_in) = (plans.collect(), definition.built_in);
        suites.push(Suite { spec, built_in, plans, filtered_out: Vec::new() });
    }
    Ok(suites)
}

fn listed<'a>(plans: impl Iterator<Item = &'a Plan>) -> Vec<Listed<'a>> {
    plans.map(|plan| Listed { name: &plan.name, is_ignored: plan.obstacle.is_some() }).collect()
}

fn select(suites: &mut [Suite], filter: Option<&str>, runner: &RunnerArgs) -> anyhow::Result<()> {
    let all = listed(suites.iter().flat_map(|suite| &suite.plans));
    if all.is_empty() {
        bail!("the spec has no scenarios to run");
    }
    let mut is_selected = runner.select(filter, &all)?.into_iter();
    for suite in suites {
        for plan in std::mem::take(&mut suite.plans) {
            if is_selected.next() == Some(true) {
                suite.plans.push(plan);
            } else {
                suite.filtered_out.push(plan);
            }
        }
    }
    Ok(())
}

fn run_suites(
    suites: &[Suite],
    profile: &Profile,
    args: &Args,
    outcome: &mut Outcome,
) -> anyhow::Result<()> {
    let is_side_by_side = profile.target.is_none()
        && args.live.record.is_none()
        && args.runner.test_threads != NonZeroUsize::new(1)
        && suites.iter().flat_map(Suite::runnable).count() > 1;
    let (mut all_lanes, mut simulators) = (Vec::new(), Vec::new());
    for suite in suites.iter().filter(|suite| !suite.plans.is_empty()) {
        let (mut needs, mut ranges) = (Needs::default(), Ranges::default());
        for plan in suite.runnable() {
            needs.add(&plan.rehearsal.forecast.needs);
            ranges.add(&plan.rehearsal.forecast.ranges);
        }
        let target = target(suite, profile, args, &mut simulators)?;
        let recorder = args.live.recorder(&target)?;
        announce(&target, profile, &needs, &ranges, outcome);
        let sharing = if is_side_by_side {
            suite.runnable().count()
        } else {
            suites.iter().flat_map(Suite::runnable).count()
        };
        let soak = match args.duration {
            Some(duration) => Soak::For(duration.div_f64(sharing.max(1) as f64)),
            None => Soak::Times(args.repeat.map_or(1, NonZeroU64::get)),
        };
        all_lanes.push(Lane { run: LiveRun::new(target, recorder)?, plans: &suite.plans, soak });
    }
    let cases = listed(suites.iter().flat_map(|suite| &suite.plans));
    let mut results = if is_side_by_side && all_lanes.len() > 1 {
        lanes::run_side_by_side(all_lanes, &cases, &args.runner, outcome)
    } else {
        lanes::run_in_turn(all_lanes, &cases, &args.runner, outcome)
    };
    for suite in suites {
        let own = results.drain(..suite.plans.len().min(results.len())).collect();
        add_scenarios(suite, own, outcome);
    }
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
        return Ok(at(endpoint.clone()));
    }
    let name = suite.built_in.map_or("", |built_in| built_in.name);
    let kind: sim::Kind = name.parse().map_err(anyhow::Error::msg)?;
    let simulator = Simulator::start(kind, &Simulator::any_port(), sim::Options::default())?;
    let target = at(simulators.push_mut(simulator).endpoint());
    Ok(Target { allowed: Effects::from_iter(Effect::ALL), is_private: true, ..target })
}

/// `results` has those of the first plans. The run ended before the others.
fn add_scenarios(suite: &Suite, results: Vec<ScenarioOutcome>, outcome: &mut Outcome) {
    let mut note = |plan: &Plan, cause, reason: &str| {
        let (name, title) = (plan.name.clone(), plan.scenario().title.clone());
        outcome.not_run.push(NotRun { name, title, cause, reason: reason.to_owned() });
    };
    for (index, plan) in suite.plans.iter().enumerate() {
        match (&plan.obstacle, results.get(index)) {
            (Some(obstacle), _) => note(plan, obstacle.cause, &obstacle.whole),
            (None, Some(result)) if result.runs > 0 => {}
            (None, result) => {
                let reason = result.and_then(|result| result.reason.as_deref());
                let reason = reason.unwrap_or("the run ended before it");
                note(plan, NotRunCause::Stopped, reason.trim_start_matches("not run: "));
            }
        }
    }
    for plan in &suite.filtered_out {
        match &plan.obstacle {
            Some(obstacle) if obstacle.cause == NotRunCause::DoesNotApply => {
                note(plan, obstacle.cause, &obstacle.whole);
            }
            _ => note(plan, NotRunCause::FilteredOut, "a filter or --skip left it out"),
        }
    }
    if results.is_empty() {
        return;
    }
    let (spec, specs) = (&suite.spec, &mut outcome.specs);
    let index = specs.iter().position(|known| known.name == spec.name).unwrap_or_else(|| {
        specs.push(Tally::new(spec).into_outcome(spec, Mode::Test));
        specs.len() - 1
    });
    specs[index].scenarios = results;
}
