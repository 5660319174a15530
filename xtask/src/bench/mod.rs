//! Benchmarks: each figure beside its peer's from the same run.

mod checking;
mod live;
pub mod packets;
mod playing;
mod showing;

use std::fmt::Display;
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::tools;

/// Measure speed, memory and clocks against their targets (Linux)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask bench speed startup")]
pub struct Args {
    /// The rows to run. Unless given, all
    rows: Vec<Row>,

    /// Measure this binary instead of a new release build
    #[arg(long, value_name = "PATH")]
    binary: Option<PathBuf>,

    /// Only this protocol's captures
    #[arg(long, value_name = "NAME", value_parser = checking::PROTOCOLS.map(|(name, _)| name))]
    protocol: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Row {
    /// `check` on 50 MB, against tshark
    Speed,
    /// `show` and `show --json` on 50 MB, against tshark
    Show,
    /// `check` with HTML, JSON and annotations, against `check` alone
    Reports,
    /// Opening and scrolling the viewer's page of 200,000 messages
    Viewer,
    /// Time and memory at 500 MB, in three shapes
    Scale,
    /// `replay` and `serve` of five million messages
    Replay,
    /// Memory on a capture of large requests that get no reply
    Pending,
    /// `check` on a folder, against one file at a time
    Folder,
    /// Start to verdict on a small capture
    Startup,
    /// A round trip through `record`, against socat
    Proxy,
    /// The reply times of `test` and `record`, against tcpdump's (takes root)
    Stamps,
    /// A minute of status at 1 kHz through `record`
    Status,
}

struct Bench {
    binary: PathBuf,
    /// Inputs and outputs.
    folder: PathBuf,
    protocol: Option<String>,
    misses: usize,
}

impl Bench {
    fn wiregauge(&self, subcommand: &str) -> Command {
        let mut command = Command::new(&self.binary);
        command.arg(subcommand);
        command
    }

    fn report(&mut self, holds: bool, what: impl Display, figures: impl Display) {
        self.misses += usize::from(!holds);
        println!("{:4} {:38} {figures}", if holds { "ok" } else { "MISS" }, what.to_string());
    }
}

pub fn run(args: Args) -> Result<()> {
    tools::apt_install(&["tshark", "tcpdump", "socat", "time"])?;
    let binary =
        args.binary.map_or_else(tools::release_build, |path| tools::wiregauge(Some(path)))?;
    let folder = tools::target_dir().join("bench");
    fs::create_dir_all(&folder)?;
    let mut bench = Bench { binary, folder, protocol: args.protocol, misses: 0 };
    println!("{}", machine());
    for row in if args.rows.is_empty() { Row::value_variants() } else { &args.rows } {
        match row {
            Row::Speed => bench.speed(),
            Row::Show => bench.show(),
            Row::Reports => bench.reports(),
            Row::Viewer => bench.viewer(),
            Row::Scale => bench.scale(),
            Row::Replay => bench.long_replay(),
            Row::Pending => bench.pending(),
            Row::Folder => bench.many_files(),
            Row::Startup => bench.startup(),
            Row::Proxy => bench.proxy(),
            Row::Stamps => bench.stamps(),
            Row::Status => bench.status(),
        }?;
    }
    ensure!(bench.misses == 0, "figures that miss their targets: {}", bench.misses);
    Ok(())
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn machine() -> String {
    let [cpu, load] =
        ["/proc/cpuinfo", "/proc/loadavg"].map(|path| fs::read_to_string(path).unwrap_or_default());
    let model = cpu.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let (model, load) = (model.map_or("unknown", |it| it.1), load.split(' ').next().unwrap_or("?"));
    format!("{} cores of {model}, load {load}", cores())
}

fn median(mut samples: Vec<Duration>) -> Duration {
    samples.sort_unstable();
    samples.get(samples.len() / 2).copied().unwrap_or(Duration::MAX)
}
