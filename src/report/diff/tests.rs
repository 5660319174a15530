use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::outcome::samples::{must, run, stored, timing};
use crate::outcome::{Level, ReplayOutcome, ScenarioOutcome, ScenarioStatus, Timing};

fn compare<'a>(old: &'a Outcome, new: &'a Outcome) -> Comparison<'a> {
    Comparison::new(Run { name: "old", outcome: old }, Run { name: "new", outcome: new }).unwrap()
}

fn timed(timings: impl IntoIterator<Item = Timing>) -> Outcome {
    let mut outcome = run(vec![must("a", [1, 0, 0])]);
    outcome.specs[0].timings.extend(timings);
    outcome
}

#[test]
fn each_change_of_a_requirement_has_its_kind() {
    let [passed, failed, undecided, idle] =
        [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0; 3]].map(|n| vec![must("a", n)]);
    let warning = vec![RequirementOutcome { level: Level::Should, ..must("a", [0, 1, 0]) }];
    for (old, new, kind) in [
        (&passed, &passed, None),
        (&idle, &passed, None),
        (&passed, &failed, Some(Kind::NewlyFailing)),
        (&idle, &failed, Some(Kind::NewlyFailing)),
        (&vec![], &failed, Some(Kind::NewlyFailing)),
        (&passed, &warning, Some(Kind::NewlyBroken)),
        (&failed, &passed, Some(Kind::Fixed)),
        (&failed, &idle, Some(Kind::NoLongerExercised)),
        (&passed, &vec![], Some(Kind::NoLongerExercised)),
        (&passed, &undecided, Some(Kind::NoLongerDecided)),
        (&failed, &failed, Some(Kind::StillBroken)),
    ] {
        let (old, new) = (run(old.clone()), run(new.clone()));
        let comparison = compare(&old, &new);
        assert_eq!(comparison.groups().first().map(|group| group.0), kind);
        assert_eq!(comparison.is_worse(), kind == Some(Kind::NewlyFailing));
    }
}

fn scenario(name: &str, status: ScenarioStatus) -> ScenarioOutcome {
    ScenarioOutcome { name: name.into(), status, ..stored().specs[0].scenarios[0].clone() }
}

#[test]
fn a_failure_is_fixed_only_if_what_showed_it_ran_again() {
    use ScenarioStatus::{Failed, Ignored, Inconclusive, Passed};
    let failing = |times| {
        let mut old = run(vec![must("a", [5, times, 0])]);
        old.specs[0].scenarios = vec![scenario("touch", Failed), scenario("jog", Passed)];
        for finding in &mut old.specs[0].requirements[0].findings {
            finding.source = "demo::touch".into();
        }
        old
    };
    let (ran, all_kept, some_cut) = (|name| scenario(name, Passed), 1, 50);
    for (failures, scenarios, kind) in [
        (all_kept, vec![ran("touch"), ran("jog")], Kind::Fixed),
        (all_kept, vec![ran("touch")], Kind::Fixed),
        (some_cut, vec![ran("touch")], Kind::NotRetested),
        (all_kept, vec![ran("jog")], Kind::NotRetested),
        (all_kept, vec![scenario("touch", Ignored), ran("jog")], Kind::NotRetested),
        (all_kept, vec![scenario("touch", Inconclusive), ran("jog")], Kind::NotRetested),
    ] {
        let (old, mut new) = (failing(failures), run(vec![must("a", [5, 0, 0])]));
        new.specs[0].scenarios = scenarios;
        let comparison = compare(&old, &new);
        assert_eq!(comparison.groups()[0].0, kind, "{:?}", new.specs[0].scenarios);
        assert_eq!(comparison.reason().contains("fixed"), kind == Kind::Fixed);
    }
}

#[test]
fn a_replay_that_stops_early_fixes_nothing() {
    let (old, mut new) = (run(vec![must("a", [5, 1, 0])]), run(vec![must("a", [2, 0, 0])]));
    new.replays.push(ReplayOutcome { sent: 2, total: 6, ..ReplayOutcome::default() });
    assert_eq!(compare(&old, &new).groups()[0].0, Kind::NotRetested);
}

#[test]
fn a_capture_without_the_faulty_command_fixes_nothing() {
    let (old, mut new) = (stored(), stored());
    new.specs[0].requirements[0].status = crate::outcome::Status::Passed;
    assert_eq!(compare(&old, &new).groups()[0].0, Kind::Fixed);
    new.specs[0].timings.retain(|timing| timing.name != "read_position");
    assert_eq!(compare(&old, &new).groups()[0].0, Kind::NotRetested);
}

#[test]
fn a_new_difference_is_a_new_failure_and_a_known_one_is_not() {
    let (clean, differing) = (Outcome { differences: Vec::new(), ..stored() }, stored());
    assert!(compare(&clean, &differing).is_worse());
    assert!(!compare(&differing, &differing).is_worse());
}

#[test]
fn another_spec_or_setting_is_warned_of() {
    let (old, mut new) = (timed([]), timed([]));
    assert!(compare(&old, &new).cautions.is_empty());
    new.specs[0].files = stored().specs.remove(0).files;
    new.specs[0].settings.insert("reply_budget".into(), "5 s".into());
    let expected = [
        "the spec demo differs: its files have another SHA-256",
        "the setting reply_budget of demo differs: not set in the old run, 5 s in the new",
    ];
    assert_eq!(compare(&old, &new).cautions, expected);
}

#[test]
fn only_a_large_and_steady_shift_is_a_slowdown() {
    let around = |micros: u64, count: u64| (0..count).map(move |i| micros + i % 10 * micros / 200);
    let budgeted = |micros, count| timing("x", around(micros, count));
    let by_hand = |micros| Timing { budget_ns: None, ..budgeted(micros, 30) };
    let stalling = timing("x", around(1000, 400).chain(around(300_000, 100)));
    for (old, new, slower) in [
        (budgeted(100, 500), budgeted(1500, 500), false),
        (budgeted(1000, 500), budgeted(4000, 500), true),
        (budgeted(1000, 6), budgeted(8000, 6), false),
        (budgeted(1000, 5), budgeted(21_000, 5), true),
        (budgeted(1000, 2), budgeted(90_000, 2), false),
        (budgeted(100_000, 50), budgeted(120_000, 50), true),
        (budgeted(21_000, 50), budgeted(1000, 50), false),
        (budgeted(2_000_000, 30), budgeted(2_600_000, 30), false),
        (budgeted(2_000_000, 30), budgeted(6_000_000, 30), true),
        (by_hand(2_000_000), by_hand(6_000_000), false),
        (budgeted(1000, 500), stalling, true),
    ] {
        let case = format!("{} ns to {} ns, {} samples", old.median_ns, new.median_ns, new.count);
        assert_eq!(compare(&timed([old]), &timed([new])).is_worse(), slower, "{case}");
    }
}

#[test]
fn another_mix_of_commands_is_no_slowdown() {
    let mix = |quick, slow| {
        timed([timing("quick", vec![200; quick]), timing("slow", vec![80_000; slow])])
    };
    assert!(!compare(&mix(90, 10), &mix(10, 90)).is_worse());
}

/// For each command, one to five pairs of an old and a new time, as on a busy computer.
fn short_runs() -> impl Strategy<Value = Vec<Vec<[u64; 2]>>> {
    let time = || prop_oneof![6 => 50..500u64, 1 => 1000..9000u64];
    vec(vec([time(), time()], 1..=5), 5..30)
}

proptest! {
    #[test]
    fn short_runs_tell_noise_from_twenty_milliseconds(commands in short_runs()) {
        let outcome = |run: usize, delay: u64| {
            timed(commands.iter().enumerate().map(|(index, pairs)| {
                timing(&index.to_string(), pairs.iter().map(|pair| pair[run] + delay))
            }))
        };
        prop_assert!(!compare(&outcome(0, 0), &outcome(1, 0)).is_worse());
        prop_assert!(compare(&outcome(0, 0), &outcome(1, 20_000)).is_worse());
    }
}
