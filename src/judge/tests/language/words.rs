//! `params`, `constants`, `conditions`, `formulas`, `groups`, `remarks`, `plots` and `also`.

use super::*;
use crate::spec::{Action, Payload};

#[test]
fn constants_conditions_and_formulas_stand_for_their_definitions() {
    let words = "constants: { LIMIT: 10, KEYS: [1, 2], NAME: '007' }
formulas: { doubled(x): 2 * x, given: reply.v }
conditions: { is_small: doubled(given) <= LIMIT }";
    let rule = "on: get, when: request.k in KEYS && size(NAME) == 3, assert: is_small";
    assert_rulings(
        &with_rule(words, rule),
        &[
            ("> GET 1; < V 5; > GET 3; < V 6", "held 1"),
            ("> GET 2; < V 6", "broken 1: is_small / V 6\\n, with doubled(given) = 12, LIMIT = 10"),
        ],
    );
}

#[test]
fn a_mistake_in_a_definition_is_refused() {
    for (words, problem) in [
        ("formulas: { a: b, b: a }", "defined by itself"),
        ("conditions: { a: reply.v }", "put it under `formulas`"),
        ("formulas: { a(x): x }", "write `a(x)`"),
        ("constants: { a: 1 }\nformulas: { a: 2 }", "already"),
        ("formulas: { a: reply.w }", "in `a`, at `reply.w`"),
    ] {
        assert_refused(&with_rule(words, "on: get, assert: a == true"), problem);
    }
}

#[test]
fn a_parameter_can_switch_a_rule_off_or_leave_it_unknown() {
    let params = "params: { strict: { default: false }, limit: { type: number } }";
    assert_rulings(
        &with_rule(params, "on: beat, when: strict && message.n > 0, assert: message.n < 5"),
        &[(
            "< BEAT 9",
            "not exercised: `strict && message.n > 0` does not hold with these settings",
        )],
    );
    assert_rulings(
        &with_rule(params, "on: beat, assert: message.n < limit"),
        &[("< BEAT 9", "not exercised: `limit` was unknown")],
    );
}

#[test]
fn expected_takes_the_place_of_the_compared_values() {
    let rule = "on: get, assert: reply.v == 2 * request.k";
    assert_rulings(
        &with_rule("", rule),
        &[(
            "> GET 2; < V 5",
            "broken 1: reply.v == 2 * request.k / V 5\\n, with request.k = 2, 2 * request.k = 4",
        )],
    );
    let worded =
        Spec::inline(&with_rule("", &format!("{rule}, expected: '{{2 * request.k}}', hint: odd")));
    assert_eq!(findings(&play(&worded, "> GET 2; < V 5")), ["rule: expected 4, got V 5\\n. odd"]);
}

#[test]
fn also_adds_rules_to_a_requirement() {
    let rule = "on: get, assert: reply.v > 0, also: [{ on: beat, assert: message.n > 0 }]";
    assert_rulings(
        &with_rule("", rule),
        &[("> GET 1; < V 1; < BEAT 1", "held 2"), ("< BEAT 0", "broken 1")],
    );
}

#[test]
fn remarks_and_plots_report_without_judging() {
    let rest = "remarks: [{ on: beat, when: message.n > 1, say: 'beat {message.n}' }]
plots: { Beats: { on: beat, value: message.n * 2, unit: Hz } }";
    let outcome = play(&Spec::inline(&format!("{BASE}{rest}")), "< BEAT 1; < BEAT 2");
    let spec = &outcome.specs[0];
    assert_eq!(Vec::from_iter(spec.remarks.iter().map(|remark| &*remark.text)), ["beat 2"]);
    assert_eq!(Vec::from_iter(spec.series[0].points.iter().map(|point| point.high)), [2.0, 4.0]);
    assert_eq!(outcome.verdict, Verdict::Pass);
}

const GROUPS: &str = "groups:
  read: { takes: [key], steps: [{ send: get, with: { k: key }, keep: { got: reply.v } }] }
  twice: { takes: [key], defaults: { key: 7 }, steps: [{ run: read, with: { key: key } }, { run: read, with: { key: key + 1 } }] }
  forever: { steps: [{ run: forever }] }
scenarios:
  s: { steps: ";

#[test]
fn a_group_runs_in_place_and_shares_what_it_keeps() {
    let spec = Spec::inline(&format!("{BASE}{GROUPS}[{{ run: twice }}, {{ assert: got > 0 }}] }}"));
    let actions = crate::spec::Step::actions(&spec.scenarios[0].steps);
    assert_eq!(actions.iter().filter(|action| matches!(action, Action::Send { .. })).count(), 2);
    for (steps, problem) in [
        ("{ run: read }", "needs a value for `key`"),
        ("{ run: read, with: { kee: 1 } }", "did you mean `key`"),
        ("{ run: twice }, { assert: key > 0 }", "unknown name `key`"),
        ("{ run: forever }", "cannot run itself"),
    ] {
        assert_refused(&format!("{BASE}{GROUPS}[{steps}] }}"), problem);
    }
}

#[test]
fn plain_text_needs_no_quotes_of_its_own_and_a_slip_is_not_sent() {
    let with = |step: &str| {
        format!(
            "{BASE}params: {{ greeting: {{ default: hi }} }}\nscenarios: {{ s: {{ steps: [{step}] }} }}"
        )
    };
    for (step, sent) in [
        ("{ send: say, with: { line: hello there } }", "hello there"),
        ("{ send: say, with: { line: 1.10 } }", "1.10"),
        ("{ send: say, with: { line: greeting } }", "hi"),
        ("{ send: say, with: { line: \"'greeting'\" } }", "greeting"),
        ("{ send: mode, with: { name: FAST } }", "FAST"),
    ] {
        let spec = Spec::inline(&with(step));
        let Action::Send { payload: Payload::Message { values, .. }, .. } =
            &spec.scenarios[0].steps[0].action
        else {
            panic!("{step} sends no message");
        };
        assert_eq!(values[0].1.constant(), Some(&crate::expr::Stored::text(sent)), "{step}");
    }
    assert_refused(&with("{ send: say, with: { line: greetng } }"), "did you mean `greeting`");
    assert_refused(&with("{ send: mode, with: { name: FASST } }"), "did you mean `FAST`");
}
