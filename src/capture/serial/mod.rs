//! Turns the text logs of serial monitors into events.
//!
//! A tool's parser makes records of lines. They wait in the [`Log`], because what follows a record
//! tells how to read its date and its dots, and then become events.

mod clock;
mod dots;
mod log;
mod ports;
mod record;
mod stamp;
#[cfg(test)]
mod tests;
mod tools;

use std::io::{self, BufRead};

use crate::model::event::EventSink;
use crate::text::{Line, LineEnd, Lines};
use log::Log;

/// The tool must show within this much of the file's start.
const HEAD_LINES: usize = 5000;
const HEAD_BYTES: usize = 512 * 1024;

/// Mail and web pages keep a dump's columns with it.
const NO_BREAK_SPACE: char = '\u{a0}';

#[derive(Clone, Debug, Default)]
pub struct LogOptions {
    /// How to read a date such as 05/03/2024, where the log itself does not show it.
    pub date_order: Option<DateOrder>,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Deserialize, serde::Serialize,
)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    /// 05/03/2024 is the 5th of March
    DayFirst,
    /// 05/03/2024 is the 3rd of May
    MonthFirst,
}

const TOOLS: &str = "socat -x, pySerial's spy://, Docklight, Serial Port Monitor or Portmon";

#[derive(Debug, thiserror::Error)]
pub enum LogError {
    /// No event has been sent.
    #[error("it is not a serial log from {TOOLS}")]
    Unrecognised,
    /// No event has been sent.
    #[error(
        "it looks like a {terminal} log, which marks no direction, so commands cannot be told \
         from replies; log the line with `wiregauge record`, {TOOLS} instead"
    )]
    NoDirection { terminal: &'static str },
    /// No event has been sent.
    #[error("it looks like {layout}, which wiregauge does not read; {instead}")]
    UnreadLayout { layout: &'static str, instead: &'static str },
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Reads a log of any known tool, which is told from the content.
pub fn read(
    input: impl BufRead,
    options: &LogOptions,
    sink: &mut dyn EventSink,
) -> Result<(), LogError> {
    let mut lines = Lines::new(input);
    let head = read_head(&mut lines)?;
    let (mut parser, name) = tools::recognise(&head)?;
    let mut log = Log::new(name, options.date_order, sink);
    let mut feed = |line: &Line<'_>| {
        log.line = line.number;
        match line.end {
            LineEnd::TooLong => log.damaged("the line is longer than 1 MiB"),
            _ if line.text.contains(NO_BREAK_SPACE) => {
                let text = line.text.replace(NO_BREAK_SPACE, " ").into();
                parser.line(&Line { text, ..*line }, &mut log);
            }
            _ => parser.line(line, &mut log),
        }
    };
    for line in &head {
        feed(line);
    }
    let outcome = loop {
        match lines.next_line() {
            Ok(Some(line)) => feed(&line),
            Ok(None) => break Ok(()),
            Err(error) => break Err(error.into()),
        }
    };
    parser.finish(&mut log);
    log.finish();
    outcome
}

fn read_head(lines: &mut Lines<impl BufRead>) -> io::Result<Vec<Line<'static>>> {
    let (mut head, mut size) = (Vec::new(), 0);
    while head.len() < HEAD_LINES && size < HEAD_BYTES {
        let Some(Line { number, text, end }) = lines.next_line()? else { break };
        size += text.len();
        head.push(Line { number, text: text.replace(NO_BREAK_SPACE, " ").into(), end });
    }
    Ok(head)
}
