//! The bytes of each direction, which a transcript shows when the capture holds no message at all.

use std::io::{self, BufWriter, Seek, Write};

use serde_json::json;
use tempfile::SpooledTempFile;

use super::{Format, lines};
use crate::model::escape::push_escaped;
use crate::model::event::{End, Event, EventKind, Link, Transport};
use crate::model::time::Time;

const IN_MEMORY: usize = 1 << 20;

pub struct Raw {
    format: Format,
    spool: BufWriter<SpooledTempFile>,
    /// By `LinkId`.
    links: Vec<Option<Link>>,
}

impl Raw {
    pub fn new(format: Format) -> Raw {
        Raw { format, spool: BufWriter::new(SpooledTempFile::new(IN_MEMORY)), links: Vec::new() }
    }

    /// `is_wanted` is asked about the event's time, if it has one.
    pub fn add(
        &mut self,
        event: &Event<'_>,
        is_wanted: impl Fn(Option<Time>) -> bool,
    ) -> io::Result<()> {
        self.links.resize(self.links.len().max(event.link.0 + 1), None);
        let (bytes, link) = match (&event.kind, &mut self.links[event.link.0]) {
            (EventKind::Bytes(bytes), Some(link)) => (*bytes, link),
            (EventKind::Opened(link), slot) => {
                *slot = Some((*link).clone());
                return Ok(());
            }
            _ => return Ok(()),
        };
        let time = link.resolution.map(|_| event.time);
        if !is_wanted(time) {
            return Ok(());
        }
        let direction = match (&link.transport, event.from) {
            (Transport::Serial { .. }, End::A) => "TX".to_owned(),
            (Transport::Serial { .. }, End::B) => "RX".to_owned(),
            (Transport::Tcp { a, b } | Transport::Udp { a, b }, End::A) => format!("{a} → {b}"),
            (Transport::Tcp { a, b } | Transport::Udp { a, b }, End::B) => format!("{b} → {a}"),
        };
        let place = event.place;
        match self.format {
            Format::Text => {
                let mut line = String::new();
                lines::push_stamp(&mut line, place, time);
                line.push_str(&direction);
                line.push_str("  ");
                push_escaped(&mut line, bytes);
                writeln!(self.spool, "{line}")
            }
            Format::Json => {
                let bytes = hex::encode(bytes);
                let line =
                    json!({ "place": place, "time": time, "direction": direction, "bytes": bytes });
                writeln!(self.spool, "{line}")
            }
        }
    }

    pub fn copy_to(self, out: &mut impl Write) -> io::Result<()> {
        let mut spool = self.spool.into_inner()?;
        spool.rewind()?;
        io::copy(&mut spool, out).map(drop)
    }
}
