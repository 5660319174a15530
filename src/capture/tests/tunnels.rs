//! Remote mirror ports and redundant networks wrap frames, and the conversation stays the same.

use etherparse::{IpNumber, PacketBuilder};

use super::*;
use crate::model::event::Unread;

fn in_ip(protocol: IpNumber, header: &[u8], frame: &[u8]) -> Vec<u8> {
    let outer = PacketBuilder::ethernet2([6; 6], [8; 6]).ipv4([10, 9, 0, 1], [10, 9, 0, 2], 64);
    let mut packet = Vec::new();
    outer.write(&mut packet, protocol, &[header, frame].concat()).unwrap();
    packet
}

fn in_udp(port: u16, header: &[u8], frame: &[u8]) -> Vec<u8> {
    let length = (8 + header.len() + frame.len()) as u16;
    let udp = [50_000, port, length, 0].map(u16::to_be_bytes).concat();
    in_ip(IpNumber::UDP, &[&udp, header].concat(), frame)
}

fn wrapped(wrap: impl Fn(&[u8]) -> Vec<u8>) -> Capture {
    let mut capture = dialogue();
    for frame in &mut capture.frames {
        frame.data = wrap(&frame.data);
    }
    capture
}

#[test]
fn erspan_of_each_type_is_read() {
    let type_1 = b"\0\0\x88\xbe".to_vec();
    let type_2 = [&b"\x10\0\x88\xbe\0\0\0\x01\x10"[..], &[0; 7]].concat();
    let type_3 = [&b"\x10\0\x22\xeb\0\0\0\x01\x20"[..], &[0; 11]].concat();
    let with_subheader = [&b"\x10\0\x22\xeb\0\0\0\x01\x20"[..], &[0; 10], &[1], &[0; 8]].concat();
    for header in [type_1, type_2, type_3, with_subheader] {
        check(&wrapped(|frame| in_ip(IpNumber::GRE, &header, frame)), DIALOGUE);
    }
}

#[test]
fn vxlan_and_tzsp_are_read_also_in_fragments() {
    let vxlan = (4789, &b"\x08\0\0\0\0\0\x2a\0"[..]);
    let tzsp_with_tags = (37_008, &b"\x01\0\0\x01\0\x29\x02\0\x3c\x01"[..]);
    for (port, header) in [vxlan, tzsp_with_tags] {
        let mut capture = wrapped(|frame| in_udp(port, header, frame));
        check(&capture, DIALOGUE);
        capture.fragment(5, 32);
        check(&capture, DIALOGUE);
    }
}

#[test]
fn the_twin_of_an_hsr_frame_is_no_retransmission() {
    let mut capture = Capture::default();
    for (frame, count) in dialogue().frames.iter().zip(1..) {
        let tag = [0x892f, 0, count].map(u16::to_be_bytes).concat();
        let tagged = [&frame.data[..12], &tag, &frame.data[12..]].concat();
        capture.push(tagged.clone());
        capture.wait(20);
        capture.push(tagged);
    }
    let log = capture.log();
    assert_eq!(log.story(), DIALOGUE);
    assert_eq!(log.transits, []);
}

#[test]
fn what_is_encrypted_is_counted() {
    let log = wrapped(|frame| in_ip(IpNumber::ENCAPSULATING_SECURITY_PAYLOAD, b"", frame)).log();
    assert_eq!(log.unread, [(Unread::Tunnel, 12)]);
}
