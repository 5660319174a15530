use std::time::Duration;

use super::samples::{TODAY, must, run, stored, timing, waiver};
use super::*;
use crate::model::event::Side;
use crate::model::time::Time;

#[test]
fn the_verdict_follows_the_judged_sides_counts() {
    let should = |counts| RequirementOutcome { level: Level::Should, ..must("b", counts) };
    let host = |counts| RequirementOutcome { side: Side::Host, ..must("b", counts) };
    for (other, strict, judged, exit) in [
        (must("b", [0, 0, 0]), false, Judged::Device, 0),
        (must("b", [9, 1, 1]), false, Judged::Device, 1),
        (must("b", [9, 0, 1]), false, Judged::Device, 3),
        (should([0, 1, 0]), false, Judged::Device, 0),
        (should([0, 1, 0]), true, Judged::Device, 1),
        (should([0, 1, 1]), false, Judged::Device, 3),
        (host([0, 1, 1]), true, Judged::Device, 0),
        (host([0, 1, 0]), false, Judged::Both, 1),
        (host([0, 0, 0]), false, Judged::Host, 3),
    ] {
        let mut outcome = Outcome { strict, judged, ..run(vec![must("a", [1, 0, 0]), other]) };
        outcome.settle(&[], TODAY);
        assert_eq!(outcome.verdict.exit_code(), exit, "{outcome:#?}");
    }
}

#[test]
fn fail_beats_error_and_error_beats_inconclusive() {
    type Step = fn(&mut Outcome);
    let unsure: [Step; 3] = [
        |run| run.interrupted = true,
        |run| run.holes = stored().holes,
        |run| run.specs[0].scenarios = stored().specs.remove(0).scenarios,
    ];
    let failing: [Step; 3] = [
        |run| run.differences = stored().differences,
        |run| {
            run.strict = true;
            run.specs[0].requirements[0].level = Level::Should;
            run.specs[0].requirements[0].failed = 1;
        },
        |run| run.specs[0].requirements[0].failed = 1,
    ];
    for (unsure, failing) in unsure.into_iter().zip(failing) {
        let mut outcome = run(vec![must("a", [1, 0, 0])]);
        let verdicts = [unsure, |run| run.errors.push("unreachable".into()), failing].map(|step| {
            step(&mut outcome);
            outcome.settle(&[], TODAY);
            outcome.verdict
        });
        assert_eq!(verdicts, [Verdict::Inconclusive, Verdict::Error, Verdict::Fail]);
    }
}

#[test]
fn a_failed_cleanup_fails_the_device_unless_the_bench_was_at_fault() {
    let mut outcome = run(vec![must("a", [1, 0, 0])]);
    outcome.left_changed.push("the feed override".into());
    outcome.settle(&[], TODAY);
    assert_eq!(outcome.verdict, Verdict::Fail);
    outcome.errors.push("unreachable".into());
    outcome.settle(&[], TODAY);
    assert_eq!(outcome.verdict, Verdict::Error);
}

#[test]
fn a_waiver_holds_only_while_it_is_needed() {
    let until = |day| Waiver { expires: Some(day), ..waiver("a") };
    let firmware = |label: &str, id| Waiver { firmware: Some(label.into()), ..waiver(id) };
    for (waiver, counts, verdict, problem) in [
        (waiver("a"), [0, 1, 0], Verdict::Pass, None),
        (waiver("demo/a"), [0, 1, 0], Verdict::Pass, None),
        (waiver("a"), [0, 0, 0], Verdict::Pass, None),
        (waiver("a"), [1, 0, 1], Verdict::Inconclusive, None),
        (waiver("a"), [1, 0, 0], Verdict::Fail, Some("now passes")),
        (waiver("other/a"), [0, 0, 0], Verdict::Fail, Some("matches no requirement")),
        (until(TODAY), [0, 1, 0], Verdict::Pass, None),
        (
            until(TODAY.yesterday().unwrap()),
            [0, 1, 0],
            Verdict::Fail,
            Some("expired on 2026-03-09"),
        ),
        (firmware("4.2", "a"), [0, 1, 0], Verdict::Pass, None),
        (firmware("4.1", "a"), [0, 1, 0], Verdict::Fail, None),
        (firmware("4.1", "gone"), [1, 0, 0], Verdict::Pass, None),
    ] {
        let mut outcome = run(vec![must("a", counts), must("b", [1, 0, 0])]);
        outcome.bench.firmware = Some("4.2".into());
        outcome.settle(std::slice::from_ref(&waiver), TODAY);
        assert_eq!(outcome.verdict, verdict, "{waiver:?} {counts:?}");
        match problem {
            Some(words) => assert!(outcome.waiver_problems[0].contains(words), "{waiver:?}"),
            None => assert!(outcome.waiver_problems.is_empty(), "{waiver:?}"),
        }
    }
}

#[test]
fn few_samples_are_exact() {
    let timing = timing("read", [20_003, 7, 1_001]);
    assert_eq!((timing.count, timing.median_ns, timing.p99_ns), (3, 1_001_000, 20_003_000));
}

#[test]
fn many_samples_stay_small_and_keep_their_worst() {
    let timing = timing("read", (1..=100_000).chain([3_600_000_001]));
    assert_eq!((timing.count, timing.worst_ns), (100_001, 3_600_000_001_000));
    assert!(timing.median_ns.abs_diff(50_000_000) < 500_000, "{}", timing.median_ns);
    assert!(timing.p99_ns.abs_diff(99_000_000) < 990_000, "{}", timing.p99_ns);
    assert_eq!(timing.histogram.iter().map(|pair| pair.1).sum::<u64>(), timing.count);
    assert!(timing.histogram.len() < 400 && (100..=200).contains(&timing.over_time.len()));
    assert_eq!(timing.over_time.last().unwrap().high, 3600.000001);
}

#[test]
fn merged_recorders_equal_one_that_saw_everything() {
    for total in [10, 400, 5000] {
        let [mut whole, mut even, mut odd] = [(); 3].map(|()| TimingRecorder::default());
        for index in 0..total {
            let (at, sample) =
                (Time(index * 999_983), Duration::from_micros(index as u64 * 37 % 1009));
            whole.record(at, sample);
            if index % 2 == 0 { &mut even } else { &mut odd }.record(at, sample);
        }
        odd.merge(even);
        assert_eq!(odd.finish("x", false, None), whole.finish("x", false, None));
    }
}

#[test]
fn extreme_samples_are_counted_or_left_out() {
    let (mut series, mut times) = (SeriesRecorder::default(), TimingRecorder::default());
    for index in 0..300 {
        let at = Time((i64::MAX / 150).saturating_mul(index - 150));
        [f64::NAN, f64::INFINITY, 1.0].into_iter().for_each(|value| series.record(at, value));
        times.record(at, if index % 2 == 0 { Duration::MAX } else { Duration::ZERO });
    }
    let points = series.finish("fill", "%").points;
    assert!(points.len() > 50 && points.iter().all(|point| (point.low, point.high) == (1.0, 1.0)));
    assert_eq!(times.finish("x", false, None).count, 300);
}
