//! The keys that say how bytes travel, become frames, and pair up.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Map;
use crate::model::event::Side;
use crate::spec::Algorithm;
use crate::spec::source::Text;
use crate::spec::yaml::Texts;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TransportSyntax {
    /// The usual TCP or UDP port.
    pub port: Option<u16>,
    /// The usual path of an HTTP service.
    pub path: Option<Text>,
    /// The protocol also runs over a serial line.
    pub serial: Option<bool>,
    /// Requests and replies travel as UDP datagrams, and not over TCP.
    pub udp: Option<bool>,
    /// The device may drop a connection when the same computer opens another.
    pub one_connection_per_host: Option<bool>,
    pub datagrams: Option<DatagramsSyntax>,
}

impl TransportSyntax {
    pub fn names_a_network(&self) -> bool {
        self.port.is_some() || self.datagrams.is_some() || self.udp == Some(true)
    }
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

/// How the stream is cut into frames: by one of `delimiter`, `length`, `size`, `datagram` and `http`.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FramingSyntax {
    /// What ends a frame.
    pub delimiter: Option<Text>,
    /// Bytes that each end a frame just as well.
    pub other_delimiters: Option<Text>,
    /// Bytes that end a frame too, and break a `framing` check.
    pub also_ends: Option<Text>,
    /// Bytes that are skipped between frames, and break a `filler` check.
    pub filler: Option<Text>,
    /// How the frames start whose text may hold the bytes of `also_ends`.
    #[serde(default)]
    pub multiline: Texts,
    /// Bytes that are a frame by themselves. They are the host's, unless they stand under `device`.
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
    /// A frame's size, as an expression of its first `bytes`. 0 leaves it to the checksum.
    pub size: Option<Text>,
    /// The most bytes that the protocol allows in a frame.
    pub max_size: Option<u32>,
    /// Each UDP datagram is one frame.
    #[serde(default)]
    pub datagram: bool,
    /// What every frame starts with.
    pub start: Option<Text>,
    /// What every frame ends with, after its delimiter and checksum.
    pub trailer: Option<Text>,
    /// Bytes of a message, and the two bytes that are sent for each.
    #[serde(default)]
    pub escapes: Map<Text>,
    pub checksum: Option<ChecksumSyntax>,
    /// Keys that hold only for what the host sends.
    pub host: Option<Box<FramingSyntax>>,
    /// Keys that hold only for what the device sends.
    pub device: Option<Box<FramingSyntax>>,
}

impl FramingSyntax {
    /// The keys of one side, and the common ones that it does not replace.
    pub fn for_side(&self, side: Side) -> FramingSyntax {
        let mut common = self.clone();
        let own = match side {
            Side::Host => common.host.take(),
            Side::Device => {
                common.single_bytes = None;
                common.telnet = false;
                common.device.take()
            }
        };
        let own = *own.unwrap_or_default();
        FramingSyntax {
            delimiter: own.delimiter.or(common.delimiter),
            other_delimiters: own.other_delimiters.or(common.other_delimiters),
            also_ends: own.also_ends.or(common.also_ends),
            multiline: if own.multiline.is_empty() { common.multiline } else { own.multiline },
            filler: own.filler.or(common.filler),
            single_bytes: own.single_bytes.or(common.single_bytes),
            telnet: own.telnet || common.telnet,
            last_may_be_open: own.last_may_be_open || common.last_may_be_open,
            length: own.length.or(common.length),
            signature: own.signature.or(common.signature),
            http: common.http,
            size: own.size.or(common.size),
            max_size: own.max_size.or(common.max_size),
            datagram: own.datagram || common.datagram,
            start: own.start.or(common.start),
            trailer: own.trailer.or(common.trailer),
            escapes: if own.escapes.is_empty() { common.escapes } else { own.escapes },
            checksum: own.checksum.or(common.checksum),
            host: None,
            device: None,
        }
    }

    /// Whether it has a number of several bytes whose order it does not give.
    pub fn needs_endian(&self) -> bool {
        Side::BOTH.into_iter().map(|side| self.for_side(side)).any(|own| {
            let is_wide = |name: &Text| Algorithm::named(name).is_some_and(|it| it.size > 1);
            own.length.is_some_and(|length| ["u2", "u4"].contains(&&*length.ty))
                || own.checksum.is_some_and(|it| {
                    it.endian.is_none() && it.written == Written::Binary && is_wide(&it.algorithm)
                })
        })
    }
}

/// A checksum over each frame's message. It is checked when reading, and filled in when sending.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChecksumSyntax {
    /// Such as crc-16/modbus, xor or sum-8.
    pub algorithm: Text,
    #[serde(default)]
    pub place: ChecksumPlace,
    #[serde(default)]
    pub written: Written,
    /// Unless given, the spec's.
    pub endian: Option<Endian>,
    /// What stands before it.
    pub prefix: Option<Text>,
    /// A frame without the prefix has no checksum, and that is no fault.
    #[serde(default)]
    pub optional: bool,
    /// What it covers beside the message.
    #[serde(default)]
    pub covers: Vec<Covered>,
    /// How many of the first bytes it leaves out.
    #[serde(default)]
    pub skip: u16,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ChecksumPlace {
    #[default]
    AfterMessage,
    AfterDelimiter,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Written {
    #[default]
    Binary,
    Hex,
    Decimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Covered {
    Start,
    Delimiter,
    /// The bytes count as they are sent, with their escapes.
    Escapes,
}

/// The field that gives a frame's length.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LengthSyntax {
    pub offset: u16,
    /// u1, u2 or u4, perhaps with le or be after it.
    #[serde(rename = "type")]
    pub ty: Text,
    /// The bytes of the frame that the field does not count.
    #[serde(default)]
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
    /// Fields, written as in `key`, that tell the clients on one connection apart.
    #[serde(default)]
    pub client: Texts,
    /// Requests are carried out in turn, so their budgets start when their turn comes.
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

/// The bytes that a field counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Counted {
    /// Those after it.
    Rest,
    /// Also itself and those before it.
    All,
}
