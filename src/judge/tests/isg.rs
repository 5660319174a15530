use super::Step::{Close, Lose, Wait};
use super::Want::{One, Pass};
use super::*;

const CNC: [u8; 8] = [10, 0, 0, 2, 1, 1, 0x28, 2];
const SERVICE: [u8; 8] = [10, 0, 0, 1, 1, 1, 0x89, 0x80];
const READ_STATE: u8 = 4;
const RUNNING: [u8; 8] = [0, 0, 0, 0, 5, 0, 0, 0];

fn packet(route: [[u8; 8]; 2], command: u8, flags: u8, invoke_id: u32, data: &[u8]) -> Vec<u8> {
    let size = data.len() as u32;
    let words = [size, 0, invoke_id].map(u32::to_le_bytes).concat();
    let prefix = [&[0, 0][..], &(32 + size).to_le_bytes()].concat();
    [&prefix[..], &route.concat(), &[command, 0, flags, 0], &words, data].concat()
}

fn ask(invoke_id: u32) -> Step {
    host(packet([CNC, SERVICE], READ_STATE, 4, invoke_id, &[]))
}

fn response(invoke_id: u32) -> Vec<u8> {
    packet([SERVICE, CNC], READ_STATE, 5, invoke_id, &RUNNING)
}

fn answer(invoke_id: u32) -> Step {
    device(response(invoke_id))
}

fn unswapped(invoke_id: u32) -> Step {
    device(packet([CNC, SERVICE], READ_STATE, 5, invoke_id, &RUNNING))
}

fn with_prefix(length: u32) -> Step {
    device([&[0, 0], &length.to_le_bytes()[..], &response(2)[6..]].concat())
}

/// Between sound exchanges, and before a long silence.
fn check_among_others<const N: usize>(cases: [Case; N]) {
    let rest = [ask(8), answer(8), ask(9), answer(9), Wait(9000)];
    let among = |steps: Vec<Step>| [&[ask(1), answer(1)], &steps[..], &rest].concat();
    check("isg", cases.map(|(title, steps, want)| (title, among(steps), want)));
}

#[test]
fn other_traffic_shares_the_connection() {
    let router = [0, 0x10, 2, 0, 0, 0, 0, 0];
    let notification = device(packet([SERVICE, CNC], 8, 4, 0, &[4, 0, 0, 0, 0, 0, 0, 0]));
    let asks = device(packet([SERVICE, CNC], READ_STATE, 4, 2, &[]));
    let answers = host(packet([CNC, SERVICE], READ_STATE, 5, 2, &RUNNING));
    let asks_again = |invoke_id| device(packet([SERVICE, CNC], READ_STATE, 4, invoke_id, &[]));
    // The host must first have shown which side it is.
    let polls = (100..120).flat_map(|invoke_id| [ask(invoke_id), answer(invoke_id)]);
    check_among_others([
        (
            "the device asks in vain, without end",
            polls.chain((0..3000).map(asks_again)).collect(),
            Pass,
        ),
        ("router", vec![host(router), ask(2), device(router), answer(2)], Pass),
        ("notification", vec![ask(2), notification, answer(2)], Pass),
        ("the device asks", vec![ask(2), asks.clone(), answers, answer(2)], Pass),
        ("the device asks in vain", vec![asks], Pass),
        ("out of order", vec![ask(2), ask(3), answer(3), answer(2)], Pass),
    ]);
}

#[test]
fn clients_share_invoke_ids() {
    let other = [10, 0, 0, 1, 1, 1, 0x90, 0x80];
    let asks = host(packet([CNC, other], READ_STATE, 4, 2, &[]));
    let is_answered = device(packet([other, CNC], READ_STATE, 5, 2, &RUNNING));
    let twice = vec![ask(2), asks.clone(), is_answered.clone(), is_answered.clone()];
    check_among_others([
        ("both", vec![ask(2), asks, is_answered, answer(2)], Pass),
        ("one of them twice", twice, One("one-response-per-request", "invoke_id=2")),
    ]);
}

#[test]
fn the_lengths_within_a_notification_agree() {
    // A stamp's time takes two words, and a sample is its handle, its size and its data.
    let notified = |words: &[u32]| {
        let data: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        vec![device(packet([SERVICE, CNC], 8, 4, 0, &data))]
    };
    check_among_others([
        ("one", notified(&[28, 1, 0, 0, 1, 7, 4, 0]), Pass),
        ("two", notified(&[40, 1, 0, 0, 2, 7, 4, 0, 8, 4, 0]), Pass),
        (
            "stream",
            notified(&[32, 1, 0, 0, 1, 7, 4, 0]),
            One("lengths-agree", "stream_length is 32"),
        ),
        ("sample", notified(&[28, 1, 0, 0, 1, 7, 9, 0]), One("lengths-agree", "sample_size is 9")),
        ("stamps", notified(&[28, 2, 0, 0, 1, 7, 4, 0]), One("lengths-agree", "ends after")),
    ]);
}

#[test]
fn a_response_must_match_its_request() {
    let other_command = device(packet([SERVICE, CNC], 3, 5, 2, &[0; 4]));
    let once = "one-response-per-request";
    check_among_others([
        ("invoke id", vec![ask(2), answer(77)], One(once, "invoke_id=77")),
        ("twice", vec![ask(2), answer(2), answer(2)], One(once, "invoke_id=2")),
        ("never", vec![ask(2)], One("response-in-time", "invoke_id=2")),
        ("addresses", vec![ask(2), unswapped(2)], One("response-mirrors-request", "10.0.0.2.1.1")),
        ("command", vec![ask(2), other_command], One("response-mirrors-request", "Write")),
    ]);
}

#[test]
fn a_wrong_prefix_length_is_one_finding() {
    check_among_others([
        ("short", vec![ask(2), with_prefix(36)], One("lengths-agree", "data_length is 8")),
        ("tiny", vec![ask(2), with_prefix(4)], One("lengths-agree", "ends after")),
        ("long", vec![ask(2), with_prefix(44)], One("lengths-agree", "data_length is 8")),
        (
            "long, awaited",
            vec![ask(2), with_prefix(44), Wait(3000)],
            One("response-in-time", "promises"),
        ),
        (
            "far too long",
            vec![ask(2), with_prefix(4000), Wait(3000)],
            One("response-in-time", "promises"),
        ),
        (
            "far too long, and passed over",
            vec![ask(2), with_prefix(4000)],
            One("response-in-time", "promises"),
        ),
        ("4 GB", vec![ask(2), with_prefix(u32::MAX)], One("lengths-agree", "does not start as")),
    ]);
    let cut = vec![ask(2), device(&response(2)[..20]), Close(Side::Device)];
    check("isg", [("closed", cut, One("one-response-per-request", "only this arrived"))]);
}

#[test]
fn a_fault_is_found_after_a_gap() {
    let reply = response(2);
    let lose = |from: usize, to: usize| {
        let torn = [device(&reply[..from]), Lose(Side::Device, to - from), device(&reply[to..])];
        let steps = [&[ask(2)], &torn[..], &[ask(3), unswapped(3)]].concat();
        ("gap", steps, One("response-mirrors-request", "10.0.0.2.1.1"))
    };
    check_among_others([lose(0, 3), lose(4, 30), lose(30, reply.len()), lose(0, reply.len())]);
}

#[test]
fn a_text_that_is_cut_to_the_read_length_is_no_value() {
    const READ_WRITE: u8 = 9;
    let read = |invoke_id, variable: &str, room: u32, value: &[u8]| {
        let name = format!("V.G.SERVICE.{variable}\0").into_bytes();
        let asked = [0x12_2301, 0x48, room, name.len() as u32].map(u32::to_le_bytes).concat();
        let given = [0, value.len() as u32].map(u32::to_le_bytes).concat();
        [
            host(packet([CNC, SERVICE], READ_WRITE, 4, invoke_id, &[asked, name].concat())),
            device(packet([SERVICE, CNC], READ_WRITE, 5, invoke_id, &[&given, value].concat())),
        ]
    };
    let read_twice = |room, second: &[u8]| {
        let waits = |invoke_id| read(invoke_id, "REQUEST_STATE", 4, &[1, 0, 0, 0]);
        let reads = [
            waits(2),
            read(3, "UUID", 256, b"560AACBF-6335-44a9-895A-8B27F3ED5E47\0"),
            read(4, "RESPONSE_STATE", 4, &[0; 4]),
            read(5, "REQUEST", 256, b"123456\0"),
            read(6, "REQUEST", room, second),
            waits(7),
        ];
        reads.concat()
    };
    check_against(
        &Spec::inline("format: 1\ninclude: isg"),
        [
            ("cut", read_twice(4, b"1234"), Pass),
            ("changed", read_twice(8, b"1234\0\0\0\0"), One("request-waits-unchanged", "1234")),
        ],
    );
}
