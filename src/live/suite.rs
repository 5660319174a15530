//! Runs scenarios one after another, each spec's against its device, and gathers the outcome.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::plan::{effects_of_scenario, obstacle};
use super::steps::Variables;
use super::{Bench, Driver, Ending, Runner, Session, Stop};
use crate::capture::recording::Recorder;
use crate::model::effect::Effects;
use crate::model::escape::printable;
use crate::model::time::nanos;
use crate::monitor::Tally;
use crate::outcome::{Outcome, ScenarioOutcome, ScenarioStatus};
use crate::spec::{Scenario, Spec};

/// How often each scenario runs.
#[derive(Clone, Copy)]
pub enum Soak {
    Times(u64),
    For(Duration),
}

/// One spec's device, and how far testing it has come.
pub struct Target {
    pub bench: Bench,
    /// By requirement: breaking it fails the run.
    pub fatal: Vec<bool>,
    pub recorder: Option<Recorder>,
    scenarios: Vec<ScenarioOutcome>,
    is_reachable: bool,
}

impl Target {
    pub fn new(bench: Bench, fatal: Vec<bool>) -> Target {
        Target { bench, fatal, recorder: None, scenarios: Vec::new(), is_reachable: true }
    }

    pub fn obstacle(&self, scenario: &Scenario) -> Option<String> {
        obstacle(&self.bench.spec, scenario, self.bench.allowed)
    }
}

pub struct Suite {
    driver: Driver,
    targets: Vec<Target>,
    soak: Soak,
    /// The target at hand, its session, and whether a scenario has used that.
    current: Option<(usize, Session, bool)>,
    outcome: Outcome,
}

impl Suite {
    pub fn new(driver: Driver, targets: Vec<Target>, soak: Soak, outcome: Outcome) -> Suite {
        Suite { driver, targets, soak, current: None, outcome }
    }

    /// Moves on to a target. False when it cannot be reached, which the outcome then says.
    pub fn connect(&mut self, target: usize) -> bool {
        if self.current.as_ref().is_some_and(|(current, ..)| *current == target) {
            return true;
        }
        self.close_session();
        let Target { bench, recorder, is_reachable, .. } = &mut self.targets[target];
        if *is_reachable && !self.driver.interrupted {
            match Session::open(bench.clone(), recorder.take(), &mut self.driver) {
                Ok(session) => self.current = Some((target, session, false)),
                Err(error) => {
                    *is_reachable = false;
                    self.outcome
                        .errors
                        .extend((!self.driver.interrupted).then(|| error.to_string()));
                }
            }
        }
        self.current.is_some()
    }

    pub fn run(&mut self, target: usize, scenario: usize) -> ScenarioOutcome {
        let spec = Arc::clone(&self.targets[target].bench.spec);
        let scenario = &spec.scenarios[scenario];
        let mut result = ScenarioOutcome {
            name: scenario.name.clone(),
            title: scenario.title.clone(),
            about: scenario.about.clone(),
            status: ScenarioStatus::Ignored,
            reason: self.targets[target].obstacle(scenario),
            runs: 0,
            failures: 0,
            duration_ns: 0,
        };
        let started = Instant::now();
        while result.reason.is_none() || result.runs > 0 {
            if let Some(reason) = self.hindrance(target, &spec, scenario) {
                if result.runs == 0 {
                    (result.status, result.reason) =
                        (ScenarioStatus::Inconclusive, Some(format!("not run: {reason}")));
                }
                break;
            }
            self.run_once(target, scenario, &mut result);
            match self.soak {
                Soak::Times(times) if result.runs >= times => break,
                Soak::For(duration) if started.elapsed() >= duration => break,
                _ => {}
            }
        }
        result.duration_ns = nanos(started.elapsed()).unsigned_abs();
        self.targets[target].scenarios.push(result.clone());
        result
    }

    fn hindrance(
        &mut self,
        target: usize,
        spec: &Spec,
        scenario: &Scenario,
    ) -> Option<&'static str> {
        if self.driver.interrupted {
            Some("interrupted")
        } else if !self.outcome.left_changed.is_empty()
            && effects_of_scenario(spec, scenario) != Effects::READ_ONLY
        {
            Some("an earlier cleanup failed, so only reads are sent")
        } else {
            (!self.connect(target)).then_some("the device was not reached")
        }
    }

    fn run_once(&mut self, target: usize, scenario: &Scenario, result: &mut ScenarioOutcome) {
        let Some((_, session, used)) = &mut self.current else { return };
        let Target { bench, fatal, is_reachable, .. } = &mut self.targets[target];
        session.witness.set_source(&format!("{}::{}", bench.spec.name, scenario.name));
        let mut runner =
            Runner::new(session, &mut self.driver, fatal, std::mem::replace(used, true));
        let mut variables = Variables::new(&scenario.variables, None);
        let steps = runner
            .ensure_connected()
            .and_then(|()| runner.run_steps(&scenario.steps, &mut variables));
        let Ending { stop, failure, left_changed, not_restored } =
            runner.end(steps, |runner| runner.run_steps(&scenario.cleanup, &mut variables));
        let left_changed: Vec<String> = left_changed.into_iter().chain(not_restored).collect();
        let (status, reason) = match (stop, failure) {
            (Some(Stop::Unreachable(why)), _) => {
                // Silence from a device that was never reached is no finding against it.
                (self.current, *is_reachable) = (None, false);
                self.outcome.errors.push(why);
                (result.status, result.reason) =
                    (ScenarioStatus::Inconclusive, Some("the device was not reached".to_owned()));
                return;
            }
            (_, Some((id, finding))) => (
                ScenarioStatus::Failed,
                format!(
                    "{}. Expected: {}. Actual: {}",
                    bench.spec.requirements[id.0].id, finding.expected, finding.actual
                ),
            ),
            _ if !left_changed.is_empty() => {
                (ScenarioStatus::Failed, "its cleanup failed".to_owned())
            }
            (Some(Stop::Error(why)), _) => {
                self.outcome.errors.extend(
                    Some(format!("{}: {why}", scenario.name))
                        .filter(|error| !self.outcome.errors.contains(error)),
                );
                (ScenarioStatus::Inconclusive, why)
            }
            (Some(Stop::Inconclusive(why)), _) => (ScenarioStatus::Inconclusive, why),
            (Some(Stop::Interrupted), _) => {
                (ScenarioStatus::Inconclusive, "interrupted".to_owned())
            }
            _ => (ScenarioStatus::Passed, String::new()),
        };
        self.outcome.left_changed.extend(
            left_changed
                .into_iter()
                .filter(|what| !self.outcome.left_changed.contains(what))
                .collect::<Vec<_>>(),
        );
        result.runs += 1;
        result.failures += u64::from(status == ScenarioStatus::Failed);
        let rank = |status| {
            [
                ScenarioStatus::Ignored,
                ScenarioStatus::Passed,
                ScenarioStatus::Inconclusive,
                ScenarioStatus::Failed,
            ]
            .iter()
            .position(|known| *known == status)
        };
        if rank(status) > rank(result.status) {
            (result.status, result.reason) =
                (status, (!reason.is_empty()).then(|| printable(&reason)));
        }
    }

    fn close_session(&mut self) {
        if let Some((_, session, _)) = self.current.take() {
            let (judgement, recording_error) = session.finish(&mut self.driver);
            judgement.add_to(&mut self.outcome);
            self.outcome.errors.extend(recording_error);
        }
    }

    pub fn finish(mut self) -> Outcome {
        self.close_session();
        self.outcome.interrupted |= self.driver.interrupted;
        for Target { bench, scenarios, .. } in
            self.targets.into_iter().filter(|target| !target.scenarios.is_empty())
        {
            let specs = &mut self.outcome.specs;
            let index =
                specs.iter().position(|spec| spec.name == bench.spec.name).unwrap_or_else(|| {
                    specs.push(Tally::new(&bench.spec).into_outcome(&bench.spec));
                    specs.len() - 1
                });
            specs[index].scenarios = scenarios;
        }
        self.outcome
    }
}
