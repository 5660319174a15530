//! The keys that say how bytes travel, become frames, and pair up.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::spec::source::Text;
use crate::spec::yaml::Texts;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TransportSyntax {
    /// The usual TCP port.
    pub port: Option<u16>,
    /// The usual path of an HTTP service.
    pub path: Option<Text>,
    /// The protocol also runs over a serial line.
    pub serial: Option<bool>,
    /// The device may drop a connection when the same computer opens another.
    pub one_connection_per_host: Option<bool>,
    pub datagrams: Option<DatagramsSyntax>,
}

/// UDP from the device to the host, beside the TCP connection.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DatagramsSyntax {
    /// The host's UDP port, where it is known.
    pub port: Option<Text>,
    /// Otherwise the TCP port plus this.
    pub port_offset: u16,
}

/// How the stream is cut into frames: by one of `delimiter`, `length` and `http`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FramingSyntax {
    /// What ends a frame.
    pub delimiter: Option<Text>,
    /// Bytes that end a frame too, and break a `framing` check.
    pub also_ends: Option<Text>,
    /// Bytes that are skipped between frames, and break a `filler` check.
    pub filler: Option<Text>,
    /// Bytes from the host that are a frame by themselves, with no delimiter.
    pub single_bytes: Option<Text>,
    /// The host's Telnet options count as filler.
    #[serde(default)]
    pub telnet: bool,
    /// Closing the connection ends the last frame.
    #[serde(default)]
    pub last_may_be_open: bool,
    pub length: Option<LengthSyntax>,
    /// How a frame starts, to find one after a gap: hex bytes, ranges such as `01-09`, `??` and `??*16`.
    pub signature: Option<Text>,
    /// HTTP/1.1.
    #[serde(default)]
    pub http: bool,
}

/// The field that gives a frame's length.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LengthSyntax {
    pub offset: u16,
    /// u1, u2 or u4.
    #[serde(rename = "type")]
    pub ty: Text,
    /// The bytes of the frame that the field does not count.
    pub extra: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Endian {
    Le,
    Be,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PairingSyntax {
    /// The fields that a reply shares with its request, each as `FIELD` or
    /// `REQUEST_FIELD = REPLY_FIELD`. Without any, replies come in order.
    #[serde(default)]
    pub key: Texts,
    /// Requests are carried out in turn, so the budget for a last reply starts when its turn comes.
    #[serde(default)]
    pub queued: bool,
    /// A new request ends the wait for the reply to the one before.
    #[serde(default)]
    pub one_at_a_time: bool,
    /// A request for which this holds may get any reply, or none.
    pub excused: Option<Text>,
}

/// Replies that come before a request's last.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EarlyRepliesSyntax {
    pub replies: Texts,
    /// The time budget for each, from the request or the reply before.
    pub within: Option<Text>,
}
