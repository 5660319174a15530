//! The options that say which spec applies, and with which values.

use std::path::PathBuf;
use std::sync::Arc;

use crate::codec::unframeable;
use crate::outcome::Bench;
use crate::spec::{BuiltIn, Definition, Depth, Profile, Purpose, Spec};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct SettingsArgs {
    /// The bench's profile: target, capabilities, coordinates, budgets and waivers
    #[arg(long, value_name = "FILE")]
    pub profile: Option<PathBuf>,

    /// Set one of the spec's parameters, or a key of the profile such as `firmware` or `tester`
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,

    /// The commands that have `--explain` give its value here.
    #[arg(skip)]
    pub explained: Option<String>,

    /// A command that only judges asks for less.
    #[arg(skip)]
    pub depth: Depth,
}

/// The specs of a run, compiled with its profile.
pub struct Settings {
    pub specs: Vec<Arc<Spec>>,
    /// The user or the profile chose the spec. Otherwise these are all the built-in ones.
    pub spec_is_named: bool,
    pub profile: Profile,
}

impl SettingsArgs {
    pub fn profile(&self) -> anyhow::Result<Profile> {
        let mut profile =
            self.profile.as_deref().map(Profile::read).transpose()?.unwrap_or_default();
        self.set.iter().try_for_each(|assignment| profile.set(assignment))?;
        profile.explained.clone_from(&self.explained);
        Ok(profile)
    }

    /// For judging traffic that others produce.
    pub fn resolve(&self, spec: Option<&str>) -> anyhow::Result<Settings> {
        let profile = self.profile()?;
        let spec = spec.or(profile.spec.as_deref());
        let specs = compile_all(&definitions_to(self.depth, spec)?, &profile, Purpose::Capture)?;
        Ok(Settings { specs, spec_is_named: spec.is_some(), profile })
    }
}

/// Compiles specs with one profile, and refuses one that cannot frame its own messages.
pub fn compile_all(
    definitions: &[Definition],
    profile: &Profile,
    purpose: Purpose,
) -> anyhow::Result<Vec<Arc<Spec>>> {
    let specs = crate::spec::compile_all(definitions, profile, purpose)?;
    for (definition, spec) in definitions.iter().zip(&specs) {
        // Only built-in specs are loaded in part, and those are known to fit.
        if definition.depth == Depth::Whole
            && let Some((id, cause)) = unframeable(spec)
        {
            let problem = format!("`{}` does not fit the `framing`: {cause}", spec.kind(id).name);
            return Err(definition.mistake_in(id, problem).into());
        }
    }
    Ok(specs)
}

/// The named spec, or else all the built-in ones.
pub fn definitions(spec: Option<&str>) -> anyhow::Result<Vec<Definition>> {
    definitions_to(Depth::Whole, spec)
}

fn definitions_to(depth: Depth, spec: Option<&str>) -> anyhow::Result<Vec<Definition>> {
    let Some(reference) = spec else { return Ok(Definition::all_built_in(depth)?) };
    Ok(vec![match BuiltIn::named(reference) {
        Some(built_in) => Definition::to_depth(built_in, depth)?,
        None => Definition::load(reference)?,
    }])
}

pub fn bench_of(profile: &Profile) -> Bench {
    Bench {
        device: profile.device.clone(),
        firmware: profile.firmware.clone(),
        job: profile.job.clone(),
        ..Bench::default()
    }
}
