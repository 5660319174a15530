//! Runs a case as often as was asked, and sums up how it went.

use std::time::{Duration, Instant};

use super::Ending;
use crate::model::time::nanos;
use crate::outcome::{ScenarioOutcome, ScenarioStatus};

/// How often each case runs.
#[derive(Clone, Copy)]
pub enum Soak {
    Times(u64),
    For(Duration),
}

impl Soak {
    /// Adds the runs to a result that has none yet.
    pub fn repeat(self, result: &mut ScenarioOutcome, mut run_once: impl FnMut() -> Ending) {
        let started = Instant::now();
        loop {
            let ending = run_once();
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
            let is_done = match self {
                Soak::Times(times) => result.runs >= times,
                Soak::For(duration) => started.elapsed() >= duration,
            };
            if is_done {
                break;
            }
        }
        result.duration_ns = nanos(started.elapsed()).unsigned_abs();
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
