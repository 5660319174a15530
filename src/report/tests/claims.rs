//! A report claims only what was shown, and says the rest where nobody can miss it.

use sha2::{Digest, Sha256};

use super::{render, screen};
use crate::outcome::samples::{TODAY, must, run, stored};
use crate::outcome::{
    Counted, FileDigest, Mode, NotRun, NotRunCause, Outcome, ReplayOutcome, Trip, TripCause,
};
use crate::report::{html, json, junit};

fn not_run(name: &str, cause: NotRunCause, reason: &str) -> NotRun {
    let title = Some(format!("Title of {name}"));
    NotRun { name: format!("demo::{name}"), title, cause, reason: reason.into() }
}

/// A live test that passed, with one scenario that ran and two that did not.
pub fn partial_pass() -> Outcome {
    let mut outcome = Outcome { mode: Mode::Test, ..run(vec![must("a", [1, 0, 0])]) };
    outcome.specs[0].scenarios = stored().specs.remove(0).scenarios;
    outcome.specs[0].scenarios.truncate(1);
    outcome.not_run = vec![
        not_run("jog", NotRunCause::FilteredOut, "left out by --skip"),
        not_run("touch", NotRunCause::LacksSetting, "needs touch_x"),
    ];
    outcome
}

pub fn stopped() -> Trip {
    Trip {
        cause: TripCause::Alarm,
        what: "Unexpected probe hit".into(),
        during: "demo::move".into(),
        last_seen: Some("X1 Y2 Z3".into()),
    }
}

pub fn replayed() -> ReplayOutcome {
    ReplayOutcome {
        trace: "job.pcapng".into(),
        sent: 12,
        total: 1400,
        not_compared: vec![Counted { what: "the clock".into(), count: 3 }],
        mended: vec!["position-format".into()],
        ..ReplayOutcome::default()
    }
}

/// The page from the element with this id to the end of its section.
fn section<'a>(page: &'a str, id: &str) -> &'a str {
    let (_, rest) = page.split_once(&format!("id=\"{id}\"")).expect(id);
    rest.split_once("</section>").unwrap().0
}

#[test]
fn the_last_line_the_first_page_and_the_sign_off_name_what_did_not_run() {
    let outcome = partial_pass();
    let last = "PASS: 1 requirement passed; 2 scenarios did not run: demo::touch, demo::jog.\n";
    assert!(screen(&outcome).ends_with(last), "{}", screen(&outcome));
    let page = render(html::write, &outcome);
    for part in [section(&page, "not-run"), section(&page, "sign-off")] {
        assert!(part.contains("Title of touch") && part.contains("Title of jog"), "{part}");
    }
    assert!(section(&page, "sign-off").contains("needs touch_x"));
    assert!(section(&page, "sign-off").contains("1 of 3 scenarios ran"));
    assert!(render(junit::write, &outcome).contains("not run: left out by --skip"));
}

#[test]
fn the_last_line_names_only_some_of_what_a_narrow_filter_left_out() {
    let mut outcome = partial_pass();
    outcome.not_run.extend((0..20).map(|n| not_run(&n.to_string(), NotRunCause::FilteredOut, "")));
    assert!(screen(&outcome).ends_with("demo::10, and 9 more that the filter left out.\n"));
}

#[test]
fn a_run_that_had_to_be_complete_says_so() {
    let mut outcome = Outcome { complete: true, ..partial_pass() };
    outcome.settle(&[], TODAY);
    let text = screen(&outcome);
    assert!(text.contains("not complete: --complete"), "{text}");
    assert!(text.contains("INCONCLUSIVE: nothing failed, but the run is not complete; 2 scen"));
}

#[test]
fn a_stop_says_what_tripped_and_where_the_machine_was() {
    let mut outcome = Outcome { interlock: Some(stopped()), ..partial_pass() };
    outcome.settle(&[], TODAY);
    for text in [screen(&outcome), render(html::write, &outcome), render(junit::write, &outcome)] {
        for part in ["stopped because the device reported an error", "probe hit", "X1 Y2 Z3"] {
            assert!(text.contains(part), "{part} in {text}");
        }
    }
}

#[test]
fn the_sign_off_states_the_parties_each_waiver_the_recording_and_the_basis() {
    let mut outcome = Outcome { mode: Mode::Test, ..stored() };
    outcome.bench.job.customer = Some("Northern Castings".into());
    outcome.specs[0].built_in = true;
    let page = render(html::write, &outcome);
    assert!(section(&page, "sign-off").contains("was not recorded"));

    outcome.recording = Some(FileDigest { path: "run.pcapng".into(), sha256: Some("5eed".into()) });
    let page = render(html::write, &outcome);
    let id = &hex::encode(Sha256::digest(render(json::write, &outcome)))[..12];
    for part in ["Northern Castings", "Slow after a cold start", "5eed", "s hardware", id] {
        assert!(section(&page, "sign-off").contains(part), "{part}");
    }
}

#[test]
fn a_replay_leads_with_its_differences_and_never_says_0_failed() {
    let mut outcome = Outcome { mode: Mode::Replay, ..run(vec![must("a", [1, 0, 0])]) };
    (outcome.differences, outcome.replays) = (stored().differences, vec![replayed()]);
    outcome.settle(&[], TODAY);
    let page = render(html::write, &outcome);
    assert!(page.find("<mark>4.2</mark>").unwrap() < page.find("class=\"facts\"").unwrap());
    for text in [page, screen(&outcome)] {
        assert!(!text.contains("0 failed"), "{text}");
        for part in ["sent 12 of 1,400 messages", "the clock (3)", "position-format (1 req"] {
            assert!(text.contains(part), "{part} in {text}");
        }
    }
}

#[test]
fn commands_go_by_the_vendors_names_and_the_hosts_notes_come_last() {
    let mut outcome = stored();
    outcome.specs[0].vendor_names.insert("read_position".into(), "RP".into());
    let page = render(html::write, &outcome);
    assert!(page.contains("<td>RP</td>") && !page.contains("read_position"));
    let (before, notes) = page.split_once("id=\"notes\"").unwrap();
    assert!(before.contains("Signature") && !before.contains("one-at-a-time"));
    assert!(notes.contains("one-at-a-time"));
}
