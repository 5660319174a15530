//! Decides which packets belong to the wanted links.

use etherparse::IpNumber;
use rustc_hash::FxHashSet;

use crate::capture::file::Packet;
use crate::capture::network::ip::{Envelope, IpPacket};
use crate::capture::network::link::{self, Framing, RTAC_SERIAL};
use crate::capture::network::{Route, rtac};
use crate::model::event::Transport;

pub struct Selection<'a> {
    keep: &'a dyn Fn(&Transport) -> bool,
    /// The wanted packets that were fragmented, each with its second, as IP ids are used again.
    fragmented: FxHashSet<(Envelope, i64)>,
}

impl<'a> Selection<'a> {
    pub fn new(keep: &'a dyn Fn(&Transport) -> bool) -> Self {
        Selection { keep, fragmented: FxHashSet::default() }
    }

    /// Must see every packet first: only the first fragment has ports, and it may come last.
    pub fn learn(&mut self, packet: &Packet) {
        if let Some(ip) = ip_in(packet)
            && ip.fragment.is_some_and(|fragment| fragment.offset == 0)
            && self.keeps_ports(&ip)
        {
            self.fragmented.insert((ip.envelope, second_of(packet)));
        }
    }

    pub fn keeps(&self, packet: &Packet) -> bool {
        match ip_in(packet) {
            Some(ip) if ip.fragment.is_some_and(|fragment| fragment.offset > 0) => (-1..=1)
                .any(|off| self.fragmented.contains(&(ip.envelope, second_of(packet) + off))),
            Some(ip) => self.keeps_ports(&ip),
            None => {
                packet.interface.link_type == RTAC_SERIAL
                    && (self.keep)(&rtac::transport(packet.interface))
            }
        }
    }

    fn keeps_ports(&self, ip: &IpPacket) -> bool {
        let mut ip = *ip;
        // The first fragment of a tunnel's packet is wanted for what it carries.
        while let Some(Ok(inner)) = link::inside(&ip) {
            ip = inner;
        }
        let Some(ports) = ip.ports() else { return false };
        let (a, b) = Route::new(&ip.envelope, ports).sockets();
        match ip.envelope.protocol {
            IpNumber::TCP => {
                [(a, b), (b, a)].iter().any(|&(a, b)| (self.keep)(&Transport::Tcp { a, b }))
            }
            IpNumber::UDP => (self.keep)(&Transport::Udp { a, b }),
            _ => false,
        }
    }
}

fn ip_in<'a>(packet: &Packet<'a>) -> Option<IpPacket<'a>> {
    let framing = Framing::of(packet.interface.link_type)?;
    let mut ip = framing.ip_packet(packet.data, packet.cut()).ok()?;
    while ip.fragment.is_none()
        && let Some(inner) = link::inside(&ip)
    {
        ip = inner.ok()?;
    }
    Some(ip)
}

fn second_of(packet: &Packet) -> i64 {
    packet.time().unwrap_or_default().0 / 1_000_000_000
}
