//! `wiregauge show`: prints a capture's messages, or writes them as a page to browse.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use super::extent::ExtentArgs;
use super::traffic::{Traffic, TrafficArgs};
use crate::capture::{self, recording};
use crate::judge::Judge;
use crate::report::transcript::{Count, Filter, Format, Sieve, Transcript};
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

    /// Print each message as one line of JSON, with all its fields
    #[arg(long)]
    json: bool,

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
}

impl FilterArgs {
    fn resolve(&self, traffic: &Traffic) -> anyhow::Result<Filter> {
        let mut filter = Filter::new(self.extent.extent());
        filter.only_near_findings = self.findings;
        filter.keep_named(&traffic.settings.specs, &self.message)?;
        if let Some(condition) = &self.condition {
            filter.keep_where(&traffic.settings.specs, condition)?;
        }
        Ok(filter)
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let traffic = args.traffic.resolve()?;
    let filter = args.filter.resolve(&traffic)?;
    let name = capture::name_of(&args.capture);
    let parts = recording::group(vec![args.capture]).concat();

    // A transcript has no colours, and the stream that would strip them is slow.
    let mut out = BufWriter::with_capacity(OUTPUT_BUFFER, io::stdout().lock());
    let format = if args.json { Format::Json } else { Format::Text };
    let judge = Judge::new(&traffic.settings.specs, traffic.hints.clone(), &name);
    let mut sieve = Sieve::new(judge, filter.clone(), Transcript::new(format, &mut out));
    let read =
        capture::read_ahead(&mut sieve, |sink| capture::read(&parts, &traffic.read, sink, &|_| {}));
    let (transcript, judgement) = sieve.finish();
    let count = match transcript.finish().and_then(|count| out.flush().map(|()| count)) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(ExitCode::SUCCESS),
        result => result?,
    };
    for hole in &judgement.holes.0 {
        tell(format_args!("incomplete: {}", hole.what));
    }
    read?;
    explain_silence(count, &filter);
    Ok(ExitCode::SUCCESS)
}

fn explain_silence(count: Count, filter: &Filter) {
    if count.shown > 0 || filter.is_open() {
        return;
    }
    if count.read == 0 {
        tell("No message was recognised. Name the protocol with --spec, and the port with --port.");
    } else if filter.extent.is_timed() && count.timed == 0 {
        tell("This source records no times, so --since and --until leave nothing. Use --frames.");
    } else if filter.only_near_findings && filter.extent.is_whole() && !filter.looks_at_content() {
        tell(format_args!("There are no findings in these {} messages.", count.read));
    } else {
        tell(format_args!("None of the {} messages passes the filters.", count.read));
    }
}
