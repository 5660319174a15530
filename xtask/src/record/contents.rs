//! Lists the text in a trace, for whoever decides that it may be shared.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs::File;
use std::path::Path;

use anyhow::Result;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketOption as Packet;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionOption as Interface;
use pcap_file::pcapng::blocks::opt_common::CommonOption::Comment;
use pcap_file::pcapng::blocks::section_header::SectionHeaderOption as Section;
use pcap_file::pcapng::{Block, PcapNgReader};
use serde::Deserialize;
use serde_json::Value;

use crate::golden::{self, Trace};

const VALUES_SHOWN: usize = 25;

/// A line of `wiregauge show --json`.
#[derive(Deserialize)]
struct Message {
    #[serde(default)]
    well_formed: bool,
    #[serde(default)]
    fields: BTreeMap<String, Value>,
    #[serde(with = "hex::serde")]
    bytes: Vec<u8>,
}

/// The different texts, by where they stand.
#[derive(Default)]
struct Texts(BTreeMap<String, BTreeSet<String>>);

pub fn list(trace: &Trace, binary: &Path) -> Result<String> {
    let mut texts = Texts::default();
    let shown = golden::run(trace.command(binary, "show").arg("--json"))?.stdout;
    for message in serde_json::Deserializer::from_slice(&shown).into_iter() {
        texts.add_message(&message?);
    }
    let mut listing = String::from("Text:\n");
    match PcapNgReader::new(File::open(trace.path())?) {
        Ok(reader) => texts.add_notes(reader),
        Err(_) => listing += "  The file was copied whole: read any title or notes in it.\n",
    }
    for (place, values) in texts.0 {
        writeln!(listing, "  {place}")?;
        for value in values.iter().take(VALUES_SHOWN) {
            writeln!(listing, "    {value:?}")?;
        }
        if let more @ 1.. = values.len().saturating_sub(VALUES_SHOWN) {
            writeln!(listing, "    and {more} more, which `wiregauge show --json` prints")?;
        }
    }
    Ok(listing)
}

impl Texts {
    fn add(&mut self, place: &str, text: &str) {
        if !text.is_empty() && text.parse::<f64>().is_err() {
            self.0.entry(place.to_owned()).or_default().insert(text.to_owned());
        }
    }

    fn add_message(&mut self, message: &Message) {
        for (name, value) in &message.fields {
            self.add(&format!("field {name}"), value.as_str().unwrap_or_default());
        }
        let text = String::from_utf8_lossy(&message.bytes);
        match text.split_once("\r\n\r\n") {
            _ if !message.well_formed => self.add("malformed or unknown messages", &text),
            // A spec names few of the headers, and the others may hold credentials.
            Some((head, _)) if head.contains("HTTP/1.") => {
                for (name, value) in head.lines().filter_map(|line| line.split_once(": ")) {
                    self.add(&format!("header {}", name.escape_debug()), value);
                }
            }
            _ => {}
        }
    }

    fn add_notes(&mut self, mut reader: PcapNgReader<File>) {
        self.add_block(&Block::SectionHeader(reader.section().clone()));
        while let Some(block) = reader.next_block() {
            match block {
                Ok((block, _)) => self.add_block(&block),
                Err(_) => return self.add("capture file", "(not all of its comments can be read)"),
            }
        }
    }

    fn add_block(&mut self, block: &Block<'_>) {
        let notes: Vec<&str> = match block {
            Block::SectionHeader(section) => (section.options.iter())
                .filter_map(|option| match option {
                    Section::Hardware(text)
                    | Section::OS(text)
                    | Section::Common(Comment(text)) => Some(&**text),
                    _ => None,
                })
                .collect(),
            Block::InterfaceDescription(interface) => (interface.options.iter())
                .filter_map(|option| match option {
                    Interface::IfName(text)
                    | Interface::IfDescription(text)
                    | Interface::Common(Comment(text)) => Some(&**text),
                    _ => None,
                })
                .collect(),
            Block::EnhancedPacket(packet) => (packet.options.iter())
                .filter_map(|option| match option {
                    Packet::Common(Comment(text)) => Some(&**text),
                    _ => None,
                })
                .collect(),
            _ => Vec::new(),
        };
        notes.into_iter().for_each(|note| self.add("capture file", note));
    }
}
