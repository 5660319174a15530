//! The kept traces of a run: as replays against a device, or as checks of their stored verdicts.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{bail, ensure};

use super::runner::Finished;
use super::{Args, Test};
use crate::cli::kept::{Expectation, Kept};
use crate::cli::replay::Replayable;
use crate::cli::settings::Settings;
use crate::cli::traffic::TrafficArgs;
use crate::live::Obstacle;
use crate::model::effect::Effects;
use crate::model::escape::printable;
use crate::model::event::Side;
use crate::model::time::nanos;
use crate::outcome::{NotRunCause, ScenarioOutcome, ScenarioStatus};
use crate::spec::{BuiltIn, Profile, Spec};

pub fn check_stored_verdict(kept: &Kept) -> Finished {
    let started = Instant::now();
    let problem = kept.verify().err().map(|error| {
        let lines: Vec<String> = format!("{error:#}").lines().map(printable).collect();
        lines.join("\n")
    });
    let outcome = ScenarioOutcome {
        name: printable(&kept.name),
        title: None,
        about: "The trace gets the verdict that is stored beside it".to_owned(),
        status: if problem.is_some() { ScenarioStatus::Failed } else { ScenarioStatus::Passed },
        runs: 1,
        failures: problem.iter().len() as u64,
        reason: problem,
        duration_ns: nanos(started.elapsed()).unsigned_abs(),
    };
    Finished { outcome, is_error: false }
}

/// The options that each trace was kept with. One whose file cannot be read fails by itself later.
fn stored_options(traces: &[Kept]) -> impl Iterator<Item = TrafficArgs> {
    traces.iter().filter_map(|kept| {
        let mut traffic = TrafficArgs::default();
        kept.apply(&mut traffic).ok().map(|_| traffic)
    })
}

/// The one spec that the traces were kept with.
pub fn spec_of(traces: &[Kept]) -> anyhow::Result<String> {
    let mut specs: Vec<String> =
        stored_options(traces).filter_map(|traffic| traffic.spec).collect();
    specs.sort();
    specs.dedup();
    match &specs[..] {
        [spec] => Ok(spec.clone()),
        [] => bail!(
            "the traces do not name their spec; name it, as in `wiregauge test SPEC --traces DIR`"
        ),
        [first, ..] => bail!(
            "the traces are of several specs ({}); name the target's, as in `wiregauge test {first} --traces DIR`",
            specs.join(", ")
        ),
    }
}

/// Where the run's profile gives a parameter no value, it takes the one that a trace was kept with.
pub fn adopt_settings(mut profile: Profile, traces: &[Kept], spec: &str) -> Profile {
    for traffic in stored_options(traces).filter(|traffic| !is_of_other_protocol(traffic, spec)) {
        if let Ok(stored) = traffic.settings.profile() {
            profile = profile.over(stored);
        }
    }
    profile
}

/// Only a built-in spec's name tells. A site's file may well speak the same protocol as another.
fn is_of_other_protocol(traffic: &TrafficArgs, spec: &str) -> bool {
    let named = |spec: &str| BuiltIn::named(spec).map(|built_in| built_in.name);
    let own = traffic.spec.as_deref().and_then(named);
    own.zip(named(spec)).is_some_and(|(own, wanted)| own != wanted)
}

/// `protocol` is the name of the built-in spec that `spec` is or includes.
pub fn replay_of(
    kept: &Kept,
    spec: &Arc<Spec>,
    protocol: &str,
    allowed: Effects,
    args: &Args,
) -> Test {
    let name = kept.name.clone();
    let mut traffic = TrafficArgs::default();
    let prepared = kept.apply(&mut traffic).and_then(|expected| {
        if is_of_other_protocol(&traffic, protocol) {
            return Ok(None);
        }
        Ok(Some((prepare(kept, &traffic, &expected, spec)?, expected.origin)))
    });
    match prepared {
        Err(error) => Test::Unfit { name, why: format!("{error:#}") },
        Ok(None) => {
            let why = format!("is of {}", traffic.spec.unwrap_or_default());
            Test::LeftOut { name, obstacle: Obstacle::new(NotRunCause::DoesNotApply, why) }
        }
        Ok(Some((replayable, _))) if replayable.survey.check_allowed(allowed).is_err() => {
            let why = format!("needs --allow {}", replayable.survey.course.forecast.needs.effects);
            Test::LeftOut { name, obstacle: Obstacle::new(NotRunCause::NotAllowed, why) }
        }
        Ok(Some((replayable, origin))) => {
            Test::Replay { replayable: Box::new(replayable), manner: args.replay.clone(), origin }
        }
    }
}

fn prepare(
    kept: &Kept,
    traffic: &TrafficArgs,
    expected: &Expectation,
    spec: &Arc<Spec>,
) -> anyhow::Result<Replayable> {
    let settings = Settings {
        specs: vec![Arc::clone(spec)],
        spec_is_named: true,
        profile: Profile::default(),
    };
    let mut trace = traffic.with(settings).trace(&kept.path)?;
    trace.name.clone_from(&kept.name);
    let replayable =
        Replayable { is_strict: expected.options.strict, ..Replayable::new(trace, &kept.path)? };
    replayable.survey.check_fit_to_send()?;
    // If this run's settings hide the fault in the recording, they would hide it in the device too.
    let found = &replayable.survey.course.broken;
    for id in expected.broken.iter().filter_map(|name| Some(name.split_once('/')?.1)) {
        let is_unseen = match spec.requirements.iter().position(|requirement| requirement.id == id)
        {
            Some(index) => {
                spec.requirements[index].side == Side::Device
                    && found.iter().all(|it| it.0 != index)
            }
            None => true,
        };
        ensure!(
            !is_unseen || !has_own_settings(traffic),
            "it was kept for breaking {id}, which this run's spec and settings do not find in it; \
             give the spec, profile and --set that {} names",
            kept.expectation_path().display()
        );
    }
    Ok(replayable)
}

fn has_own_settings(traffic: &TrafficArgs) -> bool {
    !traffic.settings.set.is_empty()
        || traffic.settings.profile.is_some()
        || traffic.spec.as_deref().is_some_and(|spec| BuiltIn::named(spec).is_none())
}
