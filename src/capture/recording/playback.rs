//! Reads the files of a recording, one after the other, as one run of events.

use std::io::Read;

use pcap_file::pcapng::{Block, PcapNgParser, PcapNgReader};

use super::follow::{Cursor, Links};
use super::header::{FORMAT, Header};
use super::mark::Mark;
use super::parts::{MAX_HEADER, SECTION_MAGIC};
use crate::capture::file::Input;
use crate::model::event::{EventSink, Mishap, Notice, Place};
use crate::model::time::{Time, nanos};

/// Larger than any block that the recorder writes.
const READ_BUFFER: usize = 512 << 10;

/// Room for the interface and the mark that follow the section header.
const FIRST_BLOCKS: usize = 128;

#[derive(Default)]
pub struct Playback {
    links: Links,
    previous: Option<Header>,
    latest: Time,
    frames: u64,
    /// What to say of the file at hand if it stops here.
    ending: Option<Mishap>,
}

impl Playback {
    /// Whether the input is a recording, just as wiregauge wrote it.
    ///
    /// One that Wireshark has filtered or merged no longer is: read it as any other capture.
    pub fn recognises(input: &mut Input) -> bool {
        let mut begins = || {
            let start = input.peek(8).ok()?.strip_prefix(&SECTION_MAGIC)?.try_into().ok()?;
            let section = u32::from_le_bytes(start).min(u32::from_be_bytes(start));
            let start = input.peek(section.min(MAX_HEADER) as usize + FIRST_BLOCKS).ok()?;
            let (rest, mut parser) = PcapNgParser::new(start).ok()?;
            Header::from_block(parser.section()).filter(|header| header.format == FORMAT)?;
            let (rest, _interface) = parser.next_block(rest).ok()?;
            let (_, Block::InterfaceStatistics(block)) = parser.next_block(rest).ok()? else {
                return None;
            };
            Mark::from_block(&block)
        };
        matches!(begins(), Some(Mark::Begins))
    }

    /// Reads the next file. Whatever is wrong with it becomes a `Notice::Damaged`.
    pub fn read(&mut self, file: impl Read, sink: &mut dyn EventSink) {
        if let Err(what) = self.read_blocks(file, sink) {
            let (place, what) = (Place::Frame(self.frames + 1), what.to_owned());
            sink.notice(&Notice::Damaged { place, what });
            self.finish(sink);
        }
        self.tell_ending(sink);
    }

    fn tell_ending(&mut self, sink: &mut dyn EventSink) {
        if let Some(what) = self.ending.take() {
            let place = Place::Frame(self.frames.max(1));
            sink.notice(&Notice::Mishap { place, time: self.latest, what });
        }
    }

    pub fn has_links(&self) -> bool {
        !self.links.is_empty()
    }

    /// Retires the links that are still open, as after a kill.
    pub fn finish(&mut self, sink: &mut dyn EventSink) {
        let place = Place::Frame(self.frames.max(1));
        self.links.retire_all(&mut Cursor { sink, time: self.latest, place });
    }

    fn read_blocks(
        &mut self,
        file: impl Read,
        sink: &mut dyn EventSink,
    ) -> Result<(), &'static str> {
        const FOREIGN: &str = "the file goes on with something that wiregauge did not record";
        self.frames = 0;
        let mut reader = PcapNgReader::with_capacity(file, READ_BUFFER).map_err(|_| FOREIGN)?;
        self.begin(Header::from_block(reader.section()).ok_or(FOREIGN)?, sink);
        let mut strays = false;
        while let Some(block) = reader.next_block() {
            let (block, state) = block.map_err(|_| "the file is cut short or damaged here")?;
            match block {
                Block::SectionHeader(section) => {
                    self.begin(Header::from_block(&section).ok_or(FOREIGN)?, sink);
                }
                Block::InterfaceStatistics(block) => {
                    if let Some(mark) = Mark::from_block(&block) {
                        let (time, place) = (Time(nanos(block.timestamp)), mark.place(self.frames));
                        self.latest = self.latest.max(time);
                        match mark {
                            Mark::CutShort { cause, .. } => {
                                self.ending = Some(Mishap::Unwritable { cause })
                            }
                            Mark::Ends if self.ending == Some(Mishap::Unfinished) => {
                                self.ending = None
                            }
                            mark => self.links.mark(mark, &mut Cursor { sink, time, place }),
                        }
                    }
                }
                Block::EnhancedPacket(packet) => {
                    self.frames += 1;
                    let (time, place) = (Time(nanos(packet.timestamp)), Place::Frame(self.frames));
                    self.latest = self.latest.max(time);
                    let interface = state.interfaces().get(packet.interface_id as usize);
                    let link_type = interface.ok_or(FOREIGN)?.linktype;
                    let at = &mut Cursor { sink, time, place };
                    if self.links.frame(link_type, &packet.data, at).is_none() && !strays {
                        strays = true;
                        let what = "this packet is damaged or does not belong here".to_owned();
                        sink.notice(&Notice::Damaged { place, what });
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn begin(&mut self, header: Header, sink: &mut dyn EventSink) {
        self.tell_ending(sink);
        self.ending = header.marks_its_end.then_some(Mishap::Unfinished);
        let Some(previous) = self.previous.replace(header.clone()) else {
            return sink.notice(&Notice::Recording(header.info));
        };
        let (same_recording, expected) =
            (previous.id == header.id, previous.part.saturating_add(1));
        if !same_recording || header.part != expected {
            // Nothing is known of the time between, so the links start afresh.
            self.finish(sink);
        }
        if same_recording && header.part > expected {
            let what = match header.part - 1 {
                last if last == expected => format!("part {last} of the recording is missing"),
                last => format!("parts {expected} to {last} of the recording are missing"),
            };
            sink.notice(&Notice::Damaged { place: Place::Frame(self.frames + 1), what });
        }
    }
}
