use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::Step::{Close, Lose, Reconnect, Wait};
use super::Want::{Inconclusive, One, Pass};
use super::*;

const HEAD: &str = "HTTP/1.1 200 OK\r\nContent-Type: text/xml; charset=utf-8\r\n";
const CONTINUE: &str = "HTTP/1.1 100 Continue\r\n\r\n";

fn envelope(element: &str, content: &str) -> String {
    let body = format!(r#"<{element} xmlns="http://tempuri.org/">{content}</{element}>"#);
    format!(
        r#"<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>{body}</s:Body></s:Envelope>"#
    )
}

fn call(operation: &str, content: &str) -> [String; 2] {
    let body = envelope(operation, content);
    let head = format!(
        "POST / HTTP/1.1\r\nContent-Type: text/xml\r\nExpect: 100-continue\r\n\
         SOAPAction: \"http://tempuri.org/ICIBaamInterface/{operation}\"\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    [head, body]
}

fn get_parts(id: u8) -> [String; 2] {
    call("GetValue", &format!("<commandID>{id}</commandID>"))
}

fn get(id: u8) -> Step {
    host(get_parts(id).concat())
}

fn set(id: u8, value: &str) -> [Step; 2] {
    let content = format!("<commandID>{id}</commandID><commandValue>{value}</commandValue>");
    let result = envelope("SetValueResponse", "<SetValueResult>0</SetValueResult>");
    [host(call("SetValue", &content).concat()), device(sized(&result, 0))]
}

fn value(text: &str) -> String {
    envelope("GetValueResponse", &format!("<GetValueResult>{text}</GetValueResult>"))
}

/// Its Content-Length is off by `error`.
fn sized(body: &str, error: isize) -> String {
    format!("{HEAD}Content-Length: {}\r\n\r\n{body}", body.len() as isize + error)
}

fn got(text: &str) -> Step {
    device(sized(&value(text), 0))
}

fn chunked(headers: &str, body: &[u8]) -> Step {
    let mut reply = format!("{HEAD}{headers}Transfer-Encoding: chunked\r\n\r\n").into_bytes();
    for chunk in body.chunks(70) {
        reply.extend([format!("{:x};x=y\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat());
    }
    device([&reply[..], b"0\r\nTrailer: x\r\n\r\n"].concat())
}

fn gzipped(body: &str) -> Step {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(body.as_bytes()).unwrap();
    chunked("Content-Encoding: gzip\r\n", &encoder.finish().unwrap())
}

/// The steps, and then two sound calls and a long silence.
fn then_more(steps: &[Step]) -> Vec<Step> {
    [steps, &[get(3), got("1"), get(2), got("0"), Wait(9000)]].concat()
}

const BAD_STATUS: Want = One("run-status-is-0-to-4", "\"7\"");

#[test]
fn bodies_are_read_in_every_form() {
    let [head, body] = get_parts(2).map(host);
    let until_close = device(format!("{HEAD}\r\n{}", value("7")));
    let nil =
        r#"<GetValueResult i:nil="true" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"/>"#;
    let [nil, absent] = [nil, ""].map(|it| device(sized(&envelope("GetValueResponse", it), 0)));
    let not_gzip = chunked("Content-Encoding: gzip\r\n", value("1").as_bytes());
    let cases = [
        ("chunked", vec![get(2), chunked("", value("1").as_bytes())], Pass),
        ("chunked fault", vec![get(2), chunked("", value("7").as_bytes())], BAD_STATUS),
        ("gzip", vec![get(2), gzipped(&value("1"))], Pass),
        ("gzip fault", vec![get(2), gzipped(&value("7"))], BAD_STATUS),
        ("not gzip", vec![get(2), not_gzip], One("http-is-well-formed", "compressed")),
        ("until close", vec![get(2), until_close, Close(Side::Device), Reconnect], BAD_STATUS),
        ("continue", vec![head, device(CONTINUE), body, got("1")], Pass),
        ("late continue", vec![get(2), device(CONTINUE), got("7")], BAD_STATUS),
        ("only continue", vec![get(2), device(CONTINUE), Wait(3000)], One("reply-in-time", "id=2")),
        ("nil", vec![get(4), nil.clone()], Pass),
        ("absent", vec![get(4), absent, get(8), got("")], Pass),
        ("nil status", vec![get(2), nil], One("run-status-is-0-to-4", "\"\"")),
        ("references", vec![get(2), got("&#49;"), get(2), got("<![CDATA[1]]>")], Pass),
    ];
    check("baam", cases.map(|(title, steps, want)| (title, then_more(&steps), want)));
}

#[test]
fn a_wrong_length_is_one_finding() {
    let off_by = |error| device(sized(&value("1"), error));
    let cut = device(&sized(&value("1"), 0)[..150]);
    let cases = [
        ("too short", vec![get(2), off_by(-5)], One("call-succeeds", "XML")),
        ("too long", vec![get(2), off_by(5), Wait(3000)], One("reply-in-time", "promises more")),
        ("too long, and passed over", vec![get(2), off_by(5)], One("call-succeeds", "XML")),
        ("far too long", vec![get(2), off_by(900), Wait(3000)], One("reply-in-time", "promises")),
        (
            "too long, and given up",
            vec![get(2), off_by(5), Wait(3000), Reconnect],
            One("reply-in-time", "promises more"),
        ),
        (
            "a bad header with no end",
            vec![get(2), device("HTTP/1.1 200 OK\r\nbad name"), Wait(3000)],
            One("reply-in-time", "bad name"),
        ),
        (
            "closed",
            vec![get(2), cut, Close(Side::Device), Reconnect],
            One("one-reply-per-call", "closed the connection; only this arrived"),
        ),
    ];
    check("baam", cases.map(|(title, steps, want)| (title, then_more(&steps), want)));
}

#[test]
fn values_read_back_across_connections() {
    let after_set = |steps: &[Step]| [&set(0, "-22")[..], &[Reconnect], steps].concat();
    check(
        "baam",
        [
            ("kept", after_set(&[get(0), got("-22")]), Pass),
            ("reset", after_set(&[get(0), got("0")]), Pass),
            ("changed", after_set(&[get(0), got("22")]), One("override-reads-back", "\"22\"")),
            (
                "set unseen",
                after_set(&[
                    Lose(Side::Host, 400),
                    Lose(Side::Device, 300),
                    Reconnect,
                    get(0),
                    got("22"),
                ]),
                Inconclusive,
            ),
        ],
    );
}

#[test]
fn a_fault_is_found_after_a_gap() {
    let reply = sized(&value("1"), 0);
    let lose = |from: usize, to: usize| {
        let torn = [device(&reply[..from]), Lose(Side::Device, to - from), device(&reply[to..])];
        ("gap", [&[get(2)], &torn[..], &[get(2), got("7")]].concat(), BAD_STATUS)
    };
    check("baam", [lose(0, 20), lose(30, 120), lose(120, reply.len()), lose(0, reply.len())]);
}

#[test]
fn the_rules_of_http_are_not_held_against_the_device() {
    let [head, body] = get_parts(2).map(host);
    let challenge =
        device("HTTP/1.1 401 No\r\nWWW-Authenticate: NTLM\r\nContent-Length: 0\r\n\r\n");
    let closing =
        sized(&value("1"), 0).replace("Content-Type", "Connection: TE, Close\r\nContent-Type");
    let head_only = device("HTTP/1.1 200 OK\r\nContent-Length: 70\r\n\r\n");
    let huge = got(&"1".repeat(crate::codec::MAX_FRAME));
    let cases = [
        ("reply before the body", vec![head.clone(), got("1"), body.clone()], Pass),
        ("fault before the body", vec![head.clone(), got("7"), body], BAD_STATUS),
        ("challenge", vec![get(2), challenge.clone(), get(2), got("1")], Pass),
        ("challenge, and no body", vec![head, challenge], Pass),
        (
            "after close",
            vec![get(2), device(closing), get(2), Close(Side::Device), Reconnect],
            Pass,
        ),
        (
            "pipelined HEAD",
            vec![host("HEAD / HTTP/1.1\r\n\r\n"), get(2), head_only, got("7")],
            BAD_STATUS,
        ),
    ];
    check("baam", cases.map(|(title, steps, want)| (title, then_more(&steps), want)));
    let lost_reply = [host("HEAD / HTTP/1.1\r\n\r\n"), Lose(Side::Device, 40), get(2), got("7")];
    check("baam", [("HEAD, and its reply lost", then_more(&lost_reply), BAD_STATUS)]);
    let past_our_limit = perform(spec("baam"), Start::Named, &then_more(&[get(8), huge]), 1 << 16);
    assert_eq!(past_our_limit.verdict, Verdict::Inconclusive);
}

#[test]
fn challenges_and_metadata_alone_are_no_pass() {
    let challenge = "HTTP/1.1 401 No\r\nWWW-Authenticate: NTLM\r\nContent-Length: 0\r\n\r\n";
    let wsdl = [host("GET /?wsdl HTTP/1.1\r\n\r\n"), device(sized("<definitions/>", 0))];
    for steps in [[get(2), device(challenge)], wsdl] {
        let outcome = perform(spec("baam"), Start::Named, &steps, usize::MAX);
        super::captured::assert_inconclusive(&outcome, "no baam command succeeded");
    }
}

#[test]
fn a_body_is_xml_in_any_unicode() {
    let utf16 = |text: &str| {
        let units = format!("\u{feff}{}", value(text)).encode_utf16().collect::<Vec<_>>();
        chunked("", &units.iter().flat_map(|unit| unit.to_le_bytes()).collect::<Vec<_>>())
    };
    let changed = |old, new| vec![get(8), device(sized(&value("a").replace(old, new), 0))];
    let ill_formed = One("call-succeeds", "not well-formed XML");
    let cases = [
        ("UTF-16", vec![get(2), utf16("1")], Pass),
        ("fault in UTF-16", vec![get(2), utf16("7")], BAD_STATUS),
        ("control character", changed(">a<", ">\x01<"), ill_formed),
        ("reference to one", changed(">a<", ">&#1;<"), ill_formed),
        ("attribute twice", changed("<s:Body>", "<s:Body a='1' a='1'>"), ill_formed),
        ("crossed tags", changed("</s:Body>", "</s:body>"), ill_formed),
    ];
    check("baam", cases.map(|(title, steps, want)| (title, then_more(&steps), want)));
}

#[test]
fn the_fields_of_a_call_keep_their_order() {
    let swapped = call("SetValue", "<commandValue>5</commandValue><commandID>150</commandID>");
    let [_, result] = set(150, "5");
    let outcome =
        perform(spec("baam"), Start::Named, &[host(swapped.concat()), result], usize::MAX);
    assert!(findings(&outcome).concat().contains("out of order"), "{:?}", findings(&outcome));
}
