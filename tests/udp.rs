//! Live runs over UDP, against a device whose datagrams get lost.

pub mod common;

use std::net::UdpSocket;
use std::sync::mpsc;
use std::{fs, thread};

use common::live::{Run, Running, undisturbed};

const SPEC: &str = r#"format: 1
name: lamp
transport: { udp: true }
framing: { delimiter: "\n" }
messages:
  get: { from: host, text: GET, effect: read, replies: ok, within: 300ms }
  set: { from: host, text: SET, effect: write, replies: ok, within: 300ms }
  ok: { from: device, text: OK }
scenarios:
  read: { steps: [{ send: get }, { send: get }] }
  write: { steps: [{ send: get }, { send: set }] }
"#;

/// Runs a scenario on a device that loses its second request, and gives all that it was sent.
fn with_loss(scenario: &str) -> (Vec<String>, Run) {
    let (device, folder) = (UdpSocket::bind("127.0.0.1:0").unwrap(), tempfile::tempdir().unwrap());
    let target = format!("udp://{}", device.local_addr().unwrap());
    let (log, heard) = mpsc::channel();
    thread::spawn(move || {
        for count in 1.. {
            let mut datagram = [0; 64];
            let (size, host) = device.recv_from(&mut datagram).unwrap();
            let _ = log.send(String::from_utf8_lossy(datagram[..size].trim_ascii()).into_owned());
            if count != 2 {
                device.send_to(b"OK\n", host).unwrap();
            }
        }
    });
    fs::write(folder.path().join("lamp.yaml"), SPEC).unwrap();
    let mut command = common::wiregauge(&["test", "lamp.yaml", scenario, "--allow=write"]);
    let run = Running::start(command.args(["--target", &target]).current_dir(&folder)).finish();
    (heard.try_iter().collect(), run)
}

#[test]
fn a_lost_read_is_sent_again_and_costs_the_device_nothing() {
    let (heard, run) = undisturbed(|| with_loss("lamp::read"));
    run.expect(0, "1 retransmission");
    assert_eq!(heard, ["GET"; 3]);
}

#[test]
fn a_lost_write_is_inconclusive_and_is_not_sent_again() {
    let (heard, run) = with_loss("lamp::write");
    run.expect(3, "may have been lost");
    assert_eq!(heard, ["GET", "SET"]);
}
