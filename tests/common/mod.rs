//! What the tests of the built binary share.

pub mod golden;
pub mod live;
pub mod process;

use std::env;
use std::path::PathBuf;
use std::process::Command;

use libtest_mimic::Trial;

/// The binary under test. nextest says at run time where its archive put it.
pub fn binary() -> PathBuf {
    let relocated = env::var_os("NEXTEST_BIN_EXE_wiregauge");
    relocated.unwrap_or(env!("CARGO_BIN_EXE_wiregauge").into()).into()
}

pub fn wiregauge(arguments: &[&str]) -> Command {
    let mut command = Command::new(binary());
    command.args(arguments).env("NO_COLOR", "1").env_remove("CLICOLOR_FORCE");
    // Tests share ports and devices that have tripped, so each run is one of its own.
    command.env_remove("NEXTEST_RUN_ID").env_remove("WIREGAUGE_RUN");
    command
}

/// The first word of each line that a listing prints.
pub fn listed(command: &mut Command) -> anyhow::Result<Vec<String>> {
    let listing = String::from_utf8(golden::run(command)?.stdout)?;
    Ok(listing
        .lines()
        .filter_map(|line| Some(line.split_whitespace().next()?.to_owned()))
        .collect())
}

/// The top of the repository, which nextest's `--workspace-remap` moves.
pub fn root() -> PathBuf {
    env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into()).into()
}

pub fn trial(name: String, test: impl FnOnce() -> anyhow::Result<()> + Send + 'static) -> Trial {
    Trial::test(name, || test().map_err(|error| format!("{error:#}").into()))
}
