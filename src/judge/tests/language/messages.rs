//! What the definitions of messages give to rules.

use super::*;

#[test]
fn a_number_may_have_an_exponent() {
    assert_rulings(
        &with_rule("", "on: get, assert: reply.v == 1500"),
        &[
            ("> GET 1; < V 1.5e3; > GET 1; < V +15E+2; > GET 1; < V 1500.", "held 3"),
            ("> GET 1; < V 1.5e", "not exercised"),
        ],
    );
}

#[test]
fn values_come_out_of_any_text() {
    for value in [
        "message.line.scan('Z:{number}')",
        r"double(message.line.extract(r'Z:(\S+)'))",
        "message.line.replace(':', '').word('Z')",
    ] {
        let rule = format!("side: host, on: say, assert: '{} > -5'", value.replace('\'', "''"));
        assert_rulings(
            &with_rule("", &rule),
            &[
                ("> SAY X:-9 Z:-4.5 W:-9", "held 1"),
                ("> SAY X:1 Z:-5.5", "broken 1"),
                ("> SAY X:1", "not exercised"),
            ],
        );
    }
}

#[test]
fn a_special_case_is_told_by_match_when_or_answers() {
    let cases = "  fast: { extends: mode, match: { name: FAST } }
  big: { extends: beat, when: n > 9, instances: { tens: n / 10 } }
  greeting: { extends: say, match: { line: [hello there, 1.10] } }
  set_ack: { extends: ack, answers: set }";
    for (rule, script, wanted) in [
        ("on: big, assert: message.tens == 4", "< BEAT 9; < BEAT 42", "held 1"),
        (
            "on: say, assert: 'is(message, greeting)'",
            "> SAY hello there; > SAY 1.10; > SAY 1.1",
            "broken 1",
        ),
        (
            "on: mode, assert: 'is(message, fast)'",
            "> MODE FAST; < OK; > MODE SLOW; < OK",
            "broken 1",
        ),
        ("on: set_ack, assert: request.v > 0", "> MODE FAST; < OK; > SET 1 1; < OK", "held 1"),
    ] {
        assert_rulings(&with_rule(cases, rule), &[(script, wanted)]);
    }
}

#[test]
fn a_message_that_an_earlier_one_hides_is_refused() {
    for hidden in [
        r#""SAY {n:integer}""#,
        "SAY hello",
        r#""GET {key:integer}""#,
        "GET 5",
        "MODE FAST",
        r#""SET {k:integer} {v:integer}""#,
    ] {
        let text = format!("{BASE}  hidden: {{ from: host, text: {hidden} }}");
        assert_refused(&text, "is tried first and takes its frames");
    }
    for visible in ["SAY", "GET five", r#""GET {k:decimal}""#, "MODE FASTER"] {
        Spec::inline(&format!("{BASE}  visible: {{ from: host, text: {visible} }}"));
    }
}

#[test]
fn a_frame_from_the_host_that_fits_nothing_is_reported() {
    let outcome = play(&Spec::inline(BASE), "> GET 1; < V 1; > FETCH 1; < ERR");
    assert_eq!(Vec::from_iter(failed(&outcome).map(|it| &*it.id)), ["host-messages-are-known"]);
}

#[test]
fn a_rule_sees_the_addresses_of_its_connection() {
    let rule = "side: host, on: say, assert: message.line == connection.host_ip + '>' + connection.device_ip";
    assert_rulings(
        &with_rule("", rule),
        &[("> SAY 10.0.0.1>10.0.0.2", "held 1"), ("> SAY >", "broken 1")],
    );
}

/// How often a rule on a binary message holds, and how often it is broken.
fn binary_counts(condition: &str, flags: u8, speed: f64, ticks: u64) -> (u64, u64) {
    let spec = Spec::inline(&format!(
        "format: 1\nname: t\nframing: {{ length: {{ offset: 0, type: u1, extra: 1 }} }}\nendian: be
enums: {{ phase: {{ 1: idle, 2: in motion }} }}
messages:
  status:
    from: device
    seq: [{{ id: n, type: u1 }}, {{ id: flags, type: u1, enum: phase }}, {{ id: speed, type: f8 }}, {{ id: ticks, type: u8 }}]
requirements:\n  rule: {{ level: must, side: device, source: x, on: status, assert: \"{condition}\" }}"
    ));
    let frame = [&[17, flags][..], &speed.to_be_bytes(), &ticks.to_be_bytes()].concat();
    let outcome = perform(&spec, Start::Named, &[device(frame)], usize::MAX);
    (rule_in(&outcome).passed, rule_in(&outcome).failed)
}

#[test]
fn enum_names_and_bits_can_be_tested() {
    for condition in [
        "message.flags == in_motion",
        "message.flags in [idle, in_motion]",
        "message.flags & phase.in_motion != 0",
    ] {
        assert_eq!(binary_counts(condition, 2, 0.0, 0), (1, 0), "{condition}");
        assert_eq!(binary_counts(condition, 4, 0.0, 0), (0, 1), "{condition}");
    }
}

#[test]
fn nan_is_in_no_range() {
    for condition in [
        "message.speed >= 0.0 && message.speed <= 100.0",
        "between(message.speed, 0, 100)",
        "near(message.speed, 0, 100)",
        "max(message.speed, 1.0) < 100.0",
    ] {
        assert_eq!(binary_counts(condition, 0, f64::NAN, 0), (0, 1), "{condition}");
    }
}

#[test]
fn all_64_bits_of_an_unsigned_integer_count() {
    for condition in [
        "message.ticks > 9223372036854775807",
        "message.ticks == 0xFFFFFFFFFFFFFFFE && message.ticks != 18446744073709551615",
        "message.ticks >> 60 == 15 && message.ticks & 0xFF == 0xFE && bit(message.ticks, 63)",
        "message.ticks - 0xFFFFFFFFFFFFFFF0 == 14 && string(message.ticks) == '18446744073709551614'",
    ] {
        assert_eq!(binary_counts(condition, 0, 0.0, u64::MAX - 1), (1, 0), "{condition}");
    }
}
