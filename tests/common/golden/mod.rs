//! Golden traces: a capture or serial log, its expectation and its snapshot.
//!
//! The conformance tests verify them, and `cargo xtask record` writes them.

mod expectation;
mod fold;
pub mod report;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};

pub use self::expectation::{Expectation, FORMAT, Options};
use self::report::Report;

const EXPECTATION: &str = ".expected.yaml";
const SNAPSHOT: &str = ".snap";
/// Files with these endings stand beside traces: expectations, specs, profiles, snapshots and notes.
const COMPANIONS: [&str; 5] = [".yaml", ".yml", SNAPSHOT, ".snap.new", ".md"];

/// `WIREGAUGE_TRACES`, or else `traces`. A relative path starts at the top of the repository.
pub fn folder(root: &Path) -> PathBuf {
    root.join(
        env::var_os("WIREGAUGE_TRACES").filter(|it| !it.is_empty()).unwrap_or("traces".into()),
    )
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Trace {
    pub folder: PathBuf,
    pub file_name: String,
}

/// What wiregauge makes of a trace.
pub struct Reading {
    pub report: Report,
    pub snapshot: String,
}

impl Trace {
    /// The traces under a folder. One that is gone and has left its expectation is listed, to fail.
    pub fn all_in(folder: &Path) -> Result<Vec<Trace>> {
        let mut traces = Vec::new();
        let cannot_list = || format!("cannot list {}", folder.display());
        for entry in fs::read_dir(folder).with_context(cannot_list)? {
            let path = entry.with_context(cannot_list)?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let name = name.strip_suffix(EXPECTATION).unwrap_or(&name);
            if name.starts_with('.') {
                continue;
            }
            if path.is_dir() {
                traces.extend(Trace::all_in(&path)?);
            } else if !Trace::is_companion(name) {
                traces.push(Trace { folder: folder.to_owned(), file_name: name.to_owned() });
            }
        }
        traces.sort();
        traces.dedup();
        Ok(traces)
    }

    fn is_companion(file_name: &str) -> bool {
        COMPANIONS.iter().any(|ending| file_name.ends_with(ending))
    }

    /// Such as `traces::pcdmis::good.pcap`.
    pub fn test_name(&self, top: &Path) -> String {
        let folders = self.folder.strip_prefix(top).unwrap_or(&self.folder).iter();
        let folders: String = folders.map(|it| format!("{}::", it.to_string_lossy())).collect();
        format!("traces::{folders}{}", self.file_name)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.join(&self.file_name)
    }

    pub fn expectation_path(&self) -> PathBuf {
        self.folder.join(format!("{}{EXPECTATION}", self.file_name))
    }

    pub fn snapshot_path(&self) -> PathBuf {
        self.folder.join(format!("{}{SNAPSHOT}", self.file_name))
    }

    /// Fails or panics unless the trace gives its stated verdict, and its snapshot.
    pub fn verify(&self, binary: &Path) -> Result<()> {
        let expected = Expectation::read(&self.expectation_path())?;
        let Reading { report, snapshot } = self.read(binary, &expected.options)?;
        ensure!(
            (report.verdict, report.broken()) == (expected.verdict, expected.broken.clone()),
            "{} states the verdict {:?} with {:?} broken, but the trace gets {:?} with {:?}:\n{}",
            self.expectation_path().display(),
            expected.verdict,
            expected.broken,
            report.verdict,
            report.broken(),
            report.findings(),
        );
        let mut settings = insta::Settings::new();
        settings.set_snapshot_path(&self.folder);
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings.bind(|| insta::assert_snapshot!(self.file_name.as_str(), snapshot));
        Ok(())
    }

    pub fn check(&self, binary: &Path, options: &Options) -> Result<Report> {
        let scratch = tempfile::tempdir()?;
        let json = scratch.path().join("report.json");
        let mut check = self.command(binary, "check", options);
        let status = run(check.args(options.for_judging()).arg("--json").arg(&json))?.status;
        let report = Report::read(&json)?;
        let verdict = report.verdict;
        ensure!(status.code() == Some(verdict.exit_code()), "{verdict:?} came with {status}");
        Ok(report)
    }

    pub fn read(&self, binary: &Path, options: &Options) -> Result<Reading> {
        let report = self.check(binary, options)?;
        let shown = run(&mut self.command(binary, "show", options))?.stdout;
        let shown = String::from_utf8(shown)?;
        // The snapshot lists the findings by themselves.
        let messages: Vec<&str> =
            shown.lines().filter(|line| !line.starts_with("# FINDING")).collect();
        let transcript = fold::fold(&messages.join("\n"));
        let snapshot = format!("== Findings\n{}\n== Transcript\n{transcript}", report.findings());
        Ok(Reading { report, snapshot })
    }

    /// Runs in the trace's folder, so that no path reaches the snapshot and a spec may lie beside it.
    pub fn command(&self, binary: &Path, subcommand: &str, options: &Options) -> Command {
        let mut command = Command::new(binary);
        command.current_dir(&self.folder).env("NO_COLOR", "1").env_remove("CLICOLOR_FORCE");
        command.arg(subcommand).arg(Path::new(".").join(&self.file_name));
        command.args(options.for_reading());
        command
    }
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
