//! `wiregauge test` when things go wrong: with the device, the network, or wiregauge's own computer.

pub mod common;

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::{io, thread};

use socket2::{Domain, Socket, Type};

use crate::common::golden::report::ScenarioStatus::{self, Failed, Passed};
use crate::common::live::{ALLOW_ALL, Run, Running, Simulator, at_once};

fn status_of(run: &Run, scenario: &str) -> ScenarioStatus {
    run.report().specs[0].scenarios.iter().find(|it| it.name == scenario).unwrap().status
}

#[test]
fn an_unreachable_target_is_one_error_with_its_likely_cause() {
    // A port that is ours and on which nobody listens.
    let closed = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    closed.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let target = closed.local_addr().unwrap().as_socket().unwrap().to_string();
    let status_port = || format!("--set=status_port={}", free_udp_port());
    for (spec, cause) in [
        ("pcdmis", "Valisys mode"),
        ("baam", "HMI"),
        ("isg", "ADS route"),
        ("mpiec", "Read_GCode_Stream"),
    ] {
        let mut command = common::wiregauge(&["test", spec, "--target", &target]);
        let run = Running::start(command.args((spec == "mpiec").then(status_port)))
            .finish()
            .expect(2, cause);
        assert_eq!(run.printed.matches("cannot connect").count(), 1, "{}", run.printed);
    }
}

fn free_udp_port() -> u16 {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[test]
fn a_device_that_is_there_and_not_for_us_is_unreachable() {
    let cnc = Simulator::start("isg", &["--netid=10.0.0.5.1.1"]);
    cnc.test(&[]).expect(2, "target_netid");
    cnc.test(&["--set=target_netid=10.0.0.5.1.1"]).expect(0, "");

    let mut printer = Simulator::start("baam", &[]);
    printer.url = printer.url.replace("CIBaam", "ClBaam");
    printer.test(&[]).expect(2, "capital i");
}

#[test]
fn a_status_port_in_use_is_an_error() {
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let setting = format!("--set=status_port={}", taken.local_addr().unwrap().port());
    Simulator::start("mpiec", &[]).test(&[&setting]).expect(2, "status port");
}

#[test]
fn a_controller_that_sends_no_status_fails_with_a_word_on_firewalls() {
    let controller = Simulator::start("mpiec", &["--fault=silent"]);
    controller.test_undisturbed(&["--exact", "mpiec::reconnect"]).expect(1, "firewall");
}

/// The scenario that meets the fault fails, and the next one, which does not, passes.
fn assert_next_starts_clean(spec: &str, [meets, avoids]: [&str; 2], skipped: &[&str]) {
    at_once(["late", "hangs", "closes-mid-reply", "floods"], |fault| {
        let simulator = Simulator::start(spec, &["--fault", fault]);
        let skip: Vec<String> = skipped.iter().map(|name| format!("--skip={name}")).collect();
        let skip: Vec<&str> = skip.iter().map(String::as_str).collect();
        let run = simulator.test_undisturbed(&skip).expect(1, "");
        let statuses = [meets, avoids].map(|scenario| status_of(&run, scenario));
        assert_eq!(statuses, [Failed, Passed], "{fault}\n{}", run.printed);
        assert_eq!(run.report().left_changed, [""; 0], "{fault}");
        assert_eq!(run.report().broken().len(), 1, "{fault}\n{}", run.printed);
    });
}

#[test]
fn the_next_test_starts_clean_on_a_cmm() {
    assert_next_starts_clean(
        "pcdmis",
        ["position-in-both-units", "allocate-again"],
        &["lower", "byte"],
    );
}

#[test]
fn the_next_test_starts_clean_on_a_printer() {
    assert_next_starts_clean("baam", ["status-values", "pieces-and-reconnect"], &["globals"]);
}

#[test]
fn a_broken_recommendation_does_not_spoil_the_other_tests() {
    for (spec, fault, requirement) in [
        ("pcdmis", "ch-fails-after-cf", "pcdmis/ch-works-again"),
        ("pcdmis", "ch-fails-after-reconnect", "pcdmis/ch-works-again"),
        ("pcdmis", "lower-case-refused", "pcdmis/lower-case-is-accepted"),
        ("mpiec", "machine-position-frozen", "mpiec/machine-position-follows"),
    ] {
        let simulator = Simulator::start(spec, &["--fault", fault]);
        let options: &[&str] = if spec == "mpiec" { &["mpiec::cancel", ALLOW_ALL] } else { &[] };
        let run = simulator.test(options).expect(0, "");
        assert_eq!(run.broken_by_device(), [requirement.to_owned()].into(), "{}", run.printed);
    }
}

/// The simulators flood at a modest rate. This device sends as fast as it can.
#[test]
fn a_flood_at_full_speed_ends() {
    // What opens as a reply does is the device's fault. Anything else may be another service.
    at_once(
        [("CLX", 1, "past the limit of 4 MB"), ("", 2, "777777")],
        |(opening, status, words)| {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let target = listener.local_addr().unwrap().to_string();
            thread::spawn(move || {
                for mut host in listener.incoming().map_while(Result::ok) {
                    let _ = io::copy(&mut opening.as_bytes().chain(io::repeat(b'7')), &mut host);
                }
            });
            let mut command =
                common::wiregauge(&["test", "pcdmis::allocate-and-release", "--target", &target]);
            Running::start(command.arg("--set=dialog_budget=1s")).finish().expect(status, words);
        },
    );
}

#[test]
fn another_services_banner_is_no_fault_of_a_cnc() {
    at_once(
        ["SSH-2.0-OpenSSH_9.2\r\n", "HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\n\r\n"],
        |banner| {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let target = listener.local_addr().unwrap().to_string();
            thread::spawn(move || {
                for mut host in listener.incoming().map_while(Result::ok) {
                    let _ = host.write_all(banner.as_bytes());
                    let _ = io::copy(&mut host, &mut io::sink());
                }
            });
            let mut command = common::wiregauge(&["test", "isg", "--target", &target]);
            Running::start(&mut command).finish().expect(2, "nothing that resembles isg");
        },
    );
}

#[test]
fn a_parity_bit_that_hides_the_line_end_is_named() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let target = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for mut host in listener.incoming().map_while(Result::ok) {
            while host.read(&mut [0; 64]).is_ok_and(|count| count > 0) {
                let _ = host.write_all(b"\xc3\xd2PH9\x8d");
            }
        }
    });
    let mut command =
        common::wiregauge(&["test", "pcdmis::allocate-and-release", "--target", &target]);
    Running::start(command.arg("--set=dialog_budget=1s")).finish().expect(2, "even parity");
}

#[cfg(unix)]
mod unix {
    use std::thread::sleep;
    use std::time::Duration;

    use nix::sys::signal::Signal::{SIGCONT, SIGSTOP};

    use super::*;

    #[test]
    fn every_scenario_passes_over_a_serial_line() {
        let cmm = Simulator::start("pcdmis", &["--listen=pty:cmm"]);
        let run = cmm.test_undisturbed(&[ALLOW_ALL, "--strict"]).expect(0, "");
        let scenarios = &run.report().specs[0].scenarios;
        assert!(scenarios.iter().all(|it| it.status == Passed), "{}", run.printed);
        assert!(cmm.heard().contains(&"MG".to_owned()));
    }

    /// A serial line cannot be opened afresh to be rid of it.
    #[test]
    fn a_late_reply_is_not_taken_for_the_next_on_a_serial_line() {
        let cmm = Simulator::start("pcdmis", &["--listen=pty:cmm", "--fault=late"]);
        let run = cmm.test_undisturbed(&["--skip=lower", "--skip=byte"]).expect(1, "");
        assert_eq!(
            run.report().broken(),
            ["pcdmis/reply-in-time".to_owned()].into(),
            "{}",
            run.printed
        );
        assert_eq!(status_of(&run, "allocate-again"), Passed, "{}", run.printed);
    }

    /// Stops wiregauge for longer than any budget, while a reply or a status is on its way.
    fn assert_our_delay_is_not_the_devices(spec: &str, scenario: &str, awaited: &str) {
        let simulator = Simulator::start(spec, &["--delay=100ms"]);
        let running = simulator.start_test(&["--exact", scenario, ALLOW_ALL, "--strict"]);
        simulator.wait_to_hear(awaited);
        running.process.signal(SIGSTOP);
        sleep(Duration::from_secs(3));
        running.process.signal(SIGCONT);
        let run = running.finish();
        assert!([0, 3].contains(&run.status), "exit {}:\n{}", run.status, run.printed);
        assert!(run.report().broken().is_empty(), "{}", run.printed);
    }

    #[test]
    fn a_stopped_run_does_not_blame_a_cmm() {
        assert_our_delay_is_not_the_devices("pcdmis", "pcdmis::move", "MP");
    }

    #[test]
    fn a_stopped_run_does_not_blame_a_printer() {
        assert_our_delay_is_not_the_devices("baam", "baam::status-values", "GetValue(3)");
    }

    #[test]
    fn a_stopped_run_does_not_blame_a_cnc() {
        assert_our_delay_is_not_the_devices(
            "isg",
            "isg::square-root-service",
            "write V.G.SERVICE.RESPONSE_STATE",
        );
    }

    #[test]
    fn a_stopped_run_does_not_blame_a_motion_controller() {
        assert_our_delay_is_not_the_devices("mpiec", "mpiec::pause-and-resume", "G21");
    }
}
