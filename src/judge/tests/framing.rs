//! Each framing, on frames that were worked out apart from the codec.

use bumpalo::Bump;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::Step::{Lose, Wait};
use super::Want::{Inconclusive, One, Pass};
use super::*;
use crate::codec::{Framer, decode, encode, patch, unframeable};
use crate::expr::{Env, FieldId, KindId, Message, Stored};

const WHOLE: &str = "frames-are-whole";

const STUFFED: &str = r#"
format: 1
name: stuffed
framing:
  start: "\x10\x02"
  delimiter: "\x10\x03"
  escapes: { "\x10": "\x10\x10" }
  checksum: { algorithm: xor, place: after_delimiter, covers: [delimiter] }
endian: be
messages:
  ask: { from: host, seq: [{ id: address, type: u2 }], replies: value, within: 1s }
  value: { from: device, seq: [{ id: value, type: u2 }] }
"#;

const SLIP: &str = r#"
format: 1
name: slip
framing:
  delimiter: "\xC0"
  escapes: { "\xC0": "\xDB\xDC", "\xDB": "\xDB\xDD" }
  checksum: { algorithm: sum-8 }
endian: be
messages:
  ask: { from: host, seq: [{ id: address, type: u2 }], replies: value, within: 1s }
  value: { from: device, seq: [{ id: value, type: u2 }] }
"#;

const GCODE: &str = r#"
format: 1
name: gcode
framing:
  delimiter: "\n"
  host: { checksum: { algorithm: xor, written: decimal, prefix: "*", optional: true } }
messages:
  line: { from: host, text: "N{number:integer} {block:text}", replies: ok, within: 1s }
  ok: { from: device, text: ok }
"#;

const TPKT: &str = r#"
format: 1
name: tpkt
framing: { length: { offset: 2, type: u2 }, signature: 03 00 }
endian: be
messages:
  packet:
    from: either
    abstract: true
    seq:
      - { id: version, type: u2 }
      - { id: length, type: u2, counts: all }
      - { id: count, type: u1 }
      - { id: rest, size-eos: true }
    defaults: { version: 0x0300 }
  read:
    extends: packet
    from: host
    seq: [{ repeat-expr: count, seq: [{ id: area, type: u1 }, { id: address, type: u2 }] }]
    replies: items
    within: 1s
  items:
    extends: packet
    from: device
    seq:
      - repeat-expr: count
        seq:
          - { id: status, type: u1 }
          - { id: item_size, type: u1, counts: rest }
          - { id: item, size-eos: true }
requirements:
  items-succeed:
    about: No item has the error bit.
    level: must
    side: device
    source: none
    on: read
    assert: size(reply.status) == size(request.address) && reply.status.all(it, (it & 0x80) == 0)
"#;

const CHECKED_FIELD: &str = r#"
format: 1
name: checked
framing: { start: "\xAA", size: "bytes[1] + 4", trailer: "\x55" }
endian: be
messages:
  reading:
    from: device
    seq:
      - { id: length, type: u1, counts: rest, except: 1 }
      - { id: values, type: u1, repeat-expr: length }
      - { id: check, type: u1, checksum: sum-8, from: values }
"#;

fn bytes(hex: &str) -> Vec<u8> {
    hex::decode(hex.replace(' ', "")).unwrap()
}

/// `>` is the host's hex, and `<` the device's.
fn steps(script: &str) -> Vec<Step> {
    let step = |part: &str| match part.trim().split_at(1) {
        (">", hex) => host(bytes(hex)),
        (_, hex) => device(bytes(hex)),
    };
    script.split(',').map(step).collect()
}

/// Each case stands between two sound exchanges.
#[track_caller]
fn check_between<const N: usize>(spec: &Arc<Spec>, sound: &str, cases: [(&'static str, Want); N]) {
    let between = |script| [steps(sound), steps(script), steps(sound), vec![Wait(9000)]].concat();
    check_against(spec, cases.map(|(script, want)| (script, between(script), want)));
}

const STUFFED_SOUND: &str = "> 1002 0001 1003 02, < 1002 1010 03 1003 10";
const SLIP_SOUND: &str = "> 00 DBDC DBDC C0, < DBDD 01 DC C0";
const TPKT_SOUND: &str = "> 0300 000b 02 840001 840002, < 0300 000c 02 0001aa 0002bbcc";
const CHECKED_SOUND: &str = "< AA 02 0102 03 55";
const RTU_SOUND: &str = "> 01 03 0000 0001 840A, < 01 03 02 0001 7984";

#[test]
fn a_stuffed_frame_is_read_and_checked() {
    check_between(
        &Spec::inline(STUFFED),
        STUFFED_SOUND,
        [
            ("> 1002 0001 1003 02, < 1002 0003 1003 00", Pass),
            (
                "> 1002 0001 1003 02, < 1002 0001 1003 07",
                One(WHOLE, "checksum 0x02, got the checksum 0x07"),
            ),
            ("> 1002 0001 1003 02, < 1002 1007 01 1003 02", One(WHOLE, "escape")),
            (
                "> 1002 0001 1003 02, < 1002 00 1002 0001 1003 02",
                One(WHOLE, "starts before it ends"),
            ),
            ("> 1002 0001 1003 02, < FF FF 1002 0001 1003 02", One(WHOLE, "does not start as")),
        ],
    );
    check_between(
        &Spec::inline(SLIP),
        SLIP_SOUND,
        [
            ("> 0001 01 C0, < 0002 02 C0", Pass),
            ("> 0001 01 C0, < 0002 03 C0", One(WHOLE, "checksum 0x02, got the checksum 0x03")),
        ],
    );
}

#[test]
fn a_line_may_carry_a_checksum_in_text() {
    let exchange = |line: &str| vec![host(line), device("ok\n"), host("N4 G28\n"), device("ok\n")];
    let wrong = One("host-messages-are-known", "the checksum 57, got the checksum 58");
    check_against(
        &Spec::inline(GCODE),
        [("right", exchange("N3 T0*57\n"), Pass), ("wrong", exchange("N3 T0*58\n"), wrong)],
    );
}

#[test]
fn repeated_items_become_lists() {
    check_between(
        &Spec::inline(TPKT),
        TPKT_SOUND,
        [
            ("> 0300 0005 00, < 0300 0005 00", Pass),
            ("> 0300 0008 01 840001, < 0300 0007 01 8500", One("items-succeed", "133")),
            ("> 0300 0008 01 840001, < 0300 0007 02 0000", One("messages-are-known", "ends after")),
            (
                "> 0300 0008 01 840001, < 0300 0008 01 0005aa",
                One("messages-are-known", "item_size is 5"),
            ),
        ],
    );
}

#[test]
fn a_checksum_may_be_a_field_and_a_trailer_may_follow() {
    check_between(
        &Spec::inline(CHECKED_FIELD),
        CHECKED_SOUND,
        [
            ("< AA 01 55 55 55", Pass),
            (
                "< AA 01 07 08 55",
                One("messages-are-known", "check is 0x08, but the bytes give 0x07"),
            ),
            ("< AA 01 07 07 56", One(WHOLE, "trailer")),
        ],
    );
}

#[test]
fn a_checksum_finds_the_next_frame() {
    let (spec, formed) = (example("modbus-rtu"), "response-is-well-formed");
    check_between(
        &spec,
        RTU_SOUND,
        [
            ("> 01 03 0000 0001 840A, < 01 83 02 C0F1", Pass),
            // Only the checksum ends a frame of a function that is not listed.
            ("> 01 2B 0E 01 00 7077, < 01 AB 01 9EF0", Pass),
            ("> 00 06 0001 0003 99DA", Pass),
            (
                "> 01 03 0000 0001 840A, < 01 03 02 0001 7985",
                One(formed, "0x8479, got the checksum 0x8579"),
            ),
            ("> 01 03 0000 0001 840A, < 01 03 01 0001 7984", One(formed, "checksum")),
            (
                "> 01 03 0000 0001 840A, < 01 03 82 0001 7984",
                One("one-response-per-request", "only this arrived"),
            ),
            ("> 01 03 0000 0001 840A, < 02 03 02 0001 3D84", One("unit-is-copied", "unit=2")),
            ("> 01 03 0000 0001 840B", One("host-requests-are-well-formed", "checksum")),
        ],
    );
    let torn = [steps("> 01 03 0000 0001 840A"), vec![Lose(Side::Device, 3)], steps("< 0001 7984")];
    let then = |script| [&torn.concat()[..], &steps(script)].concat();
    check_against(
        &spec,
        [
            ("sound after a gap", then(RTU_SOUND), Inconclusive),
            (
                "faulty after a gap",
                then("> 01 03 0000 0001 840A, < 02 03 02 0001 3D84"),
                One("unit-is-copied", "unit=2"),
            ),
        ],
    );
}

#[test]
fn a_line_end_within_a_multiline_frame_is_text() {
    let spec = Spec::inline(
        r#"
format: 1
name: lines
framing: { delimiter: "\r", other_delimiters: ";", also_ends: "\n", device: { multiline: EF } }
messages:
  ask: { from: host, text: A, replies: [done, error] }
  done: { from: device, text: CS }
  error: { from: device, text: "EF{line:text}" }
"#,
    );
    let answered = |reply: &str| vec![host("A\r"), device(reply), host("A;"), device("CS\r")];
    check_against(
        &spec,
        [
            ("two lines", answered("EFone\ntwo\r"), Pass),
            ("ended wrongly", answered("EFone\n"), One(WHOLE, "another byte")),
            ("another message", answered("CS\n"), One(WHOLE, "another byte")),
        ],
    );
}

fn field(spec: &Spec, name: &str) -> FieldId {
    FieldId(spec.field_names.iter().position(|known| known == name).unwrap())
}

fn numbers(items: &[i64]) -> Stored {
    Stored::List(items.iter().map(|item| Stored::Int(*item)).collect())
}

#[test]
fn sending_fills_in_checksums_counts_and_escapes() {
    let line = vec![("number", Stored::Int(3)), ("block", Stored::text("T0"))];
    let items = vec![("area", numbers(&[0x84, 0x84])), ("address", numbers(&[1, 2]))];
    for (spec, name, values, sent) in [
        (STUFFED, "value", vec![("value", Stored::Int(0x1003))], bytes("1002 1010 03 1003 10")),
        (SLIP, "ask", vec![("address", Stored::Int(0xC0))], bytes("00 DBDC DBDC C0")),
        (GCODE, "line", line, b"N3 T0*57\n".to_vec()),
        (TPKT, "read", items, bytes("0300 000b 02 840001 840002")),
        (CHECKED_FIELD, "reading", vec![("values", numbers(&[1, 2]))], bytes("AA 02 0102 03 55")),
    ] {
        let spec = Spec::inline(spec);
        let id = KindId(spec.kinds.iter().position(|kind| kind.name == name).unwrap());
        let values: Vec<_> =
            values.into_iter().map(|(name, it)| (field(&spec, name), it)).collect();
        assert_eq!(encode(&spec, id, &values, Env::empty(&Bump::new())), Ok(sent), "{name}");
        assert_eq!(unframeable(&spec), None);
    }
}

#[test]
fn patching_a_field_puts_its_frame_right() {
    for (spec, recorded, name, value, patched) in [
        (STUFFED, "1002 0003 1003 00", "value", Stored::Int(0x1003), "1002 1010 03 1003 10"),
        (STUFFED, "1002 1010 03 1003 10", "value", Stored::Int(3), "1002 0003 1003 00"),
        // What a device would have refused must not become a command.
        (STUFFED, "1002 0003 1003 77", "value", Stored::Int(4), "1002 0003 1003 77"),
        (CHECKED_FIELD, "AA 02 0102 03 55", "values", numbers(&[4, 5]), "AA 02 0405 09 55"),
    ] {
        let (spec, mut framer) = (Spec::inline(spec), Framer::at_start(Side::Device));
        let mut message = Message::new(Side::Device);
        framer.push(&bytes(recorded));
        framer.next(&spec, &mut message).unwrap();
        decode(&spec, &mut message, Env::empty(&Bump::new()));
        assert_eq!(patch(&spec, &message, &[(field(&spec, name), value)]), bytes(patched));
    }
}

#[test]
fn a_framing_that_does_not_fit_its_messages_is_found() {
    let only_judges = TPKT.replace("counts: all", "display: hex");
    assert_eq!(unframeable(&Spec::inline(&only_judges)), None);
    for (spec, right, wrong, cause) in [
        (TPKT, "counts: all", "counts: rest", "less than the header's"),
        (TPKT, "type: u2 }, sig", "type: u2, extra: 4 }, sig", "waits for more than its 5 bytes"),
        (CHECKED_FIELD, "+ 4", "+ 5", "waits for more"),
        (GCODE, "  host:", "  also_ends: k\n  host:", "ends it after 2 of its 3 bytes"),
    ] {
        let (_, problem) = unframeable(&Spec::inline(&spec.replace(right, wrong))).expect(wrong);
        assert!(problem.contains(cause), "{wrong}: {problem}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn segmentation_changes_nothing(rounds in vec(vec(any::<(Index, Index, u8)>(), 0..4), 24)) {
        let line = vec![host("N3 T0*57\n"), device("ok\n")];
        for (spec, sound) in [
            (Spec::inline(STUFFED), steps(STUFFED_SOUND)),
            (Spec::inline(SLIP), steps(SLIP_SOUND)),
            (Spec::inline(GCODE), line),
            (Spec::inline(TPKT), steps(TPKT_SOUND)),
            (Spec::inline(CHECKED_FIELD), steps(CHECKED_SOUND)),
            (example("modbus-rtu"), steps(RTU_SOUND)),
        ] {
            for faults in &rounds {
                let mut steps = [&sound[..]; 4].concat();
                for (step, at, byte) in faults {
                    if let Step::Send(_, bytes) = step.get_mut(&mut steps) {
                        *at.get_mut(bytes) = *byte;
                    }
                }
                let judged = |size| findings(&perform(&spec, Start::Named, &steps, size));
                let whole = judged(usize::MAX);
                prop_assert!(!faults.is_empty() || whole.is_empty(), "{}: {whole:?}", spec.name);
                for size in [1, 2, 5] {
                    prop_assert_eq!(&judged(size), &whole, "{} in pieces of {}", spec.name, size);
                }
            }
        }
    }
}
