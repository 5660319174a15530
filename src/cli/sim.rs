//! `wiregauge sim`: be a controller.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;

use super::output::say;
use crate::model::endpoint::Endpoint;
use crate::model::time::parse_duration;
use crate::net::shutdown_signal;
use crate::sim::{Kind, NetId, Options, Simulator};

/// Simulate a controller, sound or faulty
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wiregauge sim pcdmis --fault list
  wiregauge sim pcdmis --listen tcp://127.0.0.1:5440 --fault decimal-comma")]
pub struct Args {
    /// baam, pcdmis, isg or mpiec
    #[arg(value_name = "SPEC")]
    kind: Kind,
    /// Where to listen; pcdmis also takes serial:PORT and pty:PATH [default: a free port on loopback]
    #[arg(long, value_name = "URL")]
    listen: Option<Endpoint>,
    /// Misbehave in this way; `list` names the ways
    #[arg(long, value_name = "NAME")]
    fault: Option<String>,
    /// Hold back every reply and status by this long, such as 20ms
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    delay: Option<Duration>,
    /// For isg: answer to this NetId only [default: any]
    #[arg(long)]
    netid: Option<NetId>,
    /// Append a JSON line for each request and each change of state
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
}

pub fn run(Args { kind, listen, fault, delay, netid, log }: Args) -> Result<ExitCode> {
    if fault.as_deref() == Some("list") {
        list_faults(kind);
        return Ok(ExitCode::SUCCESS);
    }
    let described = fault.as_ref().map_or(String::new(), |name| format!(" with the fault {name}"));
    let options = Options { fault, delay: delay.unwrap_or_default(), netid, log };
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let mut shutdown = shutdown_signal()?;
        let simulator =
            Simulator::start(kind, &listen.unwrap_or_else(Simulator::any_port), options)?;
        let url = simulator.endpoint();
        let _mark = super::stand_in::mark(&url, super::stand_in::StandIn::Simulator);
        say(&format!("{kind} simulator{described} listening on {url}"));
        tokio::select! {
            () = shutdown.wait() => Ok(ExitCode::SUCCESS),
            error = simulator.failure() => Err(error),
        }
    })
}

fn list_faults(kind: Kind) {
    let faults = kind.faults();
    let width = faults.iter().map(|fault| fault.name.len()).max().unwrap_or(0);
    for fault in faults {
        say(&format!("{:width$}  {}", fault.name, fault.about));
    }
}
