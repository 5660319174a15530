//! The device of a live run, and what may be done to it.

use std::sync::Arc;

use jiff::civil::Date;

use crate::model::effect::Effects;
use crate::model::endpoint::Endpoint;
use crate::outcome::{Level, Validity};
use crate::spec::{Profile, Requirement, RequirementId, Spec};

#[derive(Clone)]
pub struct Target {
    pub spec: Arc<Spec>,
    pub endpoint: Endpoint,
    pub allowed: Effects,
    /// It is a simulator that belongs to this run alone.
    pub is_private: bool,
    /// It is `wiregauge serve`, which has nothing to move and answers only what was recorded.
    pub is_playback: bool,
    pub fatal: Fatal,
    /// A case that fails does not keep the next from changing the machine.
    pub keep_going: bool,
}

/// The requirements whose breach fails the run, and so ends all but reading.
#[derive(Clone)]
pub struct Fatal {
    /// Both are by requirement.
    is_fatal: Vec<bool>,
    is_waived: Vec<bool>,
}

impl Fatal {
    /// Those of `least` level and above that no valid waiver excuses.
    pub fn new(spec: &Spec, profile: &Profile, least: Level, today: Date) -> Fatal {
        let is_waived = |requirement: &Requirement| {
            profile.waivers.iter().any(|waiver| {
                waiver.names(&spec.name, &requirement.id)
                    && waiver.validity(profile.firmware.as_deref(), today) == Validity::Valid
            })
        };
        let is_fatal = |requirement: &Requirement| {
            (requirement.level == Level::Must || least == Level::Should) && !is_waived(requirement)
        };
        Fatal {
            is_fatal: spec.requirements.iter().map(is_fatal).collect(),
            is_waived: spec.requirements.iter().map(is_waived).collect(),
        }
    }

    pub fn contains(&self, requirement: RequirementId) -> bool {
        self.is_fatal[requirement.0]
    }

    pub fn is_waived(&self, requirement: RequirementId) -> bool {
        self.is_waived[requirement.0]
    }
}
