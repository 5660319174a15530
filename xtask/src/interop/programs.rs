//! The foreign clients and servers, installed on first use.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;

use crate::tools::{self, Server};

const PYTHON_PACKAGES: [&str; 4] =
    ["zeep==4.3.3", "pyads==3.6.0", "pyserial==3.5", "pymodbus==3.16.3"];
pub const JOB_LIMIT: Duration = Duration::from_secs(90);
const ANY_PORT: &str = "127.0.0.1:0";

/// A foreign client with a job to finish.
#[derive(Clone, Copy)]
pub enum Client {
    Zeep,
    Wcf,
    PyadsByName,
    PyadsByHandle,
    PySerial,
}

impl Client {
    pub const ALL: [Client; 5] =
        [Client::Zeep, Client::Wcf, Client::PyadsByName, Client::PyadsByHandle, Client::PySerial];

    pub fn name(self) -> &'static str {
        match self {
            Client::Zeep => "zeep",
            Client::Wcf => "wcf",
            Client::PyadsByName => "pyads-by-name",
            Client::PyadsByHandle => "pyads-by-handle",
            Client::PySerial => "pyserial",
        }
    }

    pub fn spec(self) -> &'static str {
        match self {
            Client::Zeep | Client::Wcf => "baam",
            Client::PyadsByName | Client::PyadsByHandle => "isg",
            Client::PySerial => "pcdmis",
        }
    }

    /// A `--listen` value that this client can reach. `label` tells ptys apart.
    pub fn listen_url(self, label: &str) -> Result<String> {
        match self {
            Client::PySerial => pty_url(label),
            _ => Ok(ANY_PORT.into()),
        }
    }

    /// Installs the client if need be, and has it do its job against the device at `url`.
    pub fn finish_job(self, url: &str) -> Result<()> {
        let (mut command, access) = match self {
            Client::Zeep => (python("baam_zeep.py")?, None),
            Client::Wcf => (mono("BaamClient")?, None),
            Client::PyadsByName => (python("isg_pyads.py")?, Some("name")),
            Client::PyadsByHandle => (python("isg_pyads.py")?, Some("handle")),
            Client::PySerial => (python("pcdmis_pyserial.py")?, None),
        };
        tools::run_within(command.arg(url).args(access), JOB_LIMIT)
    }
}

/// A conforming BAAM service on Mono's WCF, on a free port of loopback.
pub fn start_wcf_service() -> Result<Server> {
    Server::start(mono("BaamService")?.arg("0"))
}

pub fn pty_url(label: &str) -> Result<String> {
    let link = scratch()?.join(format!("{label}-{}", std::process::id()));
    Ok(format!("pty:{}", link.display()))
}

fn source(name: &str) -> PathBuf {
    tools::root().join("xtask").join("interop").join(name)
}

pub fn scratch() -> Result<PathBuf> {
    let folder = tools::target_dir().join("interop");
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

pub fn python(script: &str) -> Result<Command> {
    let mut command = Command::new(tools::venv("interop", &PYTHON_PACKAGES)?);
    command.arg(source(script));
    Ok(without_proxy(command))
}

/// Compiles the C# program of this name, and gives the command that runs it.
fn mono(program: &str) -> Result<Command> {
    if tools::run(Command::new("mcs").arg("--version")).is_err() {
        tools::apt_install(&["mono-devel"])?;
    }
    let assembly = scratch()?.join(format!("{program}.exe"));
    let mut compiler = Command::new("mcs");
    compiler.arg("-r:System.ServiceModel").arg(format!("-out:{}", assembly.display()));
    tools::run(compiler.arg(source("BaamContract.cs")).arg(source(&format!("{program}.cs"))))?;
    let mut command = Command::new("mono");
    command.arg(assembly);
    Ok(without_proxy(command))
}

/// A web proxy from the environment could not reach our loopback.
fn without_proxy(mut command: Command) -> Command {
    for name in ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"] {
        command.env_remove(name);
    }
    command
}
