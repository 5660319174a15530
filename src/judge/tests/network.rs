//! The network's part of a wait is not the device's, and the device's part stays its own.

use super::captured::*;
use crate::model::event::End::{A, B};
use crate::outcome::Outcome;

/// The request gets through at the third attempt, and the device then takes so long.
fn after_two_lost_requests(millis: u64) -> Outcome {
    let mut job = Job::begun();
    job.send_in_vain(A, "MS5\r", 1000);
    job.send_in_vain(A, "MS5\r", 2000);
    job.send(A, "MS5\r");
    job.tcp.ack(&mut job.capture, B);
    job.capture.wait(millis);
    job.send(B, "CS\r");
    job.outcome()
}

#[test]
fn a_budget_runs_from_the_copy_of_a_request_that_arrived() {
    let prompt = after_two_lost_requests(1500);
    assert_passes(&prompt);
    assert_eq!(prompt.health.retransmissions, 2);
    assert_fails(&after_two_lost_requests(2500), "The network's 3 s is not counted");
}

#[test]
fn a_late_reply_says_that_tcp_had_acknowledged_the_request() {
    let mut job = Job::begun();
    job.send(A, "MS5\r");
    job.capture.wait(39);
    job.tcp.ack(&mut job.capture, B);
    job.capture.wait(3000);
    job.send(B, "CS\r");
    assert_fails(&job.outcome(), "had acknowledged the request within 40 ms");
}

#[test]
fn copies_from_a_mirror_port_excuse_nothing() {
    let mut job = Job::begun();
    job.send(A, "MS5\r");
    job.capture.duplicate(job.capture.frames.len() - 1);
    job.capture.wait(3000);
    job.send(B, "CS\r");
    let outcome = job.outcome();
    assert_fails(&outcome, "reply-in-time");
    assert_eq!(outcome.health.retransmissions, 0);
}

#[test]
fn an_earlier_retransmission_excuses_no_later_reply() {
    let mut job = Job::begun();
    job.send_in_vain(A, "PS5\r", 3000);
    job.exchange("PS5\r", "CS\r");
    job.send(A, "MS5\r");
    job.capture.wait(3000);
    job.send(B, "CS\r");
    assert_fails(&job.outcome(), "MS5");
}

#[test]
fn a_reply_that_was_lost_before_the_observer_is_not_late() {
    let mut job = Job::begun();
    job.send_in_vain(A, "MS5\r", 300);
    job.send(A, "MS5\r");
    // The device's acknowledgement has a number that shows its reply to have left.
    let mut ahead = job.tcp.clone();
    ahead.send(&mut job.capture, B, "CS\r");
    job.capture.drop_last();
    ahead.ack(&mut job.capture, B);
    job.capture.wait(3000);
    job.send(B, "CS\r");
    assert_passes(&job.outcome());
}

/// The host's window is closed for 3 s, and the reply comes so long after it has opened.
fn behind_a_closed_window(millis: u64) -> Outcome {
    let mut job = Job::begun();
    job.tcp.segment(&mut job.capture, A, b"MS5\r", |header| header.window_size = 0);
    job.tcp.ack(&mut job.capture, B);
    job.capture.wait(3000);
    job.tcp.ack(&mut job.capture, A);
    job.capture.wait(millis);
    job.send(B, "CS\r");
    job.outcome()
}

#[test]
fn a_closed_window_excuses_only_a_reply_that_waited_behind_it() {
    let waited = behind_a_closed_window(0);
    assert_inconclusive(&waited, "closed TCP window");
    assert_eq!(waited.health.windows_closed_by_host, 1);
    assert_fails(&behind_a_closed_window(2500), "reply-in-time");
}

#[test]
fn a_request_that_is_never_acknowledged_is_inconclusive() {
    for attempts in [1, 4] {
        for host_resets in [false, true] {
            let mut job = Job::begun();
            for _ in 0..attempts {
                job.send_in_vain(A, "MS5\r", 5000);
            }
            if host_resets {
                job.tcp.next[0] = job.tcp.next[0].wrapping_add(4);
                job.tcp.segment(&mut job.capture, A, b"", |header| header.rst = true);
            } else {
                job.capture.push(vec![0; 60]);
            }
            assert_inconclusive(&judge_file(&job.capture.to_pcap(), unnamed()), "acknowledged");
        }
    }
}

#[test]
fn a_request_that_is_acknowledged_and_never_answered_fails() {
    let mut job = Job::begun();
    job.send(A, "MS5\r");
    job.tcp.ack(&mut job.capture, B);
    job.capture.wait(5000);
    job.capture.push(vec![0; 60]);
    assert_fails(&judge_file(&job.capture.to_pcap(), unnamed()), "so it had arrived");
}

#[test]
fn a_reset_that_tcp_drops_ends_nothing() {
    for offset in [-5000, 100, 1 << 20, i32::MIN] {
        let mut job = Job::begun();
        job.send(A, "MS5\r");
        job.tcp.segment(&mut job.capture, B, b"", |header| {
            header.rst = true;
            header.sequence_number = header.sequence_number.wrapping_add_signed(offset);
        });
        job.send(B, "CS\r");
        let outcome = job.outcome();
        assert_passes(&outcome);
        assert_eq!((outcome.health.resets_ignored, outcome.health.resets_by_device), (1, 0));
    }
}

#[test]
fn a_reset_in_place_of_a_reply_is_the_devices() {
    let mut job = Job::begun();
    job.send(A, "MS5\r");
    job.tcp.segment(&mut job.capture, B, b"", |header| header.rst = true);
    let outcome = judge_file(&job.capture.to_pcap(), unnamed());
    assert_fails(&outcome, "the device closed the connection");
    assert_eq!(outcome.health.resets_by_device, 1);
}
