//! `wiregauge extract`: copies the conversations that wiregauge judges out of a capture.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, anyhow, bail, ensure};

use super::extent::ExtentArgs;
use super::output::print;
use super::traffic::{Traffic, TrafficArgs};
use crate::capture::{self, CaptureError, Cause, recording};
use crate::extract::{NOTHING_TO_JUDGE, Source, Wishes, extract, write_ends, write_extracted};
use crate::judge::Judge;
use crate::model::event::{Event, EventSink, Notice, Transport};
use crate::report::destination::Destination;

/// Copy a capture, or a part of it, without its other traffic, and list what remains
///
/// With no option, the packets of the judged conversations are copied as they are. A part, a
/// redacted copy and the copy of a rotated recording are written anew, as one recording. A part
/// holds whole exchanges, after the setup that they need, such as units and handles.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wiregauge extract plant.pcapng --spec isg -o cnc.pcapng
  wiregauge extract field.pcapng --frames 120-180 --redact -o fault.pcapng")]
pub struct Args {
    /// A pcap or pcapng file, a serial log, or parts of one rotated recording
    #[arg(value_name = "CAPTURE", required = true)]
    captures: Vec<PathBuf>,

    /// The file to write. It must not exist
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    #[command(flatten)]
    extent: ExtentArgs,

    /// Replace addresses, host names, the note and the fields that the spec calls private
    #[arg(long)]
    redact: bool,

    #[command(flatten)]
    traffic: TrafficArgs,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let wishes = Wishes { extent: args.extent.extent(), redact: args.redact };
    copy(args.captures, &args.traffic.resolve()?, wishes, &args.output)?;
    Ok(ExitCode::SUCCESS)
}

/// Writes the copy, and prints what it holds.
pub fn copy(
    captures: Vec<PathBuf>,
    traffic: &Traffic,
    wishes: Wishes,
    output: &Path,
) -> anyhow::Result<()> {
    ensure!(!output.is_file(), "{} exists already; choose another name", output.display());
    let destination = Destination::check(output, &[])?;
    let Ok([parts]) = <[_; 1]>::try_from(recording::group(captures)) else {
        bail!("these files are not the parts of one recording; extract them one at a time");
    };
    let name = capture::name_of(&parts[0]);
    let is_stream =
        |path: &PathBuf| path == "-" || path.exists() && !path.is_file() && !path.is_dir();
    ensure!(!parts.iter().any(is_stream), "{name}: it is read twice, so save it as a file first");

    if parts.len() == 1 && wishes.extent.is_whole() && !wishes.redact {
        copy_packets(&parts[0], traffic, &destination)?;
    } else {
        let source = Source::new(
            parts,
            traffic.settings.specs.clone(),
            traffic.hints.clone(),
            traffic.read.clone(),
        )?;
        let folder = tempfile::tempdir().context("cannot create a temporary folder")?;
        let copy = folder.path().join("copy.pcapng");
        let extracted =
            extract(&source, wishes, &copy).map_err(|error| match error.downcast() {
                Ok::<CaptureError, _>(error) => anyhow!(error),
                Err(error) => anyhow!("{name}: {error}"),
            })?;
        destination.write_with(|out| copy_file(&copy, out))?;
        print(|out| write_extracted(&extracted, out))?;
    }
    Ok(())
}

fn copy_file(path: &Path, out: &mut File) -> anyhow::Result<()> {
    let mut file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
    io::copy(&mut file, out)?;
    Ok(())
}

fn copy_packets(input: &Path, traffic: &Traffic, destination: &Destination) -> anyhow::Result<()> {
    let name = capture::name_of(input);
    let judge =
        Judge::new(&traffic.settings.specs, traffic.hints.clone(), &name).keeping_transports();
    let mut survey = Survey { judge, is_recording: false };
    capture::read(&[input.to_owned()], &traffic.read, &mut survey, &|_| {})?;
    let kept: HashSet<Transport> = survey.judge.take_transports().into_iter().collect();
    ensure!(!kept.is_empty(), "{name}: {NOTHING_TO_JUDGE}");

    let mut is_whole = survey.is_recording;
    destination.write_with(|out| {
        if !is_whole {
            match capture::extract(input, &|transport| kept.contains(transport), &mut *out) {
                Err(error) if matches!(error.cause(), Cause::NotCopyable) => is_whole = true,
                result => return Ok(result?),
            }
        }
        copy_file(input, out)
    })?;

    let others = survey.judge.finish().other_conversations();
    let fate = if is_whole { "kept, since the file is copied as it is" } else { "left out" };
    print(|out| {
        write_ends(&kept, out)?;
        match others {
            0 => Ok(()),
            _ => writeln!(out, "other conversations, {fate}: {others}"),
        }
    })?;
    Ok(())
}

struct Survey {
    judge: Judge,
    /// A recording holds one protocol, and marks between its packets that a copy must keep.
    is_recording: bool,
}

impl EventSink for Survey {
    fn event(&mut self, event: &Event<'_>) {
        self.judge.event(event);
    }

    fn notice(&mut self, notice: &Notice) {
        self.is_recording |= matches!(notice, Notice::Recording(_));
        self.judge.notice(notice);
    }
}
