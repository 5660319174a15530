//! Requests and replies over UDP, as a capture shows them: a link for each direction.

use std::time::Duration;

use super::Want::{Inconclusive, One, Pass};
use super::*;
use crate::model::event::{Event, EventKind, EventSink, Link, LinkId, Place, Transport};
use crate::model::time::Time;

/// `?N` is a read with the transaction N and `!N` its response. A number is a pause in milliseconds.
fn judge(spec: &Arc<Spec>, device_port: u16, script: &str) -> Outcome {
    let hints = Hints { spec_is_named: true, ..Hints::default() };
    let mut judge = Judge::new(std::slice::from_ref(spec), hints, "script");
    let (host, device) = (([10, 0, 0, 1], HOST_PORT).into(), ([10, 0, 0, 2], device_port).into());
    let mut emit = |link, time, kind: EventKind<'_>| {
        judge.event(&Event {
            time,
            place: Place::Frame(1),
            link: LinkId(link),
            from: End::A,
            kind,
        });
    };
    let (mut now, mut open) = (Time(1), Vec::new());
    for word in script.split(' ') {
        now = now + Duration::from_millis(word.parse().unwrap_or(1));
        let (link, (a, b), frame) = match word.split_at(1) {
            ("?", id) => (0, (host, device), format!("000{id}00000006010300000001")),
            ("!", id) => (1, (device, host), format!("000{id}000000050103020007")),
            (">", hex) => (0, (host, device), hex.to_owned()),
            ("<", hex) => (1, (device, host), hex.to_owned()),
            _ => continue,
        };
        if !open.contains(&link) {
            open.push(link);
            let (transport, resolution) = (Transport::Udp { a, b }, Some(Duration::from_micros(1)));
            emit(link, now, EventKind::Opened(&Link { transport, from_start: false, resolution }));
        }
        emit(link, now, EventKind::Bytes(&hex::decode(frame).unwrap()));
    }
    for link in open {
        emit(link, now, EventKind::Retired);
    }
    conclude(judge)
}

#[test]
fn lost_and_repeated_datagrams_are_the_networks() {
    let spec = example("modbus-udp");
    for (script, want) in [
        ("?1 !1 ?2 !2", Pass),
        ("!0 ?1 !1 ?2 !2", Pass),
        ("?1 !1 !1 ?2 !1 !2", Pass),
        ("?1 ?1 !1 !1 ?2 !2", Pass),
        ("?1 !1 ?1 !1", Pass),
        // Each copy is answered, and the register has changed in between.
        ("?1 500 ?1 !1 <0001000000050103020008 ?2 !2", Pass),
        ("?1 !1 40000 ?2 !2 <0002000000050103020008", One("one-response-per-request", "[8]")),
        ("?1 3000 ?1 !1 ?2 !2", Pass),
        ("?1 3000 ?2 !2 ?1 !1", Pass),
        ("?1 !1 ?2 3000 ?3 !3", Inconclusive),
        ("?1 !1 ?2 3000 !2", One("response-in-time", "came after 3")),
        ("?1 !1 ?2 2500 ?3 !3 !2", One("response-in-time", "came after 2")),
        ("?1 !1 40000 ?2 !7", One("one-response-per-request", "transaction=7")),
        // The rest of a frame does not come in the next datagram.
        ("?1 !1 ?2 <000200000005010302 ?3 !3", One("response-is-well-formed", "datagram ends")),
    ] {
        for port in [502, 5020] {
            let outcome = judge(&spec, port, script);
            let (verdict, found) = (outcome.verdict, findings(&outcome));
            assert!(want.is_met_by(&outcome), "{script} at {port}: {verdict:?} {found:?}");
        }
    }
}

#[test]
fn a_write_without_a_reply_may_or_may_not_have_been_made() {
    let spec = Spec::inline(
        "
format: 1
name: cell
transport: { port: 502, udp: true }
framing: { datagram: true }
endian: be
messages:
  ask: { from: host, abstract: true, seq: [{ id: id, type: u1 }, { id: rest, size-eos: true }], replies: answer, within: 1s }
  read: { extends: ask, when: size(rest) == 0, effect: read }
  write: { extends: ask, seq: [{ id: value, type: u1 }], effect: write }
  answer: { from: device, seq: [{ id: id, type: u1 }, { id: value, type: u1 }] }
pairing: { key: id }
state: { value: { type: integer } }
updates: [{ on: write, when: 'is(reply, answer)', set: { value: request.value } }]
requirements:
  reads-back: { about: It does., level: must, side: device, source: x, on: read, assert: reply.value == state.value }
",
    );
    let after_first_write =
        |script| judge(&spec, 502, &format!(">0105 <0105 {script} 3000 >09 <0905"));
    assert!(Inconclusive.is_met_by(&after_first_write(">0206 300 >03 <0306")));
    assert!(One("reads-back", "state.value = 5").is_met_by(&after_first_write(">03 <0306")));
}

#[test]
fn a_datagram_can_be_its_own_frame() {
    let spec = Spec::inline(
        "
format: 1
name: bare
transport: { port: 502, udp: true }
framing: { datagram: true }
endian: be
messages:
  ask: { from: host, seq: [{ id: id, type: u2 }, { id: what, size: 10 }], replies: answer, within: 1s }
  answer: { from: device, seq: [{ id: id, type: u2 }, { id: value, size: 9 }] }
pairing: { key: id }
",
    );
    assert!(Pass.is_met_by(&judge(&spec, 502, "?1 ?2 !2 !1")));
    assert!(One("messages-are-known", "ends after").is_met_by(&judge(&spec, 502, "?1 <000100")));
}
