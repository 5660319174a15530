//! Decides, before anything is sent, which scenarios can run.

use std::sync::Arc;

use super::case::ScenarioCase;
use super::{Ending, LiveRun, Rehearsal};
use crate::model::effect::{Effect, Effects};
use crate::outcome::NotRunCause;
use crate::spec::{Lack, Scenario, Spec};

/// A scenario, and what it would do.
pub struct Plan {
    /// As the test runner lists it: `SPEC::SCENARIO`.
    pub name: String,
    spec: Arc<Spec>,
    index: usize,
    pub rehearsal: Rehearsal,
    pub obstacle: Option<Obstacle>,
}

/// Why a scenario is left out, and what would let it run.
#[derive(Clone)]
pub struct Obstacle {
    pub cause: NotRunCause,
    /// In one short line.
    pub brief: String,
    pub whole: String,
}

impl Obstacle {
    pub fn new(cause: NotRunCause, why: String) -> Obstacle {
        Obstacle { cause, brief: why.clone(), whole: why }
    }
}

impl Plan {
    pub fn new(spec: &Arc<Spec>, index: usize, allowed: Effects) -> Plan {
        let scenario = &spec.scenarios[index];
        let rehearsal = Rehearsal::of_scenario(spec, scenario);
        let obstacle = obstacle(scenario, &rehearsal, allowed);
        Plan { name: spec.test_name(scenario), spec: Arc::clone(spec), index, rehearsal, obstacle }
    }

    pub fn run(&self, run: &mut LiveRun) -> Ending {
        run.run(&mut ScenarioCase::new(&self.name, self.scenario(), &self.rehearsal.forecast.needs))
    }

    pub fn scenario(&self) -> &Scenario {
        &self.spec.scenarios[self.index]
    }
}

fn obstacle(scenario: &Scenario, rehearsal: &Rehearsal, allowed: Effects) -> Option<Obstacle> {
    let needed = rehearsal.forecast.needs.effects;
    let is_allowed = needed.without(allowed) == Effects::READ_ONLY;
    let permission = match &rehearsal.misreading {
        Some(misreading) if !allowed.contains(Effect::Motion) => misreading.clone(),
        _ => format!("needs --allow {needed}"),
    };
    let Some(lack) = &scenario.lacks else {
        let (cause, brief) = (NotRunCause::NotAllowed, permission.clone());
        return (!is_allowed).then_some(Obstacle { cause, brief, whole: permission });
    };
    let (cause, brief) = match lack {
        Lack::Equipment(_) => (NotRunCause::DoesNotApply, lack.to_string()),
        Lack::Values(names) => match &names[..] {
            [first, _, _, ..] => {
                let brief = format!("needs {first} and {} more in the profile", names.len() - 1);
                (NotRunCause::LacksSetting, brief)
            }
            _ => (NotRunCause::LacksSetting, lack.to_string()),
        },
    };
    Some(if is_allowed {
        Obstacle { cause, brief, whole: lack.to_string() }
    } else {
        let whole = format!("{permission}; {lack}");
        match cause {
            NotRunCause::DoesNotApply => Obstacle { cause, brief, whole },
            _ => Obstacle { cause: NotRunCause::NotAllowed, brief: permission, whole },
        }
    })
}
