//! The keys for `replay` and `serve`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Map;
use crate::spec::source::Text;
use crate::spec::yaml::Texts;

/// How a recording is cut, played again and compared.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReplaySyntax {
    /// What gives later messages their meaning, such as units and handles.
    #[serde(default)]
    pub setup: Map<SetupSyntax>,
    /// What `extract --redact` replaces.
    #[serde(default)]
    pub private: Vec<PrivateSyntax>,
    /// The device takes several connections at once, so each recorded one gets its own.
    #[serde(default)]
    pub several_connections: bool,
    /// How to tell the device's traffic from that of others on the same connection.
    pub address: Option<AddressSyntax>,
    /// Fields that the host fills anew from their defaults, and that are never compared.
    #[serde(default)]
    pub fresh: Texts,
    /// Fields whose values the device assigns in a reply and the host uses in later requests.
    #[serde(default)]
    pub assigned: Texts,
    /// Fields of replies that are not compared.
    #[serde(default)]
    pub volatile: Vec<VolatileSyntax>,
    /// By field: how far two numbers may differ.
    #[serde(default)]
    pub tolerances: Map<Text>,
    /// Measured values, which differ a little from one run to the next.
    #[serde(default)]
    pub measured: Vec<MeasuredSyntax>,
    /// Fields that hold words for people. A change in them is a warning.
    #[serde(default)]
    pub wording: Texts,
    /// What the host watches before it acts: requests that it repeats, or messages that come unasked.
    #[serde(default)]
    pub polls: Vec<PollSyntax>,
    /// Values that change by themselves, and that a host may read again and again until they do.
    #[serde(default)]
    pub loops: Vec<LoopSyntax>,
    /// Fields of unasked messages that must take the values that they took in the recording, and no others.
    #[serde(default)]
    pub compared: Texts,
    /// Counters of unasked messages that must get as far as they did in the recording.
    #[serde(default)]
    pub reaches: Texts,
    /// Requests that are answered once the moves before them have ended. An error to one is a move's.
    #[serde(default)]
    pub waits_for_move: Texts,
    /// How long to wait for a reply that has no budget. Unless given, ten minutes.
    pub unbudgeted_wait: Option<Text>,
    /// For `serve`: a reply's field, and the request's field that it repeats.
    #[serde(default)]
    pub echo: Map<Text>,
    /// For `serve`: the earlier messages that a reply depends on.
    #[serde(default)]
    pub depends: Vec<DependsSyntax>,
}

impl ReplaySyntax {
    /// Adds what an including file says.
    pub fn add(&mut self, new: ReplaySyntax) {
        self.setup.extend(new.setup);
        self.private.extend(new.private);
        self.several_connections |= new.several_connections;
        self.address = new.address.or(self.address.take());
        self.fresh.0.extend(new.fresh.0);
        self.assigned.0.extend(new.assigned.0);
        self.volatile.extend(new.volatile);
        self.tolerances.extend(new.tolerances);
        self.measured.extend(new.measured);
        self.wording.0.extend(new.wording.0);
        self.polls.extend(new.polls);
        self.loops.extend(new.loops);
        self.compared.0.extend(new.compared.0);
        self.reaches.0.extend(new.reaches.0);
        self.waits_for_move.0.extend(new.waits_for_move.0);
        self.unbudgeted_wait = new.unbudgeted_wait.or(self.unbudgeted_wait.take());
        self.echo.extend(new.echo);
        self.depends.extend(new.depends);
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetupSyntax {
    /// What a trace without it lacks, such as `the units (G20 or G21)`.
    pub about: Text,
    /// The messages that make it. For a reply, its request belongs to it.
    pub on: Texts,
    pub when: Option<Text>,
    /// There is one for each value of these.
    #[serde(default)]
    pub each: Texts,
    /// The messages that end it.
    #[serde(default)]
    pub until: Texts,
    /// It is lost when its connection ends.
    #[serde(default)]
    pub per_connection: bool,
    /// The host's messages that are not replayed without it.
    #[serde(default)]
    pub needed_by: Vec<NeedSyntax>,
    /// A regular expression, for lines that may also move. A cut keeps only its matches, or their groups.
    pub only: Option<Text>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NeedSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    /// Which one they need, in the order of the setup's own `each`.
    #[serde(default)]
    pub each: Texts,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PrivateSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    /// The fields of these messages themselves. With none, the pattern applies to all their bytes.
    #[serde(default)]
    pub fields: Texts,
    /// A regular expression. Only its matches are private, or their groups if it has any.
    pub pattern: Option<Text>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AddressSyntax {
    /// The fields of the host's messages that name whom they are for.
    pub fields: Texts,
    /// The messages that may be for the device. All others are left out.
    pub on: Texts,
    pub when: Option<Text>,
    /// Of several addresses, the device's is the one that gets most of these.
    #[serde(default)]
    pub told_by: Texts,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct VolatileSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    /// The fields of their replies that are not compared.
    #[serde(default)]
    pub fields: Texts,
    /// What a replay's list of what it did not compare calls them.
    pub about: Option<Text>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MeasuredSyntax {
    /// Requests, for their replies; or an unasked message, for where a job ends.
    pub on: Texts,
    pub when: Option<Text>,
    pub fields: Texts,
    /// How far two values may differ.
    pub within: Text,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PollSyntax {
    pub on: Texts,
    pub when: Option<Text>,
    /// Only a message with the same values of these waits for it.
    #[serde(default)]
    pub each: Texts,
    /// For an unasked message: the fields that say what the host waits for.
    #[serde(default)]
    pub fields: Texts,
    /// A value that is `volatile` is waited for only where the recorded host acted as soon as it changed.
    #[serde(default)]
    pub on_change: bool,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LoopSyntax {
    /// The replies that hold the value.
    pub on: Texts,
    pub when: Option<Text>,
    /// What the host looks at, such as whether a number is above 0.
    pub value: Text,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DependsSyntax {
    pub on: Texts,
    /// The latest of these must be the same as in the recording.
    #[serde(default)]
    pub changed_by: Texts,
    /// Only those with the same values of these count.
    #[serde(default)]
    pub each: Texts,
}
