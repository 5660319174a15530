//! Runs the cargo-fuzz targets in `fuzz/`, from seeds that it makes of the traces and specs.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::bench::packets;
use crate::tools;

/// In the order of the built-in specs, which a conversation's first byte picks from.
const SPECS: [&str; 4] = ["baam", "isg", "mpiec", "pcdmis"];
const STEP: u8 = 0xfe;
const SEED_SIZE: usize = 3000;

/// Fuzz the parsers. What crashes is kept in fuzz/artifacts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask fuzz conversation --for 10min")]
pub struct Args {
    /// Unless given, each in turn
    target: Option<Target>,

    /// How long each target runs, such as 90s or 10min
    #[arg(long = "for", value_name = "DURATION", default_value = "3min")]
    duration: jiff::SignedDuration,
}

#[derive(Clone, Copy, ValueEnum)]
#[value(rename_all = "snake_case")]
enum Target {
    /// TCP segments in any order, with any numbers and flags
    Reassembly,
    /// Capture files, from their first byte to the verdict
    Capture,
    /// The framings, codecs and rules of the four specs
    Conversation,
    /// Serial logs
    SerialLog,
    /// Captures of USB serial adapters
    Usb,
    /// The spec compiler, and the engine on what it accepts
    Spec,
}

pub fn run(args: Args) -> Result<()> {
    if tools::run(Command::new("cargo").args(["fuzz", "--version"])).is_err() {
        eprintln!("installing cargo-fuzz");
        tools::run(Command::new("cargo").args(["install", "cargo-fuzz"]))?;
    }
    for target in args.target.map_or(Target::value_variants().to_vec(), |only| vec![only]) {
        let name = target.to_possible_value().context("a hidden target")?.get_name().to_owned();
        let corpus = tools::root().join("fuzz/corpus").join(&name);
        fs::create_dir_all(&corpus)?;
        for (index, seed) in seeds(target, &name)?.iter().enumerate() {
            fs::write(corpus.join(format!("seed-{index}")), seed)?;
        }
        // With no `unsafe` a sanitizer would find little, and it needs a nightly compiler.
        let mut fuzz = Command::new("cargo");
        fuzz.args([
            "fuzz",
            "run",
            "--sanitizer",
            "none",
            "--debug-assertions",
            "--codegen-units",
            "16",
            &name,
        ]);
        fuzz.args([
            "--",
            "-timeout=10",
            &format!("-max_total_time={}", args.duration.as_secs().max(1)),
        ]);
        ensure!(fuzz.current_dir(tools::root()).status()?.success(), "fuzzing {name} failed");
    }
    Ok(())
}

fn seeds(target: Target, name: &str) -> Result<Vec<Vec<u8>>> {
    let mut seeds = Vec::new();
    for (index, spec) in (0..).zip(SPECS) {
        let trace = tools::root().join("traces").join(spec).join("good.pcap");
        let scripts = scripts(&packets::read(&trace)?);
        match target {
            Target::Reassembly | Target::SerialLog | Target::Usb => {}
            Target::Capture => seeds.push(fs::read(trace)?.into_iter().take(SEED_SIZE).collect()),
            Target::Conversation => {
                seeds.extend(scripts.iter().map(|it| [&[index], &it[..]].concat()))
            }
            Target::Spec => {
                // The released specs are whole in one file.
                let text =
                    fs::read(tools::root().join(format!("tests/data/released/{spec}.yaml")))?;
                seeds.push([text, scripts.into_iter().next().unwrap_or_default()].concat());
            }
        }
    }
    let kept = tools::root().join("fuzz/seeds").join(name);
    for file in fs::read_dir(kept).into_iter().flatten() {
        seeds.push(fs::read(file?.path())?);
    }
    Ok(seeds)
}

/// The traffic as steps of `wiregauge::fuzzing::conversation`, in pieces of a handy size.
fn scripts(packets: &[packets::Packet]) -> Vec<Vec<u8>> {
    let (mut scripts, mut script) = (Vec::new(), Vec::new());
    for packet in packets.iter().filter(|packet| !packet.payload().is_empty()) {
        if packet.from_host && script.len() > SEED_SIZE / 3 || script.len() > SEED_SIZE {
            scripts.push(std::mem::take(&mut script));
        }
        let letter = match (&packet.tcp, packet.from_host) {
            (None, _) => b'u',
            (Some(_), true) => b's',
            (Some(_), false) => b'S',
        };
        script.extend([STEP, letter].iter().chain(packet.payload()));
    }
    scripts.push(script);
    scripts
}
