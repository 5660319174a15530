//! Anything that is played against a device: a scenario, a replay, a drawn list of steps.

use super::steps::Variables;
use super::{Needs, Runner, Stop};
use crate::outcome::{Finding, ScenarioStatus};
use crate::spec::{RequirementId, Scenario};

pub trait Case {
    /// As findings cite it, such as `pcdmis::move`.
    fn name(&self) -> &str;

    /// What it may send, which decides the proofs that come first. See [`super::Forecast`].
    fn needs(&self) -> &Needs;

    fn play(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop>;

    /// Runs whatever has happened, once anything has been sent, along with the spec's cleanup.
    fn clean_up(&mut self, _runner: &mut Runner<'_>) -> Result<(), Stop> {
        Ok(())
    }

    /// For a replay that moves: the least and the greatest reach of its moves.
    fn replay_reach(&self) -> Option<[f64; 2]> {
        None
    }

    fn is_replay(&self) -> bool {
        false
    }
}

/// How a case ended, once cleanup has run.
pub struct Ending {
    /// Never `Ignored`.
    pub status: ScenarioStatus,
    /// Why it did not pass.
    pub reason: Option<String>,
    /// False when the interlock, a proof, an interruption or a lost device kept it from starting.
    pub has_run: bool,
    pub stop: Option<Stop>,
    /// The first finding that fails the run.
    pub failure: Option<(RequirementId, Finding)>,
    /// What the profile gives no value to put back.
    pub not_restored: Vec<String>,
}

impl Ending {
    pub fn not_run(why: String) -> Ending {
        Ending {
            status: ScenarioStatus::Inconclusive,
            reason: Some(why),
            has_run: false,
            stop: None,
            failure: None,
            not_restored: Vec::new(),
        }
    }
}

/// One run of a scenario.
pub struct ScenarioCase<'a> {
    name: &'a str,
    scenario: &'a Scenario,
    needs: &'a Needs,
    variables: Variables,
}

impl<'a> ScenarioCase<'a> {
    pub fn new(name: &'a str, scenario: &'a Scenario, needs: &'a Needs) -> ScenarioCase<'a> {
        ScenarioCase { name, scenario, needs, variables: Variables::new(&scenario.variables, None) }
    }
}

impl Case for ScenarioCase<'_> {
    fn name(&self) -> &str {
        self.name
    }

    fn needs(&self) -> &Needs {
        self.needs
    }

    fn play(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        runner.run_steps(&self.scenario.steps, &mut self.variables)
    }

    fn clean_up(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        runner.run_steps(&self.scenario.cleanup, &mut self.variables)
    }
}
