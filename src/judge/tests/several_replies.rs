//! Several replies to one request, and the rules of the example that has them.

use super::Step::Wait;
use super::Want::{One, Pass};
use super::*;

const SESSION: &str = "00001 StartSession(); 00001 &; 00001 %";
const ERROR: &str = r#"! Error(3, 2500, "GoTo(X(9))", "Machine limit encountered")"#;

/// Lines, and pauses in milliseconds. A line of the server has a sign after its tag.
fn lines(script: &str) -> Vec<Step> {
    let step = |line: &str| match line.parse() {
        Ok(pause) => Wait(pause),
        Err(_) if line[6..].starts_with(char::is_alphabetic) => host(format!("{line}\r\n")),
        Err(_) => device(format!("{line}\r\n")),
    };
    script.replace("ERROR", ERROR).split("; ").map(step).collect()
}

#[track_caller]
fn check_in_session<const N: usize>(cases: [(&'static str, Want); N]) {
    let in_session = |script| lines(&format!("{SESSION}; {script}; 700000"));
    check_against(
        &example("ippdme"),
        cases.map(|(script, want)| (script, in_session(script), want)),
    );
}

#[test]
fn replies_come_in_their_order_and_with_their_tag() {
    let (tags, order) = ("tags-are-copied", "acknowledgement-comes-first");
    check_in_session([
        ("00002 Get(X()); 00002 &; 00002 # X(1.5); 00002 %", Pass),
        ("00002 EnumTools (); 00002 &; 00002 # \"A\"; 00002 # \"B\"; 00002 %", Pass),
        ("00002 Home(); 00002 &; 00003 Get(X()); 00003 &; 00002 %; 00003 # X(0); 00003 %", Pass),
        (
            "00002 Home(); 00002 &; E0003 GetErrStatusE(); E0003 &; E0003 # ErrStatus(0); E0003 %; 00002 %",
            Pass,
        ),
        ("00002 Home(); 00002 &; 00007 %", One(tags, "00007 %")),
        ("00002 Home(); 00007 &; 00002 %", One(tags, "00007 &")),
        ("00002 Get(X()); 00002 &; 00002 # X(1); 00002 %; 00002 # X(1)", One(tags, "# X(1)")),
        ("00002 Home(); 00002 &; 00002 %; 00002 %", One(tags, "00002 %")),
        ("00002 Home(); 00002 %", One(order, "before any other reply")),
        ("00002 Home(); 00002 &; 00002 &; 00002 %", One(order, "only one")),
        ("00002 GoTo(X(1)); 00002 &; 00002 # X(1); 00002 %", One(order, "# X(1)")),
    ]);
}

#[test]
fn each_reply_has_its_own_budget() {
    let late = |words| One("responses-in-time", words);
    check_in_session([
        ("00002 Home(); 00002 &; 90000; 00002 %", Pass),
        (
            "00002 Home(); 00002 &; 00003 Get(X()); 90000; 00002 %; 00003 &; 00003 # X(0); 00003 %",
            Pass,
        ),
        ("00002 Home(); 6000; 00002 &; 00002 %", late("the acknowledgement of")),
        ("00002 Get(X()); 00002 &; 00002 # X(0); 20000; 00002 %", late("the last reply to")),
        ("00002 Home(); 00002 &", late("the last reply to")),
    ]);
}

#[test]
fn a_lock_or_the_operator_may_keep_the_machine_from_its_target() {
    check_in_session([
        (
            "00002 GoTo(X(1)); 00002 &; 00002 %; 00003 Get(X()); 00003 &; 00003 # X(5); 00003 %",
            One("go-to-arrives", "X(5)"),
        ),
        (
            "00002 GoTo(X(1)); 00002 &; 00002 %; E0000 # GoTo(X(5)); 00003 Get(X()); 00003 &; 00003 # X(5); 00003 %",
            Pass,
        ),
        (
            "00002 LockAxis(X()); 00002 &; 00002 %; 00003 GoTo(X(1)); 00003 &; 00003 %; 00004 Get(X()); 00004 &; 00004 # X(5); 00004 %",
            Pass,
        ),
        (
            "00002 Get(X ()); 00002 &; 00002 # Y(5); 00002 %",
            One("get-gives-what-was-asked", "Y(5)"),
        ),
    ]);
}

#[test]
fn events_need_a_daemon() {
    let stray = One("events-have-a-daemon", "E0002 # X(1)");
    check_in_session([
        (
            "E0002 OnMoveReportE(X()); E0002 &; E0002 %; 00003 Home(); 00003 &; E0002 # X(1); 00003 %",
            Pass,
        ),
        ("E0000 # KeyPress(\"F1\")", Pass),
        ("E0002 OnMoveReportE(X()); E0002 &; E0002 ERROR; E0002 %; E0002 # X(1)", stray),
        ("E0000 ERROR", Pass),
        ("E0007 ERROR", One("events-have-a-daemon", "E0007")),
        ("E0002 GetErrStatusE(); E0002 &; E0002 %; E0002 # X(1)", stray),
        (
            "E0002 OnMoveReportE(X()); E0002 &; E0002 %; 00003 StopDaemon(E0002); 00003 &; 00003 %; E0002 # X(1)",
            stray,
        ),
    ]);
}

#[test]
fn sessions_and_errors_hold_commands_up() {
    let uncleared = One("errors-need-clearing", "00003 %");
    check_in_session([
        (
            "00002 Home(); 00002 &; 00002 ERROR; 00002 %; 00003 Home(); 00003 &; 00003 ERROR; 00003 %",
            Pass,
        ),
        (
            "E0000 ERROR; 00002 ClearAllErrors(); 00002 &; 00002 %; 00003 Home(); 00003 &; 00003 %",
            Pass,
        ),
        (
            "00002 Home(); 00002 &; 00002 ! Error(1, 0504, \"a\", \"b\"); 00002 %; 00003 Home(); 00003 &; 00003 %",
            Pass,
        ),
        ("00002 Home(); 00002 &; 00002 ERROR; 00002 %; 00003 Home(); 00003 &; 00003 %", uncleared),
        ("E0002 AbortE(); E0002 &; E0002 %; 00003 Home(); 00003 &; 00003 %", uncleared),
        (
            "E0000 ERROR; E0002 GetErrStatusE(); E0002 &; E0002 # ErrStatus(0); E0002 %",
            One("error-status-is-reported", "(0)"),
        ),
        (
            "00002 EndSession(); 00002 &; 00002 %; 00003 Home(); 00003 &; 00003 %",
            One("commands-need-a-session", "00003 %"),
        ),
        ("00002 StartSession(); 00002 &; 00002 %", One("one-session-at-a-time", "00002 %")),
    ]);
}

#[test]
fn results_are_what_was_asked_for() {
    check_in_session([
        (
            "00002 GoTo(X(1E01), Y(2) ); 00002 &; 00002 %; 00003 Get(Z(), X()); 00003 &; 00003 # X(10.0), Z(3); 00003 %",
            Pass,
        ),
        (
            "00002 GoTo(X(10)); 00002 &; 00002 %; 00003 Get(X()); 00003 &; 00003 # X(0); 00003 %",
            One("go-to-arrives", "X(0)"),
        ),
        (
            "00002 Get(X(), Y()); 00002 &; 00002 # X(1); 00002 %",
            One("get-gives-what-was-asked", "X(1)"),
        ),
        ("00002 PtMeas(X(1)); 00002 &; 00002 %", One("results-are-sent", "00002 %")),
        (
            "00002 Home(); 00002 &; 00002 ! Oops; 00002 %",
            One("acknowledgement-comes-first", "Oops"),
        ),
    ]);
}
