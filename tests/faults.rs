//! The proof that the specs bite: each simulator fault breaks the requirements stated for it in
//! `data/faults.txt` and no others, and each requirement is broken by some fault or trace.

pub mod common;

use std::collections::BTreeSet;
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use libtest_mimic::Arguments;

use crate::common::golden::Trace;
use crate::common::golden::report::{Finding, Report, Verdict};
use crate::common::live::{ALLOW_ALL, Run, Running, Simulator, undisturbed};

/// Most of these tests wait for a deadline, so more of them run at once than there may be cores.
const THREADS: usize = 6;

fn main() -> Result<ExitCode> {
    let mut arguments = Arguments::from_args();
    arguments.test_threads.get_or_insert(THREADS);
    let name = |case: &Case| format!("{}::{}", case.spec, case.fault);
    let mut trials: Vec<_> = (cases()?.into_iter())
        .map(|case| common::trial(name(&case), move || case.prove()))
        .collect();
    trials.push(common::trial("every_fault_has_a_case".into(), every_fault_has_a_case));
    trials.push(common::trial("every_requirement_can_fail".into(), every_requirement_can_fail));
    Ok(libtest_mimic::run(&arguments, trials).exit_code())
}

/// A line of the table. Requirements are written `SPEC/ID`.
struct Case {
    spec: &'static str,
    fault: &'static str,
    scenario: &'static str,
    verdict: Verdict,
    broken: BTreeSet<String>,
    /// Those of `broken` that only a scenario can judge.
    live: BTreeSet<String>,
    /// Those that a capture shows, and to which the scenario adds findings of its own.
    partly_live: BTreeSet<String>,
    options: Vec<&'static str>,
}

fn cases() -> Result<Vec<Case>> {
    let lines = include_str!("data/faults.txt").lines().map(str::trim);
    let lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| Case::parse(line).with_context(|| format!("faults.txt: {line}"))).collect()
}

impl Case {
    fn parse(line: &'static str) -> Result<Case> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [spec, fault, scenario, outcome, ref rest @ ..] = words[..] else {
            bail!("it is too short")
        };
        let verdict = match outcome {
            "fails" => Verdict::Fail,
            "warns" | "passes" => Verdict::Pass,
            "stops" => Verdict::Inconclusive,
            "errs" => Verdict::Error,
            _ => bail!("write `fails`, `warns`, `passes`, `stops` or `errs`"),
        };
        let (options, ids): (Vec<&str>, Vec<&str>) =
            rest.iter().partition(|word| word.starts_with("--"));
        match outcome {
            "fails" | "warns" => ensure!(!ids.is_empty(), "it names no requirement"),
            // A run may warn before it stops.
            "stops" => {}
            _ => ensure!(ids.is_empty(), "`{outcome}` names no requirement"),
        }
        let full = |id: &&str| format!("{spec}/{}", id.split_once(':').map_or(*id, |it| it.1));
        let marked = |mark| ids.iter().filter(|id| id.starts_with(mark)).map(full).collect();
        Ok(Case {
            spec,
            fault,
            scenario,
            verdict,
            broken: ids.iter().map(full).collect(),
            live: marked("live:"),
            partly_live: marked("partly-live:"),
            options,
        })
    }

    fn prove(&self) -> Result<()> {
        let (simulator, run) = undisturbed(|| self.run());
        let found = (run.status, run.broken_by_device());
        let stated = (self.verdict.exit_code(), self.broken.clone());
        ensure!(found == stated, "wanted {stated:?}, got {found:?}\n{}", run.printed);
        // Nothing of a device that was never reached is judged.
        if self.verdict == Verdict::Error {
            return Ok(());
        }

        let profile = common::root().join(format!("specs/profiles/{}-sim.yaml", self.spec));
        let mut command = common::wiregauge(&["check", "run.pcapng", "--profile"]);
        command.arg(profile).args(self.options.iter().filter(|it| it.starts_with("--set")));
        let check = Running::start(command.current_dir(&simulator.folder)).finish();
        let (live, recorded) =
            (self.passive_findings(run.report()), self.passive_findings(check.report()));
        ensure!(live == recorded, "the run found {live:#?}\nbut its recording holds {recorded:#?}");
        ensure!(
            check.report().broken().is_disjoint(&self.live),
            "a capture shows what is marked live"
        );
        ensure!(
            check.report().broken().is_superset(&self.partly_live),
            "no capture shows what is marked partly-live"
        );
        Ok(())
    }

    fn run(&self) -> (Simulator, Run) {
        let simulator = Simulator::start(self.spec, &["--fault", self.fault]);
        let scenario = format!("{}::{}", self.spec, self.scenario);
        let fixed = ["--exact", &scenario, ALLOW_ALL, "--record=run.pcapng"];
        let run = simulator.test(&[&fixed[..], &self.options].concat());
        (simulator, run)
    }

    fn passive_findings<'a>(&self, report: &'a Report) -> Vec<(String, u64, &'a [Finding])> {
        let is_marked = |id: &String| self.live.contains(id) || self.partly_live.contains(id);
        let passive = report.requirements().filter(|(id, it)| it.failed > 0 && !is_marked(id));
        passive.map(|(id, it)| (id, it.failed, &it.findings[..])).collect()
    }
}

fn built_in_specs() -> Result<Vec<String>> {
    let specs = common::listed(&mut common::wiregauge(&["spec", "list"]))?;
    ensure!(!specs.is_empty(), "`spec list` names no spec");
    Ok(specs)
}

fn every_fault_has_a_case() -> Result<()> {
    let cases = cases()?;
    for spec in built_in_specs()? {
        let mut faults =
            common::listed(&mut common::wiregauge(&["sim", &spec, "--fault", "list"]))?;
        faults.retain(|fault| !cases.iter().any(|case| case.spec == spec && case.fault == fault));
        ensure!(
            faults.is_empty(),
            "tests/data/faults.txt lacks these faults of {spec}: {faults:?}"
        );
    }
    Ok(())
}

/// Each case and each trace is a test of its own, so what they state is proved.
fn every_requirement_can_fail() -> Result<()> {
    let mut proved: BTreeSet<String> = cases()?.into_iter().flat_map(|case| case.broken).collect();
    let traces = Trace::all_in(&common::root().join("traces"), &common::binary())?;
    for trace in &traces {
        proved.extend(trace.check(&common::binary())?.broken());
    }
    let any_trace = traces.first().context("there are no traces")?.path();
    for spec in built_in_specs()? {
        // A report lists every requirement of the spec that was named, exercised or not.
        let check =
            Running::start(common::wiregauge(&["check", "--spec", &spec]).arg(&any_trace)).finish();
        let mut ids: Vec<String> = check.report().requirements().map(|(id, _)| id).collect();
        ensure!(!ids.is_empty(), "the report lists no requirement of {spec}");
        ids.retain(|id| !proved.contains(id));
        ensure!(ids.is_empty(), "no simulator fault and no trace breaks {ids:?}");
    }
    Ok(())
}
