//! `wiregauge replay` and `wiregauge serve`, against each other and against the simulators.

pub mod common;

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use common::process::{Process, eventually};

const ALL: &str = "--allow write,motion,operator";
const SPECS: [&str; 4] = ["baam", "isg", "mpiec", "pcdmis"];

fn start(folder: &Path, arguments: &str) -> Process {
    let traces = common::root().join("traces");
    let arguments =
        arguments.split(' ').map(|word| word.replace("TRACES", traces.to_str().unwrap()));
    Process::start(Command::new(common::binary()).current_dir(folder).args(arguments))
}

fn run(folder: &Path, arguments: &str) -> (i32, String) {
    let mut process = start(folder, arguments);
    (process.wait(), process.printed())
}

/// A serial log in socat's layout, a line each tenth of a second. `>` is the host.
fn write_log(folder: &Path, lines: &[&str]) {
    let records = lines.iter().enumerate().map(|(index, line)| {
        let (direction, text) = line.split_at(1);
        let bytes = if text == "\x03" { text.to_owned() } else { format!("{text}\r") };
        let pairs: Vec<String> = bytes.bytes().map(|byte| format!("{byte:02x}")).collect();
        format!(
            "{direction} 2026/01/05 10:00:{:02}.{}00000  length={}\n {}\n",
            index / 10,
            index % 10,
            bytes.len(),
            pairs.join(" ")
        )
    });
    let mut offsets = [0, 0];
    let with_offsets = records.map(|record| {
        let (head, data) = record.split_once('\n').unwrap();
        let (offset, length) = (&mut offsets[usize::from(head.starts_with('<'))], data.len() / 3);
        *offset += length;
        format!("{head} from={} to={}\n{data}", *offset - length, *offset - 1)
    });
    fs::write(folder.join("job.log"), with_offsets.collect::<String>()).unwrap();
}

/// Replays `job.log` against the CMM simulator, and gives the requests that reached it too.
fn replay_on_cmm(lines: &[&str], fault: &str) -> (i32, String, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    write_log(folder.path(), lines);
    let mut device = start(folder.path(), &format!("sim pcdmis --log device.log{fault}"));
    let (status, printed) =
        run(folder.path(), &format!("replay job.log --target {} {ALL}", device.url()));
    let log = fs::read_to_string(folder.path().join("device.log")).unwrap();
    let events = log.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    (status, printed, events.filter_map(|event| Some(event["text"].as_str()?.to_owned())).collect())
}

const JOB_START: [&str; 4] = [">CH", "<CRPH9", ">SHMETRIC", "<CS"];

#[test]
fn a_change_waits_for_the_arrival_that_the_host_had_polled_for() {
    // At this speed, the simulator takes two seconds.
    let on_the_way =
        [">MS5", "<CS", ">MPX250Y300Z-550", "<CS", ">PG", "<CLX225.000000Y300.000000Z-550.000000"];
    let arrived = [">PG", "<CLX250.000000Y300.000000Z-550.000000", ">PRthere", "<CS", ">CF", "<CS"];
    let (status, printed, heard) =
        replay_on_cmm(&[&JOB_START[..], &on_the_way, &arrived].concat(), "");
    assert_eq!(status, 0, "{printed}");
    let waiting =
        heard.iter().skip_while(|it| !it.starts_with("MP")).take_while(|it| *it != "PRthere");
    assert!(waiting.count() > 3, "{heard:?}");
}

#[test]
fn slow_replies_to_polls_do_not_put_off_an_abort() {
    let polls = [">PG", "<CLX200.000000Y300.000000Z-550.000000"].repeat(6);
    let job =
        [&JOB_START[..], &[">MS5", "<CS", ">MPX400Y300Z-550", "<CS"], &polls, &[">\x03"]].concat();
    let (_, printed, heard) = replay_on_cmm(&job, " --delay 500ms");
    let on_the_way =
        heard.iter().skip_while(|it| !it.starts_with("MP")).take_while(|it| *it != "Ctrl-C");
    assert!(
        on_the_way.count() <= 4 && printed.contains("put off an abort"),
        "{heard:?}\n{printed}"
    );
}

#[test]
fn a_cmm_whose_numbers_could_be_inches_must_prove_its_units() {
    let job = [&JOB_START[..], &[">MPX20Y20Z-20", "<CS", ">CF", "<CS"]].concat();
    let (status, printed, heard) = replay_on_cmm(&job, " --fault stuck-in-inches");
    assert!(status != 0 && !heard.iter().any(|it| it.starts_with("MP")), "{heard:?}\n{printed}");
}

fn exchange(connection: &mut TcpStream, request: &str) -> String {
    connection.write_all(request.as_bytes()).unwrap();
    let mut reply = [0; 4096];
    let count = connection.read(&mut reply).unwrap();
    String::from_utf8_lossy(&reply[..count]).into_owned()
}

fn connect(server: &mut Process) -> TcpStream {
    let connection = TcpStream::connect(server.url().split('/').nth(2).unwrap()).unwrap();
    connection.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    connection
}

#[test]
fn without_allow_a_job_is_refused_before_connecting() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    for spec in SPECS {
        let arguments =
            format!("replay TRACES/{spec}/good.pcap --target {}", listener.local_addr().unwrap());
        let (status, printed) = run(Path::new("."), &arguments);
        assert!(status == 2 && printed.contains("motion"), "{printed}");
        assert!(listener.accept().is_err(), "{spec} connected");
    }
}

#[test]
fn a_served_trace_carries_its_own_replay() {
    for spec in ["baam", "isg", "pcdmis"] {
        let mut device = start(Path::new("."), &format!("serve TRACES/{spec}/good.pcap"));
        for _ in 0..2 {
            let (status, printed) = run(
                Path::new("."),
                &format!(
                    "replay TRACES/{spec}/good.pcap --target {} {ALL} --speed max",
                    device.url()
                ),
            );
            assert_eq!(status, 0, "{printed}");
        }
        assert!(!device.printed().contains("no answer"), "{}", device.printed());
    }
}

#[test]
fn a_recorded_test_run_replays_on_a_fresh_device_and_differs_on_a_changed_one() {
    for (scenario, fault, difference) in [
        ("pcdmis::move", "no-head", "\"PH9\""),
        ("isg::square-root-service", "request-state-kept", "request-state-returns-to-0"),
        ("mpiec::send-string", "error-id", "read_error_id"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let spec = scenario.split_once("::").unwrap().0;
        assert_eq!(run(folder.path(), &format!("test {scenario} --record run.pcapng")).0, 0);
        for (options, expected) in [(String::new(), 0), (format!(" --fault {fault}"), 1)] {
            let mut device = start(folder.path(), &format!("sim {spec}{options}"));
            let (status, printed) =
                run(folder.path(), &format!("replay run.pcapng --target {} {ALL}", device.url()));
            assert!(
                status == expected && printed.contains(difference) == (expected == 1),
                "{scenario}{options}: {printed}"
            );
        }
    }
}

#[test]
fn a_buffer_that_never_drains_is_a_difference() {
    let mut device = start(Path::new("."), "sim mpiec --fault stuck");
    let options = format!("--target {} {ALL} --set progress_wait=1s", device.url());
    let (status, printed) =
        run(Path::new("."), &format!("replay TRACES/mpiec/good.pcap {options}"));
    assert!(status == 1 && printed.contains("none for the next line"), "{printed}");
    assert!(!printed.contains("connection-stays-open"), "{printed}");
}

#[test]
fn after_a_difference_only_reads_and_cleanup_are_sent() {
    let job = [">CH", "<CR", ">SHMETRIC", "<CS", ">MPX1.0Y2.0Z3.0", "<CS", ">CF", "<CS"];
    let (status, printed, requests) = replay_on_cmm(&job, "");
    assert!(status == 1 && printed.contains("1 difference"), "{printed}");
    // The proofs come first, each in a job of its own.
    assert_eq!(requests.rsplit(|it| it == "CH").next().unwrap(), ["SHMETRIC", "CF"]);
    assert!(!requests.iter().any(|request| request.starts_with("MP")), "{requests:?}");
}

#[test]
fn the_recorded_error_stops_a_replay_too() {
    let job =
        [">CH", "<CRPH9", ">SHMETRIC", "<CS", ">TC2", "<EFNo such tool", ">MPX1.0Y2.0Z3.0", "<CS"];
    let (status, printed, requests) = replay_on_cmm(&job, " --fault tc-refused");
    assert_eq!(status, 3, "{printed}");
    assert!(
        !requests.iter().any(|request| request.starts_with("MP"))
            && requests.last().unwrap() == "CF",
        "{requests:?}"
    );
}

#[test]
fn a_recorded_ctrl_c_is_sent_while_the_move_runs() {
    let job = [
        ">CH",
        "<CRPH9",
        ">SHMETRIC",
        "<CS",
        ">MS1",
        "<CS",
        ">MMX180.0Y210.0Z-405.0",
        ">\x03",
        "<EFStopped",
        ">CF",
        "<CS",
    ];
    let (status, printed, requests) = replay_on_cmm(&job, "");
    assert_eq!(status, 0, "{printed}");
    assert!(requests.contains(&"Ctrl-C".to_owned()), "{requests:?}");
}

#[test]
fn serve_goes_by_meaning_and_invents_nothing() {
    let folder = tempfile::tempdir().unwrap();
    write_log(
        folder.path(),
        &[">CH", "<CR", ">PG", "<CLX1Y1Z1", ">MPX5.0Y5.0Z5.0", "<CS", ">PG", "<CLX5Y5Z5"],
    );
    let mut device = start(folder.path(), "serve job.log");
    let mut host = connect(&mut device);
    let replies = ["ch\r", "PG\r", "PG\r", "MPX6Y5Z5\rPG\r", "MPX5Y5.000Z5\r", "PG\r"]
        .map(|request| exchange(&mut host, request));
    assert_eq!(replies, ["CR\r", "CLX1Y1Z1\r", "CLX1Y1Z1\r", "CLX1Y1Z1\r", "CS\r", "CLX5Y5Z5\r"]);
    let says_nearest =
        || Some(device.printed()).filter(|printed| printed.contains("nearest, at line"));
    assert!(eventually(says_nearest).unwrap().contains("MPX5.0Y5.0Z5.0"));
}

#[test]
fn a_served_wsdl_never_names_the_recorded_machine() {
    let folder = tempfile::tempdir().unwrap();
    let request = |host: &str| format!("GET /service?singleWsdl HTTP/1.1\r\nHost: {host}\r\n\r\n");
    let wsdl = r#"<soap:address location="http://printer:8733/service"/>"#;
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut recorder = start(
        folder.path(),
        &format!(
            "record baam --listen :0 --target {} -o job.pcapng",
            listener.local_addr().unwrap()
        ),
    );
    let mut host = connect(&mut recorder);
    host.write_all(request("printer:8733").as_bytes()).unwrap();
    let (mut printer, _) = listener.accept().unwrap();
    assert!(printer.read(&mut [0; 4096]).unwrap() > 0);
    write!(printer, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{wsdl}", wsdl.len()).unwrap();
    let is_recorded = || {
        Some(run(folder.path(), "show job.pcapng").1).filter(|shown| shown.contains("soap:address"))
    };
    assert!(eventually(is_recorded).is_some());

    let mut device = start(folder.path(), "serve job.pcapng");
    let served = exchange(&mut connect(&mut device), &request("desk:1234"));
    assert!(served.ends_with(r#"location="http://desk:1234/service"/>"#), "{served}");
}

#[test]
fn several_replies_to_one_request_are_served_and_compared() {
    let (folder, job) =
        (common::root().join("specs/examples"), "ippdme-job.pcapng --spec ippdme.yaml");
    let mut device = start(&folder, &format!("serve {job}"));
    let (status, printed) = run(&folder, &format!("replay {job} --target {} {ALL}", device.url()));
    assert!(status == 0 && printed.contains("sent 12 of 12 messages"), "{printed}");
}

/// `go` is a special case whose text takes the place of its parent's last field.
const JOBS: &str = r#"format: 1
name: jobs
framing: { delimiter: "\r" }
messages:
  line: { from: host, abstract: true, text: "N{number:integer} {code:text}", replies: ok, within: 1s, effect: read }
  go: { extends: line, text: GO }
  ok: { from: device, text: OK }
  done: { from: device, text: "DONE {result:integer}", unsolicited: true }
scenarios:
  go: { steps: [{ send: go, with: { number: 1 } }] }
replay: { compared: [result] }
"#;

#[test]
fn a_compared_value_is_waited_for_and_must_come() {
    let recorded = [">N1 GO", "<OK", "<DONE 0", "<DONE 2"];
    let devices: [(&[&str], i32); 4] = [
        (&recorded, 0),
        (&[">N1 GO", "<OK", "<DONE 0", "<DONE 1"], 1),
        (&[">N1 GO", "<OK", "<DONE 0"], 1),
        (&[">N1 GO", "<OK"], 1),
    ];
    common::live::at_once(devices, |(played, expected)| {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("jobs.yaml"), JOBS).unwrap();
        write_log(folder.path(), played);
        fs::rename(folder.path().join("job.log"), folder.path().join("device.log")).unwrap();
        write_log(folder.path(), &recorded);
        let mut device = start(folder.path(), "serve device.log --spec jobs.yaml");
        let replay = format!("replay job.log --spec jobs.yaml --target {}", device.url());
        let (status, printed) = run(folder.path(), &replay);
        assert_eq!(status, expected, "{played:?}\n{printed}");
    });
}
