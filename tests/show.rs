//! The filters of `show`, through the command line.

pub mod common;

use std::fs;

use serde_json::Value;

/// Line 10 is a position with decimal commas. Lines 13 to 24 come a minute later.
fn log() -> String {
    let mut exchanges = vec![
        ("00:01", "CH", "CRPH9"),
        ("00:02", "SHMETRIC", "CS"),
        ("00:03", "MPX1.0Y2.0Z-30.0", "CS"),
        ("00:04", "MPX1.0Y2.0Z5.0", "CS"),
        ("00:05", "PG", "CLX1,0Y2,0Z5,0"),
        ("00:06", "MS50", "CS"),
    ];
    exchanges.extend(["01:10", "01:11", "01:12", "01:13", "01:14"].map(|at| (at, "MS20", "CS")));
    exchanges.push(("01:15", "CF", "CS"));
    let lines = |(at, request, reply): &(&str, &str, &str)| {
        format!(
            "2026-03-10 09:{at}.000 [TX] - {request}<CR>\n2026-03-10 09:{at}.020 [RX] - {reply}<CR>\n"
        )
    };
    exchanges.iter().map(lines).collect()
}

struct Shown {
    status: Option<i32>,
    output: String,
    remarks: String,
}

fn show(options: &[&str]) -> Shown {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("cmm.log"), log()).unwrap();
    let mut command = common::wiregauge(&["show", "cmm.log", "--spec", "pcdmis"]);
    let done = command.args(options).current_dir(&folder).output().unwrap();
    Shown {
        status: done.status.code(),
        output: String::from_utf8(done.stdout).unwrap(),
        remarks: String::from_utf8(done.stderr).unwrap(),
    }
}

fn lines_in_text(options: &[&str]) -> Vec<u64> {
    let number = |line: &str| line.strip_prefix("line ")?.split(' ').next()?.parse().ok();
    show(options).output.lines().filter_map(number).collect()
}

fn messages_in_json(options: &[&str]) -> Vec<Value> {
    let shown = show(&[options, &["--json"]].concat());
    shown.output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_filter_keeps_the_same_messages_in_text_and_in_json() {
    let cases: [(&[&str], Vec<u64>); _] = [
        (&[], (1..=24).collect()),
        (&["--frames", "3-5"], vec![3, 4, 5]),
        (&["--frames", "23-"], vec![23, 24]),
        (&["--since", "09:01:15"], vec![23, 24]),
        (&["--until", "1500ms"], vec![1, 2, 3, 4]),
        (&["--since", "2026-03-10T09:00:06", "--until", "09:01:00"], vec![11, 12]),
        (&["--conversation", "1", "--frames", "1-2"], vec![1, 2]),
        (&["--conversation", "2"], vec![]),
        (&["--message", "MP"], vec![5, 7]),
        (&["--message", "allocate", "--message", "CF"], vec![1, 23]),
        (&["--where", "z < 0"], vec![5]),
        (&["--message", "MP", "--where", "z > 0"], vec![7]),
        (&["--findings", "--judge", "device"], (6..=14).collect()),
    ];
    for (options, expected) in cases {
        assert_eq!(lines_in_text(options), expected, "{options:?}");
        let messages = messages_in_json(options);
        let lines: Vec<u64> =
            messages.iter().map(|it| it["place"]["line"].as_u64().unwrap()).collect();
        assert_eq!(lines, expected, "{options:?}");
    }
}

#[test]
fn a_finding_is_marked_at_its_message() {
    let text = show(&["--frames", "10-11", "--judge", "device"]).output;
    let lines: Vec<&str> = text.lines().skip(1).collect();
    assert!(lines[0].starts_with("line 10 ") && lines[2].starts_with("line 11 "), "{text}");
    assert!(lines[1].starts_with("# FINDING at line 10: pcdmis/position-format"), "{text}");

    let messages = messages_in_json(&["--frames", "10-11", "--judge", "device"]);
    assert_eq!(messages[0]["findings"][0]["requirement"], "position-format");
    assert_eq!(messages[1].get("findings"), None);
}

#[test]
fn an_empty_result_and_a_mistaken_filter_say_why() {
    let cases: [(&[&str], i32, &str); _] = [
        (&["--frames", "90-99"], 0, "none of the 24 messages passes the filters"),
        (&["--message", "alocate"], 2, "did you mean `allocate`?"),
        (&["--where", "z <"], 2, "--where"),
        (&["--frames", "9-3"], 2, "--frames"),
        (&["--since", "noon"], 2, "--since"),
        (&["--html", "cmm.log"], 2, "would be overwritten"),
        (&["--html", "page.html", "--frames", "90-99"], 2, "page.html was not written"),
    ];
    for (options, status, words) in cases {
        let shown = show(options);
        assert_eq!((shown.status, shown.output.as_str()), (Some(status), ""), "{options:?}");
        assert!(shown.remarks.contains(words), "{options:?}: {}", shown.remarks);
    }
}
