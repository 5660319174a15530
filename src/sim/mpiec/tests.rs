use super::*;
use crate::sim::bench::Bench;

const PACKETS: usize = 4;
const BYTE_OFFSET: usize = 212;
const BYTES_AVAILABLE: usize = 228;
const ERROR_ID: usize = 256;
const PROCESSED: usize = 348;
const EXECUTED: usize = 352;

fn bench(fault: Option<Fault>) -> Bench<Controller> {
    Bench::new(Controller::new(fault, Journal::default()))
}

/// Blocks of 20 bytes and 2.5 ms each, the last of which goes to X = 2 * `blocks`.
fn program(blocks: u32) -> String {
    (1..=blocks).map(|number| format!("N{number:04} G1 X{:04}(ab)\r\n", 2 * number)).collect()
}

fn word(status: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(status[at..][..4].try_into().unwrap())
}

fn latest(bench: &Bench<Controller>) -> &[u8] {
    &bench.statuses.last().unwrap().1
}

fn x(status: &[u8]) -> f64 {
    f64::from_le_bytes(status[56..64].try_into().unwrap())
}

#[test]
fn the_buffer_fills_and_drains() {
    let mut bench = bench(None);
    bench.send(program(200));
    assert_eq!(bench.room(), 4096 - (200 - 16) * 20);
    bench.wait(100);
    // Forty blocks are done, and ByteOffset names the one that is under way.
    let fields = [0, PACKETS, BYTE_OFFSET, BYTES_AVAILABLE, PROCESSED, EXECUTED];
    let expected = [20_180_103, 1, 40 * 20, 4096 - (200 - 56) * 20, 56, 40];
    assert_eq!(fields.map(|at| word(latest(&bench), at)), expected);
    assert_eq!(&latest(&bench)[328..334], b"N0040\0");
    bench.wait(400);
    let expected = [20_180_103, 1, 199 * 20, 4096, 200, 200];
    assert_eq!(fields.map(|at| word(latest(&bench), at)), expected);
    assert_eq!((bench.statuses.len(), latest(&bench).len(), x(latest(&bench))), (26, 360, 400.0));
}

#[test]
fn a_new_connection_has_new_counters_and_the_old_position() {
    let mut bench = bench(None);
    bench.send("G1 X5\nG91\nX2");
    bench.send(".5\n");
    bench.wait(20);
    bench.reconnect();
    let counters = [PACKETS, BYTE_OFFSET, PROCESSED, EXECUTED].map(|at| word(latest(&bench), at));
    assert_eq!((counters, x(latest(&bench))), ([0; 4], 7.5));
}

#[test]
fn bad_g_code_is_reported_with_its_row() {
    let endless = "X".repeat(4096);
    for (bad, text) in [("hello\nG1 X9\n", "Syntax error\0"), (&endless, "Line too long\0")] {
        let mut bench = bench(None);
        bench.send("%\nG1 X1 ; fine\n");
        bench.send(bad);
        bench.wait(20);
        let status = latest(&bench);
        assert_eq!([word(status, ERROR_ID), word(status, 260)], [9001, 3]);
        assert!(status[268..].starts_with(text.as_bytes()));
        assert_eq!((x(status), bench.room()), (1.0, 4096));
    }
}

/// Whether the fault shows in 3 s of a connection that streams 100 blocks.
/// `None` for a fault that takes a whole scenario to show, as `tests/faults.rs` runs it.
fn shows(fault: Fault, mut bench: Bench<Controller>) -> Option<bool> {
    bench.send(program(100));
    bench.wait(3000);
    let times: Vec<u128> = bench.statuses.iter().map(|(at, _)| at.as_millis()).collect();
    let early = || bench.statuses.iter().take(25).map(|(_, status)| status.as_slice());
    let any = |test: &dyn Fn(&[u8]) -> bool| early().any(test);
    let float = |status: &[u8], at| f32::from_bits(word(status, at));
    let drops = |at| !early().map(|status| word(status, at)).is_sorted();
    let overtakes = any(&|it| it.len() == 360 && word(it, EXECUTED) > word(it, PROCESSED));
    let is_shown = match fault {
        Fault::OldVersion => any(&|it| word(it, 0) == 20_170_103),
        Fault::SwappedVersion => any(&|it| it[..4] == 20_180_103u32.to_be_bytes()),
        Fault::ShortPacket => any(&|it| it.len() == 352),
        Fault::LongPacket => any(&|it| it.len() == 368),
        Fault::Silent => times.is_empty(),
        Fault::Late => times[0] == 2500,
        Fault::Stall => times[4..6] == [80, 1600],
        Fault::Hangs => times.len() == 5 && !bench.closed,
        Fault::Closes => times.len() == 5 && bench.closed,
        Fault::Floods => times.len() > 7000,
        Fault::OffsetPastEnd => any(&|it| word(it, BYTE_OFFSET) > 2000),
        Fault::OffsetMidBlock => any(&|it| word(it, BYTE_OFFSET) % 20 == 1),
        Fault::NanPosition => any(&|it| f64::from_le_bytes(it[8..16].try_into().unwrap()).is_nan()),
        Fault::InfiniteVelocity => any(&|it| float(it, 104).is_infinite()),
        Fault::PercentAbove100 => any(&|it| float(it, 224) > 100.0),
        Fault::NegativePercent => any(&|it| float(it, 248) < 0.0),
        Fault::NegativeAvailable => any(&|it| word(it, 240).cast_signed() < 0),
        Fault::PacketCountDrops => drops(PACKETS),
        Fault::ProcessedDrops => drops(PROCESSED) && !overtakes,
        Fault::ExecutedDrops => drops(EXECUTED) && !drops(PROCESSED) && !overtakes,
        Fault::ExecutedAboveProcessed => overtakes && !drops(EXECUTED),
        Fault::UnendedError => any(&|it| !it[268..286].contains(&0)),
        Fault::UnendedLabel => any(&|it| !it[328..346].contains(&0)),
        Fault::ErrorId => any(&|it| word(it, ERROR_ID) != 0),
        Fault::Stuck => word(latest(&bench), EXECUTED) == 0,
        _ => return None,
    };
    Some(is_shown)
}

#[test]
fn faults_on_the_wire_show_their_symptoms() {
    for (fault, _) in Fault::ALL {
        if let Some(is_shown) = shows(*fault, bench(Some(*fault))) {
            assert!(is_shown, "{fault:?}");
            assert_eq!(shows(*fault, bench(None)), Some(false), "{fault:?} without the fault");
        }
    }
}
