use super::*;
use crate::sim::bench::Bench;

pub(super) struct Host(pub Bench<Cmm>);

impl Host {
    pub(super) fn new(fault: Option<Fault>) -> Host {
        Host(Bench::new(Cmm::new(fault, Journal::default())))
    }

    fn allocated() -> Host {
        let mut host = Host::new(None);
        assert_eq!(host.send("CH\rSHMETRIC\rMS25\r"), "CRPH9\rCS\rCS\r");
        host
    }

    fn send(&mut self, text: &str) -> String {
        String::from_utf8(self.0.send(text)).unwrap()
    }

    fn wait(&mut self, millis: u64) -> String {
        String::from_utf8(self.0.wait(millis)).unwrap()
    }

    /// Plays steps that are parted by blanks: milliseconds to wait, `reconnect`, or bytes with `;`
    /// for CR. What each step brings is parted by `|`.
    pub(super) fn play(&mut self, script: &str) -> String {
        let step = |step: &str| match step.parse() {
            Ok(millis) => self.wait(millis),
            Err(_) if step == "reconnect" => {
                self.0.reconnect();
                String::new()
            }
            Err(_) => self.send(&step.replace(';', "\r")),
        };
        script.split(' ').map(step).collect::<Vec<_>>().join("|").replace('\r', ";")
    }
}

pub(super) const HOME: &str = "CLX200.000000Y300.000000Z-550.000000";

#[test]
fn a_move_is_acknowledged_at_once_and_takes_time() {
    let there = "CLX300.000000Y300.000000Z-550.000000";
    let replies = Host::allocated().play("BI;MPX300Y300Z-550;PG; EI;PG; 399 1");
    assert_eq!(replies, format!("CS;CS;{there};|||CS;{there};"));
}

#[test]
fn outside_a_sequence_the_position_is_the_actual_one_even_after_a_disconnect() {
    let replies = Host::allocated().play("MPX300Y300Z-550; 100 reconnect 100 PG; CH;PG;");
    let halfway = "CLX250.000000Y300.000000Z-550.000000";
    assert_eq!(replies, format!("CS;||||EFNot allocated: send CH first;|CRPH9;{halfway};"));
}

#[test]
fn ctrl_c_stops_the_machine_and_ends_a_waiting_command() {
    let replies = Host::allocated().play("BI;MPX300Y300Z-550;EI;MPX0Y0Z0; 200 \x03 999 PG; \x03");
    assert_eq!(replies, "CS;CS;||EFAborted;EFAborted;||CLX250.000000Y300.000000Z-550.000000;|");
}

#[test]
fn head_table_probe_and_operator_make_the_host_wait() {
    for (command, millis, reply) in [
        ("PPA90B0", 200, "CS"),
        ("RP72", 450, "CS"),
        ("MMX200Y300Z-578", 130, "CLX200.000000Y300.000000Z-578.000000"),
        ("MH", 50, HOME),
        ("MG", 50, "CDpart is clamped"),
    ] {
        let replies = Host::allocated().play(&format!("{command}; {} 2", millis - 1));
        assert_eq!(replies, format!("||{reply};"), "{command}");
    }
}

#[test]
fn telnet_lower_case_and_single_bytes_are_understood() {
    let mut host = Host::new(None);
    let typed = b"\xff\xfd\x03\xff\xfa\x18\x03\r\xff\xf0ch\r\nshinch\r\0pg\r\n";
    let replies: Vec<u8> = typed.iter().flat_map(|byte| host.0.send([*byte])).collect();
    assert_eq!(replies, b"CRPH9\rCS\rCLX7.874016Y11.811024Z-21.653543\r");
}

#[test]
fn a_bad_command_gets_one_error_and_changes_nothing() {
    let long = format!("PR{}", "x".repeat(5000));
    let bad = ["", "ZZ", "é", "PG1", "MPX1Y2", "MPX1,5Y2Z3", "MPX9999Y0Z0", "MS0", "MSnan", &long];
    for command in bad {
        let replies = Host::allocated().play(&format!("{command}; 100 PG;"));
        let (error, rest) = replies.split_once(';').unwrap();
        assert!(error.starts_with("EF"), "{command}: {error}");
        assert_eq!(rest, format!("||{HOME};"));
    }
}
