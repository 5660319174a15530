//! `wiregauge spec`: looks at specs, and starts a user's own.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};

use super::output::print;
use super::settings::{compile_all, definitions};
use crate::model::escape::printable;
use crate::report::requirements;
use crate::report::table::Layout;
use crate::spec::{BUILT_IN, Definition, Profile, Purpose, Spec, profile_template, spec_schema};

/// List, show, check and export specs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wiregauge spec show pcdmis")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the built-in specs
    #[command(after_help = "Example:\n  wiregauge spec list")]
    List,
    /// Print a spec's requirements, parameters, messages and state as tables
    #[command(after_help = "Example:\n  wiregauge spec show baam")]
    Show {
        /// A built-in spec's name, or a spec file
        spec: String,
    },
    /// Check specs and profiles for mistakes
    #[command(after_help = "Example:\n  wiregauge spec lint site.yaml")]
    Lint {
        #[arg(value_name = "FILE", required = true)]
        files: Vec<String>,
    },
    /// Print the JSON Schema of spec files, for an editor to complete and check them
    #[command(after_help = "Example:\n  wiregauge spec schema > spec.schema.json")]
    Schema,
    /// Print a commented profile to fill in
    #[command(after_help = "Example:\n  wiregauge spec profile pcdmis > bench.yaml")]
    Profile {
        /// A built-in spec's name, or a spec file
        spec: String,
    },
    /// Write the built-in specs and simulator profiles into a folder, for editing
    #[command(after_help = "Example:\n  wiregauge spec export my-specs")]
    Export {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Overwrite files that have been changed
        #[arg(long)]
        force: bool,
    },
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    match args.command {
        Command::List => {
            let specs = BUILT_IN
                .iter()
                .map(|built_in| load(built_in.name))
                .collect::<anyhow::Result<Vec<_>>>()?;
            print(|out| {
                specs.iter().try_for_each(|spec| {
                    writeln!(out, "{:8} {}: {}", spec.name, spec.title, counts(spec))
                })
            })?;
        }
        Command::Show { spec } => {
            let spec = load(&spec)?;
            print(|out| requirements::write(&spec, layout(), out))?;
        }
        Command::Lint { files } => lint(&files)?,
        Command::Schema => print(|out| writeln!(out, "{:#}", spec_schema().as_value()))?,
        Command::Profile { spec } => {
            let template = profile_template(&*load(&spec)?, &spec);
            print(|out| out.write_all(template.as_bytes()))?;
        }
        Command::Export { folder, force } => export(&folder, force)?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Markdown for a file or a pipe, since that is what gets pasted into documents.
fn layout() -> Layout {
    match terminal_size::terminal_size_of(std::io::stdout()) {
        Some((terminal_size::Width(width), _)) => Layout::Plain(usize::from(width) - 1),
        None => Layout::Markdown,
    }
}

fn load(reference: &str) -> anyhow::Result<Arc<Spec>> {
    let definition = Definition::load(reference)?;
    let mut specs = compile_all(&[definition], &Profile::default(), Purpose::LiveTest)?;
    specs.pop().context("there is no such spec")
}

/// Goes on after a file with a mistake, so that one run shows them all.
fn lint(files: &[String]) -> anyhow::Result<()> {
    let mut mistakes = Vec::new();
    for file in files {
        let lines = match Profile::is_at(Path::new(file)) {
            true => lint_profile(Path::new(file)),
            false => load(file).map(|spec| vec![counts(&spec)]),
        };
        match lines {
            Ok(lines) => {
                let lines: Vec<String> = lines.iter().map(|line| printable(line)).collect();
                print(|out| {
                    writeln!(out, "{}: no mistakes; {}", printable(file), lines.join("\n  "))
                })?;
            }
            Err(mistake) => mistakes.push(format!("{mistake:#}")),
        }
    }
    ensure!(mistakes.is_empty(), "{}", mistakes.join("\nerror: "));
    Ok(())
}

/// What the profile is for, and then each scenario that it does not let run.
fn lint_profile(path: &Path) -> anyhow::Result<Vec<String>> {
    let profile = Profile::read(path)?;
    let specs = compile_all(&definitions(profile.spec.as_deref())?, &profile, Purpose::LiveTest)?;
    profile.check_waivers(&specs)?;
    let [spec] = &specs[..] else { return Ok(vec!["a profile that names no spec".to_owned()]) };
    let ignored = spec
        .scenarios
        .iter()
        .filter_map(|scenario| Some(format!("{} {}", scenario.name, scenario.lacks.as_ref()?)));
    let mut lines: Vec<String> = ignored.collect();
    let (ready, all) = (spec.scenarios.len() - lines.len(), spec.scenarios.len());
    lines.insert(
        0,
        format!("a profile for {}, with the values for {ready} of {all} scenarios", spec.name),
    );
    Ok(lines)
}

fn counts(spec: &Spec) -> String {
    format!(
        "{} messages, {} requirements, {} scenarios",
        spec.kinds.len(),
        spec.requirements.len(),
        spec.scenarios.len()
    )
}

fn export(folder: &Path, force: bool) -> anyhow::Result<()> {
    let mut files = Vec::new();
    for built_in in &BUILT_IN {
        let name = built_in.name;
        files.push((folder.join(format!("{name}.yaml")), built_in.spec));
        files.extend(built_in.parts.iter().map(|part| (folder.join(part.path), part.text)));
        files.push((folder.join(format!("profiles/{name}-sim.yaml")), built_in.simulator_profile));
    }
    for (path, text) in &files {
        let is_changed = fs::read(path).is_ok_and(|stored| stored != text.as_bytes());
        if is_changed && !force {
            bail!(
                "{} exists and differs; nothing was written. Add --force to overwrite it",
                path.display()
            );
        }
    }
    for (path, text) in files {
        let parent = path.parent().unwrap_or(folder);
        fs::create_dir_all(parent)
            .with_context(|| format!("cannot create {}", parent.display()))?;
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        print(|out| writeln!(out, "{}", printable(&path.display().to_string())))?;
    }
    Ok(())
}
