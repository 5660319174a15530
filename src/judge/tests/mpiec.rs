use super::Step::{Datagram, Lose, LoseDatagram, Reconnect, Wait};
use super::Want::{Inconclusive, One, Pass};
use super::*;
use crate::capture::ReadOptions;
use crate::capture::testing::{Capture, Conversation, read_bytes};

const VERSION: u32 = 20_180_103;
const STATUS_PORT: u16 = DEVICE_PORT + 1;

fn packet(version: u32, byte_offset: u32, total: u32) -> Vec<u8> {
    let mut bytes = vec![0; 360];
    for (at, value) in [(0, version), (212, byte_offset), (228, 8000), (348, total), (352, total)] {
        bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
    }
    bytes
}

pub fn idle_status() -> Vec<u8> {
    packet(VERSION, 0, 0)
}

pub fn status(byte_offset: u32, total: u32) -> Step {
    Datagram(STATUS_PORT, packet(VERSION, byte_offset, total))
}

fn blocks() -> Step {
    host("G1 X1\r\nG1 X2\r\n")
}

#[test]
fn the_status_may_go_to_either_port_plus_one() {
    let to = |port| [Datagram(port, packet(VERSION, 0, 0)), Wait(900)];
    let for_a_while = |port| [to(port), to(port), to(port)].concat();
    check(
        "mpiec",
        [
            ("the device's port", for_a_while(STATUS_PORT), Pass),
            ("the host's port", for_a_while(HOST_PORT + 1), Pass),
            ("another", for_a_while(1300), One("first-status-in-time", "UDP port 1300")),
            ("none", vec![Wait(9000)], One("first-status-in-time", "firewall")),
            ("not yet", vec![Wait(1500)], Inconclusive),
        ],
    );
}

#[test]
fn the_wait_for_the_first_status_is_timed_apart_from_the_intervals() {
    let steps = [Wait(700), status(0, 0), Wait(100), status(0, 0)];
    let outcome = perform(spec("mpiec"), Start::Named, &steps, usize::MAX);
    let timings = outcome.specs[0].timings.iter();
    let tenths: Vec<_> =
        timings.map(|it| (it.name.as_str(), it.interval, it.worst_ns / 100_000_000)).collect();
    assert_eq!(tenths, [("first status", false, 7), ("status", true, 1)]);
}

#[test]
fn the_first_statuses_may_be_stale() {
    let again =
        |steps: &[Step]| [&[status(0, 0), blocks(), status(7, 2), Reconnect], steps].concat();
    let beyond = One("byte-offset-within-sent", "byte_offset=7");
    check(
        "mpiec",
        [
            ("stale", again(&[status(7, 2), status(0, 0), blocks(), status(7, 1)]), Pass),
            ("after a fresh one", again(&[status(0, 0), status(7, 2)]), beyond),
            ("after a second", again(&[Wait(600), status(7, 2), Wait(600), status(7, 2)]), beyond),
        ],
    );
}

#[test]
fn a_wrong_packet_is_named() {
    let among = |bytes| vec![status(0, 0), Datagram(STATUS_PORT, bytes), status(0, 0)];
    let swapped = packet(VERSION.swap_bytes(), 0, 0);
    check(
        "mpiec",
        [
            ("byte-swapped", among(swapped), One("status-version", "byte-swapped")),
            ("older", among(packet(20_170_103, 9, 9)), One("status-version", "20170103")),
            ("short", among(packet(VERSION, 0, 0)[..352].into()), One("status-size", "352")),
            ("tiny", among(vec![1]), One("status-size", "1 byte")),
        ],
    );
}

#[test]
fn a_fault_is_found_after_a_gap() {
    let after = |gap: &[Step], last| [&[status(0, 0), blocks()], gap, &[last]].concat();
    let (lost_status, lost_block) =
        ([Wait(900), LoseDatagram(STATUS_PORT), Wait(900)], [Lose(Side::Host, 7)]);
    let beyond = One("byte-offset-within-sent", "byte_offset=99");
    check(
        "mpiec",
        [
            ("a status", after(&lost_status, status(7, 1)), Inconclusive),
            ("a status, then a fault", after(&lost_status, status(99, 1)), beyond),
            ("a block", after(&lost_block, status(21, 3)), Inconclusive),
            (
                "a block, then a fault",
                after(
                    &[&lost_block[..], &[Wait(600), status(7, 1), Wait(600)]].concat(),
                    status(99, 1),
                ),
                beyond,
            ),
        ],
    );
}

#[test]
fn the_wait_for_a_status_starts_when_the_device_accepts() {
    let verdict = |is_accepted: bool, silence: u64| {
        let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(HOST_PORT));
        for backoff in [1000, 2000, 4000] {
            let syn = |header: &mut etherparse::TcpHeader| (header.syn, header.ack) = (true, false);
            tcp.clone().segment(&mut capture, End::A, b"", syn);
            capture.wait(backoff);
        }
        if is_accepted {
            tcp.connect(&mut capture);
        }
        capture.wait(silence);
        Conversation::from_port(53).datagram(&mut capture, End::A, "the capture goes on");
        let hints = Hints { spec_is_named: true, port: Some(5000), ..Hints::default() };
        let mut judge = Judge::new(std::slice::from_ref(spec("mpiec")), hints, "attempts");
        read_bytes(&capture.to_pcap(), &ReadOptions::default(), &mut judge).unwrap();
        conclude(judge).verdict
    };
    assert_eq!(verdict(false, 9000), Verdict::Inconclusive);
    assert_eq!(verdict(true, 1000), Verdict::Inconclusive);
    assert_eq!(verdict(true, 3000), Verdict::Fail);
}
