//! `wiregauge record` between a client and a simulator, each in a process of its own.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Output, Stdio};
use std::time::{Duration, Instant};

use pcap_file::pcapng::{Block, PcapNgReader};

fn wiregauge(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wiregauge"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

fn run(folder: &Path, arguments: &str) -> (Option<i32>, String) {
    let Output { status, stdout, stderr } = wiregauge(folder, arguments).output().unwrap();
    (status.code(), String::from_utf8([stdout, stderr].concat()).unwrap())
}

/// A command that listens. It is killed when dropped.
struct Server {
    child: Child,
    stdout: BufReader<ChildStdout>,
    port: u16,
}

impl Server {
    fn start(folder: &Path, arguments: &str) -> Server {
        Server::of(wiregauge(folder, arguments))
    }

    fn of(mut command: Command) -> Server {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let mut server = Server { child, stdout, port: 0 };
        let line = server.line_with("listening on");
        let (_, rest) = line.split_once("127.0.0.1:").unwrap();
        server.port = rest.split(|c: char| !c.is_ascii_digit()).next().unwrap().parse().unwrap();
        server
    }

    fn line_with(&mut self, text: &str) -> String {
        let mut lines = self.stdout.by_ref().lines().map(Result::unwrap);
        lines.find(|line| line.contains(text)).unwrap_or_else(|| panic!("no line with {text}"))
    }

    /// Its exit status and what it printed on standard error.
    #[cfg(unix)]
    fn stop(mut self, signal: nix::sys::signal::Signal) -> (Option<i32>, String) {
        let process = nix::unistd::Pid::from_raw(self.child.id().cast_signed());
        nix::sys::signal::kill(process, signal).unwrap();
        let errors = std::io::read_to_string(self.child.stderr.take().unwrap()).unwrap();
        (self.child.wait().unwrap().code(), errors)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A simulator, and a recorder in front of it.
fn bench(folder: &Path, simulator: &str, options: &str) -> (Server, Server) {
    let device = Server::start(folder, &format!("sim {simulator}"));
    let spec = simulator.split(' ').next().unwrap();
    let record = format!("record {spec} --listen :0 --target :{} {options}", device.port);
    (device, Server::start(folder, &record))
}

struct Cmm(BufReader<TcpStream>);

impl Cmm {
    fn allocate(server: &Server) -> Cmm {
        let mut cmm = Cmm(BufReader::new(TcpStream::connect(("127.0.0.1", server.port)).unwrap()));
        assert!(cmm.ask("CH").starts_with("CR"));
        cmm
    }

    fn ask(&mut self, command: &str) -> String {
        self.0.get_mut().write_all(format!("{command}\r").as_bytes()).unwrap();
        let mut reply = Vec::new();
        self.0.read_until(b'\r', &mut reply).unwrap();
        String::from_utf8(reply).unwrap()
    }

    fn read_position(&mut self) {
        assert!(self.ask("PG").starts_with("CLX"));
    }
}

/// How many packets hold `text`. Every block of the file must be whole.
fn count_packets(path: &Path, text: &[u8]) -> usize {
    let (mut reader, mut count) = (PcapNgReader::new(File::open(path).unwrap()).unwrap(), 0);
    while let Some(block) = reader.next_block() {
        if let (Block::EnhancedPacket(packet), _) = block.unwrap() {
            count += usize::from(packet.data[54..].starts_with(text));
        }
    }
    count
}

#[test]
fn a_kill_loses_nothing_older_than_a_second() {
    let folder = tempfile::tempdir().unwrap();
    let (_device, recorder) = bench(folder.path(), "pcdmis", "-o job.pcapng");
    let mut cmm = Cmm::allocate(&recorder);
    let (start, mut answered) = (Instant::now(), Vec::new());
    while start.elapsed() < Duration::from_millis(1500) {
        cmm.read_position();
        answered.push(Instant::now());
        std::thread::sleep(Duration::from_millis(5));
    }
    let old = answered.iter().filter(|time| time.elapsed() > Duration::from_secs(1)).count();
    drop(recorder);
    let path = folder.path().join("job.pcapng");
    assert!(count_packets(&path, b"PG\r") >= old && count_packets(&path, b"CLX") >= old);
    let (status, report) = run(folder.path(), "check job.pcapng");
    assert!(status == Some(0) && report.contains("no clean end"), "{report}");
}

#[test]
fn an_existing_file_is_kept_unless_forced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("job.pcapng");
    fs::write(&path, "precious").unwrap();
    let device = Server::start(folder.path(), "sim pcdmis");
    let record = format!("record pcdmis --listen :0 --target :{} -o job.pcapng", device.port);
    let (status, said) = run(folder.path(), &record);
    assert!(status == Some(2) && said.contains("--force") && !said.contains("listening"), "{said}");
    assert_eq!(fs::read(&path).unwrap(), b"precious");
    drop(Server::start(folder.path(), &format!("{record} --force")));
    assert_eq!(count_packets(&path, b""), 0);
}

#[test]
fn a_fault_is_forwarded_and_shown_as_it_happens() {
    let folder = tempfile::tempdir().unwrap();
    let (_device, mut recorder) =
        bench(folder.path(), "pcdmis --fault decimal-comma", "-o job.pcapng");
    let mut cmm = Cmm::allocate(&recorder);
    assert!(cmm.ask("PG").contains(','));
    recorder.line_with("FAILED");
    recorder.line_with("frame 7");
    let (status, report) = run(folder.path(), "check job.pcapng");
    assert!(status == Some(1) && report.contains("frame 7"), "{report}");
}

#[cfg(unix)]
mod stopped_by_a_signal {
    use nix::sys::signal::Signal::{SIGINT, SIGTERM};

    use super::*;

    #[test]
    fn a_rotated_recording_checks_as_one() {
        let folder = tempfile::tempdir().unwrap();
        let (_device, recorder) = bench(folder.path(), "pcdmis", "-o job.pcapng --rotate 4k");
        let mut cmm = Cmm::allocate(&recorder);
        (0..100).for_each(|_| cmm.read_position());
        assert_eq!(recorder.stop(SIGINT).0, Some(0));
        let parts: Vec<_> =
            fs::read_dir(&folder).unwrap().map(|part| part.unwrap().path()).collect();
        assert!(parts.iter().all(|part| part.metadata().unwrap().len() <= 4000));
        assert_eq!(parts.iter().map(|part| count_packets(part, b"CLX")).sum::<usize>(), 100);
        let (status, report) = run(folder.path(), "check job.pcapng");
        assert!(status == Some(0) && !report.contains("no clean end"), "{report}");
        fs::remove_file(folder.path().join("job.0003.pcapng")).unwrap();
        let (status, report) = run(folder.path(), "check job.pcapng");
        assert!(status == Some(3) && report.contains("part 3"), "{report}");
    }

    #[test]
    fn a_cut_of_a_later_part_gets_its_setup_from_the_earlier_ones() {
        let folder = tempfile::tempdir().unwrap();
        let options = "-o job.pcapng --rotate 4k --note Acme";
        let (_device, recorder) = bench(folder.path(), "pcdmis", options);
        for _ in 0..2 {
            let mut cmm = Cmm::allocate(&recorder);
            cmm.ask("SHINCH");
            for _ in 0..40 {
                cmm.read_position();
            }
            cmm.ask("CF");
        }
        assert_eq!(recorder.stop(SIGINT).0, Some(0));
        let extract = |arguments: &str, copy: &str| {
            let (status, said) = run(folder.path(), &format!("extract {arguments} -o {copy}"));
            assert!(status == Some(0) && !said.contains("warning"), "{said}");
            assert_eq!(run(folder.path(), &format!("check {copy}")).0, Some(0));
            [&b"SHINCH"[..], b"PG\r"].map(|text| count_packets(&folder.path().join(copy), text))
        };
        assert_eq!(extract("job.pcapng", "whole"), [2, 80]);
        assert_eq!(extract("job.pcapng --conversation 2", "second"), [1, 40]);
        assert_eq!(extract("job.0003.pcapng --frames 3-3 --redact", "one"), [1, 1]);
        let has_note =
            |copy| fs::read(folder.path().join(copy)).unwrap().windows(4).any(|it| it == b"Acme");
        assert!(has_note("whole") && !has_note("one"));
    }

    #[test]
    fn status_reaches_the_client_and_the_recording_passes() {
        let folder = tempfile::tempdir().unwrap();
        let (_device, recorder) = bench(folder.path(), "mpiec", "-o job.pcapng");
        let status = std::net::UdpSocket::bind(("127.0.0.1", recorder.port + 1)).unwrap();
        let _stream = TcpStream::connect(("127.0.0.1", recorder.port)).unwrap();
        (0..3).for_each(|_| assert_eq!(status.recv(&mut [0; 1000]).unwrap(), 360));
        assert_eq!(recorder.stop(SIGTERM).0, Some(0));
        let (status, report) = run(folder.path(), "check job.pcapng");
        assert_eq!(status, Some(0), "{report}");
    }

    #[test]
    fn a_recording_says_that_the_device_refused_a_client() {
        let folder = tempfile::tempdir().unwrap();
        let unlistened = tokio::net::TcpSocket::new_v4().unwrap();
        unlistened.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let target = unlistened.local_addr().unwrap();
        let record = format!("record pcdmis --listen :0 --target {target} -o job.pcapng");
        let recorder = Server::start(folder.path(), &record);
        let mut client = TcpStream::connect(("127.0.0.1", recorder.port)).unwrap();
        assert_eq!(client.read(&mut [0]).unwrap(), 0);
        assert_eq!(recorder.stop(SIGINT).0, Some(0));
        let (status, report) = run(folder.path(), "check job.pcapng");
        assert!(status == Some(3) && report.contains("turned away"), "{report}");
    }

    #[test]
    fn a_recording_says_that_its_file_could_grow_no_further() {
        let folder = tempfile::tempdir().unwrap();
        let device = Server::start(folder.path(), "sim pcdmis");
        let mut limited = Command::new("sh");
        limited.current_dir(&folder).args(["-c", "ulimit -f 16; exec \"$0\" \"$@\""]);
        limited.args([env!("CARGO_BIN_EXE_wiregauge"), "record", "pcdmis", "-o", "job.pcapng"]);
        limited.args(["--listen", ":0", "--target", &format!(":{}", device.port)]);
        let recorder = Server::of(limited);
        let mut cmm = Cmm::allocate(&recorder);
        for _ in 0..200 {
            cmm.read_position();
        }
        assert_eq!(recorder.stop(SIGINT).0, Some(2));
        let (status, report) = run(folder.path(), "check job.pcapng");
        assert!(status == Some(3) && report.contains("could not be written"), "{report}");
    }

    #[test]
    fn another_protocol_than_the_one_named_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let device = Server::start(folder.path(), "sim pcdmis");
        let record = format!("record isg --listen :0 --target :{} -o job.pcapng", device.port);
        let recorder = Server::start(folder.path(), &record);
        Cmm::allocate(&recorder).read_position();
        let (_, errors) = recorder.stop(SIGINT);
        assert!(errors.contains("--spec pcdmis"), "{errors}");
        assert_eq!(run(folder.path(), "check job.pcapng --spec pcdmis").0, Some(0));
        let (status, report) = run(folder.path(), "check job.pcapng");
        assert!(status != Some(1) && report.contains("pcdmis"), "{report}");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_full_disk_stops_no_traffic_and_ends_in_an_error() {
        let folder = tempfile::tempdir().unwrap();
        let (_device, recorder) = bench(folder.path(), "pcdmis", "-o /dev/full --force");
        Cmm::allocate(&recorder).read_position();
        let (status, errors) = recorder.stop(SIGTERM);
        assert!(status == Some(2) && errors.contains("NOT RECORDING"), "{errors}");
    }
}
