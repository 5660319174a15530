//! `followed_by`, `percentile` and `jitter`.

use super::*;

#[test]
fn what_must_follow_is_missed_in_silence_too() {
    assert_rulings(
        &with_rule("", "on: say, followed_by: beat, within: 2s"),
        &[
            ("> SAY go; 1s; < BEAT 1", "held 1"),
            (
                "> SAY go; 3s; < BEAT 1",
                "broken 1: beat within 2 s of SAY go\\n / it came after 3 s",
            ),
            ("> SAY go; 3s", "broken 1: beat within 2 s of SAY go\\n / none in 3 s"),
            ("> SAY go; 1500ms; > SAY again; 1500ms; < BEAT 1", "broken 1"),
            ("> SAY go; 1s", "not exercised: no wait came to an end"),
            ("> SAY go; gap; 3s", "not exercised"),
            ("< BEAT 1", "not exercised: no say was seen"),
        ],
    );
}

#[test]
fn only_the_side_that_owes_is_blamed_for_closing() {
    assert_rulings(
        &with_rule("", "on: say, followed_by: beat, within: 2s"),
        &[
            (
                "> SAY go; device closes",
                "broken 1: beat within 2 s of SAY go\\n / none before the device closed",
            ),
            ("> SAY go; host closes; device closes; 3s", "not exercised"),
            ("> SAY go; 3s; host closes", "broken 1"),
        ],
    );
}

#[test]
fn when_and_unless_say_whether_anything_must_follow() {
    let rule = "side: host, on: set, when: 'is(reply, ack)', followed_by: get, within: 2s, unless: [say, closed]";
    assert_rulings(
        &with_rule("", rule),
        &[
            ("> SET 1 1; < OK; 3s", "broken 1"),
            ("> SET 1 1; < ERR; 3s", "not exercised: `is(reply, ack)` never held"),
            ("> SET 1 1; < OK; > SAY stop; 3s", "not exercised"),
            ("> SET 1 1; < OK; 3s; > SAY stop", "broken 1"),
            ("> SET 1 1; < OK; host closes", "not exercised"),
        ],
    );
}

#[test]
fn keep_and_until_tie_the_two_messages_together() {
    let rule =
        "on: set, keep: { key: request.k }, followed_by: beat, until: message.n == key, within: 2s";
    let two = "> SET 1 0; < OK; > SET 2 0; < OK";
    assert_rulings(
        &with_rule("", rule),
        &[
            (&format!("{two}; < BEAT 2; < BEAT 1; 3s"), "held 2"),
            (
                &format!("{two}; < BEAT 2; < BEAT 3; 3s"),
                "broken 1: beat with message.n == key within 2 s of SET 1 0",
            ),
        ],
    );
}

#[test]
fn one_message_can_end_a_wait_and_start_the_next() {
    let rule = "on: beat, when: message.n > 0, followed_by: beat, within: 2s";
    assert_rulings(
        &with_rule("", rule),
        &[
            ("< BEAT 2; 1s; < BEAT 1; 1s; < BEAT 0; 9s", "held 2"),
            ("< BEAT 2; 1s; < BEAT 1; 9s", "broken 1"),
        ],
    );
}

/// So many exchanges, of which the first `slow` take 80 ms.
fn reads(count: usize, slow: usize) -> String {
    let read = |index| if index < slow { "> GET 1; 80ms; < V 1" } else { "> GET 1; < V 1" };
    (0..count).map(read).collect::<Vec<_>>().join(";")
}

#[test]
fn a_percentile_allows_just_its_share_of_slow_replies() {
    assert_rulings(
        &with_rule("", "on: get, percentile: 99, within: 50ms"),
        &[
            (&reads(100, 1), "held 100"),
            (
                &reads(100, 2),
                "broken 1: 99 % of the reply times of get within 50 ms / 2 of 100 were not; this one was 81 ms",
            ),
            (&reads(99, 1), "broken 1"),
            (&format!("{}; reconnect; {}", reads(1, 1), reads(99, 0)), "held 100"),
            ("> SET 1 1; 80ms; < OK", "not exercised: no time of get was taken"),
        ],
    );
}

fn beats(pauses: &[&str]) -> String {
    pauses
        .iter()
        .fold("< BEAT 0".to_owned(), |script, pause| format!("{script}; {pause}; < BEAT 0"))
}

#[test]
fn jitter_is_the_distance_from_the_median() {
    assert_rulings(
        &with_rule("", "on: beat, jitter: 5ms"),
        &[
            (&beats(&["999ms", "1004ms", "994ms", "999ms"]), "held 4"),
            (
                &beats(&["19ms", "19ms", "25ms", "19ms"]),
                "broken 1: all intervals of beat within 5 ms of their median, 20 ms / 1 of 4 were not; this one was 26 ms",
            ),
            (&beats(&["19ms", "19ms", "13ms", "19ms"]), "broken 1"),
            (&beats(&["19ms", "19ms", "19ms; gap; < BEAT 0; 19ms", "19ms"]), "held"),
            (&beats(&["19ms"]), "not exercised: there were too few"),
        ],
    );
    assert_rulings(
        &with_rule("", "on: beat, jitter: 5ms, percentile: 75"),
        &[(&beats(&["19ms", "19ms", "25ms", "19ms"]), "held 4")],
    );
    assert_rulings(
        &with_rule("", "on: get, jitter: 5ms"),
        &[(&reads(5, 1), "broken 1: all reply times of get")],
    );
}

#[test]
fn a_percentile_also_bounds_intervals() {
    assert_rulings(
        &with_rule("", "on: beat, percentile: 50, within: 30ms"),
        &[(&beats(&["19ms", "50ms"]), "held 2"), (&beats(&["19ms", "50ms", "50ms"]), "broken 1")],
    );
}

#[test]
fn a_key_that_would_have_no_effect_is_refused() {
    for (rule, words) in [
        ("on: say, followed_by: beat", "needs `within`"),
        ("on: say, followed_by: get, within: 1s", "the device never sends `get`"),
        ("on: closed, followed_by: beat, within: 1s", "nothing can follow"),
        ("on: beat, assert: message.n > 0, unless: say", "go with `followed_by`"),
        ("on: beat, assert: message.n > 0, jitter: 1s", "a rule has one of"),
        ("on: get, percentile: 0.99, within: 1s", "from 1 to 100"),
        ("on: value, percentile: 99, within: 1s", "name a request"),
        ("on: [get, beat], jitter: 1s", "mixes reply times with intervals"),
        ("on: get, when: request.k == 1, jitter: 1s", "in place of `when`"),
    ] {
        assert_refused(&with_rule("", rule), words);
    }
}
