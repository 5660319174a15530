//! `wiregauge check`: judges captures and serial logs.

use std::fs::File;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{panic, thread};

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::kept::Kept;
use super::output::conclude;
use super::reports::{PreparedReports, ReportArgs};
use super::settings::bench_of;
use super::traffic::{Traffic, TrafficArgs};
use crate::capture::{self, CaptureError, Cause, recording};
use crate::judge::{Judge, Judgement};
use crate::model::escape::printable;
use crate::model::event::EventSink;
use crate::outcome::{FileDigest, Judged, Mode, Outcome};
use crate::report::annotations::{Annotations, MARKED_FINDINGS};
use crate::report::destination::Destination;
use crate::screen::tell;
use crate::spec::Depth;

/// Smaller input is done before a progress bar could be read.
const PROGRESS_FROM: u64 = 50 << 20;
/// How many captures are judged before their results are merged, which bounds memory.
const BATCH: usize = 64;

/// Judge network captures and serial logs
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  wiregauge check session.pcapng --spec pcdmis --html report.html"
)]
pub struct Args {
    /// pcap or pcapng files, gzipped or not, serial logs, folders of them, or `-` for standard input
    #[arg(value_name = "CAPTURE", required = true)]
    captures: Vec<PathBuf>,

    #[command(flatten)]
    traffic: TrafficArgs,

    /// Whose findings decide the verdict. The other side's are notes
    #[arg(long, value_name = "SIDE", default_value = "device")]
    judge: Judged,

    /// Take the options that `keep` has stored beside the capture
    #[arg(long, conflicts_with = "judge")]
    kept: bool,

    /// Copy the capture, with each finding as a comment on its packet
    #[arg(long, value_name = "OUT.pcapng")]
    annotate: Option<PathBuf>,

    /// How many threads judge. Unless given, one for each core. The result is the same for any number
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,

    #[command(flatten)]
    reports: ReportArgs,
}

pub fn run(mut args: Args, command: Vec<String>) -> anyhow::Result<ExitCode> {
    args.traffic.settings.explained = args.reports.explain.take();
    if args.kept {
        let options = Kept::at(&args.captures[0]).apply(&mut args.traffic)?.options;
        args.reports.strict |= options.strict;
        args.judge = options.judge.unwrap_or_default();
    }
    args.traffic.settings.depth = Depth::Rules;
    let traffic = args.traffic.resolve()?;
    let captures = recording::group(list_files(&args.captures)?);
    let files = captures.concat();
    let reports = args.reports.prepare(&files)?;
    let annotated = args
        .annotate
        .as_deref()
        .map(|path| annotation_destination(path, &files, &reports))
        .transpose()?;

    let mut outcome = Outcome::new(Mode::Check, command);
    outcome.strict = args.reports.strict;
    outcome.judged = args.judge;
    outcome.bench = bench_of(&traffic.settings.profile);
    let mut checker = Checker { named: &args.captures, total: None, skipped: 0, outcome };
    let progress = progress_bar(&files);
    let cores = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let threads = args.threads.unwrap_or(cores);
    for batch in captures.chunks(BATCH) {
        let effort = Effort {
            is_for_reports: reports.wanted(),
            with_all_findings: annotated.is_some(),
            threads: NonZeroUsize::new(threads.get() / batch.len()).unwrap_or(NonZeroUsize::MIN),
        };
        let judge = |parts: &Vec<PathBuf>| judge_capture(parts, &traffic, effort, &progress);
        let results: Vec<_> = match batch.len().min(threads.get()) {
            1 => batch.iter().map(judge).collect(),
            at_once => {
                let pool = ThreadPoolBuilder::new().num_threads(at_once).build()?;
                pool.install(|| batch.par_iter().map(judge).collect())
            }
        };
        for (parts, result) in batch.iter().zip(results) {
            checker.add(&parts[0], result);
        }
    }
    progress.finish_and_clear();

    let mut outcome = checker.finish()?;
    let annotated =
        annotated.map(|destination| (destination, Annotations::split_off(&mut outcome)));
    let status = conclude(&mut outcome, &traffic.settings.profile.waivers, &reports)?;
    if let Some((destination, annotations)) = annotated {
        let comments = annotations.comments(&outcome);
        destination.write_with(|out| Ok(capture::annotate(&files[0], &comments, out)?))?;
    }
    // The process ends here, and freeing the specs would be a tenth of a short run.
    std::mem::forget(traffic);
    Ok(status)
}

/// Gathers the captures' results, in the order of the command line.
struct Checker<'a> {
    /// The paths as the user gave them. Other files were found in folders.
    named: &'a [PathBuf],
    total: Option<Judgement>,
    skipped: usize,
    outcome: Outcome,
}

impl Checker<'_> {
    fn add(&mut self, path: &Path, result: Result<(Judgement, Vec<FileDigest>), CaptureError>) {
        let is_named = self.named.iter().any(|named| named == path);
        match result {
            Err(error) if !is_named && matches!(error.cause(), Cause::Unrecognised) => {
                self.skipped += 1
            }
            Err(error) => self.outcome.errors.push(error.to_string()),
            Ok((mut judgement, digests)) => {
                if is_named && self.named.len() > 1 && judgement.conversations() == 0 {
                    let advice = "Name the protocol with --spec and the device's port with --port, or leave the file out.";
                    judgement.holes.add(
                        "a capture holds nothing to judge",
                        advice,
                        &printable(&path.display().to_string()),
                        None,
                    );
                }
                self.outcome.captures.extend(digests);
                match &mut self.total {
                    Some(total) => total.merge(judgement),
                    None => self.total = Some(judgement),
                }
            }
        }
    }

    fn finish(mut self) -> anyhow::Result<Outcome> {
        let Some(total) = self.total else {
            match &self.outcome.errors[..] {
                [] => bail!(
                    "{}: there is no capture or serial log in this folder",
                    self.named[0].display()
                ),
                errors => bail!("{}", errors.join("\n")),
            }
        };
        if self.skipped > 0 {
            tell(format_args!(
                "Files that are no captures or logs, and were left alone: {}",
                self.skipped
            ));
        }
        total.add_to(&mut self.outcome);
        Ok(self.outcome)
    }
}

/// What is done for a capture besides judging it, and with what.
#[derive(Clone, Copy)]
struct Effort {
    is_for_reports: bool,
    with_all_findings: bool,
    /// The capture's share of them.
    threads: NonZeroUsize,
}

fn judge_capture(
    parts: &[PathBuf],
    traffic: &Traffic,
    effort: Effort,
    progress: &ProgressBar,
) -> Result<(Judgement, Vec<FileDigest>), CaptureError> {
    let mut judge =
        Judge::new(&traffic.settings.specs, traffic.hints.clone(), &capture::name_of(&parts[0]));
    if effort.with_all_findings {
        judge = judge.keeping_findings(MARKED_FINDINGS);
    }
    if !effort.is_for_reports {
        judge = judge.without_plots();
    }
    let mut judge = judge.side_by_side(effort.threads);
    let read = |sink: &mut dyn EventSink| {
        capture::read(parts, &traffic.read, sink, &|bytes| progress.inc(bytes))
    };
    let digests = || parts.iter().map(|path| digest(path, effort.is_for_reports)).collect();
    if effort.threads == NonZeroUsize::MIN {
        read(&mut judge)?;
        return Ok((judge.finish(), digests()));
    }
    thread::scope(|scope| {
        let hasher = scope.spawn(digests);
        capture::read_ahead(&mut judge, read)?;
        Ok((judge.finish(), hasher.join().unwrap_or_else(|panic| panic::resume_unwind(panic))))
    })
}

/// Hashing takes a second pass over the file, so it is done only for a report.
pub fn digest(path: &Path, with_hash: bool) -> FileDigest {
    let hash = || {
        let (mut file, mut hasher, mut block) =
            (File::open(path).ok()?, Sha256::new(), vec![0; 1 << 16]);
        while let count @ 1.. = file.read(&mut block).ok()? {
            hasher.update(&block[..count]);
        }
        Some(hex::encode(hasher.finalize()))
    };
    FileDigest {
        path: capture::name_of(path),
        sha256: (with_hash && path.is_file()).then(hash).flatten(),
    }
}

/// Folders give their files, in the order of their names.
fn list_files(paths: &[PathBuf]) -> anyhow::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let is_visible = |entry: &walkdir::DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        for entry in
            walkdir::WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(is_visible)
        {
            let entry = entry.with_context(|| format!("cannot list {}", path.display()))?;
            files.extend(entry.path().is_file().then(|| entry.into_path()));
        }
    }
    Ok(files)
}

fn annotation_destination(
    path: &Path,
    files: &[PathBuf],
    reports: &PreparedReports,
) -> anyhow::Result<Destination> {
    if files.len() != 1 {
        bail!("--annotate takes one capture file, not {}", files.len());
    }
    if files[0].as_os_str() == "-" {
        bail!("--annotate reads the capture again, so it takes a file and not standard input");
    }
    reports.check_another(path, files)
}

fn progress_bar(files: &[PathBuf]) -> ProgressBar {
    let size: u64 =
        files.iter().filter_map(|file| file.metadata().ok()).map(|metadata| metadata.len()).sum();
    match ProgressStyle::with_template("{wide_bar} {bytes} of {total_bytes}, {eta} left") {
        Ok(style) if size >= PROGRESS_FROM => ProgressBar::new(size).with_style(style),
        _ => ProgressBar::hidden(),
    }
}
