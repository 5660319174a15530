//! The rows that time transcripts, reports and the viewer.

use anyhow::{Context, Result};

use super::Bench;
use super::packets::Shape;
use crate::browser::viewer::Project;

impl Bench {
    pub(super) fn show(&mut self) -> Result<()> {
        for (protocol, fields) in self.protocols() {
            let input = self.input(protocol, Shape::Repeated, 50)?;
            let peer = self.tshark(&input, fields)?;
            for (name, options) in [("show", &[][..]), ("show --json", &["--json"])] {
                let ours =
                    self.measure(self.wiregauge("show").arg(&input).args(options), 3, &[0])?;
                let ratio = peer.wall.div_duration_f64(ours.wall);
                let figures = format!("{ours}; tshark {peer}; {ratio:.1} times as fast");
                self.report(ratio >= 4.0, format!("{protocol}, {name}"), figures);
            }
        }
        Ok(())
    }

    pub(super) fn reports(&mut self) -> Result<()> {
        for (protocol, _) in self.protocols() {
            let input = self.input(protocol, Shape::Repeated, 50)?;
            let mut command = self.wiregauge("check");
            let plain = self.measure(command.arg(&input), 7, &[0])?;
            for (option, file) in
                [("--html", "r.html"), ("--json", "r.json"), ("--annotate", "r.pcapng")]
            {
                command.arg(option).arg(self.folder.join(file));
            }
            let with_reports = self.measure(&command, 7, &[0])?;
            let ratio = with_reports.wall.div_duration_f64(plain.wall);
            let figures = format!("{with_reports}; plain {plain}; {ratio:.1} times as long");
            self.report(ratio <= 2.0, format!("{protocol}, check with reports"), figures);
        }
        Ok(())
    }

    pub(super) fn viewer(&mut self) -> Result<()> {
        let printed = Project::install(&self.binary)?.run("measure")?;
        let (open, frame) =
            printed.trim().split_once(' ').context("no figures from the browser")?;
        let (open, frame): (f64, f64) = (open.parse()?, frame.parse()?);
        let figures = format!("opens in {open} ms; {frame} ms a frame while scrolling");
        // At 30 frames a second, scrolling looks smooth.
        self.report(open <= 3000.0 && frame <= 33.0, "the viewer, 200,000 messages", figures);
        Ok(())
    }
}
