//! The faults of a serial line are named, and are never the device's.

use super::captured::named;
use super::*;
use crate::model::event::{Event, EventKind, EventSink, Link, LinkId, Place, Transport};
use crate::model::time::Time;
use crate::monitor::Sighting;

const SECOND: i64 = 1_000_000_000;
const JOB: [(&str, &str); 3] = [("CH\r", "CRPH9\r"), ("SHMETRIC\r", "CS\r"), ("CF\r", "CS\r")];

type Exchanges = Vec<(Vec<u8>, Vec<u8>)>;

/// The job, with each reply as the line delivers it. `change` is given the request too.
fn job(change: impl Fn(&[u8], &[u8]) -> Vec<u8>) -> Exchanges {
    let exchange = |(request, reply): (&str, &str)| {
        (request.as_bytes().to_vec(), change(request.as_bytes(), reply.as_bytes()))
    };
    JOB.map(exchange).to_vec()
}

fn each_byte(change: impl Fn(u8) -> u8) -> Exchanges {
    job(|_, reply| reply.iter().map(|&byte| change(byte)).collect())
}

/// Each request comes `pause` nanoseconds after the last reply.
fn play(judge: &mut Judge, transport: Transport, exchanges: &Exchanges, pause: i64, size: usize) {
    let resolution = Some(std::time::Duration::from_micros(1));
    let link = Link { transport, from_start: true, resolution };
    let mut now = 0;
    let mut emit = |after: i64, from: End, kind: EventKind<'_>| {
        now += after;
        judge.event(&Event {
            time: Time(now),
            place: Place::Frame(1),
            link: LinkId(0),
            from,
            kind,
        });
    };
    emit(0, End::A, EventKind::Opened(&link));
    for (request, reply) in exchanges {
        emit(pause, End::A, EventKind::Bytes(request));
        for piece in reply.chunks(size) {
            emit(1000, End::B, EventKind::Bytes(piece));
        }
    }
    // Long enough for a reply that has not ended to be overdue.
    emit(20 * SECOND, End::A, EventKind::Retired);
}

fn serial() -> Transport {
    Transport::Serial { name: "COM2".into() }
}

fn tcp() -> Transport {
    Transport::Tcp { a: ([10, 0, 0, 1], HOST_PORT).into(), b: ([10, 0, 0, 2], DEVICE_PORT).into() }
}

/// With a host that goes on at once or waits out the budget, and with replies whole or bytewise.
fn outcomes(transport: &Transport, exchanges: &Exchanges) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    for (pause, size) in [(SECOND / 10, usize::MAX), (SECOND / 10, 1), (20 * SECOND, usize::MAX)] {
        let mut judge = named(spec("pcdmis"), Some(DEVICE_PORT));
        play(&mut judge, transport.clone(), exchanges, pause, size);
        outcomes.push(conclude(judge));
    }
    outcomes
}

#[track_caller]
fn is_named(words: &str, transport: Transport, exchanges: Exchanges) {
    for outcome in outcomes(&transport, &exchanges) {
        assert_eq!(findings(&outcome), [""; 0]);
        assert_eq!(outcome.verdict, Verdict::Inconclusive);
        let holes: Vec<_> = outcome.holes.iter().map(|hole| &hole.what).collect();
        assert!(holes.len() == 1 && holes[0].contains(words), "{holes:?}");
    }
}

#[track_caller]
fn fails(transport: Transport, exchanges: Exchanges) {
    for outcome in outcomes(&transport, &exchanges) {
        assert_eq!(outcome.verdict, Verdict::Fail, "{:?}", outcome.holes);
    }
}

#[test]
fn a_parity_bit_that_is_read_as_data() {
    let ones = |byte: u8| byte.count_ones() as u8;
    for transport in [serial(), tcp()] {
        is_named("even parity", transport.clone(), each_byte(|it| it | ((ones(it) % 2) << 7)));
        is_named("odd parity", transport.clone(), each_byte(|it| it | ((1 - ones(it) % 2) << 7)));
        is_named("mark parity", transport, each_byte(|it| it | 0x80));
    }
}

#[test]
fn noise_is_a_wrong_baud_rate_only_on_a_line_that_has_never_made_sense() {
    for noise in [&b"\xf8\x80x\x00\xfe\x80"[..], b"\xf8", b"\x06\x9e\r\x98\xe6"] {
        is_named("baud rate", serial(), job(|_, _| noise.to_vec()));
        fails(tcp(), job(|_, _| noise.to_vec()));
        fails(serial(), job(|_, reply| if reply == b"CS\r" { noise } else { reply }.to_vec()));
    }
}

#[test]
fn a_device_at_another_baud_rate_is_neither_failed_nor_taken_for_parity() {
    // A slower device's bytes read as NULs, and a faster one's as a few with the top bit set.
    for noise in [&b"\0\0\0\0"[..], b"\x80\0\xf8\0", b"\xf1\xfa"] {
        is_named("baud rate", serial(), job(|_, _| noise.to_vec()));
    }
}

#[test]
fn flow_control_is_taken_out_and_the_replies_are_judged() {
    let with_xon = |reply: &[u8]| [&b"\x13"[..], &reply[..1], b"\x11", &reply[1..]].concat();
    is_named("XON", serial(), job(|_, reply| with_xon(reply)));
    fails(serial(), job(|_, _| with_xon(b"CRPH10\r")));
}

#[test]
fn an_echo_is_the_adapters_on_a_serial_line_and_the_devices_over_tcp() {
    let echoed = job(|request, reply| [request, reply].concat());
    is_named("echo", serial(), echoed.clone());
    fails(tcp(), echoed);
    fails(serial(), job(|request, _| [request, b"CRPH10\r"].concat()));
}

#[test]
fn telnet_is_taken_out_and_the_replies_are_judged() {
    const OPTIONS: &[u8] = b"\xff\xfb\x03\xff\xfd\x00\xff\xfa\x2c\x6b\r\xff\xf0";
    is_named("Telnet", tcp(), job(|_, reply| [OPTIONS, reply, b"\0"].concat()));
    fails(tcp(), job(|_, _| [OPTIONS, b"CRPH10\r"].concat()));
    fails(tcp(), job(|_, reply| [reply, b"\0"].concat()));
}

#[test]
fn one_stray_byte_as_the_line_comes_up_is_a_remark() {
    for stray in [0x00, 0xFF, 0xF8] {
        let mut exchanges = job(|_, reply| reply.to_vec());
        exchanges[0].1.insert(0, stray);
        for outcome in outcomes(&serial(), &exchanges) {
            assert_eq!(outcome.verdict, Verdict::Pass);
            let remarks = &outcome.specs[0].remarks;
            assert!(remarks.iter().any(|it| it.text.contains(&format!("0x{stray:02X}"))));
        }
        fails(tcp(), exchanges.clone());
        exchanges[1].1.insert(0, stray);
        fails(serial(), exchanges);
    }
}

#[test]
fn a_wrong_line_end_stays_the_devices_fault() {
    fails(serial(), each_byte(|byte| if byte == b'\r' { b'\n' } else { byte }));
}

#[test]
fn bytes_that_never_became_a_frame_are_sighted() {
    let loose = |pause| {
        let mut judge = named(spec("pcdmis"), None).observing();
        let unended = job(|_, reply| reply[..reply.len() - 1].to_vec());
        play(&mut judge, serial(), &unended, pause, usize::MAX);
        let loose = judge.take_observed().into_iter().filter_map(|it| match it.sighting {
            Sighting::Loose(bytes) => Some(bytes.wire().to_vec()),
            _ => None,
        });
        Vec::from_iter(loose)
    };
    assert_eq!(loose(20 * SECOND), [&b"CRPH9"[..], b"CS", b"CS"]);
    // Within its budget, a frame may still end.
    assert_eq!(loose(SECOND / 10), [b"CRPH9CSCS"]);
}
