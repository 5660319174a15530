//! `--explain`.

use super::*;

const UNITS: &str = "params: { lowest: { default: -800.0 } }
state: { unit: { type: number }, scale: { type: number } }
updates:
  - { on: mode, when: 'is(reply, ack)', set: { unit: 'request.name == FAST ? 25.4 : 1.0' } }
  - { on: say, set: { unit: null } }
  - { on: set, set: { unit: state.scale * request.v } }
  - { on: beat, set: { scale: message.n } }";

fn explaining(requirement: &str) -> Profile {
    let mut profile = Profile::default();
    profile.explained = Some(requirement.to_owned());
    profile
}

#[track_caller]
fn assert_explains(requirement: &str, script: &str, words: &str) {
    let rule = "on: get, when: request.k == 1, assert: reply.v * state.unit >= lowest";
    let spec = load(&with_rule(UNITS, rule), &explaining(requirement)).unwrap();
    let mut out = Vec::new();
    crate::report::explanation::write(&play(&spec, script), &mut out).unwrap();
    let text = String::from_utf8(out).unwrap();
    assert!(text.contains(words), "`{words}` is not in:\n{text}");
}

#[test]
fn it_shows_each_look_with_the_values_that_were_read() {
    let script = "> MODE SLOW; < OK; > GET 1; < V -900; > GET 2; < V 0";
    for words in [
        "frame 5, V -900\\n in reply to GET 1\\n: BROKEN\n    reply.v * state.unit >= lowest\n",
        "state.unit = 1 (set by MODE SLOW\\n at frame 2)\n      lowest = -800\n",
        "did not apply\n    request.k == 1\n      request.k = 2\n",
        "looked at 2 times: held 0, broken 1, unknown 0",
    ] {
        assert_explains("rule", script, words);
    }
}

#[test]
fn it_names_the_event_that_made_a_value_unknown() {
    for (before, cause) in [
        ("< BEAT 1", "no message has set it yet"),
        ("late; < BEAT 1", "the start of the connection was not seen"),
        (
            "> MODE SLOW; < OK; gap; < BEAT 1",
            "forgotten at frame 4, where the capture lacks some bytes",
        ),
        (
            "> MODE SLOW; < OK; > MODE FAST; 5s",
            "forgotten at frame 5, where a request got no reply",
        ),
        ("> MODE SLOW; < OK; > SAY reset", "cleared by SAY reset\\n at frame 4"),
        (
            "> SET 1 1; < OK",
            "lost with SET 1 1\\n at frame 2, because state.scale was unknown: no message has set it yet",
        ),
    ] {
        let script = format!("{before}; > GET 1; < V -900");
        assert_explains("t/rule", &script, &format!("state.unit = unknown ({cause}"));
    }
    assert_explains("rule", "> GET 1; < ERR", "reply.v = unknown (error has no such value)");
}

#[test]
fn it_shows_where_a_check_of_the_engine_was_made() {
    assert_explains(
        "reply-fits-request",
        "> GET 1; < OK",
        "frame 3, OK\\n in reply to GET 1\\n: BROKEN",
    );
}

#[test]
fn an_unknown_requirement_is_refused() {
    let error = load(BASE, &explaining("reply-fits-requests")).err().unwrap_or_default();
    assert!(error.contains("did you mean `reply-fits-request`"), "{error}");
}
