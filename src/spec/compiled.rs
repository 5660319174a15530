//! A compiled spec: what the engine needs, with parameters filled in and names turned into indexes.

use std::sync::Arc;

use super::overlap::Overlap;
use super::params::Param;
use super::source::SourceFile;
use super::vocabulary::Vocabulary;
use super::{
    Check, Cleanup, Datagrams, Endian, FollowUp, Framing, Kind, Pacing, Reaction, ReactionKind,
    ReplayRules, Requirement, RequirementId, Scenario, StateVariable, Statistic, Unreachable,
};
use crate::expr::{KindId, KindSet, Message, StateRef};
use crate::model::endpoint::{Carrier, Endpoint};
use crate::model::event::Side;
use crate::model::sides::BySide;
use crate::outcome::FileDigest;

#[derive(Debug)]
pub struct Spec {
    pub name: String,
    pub title: String,
    pub document: String,
    pub notice: Option<String>,
    pub proxy_notice: Option<String>,
    pub unreachable: Unreachable,
    pub(super) files: Vec<Arc<SourceFile>>,
    pub(super) overlap: Overlap,
    pub params: Vec<Param>,
    pub(super) vocabulary: Vocabulary,
    /// The usual TCP port.
    pub port: Option<u16>,
    /// The usual HTTP path.
    pub path: Option<String>,
    pub serial: bool,
    /// Requests and replies travel as datagrams.
    pub udp: bool,
    /// The device may drop a connection when the same computer opens another.
    pub one_connection_per_host: bool,
    pub datagrams: Option<Datagrams>,
    pub framing: BySide<Framing>,
    pub endian: Endian,
    pub field_names: Vec<String>,
    pub kinds: Vec<Kind>,
    /// The messages that extend no other.
    pub roots: Vec<KindId>,
    pub has_requests: bool,
    pub pairing: super::PairingRules,
    pub recognise: KindSet,
    pub resembles: KindSet,
    pub state: Vec<StateVariable>,
    pub requirements: Vec<Requirement>,
    /// By side, by check, and by kind of message after a first entry for frames of no kind.
    pub(super) checks: [Vec<Vec<Option<RequirementId>>>; 2],
    /// The requirement that the user has asked to have explained.
    pub explained: Option<RequirementId>,
    pub follow_ups: Vec<FollowUp>,
    pub statistics: Vec<Statistic>,
    pub reactions: Vec<Reaction>,
    /// The updates are the reactions from this index on.
    pub first_update: usize,
    /// By kind: the reactions to a message.
    pub on_message: Vec<Vec<usize>>,
    /// By kind of request: the reactions to its reply.
    pub on_reply: Vec<Vec<usize>>,
    pub on_closed: Vec<usize>,
    /// Names and units.
    pub plots: Vec<(String, String)>,
    /// Some condition calls `starts_frame`.
    pub tracks_frame_starts: bool,
    pub pacing: Option<Pacing>,
    pub safety: super::Safety,
    pub cleanup: Vec<Cleanup>,
    pub scenarios: Vec<Scenario>,
    pub repertoire: super::Repertoire,
    pub replay: ReplayRules,
}

impl Spec {
    /// The spec in this text, for the tests of any module.
    #[cfg(test)]
    pub fn inline(text: &str) -> Arc<Spec> {
        let (profile, purpose) = (super::Profile::default(), super::Purpose::LiveTest);
        super::Definition::from_text(text)
            .and_then(|definition| definition.compile(&profile, purpose))
            .unwrap_or_else(|error| panic!("{error}"))
    }

    #[inline]
    pub fn kind(&self, id: KindId) -> &Kind {
        &self.kinds[id.0]
    }

    #[inline]
    pub fn kind_of(&self, message: &Message) -> Option<&Kind> {
        message.kind.map(|id| self.kind(id))
    }

    pub fn kind_ids(&self) -> impl Iterator<Item = KindId> + use<> {
        (0..self.kinds.len()).map(KindId)
    }

    /// As the test runner lists a scenario.
    pub fn test_name(&self, scenario: &Scenario) -> String {
        format!("{}::{}", self.name, scenario.name)
    }

    /// A kind, and then the kinds that it extends.
    pub fn lineage(&self, id: KindId) -> impl Iterator<Item = &Kind> {
        std::iter::successors(Some(self.kind(id)), |kind| {
            kind.parent.map(|parent| self.kind(parent))
        })
    }

    /// The requirement that one of the engine's checks counts under, for a side and a kind of message.
    #[inline]
    pub fn requirement_for(
        &self,
        side: Side,
        check: Check,
        kind: Option<KindId>,
    ) -> Option<RequirementId> {
        self.checks[side as usize][check as usize][kind.map_or(0, |kind| kind.0 + 1)]
    }

    /// Every `StateRef` is made from one of the spec's variables.
    pub fn state_at(&self, at: StateRef) -> &StateVariable {
        let position = self.state.iter().position(|variable| variable.at == at);
        &self.state[position.unwrap_or_default()]
    }

    /// The requirement that a rule belongs to.
    #[inline]
    pub fn requirement_of(&self, reaction: &Reaction) -> Option<RequirementId> {
        match reaction.kind {
            ReactionKind::Assert { requirement, .. } => Some(requirement),
            ReactionKind::StartWait { follow_up, .. } => {
                Some(self.follow_ups[follow_up].requirement)
            }
            _ => None,
        }
    }

    /// As in "MP or MM". A special case goes by the name of what it extends, if that is among them.
    pub fn labels_of(&self, kinds: &KindSet) -> String {
        let mut labels = Vec::new();
        for kind in kinds.iter().map(|id| self.kind(id)) {
            let is_general = kind.parent.is_none_or(|parent| !kinds.contains(parent));
            if is_general && !labels.contains(&kind.label()) {
                labels.push(kind.label());
            }
        }
        labels.join(" or ")
    }

    /// What to call the periodic message of a `first` or `interval` requirement: its most specific case.
    pub fn periodic_name(&self, requirement: &Requirement) -> &str {
        let kinds = requirement.on.iter().flat_map(KindSet::iter);
        kinds.last().map_or("message", |kind| &self.kind(kind).name)
    }

    /// An address as this protocol uses it. The error is a sentence.
    pub fn endpoint(&self, given: &Endpoint) -> Result<Endpoint, String> {
        let carrier = if self.udp { Carrier::Udp } else { Carrier::Tcp };
        given.over(carrier).map_err(|problem| format!("{} {problem}", self.name))
    }

    pub fn digests(&self) -> Vec<FileDigest> {
        self.files.iter().rev().map(|file| file.digest()).collect()
    }
}
