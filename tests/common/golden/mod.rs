//! Golden traces: the traces that `wiregauge keep` stores, each with a snapshot of how it reads.
//!
//! The conformance tests verify them, and `cargo xtask record` writes them. The binary lists them
//! and checks their verdicts, as it does for a user's own folder.

mod fold;
pub mod report;

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use anyhow::{Context, Result, bail, ensure};

use self::report::Report;

/// `WIREGAUGE_TRACES`, or else `traces`. A relative path starts at the top of the repository.
pub fn folder(root: &Path) -> PathBuf {
    root.join(
        env::var_os("WIREGAUGE_TRACES").filter(|it| !it.is_empty()).unwrap_or("traces".into()),
    )
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    top: PathBuf,
    /// Such as `traces::pcdmis::good.pcap`.
    pub name: String,
}

impl Trace {
    pub fn all_in(top: &Path, binary: &Path) -> Result<Vec<Trace>> {
        let listing = run(suite(top, binary).args(["--list", "--format=terse"]))?.stdout;
        let listing = String::from_utf8(listing)?;
        let names = listing.lines().filter_map(|line| line.strip_suffix(": test"));
        Ok(names.map(|name| Trace { top: top.to_owned(), name: name.to_owned() }).collect())
    }

    pub fn path(&self) -> PathBuf {
        self.top.join(PathBuf::from_iter(self.name.split("::").skip(1)))
    }

    fn file_name(&self) -> &str {
        self.name.rsplit("::").next().unwrap_or_default()
    }

    fn folder(&self) -> PathBuf {
        self.path().parent().unwrap_or(&self.top).to_owned()
    }

    /// The file beside it with this ending, such as `.snap`.
    pub fn companion(&self, ending: &str) -> PathBuf {
        self.folder().join(format!("{}{ending}", self.file_name()))
    }

    /// Fails or panics unless the trace gives its stated verdict, and its snapshot.
    pub fn verify(&self, binary: &Path) -> Result<()> {
        let checked = run(suite(&self.top, binary).args(["--exact", &self.name]))?;
        ensure!(checked.status.success(), "{}", String::from_utf8_lossy(&checked.stdout));
        let snapshot = self.snapshot(binary)?;
        let mut settings = insta::Settings::new();
        settings.set_snapshot_path(self.folder());
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings.bind(|| insta::assert_snapshot!(self.file_name(), snapshot));
        Ok(())
    }

    pub fn check(&self, binary: &Path) -> Result<Report> {
        report_of(&mut self.command(binary, "check"))
    }

    pub fn snapshot(&self, binary: &Path) -> Result<String> {
        let findings = self.check(binary)?.findings();
        let shown = String::from_utf8(run(&mut self.command(binary, "show"))?.stdout)?;
        // The snapshot lists the findings by themselves.
        let messages: Vec<&str> =
            shown.lines().filter(|line| !line.starts_with("# FINDING")).collect();
        let transcript = fold::fold(&messages.join("\n"));
        Ok(format!("== Findings\n{findings}\n== Transcript\n{transcript}"))
    }

    /// Runs in the trace's folder, so that no path reaches the snapshot.
    pub fn command(&self, binary: &Path, subcommand: &str) -> Command {
        let mut command = without_colour(binary);
        command.current_dir(self.folder()).args([subcommand, "--kept"]);
        command.arg(Path::new(".").join(self.file_name()));
        command
    }
}

fn suite(top: &Path, binary: &Path) -> Command {
    let mut command = without_colour(binary);
    command.args(["test", "--traces"]).arg(top);
    command
}

fn without_colour(binary: &Path) -> Command {
    let mut command = Command::new(binary);
    command.env("NO_COLOR", "1").env_remove("CLICOLOR_FORCE");
    command
}

/// Runs a command that judges, and reads its JSON report.
pub fn report_of(command: &mut Command) -> Result<Report> {
    let scratch = tempfile::tempdir()?;
    let json = scratch.path().join("report.json");
    let status = run(command.arg("--json").arg(&json))?.status;
    let report = Report::read(&json)?;
    let verdict = report.verdict;
    ensure!(status.code() == Some(verdict.exit_code()), "{verdict:?} came with {status}");
    Ok(report)
}

/// Runs wiregauge, for which every verdict is a result and only an error is a failure.
pub fn run(command: &mut Command) -> Result<Output> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    if !matches!(output.status.code(), Some(0 | 1 | 3)) {
        let said = String::from_utf8_lossy(&output.stderr);
        bail!("wiregauge ended with {}: {}", output.status, said.trim_end());
    }
    Ok(output)
}
