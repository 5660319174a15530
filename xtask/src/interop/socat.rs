//! The socat command of the manual, as it is written there.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::programs::{python, scratch};
use crate::tools;

pub fn documented_command(wiregauge: &Path) -> Result<()> {
    if tools::run(Command::new("socat").arg("-V")).is_err() {
        tools::apt_install(&["socat"])?;
    }
    let page = fs::read_to_string(tools::root().join("docs/serial-logs.md"))?;
    let command = page.lines().find(|line| line.starts_with("socat ")).context("no command")?;
    let folder = scratch()?;
    let log_job = |command: &str| tools::run(python("socat_log.py")?.arg(&folder).arg(command));

    ensure!(log_job(&command.replace(",echo=0", "")).is_err(), "an echo would go unnoticed");
    log_job(command)?;
    let log = folder.join("job.log");
    tools::run(Command::new(wiregauge).args(["check", "--judge", "both"]).arg(&log))?;
    let transcript = tools::run(Command::new(wiregauge).args(["show", "--json"]).arg(&log))?;
    ensure!(transcript.lines().count() == 8, "the log does not hold the job:\n{transcript}");
    Ok(())
}
