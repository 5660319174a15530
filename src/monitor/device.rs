//! What is remembered of one device, over all conversations with it.

use super::Tally;
use super::follow_ups::Waits;
use super::state::{Owner, Past, State};
use super::statistics::Samples;
use crate::spec::Spec;

pub struct Device {
    pub state: State,
    /// Where a connection means nothing, what is awaited may come on any.
    pub(super) waits: Waits,
    /// By the spec's `statistics`.
    pub(super) samples: Vec<Samples>,
}

impl Device {
    pub fn new(spec: &Spec, past: Past) -> Device {
        Device {
            state: State::new(spec, Owner::Device, past),
            waits: Waits::default(),
            samples: spec.statistics.iter().map(Samples::new).collect(),
        }
    }

    pub fn note_clock_step(&mut self) {
        self.state.forget(|| "forgotten when the capture's clock jumped".to_owned());
        self.waits.clear();
    }

    /// Judges what can be judged only once all of its traffic has been seen.
    pub fn conclude(self, spec: &Spec, tally: &mut Tally) {
        for (statistic, samples) in spec.statistics.iter().zip(self.samples) {
            samples.conclude(spec, statistic, tally);
        }
    }
}
