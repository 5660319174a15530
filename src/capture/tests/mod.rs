mod copies;
mod files;
mod gaps;
mod links;
mod packets;
mod properties;
mod tunnels;

use super::testing::{Capture, Conversation};
use crate::model::event::End::{A, B};

/// A connection whose handshake takes frames 0 to 2.
fn connected() -> (Capture, Conversation) {
    let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
    tcp.connect(&mut capture);
    (capture, tcp)
}

/// Handshake (0 to 2), `ask` (3), ACK, `reply` (5), ACK, `again` (7), `done` (8), close (9 to 11).
fn dialogue() -> Capture {
    dialogue_of(Conversation::from_port(40_000))
}

fn dialogue_of(mut tcp: Conversation) -> Capture {
    let mut capture = Capture::default();
    tcp.connect(&mut capture);
    for (from, text) in [(A, "ask"), (B, ""), (B, "reply"), (A, ""), (A, "again"), (B, "done")] {
        tcp.send(&mut capture, from, text);
    }
    tcp.close(&mut capture);
    capture
}

const DIALOGUE: &str = "0 open, 0A ask, 0B reply, 0A again, 0B done, 0A fin, 0B fin, 0 end";

fn ipv6() -> Conversation {
    Conversation::new("[fd00::1]:40000".parse().unwrap(), "[fd00::2]:5000".parse().unwrap())
}

#[track_caller]
fn check(capture: &Capture, story: &str) {
    assert_eq!(capture.log().story(), story);
}
