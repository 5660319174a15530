//! `wiregauge diff`: what changed between two runs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;

use super::output::print_wrapped;
use crate::outcome::Outcome;
use crate::report::destination::Destination;
use crate::report::diff::{Comparison, Run};
use crate::report::{html, json, terminal};
use crate::text;

/// Compare two runs: what newly fails, what is fixed, and what became slower
#[derive(clap::Args)]
#[command(after_help = "\
Exits 1 for a new failure or a slowdown beyond noise, 2 for reports of different protocols,
and otherwise 0.

Example:
  wiregauge diff firmware-4.1.json firmware-4.2.json --html changes.html")]
pub struct Args {
    /// The earlier run, as --json wrote it
    #[arg(value_name = "OLD.json")]
    old: PathBuf,

    /// The later run
    #[arg(value_name = "NEW.json")]
    new: PathBuf,

    /// Write the comparison as one HTML file too
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let inputs = [args.old, args.new];
    let page = args.html.map(|path| Destination::check(&path, &inputs)).transpose()?;
    let (old, new) = (load(&inputs[0])?, load(&inputs[1])?);
    let [old_name, new_name] = inputs.map(|path| path.display().to_string());
    let comparison = Comparison::new(
        Run { name: &old_name, outcome: &old },
        Run { name: &new_name, outcome: &new },
    )?;
    if let Some(page) = page {
        let mut content = Vec::new();
        html::write_comparison(&comparison, &mut content)?;
        page.write(&content)?;
    }
    print_wrapped(|out| terminal::write_comparison(&comparison, out))?;
    Ok(ExitCode::from(u8::from(comparison.is_worse())))
}

fn load(path: &Path) -> anyhow::Result<Outcome> {
    let cannot_read = || format!("cannot read {}", path.display());
    // PowerShell saves redirected output as UTF-16.
    let text = text::decode(&fs::read(path).with_context(cannot_read)?);
    json::read(&text).with_context(cannot_read)
}
