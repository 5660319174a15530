//! Feeds the records of one input after another to whatever understands them.

use pcap_file::DataLink;

use super::error::Cause;
use super::file::block::{self, Options};
use super::file::{CaptureFile, Content, DropTotals, Input, Packet, Record};
use super::network::Network;
use super::recording::{self, Playback};
use super::{ReadOptions, serial};
use crate::model::event::{EventSink, Loss, Notice, Place};

pub struct Reader<'a> {
    options: &'a ReadOptions,
    network: Network<'a>,
    playback: Playback,
    is_first_file: bool,
}

impl<'a> Reader<'a> {
    pub fn new(options: &'a ReadOptions, sink: &'a mut dyn EventSink) -> Self {
        Reader {
            options,
            network: Network::new(sink),
            playback: Playback::default(),
            is_first_file: true,
        }
    }

    pub fn read(&mut self, mut input: Input) -> Result<(), Cause> {
        if Playback::recognises(&mut input) {
            self.playback.read(input, self.network.finish());
            return Ok(());
        }
        if self.playback.has_links() {
            self.playback.finish(self.network.finish());
        }
        match Content::of(input)? {
            Content::Capture(file) => self.read_capture(file),
            Content::Other(input) => {
                Ok(serial::read(input, &self.options.serial, self.network.finish())?)
            }
        }
    }

    pub fn notice(&mut self, notice: Notice) {
        self.is_first_file &= !matches!(notice, Notice::NextFile(_));
        self.network.notice(notice);
    }

    pub fn finish(mut self) {
        self.playback.finish(self.network.finish());
    }

    fn read_capture(&mut self, mut file: CaptureFile) -> Result<(), Cause> {
        let (mut has_section, mut has_readable, mut unreadable) = (false, false, None);
        let mut drops = DropTotals::default();
        let damage = loop {
            match file.next_record() {
                Ok(Some(Record::Section(section))) => {
                    // The next file of a rotation follows at once. Joined sections need not.
                    if has_section {
                        self.network.interrupt();
                    } else {
                        self.section(section.options_after(block::SECTION_FIELDS));
                    }
                    has_section = true;
                    drops = DropTotals::default();
                }
                Ok(Some(Record::Packet(packet))) => {
                    if Network::can_read(packet.interface.link_type) {
                        has_readable = true;
                    } else {
                        unreadable = Some(packet.interface.link_type);
                    }
                    if let count @ 1.. = packet.losses().dropped_before {
                        drops.add(packet.interface.index, count);
                    }
                    self.packet(&packet);
                }
                Ok(Some(Record::Other(block))) => {
                    if let packets @ 1.. = drops.news_in(&block) {
                        let (how, place) = (Loss::Dropped, Place::Frame(file.frames().max(1)));
                        self.network.notice(Notice::Lost { how, place, packets, during: None });
                    }
                }
                Ok(None) => break None,
                Err(damage) => break Some(damage),
            }
        };
        if let Some(number) = unreadable.filter(|_| !has_readable) {
            let name = match DataLink::from(u32::from(number)) {
                DataLink::Unknown(_) => "unknown".into(),
                known => format!("{known:?}"),
            };
            return Err(Cause::LinkType { number, name });
        }
        if let Some(damage) = damage {
            let place = Place::Frame(file.frames() + 1);
            self.network.notice(Notice::Damaged { place, what: damage.to_string() });
            self.network.interrupt();
        }
        Ok(())
    }

    /// A recording that another program has rewritten still says what it is.
    fn section(&mut self, options: Options) {
        if let Some(info) = recording::info(options.comments()).filter(|_| self.is_first_file) {
            self.network.notice(Notice::Recording(info));
        }
    }

    /// Every packet passes here; its comments are `packet.options.comments()`.
    #[inline]
    fn packet(&mut self, packet: &Packet) {
        self.network.packet(packet);
    }
}
