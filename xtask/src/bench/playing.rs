//! The rows that measure memory where it could pile up: long replays, and requests with no reply.

use std::fs;
use std::io::Read;
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::Bench;
use super::checking::good_capture;
use super::packets::{self, Packet, Shape};
use crate::tools::{self, Server};

const MESSAGES: u64 = 5_000_000;
const MEMORY_MB: u64 = 100;
/// The commands of a job that only looks where the machine is.
const READS: [&[u8]; 4] = [b"CH", b"SH", b"PG", b"CF"];

/// The handshake of the CMM's capture, and each of its reads with the reply.
fn read_only_job() -> Result<Vec<Packet>> {
    let mut is_kept = false;
    let mut packets = packets::read(&good_capture("pcdmis"))?;
    packets.retain(|packet| {
        if packet.payload().is_empty() {
            return packet.tcp.as_ref().is_some_and(|tcp| tcp.syn);
        }
        if packet.from_host {
            is_kept = READS.iter().any(|code| packet.payload().starts_with(code));
        }
        is_kept
    });
    // `serve` keeps the recorded reply times, which would add up to hours.
    let mut asked = Duration::ZERO;
    for packet in &mut packets {
        if packet.from_host {
            asked = packet.time;
        }
        packet.time = asked;
    }
    Ok(packets)
}

impl Bench {
    fn long_trace(&self) -> Result<PathBuf> {
        let (job, path) = (read_only_job()?, self.folder.join("long.pcap"));
        let messages = job.iter().filter(|packet| !packet.payload().is_empty());
        let (count, size) =
            messages.fold((0, 0), |(count, size), it| (count + 1, size + it.size()));
        packets::repeat(&job, Shape::OneConversation, MESSAGES.div_ceil(count) * size, &path)?;
        Ok(path)
    }

    fn replay(&self, trace: &Path, target: &str) -> Command {
        let mut command = self.wiregauge("replay");
        command.arg(trace).args(["--speed", "max", "--target", target]);
        command
    }

    fn time_to_first_message(&self, trace: &Path) -> Result<Duration> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let mut command = self.replay(trace, &listener.local_addr()?.to_string());
        let start = Instant::now();
        let mut replay = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        listener.accept()?.0.read_exact(&mut [0])?;
        let taken = start.elapsed();
        replay.kill()?;
        replay.wait()?;
        Ok(taken)
    }

    /// `replay` plays the trace to `serve`, so one run measures both.
    pub(super) fn long_replay(&mut self) -> Result<()> {
        let trace = self.long_trace()?;
        let check = self.measure(self.wiregauge("check").arg(&trace), 3, &[0])?.wall;
        let first_message = self.time_to_first_message(&trace)?;
        let start = Instant::now();
        let server = Server::start(self.wiregauge("serve").arg(&trace))?;
        let listening = start.elapsed();
        let replay = self.measure(&self.replay(&trace, &server.url), 1, &[0])?;
        let served_mb = peak_mb(server.id())?;
        server.stop()?;
        fs::remove_file(trace)?;

        for (name, wait, peak_mb) in
            [("replay", first_message, replay.peak_mb), ("serve", listening, served_mb)]
        {
            let ratio = wait.div_duration_f64(check);
            let figures = format!(
                "{peak_mb} MB; starts after {wait:.2?}, {ratio:.1} times check's {check:.2?}; all played in {:.0?}",
                replay.wall
            );
            let what = format!("{name}, five million messages");
            self.report(peak_mb < MEMORY_MB && ratio <= 2.0, what, figures);
        }
        Ok(())
    }

    pub(super) fn pending(&mut self) -> Result<()> {
        let capture = tools::root().join("../shared/field/engine/pending-requests.pcap.gz");
        if !capture.exists() {
            println!("skip requests with no reply, since ../shared is absent");
            return Ok(());
        }
        let mut command = self.wiregauge("check");
        let usage = self.measure(command.arg(&capture), 3, &[1, 3])?;
        self.report(usage.peak_mb < MEMORY_MB, "requests with no reply", usage);
        Ok(())
    }
}

fn peak_mb(process: u32) -> Result<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status"))?;
    let figure = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(figure.context("the process has ended")?.trim().parse::<u64>()? * 1024 / 1_000_000)
}
