//! Each case builds a capture of one bus, in each of the three link types.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::capture::testing::{Capture, Log};
use crate::model::event::{End, Transport};

const LINK_TYPES: [u16; 3] = [249, 220, 189];
const CANCELLED: i32 = -2;
const CONTROL: u8 = 2;
const BULK: u8 = 3;

struct Bus {
    capture: Capture,
    device: u8,
}

#[derive(Default)]
struct Record<'a> {
    pipe: u8,
    endpoint: u8,
    is_completion: bool,
    status: i32,
    setup: Option<[u8; 8]>,
    data: &'a [u8],
}

impl Bus {
    fn new(link_type: u16) -> Bus {
        Bus { capture: Capture { link_type, ..Capture::default() }, device: 5 }
    }

    fn push(&mut self, record: Record<'_>) {
        let mut header = Vec::new();
        if self.capture.link_type == 249 {
            let setup = record.setup.as_ref().map_or(&[][..], |setup| setup);
            header.extend([
                if record.pipe == CONTROL { 28 } else { 27 },
                0,
                7,
                0,
                0,
                0,
                0,
                0,
                0,
                0,
            ]);
            header.extend(record.status.to_le_bytes());
            header.extend([9, 0, record.is_completion.into(), 1, 0, self.device, 0]);
            header.extend([record.endpoint, record.pipe]);
            header.extend(((setup.len() + record.data.len()) as u32).to_le_bytes());
            if record.pipe == CONTROL {
                header.push(if record.is_completion { 3 } else { 0 });
            }
            header.extend(setup);
        } else {
            header.extend(7_u64.to_le_bytes());
            header.push(if record.is_completion { b'C' } else { b'S' });
            header.extend([record.pipe, record.endpoint, self.device, 1, 0]);
            header.push(if record.setup.is_some() { 0 } else { b'-' });
            header.resize(28, 0);
            header.extend(if record.is_completion { record.status } else { -115 }.to_le_bytes());
            header.extend([(record.data.len() as u32).to_le_bytes(); 2].concat());
            header.extend(record.setup.unwrap_or_default());
            header.resize(if self.capture.link_type == 220 { 64 } else { 48 }, 0);
        }
        self.capture.push([&header, record.data].concat());
    }

    fn request(&mut self, class: u8, code: u8, value: u16, index: u16, data: &[u8]) {
        let words = [value, index, data.len() as u16].map(u16::to_le_bytes).concat();
        let setup = Some([&[class, code], &words[..]].concat().try_into().unwrap());
        let endpoint = class & 0x80;
        let (sent, received) = if endpoint == 0 { (data, &[][..]) } else { (&[][..], data) };
        let control = || Record { pipe: CONTROL, endpoint, ..Record::default() };
        self.push(Record { setup, data: sent, ..control() });
        self.push(Record { is_completion: true, data: received, ..control() });
    }

    /// Each interface is its class, its subclass and its bulk endpoints.
    fn describe(&mut self, vendor: u16, interfaces: &[(u8, u8, &[u8])]) {
        let [low, high] = vendor.to_le_bytes();
        self.request(0x80, 6, 0x100, 0, &[18, 1, 0, 2, 0, 0, 0, 8, low, high, 1, 0x60]);
        let mut configuration = vec![9, 2, 0, 0, 1, 1, 0, 0x80, 50];
        for (number, &(class, subclass, endpoints)) in (0..).zip(interfaces) {
            configuration.extend([9, 4, number, 0, endpoints.len() as u8, class, subclass, 0, 0]);
            for &endpoint in endpoints {
                configuration.extend([7, 5, endpoint, 2, 64, 0, 0]);
            }
        }
        configuration[2] = configuration.len() as u8;
        self.request(0x80, 6, 0x200, 0, &configuration[..9]);
        self.request(0x80, 6, 0x200, 0, &configuration);
    }

    fn bulk(&mut self, endpoint: u8, data: &[u8]) {
        let bulk = || Record { pipe: BULK, endpoint, ..Record::default() };
        let (sent, received) = if endpoint < 0x80 { (data, &[][..]) } else { (&[][..], data) };
        self.push(Record { data: sent, ..bulk() });
        self.push(Record { is_completion: true, data: received, ..bulk() });
    }

    fn abort(&mut self, endpoint: u8) {
        let status = CANCELLED;
        self.push(Record {
            pipe: BULK,
            endpoint,
            is_completion: true,
            status,
            ..Record::default()
        });
    }
}

#[track_caller]
fn check(build: impl Fn(&mut Bus), story: &str, names: &[&str]) {
    for link_type in LINK_TYPES {
        let mut bus = Bus::new(link_type);
        build(&mut bus);
        let log = bus.capture.log();
        assert_eq!(log.story(), story, "link type {link_type}");
        let found: Vec<&Transport> = log.links.iter().map(|link| &link.transport).collect();
        for (found, name) in found.into_iter().zip(names) {
            assert_eq!(*found, Transport::Serial { name: (*name).to_owned() });
        }
    }
}

const EXCHANGE: &str = r"0 open, 0A CH\r, 0B CR\r, 0 end";

fn exchange(bus: &mut Bus, status: &[u8]) {
    bus.bulk(0x81, status);
    bus.bulk(0x02, b"CH\r");
    bus.bulk(0x81, &[status, b"CR\r"].concat());
}

#[test]
fn each_chip_shows_its_settings_with_and_without_descriptors() {
    type SetUp = fn(&mut Bus);
    let line_coding: SetUp = |bus| bus.request(0x21, 0x20, 0, 0, &[0x80, 0x25, 0, 0, 2, 2, 7]);
    let ftdi: SetUp = |bus| {
        bus.request(0x40, 3, 0x4138, 0, &[]);
        bus.request(0x40, 4, 0x0008, 0, &[]);
    };
    let ch340: SetUp = |bus| {
        bus.request(0x40, 0x9a, 0x1312, 0xd982, &[]);
        bus.request(0x40, 0x9a, 0x2518, 0x00da, &[]);
    };
    let cp210x: SetUp = |bus| {
        bus.request(0x41, 0x1e, 0, 0, &115_200_u32.to_le_bytes());
        bus.request(0x41, 3, 0x0810, 0, &[]);
    };
    let pl2303: SetUp = |bus| {
        bus.request(0xc0, 1, 0x8484, 0, &[2]);
        bus.request(0x21, 0x20, 0, 0, &[0x80, 0x25, 0, 0, 0, 0, 8]);
    };
    for (vendor, set_up, name) in [
        (0x0403, ftdi, "FTDI, 9600 baud, 8N1"),
        (0x2341, line_coding, "CDC-ACM, 9600 baud, 7E2"),
        (0x1a86, ch340, "CH340, 19200 baud, 7E1"),
        (0x10c4, cp210x, "CP210x, 115200 baud, 8O1"),
        (0x067b, pl2303, "PL2303, 9600 baud, 8N1"),
    ] {
        for is_described in [true, false] {
            let build = |bus: &mut Bus| {
                if is_described && name.starts_with("CDC") {
                    bus.describe(vendor, &[(2, 2, &[]), (10, 0, &[0x81, 0x02])]);
                } else if is_described {
                    bus.describe(vendor, &[(0xff, 0, &[0x81, 0x02])]);
                }
                set_up(bus);
                exchange(bus, if vendor == 0x0403 { &[0x01, 0x60] } else { &[] });
            };
            check(build, EXCHANGE, &[&format!("USB 1.5.2, {name}")]);
        }
    }
}

#[test]
fn an_ftdi_chip_is_told_by_its_statuses_alone() {
    check(|bus| exchange(bus, &[0x31, 0x60]), EXCHANGE, &["USB 1.5.2, FTDI"]);
    // Modbus replies from unit 1 start like a status.
    let modbus = |bus: &mut Bus| {
        bus.bulk(0x81, b"\x01\x03");
        bus.bulk(0x81, b"\x02\x00");
    };
    check(modbus, r"0 open, 0B \x01\x03, 0B \x02\x00, 0 end", &["USB 1.5.1"]);
}

#[test]
fn two_ports_a_disk_and_another_device_are_kept_apart() {
    let command = [&b"USBC"[..], &[0; 27]].concat();
    for is_described in [true, false] {
        let build = |bus: &mut Bus| {
            if is_described {
                let ports =
                    [(2, 2, &[][..]), (10, 0, &[1, 0x82]), (2, 2, &[]), (10, 0, &[3, 0x84])];
                bus.describe(0x2341, &[&ports[..], &[(8, 6, &[5, 0x86])]].concat());
            }
            bus.bulk(0x01, b"a");
            bus.bulk(0x84, b"D");
            bus.bulk(0x05, &command);
            bus.bulk(0x86, b"a sector");
            bus.bulk(0x86, b"USBS\0\0\0\0\0\0\0\0\0");
            bus.bulk(0x03, b"c");
            bus.bulk(0x82, b"B");
            bus.device = 6;
            bus.describe(0x03f0, &[(7, 1, &[1, 0x82])]);
            bus.bulk(0x01, b"a page");
        };
        check(build, "0 open, 0A a, 1 open, 1B D, 1A c, 0B B, 0 end, 1 end", &[]);
    }
}

#[test]
fn bytes_that_an_adapter_marks_as_garbled_are_a_gap() {
    let garbled = "0 open, 0A CH\\r, 0B gap LineError ?";
    let ftdi = |bus: &mut Bus| {
        bus.describe(0x0403, &[(0xff, 0, &[0x81, 0x02])]);
        bus.bulk(0x02, b"CH\r");
        bus.bulk(0x81, b"\x01\x64CX\r");
        bus.bulk(0x81, b"\x01\x64");
    };
    check(ftdi, &format!("{garbled}, 0 end"), &[]);
    let cdc = |bus: &mut Bus| {
        bus.bulk(0x02, b"CH\r");
        bus.bulk(0x81, b"CX\r");
        let data = &[0xa1, 0x20, 0, 0, 0, 0, 2, 0, 0x20, 0];
        bus.push(Record {
            pipe: 1,
            endpoint: 0x83,
            is_completion: true,
            data,
            ..Record::default()
        });
        bus.capture.wait(100);
        bus.bulk(0x81, b"CS\r");
    };
    check(cdc, &format!("{garbled}, 0B gap LineError ?, 0B CS\\r, 0 end"), &[]);
    let cp210x = |bus: &mut Bus| {
        bus.request(0x41, 0x15, 0xec, 0, &[]);
        bus.bulk(0x02, b"CH\r");
        bus.bulk(0x81, b"\xec\x01\x04X\xec\x03\x10a\xec");
        bus.bulk(0x81, b"\x00");
    };
    check(cp210x, &format!("{garbled}, 0B a, 0B \\xec, 0 end"), &[]);
}

#[test]
fn a_cut_record_and_a_failed_write_are_gaps() {
    let build = |bus: &mut Bus| {
        bus.bulk(0x02, b"CH\r");
        bus.abort(0x02);
        bus.bulk(0x81, b"CRPH9\r");
        let last = bus.capture.frames.last_mut().unwrap();
        last.data.truncate(last.data.len() - 4);
        last.cut = 4;
    };
    check(build, r"0 open, 0A CH\r, 0A gap LineError ?, 0B CR, 0B gap CutPacket ?, 0 end", &[]);
}

#[test]
fn a_line_is_watched_only_while_the_computer_reads_it() {
    for (listens_again, last_watched) in [(false, 3), (true, 7)] {
        let mut bus = Bus::new(220);
        bus.bulk(0x02, b"CH\r");
        bus.abort(0x81);
        bus.bulk(if listens_again { 0x81 } else { 0x85 }, b"");
        bus.capture.wait(60_000);
        bus.device = 6;
        bus.bulk(0x81, b"");
        assert_eq!(bus.capture.log().entry("0 end").frame, last_watched);
    }
}

#[test]
fn another_baud_rate_starts_another_conversation() {
    let build = |bus: &mut Bus| {
        for baud in [9600_u32, 9600, 19_200] {
            bus.request(0x41, 0x1e, 0, 0, &baud.to_le_bytes());
            bus.bulk(0x01, b"a");
        }
    };
    check(build, "0 open, 0A a, 0A a, 0 end, 1 open, 1A a, 1 end", &[]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn the_bytes_come_out_however_the_adapter_packs_them(
        link_type in proptest::sample::select(&LINK_TYPES[..]),
        is_described: bool,
        packet_size in proptest::sample::select(&[64, 512][..]),
        turns in vec((vec(any::<u8>(), 1..40), vec(any::<u8>(), 1..1200)), 1..6),
    ) {
        let mut bus = Bus::new(link_type);
        let status = [if packet_size == 64 { 0x31 } else { 0x32 }, 0x60];
        if is_described && packet_size == 64 {
            bus.describe(0x0403, &[(0xff, 0, &[0x81, 0x02]), (0xff, 0, &[0x83, 0x04])]);
        }
        for (sent, received) in &turns {
            bus.bulk(0x04, sent);
            let packets = received.chunks(packet_size - 2).map(|data| [&status, data].concat());
            bus.bulk(0x83, &packets.collect::<Vec<_>>().concat());
            bus.bulk(0x81, &status);
        }
        let log = bus.capture.log();
        let (sent, received): (Vec<_>, Vec<_>) = turns.into_iter().unzip();
        prop_assert_eq!(log.links.len(), 1);
        prop_assert_eq!(log.stream(0, End::A), sent.concat());
        prop_assert_eq!(log.stream(0, End::B), received.concat());
    }

    #[test]
    fn damaged_records_leave_no_link_open(
        link_type in proptest::sample::select(&LINK_TYPES[..]),
        edits in vec(any::<(prop::sample::Index, prop::sample::Index, u8)>(), 1..30),
    ) {
        let mut bus = Bus::new(link_type);
        bus.describe(0x0403, &[(0xff, 0, &[0x81, 0x02])]);
        bus.request(0x40, 3, 0x4138, 0, &[]);
        exchange(&mut bus, &[0x01, 0x60]);
        for (frame, at, byte) in edits {
            *at.get_mut(&mut frame.get_mut(&mut bus.capture.frames).data) = byte;
        }
        prop_assert!(Log::of(&bus.capture.to_pcap()).is_complete());
    }
}
