//! Specs and profiles through the command line.
//!
//! A case in `data/specs/mistakes-*.txt` starts with `==` and words that the error must hold. Its file
//! follows, and further files follow `-- NAME`. `§` marks where the error must point, `→` is a tab, `°`
//! a no-break space, and a line in capitals one of the `OPENINGS`. `format: 1` is implied.

pub mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::tempdir;

const TEXT: &str = r#"name: demo
framing: { delimiter: "\n" }
messages:
  get: { from: host, text: GET, effect: read, replies: [value, ok], within: 1s }
  note: { from: host, text: NOTE }
  value: { from: device, text: "V{number:integer}" }
  ok: { from: device, text: OK }"#;

const OPENINGS: [(&str, &str); 5] = [
    (
        "RULE",
        "include: pcdmis\nrequirements:\n  mine:\n    level: must\n    side: device\n    source: Ours\n    on: read_position",
    ),
    (
        "REQUIREMENT",
        "TEXT\nrequirements:\n  mine:\n    level: must\n    side: device\n    source: Ours",
    ),
    ("STEP", "include: pcdmis\nscenarios:\n  mine:\n    steps:"),
    (
        "BINARY",
        "name: demo\nendian: be\nframing: { length: { offset: 0, type: u1, extra: 1 } }\nmessages:\n  frame:\n    from: device\n    seq:\n      - { id: kind, type: u1 }",
    ),
    ("TEXT", TEXT),
];

fn repository(path: &str) -> PathBuf {
    common::root().join(path)
}

/// The exit status, and all that was printed.
fn wiregauge(folder: &Path, arguments: &[&str]) -> (Option<i32>, String) {
    let mut command = Command::new(common::binary());
    let output = command.current_dir(folder).args(arguments).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn expect(folder: &Path, arguments: &[&str], status: i32, words: &str) -> String {
    let (code, text) = wiregauge(folder, arguments);
    assert!(code == Some(status) && text.contains(words), "{arguments:?} gave {code:?}\n{text}");
    text
}

/// Writes a case's files, and gives the place that is marked, as an error cites it.
fn write_case(folder: &Path, files: &str) -> String {
    let mut place = "case.yaml:1:1".to_owned();
    for file in format!("case.yaml\n{files}").split("\n-- ") {
        let (name, text) = file.split_once('\n').unwrap();
        let implied = if text.starts_with("format:") { "" } else { "format: 1\n" };
        let text = OPENINGS.iter().fold(format!("{implied}{text}\n"), |text, (name, opening)| {
            text.replace(&format!("\n{name}\n"), &format!("\n{opening}\n"))
        });
        if let Some((before, _)) = text.split_once('§') {
            let column = before.rsplit('\n').next().unwrap().chars().count() + 1;
            place = format!("{name}:{}:{column}", before.matches('\n').count() + 1);
        }
        let text = text.replace('§', "").replace('→', "\t").replace('°', "\u{a0}");
        fs::write(folder.join(name), text).unwrap();
    }
    place
}

fn refuses_each_case(name: &str) {
    let cases = fs::read_to_string(repository(&format!("tests/data/specs/{name}"))).unwrap();
    let wrong = cases.split("\n== ").skip(1).filter_map(|case| {
        let (words, files) = case.split_once('\n').unwrap();
        let folder = tempdir().unwrap();
        let place = write_case(folder.path(), files);
        let (code, text) = wiregauge(folder.path(), &["spec", "lint", "case.yaml"]);
        let has_snippet = text.trim_end().ends_with('^');
        let is_right = text.starts_with(&format!("error: {place}: ")) && text.contains(words);
        (code != Some(2) || !is_right || !has_snippet)
            .then(|| format!("wanted {place}: {words}\n{text}"))
    });
    let wrong: Vec<String> = wrong.collect();
    assert!(cases.contains("\n== ") && wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn mistakes_in_files_are_shown_in_place() {
    refuses_each_case("mistakes-in-files.txt");
}

#[test]
fn mistakes_in_messages_are_shown_in_place() {
    refuses_each_case("mistakes-in-messages.txt");
}

#[test]
fn mistakes_in_rules_are_shown_in_place() {
    refuses_each_case("mistakes-in-rules.txt");
}

#[test]
fn includes_end_at_eight_levels() {
    let folder = tempdir().unwrap();
    for level in 1..=8 {
        let next = if level == 8 { "pcdmis".to_owned() } else { format!("{}.yaml", level + 1) };
        fs::write(
            folder.path().join(format!("{level}.yaml")),
            format!("format: 1\ninclude: {next}\n"),
        )
        .unwrap();
    }
    expect(folder.path(), &["spec", "lint", "2.yaml"], 0, "no mistakes");
    expect(
        folder.path(),
        &["spec", "lint", "1.yaml"],
        2,
        "8.yaml:2:10: includes are limited to 8 levels",
    );
}

#[test]
fn a_spec_and_a_profile_are_told_apart() {
    let folder = &repository("specs");
    expect(folder, &["spec", "lint", "profiles/isg-sim.yaml"], 0, "a profile for isg");
    expect(folder, &["spec", "show", "profiles/isg-sim.yaml"], 2, "this is a profile, not a spec");
    expect(
        folder,
        &["check", "isg.yaml", "--profile", "isg.yaml"],
        2,
        "this is a spec, not a profile",
    );
}

#[test]
fn lint_reports_every_file() {
    let text = expect(
        &repository("specs"),
        &["spec", "lint", "a.yaml", "isg.yaml", "b.yaml"],
        2,
        "isg.yaml: no mistakes",
    );
    assert!(
        text.contains("error: cannot read a.yaml") && text.contains("error: cannot read b.yaml"),
        "{text}"
    );
}

#[test]
fn the_examples_and_the_frozen_files_load() {
    let examples = ["spec", "lint", "modbus.yaml", "site.yaml", "modbus-bench.yaml"];
    expect(&repository("specs/examples"), &examples, 0, "the values for 13 of 13 scenarios");
    let others = ["spec", "lint", "modbus-udp.yaml", "modbus-rtu-bench.yaml", "ippdme.yaml"];
    expect(&repository("specs/examples"), &others, 0, "the values for 11 of 12 scenarios");
    let frozen = [
        "spec",
        "lint",
        "format-1-spec.yaml",
        "format-1-text.yaml",
        "format-1-http.yaml",
        "format-1-marked.yaml",
        "format-1-lines.yaml",
        "format-1-behaviour.yaml",
        "format-1-profile.yaml",
    ];
    expect(&repository("tests/data/specs"), &frozen, 0, "the values for 1 of 1 scenarios");
}

#[test]
fn a_printed_profile_loads_from_any_folder() {
    let folder = tempdir().unwrap();
    let printed = expect(
        &repository("specs"),
        &["spec", "profile", "examples/modbus.yaml"],
        0,
        "# unit_id: 1",
    );
    fs::write(folder.path().join("bench.yaml"), printed).unwrap();
    expect(
        folder.path(),
        &["spec", "lint", "bench.yaml"],
        0,
        "read-coils needs coil in the profile",
    );
}

#[test]
fn editing_a_copy_of_a_spec_swaps_which_captures_pass() {
    for (spec, old, new, other) in [
        ("pcdmis", "PH9", "PH10", "crph10.pcap"),
        ("mpiec", "20180103", "20170103", "old-version.pcap"),
    ] {
        let folder = tempdir().unwrap();
        expect(folder.path(), &["spec", "export", "."], 0, spec);
        let copy = folder.path().join(format!("{spec}.yaml"));
        let traces = repository(&format!("traces/{spec}"));
        let check = |capture: &str, status: i32, verdict: &str| {
            expect(&traces, &["check", capture, "--spec", copy.to_str().unwrap()], status, verdict)
        };
        check("good.pcap", 0, "PASS");
        check(other, 1, "FAIL");
        for file in [copy.clone(), folder.path().join(spec).join("messages.yaml")] {
            fs::write(&file, fs::read_to_string(&file).unwrap().replace(old, new)).unwrap();
        }
        check("good.pcap", 1, "FAIL");
        check(other, 0, "PASS");
    }
}

#[test]
fn the_site_example_adds_its_rule() {
    let check = ["check", "traces/pcdmis/good.pcap", "--spec", "specs/examples/site.yaml"];
    expect(&repository(""), &check, 0, "PASS");
    let stricter = [&check[..], &["--set", "lowest_z=1000"]].concat();
    expect(&repository(""), &stricter, 1, "z-within-travel");
}

/// Each case is requests and responses in turn, from the function code on, and the requirement
/// that they break.
#[test]
fn each_ready_made_site_rule_fails_its_trace_and_passes_a_sound_one() {
    let folder = repository("specs/examples/site-rules");
    for (trace, requirement) in [
        ("baam-z-floor.log", "baam/z-above-floor"),
        ("mpiec-steady-status.pcap", "mpiec/status-is-steady"),
        ("mpiec-z-floor.pcap", "mpiec/z-above-floor"),
        ("pcdmis-quick-position.log", "pcdmis/position-is-quick"),
        ("pcdmis-sequence-ends.log", "pcdmis/sequence-ends"),
        ("pcdmis-z-floor.log", "pcdmis/z-above-floor"),
    ] {
        let site = format!("--spec={}.yaml", trace.split_once('.').unwrap().0);
        let text = expect(&folder, &["check", trace, &site, "--judge=both"], 1, requirement);
        assert!(text.contains("FAIL: 1 requirement failed"), "{text}");
        let sound = format!("../../../traces/{}/good.pcap", trace.split_once('-').unwrap().0);
        let mut arguments = vec!["check", &sound, &site, "--judge=both"];
        // The printer of the sound trace stands at Z-1.5.
        arguments.extend(trace.starts_with("baam").then_some("--set=lowest_z=-2"));
        expect(&folder, &arguments, 0, "PASS");
    }
}

#[test]
fn the_modbus_example_tells_faults_from_sound_exchanges() {
    let spec = repository("specs/examples/modbus.yaml");
    for (frames, broken) in [
        ("0300000002 030400010002 0100000009 01020501 2b0e0100 ab01", None),
        ("0600050007 0600050007 0300040002 030400010007 0300050001 03020009", None),
        ("0300000001 03020001 0f00030002 8f03", Some("host-requests-are-well-formed")),
        ("0f000300020102 0f00030002 0100020003 010104", None),
        ("0f000300020102 0f00030002 0100020003 010102", Some("write-reads-back")),
        ("050003ff00 050003ff00 0100030001 010100", Some("write-reads-back")),
        ("10000500020400070008 1000050002 0300060001 03020007", Some("write-reads-back")),
        ("0600050007 8602 0300050001 03020009", None),
        ("0300000002 03020001", Some("byte-count-fits-quantity")),
        ("0100000009 010105", Some("byte-count-fits-quantity")),
        ("0300000001 03030001", Some("response-is-well-formed")),
        ("0300000001 04020001", Some("function-is-copied")),
        ("0100000003 010108", Some("unused-bits-are-zero")),
        ("0600050007 0600050008", Some("write-is-echoed")),
        ("0300000001 8307", Some("exception-code-is-defined")),
        ("0500031234 0500031234", Some("bad-request-is-refused")),
        ("0300000000 8302", Some("limits-are-checked-first")),
        ("03ffff0002 8302", None),
        ("03ffff0002 030400010002", Some("last-address-is-65535")),
        ("83 8301", Some("host-function-is-valid")),
    ] {
        // A capture in which no command succeeds would not pass.
        let frames = format!("0400090001 04020001 {frames}");
        let mut sent = [0, 0];
        let lines = frames.split(' ').enumerate().map(|(index, data)| {
            let frame = hex::decode(format!("{:04x}0000{:04x}01{data}", index / 2, data.len() / 2 + 1));
            let bytes: Vec<String> = frame.unwrap().iter().map(|byte| format!(" {byte:02x}")).collect();
            let (arrow, length) = ([">", "<"][index % 2], bytes.len());
            let first = sent[index % 2];
            sent[index % 2] += length;
            format!("{arrow} 2026/01/02 10:00:00.{index}00000  length={length} from={first} to={}\n{}\n", first + length - 1, bytes.concat())
        });
        let folder = tempdir().unwrap();
        fs::write(folder.path().join("bus.log"), lines.collect::<String>()).unwrap();
        let check =
            ["check", "bus.log", "--strict", "--judge=both", "--spec", spec.to_str().unwrap()];
        expect(folder.path(), &check, broken.map_or(0, |_| 1), broken.unwrap_or("PASS"));
    }
}
