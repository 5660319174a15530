//! What the targets in `fuzz/` run. Each takes any bytes, and panics only on a bug.

use std::sync::Arc;

use bumpalo::Bump;
use etherparse::{PacketBuilder, TcpHeader};
use pcap_file::pcap::{PcapWriter, RawPcapPacket};

use crate::capture::{ReadOptions, read_bytes};
use crate::codec::encode;
use crate::expr::{Env, KindId};
use crate::judge::script::{DEVICE_PORT, Start, Step, conclude, failed, perform};
use crate::judge::{Hints, Judge};
use crate::model::event::{Event, EventKind, EventSink, LinkId, Notice, Side};
use crate::spec::{Definition, Profile, Purpose, Spec, built_in_specs};

/// Begins each step of a conversation. No UTF-8 text holds it.
const STEP: u8 = 0xfe;

/// A capture or a serial log, judged by every spec.
pub fn file(data: &[u8]) {
    let mut judge = Judge::new(built_in_specs(), Hints::default(), "fuzz");
    if read_bytes(data, &ReadOptions::default(), &mut judge).is_ok() {
        conclude(judge);
    }
}

/// A capture of USB adapters, whose every link must open once and be retired.
pub fn usb(data: &[u8]) {
    const LINK_TYPE_AT: usize = 20;
    let mut file = data.to_vec();
    if let Some(link_type) = file.get_mut(LINK_TYPE_AT).filter(|it| ![189, 220].contains(*it)) {
        *link_type = 249;
    }
    let mut links = OpenLinks::default();
    let _read_or_refused = read_bytes(&file, &ReadOptions::default(), &mut links);
    assert!(links.0.is_empty(), "a link was not retired");
}

#[derive(Default)]
struct OpenLinks(rustc_hash::FxHashSet<LinkId>);

impl EventSink for OpenLinks {
    fn event(&mut self, event: &Event<'_>) {
        let is_in_order = match event.kind {
            EventKind::Opened(_) => self.0.insert(event.link),
            EventKind::Retired => self.0.remove(&event.link),
            _ => self.0.contains(&event.link),
        };
        assert!(is_in_order, "{event:?} is outside its link's life");
    }

    fn notice(&mut self, _: &Notice) {}
}

/// One byte that picks the spec and the start, and then steps.
pub fn conversation(data: &[u8]) {
    let Some((&choice, script)) = data.split_first() else { return };
    let (specs, choice) = (built_in_specs(), usize::from(choice));
    let start = [Start::Named, Start::Unnamed, Start::Late][choice / specs.len() % 3];
    let (spec, steps) = (&specs[choice % specs.len()], steps(script));
    let [whole, in_pieces] = [usize::MAX, 3].map(|piece_size| {
        let outcome = perform(spec, start, &steps, piece_size);
        failed(&outcome).map(|rule| (rule.id.clone(), rule.failed)).collect::<Vec<_>>()
    });
    // A probe looks at doubling counts of events, so the point of recognition may differ.
    if start != Start::Unnamed {
        assert_eq!(whole, in_pieces, "the findings depend on segmentation");
    }
}

/// A spec, and then steps for it to judge.
pub fn spec(data: &[u8]) {
    let (text, script) = data.split_at(memchr::memchr(STEP, data).unwrap_or(data.len()));
    let compile = |text| -> Option<Arc<Spec>> {
        Definition::from_text(text).ok()?.compile(&Profile::default(), Purpose::LiveTest).ok()
    };
    let Some(spec) = std::str::from_utf8(text).ok().and_then(compile) else { return };
    perform(&spec, Start::Named, &steps(script), usize::MAX);
    for kind in (0..spec.kinds.len()).map(KindId) {
        let _written_or_refused = encode(&spec, kind, &[], Env::empty(&Bump::new()));
    }
}

/// After each `STEP`, a letter says what to do with the bytes up to the next.
fn steps(script: &[u8]) -> Vec<Step> {
    let step = |chunk: &[u8]| {
        let (letter, bytes) = chunk.split_first()?;
        let side = if letter.is_ascii_uppercase() { Side::Device } else { Side::Host };
        let amount = u64::from(*bytes.first().unwrap_or(&1));
        Some(match letter.to_ascii_lowercase() {
            b's' => Step::Send(side, bytes.to_vec()),
            b'u' => Step::Datagram(DEVICE_PORT + 1, bytes.to_vec()),
            b'l' => Step::Lose(side, amount as usize),
            b'm' => Step::LoseDatagram(DEVICE_PORT + 1),
            b'w' => Step::Wait(100 * amount),
            b'h' => Step::Stall(100 * amount),
            b'b' => Step::ClockBack(100 * amount),
            b'c' => Step::Close(side),
            b'r' => Step::Reconnect,
            _ => return None,
        })
    };
    script.split(|byte| *byte == STEP).filter_map(step).collect()
}

/// Six bytes a TCP segment. Each byte of data is the low byte of its sequence number.
pub fn reassembly(data: &[u8]) {
    let (mut file, mut millis) = (Vec::new(), 1_000_000_u32);
    let mut writer = PcapWriter::new(&mut file).unwrap();
    for &[shape, flags, sequence, ack, size, wait] in data.as_chunks().0 {
        let bit = |byte: u8, index: u8| byte >> index & 1 == 1;
        let mut ends = [([10, 0, 0, 1], 40_000 + u16::from(bit(shape, 1))), ([10, 0, 0, 2], 5000)];
        ends.rotate_left(usize::from(bit(shape, 0)));
        // The numbers wrap, and may lie far from the others.
        let number = |low: u8, is_far| (u32::from(low) | u32::from(is_far) << 30).wrapping_sub(64);
        let sequence = number(sequence, bit(shape, 2));
        let mut tcp = TcpHeader::new(ends[0].1, ends[1].1, sequence, 8192);
        [tcp.fin, tcp.syn, tcp.rst, tcp.psh, tcp.ack] = [0, 1, 2, 3, 4].map(|at| bit(flags, at));
        tcp.acknowledgment_number = number(ack, bit(shape, 3));
        let first = (sequence as u8).wrapping_add(tcp.syn.into());
        let payload: Vec<u8> = (0..size % 32).map(|offset| first.wrapping_add(offset)).collect();
        let mut frame = Vec::new();
        let ip = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4(ends[0].0, ends[1].0, 64);
        ip.tcp_header(tcp).write(&mut frame, &payload).unwrap();
        let orig_len = frame.len() as u32;
        frame.truncate(frame.len() - usize::from(size / 32));
        millis = millis.saturating_add_signed(i32::from(wait as i8).pow(3) / 16).max(1000);
        let (ts_sec, ts_frac, incl_len) = (millis / 1000, millis % 1000 * 1000, frame.len() as u32);
        let packet = RawPcapPacket { ts_sec, ts_frac, incl_len, orig_len, data: frame.into() };
        writer.write_raw_packet(&packet).unwrap();
    }
    let mut streams = Streams::default();
    read_bytes(&file, &ReadOptions::default(), &mut streams).unwrap();
    assert!(streams.0.is_empty(), "a link was not retired");
}

/// For each open link and end, the byte that must come next.
#[derive(Default)]
struct Streams(rustc_hash::FxHashMap<LinkId, [Option<u8>; 2]>);

impl EventSink for Streams {
    fn event(&mut self, event: &Event<'_>) {
        if let EventKind::Opened(_) = event.kind {
            assert!(self.0.insert(event.link, [None; 2]).is_none(), "a link was opened twice");
        }
        let next = &mut self.0.get_mut(&event.link).expect("an open link")[event.from as usize];
        match event.kind {
            EventKind::Bytes(bytes) => bytes.iter().for_each(|byte| {
                let due = next.replace(byte.wrapping_add(1));
                assert!(due.is_none_or(|due| due == *byte), "a byte is out of place");
            }),
            EventKind::Gap(gap) => {
                *next = next.zip(gap.length).map(|(next, length)| next.wrapping_add(length as u8));
            }
            EventKind::Retired => drop(self.0.remove(&event.link)),
            EventKind::Opened(_) | EventKind::Closed | EventKind::Reset | EventKind::Transit(_) => {
            }
        }
    }

    fn notice(&mut self, _: &Notice) {}
}

/// A short, blind run of each target. `PROPTEST_CASES` makes it longer.
#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::capture::testing::Capture;
    use crate::spec::BUILT_IN;

    type Edits = Vec<(Index, Index, u8)>;

    fn edits() -> impl Strategy<Value = Edits> {
        vec(any::<(Index, Index, u8)>(), 1..6)
    }

    fn edited(mut bytes: Vec<u8>, edits: &Edits) -> Vec<u8> {
        for (at, other, byte) in edits {
            let [at, other] = [at, other].map(|index| index.index(bytes.len()));
            let piece =
                bytes[other..].iter().take(usize::from(byte / 4)).copied().collect::<Vec<_>>();
            match byte % 4 {
                0 => bytes[at] = other as u8,
                1 => bytes[at] = bytes[other],
                2 => drop(bytes.splice(at..at, piece)),
                _ => drop(bytes.drain(at + 1..bytes.len().min(at + 1 + piece.len()))),
            }
        }
        bytes
    }

    fn read(path: &str) -> Vec<u8> {
        fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
    }

    fn seed_files() -> Vec<Vec<u8>> {
        let logs = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds/serial_log"));
        let logs = logs.unwrap().map(|entry| fs::read(entry.unwrap().path()).unwrap());
        let captures = BUILT_IN.iter().map(|it| read(&format!("traces/{}/good.pcap", it.name)));
        logs.chain(captures.map(|bytes| bytes[..3000].to_vec())).collect()
    }

    /// The first TCP segments of a trace, each followed by one of the `extra` steps, if any is left.
    fn script(name: &str, extra: &[(u8, u8)]) -> Vec<u8> {
        let frames = Capture::parse(&read(&format!("traces/{name}/good.pcap"))).frames;
        let source = |frame: &crate::capture::testing::Frame| frame.data[26..30].to_vec();
        let segments = frames.iter().filter(|frame| !frame.tcp_data().is_empty()).take(12);
        let steps = segments.enumerate().map(|(index, frame)| {
            let letter = if source(frame) == source(&frames[0]) { b's' } else { b'S' };
            let extra = extra.get(index).map(|(letter, amount)| vec![STEP, *letter, *amount]);
            [&[STEP, letter], frame.tcp_data(), &extra.unwrap_or_default()].concat()
        });
        steps.flatten().collect()
    }

    #[test]
    fn what_the_fuzzer_found_stays_mended() {
        let found = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds/conversation"));
        found.unwrap().for_each(|entry| conversation(&fs::read(entry.unwrap().path()).unwrap()));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 40,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn segments_keep_their_place(data in vec(prop_oneof![any::<u8>(), 0..2u8, 60..70u8, Just(16)], 0..200)) {
            reassembly(&data);
        }

        #[test]
        fn damaged_usb_captures_cause_no_panic(edits in edits()) {
            usb(&edited(include_bytes!("../fuzz/seeds/usb/usbmon-cdc-good.pcap").to_vec(), &edits));
        }

        #[test]
        fn damaged_files_cause_no_panic(seed: Index, edits in edits()) {
            file(&edited(seed.get(&seed_files()).clone(), &edits));
        }

        #[test]
        fn damaged_conversations_are_judged_alike_in_pieces(
            choice in 0..12u8,
            extra in vec((select(&b"..........sSulLmwwwhbcCr"[..]), any::<u8>()), 0..12),
            edits in edits(),
        ) {
            let script = script(BUILT_IN[usize::from(choice) % BUILT_IN.len()].name, &extra);
            conversation(&[vec![choice], edited(script, &edits)].concat());
        }

        #[test]
        fn damaged_specs_cause_no_panic(choice: Index, edits in edits()) {
            let built_in = choice.get(&BUILT_IN);
            // The released specs are whole in one file, so an edit can reach any key.
            let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/released");
            let text = std::fs::read(format!("{folder}/{}.yaml", built_in.name)).unwrap();
            spec(&[edited(text, &edits[..1].into()), script(built_in.name, &[])].concat());
        }
    }
}
