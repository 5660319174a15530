//! Each key of the spec language, on a spec of a few lines.

mod explain;
mod messages;
mod state;
mod time;
mod words;

use super::*;
use crate::model::time::parse_duration;
use crate::spec::{Definition, Profile, Purpose, compile_all};

/// A device that holds numbers, and beats unasked.
const BASE: &str = r#"
format: 1
name: t
framing: { delimiter: "\n" }
messages:
  set: { from: host, text: "SET {k:integer} {v:number}", replies: [ack, error], within: 1s }
  get: { from: host, text: "GET {k:integer}", replies: [value, error], within: 1s }
  mode: { from: host, text: "MODE {name:FAST|SLOW}", replies: ack, within: 1s }
  say: { from: host, text: "SAY {line:text}" }
  ack: { from: device, text: OK }
  error: { from: device, text: ERR, failure: true }
  value: { from: device, text: "V {v:number}" }
  beat: { from: device, text: "BEAT {n:integer}", unsolicited: true }
"#;

/// `rest` adds to `BASE`, and `rule` is the inside of the requirement `rule`.
fn with_rule(rest: &str, rule: &str) -> String {
    let side = if rule.contains("side:") { "" } else { "side: device, " };
    format!("{BASE}{rest}\nrequirements:\n  rule: {{ level: must, source: x, {side}{rule} }}\n")
}

fn load(text: &str, profile: &Profile) -> Result<Arc<Spec>, String> {
    let definition = Definition::from_text(text).map_err(|error| error.to_string())?;
    let specs = compile_all(&[definition], profile, Purpose::Capture);
    specs.map(|mut specs| specs.remove(0)).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_refused(text: &str, words: &str) {
    let error = load(text, &Profile::default()).err().unwrap_or_default();
    assert!(error.contains(words), "`{words}` is not in: {error}");
}

/// Steps with `;` between: `> LINE` from the host, `< LINE` from the device, a time to wait, `gap`,
/// `reconnect`, `host closes` or `device closes`. `late` comes first, if the start was missed.
fn play(spec: &Arc<Spec>, script: &str) -> Outcome {
    let (start, script) = match script.strip_prefix("late;") {
        Some(rest) => (Start::Late, rest),
        None => (Start::Named, script),
    };
    let step = |step: &str| match step.split_at_checked(2) {
        Some(("> ", line)) => host(format!("{line}\n")),
        Some(("< ", line)) => device(format!("{line}\n")),
        _ => match step {
            "gap" => Step::Lose(Side::Device, 3),
            "reconnect" => Step::Reconnect,
            "host closes" => Step::Close(Side::Host),
            "device closes" => Step::Close(Side::Device),
            time => Step::Wait(parse_duration(time).unwrap().as_millis() as u64),
        },
    };
    let steps: Vec<Step> = script.split(';').map(str::trim).map(step).collect();
    perform(spec, start, &steps, usize::MAX)
}

fn rule_in(outcome: &Outcome) -> &RequirementOutcome {
    outcome.specs[0].requirements.iter().find(|requirement| requirement.id == "rule").unwrap()
}

/// Each case is a script, and how the account of `rule` starts: `held N`, `broken N: EXPECTED / ACTUAL`,
/// `undecided`, or `not exercised: REASON`.
#[track_caller]
fn assert_rulings(text: &str, cases: &[(&str, &str)]) {
    let spec = Spec::inline(text);
    for (script, wanted) in cases {
        let outcome = play(&spec, script);
        let rule = rule_in(&outcome);
        let account = match (rule.findings.first(), &rule.why_not_exercised) {
            (Some(it), _) => format!("broken {}: {} / {}", rule.failed, it.expected, it.actual),
            (None, Some(reason)) => format!("not exercised: {reason}"),
            (None, None) if rule.undecided > 0 => "undecided".to_owned(),
            (None, None) => format!("held {}", rule.passed),
        };
        assert!(account.starts_with(wanted), "{script}\n wanted: {wanted}\n    got: {account}");
    }
}
