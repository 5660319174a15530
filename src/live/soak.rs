//! Runs a scenario as often as was asked, and sums up how it went.

use std::time::{Duration, Instant};

use super::case::ScenarioCase;
use super::{LiveRun, Plan};
use crate::model::time::nanos;
use crate::outcome::{ScenarioOutcome, ScenarioStatus};

/// How often each scenario runs.
#[derive(Clone, Copy)]
pub enum Soak {
    Times(u64),
    For(Duration),
}

impl LiveRun {
    pub fn run_scenario(&mut self, plan: &Plan, soak: Soak) -> ScenarioOutcome {
        let scenario = plan.scenario();
        let mut result = ScenarioOutcome {
            name: scenario.name.clone(),
            title: scenario.title.clone(),
            about: scenario.about.clone(),
            status: ScenarioStatus::Ignored,
            reason: plan.obstacle.as_ref().map(|obstacle| obstacle.brief.clone()),
            runs: 0,
            failures: 0,
            duration_ns: 0,
        };
        if plan.obstacle.is_some() {
            return result;
        }
        let started = Instant::now();
        loop {
            let needs = &plan.rehearsal.forecast.needs;
            let ending = self.run(&mut ScenarioCase::new(&plan.name, scenario, needs));
            if !ending.has_run {
                if result.runs == 0 {
                    result.status = ending.status;
                    result.reason = ending.reason.map(|why| format!("not run: {why}"));
                }
                break;
            }
            result.runs += 1;
            if ending.status == ScenarioStatus::Failed {
                result.failures += 1;
            }
            if gravity(ending.status) > gravity(result.status) {
                result.status = ending.status;
                result.reason = ending.reason;
            }
            let is_done = match soak {
                Soak::Times(times) => result.runs >= times,
                Soak::For(duration) => started.elapsed() >= duration,
            };
            if is_done {
                break;
            }
        }
        result.duration_ns = nanos(started.elapsed()).unsigned_abs();
        result
    }
}

fn gravity(status: ScenarioStatus) -> u8 {
    match status {
        ScenarioStatus::Ignored => 0,
        ScenarioStatus::Passed => 1,
        ScenarioStatus::Inconclusive => 2,
        ScenarioStatus::Failed => 3,
    }
}
