//! From a link-layer frame to its IP packet, and out of the tunnels that remote mirror ports use.

use etherparse::IpNumber;

use super::ip::{IpPacket, Payload, number};
use crate::model::event::Unread;

pub const ETHERNET: u16 = 1;
pub const RTAC_SERIAL: u16 = 250;

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const VLAN_TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
pub const HSR: u16 = 0x892f;
const PPPOE_SESSION: u16 = 0x8864;
const MPLS: u16 = 0x8847;
const MACSEC: u16 = 0x88e5;
const BRIDGED_ETHERNET: u16 = 0x6558;
const ERSPAN_1_OR_2: u16 = 0x88be;
const ERSPAN_3: u16 = 0x22eb;

/// IANA's port, and the one that Linux has kept from before it.
const VXLAN_PORTS: [u16; 2] = [4789, 8472];
const TZSP_PORT: u16 = 37008;
const UDP_HEADER: usize = 8;

/// How a link type wraps its packets.
#[derive(Clone, Copy)]
pub enum Framing {
    /// A header of `length` bytes that has an EtherType at `type_at`.
    Typed { type_at: usize, length: usize },
    /// A header of `length` bytes, after which IP's own version field tells enough.
    Bare { length: usize },
}

const ETHERNET_FRAMING: Framing = Framing::Typed { type_at: 12, length: 14 };

impl Framing {
    #[inline]
    pub fn of(link_type: u16) -> Option<Framing> {
        Some(match link_type {
            ETHERNET => ETHERNET_FRAMING,
            113 => Framing::Typed { type_at: 14, length: 16 }, // Linux SLL
            276 => Framing::Typed { type_at: 0, length: 20 },  // Linux SLL2
            0 | 108 => Framing::Bare { length: 4 },            // NULL and LOOP
            12 | 14 | 101 | 228 | 229 => Framing::Bare { length: 0 }, // raw IP
            _ => return None,
        })
    }

    /// The IP packet in `frame`, from whose end the capture cut `cut` bytes.
    #[inline]
    pub fn ip_packet(self, frame: &[u8], cut: usize) -> Result<IpPacket<'_>, Unread> {
        match self {
            Framing::Bare { length } => IpPacket::parse(after(frame, length)?, cut),
            Framing::Typed { type_at, length } => {
                of_ether_type(field(frame, type_at)?, after(frame, length)?, cut)
            }
        }
    }
}

#[inline]
fn after(bytes: &[u8], header: usize) -> Result<&[u8], Unread> {
    bytes.get(header..).ok_or(Unread::Malformed)
}

#[inline]
fn field(bytes: &[u8], at: usize) -> Result<u16, Unread> {
    number(bytes, at).ok_or(Unread::Malformed)
}

#[inline]
fn of_ether_type(mut kind: u16, mut rest: &[u8], cut: usize) -> Result<IpPacket<'_>, Unread> {
    loop {
        let tag_length = match kind {
            IPV4 | IPV6 => return IpPacket::parse(rest, cut),
            _ if VLAN_TAGS.contains(&kind) => 4,
            HSR => 6,
            PPPOE_SESSION | MPLS | MACSEC => return Err(Unread::Tunnel),
            _ => return Err(Unread::NoTransport),
        };
        // Each of these tags ends with the type of what follows.
        kind = field(rest, tag_length - 2)?;
        rest = after(rest, tag_length)?;
    }
}

/// Whether a packet of this protocol can lead to TCP or UDP.
#[inline]
pub fn check_protocol(protocol: IpNumber) -> Result<(), Unread> {
    match protocol {
        IpNumber::TCP | IpNumber::UDP | IpNumber::GRE | IpNumber::IPV4 | IpNumber::IPV6 => Ok(()),
        IpNumber::ENCAPSULATING_SECURITY_PAYLOAD | IpNumber::AUTHENTICATION_HEADER => {
            Err(Unread::Tunnel)
        }
        _ => Err(Unread::NoTransport),
    }
}

/// The packet inside a whole packet, or `None` when that is no tunnel's.
#[inline]
pub fn inside<'a>(outer: &IpPacket<'a>) -> Option<Result<IpPacket<'a>, Unread>> {
    let payload = outer.payload;
    match outer.envelope.protocol {
        IpNumber::UDP => {
            let frame = match outer.ports()?.1 {
                port if VXLAN_PORTS.contains(&port) => vxlan(payload.captured.get(UDP_HEADER..)?)?,
                TZSP_PORT => tzsp(payload.captured.get(UDP_HEADER..)?)?,
                _ => return None,
            };
            Some(ETHERNET_FRAMING.ip_packet(frame, payload.missing()))
        }
        IpNumber::GRE => Some(gre(payload)),
        IpNumber::IPV4 | IpNumber::IPV6 => {
            Some(IpPacket::parse(payload.captured, payload.missing()))
        }
        _ => None,
    }
}

fn vxlan(datagram: &[u8]) -> Option<&[u8]> {
    const HAS_NETWORK_ID: u8 = 0x08;
    match datagram {
        [flags, _, _, _, _, _, _, 0, frame @ ..] if flags & HAS_NETWORK_ID != 0 => Some(frame),
        _ => None,
    }
}

fn tzsp(datagram: &[u8]) -> Option<&[u8]> {
    const PADDING: u8 = 0;
    const END: u8 = 1;
    // Version 1, a packet that was received or sent, and Ethernet.
    let [1, 0 | 1, 0, 1, tags @ ..] = datagram else { return None };
    let mut tags = tags;
    loop {
        tags = match tags {
            [END, frame @ ..] => return Some(frame),
            [PADDING, rest @ ..] => rest,
            [_, length, rest @ ..] => rest.get(usize::from(*length)..)?,
            _ => return None,
        };
    }
}

fn gre(payload: Payload<'_>) -> Result<IpPacket<'_>, Unread> {
    const CHECKSUM: u16 = 0x8000;
    const KEY: u16 = 0x2000;
    const SEQUENCE: u16 = 0x1000;
    const ROUTING_OR_VERSION: u16 = 0x4007;
    let (flags, kind) = (field(payload.captured, 0)?, field(payload.captured, 2)?);
    if flags & ROUTING_OR_VERSION != 0 {
        return Err(Unread::Tunnel);
    }
    let options = (flags & (CHECKSUM | KEY | SEQUENCE)).count_ones() as usize;
    let rest = after(payload.captured, 4 + 4 * options)?;
    let frame = match kind {
        IPV4 | IPV6 => return IpPacket::parse(rest, payload.missing()),
        BRIDGED_ETHERNET => rest,
        // Type I has no header of its own, and is told by its lack of a sequence number.
        ERSPAN_1_OR_2 if flags & SEQUENCE == 0 => rest,
        ERSPAN_1_OR_2 => after(rest, 8)?,
        ERSPAN_3 => return erspan_3(rest, payload.missing()),
        _ => return Err(Unread::Tunnel),
    };
    ETHERNET_FRAMING.ip_packet(frame, payload.missing())
}

fn erspan_3(header: &[u8], cut: usize) -> Result<IpPacket<'_>, Unread> {
    const HAS_SUBHEADER: u16 = 0x0001;
    let flags = field(header, 10)?;
    let frame = after(header, if flags & HAS_SUBHEADER == 0 { 12 } else { 20 })?;
    let frame_type = flags >> 10 & 0x1f;
    match frame_type {
        0 => ETHERNET_FRAMING.ip_packet(frame, cut),
        2 => IpPacket::parse(frame, cut),
        _ => Err(Unread::Tunnel),
    }
}
