//! Compiled scenarios and cleanup.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Assertion, RequirementId};
use crate::expr::{Expr, FieldId, KindId, KindSet, Template, Type};

#[derive(Clone, Debug)]
pub struct Scenario {
    pub name: String,
    pub title: Option<String>,
    pub about: String,
    /// Why the profile does not let it run.
    pub lacks: Option<Lack>,
    pub steps: Vec<Step>,
    pub cleanup: Vec<Step>,
    pub variables: Vec<(String, Type)>,
}

/// What `--explore` draws from. All its steps share their variables.
#[derive(Debug, Default)]
pub struct Repertoire {
    pub first: Option<Choice>,
    /// By action: one choice for each combination of its values.
    pub actions: Vec<Vec<Choice>>,
    pub last: Option<Choice>,
    pub variables: Vec<(String, Type)>,
    /// The parameters that an action needs and that have no value. Those actions are left out.
    pub missing: Vec<String>,
}

#[derive(Debug)]
pub struct Choice {
    /// The step as a scenario would have it.
    pub yaml: String,
    /// Its condition says when it is legal.
    pub step: Step,
}

#[derive(Clone, Debug)]
pub enum Lack {
    /// Its `needs`, as written, which the profile says is not so.
    Equipment(String),
    /// The parameters that it reads and that have no value.
    Values(Vec<String>),
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Lack::Equipment(needs) => write!(f, "needs {needs}, which the profile says is not so"),
            Lack::Values(names) => write!(f, "needs {} in the profile", names.join(", ")),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Cleanup {
    pub undo: Template,
    pub after: KindSet,
    pub each: Option<Expr>,
    pub before: Vec<Step>,
    pub unless: KindSet,
    pub when: Option<Expr>,
    pub steps: Vec<Step>,
    pub read_back: Vec<Step>,
    pub trace_may_leave: bool,
    pub variables: Vec<(String, Type)>,
    /// The parameters that it needs and that have no value.
    pub missing: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub condition: Option<Expr>,
    pub action: Action,
    pub afterwards: Afterwards,
    pub requirement: RequirementId,
    /// What to tell the operator, instead of a finding, if the step does not succeed.
    pub advice: Option<Template>,
}

#[derive(Clone, Debug)]
pub enum Action {
    Send {
        payload: Payload,
        piece_size: Option<Expr>,
        expect: Option<KindSet>,
        within: Option<Expr>,
        manner: Manner,
    },
    /// Each step is a `Send`.
    Together(Vec<Step>),
    Await {
        request: KindSet,
        expect: Option<KindSet>,
        within: Option<Expr>,
    },
    Receive {
        kinds: KindSet,
        until: Option<Expr>,
        within: Expr,
    },
    Stream(Expr),
    For {
        variable: usize,
        list: Expr,
        steps: Vec<Step>,
    },
    Poll {
        steps: Vec<Step>,
        until: Expr,
        every: Option<Expr>,
        within: Expr,
        otherwise: Otherwise,
    },
    Group(Vec<Step>),
    Wait(Expr),
    Reconnect,
    Say(Template),
    Inconclusive(Template),
}

/// What is unusual about a message that a step sends.
#[derive(Clone, Debug, Default)]
pub struct Manner {
    pub piece_pause: Option<Expr>,
    /// The alarms that it may provoke.
    pub tolerate: KindSet,
    /// The host's requirements that it breaks on purpose.
    pub breaks: Vec<RequirementId>,
    pub no_wait: bool,
}

#[derive(Clone, Debug)]
pub enum Payload {
    Message { kind: KindId, values: Vec<(FieldId, Expr)> },
    Raw(Expr),
}

#[derive(Clone, Debug)]
pub struct Afterwards {
    pub assertion: Option<Assertion>,
    pub keep: Vec<(usize, Expr)>,
}

/// What it means when a poll runs out of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Otherwise {
    #[default]
    Fail,
    Inconclusive,
    Continue,
}

impl Step {
    /// The actions of these steps and of all steps within them.
    pub fn actions(steps: &[Step]) -> Vec<&Action> {
        let with_inner = steps.iter().flat_map(|step| {
            let inner = match &step.action {
                Action::For { steps, .. }
                | Action::Poll { steps, .. }
                | Action::Group(steps)
                | Action::Together(steps) => Step::actions(steps),
                _ => Vec::new(),
            };
            std::iter::once(&step.action).chain(inner)
        });
        with_inner.collect()
    }
}
