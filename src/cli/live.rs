//! The options that `test` and `replay` share, for talking to a device.

use std::io::IsTerminal;
use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::output::today;
use super::reports::ReportArgs;
use super::stand_in::{StandIn, stand_in_at};
use crate::capture::recording::{Options, Recorder};
use crate::live::{Fatal, Needs, Ranges, Target};
use crate::model::effect::{Effect, Effects};
use crate::model::endpoint::Endpoint;
use crate::model::escape::printable;
use crate::model::event::RecordingInfo;
use crate::outcome::{Level, Outcome};
use crate::screen::tell;
use crate::spec::{BuiltIn, Profile, Spec};

/// How long a person at the terminal gets to press Ctrl-C after the gravest warning.
const TIME_TO_OBJECT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct LiveArgs {
    /// The device: HOST, tcp://HOST:PORT, http://HOST:PORT/PATH, COM2 or serial:PORT?baud=9600
    #[arg(long, value_name = "URL")]
    pub target: Option<Endpoint>,

    /// What may be sent beyond reads, such as `write,motion,operator`
    #[arg(long, value_name = "EFFECTS", value_delimiter = ',', ignore_case = true)]
    allow: Vec<Effect>,

    /// Connect to nothing, and print what would be sent
    #[arg(long)]
    pub dry_run: bool,

    /// Go on changing the device after a failed scenario. Only for a bench with no axes
    #[arg(long)]
    keep_going: bool,

    /// Keep the run's traffic as pcapng
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,

    /// Overwrite the file of --record
    #[arg(long, requires = "record")]
    force: bool,
}

impl LiveArgs {
    pub fn allowed(&self) -> Effects {
        self.allow.iter().copied().collect()
    }

    pub fn target(
        &self,
        spec: Arc<Spec>,
        endpoint: Endpoint,
        profile: &Profile,
        reports: &ReportArgs,
    ) -> anyhow::Result<Target> {
        let endpoint = spec.endpoint(&endpoint).map_err(anyhow::Error::msg)?;
        let least = if reports.strict { Level::Should } else { Level::Must };
        let fatal =
            Fatal::new(&spec, profile, least, today(&profile.waivers, jiff::Timestamp::now()));
        let (allowed, keep_going) = (self.allowed(), self.keep_going);
        let is_playback = stand_in_at(&endpoint, spec.port) == Some(StandIn::Playback);
        Ok(Target { spec, endpoint, allowed, is_private: false, is_playback, fatal, keep_going })
    }

    pub fn recorder(&self, target: &Target) -> anyhow::Result<Option<Recorder>> {
        let Some(path) = &self.record else { return Ok(None) };
        let info = RecordingInfo {
            spec: target.spec.name.clone(),
            target: target.endpoint.to_string(),
            device_port: if let Endpoint::Network(network) = &target.endpoint {
                network.port.or(target.spec.port)
            } else {
                None
            },
            simulator: is_simulated(target),
            redacted: false,
            tool_version: env!("CARGO_PKG_VERSION").to_owned(),
            note: None,
        };
        Ok(Some(Recorder::create(path, &info, Options { force: self.force, rotate: None })?))
    }
}

fn is_simulated(target: &Target) -> bool {
    target.is_private || stand_in_at(&target.endpoint, target.spec.port).is_some()
}

/// Puts the device into the outcome, and tells the user what the run is about to do to it.
pub fn announce(
    target: &Target,
    profile: &Profile,
    needs: &Needs,
    ranges: &Ranges,
    outcome: &mut Outcome,
) {
    outcome.bench.simulator = is_simulated(target);
    if target.is_private {
        return;
    }
    outcome.bench.target = Some(target.endpoint.to_string());
    outcome.bench.not_allowed =
        Effects::from_iter(Effect::ALL).without(target.allowed).beyond_read().collect();
    let may_move = needs.effects.contains(Effect::Motion);
    if may_move {
        let endpoint = printable(&target.endpoint.to_string());
        tell(format_args!("This run may move the machine at {endpoint}. Keep clear of it."));
        for range in ranges.lines() {
            tell(format_args!("  {}", printable(&range)));
        }
    }
    if let Some(notice) = &target.spec.notice {
        tell(format_args!("Note: {}", printable(notice)));
    }
    if warn_of_simulator_profile(target, profile) && may_move && std::io::stdin().is_terminal() {
        tell(format_args!("Starting in {} s. Ctrl-C stops it.", TIME_TO_OBJECT.as_secs()));
        std::thread::sleep(TIME_TO_OBJECT);
    }
}

/// True when there was cause to.
pub fn warn_of_simulator_profile(target: &Target, profile: &Profile) -> bool {
    let built_in = BuiltIn::named(&target.spec.name);
    let is_misused = built_in.is_some_and(|built_in| profile.describes_simulator(built_in))
        && !is_loopback(&target.endpoint)
        && !is_simulated(target);
    if is_misused {
        let (rule, endpoint) = ("!".repeat(78), printable(&target.endpoint.to_string()));
        let alarming = anstyle::AnsiColor::Red.on_default().bold();
        tell(format_args!(
            "{alarming}{rule}\n\
             WARNING: this is the SIMULATOR's profile, and the target is not on this computer:\n\
             {endpoint}\n\
             Its coordinates, speeds and programs can crash a real machine.\n\
             Write a profile for your own bench first.\n\
             {rule}{alarming:#}"
        ));
    }
    is_misused
}

fn is_loopback(endpoint: &Endpoint) -> bool {
    let Endpoint::Network(network) = endpoint else { return false };
    let address = network.host.trim_matches(['[', ']']).parse::<IpAddr>();
    network.host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|ip| ip.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_is_surely_this_computer() {
        let is_here = |text: &str| is_loopback(&text.parse().unwrap());
        assert!(["127.0.0.1:5440", "localhost", "[::1]:5440"].into_iter().all(is_here));
        assert!(!["192.0.2.7", "cmm-3", "localhost.example", "COM2"].into_iter().any(is_here));
    }
}
