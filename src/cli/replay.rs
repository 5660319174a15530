//! `wiregauge replay`: plays a capture's host against a device.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};

use super::check::digest;
use super::dry_run;
use super::kept::Kept;
use super::live::{LiveArgs, announce};
use super::output::conclude;
use super::reports::ReportArgs;
use super::settings::bench_of;
use super::traffic::TrafficArgs;
use crate::live::{Ending, LiveRun};
use crate::model::escape::printable;
use crate::outcome::{Mode, Outcome, ScenarioStatus};
use crate::replay::{Accepted, Replay, Speed, Survey, Trace};
use crate::report::words::counted;
use crate::screen::tell;

/// Be the recorded host, and compare a device's replies with the recorded ones
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  wiregauge replay job.pcapng --target cmm-3 --allow write,motion"
)]
pub struct Args {
    /// Any capture or serial log that `check` reads
    trace: PathBuf,

    #[command(flatten)]
    live: LiveArgs,

    #[command(flatten)]
    manner: ReplayArgs,

    #[command(flatten)]
    traffic: TrafficArgs,

    /// Read the trace with the options that `keep` has stored beside it
    #[arg(long)]
    kept: bool,

    #[command(flatten)]
    reports: ReportArgs,
}

/// How traces are replayed, by `replay` and by `test`.
#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ReplayArgs {
    /// Divide a trace's pauses by this. `max` leaves them out. The time before an abort is always kept
    #[arg(long, value_name = "FACTOR", default_value = "1")]
    speed: Speed,

    /// Declare the differences that this run finds intended, in a file beside the trace
    #[arg(long, value_name = "REASON", value_parser = parse_reason)]
    accept: Option<String>,
}

fn parse_reason(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("say why the change is intended") } else { Ok(text.to_owned()) }
}

/// A trace that has been read through once, and may be sent.
pub struct Replayable {
    pub trace: Trace,
    pub survey: Survey,
    pub accepted: Accepted,
    /// It was kept for a broken `should` too.
    pub is_strict: bool,
}

impl Replayable {
    pub fn new(trace: Trace, path: &Path) -> anyhow::Result<Replayable> {
        let (survey, accepted) = (Survey::of(&trace)?, Accepted::beside(path)?);
        Ok(Replayable { trace, survey, accepted, is_strict: false })
    }

    pub fn play(&self, run: &mut LiveRun, manner: &ReplayArgs, outcome: &mut Outcome) -> Ending {
        let Replayable { trace, survey, accepted, .. } = self;
        let mut replay =
            Replay::new(trace, survey, manner.speed, accepted, manner.accept.as_deref());
        if self.is_strict {
            replay = replay.strictly();
        }
        run.use_spec(&survey.spec);
        let mut ending = run.run(&mut replay);
        for what in &ending.not_restored {
            tell(format_args!("Left as the recording set it: {}.", printable(what)));
        }
        match replay.conclude(&ending, outcome) {
            Ok(new) if new.is_empty() => {}
            Ok(new) => {
                let (count, file) = (counted(new.len(), "difference"), accepted.path().display());
                tell(format_args!("Accepted {count}, in {}.", printable(&file.to_string())));
            }
            Err(error) => outcome.errors.push(printable(&format!("{error:#}"))),
        }
        let has_warnings = outcome.replays.last().is_some_and(|replay| !replay.warnings.is_empty());
        if outcome.strict && has_warnings && ending.status == ScenarioStatus::Passed {
            ending.status = ScenarioStatus::Failed;
            ending.reason = Some("a reply has changed in format or wording".to_owned());
        }
        ending
    }
}

pub fn run(mut args: Args, command: Vec<String>) -> anyhow::Result<ExitCode> {
    args.traffic.settings.explained = args.reports.explain.take();
    let own_target = args.traffic.settings.profile()?.target;
    if args.kept {
        args.reports.strict |= Kept::at(&args.trace).apply(&mut args.traffic)?.options.strict;
    }
    let traffic = args.traffic.resolve()?;
    let profile = &traffic.settings.profile;
    // A profile that was stored with the trace names the machine that it was recorded on.
    let endpoint = args.live.target.clone().or(own_target);
    ensure!(
        endpoint.is_some() || args.live.dry_run,
        "name the device with --target, or in a profile"
    );
    ensure!(
        args.manner.accept.is_none() || args.trace.is_file(),
        "--accept needs a trace that is a file"
    );

    let replayable = Replayable::new(traffic.trace(&args.trace)?, &args.trace)?;
    let (survey, unsent) =
        (&replayable.survey, || format!("nothing of {} was sent", replayable.trace.name));
    if args.live.dry_run {
        dry_run::print_replay(&replayable)?;
    }
    survey.check_fit_to_send().with_context(unsent)?;
    let (Some(endpoint), false) = (endpoint, args.live.dry_run) else {
        return Ok(ExitCode::SUCCESS);
    };
    survey.check_allowed(args.live.allowed()).with_context(unsent)?;
    let inputs: Vec<PathBuf> =
        [Some(&args.trace), args.live.record.as_ref()].into_iter().flatten().cloned().collect();
    let reports = args.reports.prepare(&inputs)?;

    let mut outcome = Outcome::new(Mode::Replay, command);
    outcome.strict = args.reports.strict;
    outcome.bench = bench_of(profile);
    outcome.captures.push(digest(&args.trace, reports.wanted()));
    let target = args.live.target(survey.spec.clone(), endpoint, profile, &args.reports)?;
    let (recorder, forecast) = (args.live.recorder(&target)?, &survey.course.forecast);
    announce(&target, profile, &forecast.needs, &forecast.ranges, &mut outcome);
    let mut run = LiveRun::new(target, recorder)?;
    if run.connect() {
        replayable.play(&mut run, &args.manner, &mut outcome);
    }
    run.finish().add_to(&mut outcome);
    outcome.recording = args.live.record.as_deref().map(|path| digest(path, reports.wanted()));
    conclude(&mut outcome, &profile.waivers, &reports)
}
