//! The Modbus examples against pymodbus: its server under `test`, and its client through `record`
//! and against `serve`.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::Step;
use super::live::{Bench, passes_whole, test};
use super::programs::{JOB_LIMIT, pty_url, python, scratch};
use crate::tools::{self, Server};

/// The requests and responses of `modbus_client.py`.
const JOB_MESSAGES: usize = 22;

/// A fault of `modbus_server.py`, and a requirement that it must break.
type Fault = (&'static str, &'static str);

const TCP_FAULTS: &[Fault] = &[
    ("wrong-transaction", "one-response-per-request"),
    ("wrong-unit", "header-is-copied"),
    ("wrong-function", "function-is-copied"),
    ("wrong-byte-count", "response-is-well-formed"),
    ("extra-register", "byte-count-fits-quantity"),
    ("dirty-padding", "unused-bits-are-zero"),
    ("wrong-echo", "write-is-echoed"),
    ("wrong-read-back", "write-reads-back"),
    ("undefined-exception", "exception-code-is-defined"),
];
const UDP_FAULTS: &[Fault] =
    &[("wrong-transaction", "one-response-per-request"), ("wrong-echo", "write-is-echoed")];
const RTU_FAULTS: &[Fault] = &[
    ("wrong-crc", "response-is-well-formed"),
    ("wrong-unit", "unit-is-copied"),
    ("extra-register", "byte-count-fits-quantity"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Carrier {
    Tcp,
    Udp,
    Rtu,
}

impl Carrier {
    fn spec(self) -> &'static str {
        match self {
            Carrier::Tcp => "specs/examples/modbus.yaml",
            Carrier::Udp => "specs/examples/modbus-udp.yaml",
            Carrier::Rtu => "specs/examples/modbus-rtu.yaml",
        }
    }

    fn start_server(self, fault: &str) -> Result<Server> {
        let place = match self {
            Carrier::Tcp => "0",
            Carrier::Udp => "udp:0",
            Carrier::Rtu => "rtu",
        };
        Server::start(python("modbus_server.py")?.args([place, fault]))
    }

    fn listen_url(self, label: &str) -> Result<String> {
        if self == Carrier::Rtu { pty_url(label) } else { Ok("127.0.0.1:0".to_owned()) }
    }

    fn bench(self, server: &Server) -> Bench<'_> {
        let (profile, ignored) = match self {
            Carrier::Tcp | Carrier::Udp => ("specs/examples/modbus-bench.yaml", 0),
            Carrier::Rtu => ("specs/examples/modbus-rtu-bench.yaml", 1),
        };
        Bench { spec: self.spec(), profile, url: &server.url, ignored }
    }
}

pub fn steps(wiregauge: &Path) -> Vec<Step<'_>> {
    let mut steps: Vec<Step> = Vec::new();
    for (carrier, title, faults) in [
        (Carrier::Tcp, "pymodbus over TCP", TCP_FAULTS),
        (Carrier::Udp, "pymodbus over UDP", UDP_FAULTS),
        (Carrier::Rtu, "pymodbus over a pty", RTU_FAULTS),
    ] {
        let name = format!("test against {title}");
        steps.push((name.clone(), Box::new(move || passes(wiregauge, carrier, "none"))));
        for &fault in faults {
            let step = move || fails(wiregauge, carrier, fault);
            steps.push((format!("{name} with {}", fault.0), Box::new(step)));
        }
        let step = move || through_proxy(wiregauge, carrier);
        steps.push((format!("{title} through record"), Box::new(step)));
    }
    let step = || passes(wiregauge, Carrier::Udp, "lost-datagram");
    steps.push(("test against pymodbus over UDP with lost-datagram".into(), Box::new(step)));
    steps
}

fn passes(wiregauge: &Path, carrier: Carrier, fault: &str) -> Result<()> {
    let server = carrier.start_server(fault)?;
    passes_whole(wiregauge, carrier.bench(&server))
}

fn fails(wiregauge: &Path, carrier: Carrier, (fault, requirement): Fault) -> Result<()> {
    let server = carrier.start_server(fault)?;
    let (printed, report) = test(wiregauge, carrier.bench(&server), 1)?;
    let mut requirements = report["specs"][0]["requirements"].as_array().into_iter().flatten();
    let broken = requirements.any(|it| it["id"] == requirement && it["status"] == "failed");
    ensure!(broken, "{requirement} did not fail\n{printed}");
    Ok(())
}

/// The client's job is recorded, and the recording is checked, replayed and served.
fn through_proxy(wiregauge: &Path, carrier: Carrier) -> Result<()> {
    let file = scratch()?.join(format!("pymodbus-{carrier:?}.pcapng"));
    let start = |verb: &str| {
        let mut command = Command::new(wiregauge);
        command.current_dir(tools::root()).arg(verb);
        command
    };
    let on_file = |verb: &str| {
        let mut command = start(verb);
        command.arg(&file).args(["--spec", carrier.spec()]);
        command
    };
    let finish_job = |url: &str| tools::run_within(python("modbus_client.py")?.arg(url), JOB_LIMIT);

    let server = carrier.start_server("none")?;
    let mut record = start("record");
    record.args([carrier.spec(), "--listen", &carrier.listen_url("proxy")?]);
    let proxy = Server::start(record.args(["--target", &server.url, "--force", "-o"]).arg(&file))?;
    finish_job(&proxy.url)?;
    proxy.stop()?;

    tools::run(on_file("check").args(["--judge", "both"]))?;
    let messages = tools::run(on_file("show").arg("--json"))?.lines().count();
    ensure!(messages == JOB_MESSAGES, "the file holds {messages} messages");
    tools::run(on_file("replay").args(["--target", &server.url, "--allow", "write,motion"]))?;

    let served =
        Server::start(on_file("serve").args(["--listen", &carrier.listen_url("served")?]))?;
    finish_job(&served.url).context("the served recording")?;
    served.stop()
}
