//! Standard output, and how a command that judges ends.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use jiff::tz::TimeZone;

use super::reports::PreparedReports;
use crate::model::escape::printable;
use crate::outcome::{Outcome, Waiver};
use crate::report::{explanation, terminal};
use crate::screen;

/// Writes to standard output, in colour on a terminal only. A closed pipe is no error.
pub fn print(
    write: impl FnOnce(&mut BufWriter<anstream::Stdout>) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(anstream::stdout());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// For sentences and findings, which are wrapped on a terminal. Data and code go through [`print`].
pub fn print_wrapped(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<()> {
    let mut text = Vec::new();
    write(&mut text)?;
    let text = screen::fitted_to_stdout(&String::from_utf8_lossy(&text));
    print(|out| out.write_all(text.as_bytes()))
}

/// Prints one line at once. Nobody needs to be reading.
pub fn say(line: &str) {
    let _ = print_wrapped(|out| writeln!(out, "{}", printable(line)));
}

/// The day that waivers are held against.
pub fn today(waivers: &[Waiver], now: jiff::Timestamp) -> jiff::civil::Date {
    // Finding the local zone takes milliseconds, and only a waiver's expiry needs it.
    let zone = if waivers.is_empty() { TimeZone::UTC } else { TimeZone::system() };
    zone.to_datetime(now).date()
}

/// Settles the outcome, writes its reports, prints it, and gives the exit status.
pub fn conclude(
    outcome: &mut Outcome,
    waivers: &[Waiver],
    reports: &PreparedReports,
) -> anyhow::Result<ExitCode> {
    let today = today(waivers, outcome.started);
    outcome.settle(waivers, today);
    if let Err(error) = reports.write(outcome) {
        // A run that ends in an error must not say PASS first.
        outcome.errors.push(format!("{error:#}"));
        outcome.settle(waivers, today);
    }
    print_wrapped(|out| explanation::write(outcome, out))?;
    print_wrapped(|out| terminal::write(outcome, out))?;
    Ok(ExitCode::from(outcome.verdict.exit_code()))
}
