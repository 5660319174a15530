//! `cargo xtask interop`: wiregauge against programs that we did not write.

mod live;
mod modbus;
mod programs;
mod recorded;
mod socat;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use programs::{Client, start_wcf_service};

use crate::tools::{self, Server};

/// Run the simulators, `record` and `test` against zeep, Mono's WCF, pyads, pySerial and pymodbus
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask interop pyads")]
pub struct Args {
    /// Run only the steps whose name holds this text
    filter: Option<String>,
    /// Use this wiregauge instead of building one
    #[arg(long, value_name = "PATH")]
    binary: Option<PathBuf>,
}

type Step<'a> = (String, Box<dyn Fn() -> Result<()> + 'a>);

pub fn run(Args { filter, binary }: Args) -> Result<()> {
    let wiregauge = &tools::wiregauge(binary)?;
    let mut steps: Vec<Step> = Vec::new();
    for client in Client::ALL {
        let name = format!("{} against sim {}", client.name(), client.spec());
        steps.push((name, Box::new(move || against_simulator(wiregauge, client))));
        let name = format!("{} through record", client.name());
        steps.push((name, Box::new(move || recorded::through_proxy(wiregauge, client))));
    }
    steps.push(("test against the WCF service".into(), Box::new(|| live::baam_on_wcf(wiregauge))));
    steps.extend(modbus::steps(wiregauge));
    steps.push(("wcf against the WCF service".into(), Box::new(against_wcf_service)));
    steps.push((
        "the manual's socat command".into(),
        Box::new(|| socat::documented_command(wiregauge)),
    ));
    steps.retain(|(name, _)| filter.as_ref().is_none_or(|filter| name.contains(filter)));
    ensure!(!steps.is_empty(), "no step has that in its name");
    let mut failed = 0;
    for (name, step) in &steps {
        match step() {
            Ok(()) => println!("ok      {name}"),
            Err(error) => {
                println!("FAILED  {name}: {error:#}");
                failed += 1;
            }
        }
    }
    println!("interop: {} passed, {failed} failed", steps.len() - failed);
    if failed > 0 {
        std::process::exit(1);
    }
    Ok(())
}

fn start_simulator(wiregauge: &Path, client: Client) -> Result<Server> {
    let listen = client.listen_url("cmm")?;
    Server::start(Command::new(wiregauge).args(["sim", client.spec(), "--listen", &listen]))
}

fn against_simulator(wiregauge: &Path, client: Client) -> Result<()> {
    let simulator = start_simulator(wiregauge, client)?;
    client.finish_job(&simulator.url)?;
    simulator.stop()
}

/// Shows that the client's job holds for a BAAM that is not our simulator.
fn against_wcf_service() -> Result<()> {
    let service = start_wcf_service()?;
    Client::Wcf.finish_job(&service.url)
}
