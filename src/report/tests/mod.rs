mod claims;

use std::{env, fs, io};

use serde_json::Value;

use super::{html, json, junit, terminal};
use crate::outcome::samples::{STORED, TODAY, must, run, stored, timing};
use crate::outcome::{Mode, Outcome, RequirementOutcome};

fn render(write: fn(&Outcome, &mut Vec<u8>) -> io::Result<()>, outcome: &Outcome) -> String {
    let mut bytes = Vec::new();
    write(outcome, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn screen(outcome: &Outcome) -> String {
    anstream::adapter::strip_str(&render(terminal::write, outcome)).to_string()
}

/// The stored outcome with `extra` after every free text in it.
fn with_every_text_ending_in(extra: &str) -> Outcome {
    fn extend(root: &mut Value, pointer: &str, extra: &str) {
        let children: Vec<String> = match root.pointer(pointer).unwrap().clone() {
            Value::Object(fields) => fields.keys().cloned().collect(),
            Value::Array(items) => (0..items.len()).map(|index| index.to_string()).collect(),
            Value::String(text) => {
                *root.pointer_mut(pointer).unwrap() = format!("{text}{extra}").into();
                if json::read(&root.to_string()).is_err() {
                    *root.pointer_mut(pointer).unwrap() = text.into();
                }
                return;
            }
            _ => return,
        };
        children.iter().for_each(|child| extend(root, &format!("{pointer}/{child}"), extra));
    }
    let mut outcome = Outcome { mode: Mode::Test, ..stored() };
    (outcome.interlock, outcome.replays) = (Some(claims::stopped()), vec![claims::replayed()]);
    outcome.not_run = claims::partial_pass().not_run;
    outcome.bench.job.serial_number = Some("7".into());
    let mut root = serde_json::to_value(outcome).unwrap();
    extend(&mut root, "", extra);
    serde_json::from_value(root).unwrap()
}

#[test]
fn the_committed_schema_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/report.schema.json");
    let schema = schemars::schema_for!(Outcome).to_value();
    if env::var_os("UPDATE_SCHEMA").is_some() {
        fs::write(path, format!("{schema:#}\n")).unwrap();
    }
    let committed: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    assert!(committed == schema, "the schema is stale; run this test with UPDATE_SCHEMA=1");
}

#[test]
fn format_1_loads_and_loses_nothing() {
    let outcome = json::read(STORED).unwrap();
    assert_eq!(outcome.specs[0].requirements[0].findings[0].actual, r"POS <b>1,5</b>\r");
    assert_eq!(json::read(&render(json::write, &outcome)).unwrap(), outcome);
}

#[test]
fn the_screen_shows_every_part_of_an_outcome() {
    insta::with_settings!({ snapshot_path => "../../../tests/data/reports", prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!("screen", screen(&stored()));
    });
}

#[test]
fn the_screen_says_when_nothing_was_judged() {
    let outcome = Outcome { other_conversations: 3, specs: Vec::new(), ..run(Vec::new()) };
    let expected = "INCONCLUSIVE: nothing was judged (3 other conversations left alone; \
                    --spec and --port name one to judge).\n";
    assert_eq!(screen(&outcome), expected);
}

#[test]
fn text_stays_text_in_every_format() {
    let outcome = with_every_text_ending_in("<script>\"&\x1b[2J\r\0\u{ffff}");
    let formats = [terminal::write, junit::write, html::write].map(|write| render(write, &outcome));
    for text in &formats {
        assert!(text.contains(r"\x1b[2J\r\x00\u{ffff}"));
        assert!(!text.contains("\x1b[2J") && !text.contains(['\0', '\u{ffff}']));
    }
    assert!(
        formats[1..].iter().all(|markup| !markup.contains("<script") && !markup.contains("<b>1"))
    );
}

#[test]
fn junit_is_green_only_for_a_pass() {
    let passing = || run(vec![must("a", [1, 0, 0]), must("idle", [0, 0, 0])]);
    let is_red = |xml: String| xml.contains("<failure") || xml.contains("<error");
    let green = render(junit::write, &passing());
    assert!(green.contains(r#"<skipped message="not exercised""#) && !is_red(green));
    for mut outcome in [
        run(vec![must("a", [0, 1, 0])]),
        run(vec![must("a", [1, 0, 1])]),
        run(vec![must("idle", [0, 0, 0])]),
        Outcome { interrupted: true, ..passing() },
        Outcome { holes: stored().holes, ..passing() },
        Outcome { errors: stored().errors, ..passing() },
        Outcome { differences: stored().differences, ..passing() },
    ] {
        outcome.settle(&[], TODAY);
        assert!(is_red(render(junit::write, &outcome)), "{outcome:#?}");
    }
}

#[test]
fn html_marks_the_offending_bytes_and_what_is_ours() {
    let page = render(html::write, &stored());
    for part in [
        "<mark>31 2c 35</mark>",
        "<mark>1,5</mark>",
        "Simulator run",
        "moving the machine",
        "Buffer fill (%)",
        ">our time budget</span> Generous",
    ] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn html_of_a_huge_run_stays_under_two_megabytes() {
    let mut outcome = stored();
    let spec = &mut outcome.specs[0];
    let mut broken: RequirementOutcome = spec.requirements[0].clone();
    broken.findings[0].actual = "<".repeat(5000);
    spec.requirements = vec![broken; 200];
    spec.timings = vec![timing("read", 1..300); 200];
    let page = render(html::write, &outcome);
    assert!(page.len() < 2_000_000, "{}", page.len());
    assert!(
        page.contains("200 requirements failed")
            && page.contains("more, which the JSON report lists")
    );
}
