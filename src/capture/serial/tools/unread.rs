//! Layouts that are known and not read. Several have words in common with Portmon's.

use regex::Regex;

use super::pattern;
use crate::capture::serial::LogError;
use crate::text::Line;

struct Layout {
    name: &'static str,
    /// What each of its records has.
    record: &'static str,
    instead: &'static str,
}

const LAYOUTS: [Layout; 4] = [
    Layout {
        name: "Serial Port Monitor's line view",
        record: r"^\s*[0-9]+\s+IRP_MJ_[A-Z_]+ - ",
        instead: "export its dump view or its table view",
    },
    Layout {
        name: "the packet view or request view of HHD's Serial Monitor",
        record: r"^\s*[0-9]+: .*(\((DOWN|UP)\)|Request)|^\s*(Request|Answer): .*[0-9]:[0-9]{2}:[0-9]{2}",
        instead: "export its table view",
    },
    Layout {
        name: "a serial monitor's table view, with columns missing or parted by blanks",
        record: r"IRP_MJ_[A-Z_]+\b.*?\b(DOWN|UP)\b",
        instead: "export the table view with its usual columns, or the dump view, to a file",
    },
    Layout {
        name: "AccessPort's monitor",
        record: r"IRP_MJ_(READ|WRITE)\s.*Length: *[0-9]+, *Data:",
        instead: "log the line with `wiregauge record`, Portmon or Docklight",
    },
];

/// The layout that has the most records in these lines, and how many.
pub fn likeliest(head: &[Line<'_>]) -> Option<(usize, LogError)> {
    let count = |record: Regex| head.iter().filter(|line| record.is_match(&line.text)).count();
    let counted = LAYOUTS.iter().map(|layout| (count(pattern(layout.record)), layout));
    let (records, layout) = counted.rev().max_by_key(|(records, _)| *records)?;
    let refusal = LogError::UnreadLayout { layout: layout.name, instead: layout.instead };
    (records > 0).then_some((records, refusal))
}
