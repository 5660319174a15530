//! What a capture lacks is said, and is held against nobody.

use std::net::SocketAddr;

use super::captured::*;
use super::*;
use crate::capture::testing::{Capture, Conversation, Frame};
use crate::model::event::End::{A, B};

const FLAGS: u16 = 2;
const DROP_COUNT: u16 = 4;
const CRC_ERROR: u32 = 1 << 24;

fn block(kind: u32, words: &[u32], rest: &[u8]) -> Vec<u8> {
    let mut body: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    body.extend(rest);
    let length = (body.len() as u32 + 12).to_le_bytes();
    [&kind.to_le_bytes()[..], &length, &body, &length].concat()
}

fn option(code: u16, value: &[u8]) -> Vec<u8> {
    [&code.to_le_bytes()[..], &(value.len() as u16).to_le_bytes(), value].concat()
}

fn packet(interface: u32, frame: &Frame, options: &[u8]) -> Vec<u8> {
    let (stamp, length) = (frame.time.0 / 1000, frame.data.len() as u32);
    let mut rest = frame.data.clone();
    rest.resize(rest.len().next_multiple_of(4), 0);
    rest.extend(options);
    block(6, &[interface, (stamp >> 32) as u32, stamp as u32, length, length], &rest)
}

/// The frame at `marked` has these options.
fn pcapng(capture: &Capture, marked: usize, options: &[u8]) -> Vec<u8> {
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, !0, !0], b"");
    file.extend(block(1, &[1, 0], b""));
    for (index, frame) in capture.frames.iter().enumerate() {
        file.extend(packet(0, frame, if index == marked { options } else { b"" }));
    }
    file
}

/// A sound MPiec capture that lacks the statuses of some seconds: how many, and the frame after them.
fn with_a_pause() -> (Capture, u64, usize) {
    let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
    let status = Conversation::new(([10, 0, 0, 2], 2000).into(), ([10, 0, 0, 1], 5001).into());
    tcp.connect(&mut capture);
    for _ in 0..12 {
        status.datagram(&mut capture, A, mpiec::idle_status());
        capture.wait(499);
    }
    capture.frames.drain(6..12);
    (capture, 6, 6)
}

#[test]
fn a_pause_is_not_the_devices_while_the_hosts_bytes_do_not_get_through() {
    let judged = |attempts_in_vain| {
        let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
        let status = Conversation::new(([10, 0, 0, 2], 2000).into(), ([10, 0, 0, 1], 5001).into());
        tcp.connect(&mut capture);
        status.datagram(&mut capture, A, mpiec::idle_status());
        tcp.send(&mut capture, A, "G90\r\n");
        tcp.ack(&mut capture, B);
        for _ in 0..attempts_in_vain {
            tcp.clone().send(&mut capture, A, "G21\r\n");
            capture.wait(700);
        }
        tcp.send(&mut capture, A, "G21\r\n");
        tcp.ack(&mut capture, B);
        capture.wait(700 * (4 - attempts_in_vain));
        status.datagram(&mut capture, A, mpiec::idle_status());
        judge_file(&capture.to_pcap(), unnamed())
    };
    assert_inconclusive(&judged(4), "acknowledged");
    assert_fails(&judged(1), "status-interval");
    assert_fails(&judged(0), "status-interval");
}

#[test]
fn dropped_packets_excuse_the_pause_where_they_were_dropped() {
    let (capture, dropped, after) = with_a_pause();
    let judged = |at| {
        judge_file(&pcapng(&capture, at, &option(DROP_COUNT, &dropped.to_le_bytes())), unnamed())
    };
    assert_inconclusive(&judged(after), "dropped");
    assert_eq!(judged(after).health.dropped_packets, dropped);
    assert_fails(&judged(after + 2), "status-interval");
}

#[test]
fn drops_that_are_counted_at_the_end_excuse_a_pause_that_they_could_fill() {
    const DROPPED_BY_INTERFACE: u16 = 5;
    let (capture, dropped, _) = with_a_pause();
    let judged = |count: u64| {
        let statistics = block(5, &[0, 0, 0], &option(DROPPED_BY_INTERFACE, &count.to_le_bytes()));
        judge_file(&[pcapng(&capture, 0, b""), statistics].concat(), unnamed())
    };
    assert_inconclusive(&judged(dropped), "dropped");
    assert_fails(&judged(0), "status-interval");
}

#[test]
fn no_byte_of_a_damaged_frame_is_believed() {
    let damaged = option(FLAGS, &CRC_ERROR.to_le_bytes());
    for is_sent_again in [true, false] {
        let mut job = Job::begun();
        job.send(A, "MS5\r");
        let marked = job.capture.frames.len();
        job.send_in_vain(B, "C?\r", 200);
        job.send(B, "CS\r");
        if !is_sent_again {
            job.capture.drop_last();
        }
        let outcome = judge_file(&pcapng(&job.ended(), marked, &damaged), unnamed());
        assert_eq!(outcome.health.damaged_frames, 1);
        if is_sent_again {
            assert_passes(&outcome);
        } else {
            assert_inconclusive(&outcome, "lacks a segment");
        }
    }
}

#[test]
fn a_clock_that_stands_still_exercises_no_timing() {
    for time in [0, 1_700_000_000_000_000_000] {
        let mut capture = Job::begun().ended();
        for frame in &mut capture.frames {
            frame.time.0 = time;
        }
        let outcome = judge_file(&capture.to_pcap(), unnamed());
        let timing = outcome.specs[0].requirements.iter().find(|it| it.id == "reply-in-time");
        assert_eq!(timing.unwrap().passed, 0);
        assert_eq!(outcome.health.untimed_conversations, 1);
    }
    assert_eq!(Job::begun().outcome().health.untimed_conversations, 0);
}

#[test]
fn packets_that_were_not_read_are_counted_with_the_reason() {
    let capture = Job::begun().ended();
    let mut arp = capture.frames[0].clone();
    arp.data[12..14].copy_from_slice(&[0x08, 0x06]);
    let wireless = block(1, &[105, 0], b"");
    let others = [wireless, packet(1, &arp, b""), packet(1, &arp, b""), packet(0, &arp, b"")];
    let outcome = judge_file(&[pcapng(&capture, 0, b""), others.concat()].concat(), unnamed());
    let unread: Vec<_> = outcome.health.unread_packets.into_iter().collect();
    let reasons = [("neither TCP nor UDP", 1), ("wiregauge does not read link type 105", 2)];
    assert_eq!(unread, reasons.map(|(reason, count)| (reason.to_owned(), count)));
}

#[test]
fn a_capture_in_which_no_command_succeeded_is_no_pass() {
    let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
    tcp.connect(&mut capture);
    tcp.send(&mut capture, A, "CH\r");
    tcp.send(&mut capture, B, "EFNo air\r");
    let outcome = judge_file(&capture.to_pcap(), named(spec("pcdmis"), Some(5000)));
    assert!(outcome.holes.iter().any(|hole| hole.what.contains("no pcdmis command succeeded")));
    assert_ne!(outcome.verdict, Verdict::Pass);
}

#[test]
fn a_port_leaves_other_conversations_alone() {
    let mut capture = Job::begun().ended();
    let mut other = Conversation::new(([10, 0, 0, 1], 40_001).into(), ([10, 0, 0, 3], 6000).into());
    other.connect(&mut capture);
    for (from, text) in [(A, "CH\r"), (B, "CR\r"), (A, "PG\r"), (B, "CS\r")] {
        other.send(&mut capture, from, text);
    }
    let judged = |port| judge_file(&capture.to_pcap(), named(spec("pcdmis"), port));
    assert_eq!(judged(None).verdict, Verdict::Fail);
    assert_passes(&judged(Some(5000)));
    assert_eq!(judged(Some(5000)).other_conversations, 1);
}

#[test]
fn one_chance_frame_does_not_make_a_conversation_ours() {
    let modbus = example("modbus");
    let (request, reply) =
        (b"\0\x01\0\0\0\x06\x01\x03\0\0\0\x01", b"\0\x01\0\0\0\x05\x01\x03\x02\0\x07");
    let conversations = |reply: &[u8]| {
        let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
        tcp.connect(&mut capture);
        tcp.send(&mut capture, A, request);
        tcp.send(&mut capture, B, reply);
        judge_file(&capture.to_pcap(), named(&modbus, None)).specs[0].conversations
    };
    assert_eq!(conversations(b"\x03\0\0\x16\x11\xd0\0\x01\0\x02\0\xc0\x01\x0a"), 0);
    assert_eq!(conversations(reply), 1);
}

#[test]
fn another_built_in_protocol_than_the_one_named_is_named() {
    let names = ["baam", "isg", "mpiec", "pcdmis"];
    for actual in names {
        let file = trace(&format!("{actual}/good.pcap")).to_pcap();
        for asked in names.into_iter().filter(|asked| *asked != actual) {
            let outcome = judge_file(&file, named(spec(asked), None));
            let others: Vec<_> = outcome.health.other_protocols.keys().collect();
            assert_eq!(others, [actual], "asked for {asked}");
            assert_eq!(outcome.verdict, Verdict::Inconclusive, "{actual} as {asked}");
        }
    }
}

#[test]
fn a_byte_that_is_a_command_by_chance_does_not_hide_another_protocol() {
    // An ADS command or invoke id of 3 is PC-DMIS's Ctrl-C.
    let file = trace("isg/good.pcap").to_pcap();
    let outcome = judge_file(&file, named(spec("pcdmis"), spec("isg").port));
    assert_eq!(Vec::from_iter(outcome.health.other_protocols.keys()), ["isg"]);
    assert_eq!(outcome.verdict, Verdict::Inconclusive);
}

#[test]
fn the_device_is_told_by_what_it_does_and_not_by_who_dialled() {
    const PORTS: std::ops::Range<usize> = 34..38;
    for name in ["isg/good.pcap", "isg/bad-length.pcap", "pcdmis/crph10.pcap"] {
        let usual = trace(name);
        let from_host = &usual.frames[0].data[PORTS];
        // The device dials the port that it usually listens on.
        let (device, port) = (SocketAddr::from(([10, 0, 0, 2], 50_000)), spec("isg").port.unwrap());
        let mut tcp = Conversation::new(device, ([10, 0, 0, 1], port).into());
        let mut capture = Capture::default();
        tcp.connect(&mut capture);
        for frame in &usual.frames {
            let ports = &frame.data[PORTS];
            if ports == from_host {
                tcp.send(&mut capture, B, frame.tcp_data());
            } else if ports[2..] == from_host[..2] {
                tcp.send(&mut capture, A, frame.tcp_data());
            }
        }
        let outcome = judge_file(&capture.to_pcap(), unnamed());
        let broken =
            |outcome: &Outcome| failed(outcome).map(|it| it.id.clone()).collect::<Vec<_>>();
        assert_eq!(outcome.specs[0].devices, [device.to_string()], "{name}");
        assert_eq!(broken(&outcome), broken(&judge_file(&usual.to_pcap(), unnamed())), "{name}");
    }
}
