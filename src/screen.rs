//! Remarks to the user, on standard error, and text made to fit a terminal.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

use terminal_size::{Height, Width, terminal_size_of};
use textwrap::core::display_width;
use textwrap::{Options, WordSplitter};

use crate::model::escape::printable;

/// In a narrower window, wrapped text is no easier to read than the terminal's own breaks.
const NARROWEST: usize = 30;

/// Unlike `eprintln!`, it never panics: cleanup must still run when the terminal has been closed.
pub fn tell(line: impl Display) {
    let text = fitted(&line.to_string(), terminal_size_of(io::stderr()));
    let _ = writeln!(anstream::stderr(), "{text}");
}

/// For a file that one command may read several times.
pub fn warn_once(warning: String) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let line = format!("warning: {}", printable(&warning));
    if GIVEN.lock().unwrap_or_else(PoisonError::into_inner).insert(warning) {
        tell(line);
    }
}

pub fn fitted_to_stdout(text: &str) -> String {
    fitted(text, terminal_size_of(io::stdout()))
}

/// Text for a file or a pipe keeps its lines, which scripts search.
fn fitted(text: &str, terminal: Option<(Width, Height)>) -> String {
    match terminal.map(|(Width(columns), _)| usize::from(columns)) {
        // The Windows console adds an empty line after one that fills the last column.
        Some(columns) if columns >= NARROWEST => wrapped(text, columns - 1),
        _ => text.to_owned(),
    }
}

/// Breaks at blanks only, so that a path or a requirement's name can still be copied whole.
fn wrapped(text: &str, width: usize) -> String {
    let wrap_line = |line: &str| {
        let indent = " ".repeat(hanging_indent(line, width));
        let options = Options::new(width).break_words(false).subsequent_indent(&indent);
        textwrap::fill(line, options.word_splitter(WordSplitter::NoHyphenation))
    };
    text.split('\n').map(wrap_line).collect::<Vec<_>>().join("\n")
}

/// A line in columns goes on under its last column, unless that is far to the right.
fn hanging_indent(line: &str, width: usize) -> usize {
    let plain = anstream::adapter::strip_str(line).to_string();
    let gaps = plain.char_indices().filter(|(at, _)| plain[*at..].starts_with("  "));
    let columns = gaps.map(|(at, _)| display_width(&plain[..at]) + 2);
    columns.take_while(|column| *column <= width / 2).last().unwrap_or(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_breaks_between_words_and_keeps_its_column() {
        let text = "\x1b[2m  rule      \x1b[0mA reply ends in a carriage-return.\n\nPASS: it does, each and every time.\n";
        let expected = "\x1b[2m  rule      \x1b[0mA reply ends in a\n            carriage-return.\n\n\
                        PASS: it does, each and every\n  time.\n";
        assert_eq!(fitted(text, Some((Width(33), Height(24)))), expected);
        assert_eq!(fitted(text, None), text);
    }

    #[test]
    fn a_word_longer_than_the_line_stays_whole() {
        let path = "C:/captures/".repeat(5);
        assert_eq!(wrapped(&format!("at {path}"), 30), format!("at\n  {path}"));
    }
}
