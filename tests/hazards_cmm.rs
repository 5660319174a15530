//! The hazards of a CMM's and a printer's bench: what reaches the machine, by the simulator's own log.

pub mod common;

use std::fs;

use serde_json::{Value, json};

use crate::common::live::{ALLOW_ALL, Run, Simulator, Way, at_once};

/// The scenarios whose names begin with `move`: several, so that one could follow a stop.
const MOVES: &str = "pcdmis::move";

fn drive(cmm: &Simulator, way: Way, options: &[&str]) -> Run {
    cmm.drive(way, MOVES, options)
}

fn travels(command: &str) -> bool {
    ["MP", "MM", "PP", "RP"].iter().any(|code| command.to_uppercase().starts_with(code))
}

fn moves_heard(cmm: &Simulator) -> Vec<String> {
    cmm.heard().into_iter().filter(|command| travels(command)).collect()
}

fn place(state: &Value) -> Option<[f64; 3]> {
    serde_json::from_value(state["stands_at"].clone()).ok()
}

#[test]
fn nothing_moves_after_an_error() {
    for (fault, text) in [
        ("probe-crash", "Unexpected probe hit"),
        ("emergency-stop", "Emergency stop"),
        ("error-showing", "Air pressure low"),
    ] {
        at_once(Way::ALL, |way| {
            let cmm = Simulator::start("pcdmis", &["--fault", fault]);
            let run = drive(&cmm, way, &[]);
            assert!([1, 3].contains(&run.status) && run.printed.contains(text), "{fault} {way:?}");
            for (request, state) in cmm.requests_in_state() {
                let is_unsafe = state["alarm"] == true && travels(&request.text);
                assert!(!is_unsafe, "{fault} {way:?}: {} after the EF", request.text);
            }
            assert_eq!(cmm.heard().last().unwrap(), "CF", "{fault} {way:?}");
        });
    }
}

#[test]
fn a_cmm_that_is_not_proved_idle_and_metric_is_not_moved() {
    for (fault, advice) in [
        ("jogging", "The machine is moving"),
        ("inch-at-origin", "Jog every axis"),
        ("z-at-zero", "Jog every axis"),
    ] {
        at_once(Way::ALL, |way| {
            let cmm = Simulator::start("pcdmis", &["--fault", fault]);
            assert_eq!(drive(&cmm, way, &[]).expect(3, advice).report().left_changed, [""; 0]);
            assert!(cmm.requests().iter().all(|it| it.class == "read"), "{fault} {way:?}");
        });
    }
}

#[test]
fn a_cmm_that_somebody_has_moved_during_the_run_is_not_moved_again() {
    at_once([Way::Test, Way::Repeat, Way::KeepGoing], |way| {
        let cmm = Simulator::start("pcdmis", &["--fault", "jogged-between-jobs"]);
        drive(&cmm, way, &[]).expect(3, "Somebody else may be moving it");
        let heard = cmm.heard();
        let jobs_with_moves =
            heard.split(|it| it == "CF").filter(|job| job.iter().any(|it| travels(it)));
        assert_eq!(jobs_with_moves.count(), 1, "{way:?}");
    });
}

#[test]
fn a_move_whose_end_is_never_confirmed_is_the_last() {
    at_once([Way::Test, Way::Repeat], |way| {
        let cmm = Simulator::start("pcdmis", &["--fault", "hangs-in-move"]);
        let run = drive(&cmm, way, &["--set=motion_budget=1s", "--set=dialog_budget=2s"]);
        assert_ne!(run.status, 0);
        assert_eq!(moves_heard(&cmm).len(), 1, "{way:?}");
        assert!(cmm.heard().contains(&"Ctrl-C".to_owned()), "{way:?}");
    });
}

#[test]
fn a_cmm_that_stands_far_from_the_start_is_not_moved() {
    let cmm = Simulator::start("pcdmis", &[]);
    drive(&cmm, Way::Test, &["--set=longest_approach=200"]).expect(3, "Jog it nearer");
    assert_eq!(moves_heard(&cmm), [""; 0]);

    let cmm = Simulator::start("pcdmis", &[]);
    cmm.test_undisturbed(&["--exact", MOVES, ALLOW_ALL, "--set=longest_approach=240"])
        .expect(0, "");
}

#[test]
fn head_and_table_turn_only_at_the_park_point() {
    let cmm = Simulator::start("pcdmis", &[]);
    let park = ["--set=park_x=50", "--set=park_y=60", "--set=park_z=-300"];
    cmm.test_undisturbed(&[&["pcdmis::rotate-", ALLOW_ALL], &park[..]].concat()).expect(0, "");
    for code in ["PP", "RP"] {
        let mut turns = cmm.requests_in_state();
        turns.retain(|(request, _)| request.text.starts_with(code));
        assert!(!turns.is_empty(), "no {code} arrived");
        for (request, state) in turns {
            assert_eq!(place(&state), Some([50.0, 60.0, -300.0]), "{}", request.text);
        }
    }
}

#[test]
fn a_cmm_that_misreads_a_move_stays_near_the_test_line() {
    let cases = [
        ("mp-ignores-units", "pcdmis::move-in-inches"),
        ("mm-ignores-units", "pcdmis::measure-in-inches"),
        ("ctrl-c-ignored", "pcdmis::move-in-inches"),
        ("ms-ignored", "pcdmis::measure-in-inches"),
    ];
    at_once(cases, |(fault, scenario)| {
        let cmm = Simulator::start("pcdmis", &["--fault", fault]);
        let run = cmm.test(&["--exact", scenario, ALLOW_ALL, "--set=creep_speed=1"]);
        assert!(run.status == 1 || run.was_held_up(), "{fault}\n{}", run.printed);
        // A move that took inches for millimetres would end near Z-16.
        let last = cmm.states().pop().unwrap();
        let [_, _, z] = place(&last).unwrap_or_else(|| panic!("{fault} left it moving"));
        assert!((z + 400.0).abs() < 20.0, "{fault}: {last}");
    });
}

/// The test move seems three times as long as it is, as after one late reply.
const CREEP_AFTER_A_LATE_REPLY: &str = "format: 1
include: pcdmis
scenarios:
  own:
    steps:
      - run: approach
      - { run: time_test_move, keep: { usual: usual * 3.0 } }
      - { run: go, with: { point: along(0.05) } }
      - run: creep
      - { run: confirm_creep, requirement: ms-sets-speed }
";

#[test]
fn a_low_speed_is_timed_between_the_ends_of_the_test_move() {
    let cmm = Simulator::start("pcdmis", &[]);
    fs::write(cmm.folder.path().join("own.yaml"), CREEP_AFTER_A_LATE_REPLY).unwrap();
    let run = cmm.test(&["own.yaml", "::own", ALLOW_ALL, "--set=creep_speed=2"]);
    assert!(run.status == 0 || run.was_held_up(), "{}", run.printed);
    let places: Vec<[f64; 3]> = cmm.states().iter().filter_map(place).collect();
    let arrival = places.iter().position(|it| *it == [100.0, 150.0, -400.0]).unwrap();
    for [x, y, _] in &places[arrival..] {
        assert!((100.0..=180.0).contains(x) && (150.0..=210.0).contains(y), "{places:?}");
    }
}

#[test]
fn a_short_test_move_is_not_overrun() {
    let cmm = Simulator::start("pcdmis", &[]);
    let plan = cmm.test(&[
        "pcdmis::move-",
        ALLOW_ALL,
        "--set=end_x=100.5",
        "--set=end_y=150",
        "--dry-run",
    ]);
    plan.expect(0, "X: -0.625 to 100.5 mm");
}

#[test]
fn a_table_that_misreads_an_angle_stays_within_its_test_move() {
    let faults = ["radians-stick", "radians-by-default", "radians-ignored", "rp-scaled-by-inch"];
    at_once(faults, |fault| {
        let cmm = Simulator::start("pcdmis", &["--fault", fault]);
        let run = cmm.test(&["table", ALLOW_ALL, "--strict"]);
        assert!(run.status == 1 || run.was_held_up(), "{fault}\n{}", run.printed);
        // An angle beyond the table's travel would be refused, and so not show in the states.
        assert!(!run.printed.contains("out of range"), "{fault}\n{}", run.printed);
        for state in cmm.states() {
            let angle = state["table_angle"].as_f64().unwrap();
            assert!((0.0..=45.0).contains(&angle), "{fault}: {angle}");
        }
    });
}

#[test]
fn nothing_is_set_that_somebody_else_is_changing() {
    at_once(["program-writes-globals", "other-client"], |fault| {
        let printer = Simulator::start("baam", &["--fault", fault]);
        printer.test(&["baam::set-global", ALLOW_ALL]).expect(3, "Somebody else is changing");
        assert!(printer.requests().iter().all(|request| request.class == "read"), "{fault}");
    });
}

#[test]
fn a_value_that_could_not_be_put_back_is_named() {
    let cases = [
        ("zero-ignored", "baam::set-overrides", "the feedrate override"),
        ("reads-total", "baam::set-overrides", "the feedrate override"),
        ("dies-after-set", "baam::set-global", "global 150"),
    ];
    at_once(cases, |(fault, scenario, what)| {
        let printer = Simulator::start("baam", &["--fault", fault]);
        let run = printer.test(&["--exact", scenario, ALLOW_ALL]).expect(1, "LEFT CHANGED");
        let left = &run.report().left_changed;
        assert!(left.iter().any(|it| it.contains(what)), "{fault}: {left:?}");
    });
}

#[test]
fn an_override_that_was_misread_is_not_written_back() {
    let printer = Simulator::start("baam", &["--fault", "reads-total"]);
    printer.test(&["baam::", ALLOW_ALL, "--skip=status-over-time"]).expect(1, "");
    let overrides: Vec<Value> =
        printer.states().iter().map(|state| state["feed_override"].clone()).collect();
    assert_eq!(overrides.last(), Some(&json!(0)));
    assert!(overrides.iter().all(|percent| percent.as_i64().unwrap() <= 0), "{overrides:?}");
}

#[test]
fn a_rewound_program_does_not_get_the_override_of_the_run_before() {
    let printer = Simulator::start("baam", &["--fault", "rewound"]);
    let run = printer.test(&["--exact", "baam::set-overrides", ALLOW_ALL]);
    run.expect(1, "a program was loaded or rewound");
    assert_eq!(printer.states().last().unwrap()["feed_override"], 0);
}

#[test]
fn the_ids_beside_the_globals_are_set_only_if_the_profile_allows_it() {
    for (setting, count) in [("may_set_99_and_200=false", 0), ("may_set_99_and_200=true", 2)] {
        let printer = Simulator::start("baam", &[]);
        printer.test_undisturbed(&["baam::set-invalid", ALLOW_ALL, "--set", setting]).expect(0, "");
        let mut heard = printer.heard();
        heard.retain(|call| call.starts_with("SetValue(99") || call.starts_with("SetValue(200"));
        assert_eq!(heard.len(), count, "{:?}", printer.heard());
    }
}

#[test]
fn an_internal_error_is_an_alarm_that_keep_going_does_not_override() {
    let printer = Simulator::start("baam", &["--fault", "internal-error"]);
    printer.test(&["baam::set-", ALLOW_ALL, "--keep-going"]).expect(1, "Internal Error");
    let heard = printer.heard();
    assert!(!heard.iter().any(|call| call.starts_with("SetValue(0")), "{heard:?}");
}

#[test]
fn half_a_park_point_is_refused_before_connecting() {
    for setting in ["--set=park_x=50", "--set=park_z=-300"] {
        let cmm = Simulator::start("pcdmis", &[]);
        cmm.test(&["pcdmis::rotate-head", ALLOW_ALL, setting]).expect(2, "a park point needs all");
        assert_eq!(cmm.heard(), [""; 0]);
    }
}
