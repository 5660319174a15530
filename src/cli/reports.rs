//! The report options that `check`, `test` and `replay` share.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::bail;

use crate::outcome::Outcome;
use crate::report::destination::Destination;
use crate::report::{html, json, junit};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ReportArgs {
    /// Fail on a broken `should` too, which is otherwise a warning
    #[arg(long)]
    pub strict: bool,

    /// Show where a requirement was looked at, the values that it read, and why any was unknown
    #[arg(long, value_name = "REQUIREMENT")]
    pub explain: Option<String>,

    /// Write the whole outcome as JSON, which `wiregauge diff` compares
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,

    /// Write JUnit XML for a CI server
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,

    /// Write a report to read, print and hand over, as one HTML file
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

type Render = fn(&Outcome, &mut Vec<u8>) -> io::Result<()>;

/// The reports that were asked for, each with a path that can be written.
pub struct PreparedReports(Vec<(Destination, Render)>);

impl ReportArgs {
    /// Checks every path, so that no run is carried out only to lose its report.
    pub fn prepare(&self, inputs: &[PathBuf]) -> anyhow::Result<PreparedReports> {
        let formats: [(_, Render); _] =
            [(&self.json, json::write), (&self.junit, junit::write), (&self.html, html::write)];
        let mut reports = PreparedReports(Vec::new());
        for (path, render) in formats {
            let Some(path) = path else { continue };
            reports.0.push((reports.check_another(path, inputs)?, render));
        }
        Ok(reports)
    }
}

impl PreparedReports {
    /// Checks the path of one more output, which must not be a report's.
    pub fn check_another(&self, path: &Path, inputs: &[PathBuf]) -> anyhow::Result<Destination> {
        let destination = Destination::check(path, inputs)?;
        if self.0.iter().any(|(earlier, _)| earlier.is_same_file(&destination)) {
            bail!("{} is named for two reports; give each its own file", path.display());
        }
        Ok(destination)
    }

    pub fn wanted(&self) -> bool {
        !self.0.is_empty()
    }

    /// Writes every report that can be written, and returns the first error.
    pub fn write(&self, outcome: &Outcome) -> anyhow::Result<()> {
        let results = self.0.iter().map(|(destination, render)| {
            let mut content = Vec::new();
            render(outcome, &mut content)?;
            destination.write(&content)
        });
        results.collect::<Vec<_>>().into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::outcome::samples::stored;

    fn args(json: &Path, html: &Path) -> ReportArgs {
        ReportArgs { json: Some(json.into()), html: Some(html.into()), ..ReportArgs::default() }
    }

    #[test]
    fn a_bad_path_is_refused_and_nothing_is_touched() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::write(at("in.pcap"), "capture").unwrap();
        for (html, cause) in [
            ("missing/r.html", "there is no folder"),
            (".", "it is a folder"),
            ("new/", "it is a folder"),
            ("./r.json", "two reports"),
            ("./in.pcap", "an input"),
        ] {
            let error = args(&at("r.json"), &at(html)).prepare(&[at("in.pcap")]).err().unwrap();
            assert!(format!("{error:#}").contains(cause), "{error:#}");
        }
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
        assert_eq!(fs::read(at("in.pcap")).unwrap(), b"capture");
    }

    #[test]
    fn one_report_that_fails_does_not_cost_the_others() {
        let [lost, kept] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let (page, plain) = (kept.path().join("r.html"), kept.path().join("plain"));
        let reports = args(&lost.path().join("r.json"), &page).prepare(&[]).unwrap();
        lost.close().unwrap();
        assert!(reports.write(&stored()).unwrap_err().to_string().contains("r.json"));
        assert!(fs::read_to_string(&page).unwrap().ends_with("</html>"));
        assert_eq!(fs::read_dir(&kept).unwrap().count(), 1);
        fs::write(&plain, "").unwrap();
        let [page, plain] = [page, plain].map(|path| fs::metadata(path).unwrap().permissions());
        assert_eq!(page, plain);
    }

    #[cfg(unix)]
    #[test]
    fn a_link_is_written_through() {
        let folder = tempfile::tempdir().unwrap();
        let [link, file, page] = ["link", "file", "page"].map(|name| folder.path().join(name));
        fs::write(&file, "old").unwrap();
        std::os::unix::fs::symlink(&file, &link).unwrap();
        args(&link, &page).prepare(&[]).unwrap().write(&stored()).unwrap();
        assert!(link.is_symlink());
        assert_eq!(json::read(&fs::read_to_string(file).unwrap()).unwrap(), stored());
    }
}
