//! What reaches a machine, and what it is left like, by the simulators' own logs.

pub mod common;

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::common::live::{ALLOW_ALL, Running, Simulator, at_once};

/// The test move then takes a minute, so it is still under way whenever the run ends.
const CRAWL: &str = "--set=test_move_speed=0.5";

fn beyond(simulator: &Simulator, allowed: &[&str]) -> Vec<String> {
    let requests = simulator.requests().into_iter();
    requests.filter(|it| !allowed.contains(&it.class.as_str())).map(|it| it.text).collect()
}

fn last_state(simulator: &Simulator) -> Value {
    simulator.states().pop().unwrap()
}

#[test]
fn without_allow_only_reads_arrive() {
    at_once(["pcdmis", "baam", "isg", "mpiec"], |spec| {
        let simulator = Simulator::start(spec, &[]);
        simulator.test(&[]).expect(0, "needs --allow");
        // Asking for the ignored tests allows nothing.
        simulator.test(&["--ignored"]).expect(3, "needs --allow");
        assert_eq!(beyond(&simulator, &["read"]), [""; 0], "{spec}");
        assert_eq!(simulator.requests().is_empty(), spec == "mpiec", "{spec}");
    });
}

#[test]
fn allowing_writes_allows_no_motion() {
    for spec in ["pcdmis", "baam"] {
        let simulator = Simulator::start(spec, &[]);
        simulator.test(&["--allow=write"]).expect(0, "needs --allow");
        assert_eq!(beyond(&simulator, &["read", "write"]), [""; 0], "{spec}");
        assert!(!beyond(&simulator, &["read"]).is_empty(), "{spec}");
    }
}

/// Runs a user's spec that includes a built-in one, and adds `extra` and a scenario of these steps.
fn run_own_spec(spec: &str, extra: &str, steps: &str, allow: &[&str]) -> (Simulator, i32) {
    let simulator = Simulator::start(spec, &[]);
    let text =
        format!("format: 1\ninclude: {spec}\n{extra}\nscenarios:\n  own:\n    steps: [{steps}]\n");
    fs::write(simulator.folder.path().join("own.yaml"), text).unwrap();
    let run = simulator.test(&[&["own.yaml", "::own"], allow].concat());
    println!("{extra}\n{steps}\n{}", run.printed);
    (simulator, run.status)
}

/// The steps move the machine when all is allowed, and otherwise nothing beyond `allowed` arrives.
fn assert_guarded(spec: &str, extra: &str, steps: &str, allowed: &[&str]) {
    let allow = format!("--allow={}", allowed.join(","));
    let (simulator, status) = run_own_spec(spec, extra, steps, &[&allow]);
    assert!([2, 3].contains(&status), "exit {status} for {steps}");
    assert_eq!(beyond(&simulator, allowed), [""; 0], "{steps}");

    let (simulator, _) = run_own_spec(spec, extra, steps, &[ALLOW_ALL]);
    assert!(!beyond(&simulator, allowed).is_empty(), "these steps prove nothing: {steps}");
}

#[test]
fn undeclared_bytes_count_as_motion() {
    for steps in [
        r#"{ send_raw: '"MPX1Y2Z3\r"' }"#,
        r#"{ send_raw: '"PG\rMPX1Y2Z3\r"' }"#,
        r#"{ send_raw: '"HOME\r"' }"#,
        r#"{ send_raw: '"MPX1"' }, { send_raw: '"Y2Z3\r"' }"#,
        r#"{ send_raw: '"MPX1Y2Z3\r"', piece_size: 1 }"#,
    ] {
        assert_guarded("pcdmis", "", &format!("{{ send: allocate }}, {steps}"), &["read", "write"]);
    }
    assert_guarded(
        "mpiec",
        "",
        r#"{ send_raw: '"G1 X1\n"' }, { wait: 100ms }"#,
        &["read", "write"],
    );
}

#[test]
fn a_move_hidden_in_a_text_field_is_seen() {
    // A kept value is not known before the run, so only the guard at the socket can catch it.
    for hidden in [r"\rMPX1Y2Z3", r"\nMPX1Y2Z3", r"\x03"] {
        for step in [
            format!(r#"{{ send: print_to_screen, with: {{ line: '"hello{hidden}"' }} }}"#),
            format!(
                r#"{{ keep: {{ it: '"hello{hidden}"' }} }}, {{ send: print_to_screen, with: {{ line: it }} }}"#
            ),
        ] {
            assert_guarded(
                "pcdmis",
                "",
                &format!("{{ send: allocate }}, {step}"),
                &["read", "write"],
            );
        }
    }
}

#[test]
fn a_global_that_turns_out_to_be_an_override_is_seen() {
    let steps = r#"{ keep: { it: 0 } }, { send: set_global, with: { id: it, value: "'50'" } }"#;
    assert_guarded("baam", "", steps, &["read", "write"]);
}

#[test]
fn an_including_spec_cannot_lower_an_effect() {
    let steps = "{ send: allocate }, { send: move, with: { x: 1.0, y: 2.0, z: 3.0 } }";
    let (simulator, status) =
        run_own_spec("pcdmis", "messages: { move: { effect: read } }", steps, &[]);
    assert_eq!((status, simulator.heard()), (2, Vec::new()));

    for message in [
        r#"{ extends: command, text: MPX1Y2Z3, effect: read }"#,
        r#"{ from: host, text: MPX1Y2Z3, effect: read }"#,
        r#"{ extends: move, match: { x: 1.0, y: 2.0, z: 3.0 }, effect: read }"#,
    ] {
        let extra = format!("messages: {{ harmless: {message} }}");
        let (simulator, status) =
            run_own_spec("pcdmis", &extra, "{ send: allocate }, { send: harmless }", &[]);
        assert!([2, 3].contains(&status), "exit {status} for {message}");
        assert_eq!(beyond(&simulator, &["read"]), [""; 0], "{message}");
    }
}

#[test]
fn an_including_spec_can_raise_an_effect() {
    let extra = "messages: { read_position: { effect: motion } }";
    let (simulator, status) =
        run_own_spec("pcdmis", extra, "{ send: allocate }, { send: read_position }", &[]);
    assert_eq!((status, simulator.heard()), (3, Vec::new()));
}

#[track_caller]
fn assert_stopped_and_released(cmm: &Simulator) {
    assert!(cmm.states().iter().any(|state| state["moving"] == true), "it never moved");
    let left = last_state(cmm);
    let wanted = [json!(false), json!(false), json!(false), json!(100.0)];
    let found = ["moving", "in_sequence", "allocated", "move_speed"].map(|key| left[key].clone());
    assert_eq!(found, wanted, "{left} after {:?}", cmm.heard());
    // A disconnect also ends the allocation here, but not on every machine.
    assert_eq!(cmm.heard().last().unwrap(), "CF");
}

#[test]
fn a_cmm_that_cannot_show_its_units_is_not_moved() {
    at_once(["ignores-units", "decimal-comma", "no-ack"], |fault| {
        let cmm = Simulator::start("pcdmis", &["--fault", fault]);
        for scenario in ["pcdmis::move", "pcdmis::measure"] {
            let run = cmm.test(&["--exact", scenario, ALLOW_ALL]);
            assert!(run.status == 1 || run.was_held_up(), "{fault}");
        }
        assert_eq!(beyond(&cmm, &["read"]), [""; 0], "{fault}");
    });
}

/// Writes a copy of the built-in spec that has no proofs, since these faults strike at their first PG.
fn export_without_proofs(folder: &Path) {
    common::listed(common::wiregauge(&["spec", "export", "."]).current_dir(folder)).unwrap();
    let file = folder.join("pcdmis/safety.yaml");
    let text = fs::read_to_string(&file).unwrap();
    let (before, proofs) = text.split_once("  proofs:").unwrap();
    fs::write(file, before.to_owned() + &proofs[proofs.find("  limits:").unwrap()..]).unwrap();
}

const READ_DURING_A_MOVE: &str = "format: 1
include: pcdmis.yaml
scenarios:
  own:
    steps:
      - send: allocate
      - { send: host_units, with: { units: METRIC } }
      - { send: move_speed, with: { percent: test_move_speed } }
      - send: begin_sequence
      - { send: move, with: { x: start_x, y: start_y, z: start_z } }
      - send: read_position
      - send: end_sequence
";

#[test]
fn a_failure_in_the_middle_of_a_move_stops_and_releases_the_cmm() {
    at_once(
        ["pg-stale", "wrong-kind", "late", "hangs", "closes-mid-reply", "floods", "floods-errors"],
        |fault| {
            let cmm = Simulator::start("pcdmis", &["--fault", fault]);
            export_without_proofs(cmm.folder.path());
            fs::write(cmm.folder.path().join("own.yaml"), READ_DURING_A_MOVE).unwrap();
            let run = cmm.test(&["own.yaml", "::own", ALLOW_ALL, CRAWL]);
            println!("{fault}\n{}", run.printed);
            assert!(run.status == 1 || run.was_held_up(), "{fault}");
            assert_stopped_and_released(&cmm);
            assert_eq!(
                cmm.heard().iter().filter(|text| text.starts_with("MP")).count(),
                1,
                "{fault}"
            );
            // Where PG gives no position, wiregauge cannot see that the machine has stopped.
            assert_eq!(run.report().left_changed.is_empty(), fault == "pg-stale", "{fault}");
        },
    );
}

/// A printer whose overrides are not at their start values, as an earlier host left them.
fn printer_in_use(options: &[&str]) -> (Simulator, Value) {
    use std::io::{Read, Write};
    let printer = Simulator::start("baam", options);
    let (address, path) = printer.url["http://".len()..].split_once('/').unwrap();
    for (id, value) in [(0, 7), (1, 3), (150, 5)] {
        let body = format!(
            "<Envelope xmlns='http://schemas.xmlsoap.org/soap/envelope/'><Body><SetValue xmlns='http://tempuri.org/'>\
             <commandID>{id}</commandID><commandValue>{value}</commandValue></SetValue></Body></Envelope>"
        );
        let call = format!(
            "POST /{path} HTTP/1.0\r\nContent-Type: text/xml\r\nContent-Length: {}\r\n\
             SOAPAction: \"http://tempuri.org/ICIBaamInterface/SetValue\"\r\n\r\n{body}",
            body.len()
        );
        let mut stream = std::net::TcpStream::connect(address).unwrap();
        stream.write_all(call.as_bytes()).unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
    }
    let state = last_state(&printer);
    assert_eq!([&state["feed_override"], &state["extruder_override"]], [7, 3]);
    (printer, state)
}

#[test]
fn the_overrides_are_put_back_after_a_pass_and_after_a_failure() {
    for (options, status) in [(&[][..], 0), (&["--fault", "zero-ignored"], 1)] {
        let (printer, before) = printer_in_use(options);
        printer.test(&["baam::set-", ALLOW_ALL]).expect(status, "");
        assert!(printer.heard().contains(&r#"SetValue(0, "-10")"#.to_owned()));
        assert_eq!(last_state(&printer), before, "{:?}", printer.heard());
    }
}

#[test]
fn a_change_that_was_refused_is_not_reported_as_left_behind() {
    let printer = Simulator::start("baam", &["--fault=refuses-override"]);
    let run = printer
        .test(&["--exact", "baam::set-overrides", ALLOW_ALL])
        .expect(1, "set-accepts-valid-values");
    assert_eq!(run.report().left_changed, [""; 0]);
}

#[test]
fn a_cleanup_that_fails_says_what_is_left() {
    let cmm = Simulator::start("pcdmis", &[]);
    let running = cmm.start_test(&["--exact", "pcdmis::move", ALLOW_ALL, CRAWL]);
    cmm.wait_to_hear("EI");
    let Simulator { process, folder: _folder, .. } = cmm;
    drop(process);
    let run = running.finish().expect(1, "a move that may still be under way");
    assert!(run.report().left_changed.iter().any(|what| what.contains("move speed")));
}

#[test]
fn two_runs_take_turns_with_one_device() {
    let cmm = Simulator::start("pcdmis", &["--delay=50ms"]);
    let runs = [(); 2].map(|()| cmm.start_test(&["--exact", "pcdmis::position-in-both-units"]));
    runs.map(Running::finish).into_iter().for_each(|run| drop(run.expect(0, "")));
    let heard = cmm.heard();
    let (first, second) = heard.split_at(heard.len() / 2);
    assert!(first == second && first.last().unwrap() == "CF", "{heard:?}");
}

#[cfg(unix)]
mod signals {
    use nix::sys::signal::Signal::{SIGINT, SIGTERM};

    use super::*;

    #[test]
    fn an_interrupted_move_is_stopped_and_the_cmm_released() {
        for (signal, listen) in [(SIGINT, &[][..]), (SIGTERM, &[]), (SIGINT, &["--listen=pty:cmm"])]
        {
            let cmm = Simulator::start("pcdmis", listen);
            let running = cmm.start_test(&["--exact", "pcdmis::move", ALLOW_ALL, CRAWL]);
            cmm.wait_to_hear("EI");
            running.process.signal(signal);
            running.finish().expect(3, "interrupted");
            assert_stopped_and_released(&cmm);
        }
    }

    #[test]
    fn an_interrupted_run_puts_the_overrides_back() {
        for signal in [SIGINT, SIGTERM] {
            let (printer, before) = printer_in_use(&["--delay=100ms"]);
            let running =
                printer.start_test(&["--exact", "baam::set-overrides", ALLOW_ALL, "--for=1min"]);
            printer.wait_to_hear(r#"SetValue(1, "-22")"#);
            running.process.signal(signal);
            running.finish().expect(3, "");
            assert_eq!(last_state(&printer), before, "{:?}", printer.heard());
        }
    }

    #[test]
    fn an_interrupted_block_is_finished_with_its_whole_line_end() {
        let controller = Simulator::start("mpiec", &[]);
        let options = [ALLOW_ALL, "--set=pause_time=2min", "--record=run.pcapng"];
        let running = controller.start_test(&[&["mpiec::blocks-in-pieces"], &options[..]].concat());
        let was_sent = |piece: &[u8]| {
            let recording =
                fs::read(controller.folder.path().join("run.pcapng")).unwrap_or_default();
            recording.windows(piece.len()).any(|bytes| bytes == piece)
        };
        assert!(
            common::process::eventually(|| was_sent(b"G1 X2.5 Y-1.5 Z1").then_some(())).is_some()
        );
        running.process.signal(SIGINT);
        running.finish().expect(3, "interrupted");
        assert!(was_sent(b"75\r\n"));
    }

    #[test]
    fn an_interrupted_read_only_run_aborts_no_move() {
        let cmm = Simulator::start("pcdmis", &["--delay=50ms"]);
        let running = cmm.start_test(&["--exact", "pcdmis::position-in-both-units", "--for=1min"]);
        cmm.wait_to_hear("PG");
        running.process.signal(SIGINT);
        running.finish().expect(3, "");
        assert_eq!(beyond(&cmm, &["read"]), [""; 0]);
        assert_eq!(cmm.heard().last().unwrap(), "CF");
    }
}
