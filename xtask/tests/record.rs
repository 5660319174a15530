//! `cargo xtask record`, end to end, in a scratch copy of `traces/`.

#[path = "../../tests/common/golden/mod.rs"]
pub mod golden;
#[path = "../../tests/common/process.rs"]
pub mod process;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;

use crate::golden::Trace;
use crate::golden::report::{Report, Verdict};
use crate::process::Process;

const EXPECTED: &str = ".expected.yaml";

fn xtask() -> PathBuf {
    env::var_os("NEXTEST_BIN_EXE_xtask").unwrap_or(env!("CARGO_BIN_EXE_xtask").into()).into()
}

fn wiregauge() -> PathBuf {
    let binary = xtask().with_file_name(format!("wiregauge{}", env::consts::EXE_SUFFIX));
    assert!(binary.exists(), "these tests need wiregauge built: run `cargo test --workspace`");
    binary
}

struct Scratch(TempDir);

impl Scratch {
    fn new() -> Scratch {
        let package =
            env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
        let (seeded, copy) = (Path::new(&package).join("../traces"), tempfile::tempdir().unwrap());
        for trace in Trace::all_in(&seeded, &wiregauge()).unwrap() {
            for file in [trace.path(), trace.companion(EXPECTED), trace.companion(".snap")] {
                let to = copy.path().join(file.strip_prefix(&seeded).unwrap());
                fs::create_dir_all(to.parent().unwrap()).unwrap();
                fs::copy(file, to).unwrap();
            }
        }
        Scratch(copy)
    }

    fn record(&self, arguments: &[&str]) -> Process {
        let mut command = Command::new(xtask());
        command.current_dir(self.0.path()).env("WIREGAUGE_TRACES", self.0.path());
        Process::start(command.arg("record").args(arguments).arg("--binary").arg(wiregauge()))
    }

    fn traces(&self) -> Vec<Trace> {
        Trace::all_in(self.0.path(), &wiregauge()).unwrap()
    }

    /// Finds a trace and runs it, as the conformance tests do.
    fn verified(&self, test_name: &str) -> (Trace, Report) {
        let trace = self.traces().into_iter().find(|it| it.name == test_name);
        let trace = trace.unwrap_or_else(|| panic!("there is no test {test_name}"));
        trace.verify(&wiregauge()).unwrap();
        let report = trace.check(&wiregauge()).unwrap();
        (trace, report)
    }
}

#[cfg(unix)]
#[test]
fn a_recorded_session_becomes_a_test() {
    use std::io::{BufRead, BufReader, Write};

    let scratch = Scratch::new();
    let mut cmm =
        Process::start(Command::new(wiregauge()).args(["sim", "pcdmis", "--fault", "crph10"]));
    let ends = ["--listen", "tcp://127.0.0.1:0", "--target", &cmm.url()];
    let mut recorder =
        scratch.record(&[&["pcdmis", "field", "--note", "cell 4"], &ends[..]].concat());
    let mut host = std::net::TcpStream::connect(&recorder.url()["tcp://".len()..]).unwrap();
    for command in ["CH\r", "PRpart 7 of order 1138\r", "CF\r"] {
        host.write_all(command.as_bytes()).unwrap();
        BufReader::new(&host).read_until(b'\r', &mut Vec::new()).unwrap();
    }
    recorder.signal(nix::sys::signal::SIGINT);
    assert_eq!(recorder.wait(), 0, "{}", recorder.printed());

    let (_, expected) = scratch.verified("traces::pcdmis::field.pcapng");
    assert_eq!(
        (expected.verdict, expected.broken()),
        (Verdict::Fail, ["pcdmis/ch-reply".into()].into())
    );
    let printed = recorder.printed();
    for listed in ["TCP 127.0.0.1 to 127.0.0.1:", "\"part 7 of order 1138\"", "\"cell 4\""] {
        assert!(printed.contains(listed), "{listed} is not in:\n{printed}");
    }

    let before = scratch.traces();
    let mut unused = scratch.record(&[&["pcdmis", "unused"], &ends[..]].concat());
    unused.url();
    unused.signal(nix::sys::signal::SIGTERM);
    assert!(unused.wait() != 0 && unused.printed().contains("no host connected"));
    assert_eq!(scratch.traces(), before);
}

#[test]
fn an_import_keeps_only_its_protocol() {
    const PCAP_HEADER: usize = 24;
    let scratch = Scratch::new();
    let [cmm, cnc] = ["pcdmis/good.pcap", "mpiec/old-version.pcap"]
        .map(|name| fs::read(scratch.0.path().join(name)).unwrap());
    fs::write(scratch.0.path().join(".plant"), [&cmm, &cnc[PCAP_HEADER..]].concat()).unwrap();

    for (spec, verdict, kept, gone) in [
        ("pcdmis", Verdict::Pass, &b"SHMETRIC"[..], &20170103_u32.to_le_bytes()[..]),
        ("mpiec", Verdict::Fail, &20170103_u32.to_le_bytes(), b"SHMETRIC"),
    ] {
        let mut import = scratch.record(&[spec, "plant", "--from", ".plant"]);
        assert_eq!(import.wait(), 0, "{}", import.printed());
        assert!(import.printed().contains("TCP 192.0.2.10 to 192.0.2.20:"), "{}", import.printed());
        let (trace, expected) = scratch.verified(&format!("traces::{spec}::plant.pcapng"));
        let bytes = fs::read(trace.path()).unwrap();
        let holds = |part: &[u8]| bytes.windows(part.len()).any(|window| window == part);
        assert_eq!((expected.verdict, holds(kept), holds(gone)), (verdict, true, false), "{spec}");
    }
}

#[test]
fn a_serial_log_is_imported_with_its_options() {
    let scratch = Scratch::new();
    let source = ["pcdmis", "typed", "--from", "pcdmis/host-lower-case.log"];
    let mut import = scratch.record(&[&source[..], &["--judge", "both", "--strict"]].concat());
    assert_eq!(import.wait(), 0, "{}", import.printed());
    let (trace, expected) = scratch.verified("traces::pcdmis::typed.log");
    assert_eq!(expected.verdict, Verdict::Fail);

    // A snapshot that agrees does not excuse a changed verdict, nor a missing one.
    let stated = fs::read_to_string(trace.companion(EXPECTED)).unwrap();
    for (from, to, complaint) in [
        ("verdict: fail", "verdict: pass", "states the verdict pass"),
        ("upper-case", "lower-case", "lower-case broken, but"),
        ("format: 1", "format: 2", "reads format 1, not 2"),
    ] {
        fs::write(trace.companion(EXPECTED), stated.replace(from, to)).unwrap();
        assert!(trace.verify(&wiregauge()).unwrap_err().to_string().contains(complaint), "{to}");
    }
    fs::remove_file(trace.companion(EXPECTED)).unwrap();
    assert!(trace.verify(&wiregauge()).unwrap_err().to_string().contains("verdict: fail"));
}

#[test]
fn a_refusal_leaves_the_traces_alone() {
    let scratch = Scratch::new();
    let before = scratch.traces();
    for (spec, name, source, cause) in [
        ("pcdmis", "good", "pcdmis/crph10.pcap", "exists already"),
        ("pcdmis", "../up", "pcdmis/crph10.pcap", "use letters"),
        ("pcdmis", "new", "missing.pcap", "no such file"),
        ("pcdmis", "new", "isg/good.pcap", "nothing to judge"),
        ("pcdmiss", "new", "pcdmis/crph10.pcap", "pcdmiss"),
    ] {
        let mut import = scratch.record(&[spec, name, "--from", source]);
        assert!(import.wait() != 0 && import.printed().contains(cause), "{}", import.printed());
        assert_eq!(scratch.traces(), before);
    }
    scratch.verified("traces::pcdmis::good.pcap");
}
