//! Compiled requirements, and everything else that a message sets off.

use std::time::Duration;

use crate::expr::{
    Env, Expr, FieldId, KindSet, Message, Node, Reading, StateRef, Stored, Template,
};
use crate::model::event::Side;
use crate::outcome::{Level, Origin};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RequirementId(pub usize);

#[derive(Clone, Debug)]
pub struct Requirement {
    pub id: String,
    pub about: String,
    pub level: Level,
    pub side: Side,
    pub source: String,
    pub origin: Origin,
    pub checks: Vec<Check>,
    /// The messages that its checks are limited to.
    pub on: Option<KindSet>,
    /// The budget of a `first` or `interval` check.
    pub within: Option<Duration>,
    /// The likely cause when one of its checks fails.
    pub hint: Option<String>,
}

impl Requirement {
    /// Only a live test can exercise it.
    pub fn is_live(&self) -> bool {
        !self.checks.is_empty()
            && self.checks.iter().all(|check| matches!(check, Check::Scenario | Check::Live))
    }
}

/// What the engine checks by itself, and a requirement puts its name to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// The stream divides into frames.
    Framing,
    /// Nothing stands between frames.
    Filler,
    /// Each frame is a well-formed message.
    Message,
    /// A reply is one that its request allows.
    Reply,
    /// Each request gets a reply.
    Answered,
    /// Each reply has a request.
    Solicited,
    /// Each reply comes within its request's budget.
    Deadline,
    /// A periodic message starts in time.
    First,
    /// A periodic message keeps coming.
    Interval,
    /// Steps that name no requirement succeed.
    Scenario,
    /// The steps that name this requirement succeed.
    Live,
}

impl Check {
    pub const ALL: [(&str, Check); 11] = [
        ("framing", Check::Framing),
        ("filler", Check::Filler),
        ("message", Check::Message),
        ("reply", Check::Reply),
        ("answered", Check::Answered),
        ("solicited", Check::Solicited),
        ("deadline", Check::Deadline),
        ("first", Check::First),
        ("interval", Check::Interval),
        ("scenario", Check::Scenario),
        ("live", Check::Live),
    ];
}

#[derive(Clone, Debug)]
pub struct Assertion {
    pub condition: Expr,
    /// The condition as written.
    pub text: String,
    pub readings: Vec<Reading>,
    pub expected: Option<Template>,
    pub hint: Option<Template>,
}

#[derive(Clone, Debug)]
pub struct Assignment {
    pub variable: StateRef,
    pub key: Vec<Node>,
    pub value: Expr,
    pub readings: Vec<Reading>,
}

/// Something to do when a message is seen, a reply is paired or the host closes.
#[derive(Clone, Debug)]
pub struct Reaction {
    pub on: KindSet,
    pub when: Option<Expr>,
    /// `when` as written, and the values that it reads.
    pub when_text: String,
    pub when_readings: Vec<Reading>,
    pub kind: ReactionKind,
}

impl Reaction {
    /// The parameters' values keep it from ever applying.
    pub fn is_off(&self) -> bool {
        self.when.as_ref().and_then(Expr::constant) == Some(&Stored::Bool(false))
    }

    /// None, unless it is an update.
    pub fn assignments(&self) -> &[Assignment] {
        match &self.kind {
            ReactionKind::Update(update) => &update.assignments,
            _ => &[],
        }
    }
}

#[derive(Clone, Debug)]
pub enum ReactionKind {
    /// `sender` limits a rule on a message that either side may send.
    Assert {
        requirement: RequirementId,
        assertion: Assertion,
        sender: Option<Side>,
    },
    /// These three name one of the spec's `follow_ups`.
    StartWait {
        follow_up: usize,
        keep: Vec<Expr>,
    },
    EndWait {
        follow_up: usize,
        until: Option<Expr>,
    },
    CallOff {
        follow_up: usize,
    },
    Remark(Template),
    Plot {
        series: usize,
        value: Expr,
    },
    Update(Update),
}

#[derive(Clone, Debug)]
pub struct Update {
    pub assignments: Vec<Assignment>,
    /// Only the first so many set state that something reads.
    pub needed: usize,
}

/// Some requests, and some fields of their replies.
#[derive(Clone, Debug)]
pub struct Selection {
    pub on: KindSet,
    pub when: Option<Expr>,
    pub fields: Vec<FieldId>,
}

impl Selection {
    pub fn selects(&self, request: &Message, env: &Env<'_>) -> bool {
        self.on.holds(request) && self.when.as_ref().is_none_or(|when| when.holds(env))
    }
}
