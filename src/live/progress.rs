//! Shows that a long case is still running, and what it waits for.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::screen::tell;

/// On a terminal the words stand after the test's name, and are rubbed out again.
const ON_TERMINAL: Pace = Pace { first: Duration::from_secs(1), then: Duration::from_secs(1) };
/// In a log each is a line that stays.
const IN_LOG: Pace = Pace { first: Duration::from_secs(5), then: Duration::from_secs(10) };
/// Backspace does not go up a line, so the words must not wrap.
const MAX_WIDTH: usize = 32;

struct Pace {
    first: Duration,
    then: Duration,
}

pub struct Progress {
    name: String,
    awaited: Option<String>,
    /// How many messages have been sent, and of how many.
    count: Option<(u64, u64)>,
    started: Instant,
    next: Instant,
    is_terminal: bool,
    /// How many characters stand on the terminal.
    shown: usize,
}

impl Progress {
    pub fn start(name: &str) -> Progress {
        let (started, is_terminal) = (Instant::now(), std::io::stderr().is_terminal());
        let next = started + if is_terminal { ON_TERMINAL.first } else { IN_LOG.first };
        Progress {
            name: name.to_owned(),
            awaited: None,
            count: None,
            started,
            next,
            is_terminal,
            shown: 0,
        }
    }

    pub fn wait_for(&mut self, awaited: Option<String>) {
        self.awaited = awaited;
    }

    pub fn count(&mut self, done: u64, total: u64) {
        self.count = Some((done, total));
    }

    pub fn due_in(&self) -> Duration {
        self.next.saturating_duration_since(Instant::now())
    }

    pub fn show(&mut self) {
        let mut words = format!("{} s", self.started.elapsed().as_secs());
        if let Some((done, total)) = self.count {
            words += &format!(", {done} of {total}");
        }
        if let Some(awaited) = &self.awaited {
            words += &format!(", waiting for {awaited}");
        }
        if self.is_terminal {
            self.clear();
            words.retain(|letter| letter.is_ascii() && !letter.is_ascii_control());
            words.truncate(MAX_WIDTH);
            self.shown = words.len();
            write_in_place(&words);
        } else {
            tell(format_args!("\n{} is still running: {words}", self.name));
        }
        self.next = Instant::now() + if self.is_terminal { ON_TERMINAL.then } else { IN_LOG.then };
    }

    /// Before anything else is printed.
    pub fn clear(&mut self) {
        write_in_place(&" ".repeat(std::mem::take(&mut self.shown)));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

/// Leaves the cursor where it was.
fn write_in_place(words: &str) {
    let back = "\u{8}".repeat(words.len());
    let _ = std::io::stderr().write_all(format!("{words}{back}").as_bytes());
}
