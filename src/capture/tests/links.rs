//! When links begin and end.

use super::*;
use crate::capture::testing::Log;
use crate::model::event::Transport;

fn twice(story: &str) -> String {
    format!("{story}, {}", story.replace('0', "1"))
}

#[test]
fn a_connection_names_its_client_first() {
    let log = dialogue().log();
    let (a, b) = ("10.0.0.1:40000".parse().unwrap(), "10.0.0.2:5000".parse().unwrap());
    assert_eq!(log.story(), DIALOGUE);
    assert_eq!(log.links[0].transport, Transport::Tcp { a, b });
    assert!(log.links[0].from_start);
}

#[test]
fn a_late_start_is_no_gap() {
    let mut capture = dialogue();
    capture.frames.drain(..5);
    check(&capture, "0 open, 0A reply, 0B again, 0A done, 0B fin, 0A fin, 0 end");
    assert!(!capture.log().links[0].from_start);
}

#[test]
fn each_refused_attempt_is_a_link() {
    let mut capture = Capture::default();
    for _ in 0..2 {
        let mut tcp = Conversation::from_port(40_000);
        tcp.segment(&mut capture, A, b"", |header| (header.syn, header.ack) = (true, false));
        tcp.segment(&mut capture, B, b"", |header| {
            (header.rst, header.sequence_number) = (true, 0)
        });
        capture.wait(500);
    }
    check(&capture, &twice("0 open, 0B reset, 0 end"));
}

#[test]
fn stragglers_open_nothing() {
    let mut capture = dialogue();
    dialogue().frames.into_iter().for_each(|frame| capture.push(frame.data));
    check(&capture, DIALOGUE);
}

#[test]
fn a_port_pair_used_again_is_a_new_link() {
    for (shift, kept) in [(0, 12), (0, 9), (1000, 12), (1000, 9), (1 << 31, 9)] {
        let mut capture = dialogue();
        capture.frames.truncate(kept);
        capture.wait(1000);
        let mut tcp = Conversation::from_port(40_000);
        tcp.next = tcp.next.map(|next| next.wrapping_add(shift));
        dialogue_of(tcp).frames.into_iter().for_each(|frame| capture.push(frame.data));
        let closes = if kept == 12 { "" } else { "0A fin, 0B fin, " };
        check(&capture, &twice(DIALOGUE).replacen(closes, "", 1));
    }
}

#[test]
fn peers_that_ignore_a_reset_are_a_late_start() {
    let (mut capture, mut tcp) = connected();
    tcp.segment(&mut capture, B, b"", |header| header.rst = true);
    tcp.send(&mut capture, A, "ask");
    tcp.send(&mut capture, B, "reply");
    check(&capture, "0 open, 0B reset, 0 end, 1 open, 1A reply, 1 end");
}

#[test]
fn an_open_link_is_watched_until_the_last_packet_of_any_kind() {
    let (mut capture, _) = connected();
    capture.wait(7_200_000);
    capture.push(vec![0; 60]);
    assert_eq!(capture.log().entry("0 end").time, capture.frames[3].time);
}

#[test]
fn a_step_back_is_noticed_and_ends_what_is_known_of_idle_links() {
    let (mut capture, _) = connected();
    let mut busy = Conversation::from_port(40_001);
    busy.connect(&mut capture);
    capture.now.0 -= 400_000_000;
    busy.send(&mut capture, A, "jitter");
    capture.now.0 -= 3_600_000_000_000;
    busy.send(&mut capture, A, "step");
    let log = capture.log();
    assert_eq!(log.story(), "0 open, 1 open, 1A jitter, 0 end, ClockStepped, 1A step, 1 end");
    assert_eq!(log.entry("0 end").time, capture.frames[5].time);
    assert_eq!(log.entry("1 end").time, capture.frames[7].time);
}

#[test]
fn a_half_closed_link_is_retired_after_two_idle_minutes() {
    let story_after = |millis| {
        let (mut capture, mut tcp) = connected();
        tcp.fin(&mut capture, A);
        capture.wait(millis);
        capture.push(vec![0; 60]);
        tcp.send(&mut capture, B, "late");
        capture.log().story()
    };
    assert_eq!(story_after(110_000), "0 open, 0A fin, 0B late, 0 end");
    assert_eq!(story_after(130_000), "0 open, 0A fin, 0 end, 1 open, 1A late, 1 end");
}

#[test]
fn a_silent_connection_is_retired_only_after_ten_minutes_in_a_crowd() {
    let is_followed = |others: u16, millis| {
        let (mut capture, mut tcp) = connected();
        capture.wait(millis);
        for port in 1..=others {
            Conversation::from_port(port).send(&mut capture, A, "x");
        }
        capture.wait(6000);
        for _ in 0..others {
            capture.push(vec![0; 60]);
        }
        tcp.send(&mut capture, A, "late");
        capture.log().stream(0, A) == b"late"
    };
    assert!(is_followed(1023, 3_600_000));
    assert!(is_followed(1024, 580_000));
    assert!(!is_followed(1024, 600_000));
}

#[test]
fn a_full_table_retires_the_longest_idle() {
    let (mut capture, mut busy) = connected();
    for port in 1..=6000 {
        Conversation::from_port(port).datagram(&mut capture, A, "x");
        if port % 1000 == 0 {
            busy.send(&mut capture, A, "on");
        }
    }
    let log: Log = capture.log();
    assert_eq!((log.links.len(), log.most_open), (6001, 4096));
    assert_eq!(log.stream(0, A), b"onononononon");
}

#[test]
fn a_stream_that_is_acknowledged_after_a_reset_goes_on() {
    let (mut capture, mut tcp) = connected();
    tcp.segment(&mut capture, B, b"", |header| header.rst = true);
    tcp.send(&mut capture, A, "G0");
    tcp.ack(&mut capture, B);
    tcp.send(&mut capture, A, "G1");
    check(&capture, "0 open, 0B reset, 0 end, 1 open, 1B G1, 1 end");
}

#[test]
fn bytes_in_flight_when_the_capture_began_are_no_gap() {
    let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
    tcp.ack(&mut capture, B);
    tcp.send(&mut capture, A, "before");
    capture.drop_last();
    tcp.send(&mut capture, A, "after");
    tcp.ack(&mut capture, B);
    check(&capture, "0 open, 0B after, 0 end");
}

#[test]
fn a_late_start_still_shows_a_lost_first_reply() {
    let mut capture = dialogue();
    capture.frames.drain(4..6);
    capture.frames.drain(..3);
    check(&capture, &DIALOGUE.replace("reply", "gap LostSegment 5"));
}

#[test]
fn joined_captures_with_equal_numbers_are_both_read() {
    let section = super::files::section(&dialogue().frames);
    assert_eq!(Log::of(&section.repeat(2)).story(), twice(DIALOGUE));
}
