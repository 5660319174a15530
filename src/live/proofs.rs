//! Which of a spec's proofs a run has given.

use super::Needs;
use crate::spec::{Per, Proof, Spec};

#[derive(Clone, PartialEq)]
enum Standing {
    Untried,
    Given,
    /// It holds only for the case at hand.
    GivenOnce,
    /// It is not tried again, since a machine in use can seem idle for a moment.
    Failed,
}

pub struct Proofs(Vec<Standing>);

impl Proofs {
    pub fn new(spec: &Spec) -> Proofs {
        Proofs(vec![Standing::Untried; spec.safety.proofs.len()])
    }

    /// With other settings, a spec may need other proofs. Those that it shares keep their standing.
    pub fn carried_over(&self, from: &Spec, to: &Spec) -> Proofs {
        let standing = |proof: &Proof| {
            let name = &proof.scenario.name;
            let index = from.safety.proofs.iter().position(|old| old.scenario.name == *name);
            index.map_or(Standing::Untried, |index| self.0[index].clone())
        };
        Proofs(to.safety.proofs.iter().map(standing).collect())
    }

    /// A case has ended.
    pub fn lapse(&mut self, spec: &Spec) {
        for (standing, proof) in self.0.iter_mut().zip(&spec.safety.proofs) {
            let is_per_case = *standing == Standing::Given && proof.per == Per::Scenario;
            if is_per_case || *standing == Standing::GivenOnce {
                *standing = Standing::Untried;
            }
        }
    }

    /// The first proof that guards any of this and has not been given.
    pub fn next<'s>(&self, spec: &'s Spec, needs: &Needs) -> Option<(usize, &'s Proof)> {
        spec.safety.proofs.iter().enumerate().find(|(index, proof)| {
            !matches!(self.0[*index], Standing::Given | Standing::GivenOnce)
                && proof.guards.covers(needs.effects, &needs.kinds)
        })
    }

    pub fn lacking<'s>(&self, spec: &'s Spec, needs: &Needs) -> Option<&'s str> {
        self.next(spec, needs).map(|(_, proof)| proof.scenario.name.as_str())
    }

    pub fn has_failed(&self, index: usize) -> bool {
        self.0[index] == Standing::Failed
    }

    pub fn give(&mut self, index: usize) {
        self.0[index] = Standing::Given;
    }

    pub fn limit_to_case(&mut self, index: usize) {
        self.0[index] = Standing::GivenOnce;
    }

    pub fn fail(&mut self, index: usize) {
        self.0[index] = Standing::Failed;
    }
}
