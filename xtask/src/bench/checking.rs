//! The rows that time `check`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::packets::{self, Shape};
use super::{Bench, cores, median};
use crate::tools;

/// Each with the arguments that make tshark print its fields.
pub const PROTOCOLS: [(&str, &str); 4] = [
    ("baam", "-d tcp.port==8733,http -Y xml -T fields -e xml.cdata"),
    ("isg", "-Y ams -T fields -e ams.cmdid -e ams.invokeid"),
    ("mpiec", "-T fields -e udp.payload"),
    ("pcdmis", "-T fields -e tcp.payload"),
];
const MB: u64 = 1_000_000;

pub fn good_capture(protocol: &str) -> PathBuf {
    tools::root().join("traces").join(protocol).join("good.pcap")
}

#[derive(Clone, Copy)]
pub(super) struct Usage {
    pub wall: Duration,
    cpu: Duration,
    pub peak_mb: u64,
}

impl std::fmt::Display for Usage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (wall, cpu) = (self.wall.as_secs_f64(), self.cpu.as_secs_f64());
        write!(f, "{wall:.3} s ({cpu:.2} s CPU, {} MB)", self.peak_mb)
    }
}

impl Bench {
    pub(super) fn protocols(&self) -> Vec<(&'static str, &'static str)> {
        let is_wanted = |name: &str| self.protocol.as_ref().is_none_or(|only| only == name);
        PROTOCOLS.into_iter().filter(|(name, _)| is_wanted(name)).collect()
    }

    pub(super) fn input(&self, protocol: &str, shape: Shape, megabytes: u64) -> Result<PathBuf> {
        let path =
            self.folder.join(format!("{protocol}-{shape:?}-{megabytes}.pcap").to_lowercase());
        packets::repeat(&packets::read(&good_capture(protocol))?, shape, megabytes * MB, &path)?;
        Ok(path)
    }

    /// The run of median time. The command must end with one of `statuses`.
    pub(super) fn measure(
        &self,
        command: &Command,
        runs: usize,
        statuses: &[i32],
    ) -> Result<Usage> {
        let log = self.folder.join("usage.txt");
        let once = |_| {
            let mut timed = Command::new("time");
            timed.args(["-q", "-f", "%U %S %M", "-o"]).arg(&log);
            timed.arg(command.get_program()).args(command.get_args()).stdout(Stdio::null());
            let (start, output) = (Instant::now(), timed.output()?);
            let (wall, errors) = (start.elapsed(), String::from_utf8_lossy(&output.stderr));
            let is_expected = output.status.code().is_some_and(|code| statuses.contains(&code));
            ensure!(is_expected, "{command:?} ended with {}\n{errors}", output.status);
            let figures = fs::read_to_string(&log)?;
            let figures =
                figures.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
            let &[user, system, kilobytes] =
                figures.first_chunk().context("no figures from time")?;
            let peak_mb = (kilobytes * 1024.0) as u64 / MB;
            Ok(Usage { wall, cpu: Duration::from_secs_f64(user + system), peak_mb })
        };
        let mut usages = (0..runs).map(once).collect::<Result<Vec<_>>>()?;
        usages.sort_by_key(|usage| usage.wall);
        Ok(usages[runs / 2])
    }

    /// With no spec named, so recognition is timed too.
    fn check(&self, path: &Path, runs: usize, statuses: &[i32]) -> Result<Usage> {
        self.measure(self.wiregauge("check").args(["--judge", "both"]).arg(path), runs, statuses)
    }

    pub(super) fn tshark(&self, path: &Path, fields: &str) -> Result<Usage> {
        self.measure(Command::new("tshark").arg("-nr").arg(path).args(fields.split(' ')), 1, &[0])
    }

    pub(super) fn speed(&mut self) -> Result<()> {
        for (protocol, fields) in self.protocols() {
            let input = self.input(protocol, Shape::Repeated, 50)?;
            // A shared host changes its pace by the minute, so the two take turns.
            let round = |_| Ok((self.check(&input, 7, &[0])?, self.tshark(&input, fields)?));
            let mut rounds = (0..3).map(round).collect::<Result<Vec<_>>>()?;
            let speed_up = |(ours, peer): &(Usage, Usage)| peer.wall.div_duration_f64(ours.wall);
            rounds.sort_by(|a, b| speed_up(a).total_cmp(&speed_up(b)));
            let (ours, peer) = rounds[1];
            let mut alone = self.wiregauge("check");
            let alone =
                self.measure(alone.args(["--judge=both", "--threads=1"]).arg(&input), 3, &[0])?;
            let alone = peer.wall.div_duration_f64(alone.wall);
            let mut tcpdump = Command::new("tcpdump");
            let floor =
                self.measure(tcpdump.arg("-r").arg(&input).args(["-w", "/dev/null"]), 3, &[0])?;
            let (ratio, floor) = (peer.wall.div_duration_f64(ours.wall), floor.wall.as_secs_f64());
            let figures = format!(
                "{ours}; tshark {peer}; {ratio:.1} times as fast, {alone:.1} on one thread; tcpdump {floor:.3} s"
            );
            self.report(ratio >= 30.0, format!("{protocol}, 50 MB"), figures);
        }
        Ok(())
    }

    pub(super) fn scale(&mut self) -> Result<()> {
        for (protocol, _) in self.protocols() {
            for shape in [Shape::Repeated, Shape::OneConversation, Shape::Unclosed] {
                // Falling silent on an open connection is a fault where a status must keep coming.
                let statuses: &[i32] = if shape == Shape::Unclosed { &[0, 1] } else { &[0] };
                let [small, large] = [50, 500].map(|megabytes| {
                    let input = self.input(protocol, shape, megabytes)?;
                    let usage = self.check(&input, 3, statuses);
                    fs::remove_file(input)?;
                    usage
                });
                let (small, large) = (small?, large?);
                let ratio = large.wall.div_duration_f64(small.wall);
                let figures = format!("{large}; at 50 MB {small}; {ratio:.1} times as long");
                self.report(
                    ratio <= 13.0 && large.peak_mb < 50,
                    format!("{protocol}, 500 MB, {shape:?}"),
                    figures,
                );
            }
        }
        Ok(())
    }

    pub(super) fn many_files(&mut self) -> Result<()> {
        let (folder, mut alone) = (self.folder.join("many"), Duration::ZERO);
        fs::create_dir_all(&folder)?;
        for (protocol, _) in self.protocols() {
            let input = self.input(protocol, Shape::Repeated, 10)?;
            for copy in 0..2 * cores() {
                let path = folder.join(format!("{copy}-{protocol}.pcap"));
                fs::copy(&input, &path)?;
                alone += self.check(&path, 1, &[0])?.wall;
            }
        }
        let together = self.check(&folder, 3, &[0])?;
        let screen = || tools::run(self.wiregauge("check").arg(&folder));
        let is_fixed = screen()? == screen()?;
        fs::remove_dir_all(&folder)?;
        let (busy, alone) = (together.cpu.div_duration_f64(together.wall), alone.as_secs_f64());
        let figures = format!(
            "{together}; one at a time {alone:.3} s; {busy:.1} cores busy; same output twice: {is_fixed}"
        );
        self.report(
            is_fixed && busy >= 0.75 * cores() as f64,
            "a folder of 10 MB captures",
            figures,
        );
        Ok(())
    }

    pub(super) fn startup(&mut self) -> Result<()> {
        for (protocol, _) in self.protocols() {
            let time = |options: &[&str]| {
                let once = |_| {
                    let start = Instant::now();
                    tools::run(self.wiregauge("check").arg(good_capture(protocol)).args(options))?;
                    Ok(start.elapsed())
                };
                (0..31).map(once).collect::<Result<_>>().map(median)
            };
            let (unnamed, named) = (time(&[])?, time(&["--spec", protocol])?);
            let holds = unnamed.max(named) < Duration::from_millis(20);
            self.report(
                holds,
                format!("{protocol}, start to verdict"),
                format!("{unnamed:.1?}; with --spec {named:.1?}"),
            );
        }
        Ok(())
    }
}
