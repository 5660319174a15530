//! `wiregauge replay`: plays a capture's host against a device.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, bail};

use super::check::digest;
use super::live::{LiveArgs, announce};
use super::output::conclude;
use super::reports::ReportArgs;
use super::settings::bench_of;
use super::traffic::TrafficArgs;
use crate::capture::name_of;
use crate::live::{Case, Ending, Forecast, LiveRun, Needs, Ranges, Runner, Stop};
use crate::model::effect::Effects;
use crate::model::escape::printable;
use crate::model::event::Side;
use crate::outcome::{Hole, Mode, Outcome};
use crate::replay::{Replay, Trace, needed_effects};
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

    /// Divide the recorded pauses by this. `max` leaves them out
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = parse_speed)]
    speed: f64,

    #[command(flatten)]
    traffic: TrafficArgs,

    #[command(flatten)]
    reports: ReportArgs,
}

fn parse_speed(text: &str) -> Result<f64, String> {
    match text.trim_end_matches('x').parse::<f64>() {
        _ if text == "max" => Ok(f64::INFINITY),
        Ok(factor) if factor >= 0.001 => Ok(factor),
        _ => Err("write a factor such as 2 or 0.5, or `max`".to_owned()),
    }
}

pub fn run(mut args: Args, command: Vec<String>) -> anyhow::Result<ExitCode> {
    args.traffic.settings.explained = args.reports.explain.take();
    let traffic = args.traffic.resolve()?;
    let profile = &traffic.settings.profile;
    let endpoint = args
        .live
        .target
        .clone()
        .or(profile.target.clone())
        .context("name the device with --target, or in a profile")?;
    let trace = traffic.read_trace(&args.trace)?;
    let needs = check_fit_to_send(&trace, args.live.allowed())
        .with_context(|| format!("nothing of {} was sent", name_of(&args.trace)))?;
    if args.live.dry_run {
        bail!("replay has no dry run yet");
    }
    let inputs: Vec<PathBuf> =
        [Some(&args.trace), args.live.record.as_ref()].into_iter().flatten().cloned().collect();
    let reports = args.reports.prepare(&inputs)?;

    let mut outcome = Outcome::new(Mode::Replay, command);
    (outcome.strict, outcome.bench) = (args.reports.strict, bench_of(profile));
    outcome.captures.push(digest(&args.trace, reports.wanted()));
    let target = args.live.target(trace.spec.clone(), endpoint, profile, &args.reports);
    let recorder = args.live.recorder(&target)?;
    announce(&target, profile, &needs, &Ranges::default(), &mut outcome);
    let mut run = LiveRun::new(target, recorder)?;
    let mut case = Replayed { replay: Replay::new(&trace, args.speed), needs };
    let ending = run.run(&mut case);
    run.finish().add_to(&mut outcome);
    note_ending(case.replay, ending, &mut outcome);
    conclude(&mut outcome, &profile.waivers, &reports)
}

fn check_fit_to_send(trace: &Trace, allowed: Effects) -> anyhow::Result<Needs> {
    let (needed, first) = needed_effects(trace, allowed);
    if needed.without(allowed) != Effects::READ_ONLY {
        let example = first.map(|first| format!(", first for {first}")).unwrap_or_default();
        bail!("it needs --allow {needed}{example}");
    }
    match trace.holes.first() {
        Some(hole) if needed != Effects::READ_ONLY => {
            bail!("{}, and a job that lacks a step could take the machine anywhere", hole.what)
        }
        _ => {
            let mut forecast = Forecast::new(&trace.spec);
            for entry in trace.entries.iter().filter(|entry| entry.message.from == Side::Host) {
                forecast.send(entry.message.wire());
            }
            if let Some(breach) = forecast.breach {
                bail!(breach);
            }
            Ok(Needs { effects: needed, ..forecast.needs })
        }
    }
}

struct Replayed<'a> {
    replay: Replay<'a>,
    needs: Needs,
}

impl Case for Replayed<'_> {
    fn name(&self) -> &str {
        "replay"
    }

    fn needs(&self) -> &Needs {
        &self.needs
    }

    fn play(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        runner.reconnect()?;
        self.replay.play(runner)
    }

    fn may_leave_settings(&self) -> bool {
        true
    }
}

fn note_ending(replay: Replay<'_>, ending: Ending, outcome: &mut Outcome) {
    let unfinished = match ending.stop {
        None if !ending.has_run && outcome.errors.is_empty() => ending.reason.map(|why| (why, "")),
        Some(Stop::Inconclusive(why)) => Some((why, "")),
        Some(Stop::Failed | Stop::Halted) => Some((
            "the replay stopped before the end of the trace".to_owned(),
            "After an error reply, a timeout or a difference, the machine is not where the recording was.",
        )),
        _ => None,
    };
    let source = outcome.captures.first().map(|trace| printable(&trace.path)).unwrap_or_default();
    outcome.holes.extend(unfinished.map(|(what, advice)| Hole {
        what,
        advice: advice.to_owned(),
        source,
        place: replay.place,
        count: 1,
    }));
    for what in ending.not_restored {
        tell(format_args!("Left as the recording set it: {}.", printable(&what)));
    }
    outcome.differences = replay.differences;
}
