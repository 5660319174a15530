//! Devices are judged side by side with the same result.

use std::num::NonZeroUsize;

use super::captured::*;
use super::*;
use crate::capture::testing::Capture;

/// More devices than there are desks, sound and faulty, all talking at once.
fn plant() -> Vec<u8> {
    const THIRD_OCTETS: [usize; 2] = [28, 32];
    let traces = [
        "baam/drops-sign.pcap",
        "isg/bad-length.pcap",
        "mpiec/old-version.pcap",
        "pcdmis/crph10.pcap",
        "pcdmis/lost-segment.pcap",
    ];
    let traces = traces.map(trace);
    let mut plant = Capture::default();
    for cell in 0..70_u8 {
        let frames = &traces[usize::from(cell) % traces.len()].frames;
        for mut frame in frames.iter().take(80).cloned() {
            frame.time.0 += plant.now.0 - frames[0].time.0 + i64::from(cell) * 700_000;
            for at in THIRD_OCTETS {
                frame.data[at] = cell;
            }
            plant.frames.push(frame);
        }
    }
    plant.frames.sort_by_key(|frame| frame.time);
    plant.to_pcap()
}

#[test]
fn any_number_of_threads_gives_the_same_outcome() {
    let file = plant();
    let on = |threads| {
        let judge = unnamed().side_by_side(NonZeroUsize::new(threads).unwrap());
        let outcome = judge_file(&file, judge);
        Outcome { started: jiff::Timestamp::UNIX_EPOCH, ..outcome }
    };
    let alone = on(1);
    assert_eq!(alone.specs.len(), 4);
    assert!(failed(&alone).count() >= 3 && !alone.holes.is_empty(), "{:?}", findings(&alone));
    for threads in [2, 7] {
        let as_json = |outcome: &Outcome| serde_json::to_string(outcome).unwrap();
        assert!(as_json(&on(threads)) == as_json(&alone), "{threads} threads differ");
    }

    // `show` and live runs judge everything at one desk.
    let counts = |outcome: &Outcome| {
        let requirements = outcome.specs.iter().flat_map(|spec| &spec.requirements);
        requirements.map(|it| (it.passed, it.failed, it.undecided)).collect::<Vec<_>>()
    };
    assert_eq!(counts(&judge_file(&file, unnamed())), counts(&alone));
}
