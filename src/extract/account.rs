//! Tells the user what a copy holds.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::Extracted;
use super::redact::Replaced;
use super::remains::{Count, Remains};
use crate::model::escape::printable;
use crate::model::event::Transport;

const SETUP_SHOWN: usize = 12;

/// Without the port that a link started from, so that many connections make one line.
pub fn write_ends<'a>(
    transports: impl IntoIterator<Item = &'a Transport>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let ends = |transport: &Transport| match transport {
        Transport::Tcp { a, b } => format!("TCP {} to {b}", a.ip()),
        Transport::Udp { a, b } => format!("UDP {} to {b}", a.ip()),
        Transport::Serial { name } => format!("serial {}", printable(name)),
    };
    for line in transports.into_iter().map(ends).collect::<BTreeSet<_>>() {
        writeln!(out, "{line}")?;
    }
    Ok(())
}

pub fn write_extracted(extracted: &Extracted, out: &mut dyn Write) -> io::Result<()> {
    write_ends(&extracted.transports, out)?;
    if extracted.other_conversations > 0 {
        writeln!(out, "other conversations, left out: {}", extracted.other_conversations)?;
    }
    writeln!(out, "messages: {} of {}", extracted.messages, extracted.messages_in_capture)?;
    if !extracted.setup.is_empty() {
        let mut shown: Vec<_> = extracted.setup.iter().take(SETUP_SHOWN).cloned().collect();
        if extracted.setup.len() > SETUP_SHOWN {
            shown.push(format!("and {} more", extracted.setup.len() - SETUP_SHOWN));
        }
        writeln!(out, "setup kept from before the part: {}", listed(&shown))?;
    }
    if let Some((replaced, remains)) = &extracted.redaction {
        write_replaced(replaced, out)?;
        write_remains(replaced, remains, out)?;
    }
    for warning in warnings(extracted) {
        writeln!(out, "warning: {warning}")?;
    }
    Ok(())
}

fn listed<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    printable(&items.into_iter().map(String::as_str).collect::<Vec<_>>().join(", "))
}

fn write_replaced(replaced: &Replaced, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\nReplaced:")?;
    if replaced.addresses > 0 {
        writeln!(out, "  addresses: {}", replaced.addresses)?;
    }
    if replaced.serial_ports > 0 {
        writeln!(out, "  names of serial ports: {}", replaced.serial_ports)?;
    }
    if replaced.had_note {
        writeln!(out, "  the note, which is left out")?;
    }
    for (field, messages) in &replaced.fields {
        writeln!(out, "  values of {field}: {messages}")?;
    }
    Ok(())
}

fn write_remains(replaced: &Replaced, remains: &Remains, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\nWhat remains (`wiregauge show` prints all of it):")?;
    writeln!(out, "  dates, times and port numbers")?;
    for (field, samples) in &remains.texts {
        writeln!(out, "  text in {field}, such as {}", listed(samples))?;
    }
    if !remains.values.is_empty() {
        writeln!(out, "  the values of {}", listed(&remains.values))?;
    }
    if !remains.http_headers.is_empty() {
        writeln!(out, "  the HTTP headers {}", listed(&remains.http_headers))?;
    }
    if let Some(count) = remains.malformed {
        writeln!(
            out,
            "  messages that are not well formed, and so may hold anything: {}",
            seen(count)
        )?;
    }
    if replaced.unframed_bytes > 0 {
        writeln!(out, "  bytes outside any message: {}", replaced.unframed_bytes)?;
    }
    Ok(())
}

fn seen(count: Count) -> String {
    format!("{}, the first at {} of the copy", count.messages, count.first)
}

fn warnings(extracted: &Extracted) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some((replaced, remains)) = &extracted.redaction {
        if replaced.out_of_reach > 0 {
            let what = "private values that could NOT be replaced, in a compressed or chunked body";
            warnings.push(format!("{what}: {}", replaced.out_of_reach));
        }
        if let Some(count) = remains.leftovers {
            warnings.push(format!("messages that still hold a private value: {}", seen(count)));
        }
    }
    if !extracted.lacking.is_empty() {
        let lacking = listed(&extracted.lacking);
        warnings
            .push(format!("the capture itself lacks {lacking}, so the copy cannot be replayed"));
    }
    let remedy = match extracted.redaction {
        Some(_) => "Keep a longer part, or try without --redact",
        None => "Keep a longer part",
    };
    if !extracted.newly_broken.is_empty() {
        let broken = listed(&extracted.newly_broken);
        warnings.push(format!("the copy breaks {broken}, which the capture does NOT. {remedy}"));
    }
    if !extracted.no_longer_broken.is_empty() {
        let broken = listed(&extracted.no_longer_broken);
        warnings.push(format!("the copy no longer shows that {broken} is broken. {remedy}"));
    }
    if extracted.hides_a_hole {
        warnings.push("the capture has a hole in its evidence that the copy does not show".into());
    }
    warnings
}
