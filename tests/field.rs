//! The walk-through of `docs/record-in-the-field.md`: from a faulty machine to a test of the next firmware.

pub mod common;

use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::path::Path;

use common::live::{ALLOW_ALL, Run, Running, Simulator, at_once, undisturbed};
use common::process::Process;

fn start(folder: &Path, arguments: &[&str]) -> Process {
    Process::start(common::wiregauge(arguments).current_dir(folder))
}

#[track_caller]
fn succeed(folder: &Path, arguments: &[&str]) {
    let mut process = start(folder, arguments);
    assert_eq!(process.wait(), 0, "{arguments:?}\n{}", process.printed());
}

fn judge(folder: &Path, arguments: &[&str]) -> Run {
    Running::start(common::wiregauge(arguments).current_dir(folder)).finish()
}

#[cfg(unix)]
#[test]
fn a_recorded_fault_fails_the_faulty_firmware_and_passes_the_mended_one() {
    let cases = [
        ("pcdmis", "decimal-comma", "position-in-both-units", "position-format"),
        ("baam", "run-status-5", "status-values", "run-status-is-0-to-4"),
        ("isg", "long-request", "read-by-name", "text-holds-128-bytes"),
        ("mpiec", "packet-count-drops", "status", "counters-do-not-go-down"),
    ];
    at_once(cases, |(spec, fault, job, requirement)| {
        let desk = tempfile::tempdir().unwrap();
        let (folder, faulty) = (desk.path(), Simulator::start(spec, &["--fault", fault]));
        let record = ["record", spec, "--listen=:0", "--target", &faulty.url, "-o", "field.pcapng"];
        let mut proxy = start(folder, &record);
        let job = format!("{spec}::{job}");
        judge(folder, &["test", "--exact", &job, "--strict", "--target", &proxy.url()])
            .expect(1, "");
        proxy.signal(nix::sys::signal::Signal::SIGINT);
        assert_eq!(proxy.wait(), 0, "{}", proxy.printed());

        succeed(
            folder,
            &["extract", "field.pcapng", "--frames=1-60", "--redact", "-o", "cut.pcapng"],
        );
        succeed(folder, &["keep", "cut.pcapng", "traces", "--name=cell-2", "--strict"]);
        judge(folder, &["test", "--traces=traces"]).expect(0, "with no device");

        let suite = |device: &Simulator| {
            let arguments =
                ["test", "--traces=traces", "--junit=junit.xml", "--target", &device.url];
            undisturbed(|| ((), judge(folder, &arguments))).1
        };
        suite(&faulty).expect(1, requirement);
        let junit = fs::read_to_string(folder.join("junit.xml")).unwrap();
        assert!(junit.contains("cell-2") && junit.contains("<failure"), "{junit}");
        suite(&Simulator::start(spec, &[])).expect(0, "mended");
    });
}

#[test]
fn an_intended_change_is_accepted_once_and_kept_with_its_reason() {
    let desk = tempfile::tempdir().unwrap();
    let folder = desk.path();
    succeed(folder, &["test", "--exact", "pcdmis::allocate-and-release", "--record=job.pcapng"]);
    let changed = Simulator::start("pcdmis", &["--fault", "no-head"]);
    let replay = |options: &[&str]| {
        let arguments = ["replay", "job.pcapng", ALLOW_ALL, "--target", &changed.url];
        undisturbed(|| ((), judge(folder, &[&arguments, options].concat()))).1
    };
    replay(&[]).expect(1, "PH9");
    replay(&["--accept", "The head was taken off"]);
    replay(&[]).expect(0, "The head was taken off");
    assert!(folder.join("job.pcapng.accepted.yaml").exists());
}

#[test]
fn verify_fails_a_host_that_asks_what_the_trace_cannot_answer() {
    let mut machine = start(&common::root(), &["serve", "traces/pcdmis/good.pcap", "--verify"]);
    let mut host = TcpStream::connect(machine.url().trim_start_matches("tcp://")).unwrap();
    host.write_all(b"CH\rTC77\r").unwrap();
    assert_eq!(machine.wait(), 1);
    assert!(machine.printed().contains("TC77"), "{}", machine.printed());
}
