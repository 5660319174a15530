//! Tells an observer of bytes that never became a frame. No rule judges them.

use std::sync::Arc;

use super::{Monitor, Sighting};
use crate::expr::Message;
use crate::model::event::Side;

impl Monitor<'_> {
    /// To be called before the framer gives up the start of a frame.
    pub(super) fn sight_unfinished(&mut self, side: Side) {
        if self.shared.sightings.is_some() {
            let unfinished = self.conversation.framers[side].unfinished().to_vec();
            self.sight_loose(side, &unfinished, "its end never came");
        }
    }

    pub(super) fn sight_loose(&mut self, side: Side, bytes: &[u8], why: &str) {
        if bytes.is_empty() || self.shared.sightings.is_none() {
            return;
        }
        let mut loose = Message::new(side);
        loose.load(bytes);
        (loose.time, loose.place) = self.conversation.last_bytes_at[side];
        loose.timed = self.conversation.resolution().is_some();
        loose.problem = Some(format!("not a frame: {why}"));
        self.shared.sight(Sighting::Loose(Arc::new(loose)));
    }
}
