//! `wiregauge extract`: cutting and redacting, as a user would do it.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

struct Desk(TempDir);

fn trace(name: &str) -> String {
    let root = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    PathBuf::from(root).join("traces").join(name).display().to_string()
}

impl Desk {
    fn new() -> Desk {
        Desk(tempfile::tempdir().unwrap())
    }

    fn run(&self, arguments: &[&str]) -> (i32, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wiregauge"));
        let output = command.current_dir(&self.0).args(arguments).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.code().unwrap(), printed)
    }

    /// Writes `copy`, and gives what was said.
    fn extract(&self, capture: &str, options: &str) -> String {
        let _ = fs::remove_file(self.0.path().join("copy"));
        let mut arguments = vec!["extract", capture, "-o", "copy"];
        arguments.extend(options.split_whitespace());
        let (status, said) = self.run(&arguments);
        assert_eq!(status, 0, "{said}");
        said
    }

    fn copy_holds(&self, bytes: &[u8]) -> bool {
        fs::read(self.0.path().join("copy")).unwrap().windows(bytes.len()).any(|it| it == bytes)
    }

    fn messages(&self, capture: &str) -> Vec<Vec<u8>> {
        let lines = self.run(&["show", "--json", capture]).1;
        let lines = lines.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        lines.filter_map(|line| hex::decode(line["bytes"].as_str()?).ok()).collect()
    }

    fn transcript(&self, capture: &str) -> String {
        let messages = self.messages(capture);
        let texts = messages.iter().map(|it| String::from_utf8_lossy(it.trim_ascii()));
        texts.collect::<Vec<_>>().join(", ")
    }

    /// A socat log of lines that start with `>` for the host and `<` for the device, 10 ms apart.
    fn log(&self, lines: &[&str]) -> &'static str {
        let (mut log, mut sent) = (String::new(), [0, 0]);
        for (line, count) in lines.iter().zip(0..) {
            let (direction, text) = line.split_at(1);
            let (seconds, micros, length) = (count / 100, count % 100 * 10_000, text.len());
            let bytes: String = text.bytes().map(|byte| format!(" {byte:02x}")).collect();
            let sent = &mut sent[usize::from(direction == "<")];
            let (from, to) = (*sent, *sent + length - 1);
            *sent += length;
            log += &format!(
                "{direction} 2024/03/05 09:15:{seconds:02}.{micros:06}  length={length} from={from} to={to}\n{bytes}\n"
            );
        }
        fs::write(self.0.path().join("line.log"), log).unwrap();
        "line.log"
    }
}

const JOB: [&str; 18] = [
    ">CH\r",
    "<CR\r",
    ">SHMETRIC\r",
    "<CS\r",
    ">SS2.0\r",
    "<CS\r",
    ">MPX1.0Y2.0Z3.0\r",
    "<CS\r",
    ">SHINCH\r",
    "<CS\r",
    ">PRAcme gearbox 7\r",
    "<EFcannot print Acme gearbox 7\r",
    ">MPX0.1",
    ">Y0.2Z0.3\r",
    "<CS",
    "<\r\n",
    ">CF\r",
    "<CS\r",
];

#[test]
fn a_cut_holds_whole_exchanges_after_the_setup_that_they_need() {
    let desk = Desk::new();
    let log = desk.log(&JOB);
    let whole_move = "CH, CR, SHMETRIC, CS, SS2.0, CS, SHINCH, CS, MPX0.1Y0.2Z0.3, CS";
    // Its last piece, the reply's last piece, and the same by time.
    for part in ["--frames 27-28", "--frames 31-32", "--since 125ms --until 09:15:00.135"] {
        let said = desk.extract(log, part);
        assert_eq!(desk.transcript("copy"), whole_move, "{part}");
        assert!(
            said.contains("CH, SHMETRIC, SS2.0, SHINCH") && !said.contains("warning"),
            "{said}"
        );
    }
}

#[test]
fn setup_that_the_capture_lacks_is_named() {
    let desk = Desk::new();
    let said = desk.extract(desk.log(&JOB[6..]), "--spec pcdmis --frames 1-4");
    assert!(said.contains("the capture itself lacks") && said.contains("units"), "{said}");
}

#[test]
fn a_block_that_is_kept_as_setup_loses_its_move() {
    let desk = Desk::new();
    let said = desk.extract(&trace("mpiec/good.pcap"), "--frames 40-50");
    assert!(desk.transcript("copy").starts_with("G21, G90, G1 F1200, "), "{said}");
    assert_eq!(desk.run(&["check", "copy"]).0, 0);
}

/// Cuts off all of a G-code job but its last line, and gives what a replay of that would do.
fn rehearse_last_line(lines: &[&str]) -> (i32, String) {
    let desk = Desk::new();
    let since = format!("--spec mpiec --host-is tx --since {}ms", lines.len() * 10 - 15);
    desk.extract(desk.log(lines), &since);
    assert!(desk.copy_holds(b"\r\nG55\r\n") && desk.copy_holds(b"G21 G90\r\n"));
    desk.run(&["replay", "copy", "--spec=mpiec", "--allow=motion", "--dry-run"])
}

#[test]
fn a_cut_of_g_code_keeps_every_line_of_its_setup_and_their_line_ends() {
    let job = [">(job)\r\n", ">G55\r\n", ">G21 G90\r\n", ">G1 X50 F600\r\n", ">G1 X20\r\n"];
    let (status, plan) = rehearse_last_line(&job);
    assert!(status == 0 && plan.contains("G55") && plan.contains("G1 X20"), "{plan}");
}

#[test]
fn a_cut_behind_a_shift_of_the_origin_is_not_replayed() {
    for (shift, is_refused) in
        [(">G92 X0 Y0\r\n", true), (">G52 Z5\r\n", true), (">G92 E0\r\n", false)]
    {
        let job = [">(job)\r\n", ">G55\r\n", ">G21 G90\r\n", shift, ">G1 X20 F600\r\n"];
        let (status, said) = rehearse_last_line(&job);
        assert_eq!((status == 2, said.contains("shifted")), (is_refused, is_refused), "{said}");
    }
}

#[test]
fn no_cut_of_a_sound_capture_breaks_a_rule() {
    let desk = Desk::new();
    for protocol in ["baam", "isg", "mpiec", "pcdmis"] {
        for part in ["12-31", "33-"] {
            let capture = trace(&format!("{protocol}/good.pcap"));
            let said = desk.extract(&capture, &format!("--spec {protocol} --frames {part}"));
            assert!(!said.contains("warning"), "{protocol} {part}: {said}");
        }
    }
}

#[test]
fn a_request_that_hangs_at_the_end_of_the_part_still_fails() {
    let desk = Desk::new();
    let mut job = [&JOB[..4], &[">MS5\r"]].concat();
    job.extend(["<"; 300]);
    job.extend([">CF\r", "<CS\r"]);
    let log = desk.log(&job);
    assert_eq!(desk.run(&["check", log]).0, 1);
    desk.extract(log, "--frames 9-10");
    assert_eq!(desk.transcript("copy"), "CH, CR, SHMETRIC, CS, MS5");
    assert_eq!(desk.run(&["check", "copy"]).0, 1);
}

#[test]
fn redacting_keeps_lengths_and_verdicts() {
    let desk = Desk::new();
    for name in [
        "baam/drops-sign.pcap",
        "isg/bad-length.pcap",
        "mpiec/stall.pcap",
        "pcdmis/lost-segment.pcap",
        "pcdmis/socat-x-v-mp-slow.log",
    ] {
        let said = desk.extract(&trace(name), "--redact");
        assert!(said.contains("What remains") && !said.contains("warning:"), "{name}: {said}");
        let lengths = |file| desk.messages(file).iter().map(Vec::len).collect::<Vec<_>>();
        let capture = trace(name);
        assert_eq!(lengths("copy"), lengths(&capture), "{name}");
        let verdict = |file| {
            let (status, report) = desk.run(&["check", file, "--judge", "both"]);
            (status, report.lines().last().map(str::to_owned))
        };
        assert_eq!(verdict("copy"), verdict(&capture), "{name}");
    }
}

#[test]
fn an_address_is_gone_from_packets_net_ids_and_headers() {
    let desk = Desk::new();
    for name in ["baam/good.pcap", "isg/good.pcap"] {
        let ends = desk.extract(&trace(name), "");
        let host = ends.split(' ').nth(1).unwrap();
        let octets = host.parse::<std::net::Ipv4Addr>().unwrap().octets();
        assert!(desk.copy_holds(&octets));
        desk.extract(&trace(name), "--redact");
        assert!(!desk.copy_holds(&octets) && !desk.copy_holds(host.as_bytes()), "{name}");
    }
}

#[test]
fn private_text_is_gone_from_a_serial_log_also_where_an_error_quotes_it() {
    let desk = Desk::new();
    desk.extract(desk.log(&JOB), "--redact");
    let transcript = desk.transcript("copy");
    assert!(
        transcript.contains("PRXxxx xxxxxxx 0, EFcannot print Xxxx xxxxxxx 0,"),
        "{transcript}"
    );
    assert!(!desk.copy_holds(b"gearbox"));
}

#[test]
fn a_login_and_a_host_name_are_gone_from_http() {
    let desk = Desk::new();
    let log = desk.log(&[
        ">GET /?wsdl HTTP/1.1\r\nHost: printer7:8733\r\nVia: 1.1 gate9\r\nX-Forwarded-For: 10.77.3.21\r\nAuthorization: Basic Ym9iOnNlY3JldA==\r\n\r\n",
        "<HTTP/1.1 200 OK\r\nContent-Length: 29\r\n\r\n<a at=\"http://PRINTER7/hmi\"/>",
    ]);
    let said = desk.extract(log, "--spec baam --host-is tx --redact");
    for secret in ["printer7", "PRINTER7", "Ym9iOnNlY3JldA", "gate9", "10.77.3.21"] {
        assert!(!desk.copy_holds(secret.as_bytes()), "{secret}: {said}");
    }
    assert!(desk.copy_holds(b"Authorization: Basic ") && said.contains("Authorization"), "{said}");
}

#[test]
fn an_empty_part_is_refused_with_the_bounds_of_the_capture() {
    let desk = Desk::new();
    for part in [["--frames", "9000-"], ["--conversation", "9"], ["--since", "1h"]] {
        let capture = trace("pcdmis/good.pcap");
        let (status, said) = desk.run(&["extract", &capture, "-o", "copy", part[0], part[1]]);
        assert!(status == 2 && said.contains("the traffic ends at frame"), "{said}");
        assert!(!desk.0.path().join("copy").exists());
    }
}
