//! One named test against a device: a scenario, a kept trace or an exploration.

use crate::cli::replay::{ReplayArgs, Replayable};
use crate::live::{Exploration, LiveRun, Needs, Obstacle, Plan, Ranges, Soak};
use crate::model::escape::printable;
use crate::outcome::{Outcome, ScenarioOutcome, ScenarioStatus};

pub enum Test {
    Scenario(Box<Plan>),
    Replay {
        replayable: Box<Replayable>,
        manner: ReplayArgs,
        origin: String,
    },
    Explore(Box<Exploration>),
    /// A trace that cannot be read or may never be sent. That is an error, and the others still run.
    Unfit {
        name: String,
        why: String,
    },
    /// A trace that does not run, and has not been kept in memory.
    LeftOut {
        name: String,
        obstacle: Obstacle,
    },
}

impl Test {
    /// As the test runner lists it.
    pub fn name(&self) -> &str {
        match self {
            Test::Scenario(plan) => &plan.name,
            Test::Replay { replayable, .. } => &replayable.trace.name,
            Test::Explore(exploration) => &exploration.name,
            Test::Unfit { name, .. } | Test::LeftOut { name, .. } => name,
        }
    }

    pub fn obstacle(&self) -> Option<&Obstacle> {
        match self {
            Test::Scenario(plan) => plan.obstacle.as_ref(),
            Test::Explore(exploration) => exploration.obstacle.as_ref(),
            Test::LeftOut { obstacle, .. } => Some(obstacle),
            Test::Replay { .. } | Test::Unfit { .. } => None,
        }
    }

    /// What it may send, if it runs.
    pub fn foresight(&self) -> Option<(&Needs, &Ranges)> {
        let forecast = match self {
            _ if self.obstacle().is_some() => return None,
            Test::Scenario(plan) => &plan.rehearsal.forecast,
            Test::Replay { replayable, .. } => &replayable.survey.course.forecast,
            Test::Explore(exploration) => return Some((&exploration.needs, &exploration.ranges)),
            Test::Unfit { .. } | Test::LeftOut { .. } => return None,
        };
        Some((&forecast.needs, &forecast.ranges))
    }

    /// Its result before it has run.
    pub fn untried(&self) -> ScenarioOutcome {
        let (name, title, about) = match self {
            Test::Scenario(plan) => {
                let scenario = plan.scenario();
                (scenario.name.clone(), scenario.title.clone(), scenario.about.clone())
            }
            Test::Explore(exploration) => (
                "explore".to_owned(),
                Some("Steps in a random order".to_owned()),
                exploration.about(),
            ),
            Test::Replay { origin, .. } => (printable(self.name()), None, printable(origin)),
            Test::Unfit { name, .. } | Test::LeftOut { name, .. } => {
                (printable(name), None, String::new())
            }
        };
        let reason = self.obstacle().map(|obstacle| obstacle.brief.clone());
        let status = ScenarioStatus::Ignored;
        ScenarioOutcome { name, title, about, status, reason, runs: 0, failures: 0, duration_ns: 0 }
    }

    /// What it finds besides the judge's findings goes into `found`.
    pub fn run(&self, run: &mut LiveRun, soak: Soak, found: &mut Outcome) -> ScenarioOutcome {
        let mut result = self.untried();
        match self {
            Test::LeftOut { .. } => {}
            _ if self.obstacle().is_some() => {}
            Test::Scenario(plan) => soak.repeat(&mut result, || plan.run(run)),
            Test::Replay { replayable, manner, .. } => {
                soak.repeat(&mut result, || replayable.play(run, manner, found));
            }
            Test::Explore(exploration) => soak.repeat(&mut result, || {
                let (ending, scenario) = exploration.run(run);
                found.found_scenarios.extend(scenario);
                ending
            }),
            Test::Unfit { name, why } => {
                found.errors.push(printable(&format!("nothing of {name} was sent: {why}")));
                result.status = ScenarioStatus::Inconclusive;
                result.reason = Some(printable(why));
            }
        }
        result
    }
}
