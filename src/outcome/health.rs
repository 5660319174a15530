//! How the network and the capture fared. None of it is held against a device.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A file can have as many reasons as interfaces. Past this many, the rest are counted together.
const MAX_REASONS: usize = 12;

/// The counts of TCP are those of the conversations that were judged.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Health {
    /// TCP segments that were sent again.
    pub retransmissions: u64,
    pub resets_by_host: u64,
    pub resets_by_device: u64,
    /// Resets that the receiver's TCP drops, so that the connection went on.
    pub resets_ignored: u64,
    /// Times that the host had no room to receive.
    pub windows_closed_by_host: u64,
    pub windows_closed_by_device: u64,
    /// Packets that the capture tool says it dropped.
    pub dropped_packets: u64,
    /// Frames that the capture marks as damaged, as by a wrong CRC.
    pub damaged_frames: u64,
    /// Conversations whose source has no running clock, so that their timing was not exercised.
    pub untimed_conversations: u64,
    /// Recordings whose file stops without a clean end, as after a kill or a power cut.
    pub recordings_unfinished: u64,
    /// How many packets were not read, by the reason.
    pub unread_packets: BTreeMap<String, u64>,
    /// How many conversations carry another built-in protocol than the one named, by its name.
    pub other_protocols: BTreeMap<String, u64>,
}

impl Health {
    pub fn add_unread(&mut self, reason: &str, packets: u64) {
        let has_room = self.unread_packets.len() < MAX_REASONS;
        let is_known = self.unread_packets.contains_key(reason);
        let reason = if has_room || is_known { reason } else { "other reasons" };
        *self.unread_packets.entry(reason.to_owned()).or_default() += packets;
    }

    pub fn merge(&mut self, other: Health) {
        self.retransmissions += other.retransmissions;
        self.resets_by_host += other.resets_by_host;
        self.resets_by_device += other.resets_by_device;
        self.resets_ignored += other.resets_ignored;
        self.windows_closed_by_host += other.windows_closed_by_host;
        self.windows_closed_by_device += other.windows_closed_by_device;
        self.dropped_packets = self.dropped_packets.saturating_add(other.dropped_packets);
        self.damaged_frames += other.damaged_frames;
        self.untimed_conversations += other.untimed_conversations;
        self.recordings_unfinished += other.recordings_unfinished;
        for (reason, packets) in other.unread_packets {
            self.add_unread(&reason, packets);
        }
        for (name, conversations) in other.other_protocols {
            *self.other_protocols.entry(name).or_default() += conversations;
        }
    }
}
