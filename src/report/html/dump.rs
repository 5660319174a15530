//! A message's bytes in rows of hex and text, with the offending field marked.

use crate::outcome::Finding;

const ROW: usize = 16;
const MAX_ROWS: usize = 8;

/// The rows shown before the one where the offending field starts.
const LEAD_ROWS: usize = 4;

pub struct Dump {
    pub rows: Vec<Row>,
    pub caption: String,
}

pub struct Row {
    pub offset: usize,
    pub runs: Vec<Run>,
}

/// Neighbouring bytes that are all inside the offending field, or all outside it.
pub struct Run {
    pub marked: bool,
    pub hex: String,
    pub text: String,
}

impl Dump {
    pub fn of_finding(finding: &Finding) -> Option<Dump> {
        let excerpt = finding.context.iter().rfind(|message| !message.bytes.is_empty())?;
        let field = excerpt.highlight.clone().unwrap_or(0..0);
        // Beside a body, the bytes are worth showing only for a fault in what wraps it.
        if excerpt.body.as_ref().is_some_and(|body| field.is_empty() || !body.marked.is_empty()) {
            return None;
        }
        let last_start = excerpt.bytes.len().div_ceil(ROW).saturating_sub(MAX_ROWS);
        let field_row = field.start.saturating_sub(excerpt.offset) / ROW;
        let skipped = field_row.saturating_sub(LEAD_ROWS).min(last_start) * ROW;
        let shown: Vec<(usize, u8)> = (excerpt.bytes.iter().enumerate().skip(skipped))
            .take(MAX_ROWS * ROW)
            .map(|(index, &byte)| (excerpt.offset.saturating_add(index), byte))
            .collect();
        let (first, last) = (shown.first()?.0, shown.last()?.0);
        let row = |bytes: &[(usize, u8)]| Row {
            offset: bytes[0].0,
            runs: (bytes.chunk_by(|a, b| field.contains(&a.0) == field.contains(&b.0)))
                .map(|run| Run::of(run, field.contains(&run[0].0)))
                .collect(),
        };
        let extent = match shown.len() < excerpt.size {
            true => format!("Bytes {first} to {last} of the message's {}", excerpt.size),
            false => "The message's bytes".to_owned(),
        };
        let marked = if field.is_empty() { "" } else { ", with the offending part marked" };
        Some(Dump { rows: shown.chunks(ROW).map(row).collect(), caption: extent + marked })
    }
}

impl Run {
    fn of(bytes: &[(usize, u8)], marked: bool) -> Run {
        let hex: Vec<String> = bytes.iter().map(|(_, byte)| format!("{byte:02x}")).collect();
        let glyph = |&(_, byte): &(usize, u8)| match byte {
            b' '..=b'~' => char::from(byte),
            _ => '·',
        };
        Run { marked, hex: hex.join(" "), text: bytes.iter().map(glyph).collect() }
    }
}
