//! `cargo xtask record`: keeps a session or an existing capture under `traces/`, with a snapshot.

mod contents;
mod session;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::golden::{self, Trace};
use crate::tools;

const SNAPSHOT_HEADER: &str = "---\nsource: tests/common/golden/mod.rs\n---\n";

/// Record a session, or import a capture or serial log, as a test under traces/
#[derive(clap::Args)]
#[command(after_help = "Examples:
  cargo xtask record pcdmis late-ack --listen :5440 --target cmm-3
  cargo xtask record isg stuck-request --from plant.pcapng

WIREGAUGE_TRACES names another folder than traces/.")]
pub struct Args {
    /// A built-in spec's name or a spec file
    spec: String,
    /// The trace's file name, without an ending
    name: String,
    /// Where the host software connects
    #[arg(long, value_name = "URL", requires = "target", required_unless_present = "from")]
    listen: Option<String>,
    /// The device
    #[arg(long, value_name = "URL", requires = "listen")]
    target: Option<String>,
    /// Import this file's conversations of the protocol, instead of recording
    #[arg(long, value_name = "FILE", conflicts_with_all = ["listen", "target"])]
    from: Option<PathBuf>,
    /// Where the trace comes from, such as the machine and the symptom
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    #[command(flatten)]
    options: Options,
    /// Use this wiregauge instead of building one
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
}

/// These go to `wiregauge keep` as they are.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
struct Options {
    /// Whose findings decide the verdict [default: device]
    #[arg(long, value_name = "SIDE", value_parser = ["device", "host", "both"])]
    judge: Option<String>,
    /// A broken `should` fails too
    #[arg(long)]
    strict: bool,
    /// Set one of the spec's parameters
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The device's TCP port, where it is not the usual one
    #[arg(long, value_name = "N")]
    port: Option<String>,
    /// Which direction of a serial log is the host's
    #[arg(long, value_name = "DIRECTION")]
    host_is: Option<String>,
    /// How a serial log writes dates such as 03/04/2026
    #[arg(long, value_name = "ORDER")]
    date_order: Option<String>,
}

impl Options {
    fn add_to(&self, command: &mut Command) {
        let single = [
            ("judge", &self.judge),
            ("port", &self.port),
            ("host-is", &self.host_is),
            ("date-order", &self.date_order),
        ];
        for (key, value) in single {
            command.args(value.iter().map(|value| format!("--{key}={value}")));
        }
        command.args(self.set.iter().map(|setting| format!("--set={setting}")));
        if self.strict {
            command.arg("--strict");
        }
    }
}

pub fn run(args: Args) -> Result<()> {
    let binary = tools::wiregauge(args.binary.clone())?;
    let top = golden::folder(tools::root());
    let protocol = Path::new(&args.spec).file_stem().context("the spec has no name")?;
    let folder = top.join(protocol);
    let addresses = match &args.from {
        Some(source) => {
            let name = source.file_name().unwrap_or_default().to_string_lossy();
            keep(&binary, &args, source, &folder, &format!("Imported from {name}."))?
        }
        None => record_and_keep(&binary, &args, &folder)?,
    };

    let start = format!("traces::{}::{}.", protocol.to_string_lossy(), args.name);
    let trace = Trace::all_in(&top, &binary)?.into_iter().find(|it| it.name.starts_with(&start));
    let trace = trace.context("the new trace is not among the tests")?;
    let snapshot = trace.snapshot(&binary)?;
    fs::write(trace.companion(".snap"), format!("{SNAPSHOT_HEADER}{snapshot}"))?;

    println!("\nBefore you commit it, see that none of this is confidential.\n\n{addresses}");
    print!("{}", contents::list(&trace, &binary)?);
    println!("\nFindings:\n{}", trace.check(&binary)?.findings());
    println!("`cargo test` now includes {}.", trace.name);
    Ok(())
}

/// Gives what `keep` printed: the addresses in the trace, and its verdict.
fn keep(binary: &Path, args: &Args, source: &Path, folder: &Path, origin: &str) -> Result<String> {
    let origin = args.note.as_ref().map_or(origin.to_owned(), |note| format!("{origin} {note}"));
    let mut command = Command::new(binary);
    command.arg("keep").arg(format!("--spec={}", args.spec)).arg(format!("--name={}", args.name));
    args.options.add_to(command.arg(format!("--note={origin}")));
    let output = golden::run(command.arg("--").arg(source).arg(folder))?;
    Ok(String::from_utf8([output.stdout, output.stderr].concat())?)
}

fn record_and_keep(binary: &Path, args: &Args, folder: &Path) -> Result<String> {
    let usual = folder.join(format!("{}.pcapng", args.name));
    ensure!(!usual.exists(), "{} exists already; choose another name", usual.display());
    // A session cannot be had again, so it is deleted only once it has been kept.
    let scratch = tempfile::Builder::new().prefix("wiregauge-").tempdir()?.keep();
    let recording = scratch.join("session.pcapng");
    session::record(binary, args, &recording)?;

    let mut check = Command::new(binary);
    check.arg("check").arg(format!("--spec={}", args.spec)).arg(&recording);
    if golden::report_of(&mut check)?.conversations() == 0 {
        fs::remove_dir_all(scratch)?;
        bail!("no host connected, so no trace was kept");
    }
    let printed = keep(binary, args, &recording, folder, "Recorded through wiregauge's proxy.")
        .with_context(|| format!("the session is in {}", recording.display()))?;
    fs::remove_dir_all(scratch)?;
    Ok(printed)
}
