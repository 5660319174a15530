//! Judges one conversation against one spec. It takes bytes and times, and does no I/O.

mod budgets;
mod conversation;
mod deadlines;
mod device;
mod evidence;
mod exchange;
mod explain;
mod follow_ups;
mod holes;
mod lapses;
mod line;
mod loose;
mod network;
mod pairing;
mod periods;
mod react;
mod state;
mod statistics;
mod stream;
mod tally;
mod trace;
mod udp;
mod unexercised;

use std::sync::Arc;

use bumpalo::Bump;

pub use conversation::Conversation;
pub use device::Device;
pub use evidence::{Complaint, offending_values};
pub use holes::Holes;
use lapses::{Losses, Stalls};
pub use line::LineTrouble;
use state::{Changes, Doubt};
pub use state::{Owner, Past, State};
pub use tally::{Score, Tally};
pub use trace::{Query, Ruling, Trace};

use crate::expr::{Env, Message};
use crate::model::event::Place;
use crate::model::time::Time;
use crate::outcome::{Finding, Health, ValueRead};
use crate::spec::{RequirementId, Spec};

/// What a monitor saw, for those who follow a run as it goes.
#[derive(Debug)]
pub enum Sighting {
    /// A message, with the request that it answers.
    Message {
        message: Arc<Message>,
        request: Option<Arc<Message>>,
    },
    Finding {
        requirement: RequirementId,
        finding: Box<Finding>,
    },
    /// Bytes that never became a frame.
    Loose(Arc<Message>),
    LineTrouble(LineTrouble),
    /// Only when tracing.
    Trace(Trace),
    /// The next message meets a query.
    Match,
}

/// What all conversations of one source share.
#[derive(Default)]
pub struct Shared {
    /// The capture or scenario that findings cite.
    pub source: String,
    pub stalls: Stalls,
    pub losses: Losses,
    pub holes: Holes,
    pub health: Health,
    /// `None` when nobody follows the run.
    pub sightings: Option<Vec<Sighting>>,
    pub is_tracing: bool,
    pub skips_plots: bool,
    /// State is computed even if no rule reads it, for whoever watches or drives the device.
    pub keeps_all_state: bool,
    pub queries: Vec<Query>,
    pub arena: Bump,
    /// Messages whose buffers can be used again.
    spare: Vec<Arc<Message>>,
    changes: Changes,
    /// The condition and the values of the look that is being taken at the explained requirement.
    looked_at: Option<(String, Vec<ValueRead>)>,
    /// Some looks do not have the words of their message yet.
    has_open_looks: bool,
}

impl Shared {
    /// For other conversations of the same source, which are judged apart from these.
    pub fn of_same_source(&self) -> Shared {
        let (stalls, losses) = (self.stalls.clone(), self.losses.clone());
        let (source, skips_plots) = (self.source.clone(), self.skips_plots);
        Shared { source, skips_plots, stalls, losses, ..Shared::default() }
    }

    fn sight(&mut self, sighting: Sighting) {
        if let Some(sightings) = &mut self.sightings {
            sightings.push(sighting);
        }
    }
}

/// A conversation with all that it needs to take one event.
pub struct Monitor<'a> {
    pub spec: &'a Spec,
    pub conversation: &'a mut Conversation,
    pub device: &'a mut Device,
    pub tally: &'a mut Tally,
    pub shared: &'a mut Shared,
    pub time: Time,
    pub place: Place,
}

impl Monitor<'_> {
    #[inline]
    fn env(&self) -> Env<'_> {
        self.conversation.env(&self.device.state, &self.shared.arena)
    }

    /// After anything that may have changed the state unseen.
    fn forget_state(&mut self, doubt: Doubt) {
        let why = || format!("forgotten at {}, where {}", self.place, doubt.words());
        self.conversation.state.forget(why);
        self.device.state.forget(why);
        self.forget_waits();
        self.trace(Trace::Forgot);
    }

    /// A message that was awaited, or that would end an interval, may have come unseen.
    fn forget_waits(&mut self) {
        self.conversation.waits.clear();
        self.device.waits.clear();
        self.conversation.last_sampled.fill(None);
    }
}
