//! Traffic past a limit gets a clear answer, and never a pass.

use std::io::Write;
use std::process::Command;
use std::time::Duration;

use etherparse::PacketBuilder;
use flate2::Compression;
use flate2::write::GzEncoder;
use pcap_file::pcap::{PcapPacket, PcapWriter};

/// Past the limit of a frame.
const FLOOD: usize = 5 << 20;
const HOST: usize = 0;
const DEVICE: usize = 1;

/// One connection on which the host and the device take turns, the host first.
fn capture(port: u16, turns: &[&[u8]]) -> Vec<u8> {
    let ends = [([10, 0, 0, 1], 40_000), ([10, 0, 0, 2], port)];
    let (mut writer, mut next, mut time) = (PcapWriter::new(Vec::new()).unwrap(), [0; 2], 0);
    let handshake = [(HOST, &[][..]), (DEVICE, &[][..])];
    let segments = turns
        .iter()
        .enumerate()
        .flat_map(|(turn, bytes)| bytes.chunks(30_000).map(move |it| (turn % 2, it)));
    for (from, data) in handshake.into_iter().chain(segments) {
        let (own, peer) = (ends[from], ends[1 - from]);
        let ip = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4(own.0, peer.0, 64);
        let tcp = ip.tcp(own.1, peer.1, next[from], 8192);
        let tcp = if data.is_empty() { tcp.syn() } else { tcp };
        let tcp = if time > 0 { tcp.ack(next[1 - from]) } else { tcp };
        let mut frame = Vec::new();
        tcp.write(&mut frame, data).unwrap();
        (next[from], time) = (next[from] + data.len().max(1) as u32, time + 1);
        let packet = PcapPacket::new(Duration::from_millis(time), frame.len() as u32, frame);
        writer.write_packet(&packet.unwrap()).unwrap();
    }
    writer.into_inner()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// With the spec named and not.
#[track_caller]
fn check(spec: &str, file: &[u8], status: i32, words: &str) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input");
    std::fs::write(&path, file).unwrap();
    for options in [&["--spec", spec][..], &[]] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wiregauge"));
        let output = command.arg("check").arg(&path).args(options).output().unwrap();
        let screen = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        let screen = screen.split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(output.status.code(), Some(status), "{options:?}: {screen}");
        assert!(screen.contains(words) && screen.len() < 10_000, "{options:?}: {screen}");
    }
}

/// A limit of ours is nobody's fault, so after a sound exchange either side's excess leaves the
/// verdict open.
#[track_caller]
fn check_both_sides(
    spec: &str,
    port: u16,
    [request, reply]: [&[u8]; 2],
    excess: [&[u8]; 2],
    words: &str,
) {
    check(spec, &capture(port, &[request, reply, excess[HOST]]), 3, words);
    check(spec, &capture(port, &[request, reply, request, excess[DEVICE]]), 3, words);
}

fn soap(head: &str, element: &str, content: &str) -> Vec<u8> {
    let body = format!(
        r#"<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><{element} xmlns="http://tempuri.org/">{content}</{element}></Body></Envelope>"#
    );
    format!("{head}Content-Type: text/xml\r\nContent-Length: {}\r\n\r\n{body}", body.len()).into()
}

const HEADS: [&str; 2] = [
    "POST / HTTP/1.1\r\nSOAPAction: http://tempuri.org/ICIBaamInterface/GetValue\r\n",
    "HTTP/1.1 200 OK\r\n",
];

fn soap_call() -> Vec<u8> {
    soap(HEADS[HOST], "GetValue", "<commandID>4</commandID>")
}

#[track_caller]
fn check_http(header: &str, body: &[u8], words: &str) {
    let reply = soap(HEADS[DEVICE], "GetValueResponse", "");
    let excess = HEADS.map(|head| [head.as_bytes(), header.as_bytes(), body].concat());
    check_both_sides("baam", 8733, [&soap_call(), &reply], [&excess[HOST], &excess[DEVICE]], words);
}

#[test]
fn a_length_of_4_gb() {
    let read_state = |flags: u8, data: &[u8]| {
        let size = data.len() as u8;
        [&[0, 0, 32 + size, 0, 0, 0][..], &[1; 16], &[4, 0, flags, 0, size], &[0; 11], data]
            .concat()
    };
    let (request, reply) = (read_state(4, &[]), read_state(5, &[0; 8]));
    let with_length = |sound: &[u8], length: [u8; 4]| [&[0, 0], &length[..], &sound[6..]].concat();
    // No frame of this protocol starts with such a length, so that is the sender's fault.
    let absurd = with_length(&reply, [255; 4]);
    let turns = [&request[..], &reply, &request, &absurd];
    check("isg", &capture(48898, &turns), 1, "does not start as a frame does");
    let excess = [&request, &reply].map(|sound| with_length(sound, [255, 255, 255, 0]));
    check_both_sides(
        "isg",
        48898,
        [&request, &reply],
        [&excess[HOST], &excess[DEVICE]],
        "limit of 4 MB",
    );
    check_http("Content-Length: 4294967295\r\n\r\n", b"<", "limit of 4 MB");
    check_http("Transfer-Encoding: chunked\r\n\r\n", b"ffffffff\r\n<", "limit of 4 MB");
}

#[test]
fn a_message_with_no_end() {
    let flood = vec![b'7'; FLOOD];
    check_both_sides("pcdmis", 5440, [b"CH\r", b"CR\r"], [&flood, &flood], "limit of 4 MB");
    check("pcdmis", &capture(5440, &[b"CH\r", &vec![0; FLOOD]]), 1, "reply-ends-in-cr");
    check_http("X-Endless: ", &flood, "limit");
}

#[test]
fn a_gzip_of_zeros() {
    let bomb = gzip(&vec![0; FLOOD]);
    let header = format!("Content-Encoding: gzip\r\nContent-Length: {}\r\n\r\n", bomb.len());
    check_http(&header, &bomb, "limit of 4 MB");
    check("baam", &bomb, 2, "input");
    let after_traffic = [capture(5440, &[b"CH\r", b"CR\r"]), vec![0; FLOOD]].concat();
    check("pcdmis", &gzip(&after_traffic), 3, "zeros");
}

#[test]
fn requests_that_pile_up() {
    let requests = b"PG\r".repeat(2000);
    check("pcdmis", &capture(5440, &[b"CH\r", b"CR\r", &requests]), 3, "limit of 1024 requests");
}

#[test]
fn xml_that_nests_or_expands() {
    for (content, status, words) in [
        ("<a>".repeat(100), 3, "limit of 64 levels"),
        ("<GetValueResult>&secret;</GetValueResult>".to_owned(), 1, "entity"),
        (r#"<!DOCTYPE a [<!ENTITY b "c">]>"#.to_owned(), 1, "DTD"),
    ] {
        let reply = soap(HEADS[DEVICE], "GetValueResponse", &content);
        check("baam", &capture(8733, &[&soap_call(), &reply]), status, words);
    }
}
