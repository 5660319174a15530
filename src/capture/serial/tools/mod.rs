//! One parser for each tool, and how the tool is told from a log's first lines.

mod docklight;
mod docklight_html;
mod eltima;
mod portmon;
mod rows;
mod socat;
mod spy;
mod table;
mod unread;

use std::sync::LazyLock;

use regex::Regex;

use super::LogError;
use super::log::Log;
use crate::text::{Line, LineEnd};

pub trait Parser {
    fn line(&mut self, line: &Line<'_>, log: &mut Log<'_>);

    /// The file has ended.
    fn finish(&mut self, _log: &mut Log<'_>) {}
}

struct Tool {
    name: &'static str,
    starts_record: fn(&str) -> bool,
    /// Makes a parser that suits the log's first lines.
    parser: fn(&[Line<'_>]) -> Box<dyn Parser>,
}

const TOOLS: [Tool; 6] =
    [socat::TOOL, spy::TOOL, docklight::TOOL, eltima::TOOL, portmon::TOOL, table::TOOL];

const ENDS_INSIDE: &str = "the log ends inside a record";
const UNREADABLE: &str = "the record cannot be read";

/// Picks the tool with the most records, since notes may quote another's. Also gives its name.
pub fn recognise(head: &[Line<'_>]) -> Result<(Box<dyn Parser>, &'static str), LogError> {
    let records = |tool: &Tool| head.iter().filter(|line| (tool.starts_record)(&line.text)).count();
    let counted = TOOLS.iter().map(|tool| (records(tool), tool));
    match (counted.max_by_key(|(count, _)| *count), unread::likeliest(head)) {
        (Some((read, _)), Some((unread, refusal))) if unread > read => Err(refusal),
        (Some((1.., tool)), _) => Ok(((tool.parser)(head), tool.name)),
        _ => Err(terminal(head)
            .map_or(LogError::Unrecognised, |terminal| LogError::NoDirection { terminal })),
    }
}

fn terminal(head: &[Line<'_>]) -> Option<&'static str> {
    static TERA_TERM: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"^\[[^\]]*\d\d:\d\d:\d\d[.,]\d{3}( \d{4})?\] |(?i)tera ?term"));
    head.iter().find_map(|line| {
        let putty = line.text.contains("=~= PuTTY log").then_some("PuTTY");
        putty.or_else(|| TERA_TERM.is_match(&line.text).then_some("Tera Term"))
    })
}

/// Compiles a pattern that is written in the source.
pub fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("a built-in pattern is valid")
}

/// Takes a line that is no record: a person's note is passed over, and anything else is damage.
fn stray(line: &Line<'_>, log: &mut Log<'_>) {
    static REMAINS_OF_RECORD: LazyLock<Regex> = LazyLock::new(|| {
        pattern(
            r"(?x) ^[\[<>]?\s?\d | ^[\[<>]$ | ^[[:xdigit:]]{2}(\s|$) | [\x00-\x08\x0e-\x19\x1b-\x1f\x{fffd}]
            | \[[TR]X\] | \s[TR]X\s{3} | IRP_MJ | Length\s\d | length= | (Written|Read)\sdata | <CR>
            | (^|\s)([[:xdigit:]]{2}\s){3}",
        )
    });
    let text = line.text.trim();
    if !text.is_empty() && !text.starts_with('#') && REMAINS_OF_RECORD.is_match(text) {
        log.damaged(damage(line));
    }
}

/// Why a record on this line cannot be read.
fn damage(line: &Line<'_>) -> &'static str {
    if line.end == LineEnd::EndOfFile { ENDS_INSIDE } else { UNREADABLE }
}
