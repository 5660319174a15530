//! IP packets and their payloads. Checksums are never looked at.

use std::net::{Ipv6Addr, SocketAddr};

use etherparse::{
    IpNumber, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice, Ipv6RawExtHeaderSlice,
};

use crate::model::event::Unread;

#[inline]
pub fn number(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// An IPv6 address, or an IPv4 address mapped to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(u128);

impl Address {
    pub fn with_port(self, port: u16) -> SocketAddr {
        SocketAddr::new(Ipv6Addr::from_bits(self.0).to_canonical(), port)
    }
}

/// Bytes of which the capture may have kept only the start.
#[derive(Clone, Copy)]
pub struct Payload<'a> {
    pub captured: &'a [u8],
    /// As sent. Never less than what was captured.
    pub length: usize,
}

impl<'a> Payload<'a> {
    /// The first `length` bytes of `bytes`, which may be followed by padding or be cut short.
    #[inline]
    pub fn new(bytes: &'a [u8], length: usize) -> Self {
        Payload { captured: &bytes[..length.min(bytes.len())], length }
    }

    #[inline]
    pub fn after(self, header: usize) -> Option<Self> {
        let captured = self.captured.get(header..).unwrap_or_default();
        Some(Payload { captured, length: self.length.checked_sub(header)? })
    }

    #[inline]
    pub fn missing(self) -> usize {
        self.length - self.captured.len()
    }
}

/// What all fragments of one IP packet have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Envelope {
    pub source: Address,
    pub destination: Address,
    pub protocol: IpNumber,
    /// 0 where IPv6 has none.
    pub id: u32,
}

#[derive(Clone, Copy)]
pub struct IpPacket<'a> {
    pub envelope: Envelope,
    pub fragment: Option<Fragment>,
    pub payload: Payload<'a>,
}

#[derive(Clone, Copy)]
pub struct Fragment {
    pub offset: usize,
    pub is_last: bool,
}

impl<'a> IpPacket<'a> {
    /// Reads a packet of either version, from whose end the capture cut `cut` bytes.
    #[inline]
    pub fn parse(packet: &'a [u8], cut: usize) -> Result<Self, Unread> {
        let parsed = match packet.first().map(|byte| byte >> 4) {
            Some(4) => version_4(packet, cut),
            Some(6) => version_6(packet, cut),
            _ => None,
        };
        parsed.ok_or(Unread::Malformed)
    }

    /// The source and destination ports of TCP or UDP.
    #[inline]
    pub fn ports(&self) -> Option<(u16, u16)> {
        let header = self.payload.captured;
        Some((number(header, 0)?, number(header, 2)?))
    }
}

/// Segmentation offload leaves the length 0; then the frame's own length counts.
#[inline]
fn sized(bytes: &[u8], declared: u16, cut: usize) -> Payload<'_> {
    let length = if declared == 0 { bytes.len().saturating_add(cut) } else { declared.into() };
    Payload::new(bytes, length)
}

#[inline]
fn version_4(packet: &[u8], cut: usize) -> Option<IpPacket<'_>> {
    let header = Ipv4HeaderSlice::from_slice(packet).ok()?;
    Some(IpPacket {
        envelope: Envelope {
            source: Address(header.source_addr().to_ipv6_mapped().to_bits()),
            destination: Address(header.destination_addr().to_ipv6_mapped().to_bits()),
            protocol: header.protocol(),
            id: header.identification().into(),
        },
        fragment: header.is_fragmenting_payload().then(|| Fragment {
            offset: usize::from(header.fragments_offset().value()) * 8,
            is_last: !header.more_fragments(),
        }),
        payload: sized(packet, header.total_len(), cut).after(header.slice().len())?,
    })
}

fn version_6(packet: &[u8], cut: usize) -> Option<IpPacket<'_>> {
    let header = Ipv6HeaderSlice::from_slice(packet).ok()?;
    let mut payload = sized(&packet[header.header_len()..], header.payload_length(), cut);
    let (mut protocol, mut id, mut fragment) = (header.next_header(), 0, None);
    while fragment.is_none() {
        let length;
        (protocol, length) = match protocol {
            IpNumber::IPV6_HEADER_HOP_BY_HOP
            | IpNumber::IPV6_ROUTE_HEADER
            | IpNumber::IPV6_DESTINATION_OPTIONS => {
                let extension = Ipv6RawExtHeaderSlice::from_slice(payload.captured).ok()?;
                (extension.next_header(), extension.slice().len())
            }
            IpNumber::IPV6_FRAGMENTATION_HEADER => {
                let extension = Ipv6FragmentHeaderSlice::from_slice(payload.captured).ok()?;
                id = extension.identification();
                fragment = extension.is_fragmenting_payload().then(|| Fragment {
                    offset: usize::from(extension.fragment_offset().value()) * 8,
                    is_last: !extension.more_fragments(),
                });
                (extension.next_header(), extension.slice().len())
            }
            _ => break,
        };
        payload = payload.after(length)?;
    }
    let source = Address(header.source_addr().to_bits());
    let destination = Address(header.destination_addr().to_bits());
    Some(IpPacket { envelope: Envelope { source, destination, protocol, id }, fragment, payload })
}
