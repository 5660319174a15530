//! `wiregauge record`: stands between a host and a device, and records what passes.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anstyle::AnsiColor;
use anyhow::{Context, bail};
use indicatif::ProgressBar;

use super::output::{print, say};
use super::settings::SettingsArgs;
use crate::judge::{Hints, Judge};
use crate::model::endpoint::Endpoint;
use crate::model::escape::printable;
use crate::model::event::{Event, EventSink, Notice, RecordingInfo};
use crate::monitor::{Sighting, Tally};
use crate::net::shutdown_signal;
use crate::record::{Proxy, Settings, StatusPort, Summary, Trouble};
use crate::report::terminal::write_finding;
use crate::spec::Spec;

const SMALLEST_PART: u64 = 1000;
/// Each requirement's first findings are shown. After them, only one in each quiet time.
const SHOWN_AT_ONCE: u64 = 3;
const QUIET_TIME: Duration = Duration::from_secs(10);
/// How long the file is still given to complete after a second signal.
const GRACE: Duration = Duration::from_secs(2);

/// Record the traffic between a host and a device, as a proxy between them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wiregauge record pcdmis --listen COM5 --target COM2 -o cmm.pcapng
  wiregauge record baam --listen :8733 --target printer -o job.pcapng --note \"stops at layer 12\"")]
pub struct Args {
    /// A built-in spec's name or a spec file
    spec: String,

    /// Where the host software connects. Other computers need an address such as 0.0.0.0:PORT
    #[arg(long, value_name = "URL")]
    listen: Endpoint,

    /// The device, unless the profile names it
    #[arg(long, value_name = "URL")]
    target: Option<Endpoint>,

    /// The pcapng file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,

    /// Text to keep in the file, such as the machine and the symptom
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,

    /// Start a new file at this size, such as 500MB. `check` reads the files as one
    #[arg(long, value_name = "SIZE", value_parser = parse_part_size)]
    rotate: Option<u64>,

    #[command(flatten)]
    settings: SettingsArgs,
}

fn parse_part_size(text: &str) -> Result<u64, String> {
    match parse_size::parse_size(text) {
        Ok(size @ SMALLEST_PART..) => Ok(size),
        Ok(size) => Err(format!("{size} bytes is too small; write a size such as 100k or 500MB")),
        Err(_) => Err("this is not a size, such as 100k or 500MB".into()),
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let resolved = args.settings.resolve(Some(&args.spec))?;
    let spec = resolved.specs.first().context("there is no such spec")?;
    let target = args.target.or(resolved.profile.target);
    let target = target.context("name the device with --target, or in a profile")?;
    let target = spec.endpoint(&target).map_err(anyhow::Error::msg)?;
    let simulator = super::stand_in::stand_in_at(&target, spec.port).is_some();
    let settings = Settings {
        listen: spec.endpoint(&args.listen).map_err(anyhow::Error::msg)?,
        target,
        default_port: spec.port,
        status: spec.datagrams.map(|udp| StatusPort { fixed: udp.port, offset: udp.port_offset }),
        output: args.output,
        force: args.force,
        rotate: args.rotate,
        info: RecordingInfo {
            spec: spec.name.clone(),
            tool_version: env!("CARGO_PKG_VERSION").into(),
            note: args.note,
            simulator,
            ..RecordingInfo::default()
        },
    };
    // With one thread, forwarding a message never has to wake another.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(record(spec, settings));
    runtime.shutdown_background();
    result.map(|()| ExitCode::SUCCESS)
}

async fn record(spec: &Arc<Spec>, settings: Settings) -> anyhow::Result<()> {
    let (mut first_signal, mut every_signal) = (shutdown_signal()?, shutdown_signal()?);
    let (target, file) = (settings.target.clone(), settings.output.display().to_string());
    let proxy = Proxy::bind(settings).await?;
    say(&format!(
        "listening on {}",
        proxy.endpoint().or_path(target.path().or(spec.path.as_deref()))
    ));
    say(&format!("Forwarding to {target} and recording to {file}. Stop with Ctrl-C."));
    if let Some((ours, clients)) = proxy.status_ports() {
        say(&format!("Status that arrives at UDP port {ours} goes on to the client's {clients}."));
    }
    spec.proxy_notice.iter().for_each(|notice| say(notice.trim_end()));

    let screen = Arc::new(Screen::new());
    let watcher = Box::new(Watcher::new(spec, &file, Arc::clone(&screen)));
    let alarmed = Arc::clone(&screen);
    let impatience = async {
        every_signal.wait().await;
        every_signal.wait().await;
        tokio::time::sleep(GRACE).await;
    };
    let summary = tokio::select! {
        summary = proxy.run(watcher, move |trouble| alarmed.warn(&trouble), first_signal.wait()) => summary,
        () = impatience => bail!("stopped without waiting; {file} may lack its last messages"),
    };
    screen.bar.finish_and_clear();
    conclude(&summary?, &screen, &file);
    Ok(())
}

fn conclude(summary: &Summary, screen: &Screen, file: &str) {
    let later = summary.files.get(1..).and_then(<[_]>::last).map(|last| last.display());
    let files = later.map_or(file.to_owned(), |last| format!("{file} to {last}"));
    say(&format!("Recorded {files} ({}).", screen.counts()));
    if summary.overflowed {
        screen.warn(&Trouble::DiskBehind);
    }
    if screen.messages.load(Relaxed) == 0 {
        say(
            "No message of this protocol passed. If there was no traffic at all, set the host software to the proxy's address.",
        );
    } else {
        say("`wiregauge check` gives its verdict.");
    }
}

/// The live count, which on a terminal stays below whatever else is printed.
struct Screen {
    bar: ProgressBar,
    messages: AtomicU64,
    findings: AtomicU64,
}

impl Screen {
    fn new() -> Screen {
        Screen { bar: ProgressBar::new_spinner(), messages: 0.into(), findings: 0.into() }
    }

    fn counts(&self) -> String {
        let (messages, findings) = (self.messages.load(Relaxed), self.findings.load(Relaxed));
        format!("messages: {messages}, findings: {findings}")
    }

    fn warn(&self, trouble: &dyn Display) {
        let (style, text) = (AnsiColor::Red.on_default().bold(), printable(&trouble.to_string()));
        let _ =
            self.bar.suspend(|| writeln!(anstream::stderr(), "{style}warning: {text}{style:#}"));
    }
}

/// Judges the traffic, and shows what it finds.
struct Watcher {
    judge: Judge,
    screen: Arc<Screen>,
    /// By requirement: how many findings were shown, and when the last was.
    shown: Vec<(u64, Instant)>,
    /// The latest count that was printed as a line of its own, and when.
    logged: (String, Option<Instant>),
    /// The other protocols that have been warned of.
    named: BTreeSet<String>,
}

impl Watcher {
    fn new(spec: &Arc<Spec>, file: &str, screen: Arc<Screen>) -> Watcher {
        Watcher {
            judge: Judge::new(std::slice::from_ref(spec), Hints::default(), file).observing(),
            shown: vec![(0, Instant::now()); spec.requirements.len()],
            logged: (screen.counts(), None),
            named: BTreeSet::new(),
            screen,
        }
    }

    fn show_sightings(&mut self) {
        for observed in self.judge.take_observed() {
            let Sighting::Finding { requirement, finding } = observed.sighting else {
                self.screen.messages.fetch_add(1, Relaxed);
                continue;
            };
            self.screen.findings.fetch_add(1, Relaxed);
            let (count, latest) = &mut self.shown[requirement.0];
            if *count < SHOWN_AT_ONCE || latest.elapsed() >= QUIET_TIME {
                (*count, *latest) = (*count + 1, Instant::now());
                let requirement = Tally::unexercised(&observed.spec.requirements[requirement.0]);
                let _ = self
                    .screen
                    .bar
                    .suspend(|| print(|out| write_finding(&requirement, &finding, out)));
            }
        }
    }

    fn show_other_protocols(&mut self) {
        for name in self.judge.other_protocols().keys() {
            if self.named.insert(name.clone()) {
                self.screen.warn(&format!(
                    "this traffic is {name}, which is not the spec that you named. \
                     It is recorded all the same; check the file with --spec {name}"
                ));
            }
        }
    }

    fn show_counts(&mut self) {
        let (counts, (logged, when)) = (self.screen.counts(), &self.logged);
        if !self.screen.bar.is_hidden() {
            self.screen.bar.set_message(counts);
            self.screen.bar.tick();
        } else if counts != *logged && when.is_none_or(|when| when.elapsed() >= QUIET_TIME) {
            say(&counts);
            self.logged = (counts, Some(Instant::now()));
        }
    }
}

impl EventSink for Watcher {
    fn event(&mut self, event: &Event<'_>) {
        self.judge.event(event);
        self.show_sightings();
        self.show_other_protocols();
    }

    fn notice(&mut self, notice: &Notice) {
        self.judge.notice(notice);
        self.show_sightings();
        if let Notice::Tick(_) = notice {
            self.show_other_protocols();
            self.show_counts();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_type_them() {
        let sizes = ["500MB", "100k", "1.5 GiB"].map(parse_part_size);
        assert_eq!(sizes, [Ok(500_000_000), Ok(100_000), Ok(3 << 29)]);
        assert!(parse_part_size("500").unwrap_err().contains("too small"));
        assert!(parse_part_size("big").unwrap_err().contains("not a size"));
    }
}
