//! Events: the one thing that captures, serial logs, live runs and the proxy produce.

use std::fmt;
use std::net::SocketAddr;
use std::ops::{Index, IndexMut};
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::time::Time;
use super::transit::Transit;

/// Whatever consumes events: the judge, a recorder, a test.
pub trait EventSink {
    fn event(&mut self, event: &Event<'_>);

    fn notice(&mut self, notice: &Notice);
}

/// Something that happened on one link.
///
/// Events come in causal order: a reply follows its request, and a gap comes before whatever the
/// missing bytes caused, on any link. Their times are those of the source and may jitter backwards.
#[derive(Clone, Debug, PartialEq)]
pub struct Event<'a> {
    pub time: Time,
    pub place: Place,
    pub link: LinkId,
    /// The end that sent the bytes, lost them or closed. For `Opened` it is `End::A`.
    pub from: End,
    pub kind: EventKind<'a>,
}

impl Event<'_> {
    /// Another event at the same time and place, from the same end.
    #[inline]
    pub fn with<'k>(&self, kind: EventKind<'k>) -> Event<'k> {
        Event { time: self.time, place: self.place, link: self.link, from: self.from, kind }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum EventKind<'a> {
    /// The first event of every link.
    Opened(&'a Link),
    /// The next bytes of a stream, or one whole datagram.
    Bytes(&'a [u8]),
    /// Bytes, or a datagram, that were sent and are not in the evidence.
    Gap(Gap),
    /// How this end's bytes fared on their way. Only timing depends on it.
    Transit(Transit),
    /// This end sends no more (TCP's FIN). The other end may go on.
    Closed,
    /// This end aborted the connection (TCP's RST).
    Reset,
    /// The last event of every link, after which its id is free. It says nothing about the peers:
    /// the link had closed, or the source ended or stopped following it.
    Retired,
}

/// Names a link between its `Opened` and its `Retired`. Ids are small and reused, so they index a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LinkId(pub usize);

/// One TCP connection, one UDP flow or one serial line.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub transport: Transport,
    /// The link is seen from its very beginning. Then, for TCP, `End::A` is the end that connected.
    pub from_start: bool,
    /// How finely the source records time, or `None` when it records none.
    pub resolution: Option<Duration>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Transport {
    Tcp {
        a: SocketAddr,
        b: SocketAddr,
    },
    /// A capture has a link for each direction, on which `End::A` sends. In a live run both ends do.
    Udp {
        a: SocketAddr,
        b: SocketAddr,
    },
    /// `End::A` is what the log calls sent (TX, written, `>`), and `End::B` received.
    Serial {
        name: String,
    },
}

/// An end of a link. Which of them is the host is for the judge to work out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    A,
    B,
}

impl Transport {
    /// The ports of `End::A` and `End::B`.
    pub fn ports(&self) -> Option<ByEnd<u16>> {
        let (Transport::Tcp { a, b } | Transport::Udp { a, b }) = self else { return None };
        Some(ByEnd { a: a.port(), b: b.port() })
    }
}

impl End {
    pub const BOTH: [End; 2] = [End::A, End::B];

    pub fn other(self) -> End {
        match self {
            End::A => End::B,
            End::B => End::A,
        }
    }
}

/// One value for each end of a link.
#[derive(Clone, Copy, Debug, Default)]
pub struct ByEnd<T> {
    pub a: T,
    pub b: T,
}

impl<T> Index<End> for ByEnd<T> {
    type Output = T;

    #[inline]
    fn index(&self, end: End) -> &T {
        match end {
            End::A => &self.a,
            End::B => &self.b,
        }
    }
}

impl<T> IndexMut<End> for ByEnd<T> {
    #[inline]
    fn index_mut(&mut self, end: End) -> &mut T {
        match end {
            End::A => &mut self.a,
            End::B => &mut self.b,
        }
    }
}

/// The controller, or what talks to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    Host,
    Device,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Host, Side::Device];

    pub fn other(self) -> Side {
        match self {
            Side::Host => Side::Device,
            Side::Device => Side::Host,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Side::Host => "host",
            Side::Device => "device",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub cause: GapCause,
    /// How many bytes are missing, where the source can tell.
    pub length: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GapCause {
    /// A segment or fragment was sent, as its neighbours or its acknowledgement show, but not captured.
    LostSegment,
    /// Only the other direction of the connection was captured.
    OneDirection,
    /// The capture kept only the start of the packet.
    CutPacket,
    /// The serial log shows only the start of a long buffer.
    CutBuffer,
    /// The serial port reported lost data, or a framing or parity error.
    LineError,
    /// More data waited out of order, or for the recorder's disk, than is held.
    Overflow,
}

/// Where in its source an event stands, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Place {
    /// Wireshark's frame number.
    Frame(u64),
    /// The line of a serial log.
    Line(u64),
    /// The position among the events of a live run that is not being recorded.
    Event(u64),
}

impl Place {
    pub fn number(self) -> u64 {
        let (Place::Frame(number) | Place::Line(number) | Place::Event(number)) = self;
        number
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Place::Frame(number) => format!("frame {number}"),
            Place::Line(number) => format!("line {number}"),
            Place::Event(number) => format!("event {number}"),
        })
    }
}

/// Something that concerns the source as a whole.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// The source is one of wiregauge's own recordings. It comes before any event.
    Recording(RecordingInfo),
    /// The observer was held up from `from` to `to`, so it cannot vouch for when things happened then.
    Stalled { from: Time, to: Time },
    /// The source's clock stepped back: intervals across this point are unknown.
    ClockStepped,
    /// Part of the source could not be read, as when a file ends inside a packet.
    Damaged { place: Place, what: String },
    /// The source says that it lacks packets: between two times, or from some time before.
    Lost { how: Loss, place: Place, packets: u64, during: Option<(Time, Time)> },
    /// So many packets of the source were passed over.
    Unread { why: Unread, packets: u64 },
    /// Something befell a recording while it was made.
    Mishap { place: Place, time: Time, what: Mishap },
    /// The next file of a rotated recording begins; places count from 1 again.
    NextFile(String),
    /// Nothing else has happened up to this time. The proxy and live runs say so, to show timeouts at once.
    Tick(Time),
}

/// Recordings store these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Loss {
    /// The capture tool could not keep up.
    Dropped,
    /// A frame arrived damaged, and it cannot be told whose it was.
    Damaged,
}

/// Why packets were passed over.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unread {
    /// No reader knows the interface's link type.
    LinkType { number: u16 },
    /// They carry neither TCP nor UDP, as ARP and ICMP do not.
    NoTransport,
    /// They are inside a tunnel that is encrypted or not known.
    Tunnel,
    /// A header is impossible or cut short.
    Malformed,
    /// The capture marks them as damaged.
    Damaged,
    /// They are serial data whose event code names no direction.
    NoDirection { event: u8 },
}

/// What a recording lacks, or could not prevent. Recordings store these names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mishap {
    /// A client came, and the device could not be reached.
    Unreachable { cause: String },
    /// A serial port went away.
    Unplugged { port: String },
    /// It came back, and was opened again.
    Reopened { port: String },
    /// The file could not be written any further.
    Unwritable { cause: String },
    /// The file stops without the mark that a clean end leaves.
    Unfinished,
}

/// What a recording says about itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RecordingInfo {
    pub spec: String,
    pub target: String,
    /// The device's TCP port in the recorded packets.
    pub device_port: Option<u16>,
    /// The device was one of wiregauge's simulators.
    pub simulator: bool,
    /// Its private values are stand-ins.
    pub redacted: bool,
    pub tool_version: String,
    pub note: Option<String>,
}
