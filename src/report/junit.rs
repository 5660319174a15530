//! The outcome as JUnit XML: a suite for each spec, a case for each requirement and scenario.

use std::io::{self, Write};
use std::time::Duration;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::{summary, terminal, words};
use crate::model::escape::printable;
use crate::outcome::{
    NotRunCause, Outcome, RequirementOutcome, ScenarioOutcome, ScenarioStatus, SpecOutcome,
    Standing, Verdict,
};

pub fn write(outcome: &Outcome, out: &mut impl Write) -> io::Result<()> {
    let mut report = Report::new("wiregauge");
    report.add_test_suites(outcome.specs.iter().map(|spec| spec_suite(outcome, spec)));
    if !outcome.stored_verdicts.is_empty() {
        let mut traces = suite(outcome, "traces");
        for trace in &outcome.stored_verdicts {
            traces.add_test_case(case(
                "stored verdict",
                &trace.name,
                scenario_status(outcome, trace),
            ));
        }
        report.add_test_suite(traces);
    }
    report.add_test_suite(run_suite(outcome)?);
    report.serialize(out).map_err(io::Error::other)
}

fn spec_suite(outcome: &Outcome, spec: &SpecOutcome) -> TestSuite {
    let mut suite = suite(outcome, &spec.name);
    for requirement in spec.requirements.iter().filter(|each| outcome.concerns(each.side)) {
        let class = format!("{}.{}", spec.name, requirement.side);
        let mut case = case(&class, &requirement.id, requirement_status(outcome, requirement));
        if requirement.failed > 0 {
            case.set_system_out(evidence(requirement));
        }
        suite.add_test_case(case);
    }
    for scenario in &spec.scenarios {
        let class = format!("{}.scenario", spec.name);
        let mut case = case(&class, &scenario.name, scenario_status(outcome, scenario));
        case.set_time(Duration::from_nanos(scenario.duration_ns));
        suite.add_test_case(case);
    }
    for scenario in &outcome.not_run {
        // The others are among the spec's scenarios.
        if scenario.cause == NotRunCause::FilteredOut
            && let Some(name) = scenario.name.strip_prefix(&format!("{}::", spec.name))
        {
            let status = skipped(&format!("not run: {}", scenario.reason));
            suite.add_test_case(case(&format!("{}.scenario", spec.name), name, status));
        }
    }
    suite.set_time(suite.test_cases.iter().filter_map(|case| case.time).sum());
    suite
}

/// One case that is green only when the run passed, whatever kept it from passing.
fn run_suite(outcome: &Outcome) -> io::Result<TestSuite> {
    let message =
        format!("{}: {}", words::verdict(outcome.verdict), summary::reason_with_names(outcome));
    let mut status = match outcome.verdict {
        Verdict::Pass => TestCaseStatus::success(),
        Verdict::Fail => red(NonSuccessKind::Failure, &message),
        Verdict::Error | Verdict::Inconclusive => red(NonSuccessKind::Error, &message),
    };
    status.set_description(plain_text(|out| terminal::write(outcome, out))?);
    let mut suite = suite(outcome, "run");
    let mut verdict = case("run", "verdict", status);
    // A green case has no message, and a pass must still say what it does not cover.
    verdict.set_system_out(printable(&message));
    suite.add_test_case(verdict);
    Ok(suite)
}

fn requirement_status(outcome: &Outcome, requirement: &RequirementOutcome) -> TestCaseStatus {
    let found = requirement
        .findings
        .first()
        .map_or_else(|| requirement.about.clone(), words::expected_and_actual);
    let unjudged = format!("the {} is not judged", requirement.side);
    match outcome.standing(requirement) {
        Standing::Note => skipped(&format!("{unjudged}: {found}")),
        _ if !outcome.judged.includes(requirement.side) => skipped(&unjudged),
        Standing::Passed => TestCaseStatus::success(),
        Standing::NotExercised => skipped("not exercised"),
        Standing::Warning => skipped(&format!("warning: {found}")),
        Standing::Waived => {
            let reason = requirement.waiver.as_ref().map_or("", |waiver| &waiver.reason);
            skipped(&format!("waived: {reason}"))
        }
        Standing::Inconclusive => {
            let times = words::counted(requirement.undecided, "time");
            red(NonSuccessKind::Error, &format!("inconclusive: could not be decided {times}"))
        }
        Standing::Failed => {
            let mut status = red(NonSuccessKind::Failure, &found);
            status.set_description(evidence(requirement));
            status
        }
    }
}

fn scenario_status(outcome: &Outcome, scenario: &ScenarioOutcome) -> TestCaseStatus {
    let because = |what: &str| match &scenario.reason {
        Some(reason) => format!("{what}: {reason}"),
        None => what.to_owned(),
    };
    match scenario.status {
        ScenarioStatus::Passed => TestCaseStatus::success(),
        ScenarioStatus::Ignored => skipped(&because("ignored")),
        ScenarioStatus::Inconclusive => red(NonSuccessKind::Error, &because("inconclusive")),
        ScenarioStatus::Failed if outcome.verdict == Verdict::Pass => {
            skipped(&because("failed on a waiver or a warning"))
        }
        ScenarioStatus::Failed => {
            red(NonSuccessKind::Failure, &because(&words::failure_rate(scenario)))
        }
    }
}

fn suite(outcome: &Outcome, name: &str) -> TestSuite {
    let mut suite = TestSuite::new(printable(name));
    let bench = &outcome.bench;
    let simulator = bench.simulator.then(|| words::SIMULATOR.to_owned());
    for (name, value) in [
        ("wiregauge", &Some(outcome.tool_version.clone())),
        ("device", &bench.device),
        ("firmware", &bench.firmware),
        ("serial_number", &bench.job.serial_number),
        ("target", &bench.target),
        ("simulator", &simulator),
    ] {
        suite.add_properties(value.as_ref().map(|value| (name.to_owned(), printable(value))));
    }
    if let Ok(started) = outcome.started.to_string().parse() {
        suite.timestamp = Some(started);
    }
    suite
}

// quick-junit drops control characters, so they are made visible before it sees them.
fn case(class: &str, name: &str, status: TestCaseStatus) -> TestCase {
    let mut case = TestCase::new(printable(name), status);
    case.set_classname(printable(class)).set_time(Duration::ZERO);
    case
}

fn red(kind: NonSuccessKind, message: &str) -> TestCaseStatus {
    let mut status = TestCaseStatus::non_success(kind);
    status.set_message(printable(message));
    status
}

fn skipped(message: &str) -> TestCaseStatus {
    let mut status = TestCaseStatus::skipped();
    status.set_message(printable(message));
    status
}

fn evidence(requirement: &RequirementOutcome) -> String {
    let findings = |out: &mut Vec<u8>| {
        requirement
            .findings
            .iter()
            .try_for_each(|one| terminal::write_finding(requirement, one, out))
    };
    plain_text(findings).unwrap_or_default()
}

fn plain_text(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<String> {
    let mut styled = Vec::new();
    write(&mut styled)?;
    Ok(anstream::adapter::strip_str(&String::from_utf8_lossy(&styled)).to_string())
}
