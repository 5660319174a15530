//! `state` and `updates`.

use super::*;

const READS_BACK: &str = "on: get, assert: reply.v == state.v";

#[test]
fn an_update_that_may_apply_makes_its_target_unknown() {
    let state = "state: { v: { type: number }, fast: { type: bool, initial: false } }
updates:
  - { on: mode, set: { fast: request.name == FAST } }
  - { on: value, set: { v: message.v } }
  - { on: set, when: state.fast, set: { v: request.v } }";
    assert_rulings(
        &with_rule(state, READS_BACK),
        &[
            ("> GET 1; < V 1; > SET 1 2; < OK; > GET 1; < V 2", "broken 1"),
            (
                "late; > GET 1; < V 1; > SET 1 2; < OK; > GET 1; < V 2",
                "not exercised: `state.v` was unknown",
            ),
            // Either way it is 1.
            ("late; > GET 1; < V 1; > SET 1 1; < OK; > GET 1; < V 2", "broken 1"),
        ],
    );
}

#[test]
fn whatever_may_hide_a_change_makes_state_unknown() {
    let state = "state: { v: { type: number } }\nupdates: [{ on: set, when: 'is(reply, ack)', set: { v: request.v } }]";
    let spec = with_rule(state, READS_BACK);
    assert_rulings(&spec, &[("> SET 1 1; < OK; > GET 1; < V 2", "broken 1")]);
    for event in
        ["> SET 1 2; 5s", "gap; < BEAT 1", "> SET two; < OK", "> SET 1 2; < V 2", "reconnect"]
    {
        let script = format!("> SET 1 1; < OK; {event}; > GET 1; < V 2");
        assert_rulings(&spec, &[(&script, "not exercised")]);
    }
}

#[test]
fn per_keeps_one_value_for_each_key() {
    let state = "state: { v: { type: number, per: request.k } }\nupdates: [{ on: set, set: { v: request.v } }]";
    let writes = "> SET 1 10; < OK; > SET 2 20; < OK";
    assert_rulings(
        &with_rule(state, READS_BACK),
        &[
            (&format!("{writes}; > GET 1; < V 10; > GET 2; < V 20; > GET 3; < V 0"), "held 2"),
            (
                &format!("{writes}; > GET 1; < V 20"),
                "broken 1: reply.v == state.v / V 20\\n, with request.k = 1, state.v = 10",
            ),
        ],
    );
    assert_rulings(
        &with_rule(state, "on: beat, assert: 'message.n == state.v[2]'"),
        &[(&format!("{writes}; < BEAT 20"), "held 1")],
    );
    assert_refused(&with_rule(state, "on: beat, assert: message.n == state.v"), "needs its key");
}

#[test]
fn keys_are_written_out_at_each_use() {
    let state = "state: { v: { type: number, keys: 2 } }\nupdates: [{ on: set, set: { \"v[request.k]['a']\": request.v } }]";
    assert_rulings(
        &with_rule(state, "on: get, assert: \"reply.v == state.v[request.k]['a']\""),
        &[("> SET 1 10; < OK; > GET 1; < V 10; > GET 2; < V 5", "held 1")],
    );
}

#[test]
fn the_state_of_a_device_outlives_a_connection() {
    let state = "state: { v: { type: number, scope: device } }\nupdates: [{ on: set, set: { v: request.v } }]";
    assert_rulings(
        &with_rule(state, READS_BACK),
        &[("> SET 1 1; < OK; reconnect; > GET 1; < V 2", "broken 1")],
    );
}

#[test]
fn one_of_names_the_values() {
    let state = "state: { phase: { one_of: [idle, busy], initial: idle } }\nupdates: [{ on: set, set: { phase: busy } }]";
    assert_rulings(
        &with_rule(state, "on: beat, assert: state.phase == idle"),
        &[
            ("< BEAT 1", "held 1"),
            ("> SET 1 1; < OK; < BEAT 1", "broken 1"),
            ("late; < BEAT 0; < BEAT 1", "not exercised: `state.phase` was unknown"),
        ],
    );
    assert_refused(
        &with_rule(state, "on: beat, assert: state.phase == idel"),
        "did you mean `idle`",
    );
}

#[test]
fn an_update_works_out_every_value_before_it_sets_any() {
    let state = "state: { a: { type: integer, initial: 1 }, b: { type: integer, initial: 2 } }
updates: [{ on: say, set: { a: state.b, b: state.a } }]";
    assert_rulings(
        &with_rule(state, "on: beat, assert: state.a * 10 + state.b == message.n"),
        &[("< BEAT 12; > SAY swap; < BEAT 21", "held 2")],
    );
}

#[test]
fn a_number_that_was_set_from_an_integer_divides_as_a_number() {
    let state = "state: { um: { type: number } }\nupdates: [{ on: set, set: { um: request.k } }]";
    assert_rulings(
        &with_rule(state, "on: get, assert: state.um / 1000 == reply.v"),
        &[("> SET 1500 0; < OK; > GET 1; < V 1.5", "held 1")],
    );
}

#[test]
fn state_that_no_rule_reads_is_not_computed() {
    let state = "params: { deep: { default: false } }
state: { first: { type: number }, second: { type: number }, idle: { type: number }, off: { type: number } }
updates:
  - { on: set, set: { idle: state.idle + 1, off: request.v, first: request.v } }
  - { on: get, set: { second: state.first } }
remarks: [{ on: beat, when: deep && state.off > 0, say: deep }]";
    let text = with_rule(state, "on: beat, assert: state.second > 0");
    let computed = |profile: &Profile| {
        let spec = load(&text, profile).unwrap();
        let read = spec.state.iter().filter(|variable| variable.is_read());
        read.map(|variable| variable.name.clone()).collect::<Vec<_>>()
    };
    let mut profile = Profile::default();
    assert_eq!(computed(&profile), ["first", "second"]);
    profile.set("deep=true").unwrap();
    assert_eq!(computed(&profile), ["first", "second", "off"]);
    assert_rulings(&text, &[("> SET 1 -1; < OK; > GET 1; < V 1; < BEAT 1", "broken 1")]);
}
