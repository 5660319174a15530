//! `wiregauge show`: prints a capture's messages, or writes them as a page to browse.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};
use tempfile::NamedTempFile;

use super::extent::ExtentArgs;
use super::traffic::{Traffic, TrafficArgs};
use crate::capture::{self, CaptureError, recording};
use crate::judge::{Judge, Judgement};
use crate::model::escape::printable;
use crate::outcome::{Judged, Mode, Outcome};
use crate::report::annotations::MARKED_FINDINGS;
use crate::report::destination::Destination;
use crate::report::transcript::{Count, Filter, Format, Reader, Sieve, Transcript};
use crate::report::viewer::{Builder, Limits, Survey};
use crate::screen::tell;

const OUTPUT_BUFFER: usize = 256 << 10;

/// Print a capture's messages, decoded, or write them as a page to browse
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  wiregauge show session.pcapng --html session.html
  wiregauge show session.pcapng --findings
  wiregauge show session.pcapng --message move --where \"z < 10\"")]
pub struct Args {
    /// A pcap or pcapng file, a serial log, or `-` for standard input
    capture: PathBuf,

    #[command(flatten)]
    traffic: TrafficArgs,

    /// Take the options that `keep` has stored beside the capture
    #[arg(long)]
    kept: bool,

    /// Print each message as one line of JSON, with all its fields
    #[arg(long)]
    json: bool,

    /// Write the conversation as one page to browse, which works offline
    #[arg(long, value_name = "FILE", conflicts_with = "json")]
    html: Option<PathBuf>,

    #[command(flatten)]
    filter: FilterArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Filters (a message must pass all)", about = None, long_about = None)]
struct FilterArgs {
    #[command(flatten)]
    extent: ExtentArgs,

    /// Only messages of this name, the spec's or the vendor's. It may be given several times
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    message: Vec<String>,

    /// Only messages for which this holds, such as `x > 100` or `request.id == 3`
    #[arg(long = "where", value_name = "CONDITION", allow_hyphen_values = true)]
    condition: Option<String>,

    /// Only the findings, each with the four messages before and after it
    #[arg(long)]
    findings: bool,

    /// Whose findings are marked
    #[arg(long, value_name = "SIDE", default_value = "both")]
    judge: Judged,
}

impl FilterArgs {
    fn resolve(&self, traffic: &Traffic) -> anyhow::Result<Filter> {
        let mut filter = Filter::new(self.extent.extent(), self.judge);
        filter.only_near_findings = self.findings;
        filter.keep_named(&traffic.settings.specs, &self.message)?;
        if let Some(condition) = &self.condition {
            filter.keep_where(&traffic.settings.specs, condition)?;
        }
        Ok(filter)
    }
}

pub fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    if args.kept {
        super::kept::Kept::at(&args.capture).apply(&mut args.traffic)?;
    }
    let traffic = args.traffic.resolve()?;
    let mut source = Source {
        filter: args.filter.resolve(&traffic)?,
        name: capture::name_of(&args.capture),
        parts: recording::group(vec![args.capture]).concat(),
        traffic,
    };
    match args.html {
        Some(path) => write_page(&mut source, &path)?,
        None => print_lines(&source, if args.json { Format::Json } else { Format::Text })?,
    }
    Ok(ExitCode::SUCCESS)
}

struct Source {
    name: String,
    parts: Vec<PathBuf>,
    traffic: Traffic,
    filter: Filter,
}

impl Source {
    fn judge(&self) -> Judge {
        Judge::new(&self.traffic.settings.specs, self.traffic.hints.clone(), &self.name)
    }

    /// What came before an error has still been read.
    fn sift<R: Reader>(&self, judge: Judge, reader: R) -> (R, Judgement, Result<(), CaptureError>) {
        let mut sieve = Sieve::new(judge, self.filter.clone(), reader);
        let result = capture::read_ahead(&mut sieve, |sink| {
            capture::read(&self.parts, &self.traffic.read, sink, &|_| {})
        });
        let (reader, judgement) = sieve.finish();
        (reader, judgement, result)
    }

    /// Saves standard input or a pipe, so that it can be read twice. The copy lasts as long as the result.
    fn make_repeatable(&mut self) -> anyhow::Result<Option<NamedTempFile>> {
        let path = &self.parts[0];
        let mut input: Box<dyn Read> = if path.as_os_str() == "-" {
            Box::new(io::stdin())
        } else if path.exists() && !path.is_file() && !path.is_dir() {
            Box::new(File::open(path)?)
        } else {
            return Ok(None);
        };
        let mut copy = NamedTempFile::with_prefix("wiregauge-input-")?;
        io::copy(&mut input, &mut copy)?;
        self.parts = vec![copy.path().to_owned()];
        Ok(Some(copy))
    }
}

fn print_lines(source: &Source, format: Format) -> anyhow::Result<()> {
    // A transcript has no colours, and the stream that would strip them is slow.
    let mut out = BufWriter::with_capacity(OUTPUT_BUFFER, io::stdout().lock());
    // A filter may want any of the findings, so then none is passed over.
    let marked = if source.filter.is_open() { MARKED_FINDINGS as u64 } else { u64::MAX };
    let judge = source.judge().sighting_findings(marked);
    let (transcript, judgement, read) = source.sift(judge, Transcript::new(format, &mut out));
    let count = match transcript.finish().and_then(|count| out.flush().map(|()| count)) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(()),
        result => result?,
    };
    let outcome = outcome_of(judgement);
    for hole in &outcome.holes {
        tell(format_args!("incomplete: {}", hole.what));
    }
    for (spec, requirement) in outcome.requirements() {
        if requirement.failed > marked && source.filter.judged.includes(requirement.side) {
            tell(format_args!(
                "Only the first {marked} of {} findings of {}/{} are marked; --findings shows all.",
                requirement.failed, spec.name, requirement.id
            ));
        }
    }
    read?;
    if count.shown == 0 && !source.filter.is_open() {
        tell(format_args!("Nothing to show: {}.", why_nothing(count, &source.filter)));
    }
    Ok(())
}

fn write_page(source: &mut Source, path: &Path) -> anyhow::Result<()> {
    let destination = Destination::check(path, &source.parts)?;
    let _copy = source.make_repeatable().with_context(|| format!("cannot read {}", source.name))?;
    let (survey, judgement, read) = source.sift(source.judge(), Survey::default());
    read?;
    let count = survey.count();
    if count.shown == 0 {
        bail!("{} was not written: {}", path.display(), why_nothing(count, &source.filter));
    }
    let outcome = outcome_of(judgement);
    destination.write_with(|file| {
        let builder = Builder::new(survey.select(Limits::OF_A_PAGE), BufWriter::new(file))?;
        let (builder, _, read) = source.sift(source.judge().tracing(), builder);
        read?;
        for notice in builder.finish(&source.name, &outcome)? {
            tell(notice);
        }
        Ok(())
    })?;
    tell(format_args!("Wrote {}. Open it in a browser.", printable(&path.display().to_string())));
    Ok(())
}

fn outcome_of(judgement: Judgement) -> Outcome {
    let mut outcome = Outcome::new(Mode::Check, Vec::new());
    judgement.add_to(&mut outcome);
    outcome
}

fn why_nothing(count: Count, filter: &Filter) -> String {
    if count.read == 0 {
        "no message was recognised; name the protocol with --spec, and the port with --port".into()
    } else if filter.extent.is_timed() && count.timed == 0 {
        "this source records no times; use --frames, not --since or --until".into()
    } else if filter.only_near_findings && filter.extent.is_whole() && !filter.looks_at_content() {
        format!("there are no findings in these {} messages", count.read)
    } else {
        format!("none of the {} messages passes the filters", count.read)
    }
}
