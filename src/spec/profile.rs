//! A profile: what one bench is like.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;

use super::source::{Checked, SourceFile, SpecError, Text};
use super::syntax::Map;
use super::{BuiltIn, Spec, spec_schema, yaml};
use crate::model::endpoint::Endpoint;
use crate::model::suggest::unknown_name;
use crate::outcome::{Job, Waiver};

/// What `--set` sets, apart from parameters.
pub(super) const LABELS: [&str; 3] = ["device", "firmware", "target"];
const KEYS: [&str; 7] = ["format", "spec", "device", "firmware", "target", "params", "waivers"];
/// A spec may have a parameter of this name too.
const TRACES: &str = "traces";
/// These only label the report. A spec may have parameters of the same names.
const JOB_KEYS: [&str; 5] = ["customer", "site", "serial_number", "order", "tester"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ProfileSyntax {
    format: Option<Text>,
    spec: Option<Text>,
    device: Option<Text>,
    firmware: Option<Text>,
    target: Option<Text>,
    customer: Option<Text>,
    site: Option<Text>,
    serial_number: Option<Text>,
    order: Option<Text>,
    tester: Option<Text>,
    traces: Option<Text>,
    #[serde(default)]
    params: Map<Option<Text>>,
    #[serde(default)]
    waivers: Vec<WaiverSyntax>,
}

#[derive(Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct WaiverSyntax {
    requirement: Option<Text>,
    reason: Option<Text>,
    firmware: Option<Text>,
    expires: Option<Text>,
}

#[derive(Clone, Debug, Default)]
pub struct Profile {
    /// The spec that it is for: a built-in one's name, or a path.
    pub spec: Option<String>,
    pub device: Option<String>,
    pub firmware: Option<String>,
    pub target: Option<Endpoint>,
    pub job: Job,
    /// A folder of kept traces, which `test` adds to the scenarios.
    pub traces: Option<PathBuf>,
    pub waivers: Vec<Waiver>,
    /// The requirement that `--explain` names.
    pub explained: Option<String>,
    /// A name with no value is kept, since it may be misspelt, or the rest of `1,5`.
    pub(super) settings: Map<Option<Text>>,
    /// What `--set` gave for the keys of the job, in case the spec has such a parameter.
    job_settings: Map<Option<Text>>,
    /// Where the waivers name their requirements.
    waived: Vec<Text>,
}

impl Profile {
    pub fn read(path: &Path) -> Checked<Profile> {
        Profile::parse(&SourceFile::read(path).map_err(SpecError)?)
    }

    pub fn of_simulator(built_in: &BuiltIn) -> Checked<Profile> {
        Profile::parse(&SourceFile::built_in(
            &format!("{}-sim.yaml", built_in.name),
            built_in.simulator_profile,
        ))
    }

    pub(super) fn parse(file: &Arc<SourceFile>) -> Checked<Profile> {
        if let Some(stray) = yaml::top_keys(file)?.iter().find(|key| !is_key(key)) {
            return match is_spec_key(stray) && !is_profile(file) {
                true => Err(file.error(0, 0, "this is a spec, not a profile; give it with --spec")),
                false => stray.fail(format!(
                    "{}\nIf `{stray}` is a parameter, it goes under `params:`, indented",
                    unknown_name("key", stray, KEYS.iter().chain(&JOB_KEYS).chain(&[TRACES]))
                )),
            };
        }
        let syntax: ProfileSyntax = yaml::parse(file)?;
        let labels = [&["device", "firmware", "reason"], &JOB_KEYS[..]].concat();
        for warning in yaml::cut_labels(file, &labels) {
            crate::screen::warn_once(warning);
        }
        if let Some(format) = given(syntax.format) {
            let wanted = yaml::FORMAT.to_string();
            format.require(*format == wanted, format_args!("write `format: {wanted}`"))?;
        }
        if let Some(label) = syntax.params.keys().find(|name| KEYS.contains(&&***name)) {
            return label
                .fail(format!("`{label}` is no parameter; it starts its line, unindented"));
        }
        let spec = given(syntax.spec).map(|spec| {
            let path = spec.path()?;
            match BuiltIn::named(&spec) {
                Some(_) => Ok(spec.value),
                None if path.exists() => Ok(path.display().to_string()),
                None if spec.contains(['.', '/', '\\']) => {
                    spec.fail(format!("there is no file {}", path.display()))
                }
                None => spec.fail(super::load::unknown_spec(&spec)),
            }
        });
        let waivers = || syntax.waivers.iter().filter(|waiver| **waiver != WaiverSyntax::default());
        Ok(Profile {
            spec: spec.transpose()?,
            device: words(syntax.device),
            firmware: words(syntax.firmware),
            target: given(syntax.target).as_ref().map(endpoint).transpose()?,
            job: Job {
                customer: words(syntax.customer),
                site: words(syntax.site),
                serial_number: words(syntax.serial_number),
                order: words(syntax.order),
                tester: words(syntax.tester),
            },
            traces: given(syntax.traces).map(|folder| folder.path()).transpose()?,
            explained: None,
            job_settings: Map::default(),
            waivers: waivers().map(|syntax| waiver(syntax, file)).collect::<Checked<_>>()?,
            waived: waivers().filter_map(|waiver| waiver.requirement.clone()).collect(),
            settings: syntax.params.into_iter().map(|(name, value)| (name, given(value))).collect(),
        })
    }

    /// Whether the file at `path` was meant as a profile, and not as a spec.
    pub fn is_at(path: &Path) -> bool {
        SourceFile::read(path).is_ok_and(|file| is_profile(&file))
    }

    /// Refuses a waiver that names no requirement of these specs.
    pub fn check_waivers(&self, specs: &[Arc<Spec>]) -> Checked<()> {
        let ids = specs.iter().flat_map(|spec| {
            let ids = spec.requirements.iter().map(|requirement| &requirement.id);
            ids.flat_map(|id| [id.clone(), format!("{}/{id}", spec.name)])
        });
        let ids: Vec<String> = ids.collect();
        match self.waived.iter().find(|name| !ids.contains(&name.value)) {
            Some(name) => name.fail(unknown_name("requirement", name, ids)),
            None => Ok(()),
        }
    }

    /// Applies one `--set KEY=VALUE`.
    pub fn set(&mut self, assignment: &str) -> Checked<()> {
        let option = format!("--set {assignment}");
        let Some((key, value)) = assignment.split_once('=') else {
            return Text::typed(&option, "").fail("write KEY=VALUE");
        };
        let value = given(Some(Text::typed(&option, value)));
        let key = key.trim();
        if JOB_KEYS.contains(&key) {
            self.job_settings.insert(Text::typed(&option, key), value.clone());
        }
        match key {
            "customer" => self.job.customer = words(value),
            "site" => self.job.site = words(value),
            "serial_number" => self.job.serial_number = words(value),
            "order" => self.job.order = words(value),
            "tester" => self.job.tester = words(value),
            "device" => self.device = words(value),
            "firmware" => self.firmware = words(value),
            "target" => self.target = value.as_ref().map(endpoint).transpose()?,
            key => drop(self.settings.insert(Text::typed(&option, key), value)),
        }
        Ok(())
    }

    /// The value given for a parameter.
    pub(super) fn setting(&self, name: &str) -> Option<&Text> {
        self.job_settings.get(name).or(self.settings.get(name))?.as_ref()
    }

    /// It is the simulator's own file, or a copy in which most values are still the simulator's.
    pub fn describes_simulator(&self, built_in: &BuiltIn) -> bool {
        let Ok(simulator) = Profile::of_simulator(built_in) else { return false };
        let file_name = format!("{}-sim.yaml", built_in.name);
        if self.settings.keys().any(|name| name.file.name.ends_with(&file_name)) {
            return true;
        }
        let (mut shared, mut alike) = (0, 0);
        for (name, value) in &simulator.settings {
            if let (Some(value), Some(own)) = (value, self.setting(name)) {
                shared += 1;
                if own.trim() == value.trim() {
                    alike += 1;
                }
            }
        }
        // A few switches and speeds may well be the same on a real bench.
        alike >= simulator.settings.len().clamp(1, 6) && alike * 4 >= shared * 3
    }

    /// Takes the parameters of `base` that this profile does not set.
    pub fn over(mut self, base: Profile) -> Profile {
        for (name, value) in base.settings {
            let own = self.settings.entry(name).or_default();
            *own = own.take().or(value);
        }
        self
    }
}

fn endpoint(text: &Text) -> Checked<Endpoint> {
    text.parse().map_err(|problem: String| text.error(problem))
}

/// An empty value means that it is not set.
fn given(text: Option<Text>) -> Option<Text> {
    text.filter(|text| !text.trim().is_empty())
}

fn words(text: Option<Text>) -> Option<String> {
    given(text).map(|text| text.value)
}

fn waiver(syntax: &WaiverSyntax, file: &Arc<SourceFile>) -> Checked<Waiver> {
    let Some(requirement) = given(syntax.requirement.clone()) else {
        let place = syntax.reason.clone().unwrap_or_else(|| file.key("waivers"));
        return place.fail("a waiver needs a `requirement`");
    };
    let Some(reason) = given(syntax.reason.clone()) else {
        return requirement.fail("a waiver needs a `reason`");
    };
    let expires = given(syntax.expires.clone()).map(|date| {
        date.parse().map_err(|_| date.error("write the date year first, as in 2027-03-31"))
    });
    Ok(Waiver {
        requirement: requirement.value,
        reason: reason.value,
        firmware: given(syntax.firmware.clone()).map(|firmware| firmware.value),
        expires: expires.transpose()?,
    })
}

fn is_key(key: &str) -> bool {
    KEYS.contains(&key) || JOB_KEYS.contains(&key) || key == TRACES
}

fn is_spec_key(key: &str) -> bool {
    spec_schema().get("properties").is_some_and(|keys| keys.get(key).is_some())
}

/// Goes by how lines start, so that it also tells of a file with mistakes in it.
pub(super) fn is_profile(file: &SourceFile) -> bool {
    let keys = file.text.lines().filter(|line| line.starts_with(char::is_alphabetic));
    let keys = keys.filter_map(|line| Some(line.split_once(':')?.0));
    let telling: Vec<&str> =
        keys.filter(|key| !["format", "params"].contains(key)).take(100).collect();
    let of_profile = telling.iter().filter(|key| is_key(key)).count();
    let of_spec = telling.iter().filter(|key| is_spec_key(key)).count();
    of_profile >= of_spec.max(1)
        || of_spec == 0 && file.text.contains("\nparams:") && !file.text.contains("default:")
}
