//! The table view of Serial Port Monitor, and of HHD's Serial Monitor. A call takes two rows:
//! `DOWN` when the program makes it, and `UP` when it returns.
//!
//! `1⇥15/03/2024 09:15:02⇥IRP_MJ_WRITE⇥DOWN⇥⇥43 48 0d⇥CH.⇥3⇥3⇥COM2`

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex::Regex;

use super::rows::Notation;
use super::{ENDS_INSIDE, Parser, Tool, damage, pattern, stray};
use crate::capture::serial::log::Log;
use crate::capture::serial::record::{Data, Entry, PortIndex};
use crate::capture::serial::stamp::Stamp;
use crate::model::event::End;
use crate::text::{Line, LineEnd};

pub(super) const TOOL: Tool = Tool {
    name: "serial monitor",
    starts_record: |text| ROW.is_match(text),
    parser: |_| Box::<Table>::default(),
};

/// A `|` in the pattern's text stands for what may part two columns, with their quotes.
fn columns(source: &str) -> Regex {
    pattern(&source.replace(" | ", r#" "?\x20*[\t;,]\x20*"? "#))
}

static ROW: LazyLock<Regex> = LazyLock::new(|| {
    columns(
        r#"(?x) ^\s*"?[0-9]+ | (?<time>[^\t;"]*?) | (?:\+[0-9.,]+ | )?(?<function>IRP_MJ_[A-Z_]+)
          [^\t;,"]* | (?<direction>DOWN|UP) | (?<status>\w*) | (?<data>[^\t;,"]*) (?<rest>.*)"#,
    )
});

/// The columns behind the data as text, which can hold anything. HHD's table has none of them.
static LENGTH_AND_PORT: LazyLock<Regex> = LazyLock::new(|| {
    columns(
        r#"(?x) (?: | )(?<length>[0-9]*) | [0-9]* | (?<port>COM[0-9]+)(?:"?[\t;,][^\t;]*)?"?\s*$"#,
    )
});

#[derive(Default)]
struct Table {
    /// The ports whose open write showed its data on the way down. Some versions show it only on the way up.
    written: BTreeSet<PortIndex>,
    has_port_column: bool,
}

impl Parser for Table {
    fn line(&mut self, line: &Line<'_>, log: &mut Log<'_>) {
        let Some(row) = ROW.captures(&line.text) else { return stray(line, log) };
        let tail = LENGTH_AND_PORT.captures(&row["rest"]);
        let lacks_columns = row["rest"].is_empty() || (self.has_port_column && tail.is_none());
        if line.end == LineEnd::EndOfFile && lacks_columns {
            return log.damaged(ENDS_INSIDE);
        }
        self.has_port_column |= tail.is_some();
        let Some(port) = log.port(tail.as_ref().map(|tail| &tail["port"])) else { return };
        let Some(stamp) = Stamp::parse(&row["time"]) else { return log.damaged(damage(line)) };
        log.stamp = Some(stamp);
        let length = tail.as_ref().and_then(|tail| tail["length"].parse().ok());
        let succeeded = matches!(&row["status"], "STATUS_SUCCESS" | "0x00000000");
        let data = row["data"].trim();
        let from = match (&row["function"], &row["direction"]) {
            ("IRP_MJ_CREATE", "UP") if succeeded => return log.push(Entry::Opened(port)),
            ("IRP_MJ_CLOSE", "UP") => return log.push(Entry::Closed(port)),
            ("IRP_MJ_READ", "UP") => End::B,
            ("IRP_MJ_WRITE", "DOWN") if !data.is_empty() => {
                self.written.insert(port);
                End::A
            }
            ("IRP_MJ_WRITE", "UP") => {
                let was_shown = self.written.remove(&port);
                if !succeeded {
                    // Nothing says how much of a failed write went out.
                    return log.push(Entry::Data(port, End::A, Data::Missing(None)));
                }
                if was_shown {
                    return;
                }
                End::A
            }
            _ => return log.push(Entry::Idle),
        };
        // A long buffer is cut, and ends in dots.
        let shown = data.trim_end_matches(['.', '…', ' ']);
        let Some(bytes) = Notation::HEX.all(shown) else { return log.damaged(damage(line)) };
        let missing = length.map(|length: usize| length.saturating_sub(bytes.len()) as u64);
        log.push(Entry::Data(port, from, Data::Exact(bytes)));
        if shown != data || missing > Some(0) {
            log.push(Entry::Data(port, from, Data::Missing(missing)));
        }
    }
}
