//! A capture's messages, one a line, written as they are read.

mod filter;
mod lines;
mod marks;
mod raw;
mod sieve;

use std::io::{self, Write};

use bumpalo::Bump;
pub use filter::{Candidate, Filter};
pub use marks::Mark;
use raw::Raw;
pub use sieve::{Reader, Sieve};

use crate::expr::Message;
use crate::model::event::Event;
use crate::model::time::Time;
use crate::screen::tell;

/// A larger buffer is freed, not used again.
const SPARE_CAPACITY: usize = 8 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

/// A message's line, which waits for the findings about it.
#[derive(Default)]
pub struct Line {
    text: String,
    spec: String,
}

/// How many messages there were, so that an empty transcript can be explained.
#[derive(Clone, Copy, Default)]
pub struct Count {
    pub read: u64,
    pub timed: u64,
    pub shown: u64,
}

impl Count {
    pub fn add(&mut self, message: &Message) {
        self.read += 1;
        if message.timed {
            self.timed += 1;
        }
    }
}

pub struct Transcript<W> {
    format: Format,
    out: W,
    result: io::Result<()>,
    count: Count,
    /// That of the last line written.
    conversation: u64,
    /// Messages were left out since the last line, for being far from any finding.
    has_skipped: bool,
    raw: Option<Raw>,
    spare: Vec<Line>,
    arena: Bump,
}

impl<W: Write> Transcript<W> {
    pub fn new(format: Format, out: W) -> Transcript<W> {
        Transcript {
            format,
            out,
            result: Ok(()),
            count: Count::default(),
            conversation: 0,
            has_skipped: false,
            raw: Some(Raw::new(format)),
            spare: Vec::new(),
            arena: Bump::new(),
        }
    }

    pub fn finish(mut self) -> io::Result<Count> {
        self.result?;
        if let Some(raw) = self.raw {
            raw.copy_to(&mut self.out)?;
        }
        Ok(self.count)
    }

    fn write_text(&mut self, conversation: u64, line: &Line, marks: &[Mark]) -> io::Result<()> {
        if std::mem::take(&mut self.has_skipped) && self.conversation > 0 {
            writeln!(self.out, "# ...")?;
        }
        if std::mem::replace(&mut self.conversation, conversation) != conversation {
            let spec = marks.first().map_or(&line.spec, |mark| &mark.spec.name);
            writeln!(self.out, "# conversation {conversation}: {spec}")?;
        }
        if !line.text.is_empty() {
            self.write_line(&line.text)?;
        }
        for mark in marks {
            self.write_line(&lines::finding_text(mark))?;
        }
        Ok(())
    }

    fn write_json(&mut self, line: &mut Line, marks: &[Mark]) -> io::Result<()> {
        if line.text.is_empty() {
            // Scripts count on each line of the output being a message.
            for mark in marks {
                tell(lines::finding_text(mark));
            }
            return Ok(());
        }
        lines::close_json(&mut line.text, marks);
        self.write_line(&line.text)
    }

    fn write_line(&mut self, text: &str) -> io::Result<()> {
        self.out.write_all(text.as_bytes())?;
        self.out.write_all(b"\n")
    }

    fn recycle(&mut self, mut line: Line) {
        if (1..=SPARE_CAPACITY).contains(&line.text.capacity()) {
            line.text.clear();
            self.spare.push(line);
        }
    }
}

impl<W: Write> Reader for Transcript<W> {
    type Body = Line;

    fn read(&mut self, candidate: &Candidate<'_>, is_admitted: bool) -> Option<Line> {
        self.raw = None;
        self.count.add(candidate.message);
        if !is_admitted {
            return None;
        }
        let mut line = self.spare.pop().unwrap_or_default();
        line.spec.clone_from(&candidate.spec.name);
        match self.format {
            Format::Text => lines::push_text(&mut line.text, candidate),
            Format::Json => {
                self.arena.reset();
                lines::push_open_json(&mut line.text, candidate, &self.arena);
            }
        }
        Some(line)
    }

    fn keep(&mut self, conversation: u64, line: Option<Line>, marks: Vec<Mark>) {
        let mut line = line.unwrap_or_default();
        self.count.shown += 1;
        if self.result.is_ok() {
            self.result = match self.format {
                Format::Text => self.write_text(conversation, &line, &marks),
                Format::Json => self.write_json(&mut line, &marks),
            };
        }
        self.recycle(line);
    }

    fn discard(&mut self, line: Line) {
        self.has_skipped = true;
        self.recycle(line);
    }

    fn event(&mut self, event: &Event<'_>, filter: &Filter, start: Time) {
        if let Some(raw) = &mut self.raw
            && !filter.needs_decoding()
            && self.result.is_ok()
        {
            let is_wanted =
                |time| filter.extent.has_place(event.place) && filter.has_time(time, start);
            self.result = raw.add(event, is_wanted);
        }
    }

    fn is_done(&self) -> bool {
        self.result.is_err()
    }
}
