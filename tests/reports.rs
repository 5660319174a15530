//! Reports and `diff` through the command line.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

const STORED: &str = include_str!("data/reports/format-1.json");

/// The exit status, and all that was printed.
fn wiregauge(folder: &Path, arguments: &[&str]) -> (Option<i32>, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wiregauge"));
    let output = command.current_dir(folder).args(arguments).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn diff_exits_1_only_for_the_worse() {
    let folder = tempfile::tempdir().unwrap();
    let mut sound: Value = serde_json::from_str(STORED).unwrap();
    let requirement = &mut sound["specs"][0]["requirements"][0];
    for (key, value) in [("status", json!("passed")), ("failed", json!(0)), ("findings", json!([]))]
    {
        requirement[key] = value;
    }
    fs::write(folder.path().join("sound.json"), format!("\u{feff}{sound}")).unwrap();
    fs::write(folder.path().join("faulty.json"), STORED).unwrap();
    for (old, new, status, words) in [
        ("sound.json", "faulty.json", 1, "newly failing: demo/position-format"),
        ("faulty.json", "sound.json", 0, "fixed: demo/position-format"),
        ("faulty.json", "faulty.json", 0, "still broken: demo/position-format"),
    ] {
        let (code, text) = wiregauge(folder.path(), &["diff", old, new, "--html", "diff.html"]);
        assert!(code == Some(status) && text.contains(words), "{code:?}\n{text}");
        let page = fs::read_to_string(folder.path().join("diff.html")).unwrap();
        assert_eq!(page.contains("POS &#60;b&#62;1,5"), status == 1);
    }
}

#[test]
fn diff_names_the_file_that_it_cannot_use() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("good.json"), STORED).unwrap();
    for (content, cause) in [
        (r#"{"format": 2, "verdict": {}}"#, "use a newer wiregauge"),
        ("<testsuites/>", "not a report made by --json"),
        (&STORED[..STORED.len() / 2], "not a report made by --json"),
        ("", "not a report made by --json"),
    ] {
        fs::write(folder.path().join("bad.json"), content).unwrap();
        let (code, text) = wiregauge(folder.path(), &["diff", "good.json", "bad.json"]);
        assert!(code == Some(2) && text.contains("bad.json") && text.contains(cause), "{text}");
    }
    let (code, text) =
        wiregauge(folder.path(), &["diff", "good.json", "good.json", "--html", "good.json"]);
    assert!(code == Some(2) && text.contains("would be overwritten"), "{text}");
}

#[test]
fn diff_refuses_reports_of_different_protocols() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.json"), STORED).unwrap();
    fs::write(folder.path().join("b.json"), STORED.replace("\"demo\"", "\"other\"")).unwrap();
    let (code, text) = wiregauge(folder.path(), &["diff", "a.json", "b.json"]);
    let cause = "a.json is a report on demo and b.json on other";
    assert!(code == Some(2) && text.contains(cause), "{text}");
}

#[test]
fn a_soap_finding_shows_the_xml_and_not_the_headers() {
    let folder = tempfile::tempdir().unwrap();
    for (name, capture, xml) in [
        ("sign.pcap", &include_bytes!("../traces/baam/drops-sign.pcap")[..], "<mark>22</mark>"),
        ("fault.pcap", include_bytes!("../traces/baam/soap-fault.pcap"), "faultstring"),
    ] {
        fs::write(folder.path().join(name), capture).unwrap();
        let (_, screen) = wiregauge(folder.path(), &["check", name, "--html", "r.html"]);
        let page = fs::read_to_string(folder.path().join("r.html")).unwrap();
        assert!(page.contains("s:Envelope") && page.contains(xml), "{name}");
        assert!(screen.contains("<s:Body>"), "{screen}");
        assert!(!page.contains("Content-Length") && !screen.contains("Content-Length"), "{name}");
    }
}

#[cfg(unix)]
#[test]
fn a_report_can_go_to_standard_output() {
    let folder = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/reports"));
    for (path, printed) in [("/dev/stdout", true), ("/dev/null", false)] {
        let (code, text) =
            wiregauge(folder, &["diff", "format-1.json", "format-1.json", "--html", path]);
        assert_eq!((code, text.contains("</html>")), (Some(0), printed), "{text}");
    }
}

#[test]
fn every_finding_is_annotated_and_not_only_the_first_few() {
    let folder = tempfile::tempdir().unwrap();
    // Each of its 27 replies ends in CR LF.
    fs::write(folder.path().join("in.pcap"), include_bytes!("data/reports/crlf.pcap")).unwrap();
    let check = ["check", "in.pcap", "--annotate", "out.pcapng"];
    assert_eq!(wiregauge(folder.path(), &check).0, Some(1));
    let copy = fs::read(folder.path().join("out.pcapng")).unwrap();
    let comment = "wiregauge failed pcdmis/reply-ends-in-cr";
    assert_eq!(String::from_utf8_lossy(&copy).matches(comment).count(), 27);
    let (code, text) = wiregauge(folder.path(), &[&check[..], &["--json", "out.pcapng"]].concat());
    assert!(code == Some(2) && text.contains("two reports"), "{text}");
}

#[test]
fn the_faults_that_a_scenario_sends_on_purpose_are_in_no_report() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_wiregauge"));
        let output = command.current_dir(&folder).args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "{arguments}");
        String::from_utf8(output.stdout).unwrap()
    };
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let screen = run("test pcdmis::lower-case --json r.json --junit r.xml --html r.html");
    assert!(read("r.json").contains("host-uses-upper-case"));
    for text in [screen, read("r.xml"), read("r.html"), run("diff r.json r.json")] {
        assert!(!text.contains("host-uses-upper-case"), "{text}");
    }
}

#[test]
fn a_position_in_unknown_units_is_not_plotted_as_a_move() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = ["test", "pcdmis::unknown-command", "--json", "r.json"];
    let (code, text) = wiregauge(folder.path(), &arguments);
    assert_eq!(code, Some(0), "{text}");
    let report = fs::read_to_string(folder.path().join("r.json")).unwrap();
    let report: Value = serde_json::from_str(&report).unwrap();
    let points = report["specs"][0]["series"][0]["points"].as_array().unwrap();
    let values = points.iter().flat_map(|point| [&point["low"], &point["high"]]);
    let values: Vec<f64> = values.map(|value| value.as_f64().unwrap()).collect();
    assert!(values.len() > 2, "{values:?}");
    assert!(values.iter().all(|value| (value - values[0]).abs() < 0.01), "{values:?}");
}
