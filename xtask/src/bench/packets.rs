//! Reads small captures of IPv4 over Ethernet, and repeats them into large ones.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::net::Ipv4Addr;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use etherparse::{SlicedPacket, TcpHeader, TransportSlice};
use pcap_file::pcap::{PcapPacket, PcapReader, PcapWriter};

/// Where the source and the destination address stand in a frame.
const ADDRESSES: [usize; 2] = [26, 30];
const PAUSE: Duration = Duration::from_millis(10);

pub struct Packet {
    pub time: Duration,
    /// The host is whoever sent the capture's first packet.
    pub from_host: bool,
    /// `None` for UDP.
    pub tcp: Option<TcpHeader>,
    frame: Vec<u8>,
    transport_at: usize,
    payload: Range<usize>,
}

impl Packet {
    pub fn payload(&self) -> &[u8] {
        &self.frame[self.payload.clone()]
    }

    /// In a pcap file, with its record's header.
    pub fn size(&self) -> u64 {
        16 + self.frame.len() as u64
    }

    fn host_port(&self) -> Option<u16> {
        self.tcp
            .as_ref()
            .map(|tcp| if self.from_host { tcp.source_port } else { tcp.destination_port })
    }
}

pub fn read(path: &Path) -> Result<Vec<Packet>> {
    let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    let (mut reader, mut packets, mut device_port) = (PcapReader::new(file)?, Vec::new(), None);
    while let Some(record) = reader.next_packet().transpose()? {
        let frame = record.data();
        let (tcp, whole, payload) = match SlicedPacket::from_ethernet(frame)?.transport {
            Some(TransportSlice::Tcp(tcp)) => (Some(tcp.to_header()), tcp.slice(), tcp.payload()),
            Some(TransportSlice::Udp(udp)) => (None, udp.slice(), udp.payload()),
            _ => continue,
        };
        let port = tcp.as_ref().map(|tcp| tcp.destination_port);
        let offset = |part: &[u8]| part.as_ptr().addr() - frame.as_ptr().addr();
        device_port = device_port.or(port);
        packets.push(Packet {
            time: record.timestamp(),
            from_host: port.is_some() && port == device_port,
            tcp,
            frame: frame.to_vec(),
            transport_at: offset(whole),
            payload: offset(payload)..offset(payload) + payload.len(),
        });
    }
    Ok(packets)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Again and again, later and between other addresses.
    Repeated,
    /// The same, but no connection is ever closed.
    Unclosed,
    /// All of it on one connection.
    OneConversation,
}

/// Writes at least `size` bytes.
pub fn repeat(packets: &[Packet], shape: Shape, size: u64, path: &Path) -> Result<()> {
    let [first, .., last] = packets else { bail!("the capture is too short to repeat") };
    let period = last.time - first.time + PAUSE;
    let mut closing = HashSet::new();
    let kept = packets.iter().filter(|packet| {
        closing
            .extend(packet.tcp.as_ref().filter(|tcp| tcp.fin || tcp.rst).and(packet.host_port()));
        shape == Shape::Repeated || packet.host_port().is_none_or(|port| !closing.contains(&port))
    });
    let kept: Vec<&Packet> = kept.collect();
    let mut writer = PcapWriter::new(BufWriter::new(File::create(path)?))?;
    // By direction: the next sequence number of the one conversation.
    let (mut written, mut round, mut next) = (0, 0, [0_u32; 2]);
    while written < size {
        for packet in &kept {
            let mut frame = packet.frame.clone();
            match (shape, packet.tcp.clone(), first.host_port()) {
                (Shape::OneConversation, Some(tcp), Some(port)) => {
                    let (own, peer) =
                        (usize::from(packet.from_host), usize::from(!packet.from_host));
                    if tcp.syn && next[own] > 0 {
                        continue;
                    }
                    let numbers = [next[own], next[peer]].map(u32::to_be_bytes).concat();
                    let header = &mut frame[packet.transport_at..];
                    header[2 * peer..][..2].copy_from_slice(&port.to_be_bytes());
                    header[4..12].copy_from_slice(&numbers);
                    next[own] =
                        next[own].wrapping_add(packet.payload.len() as u32 + u32::from(tcp.syn));
                }
                (Shape::OneConversation, ..) => {}
                _ => {
                    let network = Ipv4Addr::from_bits((10 << 24) + (round << 8)).octets();
                    ADDRESSES
                        .iter()
                        .for_each(|at| frame[*at..][..3].copy_from_slice(&network[..3]));
                }
            }
            let record = PcapPacket::new(packet.time + period * round, frame.len() as u32, frame)?;
            written += writer.write_packet(&record)? as u64;
        }
        round += 1;
    }
    Ok(writer.into_inner().flush()?)
}
