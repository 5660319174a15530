//! What a judge found, ready to be merged with other captures' and made into an outcome.

use std::sync::Arc;

use super::desk::Desk;
use super::source::Source;
use crate::model::event::Side;
use crate::monitor::{Holes, Tally};
use crate::outcome::{Health, Mode, Outcome};
use crate::spec::Spec;

pub struct Judgement {
    pub(super) specs: Vec<Arc<Spec>>,
    /// By spec.
    pub(super) tallies: Vec<Tally>,
    pub holes: Holes,
    /// Where no command succeeded. That is a hole only in traffic that others have made.
    fruitless: Holes,
    health: Health,
    pub(super) other_conversations: u64,
    pub(super) from_simulator: bool,
}

impl Judgement {
    /// Puts together what the desks of one source found, in the order of the source.
    pub(super) fn gather(
        specs: Vec<Arc<Spec>>,
        mut first: Desk,
        others: Vec<Desk>,
        mut source: Source,
        other_conversations: u64,
    ) -> Judgement {
        first.conclude();
        let (mut tallies, mut health) = (first.tallies, std::mem::take(&mut source.health));
        let mut all_holes = std::mem::take(&mut source.holes.0);
        all_holes.extend(first.shared.holes.0);
        health.merge(first.shared.health);
        for mut desk in others {
            desk.conclude();
            for (tally, other) in tallies.iter_mut().zip(desk.tallies) {
                tally.interleave(other, |name, place| source.position(name, Some(place)));
            }
            all_holes.extend(desk.shared.holes.0);
            health.merge(desk.shared.health);
        }
        all_holes.sort_by_key(|hole| source.position(&hole.source, hole.place));
        let (mut holes, mut fruitless) = (Holes::default(), Holes::default());
        for hole in all_holes {
            holes.push(hole);
        }
        for (spec, tally) in specs.iter().zip(&mut tallies) {
            tally.excuse_silences(source.lost_at_some_time);
            if tally.fruitless > 0 && tally.succeeded == 0 {
                let what =
                    format!("no {} command succeeded, so nothing was seen to work", spec.name);
                let advice = "Clear the device's error or log in, and capture a job that runs.";
                fruitless.add(&what, advice, source.name(), None);
            }
        }
        let from_simulator = source.is_simulator;
        Judgement { specs, tallies, holes, fruitless, health, other_conversations, from_simulator }
    }

    pub fn conversations(&self) -> u64 {
        self.tallies.iter().map(|tally| tally.conversations).sum()
    }

    pub fn other_conversations(&self) -> u64 {
        self.other_conversations
    }

    /// Adds a later capture's, which was judged by the same specs.
    pub fn merge(&mut self, other: Judgement) {
        for (tally, other) in self.tallies.iter_mut().zip(other.tallies) {
            tally.merge(other);
        }
        for hole in other.holes.0 {
            self.holes.push(hole);
        }
        for hole in other.fruitless.0 {
            self.fruitless.push(hole);
        }
        self.health.merge(other.health);
        self.other_conversations += other.other_conversations;
        self.from_simulator |= other.from_simulator;
    }

    /// Of several specs, those that met no traffic are left out.
    pub fn add_to(self, outcome: &mut Outcome) {
        let mode = outcome.mode;
        let is_only_spec = self.specs.len() == 1;
        let met = self
            .specs
            .iter()
            .zip(self.tallies)
            .filter(|(_, tally)| is_only_spec || tally.conversations > 0);
        outcome.specs.extend(met.map(|(spec, tally)| tally.into_outcome(spec, mode)));
        outcome.holes.extend(self.holes.0);
        if outcome.mode == Mode::Check && outcome.judged.includes(Side::Device) {
            outcome.holes.extend(self.fruitless.0);
        }
        outcome.health.merge(self.health);
        outcome.other_conversations += self.other_conversations;
        outcome.bench.simulator |= self.from_simulator;
    }
}
