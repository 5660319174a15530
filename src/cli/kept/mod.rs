//! Traces that are kept as tests: a capture or serial log, with its expected verdict beside it.

mod expectation;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

pub use self::expectation::{Expectation, Options, broken_in};
use super::output::today;
use super::traffic::{Traffic, TrafficArgs};
use crate::capture::{self, recording};
use crate::judge::Judge;
use crate::outcome::{Mode, Outcome, Verdict};
use crate::report::words;
use crate::spec::BuiltIn;

const EXPECTED_ENDING: &str = ".expected.yaml";
/// Files with these endings stand beside traces: verdicts, specs, profiles, snapshots, notes and reports.
const COMPANIONS: [&str; 8] =
    [".yaml", ".yml", ".snap", ".snap.new", ".md", ".json", ".xml", ".pending-snap"];
/// Windows leaves these in any folder.
const LITTER: [&str; 2] = ["desktop.ini", "thumbs.db"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kept {
    pub path: PathBuf,
    /// As the test runner lists it, such as `traces::cmm::late-ack.pcapng`.
    pub name: String,
}

impl Kept {
    pub fn at(path: &Path) -> Kept {
        Kept::under(path.parent().unwrap_or(Path::new("")), path)
    }

    fn under(top: &Path, path: &Path) -> Kept {
        let parts = path.strip_prefix(top).unwrap_or(path).iter();
        let parts: Vec<_> = parts.map(|part| part.to_string_lossy()).collect();
        Kept { path: path.to_owned(), name: format!("traces::{}", parts.join("::")) }
    }

    /// The traces under a folder. One that is gone and has left its verdict is listed, to fail.
    pub fn all_in(top: &Path) -> anyhow::Result<Vec<Kept>> {
        ensure!(top.is_dir(), "there is no folder {}", top.display());
        let is_visible = |entry: &walkdir::DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        let mut traces = BTreeSet::new();
        for entry in
            walkdir::WalkDir::new(top).follow_links(true).into_iter().filter_entry(is_visible)
        {
            let entry = entry.with_context(|| format!("cannot list {}", top.display()))?;
            let name = entry.file_name().to_string_lossy();
            let lower_case = name.to_lowercase();
            let is_companion = COMPANIONS.iter().any(|ending| lower_case.ends_with(ending))
                || LITTER.contains(&lower_case.as_str());
            if let Some(trace) = name.strip_suffix(EXPECTED_ENDING) {
                traces.insert(Kept::under(top, &entry.path().with_file_name(trace)));
            } else if !entry.file_type().is_dir() && !is_companion {
                traces.insert(Kept::under(top, entry.path()));
            }
        }
        ensure!(
            !traces.is_empty(),
            "{} holds no traces; `wiregauge keep` stores one",
            top.display()
        );
        Ok(traces.into_iter().collect())
    }

    pub fn expectation_path(&self) -> PathBuf {
        let mut path = self.path.clone().into_os_string();
        path.push(EXPECTED_ENDING);
        path.into()
    }

    /// Fills in the stored options wherever `traffic` has none of its own.
    pub fn apply(&self, traffic: &mut TrafficArgs) -> anyhow::Result<Expectation> {
        let expectation = Expectation::read(&self.expectation_path())?;
        let (options, folder) = (&expectation.options, self.path.parent().unwrap_or(Path::new("")));
        let beside = |path: &String| folder.join(path.replace('\\', "/"));
        let spec = options.spec.as_ref().map(|spec| match BuiltIn::named(spec) {
            Some(_) => spec.clone(),
            None => beside(spec).display().to_string(),
        });
        traffic.spec = traffic.spec.take().or(spec);
        traffic.port = traffic.port.or(options.port);
        traffic.host_is = traffic.host_is.or(options.host_is);
        traffic.date_order = traffic.date_order.or(options.date_order);
        let settings = &mut traffic.settings;
        settings.profile = settings.profile.take().or(options.profile.as_ref().map(beside));
        settings.set.splice(..0, options.set.iter().cloned());
        Ok(expectation)
    }

    /// The error says how the trace's verdict differs from the stated one.
    pub fn verify(&self) -> anyhow::Result<()> {
        let mut traffic = TrafficArgs::default();
        let expected = self.apply(&mut traffic)?;
        let outcome = judge(&self.path, &traffic.resolve()?, &expected.options)?;
        let broken = broken_in(&outcome);
        ensure!(
            outcome.verdict == expected.verdict && broken == expected.broken,
            "{} states {}, but the trace gets {}. `wiregauge check --kept {}` shows why",
            self.expectation_path().display(),
            verdict_words(expected.verdict, &expected.broken),
            verdict_words(outcome.verdict, &broken),
            self.path.display(),
        );
        Ok(())
    }
}

/// As `check` would.
pub fn judge(path: &Path, traffic: &Traffic, options: &Options) -> anyhow::Result<Outcome> {
    let mut judge =
        Judge::new(&traffic.settings.specs, traffic.hints.clone(), &capture::name_of(path));
    let parts = recording::group(vec![path.to_owned()]).concat();
    capture::read(&parts, &traffic.read, &mut judge, &|_| {})?;
    let mut outcome = Outcome::new(Mode::Check, Vec::new());
    outcome.strict = options.strict;
    outcome.judged = options.judge.unwrap_or_default();
    outcome.bench = super::settings::bench_of(&traffic.settings.profile);
    judge.finish().add_to(&mut outcome);
    let waivers = &traffic.settings.profile.waivers;
    outcome.settle(waivers, today(waivers, outcome.started));
    Ok(outcome)
}

/// `the verdict fail, with pcdmis/ch-reply broken`.
pub fn verdict_words(verdict: Verdict, broken: &BTreeSet<String>) -> String {
    let broken = Vec::from_iter(broken.iter().map(String::as_str)).join(", ");
    let broken = if broken.is_empty() { "nothing" } else { &broken };
    format!("the verdict {}, with {broken} broken", words::verdict(verdict))
}
