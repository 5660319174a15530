//! Which tests a command line stands for.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};

use super::runner::Listed;
use super::{Args, Test, traces};
use crate::cli::kept::Kept;
use crate::cli::settings::{compile_all, definitions};
use crate::live::{Exploration, Obstacle, Plan};
use crate::model::effect::{Effect, Effects};
use crate::monitor::Tally;
use crate::outcome::{Mode, NotRun, NotRunCause, Outcome, ScenarioOutcome};
use crate::spec::{BUILT_IN, BuiltIn, Definition, Profile, Purpose, Spec};

const FILTERED_OUT: &str = "a filter or --skip left it out";

pub struct Selection {
    /// The spec's name or path, if the run has only one.
    pub spec: Option<String>,
    pub suites: Vec<Suite>,
    /// With no device, the traces whose stored verdicts are checked, and those that a filter left out.
    pub stored: Vec<Kept>,
    pub stored_out: Vec<Kept>,
}

/// One spec, and its tests.
pub struct Suite {
    pub spec: Arc<Spec>,
    /// The same without what a live test may assume, such as that nobody else writes a value.
    spec_of_traces: Arc<Spec>,
    pub built_in: Option<&'static BuiltIn>,
    /// Those that the filters let through.
    pub tests: Vec<Test>,
    filtered_out: Vec<Test>,
}

impl Selection {
    /// The profile gains the settings that traces were kept with, where only traces run.
    pub fn of(args: &Args, profile: &mut Profile) -> anyhow::Result<Selection> {
        let (mut spec, filter) = spec_and_filter(args, profile);
        let filter = filter.as_deref();
        let folder = args.traces.as_ref().or(profile.traces.as_ref());
        let traces = folder.map(|folder| Kept::all_in(folder)).transpose()?.unwrap_or_default();
        let (named, unnamed): (Vec<Kept>, Vec<Kept>) =
            traces.into_iter().partition(|kept| args.runner.is_named(filter, &kept.name));
        let (only_traces, replays) =
            (args.traces.is_some(), profile.target.is_some() || args.live.dry_run);
        if only_traces && replays && !named.is_empty() {
            let spec = spec.insert(spec.clone().map_or_else(|| traces::spec_of(&named), Ok)?);
            *profile = traces::adopt_settings(profile.clone(), &named, spec);
        }
        let mut suites = Vec::new();
        if !only_traces || replays && !named.is_empty() {
            suites = compile_suites(spec.as_deref(), profile, args)?;
        }
        let (mut stored, mut stored_out) = (Vec::new(), Vec::new());
        match &mut suites[..] {
            _ if args.explore.is_some() => {}
            [suite] if replays => suite.add_traces(&named, &unnamed, allowed(profile, args), args),
            _ => {
                stored = named;
                stored_out = unnamed;
            }
        }
        let mut selection = Selection { spec, suites, stored, stored_out };
        selection.filter(filter, args)?;
        Ok(selection)
    }

    fn filter(&mut self, filter: Option<&str>, args: &Args) -> anyhow::Result<()> {
        let (runner, all) = (&args.runner, self.listed());
        ensure!(
            !all.is_empty() || !self.stored_out.is_empty() || args.traces.is_some(),
            "the spec has no scenarios to run"
        );
        if !all.iter().any(|case| runner.is_named(filter, case.name)) && !runner.may_match_nothing {
            let filter = filter.unwrap_or("the filters");
            bail!("no spec or test matches `{filter}`; `wiregauge test --list` shows the tests");
        }
        for suite in &mut self.suites {
            let is_out = |test: &mut Test| !runner.selects(filter, listed(test));
            suite.filtered_out.extend(suite.tests.extract_if(.., is_out));
        }
        let is_out = |kept: &mut Kept| {
            !runner.selects(filter, Listed { name: &kept.name, is_ignored: false })
        };
        self.stored_out.extend(self.stored.extract_if(.., is_out));
        Ok(())
    }

    pub fn listed(&self) -> Vec<Listed<'_>> {
        let stored = self.stored.iter().map(|kept| Listed { name: &kept.name, is_ignored: false });
        self.suites.iter().flat_map(|suite| &suite.tests).map(listed).chain(stored).collect()
    }

    pub fn runnable(&self) -> impl Iterator<Item = &Test> {
        self.suites.iter().flat_map(Suite::runnable)
    }

    /// `results` has those of the first tests. The run ended before the others.
    pub fn add_results(&self, mut results: Vec<ScenarioOutcome>, outcome: &mut Outcome) {
        for suite in &self.suites {
            let own = results.drain(..suite.tests.len().min(results.len())).collect();
            suite.add_results(own, outcome);
        }
        for kept in &self.stored_out {
            let (name, cause, reason) =
                (kept.name.clone(), NotRunCause::FilteredOut, FILTERED_OUT.to_owned());
            outcome.not_run.push(NotRun { name, title: None, cause, reason });
        }
    }
}

fn listed(test: &Test) -> Listed<'_> {
    Listed { name: test.name(), is_ignored: test.obstacle().is_some() }
}

/// A lone argument that names no spec is a filter, and a filter such as `baam::globals` names its spec.
fn spec_and_filter(args: &Args, profile: &Profile) -> (Option<String>, Option<String>) {
    let is_spec = |text: &String| {
        // A trace's name has a point in it.
        let may_be_path = text.contains(['.', '/', '\\']) && !text.contains("::");
        BuiltIn::named(text).is_some()
            || args.traces.is_none() && (may_be_path || Path::new(text).is_file())
            || text.ends_with(".yaml")
            || text.ends_with(".yml")
    };
    let (spec, filter) = match (args.spec.clone(), args.filter.clone()) {
        (Some(only), None) if !is_spec(&only) => (None, Some(only)),
        both => both,
    };
    let named_by_filter =
        filter.as_deref().and_then(|filter| BuiltIn::named(filter.split_once("::")?.0));
    let named_by_filter = named_by_filter.map(|built_in| built_in.name.to_owned());
    (spec.or(profile.spec.clone()).or(named_by_filter), filter)
}

/// With no target, anything may be done to the simulators.
fn allowed(profile: &Profile, args: &Args) -> Effects {
    let is_unbounded = profile.target.is_none()
        && (!args.live.dry_run || args.live.allowed() == Effects::READ_ONLY);
    if is_unbounded { Effects::from_iter(Effect::ALL) } else { args.live.allowed() }
}

fn compile_suites(
    spec: Option<&str>,
    profile: &Profile,
    args: &Args,
) -> anyhow::Result<Vec<Suite>> {
    let definitions = definitions(spec)?;
    if definitions.len() > 1 && (profile.target.is_some() || args.live.record.is_some()) {
        let example = BUILT_IN[0].name;
        bail!(
            "name the spec to test, as in `wiregauge test {example}`; `wiregauge spec list` shows them"
        );
    }
    let purpose = if args.traces.is_some() { Purpose::Capture } else { Purpose::LiveTest };
    let specs = compile_all(&definitions, profile, purpose)?;
    definitions
        .iter()
        .zip(specs)
        .map(|(definition, spec)| Suite::new(definition, spec, profile, args))
        .collect()
}

impl Suite {
    /// With no target, the spec takes its simulator's profile.
    fn new(
        definition: &Definition,
        mut spec: Arc<Spec>,
        profile: &Profile,
        args: &Args,
    ) -> anyhow::Result<Suite> {
        // A dry run of somebody's own bench must not show the simulator's coordinates.
        let is_own_bench = profile.target.is_some()
            || args.traces.is_some()
            || args.live.dry_run
                && (args.settings.profile.is_some() || definition.built_in.is_none());
        if !is_own_bench {
            let built_in = definition.built_in.with_context(|| {
                format!("{} has no simulator; give the device with --target", spec.name)
            })?;
            let profile = profile.clone().over(Profile::of_simulator(built_in)?);
            spec = definition.compile(&profile, Purpose::LiveTest)?;
        }
        let (allowed, mut tests, mut filtered_out) =
            (allowed(profile, args), Vec::new(), Vec::new());
        if args.traces.is_none() {
            let plan = |index| Test::Scenario(Box::new(Plan::new(&spec, index, allowed)));
            tests.extend((0..spec.scenarios.len()).map(plan));
        }
        if let Some(count) = args.explore {
            let exploration = Exploration::new(&spec, allowed, count.get(), args.seed)?;
            filtered_out =
                std::mem::replace(&mut tests, vec![Test::Explore(Box::new(exploration))]);
        }
        let spec_of_traces = if args.traces.is_none() && profile.traces.is_some() {
            definition.compile(profile, Purpose::Capture)?
        } else {
            Arc::clone(&spec)
        };
        Ok(Suite { spec, spec_of_traces, built_in: definition.built_in, tests, filtered_out })
    }

    /// Reading a trace takes time, so those that a filter leaves out are not read.
    fn add_traces(&mut self, named: &[Kept], unnamed: &[Kept], allowed: Effects, args: &Args) {
        let protocol = self.built_in.map_or("", |built_in| built_in.name);
        for kept in named {
            self.tests.push(traces::replay_of(kept, &self.spec_of_traces, protocol, allowed, args));
        }
        for kept in unnamed {
            let obstacle = Obstacle::new(NotRunCause::FilteredOut, FILTERED_OUT.to_owned());
            self.filtered_out.push(Test::LeftOut { name: kept.name.clone(), obstacle });
        }
    }

    pub fn runnable(&self) -> impl Iterator<Item = &Test> {
        self.tests.iter().filter(|test| test.obstacle().is_none())
    }

    fn add_results(&self, results: Vec<ScenarioOutcome>, outcome: &mut Outcome) {
        let mut note = |test: &Test, cause, reason: &str| {
            let (name, title) = (test.name().to_owned(), test.untried().title);
            outcome.not_run.push(NotRun { name, title, cause, reason: reason.to_owned() });
        };
        for (index, test) in self.tests.iter().enumerate() {
            match (test.obstacle(), results.get(index)) {
                (Some(obstacle), _) => note(test, obstacle.cause, &obstacle.whole),
                (None, Some(result)) if result.runs > 0 => {}
                (None, result) => {
                    let reason = result.and_then(|result| result.reason.as_deref());
                    let reason = reason.unwrap_or("the run ended before it");
                    note(test, NotRunCause::Stopped, reason.trim_start_matches("not run: "));
                }
            }
        }
        let is_exploring = matches!(self.tests[..], [Test::Explore(_)]);
        for test in &self.filtered_out {
            match test.obstacle() {
                Some(obstacle) if obstacle.cause == NotRunCause::DoesNotApply => {
                    note(test, obstacle.cause, &obstacle.whole);
                }
                _ if is_exploring => {
                    note(test, NotRunCause::FilteredOut, "--explore runs no scenarios")
                }
                _ => note(test, NotRunCause::FilteredOut, FILTERED_OUT),
            }
        }
        if results.is_empty() {
            return;
        }
        let (spec, specs) = (&self.spec, &mut outcome.specs);
        let index = specs.iter().position(|known| known.name == spec.name).unwrap_or_else(|| {
            specs.push(Tally::new(spec).into_outcome(spec, Mode::Test));
            specs.len() - 1
        });
        specs[index].scenarios = results;
    }
}
