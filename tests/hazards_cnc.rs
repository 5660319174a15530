//! The hazards of an ISG kernel's and an MPiec's bench: what reaches the machine, by the simulator's own log.

pub mod common;

use common::live::{ALLOW_ALL, Running, Simulator, Way, at_once};

fn assert_stops(device: &Simulator, scenarios: &str, way: Way) {
    let status = device.drive(way, scenarios, &[]).status;
    assert!([1, 3].contains(&status), "{way:?} gave exit {status}");
}

fn changes(device: &Simulator) -> Vec<String> {
    let requests = device.requests().into_iter();
    requests.filter(|request| request.class != "read").map(|request| request.text).collect()
}

#[test]
fn no_gcode_goes_to_a_controller_that_is_in_alarm_or_busy() {
    for fault in ["in-alarm", "busy"] {
        at_once(Way::ALL, |way| {
            let controller = Simulator::start("mpiec", &["--fault", fault]);
            assert_stops(&controller, "mpiec::send-", way);
            assert_eq!(changes(&controller), [""; 0], "{fault} {way:?}");
        });
    }
}

#[test]
fn a_new_connection_is_not_used_to_get_past_an_alarm() {
    at_once([Way::Test, Way::Repeat, Way::KeepGoing], |way| {
        let controller = Simulator::start("mpiec", &["--fault", "trips-mid-program"]);
        assert_stops(&controller, "resume", way);
        let gcode = changes(&controller).concat();
        assert_eq!(gcode.matches("N10 G1 X89.781").count(), 1, "{way:?}: {gcode}");
        assert!(gcode.ends_with('\n'), "{way:?} left half a block");
    });
}

#[test]
fn a_program_that_is_not_seen_to_end_is_the_last() {
    at_once([Way::Test, Way::Repeat, Way::KeepGoing], |way| {
        let controller = Simulator::start("mpiec", &["--fault", "drifts"]);
        controller.drive(way, "mpiec::send-", &["--set=program_wait=1s"]).expect(3, "STOPPED");
        let gcode = changes(&controller).concat();
        assert_eq!(gcode.matches("G1 ").count(), 1, "{way:?}: {gcode}");
    });
}

#[test]
fn a_real_job_on_the_cnc_gets_no_answer() {
    for fault in ["production", "stopped"] {
        at_once(Way::ALL, |way| {
            let cnc = Simulator::start("isg", &["--fault", fault]);
            assert_stops(&cnc, "isg::square-root-service", way);
            assert_eq!(changes(&cnc), [""; 0], "{fault} {way:?}");
        });
    }
}

/// As nextest runs them: each test in a process of its own, with the run's id in the environment.
#[test]
fn the_processes_of_one_run_share_the_interlock() {
    let controller = Simulator::start("mpiec", &["--fault", "trips-mid-program"]);
    let run_id = controller.folder.path().display().to_string();
    let test = |scenario: &str, run_id: &str| {
        let mut command = common::wiregauge(&["test", "--exact", scenario, ALLOW_ALL, "--profile"]);
        command.arg(common::root().join("specs/profiles/mpiec-sim.yaml"));
        command.args(["--target", &controller.url]).env("NEXTEST_RUN_ID", run_id);
        Running::start(&mut command).finish()
    };
    test("mpiec::send-file", &run_id).expect(1, "");
    let sent = changes(&controller);
    test("mpiec::send-string", &run_id).expect(3, "send-file");
    assert_eq!(changes(&controller), sent);

    test("mpiec::send-string", &format!("{run_id}, next"));
    assert_ne!(changes(&controller), sent);
}

#[test]
fn an_arc_is_held_against_the_limits_by_its_whole_circle() {
    // Both ends are at X0, and the circle reaches X24.1.
    let arc = "--set=test_block=G1 X0 Y-10 Z0 F1200\nG3 X0 Y10 I10 J10";
    for (limit, is_sent) in [("--set=x_max=25", true), ("--set=x_max=20", false)] {
        let controller = Simulator::start("mpiec", &[]);
        let run = controller.test(&["--exact", "mpiec::send-string", "--allow=motion", arc, limit]);
        let has_arc = controller.heard().iter().any(|block| block.contains("G3"));
        assert_eq!(has_arc, is_sent, "{}", run.printed);
        assert_eq!(controller.heard().is_empty(), !is_sent, "{}", run.printed);
    }
}

#[test]
fn a_program_whose_moves_cannot_be_held_to_the_limits_is_refused_before_connecting() {
    let controller = Simulator::start("mpiec", &[]);
    let program = "--set=test_program=G21 G90\nG1 X1 F600\nG81 X5 Z-5 R1";
    controller.test(&["--allow=motion", program, "--set=z_min=-1"]).expect(2, "G81");
    assert_eq!(controller.heard(), [""; 0]);
}
