//! Each exit of pairing, on messages that are one letter and a key.

use super::*;
use crate::codec::decode;
use crate::expr::Env;
use crate::model::event::Side;
use crate::spec::Spec;

const SPEC: &str = "
format: 1
name: tiny
framing: { delimiter: ';' }
messages:
  get: { from: host, text: 'g{id:integer?}', replies: [value, error], within: 1s }
  set: { from: host, text: 's{id:integer?}', replies: [ok, error], within: 1s }
  run:
    from: host
    text: 'r{id:integer?}'
    acknowledgement: { replies: ack, within: 100ms }
    partial_replies: { replies: value }
    replies: ok
    within: 1s
  value: { from: device, text: 'V{id:integer?}' }
  ok: { from: device, text: 'K{id:integer?}' }
  ack: { from: device, text: 'A{id:integer?}' }
  error: { from: device, text: 'E{id:integer?}', unsolicited: true }
";

fn spec() -> Arc<Spec> {
    Spec::inline(SPEC)
}

fn message(spec: &Spec, text: &str) -> Message {
    let is_request = text.starts_with(|first: char| first.is_ascii_lowercase());
    let mut message = Message::new(if is_request { Side::Host } else { Side::Device });
    message.load(text.as_bytes());
    decode(spec, &mut message, Env::empty(&bumpalo::Bump::new()));
    message
}

fn key(text: &str) -> Option<PairKey> {
    // The tens are the client.
    text[1..].parse().ok().map(|number: u64| PairKey { id: number % 10, client: number / 10 })
}

fn entry(spec: &Spec, text: &str) -> Entry {
    let request = Arc::new(message(spec, text));
    let owed = if request.is_well_formed() { Owed::Firm } else { Owed::Anything };
    Entry::new(request, key(text), owed)
}

/// Small letters are requests, capitals are replies, `late` is a timeout and `hole` lost requests.
fn play(order: Order, script: &str) -> String {
    let (spec, mut pending, mut exits) = (spec(), Pending::new(order, None), Vec::new());
    let text = |request: &Message| String::from_utf8_lossy(request.wire()).into_owned();
    for word in script.split(' ') {
        let sent = message(&spec, word);
        match (word, sent.from) {
            ("late", _) => assert!(pending.take_overdue(|_| true).is_some()),
            ("hole", _) => pending.lose_requests(Time(0)),
            (_, Side::Host) => pending.push(entry(&spec, word)).unwrap(),
            (_, Side::Device) => exits.push(match pending.pair(&spec, &sent, key(word)) {
                Pairing::Answers(entry) => text(&entry.request),
                Pairing::Overtakes(entry, passed) => {
                    format!("{} past {}", text(&entry.request), text(&passed[0]))
                }
                Pairing::Fails(entry) => format!("fails {}", text(&entry.request)),
                Pairing::Excused(_) => "excused".to_owned(),
                Pairing::RequestUnseen => "unseen".to_owned(),
                Pairing::Unasked => "unasked".to_owned(),
            }),
        }
    }
    exits.join(", ")
}

#[test]
fn each_reply_finds_its_explanation() {
    for (order, script, exits) in [
        (Order::InTurn, "g s V K", "g, s"),
        (Order::InTurn, "g late s V K", "g, s"),
        (Order::InTurn, "g E V", "g, g"),
        (Order::InTurn, "x K g V", "excused, g"),
        (Order::InTurn, "hole V", "unseen"),
        (Order::InTurn, "g s K", "s past g"),
        (Order::InTurn, "E", "excused"),
        (Order::InTurn, "g K V", "fails g, g"),
        (Order::InTurn, "g V V", "g, unasked"),
        (Order::Any, "g1 g2 V2 V1", "g2, g1"),
        (Order::Any, "g1 V7 g2 V2", "unasked, g2"),
        (Order::Any, "hole g1 V1 V1 V7", "g1, unasked, unseen"),
        (Order::Any, "g11 g21 V21 V11", "g21, g11"),
        // A reply to no client is for the one with that key, and one to another client is not.
        (Order::Any, "g11 V91", "g11"),
        (Order::Any, "g22 V22 g11 V21", "g22, unasked"),
        // Overtaking leaves requests with other keys alone.
        (Order::Any, "g1 g2 s2 K2 V1", "s2 past g2, g1"),
    ] {
        assert_eq!(play(order, script), exits, "{script}");
    }
}

#[test]
fn several_replies_keep_their_order() {
    for (order, script, exits) in [
        (Order::Queued, "r1 r2 A1 A2 V1 V1 K1 K2", "r1, r2, r1, r1, r1, r2"),
        (Order::InTurn, "r1 r2 A A V K K", "r1, r2, r1, r1, r2"),
        (Order::Queued, "r1 V1 K1", "fails r1, r1"),
        (Order::Queued, "r1 A1 A1 K1", "r1, fails r1, r1"),
        (Order::Queued, "r1 A1 K1 V1", "r1, r1, unasked"),
        (Order::Queued, "x1 A1 V1 K1", "excused, excused, excused"),
    ] {
        assert_eq!(play(order, script), exits, "{script}");
    }
}

#[test]
fn a_request_in_a_queue_is_not_late_before_its_turn() {
    let (spec, mut pending) = (spec(), Pending::new(Order::Queued, None));
    for word in ["r1", "r2"] {
        pending.push(entry(&spec, word)).unwrap();
    }
    pending.pair(&spec, &message(&spec, "A1"), key("A1"));
    assert!(pending.take_overdue(|entry| entry.key == key("r2")).is_none());
    pending.pair(&spec, &message(&spec, "K1"), key("K1"));
    let overdue = pending.take_overdue(|entry| entry.key == key("r2")).unwrap();
    assert_eq!(overdue.budget(&spec), Some(Duration::from_millis(100)));
}

#[test]
fn what_waits_is_limited_by_count_and_by_bytes() {
    let spec = spec();
    for (size, fitting, limit) in [(1, MAX_PENDING, "1024 requests"), (4 << 20, 4, "16 MB")] {
        let mut request = message(&spec, "g");
        request.buffer.resize(size, 0);
        let entry = Entry::new(Arc::new(request), None, Owed::Firm);
        let mut pending = Pending::new(Order::InTurn, None);
        for _ in 0..fitting {
            pending.push(entry.clone()).unwrap();
        }
        assert!(pending.push(entry).unwrap_err().contains(limit));
        assert_eq!(pending.firm().count(), 1);
    }
}
