//! `wiregauge keep`: stores a capture as a test, with the verdict that it gets.

use std::fs;
use std::io::Read;
use std::path::{self, Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};

use super::extract::copy;
use super::kept::{Expectation, Kept, Options, broken_in, judge, verdict_words};
use super::output::say;
use super::traffic::{Traffic, TrafficArgs};
use crate::extract::Wishes;
use crate::outcome::{Judged, Outcome};
use crate::replay::Survey;
use crate::spec::{BuiltIn, FORMAT, to_yaml};

/// Store a capture in a folder of tests, with its verdict, for `test --traces`
///
/// Only the protocol's own conversations are copied. To keep a part of a capture, or to take out
/// what is confidential, use `extract` first.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wiregauge keep fault.pcapng traces --name late-ack")]
pub struct Args {
    /// Any capture or serial log that `check` reads
    capture: PathBuf,

    /// The folder of tests. It is made if it does not exist
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// The test's name, which is the file's without its ending
    #[arg(long, value_parser = plain_name)]
    name: String,

    /// Where the trace comes from, such as the machine and the symptom
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,

    /// Whose findings decide the verdict. Unless given, the device's
    #[arg(long, value_name = "SIDE")]
    judge: Option<Judged>,

    /// A broken `should` fails too, here and when the trace is replayed
    #[arg(long)]
    strict: bool,

    #[command(flatten)]
    traffic: TrafficArgs,
}

fn plain_name(name: &str) -> Result<String, &'static str> {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_.".contains(letter);
    if name.starts_with(char::is_alphanumeric) && name.chars().all(is_plain) {
        Ok(name.to_owned())
    } else {
        Err("use letters, digits, `-`, `_` and `.`, starting with a letter or digit")
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (traffic, folder) = (args.traffic.resolve()?, &args.folder);
    refuse_taken_name(folder, &args.name)?;
    let scratch = tempfile::tempdir().context("cannot create a temporary folder")?;
    let draft = scratch.path().join("copy");
    copy(vec![args.capture.clone()], &traffic, Wishes::default(), &draft)?;

    let mut options = Options { judge: args.judge, strict: args.strict, ..Options::default() };
    let (whole, outcome) =
        (judge(&args.capture, &traffic, &options)?, judge(&draft, &traffic, &options)?);
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    note_reading_options(&args, &traffic, &outcome, &mut options)?;
    let source = args.capture.file_name().unwrap_or_default().to_string_lossy();
    let expectation = Expectation {
        format: FORMAT,
        origin: args.note.clone().unwrap_or_else(|| format!("Kept from {source}.")),
        verdict: outcome.verdict,
        broken: broken_in(&outcome),
        options,
    };
    let kept = Kept::at(&folder.join(format!("{}.{}", args.name, ending_of(&draft)?)));
    let stated = to_yaml(&expectation)?;
    let store =
        || fs::copy(&draft, &kept.path).and_then(|_| fs::write(kept.expectation_path(), stated));
    store().with_context(|| format!("cannot write {}", kept.path.display()))?;

    say(&format!(
        "Kept {}. It gets {}.",
        kept.path.display(),
        verdict_words(outcome.verdict, &expectation.broken)
    ));
    if whole.verdict != outcome.verdict {
        let whole = verdict_words(whole.verdict, &broken_in(&whole));
        say(&format!("warning: the whole capture gets {whole}. Is it damaged?"));
    }
    let surveyed = traffic.trace(&kept.path).and_then(|trace| Survey::of(&trace));
    match surveyed.and_then(|survey| survey.check_fit_to_send().map(|()| survey)) {
        Ok(survey) if survey.course.forecast.needs.changes() => {
            say(&format!("Replaying it needs --allow {}.", survey.course.forecast.needs.effects));
        }
        Ok(_) => say("Replaying it only reads."),
        Err(error) => say(&format!("warning: it cannot be replayed against a device: {error:#}")),
    }
    say(&format!("`wiregauge test --traces {}` now includes it.", folder.display()));
    Ok(ExitCode::SUCCESS)
}

fn refuse_taken_name(folder: &Path, name: &str) -> anyhow::Result<()> {
    // Some file systems ignore case.
    let start = format!("{}.", name.to_lowercase());
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_taken = entry.file_name().to_string_lossy().to_lowercase().starts_with(&start);
        ensure!(!is_taken, "{} exists already; choose another name", entry.path().display());
    }
    Ok(())
}

fn note_reading_options(
    args: &Args,
    traffic: &Traffic,
    outcome: &Outcome,
    options: &mut Options,
) -> anyhow::Result<()> {
    let given = &args.traffic;
    options.spec = match (
        given.spec.as_ref().or(traffic.settings.profile.spec.as_ref()),
        &outcome.specs[..],
    ) {
        (Some(spec), _) if BuiltIn::named(spec).is_none() => {
            Some(way_to(Path::new(spec), &args.folder)?)
        }
        (Some(spec), _) => Some(spec.clone()),
        (None, [found]) if given.settings.set.is_empty() && given.settings.profile.is_none() => {
            Some(found.name.clone())
        }
        (None, _) => None,
    };
    options.profile =
        given.settings.profile.as_deref().map(|file| way_to(file, &args.folder)).transpose()?;
    options.set.clone_from(&given.settings.set);
    options.port = given.port;
    options.host_is = given.host_is;
    options.date_order = given.date_order;
    Ok(())
}

/// From the trace's folder, so that both can be moved together.
fn way_to(file: &Path, folder: &Path) -> anyhow::Result<String> {
    let (folder, file) = (folder.canonicalize()?, file.canonicalize()?);
    let way = pathdiff::diff_paths(&file, folder).unwrap_or(file);
    Ok(way.to_string_lossy().replace(path::MAIN_SEPARATOR, "/"))
}

fn ending_of(file: &Path) -> anyhow::Result<&'static str> {
    let mut magic = Vec::new();
    fs::File::open(file)?.take(4).read_to_end(&mut magic)?;
    Ok(match magic[..] {
        [0x0a, 0x0d, 0x0d, 0x0a] => "pcapng",
        [0x1f, 0x8b, ..] => "gz",
        _ => "log",
    })
}
