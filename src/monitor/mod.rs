//! Judges one conversation against one spec. It takes bytes and times, and does no I/O.

mod budgets;
mod conversation;
mod deadlines;
mod evidence;
mod exchange;
mod holes;
mod lapses;
mod line;
mod loose;
mod network;
mod pairing;
mod react;
mod stream;
mod tally;
mod trace;
mod udp;
mod updates;

use std::sync::Arc;

use bumpalo::Bump;

pub use conversation::Conversation;
pub use evidence::{Complaint, offending_values};
pub use holes::Holes;
use lapses::{Losses, Stalls};
pub use line::LineTrouble;
pub use tally::Tally;
pub use trace::{Query, Ruling, Trace};
pub use updates::Changes;

use crate::expr::{Env, Message, Store};
use crate::model::event::Place;
use crate::model::time::Time;
use crate::outcome::{Finding, Health};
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
    pub queries: Vec<Query>,
    pub arena: Bump,
    /// Messages whose buffers can be used again.
    spare: Vec<Arc<Message>>,
    changes: Changes,
}

impl Shared {
    /// For other conversations of the same source, which are judged apart from these.
    pub fn of_same_source(&self) -> Shared {
        let (stalls, losses) = (self.stalls.clone(), self.losses.clone());
        Shared { source: self.source.clone(), stalls, losses, ..Shared::default() }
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
    pub device_state: &'a mut Store,
    pub tally: &'a mut Tally,
    pub shared: &'a mut Shared,
    pub time: Time,
    pub place: Place,
}

impl Monitor<'_> {
    #[inline]
    fn env(&self) -> Env<'_> {
        self.conversation.env(self.device_state, &self.shared.arena)
    }

    /// After anything that may have changed the state unseen.
    fn forget_state(&mut self) {
        self.conversation.state.forget();
        self.device_state.forget();
        self.trace(Trace::Forgot);
    }
}
